/* The days of a plan, added up. */

#include "common/base/json.h"
#include "lab/plan/peak_charges.h"
#include "lab/plan/plan.h"

const plan_figure_t plan_figures[] = {
    {"cost", "cost", FIGURE_SUM, .compared = true},
    {"cost_gap", "at most above the optimum", FIGURE_SUM, .only_if_any = true},
    {"day_charge", "of the cost: charges for the day", FIGURE_SUM, .only_if_any = true},
    {"peak_charge", "of the cost: peaks, not optimised", FIGURE_SUM, true, .only_if_any = true},
    {"demand_kwh", "demand, kWh", FIGURE_SUM},
    {"generation_kwh", "generation, kWh", FIGURE_SUM},
    {"grid_import_kwh", "from the grid, kWh", FIGURE_SUM, .compared = true},
    {"grid_export_kwh", "to the grid, kWh", FIGURE_SUM, .compared = true, .only_if_any = true},
    {"curtailed_kwh", "curtailed, kWh", FIGURE_SUM, .compared = true},
    {"unused_share", "curtailed or exported, % of generation", FIGURE_SHARE},
    {"peer_kwh", "from peers, kWh", FIGURE_SUM},
    {"peer_share", "from peers, % of demand", FIGURE_SHARE},
    {"lost_kwh", "lost between peers, kWh", FIGURE_SUM, .only_if_any = true},
    {"mean_peak_kw", "mean daily peak, kW", FIGURE_MEAN_PEAK, .compared = true},
    {"peak_kw", "highest peak, kW", FIGURE_PEAK, .compared = true},
    {"ev_grid_import_kwh", "EVs from the grid, kWh", FIGURE_SUM, true, .only_if_any = true},
    {"ev_peer_import_kwh", "EVs from peers, kWh", FIGURE_SUM, .only_if_any = true},
    {"ev_peer_export_kwh", "EVs to peers, kWh", FIGURE_SUM, .only_if_any = true},
    {"heat_kwh", "heat delivered, kWh", FIGURE_SUM, .only_if_any = true},
    {"heat_pump_kwh", "drawn by heat pumps, kWh", FIGURE_SUM, .only_if_any = true},
    {"heater_kwh", "drawn by direct heaters, kWh", FIGURE_SUM, .only_if_any = true},
    {},
};

static json_t *total_of(const json_t *days, const char *name)
{
    json_t *total = mem_check(json_object());
    size_t count = json_array_size(days);
    for (size_t row = 0; plan_figures[row].key; row++) {
        figure_kind_t kind = plan_figures[row].kind;
        const json_t *first = json_object_get(json_array_get(days, 0), name);
        if (kind == FIGURE_SHARE ||
            (kind == FIGURE_SUM && !json_object_get(first, plan_figures[row].key)))
            continue;
        double all = 0;
        for (size_t i = 0; i < count; i++) {
            double value = json_number_at(json_object_get(json_array_get(days, i), name),
                                          kind == FIGURE_SUM ? plan_figures[row].key : "peak_kw");
            all = kind == FIGURE_PEAK ? MAX(all, value) : all + value;
        }
        json_put(total, plan_figures[row].key,
                 outcome_number(kind == FIGURE_MEAN_PEAK ? all / (double)count : all));
    }
    return total;
}

static json_t *total_bills(const json_t *days)
{
    const json_t *first = json_object_get(json_array_get(days, 0), "bills");
    json_t *bills = mem_check(json_array());
    for (size_t participant = 0; participant < json_array_size(first); participant++) {
        json_t *bill = mem_check(json_object());
        json_put(bill, "participant",
                 json_text(json_text_at(json_array_get(first, participant), "participant")));
        for (int i = 0; i < CASE_COUNT; i++) {
            double cost = 0;
            for (size_t day = 0; day < json_array_size(days); day++)
                cost += json_number_at(
                    json_array_get(json_object_get(json_array_get(days, day), "bills"),
                                   participant),
                    case_names[i]);
            json_put(bill, case_names[i], outcome_number(cost));
        }
        json_put(bill, "saving",
                 outcome_number(json_number_at(bill, "alone") - json_number_at(bill, "clusters")));
        json_push(bills, bill);
    }
    return bills;
}

/* A copy of the days without their schedules, and with the charges for peaks. */
static json_t *gather(const json_t *planned)
{
    json_t *days = mem_check(json_array());
    for (size_t i = 0; i < json_array_size(planned); i++) {
        json_t *brief = mem_check(json_copy(json_array_get(planned, i)));
        json_object_del(brief, "schedule");
        json_push(days, mem_check(json_deep_copy(brief)));
        json_decref(brief);
    }
    peak_charges_add(days);
    return days;
}

json_t *plan_result(const scenario_t *scenario, const json_t *planned)
{
    ASSERT(json_array_size(planned) > 0);
    json_t *days = gather(planned);
    json_t *total = mem_check(json_object());
    for (int i = 0; i < CASE_COUNT; i++)
        json_put(total, case_names[i], total_of(days, case_names[i]));
    json_put(total, "bills", total_bills(days));
    outcome_add_shares(total);

    json_t *result = mem_check(json_object());
    json_put(result, "name", json_text(scenario->name));
    json_put(result, "currency", json_text(scenario->currency));
    json_put(result, "participant_count", json_integer(day_participant_count(scenario)));
    json_put(result, "total", total);
    json_put(result, "days", days);
    return result;
}

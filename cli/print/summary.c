#include "cli/print/summary.h"

#include <math.h>

#include "common/base/json.h"
#include "common/base/log.h"
#include "common/base/tabular.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "server/store/recorded.h"

/* `unit` is nullptr for the currency. A row without a key is a heading. */
static const struct {
    const char *key, *label, *unit;
    int decimals;
    bool only_if_any;
    double least; /* of a share: one below it, or above 1, tells people nothing */
} rows[] = {
    {.label = "Money"},
    {"saving", "saved", nullptr, 2, false},
    {"extra_stored_kwh", "and extra in storage", "kWh", 2, true},
    {"cost", "cost", nullptr, 2, false},
    {"baseline_cost", "cost without the market", nullptr, 2, false},
    {"optimal_cost", "least possible cost", nullptr, 2, false},
    {"optimum_window_days", "in rolling windows of", "days", 0, false},
    {"fixed_charges", "fixed charges in both", nullptr, 2, true},
    {"fees", "grid fees on local trades", nullptr, 2, true},
    {"metering", "metering fees", nullptr, 2, true},
    {"vat", "VAT on local trades", nullptr, 2, true},
    {"mean_buyer_price", "mean price paid", "ct/kWh", 2, false},
    {"mean_seller_price", "mean price received", "ct/kWh", 2, false},
    {.label = "Energy"},
    {"demand_kwh", "demand", "kWh", 2, false},
    {"generation_kwh", "generation", "kWh", 2, false},
    {"local_kwh", "traded locally", "kWh", 2, false},
    {"shared_kwh", "of which shared by keys", "kWh", 2, false},
    {"bought_kwh", "bought locally", "kWh", 2, false},
    {"shared_bought_kwh", "of which shared by keys", "kWh", 2, false},
    {"sold_kwh", "sold locally", "kWh", 2, false},
    {"shared_sold_kwh", "of which shared by keys", "kWh", 2, false},
    {"grid_import_kwh", "from the grid", "kWh", 2, false},
    {"grid_export_kwh", "to the grid", "kWh", 2, false},
    {"stored_kwh", "in storage at the end", "kWh", 2, true},
    {"baseline_stored_kwh", "stored without the market", "kWh", 2, true},
    {"heat_kwh", "heat delivered", "kWh", 2, false},
    {"heat_pump_kwh", "drawn by heat pumps", "kWh", 2, false},
    {"heater_kwh", "drawn by direct heaters", "kWh", 2, false},
    {"unserved_kwh", "unserved in islands", "kWh", 2, true},
    {"curtailed_kwh", "curtailed in islands", "kWh", 2, true},
    {"peak_import_kw", "peak import", "kW", 2, false},
    {.label = "Indicators"},
    {"social_welfare", "social welfare", nullptr, 2, false},
    {"savings_share", "savings share", "%", 1, false, -1},
    {"efficiency", "of the possible saving", "%", 1, false, -1e9},
    {"loser_count", "participants who lose", "", 0, false},
    {"worst_loss", "worst loss", nullptr, 2, true},
    {"savings_gini", "Gini of the savings", "", 3, false},
    {"self_sufficiency", "self-sufficiency", "%", 1, false},
    {"self_consumption", "self-consumption", "%", 1, false},
    {"closeness", "closeness", "", 3, false},
    {"trade_count", "trades", "", 0, false},
    {"order_count", "orders", "", 0, false},
    {"orders_filled", "orders filled", "", 0, false},
    {"accepted_blocks", "accepted blocks", "", 0, false},
    {"segment_count", "segments", "", 0, false},
    {"signals", "signals", "", 0, false},
    {"rounds", "rounds of negotiation", "", 0, false},
    {"qoe", "mean QoE of a segment", "", 3, false},
    {"players_dropped", "players dropped", "", 0, true},
    {"unmet_kwh", "minimum energies not met", "kWh", 2, true},
    {"provisional_entries", "readings still missing", "", 0, true},
};

/* What some rows are called in a run that shares by keys. */
static const struct {
    const char *key, *label;
} shared_labels[] = {
    {"baseline_cost", "cost with the grid alone"},
    {"fees", "grid fees on local energy"},
    {"vat", "VAT on local energy"},
    {"local_kwh", "traded or shared locally"},
};

static const char *label_of(size_t row, const json_t *all)
{
    bool shares = json_object_get(all, "shared_kwh") || json_object_get(all, "shared_bought_kwh");
    for (size_t i = 0; shares && i < COUNT(shared_labels); i++)
        if (text_equal(rows[row].key, shared_labels[i].key))
            return shared_labels[i].label;
    return rows[row].label;
}

static bool is_shown(size_t row, const json_t *value)
{
    double number = json_number_value(value);
    bool is_share = rows[row].unit && text_equal(rows[row].unit, "%");
    bool shows_as_zero = fabs(number) * pow(10, rows[row].decimals) < 0.5;
    return value && !(rows[row].only_if_any && shows_as_zero) &&
           !(is_share && (number < rows[row].least || number > 1));
}

static void print_row(int indent, const char *label, double value, int decimals, const char *unit)
{
    printf("%*s%-*s %12.*f%s%s\n", indent, "", 28 - indent, label, decimals,
           strcmp(unit, "%") ? value : 100 * value, *unit ? " " : "", unit);
}

static void print_title(const json_t *all)
{
    bool over = json_is_true(json_object_get(all, "finished")) ||
                json_is_true(json_object_get(all, "complete"));
    printf("%s: ", json_text_at(all, "name"));
    if (json_text_at(all, "participant"))
        printf("%s", json_text_at(all, "participant"));
    else
        printf("%.0f participants", json_number_at(all, "active_count"));
    printf(", %s to %s%s\n", json_text_at(all, "start"), json_text_at(all, "end"),
           over ? "" : " (not finished)");
}

static void print_indicators(json_t *all)
{
    print_title(all);
    for (size_t i = 0; i < COUNT(rows); i++) {
        if (!rows[i].key) {
            printf("\n%s\n", rows[i].label);
            continue;
        }
        const json_t *value = json_object_get(all, rows[i].key);
        if (!is_shown(i, value))
            continue;
        print_row(2, label_of(i, all), json_number_value(value), rows[i].decimals,
                  rows[i].unit ? rows[i].unit : json_text_at(all, "currency"));
        json_t *levels =
            strcmp(rows[i].key, "local_kwh") ? nullptr : json_object_get(all, "local_kwh_by_level");
        for (void *level = json_object_iter(levels); level;
             level = json_object_iter_next(levels, level))
            print_row(4, json_object_iter_key(level),
                      json_number_value(json_object_iter_value(level)), 2, "kWh");
    }
    printf("\ndigest %s\n", json_text_at(all, "digest"));
}

json_t *summary_outline(const json_t *indicators)
{
    json_t *outline = mem_check(json_array());
    json_t *lines = nullptr;
    for (size_t i = 0; i < COUNT(rows); i++) {
        json_t *value = json_object_get(indicators, rows[i].key);
        if (!rows[i].key) {
            lines = mem_check(json_array());
            json_push(outline, json_pack("{ss so}", "heading", rows[i].label, "rows", lines));
        } else if (is_shown(i, value)) {
            json_push(lines,
                      json_pack("{ss ss sO ss si}", "key", rows[i].key, "label",
                                label_of(i, indicators), "value", value, "unit",
                                rows[i].unit ? rows[i].unit : json_text_at(indicators, "currency"),
                                "decimals", rows[i].decimals));
        }
    }
    return outline;
}

static const column_t bill_columns[] = {
    {"participant", "participant", 0, false},
    {"area", "area", 0, false},
    {"cost", "net cost", 2, false},
    {"baseline_cost", "baseline", 2, false},
    {"saving", "saved", 2, false},
    {"extra_stored_kwh", "extra stored kWh", 2, false},
    {"bought_kwh", "bought kWh", 2, false},
    {"sold_kwh", "sold kWh", 2, false},
    {"grid_import_kwh", "import kWh", 2, false},
    {"grid_export_kwh", "export kWh", 2, false},
    {"rating", "rating", 2, false},
    {},
};

void summary_print_json(json_t *all, bool json)
{
    if (json) {
        json_print(all);
        return;
    }
    print_indicators(all);
    if (json_object_get(all, "bills")) {
        printf("\nBills, in %s; a negative cost is earned\n", json_text_at(all, "currency"));
        tabular_print(bill_columns, json_object_get(all, "bills"));
    }
    json_decref(all);
}

void summary_print(const indicators_t *indicators, bool json, bool with_bills)
{
    json_t *all = indicators_json(indicators);
    if (with_bills)
        json_put(all, "bills", indicators_bills(indicators));
    summary_print_json(all, json);
}

void summary_print_figures(const figures_t *figures, bool json, bool with_bills)
{
    json_t *all = figures_json(figures);
    if (with_bills)
        json_put(all, "bills", figures_bills(figures));
    summary_print_json(all, json);
}

void summary_warn_of_estimates(int64_t slots)
{
    if (slots)
        log_warning("the bills are provisional, because prices have not come; slots that are "
                    "settled on estimates: %lld",
                    (long long)slots);
}

bool summary_print_run(const char *path, bool json, bool with_bills, err_t *err)
{
    db_t db;
    scenario_t scenario = {};
    figures_t figures = {};
    bool ok = db_open_run(&db, path) && recorded_scenario(&db, nullptr, &scenario, err);
    if (ok) {
        selection_t all = selection_of_run(&scenario);
        figures_read(&db, &scenario, &all, &figures);
    }
    ok &= db_close(&db, err);
    if (ok) {
        summary_warn_of_estimates(figures.estimated_slots);
        summary_print_figures(&figures, json, with_bills);
    }
    figures_free(&figures);
    scenario_free(&scenario);
    return ok;
}

#include "lab/plan/outcome.h"

#include <math.h>

#include "common/base/json.h"
#include "common/base/tabular.h"
#include "common/model/saving.h"

const char *const case_names[CASE_COUNT] = {"alone", "pool", "clusters"};

static double rounded(double value)
{
    return round(value * 1e6) / 1e6 + 0.0; /* the sum turns -0 into 0 */
}

json_t *outcome_number(double value)
{
    return mem_check(json_real(rounded(value)));
}

/* What a participant pays for a slot, in currency units. A peer is paid for what arrives, so the
 * bills add up to the grid's. */
static double cost_of(const day_t *day, const participant_day_t *participant, const step_t *step,
                      size_t t)
{
    const day_prices_t *prices = &day->tariffs[participant->tariff];
    return (step->import * prices->import_price[t] - step->export * prices->export_price[t] +
            (step->received - day->arriving * step->sent) * step->peer_price +
            participant->slot_charge) /
           100;
}

typedef struct {
    double demand, generation, import, export, curtailed, received, sent;
    double ev_import, ev_received, ev_sent;
    double heat_pump;
    double day_charge;
} sums_t;

/* An EV in a house has its share of what the house takes and gives. */
static void add_step(sums_t *sums, const participant_day_t *participant, size_t t,
                     const step_t *step)
{
    double ev_in = step->devices[DEVICE_EV].in;
    double ev_out = step->devices[DEVICE_EV].out;
    double all_in = 0, all_out = 0, consumed = 0;
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++) {
        all_in += step->devices[kind].in;
        all_out += step->devices[kind].out;
        consumed += device_kinds[kind]->consumes ? step->devices[kind].in : 0;
    }
    sums->demand += participant->demand[t] + consumed;
    sums->heat_pump += step->devices[DEVICE_HEAT_PUMP].in;
    sums->generation += participant->generation[t];
    sums->import += step->import;
    sums->export += step->export;
    sums->curtailed += step->curtailed;
    sums->received += step->received;
    sums->sent += step->sent;
    sums->day_charge += participant->slot_charge;
    if (ev_in > 0) {
        double share = ev_in / (all_in + MAX(0, participant->net[t]));
        sums->ev_import += share * step->import;
        sums->ev_received += share * step->received;
    }
    if (ev_out > 0)
        sums->ev_sent += step->sent * ev_out / (all_out + MAX(0, -participant->net[t]));
}

static void put_heat(json_t *object, const day_t *day, const sums_t *sums)
{
    double heat = 0, heater = 0;
    for (uint32_t i = 0; i < day->count; i++) {
        heat += day->participants[i].heat;
        heater += day->participants[i].heater;
    }
    json_put(object, "heat_kwh", outcome_number(heat));
    json_put(object, "heat_pump_kwh", outcome_number(sums->heat_pump));
    json_put(object, "heater_kwh", outcome_number(heater));
}

static json_t *figures_of(const day_t *day, const day_outcome_t *outcome)
{
    sums_t sums = {};
    double peak = 0;
    for (size_t t = 0; t < day->slots; t++) {
        double before = sums.import;
        for (uint32_t i = 0; i < day->count; i++)
            add_step(&sums, &day->participants[i], t, &outcome->steps[i * day->slots + t]);
        peak = MAX(peak, sums.import - before);
    }
    const struct {
        const char *key;
        double value;
    } figures[] = {
        {"cost", (outcome->cost + sums.day_charge) / 100},
        {"cost_gap", outcome->gap / 100},
        {"demand_kwh", sums.demand},
        {"generation_kwh", sums.generation},
        {"grid_import_kwh", sums.import},
        {"grid_export_kwh", sums.export},
        {"curtailed_kwh", sums.curtailed},
        {"peer_kwh", sums.received},
        {"lost_kwh", sums.sent - sums.received},
        {"peak_kw", peak / units_in(day->scenario->time.slot_ms / 1000, HOUR)},
        {"ev_grid_import_kwh", sums.ev_import},
        {"ev_peer_import_kwh", sums.ev_received},
        {"ev_peer_export_kwh", sums.ev_sent},
    };
    json_t *object = mem_check(json_object());
    for (size_t i = 0; i < COUNT(figures); i++)
        json_put(object, figures[i].key, outcome_number(figures[i].value));
    if (day->scenario->weather)
        put_heat(object, day, &sums);
    if (sums.day_charge != 0)
        json_put(object, "day_charge", outcome_number(sums.day_charge / 100));
    return object;
}

static void put_share(json_t *object, const char *key, double part, double whole)
{
    /* Less than that is the rounding of the figures. */
    if (fabs(whole) > 1e-5)
        json_put(object, key, outcome_number(part / whole));
    else
        json_object_del(object, key);
}

static double size_of_bills(const json_t *bills, const char *name)
{
    double size = 0;
    for (size_t i = 0; i < json_array_size(bills); i++) {
        const json_t *bill = json_array_get(bills, i);
        size += saving_size(json_number_at(bill, "alone"), json_number_at(bill, name));
    }
    return size;
}

void outcome_add_shares(json_t *figures)
{
    double costs[CASE_COUNT];
    for (int i = 0; i < CASE_COUNT; i++) {
        json_t *one = json_object_get(figures, case_names[i]);
        costs[i] = json_number_at(one, "cost");
        double size = size_of_bills(json_object_get(figures, "bills"), case_names[i]);
        bool has_share =
            saving_has_share(costs[CASE_ALONE], costs[i], size, SAVING_LEAST_OF_COMMUNITY);
        put_share(one, "savings_share", costs[CASE_ALONE] - costs[i],
                  has_share ? fabs(costs[CASE_ALONE]) : 0);
        put_share(one, "unused_share",
                  json_number_at(one, "curtailed_kwh") + json_number_at(one, "grid_export_kwh"),
                  json_number_at(one, "generation_kwh"));
        put_share(one, "peer_share", json_number_at(one, "peer_kwh"),
                  json_number_at(one, "demand_kwh"));
    }
    put_share(figures, "kept_share", costs[CASE_ALONE] - costs[CASE_CLUSTERS],
              costs[CASE_ALONE] - costs[CASE_POOL]);
}

static json_t *members_of(const day_t *day, const uint32_t *labels)
{
    json_t *clusters = mem_check(json_array());
    for (uint32_t i = 0; i < day->count; i++) {
        if (labels[i] == json_array_size(clusters))
            json_push(clusters, mem_check(json_array()));
        json_push(json_array_get(clusters, labels[i]), json_text(day->participants[i].spec->name));
    }
    return clusters;
}

static json_t *bills_of(const day_t *day, const day_outcome_t outcomes[CASE_COUNT])
{
    json_t *bills = mem_check(json_array());
    for (uint32_t participant = 0; participant < day->count; participant++) {
        json_t *bill = mem_check(json_object());
        json_put(bill, "participant", json_text(day->participants[participant].spec->name));
        json_put(bill, "cluster", json_integer(outcomes[CASE_CLUSTERS].labels[participant] + 1));
        for (int i = 0; i < CASE_COUNT; i++) {
            double cost = 0;
            for (size_t t = 0; t < day->slots; t++)
                cost += cost_of(day, &day->participants[participant],
                                &outcomes[i].steps[participant * day->slots + t], t);
            json_put(bill, case_names[i], outcome_number(cost));
        }
        json_push(bills, bill);
    }
    return bills;
}

static void write_number(FILE *to, double value)
{
    if (rounded(value) == 0)
        fputs(",0", to);
    else
        fprintf(to, ",%.15g", rounded(value));
}

static bool has_columns(const day_t *day, size_t kind)
{
    return !device_kinds[kind]->heats || day->scenario->weather;
}

/* A device's cells are empty where there is none. */
static void write_step(FILE *to, const day_t *day, const participant_day_t *participant, size_t t,
                       const step_t *step)
{
    const double flows[] = {participant->demand[t], participant->generation[t],
                            step->import,           step->export,
                            step->received,         step->sent,
                            step->curtailed};
    for (size_t i = 0; i < COUNT(flows); i++)
        write_number(to, flows[i]);
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++) {
        if (!has_columns(day, kind))
            continue;
        if (!participant->devices[kind].slots || !participant->devices[kind].slots[t].present) {
            fputs(",,,", to);
            continue;
        }
        write_number(to, step->devices[kind].in);
        write_number(to, step->devices[kind].out);
        write_number(to, step->devices[kind].charge);
    }
    write_number(to, cost_of(day, participant, step, t));
    fputc('\n', to);
}

static void write_header(FILE *to, const day_t *day)
{
    fputs("case,participant,cluster,slot,load_kwh,generation_kwh,grid_import_kwh,grid_export_kwh,"
          "received_kwh,sent_kwh,curtailed_kwh,",
          to);
    for (size_t kind = 0; kind < DEVICE_KINDS; kind++) {
        const char *name = device_kinds[kind]->keys.name;
        if (has_columns(day, kind))
            fprintf(to, "%s_in_kwh,%s_out_kwh,%s_charge_kwh,", name, name, name);
    }
    fputs("cost\n", to);
}

/* As the text of a CSV file, which is a tenth of the size of the same in JSON values. */
static json_t *schedule_of(const day_t *day, const day_outcome_t outcomes[CASE_COUNT])
{
    const timing_t *time = &day->scenario->time;
    char *text = nullptr;
    size_t size = 0;
    FILE *to = mem_check(open_memstream(&text, &size));
    write_header(to, day);
    for (int i = 0; i < CASE_COUNT; i++) {
        for (size_t at = 0; at < day->count * day->slots; at++) {
            size_t participant = at / day->slots;
            size_t t = at % day->slots;
            int64_t start = timing_slot_start(time, day->span.first + (int64_t)t);
            fprintf(to, "%s,", case_names[i]);
            tabular_csv_text(to, day->participants[participant].spec->name);
            fprintf(to, ",%u,%s", outcomes[i].labels[participant] + 1,
                    calendar_format(&time->zone, start).text);
            write_step(to, day, &day->participants[participant], t, &outcomes[i].steps[at]);
        }
    }
    if (ferror(to) || fclose(to) != 0)
        mem_exhausted();
    json_t *schedule = json_text(text);
    free(text);
    return schedule;
}

json_t *outcome_json(const day_t *day, const day_outcome_t outcomes[CASE_COUNT], bool schedules)
{
    const timing_t *time = &day->scenario->time;
    json_t *value = mem_check(json_object());
    json_put(value, "date", json_text(day->span.date));
    json_put(
        value, "start",
        json_text(calendar_format(&time->zone, timing_slot_start(time, day->span.first)).text));
    json_put(value, "slot_count", json_integer((json_int_t)day->slots));
    for (int i = 0; i < CASE_COUNT; i++)
        json_put(value, case_names[i], figures_of(day, &outcomes[i]));
    json_put(json_object_get(value, case_names[CASE_CLUSTERS]), "members",
             members_of(day, outcomes[CASE_CLUSTERS].labels));
    json_put(value, "bills", bills_of(day, outcomes));
    outcome_add_shares(value);
    if (schedules)
        json_put(value, "schedule", schedule_of(day, outcomes));
    return value;
}

#include "server/dashboard/metrics.h"

#include "common/base/json.h"
#include "common/base/text.h"
#include "server/web/request.h"

/* With more, a series for each participant would swamp Prometheus. */
enum { MOST_PARTICIPANTS = 10000 };

/* A figure of the status's state. One that a late reading can lower is a gauge, though it is a sum
 * over the run. */
typedef struct {
    const char *name, *help;
    const char *object, *key; /* where it is; either may be nullptr */
    const char *label;        /* if the figure is an object: what its keys are */
} metric_t;

static const metric_t of_market[] = {
    {"slot", "The number of the slot opened last; -1 before the first.", "clock", "slot_number"},
    {"tick", "The tick within that slot.", "clock", "tick"},
    {"paused", "1 while the operator holds the clock.", "clock", "paused"},
    {"tick_late_seconds", "How late the last tick ended.", "clock", "late_seconds"},
    {"tick_max_late_seconds", "The most since the daemon started.", "clock", "max_late_seconds"},
    {"slots_closed_total", "Slots whose gate has closed.", "indicators", "slot_count"},
    {"import_price_ct_per_kwh", "What the grid charges in the open slot.", "clock", "import_price"},
    {"export_price_ct_per_kwh", "What the grid pays in the open slot.", "clock", "export_price"},
    {"trades_total", "Local trades.", "indicators", "trade_count"},
    {"orders_total", "Orders of the closed slots.", "indicators", "order_count"},
    {"local_kwh_total", "Energy traded locally, by the level that cleared it.", "indicators",
     "local_kwh_by_level", "level"},
    {"demand_kwh", "Demand in the settled slots.", "indicators", "demand_kwh"},
    {"generation_kwh", "Generation in the settled slots.", "indicators", "generation_kwh"},
    {"grid_import_kwh", "Energy from the grid in the settled slots.", "indicators",
     "grid_import_kwh"},
    {"grid_export_kwh", "Energy to the grid in the settled slots.", "indicators",
     "grid_export_kwh"},
    {"cost", "The sum of all bills, in whole units of the currency.", "indicators", "cost"},
    {"baseline_cost", "The same with no market.", "indicators", "baseline_cost"},
    {"stored_kwh", "In batteries and cars, by the latest readings.", "indicators", "stored_kwh"},
    {"baseline_stored_kwh", "The same with no market.", "indicators", "baseline_stored_kwh"},
    {"missing_readings", "Settled slots of participants that still lack a reading.", "indicators",
     "provisional_entries"},
    {"connections", "Connections to the market, by role.", nullptr, "connections", "role"},
    {"prices_left_seconds", "How far beyond the open slot prices and fees are known.", "watch",
     "prices_left_seconds"},
    {"estimated_slots", "Slots that were opened on estimated prices, and still wait for theirs.",
     "watch", "estimated_slots"},
    {"silent_meters", "Participants whose readings are overdue.", "watch", "silent_meter_count"},
    {"disk_free_bytes", "What is free on the disk of the run.", "watch", "disk_free_bytes"},
    {"disk_left_seconds", "How long that lasts if the run goes on growing as it has.", "watch",
     "disk_left_seconds"},
    {"certificate_left_seconds", "Until the first of the certificates in use expires.", "watch",
     "certificate_left_seconds"},
};

static const metric_t of_area[] = {
    {"area_bid_kwh", "Open bids that have reached the area.", "bids", "energy_kwh"},
    {"area_offer_kwh", "Open offers that have reached the area.", "offers", "energy_kwh"},
    {"area_best_bid_ct_per_kwh", "The highest of those bids.", "bids", "best_limit"},
    {"area_best_offer_ct_per_kwh", "The lowest of those offers.", "offers", "best_limit"},
    {"area_fee_ct_per_kwh", "The area's fee.", nullptr, "fee"},
    {"area_islanded", "1 if the area is in an island.", nullptr, "islanded"},
};

static void write_heading(struct evbuffer *out, const char *name, const char *help)
{
    const char *ending = strrchr(name, '_');
    http_write(out, "# HELP lem_%s %s\n# TYPE lem_%s %s\n", name, help, name,
               ending && text_equal(ending, "_total") ? "counter" : "gauge");
}

/* `label` may be nullptr. */
static void write_sample(struct evbuffer *out, const char *name, const char *label,
                         const char *text, double value)
{
    http_write(out, "lem_%s", name);
    if (label) {
        http_write(out, "{%s=\"", label);
        while (*text) {
            int plain = (int)strcspn(text, "\\\"\n");
            http_write(out, "%.*s", plain, text);
            text += plain;
            if (*text) {
                http_write(out, "\\%c", *text == '\n' ? 'n' : *text);
                text++;
            }
        }
        http_write(out, "\"}");
    }
    http_write(out, " %.15g\n", value);
}

static json_t *figure_of(const json_t *holder, const metric_t *metric)
{
    return json_object_get(metric->object ? json_object_get(holder, metric->object) : holder,
                           metric->key);
}

static double value_of(const json_t *figure)
{
    return json_is_true(figure) ? 1 : json_number_value(figure);
}

static void write_of_market(struct evbuffer *out, const json_t *state, const metric_t *metric)
{
    json_t *figure = figure_of(state, metric);
    write_heading(out, metric->name, metric->help);
    if (figure && !metric->label)
        write_sample(out, metric->name, nullptr, nullptr, value_of(figure));
    for (void *at = json_object_iter(figure); at; at = json_object_iter_next(figure, at))
        write_sample(out, metric->name, metric->label, json_object_iter_key(at),
                     value_of(json_object_iter_value(at)));
}

static void write_of_areas(struct evbuffer *out, const json_t *areas, const metric_t *metric)
{
    write_heading(out, metric->name, metric->help);
    for (size_t i = 0; i < json_array_size(areas); i++) {
        const json_t *area = json_array_get(areas, i);
        const json_t *figure = figure_of(area, metric);
        if (figure)
            write_sample(out, metric->name, "area",
                         json_string_value(json_object_get(area, "area")), value_of(figure));
    }
}

static void write_of_participants(struct evbuffer *out, const status_t *status,
                                  const totals_t *totals)
{
    write_heading(out, "participant_connected", "1 if a connection acts for the participant.");
    vec_each (one, &status->participants)
        write_sample(out, "participant_connected", "participant", one->name, one->connected);

    static const metric_t traded[] = {
        [SIDE_BID] = {"participant_bought_kwh_total", "Bought locally in the settled slots."},
        [SIDE_OFFER] = {"participant_sold_kwh_total", "Sold locally in the settled slots."},
    };
    for (size_t side = 0; totals->complete && side < COUNT(traded); side++) {
        write_heading(out, traded[side].name, traded[side].help);
        for (size_t i = 0; i < totals->indicators.bills.n; i++) {
            const bill_t *bill = &totals->indicators.bills.at[i];
            write_sample(out, traded[side].name, "participant",
                         totals->scenario.participants.at[i].name,
                         (double)(side == SIDE_BID ? bill->bought : bill->sold) / KWH);
        }
    }
}

/* Each kind has a sample at all times, so that an alert on it can end. */
static void write_warnings(struct evbuffer *out, const json_t *watch)
{
    const json_t *warnings = json_object_get(watch, "warnings");
    write_heading(out, "warning", "1 while the daemon has a warning of that kind.");
    for (size_t kind = 0; watch_kind_name(kind); kind++) {
        bool holds = false;
        for (size_t i = 0; i < json_array_size(warnings); i++)
            holds |= text_equal(json_text_at(json_array_get(warnings, i), "kind"),
                                watch_kind_name(kind));
        write_sample(out, "warning", "kind", watch_kind_name(kind), holds);
    }
    const json_t *silent = json_object_get(watch, "silent_meters");
    write_heading(out, "meter_silent", "1 for each participant whose readings are overdue.");
    for (size_t i = 0; i < MIN(json_array_size(silent), MOST_PARTICIPANTS); i++)
        write_sample(out, "meter_silent", "participant",
                     json_string_value(json_array_get(silent, i)), 1);
}

void metrics_write(struct evbuffer *out, const status_t *status, const totals_t *totals)
{
    /* Sums that are still being counted would look like a sudden rise. */
    json_t *state = mem_check(json_copy(status->state));
    if (totals->complete)
        json_put(state, "indicators", indicators_json(&totals->indicators));
    for (size_t i = 0; i < COUNT(of_market); i++)
        write_of_market(out, state, &of_market[i]);
    write_warnings(out, json_object_get(state, "watch"));
    write_heading(out, "participants", "Participants that are in the market.");
    write_sample(out, "participants", nullptr, nullptr, (double)status->participants.n);
    write_heading(out, "participants_connected", "Participants for which a connection acts.");
    write_sample(out, "participants_connected", nullptr, nullptr, (double)status->connected);
    for (size_t i = 0; i < COUNT(of_area); i++)
        write_of_areas(out, json_object_get(state, "areas"), &of_area[i]);
    if (status->participants.n <= MOST_PARTICIPANTS)
        write_of_participants(out, status, totals);
    json_decref(state);
}

#include "server/report/timeline.h"

#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/time/when.h"
#include "common/model/units.h"
#include "server/report/queries.h"

enum { MOST_POINTS = 800, MOST_TARIFFS = 4 };

/* What a point sums over its slots. Each query fills a stretch of these, in the order here. */
enum {
    IMPORT_PRICE,
    EXPORT_PRICE,
    TRADED_BOUGHT,
    TRADED_SOLD,
    BUYERS_PAID,
    SELLERS_GOT,
    SETTLED, /* slots */
    DEMAND,
    GENERATION,
    IMPORT,
    EXPORT,
    SHARED_BOUGHT,
    SHARED_SOLD,
    SHARES_PAID,
    SHARES_GOT,
    CHARGE,
    BASELINE_CHARGE,
    EV_CHARGE,
    EV_BASELINE_CHARGE,
    HEATED, /* slots */
    HEAT,
    HEAT_PUMP,
    HEATER,
    HEAT_CHARGE,
    HEAT_BASELINE_CHARGE,
    SUMS
};

typedef struct {
    int64_t slots;
    double import_price, export_price;
} tariff_sums_t;

typedef struct {
    stamp_t start;
    int64_t slots;
    double sums[SUMS];
    total_t traded[LIMIT_LEVELS], shared[LIMIT_LEVELS];
    tariff_sums_t tariffs[MOST_TARIFFS];
} timeline_point_t;

typedef struct {
    db_t *db;
    int64_t first, end;         /* slots */
    const scenario_t *scenario; /* only with a participant */
    uint32_t participant;       /* or NONE */
    int64_t slot_s, step_s;
    bool any_shared;
    json_t *tariffs; /* the names of the first few */
    VEC(timeline_point_t) points;
    indices_t point_of; /* by slot, from the first */
} timeline_points_t;

static int64_t choose_step(int64_t slots, int64_t slot_s)
{
    static const int64_t steps[] = {MINUTE, 15 * MINUTE, HOUR, 3 * HOUR, DAY, 7 * DAY};
    int64_t step_s = slot_s;
    for (size_t i = 0; slots * slot_s / step_s > MOST_POINTS; i++)
        step_s = i < COUNT(steps) ? MAX(step_s, steps[i]) : 2 * step_s;
    return step_s;
}

static sqlite3_stmt *ask(const timeline_points_t *timeline, const char *name)
{
    bool all = timeline->participant == NONE;
    const int64_t values[] = {timeline->first, timeline->end, all ? 0 : timeline->participant,
                              timeline->participant};
    sqlite3_stmt *query = db_query(timeline->db, queries_sql(name), "");
    for (int i = 0; i < MIN(sqlite3_bind_parameter_count(query), (int)COUNT(values)); i++)
        db_check(timeline->db, sqlite3_bind_int64(query, i + 1, values[i]));
    return query;
}

static void add_columns(timeline_point_t *point, int sum, sqlite3_stmt *row, int column)
{
    for (; column < sqlite3_column_count(row); column++, sum++) {
        ASSERT(sum < SUMS);
        point->sums[sum] += sqlite3_column_double(row, column);
    }
}

/* Which step of the wall clock a row's slot starts in. */
static int64_t step_of(const timeline_points_t *timeline, sqlite3_stmt *row)
{
    const size_t offset_at = strlen("2024-06-01T12:00:00");
    const char *stamp = db_text(row, 2);
    int32_t offset = 0;
    if (strlen(stamp) <= offset_at || !when_parse_offset(stamp + offset_at, &offset))
        offset = 0;
    return divide_down(sqlite3_column_int64(row, 1) + offset, timeline->step_s);
}

static void read_slots(timeline_points_t *timeline)
{
    sqlite3_stmt *row = ask(timeline, "timeline_slots");
    for (int64_t last = INT64_MIN; db_next(timeline->db, row);) {
        int64_t step = step_of(timeline, row);
        if (timeline->points.n == 0 || step > last || timeline->step_s == timeline->slot_s) {
            vec_push(&timeline->points, (timeline_point_t){});
            stamp_t *start = &vec_last(&timeline->points)->start;
            snprintf(start->text, sizeof start->text, "%s", db_text(row, 2));
            last = step;
        }
        vec_push(&timeline->point_of, (uint32_t)timeline->points.n - 1);
        vec_last(&timeline->points)->slots++;
        add_columns(vec_last(&timeline->points), IMPORT_PRICE, row, 3);
    }
    sqlite3_finalize(row);
}

/* Steps to the next row, and returns the point of its slot, or nullptr at the end. */
static timeline_point_t *next_point(timeline_points_t *timeline, sqlite3_stmt *row)
{
    while (db_next(timeline->db, row)) {
        size_t index = (size_t)(sqlite3_column_int64(row, 0) - timeline->first);
        if (index < timeline->point_of.n)
            return &timeline->points.at[timeline->point_of.at[index]];
    }
    return nullptr;
}

static void read_sums(timeline_points_t *timeline, const char *query, int first_sum)
{
    sqlite3_stmt *row = ask(timeline, query);
    for (timeline_point_t *point; (point = next_point(timeline, row));)
        add_columns(point, first_sum, row, 1);
    sqlite3_finalize(row);
}

static void read_by_level(timeline_points_t *timeline, bool shared)
{
    sqlite3_stmt *row = ask(timeline, shared ? "timeline_shares" : "timeline_trades");
    for (timeline_point_t *point; (point = next_point(timeline, row));) {
        total_t *sums = shared ? point->shared : point->traded;
        sums[CLAMP(sqlite3_column_int(row, 1), 0, LIMIT_LEVELS - 1)] +=
            sqlite3_column_int64(row, 2);
        timeline->any_shared |= shared;
    }
    sqlite3_finalize(row);
}

static void read_tariffs(timeline_points_t *timeline)
{
    sqlite3_stmt *row = ask(timeline, "timeline_tariffs");
    for (timeline_point_t *point; (point = next_point(timeline, row));) {
        size_t count = json_array_size(timeline->tariffs);
        size_t i = 0;
        while (i < count && !text_equal(json_string_value(json_array_get(timeline->tariffs, i)),
                                        db_text(row, 1)))
            i++;
        if (i == MOST_TARIFFS)
            continue;
        if (i == count)
            json_push(timeline->tariffs, json_text(db_text(row, 1)));
        point->tariffs[i].slots++;
        point->tariffs[i].import_price += sqlite3_column_double(row, 2);
        point->tariffs[i].export_price += sqlite3_column_double(row, 3);
    }
    sqlite3_finalize(row);
}

/* Turns the usual prices into the participant's, wherever it has a tariff of its own. */
static void read_own_prices(timeline_points_t *timeline)
{
    const participant_spec_t *spec = &timeline->scenario->participants.at[timeline->participant];
    sqlite3_stmt *row = ask(timeline, "timeline_tariffs");
    for (timeline_point_t *point; (point = next_point(timeline, row));) {
        const char *own =
            scenario_tariff(timeline->scenario, spec, sqlite3_column_int(row, 0))->name;
        if (own && text_equal(own, db_text(row, 1)))
            add_columns(point, IMPORT_PRICE, row, 4);
    }
    sqlite3_finalize(row);
}

static void put_local(json_t *json, const timeline_points_t *timeline,
                      const timeline_point_t *point, size_t levels)
{
    const double *sums = point->sums;
    double bought = sums[TRADED_BOUGHT] + sums[SHARED_BOUGHT];
    double sold = sums[TRADED_SOLD] + sums[SHARED_SOLD];
    json_put_ratio(json, "mean_buyer_price", (sums[BUYERS_PAID] + sums[SHARES_PAID]) / CENT,
                   bought / KWH);
    json_put_ratio(json, "mean_seller_price", (sums[SELLERS_GOT] + sums[SHARES_GOT]) / CENT,
                   sold / KWH);
    if (timeline->participant != NONE) {
        json_put_ratio(json, "bought_kwh", bought, KWH);
        json_put_ratio(json, "sold_kwh", sold, KWH);
        return;
    }
    json_t *local = mem_check(json_array());
    json_t *shared = mem_check(json_array());
    for (size_t level = 0; level < levels; level++) {
        json_push(local, json_amount(point->traded[level] + point->shared[level], KWH));
        json_push(shared, json_amount(point->shared[level], KWH));
    }
    json_put(json, "local_kwh", local);
    if (timeline->any_shared)
        json_put(json, "shared_kwh", json_incref(shared));
    json_decref(shared);
}

static json_t *tariffs_json(const timeline_point_t *point, size_t count)
{
    json_t *all = mem_check(json_array());
    for (const tariff_sums_t *sums = point->tariffs; sums < point->tariffs + count; sums++) {
        json_t *json = mem_check(json_object());
        json_put_ratio(json, "import_price", sums->import_price,
                       (double)(sums->slots * CT_PER_KWH));
        json_put_ratio(json, "export_price", sums->export_price,
                       (double)(sums->slots * CT_PER_KWH));
        json_push(all, json);
    }
    return all;
}

static json_t *point_json(const timeline_points_t *timeline, const timeline_point_t *point,
                          size_t levels)
{
    const double *sums = point->sums;
    json_t *json = mem_check(json_object());
    json_put(json, "start", json_text(point->start.text));
    json_put(json, "slots", json_integer(point->slots));
    json_put(json, "settled_slots", json_integer((json_int_t)sums[SETTLED]));
    json_put_ratio(json, "import_price", sums[IMPORT_PRICE], (double)(point->slots * CT_PER_KWH));
    json_put_ratio(json, "export_price", sums[EXPORT_PRICE], (double)(point->slots * CT_PER_KWH));
    if (json_array_size(timeline->tariffs))
        json_put(json, "tariffs", tariffs_json(point, json_array_size(timeline->tariffs)));
    put_local(json, timeline, point, levels);
    if (sums[SETTLED] == 0)
        return json;
    json_put_ratio(json, "demand_kwh", sums[DEMAND], KWH);
    json_put_ratio(json, "generation_kwh", sums[GENERATION], KWH);
    json_put_ratio(json, "grid_import_kwh", sums[IMPORT], KWH);
    json_put_ratio(json, "grid_export_kwh", sums[EXPORT], KWH);
    json_put_ratio(json, "charge_kwh", sums[CHARGE], sums[SETTLED] * KWH);
    json_put_ratio(json, "baseline_charge_kwh", sums[BASELINE_CHARGE], sums[SETTLED] * KWH);
    json_put_ratio(json, "ev_charge_kwh", sums[EV_CHARGE], sums[SETTLED] * KWH);
    json_put_ratio(json, "ev_baseline_charge_kwh", sums[EV_BASELINE_CHARGE], sums[SETTLED] * KWH);
    if (sums[HEATED] == 0)
        return json;
    json_put_ratio(json, "heat_kwh", sums[HEAT], KWH);
    json_put_ratio(json, "heat_pump_kwh", sums[HEAT_PUMP], KWH);
    json_put_ratio(json, "heater_kwh", sums[HEATER], KWH);
    json_put_ratio(json, "heat_charge_kwh", sums[HEAT_CHARGE], sums[SETTLED] * KWH);
    json_put_ratio(json, "heat_baseline_charge_kwh", sums[HEAT_BASELINE_CHARGE],
                   sums[SETTLED] * KWH);
    return json;
}

static json_t *read_levels(db_t *db)
{
    json_t *names = mem_check(json_array());
    sqlite3_stmt *row =
        db_query(db, "SELECT name FROM levels ORDER BY id LIMIT ?", "i", LIMIT_LEVELS);
    while (db_next(db, row))
        json_push(names, json_text(db_text(row, 0)));
    sqlite3_finalize(row);
    return names;
}

static void read_points(timeline_points_t *timeline)
{
    read_slots(timeline);
    read_sums(timeline, "timeline_ledger", SETTLED);
    read_sums(timeline, "timeline_charge", CHARGE);
    read_sums(timeline, "timeline_heating", HEATED);
    if (timeline->participant != NONE) {
        read_sums(timeline, "timeline_own_traded", TRADED_BOUGHT);
        read_own_prices(timeline);
        return;
    }
    read_sums(timeline, "timeline_traded", TRADED_BOUGHT);
    read_by_level(timeline, false);
    read_by_level(timeline, true);
    read_tariffs(timeline);
}

/* `timeline` has its slots and its participant. */
static json_t *timeline_json(timeline_points_t *timeline)
{
    int64_t slot_s = db_number(timeline->db, "SELECT slot_seconds FROM run");
    timeline->slot_s = CLAMP(slot_s, 1, INT32_MAX);
    timeline->step_s = choose_step(timeline->end - timeline->first, timeline->slot_s);
    timeline->tariffs = mem_check(json_array());
    read_points(timeline);

    json_t *levels = read_levels(timeline->db);
    json_t *points = mem_check(json_array());
    vec_each (point, &timeline->points)
        json_push(points, point_json(timeline, point, json_array_size(levels)));
    json_t *json = mem_check(json_object());
    json_put(json, "slot_count", json_integer(timeline->end));
    json_put(json, "slot_seconds", json_integer(timeline->slot_s));
    json_put(json, "step_seconds", json_integer(timeline->step_s));
    json_put(json, "levels", levels);
    json_put(json, "tariffs", timeline->tariffs);
    json_put(json, "points", points);
    vec_free(&timeline->points);
    vec_free(&timeline->point_of);
    return json;
}

static int64_t closed_slots(db_t *db)
{
    int64_t slots = db_number(db, queries_sql("closed_slots"));
    return CLAMP(slots, 0, LIMIT_SLOTS);
}

json_t *timeline_read(db_t *db, int64_t slots)
{
    int64_t end = closed_slots(db);
    return timeline_json(&(timeline_points_t){db, MAX(0, end - slots), end, .participant = NONE});
}

json_t *timeline_read_selection(db_t *db, const scenario_t *scenario, const selection_t *selection)
{
    const period_t *period = &selection->period;
    int64_t closed = closed_slots(db);
    return timeline_json(&(timeline_points_t){db, period->first,
                                              CLAMP(closed, period->first, period->end), scenario,
                                              selection->participant});
}

#include "server/report/timeline.h"

#include "common/base/json.h"
#include "common/input/time/when.h"
#include "common/model/units.h"
#include "server/report/queries.h"

enum { MOST_POINTS = 800 };

/* What a point sums over its slots. Each query fills a stretch of these, in the order here. */
enum {
    IMPORT_PRICE,
    EXPORT_PRICE,
    LOCAL,
    BUYERS_PAID,
    SELLERS_GOT,
    SETTLED, /* slots */
    DEMAND,
    GENERATION,
    IMPORT,
    EXPORT,
    CHARGE,
    BASELINE_CHARGE,
    EV_CHARGE,
    EV_BASELINE_CHARGE,
    SUMS
};

typedef struct {
    stamp_t start;
    int64_t slots;
    double sums[SUMS];
    total_t by_level[LIMIT_LEVELS];
} timeline_point_t;

typedef struct {
    db_t *db;
    int64_t first, end; /* slots */
    int64_t slot_s, step_s;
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
    return db_query(timeline->db, queries_sql(name), "ll", timeline->first, timeline->end);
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
            vec_push(&timeline->points, (timeline_point_t){0});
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

/* Steps to the next row, and returns the point of its slot, or NULL at the end. */
static timeline_point_t *next_point(timeline_points_t *timeline, sqlite3_stmt *row)
{
    while (db_next(timeline->db, row)) {
        size_t index = (size_t)(sqlite3_column_int64(row, 0) - timeline->first);
        if (index < timeline->point_of.n)
            return &timeline->points.at[timeline->point_of.at[index]];
    }
    return NULL;
}

static void read_sums(timeline_points_t *timeline, const char *query, int first_sum)
{
    sqlite3_stmt *row = ask(timeline, query);
    for (timeline_point_t *point; (point = next_point(timeline, row));)
        add_columns(point, first_sum, row, 1);
    sqlite3_finalize(row);
}

static void read_trades(timeline_points_t *timeline)
{
    sqlite3_stmt *row = ask(timeline, "timeline_trades");
    for (timeline_point_t *point; (point = next_point(timeline, row));)
        point->by_level[CLAMP(sqlite3_column_int(row, 1), 0, LIMIT_LEVELS - 1)] +=
            sqlite3_column_int64(row, 2);
    sqlite3_finalize(row);
}

static json_t *point_json(const timeline_point_t *point, size_t levels)
{
    const double *sums = point->sums;
    json_t *json = mem_check(json_object());
    json_put(json, "start", json_text(point->start.text));
    json_put(json, "slots", json_integer(point->slots));
    json_put(json, "settled_slots", json_integer((json_int_t)sums[SETTLED]));
    json_put_ratio(json, "import_price", sums[IMPORT_PRICE], (double)(point->slots * CT_PER_KWH));
    json_put_ratio(json, "export_price", sums[EXPORT_PRICE], (double)(point->slots * CT_PER_KWH));
    json_put_ratio(json, "mean_buyer_price", sums[BUYERS_PAID] / CENT, sums[LOCAL] / KWH);
    json_put_ratio(json, "mean_seller_price", sums[SELLERS_GOT] / CENT, sums[LOCAL] / KWH);
    json_t *by_level = mem_check(json_array());
    for (size_t level = 0; level < levels; level++)
        json_push(by_level, json_amount(point->by_level[level], KWH));
    json_put(json, "local_kwh", by_level);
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

json_t *timeline_read(db_t *db, int64_t slots)
{
    int64_t end = db_number(db, queries_sql("closed_slots"));
    int64_t slot_s = db_number(db, "SELECT slot_seconds FROM run");
    timeline_points_t timeline = {
        .db = db, .end = CLAMP(end, 0, LIMIT_SLOTS), .slot_s = CLAMP(slot_s, 1, INT32_MAX)};
    timeline.first = MAX(0, timeline.end - slots);
    timeline.step_s = choose_step(timeline.end - timeline.first, timeline.slot_s);
    read_slots(&timeline);
    read_sums(&timeline, "timeline_ledger", SETTLED);
    read_sums(&timeline, "timeline_charge", CHARGE);
    read_trades(&timeline);

    json_t *levels = read_levels(db);
    json_t *points = mem_check(json_array());
    vec_each (point, &timeline.points)
        json_push(points, point_json(point, json_array_size(levels)));
    json_t *json = mem_check(json_object());
    json_put(json, "slot_count", json_integer(timeline.end));
    json_put(json, "slot_seconds", json_integer(timeline.slot_s));
    json_put(json, "step_seconds", json_integer(timeline.step_s));
    json_put(json, "levels", levels);
    json_put(json, "points", points);
    vec_free(&timeline.points);
    vec_free(&timeline.point_of);
    return json;
}

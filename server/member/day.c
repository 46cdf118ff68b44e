/* A member's day. It counts only the slots that have a reading, since the entries of the others
 * are guesses. */

#include "common/base/json.h"
#include "server/member/member.h"

enum {
    MOST_POINTS = 300,  /* shorter slots are put together */
    SEARCHED_DAYS = 62, /* for the last reading */
};

typedef struct {
    int32_t read, unread; /* slots */
    int32_t detailed;     /* those of `read` whose readings tell demand and generation apart */
    total_t demand, generation, bought, sold, import, export;
} day_sum_t;

typedef struct {
    int32_t first;
    day_sum_t *slots;
} day_slots_t;

/* The ledger calls energy that an island lacked or had to curtail import and export too. */
static void take_entry(void *context, const event_t *event)
{
    const day_slots_t *day = context;
    const entry_t *entry = event->entry;
    day_sum_t *sum = &day->slots[entry->slot - day->first];
    sum->unread += entry->unread;
    sum->read = !sum->unread;
    sum->demand += entry->demand;
    sum->generation += entry->generation;
    sum->bought += entry->bought;
    sum->sold += entry->sold;
    sum->import += entry->islanded ? 0 : entry->import;
    sum->export += entry->islanded ? 0 : entry->export;
}

static void take_reading(void *context, const event_t *event)
{
    const day_slots_t *day = context;
    const reading_t *reading = event->reading.values;
    day->slots[event->slot - day->first].detailed =
        reading->demand != UNKNOWN && reading->generation != UNKNOWN;
}

static day_sum_t sum_of(const day_slots_t *day, int32_t first, int32_t end)
{
    day_sum_t sum = {};
    for (int32_t slot = first; slot < end; slot++) {
        const day_sum_t *one = &day->slots[slot - day->first];
        sum.unread += one->unread;
        if (!one->read)
            continue;
        sum.read++;
        sum.detailed += one->detailed;
        sum.demand += one->demand;
        sum.generation += one->generation;
        sum.bought += one->bought;
        sum.sold += one->sold;
        sum.import += one->import;
        sum.export += one->export;
    }
    return sum;
}

static void put_energy(json_t *json, const day_sum_t *sum)
{
    if (!sum->read)
        return;
    if (sum->detailed == sum->read) {
        json_put(json, "demand_kwh", json_amount(sum->demand, KWH));
        json_put(json, "generation_kwh", json_amount(sum->generation, KWH));
    }
    json_put(json, "bought_kwh", json_amount(sum->bought, KWH));
    json_put(json, "sold_kwh", json_amount(sum->sold, KWH));
    json_put(json, "grid_import_kwh", json_amount(sum->import, KWH));
    json_put(json, "grid_export_kwh", json_amount(sum->export, KWH));
}

static json_t *points_json(const member_t *member, const day_slots_t *day, int32_t end)
{
    int32_t step = (end - day->first - 1) / MOST_POINTS + 1;
    json_t *points = mem_check(json_array());
    for (int32_t slot = day->first; slot < end; slot += step) {
        day_sum_t sum = sum_of(day, slot, MIN(slot + step, end));
        json_t *point = mem_check(json_object());
        json_put(point, "start", member_stamp(member, slot));
        member_put_prices(member, slot, point);
        put_energy(point, &sum);
        json_push(points, point);
    }
    return points;
}

/* Official readings may come weeks late, and the page then offers the last day that has any. */
static void put_last_read(json_t *json, const member_t *member, int32_t end)
{
    sqlite3_stmt *row = db_query(
        member->db,
        "SELECT slot FROM slots s WHERE slot >= ? AND slot < ? AND EXISTS (SELECT 1 FROM meters "
        "WHERE slot = s.slot AND participant = ?) ORDER BY slot DESC LIMIT 1",
        "iii", end - timing_slots_in(&member->scenario->time, SEARCHED_DAYS), end,
        (int)member->participant);
    if (db_next(member->db, row)) {
        int32_t slot = sqlite3_column_int(row, 0);
        json_put(json, "last_read",
                 json_pack("{so so}", "start", member_stamp(member, slot), "end",
                           member_stamp(member, slot + 1)));
    }
    sqlite3_finalize(row);
}

json_t *member_day(const member_t *member, const period_t *period)
{
    day_slots_t day = {period->first, mem_new(day_sum_t, (size_t)(period->end - period->first))};
    member_rows(member, "ledger", period->first, period->end, take_entry, &day);
    member_rows(member, "meters", period->first, period->end, take_reading, &day);
    day_sum_t sum = sum_of(&day, period->first, period->end);

    json_t *json = mem_check(json_object());
    json_put(json, "start", member_stamp(member, period->first));
    if (period->first > 0)
        json_put(json, "previous", member_stamp(member, period->first - 1));
    if (period->end <= member_present(member))
        json_put(json, "next", member_stamp(member, period->end));
    json_put(json, "read_slots", json_integer(sum.read));
    json_put(json, "unread_slots", json_integer(sum.unread));
    put_last_read(json, member, period->end);
    put_energy(json, &sum);
    json_put(json, "points", points_json(member, &day, period->end));
    free(day.slots);
    return json;
}

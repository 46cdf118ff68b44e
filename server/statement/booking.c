#include "server/statement/booking.h"

/* The highest posting as the slot opened. For a slot of an older file, it is that of the first slot
 * that has noted one. */
static int64_t last_posting_before(db_t *db, int32_t slot)
{
    sqlite3_stmt *row = db_query(db,
                                 "SELECT last_posting FROM slots WHERE slot >= ? AND last_posting "
                                 "NOT NULL ORDER BY slot LIMIT 1",
                                 "i", slot);
    int64_t posting = db_next(db, row) ? sqlite3_column_int64(row, 0) : INT64_MAX;
    sqlite3_finalize(row);
    return posting;
}

booking_t booking_read(db_t *db, const timing_t *time, const period_t *period)
{
    int64_t last_in_time = last_posting_before(db, MIN(period->end, time->slots - 1));
    return (booking_t){last_posting_before(db, period->first),
                       period->end < time->slots ? last_in_time : INT64_MAX, last_in_time};
}

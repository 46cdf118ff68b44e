#include "server/store/resume.h"

#include "common/base/log.h"
#include "server/store/recorded.h"

void resume_save(writer_t *writer, exchange_t *exchange, resume_point_t point)
{
    numbers_t state = {0};
    bytes_t packed = {0};
    exchange_save(exchange, &state);
    journal_pack(&packed, &state);
    writer_do(writer,
              "INSERT OR REPLACE INTO snapshot (id, journal, standing, posting, state) "
              "VALUES (1, ?, ?, ?, ?)",
              "lllb", point.journal.batch, point.journal.standing, point.posting, packed.at,
              packed.n);
    vec_free(&packed);
    vec_free(&state);
}

typedef struct {
    exchange_t *exchange;
    int32_t slot; /* of the standing command in hand */
    err_t *err;
} resumer_t;

static bool take_standing(void *context, const record_t *record)
{
    resumer_t *resumer = context;
    return record->type == RECORD_COMMAND && resumer->slot >= -1 && resumer->slot < LIMIT_SLOTS &&
           exchange_restate(resumer->exchange, resumer->slot, &record->command, resumer->err);
}

/* Gives the exchange the standing commands up to the one with the id `last`. */
static bool restate(db_t *db, const scenario_t *scenario, exchange_t *exchange, int64_t last,
                    err_t *err)
{
    sqlite3_stmt *query =
        db_query(db, "SELECT slot, record FROM standing WHERE id <= ? ORDER BY id", "l", last);
    bool ok = true;
    while (ok && db_next(db, query))
        ok = recorded_records(query, 1, scenario, take_standing,
                              &(resumer_t){exchange, sqlite3_column_int(query, 0), err}, err);
    sqlite3_finalize(query);
    return ok;
}

bool resume_load(db_t *db, const scenario_t *scenario, exchange_t *exchange, resume_point_t *point,
                 err_t *err)
{
    *point = (resume_point_t){0};
    sqlite3_stmt *query =
        db_query(db, "SELECT journal, standing, posting, state FROM snapshot", "");
    numbers_t state = {0};
    bool ok = true;
    if (db_next(db, query)) {
        const uint8_t *bytes = sqlite3_column_blob(query, 3);
        if (journal_unpack(bytes, (size_t)sqlite3_column_bytes(query, 3), &state) &&
            exchange_can_load(&state)) {
            *point =
                (resume_point_t){{sqlite3_column_int64(query, 0), sqlite3_column_int64(query, 1)},
                                 sqlite3_column_int64(query, 2)};
            ok = restate(db, scenario, exchange, point->journal.standing, err) &&
                 exchange_load(exchange, &state, err);
        } else {
            log_warning("the snapshot in %s is damaged or from another version; reading the whole "
                        "journal instead",
                        db->name);
        }
    }
    vec_free(&state);
    sqlite3_finalize(query);
    return ok;
}

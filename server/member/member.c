#include "server/member/member.h"

#include "common/base/json.h"
#include "common/base/text.h"
#include "server/store/recorded.h"

int32_t member_present(const member_t *member)
{
    int32_t end = MIN(member->scenario->time.slots, member->status->membership.until);
    return MAX(0, MIN(member->status->now.slot, end) - 1);
}

const participant_spec_t *member_row(const member_t *member, int32_t slot)
{
    return participant_row(&member->scenario->participants.at[member->participant], slot);
}

json_t *member_stamp(const member_t *member, int32_t slot)
{
    const timing_t *time = &member->scenario->time;
    return json_text(calendar_format(&time->zone, timing_slot_start(time, slot)).text);
}

/* With the slots as a list, SQLite looks each row up by its key and passes over all others. */
void member_rows(const member_t *member, const char *table, int32_t first, int32_t end,
                 event_fn *emit, void *context)
{
    char *condition =
        text_format("slot IN (SELECT slot FROM slots WHERE slot >= ? AND slot < ?) AND %s = ?",
                    text_equal(table, "ledger") ? "account" : "participant");
    recorded_events_where(member->db, member->scenario, table, condition,
                          (const int64_t[]){first, end, member->participant}, emit, context);
    free(condition);
}

static void put_prices(json_t *object, tariff_prices_t prices)
{
    json_put(object, "import_price", json_amount(prices.import_price, CT_PER_KWH));
    json_put(object, "export_price", json_amount(prices.export_price, CT_PER_KWH));
}

void member_put_prices(const member_t *member, int32_t slot, json_t *object)
{
    const member_status_t *status = member->status;
    if (slot > status->now.slot) {
        size_t index = (size_t)(slot - status->now.slot - 1);
        if (index < status->ahead.n)
            put_prices(object, status->ahead.at[index]);
        return;
    }
    const char *tariff = scenario_tariff(member->scenario, member_row(member, slot), slot)->name;
    sqlite3_stmt *row =
        tariff ? db_query(member->db,
                          "SELECT import_price, export_price, (SELECT outstanding FROM "
                          "estimated_prices WHERE slot = ?1) FROM tariff_prices "
                          "WHERE slot = ?1 AND tariff = ?2",
                          "it", slot, tariff)
               : db_query(member->db,
                          "SELECT import_price, export_price, (SELECT outstanding FROM "
                          "estimated_prices WHERE slot = ?1) FROM slots WHERE slot = ?1",
                          "i", slot);
    if (db_next(member->db, row)) {
        put_prices(object,
                   (tariff_prices_t){sqlite3_column_int64(row, 0), sqlite3_column_int64(row, 1)});
        if (sqlite3_column_int(row, 2))
            json_put(object, "estimated", json_true());
    }
    sqlite3_finalize(row);
}

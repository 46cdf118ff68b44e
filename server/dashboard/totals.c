#include "server/dashboard/totals.h"

#include <time.h>

#include "common/input/scenario/scenario_read.h"
#include "common/wire/net.h"
#include "server/report/queries.h"
#include "server/store/changes.h"
#include "server/store/recorded.h"
#include "server/store/segments.h"

enum { BUDGET_MS = 1000, ENTRIES_AT_ONCE = 50000 };

static void take(void *context, const event_t *event)
{
    totals_t *totals = context;
    indicators_take(&totals->indicators, event);
    if (event->type == EVENT_TRADE) {
        totals->trades_in_slot = event->slot == totals->trade_slot ? totals->trades_in_slot + 1 : 1;
        totals->trade_slot = event->slot;
    } else if (event->type == EVENT_ENTRY) {
        totals->posting = MAX(totals->posting, event->entry->posting);
    }
}

static void read_rows(totals_t *totals, db_t *db, const char *table, const char *condition,
                      int64_t first, int64_t second, int64_t third)
{
    recorded_events_where(db, &totals->scenario, table, condition,
                          (const int64_t[]){first, second, third}, take, totals);
}

/* Reads up to the slot `end`, as far as each table has come. */
static void read_slots(totals_t *totals, db_t *db, int64_t end, int64_t closed, int64_t settled)
{
    static const char *const written_at_closure[] = {"orders", "slots"};
    static const char *const written_at_settlement[] = {"ledger", "meters", "shared_by_level"};
    closed = CLAMP(closed, totals->closed, end);
    settled = CLAMP(settled, totals->settled, end);
    read_rows(totals, db, "trades", "(slot, number) >= (?, ?) AND slot < ?", totals->trade_slot,
              totals->trades_in_slot, end);
    for (size_t i = 0; i < COUNT(written_at_closure); i++)
        read_rows(totals, db, written_at_closure[i], "slot >= ? AND slot < ?", totals->closed,
                  closed, 0);
    segments_read(db, totals->closed, closed, take, totals);
    for (size_t i = 0; i < COUNT(written_at_settlement); i++)
        read_rows(totals, db, written_at_settlement[i], "slot >= ? AND slot < ? AND posting = 0",
                  totals->settled, settled, 0);
    read_rows(totals, db, "heating", "slot >= ? AND slot < ?", totals->settled, settled, 0);
    totals->closed = closed;
    totals->settled = settled;
}

/* Again whenever it has changed. */
static bool read_scenario(totals_t *totals, db_t *db, err_t *err)
{
    if (!totals->indicators.scenario)
        indicators_init(&totals->indicators, &totals->scenario);
    else if (stored_changes_count(db) == totals->changes)
        return true;
    totals->changes = stored_changes_count(db);
    scenario_free(&totals->scenario);
    return recorded_scenario(db, nullptr, &totals->scenario, err);
}

bool totals_update(totals_t *totals, db_t *db, err_t *err)
{
    bool ok = read_scenario(totals, db, err);
    int64_t deadline_ms = net_clock_ms(CLOCK_MONOTONIC) + BUDGET_MS;
    int64_t closed = db_number(db, queries_sql("closed_slots"));
    int64_t settled = db_number(db, "SELECT max(slot) + 1 FROM ledger");
    int64_t stride = ENTRIES_AT_ONCE / (int64_t)(totals->scenario.participants.n + 1) + 1;
    totals->complete = false;
    while (ok && !totals->complete && net_clock_ms(CLOCK_MONOTONIC) < deadline_ms) {
        int64_t end = totals->closed + stride;
        read_slots(totals, db, end, closed, settled);
        totals->complete = end > closed; /* then the open slot's trades are in too */
        ok = db_ok(db, nullptr);
    }
    if (ok && totals->complete) { /* SQLite starts from the first bound, and the index needs both */
        read_rows(totals, db, "meters",
                  "(slot, participant, posting) IN "
                  "(SELECT slot, account, posting FROM ledger WHERE posting > ? AND posting > 0)",
                  totals->posting, 0, 0);
        read_rows(totals, db, "heating",
                  "(slot, participant) IN "
                  "(SELECT slot, account FROM ledger WHERE posting > ? AND posting > 0)",
                  totals->posting, 0, 0);
        read_rows(
            totals, db, "shared_by_level",
            "posting > ?1 AND slot IN (SELECT slot FROM ledger WHERE posting > ?1 AND posting > 0)",
            totals->posting, 0, 0);
        read_rows(totals, db, "ledger", "posting > ? AND posting > 0", totals->posting, 0, 0);
        read_rows(totals, db, "run", "TRUE", 0, 0, 0);
    }
    if (ok && db_ok(db, nullptr))
        return true;
    totals_free(totals);
    return false;
}

void totals_free(totals_t *totals)
{
    indicators_free(&totals->indicators);
    scenario_free(&totals->scenario);
    *totals = (totals_t){};
}

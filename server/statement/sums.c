#include "server/statement/sums.h"

#include "common/base/text.h"
#include "server/report/queries.h"
#include "server/statement/booking.h"
#include "server/store/columns.h"
#include "server/store/recorded.h"

/* What holds for everyone in a slot. */
typedef struct {
    period_t month;
    double days; /* its length */
    bool estimated, outstanding;
    int64_t unread; /* how many readings are missing; -1 until that is needed */
} slot_facts_t;

/* A participant's entries of one slot. */
typedef struct {
    entry_t sum;         /* of those that count, with the status of the first */
    bool repriced_later; /* one that does not count has brought no reading */
} slot_entries_t;

typedef struct {
    db_t *db;
    const scenario_t *scenario;
    statement_t *statements;
    uint32_t first_participant;
    size_t count;
    int32_t first, end; /* the period's settled slots */
    booking_t booking;
    int64_t last_posting; /* that counts */
    bool any_trades;

    bool is_open;
    slot_entries_t open;
    int32_t facts_slot;
    slot_facts_t facts;
    sqlite3_stmt *estimate_query, *unread_query, *register_query;
} pass_t;

static statement_t *statement_of(const pass_t *pass, int64_t participant)
{
    uint64_t index = (uint64_t)(participant - pass->first_participant);
    return index < pass->count ? &pass->statements[index] : nullptr;
}

static void add(statement_t *statement, line_kind_t kind, energy_t energy, total_t money)
{
    statement->lines.at[kind].energy += energy;
    statement->lines.at[kind].amount.exact += money;
}

/* The month's line of that kind, which is added in the order of the months if there is none. */
static statement_line_t *line_of_month(statement_lines_t *lines, line_kind_t kind,
                                       const period_t *month)
{
    size_t i = lines->n;
    while (i && lines->at[i - 1].kind == kind && lines->at[i - 1].month.from >= month->from)
        i--;
    if (i == lines->n || lines->at[i].month.from != month->from)
        vec_insert(lines, i, (statement_line_t){.kind = kind, .month = *month});
    return &lines->at[i];
}

/* The first column of a query's only row, or `otherwise`. */
static int64_t answer(db_t *db, sqlite3_stmt *query, int64_t otherwise)
{
    if (!db_next(db, query))
        return otherwise;
    int64_t number =
        sqlite3_column_type(query, 0) == SQLITE_NULL ? otherwise : sqlite3_column_int64(query, 0);
    db_check(db, sqlite3_reset(query));
    return number;
}

static void turn_to_slot(pass_t *pass, int32_t slot)
{
    if (pass->facts_slot == slot)
        return;
    const timing_t *time = &pass->scenario->time;
    period_t day = period_day_of(time, slot);
    db_bind(pass->db, pass->estimate_query, "i", slot);
    int64_t outstanding = answer(pass->db, pass->estimate_query, -1);
    pass->facts_slot = slot;
    pass->facts = (slot_facts_t){.month = period_month_of(time, slot),
                                 .days = units_in(time->slot_ms, 1000 * (day.to - day.from)),
                                 .estimated = outstanding >= 0,
                                 .outstanding = outstanding > 0,
                                 .unread = -1};
}

/* Whether the shares of the open entries' slot wait for a reading. Only a slot that was settled as
 * provisional can, which spares most of them a look at everyone's entries. */
static bool awaits_readings(pass_t *pass)
{
    const entry_t *sum = &pass->open.sum;
    if (sum->status == ENTRY_FINAL || !grid_shares(scenario_grid(pass->scenario, sum->slot)))
        return false;
    if (pass->facts.unread < 0 &&
        db_bind(pass->db, pass->unread_query, "il", sum->slot, pass->last_posting))
        pass->facts.unread = answer(pass->db, pass->unread_query, 0);
    return pass->facts.unread > 0;
}

/* ---- The period's entries ---- */

static void add_energy(statement_t *statement, const entry_t *sum)
{
    const shared_t *shared = &sum->shared;
    grid_money_t grid = entry_grid_money(sum);
    add(statement, LINE_SHARED_BOUGHT, shared->bought, shared->paid);
    add(statement, LINE_SHARED_SOLD, shared->sold, -shared->got);
    add(statement, LINE_FEES, shared->bought, shared->fee);
    add(statement, LINE_METERING, shared->bought, shared->metering);
    add(statement, LINE_VAT, 0, shared->vat);
    add(statement, sum->islanded ? LINE_UNSERVED : LINE_GRID_IMPORT, sum->import, grid.paid);
    add(statement, sum->islanded ? LINE_CURTAILED : LINE_GRID_EXPORT, sum->export, -grid.got);
}

/* What the meter drew. The ledger has only its net, so the import register is looked up. */
static energy_t drawn(pass_t *pass, const entry_t *sum)
{
    if (sum->unread > 0)
        return 0;
    reading_t reading = {.net = sum->meter, .imported = UNKNOWN};
    if (!scenario_grid(pass->scenario, sum->slot)->netting &&
        db_bind(pass->db, pass->register_query, "iil", sum->slot, sum->account, pass->last_posting))
        reading.imported = answer(pass->db, pass->register_query, UNKNOWN);
    return reading_imported(&reading);
}

static void add_peak(pass_t *pass, statement_t *statement, const entry_t *sum, money_t per_kw)
{
    statement_line_t *line = line_of_month(&statement->lines, LINE_PEAK_CHARGE, &pass->facts.month);
    double hours = units_in(pass->scenario->time.slot_ms, INT64_C(1000) * HOUR);
    double kw = units_in(drawn(pass, sum), KWH) / hours;
    line->amount.exact += sum->peak_charge;
    if (!line->per_peak_kw || kw * (double)per_kw > line->peak_kw * (double)line->per_peak_kw) {
        line->peak_kw = kw;
        line->peak_slot = sum->slot;
        line->per_peak_kw = per_kw;
    }
}

static void note_tariff(statement_t *statement, const char *name)
{
    vec_each (known, &statement->tariffs)
        if (*known == name || (*known && name && text_equal(*known, name)))
            return;
    vec_push(&statement->tariffs, name);
}

static void add_charges(pass_t *pass, statement_t *statement, const entry_t *sum)
{
    const tariff_t *tariff =
        scenario_tariff(pass->scenario, &pass->scenario->participants.at[sum->account], sum->slot);
    note_tariff(statement, tariff->name);
    add(statement, LINE_DAY_CHARGE, 0, sum->day_charge);
    if (tariff->per_day)
        statement->lines.at[LINE_DAY_CHARGE].days += pass->facts.days;
    if (tariff->per_peak_kw || sum->peak_charge)
        add_peak(pass, statement, sum, tariff->per_peak_kw);
}

static void note_provisional(pass_t *pass, statement_t *statement)
{
    int32_t slot = pass->open.sum.slot;
    bool unread = pass->open.sum.unread > 0;
    bool awaits_others = !unread && awaits_readings(pass);
    bool estimated =
        pass->facts.outstanding || (pass->facts.estimated && pass->open.repriced_later);
    if (!unread && !estimated && !awaits_others)
        return;
    statement->provisional++;
    statement->unread += unread;
    statement->estimated += estimated;
    statement->awaiting_others += awaits_others;
    if (statement->provisional_ranges.n && vec_last(&statement->provisional_ranges)->end == slot)
        vec_last(&statement->provisional_ranges)->end++;
    else
        vec_push(&statement->provisional_ranges, (slot_range_t){slot, slot + 1});
}

static void close_slot(pass_t *pass)
{
    if (!pass->is_open)
        return;
    pass->is_open = false;
    const entry_t *sum = &pass->open.sum;
    statement_t *statement = statement_of(pass, sum->account);
    turn_to_slot(pass, sum->slot);
    note_provisional(pass, statement);
    add_energy(statement, sum);
    add_charges(pass, statement, sum);
    statement->total.exact += sum->cost;
    statement->baseline.exact += sum->baseline_cost;
    if (statement->slots++ == 0)
        statement->covered.first = sum->slot;
    statement->covered.end = sum->slot + 1;
    pass->any_trades |= sum->bought != sum->shared.bought || sum->sold != sum->shared.sold;
}

#define ADD_AMOUNT(name, field) sum->field += entry->field;

/* A participant's entries of a slot come in a row. */
static void take_entry(void *context, const event_t *event)
{
    pass_t *pass = context;
    const entry_t *entry = event->entry;
    entry_t *sum = &pass->open.sum;
    if (!pass->is_open || sum->slot != entry->slot || sum->account != entry->account) {
        close_slot(pass);
        pass->open = (slot_entries_t){
            {.slot = entry->slot, .account = entry->account, .status = entry->status}};
        pass->is_open = true;
    }
    if (entry->posting > pass->last_posting) {
        pass->open.repriced_later |= !entry->unread && !entry->meter;
        return;
    }
    ENTRY_AMOUNTS(ADD_AMOUNT)
    statement_t *statement = statement_of(pass, entry->account);
    statement->read_in_time += entry->posting == 0 && !entry->unread;
    if (entry->posting > 0)
        statement->corrected.exact += entry->cost;
    if (entry->posting > MAX(0, pass->booking.last_in_time))
        statement->corrected_later.exact += entry->cost;
}

/* ---- Trades, which no correction changes ---- */

static void take_trade(void *context, const event_t *event)
{
    const trade_t *trade = event->trade;
    statement_t *buyer = statement_of(context, trade->buyer);
    statement_t *seller = statement_of(context, trade->seller);
    if (buyer) {
        add(buyer, LINE_TRADED_BOUGHT, trade->energy, trade->seller_money);
        add(buyer, LINE_FEES, trade->energy, trade->fee);
        add(buyer, LINE_METERING, trade->energy, trade->metering);
        add(buyer, LINE_VAT, 0, trade->vat);
    }
    if (seller)
        add(seller, LINE_TRADED_SOLD, trade->energy, -trade->seller_money);
}

/* ---- Corrections of earlier slots ---- */

static void take_correction(void *context, const event_t *event)
{
    pass_t *pass = context;
    const entry_t *entry = event->entry;
    statement_t *statement = statement_of(pass, entry->account);
    if (!period_has(&pass->facts.month, entry->slot))
        pass->facts.month = period_month_of(&pass->scenario->time, entry->slot);
    statement_line_t *line =
        line_of_month(&statement->earlier, LINE_CORRECTION, &pass->facts.month);
    line->amount.exact += entry->cost;
    line->energy += entry->meter;
    if (statement->basis == BASIS_AS_BOOKED) {
        statement->total.exact += entry->cost;
        statement->baseline.exact += entry->baseline_cost;
    }
}

/* ---- The pass ---- */

static void read_rows(pass_t *pass, const char *table, const char *condition, event_fn *take)
{
    const int64_t values[] = {pass->first,
                              pass->end,
                              pass->first_participant,
                              pass->first_participant + (int64_t)pass->count - 1,
                              pass->booking.before,
                              pass->booking.last};
    recorded_events_where(pass->db, pass->scenario, table, condition, values, take, pass);
}

/* With the slots as a list, SQLite finds one participant's entries by their key. */
static const char entries_condition[] =
    "slot IN (SELECT slot FROM slots WHERE slot >= ?1 AND slot < ?2) AND account BETWEEN ?3 AND ?4";

static const char trades_condition[] =
    "slot >= ?1 AND slot < ?2 AND (buyer BETWEEN ?3 AND ?4 OR seller BETWEEN ?3 AND ?4)";

/* The plus signs tell SQLite which index not to use. It uses that of the corrections only if a
 * query has "posting > 0", and starts from the first lower bound that is given. */
static const char corrections_by_posting[] = "posting > ?5 AND posting > 0 AND posting <= ?6 AND "
                                             "+slot < ?1 AND +account BETWEEN ?3 AND ?4";
static const char corrections_by_slot[] = "slot IN (SELECT slot FROM slots WHERE slot < ?1) AND "
                                          "account = ?3 AND +posting > ?5 AND +posting <= ?6";

/* If a period has brought the readings of many meters for many months, one participant's
 * corrections are found sooner by a look at each of its earlier slots than among all of them. */
static void read_earlier_corrections(pass_t *pass)
{
    enum { INDEX_ROWS_PER_LOOK = 20 };
    int64_t many = (int64_t)pass->first * INDEX_ROWS_PER_LOOK;
    bool by_slot =
        pass->count == 1 &&
        queries_number(pass->db,
                       db_query(pass->db,
                                "SELECT 1 FROM ledger WHERE posting > ? AND posting > 0 AND "
                                "posting <= ? LIMIT 1 OFFSET ?",
                                "lll", pass->booking.before, pass->booking.last, many));
    read_rows(pass, "ledger", by_slot ? corrections_by_slot : corrections_by_posting,
              take_correction);
}

void sums_read(db_t *db, statement_t *statements, size_t count, int32_t settled)
{
    const statement_t *model = &statements[0];
    booking_t booking = booking_read(db, &model->scenario->time, &model->period);
    pass_t pass = {
        .db = db,
        .scenario = model->scenario,
        .statements = statements,
        .first_participant = model->participant,
        .count = count,
        .first = model->period.first,
        .end = MIN(model->period.end, settled),
        .booking = booking,
        .last_posting = model->basis == BASIS_AS_BOOKED ? booking.last : INT64_MAX,
        .facts_slot = -1,
        .estimate_query =
            db_query(db, "SELECT outstanding FROM estimated_prices WHERE slot = ?", ""),
        .unread_query =
            db_query(db, "SELECT sum(unread) FROM ledger WHERE slot = ? AND +posting <= ?", ""),
        .register_query = db_query(db,
                                   "SELECT imported FROM meters WHERE slot = ? AND participant = ? "
                                   "AND posting <= ? ORDER BY posting DESC LIMIT 1",
                                   ""),
    };
    read_rows(&pass, "ledger", entries_condition, take_entry);
    close_slot(&pass);
    if (pass.any_trades)
        read_rows(&pass, "trades", trades_condition, take_trade);
    if (pass.first > 0)
        read_earlier_corrections(&pass);
    sqlite3_finalize(pass.estimate_query);
    sqlite3_finalize(pass.unread_query);
    sqlite3_finalize(pass.register_query);
}

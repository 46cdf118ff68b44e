#include "lab/replay/rerun.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/scenario/price_uses.h"
#include "common/input/scenario/scenario_read.h"
#include "server/store/prices.h"
#include "server/store/recorded.h"

/* The journal names participants by position, and its steps are the recorded ticks. */
static bool fits_journal(const scenario_t *changed, const scenario_t *recorded, err_t *err)
{
    const timing_t *time = &changed->time;
    if (time->start != recorded->time.start || time->slot_ms != recorded->time.slot_ms ||
        time->tick_ms != recorded->time.tick_ms || time->slots > recorded->time.slots)
        return err_add(err, "the orders were recorded on one clock: --set can shorten "
                            "time.duration, but not change the start, the slots or the ticks");
    bool same = changed->participants.n == recorded->participants.n;
    for (size_t i = 0; same && i < changed->participants.n; i++)
        same = text_equal(changed->participants.at[i].name, recorded->participants.at[i].name);
    return same || err_add(err, "--set cannot change who took part in a recorded run");
}

static bool load(db_t *db, const texts_t *sets, scenario_t *scenario, err_t *err)
{
    return recorded_rules_are_known(db, err) && recorded_scenario(db, sets, scenario, err) &&
           exchange_check(scenario, err) && prices_read(db, scenario, sets, err);
}

bool rerun_load(db_t *db, const texts_t *sets, scenario_t *scenario, err_t *err)
{
    if (!load(db, sets, scenario, err))
        return false;
    if (!sets || sets->n == 0)
        return true;
    scenario_t recorded;
    bool ok = load(db, nullptr, &recorded, err) && fits_journal(scenario, &recorded, err);
    scenario_free(&recorded);
    return ok;
}

typedef struct {
    const scenario_t *scenario;
    rerun_options_t options;
    exchange_t *exchange;
    err_t *err;
    int64_t last_slot;         /* of the journal */
    err_t rejections, notices; /* in a what-if */
    int64_t curves;
} rerun_t;

static void on_event(void *context, const event_t *event)
{
    rerun_t *rerun = context;
    indicators_take(rerun->options.indicators, event);
    if (rerun->options.store)
        store_event(rerun->options.store, event);
    if (event->type == EVENT_NOTICE && rerun->options.what_if)
        err_add(&rerun->notices, "%s", event->notice);
}

static bool recall(void *context, int32_t slot, uint32_t participant, settled_t *settled)
{
    store_t *store = ((rerun_t *)context)->options.store;
    return store && store_recall(store, slot, participant, settled);
}

static void expect(void *context, int32_t slot)
{
    store_t *store = ((rerun_t *)context)->options.store;
    if (store)
        store_expect(store, slot);
}

/* A step is recorded before it is taken, and a command once it is accepted. */
static bool apply(rerun_t *rerun, const record_t *record, err_t *why)
{
    store_t *store = rerun->options.store;
    bool is_command = record->type == RECORD_COMMAND;
    if (store && !is_command)
        store_record(store, record->type, nullptr);
    if (!journal_apply(rerun->exchange, record, why))
        return false;
    if (store && is_command)
        store_record(store, record->type, &record->command);
    moment_t now = exchange_now(rerun->exchange);
    if (is_command || now.phase != PHASE_BETWEEN)
        return true;
    log_progress("replaying", now.slot, rerun->last_slot);
    return !store || store_commit(store, rerun->err);
}

static bool take_exactly(void *context, const record_t *record)
{
    rerun_t *rerun = context;
    return apply(rerun, record, rerun->err);
}

/* Whether it is beyond a run that has been shortened, or has no use under other rules. */
static bool is_needless(const rerun_t *rerun, const command_t *command)
{
    const timing_t *time = &rerun->scenario->time;
    moment_t now = exchange_now(rerun->exchange);
    switch (command->type) {
    case COMMAND_ANSWER:
        return true;
    case COMMAND_ENDING:
        return time->first_slots == 0;
    case COMMAND_OFFICIAL:
    case COMMAND_PRICES:
        return command->slot >= time->slots;
    case COMMAND_READING:
        return command->slot >= time->slots || now.phase == PHASE_OVER;
    default:
        return exchange_is_standing(command->type) ? now.phase == PHASE_OVER
                                                   : now.slot >= time->slots;
    }
}

static bool is_recorded(const price_uses_t *uses, const char *source)
{
    vec_each (use, uses)
        if (use->profile->is_recorded && text_equal(use->profile->source.text, source))
            return true;
    return false;
}

/* Prices that came late count only where the recorded ones are still in use. */
static slot_prices_t own_prices(const rerun_t *rerun, const slot_prices_t *news, arena_t *arena)
{
    const tariff_t *usual = &scenario_grid(rerun->scenario, news->slot)->usual;
    slot_prices_t own = *news;
    if (!usual->import_price.is_recorded)
        own.import_price = UNKNOWN;
    if (!usual->export_price.is_recorded)
        own.export_price = UNKNOWN;
    late_price_t *kept = arena_new(arena, late_price_t, news->late.n);
    own.late.at = kept;
    own.late.n = 0;
    price_uses_t uses = price_uses_of(rerun->scenario);
    vec_each (late, &news->late)
        if (is_recorded(&uses, late->source))
            kept[own.late.n++] = *late;
    vec_free(&uses);
    return own;
}

/* The recorded answers were to other prices, and nobody is there to give new ones. So a curve takes
 * part as what it is to every other mechanism: a plain order. */
static void offer_command(rerun_t *rerun, record_t record)
{
    command_t *command = &record.command;
    if (is_needless(rerun, command))
        return;
    slot_prices_t prices;
    arena_t arena = {};
    if (command->type == COMMAND_PRICES) {
        prices = own_prices(rerun, command->prices, &arena);
        command->prices = &prices;
    }
    order_change_t changes[LIMIT_SLOT_ORDERS];
    if (command->type == COMMAND_ORDERS && command->orders.n <= COUNT(changes)) {
        for (size_t i = 0; i < command->orders.n; i++) {
            changes[i] = command->orders.at[i];
            rerun->curves += changes[i].curve;
            changes[i].curve = false;
        }
        command->orders.at = changes;
    }
    err_t why = {};
    if (!apply(rerun, &record, &why))
        err_add(&rerun->rejections, "slot %d: %s", exchange_now(rerun->exchange).slot,
                err_text(&why));
    err_clear(&why);
    arena_free(&arena);
}

static phase_t phase_of(const rerun_t *rerun)
{
    return exchange_now(rerun->exchange).phase;
}

static bool take_loosely(void *context, const record_t *record)
{
    rerun_t *rerun = context;
    if (record->type == RECORD_COMMAND)
        offer_command(rerun, *record);
    if (record->type == RECORD_COMMAND || phase_of(rerun) == PHASE_OVER)
        return true;
    /* Rounds that the recorded closure did not have pass without answers. */
    while (record->type == RECORD_STEP && phase_of(rerun) == PHASE_CLOSING)
        if (!take_exactly(rerun, &(record_t){.type = RECORD_ROUND}))
            return false;
    bool is_idle = record->type == RECORD_STEP   ? phase_of(rerun) == PHASE_OVER
                   : record->type == RECORD_SKIP ? phase_of(rerun) == PHASE_BETWEEN
                                                 : phase_of(rerun) != PHASE_CLOSING;
    return is_idle || take_exactly(rerun, record);
}

static void warn_of_departures(rerun_t *rerun)
{
    if (rerun->rejections.count)
        log_warning("recorded commands that these rules reject: %zu, the first in %s",
                    rerun->rejections.count, err_text(&rerun->rejections));
    if (rerun->notices.count)
        log_warning("notices of the exchange: %zu, the first: %s", rerun->notices.count,
                    err_text(&rerun->notices));
    if (rerun->curves)
        log_warning("curves that were taken as plain orders, since their owners cannot answer new "
                    "prices: %lld",
                    (long long)rerun->curves);
    err_clear(&rerun->rejections);
    err_clear(&rerun->notices);
}

bool rerun_journal(db_t *db, const scenario_t *scenario, rerun_options_t options, err_t *err)
{
    /* What comes late needs the ledger, so a run that has any of it gets a temporary store. */
    store_t *scratch = nullptr;
    if (!options.store && db_number(db, "SELECT EXISTS (SELECT 1 FROM ledger WHERE posting > 0) OR "
                                        "EXISTS (SELECT 1 FROM official_readings) OR "
                                        "EXISTS (SELECT 1 FROM estimated_prices)")) {
        options.store = scratch = store_create("a temporary file", STORE_SCRATCH, scenario, err);
        if (!scratch)
            return false;
    }
    rerun_t rerun = {scenario, options, .err = err,
                     .last_slot = db_number(db, "SELECT max(slot) FROM slots")};
    rerun.exchange = exchange_new(
        scenario, (exchange_hooks_t){
                      .emit = on_event, .recall = recall, .expect = expect, .context = &rerun});
    bool ok = recorded_journal(db, 0, scenario, options.what_if ? take_loosely : take_exactly,
                               &rerun, err);
    log_progress("replaying", 1, 1);
    warn_of_departures(&rerun);
    exchange_free(rerun.exchange);
    return store_close(scratch, err) && ok;
}

bool rerun_audit(db_t *db, const scenario_t *scenario, indicators_t *indicators,
                 differences_t *differences, err_t *err)
{
    store_t *store = store_create("a temporary file", STORE_SCRATCH, scenario, err);
    bool ok = store && rerun_journal(db, scenario, (rerun_options_t){indicators, store}, err);
    if (ok)
        differences_find(db, store_read(store), differences);
    return store_close(store, err) && ok && db_ok(db, nullptr);
}

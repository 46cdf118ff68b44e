#include "common/base/random.h"
#include "common/base/text.h"
#include "common/model/opening.h"
#include "server/book/preferences.h"
#include "server/exchange/state.h"

static bool check_mechanisms(const scenario_t *scenario, int32_t slot, err_t *err)
{
    const scenario_t rules = scenario_at(scenario, slot);
    bool ok = true;
    vec_each (level, &rules.levels) {
        ok &= mechanism_check(level->mechanism, &rules, err);
        if (!mechanism_check(level->fallback, &rules, err))
            ok = false;
        else if (mechanism_find(level->fallback.text)->rounds)
            ok = err_at(err, level->fallback.place,
                        "%s waits for answers, so it cannot be a fallback", level->fallback.text);
    }
    return ok;
}

static bool check_changes(const scenario_t *scenario, int32_t first, err_t *err)
{
    vec_each (change, &scenario->changes)
        if (change->slot >= first && !check_mechanisms(scenario, change->slot, err))
            return false;
    return true;
}

bool exchange_check(const scenario_t *scenario, err_t *err)
{
    bool ok = preferences_check(scenario, nullptr, err);
    ok &= check_mechanisms(scenario, -1, err) && check_changes(scenario, 0, err);
    ok &= rows_check(scenario, 0, err);
    return ok && grid_check_events(scenario, err);
}

bool exchange_check_change(const scenario_t *scenario, err_t *err)
{
    const change_t *change = vec_last(&scenario->changes);
    bool ok = preferences_check(scenario, change, err);
    ok &= rows_check(scenario, change->slot, err);
    return check_changes(scenario, change->slot, err) && ok;
}

exchange_t *exchange_new(const scenario_t *scenario, exchange_hooks_t hooks)
{
    exchange_t *exchange = mem_new(exchange_t, 1);
    exchange->scenario = scenario;
    exchange->in_force = scenario_at(scenario, -1);
    if (scenario->time.first_slots)
        exchange->in_force.time.slots = scenario->time.first_slots;
    exchange->rules = &exchange->in_force;
    exchange->hooks = hooks;
    exchange->sharing = mem_new(sharing_t, 1);
    exchange->now.slot = exchange->next_fee_seen = -1;
    areas_init_before(&exchange->areas, scenario, scenario->scheduled_changes);
    exchange->grid = grid_new(exchange->rules, &exchange->areas, exchange_relay, exchange);
    markets_add(exchange);
    timeline_init(exchange);
    digest_init(&exchange->digest);
    return exchange;
}

void exchange_free(exchange_t *exchange)
{
    if (!exchange)
        return;
    closure_free(exchange);
    outlook_free(exchange);
    vec_each (market, &exchange->markets) {
        queue_free(&market->queues[SIDE_BID]);
        queue_free(&market->queues[SIDE_OFFER]);
    }
    for (int level = 0; level < LIMIT_LEVELS; level++)
        vec_free(&exchange->areas_to_clear[level]);
    for (int i = 0; i < DELIVERIES; i++)
        vec_free(&exchange->deliveries[i].positions);
    vec_each (info, &exchange->participants)
        free(info->new_prefers);
    vec_free(&exchange->markets);
    vec_free(&exchange->participants);
    arena_free(&exchange->names);
    vec_free(&exchange->activities);
    vec_free(&exchange->orders);
    vec_free(&exchange->forwardings);
    vec_free(&exchange->crossings);
    vec_free(&exchange->due_changes);
    vec_free(&exchange->repriced);
    vec_each (peaks, &exchange->peaks)
        vec_free(peaks);
    vec_free(&exchange->peaks);
    vec_free(&exchange->late);
    sharing_free(exchange->sharing);
    free(exchange->sharing);
    grid_free(exchange->grid);
    areas_free(&exchange->areas);
    digest_free(&exchange->digest);
    free(exchange);
}

static bool submit_preferences(exchange_t *exchange, const command_t *command, err_t *why)
{
    if (strlen(command->prefers) > LIMIT_PREFERS_BYTES)
        return err_add(why, "preferences may take %d bytes at most", LIMIT_PREFERS_BYTES);
    if (text_printable_length(command->prefers) < 0)
        return err_add(why, "preferences must be printable UTF-8");
    if (!preferences_are_valid(command->prefers, exchange->rules, &exchange->areas, (place_t){},
                               why))
        return false;
    participant_info_t *info = &exchange->participants.at[command->participant];
    free(info->new_prefers);
    info->new_prefers = mem_text(command->prefers);
    return true;
}

static bool submit_to_grid(exchange_t *exchange, const command_t *command, err_t *why)
{
    if (!grid_submit(exchange->grid, command, exchange->now.slot + 1, why))
        return false;
    exchange->next_fee_seen = exchange->now.slot + 1;
    return true;
}

static const struct {
    bool (*submit)(exchange_t *exchange, const command_t *command, err_t *why);
    bool of_participant;
    bool in_snapshot; /* a snapshot has all of its effect, so resuming does not apply it again */
    bool after_end;   /* it may come when the run is over */
} commands[] = {
    [COMMAND_ORDERS] = {orders_submit, true, .in_snapshot = true},
    [COMMAND_READING] = {readings_submit, true, .in_snapshot = true},
    [COMMAND_ANNOUNCEMENT] = {outlook_submit, true, .in_snapshot = true},
    [COMMAND_ANSWER] = {closure_submit_answer, true, .in_snapshot = true},
    [COMMAND_PROPOSAL] = {closure_submit_proposal, false, .in_snapshot = true},
    [COMMAND_PREFERENCES] = {submit_preferences, true},
    [COMMAND_JOIN] = {membership_submit, false},
    [COMMAND_LEAVE] = {membership_submit, false},
    [COMMAND_FEE] = {submit_to_grid, false},
    [COMMAND_ISLAND] = {submit_to_grid, false},
    [COMMAND_CHANGE] = {timeline_submit, false},
    [COMMAND_ENDING] = {ending_submit, false, .after_end = true},
    [COMMAND_PRICES] = {corrections_submit_prices, false, .after_end = true},
    [COMMAND_OFFICIAL] = {official_submit, false, .in_snapshot = true, .after_end = true},
};

bool exchange_is_standing(command_type_t type)
{
    return !commands[type].in_snapshot;
}

/* Whether its sender is in the market in the slot of the command. For a slot that is settled, the
 * ledger knows who was there. */
static bool is_in_market(const exchange_t *exchange, const command_t *command, err_t *why)
{
    bool of_slot = command->type == COMMAND_ORDERS || command->type == COMMAND_READING ||
                   command->type == COMMAND_ANNOUNCEMENT;
    return !of_slot || command->slot < exchange->settled || command->slot > exchange->now.slot ||
           membership_has(exchange->activities.at[command->participant].membership,
                          command->slot) ||
           err_add(why, "it is not in the market in slot %d", command->slot);
}

verdict_t exchange_submit(exchange_t *exchange, const command_t *command, err_t *why)
{
    ASSERT(command->type < COUNT(commands));
    ASSERT(command->participant == NONE || command->participant < exchange->activities.n);
    bool of_participant = command->participant != NONE;
    if (of_participant && command->id &&
        command->id <= exchange->activities.at[command->participant].last_command)
        return VERDICT_REPEATED;

    if (of_participant != commands[command->type].of_participant) {
        err_add(why, of_participant ? "a participant cannot give this command"
                                    : "only a participant can give this command");
    } else if (of_participant && command->id == 0) {
        err_add(why, "a command needs an id of 1 or more");
    } else if (exchange->now.phase == PHASE_OVER && !commands[command->type].after_end) {
        err_add(why, "the run is over");
    } else if (is_in_market(exchange, command, why) &&
               commands[command->type].submit(exchange, command, why)) {
        if (of_participant)
            exchange->activities.at[command->participant].last_command = command->id;
        return VERDICT_ACCEPTED;
    }
    return VERDICT_REJECTED;
}

static void open_slot(exchange_t *exchange)
{
    const scenario_t *rules = exchange->rules;
    int32_t slot = exchange->now.slot + 1;
    exchange->now = (moment_t){PHASE_TRADING, slot, 0};
    exchange->opening = prices_opening(exchange, slot);
    if (exchange->opening.trading) {
        exchange->slot_seed = hash_pair((uint64_t)rules->seed, (uint64_t)slot);
        exchange->results = (results_t){};
        timeline_advance(exchange, slot, slot);
        markets_open_slot(exchange, slot);
        settlement_open_slot(exchange, slot);
        outlook_open_slot(exchange);
        prices_record_tariffs(exchange, slot);
    }
    exchange_emit(exchange, (event_t){EVENT_OPENING, NONE, .opening = &exchange->opening});
    exchange_emit(exchange, (event_t){.type = EVENT_TICK, .participant = NONE});
}

static bool is_last_slot(const exchange_t *exchange)
{
    return exchange->now.slot == exchange->rules->time.slots - 1 + READING_DELAY;
}

static void end_slot(exchange_t *exchange)
{
    exchange->now.phase = PHASE_BETWEEN;
    if (exchange->opening.trading) {
        orders_expire(exchange);
        digest_end_slot(&exchange->digest, exchange->opening.start);
        memcpy(exchange->results.digest, exchange->digest.value, DIGEST_BYTES);
        exchange_emit(exchange, (event_t){EVENT_RESULTS, NONE, .results = &exchange->results});
    }
    settlement_close_slot(exchange);
    if (is_last_slot(exchange)) {
        exchange->now.phase = PHASE_OVER;
        exchange_emit(exchange, (event_t){.type = EVENT_END, .participant = NONE});
    }
}

static bool all_is_read(exchange_t *exchange)
{
    const delivery_t *due = exchange_delivery(exchange, exchange->settled);
    return is_last_slot(exchange) && due->read == membership_count(exchange, exchange->settled);
}

static void take_late_readings(exchange_t *exchange)
{
    if (exchange->late.n)
        readings_take_late(exchange);
    exchange->reckoned_late = 0;
}

static void end_tick(exchange_t *exchange)
{
    int ticks = exchange->rules->time.ticks;
    take_late_readings(exchange);
    clearing_tick(exchange);
    exchange->now.tick = all_is_read(exchange) ? ticks : exchange->now.tick + 1;
    if (exchange->now.tick < ticks) {
        orders_forward(exchange);
        exchange_emit(exchange, (event_t){.type = EVENT_TICK, .participant = NONE});
        return;
    }
    exchange->now.phase = PHASE_CLOSING;
    closure_begin(exchange);
    if (closure_proceed(exchange))
        end_slot(exchange);
}

void exchange_step(exchange_t *exchange)
{
    ASSERT(exchange->now.phase != PHASE_OVER);
    if (exchange->now.phase == PHASE_BETWEEN)
        open_slot(exchange);
    else if (exchange->now.phase == PHASE_TRADING)
        end_tick(exchange);
    else if (closure_proceed(exchange))
        end_slot(exchange);
}

void exchange_give_up(exchange_t *exchange)
{
    ASSERT(exchange->now.phase == PHASE_CLOSING);
    exchange->out_of_time = true;
    exchange_step(exchange);
}

void exchange_skip(exchange_t *exchange)
{
    ASSERT(exchange->now.phase == PHASE_TRADING || exchange->now.phase == PHASE_CLOSING);
    take_late_readings(exchange);
    closure_free(exchange);
    for (int level = 0; level < LIMIT_LEVELS; level++) {
        vec_each (area, &exchange->areas_to_clear[level])
            exchange->markets.at[*area].needs_clearing = false;
        exchange->areas_to_clear[level].n = 0;
    }
    exchange->now.tick = exchange->rules->time.ticks;
    end_slot(exchange);
}

void exchange_show_orders(const exchange_t *exchange, uint32_t participant, event_fn *emit,
                          void *context)
{
    for (uint32_t i = exchange->activities.at[participant].last_order; i != NONE;
         i = exchange->orders.at[i].next)
        emit(context, &(event_t){EVENT_ORDER, participant, exchange->now.slot, exchange->now.tick,
                                 .order = &exchange->orders.at[i].state});
}

moment_t exchange_now(const exchange_t *exchange)
{
    return exchange->now;
}

const opening_t *exchange_opening(const exchange_t *exchange)
{
    return &exchange->opening;
}

opening_t exchange_opening_for(const exchange_t *exchange, uint32_t participant)
{
    opening_t own =
        opening_for(exchange->scenario, participant, exchange->now.slot, &exchange->opening);
    own.outlook = exchange_outlook_for(exchange, participant);
    return own;
}

uint64_t exchange_last_command(const exchange_t *exchange, uint32_t participant)
{
    return exchange->activities.at[participant].last_command;
}

const areas_t *exchange_areas(const exchange_t *exchange)
{
    return &exchange->areas;
}

grid_change_t exchange_area_terms(const exchange_t *exchange, uint32_t area)
{
    const scenario_t next = scenario_at(exchange->scenario, exchange->now.slot + 1);
    return grid_terms_under(exchange->grid, &next, area, exchange->now.slot + 1);
}

const scenario_t *exchange_rules(const exchange_t *exchange)
{
    return exchange->rules;
}

int32_t exchange_prices_used(const exchange_t *exchange, bool of_fees)
{
    int32_t last = of_fees ? MAX(exchange->now.slot, exchange->next_fee_seen) : exchange->now.slot;
    return MIN(last + 1, exchange->rules->time.slots);
}

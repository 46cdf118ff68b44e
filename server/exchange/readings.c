/* What becomes known of a slot after its delivery: an agent's reading, the grid operator's official
 * one, and prices that were missing. Entries are never changed, so for a settled slot each of these
 * posts the difference that it makes. */

#include "server/exchange/state.h"

/* A participant in a slot whose delivery has ended. */
typedef struct {
    int32_t slot;
    uint32_t participant;
    position_t position;
    reading_t reported; /* by its agent; the net is UNKNOWN if it has not */
    entry_t entry;      /* as it stands, or as it would be settled now */
} standing_t;

static bool find_standing(const exchange_t *exchange, int32_t slot, uint32_t participant,
                          standing_t *standing)
{
    *standing = (standing_t){slot, participant};
    if (slot >= exchange->settled) {
        if (!membership_has(exchange_membership(exchange, participant), slot))
            return false;
        const delivery_t *delivery = &exchange->deliveries[slot % DELIVERIES];
        standing->position = delivery->positions.at[participant];
        standing->reported =
            standing->position.read ? standing->position.reading : reading_unknown();
        standing->entry = settlement_entry(exchange, slot, participant, &standing->position);
        return true;
    }
    settled_t old;
    if (!exchange->hooks.recall ||
        !exchange->hooks.recall(exchange->hooks.context, slot, participant, &old))
        return false;
    standing->entry = old.sum;
    standing->reported = old.reported;
    standing->position = (position_t){
        .bought = old.sum.bought,
        .sold = old.sum.sold,
        .on_order = old.sum.meter - old.sum.bought + old.sum.sold, /* it counts only if unread */
        .market_cost = old.sum.market_cost,
        .islanded = old.sum.islanded,
        .read = old.sum.unread == 0,
        .official = old.official,
        .reading = old.reading,
    };
    return true;
}

/* Adds a position's reading to its participant's rating, or with a sign of -1 takes it
 * out again. */
static void rate(participant_info_t *info, const position_t *position, int sign)
{
    if (!position->read)
        return;
    info->sold += sign * position->sold;
    info->confirmed += sign * settlement_confirmed(position);
}

static entry_t difference(const entry_t *now, const entry_t *old)
{
    return (entry_t){
        .slot = now->slot,
        .account = now->account,
        .status = ENTRY_CORRECTION,
        .cost = now->cost - old->cost,
        .baseline_cost = now->baseline_cost - old->baseline_cost,
        .meter = now->meter - old->meter,
        .demand = now->demand - old->demand,
        .generation = now->generation - old->generation,
        .import = now->import - old->import,
        .export = now->export - old->export,
        .islanded = now->islanded,
        .confirmed = now->confirmed - old->confirmed,
        .unconfirmed = now->unconfirmed - old->unconfirmed,
        .unread = now->unread - old->unread,
    };
}

static entry_t effect_of(const exchange_t *exchange, const standing_t *standing,
                         const position_t *position)
{
    entry_t now = settlement_entry(exchange, standing->slot, standing->participant, position);
    return difference(&now, &standing->entry);
}

static void post_to_grid(exchange_t *exchange, int32_t slot, money_t income)
{
    settlement_post(
        exchange,
        &(entry_t){slot, ACCOUNT_GRID, exchange->corrections, ENTRY_CORRECTION, .cost = -income},
        NULL);
}

/* Gives an unsettled position its reading. */
static void note_reading(exchange_t *exchange, uint32_t participant, delivery_t *delivery,
                         const reading_t *reading)
{
    participant_info_t *info = &exchange->participants.at[participant];
    position_t *position = &delivery->positions.at[participant];
    delivery->read += !position->read;
    rate(info, position, -1);
    position->read = true;
    position->reading = *reading;
    rate(info, position, 1);
}

static position_t with_reading(const standing_t *standing, const reading_t *reading)
{
    position_t position = standing->position;
    position.read = true;
    position.reading = *reading;
    return position;
}

/* Gives a settled one its reading, under the latest number of a correction. */
static void correct(exchange_t *exchange, const standing_t *standing, const reading_t *reading)
{
    participant_info_t *info = &exchange->participants.at[standing->participant];
    position_t position = with_reading(standing, reading);
    rate(info, &standing->position, -1);
    rate(info, &position, 1);
    entry_t change = effect_of(exchange, standing, &position);
    change.posting = exchange->corrections;
    settlement_post(exchange, &change, reading);
    post_to_grid(exchange, change.slot, change.cost);
}

static bool is_within(energy_t value, energy_t least)
{
    return value == UNKNOWN || (value >= least && value <= ENERGY_MAX);
}

static bool is_sound(const reading_t *reading, err_t *why)
{
    return (is_within(reading->net, -ENERGY_MAX) && is_within(reading->baseline, -ENERGY_MAX) &&
            is_within(reading->demand, 0) && is_within(reading->generation, 0) &&
            is_within(reading->charge, 0) && is_within(reading->baseline_charge, 0) &&
            is_within(reading->ev_charge, 0) && is_within(reading->ev_baseline_charge, 0)) ||
           err_add(why,
                   "a reading's energies are at most %d kWh, and only the net and the baseline "
                   "may be negative",
                   LIMIT_ENERGY_KWH);
}

/* ---- Official readings ---- */

/* The official meter sees less than the agent does. So the agent's charges stay, and its demand and
 * its baseline move with the net. */
static reading_t outrank(const reading_t *official, const reading_t *reported)
{
    reading_t merged = *reported;
    energy_t more = reported->net == UNKNOWN ? 0 : official->net - reported->net;
    merged.net = official->net;
    if (merged.baseline != UNKNOWN)
        merged.baseline = CLAMP(merged.baseline + more, -ENERGY_MAX, ENERGY_MAX);
    if (merged.demand != UNKNOWN) {
        if (merged.generation != UNKNOWN)
            merged.generation = MIN(merged.generation + MAX(0, -merged.demand - more), ENERGY_MAX);
        merged.demand = CLAMP(merged.demand + more, 0, ENERGY_MAX);
    }
    if (official->demand != UNKNOWN)
        merged.demand = official->demand;
    if (official->generation != UNKNOWN)
        merged.generation = official->generation;
    return merged;
}

static bool is_same(const reading_t *a, const reading_t *b)
{
    return a->net == b->net && a->demand == b->demand && a->generation == b->generation;
}

/* False if the participant was not in the market then, or the slot is not delivered. */
static bool weigh(const exchange_t *exchange, int32_t slot, uint32_t participant,
                  const reading_t *official, standing_t *standing, reading_t *merged)
{
    if (slot < 0 || slot >= exchange_delivered(exchange) ||
        !find_standing(exchange, slot, participant, standing))
        return false;
    *merged = outrank(official, &standing->reported);
    return true;
}

int32_t exchange_delivered(const exchange_t *exchange)
{
    return CLAMP(exchange->now.slot - READING_DELAY + 1, 0, exchange->rules->time.slots);
}

bool exchange_weigh_official(const exchange_t *exchange, int32_t slot, uint32_t participant,
                             const reading_t *official, novelty_t *novelty, entry_t *effect)
{
    standing_t standing;
    reading_t merged;
    if (!weigh(exchange, slot, participant, official, &standing, &merged))
        return false;
    position_t position = with_reading(&standing, &merged);
    *novelty = !standing.position.official                    ? NOVELTY_FIRST
               : is_same(&merged, &standing.position.reading) ? NOVELTY_NONE
                                                              : NOVELTY_REVISED;
    *effect = effect_of(exchange, &standing, &position);
    return true;
}

bool exchange_check_official(const official_t *official, err_t *why)
{
    for (size_t i = 0; i < official->n; i++)
        if (!is_sound(&official->readings[i], why))
            return false;
    return true;
}

/* It takes the number of a correction even where it posts none, which dates it among them. */
static void take_official(exchange_t *exchange, int32_t slot, uint32_t participant,
                          const reading_t *official)
{
    standing_t standing;
    reading_t merged;
    if (!weigh(exchange, slot, participant, official, &standing, &merged))
        return;
    exchange_emit_of(
        exchange, slot,
        (event_t){EVENT_OFFICIAL, participant, .reading = {official, ++exchange->corrections}});
    if (slot >= exchange->settled) {
        note_reading(exchange, participant, exchange_delivery(exchange, slot), &merged);
        exchange_delivery(exchange, slot)->positions.at[participant].official = true;
    } else if (!standing.position.read || !is_same(&merged, &standing.position.reading)) {
        correct(exchange, &standing, &merged);
    }
}

bool readings_submit_official(exchange_t *exchange, const command_t *command, err_t *why)
{
    const official_t *official = command->official;
    uint32_t participant = map_get(&exchange->rules->participant_names, official->name);
    if (participant == NONE)
        return err_add(why, "this market has no participant '%s'", official->name);
    if (command->slot < 0 || command->slot >= LIMIT_SLOTS)
        return err_add(why, "the run has no slot %d", command->slot);
    if (!exchange_check_official(official, why))
        return false;
    for (size_t i = 0; i < official->n; i++)
        if (official->readings[i].net != UNKNOWN)
            take_official(exchange, command->slot + (int32_t)i, participant,
                          &official->readings[i]);
    return true;
}

/* ---- Agents' readings ---- */

bool readings_submit(exchange_t *exchange, const command_t *command, err_t *why)
{
    const reading_t *reading = command->reading;
    if (command->slot < 0 || command->slot >= exchange->rules->time.slots)
        return err_add(why, "the run has no slot %d", command->slot);
    if (command->slot > exchange->now.slot - READING_DELAY)
        return err_add(why, "the delivery of slot %d has not ended", command->slot);
    if (reading->net == UNKNOWN)
        return err_add(why, "a reading needs its net energy");
    if (!is_sound(reading, why))
        return false;

    if (command->slot >= exchange->settled) {
        delivery_t *delivery = exchange_delivery(exchange, command->slot);
        const position_t *position = &delivery->positions.at[command->participant];
        reading_t merged;
        if (position->official)
            merged = outrank(&position->reading, reading);
        note_reading(exchange, command->participant, delivery,
                     position->official ? &merged : reading);
        return true;
    }
    standing_t standing;
    if (!find_standing(exchange, command->slot, command->participant, &standing))
        return err_add(why, "slot %d is settled, and its ledger has no entry to correct",
                       command->slot);
    if (!standing.position.official) {
        exchange->corrections++;
        correct(exchange, &standing, reading);
    }
    return true;
}

/* ---- Prices ---- */

/* All are recalled before any is posted: a ledger that is resumed has the whole posting already. */
bool readings_submit_prices(exchange_t *exchange, const command_t *command, err_t *why)
{
    int32_t slot = command->prices->slot;
    if (!prices_note(exchange, command->prices, why))
        return false;
    VEC(entry_t) changes = {0};
    for (uint32_t i = 0; slot < exchange->settled && i < exchange->participants.n; i++) {
        standing_t standing;
        if (!find_standing(exchange, slot, i, &standing))
            continue;
        entry_t change = effect_of(exchange, &standing, &standing.position);
        if (change.cost || change.baseline_cost)
            vec_push(&changes, change);
    }
    exchange->corrections += changes.n > 0;
    money_t to_grid = 0;
    vec_each (change, &changes) {
        change->posting = exchange->corrections;
        to_grid += change->cost;
        settlement_post(exchange, change, NULL);
    }
    if (changes.n)
        post_to_grid(exchange, slot, to_grid);
    vec_free(&changes);
    return true;
}

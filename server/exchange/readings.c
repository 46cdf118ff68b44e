/* The readings that agents report, in time or late. */
#include "server/exchange/reckoning.h"

/* A late reading of a shared slot has every entry of that slot worked out again. Once a tick has
 * had so many, the other such readings wait for its end, where each slot is corrected once. It is
 * part of the rules. */
enum { ENTRIES_AT_ONCE = 10000 };

void readings_note(exchange_t *exchange, int32_t slot, uint32_t participant,
                   const reading_t *reading)
{
    delivery_t *delivery = exchange_delivery(exchange, slot);
    position_t *position = &delivery->positions.at[participant];
    const position_t before = *position;
    delivery->read += !position->read;
    position->read = true;
    position->reading = *reading;
    position_rate(exchange, participant, &before, position);
}

static bool is_within(energy_t value, energy_t least)
{
    return value == UNKNOWN || (value >= least && value <= ENERGY_MAX);
}

static bool is_whole(const heating_t *heating)
{
    const energy_t parts[] = {heating->delivered, heating->drawn, heating->pumped, heating->heater};
    bool ok = is_within(heating->charge, 0) && is_within(heating->baseline_charge, 0);
    for (size_t i = 0; i < COUNT(parts); i++)
        ok &= parts[i] >= 0 && parts[i] <= 2 * ENERGY_MAX;
    return ok;
}

bool readings_are_sound(const reading_t *reading, err_t *why)
{
    if (reading->heating.delivered != UNKNOWN && !is_whole(&reading->heating))
        return err_add(why, "a reading's heating needs its four energies, from 0 to %d kWh",
                       2 * LIMIT_ENERGY_KWH);
    if (reading->net != UNKNOWN && !is_within(reading->imported, MAX(0, reading->net)))
        return err_add(why, "a reading's import is from 0 to %d kWh, and not below its net",
                       LIMIT_ENERGY_KWH);
    return (is_within(reading->net, -ENERGY_MAX) && is_within(reading->baseline, -ENERGY_MAX) &&
            is_within(reading->demand, 0) && is_within(reading->generation, 0) &&
            is_within(reading->charge, 0) && is_within(reading->baseline_charge, 0) &&
            is_within(reading->ev_charge, 0) && is_within(reading->ev_baseline_charge, 0)) ||
           err_add(why,
                   "a reading's energies are at most %d kWh, and only the net and the baseline "
                   "may be negative",
                   LIMIT_ENERGY_KWH);
}

/* What a meter has both drawn and fed in was demand and generation, even if its agent saw none. */
static void cover_registers(reading_t *reading)
{
    if (reading->demand == UNKNOWN || reading->generation == UNKNOWN)
        return;
    energy_t imported = reading_imported(reading);
    energy_t exported = reading_exported(reading);
    energy_t lack = MAX(imported - reading->demand, exported - reading->generation);
    lack = CLAMP(lack, 0, MIN(imported, exported));
    reading->demand = MIN(reading->demand + lack, ENERGY_MAX);
    reading->generation = MIN(reading->generation + lack, ENERGY_MAX);
}

/* The official meter sees less than the agent does. So the agent's charges stay, and its demand and
 * its baseline move with the net. */
reading_t readings_outrank(const reading_t *official, const reading_t *reported)
{
    reading_t merged = *reported;
    energy_t more = reported->net == UNKNOWN ? 0 : official->net - reported->net;
    merged.net = official->net;
    merged.imported = official->imported;
    if (merged.baseline != UNKNOWN)
        merged.baseline = CLAMP(merged.baseline + more, -ENERGY_MAX, ENERGY_MAX);
    if (merged.demand != UNKNOWN) {
        if (merged.generation != UNKNOWN)
            merged.generation = MIN(merged.generation + MAX(0, -merged.demand - more), ENERGY_MAX);
        merged.demand = CLAMP(merged.demand + more, 0, ENERGY_MAX);
    }
    cover_registers(&merged);
    if (official->demand != UNKNOWN)
        merged.demand = official->demand;
    if (official->generation != UNKNOWN)
        merged.generation = official->generation;
    return merged;
}

static int compare_late(const void *left, const void *right)
{
    const late_reading_t *a = left;
    const late_reading_t *b = right;
    return a->slot != b->slot ? COMPARE(a->slot, b->slot)
           : a->revision.participant != b->revision.participant
               ? COMPARE(a->revision.participant, b->revision.participant)
               : COMPARE(a->command, b->command);
}

void readings_take_late(exchange_t *exchange)
{
    vec_sort(&exchange->late, compare_late);
    revisions_t revisions = {};
    vec_each (late, &exchange->late) {
        bool ends_slot = late == vec_last(&exchange->late) || late[1].slot != late->slot;
        if (ends_slot || late[1].revision.participant != late->revision.participant)
            vec_push(&revisions, late->revision);
        if (ends_slot) {
            corrections_make(exchange, late->slot, &revisions);
            revisions.n = 0;
        }
    }
    vec_free(&revisions);
    vec_free(&exchange->late);
}

static bool submit_late(exchange_t *exchange, const command_t *command, err_t *why)
{
    standing_t standing;
    if (!standing_find(exchange, command->slot, command->participant, &standing))
        return err_add(why, "slot %d is settled, and its ledger has no entry to correct",
                       command->slot);
    if (standing.position.official)
        return true;
    vec_push(
        &exchange->late,
        (late_reading_t){command->slot, command->id, {command->participant, *command->reading}});
    if (exchange->now.phase == PHASE_TRADING && reckoning_is_shared(exchange, command->slot)) {
        if (exchange->reckoned_late >= ENTRIES_AT_ONCE)
            return true;
        exchange->reckoned_late += exchange->participants.n;
    }
    readings_take_late(exchange);
    return true;
}

bool readings_submit(exchange_t *exchange, const command_t *command, err_t *why)
{
    const reading_t *reading = command->reading;
    if (command->slot < 0 || command->slot >= exchange->rules->time.slots)
        return err_add(why, "the run has no slot %d", command->slot);
    if (command->slot > exchange->now.slot - READING_DELAY)
        return err_add(why, "the delivery of slot %d has not ended", command->slot);
    if (reading->net == UNKNOWN)
        return err_add(why, "a reading needs its net energy");
    if (!readings_are_sound(reading, why))
        return false;
    if (command->slot < exchange->settled)
        return submit_late(exchange, command, why);
    const position_t *position =
        &exchange_delivery(exchange, command->slot)->positions.at[command->participant];
    reading_t merged =
        position->official ? readings_outrank(&position->reading, reading) : *reading;
    readings_note(exchange, command->slot, command->participant, &merged);
    return true;
}

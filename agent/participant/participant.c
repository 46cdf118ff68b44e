#include "agent/participant/participant.h"

#include "agent/participant/ahead.h"
#include "agent/participant/metered.h"
#include "agent/participant/needs.h"
#include "agent/participant/rows.h"
#include "common/base/random.h"
#include "common/model/foresight.h"

static bool check_energies(const scenario_t *scenario, const participant_spec_t *spec,
                           const energy_profile_t *energies, const char *key, err_t *err)
{
    const profile_t *profiles[] = {&energies->real, &energies->forecast};
    for (size_t i = 0; i < COUNT(profiles); i++) {
        int32_t end = profiles[i]->values ? MIN(profiles[i]->end, scenario->time.slots) : 1;
        for (int32_t slot = profiles[i]->first; profiles[i]->given && slot < end; slot++) {
            /* A quarter, so that all that it draws and feeds still fit an order. */
            if (profile_covers(profiles[i], slot) &&
                (double)llabs(profile_at(profiles[i], slot)) * energies->scale * 4 >
                    (double)ENERGY_MAX)
                return err_at(
                    err, spec->place, "%s: %s is above %d kWh in the slot at %s", spec->name, key,
                    LIMIT_ENERGY_KWH / 4,
                    calendar_format(&scenario->time.zone, timing_slot_start(&scenario->time, slot))
                        .text);
        }
    }
    return true;
}

static bool check_row(const scenario_t *scenario, const participant_spec_t *spec, err_t *err)
{
    bool ok = strategy_check(scenario, spec, err);
    ok &= check_energies(scenario, spec, &spec->load, "load", err);
    ok &= check_energies(scenario, spec, &spec->pv, "pv", err);
    ok &= check_energies(scenario, spec, &spec->wind, "wind", err);
    ok &= check_energies(scenario, spec, &spec->heat, "heat", err);
    ok &= devices_check(scenario, spec, err);
    return ok;
}

bool participant_check(const scenario_t *scenario, const participant_spec_t *spec, err_t *err)
{
    participant_each_row (row, spec)
        if (!check_row(scenario, row, err))
            return false;
    return true;
}

bool participant_looks_ahead(const participant_t *participant)
{
    participant_each_row (row, participant->rows)
        if (row->demand_returns || (row->control == CONTROL_LOOKAHEAD && row->devices) ||
            strategy_find(row->strategy.text)->split)
            return true;
    return false;
}

void participant_init(participant_t *participant, const scenario_t *scenario, uint32_t index)
{
    const participant_spec_t *spec = &scenario->participants.at[index];
    *participant = (participant_t){
        .bidding = {.scenario = scenario,
                    .update_ms = spec->update_ms,
                    .slot = -1,
                    .spec = spec,
                    .seed = hash_pair(hash_text(spec->name), (uint64_t)scenario->seed)},
        .index = index,
        .rows = spec,
        .strategy = strategy_find(spec->strategy.text),
        .wake = WAKE_NEVER,
        .devices = devices_new(scenario, spec, 0),
        .baseline_devices = devices_new(scenario, spec, 0),
    };
}

void participant_hand_over(participant_t *participant)
{
    participant->strategy = &external_strategy;
    participant->is_handed_over = true;
}

void participant_free(participant_t *participant)
{
    free(participant->bidding.memory);
    err_clear(&participant->bidding.warnings);
    vec_free(&participant->bidding.orders);
    vec_free(&participant->readings);
    devices_free(&participant->devices);
    devices_free(&participant->baseline_devices);
    ahead_free(participant->ahead);
}

static bool has_slot(const participant_t *participant)
{
    return participant->bidding.slot >= 0 && !participant->rests;
}

/* Where keys alone settle, such a row stands for a meter whose official readings are to come. A
 * reading of zero would hide that they have not. */
static bool is_only_a_name(const participant_spec_t *spec)
{
    return !spec->load.real.given && !spec->pv.real.given && !spec->wind.real.given &&
           !spec->devices;
}

/* Where its series have no values, it has nothing to trade or to report, unless it has a real
 * meter.
 */
static void begin_slot(participant_t *participant, bool is_open, bool only_shares)
{
    bidding_t *bidding = &participant->bidding;
    rows_follow(participant, bidding->slot);
    const timing_t *time = &bidding->scenario->time;
    bool lacks_values =
        !participant->meter && !participant_has_values(bidding->spec, bidding->slot);
    bool is_beyond = bidding->slot >= time->slots + READING_DELAY;
    if (lacks_values && is_open && !participant->has_warned && !bidding->spec->unlisted)
        err_add(&bidding->warnings,
                "%s has no load or generation for %s, so it neither trades nor reports until its "
                "series go on",
                bidding->spec->name,
                calendar_format(&time->zone, timing_slot_start(time, bidding->slot)).text);
    participant->has_warned = lacks_values && (is_open || participant->has_warned);
    bool awaits_official = only_shares && !participant->meter && is_only_a_name(bidding->spec);
    participant->rests = lacks_values || is_beyond || awaits_official;
}

static device_flows_t flows_of(const participant_t *participant, bool baseline)
{
    energy_t flow = baseline ? participant->baseline_flow : participant->flow;
    if (ahead_is_on(participant))
        return choices_share_out(ahead_choices(participant, baseline), flow);
    return devices_share_out(baseline ? &participant->baseline_devices : &participant->devices,
                             flow);
}

/* Ends the planned slot: the devices follow their plans, and the meter reads what really was. */
static void deliver(participant_t *participant)
{
    const participant_spec_t *spec = participant->bidding.spec;
    int32_t slot = participant->bidding.slot;
    strategy_move_fn *move = participant->meter ? nullptr : participant->strategy->move;
    energy_t moved = move ? move(&participant->bidding) : 0;
    participant->bidding.moved += moved;
    energy_t load = energy_real(&spec->load, slot) + moved;
    energy_t generation = energy_real(&spec->pv, slot) + energy_real(&spec->wind, slot);

    reading_t reading = reading_unknown();
    drawn_t drawn = {}, baseline = {};
    if (spec->devices) {
        drawn = devices_apply(&participant->devices, flows_of(participant, false));
        baseline = devices_apply(&participant->baseline_devices, flows_of(participant, true));
        devices_report(&participant->devices, false, &reading);
        devices_report(&participant->baseline_devices, true, &reading);
    }
    reading.net = load - generation + drawn.all;
    /* An inverter's night-time draw shows as negative generation, and is demand. */
    reading.demand = MAX(0, load) + MAX(0, -generation) + drawn.consumed;
    reading.generation = MAX(0, generation) + MAX(0, -load);
    reading.baseline = load - moved - generation + baseline.all;
    reading.moved = move ? participant->bidding.moved : UNKNOWN;
    if (spec->devices && !participant->meter)
        ahead_note_peaks(participant, slot, &reading);
    vec_push(&participant->readings, (due_reading_t){slot, reading});
    if (participant->meter)
        metered_await_reading(participant, drawn);
}

/* Begins a slot, and sets the flow with which the devices take a surplus or cover a deficit. They
 * give nothing that costs more to buy back than it saves now. Returns the surplus that is left. */
static energy_t serve_own_house(const bidding_t *bidding, devices_t *devices, energy_t surplus,
                                energy_t *flow)
{
    devices_begin(devices, bidding->slot);
    flexibility_t flexibility = devices_flexibility(devices);
    if (bidding->spec->demand_returns) {
        debt_t debt = devices_debt(devices, bidding->slot, 0);
        if (debt.price > scenario_import_price(bidding->scenario, bidding->spec, bidding->slot))
            flexibility.can_give -= debt.energy;
    }
    *flow = flexibility_clamp(flexibility, surplus - flexibility.due);
    return surplus - flexibility.due - *flow;
}

static void note_measured_peaks(participant_t *participant)
{
    vec_each (due, &participant->readings)
        ahead_note_peaks(participant, due->slot, &due->reading);
}

/* Lets the devices serve their own house first. Returns the surplus that is left. */
static energy_t plan_own_use(participant_t *participant, const opening_t *opening, bool is_open)
{
    const participant_spec_t *spec = participant->bidding.spec;
    int32_t slot = participant->bidding.slot;
    energy_t surplus = -foresight_net(spec, slot, slot);
    if (participant->meter) {
        surplus = participant->expected_surplus = metered_surplus(participant, surplus);
        note_measured_peaks(participant);
    }
    if (ahead_is_on(participant))
        return ahead_plan(participant, opening, is_open, surplus);
    if (!spec->devices)
        return surplus;
    serve_own_house(&participant->bidding, &participant->baseline_devices, surplus,
                    &participant->baseline_flow);
    return serve_own_house(&participant->bidding, &participant->devices, surplus,
                           &participant->flow);
}

/* Slots that it missed pass without trades. */
static void open_slot(participant_t *participant, int32_t slot, const opening_t *opening)
{
    while (participant->bidding.slot < slot) {
        if (has_slot(participant) && !participant->delivered)
            deliver(participant);
        participant->delivered = participant->reported = false;
        participant->bidding.slot++;
        participant->bidding.orders.n = 0;
        participant->wake = 0;
        begin_slot(participant, participant->bidding.slot == slot && opening->trading,
                   opening->only_shares);
        if (!has_slot(participant))
            continue;
        bool is_open = participant->bidding.slot == slot;
        energy_t surplus = plan_own_use(participant, opening, is_open);
        if (is_open && opening->trading && !opening->only_shares)
            needs_plan_orders(participant, opening, surplus);
    }
}

void participant_count_fill(participant_t *participant, side_t side, kind_t kind, energy_t energy)
{
    if (kind == KIND_STORAGE)
        participant->flow += side == SIDE_BID ? energy : -energy;
}

static void take_fill(participant_t *participant, const fill_t *fill)
{
    if (fill->ref >= participant->bidding.orders.n)
        return;
    planned_order_t *filled = &participant->bidding.orders.at[fill->ref];
    energy_t news = MAX(0, fill->filled - filled->filled); /* so a fill told twice counts once */
    filled->filled += news;
    participant_count_fill(participant, filled->side, filled->kind, news);
}

void participant_observe(participant_t *participant, const event_t *event)
{
    if (event->type == EVENT_OPENING)
        open_slot(participant, event->slot, event->opening);
    else if (event->type == EVENT_FILL && event->slot == participant->bidding.slot)
        take_fill(participant, event->fill);
}

static command_t next_command(participant_t *participant, command_type_t type, int32_t slot)
{
    return (command_t){type, participant->index, ++participant->last_command, slot};
}

static void report(participant_t *participant, command_fn *send, void *context)
{
    if (participant->meter) {
        metered_collect_readings(participant);
        note_measured_peaks(participant);
    }
    size_t kept = 0;
    vec_each (due, &participant->readings) {
        if (due->slot > participant->bidding.slot - READING_DELAY) {
            participant->readings.at[kept++] = *due;
            continue;
        }
        command_t command = next_command(participant, COMMAND_READING, due->slot);
        command.reading = &due->reading;
        send(context, &command);
    }
    participant->readings.n = kept;
    participant->reported = true;
}

static void announce(participant_t *participant, command_fn *send, void *context)
{
    announcement_t announcement;
    if (!ahead_take_announcement(participant, &announcement))
        return;
    command_t command = next_command(participant, COMMAND_ANNOUNCEMENT, participant->bidding.slot);
    command.announcement = &announcement;
    send(context, &command);
}

/* Collects the open orders whose limits have changed. A bid stays below the participant's own
 * offers, whatever the ranges say, since the exchange would reject the whole command otherwise. */
static size_t collect_changes(participant_t *participant, order_change_t *changes, bool *any_open)
{
    price_t lowest_offer = PRICE_MAX + 1;
    vec_each (planned, &participant->bidding.orders)
        if (planned->side == SIDE_OFFER && planned->filled < planned->energy)
            lowest_offer = MIN(lowest_offer, planned->limit);

    size_t count = 0;
    for (uint32_t ref = 0; ref < participant->bidding.orders.n; ref++) {
        planned_order_t *planned = &participant->bidding.orders.at[ref];
        if (planned->filled >= planned->energy)
            continue;
        *any_open = true;
        price_t limit =
            planned->side == SIDE_BID ? MIN(planned->limit, lowest_offer - 1) : planned->limit;
        if (limit != planned->sent_limit)
            changes[count++] = (order_change_t){
                ref, planned->side, planned->kind, planned->energy, limit, planned->curve};
        planned->sent_limit = limit;
    }
    return count;
}

void participant_act(participant_t *participant, int tick, command_fn *send, void *context)
{
    if (participant->meter || !participant->reported) {
        report(participant, send, context);
        announce(participant, send, context);
    }
    if (!participant->strategy->price) {
        participant->wake = participant->meter ? tick + 1 : WAKE_NEVER;
        return;
    }
    ASSERT(participant->bidding.orders.n <= LIMIT_OPEN_ORDERS);
    int wake = participant->strategy->price(&participant->bidding, tick);
    ASSERT(wake > tick);

    order_change_t changes[LIMIT_OPEN_ORDERS];
    bool any_open = false;
    size_t count = collect_changes(participant, changes, &any_open);
    participant->wake =
        any_open && wake < participant->bidding.scenario->time.ticks ? wake : WAKE_NEVER;
    if (participant->meter) /* a reading may come at any time */
        participant->wake = tick + 1;
    if (count) {
        command_t command = next_command(participant, COMMAND_ORDERS, participant->bidding.slot);
        command.orders.at = changes;
        command.orders.n = count;
        send(context, &command);
    }
}

void participant_reply(participant_t *participant, const event_t *event, replies_t *replies)
{
    if (event->slot != participant->bidding.slot ||
        event->signal->ref >= participant->bidding.orders.n)
        return;
    curve_t curve = curve_of(&participant->bidding.orders.at[event->signal->ref]);
    replies_add(replies, &curve, event, participant->index, ++participant->last_command);
}

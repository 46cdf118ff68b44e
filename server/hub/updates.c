#include "server/hub/updates.h"

#include "server/hub/own_prices.h"
#include "server/hub/row_values.h"

/* A strategy plans the whole of a day, and a restarted agent lives some slots again. */
enum { DAYS_BEHIND = 2 };
enum { MOST_UNAWARE = 20 };

struct updates {
    updates_config_t config;
    row_values_t *values;
    /* As the peers were last told. */
    const level_t *levels; /* which stand for their terms */
    int32_t slots;
    uint64_t prices;
    int32_t slot, outlook_slot;
};

updates_t *updates_new(updates_config_t config)
{
    updates_t *updates = mem_new(updates_t, 1);
    *updates = (updates_t){config, row_values_new(config.scenario), config.scenario->levels.at,
                           config.scenario->time.slots};
    return updates;
}

void updates_free(updates_t *updates)
{
    row_values_free(updates->values);
    free(updates);
}

Lem__Market *updates_market(const updates_t *updates, arena_t *arena)
{
    const scenario_t *rules = exchange_rules(updates->config.exchange);
    int32_t slot = CLAMP(exchange_now(updates->config.exchange).slot, 0, rules->time.slots - 1);
    Lem__Market *market = wire_new(arena, Lem__Market, lem__market);
    market->name = arena_text(arena, rules->name);
    market->currency = arena_text(arena, rules->currency);
    market->zone = arena_text(arena, rules->time.zone_name);
    wire_set(market, start, rules->time.start);
    wire_set(market, slots, (uint32_t)rules->time.slots);
    wire_set(market, slot_ms, (uint32_t)rules->time.slot_ms);
    wire_set(market, tick_ms, (uint32_t)rules->time.tick_ms);
    wire_set(market, lockstep, updates->config.lockstep);
    wire_set(market, forward_after, (uint32_t)rules->forward_after);
    wire_set(market, vat, (uint32_t)rules->grid.vat);
    wire_set(market, metering_fee, profile_at(&rules->grid.metering_fee, slot));
    if (scenario_sharers(updates->config.scenario))
        wire_set(market, sharers, (uint32_t)scenario_sharers(updates->config.scenario));
    market->levels = arena_new(arena, Lem__Level *, rules->levels.n);
    vec_each (level, &rules->levels) {
        Lem__Level *message = market->levels[market->n_levels++] =
            wire_new(arena, Lem__Level, lem__level);
        message->name = arena_text(arena, level->name.text);
        message->mechanism = arena_text(arena, level->mechanism.text);
        wire_set(message, fee, profile_at(&level->fee, slot));
    }
    return market;
}

Lem__Outlook *updates_outlook(const updates_t *updates, uint32_t participant, int32_t first,
                              arena_t *arena)
{
    const scenario_t *scenario = updates->config.scenario;
    const timing_t *time = &scenario->time;
    int32_t now = CLAMP(exchange_now(updates->config.exchange).slot, 0, time->slots - 1);
    int32_t end = MIN(time->slots, now + price_feed_slots_ahead(time));
    first = CLAMP(first, now - LIMIT_RESTORED_SLOTS, now);
    first = MAX(0, first - MIN(timing_slots_in(time, DAYS_BEHIND), price_feed_slots_ahead(time)));

    Lem__Outlook *outlook = own_prices_outlook(scenario, participant, first, end, arena);
    const price_feed_t *feed = updates->config.feed;
    wire_set(outlook, known_until_slot,
             feed ? price_feed_known_until(feed, now, end, false, nullptr) : end);
    return outlook;
}

Lem__Rows *updates_rows(updates_t *updates, uint32_t participant, arena_t *arena)
{
    return row_values_describe(updates->values, participant,
                               exchange_now(updates->config.exchange).slot, arena);
}

static Lem__DaemonMessage *new_event(const updates_t *updates, Lem__Event__BodyCase kind,
                                     arena_t *arena)
{
    Lem__DaemonMessage *message = wire_new(arena, Lem__DaemonMessage, lem__daemon_message);
    message->body_case = LEM__DAEMON_MESSAGE__BODY_EVENT;
    message->event = wire_new(arena, Lem__Event, lem__event);
    message->event->body_case = kind;
    moment_t now = exchange_now(updates->config.exchange);
    wire_set(message->event, slot, now.slot);
    wire_set(message->event, tick, (uint32_t)now.tick);
    return message;
}

static void tell_outlook(const updates_t *updates, peer_t *peer, uint32_t participant,
                         uint32_t seat)
{
    Lem__DaemonMessage *message = new_event(updates, LEM__EVENT__BODY_OUTLOOK, peer_arena(peer));
    if (seat != NONE)
        wire_set(message->event, seat, seat);
    message->event->outlook = updates_outlook(updates, participant, LIMIT_SLOTS, peer_arena(peer));
    peer_send(peer, message);
}

/* Tells each seat its own, unless one outlook serves them all; then it returns false. */
static bool tell_outlooks_apart(const updates_t *updates, peer_t *peer)
{
    const indices_t *participants = seats_of(updates->config.seats, peer);
    if (own_prices_are_alike(updates->config.scenario, participants))
        return false;
    for (uint32_t seat = 0; seat < participants->n; seat++)
        tell_outlook(updates, peer, participants->at[seat], seat);
    return true;
}

void updates_follow_welcome(const updates_t *updates, peer_t *peer)
{
    if (peer_wishes(peer).updates)
        tell_outlooks_apart(updates, peer);
}

static bool names_a_tariff(const participant_spec_t *spec)
{
    participant_each_row (row, spec)
        if (row->tariff.text)
            return true;
    return false;
}

/* False if the usual outlook is the peer's, which is worked out once for all of those. */
static bool tell_own_outlook(const updates_t *updates, peer_t *peer)
{
    const indices_t *participants = seats_of(updates->config.seats, peer);
    if (tell_outlooks_apart(updates, peer))
        return true;
    if (participants->n == 0 ||
        !names_a_tariff(&updates->config.scenario->participants.at[participants->at[0]]))
        return false;
    tell_outlook(updates, peer, participants->at[0], NONE);
    return true;
}

static void tell_all(const updates_t *updates, Lem__Event__BodyCase kind)
{
    arena_t arena = {};
    Lem__DaemonMessage *message = new_event(updates, kind, &arena);
    if (kind == LEM__EVENT__BODY_MARKET)
        message->event->market = updates_market(updates, &arena);
    else
        message->event->outlook = updates_outlook(updates, NONE, LIMIT_SLOTS, &arena);
    for (size_t i = 0; i < peers_count(updates->config.peers); i++) {
        peer_t *peer = peers_at(updates->config.peers, i);
        if (!peer_wishes(peer).updates || peer_is_closing(peer))
            continue;
        if (kind == LEM__EVENT__BODY_MARKET || !tell_own_outlook(updates, peer))
            peer_send(peer, message);
        peers_set_urgent(updates->config.peers);
    }
    arena_free(&arena);
}

/* The new row may be the first that looks ahead, or have another tariff, so the prices follow it.
 */
static void tell_rows(updates_t *updates, uint32_t participant)
{
    peer_t *peer = seats_holder(updates->config.seats, participant);
    if (!peer || !peer_wishes(peer).updates)
        return;
    Lem__DaemonMessage *message = new_event(updates, LEM__EVENT__BODY_ROWS, peer_arena(peer));
    uint32_t seat = seats_number(updates->config.seats, participant);
    wire_set(message->event, seat, seat);
    if ((message->event->rows = updates_rows(updates, participant, peer_arena(peer))))
        peer_send(peer, message);
    tell_outlook(updates, peer, participant, seat);
}

void updates_find_unaware(const updates_t *updates, const change_t *change, bool is_longer,
                          texts_t *names)
{
    for (size_t i = 0; i < (is_longer ? change->listed_before : change->rows.n); i++) {
        uint32_t participant = is_longer ? (uint32_t)i : change->rows.at[i].participant;
        const peer_t *peer = participant < change->listed_before
                                 ? seats_holder(updates->config.seats, participant)
                                 : nullptr;
        if (peer && !peer_wishes(peer).updates && names->n < MOST_UNAWARE)
            vec_push(names, updates->config.scenario->participants.at[participant].name);
    }
}

void updates_tell_of_change(updates_t *updates, const change_t *change)
{
    row_values_forget(updates->values);
    vec_each (touched, &change->rows)
        tell_rows(updates, touched->participant);
}

void updates_tell(updates_t *updates)
{
    const scenario_t *scenario = updates->config.scenario;
    const scenario_t *rules = exchange_rules(updates->config.exchange);
    int32_t slot = exchange_now(updates->config.exchange).slot;
    uint64_t prices = updates->config.feed ? price_feed_version(updates->config.feed) : 0;
    int32_t day = MIN(timing_slots_in(&rules->time, 1), price_feed_slots_ahead(&rules->time) / 8);
    bool is_due = slot >= updates->outlook_slot + MAX(1, day);
    if (rules->levels.at != updates->levels || rules->time.slots != updates->slots)
        tell_all(updates, LEM__EVENT__BODY_MARKET);
    if (is_due || prices != updates->prices)
        tell_all(updates, LEM__EVENT__BODY_OUTLOOK);
    updates->levels = rules->levels.at;
    updates->slots = rules->time.slots;
    updates->prices = prices;
    if (is_due)
        updates->outlook_slot = slot;
    bool is_new_slot = slot != updates->slot;
    updates->slot = slot;
    if (!is_new_slot || !row_values_are_stale(updates->values, slot))
        return;
    row_values_forget(updates->values);
    for (uint32_t i = 0; i < scenario->participants.n; i++)
        if (scenario->participants.at[i].next)
            tell_rows(updates, i);
}

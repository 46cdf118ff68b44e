#include "server/hub/hub.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "server/hub/admission.h"
#include "server/hub/await_external.h"
#include "server/hub/commands.h"
#include "server/hub/commits.h"
#include "server/hub/control.h"
#include "server/hub/inbox.h"
#include "server/hub/own_prices.h"
#include "server/hub/roles.h"
#include "server/hub/welcome.h"
#include "server/hub/welcome_quota.h"

/* A hub that is behind its clock still listens after this many steps. */
enum { STEPS_AT_ONCE = 256 };

/* How often the watch is looked at for the log, beside the end of each slot. */
enum { WATCH_MS = 1000 };

/* If the run ended just before a crash, agents have this long to come and hear of it. It is above
 * their longest wait between attempts. */
enum { FAREWELL_MS = 15 * 1000 };

struct hub {
    hub_config_t config;
    exchange_t *exchange;
    peers_t *peers;
    inbox_t *inbox;
    seats_t *seats;
    signals_t *signals;
    matchers_t *matchers;
    market_clock_t *clock;
    commits_t *commits;
    control_t *control;
    updates_t *updates;
    officials_t *officials;
    watch_t *watch;
    int64_t next_watch_ms;
    await_external_t await_external;
    welcome_quota_t welcome_quota;
    int64_t polled_ms;   /* the time of the last poll */
    bool resuming;       /* the events that come are old */
    int64_t farewell_ms; /* if not 0: until when a run that had ended waits to say so */
    arena_t received;    /* holds the message in hand */
};

/* ---- Events ---- */

static void route(hub_t *hub, const event_t *event)
{
    if (event->type == EVENT_TICK)
        seats_call_all(hub->seats);
    else if (event->participant != NONE)
        seats_tell(hub->seats, event);
    else if (event->type == EVENT_OPENING)
        own_prices_open_all(hub->peers, hub->seats, hub->exchange);
    else if (event->type == EVENT_RESULTS || event->type == EVENT_END)
        peers_broadcast(hub->peers, event);
}

static void on_event(void *context, const event_t *event)
{
    hub_t *hub = context;
    store_event(hub->config.store, event);
    if (event->type == EVENT_OPENING && !hub->resuming)
        updates_tell(hub->updates);
    route(hub, event);
    if (event->type == EVENT_RESULTS)
        commits_note_closed(hub->commits, event->slot + 1);
    if (hub->resuming)
        return;
    if (event->type == EVENT_NOTICE)
        log_warning("%s", event->notice);
    if (hub->config.observe)
        hub->config.observe(hub->config.context, event);
}

static bool recall(void *context, int32_t slot, uint32_t participant, settled_t *settled)
{
    return store_recall(((hub_t *)context)->config.store, slot, participant, settled);
}

static void expect(void *context, int32_t slot)
{
    store_expect(((hub_t *)context)->config.store, slot);
}

/* ---- Beginning and end ---- */

hub_t *hub_new(hub_config_t config, int64_t now_ms)
{
    const scenario_t *scenario = config.scenario;
    hub_t *hub = mem_new(hub_t, 1);
    hub->config = config;
    hub->polled_ms = now_ms;
    hub->exchange = exchange_new(
        scenario,
        (exchange_hooks_t){.emit = on_event, .recall = recall, .expect = expect, .context = hub});
    hub->peers = peers_new();
    hub->inbox = inbox_new();
    hub->seats = seats_new(scenario, hub->exchange);
    hub->signals = signals_new(scenario, hub->exchange, hub->seats);
    hub->matchers = matchers_new(scenario, hub->exchange, config.store, hub->peers);
    hub->clock = clock_new((clock_config_t){config.pace, &scenario->time, config.unix_offset_ms,
                                            config.await_external},
                           now_ms);
    hub->commits = commits_new(config.store, hub->peers);
    hub->updates = updates_new((updates_config_t){scenario, hub->exchange, config.feed, hub->peers,
                                                  hub->seats, config.pace.kind == PACE_LOCKSTEP});
    hub->officials = officials_new(scenario, hub->exchange, config.store);
    hub->watch = watch_new(
        (watch_config_t){scenario, hub->exchange, config.feed, hub->peers, config.db_path});
    hub->control = control_new((control_config_t){scenario, hub->exchange, hub->peers, hub->seats,
                                                  hub->clock, config.db_path, hub->watch});
    hub->await_external.for_participants = config.await_external;
    return hub;
}

bool hub_resume(hub_t *hub, int64_t now_ms, err_t *err)
{
    store_t *store = hub->config.store;
    price_feed_t *feed = hub->config.feed;
    hub->resuming = true;
    bool ok = (!feed || price_feed_restore(feed, store, hub->exchange, hub->config.strict, err)) &&
              store_resume(store, hub->exchange, err);
    hub->resuming = false;
    if (ok && feed)
        price_feed_poll(feed, now_ms); /* which may take a finished run up again */
    moment_t now = hub_now(hub);
    if (!ok || !clock_resume(hub->clock, store_clock(store), now, now_ms, err))
        return false;
    watch_resume(hub->watch, store);

    /* The old ticks have called every seat, but none owes a Done for a tick that has ended. */
    if (now.phase == PHASE_CLOSING || now.phase == PHASE_BETWEEN)
        for (uint32_t i = 0; i < hub->config.scenario->participants.n; i++)
            seats_excuse(hub->seats, i);
    if (now.phase == PHASE_OVER && !store_is_dismissed(store))
        hub->farewell_ms = now_ms + MIN(FAREWELL_MS, hub->config.pace.patience_ms);
    return true;
}

void hub_free(hub_t *hub)
{
    welcome_quota_free(&hub->welcome_quota);
    control_free(hub->control);
    watch_free(hub->watch);
    officials_free(hub->officials);
    updates_free(hub->updates);
    commits_free(hub->commits);
    clock_free(hub->clock);
    matchers_free(hub->matchers);
    signals_free(hub->signals);
    seats_free(hub->seats);
    inbox_free(hub->inbox);
    peers_free(hub->peers);
    exchange_free(hub->exchange);
    arena_free(&hub->received);
    free(hub);
}

/* ---- Peers and their messages ---- */

peer_t *hub_attach(hub_t *hub, const identity_t *identity, const link_ops_t *ops, void *link)
{
    return peers_add(hub->peers, identity, ops, link);
}

void hub_detach(hub_t *hub, peer_t *peer, const char *why)
{
    const identity_t *identity = peer_identity(peer);
    if (why)
        log_write(hub_seats_of(hub, peer) ? LOG_AT_INFO : LOG_AT_DEBUG, "%s %s is gone: %s",
                  role_names[identity->role], identity->name, why);
    seats_leave(hub->seats, peer);
    matchers_leave(hub->matchers, peer);
    control_forget(hub->control, peer);
    inbox_forget(hub->inbox, peer);
    peer_remove(peer);
}

void hub_refuse(hub_t *hub, peer_t *peer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *reason = text_vformat(format, arguments);
    va_end(arguments);
    peer_refuse(peer, reason);
    free(reason);
    seats_leave(hub->seats, peer);
}

static welcome_source_t welcome_source(const hub_t *hub)
{
    const hub_config_t *config = &hub->config;
    return (welcome_source_t){config->scenario, hub->exchange, config->store, hub->updates,
                              config->heartbeat_ms};
}

/* Asks a seat's new holder for what the seat owes. */
static void call_anew(hub_t *hub, uint32_t participant)
{
    signals_repeat(hub->signals, participant);
    if (hub_now(hub).phase == PHASE_TRADING)
        seats_call(hub->seats, participant);
    else if (hub_now(hub).phase == PHASE_OVER)
        seats_excuse(hub->seats, participant);
}

/* Tells a peer that has just been welcomed where the market stands. */
static void bring_up_to_date(hub_t *hub, peer_t *peer)
{
    moment_t now = hub_now(hub);
    updates_follow_welcome(hub->updates, peer);
    if (now.phase == PHASE_TRADING)
        own_prices_open(peer, hub->seats, hub->exchange);
    vec_each (participant, seats_of(hub->seats, peer))
        if (seats_holder(hub->seats, *participant) == peer)
            call_anew(hub, *participant);
    if (now.phase == PHASE_OVER) {
        peer_send_event(peer, &(event_t){EVENT_END, NONE, now.slot, now.tick}, NONE);
        peer_close(peer);
    }
}

/* Gives gateways the seats that others have left. It reads the database. */
static void hand_back_seats(hub_t *hub)
{
    indices_t participants = {};
    seats_hand_back(hub->seats, &participants);
    if (participants.n == 0)
        return;
    welcome_source_t source = welcome_source(hub);
    welcome_back(&source, hub->seats, &participants);
    moment_t now = hub_now(hub);
    vec_each (participant, &participants) {
        opening_t opening = exchange_opening_for(hub->exchange, *participant);
        if (now.phase == PHASE_TRADING)
            seats_tell(hub->seats,
                       &(event_t){EVENT_OPENING, *participant, now.slot, .opening = &opening});
        call_anew(hub, *participant);
    }
    peers_set_urgent(hub->peers);
    vec_free(&participants);
}

/* All of its seats are checked first, so that nobody loses one to a peer that is then refused. */
static bool take_hello(hub_t *hub, peer_t *peer, const Lem__Hello *hello, err_t *why)
{
    const hub_config_t *config = &hub->config;
    const identity_t *identity = peer_identity(peer);
    if (hello->version < 1)
        return err_add(why, "its Hello names no version; this daemon speaks %d", PROTOCOL_VERSION);
    if (!welcome_quota_allows(&hub->welcome_quota, identity, hub->polled_ms)) {
        log_debug("%s %s connects too often", role_names[identity->role], identity->name);
        peer_close(peer); /* without a Refusal, so that it tries again */
        return true;
    }
    indices_t chosen = {};
    bool admitted = admission_choose(config->scenario, identity, hello, &chosen, why);
    for (size_t i = 0; admitted && i < chosen.n; i++)
        seats_take(hub->seats, peer, chosen.at[i]);
    vec_free(&chosen);
    if (!admitted)
        return false;
    if (identity->role == ROLE_MATCHER)
        matchers_join(hub->matchers, peer);

    log_debug("%s %s has connected", role_names[identity->role], identity->name);
    peer_welcome(peer, (wishes_t){hello->updates, hello->bills});
    peer_set_waiting(peer, true);
    welcome_source_t source = welcome_source(hub);
    welcome_send(&source, peer, seats_of(hub->seats, peer), hello);
    welcome_quota_charge(&hub->welcome_quota, identity,
                         peer_backlog(peer) / MAX(1, hub_seats_of(hub, peer)), hub->polled_ms);
    seats_tell_of_taken(hub->seats, peer);
    bring_up_to_date(hub, peer);
    return true;
}

static bool take_done(hub_t *hub, peer_t *peer, const Lem__Done *done, err_t *why)
{
    uint32_t participant = seats_participant(hub->seats, peer, done->seat);
    if (participant == NONE)
        return err_add(why, "this connection has no seat %u", done->seat);
    if (seats_holder(hub->seats, participant) == peer)
        seats_take_done(hub->seats, participant, done);
    /* Its acknowledgements can go out with the tick's end, which saves a commit. */
    if (hub->config.pace.kind == PACE_LOCKSTEP && hub_seats_of(hub, peer) == 1)
        peer_set_waiting(peer, false);
    return true;
}

/* False if the message breaks the conversation. A wrong command or request is only rejected. */
static bool dispatch(hub_t *hub, peer_t *peer, const Lem__ClientMessage *message, err_t *why)
{
    const hub_config_t *config = &hub->config;
    bool is_hello = message->body_case == LEM__CLIENT_MESSAGE__BODY_HELLO;
    if (is_hello == peer_is_welcomed(peer))
        return err_add(why, "Hello must be the first message, and come once");
    if (message->body_case == LEM__CLIENT_MESSAGE__BODY__NOT_SET)
        return true; /* a kind that a later version has */
    if (message->body_case == LEM__CLIENT_MESSAGE__BODY_COMMAND) {
        command_targets_t targets = {{config->scenario, hub->exchange, config->store, config->feed,
                                      hub->seats, hub->updates},
                                     hub->officials,
                                     hub->watch,
                                     hub->matchers,
                                     hub->signals};
        commands_take(&targets, peer, message, &hub->received);
        return true;
    }
    if (message->body_case == LEM__CLIENT_MESSAGE__BODY_CONTROL) {
        control_take(hub->control, peer, message);
        return true;
    }
    if (!roles_allow(peer_identity(peer)->role, message, why))
        return false;
    if (is_hello)
        return take_hello(hub, peer, message->hello, why);
    return message->body_case != LEM__CLIENT_MESSAGE__BODY_DONE ||
           take_done(hub, peer, message->done, why);
}

/* `message` is nullptr if a frame of `size` bytes held none. */
static void take_message(hub_t *hub, peer_t *peer, const Lem__ClientMessage *message, size_t size)
{
    err_t why = {};
    if (!message)
        hub_refuse(hub, peer, "a frame of %zu bytes is not a ClientMessage", size);
    else if (!dispatch(hub, peer, message, &why))
        hub_refuse(hub, peer, "%s", err_text(&why));
    err_clear(&why);
}

static const Lem__ClientMessage *unpack(hub_t *hub, const uint8_t *body, size_t size)
{
    return wire_unpack(&hub->received, &lem__client_message__descriptor, body, size);
}

typedef struct {
    hub_t *hub;
    peer_t *peer;
} sender_t;

static bool take_kept_frame(void *context, const uint8_t *body, size_t size)
{
    const sender_t *sender = context;
    if (peer_is_closing(sender->peer))
        return false;
    take_message(sender->hub, sender->peer, unpack(sender->hub, body, size), size);
    arena_reset(&sender->hub->received);
    return true;
}

static void take_kept(hub_t *hub, peer_t *peer)
{
    inbox_take(hub->inbox, peer, take_kept_frame, &(sender_t){hub, peer});
}

bool hub_receive(hub_t *hub, peer_t *peer, const uint8_t *body, size_t size)
{
    if (inbox_size(hub->inbox, peer) > LIMIT_MESSAGE_BYTES)
        take_kept(hub, peer); /* to wait for the disk is better than to keep without bound */
    if (peer_is_closing(peer))
        return false;
    const Lem__ClientMessage *message = unpack(hub, body, size);
    if (inbox_size(hub->inbox, peer) ||
        (message && commits_are_busy(hub->commits) && inbox_needs_database(message, hub_now(hub))))
        inbox_keep(hub->inbox, peer, body, size);
    else
        take_message(hub, peer, message, size);
    arena_reset(&hub->received);
    return !peer_is_closing(peer);
}

/* ---- Steps and commits ---- */

static int64_t next_step_ms(hub_t *hub, int64_t now_ms)
{
    if (store_is_behind(hub->config.store))
        return PACE_NEVER;
    awaited_t awaited = {
        .now = hub_now(hub),
        .tick_is_owed = seats_are_owing(hub->seats),
        .answers_owed = exchange_awaited(hub->exchange),
        .excused = signals_excused(hub->signals),
        .step_is_unsent = hub_steps_stored(hub) < hub_steps(hub),
        .all_connected = clock_awaits_participants(hub->clock) && seats_are_complete(hub->seats),
    };
    return clock_next_step(hub->clock, &awaited, now_ms);
}

static void skip_slot(hub_t *hub)
{
    if (exchange_opening(hub->exchange)->trading)
        clock_note_missed(hub->clock);
    store_record(hub->config.store, RECORD_SKIP, nullptr);
    exchange_skip(hub->exchange);
}

static void step(hub_t *hub, int64_t now_ms)
{
    store_t *store = hub->config.store;
    clock_note_step(hub->clock, hub_now(hub), now_ms);
    commits_note_step(hub->commits);
    if (hub->config.pace.kind == PACE_LOCKSTEP)
        seats_give_up(hub->seats);
    matchers_end_round(hub->matchers);
    signals_end_round(hub->signals);
    if (hub->config.feed)
        price_feed_prepare_step(hub->config.feed, now_ms);

    if (!clock_has_missed(hub->clock, hub_now(hub), now_ms)) {
        bool out_of_time = clock_is_out_of_time(hub->clock, hub_now(hub), now_ms);
        store_record(store, out_of_time ? RECORD_GIVE_UP : journal_step(hub->exchange), nullptr);
        (out_of_time ? exchange_give_up : exchange_step)(hub->exchange);
    }
    /* A missed slot that this step has opened is skipped too, before anyone can order in it. */
    if (clock_has_missed(hub->clock, hub_now(hub), now_ms))
        skip_slot(hub);
    if (hub_now(hub).phase == PHASE_BETWEEN) {
        store_snapshot(store, hub->exchange);
        watch_log(hub->watch);
    }

    signals_begin_round(hub->signals);
    matchers_poll(hub->matchers);
}

static void take_steps(hub_t *hub, int64_t now_ms)
{
    if (!clock_has_begun(hub->clock))
        clock_try_to_begin(hub->clock,
                           await_external_is_over(&hub->await_external, hub->config.scenario,
                                                  hub->seats, hub->matchers),
                           now_ms);
    if (!clock_has_begun(hub->clock))
        return;
    matchers_poll(hub->matchers);
    for (int i = 0; i < STEPS_AT_ONCE && next_step_ms(hub, now_ms) <= now_ms; i++) {
        step(hub, now_ms);
        if (hub_now(hub).phase == PHASE_CLOSING)
            break; /* closure is where the work is, so the hub listens after each of its steps */
    }
    if (clock_is_catching_up(hub->clock) && !store_is_behind(hub->config.store) &&
        next_step_ms(hub, now_ms) > now_ms)
        clock_note_caught_up(hub->clock);
}

/* Sends what a commit has covered, if one has ended, and takes the messages that waited for it. */
static bool end_commit(hub_t *hub, int64_t now_ms, err_t *err)
{
    if (!commits_can_end(hub->commits))
        return true;
    uint64_t steps_before = hub_steps_stored(hub);
    if (!commits_end(hub->commits, err))
        return false;
    for (size_t i = peers_count(hub->peers); i-- > 0;)
        if (peer_release(peers_at(hub->peers, i)))
            hub_detach(hub, peers_at(hub->peers, i), nullptr);
    for (size_t i = 0; i < peers_count(hub->peers); i++)
        take_kept(hub, peers_at(hub->peers, i));

    if (hub_steps_stored(hub) == steps_before)
        return true;
    clock_note_sent(hub->clock, now_ms);
    if (hub->config.closed)
        hub->config.closed(hub->config.context, commits_stored(hub->commits).closed);
    return true;
}

static bool is_correcting(const hub_t *hub)
{
    return hub->config.feed && price_feed_is_correcting(hub->config.feed);
}

/* What the feed has written is committed at once, though no peer may be waiting for it. */
static void follow_prices(hub_t *hub, int64_t now_ms)
{
    price_feed_t *feed = hub->config.feed;
    if (!feed || (hub_now(hub).phase == PHASE_OVER && !price_feed_is_correcting(feed)))
        return;
    if (price_feed_poll(feed, now_ms))
        peers_set_urgent(hub->peers);
}

bool hub_poll(hub_t *hub, int64_t now_ms, int64_t *next_ms, err_t *err)
{
    hub->polled_ms = now_ms;
    if (!end_commit(hub, now_ms, err))
        return false;
    if (!commits_are_busy(hub->commits)) {
        hand_back_seats(hub);
        follow_prices(hub, now_ms);
    }
    updates_tell(hub->updates);
    clock_poll(hub->clock, now_ms);
    take_steps(hub, now_ms);
    if (now_ms >= hub->next_watch_ms) {
        watch_log(hub->watch);
        hub->next_watch_ms = now_ms + WATCH_MS;
    }
    if (!seats_are_owing(hub->seats) || now_ms >= hub->farewell_ms)
        hub->farewell_ms = 0;

    if (commits_are_due(hub->commits, now_ms)) {
        store_set_clock(hub->config.store, clock_to_store(hub->clock));
        commits_begin(hub->commits, now_ms);
        if (!end_commit(hub, now_ms, err)) /* at once, if there was nothing to write */
            return false;
    }

    int64_t step_ms = next_step_ms(hub, now_ms);
    *next_ms = MIN(step_ms, commits_next_ms(hub->commits));
    if (is_correcting(hub) && !commits_are_busy(hub->commits))
        *next_ms = now_ms;
    if (hub->farewell_ms)
        *next_ms = MIN(*next_ms, hub->farewell_ms);
    return true;
}

/* ---- What it shows ---- */

moment_t hub_now(const hub_t *hub)
{
    return exchange_now(hub->exchange);
}

size_t hub_seats_of(const hub_t *hub, const peer_t *peer)
{
    return seats_of(hub->seats, peer)->n;
}

uint64_t hub_steps(const hub_t *hub)
{
    return commits_noted(hub->commits).steps;
}

uint64_t hub_steps_stored(const hub_t *hub)
{
    return commits_stored(hub->commits).steps;
}

int hub_descriptor(const hub_t *hub)
{
    return store_descriptor(hub->config.store);
}

bool hub_is_over(const hub_t *hub)
{
    return hub_now(hub).phase == PHASE_OVER && !peers_are_urgent(hub->peers) &&
           !commits_are_busy(hub->commits) && !hub->farewell_ms && !is_correcting(hub);
}

const scenario_t *hub_scenario(const hub_t *hub)
{
    return hub->config.scenario;
}

watch_t *hub_watch(const hub_t *hub)
{
    return hub->watch;
}

const exchange_t *hub_exchange(const hub_t *hub)
{
    return hub->exchange;
}

const clock_status_t *hub_clock(const hub_t *hub)
{
    return clock_status(hub->clock);
}

const peers_t *hub_connections(const hub_t *hub)
{
    return hub->peers;
}

bool hub_is_connected(const hub_t *hub, uint32_t participant)
{
    return seats_is_held(hub->seats, participant);
}

int32_t hub_prices_known_until(const hub_t *hub, int32_t first, int32_t end)
{
    const price_feed_t *feed = hub->config.feed;
    int32_t known = feed ? price_feed_known_until(feed, first, end, false, nullptr) : end;
    return MAX(first, known);
}

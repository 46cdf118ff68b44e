#include "common/base/log.h"
#include "server/hub/hub_state.h"

/* Acknowledgements wait up to this long after a commit, so that many share the next one. */
enum { LINGER_MS = 10 };

/* A hub that is behind its clock still listens after this many steps. */
enum { STEPS_AT_ONCE = 256 };

static void on_event(void *context, const event_t *event)
{
    hub_t *hub = context;
    store_event(hub->config.store, event);
    outbox_route(hub, event);
    if (event->type == EVENT_RESULTS)
        hub->closed = event->slot + 1;
    if (hub->resuming)
        return;
    if (event->type == EVENT_NOTICE)
        log_warning("%s", event->notice);
    if (hub->config.observe)
        hub->config.observe(hub->config.context, event);
}

static bool recall(void *context, int32_t slot, uint32_t participant, entry_t *sum)
{
    return store_recall(((hub_t *)context)->config.store, slot, participant, sum);
}

hub_t *hub_new(hub_config_t config, int64_t now_ms)
{
    hub_t *hub = mem_new(hub_t, 1);
    hub->config = config;
    hub->exchange = exchange_new(
        config.scenario, (exchange_hooks_t){.emit = on_event, .recall = recall, .context = hub});
    hub->since_ms = now_ms;
    while (hub->seats.n < config.scenario->participants.n)
        vec_push(&hub->seats, (seat_t){0});
    return hub;
}

void hub_free(hub_t *hub)
{
    ASSERT(hub->peers.n == 0);
    exchange_free(hub->exchange);
    matchers_free(hub);
    control_free(&hub->control);
    vec_free(&hub->peers);
    vec_free(&hub->seats);
    arena_free(&hub->received);
    arena_free(&hub->sent);
    free(hub);
}

peer_t *hub_attach(hub_t *hub, const identity_t *identity, const link_ops_t *ops, void *link)
{
    peer_t *peer = mem_new(peer_t, 1);
    *peer = (peer_t){.identity = *identity, .ops = ops, .link = link, .position = hub->peers.n};
    vec_push(&hub->peers, peer);
    return peer;
}

void hub_drop(hub_t *hub, peer_t *peer)
{
    seats_leave(hub, peer);
    matchers_leave(hub, peer);
    outbox_set_waiting(hub, peer, false);
    peer_t *last = hub->peers.at[--hub->peers.n];
    hub->peers.at[peer->position] = last;
    last->position = peer->position;
    vec_free(&peer->seats);
    vec_free(&peer->inbox);
    vec_free(&peer->outbox);
    backup_free(peer->backup);
    free(peer);
}

void hub_detach(hub_t *hub, peer_t *peer, const char *why)
{
    if (why)
        log_write(peer->seats.n ? LOG_AT_INFO : LOG_AT_DEBUG, "%s %s is gone: %s",
                  role_names[peer->identity.role], peer->identity.name, why);
    hub_drop(hub, peer);
}

/* When the next step is due. */
static int64_t next_step_ms(hub_t *hub, int64_t now_ms)
{
    pace_t *pace = &hub->config.pace;
    const timing_t *time = &hub->config.scenario->time;
    moment_t now = exchange_now(hub->exchange);
    int64_t out_of_patience_ms = hub->since_ms + pace->patience_ms;
    if (now.phase == PHASE_OVER || hub->control.paused || store_is_behind(hub->config.store))
        return PACE_NEVER;
    if (!hub->begun)
        return guests_deadline(hub);
    /* Nobody can answer what is still on its way to the disk, so that time is not held against
     * them. */
    if (pace->kind == PACE_LOCKSTEP && hub->steps_told < hub_steps(hub) &&
        (now.phase == PHASE_CLOSING ? exchange_awaited(hub->exchange)
                                    : now.phase == PHASE_TRADING && hub->owing))
        return PACE_NEVER;
    if (now.phase == PHASE_CLOSING)
        return exchange_awaited(hub->exchange) > hub->excused
                   ? MIN(hub->since_ms + pace_round_ms(pace, time), pace_deadline(pace, time, now))
                   : now_ms;
    if (pace->kind == PACE_LOCKSTEP)
        return now.phase == PHASE_TRADING && hub->owing ? out_of_patience_ms : now_ms;
    if (pace->origin_ms == PACE_NEVER) {
        if (now_ms < out_of_patience_ms && !seating_is_complete(hub))
            return out_of_patience_ms;
        pace->origin_ms = now_ms;
    }
    return pace_deadline(pace, time, now);
}

static void step(hub_t *hub, int64_t now_ms)
{
    moment_t now = exchange_now(hub->exchange);
    bool out_of_time = now.phase == PHASE_CLOSING &&
                       now_ms >= pace_deadline(&hub->config.pace, &hub->config.scenario->time, now);
    control_count_step(hub, now_ms);
    if (hub->config.pace.kind == PACE_LOCKSTEP)
        seats_give_up(hub);
    matchers_end_round(hub);
    players_end_round(hub);
    if (!recover_is_missed(hub, now_ms)) {
        store_record(hub->config.store, out_of_time ? RECORD_GIVE_UP : journal_step(hub->exchange),
                     NULL);
        (out_of_time ? exchange_give_up : exchange_step)(hub->exchange);
    }
    if (recover_is_missed(hub,
                          now_ms)) /* also the slot just opened, before anyone can order in it */
        recover_skip(hub);
    if (exchange_now(hub->exchange).phase == PHASE_BETWEEN)
        store_snapshot(hub->config.store, hub->exchange);
    players_begin_round(hub);
    matchers_poll(hub);
    hub->since_ms = now_ms;
    hub->urgent = true;
}

/* Closure is where the work is, so the hub listens again after each of its steps. */
static void take_steps(hub_t *hub, int64_t now_ms)
{
    for (int i = 0; i < STEPS_AT_ONCE && next_step_ms(hub, now_ms) <= now_ms; i++) {
        step(hub, now_ms);
        if (exchange_now(hub->exchange).phase == PHASE_CLOSING)
            break;
    }
}

static void begin_commit(hub_t *hub, int64_t now_ms)
{
    recover_keep_clock(hub);
    outbox_seal(hub);
    store_begin_commit(hub->config.store);
    hub->committing = true;
    hub->steps_sealed = hub_steps(hub);
    hub->closed_sealed = hub->closed;
    hub->flushed_ms = now_ms;
}

/* Sends what a commit has covered, if one has ended. */
static bool end_commit(hub_t *hub, int64_t now_ms, err_t *err)
{
    if (store_is_committing(hub->config.store) || !hub->committing)
        return true;
    if (!store_wait(hub->config.store, err))
        return false;
    hub->committing = false;
    outbox_release(hub);
    vec_each (peer, &hub->peers)
        inbox_take(hub, *peer);
    if (hub->steps_told == hub->steps_sealed)
        return true;
    hub->steps_told = hub->steps_sealed;
    if (hub->config.pace.kind == PACE_LOCKSTEP)
        hub->since_ms = now_ms;
    if (hub->config.closed)
        hub->config.closed(hub->config.context, hub->closed_sealed);
    return true;
}

bool hub_poll(hub_t *hub, int64_t now_ms, int64_t *next_ms, err_t *err)
{
    if (!end_commit(hub, now_ms, err))
        return false;
    control_poll(hub, now_ms);
    guests_poll(hub, now_ms);
    if (hub->begun)
        matchers_poll(hub);
    take_steps(hub, now_ms);

    if (hub->control.paused)
        hub->catching_up |= hub->config.pace.kind == PACE_REAL;
    else if (hub->catching_up && hub->begun && !store_is_behind(hub->config.store) &&
             next_step_ms(hub, now_ms) > now_ms)
        recover_end(hub);
    if (hub->owing == 0 || now_ms >= hub->farewell_ms)
        hub->farewell_ms = 0;

    bool lingered = now_ms >= hub->flushed_ms + LINGER_MS || now_ms < hub->flushed_ms;
    if (!hub->committing &&
        (hub->urgent || (hub->waiting && lingered) || store_is_behind(hub->config.store))) {
        begin_commit(hub, now_ms);
        if (!end_commit(hub, now_ms, err)) /* at once, if there was nothing to write */
            return false;
    }
    *next_ms = next_step_ms(hub, now_ms);
    if (hub->farewell_ms)
        *next_ms = MIN(*next_ms, hub->farewell_ms);
    if (hub->waiting && !hub->committing)
        *next_ms = MIN(*next_ms, hub->flushed_ms + LINGER_MS);
    return true;
}

int hub_descriptor(const hub_t *hub)
{
    return store_descriptor(hub->config.store);
}

moment_t hub_now(const hub_t *hub)
{
    return exchange_now(hub->exchange);
}

bool hub_is_over(const hub_t *hub)
{
    return exchange_now(hub->exchange).phase == PHASE_OVER && !hub->urgent && !hub->committing &&
           !hub->farewell_ms;
}

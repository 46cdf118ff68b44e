#include "common/base/log.h"
#include "server/hub/hub_state.h"
#include "server/hub/roles.h"

static const char *const phase_names[] = {[PHASE_BETWEEN] = "waiting",
                                          [PHASE_TRADING] = "trading",
                                          [PHASE_CLOSING] = "closing",
                                          [PHASE_OVER] = "over"};

/* The wall clock cannot be held: after a pause it finds the slots that have passed, as it does
 * after the daemon was down. */
void control_poll(hub_t *hub, int64_t now_ms)
{
    control_t *control = &hub->control;
    pace_t *pace = &hub->config.pace;
    if (control->was_paused) {
        hub->since_ms += now_ms - control->polled_ms;
        if (pace->kind == PACE_SPEED && pace->origin_ms != PACE_NEVER)
            pace->origin_ms += now_ms - control->polled_ms;
    }
    if (control->was_paused || control->polled_ms == 0)
        control->running_since_ms = now_ms;
    control->was_paused = control->paused;
    control->polled_ms = now_ms;
}

void control_count_step(hub_t *hub, int64_t now_ms)
{
    control_t *control = &hub->control;
    moment_t now = exchange_now(hub->exchange);
    control->steps++;
    if (now.phase != PHASE_TRADING || hub->config.pace.kind == PACE_LOCKSTEP)
        return;
    int64_t due_ms = pace_deadline(&hub->config.pace, &hub->config.scenario->time, now);
    if (control->running_since_ms > due_ms)
        return; /* it is catching up with time in which it did not run */
    control->ticks++;
    control->last_late_ms = now_ms > due_ms ? (uint64_t)(now_ms - due_ms) : 0;
    control->all_late_ms += control->last_late_ms;
    control->max_late_ms = MAX(control->max_late_ms, control->last_late_ms);
}

uint64_t hub_steps(const hub_t *hub)
{
    return hub->control.steps;
}

static void describe_peers(hub_t *hub, Lem__Status *status)
{
    arena_t *arena = &hub->sent;
    status->connections = arena_new(arena, Lem__Connection *, hub->peers.n);
    vec_each (peer, &hub->peers) {
        const identity_t *identity = &(*peer)->identity;
        if (!(*peer)->welcomed || (*peer)->closing)
            continue;
        Lem__Connection *connection = status->connections[status->n_connections++] =
            wire_new(arena, Lem__Connection, lem__connection);
        connection->role = arena_text(arena, role_names[identity->role]);
        connection->name = arena_text(arena, identity->name);
        connection->address = arena_text(arena, identity->address ? identity->address : "");
        wire_set(connection, seats, (uint32_t)(*peer)->seats.n);
        wire_set(connection, expires, identity->expires);
    }
    status->absent = arena_new(arena, char *, hub->seats.n);
    status->has_participants = true;
    for (uint32_t i = 0; i < hub->seats.n; i++) {
        if (!membership_has(exchange_membership(hub->exchange, i),
                            exchange_now(hub->exchange).slot + 1))
            continue;
        status->participants++;
        if (!hub->seats.at[i].peer)
            status->absent[status->n_absent++] =
                arena_text(arena, hub->config.scenario->participants.at[i].name);
    }
}

static void answer_status(hub_t *hub, Lem__Reply *reply)
{
    const control_t *control = &hub->control;
    moment_t now = exchange_now(hub->exchange);
    reply->body_case = LEM__REPLY__BODY_STATUS;
    Lem__Status *status = reply->status = wire_new(&hub->sent, Lem__Status, lem__status);
    status->clock = arena_text(&hub->sent, pace_kind_names[hub->config.pace.kind]);
    status->phase = arena_text(&hub->sent, phase_names[now.phase]);
    wire_set(status, speed, hub->config.pace.speed);
    wire_set(status, paused, control->paused);
    wire_set(status, slot, now.slot);
    wire_set(status, tick, (uint32_t)now.tick);
    if (control->ticks) {
        wire_set(status, ticks, control->ticks);
        wire_set(status, last_late_ms, control->last_late_ms);
        wire_set(status, mean_late_ms, control->all_late_ms / control->ticks);
        wire_set(status, max_late_ms, control->max_late_ms);
    }
    describe_peers(hub, status);
}

static void answer_flows(hub_t *hub, Lem__Reply *reply, err_t *why)
{
    const areas_t *areas = exchange_areas(hub->exchange);
    flows_t *flows = &hub->control.flows;
    if (!flows_update(flows, hub->config.db_path, areas, why))
        return;
    arena_t *arena = &hub->sent;
    reply->body_case = LEM__REPLY__BODY_FLOWS;
    Lem__Flows *answer = reply->flows = wire_new(arena, Lem__Flows, lem__flows);
    if (flows->traded_slot >= 0)
        wire_set(answer, traded_slot, flows->traded_slot);
    if (flows->metered_slot >= 0)
        wire_set(answer, metered_slot, flows->metered_slot);
    answer->areas = arena_new(arena, Lem__AreaFlow *, areas->n);
    for (uint32_t i = 0; i < areas->n; i++) {
        grid_change_t terms = exchange_area_terms(hub->exchange, i);
        const flow_t *flow = &flows->areas.at[i];
        Lem__AreaFlow *area = answer->areas[answer->n_areas++] =
            wire_new(arena, Lem__AreaFlow, lem__area_flow);
        area->area = arena_text(arena, areas->at[i].path);
        area->level =
            arena_text(arena, hub->config.scenario->levels.at[areas->at[i].level].name.text);
        wire_set(area, fee, terms.fee);
        wire_set(area, island, terms.island);
        wire_set(area, traded_within, flow->within);
        wire_set(area, traded_in, flow->in);
        wire_set(area, traded_out, flow->out);
        wire_set(area, metered, flow->metered);
    }
}

static void end_backup(peer_t *peer)
{
    backup_free(peer->backup);
    peer->backup = NULL;
}

static void answer_backup(hub_t *hub, peer_t *peer, bool begin, Lem__Reply *reply, err_t *why)
{
    if (begin) {
        end_backup(peer);
        peer->backup = backup_begin(hub->config.db_path, why);
    } else if (!peer->backup) {
        err_add(why, "no backup has been begun");
    }
    bytes_t data = {0};
    bool last = false;
    if (peer->backup && backup_next(peer->backup, &data, &last, why)) {
        reply->body_case = LEM__REPLY__BODY_BACKUP;
        reply->backup = wire_new(&hub->sent, Lem__BackupPart, lem__backup_part);
        wire_set(reply->backup, data, ((ProtobufCBinaryData){data.n, data.at}));
        wire_set(reply->backup, last, last);
    }
    if (data.at)
        arena_adopt(&hub->sent, data.at);
    if (last || why->count)
        end_backup(peer);
}

static void answer(hub_t *hub, peer_t *peer, const Lem__Control *control, Lem__Reply *reply,
                   err_t *why)
{
    bool pause = control->body_case == LEM__CONTROL__BODY_PAUSE;
    if (pause || control->body_case == LEM__CONTROL__BODY_RESUME) {
        if (pause != hub->control.paused)
            log_info("%s has %s the market", peer->identity.name, pause ? "paused" : "resumed");
        hub->control.paused = pause;
        answer_status(hub, reply);
    } else if (control->body_case == LEM__CONTROL__BODY_STATUS) {
        answer_status(hub, reply);
    } else if (!hub->config.db_path) {
        err_add(why, "this run has no file to read");
    } else if (control->body_case == LEM__CONTROL__BODY_FLOWS) {
        answer_flows(hub, reply, why);
    } else if (control->body_case == LEM__CONTROL__BODY_BACKUP) {
        answer_backup(hub, peer, control->backup->begin, reply, why);
    }
}

void control_take(hub_t *hub, peer_t *peer, const Lem__ClientMessage *request)
{
    Lem__Reply reply = LEM__REPLY__INIT;
    wire_set(&reply, id, request->control->id);
    err_t why = {0};
    if (peer->outbox.n > LIMIT_MESSAGE_BYTES) /* replies are long, and requests are not */
        err_add(&why, "wait for the earlier replies");
    else if (roles_allow(peer->identity.role, request, &why))
        answer(hub, peer, request->control, &reply, &why);
    if (why.count) {
        reply.body_case = LEM__REPLY__BODY_REJECTION;
        reply.rejection = arena_text(&hub->sent, err_text(&why));
    }
    err_clear(&why);

    Lem__DaemonMessage message = LEM__DAEMON_MESSAGE__INIT;
    message.body_case = LEM__DAEMON_MESSAGE__BODY_REPLY;
    message.reply = &reply;
    outbox_put(hub, peer, &message);
    outbox_set_waiting(hub, peer, true);
}

void control_free(control_t *control)
{
    flows_free(&control->flows);
}

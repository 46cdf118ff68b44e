#include "server/hub/control.h"

#include "common/base/json.h"
#include "common/base/log.h"
#include "common/input/scenario/changes.h"
#include "common/remote/wire_edit.h"
#include "server/hub/roles.h"
#include "server/store/backup.h"
#include "server/store/flows.h"

enum { MOST_PENDING = 200 };

struct control {
    control_config_t config;
    flows_t flows;
    char *document;          /* that the run began with, once it has been asked for */
    VEC(backup_t *) backups; /* by peer_number: the one that it is fetching, or nullptr */
};

static const char *const phase_names[] = {[PHASE_BETWEEN] = "waiting",
                                          [PHASE_TRADING] = "trading",
                                          [PHASE_CLOSING] = "closing",
                                          [PHASE_OVER] = "over"};

control_t *control_new(control_config_t config)
{
    control_t *control = mem_new(control_t, 1);
    control->config = config;
    return control;
}

void control_free(control_t *control)
{
    flows_free(&control->flows);
    vec_free(&control->backups);
    free(control->document);
    free(control);
}

static void describe_connections(const control_config_t *config, arena_t *arena,
                                 Lem__Status *status)
{
    status->connections = arena_new(arena, Lem__Connection *, peers_count(config->peers));
    for (size_t i = 0; i < peers_count(config->peers); i++) {
        const peer_t *peer = peers_at(config->peers, i);
        const identity_t *identity = peer_identity(peer);
        if (!peer_is_welcomed(peer) || peer_is_closing(peer))
            continue;
        Lem__Connection *connection = status->connections[status->n_connections++] =
            wire_new(arena, Lem__Connection, lem__connection);
        connection->role = arena_text(arena, role_names[identity->role]);
        connection->name = arena_text(arena, identity->name);
        connection->address = arena_text(arena, identity->address ? identity->address : "");
        wire_set(connection, seats, (uint32_t)seats_count_held(config->seats, peer));
        wire_set(connection, expires, identity->expires);
    }
}

static void describe_participants(const control_config_t *config, arena_t *arena,
                                  Lem__Status *status)
{
    const scenario_t *scenario = config->scenario;
    int32_t next = exchange_now(config->exchange).slot + 1;
    status->absent = arena_new(arena, char *, scenario->participants.n);
    status->has_participants = true;
    for (uint32_t i = 0; i < scenario->participants.n; i++) {
        if (!membership_has(exchange_membership(config->exchange, i), next))
            continue;
        status->participants++;
        if (!seats_is_held(config->seats, i))
            status->absent[status->n_absent++] =
                arena_text(arena, scenario->participants.at[i].name);
    }
}

static void describe_pending(const control_config_t *config, arena_t *arena, Lem__Status *status)
{
    const scenario_t *scenario = config->scenario;
    status->pending = arena_new(arena, Lem__Pending *, MOST_PENDING);
    for (size_t i = changes_first_applied_edit(scenario);
         i < scenario->edits.n && status->n_pending < MOST_PENDING; i++) {
        const edit_t *edit = &scenario->edits.at[i];
        int32_t slot = scenario->changes.at[edit->change].slot;
        if (slot <= exchange_now(config->exchange).slot || edit_is_in(edit, "time") ||
            edit_is_in(edit, "series") || changes_overrule(scenario, edit))
            continue;
        Lem__Pending *pending = status->pending[status->n_pending++] =
            wire_new(arena, Lem__Pending, lem__pending);
        wire_set(pending, from_slot, slot);
        pending->key = (char *)edit_path(edit, arena);
        pending->value = arena_text(arena, !edit_is_listing(edit) ? edit_show(edit->value, arena)
                                           : edit->value          ? "comes"
                                                                  : "goes");
    }
}

static void answer_status(const control_config_t *config, arena_t *arena, Lem__Reply *reply)
{
    const clock_status_t *clock = clock_status(config->clock);
    moment_t now = exchange_now(config->exchange);
    reply->body_case = LEM__REPLY__BODY_STATUS;
    Lem__Status *status = reply->status = wire_new(arena, Lem__Status, lem__status);
    status->clock = arena_text(arena, pace_kind_names[clock->pace.kind]);
    status->phase = arena_text(arena, phase_names[now.phase]);
    wire_set(status, speed, clock->pace.speed);
    wire_set(status, paused, clock->paused);
    wire_set(status, slot, now.slot);
    wire_set(status, tick, (uint32_t)now.tick);
    if (clock->ticks) {
        wire_set(status, ticks, clock->ticks);
        wire_set(status, last_late_ms, clock->last_late_ms);
        wire_set(status, mean_late_ms, clock->all_late_ms / clock->ticks);
        wire_set(status, max_late_ms, clock->max_late_ms);
    }
    describe_connections(config, arena, status);
    describe_participants(config, arena, status);
    describe_pending(config, arena, status);
    status->watch = watch_describe(config->watch, arena);
}

static void answer_scenario(control_t *control, arena_t *arena, Lem__Reply *reply)
{
    const scenario_t *scenario = control->config.scenario;
    if (!control->document)
        control->document = json_finish(node_to_json(scenario->document));
    reply->body_case = LEM__REPLY__BODY_SCENARIO;
    reply->scenario = wire_new(arena, Lem__RunScenario, lem__run_scenario);
    reply->scenario->document = control->document;
    size_t first = changes_first_applied_edit(scenario);
    reply->scenario->n_edits = scenario->edits.n - first;
    if (reply->scenario->n_edits)
        reply->scenario->edits =
            wire_from_edits(arena, scenario->edits.at + first, reply->scenario->n_edits);
}

static void answer_flows(control_t *control, arena_t *arena, Lem__Reply *reply, err_t *why)
{
    const areas_t *areas = exchange_areas(control->config.exchange);
    flows_t *flows = &control->flows;
    if (!flows_update(flows, control->config.db_path, areas, why))
        return;
    reply->body_case = LEM__REPLY__BODY_FLOWS;
    Lem__Flows *answer = reply->flows = wire_new(arena, Lem__Flows, lem__flows);
    if (flows->traded_slot >= 0)
        wire_set(answer, traded_slot, flows->traded_slot);
    if (flows->metered_slot >= 0)
        wire_set(answer, metered_slot, flows->metered_slot);
    answer->areas = arena_new(arena, Lem__AreaFlow *, areas->n);
    for (uint32_t i = 0; i < areas->n; i++) {
        grid_change_t terms = exchange_area_terms(control->config.exchange, i);
        const flow_t *flow = &flows->areas.at[i];
        Lem__AreaFlow *area = answer->areas[answer->n_areas++] =
            wire_new(arena, Lem__AreaFlow, lem__area_flow);
        area->area = arena_text(arena, areas->at[i].path);
        area->level =
            arena_text(arena, control->config.scenario->levels.at[areas->at[i].level].name.text);
        wire_set(area, fee, terms.fee);
        wire_set(area, island, terms.island);
        wire_set(area, traded_within, flow->within);
        wire_set(area, traded_in, flow->in);
        wire_set(area, traded_out, flow->out);
        wire_set(area, metered, flow->metered);
    }
}

void control_forget(control_t *control, const peer_t *peer)
{
    backup_t **backup = vec_reach(&control->backups, peer_number(peer));
    backup_free(*backup);
    *backup = nullptr;
}

static void answer_backup(control_t *control, peer_t *peer, bool begin, Lem__Reply *reply,
                          err_t *why)
{
    backup_t **backup = vec_reach(&control->backups, peer_number(peer));
    if (begin) {
        control_forget(control, peer);
        *backup = backup_begin(control->config.db_path, why);
    } else if (!*backup) {
        err_add(why, "no backup has been begun");
    }
    bytes_t data = {};
    bool last = false;
    if (*backup && backup_next(*backup, &data, &last, why)) {
        reply->body_case = LEM__REPLY__BODY_BACKUP;
        reply->backup = wire_new(peer_arena(peer), Lem__BackupPart, lem__backup_part);
        wire_set(reply->backup, data, ((ProtobufCBinaryData){data.n, data.at}));
        wire_set(reply->backup, last, last);
    }
    if (data.at)
        arena_adopt(peer_arena(peer), data.at);
    if (last || why->count)
        control_forget(control, peer);
}

static void answer(control_t *control, peer_t *peer, const Lem__Control *request, Lem__Reply *reply,
                   err_t *why)
{
    bool pause = request->body_case == LEM__CONTROL__BODY_PAUSE;
    if (pause || request->body_case == LEM__CONTROL__BODY_RESUME) {
        if (pause != clock_status(control->config.clock)->paused)
            log_info("%s has %s the market", peer_identity(peer)->name,
                     pause ? "paused" : "resumed");
        clock_set_paused(control->config.clock, pause);
        answer_status(&control->config, peer_arena(peer), reply);
    } else if (request->body_case == LEM__CONTROL__BODY_STATUS) {
        answer_status(&control->config, peer_arena(peer), reply);
    } else if (request->body_case == LEM__CONTROL__BODY_SCENARIO) {
        answer_scenario(control, peer_arena(peer), reply);
    } else if (!control->config.db_path) {
        err_add(why, "this run has no file to read");
    } else if (request->body_case == LEM__CONTROL__BODY_FLOWS) {
        answer_flows(control, peer_arena(peer), reply, why);
    } else if (request->body_case == LEM__CONTROL__BODY_BACKUP) {
        answer_backup(control, peer, request->backup->begin, reply, why);
    }
}

void control_take(control_t *control, peer_t *peer, const Lem__ClientMessage *request)
{
    Lem__Reply reply = LEM__REPLY__INIT;
    wire_set(&reply, id, request->control->id);
    err_t why = {};
    if (peer_backlog(peer) > LIMIT_MESSAGE_BYTES) /* replies are long, and requests are not */
        err_add(&why, "wait for the earlier replies");
    else if (roles_allow(peer_identity(peer)->role, request, &why))
        answer(control, peer, request->control, &reply, &why);
    if (why.count) {
        reply.body_case = LEM__REPLY__BODY_REJECTION;
        reply.rejection = arena_text(peer_arena(peer), err_text(&why));
    }
    err_clear(&why);

    Lem__DaemonMessage message = LEM__DAEMON_MESSAGE__INIT;
    message.body_case = LEM__DAEMON_MESSAGE__BODY_REPLY;
    message.reply = &reply;
    peer_send(peer, &message);
    peer_set_waiting(peer, true);
}

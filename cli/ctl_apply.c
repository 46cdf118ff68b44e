#include "cli/ctl_apply.h"

#include "agent/participant/participant.h"
#include "cli/print/changes.h"
#include "cli/print/status.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/document/document.h"
#include "common/input/scenario/changes.h"
#include "common/input/scenario/profiles.h"
#include "common/input/scenario/scenario_read.h"
#include "common/remote/wire_edit.h"
#include "server/exchange/exchange.h"
#include "server/mechanism/mechanisms.h"

bool ctl_check_participants(scenario_t *scenario, const indices_t *participants, err_t *err)
{
    if (!profiles_load_for_agent(scenario, participants, err))
        return false;
    bool ok = true;
    vec_each (participant, participants)
        ok &= participant_check(scenario, &scenario->participants.at[*participant], err);
    return ok;
}

/* The run's document with all its changes made, in the call's arena. */
static node_t *fetch_document(ctl_t *ctl, uint32_t *edit_count)
{
    Lem__Control control = LEM__CONTROL__INIT;
    control.body_case = LEM__CONTROL__BODY_SCENARIO;
    control.scenario = &(Lem__Request)LEM__REQUEST__INIT;
    const Lem__Reply *reply = ctl_ask(ctl, &control, LEM__REPLY__BODY_SCENARIO);
    if (!reply)
        return nullptr;
    /* The edits point into the reply, which the next question would free. */
    uint8_t *packed = arena_take(&ctl->arena, lem__run_scenario__get_packed_size(reply->scenario));
    const Lem__RunScenario *run = wire_unpack(&ctl->arena, &lem__run_scenario__descriptor, packed,
                                              lem__run_scenario__pack(reply->scenario, packed));
    err_t *err = &ctl->call->err;
    const char *text = run->document ? run->document : "";
    node_t *document =
        document_parse(&ctl->arena, text, strlen(text), (place_t){"the run's scenario", 0}, err);
    edits_t edits = {};
    bool ok = document &&
              (document->kind == NODE_MAP || err_add(err, "the daemon has sent no scenario")) &&
              wire_to_edits(&ctl->arena, run->edits, run->n_edits, &edits, err);
    if (ok)
        edits_make(edits.at, edits.n, document, &ctl->arena);
    *edit_count = (uint32_t)edits.n;
    vec_free(&edits);
    return ok ? document : nullptr;
}

static bool check_edits(scenario_t *scenario, const edits_t *edits, err_t *err)
{
    indices_t touched = {};
    bool all = false;
    bool ok = true;
    vec_each (edit, edits) {
        ok &= changes_allow(scenario, edit, err);
        all |= edit_is_in(edit, "defaults");
        if (edit_is_in(edit, "participants") &&
            map_get(&scenario->participant_names, edit->name) != NONE)
            vec_push(&touched, map_get(&scenario->participant_names, edit->name));
    }
    for (uint32_t i = 0; all && i < scenario->participants.n; i++)
        vec_push(&touched, i);
    indices_make_set(&touched);
    ok = ok && ctl_check_participants(scenario, &touched, err);
    vec_free(&touched);
    return ok;
}

static void warn_of_unaware(const Lem__Ack *ack)
{
    bytes_t names = {};
    for (size_t i = 0; i < ack->n_unaware; i++)
        text_append(&names, "%s%s", i ? ", " : "", ack->unaware[i]);
    char *listed = text_finish(&names);
    if (ack->n_unaware)
        log_warning("agents that take no updates, like those of lem 0.1.0, keep the row and the "
                    "end that they began with: %s",
                    listed);
    free(listed);
}

static bool give(ctl_t *ctl, const edits_t *edits, Lem__Change *change)
{
    err_t *err = &ctl->call->err;
    change->edits = wire_from_edits(&ctl->arena, edits->at, edits->n);
    change->n_edits = edits->n;
    wire_set(change, dry_run, call_flag(ctl->call, "dry-run"));
    Lem__Command command = LEM__COMMAND__INIT;
    command.body_case = LEM__COMMAND__BODY_CHANGE;
    command.change = change;
    if (lem__command__get_packed_size(&command) >= LIMIT_MESSAGE_BYTES - 16)
        return err_add(err, "%zu differences are too many for one change; apply them in parts",
                       edits->n);
    const Lem__Ack *ack = remote_command(&ctl->remote, &command, err);
    if (!ack)
        return false;
    warn_of_unaware(ack);
    changes_print(edits, ack->from_slot,
                  status_slot_start(ctl->remote.welcome->market, ack->from_slot), change->dry_run,
                  ctl->call->json);
    return true;
}

bool ctl_apply(ctl_t *ctl)
{
    call_t *call = ctl->call;
    if (!ctl->scenario_path)
        return call_wrong(call, "apply needs the edited SCENARIO before it");
    scenario_t scenario;
    edits_t edits = {};
    Lem__Change change = LEM__CHANGE__INIT;
    bool has_slot = false;
    const node_t *run = nullptr;
    bool ok =
        scenario_read(&scenario, ctl->scenario_path, &call->sets, mechanism_section, &call->err) &&
        exchange_check(&scenario, &call->err) && ctl_connect(ctl) &&
        ctl_read_at(ctl, &has_slot, &change.from_slot) &&
        (run = fetch_document(ctl, &change.after));
    change.has_from_slot = has_slot;
    change.has_after = true;
    if (ok)
        edits_find(run, scenario.document, &edits);
    ok = ok && check_edits(&scenario, &edits, &call->err) && give(ctl, &edits, &change);
    vec_free(&edits);
    scenario_free(&scenario);
    return ok;
}

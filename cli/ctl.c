/* lem ctl: looks at a running daemon, and steers it. */

#include "cli/commands.h"
#include "cli/ctl_apply.h"
#include "cli/official.h"
#include "cli/print/status.h"
#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/document/fields.h"
#include "common/input/scenario/changes.h"
#include "common/input/scenario/scenario_read.h"
#include "server/mechanism/mechanisms.h"
#include "server/store/replace.h"
#include "server/store/run_file.h"

typedef struct action {
    const char *name, *arguments;
    size_t count; /* of its arguments */
    bool (*run)(ctl_t *ctl);
    int variant;
    const char *const *options; /* of those that only some actions take; may be nullptr */
    bool takes_more;            /* arguments like its last */
} action_t;

static bool run_question(ctl_t *ctl)
{
    Lem__Control control = LEM__CONTROL__INIT;
    control.body_case = (Lem__Control__BodyCase)ctl->action->variant;
    control.status = &(Lem__Request)LEM__REQUEST__INIT; /* all of these bodies are a Request */
    bool of_flows = control.body_case == LEM__CONTROL__BODY_FLOWS;
    const Lem__Reply *reply =
        ctl_connect(ctl)
            ? ctl_ask(ctl, &control, of_flows ? LEM__REPLY__BODY_FLOWS : LEM__REPLY__BODY_STATUS)
            : nullptr;
    if (reply && of_flows)
        status_print_flows(ctl->remote.welcome->market, reply->flows, ctl->call->json);
    else if (reply)
        status_print(ctl->remote.welcome->market, reply->status, ctl->call->json);
    return reply != nullptr;
}

/* Reads an argument as a scenario would. */
static bool read_word(ctl_t *ctl, size_t position, const field_t *field, void *target)
{
    const node_t node = {.kind = NODE_TEXT, .text = ctl->words[position]};
    fields_context_t context = {.arena = &ctl->arena, .err = &ctl->call->err};
    ctl->call->wrong = !field->read(field, &node, target, &context);
    return !ctl->call->wrong;
}

/* Gives the command, and says from when `subject` is as `effect` says. */
static bool order(ctl_t *ctl, Lem__Command *command, const char *subject, const char *effect)
{
    const Lem__Ack *ack = ctl->dialled || ctl_connect(ctl)
                              ? remote_command(&ctl->remote, command, &ctl->call->err)
                              : nullptr;
    if (!ack)
        return false;
    stamp_t from = status_slot_start(ctl->remote.welcome->market, ack->from_slot);
    if (ctl->call->json) {
        json_t *result = mem_check(json_object());
        json_put(result, "action", json_text(ctl->action->name));
        json_put(result, "slot", json_text(from.text));
        json_put(result, "slot_number", json_integer(ack->from_slot));
        json_print(result);
    } else {
        printf("From the slot of %s, %s %s.\n", from.text, *subject ? subject : "the root", effect);
    }
    return true;
}

static const field_t area_field = {"the area", field_path};

static bool run_fee(ctl_t *ctl)
{
    static const field_t fee_field = {"the fee", field_amount, .max = LIMIT_PRICE_CT,
                                      .unit = CT_PER_KWH};
    command_t command = {COMMAND_FEE};
    if (!read_word(ctl, 0, &area_field, (void *)&command.grid.area) ||
        !read_word(ctl, 1, &fee_field, &command.grid.fee))
        return false;
    char *effect =
        text_format("has a fee of %s ct/kWh", units_format(command.grid.fee, CT_PER_KWH).text);
    return order(ctl, wire_from_command(&ctl->arena, &command), command.grid.area,
                 arena_adopt(&ctl->arena, effect));
}

static bool run_island(ctl_t *ctl)
{
    command_t command = {COMMAND_ISLAND, .grid.island = ctl->action->variant};
    return read_word(ctl, 0, &area_field, (void *)&command.grid.area) &&
           order(ctl, wire_from_command(&ctl->arena, &command), command.grid.area,
                 command.grid.island ? "is an island" : "is connected");
}

/* The participant's row in the scenario, if one was named. */
static bool find_keys(ctl_t *ctl, Lem__Join *join)
{
    if (!ctl->scenario_path)
        return true;
    scenario_t scenario;
    err_t *err = &ctl->call->err;
    bool ok =
        scenario_read(&scenario, ctl->scenario_path, &ctl->call->sets, mechanism_section, err);
    uint32_t participant = ok ? map_get(&scenario.participant_names, join->name) : NONE;
    if (ok && participant == NONE)
        ok = err_add(err, "%s has no participant '%s'; add it there first", scenario.path,
                     join->name);
    ok = ok && ctl_check_participants(&scenario, &(indices_t){&participant, 1}, err);
    if (ok)
        join->keys = node_to_text(
            &ctl->arena, changes_whole_row(scenario.participants.at[participant].row,
                                           node_find(scenario.document, "defaults"), &ctl->arena));
    scenario_free(&scenario);
    return ok;
}

static bool run_membership(ctl_t *ctl)
{
    command_t command = {(command_type_t)ctl->action->variant, .name = ctl->words[0]};
    Lem__Command *message = wire_from_command(&ctl->arena, &command);
    bool joins = command.type == COMMAND_JOIN;
    return (!joins || find_keys(ctl, message->join)) &&
           order(ctl, message, command.name, joins ? "is in the market" : "is out of the market");
}

static bool run_end(ctl_t *ctl)
{
    Lem__Command *message = wire_from_command(&ctl->arena, &(command_t){COMMAND_ENDING});
    bool is_given = false;
    int32_t slots = 0;
    if (!ctl_connect(ctl) || !ctl_read_at(ctl, &is_given, &slots))
        return false;
    message->ending->has_slots = is_given;
    message->ending->slots = (uint32_t)slots;
    return order(ctl, message, "the market",
                 "trades no more. It stops two slots later, when the last readings are due");
}

static const Lem__Effect *send_readings(void *context, const command_t *command, bool dry_run,
                                        err_t *err)
{
    ctl_t *ctl = context;
    arena_reset(&ctl->arena);
    Lem__Command *message = wire_from_command(&ctl->arena, command);
    wire_set(message->official, dry_run, dry_run);
    const Lem__Ack *ack = remote_command(&ctl->remote, message, err);
    if (ack && !ack->effect)
        err_add(err, "the daemon does not say what has become of the readings");
    return ack ? ack->effect : nullptr;
}

static bool run_readings(ctl_t *ctl)
{
    if (!ctl_connect(ctl))
        return false;
    const Lem__Market *market = ctl->remote.welcome->market;
    timing_t time = status_timing(market);
    bool ok = official_give(ctl->call, ctl->words, ctl->word_count,
                            &(official_target_t){&time, market->currency ? market->currency : "",
                                                 market->sharers, send_readings, nullptr, ctl});
    vec_free(&time.zone);
    return ok;
}

static bool fetch_backup(ctl_t *ctl, FILE *to, int64_t *bytes)
{
    Lem__BackupRequest request = LEM__BACKUP_REQUEST__INIT;
    Lem__Control control = LEM__CONTROL__INIT;
    control.body_case = LEM__CONTROL__BODY_BACKUP;
    control.backup = &request;
    wire_set(&request, begin, true);
    for (const Lem__Reply *reply; (reply = ctl_ask(ctl, &control, LEM__REPLY__BODY_BACKUP));) {
        const ProtobufCBinaryData *data = &reply->backup->data;
        *bytes += (int64_t)data->len;
        if ((data->len && fwrite(data->data, data->len, 1, to) != 1) || reply->backup->last)
            return true; /* a failed write stays on the stream */
        request.begin = false;
    }
    return false;
}

static bool run_backup(ctl_t *ctl)
{
    call_t *call = ctl->call;
    const char *path = ctl->words[0];
    output_t output = {};
    int64_t bytes = 0;
    bool ok = files_may_write(path, call_flag(call, "force"), &call->err) &&
              replace_begin(&output, path, &call->err) && ctl_connect(ctl) &&
              fetch_backup(ctl, output.stream, &bytes) &&
              replace_commit(&output, OVERWRITE_BACKUPS, nullptr, &call->err);
    output_discard(&output);
    if (ok && call->json) {
        json_t *result = mem_check(json_object());
        json_put(result, "backup", json_text(path));
        json_put(result, "bytes", json_integer(bytes));
        json_print(result);
    } else if (ok) {
        printf("Copied the run to %s (%.1f MB).\n", path, units_in(bytes, 1000000));
    }
    return ok;
}

static const action_t actions[] = {
    {"status", "", 0, run_question, LEM__CONTROL__BODY_STATUS},
    {"pause", "", 0, run_question, LEM__CONTROL__BODY_PAUSE},
    {"resume", "", 0, run_question, LEM__CONTROL__BODY_RESUME},
    {"flows", "", 0, run_question, LEM__CONTROL__BODY_FLOWS},
    {"fee", " AREA CT_PER_KWH", 2, run_fee},
    {"island", " AREA", 1, run_island, true},
    {"reconnect", " AREA", 1, run_island, false},
    {"join", " NAME", 1, run_membership, COMMAND_JOIN},
    {"leave", " NAME", 1, run_membership, COMMAND_LEAVE},
    {"backup", " FILE", 1, run_backup},
    {"apply", "", 0, ctl_apply, .options = (const char *const[]){"at", "dry-run", nullptr}},
    {"readings", " FILE...", 1, run_readings,
     .options = (const char *const[]){"meter", "energies", "dry-run", nullptr}, .takes_more = true},
    {"end", "", 0, run_end, .options = (const char *const[]){"at", nullptr}},
};

static const action_t *find_action(const char *name)
{
    for (size_t i = 0; i < COUNT(actions); i++)
        if (text_equal(actions[i].name, name))
            return &actions[i];
    return nullptr;
}

/* An option that is passed over could do harm: --dry-run must never be. */
static bool check_options(const ctl_t *ctl)
{
    static const char *const special[] = {"at", "dry-run", "meter", "energies"};
    const action_t *action = ctl->action;
    const char *stray = action->run == run_readings ? nullptr : series_options_given(ctl->call);
    for (size_t i = 0; i < COUNT(special); i++)
        if (call_flag(ctl->call, special[i]) &&
            (!action->options || text_find(special[i], action->options) < 0))
            stray = special[i];
    return !stray || call_wrong(ctl->call, "%s takes no --%s", action->name, stray);
}

static bool run(call_t *call)
{
    const texts_t *arguments = &call->arguments;
    size_t first = arguments->n > 1 && !find_action(arguments->at[0]) &&
                   (files_exist(arguments->at[0]) || find_action(arguments->at[1]));
    const char *name = arguments->at[first];
    ctl_t ctl = {.call = call,
                 .scenario_path = first ? arguments->at[0] : nullptr,
                 .action = find_action(name),
                 .words = arguments->at + first + 1,
                 .word_count = arguments->n - first - 1};
    if (!ctl.action)
        return call_wrong(call, "unknown action '%s'; %s", name,
                          text_hint_from(name, actions, COUNT(actions), name));
    if (ctl.word_count < ctl.action->count ||
        (ctl.word_count > ctl.action->count && !ctl.action->takes_more))
        return call_wrong(call, "expected %s%s", name, ctl.action->arguments);
    bool ok = check_options(&ctl) && ctl.action->run(&ctl);
    if (ctl.dialled)
        remote_close(&ctl.remote);
    arena_free(&ctl.arena);
    return ok;
}

const program_t ctl_program = {
    .name = "ctl",
    .arguments = "[SCENARIO] ACTION [ARGUMENT...]",
    .summary = "Looks at a running daemon, and steers it.\n\n"
               "Actions (an AREA is a path, and the root is /):\n"
               "  status               the clock, warnings, and who is connected\n"
               "  apply                make the edits of the SCENARIO hold\n"
               "  readings FILE...     give it the grid operator's official readings\n"
               "  end                  end the run with the open slot\n"
               "  pause, resume        hold the clock, and let it go on\n"
               "  flows                each area's fee, islanding, trade and meters\n"
               "  fee AREA CT_PER_KWH  set a fee, from the first slot not yet opened\n"
               "  island AREA          cut it off from the grid, likewise\n"
               "  reconnect AREA       end that\n"
               "  join NAME            take in a participant of the SCENARIO, likewise\n"
               "  leave NAME           let one go, likewise\n"
               "  backup FILE          fetch a consistent copy of the run",
    .example = "lem ctl town/scenario.yaml island Zone-1/Block-2",
    .min_arguments = 1,
    .max_arguments = SIZE_MAX,
    .options =
        (const option_t[]){
            {"connect", "HOST:PORT", "the daemon (default: " NET_DEFAULT_ADDRESS ")", 0},
            {"name", "NAME", "whose certificate to show (default: operator, or the only one)", 0},
            {"role", "ROLE", "operator or dso (default: the one that has the name)", 0},
            OPTION_CREDENTIALS,
            OPTION_FORCE,
            {"at", "TIME", "apply, end: from then on, and not from the first slot not yet opened",
             0},
            {"dry-run", nullptr, "apply, readings: only show what would change", 0},
            OFFICIAL_OPTIONS,
            {},
        },
    .run = run,
};

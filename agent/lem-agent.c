/* lem-agent: one participant or many, each on its own connection and with its own certificate, or
 * all over one as a gateway. */

#include <errno.h>
#include <unistd.h>

#include "agent/client/connection.h"
#include "agent/client/device_server.h"
#include "agent/meter/metering.h"
#include "agent/mqtt/mqtt.h"
#include "agent/strategy/strategy.h"
#include "common/base/json.h"
#include "common/base/service.h"
#include "common/base/text.h"
#include "common/input/scenario/profiles.h"
#include "common/input/scenario/scenario_read.h"
#include "server/mechanism/mechanisms.h"

static bool choose_participants(call_t *call, const scenario_t *scenario, indices_t *participants)
{
    for (uint32_t i = 0; call_flag(call, "all") && i < scenario->participants.n; i++)
        if (!participant_is_external(&scenario->participants.at[i]))
            vec_push(participants, i);
    vec_each (name, call_values(call, "name")) {
        uint32_t participant = map_get(&scenario->participant_names, *name);
        if (participant == NONE)
            return err_add(
                &call->err, "%s has no participant '%s'; %s", scenario->path, *name,
                text_hint_from(*name, scenario->participants.at, scenario->participants.n, name));
        if (participant_is_external(&scenario->participants.at[participant]) &&
            !call_flag(call, "devices"))
            return err_at(&call->err, scenario->participants.at[participant].place,
                          "%s has the strategy external, so a program of yours must connect for "
                          "it; see docs/python.md",
                          *name);
        vec_push(participants, participant);
    }
    vec_sort(participants, indices_compare);
    for (size_t i = 1; i < participants->n; i++)
        if (participants->at[i] == participants->at[i - 1])
            return call_wrong(call, "%s is named twice",
                              scenario->participants.at[participants->at[i]].name);
    return participants->n > 0 ||
           err_add(&call->err, "%s has no participants to act for", scenario->path);
}

/* For a gateway, --all means those that it is enrolled for. */
static bool keep_enrolled(call_t *call, const scenario_t *scenario, const char *folder,
                          indices_t *participants)
{
    const char *gateway = call_value(call, "gateway", nullptr);
    if (!gateway || !call_flag(call, "all"))
        return true;
    X509 *certificate = certificate_load(folder, ROLE_GATEWAY, gateway, &call->err);
    if (!certificate)
        return false;
    arena_t arena = {};
    identity_t identity = {ROLE_GATEWAY};
    certificate_scope(certificate, &arena, &identity.scope);
    size_t kept = 0;
    vec_each (participant, participants)
        if (identity_covers(&identity, scenario->participants.at[*participant].name))
            participants->at[kept++] = *participant;
    participants->n = kept;
    vec_free(&identity.scope);
    arena_free(&arena);
    X509_free(certificate);
    return participants->n > 0 ||
           err_add(&call->err, "%s is enrolled for nobody in %s", gateway, scenario->path);
}

static bool trade(call_t *call, dialer_t *dialer, scenario_t *scenario,
                  const indices_t *participants, const metering_t *metering, witness_t witness)
{
    const char *gateway = call_value(call, "gateway", nullptr);
    size_t links = gateway ? 1 : participants->n;
    session_t *sessions = mem_new(session_t, participants->n);
    connection_t *connections = mem_new(connection_t, links);
    supply_t supply = {scenario, participants};
    dialer->resolver = resolver_new(dialer->loop.base, &dialer->daemon);
    bool ok = true;
    for (size_t i = 0; ok && i < participants->n; i++) {
        ok = participant_check(scenario, &scenario->participants.at[participants->at[i]],
                               &call->err);
        if (ok)
            session_init(&sessions[i], scenario, participants->at[i]);
        sessions[i].world.supply = &supply;
        sessions[i].participant.meter = metering_meter(metering, participants->at[i]);
        sessions[i].witness = witness;
    }
    for (size_t i = 0; ok && i < links; i++)
        ok = connection_start(&connections[i], dialer, &sessions[i], participants->n / links,
                              gateway);
    if (ok)
        service_notify("READY=1"); /* the daemon may be away for hours, so it is not waited for */
    if (ok && event_base_dispatch(dialer->loop.base) < 0)
        err_add(&call->err, "the event loop failed: %s", strerror(errno));
    resolver_free(dialer->resolver);
    for (size_t i = 0; i < links; i++)
        connection_free(&connections[i]);
    for (size_t i = 0; i < participants->n; i++)
        session_free(&sessions[i]);
    free(sessions);
    free(connections);
    if (call->err.count == 0 && call->json) {
        json_t *result = mem_check(json_object());
        json_put(result, "participant_count", json_integer((json_int_t)participants->n));
        json_put(result, "finished", json_boolean(dialer->running == 0));
        json_print(result);
    }
    return call->err.count == 0;
}

static bool run(call_t *call)
{
    dialer_t dialer = {
        .err = &call->err,
        .jitter = {hash_pair((uint64_t)getpid(), (uint64_t)net_clock_ms(CLOCK_REALTIME))}};
    if (call_flag(call, "all") == call_flag(call, "name"))
        return call_wrong(call, "give either --name NAME or --all");
    if (call_flag(call, "devices") && call_values(call, "name")->n != 1)
        return call_wrong(call, "--devices needs one --name");
    const char *meter = call_value(call, "meter", nullptr);
    const char *mqtt_file = call_value(call, "mqtt", nullptr);
    const char *schedule = call_value(call, "schedule", nullptr);
    if (schedule && !meter && !mqtt_file)
        return call_wrong(call, "--schedule needs --meter or --mqtt");
    call->wrong = !net_parse_address(call_value(call, "connect", NET_DEFAULT_ADDRESS),
                                     &dialer.daemon, &call->err);
    if (call->wrong)
        return false;

    scenario_t scenario;
    indices_t participants = {};
    metering_t metering = {};
    mqtt_t *mqtt = nullptr;
    char *folder = credentials_folder(call, call->arguments.at[0]);
    dialer.credentials = folder;
    loop_init(&dialer.loop);
    bool ok = scenario_read(&scenario, call->arguments.at[0], &call->sets, mechanism_section,
                            &call->err) &&
              choose_participants(call, &scenario, &participants) &&
              keep_enrolled(call, &scenario, folder, &participants) &&
              profiles_load_for_agent(&scenario, &participants, &call->err) &&
              (!meter || metering_open(&metering, dialer.loop.base, &scenario, &participants, meter,
                                       schedule, &call->err)) &&
              (!mqtt_file || (mqtt = mqtt_open(dialer.loop.base, mqtt_file, &scenario,
                                               &participants, &metering, schedule, &call->err)));
    if (ok && call_flag(call, "devices"))
        ok = device_server_run(dialer.loop.base, &scenario, participants.at[0], &metering,
                               mqtt_witness(mqtt), &call->err);
    else if (ok)
        ok = (dialer.tls = tls_context(folder, false, &call->err)) &&
             trade(call, &dialer, &scenario, &participants, &metering, mqtt_witness(mqtt));
    mqtt_close(mqtt);
    metering_close(&metering);
    loop_free(&dialer.loop);
    SSL_CTX_free(dialer.tls);
    free(folder);
    vec_free(&participants);
    scenario_free(&scenario);
    return ok;
}

static const program_t lem_agent = {
    .name = "lem-agent",
    .arguments = "SCENARIO --name NAME",
    .summary = "Trades for participants of a scenario on a running lemd, until the run ends.",
    .example = "lem-agent town/scenario.yaml --connect " NET_DEFAULT_ADDRESS " --name house-01",
    .min_arguments = 1,
    .max_arguments = 1,
    .options =
        (const option_t[]){
            {"connect", "HOST:PORT", "the daemon (default: " NET_DEFAULT_ADDRESS ")", 0},
            {"name", "NAME", "a participant to act for (repeatable)", 0},
            {"all", nullptr, "act for every participant whose strategy is not external", 0},
            {"meter", "FILE", "take readings from a growing file or a pipe (- for standard input)",
             0},
            {"mqtt", "FILE",
             "take readings from an MQTT broker and publish to it, as this YAML file says", 0},
            {"schedule", "FILE",
             "with a real meter: add a line for each slot with what storage is to draw", 0},
            {"gateway", "NAME", "use one connection, with this gateway's certificate", 0},
            {"devices", nullptr,
             "only run the devices, for a program that bids (as the Python client does)", 0},
            OPTION_CREDENTIALS,
            {},
        },
    .run = run,
};

int main(int argc, char **argv)
{
    return options_run(&lem_agent, lem_agent.name, argc, argv);
}

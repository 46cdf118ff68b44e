#include "agent/mqtt/mqtt.h"

#include "agent/mqtt/discovery.h"
#include "agent/mqtt/publisher.h"
#include "agent/mqtt/readout.h"
#include "agent/mqtt/topic.h"
#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/text.h"

/* A participant's parts. Each may be nullptr. */
typedef struct {
    readout_t *readout;
    publisher_t *publisher;
} household_t;

struct mqtt {
    const scenario_t *scenario;
    mqtt_settings_t settings;
    market_time_t clock;
    broker_t *broker;
    const char *status_topic;
    const char *birth_topic;     /* on which Home Assistant says that it has started, or nullptr */
    VEC(household_t) households; /* by participant */
    VEC(readout_t *) readouts;
};

/* ---- From the broker ---- */

static void take_message(void *context, const char *topic, const void *bytes, size_t size,
                         bool is_old)
{
    mqtt_t *mqtt = context;
    payload_t payload = payload_new(bytes, size);
    log_debug("%s%s: %s", topic, is_old ? " (kept by the broker)" : "", payload.text);
    vec_each (readout, &mqtt->readouts)
        readout_take(*readout, topic, &payload, is_old);
    if (mqtt->birth_topic && !is_old && text_equal(topic, mqtt->birth_topic) &&
        text_equal(payload.text, "online"))
        broker_repeat_retained(mqtt->broker);
    payload_free(&payload);
}

static void interrupt(void *context)
{
    mqtt_t *mqtt = context;
    vec_each (readout, &mqtt->readouts)
        readout_interrupt(*readout);
}

/* ---- From the market ---- */

static void follow_clock(mqtt_t *mqtt, const Lem__DaemonMessage *message)
{
    bool has_moved = false;
    const timing_t *time = &mqtt->scenario->time;
    if (message->body_case == LEM__DAEMON_MESSAGE__BODY_WELCOME && message->welcome->market) {
        const Lem__Welcome *welcome = message->welcome;
        mqtt->clock.is_lockstep = welcome->market->lockstep;
        has_moved = market_time_set(&mqtt->clock, time, welcome->slot, welcome->tick);
    } else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_EVENT &&
               message->event->body_case == LEM__EVENT__BODY_TICK_BEGINS) {
        has_moved = market_time_set(&mqtt->clock, time, message->event->slot, message->event->tick);
    }
    for (size_t i = 0; has_moved && i < mqtt->readouts.n; i++)
        readout_tick(mqtt->readouts.at[i]);
}

static void see(void *context, const participant_t *participant, const Lem__DaemonMessage *message)
{
    mqtt_t *mqtt = context;
    const household_t *household = &mqtt->households.at[participant->index];
    if (household->readout)
        readout_note_devices(household->readout, &participant->devices);
    follow_clock(mqtt, message);
    if (household->publisher)
        publisher_see(household->publisher, message);
}

witness_t mqtt_witness(mqtt_t *mqtt)
{
    return mqtt ? (witness_t){see, mqtt} : (witness_t){};
}

static void take_plan(void *context, const participant_spec_t *spec, const planned_t *plan)
{
    mqtt_t *mqtt = context;
    uint32_t participant = map_get(&mqtt->scenario->participant_names, spec->name);
    publisher_plan(mqtt->households.at[participant].publisher, plan);
}

/* ---- Opening ---- */

/* `folder`/NAME`ending`, in the settings' memory. */
static const char *path_for(mqtt_t *mqtt, const char *folder, const char *name, const char *ending)
{
    char *level = topic_level(name);
    char *path = text_format("%s/%s%s", folder, level, ending);
    free(level);
    return arena_adopt(&mqtt->settings.arena, path);
}

static bool open_readouts(mqtt_t *mqtt, struct event_base *base, metering_t *metering,
                          const char *schedule, err_t *err)
{
    const mqtt_settings_t *settings = &mqtt->settings;
    if (metering->meters)
        return err_at(err, settings->terms.at[0].place,
                      "readings come either from --meter or from sources, not from both");
    indices_t metered = {};
    vec_each (term, &settings->terms)
        vec_push(&metered, term->participant);
    indices_make_set(&metered);
    bool ok = metering_open(metering, base, mqtt->scenario, &metered, nullptr, schedule, err) &&
              files_make_folder(settings->spool, 0750, err);
    for (size_t i = 0; ok && i < metered.n; i++) {
        const char *name = mqtt->scenario->participants.at[metered.at[i]].name;
        readout_t *readout =
            readout_new(base, metering, metered.at[i], &settings->terms, &mqtt->clock,
                        path_for(mqtt, settings->spool, name, ".csv"), err);
        vec_reach(&mqtt->households, metered.at[i])->readout = readout;
        if ((ok = readout != nullptr))
            vec_push(&mqtt->readouts, readout);
    }
    vec_free(&metered);
    return ok;
}

/* A backlog of messages without a time of their own could not be placed. */
static void subscribe(mqtt_t *mqtt)
{
    vec_each (term, &mqtt->settings.terms) {
        broker_subscribe(mqtt->broker, term->topic, term->time != nullptr);
        if (term->availability)
            broker_subscribe(mqtt->broker, term->availability, false);
    }
    if (mqtt->settings.publish && mqtt->settings.discovery) {
        mqtt->birth_topic = path_for(mqtt, mqtt->settings.discovery, "status", "");
        broker_subscribe(mqtt->broker, mqtt->birth_topic, false);
    }
}

static void open_publishers(mqtt_t *mqtt, const indices_t *participants, metering_t *metering)
{
    const scenario_t *scenario = mqtt->scenario;
    metering->announce = take_plan;
    metering->announce_context = mqtt;
    vec_each (participant, participants) {
        const char *name = scenario->participants.at[*participant].name;
        const char *prefix = path_for(mqtt, mqtt->settings.publish, name, "");
        mqtt->households.at[*participant].publisher = publisher_new(mqtt->broker, scenario, prefix);
        if (mqtt->settings.discovery)
            discovery_publish(mqtt->broker,
                              &(discovery_t){mqtt->settings.discovery, prefix, mqtt->status_topic,
                                             name, scenario->currency,
                                             metering_meter(metering, *participant) != nullptr,
                                             scenario->weather != nullptr});
    }
}

/* A connection has only one last will, so several participants share their status. */
static bool open_broker(mqtt_t *mqtt, struct event_base *base, const indices_t *participants,
                        err_t *err)
{
    const mqtt_settings_t *settings = &mqtt->settings;
    const char *owner = participants->n == 1
                            ? mqtt->scenario->participants.at[participants->at[0]].name
                            : settings->broker.client_id;
    if (settings->publish)
        mqtt->status_topic = path_for(mqtt, settings->publish, owner, "/status");
    mqtt->broker = broker_new(base, &settings->broker, mqtt->status_topic,
                              (broker_listener_t){take_message, interrupt, mqtt}, err);
    return mqtt->broker != nullptr;
}

mqtt_t *mqtt_open(struct event_base *base, const char *path, const scenario_t *scenario,
                  const indices_t *participants, metering_t *metering, const char *schedule,
                  err_t *err)
{
    mqtt_t *mqtt = mem_new(mqtt_t, 1);
    mqtt->scenario = scenario;
    vec_reach(&mqtt->households, *vec_last(participants));
    bool ok = mqtt_settings_read(&mqtt->settings, path, scenario, participants, err) &&
              (!mqtt->settings.terms.n || open_readouts(mqtt, base, metering, schedule, err)) &&
              (!schedule || metering->meters ||
               err_add(err, "--schedule needs --meter, or sources in %s", path)) &&
              open_broker(mqtt, base, participants, err);
    if (!ok) {
        mqtt_close(mqtt);
        return nullptr;
    }
    subscribe(mqtt);
    if (mqtt->settings.publish)
        open_publishers(mqtt, participants, metering);
    return mqtt;
}

void mqtt_close(mqtt_t *mqtt)
{
    if (!mqtt)
        return;
    broker_free(mqtt->broker);
    vec_each (household, &mqtt->households) {
        readout_free(household->readout);
        publisher_free(household->publisher);
    }
    vec_free(&mqtt->households);
    vec_free(&mqtt->readouts);
    mqtt_settings_free(&mqtt->settings);
    free(mqtt);
}

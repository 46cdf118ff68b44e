#include "lab/replay/simulation.h"

#include "common/base/log.h"
#include "common/input/scenario/scenario_read.h"
#include "server/mechanism/mechanisms.h"

/* With more participants, waiting for memory takes longer than acting, so they are prefetched. */
enum { FITS_THE_CACHE = 1000 };

struct simulation {
    const scenario_t *scenario;
    simulation_options_t options;
    exchange_t *exchange;
    participant_t *participants;
    bool *handed_over; /* by participant */
    indices_t *alarms; /* by tick: the participants that want to act in it */
    replies_t replies;
};

bool simulation_load(scenario_t *scenario, const char *path, const texts_t *sets, err_t *err)
{
    bool ok = scenario_read(scenario, path, sets, mechanism_section, err);
    if (scenario->levels.n == 0) /* it could not be read at all */
        return false;
    ok &= exchange_check(scenario, err);
    ok &= scenario_load_series(scenario, true, nullptr, err);
    vec_each (spec, &scenario->participants)
        ok &= participant_check(scenario, spec, err);
    if (ok && scenario->participants.n == 0)
        return err_at(err, (place_t){path, 0}, "there are no participants");
    return ok;
}

static void drop_message(void *, log_level_t, const char *)
{
}

bool simulation_load_quietly(scenario_t *scenario, const char *path, const texts_t *sets,
                             err_t *err)
{
    log_sink_t before = log_redirect((log_sink_t){drop_message});
    bool ok = simulation_load(scenario, path, sets, err);
    log_redirect(before);
    return ok;
}

static void open_slot(simulation_t *simulation, const event_t *event)
{
    enum { AHEAD = 4 };
    const participant_spec_t *specs = simulation->scenario->participants.at;
    size_t count = simulation->scenario->participants.n;
    for (uint32_t i = 0; i < count; i++) {
        if (count > FITS_THE_CACHE && i + AHEAD < count) {
            mem_prefetch(&specs[i + AHEAD], sizeof(participant_spec_t));
            mem_prefetch(&simulation->participants[i + AHEAD], sizeof(participant_t));
        }
        if (!specs[i].active && !specs[i].next)
            continue;
        opening_t own = exchange_opening_for(simulation->exchange, i);
        participant_observe(&simulation->participants[i],
                            &(event_t){EVENT_OPENING, i, event->slot, .opening = &own});
        if (simulation->participants[i].bidding.warnings.count)
            log_problems(LOG_AT_WARNING, &simulation->participants[i].bidding.warnings);
        vec_push(&simulation->alarms[0], i);
    }
}

static void take_fill(simulation_t *simulation, const event_t *event)
{
    participant_t *participant = &simulation->participants[event->participant];
    if (simulation->handed_over[event->participant])
        participant_count_fill(participant, event->fill->side, event->fill->kind,
                               event->fill->energy);
    else
        participant_observe(participant, event);
}

static void on_event(void *context, const event_t *event)
{
    simulation_t *simulation = context;
    const simulation_options_t *options = &simulation->options;
    if (event->type == EVENT_OPENING) {
        open_slot(simulation, event);
    } else if (event->type == EVENT_FILL) {
        take_fill(simulation, event);
    } else if (event->type == EVENT_SIGNAL && !simulation->handed_over[event->participant]) {
        participant_reply(&simulation->participants[event->participant], event,
                          &simulation->replies);
    } else if (event->type == EVENT_NOTICE) {
        log_warning("%s", event->notice);
    }
    indicators_take(options->indicators, event);
    if (options->store)
        store_event(options->store, event);
    if (options->observe)
        options->observe(options->context, event);
}

static void submit(void *context, const command_t *command)
{
    simulation_t *simulation = context;
    if (simulation->scenario->changes.n &&
        !membership_has(exchange_membership(simulation->exchange, command->participant),
                        command->slot))
        return;
    err_t why = {};
    if (store_submit(simulation->options.store, simulation->exchange, command, &why) !=
        VERDICT_ACCEPTED) {
        log_warning("%s: a command was rejected: %s",
                    simulation->scenario->participants.at[command->participant].name,
                    err_text(&why));
        err_clear(&why);
    }
}

/* Fetches the participants that come soon, and for those fetched a while ago what they point to. */
ALWAYS_INLINE void look_ahead(const simulation_t *simulation, const uint32_t *next,
                              const uint32_t *end)
{
    enum { FAR = 24, NEAR = 12 };
    if (end - next <= FAR || simulation->scenario->participants.n <= FITS_THE_CACHE)
        return;
    mem_prefetch(&simulation->participants[next[FAR]], offsetof(participant_t, bidding.spec));
    const participant_t *near = &simulation->participants[next[NEAR]];
    if (near->bidding.orders.n)
        mem_prefetch(near->bidding.orders.at, near->bidding.orders.n * sizeof(planned_order_t));
}

static void let_act(simulation_t *simulation, int tick)
{
    vec_each (index, &simulation->alarms[tick]) {
        look_ahead(simulation, index, vec_last(&simulation->alarms[tick]));
        participant_t *participant = &simulation->participants[*index];
        participant_act(participant, tick, submit, simulation);
        if (participant->wake != WAKE_NEVER)
            vec_push(&simulation->alarms[participant->wake], *index);
    }
    simulation->alarms[tick].n = 0;
}

bool simulation_has_end(const scenario_t *scenario, err_t *err)
{
    return scenario->time.slots < LIMIT_SLOTS || !scenario->time.open_ended ||
           err_at(err, (place_t){scenario->path, 0},
                  "a replay needs an end: add time.duration, or --set time.duration=1d");
}

simulation_t *simulation_new(const scenario_t *scenario, simulation_options_t options)
{
    simulation_t *simulation = mem_new(simulation_t, 1);
    *simulation = (simulation_t){
        .scenario = scenario,
        .options = options,
        .participants = mem_new(participant_t, scenario->participants.n),
        .handed_over = mem_new(bool, scenario->participants.n),
        .alarms = mem_new(indices_t, (size_t)scenario->time.ticks),
    };
    simulation->exchange =
        exchange_new(scenario, (exchange_hooks_t){.emit = on_event, .context = simulation});
    for (uint32_t i = 0; i < scenario->participants.n; i++)
        participant_init(&simulation->participants[i], scenario, i);
    return simulation;
}

void simulation_free(simulation_t *simulation)
{
    if (!simulation)
        return;
    for (size_t i = 0; i < simulation->scenario->participants.n; i++)
        participant_free(&simulation->participants[i]);
    for (int tick = 0; tick < simulation->scenario->time.ticks; tick++)
        vec_free(&simulation->alarms[tick]);
    free(simulation->participants);
    free(simulation->handed_over);
    free(simulation->alarms);
    replies_free(&simulation->replies);
    exchange_free(simulation->exchange);
    free(simulation);
}

void simulation_set_store(simulation_t *simulation, store_t *store)
{
    simulation->options.store = store;
}

void simulation_hand_over(simulation_t *simulation, uint32_t participant)
{
    ASSERT(exchange_now(simulation->exchange).slot < 0);
    simulation->handed_over[participant] = true;
    participant_hand_over(&simulation->participants[participant]);
}

bool simulation_is_handed_over(const simulation_t *simulation, uint32_t participant)
{
    return simulation->handed_over[participant];
}

static void warn_of_idle_participants(const simulation_t *simulation)
{
    const scenario_t *scenario = simulation->scenario;
    for (size_t i = 0; i < scenario->participants.n; i++)
        if (participant_is_external(&scenario->participants.at[i]) && !simulation->handed_over[i])
            log_warning("%s has the strategy external, so it places no orders here; lem testbed "
                        "waits for its program",
                        scenario->participants.at[i].name);
}

bool simulation_step(simulation_t *simulation, err_t *err)
{
    store_t *store = simulation->options.store;
    moment_t now = exchange_now(simulation->exchange);
    if (store && now.phase == PHASE_BETWEEN && !store_commit(store, err))
        return false;
    if (now.slot < 0)
        warn_of_idle_participants(simulation);
    if (store)
        store_record(store, journal_step(simulation->exchange), nullptr);
    exchange_step(simulation->exchange);

    now = exchange_now(simulation->exchange);
    if (now.phase == PHASE_TRADING)
        let_act(simulation, now.tick);
    else if (now.phase == PHASE_CLOSING)
        replies_send(&simulation->replies, submit, simulation);
    return true;
}

bool simulation_submit(simulation_t *simulation, command_t command, err_t *why)
{
    if (command.participant != NONE)
        command.id = ++simulation->participants[command.participant].last_command;
    return store_submit(simulation->options.store, simulation->exchange, &command, why) ==
           VERDICT_ACCEPTED;
}

const exchange_t *simulation_exchange(const simulation_t *simulation)
{
    return simulation->exchange;
}

const participant_t *simulation_participant(const simulation_t *simulation, uint32_t participant)
{
    return &simulation->participants[participant];
}

bool simulation_run(const scenario_t *scenario, simulation_options_t options, err_t *err)
{
    if (!simulation_has_end(scenario, err))
        return false;
    simulation_t *simulation = simulation_new(scenario, options);
    bool ok = true;
    while (ok && exchange_now(simulation->exchange).phase != PHASE_OVER)
        ok = simulation_step(simulation, err);
    simulation_free(simulation);
    return ok;
}

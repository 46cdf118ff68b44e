#include "lab/replay/simulation.h"

#include "agent/participant/participant.h"
#include "common/base/log.h"
#include "common/input/scenario/scenario_read.h"
#include "server/exchange/exchange.h"
#include "server/mechanism/mechanisms.h"

/* With more participants, waiting for memory takes longer than acting, so they are prefetched. */
enum { FITS_THE_CACHE = 1000 };

typedef struct {
    const scenario_t *scenario;
    simulation_options_t options;
    exchange_t *exchange;
    participant_t *participants;
    indices_t *alarms; /* by tick: the participants that want to act in it */
    replies_t replies;
} simulation_t;

bool simulation_load(scenario_t *scenario, const char *path, const texts_t *sets, err_t *err)
{
    bool ok = scenario_read(scenario, path, sets, mechanism_section, err);
    if (scenario->levels.n == 0) /* it could not be read at all */
        return false;
    ok &= exchange_check(scenario, err);
    ok &= scenario_load_series(scenario, true, NULL, err);
    vec_each (spec, &scenario->participants)
        ok &= participant_check(scenario, spec, err);
    if (ok && scenario->participants.n == 0)
        return err_at(err, (place_t){path, 0}, "there are no participants");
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
        if (!specs[i].active)
            continue;
        participant_observe(&simulation->participants[i], event);
        vec_push(&simulation->alarms[0], i);
    }
}

static void on_event(void *context, const event_t *event)
{
    simulation_t *simulation = context;
    const simulation_options_t *options = &simulation->options;
    if (event->type == EVENT_OPENING) {
        open_slot(simulation, event);
    } else if (event->type == EVENT_FILL) {
        participant_observe(&simulation->participants[event->participant], event);
    } else if (event->type == EVENT_SIGNAL) {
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
    err_t why = {0};
    if (exchange_submit(simulation->exchange, command, &why) != VERDICT_ACCEPTED) {
        log_warning("%s: a command was rejected: %s",
                    simulation->scenario->participants.at[command->participant].name,
                    err_text(&why));
        err_clear(&why);
    } else if (simulation->options.store) {
        store_record(simulation->options.store, RECORD_COMMAND, command);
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

static bool run_to_end(simulation_t *simulation, err_t *err)
{
    store_t *store = simulation->options.store;
    for (moment_t now; (now = exchange_now(simulation->exchange)).phase != PHASE_OVER;) {
        if (now.phase == PHASE_TRADING)
            let_act(simulation, now.tick);
        if (now.phase == PHASE_CLOSING)
            replies_send(&simulation->replies, submit, simulation);
        if (now.phase == PHASE_BETWEEN && simulation->options.show_progress)
            log_progress("replaying", now.slot + 1, simulation->scenario->time.slots);
        if (now.phase == PHASE_BETWEEN && store && !store_commit(store, err))
            return false;
        if (store)
            store_record(store, journal_step(simulation->exchange), NULL);
        exchange_step(simulation->exchange);
    }
    return true;
}

bool simulation_run(const scenario_t *scenario, simulation_options_t options, err_t *err)
{
    if (scenario->time.slots == LIMIT_SLOTS && scenario->time.open_ended)
        return err_at(err, (place_t){scenario->path, 0},
                      "a replay needs an end: add time.duration, or --set time.duration=1d");
    simulation_t simulation = {
        .scenario = scenario,
        .options = options,
        .participants = mem_new(participant_t, scenario->participants.n),
        .alarms = mem_new(indices_t, (size_t)scenario->time.ticks),
    };
    simulation.exchange =
        exchange_new(scenario, (exchange_hooks_t){.emit = on_event, .context = &simulation});
    for (uint32_t i = 0; i < scenario->participants.n; i++)
        participant_init(&simulation.participants[i], scenario, i);

    vec_each (spec, &scenario->participants)
        if (participant_is_external(spec))
            log_warning("%s has the strategy external, so it places no orders here; lem testbed "
                        "waits for its program",
                        spec->name);
    bool ok = run_to_end(&simulation, err);

    for (size_t i = 0; i < scenario->participants.n; i++)
        participant_free(&simulation.participants[i]);
    for (int tick = 0; tick < scenario->time.ticks; tick++)
        vec_free(&simulation.alarms[tick]);
    free(simulation.participants);
    free(simulation.alarms);
    replies_free(&simulation.replies);
    exchange_free(simulation.exchange);
    return ok;
}

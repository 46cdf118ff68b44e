/* The functions of lem.h. Each that can fail does its work in a function of the same name without
 * the prefix, behind the guard. */

#include "common/base/files.h"
#include "common/base/json.h"
#include "common/input/scenario/scenario_read.h"
#include "config.h"
#include "lab/library/commands.h"
#include "lab/library/guard.h"
#include "server/exchange/digest.h"

struct lem {
    guard_t guard;
    scenario_t scenario;
    simulation_t *simulation; /* nullptr unless a scenario is loaded */
    indicators_t indicators;
    store_t *store; /* while a run is recorded */
    indices_t controlled;
    event_queue_t events;
    char *text;      /* that lem_indicators or the like gave last */
    lem_need_t need; /* that lem_need gave last */
};

/* lem_new gives nullptr without memory, so a host that does not look gets that as an error. */
#define CALL(lem, work)                                                                            \
    do {                                                                                           \
        if (!(lem))                                                                                \
            return LEM_FATAL;                                                                      \
        GUARDED(&(lem)->guard, work);                                                              \
    } while (false)

#define fail(lem, ...) err_add(&(lem)->guard.err, __VA_ARGS__)

static bool is_usable(const lem_t *lem)
{
    return lem && !lem->guard.broken && lem->simulation;
}

static moment_t now_of(const lem_t *lem)
{
    return is_usable(lem) ? exchange_now(simulation_exchange(lem->simulation))
                          : (moment_t){PHASE_BETWEEN, -1, 0};
}

static bool is_loaded(lem_t *lem)
{
    return lem->simulation || fail(lem, "no scenario is loaded");
}

static bool is_before_first_step(lem_t *lem, const char *function)
{
    return is_loaded(lem) &&
           (now_of(lem).slot < 0 ||
            fail(lem, "%s must come before the first step, or after lem_reset", function));
}

/* ---- A simulation ---- */

static void on_log(void *context, log_level_t level, const char *text)
{
    lem_t *lem = context;
    if (level <= LOG_AT_WARNING)
        events_warn(&lem->events, text, now_of(lem).slot, now_of(lem).tick);
}

static void on_event(void *context, const event_t *event)
{
    lem_t *lem = context;
    if (lem->events.types == LEM_EVENT_WARNING ||
        (event->type == EVENT_SIGNAL &&
         !simulation_is_handed_over(lem->simulation, event->participant)))
        return;
    events_take(&lem->events, event, &lem->scenario,
                exchange_areas(simulation_exchange(lem->simulation)));
}

const char *lem_version(void)
{
    return PACKAGE_VERSION;
}

lem_t *lem_new(void)
{
    lem_t *lem = calloc(1, sizeof *lem);
    if (!lem || !guard_init(&lem->guard, (log_sink_t){on_log, lem})) {
        free(lem);
        return nullptr;
    }
    lem->events.types = LEM_EVENT_WARNING;
    return lem;
}

static void drop_store(lem_t *lem)
{
    if (lem->simulation)
        simulation_set_store(lem->simulation, nullptr);
    store_free(lem->store);
    lem->store = nullptr;
}

static bool finish_store(lem_t *lem)
{
    bool ok = !lem->store || store_finish(lem->store, &lem->guard.err);
    drop_store(lem);
    return ok;
}

static void end_run(lem_t *lem)
{
    drop_store(lem);
    simulation_free(lem->simulation);
    lem->simulation = nullptr;
    indicators_free(&lem->indicators);
    events_clear(&lem->events);
}

static void begin_run(lem_t *lem)
{
    indicators_init(&lem->indicators, &lem->scenario);
    lem->simulation = simulation_new(
        &lem->scenario, (simulation_options_t){&lem->indicators, nullptr, on_event, lem});
    vec_each (participant, &lem->controlled)
        simulation_hand_over(lem->simulation, *participant);
}

static bool unload(lem_t *lem)
{
    end_run(lem);
    vec_free(&lem->controlled);
    scenario_free(&lem->scenario);
    return true;
}

static int unload_guarded(lem_t *lem)
{
    CALL(lem, unload(lem));
}

void lem_free(lem_t *lem)
{
    if (!lem)
        return;
    if (lem->guard.broken)
        lem->simulation =
            nullptr; /* it was cut off in the middle of a change, so it cannot be freed */
    lem->guard.broken = false;
    unload_guarded(lem);
    events_free(&lem->events);
    free(lem->text);
    guard_free(&lem->guard);
    free(lem);
}

const char *lem_error(const lem_t *lem)
{
    return lem ? guard_failure(&lem->guard) : "out of memory";
}

static bool load(lem_t *lem, const char *path, const char *const *sets)
{
    unload(lem);
    if (!path)
        return fail(lem, "the scenario's path is NULL");
    texts_t list = {.at = (const char **)sets};
    while (sets && sets[list.n])
        list.n++;
    if (!simulation_load(&lem->scenario, path, &list, &lem->guard.err) ||
        !simulation_has_end(&lem->scenario, &lem->guard.err)) {
        scenario_free(&lem->scenario);
        return false;
    }
    begin_run(lem);
    return true;
}

int lem_load(lem_t *lem, const char *path, const char *const *sets)
{
    CALL(lem, load(lem, path, sets));
}

static bool reset(lem_t *lem)
{
    end_run(lem);
    begin_run(lem);
    return true;
}

int lem_reset(lem_t *lem)
{
    CALL(lem, is_loaded(lem) && reset(lem));
}

/* The journal must have every command, so none may have been given yet. */
static bool is_untouched(lem_t *lem)
{
    vec_each (participant, &lem->controlled)
        if (exchange_last_command(simulation_exchange(lem->simulation), *participant))
            return fail(lem, "lem_record must come before the first command");
    return true;
}

static bool record(lem_t *lem, const char *path, unsigned flags)
{
    if (!path || !*path)
        return fail(lem, "the run's path is %s", path ? "empty" : "NULL");
    if (flags & ~(unsigned)LEM_REPLACE)
        return fail(lem, "lem_record has no flags %#x", flags);
    if (lem->store)
        return fail(lem, "this run is being recorded already");
    if (!(flags & LEM_REPLACE) && files_exist(path))
        return fail(lem, "%s exists; pass LEM_REPLACE to replace it", path);
    lem->store = store_new(STORE_WHOLE, &lem->scenario);
    if (!store_open(lem->store, path, &lem->guard.err)) {
        finish_store(lem);
        return false;
    }
    simulation_set_store(lem->simulation, lem->store);
    return true;
}

int lem_record(lem_t *lem, const char *path, unsigned flags)
{
    CALL(lem,
         is_before_first_step(lem, "lem_record") && is_untouched(lem) && record(lem, path, flags));
}

static bool step(lem_t *lem)
{
    events_clear(&lem->events);
    if (!simulation_step(lem->simulation, &lem->guard.err)) {
        drop_store(lem);
        return false;
    }
    if (lem->events.types & LEM_EVENT_BOOK)
        exchange_show_books(simulation_exchange(lem->simulation), on_event, lem);
    return now_of(lem).phase != PHASE_OVER || finish_store(lem);
}

int lem_step(lem_t *lem)
{
    if (now_of(lem).phase == PHASE_OVER) {
        events_clear(&lem->events);
        return LEM_OVER;
    }
    CALL(lem, is_loaded(lem) && step(lem));
}

int32_t lem_slot(const lem_t *lem)
{
    return now_of(lem).slot;
}

int32_t lem_tick(const lem_t *lem)
{
    return now_of(lem).tick;
}

int32_t lem_slot_count(const lem_t *lem)
{
    return is_usable(lem) ? lem->scenario.time.slots : 0;
}

int32_t lem_tick_count(const lem_t *lem)
{
    return is_usable(lem) ? lem->scenario.time.ticks : 0;
}

int32_t lem_participant_count(const lem_t *lem)
{
    return is_usable(lem) ? (int32_t)lem->scenario.participants.n : 0;
}

static bool has_participant(const lem_t *lem, int32_t participant)
{
    return participant >= 0 && participant < lem_participant_count(lem);
}

int32_t lem_participant(const lem_t *lem, const char *name)
{
    return is_usable(lem) && name ? (int32_t)map_get(&lem->scenario.participant_names, name) : -1;
}

const char *lem_participant_name(const lem_t *lem, int32_t participant)
{
    return has_participant(lem, participant) ? lem->scenario.participants.at[participant].name
                                             : nullptr;
}

/* ---- Results ---- */

typedef char *describe_fn(const indicators_t *indicators);

static bool describe(lem_t *lem, describe_fn *how)
{
    char *text = how(&lem->indicators);
    free(lem->text);
    lem->text = text;
    return true;
}

static int describe_guarded(lem_t *lem, describe_fn *how)
{
    CALL(lem, is_loaded(lem) && describe(lem, how));
}

static char *indicators_text(const indicators_t *indicators)
{
    return json_finish(indicators_json(indicators));
}

static char *bills_text(const indicators_t *indicators)
{
    return json_finish(indicators_bills(indicators));
}

static char *digest_text(const indicators_t *indicators)
{
    return mem_text(digest_format(indicators->digest).text);
}

const char *lem_indicators(lem_t *lem)
{
    return describe_guarded(lem, indicators_text) == LEM_OK ? lem->text : nullptr;
}

const char *lem_bills(lem_t *lem)
{
    return describe_guarded(lem, bills_text) == LEM_OK ? lem->text : nullptr;
}

const char *lem_digest(lem_t *lem)
{
    return describe_guarded(lem, digest_text) == LEM_OK ? lem->text : nullptr;
}

static bool indicator(lem_t *lem, const char *name, double *value)
{
    if (!name || !value)
        return fail(lem, "the indicator's name or the place for its value is NULL");
    json_t *all = indicators_json(&lem->indicators);
    bool found = json_is_number(json_object_get(all, name));
    if (found)
        *value = json_number_at(all, name);
    json_decref(all);
    return found || fail(lem,
                         "the indicators have no number '%s'; lem_indicators shows those that they "
                         "have so far",
                         name);
}

int lem_indicator(lem_t *lem, const char *name, double *value)
{
    CALL(lem, is_loaded(lem) && indicator(lem, name, value));
}

/* ---- Events ---- */

void lem_subscribe(lem_t *lem, uint32_t types)
{
    if (lem)
        lem->events.types = types;
}

const lem_event_t *lem_next_event(lem_t *lem)
{
    return lem && !lem->guard.broken ? events_next(&lem->events) : nullptr;
}

/* ---- Acting for participants, and matching ---- */

static bool exists(lem_t *lem, int32_t participant)
{
    return is_loaded(lem) && (has_participant(lem, participant) ||
                              fail(lem, "there is no participant number %d", participant));
}

static bool is_controlled(lem_t *lem, int32_t participant)
{
    return exists(lem, participant) &&
           (simulation_is_handed_over(lem->simulation, (uint32_t)participant) ||
            fail(lem, "%s follows its own strategy; call lem_control before the first step",
                 lem_participant_name(lem, participant)));
}

static bool control(lem_t *lem, uint32_t participant)
{
    if (!simulation_is_handed_over(lem->simulation, participant))
        vec_push(&lem->controlled, participant);
    simulation_hand_over(lem->simulation, participant);
    return true;
}

int lem_control(lem_t *lem, int32_t participant)
{
    CALL(lem, exists(lem, participant) && is_before_first_step(lem, "lem_control") &&
                  control(lem, (uint32_t)participant));
}

const lem_need_t *lem_need(lem_t *lem, int32_t participant, size_t index)
{
    if (!has_participant(lem, participant) ||
        !simulation_is_handed_over(lem->simulation, (uint32_t)participant))
        return nullptr;
    const bidding_t *bidding =
        &simulation_participant(lem->simulation, (uint32_t)participant)->bidding;
    if (index >= bidding->orders.n)
        return nullptr;
    const planned_order_t *planned = &bidding->orders.at[index];
    opening_t own =
        exchange_opening_for(simulation_exchange(lem->simulation), (uint32_t)participant);
    lem->need = (lem_need_t){planned->side, planned->kind,    planned->energy, planned->from,
                             planned->to,   own.import_price, own.export_price};
    return &lem->need;
}

int lem_order(lem_t *lem, int32_t participant, const lem_order_t *orders, size_t count)
{
    CALL(lem, is_controlled(lem, participant) && host_order(lem->simulation, (uint32_t)participant,
                                                            orders, count, &lem->guard.err));
}

int lem_answer(lem_t *lem, uint64_t event_id, const lem_energy_t *energies, size_t count)
{
    CALL(lem, is_loaded(lem) && host_answer(lem->simulation, &lem->events, event_id, energies,
                                            count, &lem->guard.err));
}

int lem_prefer(lem_t *lem, int32_t participant, const char *prefers)
{
    CALL(lem, is_controlled(lem, participant) &&
                  host_prefer(lem->simulation, (uint32_t)participant, prefers, &lem->guard.err));
}

int lem_reading(lem_t *lem, int32_t participant, int32_t slot, lem_energy_t net)
{
    CALL(lem, is_controlled(lem, participant) &&
                  host_reading(lem->simulation, (uint32_t)participant, slot, net, &lem->guard.err));
}

int lem_registers(lem_t *lem, int32_t participant, int32_t slot, lem_energy_t imported,
                  lem_energy_t exported)
{
    CALL(lem, is_controlled(lem, participant) &&
                  host_registers(lem->simulation, (uint32_t)participant, slot, imported, exported,
                                 &lem->guard.err));
}

int lem_propose(lem_t *lem, uint64_t event_id, const lem_match_t *matches, size_t count)
{
    CALL(lem, is_loaded(lem) && host_propose(lem->simulation, &lem->events, event_id, matches,
                                             count, &lem->guard.err));
}

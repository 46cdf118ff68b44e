/* Participants that the scenario did not list when the run began. A newcomer is first added to the
 * stored scenario as not active, and then joins by a journalled command like any other. So whatever
 * reads the run later knows all participants from its start. */

#include "common/base/json.h"
#include "common/input/scenario/roster.h"
#include "common/input/scenario/scenario_read.h"
#include "server/hub/hub_state.h"

/* On a copy, so that a faulty newcomer changes nothing. Its area must exist, because one that had
 * been there from the start could have changed which fees were accepted. */
static bool would_fit(const hub_t *hub, const Lem__Join *join, err_t *why)
{
    char *text = json_finish(node_to_json(hub->config.scenario->document));
    scenario_t trial;
    bool ok = scenario_parse(&trial, text, hub->config.scenario->path, NULL, why) &&
              roster_add(&trial, join->name, join->keys, why) && exchange_check(&trial, why);
    if (ok &&
        areas_find(exchange_areas(hub->exchange), vec_last(&trial.participants)->area) == NONE)
        ok = err_add(why, "there is no area '%s', and a run cannot gain areas",
                     vec_last(&trial.participants)->area);
    scenario_free(&trial);
    free(text);
    return ok;
}

bool newcomers_list(hub_t *hub, const Lem__Join *join, err_t *why)
{
    phase_t phase = exchange_now(hub->exchange).phase;
    if (map_get(&hub->config.scenario->participant_names, join->name) != NONE ||
        phase == PHASE_OVER)
        return true; /* the exchange has all that it needs to answer */
    if (!join->keys)
        return err_add(why, "'%s' is new, so its keys are needed: name the scenario that has it",
                       join->name);
    if (!hub->config.roster)
        return err_add(why, "this market takes no newcomers");
    if (phase == PHASE_CLOSING)
        return err_add(why, "the gate is closing; try again in a moment");
    if (!would_fit(hub, join, why))
        return false;
    bool added = roster_add(hub->config.roster, join->name, join->keys, why);
    ASSERT(added);
    exchange_add_participants(hub->exchange);
    vec_push(&hub->seats, (seat_t){0});
    store_add_participant(hub->config.store, exchange_areas(hub->exchange));
    return true;
}

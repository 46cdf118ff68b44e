#include "server/hub/newcomers.h"

#include "common/base/json.h"
#include "common/input/document/document.h"
#include "common/input/scenario/roster.h"
#include "common/input/scenario/scenario_read.h"
#include "server/mechanism/mechanisms.h"
#include "server/store/scenario_match.h"

/* On a copy, so that a faulty newcomer changes nothing. Its area must exist, because one that had
 * been there from the start could have changed which fees were accepted. */
static bool would_fit(const scenario_t *scenario, const exchange_t *exchange, const Lem__Join *join,
                      err_t *why)
{
    char *text = json_finish(node_to_json(scenario->document));
    scenario_t trial;
    bool ok = scenario_parse(&trial, text, scenario->path, NULL, mechanism_section, why) &&
              roster_add(&trial, join->name, join->keys, why) && exchange_check(&trial, why);
    if (ok && areas_find(exchange_areas(exchange), vec_last(&trial.participants)->area) == NONE)
        ok = err_add(why, "there is no area '%s', and a run cannot gain areas",
                     vec_last(&trial.participants)->area);
    scenario_free(&trial);
    free(text);
    return ok;
}

bool newcomers_list(scenario_t *scenario, exchange_t *exchange, store_t *store,
                    const Lem__Join *join, err_t *why)
{
    if (!join->keys)
        return err_add(why, "'%s' is new, so its keys are needed: name the scenario that has it",
                       join->name);
    if (exchange_now(exchange).phase == PHASE_CLOSING)
        return err_add(why, "the gate is closing; try again in a moment");
    if (!would_fit(scenario, exchange, join, why))
        return false;

    bool added = roster_add(scenario, join->name, join->keys, why);
    ASSERT(added);
    exchange_add_participants(exchange);
    store_add_participant(store, exchange_areas(exchange));
    return true;
}

bool newcomers_is_unchanged(const scenario_t *scenario, const Lem__Join *join, err_t *why)
{
    if (!join->keys)
        return true;
    const participant_spec_t *listed =
        &scenario->participants.at[map_get(&scenario->participant_names, join->name)];
    arena_t arena = {0};
    err_t difference = {0};
    node_t *row = document_parse(&arena, join->keys, strlen(join->keys), (place_t){0}, &difference);
    if (row && row->kind == NODE_MAP)
        node_set_text(&arena, row, "name", listed->name);
    bool ok =
        (row && scenario_match_row(row, scenario, listed, &difference)) ||
        err_add(why, "%s. A run cannot change a row: undo the change, or join under a new name",
                err_text(&difference));
    err_clear(&difference);
    arena_free(&arena);
    return ok;
}

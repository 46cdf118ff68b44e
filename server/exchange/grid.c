#include "server/exchange/grid.h"

#include "common/base/text.h"

typedef struct {
    price_t fee; /* UNSET for its level's */
    bool island;
    int32_t from;
} area_terms_t;

typedef VEC(area_terms_t) area_history_t; /* by rising slot; the last are those of now */

struct grid {
    const scenario_t *rules;
    const areas_t *areas;
    VEC(area_history_t) terms; /* by area */
    event_fn *emit;
    void *context;
};

grid_t *grid_new(const scenario_t *rules, const areas_t *areas, event_fn *emit, void *context)
{
    grid_t *grid = mem_new(grid_t, 1);
    *grid = (grid_t){rules, areas, .emit = emit, .context = context};
    grid_add_areas(grid);
    ASSERT(grid->terms.n > ROOT_AREA);
    return grid;
}

void grid_add_areas(grid_t *grid)
{
    while (grid->terms.n < grid->areas->n) {
        area_history_t history = {};
        vec_push(&history, (area_terms_t){UNSET, .from = -1});
        vec_push(&grid->terms, history);
    }
}

void grid_free(grid_t *grid)
{
    vec_each (history, &grid->terms)
        vec_free(history);
    vec_free(&grid->terms);
    free(grid);
}

static grid_change_t spell_out(const grid_t *grid, const scenario_t *rules, uint32_t area,
                               int32_t slot, const area_terms_t *terms)
{
    const profile_t *usual = &rules->levels.at[grid->areas->at[area].level].fee;
    price_t fee =
        terms->fee != UNSET ? terms->fee : profile_at(usual, MIN(slot, rules->time.slots - 1));
    return (grid_change_t){slot, area, fee, terms->island};
}

grid_change_t grid_terms_under(const grid_t *grid, const scenario_t *rules, uint32_t area,
                               int32_t slot)
{
    return spell_out(grid, rules, area, slot, vec_last(&grid->terms.at[area]));
}

grid_change_t grid_past_terms(const grid_t *grid, const scenario_t *rules, uint32_t area,
                              int32_t slot)
{
    const area_history_t *history = &grid->terms.at[area];
    return spell_out(grid, rules, area, slot,
                     &history->at[vec_lower_bound(history, from, slot + 1) - 1]);
}

grid_change_t grid_terms(const grid_t *grid, uint32_t area, int32_t slot)
{
    return grid_terms_under(grid, grid->rules, area, slot);
}

static bool may_set_fee(const grid_t *grid, uint32_t area, const grid_event_t *event, err_t *why)
{
    const areas_t *areas = grid->areas;
    for (uint32_t other = 0; other < areas->n; other++) {
        bool inside = areas->at[other].parent == area;
        bool around = areas->at[area].parent == other;
        price_t its = grid_terms(grid, other, event->slot).fee;
        if ((inside && its > event->fee) || (around && its < event->fee))
            return err_at(why, event->place, "the fee would be %s that of the area '%s' %s it (%s)",
                          inside ? "below" : "above",
                          other == ROOT_AREA ? "/" : areas->at[other].path,
                          inside ? "inside" : "around", units_format(its, CT_PER_KWH).text);
    }
    return true;
}

static uint32_t area_of(const areas_t *areas, const grid_event_t *event, err_t *why)
{
    uint32_t area = areas_find(areas, event->area);
    if (area == NONE)
        err_at(why, event->place, "there is no area '%s'; %s", event->area,
               areas->n > 1 ? text_hint_from(event->area, areas->at + 1, areas->n - 1, path)
                            : "there is only the root, '/'");
    return area;
}

/* The one way in which an area changes, for commands and for the scenario's events. */
static bool apply(grid_t *grid, const grid_event_t *event, bool scheduled, err_t *why)
{
    uint32_t area = area_of(grid->areas, event, why);
    if (area == NONE || (event->fee != UNSET && !may_set_fee(grid, area, event, why)))
        return false;
    area_terms_t terms = *vec_last(&grid->terms.at[area]);
    terms.from = MAX(terms.from, event->slot);
    if (event->fee != UNSET)
        terms.fee = event->fee;
    if (event->island >= 0)
        terms.island = event->island;
    vec_push(&grid->terms.at[area], terms);
    grid_change_t change = grid_terms(grid, area, event->slot);
    change.scheduled = scheduled;
    grid->emit(grid->context, &(event_t){EVENT_GRID, NONE, .grid = &change});
    return true;
}

bool grid_submit(grid_t *grid, const command_t *command, int32_t slot, err_t *why)
{
    bool of_fee = command->type == COMMAND_FEE;
    if (of_fee && (command->grid.fee < 0 || command->grid.fee > PRICE_MAX))
        return err_add(why, "a fee must be from 0 to %d ct/kWh", LIMIT_PRICE_CT);
    grid_event_t event = {slot, command->grid.area, of_fee ? command->grid.fee : UNSET,
                          of_fee ? -1 : command->grid.island};
    return apply(grid, &event, false, why);
}

void grid_apply_events(grid_t *grid, int32_t first, int32_t last)
{
    const scenario_t *rules = grid->rules;
    for (size_t i = vec_lower_bound(&rules->events, slot, first);
         i < rules->events.n && rules->events.at[i].slot <= last; i++) {
        err_t why = {};
        if (apply(grid, &rules->events.at[i], true, &why))
            continue;
        char *notice = text_format("an event is left out: %s", err_text(&why));
        grid->emit(grid->context, &(event_t){EVENT_NOTICE, NONE, .notice = notice});
        free(notice);
        err_clear(&why);
    }
}

static void ignore(void *, const event_t *)
{
}

/* The events are applied to a grid that is then thrown away. Fees that follow a series may not be
 * loaded yet, so beside those, and where the scenario changes, an event's fee is judged only when
 * its slot opens. */
bool grid_check_events(const scenario_t *scenario, err_t *err)
{
    if (scenario->events.n == 0 || err->count) /* a faulty scenario may have no tree of areas */
        return true;
    bool constant = scenario->changes.n == 0;
    vec_each (level, &scenario->levels)
        constant &= profile_is_constant(&level->fee);

    areas_t areas;
    areas_init(&areas, scenario);
    grid_t *grid = grid_new(scenario, &areas, ignore, nullptr);
    bool ok = true;
    vec_each (event, &scenario->events)
        ok &= constant ? apply(grid, event, true, err) : area_of(&areas, event, err) != NONE;
    grid_free(grid);
    areas_free(&areas);
    return ok;
}

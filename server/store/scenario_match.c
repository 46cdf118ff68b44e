#include "server/store/scenario_match.h"

#include "common/base/text.h"
#include "common/input/scenario/roster.h"
#include "common/input/scenario/scenario_read.h"
#include "server/book/rules_version.h"
#include "server/store/prices.h"
#include "server/store/recorded.h"

typedef struct {
    const char *run, *file; /* `run` is "the run", perhaps with its file */
    const char *ignored;    /* the path of a key that may differ */
    err_t *err;
} sides_t;

static bool is_absent(const node_t *node)
{
    return !node || node->kind == NODE_EMPTY;
}

static const char *describe(const node_t *node)
{
    return is_absent(node) ? "absent" : node->kind == NODE_TEXT ? node->text : "given";
}

/* A price of 1.10 is one of 1.1, but an area of that name is another area. */
static bool same_value(const node_t *a, const node_t *b)
{
    double x = 0;
    double y = 0;
    return text_equal(a->text, b->text) ||
           (b->is_number && text_to_number(a->text, &x) && text_to_number(b->text, &y) && x == y);
}

static bool nodes_match(const sides_t *sides, const char *path, const node_t *given,
                        const node_t *stored);

static bool children_match(const sides_t *sides, const char *path, const char *step,
                           const node_t *given, const node_t *stored)
{
    char *longer = text_format("%s%s%s", path, *path ? "." : "", step);
    bool ok = text_equal(longer, sides->ignored) || nodes_match(sides, longer, given, stored);
    free(longer);
    return ok;
}

static bool maps_match(const sides_t *sides, const char *path, const node_t *given,
                       const node_t *stored)
{
    node_each (child, given)
        if (!children_match(sides, path, child->key, child, node_find(stored, child->key)))
            return false;
    node_each (child, stored)
        if (!node_find(given, child->key) && !children_match(sides, path, child->key, NULL, child))
            return false;
    return true;
}

static bool lists_match(const sides_t *sides, const char *path, const node_t *given,
                        const node_t *stored)
{
    const node_t *a = given->first;
    const node_t *b = stored->first;
    for (int64_t i = 0; a || b; i++, a = a ? a->next : NULL, b = b ? b->next : NULL) {
        const char *name = node_text_at(b ? b : a, "name");
        if (!children_match(sides, path, name ? name : units_format(i, 1).text, a, b))
            return false;
    }
    return true;
}

static bool nodes_match(const sides_t *sides, const char *path, const node_t *given,
                        const node_t *stored)
{
    if (is_absent(given) && is_absent(stored))
        return true;
    if (given && stored && given->kind == stored->kind) {
        if (given->kind != NODE_TEXT)
            return (given->kind == NODE_MAP ? maps_match : lists_match)(sides, path, given, stored);
        if (same_value(given, stored))
            return true;
    }
    place_t place = given ? given->place : (place_t){sides->file, 0};
    return err_at(sides->err, place, "%s is %s here, but %s in %s", path, describe(given),
                  describe(stored), sides->run);
}

/* Without a duration, a run lasts as long as its series. Their length may change as long as the run
 * has not come near the old end or the new one. */
static bool lengths_match(db_t *db, const scenario_t *scenario, int64_t priced, err_t *err)
{
    int64_t slots = db_number(db, "SELECT slots FROM run");
    return slots == scenario->time.slots || priced <= MIN(slots, scenario->time.slots) ||
           err_at(err, (place_t){scenario->path, 0},
                  "the series cover %d slots, but %lld in the run in %s, which is too near its end "
                  "to change that",
                  scenario->time.slots, (long long)slots, db->name);
}

static bool rules_match(const db_t *db, const scenario_t *scenario, const scenario_t *stored,
                        err_t *err)
{
    return rules_version(scenario) == rules_version(stored) ||
           err_add(err, "the run in %s has version %d of the rules, not %d", db->name,
                   rules_version(stored), rules_version(scenario));
}

bool scenario_match_row(const node_t *row, const scenario_t *run, const participant_spec_t *stored,
                        err_t *err)
{
    arena_t arena = {0};
    char *path = arena_adopt(&arena, text_format("participants.%s", stored->name));
    char *active = arena_adopt(&arena, text_format("%s.active", path));
    bool ok =
        nodes_match(&(sides_t){"the run", row->place.file, active, err}, path,
                    roster_whole_row(&arena, run, row), roster_whole_row(&arena, run, stored->row));
    arena_free(&arena);
    return ok;
}

bool scenario_match_run(db_t *db, const scenario_t *scenario, err_t *err)
{
    scenario_t stored;
    bool readable = recorded_scenario(db, NULL, &stored, err);
    int64_t priced = db_number(db, "SELECT coalesce(max(slot), -1) + 2 FROM slots");
    char *run = text_format("the run in %s", db->name);
    bool ok = readable && rules_match(db, scenario, &stored, err) &&
              nodes_match(&(sides_t){run, scenario->path, "series", err}, "", scenario->document,
                          stored.document) &&
              lengths_match(db, scenario, priced, err) &&
              prices_match(db, scenario, (int32_t)CLAMP(priced, 1, scenario->time.slots), err);
    free(run);
    scenario_free(&stored);
    if (!ok && readable && db_ok(db, NULL))
        err_add(err, "the scenario contradicts the stored run: undo the change to resume it, or "
                     "start a new run with another --db");
    return ok;
}

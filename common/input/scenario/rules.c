/* The sections of a scenario that hold the market's rules. */

#include "common/base/text.h"
#include "common/input/scenario/sections.h"

static const field_t level_fields[] = {
    {"name", FIELD(word, level_t, name)},
    {"fee", FIELD_IN(prices, level_t, fee, 0, LIMIT_PRICE_CT)},
    {"mechanism", FIELD(word, level_t, mechanism)},
    {"closeness", FIELD_RATIO(level_t, closeness, 0, 1)},
    {"fallback", FIELD(word, level_t, fallback)},
    {"matcher", FIELD(word, level_t, matcher)},
    {},
};

static const char *const search_names[] = {"best", "tlbo", nullptr};

static const field_t plan_fields[] = {
    {"loss", FIELD_RATIO(plan_options_t, loss, 0, 1)},
    {"clusters", FIELD_IN(integer, plan_options_t, clusters, 1, LIMIT_PARTICIPANTS)},
    {"min_size", FIELD_IN(integer, plan_options_t, min_size, 1, LIMIT_PARTICIPANTS)},
    {"max_size", FIELD_IN(integer, plan_options_t, max_size, 1, LIMIT_PARTICIPANTS)},
    {"search", FIELD_CHOICE(plan_options_t, search, search_names)},
    {"effort", FIELD_IN(number, plan_options_t, effort, 0.01, 1000)},
    {"penalty", FIELD_IN(number, plan_options_t, penalty, 0, 1e9)},
    {"peer_price", FIELD_IN(prices, plan_options_t, peer_price, -LIMIT_PRICE_CT, LIMIT_PRICE_CT)},
    {},
};

static const field_t outlook_fields[] = {
    {"min_participants",
     FIELD_IN(integer, outlook_options_t, min_participants, 1, LIMIT_PARTICIPANTS)},
    {"prices_published", FIELD(clock, outlook_options_t, prices_published)},
    {},
};

static level_t default_level(size_t index, place_t place)
{
    return (level_t){
        .name = {"community", place},
        .mechanism = {"pay-as-bid", place},
        .fallback = {"max-volume", place},
        .fee.source.place = place,
        .closeness = MAX(0, 4 - (ratio_t)index) * RATIO_ONE / 5,
    };
}

static bool read_levels(scenario_t *scenario, const node_t *list, const fields_context_t *context)
{
    bool ok = true;
    if (list && list->kind != NODE_LIST && list->kind != NODE_EMPTY) {
        ok = err_at(
            context->err, list->place,
            "levels must be a list, innermost first, such as [{name: block}, {name: community}]");
        list = nullptr;
    }
    node_each (item, list) {
        if (scenario->levels.n == LIMIT_LEVELS)
            return err_at(context->err, item->place, "more than %d levels", LIMIT_LEVELS);
        level_t level = default_level(scenario->levels.n, item->place);
        ok &= fields_read(level_fields, item, &level, context) &&
              fields_require(item, "name", "a level", context->err);
        vec_each (earlier, &scenario->levels)
            if (ok && text_equal(earlier->name.text, level.name.text))
                ok =
                    err_at(context->err, item->place, "two levels are named '%s'", level.name.text);
        vec_push(&scenario->levels, level);
    }
    if (scenario->levels.n == 0)
        vec_push(&scenario->levels, default_level(0, (place_t){scenario->path, 0}));
    return ok;
}

void rules_add_section(scenario_t *scenario, const section_t *section, arena_t *arena)
{
    void *values = arena_copy(arena, section->defaults, section->size);
    vec_push(&scenario->sections, (section_values_t){section, values});
}

bool rules_require(const node_t *root, const char *section, const char *key, err_t *err)
{
    const node_t *node = node_find(root, section);
    if (!node)
        return err_at(err, (place_t){root->place.file, 0}, "a scenario needs '%s', with '%s' in it",
                      section, key);
    return fields_require(node, key, section, err);
}

bool rules_require_prices(const node_t *root, err_t *err)
{
    bool ok = rules_require(root, "grid", "import_price", err);
    return rules_require(root, "grid", "export_price", err) && ok;
}

static bool read_forwarding(scenario_t *scenario, node_t *node, const fields_context_t *context)
{
    static const field_t field = {"forward_after", field_integer, .max = LIMIT_TICKS};
    scenario->forward_after = 2;
    if (!node || node->kind == NODE_EMPTY)
        return true;
    node->is_number = true;
    return field_integer(&field, node, &scenario->forward_after, context);
}

bool rules_read(scenario_t *scenario, const node_t *root, const fields_context_t *context)
{
    scenario->plan = (plan_options_t){.clusters = 5, .min_size = 1, .effort = 1, .penalty = 40};
    scenario->outlook = (outlook_options_t){.min_participants = 5, .prices_published = UNSET};

    bool ok = read_forwarding(scenario, node_find(root, "forward_after"), context);
    ok &= tariffs_read(&scenario->grid, root, context);
    ok &= read_levels(scenario, node_find(root, "levels"), context);
    vec_each (given, &scenario->sections)
        ok &= fields_read(given->section->fields, node_find(root, given->section->name),
                          given->values, context);
    ok &= fields_read(plan_fields, node_find(root, "plan"), &scenario->plan, context);
    ok &= fields_read(outlook_fields, node_find(root, "outlook"), &scenario->outlook, context);
    return ok;
}

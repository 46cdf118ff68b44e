/* Two keys that reshape any community, so that a study can run on any scenario. */

#include "common/input/scenario/sections.h"

/* What `active` in a row says, or `otherwise`. Reading the participants reports a wrong value. */
static bool is_active(const node_t *row, bool otherwise)
{
    const node_t *node = node_find(row, "active");
    err_t ignored = {0};
    if (node && node->kind == NODE_TEXT)
        field_flag(&(field_t){.key = "active"}, node, &otherwise,
                   &(fields_context_t){.err = &ignored});
    err_clear(&ignored);
    return otherwise;
}

void variation_sample(const node_t *root, int wanted)
{
    node_t *list = node_find(root, "participants");
    bool by_default = is_active(node_find(root, "defaults"), true);
    int64_t count = 0;
    if (wanted == 0)
        return;
    node_each (item, list)
        count += is_active(item, by_default);
    if (wanted >= count || list->kind != NODE_LIST)
        return;
    node_t *item = list->first;
    list->first = list->last = NULL;
    for (int64_t i = 0; item;) {
        node_t *next = item->next;
        item->next = NULL;
        if (!is_active(item, by_default) || i++ * wanted % MAX(count, 1) < wanted)
            node_append(list, item);
        item = next;
    }
}

static double total_of(const energy_profile_t *energy, int32_t slots)
{
    double total = energy->real.values ? 0 : (double)energy->real.constant * slots;
    for (int32_t slot = 0; energy->real.values && slot < slots; slot++)
        total += (double)energy->real.values[slot];
    return total * energy->scale;
}

bool variation_scale_generation(scenario_t *scenario, err_t *err)
{
    double demand = 0;
    double generation = 0;
    vec_each (spec, &scenario->participants) {
        if (!spec->active)
            continue;
        demand += total_of(&spec->load, scenario->time.slots);
        generation +=
            total_of(&spec->pv, scenario->time.slots) + total_of(&spec->wind, scenario->time.slots);
    }
    if (generation <= 0 || demand <= 0)
        return err_at(err, node_find(scenario->document, "production_ratio")->place,
                      "production_ratio needs both some generation to scale and some load, among "
                      "the active participants");
    double factor = scenario->production_ratio * demand / generation;
    vec_each (spec, &scenario->participants) {
        spec->pv.scale *= factor;
        spec->wind.scale *= factor;
    }
    return true;
}

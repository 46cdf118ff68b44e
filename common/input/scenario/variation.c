/* Two keys that reshape any community, so that a study can run on any scenario. */

#include "common/input/scenario/sections.h"

void variation_sample(node_t *list, int wanted)
{
    int64_t count = 0;
    node_each (item, list)
        count++;
    if (wanted == 0 || wanted >= count || list->kind != NODE_LIST)
        return;
    node_t *item = list->first;
    list->first = list->last = nullptr;
    for (int64_t i = 0; i < count; i++) {
        node_t *next = item->next;
        item->next = nullptr;
        if (i * wanted % count < wanted)
            node_append(list, item);
        item = next;
    }
}

static double total_of(const energy_profile_t *energy, int32_t slots)
{
    double total = energy->real.values ? 0 : (double)energy->real.constant * slots;
    for (int32_t slot = 0; energy->real.values && slot < slots; slot++)
        if (profile_covers(&energy->real, slot))
            total += (double)profile_at(&energy->real, slot);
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
    scenario->generation_factor = factor;
    vec_each (spec, &scenario->participants) {
        participant_each_row (row, spec) {
            row->pv.scale *= factor;
            row->wind.scale *= factor;
        }
    }
    return true;
}

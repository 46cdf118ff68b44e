#include "lab/plan/search.h"

sizes_t search_sizes(const scenario_t *scenario)
{
    const plan_options_t *options = &scenario->plan;
    uint32_t count = day_participant_count(scenario);
    uint32_t clusters = (uint32_t)options->clusters;
    sizes_t sizes = {(uint32_t)options->min_size, (uint32_t)options->max_size};
    if (sizes.max == 0)
        sizes.max = (3 * count + 2 * clusters - 1) / (2 * clusters);
    sizes.fewest = (count + sizes.max - 1) / sizes.max;
    sizes.most = MIN(clusters, count / sizes.min);
    return sizes;
}

void search_progress(search_t *search, double share)
{
    int steps = (int)(share * PLAN_DAY_STEPS);
    if (search->run.progress && steps > search->steps_told)
        search->run.progress(search->run.context, steps - search->steps_told);
    search->steps_told = MAX(search->steps_told, steps);
}

uint32_t *search_shuffled(random_t *random, uint32_t count)
{
    uint32_t *order = mem_new(uint32_t, count);
    for (uint32_t i = 0; i < count; i++) {
        uint64_t other = random_below(random, i + 1);
        order[i] = order[other];
        order[other] = i;
    }
    return order;
}

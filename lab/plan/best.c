/* `best`: simulated annealing on sketches, in several chains. The linear program then picks the
 * best chain's partition, and judges the moves from there that the sketch thinks most of. */

#include "lab/jobs/parallel.h"
#include "lab/plan/search.h"
#include "lab/plan/sketch.h"

/* In each round, a chain's clusters are dealt into groups, which anneal side by side. A community
 * with few groups gets more chains instead, for about TASKS in all. */
enum { ROUNDS = 24, GROUP_CLUSTERS = 6, TASKS = 6 };
enum { TRIES_FOR_A_MEMBER = 25 }; /* in each round */
/* The temperature starts as this share of the pool's saving for each member. */
#define FIRST_TEMPERATURE 0.2
#define COOLING 0.82

/* A pass of the polish sketches so many moves for each member, and solves the best of all. */
enum { SKETCHED_FOR_A_MEMBER = 30, SOLVED_MOVES = 16, PASSES = 6 };
/* In cents. Less is the solver's noise. */
#define LEAST_GAIN 1e-4

typedef struct {
    sketch_t *sketch;
    indices_t clusters;
    random_t random;
} cluster_group_t;

typedef struct {
    const search_t *search;
    double temperature;
    VEC(cluster_group_t) groups;
} round_t;

static bool may_have(sizes_t sizes, size_t members)
{
    return members == 0 || (sizes.min <= members && members <= sizes.max);
}

/* A move or a swap between two of the group's clusters that keeps the sizes. False if it found
 * none. */
static bool draw_move(cluster_group_t *group, sizes_t sizes, move_t *move)
{
    random_t *random = &group->random;
    size_t count = group->clusters.n;
    if (count < 2)
        return false;
    size_t first = random_below(random, count);
    move->to = group->clusters.at[(first + 1 + random_below(random, count - 1)) % count];
    const indices_t *from = &group->sketch->clusters[group->clusters.at[first]].members;
    const indices_t *to = &group->sketch->clusters[move->to].members;
    if (from->n == 0)
        return false;
    move->member = from->at[random_below(random, from->n)];
    bool may_move = may_have(sizes, from->n - 1) && may_have(sizes, to->n + 1);
    if (to->n == 0 && !may_move)
        return false;
    bool moves = to->n == 0 || (may_move && random_below(random, 3) == 0);
    move->other = moves ? NONE : to->at[random_below(random, to->n)];
    return true;
}

/* Exponentially distributed, with mean 1. */
static double draw_tolerance(random_t *random)
{
    enum { RANGE = 1 << 30 };
    return portable_ln(RANGE) - portable_ln(1 + (int64_t)random_below(random, RANGE));
}

static void anneal_group(void *context, size_t index)
{
    const round_t *round = context;
    cluster_group_t group =
        round->groups.at[index]; /* a copy, so that threads share no cache line */
    size_t members = 0;
    vec_each (label, &group.clusters)
        members += group.sketch->clusters[*label].members.n;
    double effort = round->search->day->scenario->plan.effort;
    trial_t *trial = trial_new(group.sketch);
    for (size_t tries = (size_t)((double)members * TRIES_FOR_A_MEMBER * effort); tries; tries--) {
        move_t move;
        if (draw_move(&group, round->search->sizes, &move) &&
            sketch_try(group.sketch, trial, move) <=
                round->temperature * draw_tolerance(&group.random))
            sketch_accept(group.sketch, trial);
    }
    trial_free(trial);
}

static uint32_t groups_for(uint32_t clusters)
{
    return (clusters + GROUP_CLUSTERS - 1) / GROUP_CLUSTERS;
}

static void deal_groups(search_t *search, sketch_t *sketch, round_t *round)
{
    uint32_t *order = search_shuffled(&search->random, sketch->cluster_count);
    uint32_t groups = groups_for(sketch->cluster_count);
    for (uint32_t first = 0; first < groups; first++) {
        cluster_group_t group = {sketch, .random = {random_next(&search->random)}};
        for (uint32_t i = first; i < sketch->cluster_count; i += groups)
            vec_push(&group.clusters, order[i]);
        vec_push(&round->groups, group);
    }
    free(order);
}

static void deal_members(search_t *search, uint32_t clusters, uint32_t *labels)
{
    uint32_t *order = search_shuffled(&search->random, search->day->count);
    for (uint32_t i = 0; i < search->day->count; i++)
        labels[i] = order[i] % clusters;
    free(order);
}

/* Fewer clusters are larger, and mostly better; but not always, so some chains have more. */
static uint32_t clusters_for(sizes_t sizes, size_t chain)
{
    uint32_t more = chain % 3 == 2 ? (uint32_t)(chain / 3) + 1 : 0;
    return MIN(sizes.fewest + more, sizes.most);
}

/* What a sketch makes of the pool, which no partition can beat. */
static double least_cost(const search_t *search)
{
    uint32_t *labels = mem_new(uint32_t, search->day->count);
    sketch_t pool;
    sketch_init(&pool, search->day, labels, 1, search->pool->steps);
    double cost = sketch_cost(&pool);
    sketch_free(&pool);
    free(labels);
    return cost;
}

/* Writes each chain's last partition to `ends`. */
static void anneal(search_t *search, size_t chains, uint32_t *ends)
{
    const day_t *day = search->day;
    sketch_t *sketches = mem_new(sketch_t, chains);
    for (size_t i = 0; i < chains; i++) {
        uint32_t clusters = clusters_for(search->sizes, i);
        deal_members(search, clusters, ends);
        sketch_init(&sketches[i], day, ends, clusters, search->pool->steps);
    }
    round_t round = {search, FIRST_TEMPERATURE * search->pool_saving / day->count};
    double good_enough = least_cost(search) + LEAST_GAIN;
    bool done = false;
    for (int number = 0; number < ROUNDS && !done; number++) {
        for (size_t i = 0; i < chains; i++)
            deal_groups(search, &sketches[i], &round);
        parallel_for(search->run.threads, round.groups.n, anneal_group, &round);
        vec_each (group, &round.groups)
            vec_free(&group->clusters);
        vec_free(&round.groups);
        for (size_t i = 0; i < chains; i++)
            done |= sketch_cost(&sketches[i]) < good_enough;
        round.temperature *= COOLING;
        search_progress(search, (double)number / (ROUNDS + PASSES));
    }
    for (size_t i = 0; i < chains; i++) {
        memcpy(&ends[i * day->count], sketches[i].labels, day->count * sizeof *ends);
        sketch_free(&sketches[i]);
    }
    free(sketches);
}

typedef struct {
    move_t move;
    double rise; /* of the cost */
} candidate_t;

typedef VEC(candidate_t) candidates_t;

static int compare_candidates(const void *left, const void *right)
{
    const candidate_t *a = left;
    const candidate_t *b = right;
    if (a->rise != b->rise)
        return COMPARE(a->rise, b->rise);
    if (a->move.member != b->move.member)
        return COMPARE(a->move.member, b->move.member);
    return a->move.other != b->move.other ? COMPARE(a->move.other, b->move.other)
                                          : COMPARE(a->move.to, b->move.to);
}

/* The moves from `labels` that look best, each once. `steps` is that partition's schedule. */
static candidates_t shortlist(search_t *search, const uint32_t *labels, const step_t *steps)
{
    const day_t *day = search->day;
    sketch_t sketch;
    sketch_init(&sketch, day, labels, search->sizes.most, steps);
    cluster_group_t all = {&sketch, .random = {random_next(&search->random)}};
    for (uint32_t i = 0; i < sketch.cluster_count; i++)
        if (sketch.clusters[i].members.n)
            vec_push(&all.clusters, i);
    trial_t *trial = trial_new(&sketch);
    candidates_t list = {};
    for (size_t i = 0; i < (size_t)day->count * SKETCHED_FOR_A_MEMBER; i++) {
        move_t move;
        if (!draw_move(&all, search->sizes, &move))
            continue;
        if (move.other < move.member) /* a swap has one spelling */
            move = (move_t){move.other, labels[move.member], move.member};
        vec_push(&list, (candidate_t){move, sketch_try(&sketch, trial, move)});
    }
    vec_sort(&list, compare_candidates);
    size_t wanted = 1 + (size_t)(SOLVED_MOVES * day->scenario->plan.effort);
    size_t kept = 0;
    for (size_t i = 0; i < list.n && kept < wanted; i++)
        if (kept == 0 || compare_candidates(&list.at[kept - 1], &list.at[i]) != 0)
            list.at[kept++] = list.at[i];
    list.n = kept;
    trial_free(trial);
    vec_free(&all.clusters);
    sketch_free(&sketch);
    return list;
}

static void apply(uint32_t *labels, move_t move)
{
    if (move.other != NONE)
        labels[move.other] = labels[move.member];
    labels[move.member] = move.to;
}

/* Gives each candidate its true rise from `cost`, and sorts them by it. */
static bool judge(search_t *search, const uint32_t *labels, double cost, candidates_t *list,
                  err_t *err)
{
    size_t count = search->day->count;
    uint32_t *moved = mem_new(uint32_t, list->n *count);
    double *costs = mem_new(double, list->n);
    for (size_t i = 0; i < list->n; i++)
        apply(memcpy(&moved[i * count], labels, count * sizeof *labels), list->at[i].move);
    bool ok = solver_costs(search->solver, moved, list->n, costs, err);
    for (size_t i = 0; i < list->n; i++)
        list->at[i].rise = costs[i] - cost;
    vec_sort(list, compare_candidates);
    free(moved);
    free(costs);
    return ok;
}

/* Makes the moves that gain, best first, and each cluster in one at most. Returns whether
 * any did. */
static bool take_gains(const search_t *search, uint32_t *labels, const candidates_t *list)
{
    bool *changed = mem_new(bool, search->sizes.most);
    bool any = false;
    vec_each (candidate, list) {
        uint32_t from = labels[candidate->move.member];
        if (candidate->rise > -LEAST_GAIN || changed[from] || changed[candidate->move.to])
            continue;
        any = changed[from] = changed[candidate->move.to] = true;
        apply(labels, candidate->move);
    }
    free(changed);
    return any;
}

static bool polish(search_t *search, uint32_t *labels, err_t *err)
{
    step_t *steps = mem_new(step_t, search->day->count * search->day->slots);
    bool ok = true;
    bool gained = true;
    for (int pass = 0; ok && gained && pass < PASSES; pass++) {
        double cost = 0;
        ok = solver_schedule(search->solver, labels, &cost, steps, err);
        if (!ok || cost < search->pool->cost + LEAST_GAIN)
            break;
        candidates_t list = shortlist(search, labels, steps);
        ok = judge(search, labels, cost, &list, err);
        gained = ok && take_gains(search, labels, &list);
        vec_free(&list);
        search_progress(search, (double)(ROUNDS + pass) / (ROUNDS + PASSES));
    }
    free(steps);
    return ok;
}

bool search_best(search_t *search, uint32_t *labels, err_t *err)
{
    size_t count = search->day->count;
    if (search->sizes.fewest == 1 || search->pool_saving < LEAST_GAIN ||
        search->day->arriving == 0) {
        deal_members(search, search->sizes.fewest, labels); /* no partition does better */
        return true;
    }
    size_t chains = MAX(1, TASKS / groups_for(search->sizes.fewest));
    uint32_t *ends = mem_new(uint32_t, chains *count);
    anneal(search, chains, ends);
    double costs[TASKS];
    bool ok = solver_costs(search->solver, ends, chains, costs, err);
    size_t best = 0;
    for (size_t i = 1; i < chains; i++)
        best = costs[i] < costs[best] ? i : best;
    memcpy(labels, &ends[best * count], count * sizeof *labels);
    free(ends);
    return ok && polish(search, labels, err);
}

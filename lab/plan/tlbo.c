/* `tlbo`: teaching-learning-based optimisation, as in the paper's appendix B. A learner has a
 * position for each member, whose whole part is the member's cluster. All learners of a phase move
 * at once, so that they can be solved side by side. */

#include <math.h>

#include "lab/plan/search.h"

enum { LEARNERS = 20, ITERATIONS = 40 };

typedef struct {
    search_t *search;
    size_t count; /* of members */
    uint32_t clusters;
    double *positions, *trials; /* by learner, then by member */
    double grades[LEARNERS];    /* cost and penalty */
    uint32_t *labels;           /* of the trials */
    uint32_t *best;             /* the cheapest partition seen that keeps the sizes */
    double best_cost;
} class_t;

static uint32_t *count_sizes(const class_t *class, const uint32_t *labels)
{
    uint32_t *sizes = mem_new(uint32_t, class->clusters);
    for (size_t i = 0; i < class->count; i++)
        sizes[labels[i]]++;
    return sizes;
}

/* One for each small cluster, as in the paper, and one for each member too many. */
static size_t count_faults(const class_t *class, const uint32_t *labels)
{
    sizes_t allowed = class->search->sizes;
    uint32_t *sizes = count_sizes(class, labels);
    size_t faults = 0;
    for (uint32_t i = 0; i < class->clusters; i++)
        faults +=
            sizes[i] > allowed.max ? sizes[i] - allowed.max : sizes[i] && sizes[i] < allowed.min;
    free(sizes);
    return faults;
}

static uint32_t label_of(const class_t *class, double position)
{
    return MIN((uint32_t)position, class->clusters - 1);
}

/* Each learner takes its trial position if that is better. */
static bool examine(class_t *class, err_t *err)
{
    size_t count = class->count;
    for (size_t i = 0; i < LEARNERS * count; i++) {
        class->trials[i] = CLAMP(class->trials[i], 0, class->clusters);
        class->labels[i] = label_of(class, class->trials[i]);
    }
    double costs[LEARNERS];
    if (!solver_costs(class->search->solver, class->labels, LEARNERS, costs, err))
        return false;
    double penalty = 100 * class->search->day->scenario->plan.penalty;
    for (size_t i = 0; i < LEARNERS; i++) {
        size_t faults = count_faults(class, &class->labels[i * count]);
        if (faults == 0 && costs[i] < class->best_cost) {
            class->best_cost = costs[i];
            memcpy(class->best, &class->labels[i * count], count * sizeof *class->best);
        }
        double grade = costs[i] + penalty * (double)faults;
        if (grade < class->grades[i]) {
            class->grades[i] = grade;
            memcpy(&class->positions[i * count], &class->trials[i * count], count * sizeof(double));
        }
    }
    return true;
}

static const double *teacher_of(const class_t *class)
{
    size_t teacher = 0;
    for (size_t i = 1; i < LEARNERS; i++)
        if (class->grades[i] < class->grades[teacher])
            teacher = i;
    return &class->positions[teacher * class->count];
}

static void teacher_phase(class_t *class)
{
    random_t *random = &class->search->random;
    const double *teacher = teacher_of(class);
    double factors[LEARNERS];
    for (size_t i = 0; i < LEARNERS; i++)
        factors[i] = (double)(1 + random_below(random, 2));
    for (size_t member = 0; member < class->count; member++) {
        double mean = 0;
        for (size_t i = 0; i < LEARNERS; i++)
            mean += class->positions[i * class->count + member] / LEARNERS;
        for (size_t i = 0; i < LEARNERS; i++) {
            size_t at = i * class->count + member;
            class->trials[at] = class->positions[at] + random_between(random, 0, 1) *
                                                           (teacher[member] - factors[i] * mean);
        }
    }
}

/* Each moves towards a better learner, or away from a worse one. */
static void student_phase(class_t *class)
{
    random_t *random = &class->search->random;
    for (size_t i = 0; i < LEARNERS; i++) {
        size_t other = (i + 1 + random_below(random, LEARNERS - 1)) % LEARNERS;
        double direction = class->grades[other] < class->grades[i] ? 1 : -1;
        const double *own = &class->positions[i * class->count];
        const double *others = &class->positions[other * class->count];
        for (size_t member = 0; member < class->count; member++)
            class->trials[i * class->count + member] =
                own[member] +
                direction * random_between(random, 0, 1) * (others[member] - own[member]);
    }
}

/* A penalty promises nothing. This makes a partition keep the sizes: it fills `sizes.most`
 * clusters, moving members from the largest to the smallest. */
static void repair(const class_t *class, uint32_t *labels)
{
    sizes_t allowed = class->search->sizes;
    for (size_t i = 0; i < class->count; i++)
        labels[i] %= allowed.most;
    uint32_t *sizes = count_sizes(class, labels);
    for (;;) {
        uint32_t small = 0;
        uint32_t large = 0;
        for (uint32_t i = 1; i < allowed.most; i++) {
            small = sizes[i] < sizes[small] ? i : small;
            large = sizes[i] > sizes[large] ? i : large;
        }
        if (sizes[small] >= allowed.min && sizes[large] <= allowed.max)
            break;
        uint32_t *moved = labels;
        while (*moved != large)
            moved++;
        *moved = small;
        sizes[small]++;
        sizes[large]--;
    }
    free(sizes);
}

bool search_tlbo(search_t *search, uint32_t *labels, err_t *err)
{
    const plan_options_t *options = &search->day->scenario->plan;
    size_t count = search->day->count;
    class_t class = {
        .search = search,
        .count = count,
        .clusters = (uint32_t)MIN((size_t)options->clusters, count),
        .positions = mem_new(double, LEARNERS *count),
        .trials = mem_new(double, LEARNERS *count),
        .labels = mem_new(uint32_t, LEARNERS *count),
        .best = labels,
        .best_cost = INFINITY,
    };
    for (size_t i = 0; i < LEARNERS; i++)
        class.grades[i] = INFINITY;
    for (size_t i = 0; i < LEARNERS * count; i++)
        class.trials[i] = random_between(&search->random, 0, class.clusters);
    bool ok = examine(&class, err);
    int phases = 2 * MAX(1, (int)(ITERATIONS * options->effort));
    for (int phase = 0; ok && phase < phases; phase++) {
        (phase % 2 ? student_phase : teacher_phase)(&class);
        ok = examine(&class, err);
        search_progress(search, (double)phase / phases);
    }
    if (ok && isinf(class.best_cost)) {
        const double *teacher = teacher_of(&class);
        for (size_t i = 0; i < count; i++)
            labels[i] = label_of(&class, teacher[i]);
        repair(&class, labels);
    }
    free(class.positions);
    free(class.trials);
    free(class.labels);
    return ok;
}

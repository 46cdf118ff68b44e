#include "server/mechanism/clustering/groups.h"

#include <float.h>

#include "common/base/random.h"

enum { LLOYD_ROUNDS = 100 };

typedef struct {
    double value;
    uint32_t lot;
} valued_lot_t;

/* Over the samples before a distinct value. */
typedef struct {
    double count, sum, squares;
} prefix_t;

/* One row of the dynamic program: the least cost of the first j values in one more group. */
typedef struct {
    const prefix_t *prefixes;
    const double *before;
    double *costs;
    uint32_t *starts; /* of that last group */
} row_t;

static int compare_samples(const void *left, const void *right)
{
    const valued_lot_t *a = left;
    const valued_lot_t *b = right;
    return a->value != b->value ? COMPARE(a->value, b->value) : COMPARE(a->lot, b->lot);
}

static double scatter(const prefix_t *from, const prefix_t *to)
{
    double sum = to->sum - from->sum;
    return to->squares - from->squares - sum * sum / (to->count - from->count);
}

/* The best start never falls as j rises, so each j in the middle halves the search. */
static void fill_row(const row_t *row, uint32_t low, uint32_t high, uint32_t least, uint32_t most)
{
    if (low > high)
        return;
    uint32_t j = (low + high) / 2;
    row->costs[j] = DBL_MAX;
    for (uint32_t start = least; start <= MIN(most, j - 1); start++) {
        double cost = row->before[start] + scatter(&row->prefixes[start], &row->prefixes[j]);
        if (cost < row->costs[j]) {
            row->costs[j] = cost;
            row->starts[j] = start;
        }
    }
    fill_row(row, low, j - 1, least, row->starts[j]);
    fill_row(row, j + 1, high, row->starts[j], most);
}

/* Exact k-means in one dimension. Returns the number of groups. */
static uint32_t split_line(valued_lot_t *samples, size_t count, uint32_t groups, uint32_t *group_of)
{
    qsort(samples, count, sizeof *samples, compare_samples);
    prefix_t *prefixes = mem_new(prefix_t, count + 1);
    uint32_t distinct = 0;
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || samples[i].value != samples[i - 1].value) {
            distinct++;
            prefixes[distinct] = prefixes[distinct - 1];
        }
        double value = samples[i].value - samples[count / 2].value; /* small, for precision */
        prefixes[distinct].count++;
        prefixes[distinct].sum += value;
        prefixes[distinct].squares += value * value;
    }
    groups = MIN(groups, distinct);

    size_t width = distinct + 1;
    double *costs = mem_new(double, 2 * width);
    uint32_t *starts = mem_new(uint32_t, groups *width);
    for (uint32_t k = 0; k < groups; k++) {
        row_t row = {prefixes, costs + k % 2 * width, costs + (k + 1) % 2 * width,
                     starts + k * width};
        fill_row(&row, k + 1, distinct, k, k ? distinct : 0);
    }
    for (uint32_t k = groups, end = distinct; k-- > 0;) {
        uint32_t start = starts[k * width + end];
        for (size_t i = (size_t)prefixes[start].count; i < (size_t)prefixes[end].count; i++)
            group_of[samples[i].lot] = k;
        end = start;
    }
    free(starts);
    free(costs);
    free(prefixes);
    return groups;
}

static uint32_t group_by_value(const book_t *book, side_t side, uint32_t *group_of)
{
    const clustering_options_t *options = clustering_options(book->rules);
    size_t count = book->lots[side].n;
    valued_lot_t *samples = mem_new(valued_lot_t, count);
    for (uint32_t i = 0; i < count; i++) {
        const lot_t *lot = &book->lots[side].at[i];
        double price = options->group_by == GROUP_BY_QUANTITY ? 1 : (double)lot->limit;
        double energy = options->group_by == GROUP_BY_PRICE ? 1 : (double)lot->energy;
        samples[i] = (valued_lot_t){price * energy, i};
    }
    uint32_t groups = split_line(samples, count, (uint32_t)options->clusters, group_of);
    free(samples);
    return groups;
}

/* A place on the unit sphere: nearby, straight distances are those on the ground, at any latitude
 * and across the date line. */
typedef struct {
    double x, y, z;
} location_t;

static double squared_distance(location_t a, location_t b)
{
    return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y) + (a.z - b.z) * (a.z - b.z);
}

/* k-means++: each next centre is drawn by its squared distance from those before it. */
static uint32_t seed_centres(const location_t *points, size_t count, uint32_t wanted,
                             random_t *random, location_t *centres)
{
    double *nearest = mem_new(double, count);
    uint32_t found = 0;
    for (size_t pick = random_below(random, count); found < wanted;) {
        centres[found] = points[pick];
        double total = 0;
        for (size_t i = 0; i < count; i++) {
            double distance = squared_distance(points[i], centres[found]);
            nearest[i] = found ? MIN(nearest[i], distance) : distance;
            total += nearest[i];
        }
        found++;
        if (total == 0)
            break;
        double draw = random_between(random, 0, total);
        for (size_t i = 0; i < count && draw >= 0; i++) {
            if (nearest[i] > 0)
                pick = i;
            draw -= nearest[i];
        }
    }
    free(nearest);
    return found;
}

/* One round of Lloyd's algorithm. True if a point changed its group. */
static bool move_centres(const location_t *points, size_t count, location_t *centres,
                         uint32_t groups, uint32_t *group_of)
{
    location_t sums[LIMIT_CLUSTERS] = {};
    double sizes[LIMIT_CLUSTERS] = {};
    bool changed = false;
    for (size_t i = 0; i < count; i++) {
        uint32_t best = 0;
        for (uint32_t k = 1; k < groups; k++)
            if (squared_distance(points[i], centres[k]) <
                squared_distance(points[i], centres[best]))
                best = k;
        changed |= group_of[i] != best;
        group_of[i] = best;
        sums[best] = (location_t){sums[best].x + points[i].x, sums[best].y + points[i].y,
                                  sums[best].z + points[i].z};
        sizes[best]++;
    }
    for (uint32_t k = 0; k < groups; k++)
        if (sizes[k] > 0)
            centres[k] =
                (location_t){sums[k].x / sizes[k], sums[k].y / sizes[k], sums[k].z / sizes[k]};
    return changed;
}

static uint32_t group_by_location(const book_t *book, side_t side, uint32_t *group_of)
{
    size_t count = book->lots[side].n;
    location_t *points = mem_new(location_t, count);
    for (size_t i = 0; i < count; i++) {
        const participant_spec_t *participant =
            book->participants[book->lots[side].at[i].participant].spec;
        double radius = portable_cos(participant->latitude);
        points[i] = (location_t){radius * portable_cos(participant->longitude),
                                 radius * portable_sin(participant->longitude),
                                 portable_sin(participant->latitude)};
    }
    location_t centres[LIMIT_CLUSTERS];
    random_t random = {hash_pair(book->seed, side)};
    uint32_t groups = seed_centres(
        points, count, (uint32_t)clustering_options(book->rules)->clusters, &random, centres);
    for (int round = 0; round < LLOYD_ROUNDS; round++)
        if (!move_centres(points, count, centres, groups, group_of))
            break;
    free(points);
    return groups;
}

groups_t groups_form(const book_t *book, side_t side)
{
    uint32_t *group_of = mem_new(uint32_t, book->lots[side].n);
    bool by_location = clustering_options(book->rules)->group_by == GROUP_BY_LOCATION;
    uint32_t count = (by_location ? group_by_location : group_by_value)(book, side, group_of);
    groups_t groups = {mem_new(indices_t, count), count, count};
    for (uint32_t lot = 0; lot < book->lots[side].n; lot++)
        vec_push(&groups.at[group_of[lot]], lot);
    free(group_of);
    return groups;
}

void groups_free(groups_t *groups)
{
    vec_each (group, groups)
        vec_free(group);
    vec_free(groups);
}

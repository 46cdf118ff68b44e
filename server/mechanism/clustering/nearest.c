/* A lot is a point: x is the logarithm of its energy, and y its limit, negated for an offer. A
 * feasible bid is not below its offer, so their distance is y + y' + |x - x'| + the level's part,
 * and feasibility is a floor on y'. Each group has a treap, ordered by x, for each scope. A search
 * asks every scope around the lot, with that scope's fee and level: for a nearer pair that errs on
 * the dear and far side, and the pair's own scope gives the right answer. */

#include "server/mechanism/clustering/nearest.h"

#include "common/base/random.h"

typedef struct {
    int64_t x, y;
    /* Over the subtree. */
    int64_t min_x, max_x, min_y, max_y, min_sum, min_difference;
    uint32_t min_lot;
    uint32_t lot, priority;
    uint32_t children[2];
} lot_point_t;

struct nearest {
    const book_t *book;
    int64_t per_price; /* a limit times this is its y */
    int64_t one;       /* a distance of 1 */
    VEC(lot_point_t) points;
    uint32_t *first_point[2]; /* by lot: its point in its home; those of the outer scopes follow */
    uint32_t *roots[2];       /* by group and scope */
};

typedef struct {
    const lot_point_t *points;
    int64_t x;
    int64_t least_y;
    int64_t base; /* the part of the distance that is the same for all */
    neighbour_t best;
} nearest_search_t;

static uint32_t refit(lot_point_t *points, uint32_t index)
{
    lot_point_t *point = &points[index];
    point->min_x = point->max_x = point->x;
    point->min_y = point->max_y = point->y;
    point->min_sum = point->y + point->x;
    point->min_difference = point->y - point->x;
    point->min_lot = point->lot;
    for (int i = 0; i < 2; i++) {
        if (point->children[i] == NONE)
            continue;
        const lot_point_t *child = &points[point->children[i]];
        point->min_x = MIN(point->min_x, child->min_x);
        point->max_x = MAX(point->max_x, child->max_x);
        point->min_y = MIN(point->min_y, child->min_y);
        point->max_y = MAX(point->max_y, child->max_y);
        point->min_sum = MIN(point->min_sum, child->min_sum);
        point->min_difference = MIN(point->min_difference, child->min_difference);
        point->min_lot = MIN(point->min_lot, child->min_lot);
    }
    return index;
}

/* 1 if `a` belongs after `b`. Lots are numbered by limit, so equal energies lie in order of y. */
static int side_of(const lot_point_t *a, const lot_point_t *b)
{
    return a->x != b->x ? a->x > b->x : a->lot > b->lot;
}

/* These three return the new root. */
static uint32_t insert(lot_point_t *points, uint32_t root, uint32_t index)
{
    if (root == NONE) {
        points[index].children[0] = points[index].children[1] = NONE;
        return refit(points, index);
    }
    int side = side_of(&points[index], &points[root]);
    uint32_t child = insert(points, points[root].children[side], index);
    if (points[child].priority <= points[root].priority) {
        points[root].children[side] = child;
        return refit(points, root);
    }
    points[root].children[side] = points[child].children[!side];
    points[child].children[!side] = refit(points, root);
    return refit(points, child);
}

static uint32_t join(lot_point_t *points, uint32_t left, uint32_t right)
{
    if (left == NONE || right == NONE)
        return left == NONE ? right : left;
    if (points[left].priority > points[right].priority) {
        points[left].children[1] = join(points, points[left].children[1], right);
        return refit(points, left);
    }
    points[right].children[0] = join(points, left, points[right].children[0]);
    return refit(points, right);
}

static uint32_t erase(lot_point_t *points, uint32_t root, uint32_t index)
{
    if (root == index)
        return join(points, points[root].children[0], points[root].children[1]);
    uint32_t *child = &points[root].children[side_of(&points[index], &points[root])];
    *child = erase(points, *child, index);
    return refit(points, root);
}

static int64_t x_of(const nearest_t *nearest, energy_t energy)
{
    return (int64_t)(portable_ln(energy) * (double)nearest->one);
}

static void add_lot(nearest_t *nearest, side_t side, uint32_t index, uint32_t group)
{
    const book_t *book = nearest->book;
    const lot_t *lot = &book->lots[side].at[index];
    lot_point_t point = {
        .x = x_of(nearest, lot->energy),
        .y = (side == SIDE_BID ? lot->limit : -lot->limit) * nearest->per_price,
        .lot = index,
        .priority = (uint32_t)hash_pair(index, side),
    };
    nearest->first_point[side][index] = (uint32_t)nearest->points.n;
    for (uint32_t scope = lot->home; scope != NONE; scope = book->scopes.at[scope].parent) {
        uint32_t *root = &nearest->roots[side][group * book->scopes.n + scope];
        vec_push(&nearest->points, point);
        *root = insert(nearest->points.at, *root, (uint32_t)nearest->points.n - 1);
    }
}

nearest_t *nearest_new(const book_t *book, const groups_t groups[2])
{
    price_t scale = CT_PER_KWH;
    for (int side = 0; side < 2; side++)
        vec_each (lot, &book->lots[side])
            scale = MAX(scale, llabs(lot->limit));

    nearest_t *nearest = mem_new(nearest_t, 1);
    nearest->book = book;
    nearest->per_price = (INT64_C(1) << 52) / scale; /* a logarithm is below 28, so all fits */
    nearest->one = nearest->per_price * scale;
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++) {
        size_t roots = groups[side].n * book->scopes.n;
        nearest->roots[side] = memset(mem_new(uint32_t, roots), 0xff, roots * sizeof(uint32_t));
        nearest->first_point[side] = mem_new(uint32_t, book->lots[side].n);
        for (uint32_t group = 0; group < groups[side].n; group++)
            vec_each (lot, &groups[side].at[group])
                add_lot(nearest, side, *lot, group);
    }
    return nearest;
}

void nearest_free(nearest_t *nearest)
{
    for (int side = 0; side < 2; side++) {
        free(nearest->roots[side]);
        free(nearest->first_point[side]);
    }
    vec_free(&nearest->points);
    free(nearest);
}

void nearest_update(nearest_t *nearest, side_t side, uint32_t lot, uint32_t group, energy_t open)
{
    const book_t *book = nearest->book;
    int64_t x = open ? x_of(nearest, open) : 0;
    uint32_t index = nearest->first_point[side][lot];
    for (uint32_t scope = book->lots[side].at[lot].home; scope != NONE;
         scope = book->scopes.at[scope].parent, index++) {
        uint32_t *root = &nearest->roots[side][group * book->scopes.n + scope];
        *root = erase(nearest->points.at, *root, index);
        nearest->points.at[index].x = x;
        if (open)
            *root = insert(nearest->points.at, *root, index);
    }
}

static bool is_better(neighbour_t a, neighbour_t b)
{
    return a.distance != b.distance ? a.distance < b.distance : a.lot < b.lot;
}

/* The best that a subtree could hold. */
static neighbour_t bound_of(const nearest_search_t *search, uint32_t index)
{
    if (index == NONE || search->points[index].max_y < search->least_y)
        return (neighbour_t){INT64_MAX, NONE};
    const lot_point_t *point = &search->points[index];
    int64_t gap = MAX(0, MAX(point->min_x - search->x, search->x - point->max_x));
    int64_t apart = MAX(point->min_y, search->least_y) + gap;
    int64_t together = MAX(point->min_sum - search->x, point->min_difference + search->x);
    return (neighbour_t){search->base + MAX(apart, together), point->min_lot};
}

static void search_tree(nearest_search_t *search, uint32_t index)
{
    const lot_point_t *point = &search->points[index];
    neighbour_t own = {search->base + point->y + llabs(point->x - search->x), point->lot};
    if (point->y >= search->least_y && is_better(own, search->best))
        search->best = own;
    neighbour_t bounds[2] = {bound_of(search, point->children[0]),
                             bound_of(search, point->children[1])};
    int first = is_better(bounds[1], bounds[0]);
    if (is_better(bounds[first], search->best))
        search_tree(search, point->children[first]);
    if (is_better(bounds[!first], search->best))
        search_tree(search, point->children[!first]);
}

neighbour_t nearest_find(const nearest_t *nearest, side_t side, uint32_t lot, uint32_t other_group)
{
    const book_t *book = nearest->book;
    const lot_t *own = &book->lots[side].at[lot];
    const lot_point_t *point = &nearest->points.at[nearest->first_point[side][lot]];
    nearest_search_t search = {
        .points = nearest->points.at, .x = point->x, .best = {INT64_MAX, NONE}};
    for (uint32_t i = own->home; i != NONE; i = book->scopes.at[i].parent) {
        uint32_t root = nearest->roots[!side][other_group * book->scopes.n + i];
        if (root == NONE)
            continue;
        const scope_t *scope = &book->scopes.at[i];
        price_t least = side == SIDE_BID ? -pricing_seller(&scope->charges, own->limit)
                                         : pricing_least_bid(&scope->charges, own->limit);
        if (least > nearest->one / nearest->per_price) /* beyond every limit in the book */
            break;
        search.least_y = least * nearest->per_price;
        search.base = point->y + scope->level * (nearest->one / 10);
        if (is_better(bound_of(&search, root), search.best))
            search_tree(&search, root);
    }
    return search.best;
}

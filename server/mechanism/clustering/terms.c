#include "server/mechanism/clustering/terms.h"

/* Sums over some offers. */
struct terms_sum {
    __int128 value; /* limit times energy */
    int64_t count;
    price_t limit;
    energy_t energy;
};

typedef struct {
    energy_t energy;
    uint32_t *rank;
} ranked_t;

static int compare_energies(const void *a, const void *b)
{
    return COMPARE(((const ranked_t *)a)->energy, ((const ranked_t *)b)->energy);
}

terms_t terms_new(const book_t *book)
{
    terms_t terms = {.book = book};
    VEC(ranked_t) all = {};
    for (int side = 0; side < 2; side++) {
        terms.ranks[side] = mem_new(uint32_t, book->lots[side].n);
        for (size_t i = 0; i < book->lots[side].n; i++)
            vec_push(&all, (ranked_t){book->lots[side].at[i].energy, &terms.ranks[side][i]});
    }
    vec_sort(&all, compare_energies);
    for (size_t i = 0; i < all.n; i++) {
        terms.rank_count += i == 0 || all.at[i].energy != all.at[i - 1].energy;
        *all.at[i].rank = terms.rank_count;
    }
    vec_free(&all);
    terms.counts = mem_new(uint32_t, MAX(terms.rank_count + 1, book->scopes.n));
    terms.sums = mem_new(struct terms_sum, terms.rank_count + 1);
    return terms;
}

void terms_free(terms_t *terms)
{
    free(terms->ranks[SIDE_BID]);
    free(terms->ranks[SIDE_OFFER]);
    free(terms->counts);
    free(terms->sums);
}

static const lot_t *lot_at(const terms_t *terms, side_t side, uint32_t index)
{
    return &terms->book->lots[side].at[index];
}

/* The sum of 2 for equal limits, 1 for a bid above the offer and -1 for one below. */
static double sum_prices(terms_t *terms, const indices_t *bids, const indices_t *offers)
{
    double sum = 0;
    size_t below = 0;
    size_t up_to = 0;
    for (size_t i = bids->n; i-- > 0;) {
        price_t limit = lot_at(terms, SIDE_BID, bids->at[i])->limit;
        while (below < offers->n && lot_at(terms, SIDE_OFFER, offers->at[below])->limit < limit)
            below++;
        while (up_to < offers->n && lot_at(terms, SIDE_OFFER, offers->at[up_to])->limit <= limit)
            up_to++;
        sum += (double)(below + 2 * (up_to - below)) - (double)(offers->n - up_to);
    }
    return sum;
}

/* The number of pairs with equal energies. */
static double count_equal(terms_t *terms, const indices_t *bids, const indices_t *offers)
{
    double equal = 0;
    vec_each (offer, offers)
        terms->counts[terms->ranks[SIDE_OFFER][*offer]]++;
    vec_each (bid, bids)
        equal += terms->counts[terms->ranks[SIDE_BID][*bid]];
    vec_each (offer, offers)
        terms->counts[terms->ranks[SIDE_OFFER][*offer]] = 0;
    return equal;
}

/* Adds `change` to the count of every scope around each lot, and sums the counts that it meets. */
static double walk_scopes(terms_t *terms, side_t side, const indices_t *lots, int change)
{
    double sum = 0;
    vec_each (lot, lots) {
        for (uint32_t scope = lot_at(terms, side, *lot)->home; scope != NONE;
             scope = terms->book->scopes.at[scope].parent) {
            sum += terms->counts[scope];
            terms->counts[scope] += (uint32_t)change;
        }
    }
    return sum;
}

/* The number of scopes that hold both lots, summed over the pairs. */
static double count_shared(terms_t *terms, const indices_t *bids, const indices_t *offers)
{
    walk_scopes(terms, SIDE_OFFER, offers, 1);
    double shared = walk_scopes(terms, SIDE_BID, bids, 0);
    walk_scopes(terms, SIDE_OFFER, offers, -1);
    return shared;
}

static void add_sum(struct terms_sum *sum, const struct terms_sum *part)
{
    sum->value += part->value;
    sum->count += part->count;
    sum->limit += part->limit;
    sum->energy += part->energy;
}

/* The sum of max(0, bid - offer) * min(energies). The bids are taken from the lowest up, while the
 * offers below them enter a tree that splits them into the smaller and the larger ones. */
static double sum_welfare(terms_t *terms, const indices_t *bids, const indices_t *offers)
{
    __int128 welfare = 0;
    struct terms_sum all = {};
    size_t entered = 0;
    for (size_t i = bids->n; i-- > 0;) {
        const lot_t *bid = lot_at(terms, SIDE_BID, bids->at[i]);
        for (const lot_t *offer;
             entered < offers->n &&
             (offer = lot_at(terms, SIDE_OFFER, offers->at[entered]))->limit < bid->limit;
             entered++) {
            struct terms_sum one = {(__int128)offer->limit * offer->energy, 1, offer->limit,
                                    offer->energy};
            add_sum(&all, &one);
            for (uint32_t at = terms->ranks[SIDE_OFFER][offers->at[entered]];
                 at <= terms->rank_count; at += at & -at)
                add_sum(&terms->sums[at], &one);
        }
        struct terms_sum smaller = {};
        for (uint32_t at = terms->ranks[SIDE_BID][bids->at[i]]; at > 0; at -= at & -at)
            add_sum(&smaller, &terms->sums[at]);
        welfare += (__int128)bid->limit * smaller.energy - smaller.value;
        welfare += (__int128)bid->energy *
                   (bid->limit * (all.count - smaller.count) - (all.limit - smaller.limit));
    }
    while (entered-- > 0)
        for (uint32_t at = terms->ranks[SIDE_OFFER][offers->at[entered]];
             at <= terms->rank_count && terms->sums[at].count; at += at & -at)
            terms->sums[at] = (struct terms_sum){};
    return (double)welfare;
}

void terms_measure(terms_t *terms, const indices_t *bids, const indices_t *offers,
                   double values[TERM_COUNT])
{
    const double *linkage = clustering_options(terms->book->rules)->linkage;
    double pairs = (double)bids->n * (double)offers->n;
    if (linkage[TERM_PRICE] != 0)
        values[TERM_PRICE] = sum_prices(terms, bids, offers) / pairs;
    if (linkage[TERM_QUANTITY] != 0)
        values[TERM_QUANTITY] = 1 + count_equal(terms, bids, offers) / pairs;
    if (linkage[TERM_LOCATION] != 0) {
        int levels_above = (int)terms->book->rules->levels.n - 1 - terms->book->scopes.at[0].level;
        values[TERM_LOCATION] = levels_above + count_shared(terms, bids, offers) / pairs;
    }
    if (linkage[TERM_WELFARE] != 0)
        values[TERM_WELFARE] = sum_welfare(terms, bids, offers);
}

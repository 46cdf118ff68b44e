/* `random`: the feasible pairs trade in a uniformly shuffled order.
 *
 * A pair with a filled order does nothing when its turn comes, so this equals drawing again and
 * again from the pairs that are still open. A draw picks an offer on a rung of the ladder, and
 * counts only on the rung of the pair's lowest scope, so every pair has the same chance. When too
 * many draws miss, the filled orders are taken off the ladder.
 *
 * With few bids that happens after every few trades, so the ladder is not built anew: a Fenwick
 * tree over its places counts the offers that are still on it. */

#include "common/base/random.h"
#include "common/base/text.h"
#include "server/book/mechanism.h"
#include "server/mechanism/pairs/ladder.h"

/* A rung that has offers left. */
typedef struct {
    const rung_t *rung;
    uint32_t bid;
    uint32_t first;  /* how many offers are left in the lists before its own */
    uint64_t before; /* how many the earlier rungs have left */
} rung_span_t;

typedef struct {
    const book_t *book;
    ladder_t ladder;
    random_t random;
    unmatched_t open;
    uint32_t places;
    uint32_t *left; /* the tree; its nodes count from 1 */
    VEC(rung_span_t) spans;
} shuffle_t;

static uint32_t left_before(const shuffle_t *shuffle, uint32_t place)
{
    uint32_t count = 0;
    for (uint32_t node = place; node > 0; node &= node - 1)
        count += shuffle->left[node];
    return count;
}

/* The offer that has `count` of those that are left before it. */
static uint32_t offer_after(const shuffle_t *shuffle, uint32_t count)
{
    uint32_t place = 0;
    for (uint32_t step = 1U << (31 - __builtin_clz(shuffle->places)); step > 0; step /= 2) {
        if (place + step <= shuffle->places && shuffle->left[place + step] <= count) {
            place += step;
            count -= shuffle->left[place];
        }
    }
    return shuffle->ladder.offers[place];
}

static void take_off(shuffle_t *shuffle, uint32_t offer)
{
    const ladder_t *ladder = &shuffle->ladder;
    for (uint32_t scope = shuffle->book->lots[SIDE_OFFER].at[offer].home; scope != NONE;
         scope = shuffle->book->scopes.at[scope].parent) {
        uint32_t first = ladder->first_offer[scope];
        indices_t list = {&ladder->offers[first], ladder->first_offer[scope + 1] - first};
        for (uint32_t node = first + indices_find(&list, offer) + 1; node <= shuffle->places;
             node += node & -node)
            shuffle->left[node]--;
    }
}

/* Drops the rungs that have no pair left, and returns how many the others have. */
static uint64_t measure_spans(shuffle_t *shuffle)
{
    uint64_t total = 0;
    size_t kept = 0;
    vec_each (span, &shuffle->spans) {
        uint32_t first = left_before(shuffle, shuffle->ladder.first_offer[span->rung->list]);
        uint32_t count = left_before(shuffle, span->rung->end) - first;
        if (count == 0 || shuffle->open.of[SIDE_BID][span->bid] == 0)
            continue;
        shuffle->spans.at[kept++] = (rung_span_t){span->rung, span->bid, first, total};
        total += count;
    }
    shuffle->spans.n = kept;
    return total;
}

static void draw_pairs(shuffle_t *shuffle, uint64_t total, matches_t *matches)
{
    const book_t *book = shuffle->book;
    unmatched_t *open = &shuffle->open;
    indices_t filled = {};
    for (size_t misses = 0; misses <= shuffle->spans.n;) {
        uint64_t draw = random_below(&shuffle->random, total);
        const rung_span_t *span =
            &shuffle->spans.at[vec_lower_bound(&shuffle->spans, before, draw + 1) - 1];
        uint32_t offer = offer_after(shuffle, span->first + (uint32_t)(draw - span->before));
        if (!open->of[SIDE_BID][span->bid] || !open->of[SIDE_OFFER][offer] ||
            book_shared(book, span->bid, offer) != &book->scopes.at[span->rung->scope]) {
            misses++;
            continue;
        }
        unmatched_pair(open, span->bid, offer, matches);
        if (open->of[SIDE_OFFER][offer] == 0)
            vec_push(&filled, offer);
    }
    vec_each (offer, &filled)
        take_off(shuffle, *offer);
    vec_free(&filled);
}

static void match(const book_t *book, matches_t *matches)
{
    shuffle_t shuffle = {book, .random = {book->seed}, .open = book_unmatched(book, matches)};
    shuffle.ladder = ladder_build(book, &shuffle.open);
    const ladder_t *ladder = &shuffle.ladder;
    shuffle.places = ladder->first_offer[ladder->lists];
    shuffle.left = mem_new(uint32_t, shuffle.places + 1);
    for (uint32_t node = 1; node <= shuffle.places; node++)
        shuffle.left[node] = node & -node;
    for (uint32_t bid = 0; bid < book->lots[SIDE_BID].n; bid++)
        for (uint32_t i = ladder->first_rung[bid]; i < ladder->first_rung[bid + 1]; i++)
            vec_push(&shuffle.spans, (rung_span_t){&ladder->rungs.at[i], bid});

    for (uint64_t total; (total = measure_spans(&shuffle)) > 0;)
        draw_pairs(&shuffle, total, matches);

    vec_free(&shuffle.spans);
    free(shuffle.left);
    unmatched_free(&shuffle.open);
    ladder_free(&shuffle.ladder);
}

static char *why_matched(const cleared_book_t *, size_t index)
{
    return text_format("draw %zu among the feasible pairs that were open", index + 1);
}

static const char *why_outmatched(const book_t *)
{
    return "in earlier draws";
}

const mechanism_t random_mechanism = {
    .name = "random",
    .match = match,
    .explanation = {.why_matched = why_matched, .why_outmatched = why_outmatched},
};

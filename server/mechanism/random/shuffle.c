/* `random`: the feasible pairs trade in a uniformly shuffled order.
 *
 * A pair with a filled order does nothing when its turn comes, so this equals drawing again and
 * again from the pairs that are still open. A draw picks an offer on a rung of the ladder, and
 * counts only on the rung of the pair's lowest scope, so every pair has the same chance. When too
 * many draws miss, the ladder is built anew from what is left. */

#include "common/base/random.h"
#include "common/base/text.h"
#include "server/book/mechanism.h"
#include "server/mechanism/pairs/ladder.h"

typedef struct {
    uint64_t before; /* how many offers the earlier rungs have */
    uint32_t bid;
} rung_span_t;

static size_t find_span(const rung_span_t *spans, size_t count, uint64_t draw)
{
    size_t low = 0;
    while (count - low > 1) {
        size_t middle = (low + count) / 2;
        *(spans[middle].before <= draw ? &low : &count) = middle;
    }
    return low;
}

static void draw_pairs(const book_t *book, const ladder_t *ladder, random_t *random,
                       unmatched_t *open, matches_t *matches)
{
    rung_span_t *spans = mem_new(rung_span_t, ladder->rungs.n);
    uint64_t total = 0;
    for (uint32_t bid = 0; bid < book->lots[SIDE_BID].n; bid++) {
        for (uint32_t i = ladder->first_rung[bid]; i < ladder->first_rung[bid + 1]; i++) {
            spans[i] = (rung_span_t){total, bid};
            total += ladder->rungs.at[i].end - ladder->first_offer[ladder->rungs.at[i].scope];
        }
    }
    for (size_t misses = 0; misses <= ladder->rungs.n;) {
        uint64_t draw = random_below(random, total);
        size_t i = find_span(spans, ladder->rungs.n, draw);
        uint32_t scope = ladder->rungs.at[i].scope;
        uint32_t bid = spans[i].bid;
        uint32_t offer = ladder->offers[ladder->first_offer[scope] + (draw - spans[i].before)];
        if (open->of[SIDE_BID][bid] && open->of[SIDE_OFFER][offer] &&
            book_shared(book, bid, offer) == &book->scopes.at[scope])
            unmatched_pair(open, bid, offer, matches);
        else
            misses++;
    }
    free(spans);
}

static void match(const book_t *book, matches_t *matches)
{
    random_t random = {book->seed};
    unmatched_t open = book_unmatched(book, matches);
    for (bool feasible = true; feasible;) {
        ladder_t ladder = ladder_build(book, &open);
        feasible = ladder.rungs.n > 0;
        if (feasible)
            draw_pairs(book, &ladder, &random, &open, matches);
        ladder_free(&ladder);
    }
    unmatched_free(&open);
}

static char *why_matched(const cleared_book_t *cleared, size_t index)
{
    (void)cleared;
    return text_format("draw %zu among the feasible pairs that were open", index + 1);
}

static const char *why_outmatched(const book_t *book)
{
    (void)book;
    return "in earlier draws";
}

const mechanism_t random_mechanism = {
    .name = "random",
    .match = match,
    .explanation = {.why_matched = why_matched, .why_outmatched = why_outmatched},
};

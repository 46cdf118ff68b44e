/* The primal-dual method for the transportation problem, in integers and without visiting pairs.
 *
 * Every lot has a dual price. The two of a pair add up to at least its value, and only *tight*
 * pairs, where they equal it, are matched. Offers with energy left stay at zero, and bids with
 * energy left share the highest price, `margin`. A phase matches all that it can on the tight
 * pairs, and then lowers the margin until a new path is tight. At a margin of zero, or without a
 * path, the duals prove the matching optimal.
 *
 * A rung's tight offers are those with the least dual in it. So each list falls into *runs*, over
 * which the least dual so far is the same, and the tight pairs are a ladder again, of runs. */

#include "server/mechanism/optimal/transport.h"

#include "common/base/heap.h"
#include "server/mechanism/pairs/augment.h"

/* A unit of worth outweighs all the nearness along a path, and sums of values still fit. */
#define WORTH_UNIT (INT64_C(1) << 31)
#define FAR INT64_MAX

/* The nodes of the search are the bids, then the offers, then the places in the ladder's lists. */
typedef struct {
    int64_t distance;
    uint32_t node;
} label_t;

static bool label_before(const label_t *a, const label_t *b)
{
    return a->distance < b->distance;
}

DEFINE_HEAP(labels, label_t, label_before)

typedef struct {
    const book_t *book;
    const ladder_t *ladder;
    matches_t *matches;
    uint32_t bids, lots, places;
    int64_t *values; /* by scope */
    int64_t margin;
    int64_t *duals;       /* by node; of a place, the least of its list's offers up to there */
    bool *starts_list;    /* by place */
    uint32_t *runs;       /* by place */
    uint32_t *tight_ends; /* by place: the end in `tight` of a rung that ends with it */
    ladder_t tight;
    int64_t *distances; /* by node */
    int64_t reached;    /* the distance of the node in hand */
    indices_t ready;    /* nodes at that distance, which skip the heap */
    labels_t labels;
    uint32_t *last_match; /* by offer */
    indices_t earlier;    /* by match: the one before it with the same offer */
} transport_t;

static uint32_t offer_node(const transport_t *transport, uint32_t place)
{
    return transport->bids + transport->ladder->offers[place];
}

/* By how much the duals of the bid and the rung's best offers exceed their value. */
static int64_t slack_of(const transport_t *transport, uint32_t bid, const rung_t *rung)
{
    return transport->duals[bid] + transport->duals[transport->lots + rung->end - 1] -
           transport->values[rung->scope];
}

static void list_runs(transport_t *transport)
{
    ladder_t *tight = &transport->tight;
    uint32_t listed = 0;
    int64_t least = 0;
    tight->lists = 0;
    for (uint32_t place = 0; place < transport->places; place++) {
        int64_t dual = transport->duals[offer_node(transport, place)];
        if (transport->starts_list[place] || dual < least) {
            least = dual;
            tight->first_offer[tight->lists++] = listed;
        }
        if (dual == least)
            tight->offers[listed++] = transport->ladder->offers[place];
        transport->duals[transport->lots + place] = least;
        transport->runs[place] = tight->lists - 1;
        transport->tight_ends[place] = listed;
    }
    tight->first_offer[tight->lists] = listed;
}

static void find_tight_pairs(transport_t *transport)
{
    const ladder_t *ladder = transport->ladder;
    ladder_t *tight = &transport->tight;
    list_runs(transport);
    tight->rungs.n = 0;
    for (uint32_t bid = 0; bid < transport->bids; bid++) {
        for (uint32_t i = ladder->first_rung[bid]; i < ladder->first_rung[bid + 1]; i++) {
            const rung_t *rung = &ladder->rungs.at[i];
            int64_t slack = slack_of(transport, bid, rung);
            ASSERT(slack >= 0);
            if (slack == 0)
                vec_push(&tight->rungs, (rung_t){rung->scope, transport->runs[rung->end - 1],
                                                 transport->tight_ends[rung->end - 1]});
        }
        tight->first_rung[bid + 1] = (uint32_t)tight->rungs.n;
    }
}

static void relax(transport_t *transport, uint32_t node, int64_t slack)
{
    int64_t distance = transport->reached + slack;
    if (distance >= MIN(transport->distances[node], transport->margin))
        return;
    transport->distances[node] = distance;
    if (slack == 0)
        vec_push(&transport->ready, node);
    else
        labels_push(&transport->labels, (label_t){distance, node});
}

/* A bid leads to the last place of each rung, a place to its offer and to the place before it, and
 * an offer back to the bids that it is matched with. */
static void expand(transport_t *transport, uint32_t node)
{
    const ladder_t *ladder = transport->ladder;
    const int64_t *duals = transport->duals;
    if (node < transport->bids) {
        for (uint32_t i = ladder->first_rung[node]; i < ladder->first_rung[node + 1]; i++)
            relax(transport, transport->lots + ladder->rungs.at[i].end - 1,
                  slack_of(transport, node, &ladder->rungs.at[i]));
    } else if (node < transport->lots) {
        for (uint32_t i = transport->last_match[node - transport->bids]; i != NONE;
             i = transport->earlier.at[i])
            relax(transport, transport->matches->at[i].bid, 0);
    } else {
        uint32_t offer = offer_node(transport, node - transport->lots);
        relax(transport, offer, duals[offer] - duals[node]);
        if (!transport->starts_list[node - transport->lots])
            relax(transport, node - 1, duals[node - 1] - duals[node]);
    }
}

/* The nearest node that has not been expanded, or NONE. */
static uint32_t next_node(transport_t *transport)
{
    if (transport->ready.n)
        return transport->ready.at[--transport->ready.n];
    while (transport->labels.n) {
        label_t label = labels_pop(&transport->labels);
        if (label.distance == transport->distances[label.node]) {
            transport->reached = label.distance;
            return label.node;
        }
    }
    return NONE;
}

static void begin_search(transport_t *transport)
{
    for (uint32_t node = 0; node < transport->lots + transport->places; node++)
        transport->distances[node] = FAR;
    for (uint32_t offer = 0; offer < transport->lots - transport->bids; offer++)
        transport->last_match[offer] = NONE;
    transport->earlier.n = transport->ready.n = transport->labels.n = 0;
    transport->reached = 0;
    vec_each (match, transport->matches) {
        vec_push(&transport->earlier, transport->last_match[match->offer]);
        transport->last_match[match->offer] = (uint32_t)transport->earlier.n - 1;
    }
}

/* Dijkstra's search for the path of least slack from a bid with energy left to such an offer, which
 * the duals then make tight. False if no path would gain anything. */
static bool lower_margin(transport_t *transport)
{
    uint32_t bids = transport->bids;
    unmatched_t open = book_unmatched(transport->book, transport->matches);
    begin_search(transport);
    for (uint32_t bid = 0; bid < bids; bid++)
        if (open.of[SIDE_BID][bid] > 0)
            relax(transport, bid, 0);
    uint32_t node;
    while ((node = next_node(transport)) != NONE) {
        if (node >= bids && node < transport->lots && open.of[SIDE_OFFER][node - bids] > 0)
            break;
        expand(transport, node);
    }
    unmatched_free(&open);
    if (node == NONE)
        return false;

    ASSERT(transport->reached > 0);
    transport->margin -= transport->reached;
    for (uint32_t lot = 0; lot < transport->lots; lot++) {
        int64_t lead = MAX(0, transport->reached - transport->distances[lot]);
        transport->duals[lot] += lot < bids ? -lead : lead;
    }
    return true;
}

static void match_all_phases(transport_t *transport)
{
    const book_t *book = transport->book;
    do {
        find_tight_pairs(transport);
        /* A late phase changes few lots. */
        ladder_prune(&transport->tight, book, transport->matches);
        augment_matches(book, &transport->tight, PATHS_ANY, transport->matches);
    } while (lower_margin(transport));
}

static transport_t transport_begin(const book_t *book, const ladder_t *ladder, matches_t *matches,
                                   arena_t *arena)
{
    ASSERT(matches->n == 0);
    uint32_t bids = (uint32_t)book->lots[SIDE_BID].n;
    uint32_t offers = (uint32_t)book->lots[SIDE_OFFER].n;
    uint32_t places = ladder->first_offer[ladder->lists];
    size_t nodes = (size_t)bids + offers + places;
    transport_t transport = {
        .book = book,
        .ladder = ladder,
        .matches = matches,
        .bids = bids,
        .lots = bids + offers,
        .places = places,
        .values = arena_new(arena, int64_t, transport_outside(book) + 1),
        .duals = arena_new(arena, int64_t, nodes),
        .starts_list = arena_new(arena, bool, places + 1),
        .runs = arena_new(arena, uint32_t, places),
        .tight_ends = arena_new(arena, uint32_t, places),
        .tight = {.offers = mem_new(uint32_t, places),
                  .first_offer = mem_new(uint32_t, places + 1),
                  .first_rung = mem_new(uint32_t, bids + 1)},
        .distances = arena_new(arena, int64_t, nodes),
        .last_match = arena_new(arena, uint32_t, offers),
    };
    for (uint32_t list = 0; list < ladder->lists; list++)
        transport.starts_list[ladder->first_offer[list]] = true;
    return transport;
}

static void transport_end(transport_t *transport, arena_t *arena)
{
    ladder_free(&transport->tight);
    vec_free(&transport->ready);
    vec_free(&transport->labels);
    vec_free(&transport->earlier);
    arena_free(arena);
}

static int64_t value_of(const book_t *book, size_t scope, int64_t worth, ties_t ties)
{
    const scope_t *scopes = book->scopes.at;
    int nearness = ties == TIES_NEAREST ? 1 + scopes[0].level - scopes[scope].level : 0;
    return worth * WORTH_UNIT + nearness;
}

void transport_solve(const book_t *book, const ladder_t *ladder, const int64_t *worth, ties_t ties,
                     matches_t *matches)
{
    arena_t arena = {};
    transport_t transport = transport_begin(book, ladder, matches, &arena);
    for (size_t scope = 0; scope < book->scopes.n; scope++) {
        transport.values[scope] = value_of(book, scope, worth[scope], ties);
        transport.margin = MAX(transport.margin, transport.values[scope]);
    }
    for (uint32_t bid = 0; bid < transport.bids; bid++)
        transport.duals[bid] = transport.margin;
    match_all_phases(&transport);
    transport_end(&transport, &arena);
}

/* ---- Offers that have costs ----
 *
 * An offer's dual includes its cost, which is where it stays while it has energy left. A bid's dual
 * may fall without a limit, since all bids are to be filled.
 *
 * A phase serves the paths of one length, and each different cost makes new lengths. So many costs
 * are first rounded down to a coarse step, which is then halved again and again. The duals of one
 * step are nearly those of the next, so each takes few phases. */

/* Up to so many different costs need no rounding. */
enum { FEW_COSTS = 8 };

/* Raises each offer's dual to its cost above `least`, without the lowest `bits`. An offer that
 * rises loses its matches, as they are no longer tight. */
static void raise_offers(transport_t *transport, const price_t *costs, price_t least, int bits)
{
    int64_t *duals = transport->duals + transport->bids;
    uint32_t offers = transport->lots - transport->bids;
    bool *has_risen = mem_new(bool, offers);
    for (uint32_t offer = 0; offer < offers; offer++) {
        int64_t cost = ((costs[offer] - least) >> bits << bits) * WORTH_UNIT;
        has_risen[offer] = cost > duals[offer];
        duals[offer] = MAX(duals[offer], cost);
    }
    size_t kept = 0;
    vec_each (match, transport->matches)
        if (!has_risen[match->offer])
            transport->matches->at[kept++] = *match;
    transport->matches->n = kept;
    free(has_risen);
}

/* Gives each bid the dual at which its best rung is tight. */
static void lower_bids(transport_t *transport)
{
    const ladder_t *ladder = transport->ladder;
    list_runs(transport);
    for (uint32_t bid = 0; bid < transport->bids; bid++) {
        int64_t slack = FAR;
        for (uint32_t i = ladder->first_rung[bid]; i < ladder->first_rung[bid + 1]; i++)
            slack = MIN(slack, slack_of(transport, bid, &ladder->rungs.at[i]));
        transport->duals[bid] -= slack;
    }
}

static bool are_few(const price_t *costs, size_t count)
{
    price_t seen[FEW_COSTS];
    size_t different = 0;
    for (size_t i = 0; i < count; i++) {
        size_t at = 0;
        while (at < different && seen[at] != costs[i])
            at++;
        if (at == FEW_COSTS)
            return false;
        seen[at] = costs[i];
        different += at == different;
    }
    return true;
}

void transport_supply(const book_t *book, const ladder_t *ladder, const price_t *costs, ties_t ties,
                      matches_t *matches)
{
    arena_t arena = {};
    transport_t transport = transport_begin(book, ladder, matches, &arena);
    for (size_t scope = 0; scope < book->scopes.n; scope++) {
        const charges_t *charges = &book->scopes.at[scope].charges;
        transport.values[scope] = value_of(book, scope, -charges->metering - charges->fee, ties);
    }
    price_t least = PRICE_MAX, most = -PRICE_MAX;
    size_t offers = book->lots[SIDE_OFFER].n;
    for (size_t offer = 0; offer < offers; offer++) {
        least = MIN(least, costs[offer]);
        most = MAX(most, costs[offer]);
    }
    int bits = 0;
    if (!are_few(costs, offers))
        while ((most - least) >> (bits + 1))
            bits++;
    for (; bits >= 0; bits--) {
        raise_offers(&transport, costs, least, bits);
        lower_bids(&transport);
        transport.margin = FAR;
        match_all_phases(&transport);
    }
    transport_end(&transport, &arena);
}

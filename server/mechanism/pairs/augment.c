/* Dinic's algorithm on the ladder. A path runs from a bid with energy left to a feasible offer,
 * back along a match to that offer's buyer, on to another offer, and so on to an offer with energy
 * left. A phase finds all shortest paths, and passes each list of offers once. */

#include "server/mechanism/pairs/augment.h"

typedef struct {
    uint32_t layer; /* its distance from a bid with energy left; NONE if unreached or a dead end */
    uint32_t next;  /* to try: a bid's rung, or an offer's match */
} visit_t;

typedef struct {
    uint32_t scanned; /* the end of the offers that the search has reached in its list */
    uint32_t layer;   /* that reached it last */
    uint32_t cursor;  /* of that layer */
} sweep_t;

typedef struct {
    uint32_t bid, offer;
    uint32_t match; /* that leads back from the offer to the next hop's bid */
} hop_t;

typedef struct {
    const book_t *book;
    const ladder_t *ladder;
    paths_t paths;
    unmatched_t open;
    matches_t *matches;
    uint32_t *last_match; /* by offer */
    indices_t earlier;    /* by match: the one before it with the same offer */
    visit_t *visits[2];
    sweep_t *sweeps;        /* by list */
    indices_t cursors;      /* for each list and layer: the first offer that may be of use */
    uint32_t *rung_cursors; /* by rung */
    indices_t frontier;
    VEC(hop_t) path;
} augmentation_t;

static void link_match(augmentation_t *flow, uint32_t offer)
{
    vec_push(&flow->earlier, flow->last_match[offer]);
    flow->last_match[offer] = (uint32_t)flow->earlier.n - 1;
}

static void reach_bid(augmentation_t *flow, uint32_t bid, uint32_t layer)
{
    flow->visits[SIDE_BID][bid] = (visit_t){layer, flow->ladder->first_rung[bid]};
    vec_push(&flow->frontier, bid);
}

/* True if the offer ends a path. */
static bool reach_offer(augmentation_t *flow, uint32_t offer, uint32_t layer)
{
    if (flow->visits[SIDE_OFFER][offer].layer != NONE)
        return false;
    flow->visits[SIDE_OFFER][offer] = (visit_t){layer, flow->last_match[offer]};
    for (uint32_t i = flow->last_match[offer]; i != NONE; i = flow->earlier.at[i]) {
        const match_t *match = &flow->matches->at[i];
        if (match->energy > 0 && flow->visits[SIDE_BID][match->bid].layer == NONE)
            reach_bid(flow, match->bid, layer + 1);
    }
    return flow->open.of[SIDE_OFFER][offer] > 0;
}

static bool expand(augmentation_t *flow, uint32_t bid)
{
    uint32_t layer = flow->visits[SIDE_BID][bid].layer;
    bool found = false;
    for (uint32_t i = flow->ladder->first_rung[bid]; i < flow->ladder->first_rung[bid + 1]; i++) {
        const rung_t *rung = &flow->ladder->rungs.at[i];
        sweep_t *sweep = &flow->sweeps[rung->list];
        if (sweep->layer != layer) {
            *sweep = (sweep_t){sweep->scanned, layer, (uint32_t)flow->cursors.n};
            vec_push(&flow->cursors, sweep->scanned);
        }
        flow->rung_cursors[i] = sweep->cursor;
        for (; sweep->scanned < rung->end; sweep->scanned++)
            found |= reach_offer(flow, flow->ladder->offers[sweep->scanned], layer);
    }
    return found;
}

/* Sorts the lots into layers; for the shortest paths, only up to the first layer that ends one.
 * False if there is no path. */
static bool build_layers(augmentation_t *flow)
{
    const book_t *book = flow->book;
    for (int side = 0; side < 2; side++)
        for (size_t i = 0; i < book->lots[side].n; i++)
            flow->visits[side][i].layer = NONE;
    for (uint32_t list = 0; list < flow->ladder->lists; list++)
        flow->sweeps[list] = (sweep_t){flow->ladder->first_offer[list], NONE, NONE};
    flow->cursors.n = flow->frontier.n = 0;
    for (uint32_t bid = 0; bid < book->lots[SIDE_BID].n; bid++)
        if (flow->open.of[SIDE_BID][bid] > 0)
            reach_bid(flow, bid, 0);

    uint32_t last_layer = NONE;
    for (size_t i = 0; i < flow->frontier.n; i++) {
        visit_t *visit = &flow->visits[SIDE_BID][flow->frontier.at[i]];
        if (visit->layer > last_layer && flow->paths == PATHS_SHORTEST)
            visit->layer = NONE;
        else if (expand(flow, flow->frontier.at[i]))
            last_layer = visit->layer;
    }
    return last_layer != NONE;
}

/* The bid's first offer in its own layer, or NONE. */
static uint32_t next_offer(augmentation_t *flow, uint32_t bid)
{
    visit_t *visit = &flow->visits[SIDE_BID][bid];
    for (; visit->next < flow->ladder->first_rung[bid + 1]; visit->next++) {
        uint32_t *cursor = &flow->cursors.at[flow->rung_cursors[visit->next]];
        for (; *cursor < flow->ladder->rungs.at[visit->next].end; ++*cursor)
            if (flow->visits[SIDE_OFFER][flow->ladder->offers[*cursor]].layer == visit->layer)
                return flow->ladder->offers[*cursor];
    }
    return NONE;
}

/* A match of the offer with a bid of the next layer, or NONE. */
static uint32_t next_match(augmentation_t *flow, uint32_t offer)
{
    visit_t *visit = &flow->visits[SIDE_OFFER][offer];
    for (; visit->next != NONE; visit->next = flow->earlier.at[visit->next]) {
        const match_t *match = &flow->matches->at[visit->next];
        if (match->energy > 0 && flow->visits[SIDE_BID][match->bid].layer == visit->layer + 1)
            break;
    }
    return visit->next;
}

static void send_along_path(augmentation_t *flow)
{
    energy_t *source = &flow->open.of[SIDE_BID][flow->path.at[0].bid];
    energy_t *sink = &flow->open.of[SIDE_OFFER][vec_last(&flow->path)->offer];
    energy_t energy = MIN(*source, *sink);
    for (size_t i = 0; i + 1 < flow->path.n; i++)
        energy = MIN(energy, flow->matches->at[flow->path.at[i].match].energy);
    *source -= energy;
    *sink -= energy;
    vec_each (hop, &flow->path) {
        if (hop != vec_last(&flow->path))
            flow->matches->at[hop->match].energy -= energy;
        vec_push(flow->matches, (match_t){.bid = hop->bid, .offer = hop->offer, .energy = energy});
        link_match(flow, hop->offer);
    }
}

static void drain(augmentation_t *flow, uint32_t source)
{
    flow->path.n = 0;
    vec_push(&flow->path, (hop_t){.bid = source});
    while (flow->path.n && flow->open.of[SIDE_BID][source] > 0) {
        hop_t *hop = vec_last(&flow->path);
        hop->offer = next_offer(flow, hop->bid);
        if (hop->offer == NONE) {
            flow->visits[SIDE_BID][hop->bid].layer = NONE;
            flow->path.n--;
        } else if (flow->open.of[SIDE_OFFER][hop->offer] > 0) {
            send_along_path(flow);
            flow->path.n = 1;
        } else if ((hop->match = next_match(flow, hop->offer)) == NONE) {
            flow->visits[SIDE_OFFER][hop->offer].layer = NONE;
        } else {
            hop_t next = {.bid = flow->matches->at[hop->match].bid};
            vec_push(&flow->path, next);
        }
    }
}

/* Adds up the matches of each pair in its first, and drops the empty ones. */
static void merge_pairs(augmentation_t *flow)
{
    match_t *matches = flow->matches->at;
    visit_t *seen = flow->visits[SIDE_BID]; /* `layer` is the offer in hand, `next` the match */
    for (size_t bid = 0; bid < flow->book->lots[SIDE_BID].n; bid++)
        seen[bid].layer = NONE;
    for (uint32_t offer = 0; offer < flow->book->lots[SIDE_OFFER].n; offer++) {
        for (uint32_t i = flow->last_match[offer]; i != NONE; i = flow->earlier.at[i]) {
            visit_t *later = &seen[matches[i].bid];
            if (later->layer == offer) {
                matches[i].energy += matches[later->next].energy;
                matches[later->next].energy = 0;
            }
            *later = (visit_t){offer, i};
        }
    }
    size_t kept = 0;
    vec_each (match, flow->matches)
        if (match->energy > 0)
            matches[kept++] = *match;
    flow->matches->n = kept;
}

void augment_matches(const book_t *book, const ladder_t *ladder, paths_t paths, matches_t *matches)
{
    size_t bids = book->lots[SIDE_BID].n;
    size_t offers = book->lots[SIDE_OFFER].n;
    augmentation_t flow = {
        .book = book,
        .ladder = ladder,
        .paths = paths,
        .open = book_unmatched(book, matches),
        .matches = matches,
        .last_match = mem_new(uint32_t, offers),
        .visits = {mem_new(visit_t, bids), mem_new(visit_t, offers)},
        .sweeps = mem_new(sweep_t, ladder->lists),
    };
    flow.rung_cursors = mem_new(uint32_t, ladder->rungs.n);
    for (size_t offer = 0; offer < offers; offer++)
        flow.last_match[offer] = NONE;
    vec_each (match, matches)
        link_match(&flow, match->offer);

    while (build_layers(&flow))
        for (uint32_t bid = 0; bid < bids; bid++)
            if (flow.visits[SIDE_BID][bid].layer == 0)
                drain(&flow, bid);
    merge_pairs(&flow);

    unmatched_free(&flow.open);
    free(flow.last_match);
    free(flow.visits[SIDE_BID]);
    free(flow.visits[SIDE_OFFER]);
    free(flow.sweeps);
    free(flow.rung_cursors);
    vec_free(&flow.earlier);
    vec_free(&flow.cursors);
    vec_free(&flow.frontier);
    vec_free(&flow.path);
}

/* Balanced k-means on the opening bids (equations 2-8). It starts from a balanced assignment, and
 * the local search takes only the moves and swaps that keep it so. */

#include <math.h>

#include "server/mechanism/segmented/negotiation.h"

enum { MOST_SWEEPS = 20, SWAP_CANDIDATES = 32 };

/* An opening bid, or the centre of some. */
typedef struct {
    double energy; /* in kWh; negative for a buyer */
    double price;  /* in ct/kWh */
} spot_t;

typedef struct {
    indices_t members;
    size_t count[2]; /* by side */
    spot_t centre;
    double imbalance; /* its net energy, less an even share of the book's */
    size_t cursor;    /* where the next search for a swap begins */
} kmeans_cluster_t;

typedef struct {
    player_t *players;
    spot_t *spots;
    uint32_t *seats; /* each player's position among its cluster's members */
    VEC(kmeans_cluster_t) clusters;
    double slack; /* the paper's theta */
} kmeans_t;

static double distance(spot_t a, spot_t b)
{
    return (a.energy - b.energy) * (a.energy - b.energy) +
           (a.price - b.price) * (a.price - b.price);
}

static void enter(kmeans_t *search, uint32_t index, uint32_t segment)
{
    kmeans_cluster_t *cluster = &search->clusters.at[segment];
    search->players[index].segment = segment;
    search->seats[index] = (uint32_t)cluster->members.n;
    vec_push(&cluster->members, index);
    cluster->count[search->players[index].side]++;
    cluster->imbalance += search->spots[index].energy;
}

static void move(kmeans_t *search, uint32_t index, uint32_t segment)
{
    kmeans_cluster_t *cluster = &search->clusters.at[search->players[index].segment];
    uint32_t last = cluster->members.at[--cluster->members.n];
    cluster->members.at[search->seats[index]] = last;
    search->seats[last] = search->seats[index];
    cluster->count[search->players[index].side]--;
    cluster->imbalance -= search->spots[index].energy;
    enter(search, index, segment);
}

/* Cuts one side, which is in the order of its prices, into runs of equal energy, none empty. */
static void deal(kmeans_t *search, uint32_t first, uint32_t count)
{
    uint32_t clusters = (uint32_t)search->clusters.n;
    double all = 0, dealt = 0;
    for (uint32_t i = first; i < first + count; i++)
        all += search->spots[i].energy;
    uint32_t segment = 0;
    for (uint32_t i = 0; i < count; i++) {
        double energy = search->spots[first + i].energy;
        bool run_is_full = (dealt + energy / 2) / all * clusters > segment + 1;
        if (i > 0 && segment + 1 < clusters && (run_is_full || count - i < clusters - segment))
            segment++;
        enter(search, first + i, segment);
        dealt += energy;
    }
    vec_each (cluster, &search->clusters)
        cluster->imbalance -= all / clusters;
}

static void find_centres(kmeans_t *search)
{
    vec_each (cluster, &search->clusters) {
        spot_t sum = {};
        vec_each (index, &cluster->members) {
            sum.energy += search->spots[*index].energy;
            sum.price += search->spots[*index].price;
        }
        double count = (double)cluster->members.n;
        cluster->centre = (spot_t){sum.energy / count, sum.price / count};
    }
}

/* Equation 7, which a cluster that is outside it may come nearer to. */
static bool can_take(const kmeans_t *search, const kmeans_cluster_t *cluster, double energy)
{
    return fabs(cluster->imbalance + energy) <= MAX(search->slack, fabs(cluster->imbalance));
}

/* The member of `to` that is best swapped for a player that gains `gain` by going there. */
static uint32_t find_swap(kmeans_t *search, uint32_t index, kmeans_cluster_t *to, double gain)
{
    const player_t *player = &search->players[index];
    const kmeans_cluster_t *from = &search->clusters.at[player->segment];
    uint32_t best = NONE;
    double best_gain = 0;
    for (size_t i = 0; i < MIN(to->members.n, SWAP_CANDIDATES); i++) {
        uint32_t other = to->members.at[to->cursor++ % to->members.n];
        spot_t spot = search->spots[other];
        double both = gain + distance(spot, to->centre) - distance(spot, from->centre);
        double net = search->spots[index].energy - spot.energy;
        if (search->players[other].side == player->side && both > best_gain &&
            can_take(search, to, net) && can_take(search, from, -net)) {
            best = other;
            best_gain = both;
        }
    }
    return best;
}

/* Brings a player to its nearest centre, alone or in a swap, if that keeps the balance. */
static bool improve(kmeans_t *search, uint32_t index)
{
    const player_t *player = &search->players[index];
    spot_t spot = search->spots[index];
    uint32_t home = player->segment, nearest = home;
    kmeans_cluster_t *from = &search->clusters.at[home];
    double own = distance(spot, from->centre), least = own;
    for (uint32_t i = 0; i < search->clusters.n; i++) {
        double far = distance(spot, search->clusters.at[i].centre);
        if (far < least) {
            least = far;
            nearest = i;
        }
    }
    if (nearest == home)
        return false;
    kmeans_cluster_t *to = &search->clusters.at[nearest];
    if (from->count[player->side] == 1 || !can_take(search, to, spot.energy) ||
        !can_take(search, from, -spot.energy)) {
        uint32_t other = find_swap(search, index, to, own - least);
        if (other == NONE)
            return false;
        move(search, other, home);
    }
    move(search, index, nearest);
    return true;
}

size_t kmeans_segment(negotiation_t *negotiation)
{
    uint32_t players = (uint32_t)negotiation->players.n;
    uint32_t bids = (uint32_t)negotiation->book->lots[SIDE_BID].n;
    size_t count = MIN((uint32_t)negotiation->options->segments, MIN(bids, players - bids));
    ASSERT(count > 0);
    kmeans_t search = {.players = negotiation->players.at,
                       .spots = mem_new(spot_t, players),
                       .seats = mem_new(uint32_t, players)};
    while (search.clusters.n < count)
        vec_push(&search.clusters, (kmeans_cluster_t){});
    for (uint32_t i = 0; i < players; i++) {
        const lot_t *lot = search.players[i].lot;
        double energy = units_in(lot->energy, KWH);
        search.spots[i] = (spot_t){i < bids ? -energy : energy, units_in(lot->limit, CT_PER_KWH)};
        search.slack += energy / players;
    }
    deal(&search, 0, bids);
    deal(&search, bids, players - bids);

    bool changed = count > 1;
    for (int sweep = 0; changed && sweep < MOST_SWEEPS; sweep++) {
        find_centres(&search);
        changed = false;
        for (uint32_t i = 0; i < players; i++)
            changed |= improve(&search, i);
    }
    vec_each (cluster, &search.clusters)
        vec_free(&cluster->members);
    vec_free(&search.clusters);
    free(search.spots);
    free(search.seats);
    return count;
}

#include "lab/plan/merit.h"

#include <math.h>

#include "common/model/message.h"

typedef struct {
    double worth; /* of a kWh that is given, in cents */
    side_t side;
    uint32_t number; /* before the ranks are sorted */
} merit_rank_t;

struct merit {
    const day_t *day;
    size_t count;        /* of ranks in a slot; half are of each side */
    merit_rank_t *ranks; /* slot by slot, the highest worth first */
    uint8_t *rank_of[2]; /* by side: for each tariff, its slots */
};

typedef struct {
    double worth;
    uint32_t tariff;
} tariff_worth_t;

static int compare_worths(const void *left, const void *right)
{
    const tariff_worth_t *a = left, *b = right;
    return a->worth != b->worth ? COMPARE(a->worth, b->worth) : COMPARE(a->tariff, b->tariff);
}

static int compare_ranks(const void *left, const void *right)
{
    const merit_rank_t *a = left, *b = right;
    return a->worth != b->worth ? COMPARE(b->worth, a->worth) : COMPARE(a->number, b->number);
}

/* Deals the different prices of one side evenly among that side's ranks. */
static void rank_side(merit_t *merit, size_t t, side_t side)
{
    const day_t *day = merit->day;
    VEC(tariff_worth_t) worths = {};
    for (uint32_t i = 0; i < day->tariff_count; i++) {
        double worth = side == SIDE_BID ? day->arriving * day->tariffs[i].import_price[t]
                                        : day->tariffs[i].export_price[t];
        vec_push(&worths, (tariff_worth_t){MAX(0, worth), i});
    }
    vec_sort(&worths, compare_worths);
    size_t different = 1, half = merit->count / 2;
    for (size_t i = 1; i < worths.n; i++)
        different += worths.at[i].worth != worths.at[i - 1].worth;
    merit_rank_t *ranks = &merit->ranks[t * merit->count];
    for (uint32_t number = side * half; number < (side + 1) * half; number++)
        ranks[number] = (merit_rank_t){0, side, number};
    double tariffs[MERIT_MOST_RANKS] = {};
    for (size_t i = 0, passed = 0; i < worths.n; i++) {
        passed += i && worths.at[i].worth != worths.at[i - 1].worth;
        size_t number = side * half + passed * half / different;
        ranks[number].worth += (worths.at[i].worth - ranks[number].worth) / ++tariffs[number];
        merit->rank_of[side][worths.at[i].tariff * day->slots + t] = (uint8_t)number;
    }
    vec_free(&worths);
}

static void sort_ranks(merit_t *merit, size_t t)
{
    merit_rank_t *ranks = &merit->ranks[t * merit->count];
    qsort(ranks, merit->count, sizeof *ranks, compare_ranks);
    uint8_t places[MERIT_MOST_RANKS] = {};
    for (size_t place = 0; place < merit->count; place++)
        places[ranks[place].number] = (uint8_t)place;
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++) {
        for (size_t i = 0; i < merit->day->tariff_count; i++) {
            uint8_t *rank = &merit->rank_of[side][i * merit->day->slots + t];
            *rank = places[*rank];
        }
    }
}

merit_t *merit_new(const day_t *day, arena_t *arena)
{
    merit_t *merit = arena_new(arena, merit_t, 1);
    *merit = (merit_t){day, MIN(2 * (size_t)day->tariff_count, MERIT_MOST_RANKS)};
    merit->ranks = arena_new(arena, merit_rank_t, merit_size(merit));
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++)
        merit->rank_of[side] = arena_new(arena, uint8_t, day->tariff_count * day->slots);
    for (size_t t = 0; t < day->slots; t++) {
        rank_side(merit, t, SIDE_BID);
        rank_side(merit, t, SIDE_OFFER);
        sort_ranks(merit, t);
    }
    return merit;
}

size_t merit_size(const merit_t *merit)
{
    return merit->count * merit->day->slots;
}

static const uint8_t *ranks_of(const merit_t *merit, uint32_t member, side_t side)
{
    return &merit->rank_of[side][merit->day->participants[member].tariff * merit->day->slots];
}

void merit_add(const merit_t *merit, double *amounts, uint32_t member, const double *net,
               double sign)
{
    const uint8_t *taking = ranks_of(merit, member, SIDE_BID);
    const uint8_t *giving = ranks_of(merit, member, SIDE_OFFER);
    double per_taken = sign / merit->day->arriving;
    for (size_t t = 0; t < merit->day->slots; t++, amounts += merit->count) {
        if (net[t] > 0)
            amounts[taking[t]] += per_taken * net[t];
        else
            amounts[giving[t]] -= sign * net[t];
    }
}

static double given_in(const merit_t *merit, const double *amounts, size_t t)
{
    double given = 0;
    for (size_t i = t * merit->count; i < (t + 1) * merit->count; i++)
        given += merit->ranks[i].side == SIDE_OFFER ? amounts[i] : 0;
    return given;
}

double merit_cost(const merit_t *merit, const double *amounts)
{
    double cost = 0;
    for (size_t t = 0; t < merit->day->slots; t++) {
        double left = given_in(merit, amounts, t);
        for (size_t i = t * merit->count; i < (t + 1) * merit->count; i++) {
            double served = MIN(left, amounts[i]);
            double wanted = merit->ranks[i].side == SIDE_BID ? amounts[i] : 0;
            cost += (wanted - served) * merit->ranks[i].worth;
            left -= served;
        }
    }
    return cost;
}

/* What the member gives goes to the best of the ranks that are not served, and what it takes comes
 * from the least of those that are. Beyond its own prices, it turns to the grid instead. */
size_t merit_pieces(const merit_t *merit, const double *others, uint32_t member, size_t t,
                    price_piece_t pieces[MERIT_MOST_PIECES])
{
    const merit_rank_t *ranks = &merit->ranks[t * merit->count];
    const double *amounts = &others[t * merit->count];
    double arriving = merit->day->arriving;
    double sell = ranks[ranks_of(merit, member, SIDE_OFFER)[t]].worth;
    double buy = ranks[ranks_of(merit, member, SIDE_BID)[t]].worth / arriving;
    double end = 0;
    for (size_t i = 0; i < merit->count; i++)
        end -= ranks[i].side == SIDE_BID ? amounts[i] : 0;
    size_t count = 0;
    pieces[count++] = (price_piece_t){sell, MIN(end, 0)};
    for (size_t i = merit->count; i-- > 0;) {
        bool gives = end < 0;
        end += MAX(0, amounts[i]);
        if (gives)
            pieces[count++] = (price_piece_t){MAX(sell, ranks[i].worth), MIN(end, 0)};
        if (end >= 0)
            pieces[count++] = (price_piece_t){MIN(buy, ranks[i].worth / arriving), end * arriving};
    }
    pieces[count++] = (price_piece_t){buy, INFINITY};
    return count;
}

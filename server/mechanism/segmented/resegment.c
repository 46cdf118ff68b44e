/* Moving players between segments that have negotiated. */

#include <math.h>

#include "common/base/random.h"
#include "server/mechanism/segmented/negotiation.h"

/* `price` stops once segments differ by less than this share of a segment's energy. */
#define EVEN_ENOUGH 0.004

/* A search for a move looks at this many members of each segment at most. */
enum { CANDIDATES = 96 };

static void move(negotiation_t *negotiation, uint32_t index, uint32_t segment)
{
    player_t *player = &negotiation->players.at[index];
    segment_state_t *from = &negotiation->segments.at[player->segment];
    segment_state_t *to = &negotiation->segments.at[segment];
    uint32_t *seat = vec_last(&from->members); /* the candidates are near the end */
    while (*seat != index)
        seat--;
    *seat = from->members.at[--from->members.n];
    vec_push(&to->members, index);
    player->segment = segment;
    from->stale = to->stale = true;
}

/* ---- By price ---- */

static double net_estimate(const player_t *player, price_t price)
{
    double energy = player->drop ? 0 : player_estimate(player, price);
    return player->side == SIDE_OFFER ? energy : -energy;
}

static double book_excess(const negotiation_t *negotiation, price_t price)
{
    double excess = 0;
    vec_each (player, &negotiation->players)
        excess += net_estimate(player, price);
    return excess;
}

/* From the answers so far: the price of the unsegmented book, and what each would sell there. */
static price_t estimate_market(const negotiation_t *negotiation, double *nets)
{
    price_t low = -PRICE_MAX, high = PRICE_MAX;
    while (high - low > 1) {
        price_t middle = low + (high - low) / 2;
        *(book_excess(negotiation, middle) < 0 ? &low : &high) = middle;
    }
    double below = book_excess(negotiation, low), above = book_excess(negotiation, high);
    double part = below < 0 && above >= 0 ? below / (below - above) : 0;
    for (size_t i = 0; i < negotiation->players.n; i++) {
        const player_t *player = &negotiation->players.at[i];
        nets[i] = (1 - part) * net_estimate(player, low) + part * net_estimate(player, high);
    }
    return high;
}

/* A player that leaves the cheapest segment, one that leaves the dearest, or both. */
typedef struct {
    uint32_t from_cheap, from_dear; /* or NONE */
    double net;                     /* the supply that goes to the dearest */
} shift_t;

static void consider(shift_t *best, shift_t shift, double gap)
{
    if (fabs(gap - 2 * shift.net) < fabs(gap - 2 * best->net))
        *best = shift;
}

/* Brings other candidates to the end of a long list, and returns where they begin. */
static size_t draw_candidates(indices_t *members, random_t *random)
{
    size_t first = members->n - MIN(members->n, CANDIDATES);
    for (size_t i = first; first && i < members->n; i++) {
        size_t other = random_below(random, i + 1);
        uint32_t member = members->at[i];
        members->at[i] = members->at[other];
        members->at[other] = member;
    }
    return first;
}

/* What comes nearest to closing the gap between two segments' excesses. */
static shift_t find_shift(indices_t *cheap, indices_t *dear, const double *nets, double gap,
                          random_t *random)
{
    size_t cheap_first = draw_candidates(cheap, random), dear_first = draw_candidates(dear, random);
    shift_t best = {NONE, NONE, 0};
    for (size_t i = cheap_first; i < cheap->n; i++)
        consider(&best, (shift_t){cheap->at[i], NONE, nets[cheap->at[i]]}, gap);
    for (size_t j = dear_first; j < dear->n; j++)
        consider(&best, (shift_t){NONE, dear->at[j], -nets[dear->at[j]]}, gap);
    if (best.net > 0 && best.net < gap * 3 / 4)
        return best;
    for (size_t i = cheap_first; i < cheap->n; i++)
        for (size_t j = dear_first; j < dear->n; j++)
            consider(&best,
                     (shift_t){cheap->at[i], dear->at[j], nets[cheap->at[i]] - nets[dear->at[j]]},
                     gap);
    return best;
}

/* At the common price, the dearest segment is the one that lacks most and the cheapest the one with
 * most to spare. Moves players between those two until all balance there. */
static bool even_out(negotiation_t *negotiation, const double *nets)
{
    segment_state_t *segments = negotiation->segments.at;
    uint32_t count = (uint32_t)negotiation->segments.n;
    double *excesses = mem_new(double, count); /* NAN once nothing helps a segment */
    double enough = 0;
    for (size_t i = 0; i < negotiation->players.n; i++) {
        excesses[negotiation->players.at[i].segment] += nets[i];
        enough += EVEN_ENOUGH * fabs(nets[i]) / 2 / count;
    }
    random_t random = {hash_pair(negotiation->book->seed, (uint64_t)negotiation->passes)};
    bool moved = false;
    for (size_t tries = 0; tries < 2 * negotiation->players.n; tries++) {
        uint32_t cheap = NONE, dear = NONE;
        for (uint32_t i = 0; i < count; i++) {
            if (isnan(excesses[i]))
                continue;
            cheap = cheap == NONE || excesses[i] > excesses[cheap] ? i : cheap;
            dear = dear == NONE || excesses[i] < excesses[dear] ? i : dear;
        }
        double gap = excesses[cheap] - excesses[dear];
        if (gap <= enough)
            break;
        shift_t shift =
            find_shift(&segments[cheap].members, &segments[dear].members, nets, gap, &random);
        if (gap - fabs(gap - 2 * shift.net) <= enough / 2) {
            excesses[excesses[cheap] > -excesses[dear] ? cheap : dear] = NAN;
            continue;
        }
        if (shift.from_cheap != NONE)
            move(negotiation, shift.from_cheap, dear);
        if (shift.from_dear != NONE)
            move(negotiation, shift.from_dear, cheap);
        excesses[cheap] -= shift.net;
        excesses[dear] += shift.net;
        moved = true;
    }
    free(excesses);
    return moved;
}

static bool prices_have_met(const negotiation_t *negotiation)
{
    vec_each (segment, &negotiation->segments)
        if (segment->price == UNKNOWN || segment->unmet ||
            segment->price != negotiation->segments.at[0].price)
            return false;
    return true;
}

/* The price of a segment that should join another, or UNKNOWN. Either its minimum energies are not
 * met, or it has curves of one side only, which may have minimums that nobody has asked for. */
static price_t stranded_at(const negotiation_t *negotiation, const segment_state_t *segment)
{
    if (segment->unmet)
        return segment->price;
    segment_each (player, negotiation, segment)
        if (segment->price == UNKNOWN && player->lot->curve)
            return player_signed_price(player, -PRICE_MAX);
    return UNKNOWN;
}

/* Where no move has helped, such a segment joins the one whose price is furthest from its own. */
static bool merge_stranded(negotiation_t *negotiation)
{
    bool merged = false;
    vec_each (segment, &negotiation->segments) {
        price_t price = stranded_at(negotiation, segment);
        if (price == UNKNOWN)
            continue;
        const segment_state_t *host = nullptr;
        vec_each (other, &negotiation->segments)
            if (!other->unmet && other->price != UNKNOWN &&
                (!host || llabs(other->price - price) > llabs(host->price - price)))
                host = other;
        while (host && segment->members.n)
            move(negotiation, *vec_last(&segment->members),
                 (uint32_t)(host - negotiation->segments.at));
        merged |= host != nullptr;
    }
    return merged;
}

static bool by_price(negotiation_t *negotiation)
{
    if (negotiation->passes > PRICE_PASSES || prices_have_met(negotiation))
        return false;
    if (negotiation->passes++ < PRICE_PASSES) {
        double *nets = mem_new(double, negotiation->players.n);
        price_t target = estimate_market(negotiation, nets);
        negotiation->target = llabs(target) < PRICE_MAX - 1 ? target : UNKNOWN;
        bool moved = even_out(negotiation, nets);
        free(nets);
        vec_each (segment, &negotiation->segments)
            vec_sort(&segment->members, indices_compare);
        if (moved)
            return true;
    }
    negotiation->passes = PRICE_PASSES + 1;
    return merge_stranded(negotiation);
}

/* ---- By QoE: algorithm 3 ---- */

/* The variance of the segments' QoE. One that has none counts as 0, so that ending a segment's
 * trade is no way to narrow the spread. */
static double qoe_spread(const negotiation_t *negotiation)
{
    double sum = 0, squares = 0, count = (double)negotiation->segments.n;
    vec_each (segment, &negotiation->segments) {
        double qoe = segment->qoe == UNKNOWN ? 0 : units_in(segment->qoe, RATIO_ONE);
        sum += qoe;
        squares += qoe * qoe;
    }
    return squares / count - sum * sum / (count * count);
}

/* Tries moving the least (-1) or most (1) satisfied player of `from`, if it is on `side`. */
static void plan_trial(negotiation_t *negotiation, const segment_state_t *from, int sign,
                       side_t side)
{
    const player_t *chosen = nullptr;
    segment_each (player, negotiation, from)
        if (player->satisfaction != UNKNOWN &&
            (!chosen || sign * player->satisfaction > sign * chosen->satisfaction))
            chosen = player;
    if (!chosen || chosen->side != side || player_survey(negotiation, from).count[side] == 1)
        return;
    negotiation->trials[negotiation->trial_count].player =
        (uint32_t)(chosen - negotiation->players.at);
    negotiation->trials[negotiation->trial_count++].from = chosen->segment;
}

static bool by_qoe(negotiation_t *negotiation)
{
    double spread = qoe_spread(negotiation);
    size_t tried = negotiation->trial_count;
    negotiation->trial_count = 0;
    if (tried && spread >= negotiation->qoe_spread) {
        for (size_t i = 0; i < tried; i++)
            move(negotiation, negotiation->trials[i].player, negotiation->trials[i].from);
        negotiation->passes = QOE_MOVES;
        return true;
    }
    if (negotiation->passes++ == QOE_MOVES)
        return false;
    negotiation->qoe_spread = spread;

    const segment_state_t *segments = negotiation->segments.at, *cheap = nullptr, *dear = nullptr;
    vec_each (segment, &negotiation->segments) {
        if (segment->qoe == UNKNOWN)
            continue;
        cheap = !cheap || segment->price < cheap->price ? segment : cheap;
        dear = !dear || segment->price > dear->price ? segment : dear;
    }
    if (cheap == dear)
        return false;
    plan_trial(negotiation, dear, -1, SIDE_OFFER);
    plan_trial(negotiation, cheap, 1, SIDE_BID);
    for (size_t i = 0; i < negotiation->trial_count; i++)
        move(
            negotiation, negotiation->trials[i].player,
            (uint32_t)((&segments[negotiation->trials[i].from] == dear ? cheap : dear) - segments));
    return negotiation->trial_count > 0;
}

bool resegment(negotiation_t *negotiation)
{
    if (negotiation->segments.n < 2 || negotiation->options->resegment == RESEGMENT_NONE)
        return false;
    return negotiation->options->resegment == RESEGMENT_QOE ? by_qoe(negotiation)
                                                            : by_price(negotiation);
}

/* `bilateral`: a price for each pair of a buyer and a seller, moved by that pair's mismatch alone.
 * `fast` is consensus ADMM: both partners start from the mean of their last answers. `gradient` is
 * equations 24-26: each starts from its own. */

#include <math.h>

#include "common/model/curve.h"
#include "server/mechanism/segmented/negotiation.h"

/* The partners have agreed once their mismatches and changes are below this share of the energy. */
#define TOLERANCE 1e-4

/* Whole prices and energies may allow no such agreement, but that excuses this share at most. */
#define MOST_GRAIN 0.01

/* `fast` doubles or halves its slope this often, if mismatches and changes are this far apart. */
enum { TUNING_ROUNDS = 5, TUNING_RATIO = 4, TUNING_RANGE = 256 };

static bool by_gradient(const negotiation_t *negotiation)
{
    return negotiation->options->update == UPDATE_GRADIENT;
}

static void add_pair(negotiation_t *negotiation, segment_state_t *segment, player_t *buyer,
                     player_t *seller, double price)
{
    const player_t *players = negotiation->players.at;
    tie_t tie = {.pair = (uint32_t)segment->pairs.n};
    vec_push(&segment->pairs,
             (pair_t){.players = {(uint32_t)(buyer - players), (uint32_t)(seller - players)},
                      .price = price,
                      .last_price = price,
                      .asked = UNKNOWN});
    vec_push(&buyer->ties, tie);
    vec_push(&seller->ties, tie);
}

static void begin(negotiation_t *negotiation, segment_state_t *segment, const survey_t *survey)
{
    price_t price = negotiation->target == UNKNOWN ? survey->middle : negotiation->target;
    segment->pairs.n = 0;
    segment_each (player, negotiation, segment) {
        player->ties.n = 0;
        player->last_slope = 0;
    }
    segment_each (buyer, negotiation, segment) {
        if (buyer->side != SIDE_BID)
            continue;
        segment_each (seller, negotiation, segment)
            if (seller->side == SIDE_OFFER && seller->lot->participant != buyer->lot->participant)
                add_pair(negotiation, segment, buyer, seller, (double)price);
    }
    /* A price as far off as the opening bids are spread would move a pair by about its share. */
    double energy = (double)(survey->energy[0] + survey->energy[1]) / 2;
    double slope = energy / (double)(survey->count[0] * survey->count[1]) / survey->spread;
    segment->slope = segment->first_slope = MAX(slope, 4 * TUNING_RANGE * SIGNAL_LEAST_SLOPE);
    segment->least_slope = segment->first_slope / TUNING_RANGE;
}

/* An answer to a signal is the nearest point of a convex set to the signal's pull, so between two
 * signals of one slope it cannot move against that pull by more than its rounding. */
static bool follows_pull(player_t *player)
{
    double along = 0;
    double rounding = 0;
    for (size_t i = 0; i < player->ties.n; i++) {
        tie_t *tie = &player->ties.at[i];
        double pull = (double)player->anchors.at[i] +
                      player->slope * (double)player_signed_price(player, player->prices.at[i]);
        along += (pull - tie->last_pull) * (double)(player->energies.at[i] - tie->last_energy);
        rounding += 4 * fabs(pull - tie->last_pull);
        tie->last_pull = pull;
        tie->last_energy = player->energies.at[i];
    }
    bool comparable = player->slope == player->last_slope;
    player->last_slope = player->slope;
    return !comparable || along >= -rounding;
}

static bool take(negotiation_t *negotiation, segment_state_t *segment, player_t *player)
{
    energy_t total = 0;
    double margin = -INFINITY; /* the marginal price that the answer implies, as a signed_price */
    for (size_t i = 0; i < player->ties.n; i++) {
        pair_t *pair = &segment->pairs.at[player->ties.at[i].pair];
        energy_t energy = pair->energies[player->side] = player->energies.at[i];
        total += energy;
        double implied = (double)player_signed_price(player, pair->asked) +
                         (double)(player->anchors.at[i] - energy) / segment->slope;
        margin = MAX(margin, implied);
    }
    if (total <= player->least_said)
        player->rests_there = total == player->least_said;
    player->least_said = MIN(player->least_said, total);
    if (!player->lot->curve)
        return true;
    /* For re-segmentation only. Rounding blurs this point, so one that does not fit is no fault. */
    if (negotiation->options->resegment == RESEGMENT_PRICE && fabs(margin) <= (double)PRICE_MAX)
        player_note(player, player_signed_price(player, portable_round(margin)), total);
    return follows_pull(player);
}

/* Moves each pair's price. True if the partners have agreed. */
static bool move_prices(const negotiation_t *negotiation, segment_state_t *segment)
{
    double mismatches = 0, changes = 0, energy = 0, grain = 0;
    /* The gradient converges for any factor below a half, which is ADMM's own. */
    double step = (by_gradient(negotiation) ? 0.4 : 0.5) / segment->slope;
    vec_each (pair, &segment->pairs) {
        double excess = (double)(pair->energies[SIDE_OFFER] - pair->energies[SIDE_BID]);
        double mean = (double)(pair->energies[SIDE_OFFER] + pair->energies[SIDE_BID]) / 2;
        mismatches += fabs(excess);
        changes += 2 * fabs(mean - pair->mean);
        energy += mean;
        grain += mean > 0 ? 1 + segment->slope : 0;
        pair->mean = mean;
        pair->last_price = pair->price;
        pair->price = CLAMP(pair->price - step * excess, (double)-PRICE_MAX, (double)PRICE_MAX);
    }
    bool agreed = MAX(mismatches, changes) <= TOLERANCE * energy + MIN(grain, MOST_GRAIN * energy);
    if (agreed && segment->slope < segment->first_slope) {
        /* A small slope is good for bringing a price from afar, but then each mWh of rounding
         * shakes it. So the agreement has to hold at the first slope too. */
        segment->slope = segment->least_slope = segment->first_slope;
        return false;
    }
    if (!by_gradient(negotiation) && segment->spent % TUNING_ROUNDS == 0) {
        if (mismatches > TUNING_RATIO * changes)
            segment->slope = MAX(segment->slope / 2, segment->least_slope);
        else if (changes > TUNING_RATIO * mismatches)
            segment->slope = MIN(segment->slope * 2, segment->first_slope * TUNING_RANGE);
    }
    return agreed;
}

static void write_signal(const negotiation_t *negotiation, const segment_state_t *segment,
                         player_t *player)
{
    /* VAT stretches a buyer's prices, so the same move takes a smaller slope. */
    ratio_t stretch = RATIO_ONE + (player->side == SIDE_BID ? negotiation->charges->vat : 0);
    player->slope = segment->slope / units_in(stretch, RATIO_ONE);
    player->prices.n = player->anchors.n = 0;
    vec_each (tie, &player->ties) {
        const pair_t *pair = &segment->pairs.at[tie->pair];
        vec_push(&player->prices, player_quote(negotiation, player, pair->asked));
        vec_push(&player->anchors,
                 by_gradient(negotiation) ? pair->energies[player->side] : (energy_t)pair->mean);
    }
}

/* The exchange answers for a plain order, as its participant would for a flat curve. */
static void answer_for_step(negotiation_t *negotiation, segment_state_t *segment, player_t *player)
{
    signal_t signal = player_signal(negotiation, player);
    vec_reserve(&player->energies, signal.n);
    curve_answer(&(curve_t){player->side, (double)player->lot->limit, 0, 0, player->lot->energy},
                 &signal, player->energies.at);
    take(negotiation, segment, player);
}

static bool ask(negotiation_t *negotiation, segment_state_t *segment)
{
    vec_each (pair, &segment->pairs) {
        /* Without this look-ahead, the paper's rule circles around the agreement for ever. */
        double price =
            pair->price + (by_gradient(negotiation) ? (pair->price - pair->last_price) : 0);
        pair->asked = portable_round(CLAMP(price, (double)-PRICE_MAX, (double)PRICE_MAX));
    }
    bool asked = false;
    segment_each (player, negotiation, segment) {
        if (player->ties.n == 0)
            continue;
        write_signal(negotiation, segment, player);
        if (player->lot->curve)
            player->question = QUESTION_OPEN;
        else
            answer_for_step(negotiation, segment, player);
        asked |= player->lot->curve;
    }
    return asked;
}

static energy_t above_least(const player_t *player, const void *)
{
    return MAX(0, player->share - player->least_said);
}

static energy_t still_falling(const player_t *player, const void *)
{
    return player->rests_there ? 0 : player->share;
}

static energy_t up_to_least(const player_t *player, const void *)
{
    return player->least_said;
}

static energy_t room_left(const player_t *player, const void *)
{
    return player->share ? player->lot->energy - player->share : 0;
}

/* Closes the small gap between the two sides' totals without taking anyone out of its bounds: first
 * towards the least that a player has ever answered, then towards the other side's opening bids,
 * and last from those who have shown no sign of a minimum. */
static void balance_shares(negotiation_t *negotiation, const segment_state_t *segment,
                           energy_t excess)
{
    side_t longer = excess > 0 ? SIDE_OFFER : SIDE_BID;
    energy_t gap =
        -outcome_share(negotiation, segment, longer, -llabs(excess), above_least, nullptr);
    gap = outcome_share(negotiation, segment, !longer, gap, room_left, nullptr);
    outcome_share(negotiation, segment, longer, -gap, still_falling, nullptr);
}

/* The prices at which a pair may trade: a plain order's limit holds whatever the rounds gave. */
typedef struct {
    price_t lowest, highest;
} band_t;

static bool price_pair(const negotiation_t *negotiation, const pair_t *pair, band_t band,
                       price_t *price)
{
    const player_t *buyer = &negotiation->players.at[pair->players[SIDE_BID]];
    const player_t *seller = &negotiation->players.at[pair->players[SIDE_OFFER]];
    price_t lowest = seller->lot->curve ? -PRICE_MAX : seller->full_price;
    price_t highest = buyer->lot->curve ? PRICE_MAX : buyer->full_price;
    *price = CLAMP(CLAMP(pair->asked, band.lowest, band.highest), lowest, highest);
    return lowest <= highest;
}

/* Each pair trades the smaller of its two answers. If the shares balance, what that leaves of
 * them goes to the pairs that trade already, and only then to others. */
static void pair_shares(negotiation_t *negotiation, segment_state_t *segment, bool balanced,
                        band_t band)
{
    player_t *players = negotiation->players.at;
    energy_t *traded = mem_new(energy_t, segment->pairs.n);
    price_t price;
    for (int pass = 0; pass < (balanced ? 3 : 1); pass++) {
        for (size_t i = 0; i < segment->pairs.n; i++) {
            const pair_t *pair = &segment->pairs.at[i];
            if (!price_pair(negotiation, pair, band, &price) || (pass == 1 && !traded[i]))
                continue;
            energy_t energy = MIN(players[pair->players[0]].share, players[pair->players[1]].share);
            if (pass == 0)
                energy = MIN(energy, MIN(pair->energies[0], pair->energies[1]));
            traded[i] += energy;
            players[pair->players[0]].share -= energy;
            players[pair->players[1]].share -= energy;
        }
    }
    double money = 0, energy = 0, prices = 0;
    for (size_t i = 0; i < segment->pairs.n; i++) {
        const pair_t *pair = &segment->pairs.at[i];
        price_pair(negotiation, pair, band, &price);
        prices += (double)price;
        money += (double)price * (double)traded[i];
        energy += (double)traded[i];
        if (traded[i])
            vec_push(&segment->matches,
                     outcome_match(&players[pair->players[SIDE_BID]],
                                   &players[pair->players[SIDE_OFFER]], traded[i], price));
    }
    segment->price =
        portable_round(energy > 0 ? money / energy : prices / (double)segment->pairs.n);
    free(traded);
}

static void settle(negotiation_t *negotiation, segment_state_t *segment, bool agreed)
{
    survey_t survey = player_survey(negotiation, segment);
    energy_t totals[2] = {}, least[2] = {};
    segment_each (player, negotiation, segment) {
        player->share = 0;
        vec_each (tie, &player->ties)
            player->share += segment->pairs.at[tie->pair].energies[player->side];
        totals[player->side] += player->share;
        least[player->side] += MIN(player->share, player->least_said);
    }
    band_t band = {-PRICE_MAX, PRICE_MAX};
    side_t shorter = totals[SIDE_BID] < totals[SIDE_OFFER] ? SIDE_BID : SIDE_OFFER;
    if (agreed) {
        balance_shares(negotiation, segment, totals[SIDE_OFFER] - totals[SIDE_BID]);
    } else if (totals[shorter] == survey.energy[shorter] && least[!shorter] > totals[shorter]) {
        /* Minimum energies have driven the prices away, though the other side takes all. */
        segment->unmet = least[!shorter] - totals[shorter];
        *(shorter == SIDE_BID ? &band.lowest : &band.highest) = survey.all_full[shorter];
        segment_each (player, negotiation, segment)
            player->share = player->side == shorter ? player->share : 0;
        outcome_share(negotiation, segment, !shorter, totals[shorter], up_to_least, nullptr);
    } else {
        segment->cut_short = true;
    }
    pair_shares(negotiation, segment, !segment->cut_short, band);
}

static bool proceed(negotiation_t *negotiation, segment_state_t *segment)
{
    if (segment->pairs.n == 0)
        return false;
    /* Steps agree slowly, but among them alone a round needs no messages, so it costs little. */
    bool all_steps = true;
    segment_each (player, negotiation, segment)
        all_steps &= !player->lot->curve;
    int most =
        by_gradient(negotiation) || all_steps ? BILATERAL_GRADIENT_ROUNDS : BILATERAL_FAST_ROUNDS;
    for (;; segment->spent++) {
        bool agreed = segment->pairs.at[0].asked != UNKNOWN && move_prices(negotiation, segment);
        if (agreed || segment->spent >= most) {
            settle(negotiation, segment, agreed);
            return false;
        }
        if (ask(negotiation, segment))
            return true;
    }
}

const structure_t bilateral_structure = {begin, take, proceed};

/* `community`: one price for a segment, moved until the answers balance. The price is whole, so the
 * search ends at a price that balances, or at two neighbours that the balance lies between. */

#include <math.h>

#include "server/mechanism/segmented/negotiation.h"

enum { SHORT, LONG }; /* the bracket's ends: supply is short, or long */

static_assert(2 * PRICE_MAX + 2 <= INT64_C(1) << BRACKET_ROUNDS, "halving must find any price");

static bool by_gradient(const negotiation_t *negotiation)
{
    return negotiation->options->update == UPDATE_GRADIENT;
}

/* The prices that one search may try. */
static int most_probes(const negotiation_t *negotiation)
{
    return BRACKET_ROUNDS + (by_gradient(negotiation) ? COMMUNITY_GRADIENT_ROUNDS : 0);
}

static void begin(negotiation_t *negotiation, segment_state_t *segment, const survey_t *survey)
{
    segment->bracket = (bracket_t){
        .price = UNKNOWN,
        .ends = {-PRICE_MAX - 1, PRICE_MAX + 1},
        .last_end = -1,
        .stride = survey->spread / (negotiation->target == UNKNOWN ? 1 : 8),
        .gain = survey->spread / (double)(survey->energy[0] + survey->energy[1]),
    };
}

static bool take(negotiation_t *, segment_state_t *segment, player_t *player)
{
    return player_note(player, segment->bracket.price, player->energies.at[0]);
}

/* What it has said that it wants, or for lack of rounds the most that its answers vouch for. */
static energy_t wanted(const player_t *player, price_t price)
{
    energy_t least, most;
    player_bounds(player, price, &least, &most);
    return least;
}

static energy_t side_wants(const negotiation_t *negotiation, const segment_state_t *segment,
                           side_t side, price_t price)
{
    energy_t sum = 0;
    segment_each (player, negotiation, segment)
        sum += player->side == side ? wanted(player, price) : 0;
    return sum;
}

/* Moves an end of the bracket to the price that has been answered, or both if it balances. */
static void narrow(const negotiation_t *negotiation, segment_state_t *segment,
                   const survey_t *survey)
{
    bracket_t *bracket = &segment->bracket;
    price_t price = bracket->price;
    energy_t excess = side_wants(negotiation, segment, SIDE_OFFER, price) -
                      side_wants(negotiation, segment, SIDE_BID, price);
    /* A balance beyond all opening bids may be one of minimum energies, which holds at any price
     * further out. Then the search goes on, so that an absurd price cannot be the result. */
    if (excess == 0 && (price >= survey->lowest && price <= survey->highest)) {
        bracket->ends[SHORT] = bracket->ends[LONG] = price;
        return;
    }
    if (excess == 0)
        excess = price < survey->lowest ? 1 : -1;
    int end = excess > 0 ? LONG : SHORT;
    if (end == bracket->last_end)
        bracket->excesses[!end] /= 2; /* the Illinois rule, so that the far end moves too */
    else if (bracket->last_end >= 0)
        bracket->gain /= 2; /* it has overshot */
    bracket->ends[end] = price;
    bracket->excesses[end] = (double)excess;
    bracket->last_end = end;
}

static double guess(const negotiation_t *negotiation, bracket_t *bracket, const survey_t *survey)
{
    if (bracket->price == UNKNOWN)
        return (double)(negotiation->target == UNKNOWN ? survey->middle : negotiation->target);
    const double *excesses = bracket->excesses;
    double price = (double)bracket->price;
    if (by_gradient(negotiation)) /* equation 19, without its floor at zero */
        return price - bracket->gain * excesses[bracket->last_end];
    if (excesses[SHORT] < 0 && excesses[LONG] > 0)
        return (double)bracket->ends[SHORT] + (double)(bracket->ends[LONG] - bracket->ends[SHORT]) *
                                                  excesses[SHORT] /
                                                  (excesses[SHORT] - excesses[LONG]);
    double stride = bracket->stride;
    bracket->stride *= 16;
    return bracket->last_end == LONG ? price - stride : price + stride;
}

/* The guess, held so near the middle that halving could still finish in the probes that
 * are left. */
static price_t next_price(const negotiation_t *negotiation, bracket_t *bracket,
                          const survey_t *survey)
{
    int left = most_probes(negotiation) - ++bracket->probes;
    price_t widest = INT64_C(1) << MIN(left, BRACKET_ROUNDS);
    price_t lowest = MAX(bracket->ends[SHORT] + 1, bracket->ends[LONG] - widest);
    price_t highest = MIN(bracket->ends[LONG] - 1, bracket->ends[SHORT] + widest);
    double price = guess(negotiation, bracket, survey);
    return portable_round(CLAMP(price, (double)lowest, (double)highest));
}

static bool ask(negotiation_t *negotiation, segment_state_t *segment)
{
    bool asked = false;
    segment_each (player, negotiation, segment) {
        energy_t least, most;
        player_bounds(player, segment->bracket.price, &least, &most);
        if (least == most)
            continue;
        /* Each player that is dropped starts the search again, but only so often. */
        if (segment->spent >= 2 * most_probes(negotiation)) {
            segment->cut_short = true;
            return false;
        }
        player->prices.n = 0;
        vec_push(&player->prices, player_quote(negotiation, player, segment->bracket.price));
        player->question = QUESTION_OPEN;
        asked = true;
    }
    return asked;
}

static energy_t more_wanted(const player_t *player, const void *price)
{
    return wanted(player, *(const price_t *)price) - player->share;
}

/* Nobody trades with themselves: a participant's two sides cancel out. */
static void net_own_shares(negotiation_t *negotiation, const segment_state_t *segment)
{
    player_t *players = negotiation->players.at;
    segment_each (player, negotiation, segment) {
        for (player_t *own = &players[player->sibling]; own != player;
             own = &players[own->sibling]) {
            if (own->segment != player->segment || own->side == player->side || own->drop)
                continue;
            energy_t both = MIN(own->share, player->share);
            own->share -= both;
            player->share -= both;
        }
    }
}

static void pair_shares(negotiation_t *negotiation, segment_state_t *segment)
{
    const uint32_t *next = segment->members.at;
    segment_each (buyer, negotiation, segment) {
        while (buyer->side == SIDE_BID && buyer->share > 0) {
            ASSERT(next < segment->members.at + segment->members.n);
            player_t *seller = &negotiation->players.at[*next];
            if (seller->side != SIDE_OFFER || seller->drop || seller->share == 0) {
                next++;
                continue;
            }
            energy_t energy = MIN(buyer->share, seller->share);
            buyer->share -= energy;
            seller->share -= energy;
            vec_push(&segment->matches, outcome_match(buyer, seller, energy, segment->price));
        }
    }
}

/* Takes the end of the bracket at which more is traded. The short side gets what it wants there.
 * The long side gets what it wanted at the other end, and the rest pro rata: so everyone's share
 * lies between two of its answers. If the other end is open, minimum energies are rationed. */
static void settle(negotiation_t *negotiation, segment_state_t *segment, const survey_t *survey)
{
    const price_t *ends = segment->bracket.ends;
    bool open = ends[SHORT] < -PRICE_MAX || ends[LONG] > PRICE_MAX;
    bool at_long = open ? ends[SHORT] < -PRICE_MAX
                        : side_wants(negotiation, segment, SIDE_BID, ends[LONG]) >=
                              side_wants(negotiation, segment, SIDE_OFFER, ends[SHORT]);
    side_t rationed = at_long ? SIDE_OFFER : SIDE_BID;
    price_t price = ends[at_long];
    energy_t rest = 0;
    segment_each (player, negotiation, segment) {
        if (player->side != rationed)
            player->share = wanted(player, price);
        else
            player->share = open ? 0 : wanted(player, ends[!at_long]);
        rest += player->side == rationed ? -player->share : player->share;
    }
    if (open)
        segment->unmet = side_wants(negotiation, segment, rationed, price) - rest;
    energy_t left = outcome_share(negotiation, segment, rationed, rest, more_wanted, &price);
    ASSERT(left == 0);
    /* No price moves a minimum, so it gets the best at which the other side still takes all. */
    segment->price = price;
    if (open) {
        segment->price = at_long ? PRICE_MAX : -PRICE_MAX;
        segment_each (player, negotiation, segment)
            if (player->side != rationed && player->share > 0)
                segment->price = at_long ? MIN(segment->price, MAX(price, player->full_price))
                                         : MAX(segment->price, MIN(price, player->full_price));
        if (rest == 0)
            segment->price = survey->middle;
    }
    net_own_shares(negotiation, segment);
    pair_shares(negotiation, segment);
}

static bool proceed(negotiation_t *negotiation, segment_state_t *segment)
{
    bracket_t *bracket = &segment->bracket;
    survey_t survey = player_survey(negotiation, segment);
    do {
        if (bracket->price != UNKNOWN)
            narrow(negotiation, segment, &survey);
        if (bracket->ends[LONG] - bracket->ends[SHORT] <= 1) {
            settle(negotiation, segment, &survey);
            return false;
        }
        bracket->price = next_price(negotiation, bracket, &survey);
    } while (!ask(negotiation, segment));
    return true;
}

const structure_t community_structure = {begin, take, proceed};

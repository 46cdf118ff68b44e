/* What the exchange knows of a player: its opening bid, and that a better price never lowers what
 * it wants. So an answer that earlier ones imply need not be asked for. */

#include <math.h>

#include "server/mechanism/segmented/negotiation.h"

survey_t player_survey(const negotiation_t *negotiation, const segment_state_t *segment)
{
    survey_t survey = {
        .all_full = {INT64_MAX, INT64_MIN}, .lowest = INT64_MAX, .highest = INT64_MIN};
    double sums[2] = {};
    segment_each (player, negotiation, segment) {
        side_t side = player->side;
        price_t price = CLAMP(player->full_price, -PRICE_MAX, PRICE_MAX);
        survey.count[side]++;
        survey.energy[side] += player->lot->energy;
        sums[side] += (double)price * (double)player->lot->energy;
        survey.all_full[side] = side == SIDE_BID ? MIN(survey.all_full[side], price)
                                                 : MAX(survey.all_full[side], price);
        survey.lowest = MIN(survey.lowest, price);
        survey.highest = MAX(survey.highest, price);
    }
    if (!survey.count[SIDE_BID] || !survey.count[SIDE_OFFER])
        return survey;
    survey.middle = portable_round(
        (sums[0] / (double)survey.energy[0] + sums[1] / (double)survey.energy[1]) / 2);
    segment_each (player, negotiation, segment)
        survey.spread += fabs((double)(player->full_price - survey.middle));
    survey.spread =
        MAX(survey.spread / (double)(survey.count[0] + survey.count[1]), (double)CT_PER_KWH);
    return survey;
}

/* The position of the first answer at or above `signed_price`. */
static size_t find_point(const player_t *player, price_t signed_price)
{
    return vec_lower_bound(&player->points, signed_price, signed_price);
}

void player_bounds(const player_t *player, price_t price, energy_t *least, energy_t *most)
{
    price_t signed_price = player_signed_price(player, price);
    bool full = signed_price >= player_signed_price(player, player->full_price);
    if (full || !player->lot->curve) {
        *least = *most = full ? player->lot->energy : 0;
        return;
    }
    const point_t *points = player->points.at;
    size_t next = find_point(player, signed_price);
    *most = next < player->points.n ? points[next].energy : player->lot->energy;
    if (next < player->points.n && points[next].signed_price == signed_price)
        *least = *most;
    else
        *least = next ? points[next - 1].energy : 0;
}

bool player_note(player_t *player, price_t price, energy_t energy)
{
    energy_t least, most;
    player_bounds(player, price, &least, &most);
    if (energy < least || energy > most)
        return false;
    if (least == most)
        return true;
    point_t point = {player_signed_price(player, price), energy};
    vec_insert(&player->points, find_point(player, point.signed_price), point);
    return true;
}

double player_estimate(const player_t *player, price_t price)
{
    energy_t least, most;
    player_bounds(player, price, &least, &most);
    if (least == most || player->points.n == 0)
        return (double)most;
    /* On the line through its neighbours; below all answers, through the first and the last. */
    point_t full = {player_signed_price(player, player->full_price), player->lot->energy};
    price_t signed_price = player_signed_price(player, price);
    size_t next = find_point(player, signed_price);
    point_t from = player->points.at[next ? next - 1 : 0];
    point_t to = next && next < player->points.n ? player->points.at[next] : full;
    double energy = (double)from.energy + (double)(to.energy - from.energy) *
                                              (double)(signed_price - from.signed_price) /
                                              (double)(to.signed_price - from.signed_price);
    return CLAMP(energy, (double)least, (double)most);
}

price_t player_quote(const negotiation_t *negotiation, const player_t *player, price_t price)
{
    return player->side == SIDE_BID ? pricing_buyer(negotiation->charges, price) : price;
}

signal_t player_signal(const negotiation_t *negotiation, const player_t *player)
{
    return (signal_t){
        .market = negotiation->book->scopes.at[0].area,
        .round = negotiation->round,
        .ref = player->lot->ref,
        .open = player->lot->energy,
        .n = player->prices.n,
        .prices = player->prices.at,
        .anchors = player->anchors.at,
        .slope = player->slope,
    };
}

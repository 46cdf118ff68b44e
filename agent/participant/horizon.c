#include "agent/participant/horizon.h"

#include "agent/participant/metered.h"

static int32_t end_of_profile(const profile_t *profile, int32_t first, int32_t end)
{
    int32_t slot = profile->source.text || profile->values ? first : end;
    while (slot < end && profile_covers(profile, slot))
        slot++;
    return slot;
}

/* The first slot from `first` on in which the row has no values, or else `end`. */
static int32_t end_of_values(const participant_spec_t *row, int32_t first, int32_t end)
{
    const profile_t *profiles[] = PARTICIPANT_PROFILES(row);
    for (size_t i = 0; i < COUNT(profiles); i++)
        end = end_of_profile(profiles[i], first, end);
    return row->weather ? end_of_profile(&row->weather->temperature, first, end) : end;
}

void horizon_list_uses(const participant_t *participant, energy_t surplus, numbers_t *uses)
{
    const participant_spec_t *row = participant->bidding.spec;
    const timing_t *time = &participant->bidding.scenario->time;
    int32_t now = participant->bidding.slot;
    int64_t slots = CLAMP(row->horizon_ms / time->slot_ms, 1, LIMIT_HORIZON_SLOTS);
    int32_t end = (int32_t)MIN(now + slots, time->slots);
    vec_reserve(uses, (size_t)slots);
    uses->at[0] = -surplus;
    int32_t first = now + 1;
    while (first < end && !(row = participant_row(row, first))->unlisted) {
        int32_t row_end = MIN(end, participant_row_end(row));
        int32_t known = participant->meter ? row_end : end_of_values(row, first, row_end);
        foresight_list_nets(row, now, first, known, &uses->at[first - now]);
        for (; participant->meter && first < known; first++)
            uses->at[first - now] = metered_use(participant, row, first, uses->at[first - now]);
        first = known;
        end = known < row_end ? known : end;
    }
    uses->n = (size_t)(first - now);
}

/* The first slot whose prices have not been published as `now` opens. */
static int64_t published_until(const scenario_t *scenario, int32_t now)
{
    const timing_t *time = &scenario->time;
    if (scenario->outlook.prices_published == UNSET)
        return LIMIT_SLOTS;
    int64_t local = zone_local(&time->zone, timing_slot_start(time, now - 1));
    int64_t day = divide_down(local - scenario->outlook.prices_published, DAY) + 2;
    int64_t midnight[2];
    zone_instants(&time->zone, day * DAY, midnight);
    return MAX(now + 1, -divide_down(time->start - midnight[0], time->slot_ms / 1000));
}

/* A price that is not published is taken to be that of the day before. */
static void list_prices(const participant_t *participant, size_t slots, tariff_prices_t *prices)
{
    const scenario_t *scenario = participant->bidding.scenario;
    int32_t now = participant->bidding.slot;
    int64_t until = published_until(scenario, now);
    int32_t day = timing_slots_in(&scenario->time, 1);
    for (size_t t = 0; t < slots; t++) {
        int32_t slot = now + (int32_t)t;
        while (slot >= until)
            slot = slot >= day ? slot - day : (int32_t)until - 1;
        prices[t] = tariff_prices(scenario_tariff(scenario, participant->rows, slot), slot);
    }
}

static void describe_peak_charge(const participant_t *participant, horizon_t *horizon)
{
    const scenario_t *scenario = participant->bidding.scenario;
    const timing_t *time = &scenario->time;
    money_t per_kw = scenario_tariff(scenario, participant->rows, horizon->now)->per_peak_kw;
    if (per_kw == 0)
        return;
    horizon->peak_price = per_kw * HOUR / (time->slot_ms / 1000);
    date_t date = calendar_date(zone_local(&time->zone, timing_slot_start(time, horizon->now)));
    int32_t left = MIN(timing_slots_in(time, 31 - date.day), time->slots - horizon->now);
    horizon->peak_repeats = MAX(1, (double)left / (double)horizon->slots);
}

horizon_t horizon_describe(const participant_t *participant, const numbers_t *uses,
                           tariff_prices_t *prices)
{
    const bidding_t *bidding = &participant->bidding;
    const timing_t *time = &bidding->scenario->time;
    list_prices(participant, uses->n, prices);
    price_t most_bid = bidding->spec->storage_buy.to;
    horizon_t horizon = {
        .now = bidding->slot,
        .slots = uses->n,
        .ends_run = bidding->slot + (int32_t)uses->n >= time->slots,
        .uses = uses->at,
        .prices = prices,
        .seed = bidding->seed,
        .hour_slots = (int32_t)MAX(1, INT64_C(1000) * HOUR / time->slot_ms),
        .most_bid = most_bid == UNSET ? PRICE_MAX : most_bid,
        .least_offer = MAX(-PRICE_MAX, bidding->spec->storage_sell.to),
    };
    describe_peak_charge(participant, &horizon);
    return horizon;
}

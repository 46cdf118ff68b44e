/* The charge for each calendar month's highest slot. Every slot has a *worth*: the power that its
 * meter drew, at the rate of its tariff. A month costs the highest worth, and the entry that
 * changes that has the difference. */
#include "server/exchange/reckoning.h"

/* So that a year of them still adds up. */
#define LARGEST_WORTH (INT64_MAX / 1000000)

static bool has_peak_charge(const grid_prices_t *grid)
{
    bool found = grid->usual.per_peak_kw > 0;
    vec_each (tariff, &grid->tariffs)
        found |= tariff->per_peak_kw > 0;
    return found;
}

month_t peaks_month(const exchange_t *exchange, int32_t slot)
{
    const timing_t *time = &exchange->rules->time;
    return has_peak_charge(scenario_grid(exchange->scenario, slot))
               ? MAX(0, timing_month(time, slot) - timing_month(time, 0))
               : MONTH_FREE;
}

/* A slot without a reading is worth nothing yet. */
static peak_t worth_of(const exchange_t *exchange, uint32_t participant, int32_t slot,
                       const position_t *position)
{
    const grid_prices_t *grid = scenario_grid(exchange->scenario, slot);
    money_t rate = exchange_tariff(exchange, grid, participant, slot)->per_peak_kw;
    peak_t worth = {};
    if (rate == 0 || !position->read)
        return worth;
    const reading_t *reading = &position->reading;
    const energy_t nets[PEAK_KINDS] = {
        reading->net, reading->baseline == UNKNOWN ? reading->net : reading->baseline};
    for (int kind = 0; kind < PEAK_KINDS; kind++) {
        energy_t drawn = MAX(0, nets[kind]) + (grid->netting ? 0 : position_both_ways(position));
        __int128 money =
            (__int128)drawn * rate * HOUR / (KWH * (exchange->rules->time.slot_ms / 1000));
        worth.of[kind] = (money_t)MIN(money, LARGEST_WORTH);
    }
    return worth;
}

/* Raises `highest` to the worth of the month's other settled slots, and stops once that is `most`.
 * Readings mostly come in their order, so an equal one is first looked for among the later slots.
 */
static void search_month(const exchange_t *exchange, const entry_t *entry, const peak_t *most,
                         peak_t *highest)
{
    const timing_t *time = &exchange->rules->time;
    int month = timing_month(time, entry->slot);
    for (int32_t step = 1; step >= -1; step -= 2) {
        for (int32_t slot = entry->slot + step;
             slot >= 0 && slot < exchange->settled && timing_month(time, slot) == month &&
             memcmp(highest, most, sizeof *most) != 0;
             slot += step) {
            standing_t other;
            if (!standing_find(exchange, slot, (uint32_t)entry->account, &other))
                continue;
            peak_t worth = worth_of(exchange, other.participant, slot, &other.position);
            for (int kind = 0; kind < PEAK_KINDS; kind++)
                highest->of[kind] = MAX(highest->of[kind], worth.of[kind]);
        }
    }
}

void peaks_add_charge(exchange_t *exchange, month_t month, const position_t *before,
                      const position_t *position, entry_t *entry)
{
    if (month == MONTH_FREE)
        return;
    uint32_t participant = (uint32_t)entry->account;
    peak_t worth = worth_of(exchange, participant, entry->slot, position);
    peak_t old = before ? worth_of(exchange, participant, entry->slot, before) : (peak_t){};
    peaks_t *peaks = vec_reach(&exchange->peaks, (size_t)month);
    peak_t *peak = vec_reach(peaks, participant);
    peak_t most = *peak;
    peak_t highest = worth;
    for (int kind = 0; kind < PEAK_KINDS; kind++) {
        most.of[kind] = MAX(peak->of[kind], worth.of[kind]);
        if (old.of[kind] < peak->of[kind]) /* another slot has the peak */
            highest.of[kind] = most.of[kind];
    }
    if (memcmp(&highest, &most, sizeof most) != 0)
        search_month(exchange, entry, &most, &highest);
    entry->peak_charge = highest.of[PEAK_OF_METER] - peak->of[PEAK_OF_METER];
    entry->baseline_peak_charge = highest.of[PEAK_OF_BASELINE] - peak->of[PEAK_OF_BASELINE];
    entry->cost += entry->peak_charge;
    entry->baseline_cost += entry->baseline_peak_charge;
    *peak = highest;
}

money_t exchange_peak_charges(const exchange_t *exchange, uint32_t participant)
{
    money_t sum = 0;
    vec_each (peaks, &exchange->peaks)
        sum += participant < peaks->n ? peaks->at[participant].of[PEAK_OF_METER] : 0;
    return sum;
}

bool exchange_has_peak_charges(const exchange_t *exchange)
{
    return exchange->peaks.n > 0;
}

#include "agent/participant/forecast.h"

#include "common/model/message.h"

/* A departure from the usual counts half after this long. */
enum { HALF_WEIGHT_MS = 30 * MINUTE * 1000 };

forecast_t forecast_new(const timing_t *time)
{
    int32_t day = (int32_t)MAX(1, (int64_t)DAY * 1000 / time->slot_ms);
    int32_t span = (FORECAST_DAYS + 1) * day + READING_DELAY;
    return (forecast_t){time, span, mem_new(past_use_t, (size_t)span)};
}

void forecast_free(forecast_t *forecast)
{
    free(forecast->uses);
}

void forecast_learn(forecast_t *forecast, past_use_t use)
{
    past_use_t *kept = &forecast->uses[forecast_index(forecast, use.slot)];
    if (use.known ? !kept->known || kept->slot <= use.slot : kept->slot == use.slot)
        *kept = use;
    kept = &forecast->newest;
    if (use.known ? !kept->known || kept->slot <= use.slot : kept->slot == use.slot)
        *kept = use;
}

/* The mean of the same time on the wall clock, on the days before `slot`. */
static bool usual_use(const forecast_t *forecast, int32_t slot, energy_t *mean)
{
    const timing_t *time = forecast->time;
    int64_t slot_s = time->slot_ms / 1000;
    energy_t sum = 0;
    int count = 0;
    for (int days = 1; days <= FORECAST_DAYS; days++) {
        int64_t then = zone_add_days(&time->zone, timing_slot_start(time, slot), -days);
        int32_t earlier = (int32_t)divide_down(then - time->start + slot_s / 2, slot_s);
        const past_use_t *past = &forecast->uses[forecast_index(forecast, earlier)];
        if (earlier < slot && past->known && past->slot == earlier) {
            sum += past->use;
            count++;
        }
    }
    *mean = count ? sum / count : 0;
    return count > 0;
}

bool forecast_use(const forecast_t *forecast, int32_t slot, energy_t *use)
{
    const past_use_t *newest = &forecast->newest;
    energy_t usual = 0;
    energy_t usual_then = 0;
    if (!newest->known)
        return false;
    if (!usual_use(forecast, slot, &usual)) {
        usual = newest->use;
    } else if (usual_use(forecast, newest->slot, &usual_then)) {
        int64_t age_ms = (slot - newest->slot) * forecast->time->slot_ms;
        ratio_t weight = RATIO_ONE * HALF_WEIGHT_MS / (HALF_WEIGHT_MS + age_ms);
        /* A load that has stayed away is no generator. */
        energy_t least = usual >= 0 && newest->use >= 0 ? 0 : -ENERGY_MAX;
        usual = MAX(least, usual + units_scale(newest->use - usual_then, weight));
    }
    /* A quarter, as for a series, so that it fits an order together with storage. */
    *use = CLAMP(usual, -ENERGY_MAX / 4, ENERGY_MAX / 4);
    return true;
}

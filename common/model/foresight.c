#include "common/model/foresight.h"

#include "common/base/random.h"

/* A forecast is wrong for hours on end, so the noise is drawn this often, and glides in between.
 * Errors that changed with each slot would cancel out in a store. */
enum { DRAW_MS = 3 * HOUR * 1000 };

/* The same time on the last day on which it has been delivered. On the run's first day, the last
 * slot that has been. */
int32_t foresight_source(const foresight_t *foresight, int32_t now, int32_t slot)
{
    if (foresight->kind != FORESIGHT_YESTERDAY || now == NOW_HINDSIGHT)
        return slot;
    int32_t day = (int32_t)MAX(1, INT64_C(1000) * DAY / foresight->slot_ms);
    int32_t delivered = now - READING_DELAY;
    int32_t source = slot - (slot - delivered + day - 1) / day * day;
    return source >= 0 ? source : delivered;
}

/* The sum of four even draws, which is close to normal. Its deviation is 1. */
static double draw(uint64_t seed, int64_t number)
{
    uint64_t bits = hash_pair(seed, (uint64_t)number);
    uint64_t sum = (bits & 0xffff) + (bits >> 16 & 0xffff) + (bits >> 32 & 0xffff) + (bits >> 48);
    return ((double)sum - 2 * 0xffff) / 37837;
}

energy_t foresight_blur(const foresight_t *foresight, uint64_t stream, int32_t slot, energy_t value)
{
    if (foresight->kind != FORESIGHT_NOISE || value == 0)
        return value;
    uint64_t seed = hash_pair(foresight->seed, stream);
    int64_t ms = slot * foresight->slot_ms;
    /* The squares of these weights add up to 1, so the deviation is the same in every slot. */
    double part = units_in(ms % DRAW_MS, DRAW_MS);
    double noise =
        ((1 - part * part) * draw(seed, ms / DRAW_MS) + 2 * part * draw(seed, ms / DRAW_MS + 1)) /
        (1 + part * part);
    double factor = 1 + units_in(foresight->error, RATIO_ONE) * noise;
    return CLAMP(portable_round((double)value * MAX(0, factor)), -ENERGY_MAX / 4, ENERGY_MAX / 4);
}

energy_t foresight_guess(const participant_spec_t *spec, const energy_profile_t *energy,
                         int32_t now, int32_t slot)
{
    const energy_profile_t *streams[] = {&spec->heat, &spec->load, &spec->pv, &spec->wind};
    uint64_t stream = 0;
    while (stream + 1 < COUNT(streams) && streams[stream] != energy)
        stream++;
    int32_t source = foresight_source(&spec->foresight, now, slot);
    if (source < 0 && energy->real.source.text)
        return 0;
    return foresight_blur(&spec->foresight, stream, slot, energy_real(energy, source));
}

static void add_energies(const participant_spec_t *spec, const energy_profile_t *energy, int sign,
                         int32_t now, int32_t first, int32_t end, energy_t *nets)
{
    const profile_t *plain = foresight_profile(spec, energy, now);
    if (plain && !plain->values && plain->constant == 0)
        return;
    const profile_t copy = plain ? *plain : (profile_t){}; /* which `nets` cannot overwrite */
    double scale = energy->scale;
    for (int32_t slot = first; slot < end; slot++)
        nets[slot - first] += sign * (plain ? energy_scaled(&copy, scale, slot)
                                            : foresight_guess(spec, energy, now, slot));
}

void foresight_list_nets(const participant_spec_t *spec, int32_t now, int32_t first, int32_t end,
                         energy_t *nets)
{
    for (int32_t slot = first; slot < end; slot++)
        nets[slot - first] = 0;
    add_energies(spec, &spec->load, 1, now, first, end, nets);
    add_energies(spec, &spec->pv, -1, now, first, end, nets);
    add_energies(spec, &spec->wind, -1, now, first, end, nets);
}

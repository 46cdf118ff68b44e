/* What a participant expects of its load, its generation and its heat. A series of forecasts counts
 * first. Without one, the key `forecast` says what becomes of the truth. */
#pragma once

#include "common/model/message.h"
#include "common/model/scenario.h"

/* For `now`, the slot that is open: when all is known. */
enum { NOW_HINDSIGHT = INT32_MAX };

/* The slot whose real values stand in for those of `slot`. It is negative if there is none yet. */
int32_t foresight_source(const foresight_t *foresight, int32_t now, int32_t slot);

/* `value` with the noise of that slot, if there is noise. Each `stream` has noise of its own. */
energy_t foresight_blur(const foresight_t *foresight, uint64_t stream, int32_t slot,
                        energy_t value);

/* foresight_energy, where that is neither the truth nor a series of forecasts. */
energy_t foresight_guess(const participant_spec_t *spec, const energy_profile_t *energy,
                         int32_t now, int32_t slot);

/* The profile that is taken as it is, or nullptr if it has to be guessed. Here and below, `energy`
 * is one of those in `spec`. */
static inline const profile_t *foresight_profile(const participant_spec_t *spec,
                                                 const energy_profile_t *energy, int32_t now)
{
    if (energy->forecast.given && now != NOW_HINDSIGHT)
        return &energy->forecast;
    bool is_none = !energy->real.values && energy->real.constant == 0;
    return spec->foresight.kind == FORESIGHT_EXACT || now == NOW_HINDSIGHT || is_none
               ? &energy->real
               : nullptr;
}

static inline energy_t foresight_energy(const participant_spec_t *spec,
                                        const energy_profile_t *energy, int32_t now, int32_t slot)
{
    const profile_t *plain = foresight_profile(spec, energy, now);
    return plain ? energy_scaled(plain, energy->scale, slot)
                 : foresight_guess(spec, energy, now, slot);
}

/* Load less generation. */
static inline energy_t foresight_net(const participant_spec_t *spec, int32_t now, int32_t slot)
{
    return foresight_energy(spec, &spec->load, now, slot) -
           foresight_energy(spec, &spec->pv, now, slot) -
           foresight_energy(spec, &spec->wind, now, slot);
}

/* foresight_net for each slot from `first` up to `end`, but faster. */
void foresight_list_nets(const participant_spec_t *spec, int32_t now, int32_t first, int32_t end,
                         energy_t *nets);

/* These two are as expected while `slot` is open. */
static inline energy_t foresight_load(const participant_spec_t *spec, int32_t slot)
{
    return foresight_energy(spec, &spec->load, slot, slot);
}

static inline energy_t foresight_generation(const participant_spec_t *spec, int32_t slot)
{
    return foresight_energy(spec, &spec->pv, slot, slot) +
           foresight_energy(spec, &spec->wind, slot, slot);
}

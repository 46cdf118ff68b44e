#include "common/model/message.h"

const char *const side_names[] = {"bid", "offer", nullptr};
const char *const kind_names[] = {"load", "generation", "storage", nullptr};

price_t slot_price_value(const slot_prices_t *prices, const profile_t *profile)
{
    vec_each (late, &prices->late)
        if (profile->source.text && strcmp(late->source, profile->source.text) == 0)
            return late->price;
    return profile_value(profile, prices->slot);
}

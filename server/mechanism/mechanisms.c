#include "server/book/mechanism.h"

#include "common/base/text.h"

static const mechanism_t mechanisms[] = {
    {.name = "none"},
    {"pay-as-bid", .price = auction_pay_as_bid},
    {"pay-as-offer", .price = auction_pay_as_offer},
    {"pay-as-clear", .price = auction_pay_as_clear},
    {"clustering", .match = clustering_match, .check = clustering_check},
    {"segmented", .rounds = &segmented_rounds},
    {"external", .rounds = &external_rounds},
    {"random", .match = shuffle_match},
    {"max-volume", .match = optimal_volume},
    {"preferred", .match = optimal_preferred},
    {"welfare", .match = optimal_welfare},
    {"two-level", .match = optimal_two_level},
};

const mechanism_t *mechanism_find(const char *name)
{
    for (size_t i = 0; i < COUNT(mechanisms); i++)
        if (text_equal(mechanisms[i].name, name))
            return &mechanisms[i];
    return NULL;
}

bool mechanism_check(word_t name, const scenario_t *scenario, err_t *err)
{
    const mechanism_t *mechanism = mechanism_find(name.text);
    if (!mechanism)
        return err_at(err, name.place, "unknown mechanism '%s'; %s", name.text,
                      text_hint_from(name.text, mechanisms, COUNT(mechanisms), name));
    return !mechanism->check || mechanism->check(scenario, err);
}

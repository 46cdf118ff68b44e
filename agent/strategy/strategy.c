#include "agent/strategy/strategy.h"

#include "common/base/text.h"

static const strategy_t strategies[] = {
    {.name = "external"},
    {"interval", .price = interval_price},
    {"random", .price = draw_price},
    {"blocks", .price = interval_price, .check = blocks_check, .split = blocks_split,
     .move = blocks_move},
    {"curve", .price = curve_price, .check = curve_check},
};

const strategy_t *strategy_find(const char *name)
{
    for (size_t i = 0; i < COUNT(strategies); i++)
        if (text_equal(strategies[i].name, name))
            return &strategies[i];
    return NULL;
}

bool strategy_check(word_t name, err_t *err)
{
    return strategy_find(name.text) ||
           err_at(err, name.place, "unknown strategy '%s'; %s", name.text,
                  text_hint_from(name.text, strategies, COUNT(strategies), name));
}

bool strategy_looks_ahead(const scenario_t *scenario, const indices_t *participants)
{
    vec_each (participant, participants) {
        const strategy_t *strategy =
            strategy_find(scenario->participants.at[*participant].strategy.text);
        if (strategy && strategy->split)
            return true;
    }
    return false;
}

#include "agent/strategy/strategy.h"

#include "common/base/text.h"

// clang-format off
#define STRATEGIES(row) \
    row(interval) \
    row(random) \
    row(blocks) \
    row(curve)
// clang-format on

#define DECLARE(name) extern const strategy_t name##_strategy;
#define LIST(name) &name##_strategy,

STRATEGIES(DECLARE)

const strategy_t external_strategy = {.name = "external"};

static const strategy_t *const strategies[] = {&external_strategy, STRATEGIES(LIST)};

const strategy_t *strategy_at(size_t index)
{
    return index < COUNT(strategies) ? strategies[index] : nullptr;
}

const strategy_t *strategy_find(const char *name)
{
    for (size_t i = 0; i < COUNT(strategies); i++)
        if (text_equal(strategies[i]->name, name))
            return strategies[i];
    return nullptr;
}

bool strategy_check(const scenario_t *scenario, const participant_spec_t *spec, err_t *err)
{
    const strategy_t *strategy = strategy_find(spec->strategy.text);
    if (strategy)
        return !strategy->check || strategy->check(scenario, spec, err);
    const char *names[COUNT(strategies)];
    for (size_t i = 0; i < COUNT(strategies); i++)
        names[i] = strategies[i]->name;
    return err_at(err, spec->strategy.place, "unknown strategy '%s'; %s", spec->strategy.text,
                  text_hint(spec->strategy.text, names, COUNT(names), sizeof *names).text);
}

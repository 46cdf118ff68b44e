#include "server/mechanism/mechanisms.h"

#include "common/base/text.h"

// clang-format off
#define MECHANISMS(row) \
    row(none) \
    row(pay_as_bid) \
    row(pay_as_offer) \
    row(pay_as_clear) \
    row(clustering) \
    row(segmented) \
    row(external) \
    row(random) \
    row(max_volume) \
    row(preferred) \
    row(welfare) \
    row(two_level)
// clang-format on

#define DECLARE(name) extern const mechanism_t name##_mechanism;
#define LIST(name) &name##_mechanism,

MECHANISMS(DECLARE)

static const mechanism_t *const mechanisms[] = {MECHANISMS(LIST)};

const mechanism_t none_mechanism = {.name = "none"};

const mechanism_t *mechanism_at(size_t index)
{
    return index < COUNT(mechanisms) ? mechanisms[index] : nullptr;
}

const mechanism_t *mechanism_find(const char *name)
{
    for (size_t i = 0; i < COUNT(mechanisms); i++)
        if (text_equal(mechanisms[i]->name, name))
            return mechanisms[i];
    return nullptr;
}

const section_t *mechanism_section(size_t index)
{
    for (size_t i = 0; i < COUNT(mechanisms); i++)
        if (mechanisms[i]->options && index-- == 0)
            return mechanisms[i]->options;
    return nullptr;
}

bool mechanism_check(word_t name, const scenario_t *scenario, err_t *err)
{
    const mechanism_t *mechanism = mechanism_find(name.text);
    if (mechanism)
        return !mechanism->check || mechanism->check(scenario, err);
    const char *names[COUNT(mechanisms)];
    for (size_t i = 0; i < COUNT(mechanisms); i++)
        names[i] = mechanisms[i]->name;
    return err_at(err, name.place, "unknown mechanism '%s'; %s", name.text,
                  text_hint(name.text, names, COUNT(names), sizeof *names).text);
}

bool level_is_external(const level_t *level)
{
    return mechanism_asks_matcher(mechanism_find(level->mechanism.text));
}

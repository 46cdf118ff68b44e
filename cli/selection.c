#include "cli/selection.h"

#include "common/base/text.h"

const char *selection_period_option(const call_t *call)
{
    static const char *const names[] = {"month", "from", "to"};
    for (size_t i = 0; i < COUNT(names); i++)
        if (call_flag(call, names[i]))
            return names[i];
    return nullptr;
}

static bool read_period(call_t *call, const timing_t *time, period_t *period)
{
    const char *month = call_value(call, "month", nullptr);
    const char *from = call_value(call, "from", nullptr);
    const char *to = call_value(call, "to", nullptr);
    if (month && (from || to))
        return call_wrong(call, "give either --month, or --from and --to");
    if (call_values(call, "month")->n > 1)
        return call_wrong(call, "--month takes one month; for several, use --from and --to");
    call->wrong = month ? !period_parse_month(month, time, period, &call->err)
                        : !period_parse(from, to, time, period, &call->err);
    return !call->wrong;
}

static bool read_participant(call_t *call, const scenario_t *scenario, uint32_t *participant)
{
    const char *name = call_value(call, "participant", nullptr);
    if (call_values(call, "participant")->n > 1)
        return call_wrong(call, "--participant takes one name");
    if (!name || (*participant = map_get(&scenario->participant_names, name)) != NONE)
        return true;
    return call_wrong(
        call, "the run has no participant '%s'; %s", name,
        text_hint_from(name, scenario->participants.at, scenario->participants.n, name));
}

bool selection_from_options(call_t *call, const scenario_t *scenario, selection_t *selection)
{
    *selection = selection_of_run(scenario);
    selection->has_period = selection_period_option(call);
    return (!selection->has_period || read_period(call, &scenario->time, &selection->period)) &&
           read_participant(call, scenario, &selection->participant);
}

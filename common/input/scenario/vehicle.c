/* A participant's electric vehicle: its times of day, and what follows from its keys. */

#include "common/base/text.h"
#include "common/input/scenario/sections.h"

#define CLOCK(hour, minute) ((hour)*HOUR + (minute)*MINUTE)

const char *const vehicle_habit_names[] = {"home", "work", NULL};

/* "Charge near home" and "charge near work" (Hashemipour et al. 2021, section 4.4). The paper
 * describes them but gives no hours. */
static const struct {
    ev_hours_t weekday, weekend;
    int64_t spread_ms;
} habits[] = {
    {{CLOCK(18, 0), CLOCK(7, 30)}, {CLOCK(17, 0), CLOCK(10, 0)}, INT64_C(1000) * 45 * MINUTE},
    {{CLOCK(8, 30), CLOCK(17, 0)}, {EV_NEVER, UNSET}, INT64_C(1000) * 30 * MINUTE},
};

/* Reads `min_digits` to 2 digits that stay below `bound`. */
static bool take_part(const char **text, size_t min_digits, int bound, int *part)
{
    size_t digits = strspn(*text, "0123456789");
    if (digits < min_digits || digits > 2)
        return false;
    *part = (int)strtol(*text, NULL, 10);
    *text += digits;
    return *part < bound;
}

static bool parse_clock(const char *text, int64_t *second)
{
    int parts[3] = {0};
    size_t count = 1;
    if (!take_part(&text, 1, 25, &parts[0]))
        return false;
    for (; *text == ':' && count < COUNT(parts); count++) {
        text++;
        if (!take_part(&text, 2, 60, &parts[count]))
            return false;
    }
    *second = CLOCK(parts[0], parts[1]) + parts[2];
    return count > 1 && !*text && *second <= DAY;
}

bool field_clock(const field_t *field, const node_t *node, void *target,
                 const fields_context_t *context)
{
    const char *text = NULL;
    if (!field_text(field, node, &text, context))
        return false;
    bool may_be_never = field->min < 0;
    if (may_be_never && text_equal(text, "none"))
        *(int64_t *)target = EV_NEVER;
    else if (!parse_clock(text, target))
        return err_at(context->err, node->place,
                      "%s must be a time of day such as 18:30%s, not '%s'", field->key,
                      may_be_never ? ", or none" : "", text);
    return true;
}

static void fill(int64_t *value, int64_t fallback)
{
    if (*value == UNSET)
        *value = fallback;
}

/* What is written wins over the habit, on weekends too. */
static void fill_hours(ev_spec_t *ev)
{
    if (ev->habit >= 0) {
        if (ev->weekday.arrive == UNSET || habits[ev->habit].weekend.arrive == EV_NEVER)
            fill(&ev->weekend.arrive, habits[ev->habit].weekend.arrive);
        if (ev->weekday.depart == UNSET)
            fill(&ev->weekend.depart, habits[ev->habit].weekend.depart);
        fill(&ev->weekday.arrive, habits[ev->habit].weekday.arrive);
        fill(&ev->weekday.depart, habits[ev->habit].weekday.depart);
        fill(&ev->spread_ms, habits[ev->habit].spread_ms);
    }
    fill(&ev->weekend.arrive, ev->weekday.arrive);
    fill(&ev->weekend.depart, ev->weekday.depart);
    fill(&ev->spread_ms, 0);
}

bool vehicle_finish(participant_spec_t *spec, err_t *err)
{
    ev_spec_t *ev = &spec->ev;
    fill_hours(ev);
    ratio_t lowest = MIN(ev->arrival_soc, ev->departure_soc);
    fill(&ev->min_soc, MIN(RATIO_ONE / 10, lowest));
    fill(&ev->midnight_soc, ev->arrival_soc);

    bool ok = true;
    if (ev->power == UNSET)
        ok = err_at(err, spec->place, "%s has ev_kwh, and so needs ev_kw", spec->name);
    if (ev->weekday.arrive == UNSET || ev->weekday.depart == UNSET)
        ok = err_at(err, spec->place,
                    "%s has ev_kwh, and so needs ev_arrive and ev_depart, or ev_habit", spec->name);
    if (ev->min_soc > lowest)
        ok = err_at(err, spec->place, "%s: ev_min_soc is above ev_%s_soc", spec->name,
                    lowest == ev->arrival_soc ? "arrival" : "departure");
    if (!ok)
        ev->capacity = 0; /* so that later checks pass it by */
    return ok;
}

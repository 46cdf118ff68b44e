#include "server/book/preferences.h"

#include "common/base/text.h"

const char *preferences_next_word(const char **list, arena_t *arena)
{
    const char *word = *list + strspn(*list, " ");
    size_t length = strcspn(word, " ");
    *list = word + length;
    return length ? arena_slice(arena, word, length) : nullptr;
}

/* Why the entry cannot be added, or nullptr. */
static const char *add_entry(preferences_t *preferences, const char *entry,
                             const scenario_t *scenario, const areas_t *areas)
{
    const char *tag = text_after(entry, "tag:");
    const char *path = text_after(entry, "area:");
    const char *rating = text_after(entry, "rating:");
    if (tag) {
        if (!*tag)
            return "names no tag";
        vec_push(&preferences->tags, tag);
    } else if (path) {
        uint32_t area = areas_find(areas, path);
        if (area == NONE)
            return "is no area; give its whole path, such as area:North/B1";
        vec_push(&preferences->areas, area);
    } else if (rating) {
        double least = 0;
        if (!text_to_number(rating, &least) || least < 0 || least > 1)
            return "needs a number from 0 to 1";
        ratio_t ratio = portable_round(least * RATIO_ONE);
        if (!preferences->by_rating || ratio < preferences->least_rating)
            preferences->least_rating = ratio;
        preferences->by_rating = true;
    } else {
        uint32_t participant = map_get(&scenario->participant_names, entry);
        if (participant == NONE)
            return "is no participant; use names, tag:NAME, area:PATH or rating:MIN";
        vec_push(&preferences->names, participant);
    }
    return nullptr;
}

bool preferences_parse(preferences_t *preferences, const char *text, const scenario_t *scenario,
                       const areas_t *areas, arena_t *arena, place_t place, err_t *err)
{
    preferences->names.n = preferences->areas.n = preferences->tags.n = 0;
    preferences->by_rating = false;
    bool ok = true;
    for (const char *entry; (entry = preferences_next_word(&text, arena));) {
        const char *fault = add_entry(preferences, entry, scenario, areas);
        if (fault)
            ok = err_at(err, place, "'%s' in prefers %s", entry, fault);
    }
    indices_make_set(&preferences->names);
    return ok;
}

void preferences_free(preferences_t *preferences)
{
    vec_free(&preferences->names);
    vec_free(&preferences->areas);
    vec_free(&preferences->tags);
}

bool preferences_are_valid(const char *text, const scenario_t *scenario, const areas_t *areas,
                           place_t place, err_t *err)
{
    preferences_t preferences = {};
    arena_t arena = {};
    bool ok = preferences_parse(&preferences, text, scenario, areas, &arena, place, err);
    preferences_free(&preferences);
    arena_free(&arena);
    return ok;
}

static bool check_rows(const scenario_t *scenario, const participant_spec_t *spec, areas_t *areas,
                       err_t *err)
{
    bool ok = true;
    participant_each_row (row, spec) {
        if (*row->prefers && areas->n == 0)
            areas_init(areas, scenario);
        ok &=
            !*row->prefers || preferences_are_valid(row->prefers, scenario, areas, row->place, err);
    }
    return ok;
}

bool preferences_check(const scenario_t *scenario, const change_t *change, err_t *err)
{
    areas_t areas = {};
    bool ok = true;
    for (size_t i = 0; i < (change ? change->rows.n : scenario->participants.n); i++)
        ok &= check_rows(scenario,
                         &scenario->participants.at[change ? change->rows.at[i].participant : i],
                         &areas, err);
    areas_free(&areas);
    return ok;
}

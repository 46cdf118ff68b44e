#include "common/input/series/names.h"

#include <math.h>
#include <strings.h>

#include "common/base/text.h"

enum { MOST_COMPARISONS = 1000 };

typedef enum { MATCH_NONE, MATCH_BEGINNING, MATCH_PARTS, MATCH_ANY_CASE, MATCH_EXACT } name_match_t;

/* A heading is also named without its unit: "load" for "load [kW]". */
static bool is_bare_name(const char *name, const char *heading)
{
    const char *rest = heading + strlen(name);
    return *name && strchr("([", rest[strspn(rest, " ")]) && rest[strspn(rest, " ")];
}

/* The parts of a series' name are its labels and then its column's heading. `name` must give some
 * of them, in order, and may break off in the last. */
static name_match_t match_parts(const recording_t *recording, const group_t *group, uint32_t column,
                                const char *name)
{
    size_t labels = recording->layout.labels.n;
    name_match_t match = MATCH_NONE;
    for (size_t i = 0; i <= labels; i++) {
        const char *part =
            i < labels ? group->labels[i] : recording->layout.values.at[column].heading;
        size_t same = 0;
        while (name[same] &&
               (name[same] == part[same] || strncasecmp(name + same, part + same, 1) == 0))
            same++;
        if (!name[same] && (!part[same] || is_bare_name(name, part)))
            return MATCH_PARTS;
        if (!name[same])
            match = MATCH_BEGINNING;
        else if (same && name[same] == '/' && !part[same])
            name += same + 1;
    }
    return match;
}

bool names_may_mean(const recording_t *recording, const map_t *wanted, const group_t *group,
                    uint32_t column)
{
    const layout_t *layout = &recording->layout;
    if (recording->wanted.n == 0 || map_get(wanted, layout->values.at[column].heading) != NONE)
        return true;
    for (size_t i = 0; i < layout->labels.n; i++)
        if (map_get(wanted, group->labels[i]) != NONE)
            return true;
    vec_each (name, &recording->wanted)
        if (!**name || match_parts(recording, group, column, *name))
            return true;
    return false;
}

static const char *join_labels(const group_t *group, const bool *used, size_t count,
                               const char *heading, arena_t *arena)
{
    bytes_t name = {0};
    for (size_t i = 0; i <= count; i++) {
        const char *part = i < count ? (used[i] ? group->labels[i] : "") : heading;
        if (name.n && *part)
            vec_push(&name, '/');
        bytes_append(&name, part, strlen(part));
    }
    const char *text = name.n ? arena_slice(arena, (const char *)name.at, name.n) : "";
    vec_free(&name);
    return text;
}

typedef enum { LABEL_IDLE, LABEL_SPLITS, LABEL_TELLS } label_use_t;

/* What happens to the groups without a label, which `used` already leaves out. */
static label_use_t try_without(const recording_t *recording, const bool *used, size_t label)
{
    arena_t scratch = {0};
    map_t firsts = {0};
    label_use_t use = LABEL_IDLE;
    size_t comparisons = 0;
    for (uint32_t i = 0; i < recording->groups.n && use != LABEL_TELLS; i++) {
        const group_t *group = &recording->groups.at[i];
        const char *key = join_labels(group, used, recording->layout.labels.n, "", &scratch);
        uint32_t first = map_get(&firsts, key);
        if (first == NONE)
            map_put(&firsts, key, i);
        else if (legend_unit(group->labels[label]).measure ||
                 (comparisons++ < MOST_COMPARISONS &&
                  axis_overlap(&recording->groups.at[first].axis, &group->axis)))
            use = LABEL_TELLS;
        else
            use = LABEL_SPLITS;
    }
    map_free(&firsts);
    arena_free(&scratch);
    return use;
}

bool names_assign(recording_t *recording)
{
    layout_t *layout = &recording->layout;
    size_t count = layout->labels.n;
    bool *used = arena_new(&recording->arena, bool, count + 1);
    memset(used, true, count);
    bool labelled = false;
    for (size_t i = count; i-- > 0;) {
        used[i] = false;
        label_use_t use =
            layout->labels.at[i].identifies ? LABEL_TELLS : try_without(recording, used, i);
        if (use == LABEL_SPLITS) {
            vec_remove(&layout->labels, i, 1);
            return false;
        }
        used[i] = use == LABEL_TELLS;
        labelled |= used[i];
    }
    size_t columns = 0;
    vec_each (column, &layout->values)
        columns += !column->counter;
    for (uint32_t i = 0; i < recording->tracks.n; i++) {
        track_t *track = &recording->tracks.at[i];
        const value_column_t *column = &layout->values.at[track->column];
        track->name = join_labels(
            &recording->groups.at[track->group], used, count,
            labelled && columns == 1 && !column->counter ? "" : column->heading, &recording->arena);
        bool twin = map_get(&recording->track_names, track->name) != NONE;
        map_put(&recording->track_names, track->name, twin ? (uint32_t)recording->tracks.n : i);
    }
    return true;
}

bool recording_offers(const recording_t *recording, const track_t *track)
{
    if (recording->layout.values.at[track->column].counter)
        return false;
    for (uint32_t i = 0; i < track->cells.n; i++)
        if (!isnan(track->cells.at[i]))
            return true;
    return track->cells.n == 0;
}

static name_match_t match_track(const recording_t *recording, const track_t *track,
                                const char *name)
{
    if (!*name)
        return recording_offers(recording, track) ? MATCH_EXACT : MATCH_NONE;
    if (strcasecmp(track->name, name) == 0)
        return text_equal(track->name, name) ? MATCH_EXACT : MATCH_ANY_CASE;
    return match_parts(recording, &recording->groups.at[track->group], track->column, name);
}

track_t *recording_find(recording_t *recording, const char *name, place_t place)
{
    uint32_t exact = *name ? map_get(&recording->track_names, name) : NONE;
    if (exact < recording->tracks.n)
        return &recording->tracks.at[exact];
    name_match_t best = MATCH_BEGINNING;
    texts_t matches = {0};
    track_t *found = NULL;
    vec_each (track, &recording->tracks) {
        name_match_t match = match_track(recording, track, name);
        if (match < best)
            continue;
        matches.n = match > best ? 0 : matches.n;
        best = match;
        found = track;
        vec_push(&matches, track->name);
    }
    if (matches.n == 0 && !*name)
        err_at(recording->err, place, "%s has no values", recording->path);
    else if (matches.n == 0)
        err_at(recording->err, place, "%s has no column '%s'; %s", recording->path, name,
               text_hint_from(name, recording->tracks.at, recording->tracks.n, name));
    else if (matches.n > 1)
        err_at(recording->err, place, "%s has %zu series%s%s%s; name one, such as '%s' or '%s'",
               recording->path, matches.n, *name ? " that '" : "", name, *name ? "' may mean" : "",
               matches.at[0], matches.at[1]);
    found = matches.n == 1 ? found : NULL;
    vec_free(&matches);
    return found;
}

#include "common/input/series/names.h"

#include <math.h>
#include <strings.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/legend/channel.h"
#include "common/input/legend/words.h"

#define NAME_OF_A_SUM "sum" /* of registers that are called by their tariffs alone */

enum { MOST_COMPARISONS = 1000 };

typedef enum { MATCH_NONE, MATCH_BEGINNING, MATCH_PARTS, MATCH_ANY_CASE, MATCH_EXACT } name_match_t;

/* A heading is also named without its unit or its number: "load" for "load [kW]" and "load#2". */
static bool is_bare_name(const char *name, const char *heading)
{
    const char *rest = heading + strlen(name);
    return *name && strchr("([#", rest[strspn(rest, " ")]) && rest[strspn(rest, " ")];
}

/* `name` must give some of the parts, in order, and may break off in the last. */
static name_match_t match_parts(const texts_t *parts, const char *name)
{
    name_match_t match = MATCH_NONE;
    vec_each (each, parts) {
        const char *part = *each;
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

/* The parts of a series' name are its labels and then its heading. Where no series fits a name so,
 * it is looked for `widely`: in each row of the header, and as the number of a column. */
static void list_parts(const recording_t *recording, const track_t *track, bool widely,
                       texts_t *parts, arena_t *arena)
{
    const sample_t *sample = &recording->layout.sample;
    uint32_t index = recording->layout.values.at[track->column].index;
    parts->n = 0;
    for (size_t i = 0; i < recording->layout.labels.n; i++)
        vec_push(parts, recording->groups.at[track->group].labels[i]);
    if (!widely || index == NONE || track->is_sum) {
        vec_push(parts, track->heading);
        return;
    }
    vec_each (row, &sample->above)
        vec_push(parts, row->cells[index]);
    vec_push(parts,
             arena_adopt(arena, text_format("%s%s", sample_cell(&sample->header, index),
                                            track->heading + strlen(sample->headings.at[index]))));
    vec_push(parts, arena_adopt(arena, text_format("#%u", index + 1)));
}

static bool fits_any(const texts_t *parts, const texts_t *names)
{
    vec_each (name, names)
        if (!**name || match_parts(parts, *name))
            return true;
    return false;
}

bool names_may_mean(const recording_t *recording, const map_t *wanted, const track_t *track)
{
    if (recording->wanted.n == 0 || map_get(wanted, track->heading) != NONE)
        return true;
    for (size_t i = 0; i < recording->layout.labels.n; i++)
        if (map_get(wanted, recording->groups.at[track->group].labels[i]) != NONE)
            return true;
    arena_t scratch = {};
    texts_t parts = {};
    list_parts(recording, track, false, &parts, &scratch);
    bool may = fits_any(&parts, &recording->wanted), has_tariff = false;
    vec_each (part, &parts) {
        has_tariff |= legend_unit(*part).measure != MEASURE_UNKNOWN;
        *part = words_without_tariff(*part, &has_tariff, &scratch);
    }
    may = may || (has_tariff &&
                  (fits_any(&parts, &recording->wanted) || map_get(wanted, NAME_OF_A_SUM) != NONE));
    list_parts(recording, track, true, &parts, &scratch);
    if (recording->layout.sample.above.n == 0 && parts.n > 1)
        vec_remove(&parts, 0, parts.n - 1); /* all others have been tried */
    may = may || fits_any(&parts, &recording->wanted);
    vec_free(&parts);
    arena_free(&scratch);
    return may;
}

static const char *join_labels(const layout_t *layout, const group_t *group, const char *heading,
                               arena_t *arena)
{
    bytes_t name = {};
    for (size_t i = 0; i <= layout->labels.n; i++) {
        const char *part = i == layout->labels.n             ? heading
                           : layout->labels.at[i].is_in_name ? group->labels[i]
                                                             : "";
        if (name.n && *part)
            vec_push(&name, '/');
        bytes_append(&name, part, strlen(part));
    }
    const char *text = name.n ? arena_slice(arena, (const char *)name.at, name.n) : "";
    vec_free(&name);
    return text;
}

typedef enum { LABEL_IDLE, LABEL_SPLITS, LABEL_TELLS } label_use_t;

/* Units and directions differ even where they take turns. Such registers are summed later. */
static bool mean_other_things(const char *a, const char *b, arena_t *scratch)
{
    bool has_tariff = false;
    const char *rest = words_without_tariff(b, &has_tariff, scratch);
    return legend_unit(b).measure || (has_tariff && channel_words(rest)) ||
           (channel_words(a) && channel_words(b) &&
            channel_of(channel_words(a)) != channel_of(channel_words(b)));
}

/* What happens to the groups without a label, which is no longer in their names. */
static label_use_t try_without(const recording_t *recording, size_t label)
{
    arena_t scratch = {};
    map_t firsts = {};
    label_use_t use = LABEL_IDLE;
    size_t comparisons = 0;
    for (uint32_t i = 0; i < recording->groups.n && use != LABEL_TELLS; i++) {
        const group_t *group = &recording->groups.at[i];
        char section[16];
        snprintf(section, sizeof section, "%u", group->section);
        const char *key = join_labels(&recording->layout, group, section, &scratch);
        uint32_t first = map_get(&firsts, key);
        if (first == NONE)
            map_put(&firsts, key, i);
        else if (mean_other_things(recording->groups.at[first].labels[label], group->labels[label],
                                   &scratch) ||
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

bool names_choose_labels(recording_t *recording)
{
    layout_t *layout = &recording->layout;
    vec_each (label, &layout->labels)
        label->is_in_name = true;
    for (size_t i = layout->labels.n; i-- > 0;) {
        label_column_t *label = &layout->labels.at[i];
        label->is_in_name = false;
        label_use_t use = label->identifies ? LABEL_TELLS : try_without(recording, i);
        if (use == LABEL_SPLITS) {
            vec_remove(&layout->labels, i, 1);
            return false;
        }
        label->is_in_name = use == LABEL_TELLS;
    }
    return true;
}

void names_assign(recording_t *recording)
{
    const layout_t *layout = &recording->layout;
    size_t columns = 0;
    bool labelled = false;
    vec_each (label, &layout->labels)
        labelled |= label->is_in_name;
    vec_each (column, &layout->values)
        columns += !column->numbers_rows;
    for (uint32_t i = 0; i < recording->tracks.n; i++) {
        track_t *track = &recording->tracks.at[i];
        const value_column_t *column = &layout->values.at[track->column];
        bool is_only = labelled && columns == 1 && !column->numbers_rows;
        track->name = join_labels(layout, &recording->groups.at[track->group],
                                  is_only ? "" : track->heading, &recording->arena);
        if (!*track->name && track->is_sum)
            track->name = *track->heading ? track->heading : NAME_OF_A_SUM;
        bool twin = map_get(&recording->track_names, track->name) != NONE;
        map_put(&recording->track_names, track->name, twin ? (uint32_t)recording->tracks.n : i);
    }
}

static bool has_values(const track_t *track)
{
    for (uint32_t i = 0; i < track->cells.n; i++)
        if (!isnan(track->cells.at[i]))
            return true;
    return track->cells.n == 0;
}

bool recording_offers(const recording_t *recording, const track_t *track)
{
    return !recording->layout.values.at[track->column].numbers_rows && has_values(track) &&
           (track->whole == NONE || !has_values(&recording->tracks.at[track->whole]));
}

typedef VEC(track_t *) tracks_t;

/* Those that fit best; of several, those that are offered. */
static tracks_t find_matches(recording_t *recording, const char *name, bool widely)
{
    tracks_t matches = {};
    texts_t parts = {};
    arena_t scratch = {};
    int best = 2 * MATCH_BEGINNING;
    vec_each (track, &recording->tracks) {
        list_parts(recording, track, widely, &parts, &scratch);
        name_match_t match = !*name                               ? MATCH_EXACT
                             : strcasecmp(track->name, name) != 0 ? match_parts(&parts, name)
                             : text_equal(track->name, name)      ? MATCH_EXACT
                                                                  : MATCH_ANY_CASE;
        bool is_offered = match && recording_offers(recording, track);
        int score = 2 * (int)match + is_offered;
        if (score < best || (!*name && !is_offered) ||
            (widely && *name == '#' && match < MATCH_PARTS))
            continue;
        matches.n = score > best ? 0 : matches.n;
        best = score;
        vec_push(&matches, track);
    }
    vec_free(&parts);
    arena_free(&scratch);
    return matches;
}

/* Whether their names differ only in the numbers that equal headings have been given. */
static bool are_twins(const recording_t *recording, const tracks_t *tracks)
{
    const char *first = tracks->at[0]->name;
    size_t length = strrchr(first, '#') ? (size_t)(strrchr(first, '#') - first) : 0;
    bool twins = length > 0;
    vec_each (track, tracks) {
        const value_column_t *column = &recording->layout.values.at[(*track)->column];
        twins = twins && strncmp((*track)->name, first, length + 1) == 0 && column->index != NONE &&
                column->heading != recording->layout.sample.headings.at[column->index];
    }
    return twins;
}

const char *names_plain(const char *name, arena_t *arena)
{
    bytes_t plain = {};
    for (const char *open, *close; (open = strstr(name, "=\"")) && (close = strchr(open + 2, '"'));
         name = close + 1)
        text_append(&plain, "%.*s%.*s", (int)(open - name), name, (int)(close - open - 2),
                    open + 2);
    if (!plain.at)
        return name;
    text_append(&plain, "%s", name);
    return arena_adopt(arena, text_finish(&plain));
}

static int compare_columns(const void *a, const void *b)
{
    return COMPARE((*(track_t *const *)a)->column, (*(track_t *const *)b)->column);
}

track_t *recording_find(recording_t *recording, const char *name, place_t place)
{
    name = names_plain(name, &recording->arena);
    uint32_t exact = *name ? map_get(&recording->track_names, name) : NONE;
    if (exact < recording->tracks.n)
        return &recording->tracks.at[exact];
    tracks_t matches = find_matches(recording, name, false);
    if (matches.n == 0)
        matches = find_matches(recording, name, true);
    if (matches.n > 1 && *name && are_twins(recording, &matches)) {
        vec_sort(&matches, compare_columns);
        log_warning("%s has %zu columns called '%s'; the first is read, which is '%s', and the "
                    "next is '%s'",
                    recording->path, matches.n, name, matches.at[0]->name, matches.at[1]->name);
        matches.n = 1;
    }
    if (matches.n == 0 && !*name)
        err_at(recording->err, place, "%s has no values", recording->path);
    else if (matches.n == 0 && strstr(name, PROFILE_PLUS) &&
             strchr(strstr(name, PROFILE_PLUS), ':'))
        err_at(recording->err, place,
               "%s has no column '%s'; if that is a sum, what follows the plus is no series of the "
               "scenario, or a price is needed here",
               recording->path, name);
    else if (matches.n == 0)
        err_at(recording->err, place, "%s has no column '%s'; %s", recording->path, name,
               text_hint_from(name, recording->tracks.at, recording->tracks.n, name));
    else if (matches.n > 1)
        err_at(recording->err, place, "%s has %zu series%s%s%s; name one, such as '%s' or '%s'",
               recording->path, matches.n, *name ? " that '" : "", name, *name ? "' may mean" : "",
               matches.at[0]->name, matches.at[1]->name);
    track_t *found = matches.n == 1 ? matches.at[0] : nullptr;
    vec_free(&matches);
    return found;
}

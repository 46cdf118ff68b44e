#include "common/input/readings/sources.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/legend/words.h"
#include "common/input/series/measures.h"

typedef struct {
    recording_t *recording;
    uint32_t name_label; /* the label that names the meters; NONE if the headings do */
    bool headings_name;  /* some heading has a name in it */
    bool is_one_meter;   /* a column with a unit has no name in its heading, and none has both */
    bool some_unit;
    bool some_undirected; /* a series names no direction */
    map_t numbers;
} sorter_t;

static bool fail(const sorter_t *sorter, const track_t *track, const char *cause)
{
    const recording_t *recording = sorter->recording;
    int line = recording->groups.at[track->group].axis.at[0].line;
    return err_at(recording->err, (place_t){recording->path, line}, "the series '%s' %s",
                  track->name, cause);
}

static const char *name_in(recording_t *recording, const char *text)
{
    return channel_split(text, &(unsigned){}, &recording->arena);
}

static bool is_series(const recording_t *recording, const track_t *track)
{
    return !recording->layout.values.at[track->column].numbers_rows &&
           (track->whole == NONE || recording_offers(recording, track));
}

static void look_at_headings(sorter_t *sorter)
{
    recording_t *recording = sorter->recording;
    bool named_unit = false;
    bool *is_seen = arena_new(&recording->arena, bool, recording->layout.values.n);
    vec_each (track, &recording->tracks) {
        if (is_seen[track->column] || !is_series(recording, track))
            continue;
        is_seen[track->column] = true;
        bool is_named = recording->layout.sample.headed && *name_in(recording, track->heading);
        bool has_unit = measures_unit(recording, track).measure;
        sorter->headings_name |= is_named;
        sorter->some_unit |= has_unit;
        named_unit |= is_named && has_unit;
    }
    sorter->is_one_meter = sorter->some_unit && !named_unit;
}

typedef enum { LABEL_NO_NAME, LABEL_CONSTANT, LABEL_VARIES, LABEL_IDENTIFIES, LABEL_GIVEN } rank_t;

static rank_t rank_of(const sorter_t *sorter, uint32_t label)
{
    recording_t *recording = sorter->recording;
    const label_column_t *column = &recording->layout.labels.at[label];
    const char *id = recording->spec->id;
    if (id && sample_column(&recording->layout.sample, id) == column->index)
        return LABEL_GIVEN;
    bool has_name = false, varies = false;
    vec_each (group, &recording->groups) {
        has_name = has_name || *name_in(recording, group->labels[label]);
        varies |= !text_equal(group->labels[label], recording->groups.at[0].labels[label]);
    }
    return !has_name               ? LABEL_NO_NAME
           : column->identifies    ? LABEL_IDENTIFIES
           : varies                ? LABEL_VARIES
           : sorter->headings_name ? LABEL_NO_NAME
                                   : LABEL_CONSTANT;
}

static bool choose_name_label(sorter_t *sorter)
{
    const recording_t *recording = sorter->recording;
    const layout_t *layout = &recording->layout;
    rank_t best = LABEL_NO_NAME;
    uint32_t rival = NONE;
    for (uint32_t i = 0; i < layout->labels.n; i++) {
        rank_t rank = rank_of(sorter, i);
        if (rank > best) {
            best = rank;
            sorter->name_label = i;
            rival = NONE;
        } else if (rank == best && rank != LABEL_NO_NAME) {
            rival = i;
        }
    }
    return rival == NONE ||
           err_at(recording->err, (place_t){recording->path, layout->sample.rows.at[0].line},
                  "both '%s' and '%s' may name the meters; say which column does with --id",
                  layout->sample.headings.at[layout->labels.at[sorter->name_label].index],
                  layout->sample.headings.at[layout->labels.at[rival].index]);
}

/* The meter's name, and in `*words` all that the series' labels and heading say of its channel. */
static const char *describe(const sorter_t *sorter, const track_t *track, unsigned *words)
{
    recording_t *recording = sorter->recording;
    const layout_t *layout = &recording->layout;
    const char **labels = recording->groups.at[track->group].labels;
    const char *heading = layout->sample.headed ? track->heading : "";
    const char *id = measures_header_id(recording, track);
    bool by_label = sorter->name_label != NONE;
    const char *text = by_label ? labels[sorter->name_label] : heading;
    for (size_t i = 0; i < layout->labels.n; i++)
        *words |= i == sorter->name_label ? 0 : channel_words(labels[i]);
    *words |= by_label || id ? channel_words(heading) : 0;
    if (id && !by_label)
        return id;
    unsigned own = 0;
    const char *name = channel_split(text, &own, &recording->arena);
    /* Among named meters, one may be named with a word such as "pv". */
    bool is_among_names = by_label || (sorter->headings_name && !sorter->is_one_meter);
    if ((!*name && is_among_names) || (by_label && (!own || *words)))
        return text;
    *words |= own;
    return name;
}

static bool has_direction_label(const sorter_t *sorter)
{
    const layout_t *layout = &sorter->recording->layout;
    for (size_t i = 0; i < layout->labels.n; i++) {
        const char *heading = layout->sample.headings.at[layout->labels.at[i].index];
        if (i != sorter->name_label &&
            (words_have(heading, WORDS_DIRECTION) || words_have(heading, WORDS_REGISTER)))
            return true;
    }
    return false;
}

static bool add_track(sorter_t *sorter, sources_t *sources, track_t *track)
{
    recording_t *recording = sorter->recording;
    unit_t unit = measures_unit(recording, track);
    unsigned words = 0;
    const char *name = describe(sorter, track, &words);
    words = measures_channels(recording, track, words);
    meter_channel_t channel = channel_of(words);
    bool by_label = sorter->name_label != NONE;
    bool has_values = recording_offers(recording, track);
    const char *heading = track->heading;
    if (measures_header_id(recording, track) && words_have(heading, WORDS_SHARED))
        return true; /* lem works the shares out itself */
    bool is_aside = !unit.measure && sorter->some_unit &&
                    (by_label ? recording->layout.values.n > 1 : sorter->is_one_meter) &&
                    !channel_words(heading);
    if (channel == CHANNEL_OTHER || is_aside) {
        if (has_values && (!is_aside || track->group == 0))
            log_warning("%s: '%s' is passed over, as it does not seem to be active energy or power",
                        recording->path, is_aside ? heading : track->name);
        return true;
    }
    if (by_label && !*name)
        return fail(sorter, track, "does not name its meter");
    if (map_get(&sorter->numbers, name) == NONE && (has_values || *name)) {
        map_put(&sorter->numbers, name, (uint32_t)sources->n);
        vec_push(sources, (meter_sources_t){name, track});
    }
    if (!has_values)
        return true;
    if (!words && has_direction_label(sorter))
        return fail(sorter, track,
                    "has a direction that is not understood; call it import or export");
    if (unit.measure == MEASURE_PRICE)
        return fail(sorter, track, "holds prices, and readings are energy or power");
    if (channel == CHANNEL_BOTH)
        return fail(sorter, track, "names both directions; call it import, export or net");
    track_t **place = &sources->at[map_get(&sorter->numbers, name)].of[channel];
    if (*place)
        return fail(sorter, track,
                    arena_adopt(&recording->arena,
                                text_format("and '%s' seem to measure the same of one meter; call "
                                            "them import and export, give the column that names "
                                            "the meters with --id, or take one out",
                                            (*place)->name)));
    *place = track;
    sorter->some_undirected |= !words;
    return true;
}

static void move(meter_sources_t *meter, meter_channel_t from, meter_channel_t to)
{
    meter->of[to] = meter->of[from];
    meter->of[from] = nullptr;
}

/* Gives the words that depend on the meter's other series their meaning. */
static bool settle(const sorter_t *sorter, meter_sources_t *meter)
{
    track_t **of = meter->of;
    bool has_grid = of[CHANNEL_NET] || of[CHANNEL_IMPORT] || of[CHANNEL_EXPORT];
    if (of[CHANNEL_GENERATION] &&
        (!has_grid || (of[CHANNEL_CONSUMPTION] && !of[CHANNEL_NET] && !of[CHANNEL_IMPORT])))
        return fail(sorter, of[CHANNEL_GENERATION],
                    "may be all that was generated or what was fed in; a reading needs what passed "
                    "the grid connection, in series called import and export, or net");
    if (of[CHANNEL_GENERATION] && !of[CHANNEL_NET] && !of[CHANNEL_EXPORT] && !of[CHANNEL_EITHER])
        return fail(sorter, of[CHANNEL_GENERATION],
                    "has no export beside it; if it is what was fed in, call it export");
    if (of[CHANNEL_CONSUMPTION] && !of[CHANNEL_NET] && !of[CHANNEL_IMPORT])
        move(meter, CHANNEL_CONSUMPTION, CHANNEL_IMPORT);
    if (of[CHANNEL_EITHER] && !of[CHANNEL_IMPORT] == !of[CHANNEL_EXPORT])
        return fail(sorter, of[CHANNEL_EITHER],
                    "does not show its direction; call it import or export");
    if (of[CHANNEL_EITHER])
        move(meter, CHANNEL_EITHER, of[CHANNEL_IMPORT] ? CHANNEL_EXPORT : CHANNEL_IMPORT);
    if (of[CHANNEL_NET] && (of[CHANNEL_IMPORT] || of[CHANNEL_EXPORT]))
        return fail(sorter, of[CHANNEL_NET],
                    "stands beside an import or export of the same meter; give either the net, or "
                    "series called import and export");
    return true;
}

/* Many files are called an export whatever they hold, so a name is only a reason to warn. */
static void heed_file_name(const char *path)
{
    const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    if (channel_words(name) & (1u << CHANNEL_IMPORT | 1u << CHANNEL_EXPORT))
        log_warning("%s: the file's name has a direction and its headings have none, so the values "
                    "are taken as the whole net that was drawn; if they are one direction, head "
                    "them import or export",
                    path);
}

bool sources_find(sources_t *sources, recording_t *recording)
{
    sorter_t sorter = {recording, NONE};
    look_at_headings(&sorter);
    bool ok = choose_name_label(&sorter);
    vec_each (track, &recording->tracks)
        if (ok && is_series(recording, track))
            ok = add_track(&sorter, sources, track);
    vec_each (meter, sources)
        ok = ok && settle(&sorter, meter);
    if (ok && sorter.some_undirected)
        heed_file_name(recording->path);
    map_free(&sorter.numbers);
    return ok;
}

#include "common/input/series/measures.h"

#include "common/base/text.h"
#include "common/input/legend/channel.h"
#include "common/input/legend/words.h"

static const value_column_t *column_of(const recording_t *recording, const track_t *track)
{
    return &recording->layout.values.at[track->column];
}

static const char *label_heading(const layout_t *layout, size_t label)
{
    return layout->sample.headings.at[layout->labels.at[label].index];
}

static unit_t label_unit(const recording_t *recording, const track_t *track)
{
    const layout_t *layout = &recording->layout;
    unit_t unit = {};
    for (size_t i = 0; !unit.measure && i < layout->labels.n; i++) {
        const char *label = recording->groups.at[track->group].labels[i];
        if (strlen(label) > 1 || words_have(label_heading(layout, i), WORDS_UNIT))
            unit = legend_unit_in(label); /* a lone W may be a status */
    }
    return unit;
}

bool measures_is_money(const recording_t *recording, const track_t *track)
{
    const value_column_t *column = column_of(recording, track);
    return !column->unit.measure && recording->layout.values.n > 1 &&
           words_have(sample_cell(&recording->layout.sample.header, column->index), WORDS_MONEY);
}

bool measures_is_other(const recording_t *recording, const track_t *track)
{
    const layout_t *layout = &recording->layout;
    const value_column_t *column = column_of(recording, track);
    if (column->unit.measure)
        return false;
    const char *const own[] = {sample_cell(&layout->sample.header, column->index),
                               sample_cell(&layout->sample.units, column->index)};
    bool is_other = false;
    for (size_t i = 0; i < COUNT(own); i++)
        is_other |= words_have(own[i], WORDS_OTHER) || strchr(own[i], '%') ||
                    strstr(own[i], "[m3]") || strstr(own[i], "(m3)");
    for (size_t i = 0; i < layout->labels.n; i++) {
        const char *label = recording->groups.at[track->group].labels[i];
        is_other |= words_are(label, WORDS_OTHER) ||
                    (text_equal(label, "m3") && words_have(label_heading(layout, i), WORDS_UNIT));
    }
    return is_other && label_unit(recording, track).measure != MEASURE_PRICE;
}

unit_t measures_stated_unit(const recording_t *recording, const track_t *track)
{
    const layout_t *layout = &recording->layout;
    const sample_t *sample = &layout->sample;
    const value_column_t *column = column_of(recording, track);
    unit_t unit = track->is_sum ? track->unit : column->unit;
    if (unit.measure)
        return unit;
    unit = label_unit(recording, track);
    /* A column that states something else, such as [°C], has no share in what is said of all. */
    if (!unit.measure && !*sample_cell(&sample->units, column->index) &&
        !strchr(column->heading, '[')) {
        const char *heading = column->index == NONE ? "" : sample->headings.at[column->index];
        unit = legend_noted_unit(&sample->notes, heading, &sample->headings);
        if (!unit.measure)
            unit = legend_unit_in(
                sample->headings.at[layout->sections.at[column->section].stamps.start.main.index]);
    }
    bool is_other = measures_is_other(recording, track) || measures_is_money(recording, track);
    return unit.measure != MEASURE_PRICE && is_other ? (unit_t){} : unit;
}

unit_t measures_temperature_unit(const recording_t *recording, const track_t *track)
{
    const value_column_t *column = column_of(recording, track);
    const char *const texts[] = {recording->spec->unit,
                                 sample_cell(&recording->layout.sample.units, column->index),
                                 column->heading};
    unit_t unit = {};
    for (size_t i = 0; !unit.measure && i < COUNT(texts); i++)
        unit = legend_temperature_unit(texts[i]);
    return unit;
}

unit_t measures_unit(const recording_t *recording, const track_t *track)
{
    if (track->is_temperature)
        return measures_temperature_unit(recording, track);
    unit_t share = legend_share_unit(recording->spec->unit);
    if (share.measure)
        return share;
    return recording->spec->unit ? legend_unit(recording->spec->unit)
                                 : measures_stated_unit(recording, track);
}

unit_t measures_rival_unit(const recording_t *recording, const track_t *track)
{
    unit_t own = column_of(recording, track)->unit;
    for (size_t i = 0; own.measure && i < recording->layout.labels.n; i++) {
        const char *label = recording->groups.at[track->group].labels[i];
        unit_t unit = strlen(label) > 1 ? legend_unit(label) : (unit_t){};
        if (unit.measure && !legend_same_unit(unit, own) &&
            (unit.measure == MEASURE_PRICE) == (own.measure == MEASURE_PRICE))
            return unit;
    }
    return (unit_t){};
}

unsigned measures_channels(const recording_t *recording, const track_t *track, unsigned words)
{
    const sample_t *sample = &recording->layout.sample;
    const unsigned passed = 1u << CHANNEL_IMPORT | 1u << CHANNEL_EXPORT;
    uint32_t index = column_of(recording, track)->index;
    vec_each (row, &sample->above) {
        const char *cell = sample_cell(row, index);
        bool is_said = words_have(row->cells[0], WORDS_DIRECTION);
        if (channel_sure_words(cell) && (is_said || (!words && !*row->cells[0])))
            return channel_sure_words(cell) | (words & passed);
    }
    vec_each (note, &sample->notes)
        if (!words && recording->tracks.n == 1 && words_have(*note, WORDS_DIRECTION))
            return channel_words(*note);
    return words;
}

const char *measures_header_id(const recording_t *recording, const track_t *track)
{
    const char *id = sample_cell(&recording->layout.sample.ids, column_of(recording, track)->index);
    return *id ? id : nullptr;
}

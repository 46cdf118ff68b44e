#include "common/input/series/header.h"

#include "common/base/map.h"
#include "common/base/text.h"
#include "common/input/legend/legend.h"
#include "common/input/legend/words.h"
#include "common/input/table/number.h"
#include "common/input/time/datetime.h"

enum { NOTE_BYTES = 2000, MOST_ROWS_ABOVE = 16, ID_DIGITS = 8 };

typedef struct {
    sample_t *sample;
    const sample_row_t *rows;
    const bool *like_data;
    arena_t *arena;
} header_t;

static size_t count_filled(const sample_row_t *row)
{
    size_t count = 0;
    for (size_t i = 0; i < row->n; i++)
        count += *row->cells[i] != '\0';
    return count;
}

static bool is_unit_row(const sample_row_t *row)
{
    size_t units = 0;
    for (size_t i = 0; i < row->n; i++)
        units += legend_unit(row->cells[i]).measure || *row->cells[i] == '[';
    return units > 0 && 2 * units >= count_filled(row);
}

static bool has_fraction(const sample_row_t *row)
{
    for (size_t i = 0; i < row->n; i++)
        if (strpbrk(row->cells[i], ".,") && number_is_one(row->cells[i]))
            return true;
    return false;
}

/* Such as "Period end" or "Total", with a time or a sum for each column. */
static bool is_summary(const sample_row_t *row)
{
    const char *label = row->cells[0], *value = sample_cell(row, 1);
    datetime_t from, to;
    if (words_have(label, WORDS_SUM))
        return number_is_one(value) || strstr(value, "formula");
    return (words_have(label, WORDS_START) || words_have(label, WORDS_END)) &&
           datetime_parse(value, (datetime_style_t){}, &from, &to) && from.has_date;
}

/* The nearest row above `below` that may be a header, or SIZE_MAX. */
static size_t header_above(const header_t *header, size_t below)
{
    const sample_row_t *rows = header->rows;
    size_t comment = SIZE_MAX;
    while (below && rows[0].line == 0 && rows[below - 1].line) /* a header that lem has made */
        below--;
    for (size_t i = below; i-- > 0;) {
        if (header_is_comment(&rows[i])
                ? rows[i].n != header->sample->rows.at[0].n
                : rows[i].n < 2 || header->like_data[i] || is_summary(&rows[i]))
            continue;
        if (!header_is_comment(&rows[i]))
            return comment != SIZE_MAX && rows[i].n != rows[comment].n ? comment : i;
        comment = comment == SIZE_MAX ? i : comment;
    }
    return comment;
}

static size_t find_header(const header_t *header, size_t count)
{
    sample_t *sample = header->sample;
    const sample_row_t *rows = header->rows;
    size_t at = header_above(header, count);
    if (at == SIZE_MAX)
        return at;
    size_t above = header_above(header, at), last = at;
    if (above != SIZE_MAX && rows[above].n >= rows[at].n) {
        if (is_unit_row(&rows[at]))
            sample->units = rows[at];
        else if (has_fraction(&rows[at])) /* data whose time is broken */
            last = above;
        at = sample->units.n || last == above ? above : at;
    }
    for (size_t i = last + 1; i < count; i++)
        last = is_summary(&rows[i]) ? i : last;
    sample->first_line = rows[last].line + 1;
    return at;
}

static bool labels_ids(const sample_row_t *row)
{
    return words_have(row->cells[0], WORDS_ID) || words_have(row->cells[0], WORDS_SERIAL);
}

static void add_above(const header_t *header, const sample_row_t *row)
{
    size_t width = header->sample->headings.n;
    sample_row_t filled = {arena_new(header->arena, const char *, width), width, row->line};
    for (size_t i = 0; i < width; i++)
        filled.cells[i] = *sample_cell(row, i) || i == 0 ? row->cells[i] : filled.cells[i - 1];
    vec_push(&header->sample->above, filled);
}

/* Different, and not counting empty ones. */
static size_t count_texts(const char *const *texts, size_t count)
{
    map_t seen = {};
    for (size_t i = 0; i < count; i++)
        if (*texts[i])
            map_put(&seen, texts[i], 0);
    size_t different = seen.n;
    map_free(&seen);
    return different;
}

/* Puts a row's cells before the headings, if that tells more of them apart or is to be done
 * `anyway`: House 1/load, House 1/pv. A row's own label is no part of a heading. */
static bool add_to_headings(const header_t *header, const sample_row_t *row, size_t first,
                            bool anyway)
{
    texts_t *headings = &header->sample->headings;
    const char **longer = arena_new(header->arena, const char *, headings->n);
    for (size_t i = 0; i < headings->n; i++)
        longer[i] = i >= first && *row->cells[i] && *headings->at[i]
                        ? arena_adopt(header->arena,
                                      text_format("%.200s/%s", row->cells[i], headings->at[i]))
                        : headings->at[i];
    if (!anyway && count_texts(longer + first, headings->n - first) ==
                       count_texts(headings->at + first, headings->n - first))
        return false;
    memcpy(headings->at, longer, headings->n * sizeof *longer);
    return true;
}

static size_t count_digits(const char *text)
{
    size_t digits = 0;
    for (; *text; text++)
        digits += *text >= '0' && *text <= '9';
    return digits;
}

/* A row of ids counts first, and then the nearest rows. */
static void tell_headings_apart(const header_t *header)
{
    sample_t *sample = header->sample;
    vec_each (row, &sample->above) {
        if (sample->ids.n || row->n < 3 || !labels_ids(row))
            continue;
        bool has_serials =
            count_digits(row->cells[1]) >= ID_DIGITS && count_texts(row->cells + 1, row->n - 1) > 1;
        if (add_to_headings(header, row, 1, has_serials))
            sample->ids = *row;
    }
    size_t named = 0;
    vec_each (heading, &sample->headings)
        named += **heading != '\0';
    for (size_t i = sample->above.n;
         i-- > 0 && count_texts(sample->headings.at, sample->headings.n) < named;)
        add_to_headings(header, &sample->above.at[i], 0, false);
}

void header_add_note(sample_t *sample, const sample_row_t *row, arena_t *arena)
{
    char note[NOTE_BYTES] = "";
    size_t used = 0;
    for (size_t i = 0; i < row->n && used < sizeof note; i++)
        if (*row->cells[i])
            used += (size_t)snprintf(note + used, sizeof note - used, "%s%s", used ? ", " : "",
                                     row->cells[i]);
    vec_push(&sample->notes, arena_text(arena, note));
}

/* The notes may be a small table of their own, with a column for the unit. */
static void note_unit_below(const header_t *header, const sample_row_t *row)
{
    for (size_t i = 0; i < MIN(row->n, NOTE_BYTES); i++)
        if (words_are(row->cells[i], WORDS_UNIT) && legend_unit(sample_cell(row + 1, i)).measure)
            vec_push(&header->sample->notes,
                     arena_adopt(header->arena, text_format("Unit: %s", row[1].cells[i])));
}

static void number_columns(sample_t *sample, arena_t *arena)
{
    size_t width = 0;
    vec_each (row, &sample->rows)
        width = MAX(width, row->n);
    for (size_t i = 0; i < width; i++)
        vec_push(&sample->headings, arena_adopt(arena, text_format("%zu", i + 1)));
}

static void take_headings(const header_t *header, size_t at)
{
    sample_t *sample = header->sample;
    sample->headed = true;
    sample->header = header->rows[at];
    sample->header.cells[0] += strspn(sample->header.cells[0], "# ");
    for (size_t i = 0; i < sample->header.n; i++)
        vec_push(&sample->headings, sample->header.cells[i]);
    for (size_t i = at - MIN(at, MOST_ROWS_ABOVE); i < at; i++)
        if (count_filled(&header->rows[i]) >= 2 && !is_summary(&header->rows[i]))
            add_above(header, &header->rows[i]);
    tell_headings_apart(header);
}

void header_read(sample_t *sample, const sample_row_t *rows, const bool *like_data, size_t count,
                 arena_t *arena)
{
    const header_t header = {sample, rows, like_data, arena};
    size_t at = find_header(&header, count);
    if (at == SIZE_MAX)
        number_columns(sample, arena);
    else
        take_headings(&header, at);
    for (size_t i = 0; i < count; i++) {
        if (i < at || (i > at && header_is_comment(&rows[i])))
            header_add_note(sample, &rows[i], arena);
        if (i + 1 < MIN(at, count))
            note_unit_below(&header, &rows[i]);
    }
}

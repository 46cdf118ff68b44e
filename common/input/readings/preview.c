#include "common/input/readings/preview.h"

#include <strings.h>

#include "common/base/text.h"
#include "common/input/legend/channel.h"
#include "common/input/legend/legend.h"
#include "common/input/legend/words.h"
#include "common/input/meter/header.h"
#include "common/input/meter/line_time.h"

enum { MOST_TITLES = 100 };

typedef enum { NAMES_NOT, NAMES_PERHAPS, NAMES_METERS, NAMES_PARTICIPANTS } naming_t;

static naming_t naming_of(const char *heading)
{
    static const char *const meters[] = {"meter",
                                         "meterid",
                                         "meternumber",
                                         "meterno",
                                         "meteringpoint",
                                         "mpan",
                                         "nmi",
                                         "ean",
                                         "zähler",
                                         "zählernummer",
                                         "zählpunkt",
                                         "zaehlpunkt",
                                         "zählpunktnummer",
                                         "zählpunktbezeichnung",
                                         "marktlokation",
                                         "messlokation",
                                         "malo",
                                         "maloid",
                                         nullptr};
    int column = meter_column_find(heading);
    if (column >= 0)
        return column == METER_PARTICIPANT ? NAMES_PARTICIPANTS : NAMES_NOT;
    char joined[32] = "";
    size_t length = 0;
    for (const char *letter = heading; *letter && length + 1 < sizeof joined; letter++)
        if (!strchr(" _-.", *letter))
            joined[length++] = *letter;
    for (const char *const *word = meters; *word; word++)
        if (strcasecmp(joined, *word) == 0)
            return NAMES_METERS;
    return words_have(heading, WORDS_ID) && !legend_unit_in(heading).measure ? NAMES_PERHAPS
                                                                             : NAMES_NOT;
}

/* The row's best heading for the meters' names, if it is as good as `least`. */
static const char *find_names(table_t *row, naming_t least, arena_t *arena)
{
    const char *best = nullptr;
    for (size_t i = 0; table_filled_width(row) > 2 && i < table_width(row); i++) {
        naming_t naming = naming_of(table_cell(row, i));
        if (best ? naming > least : naming >= least) {
            best = table_cell(row, i);
            least = naming;
        }
    }
    return best ? arena_text(arena, best) : nullptr;
}

typedef struct {
    unsigned columns; /* a bit for each meter_column_t */
    unsigned others;  /* a bit for each channel that the other headings name */
    size_t times, numbers;
    bool has_id; /* the column that --id names */
} row_t;

static row_t look_at(table_t *table, const char *id)
{
    row_t row = {};
    for (size_t i = 0; i < table_width(table); i++) {
        const char *cell = table_cell(table, i);
        int column = meter_column_find(cell);
        row.columns |= column >= 0 ? 1u << column : 0;
        row.others |= column < 0 ? 1u << channel_of(channel_words(cell)) : 0;
        row.numbers += number_is_one(cell);
        row.times += !number_is_one(cell) && line_time_is_one(cell);
        row.has_id |= id && strcasecmp(cell, id) == 0;
    }
    return row;
}

static bool has(row_t row, meter_column_t column)
{
    return row.columns >> column & 1;
}

/* A meter file would pass over a direction that is headed in other words; a series file does not.
 */
static bool is_meter_header(row_t row)
{
    bool hides_export = (row.others >> CHANNEL_EXPORT & 1) || (row.others >> CHANNEL_EITHER & 1);
    bool hides_import = (row.others >> CHANNEL_IMPORT & 1) || (row.others >> CHANNEL_EITHER & 1) ||
                        (row.others >> CHANNEL_CONSUMPTION & 1);
    if (!has(row, METER_SLOT) && !has(row, METER_TIME))
        return false;
    return has(row, METER_NET) || (has(row, METER_IMPORT) && has(row, METER_EXPORT)) ||
           (has(row, METER_IMPORT) && !hides_export) || (has(row, METER_EXPORT) && !hides_import);
}

/* The first of the options that would be without effect on a meter file with that header. */
static const char *unfit_option(const series_spec_t *spec, row_t header)
{
    bool has_slots = has(header, METER_SLOT);
    if (spec->unit && !text_equal(legend_unit(spec->unit).name, "kWh"))
        return "unit";
    if (has_slots && spec->stamp == STAMP_END)
        return "stamp";
    if (spec->time && meter_column_find(spec->time) != (has_slots ? METER_SLOT : METER_TIME))
        return "time";
    return spec->gaps ? "gaps" : spec->id && !header.has_id ? "id" : nullptr;
}

static bool take_meter_header(preview_t *preview, table_t *row, place_t place,
                              const series_spec_t *spec, arena_t *arena, err_t *err)
{
    row_t header = look_at(row, spec->id);
    if (has(header, METER_TIME) && (spec->stamp || spec->energies) && !spec->cumulative)
        return true;
    *preview = (preview_t){true, true, place.line,
                           spec->id ? spec->id : find_names(row, NAMES_PERHAPS, arena)};
    preview->postings = preview->units = NONE;
    for (uint32_t i = 0; i < table_width(row); i++) {
        if (text_equal(table_cell(row, i), "posting"))
            preview->postings = i;
        if (words_have(table_cell(row, i), WORDS_UNIT))
            preview->units = i;
    }
    if (has(header, METER_SLOT) && spec->cumulative)
        return err_at(
            err, place,
            "--cumulative does not fit the heading slot, which is for each slot's energy; "
            "a counter needs the heading time, and the moment at which it was read");
    const char *unfit = unfit_option(spec, header);
    return !unfit ||
           err_at(err, place, "--%s does not fit this header of a meter file, which has %s in kWh",
                  unfit, has(header, METER_SLOT) ? "each slot's energy" : "counters");
}

static bool begins_with_values(table_t *row, const series_spec_t *spec)
{
    bool is_described = spec->unit || spec->stamp || spec->cumulative || spec->gaps || spec->id;
    return !is_described && table_filled_width(row) <= 3 && line_time_is_one(table_cell(row, 0)) &&
           number_is_one(table_cell(row, 1));
}

bool preview_read(preview_t *preview, table_t *table, const series_spec_t *spec, arena_t *arena,
                  err_t *err)
{
    *preview = (preview_t){.names = spec->id};
    table_t row = {};
    bool ok = true, is_first = true;
    int rows = 0;
    for (; rows < MOST_TITLES && table_next(table); rows++) {
        bool is_comment = *table->rest == '#';
        table_take_row(&row, table->rest + (is_comment ? strspn(table->rest, "# ") : 0),
                       table->separator);
        row_t kinds = look_at(&row, nullptr);
        if (!is_comment && is_first && begins_with_values(&row, spec))
            *preview = (preview_t){true, false, table->place.line, .postings = NONE, .units = NONE};
        if (preview->is_meter_file || (!is_comment && kinds.times && kinds.numbers))
            break;
        is_first &= is_comment && table_width(&row) < 2;
        if (!spec->id && !kinds.numbers && (!is_comment || kinds.columns))
            preview->names = find_names(&row, NAMES_METERS, arena);
        if (is_meter_header(kinds)) {
            ok = take_meter_header(preview, &row, table->place, spec, arena, err);
            break;
        }
    }
    bool is_empty = rows == 0 && !row.cells.n;
    table_close(&row);
    return ok && !table_failed(table) &&
           (!is_empty || err_at(err, (place_t){spec->file, 0}, "the file is empty"));
}

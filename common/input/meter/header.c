#include "common/input/meter/header.h"

#include <ctype.h>
#include <strings.h>

#include "common/base/text.h"

/* Columns that need no mention: those of `lem export RUN.db meters`, and remarks. */
static const char *const idle_names[] = {
    "posting",  "baseline_kwh", "slot_number", "note",        "notes", "comment",
    "comments", "remark",       "remarks",     "description", "",      nullptr};

typedef struct {
    char text[40];
} heading_t;

/* "Import (kWh)" becomes import_kwh. */
static heading_t simplify(const char *heading)
{
    heading_t simple = {""};
    size_t length = 0;
    for (bool apart = false; *heading && length + 2 < sizeof simple.text; heading++) {
        unsigned char letter = (unsigned char)*heading;
        bool is_word = isalnum(letter) || (letter >= 0x80 && letter != 0xc2 && letter != 0xa0);
        if (is_word && apart && length)
            simple.text[length++] = '_';
        if (is_word)
            simple.text[length++] = (char)tolower(letter);
        apart = !is_word;
    }
    return simple;
}

int meter_column_find(const char *heading)
{
    return text_find(simplify(heading).text, meter_column_names);
}

static meter_header_t empty_header(size_t width)
{
    meter_header_t header = {.width = width};
    for (int column = 0; column < METER_COLUMNS; column++)
        header.positions[column] = -1;
    return header;
}

meter_header_t meter_header_default(void)
{
    meter_header_t header = empty_header(3);
    header.positions[METER_SLOT] = 0;
    header.positions[METER_NET] = 1;
    header.positions[METER_CHARGE] = 2;
    return header;
}

/* What keeps the header from being used, or nullptr. */
static const char *fault_of(const meter_header_t *header)
{
    if (meter_header_has(header, METER_SLOT) == meter_header_has(header, METER_TIME))
        return "give the column slot for a slot's energies, or time for counters";
    if (meter_header_has(header, METER_SLOT) && meter_header_has_all_three(header))
        return nullptr;
    if (meter_header_has(header, METER_NET) ==
        (meter_header_has(header, METER_IMPORT) || meter_header_has(header, METER_EXPORT)))
        return "give either the column net_kwh, or import_kwh and export_kwh";
    return nullptr;
}

/* Whether an unknown heading is likely to mean a column that the header lacks. A bill needs both
 * directions, so one that looks like the other direction is not passed over. */
static bool is_misspelt(const meter_header_t *header, const char *heading, hint_t *hint)
{
    bool lacks_direction =
        meter_header_has(header, METER_IMPORT) != meter_header_has(header, METER_EXPORT);
    const char *lacking[METER_COLUMNS];
    size_t count = 0;
    for (int column = 0; column < METER_COLUMNS; column++)
        if (!meter_header_has(header, (meter_column_t)column) &&
            (fault_of(header) ||
             (lacks_direction && (column == METER_IMPORT || column == METER_EXPORT))))
            lacking[count++] = meter_column_names[column];
    *hint = text_hint(simplify(heading).text, lacking, count, sizeof *lacking);
    return text_after(hint->text, "did you mean") != nullptr;
}

static int column_of(const char *heading, const char *names)
{
    int column = meter_column_find(heading);
    if (names && strcasecmp(heading, names) == 0)
        return METER_PARTICIPANT;
    return names && column == METER_PARTICIPANT ? -1 : column;
}

bool meter_header_read(table_t *table, const char *names, meter_header_t *header, place_t place,
                       err_t *err)
{
    *header = empty_header(table_width(table));
    for (size_t i = 0; i < header->width; i++) {
        int column = column_of(table_cell(table, i), names);
        if (column >= 0 && meter_header_has(header, (meter_column_t)column))
            return err_at(err, place, "the column '%s' is given twice", meter_column_names[column]);
        if (column >= 0)
            header->positions[column] = (int)i;
    }
    bytes_t others = {};
    bool ok = true;
    for (size_t i = 0; ok && i < header->width; i++) {
        const char *heading = table_cell(table, i);
        hint_t hint;
        if (column_of(heading, names) >= 0 || text_find(simplify(heading).text, idle_names) >= 0)
            continue;
        if (is_misspelt(header, heading, &hint))
            ok = err_at(err, place, "unknown column '%s'; %s", heading, hint.text);
        text_append(&others, "%s'%s'", others.n ? ", " : "", heading);
    }
    char *unknown = text_finish(&others);
    if (ok && fault_of(header))
        ok = err_at(err, place, "%s%s%s", fault_of(header), *unknown ? "; it does not know " : "",
                    unknown);
    else if (ok && *unknown)
        err_note(err, place, "these columns are passed over: %s", unknown);
    free(unknown);
    return ok;
}

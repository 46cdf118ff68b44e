/* NEM12, after AEMO's Meter Data File Format Specification. A record 200 begins a register, each
 * 300 has a day of its values, and 400 gives the quality of some of those. */

#include "common/base/calendar.h"
#include "common/base/text.h"
#include "common/input/container/formats.h"
#include "common/input/time/datetime.h"

#define MARKET_TIME "+10:00" /* all the year, and in every state */

enum { NMI = 1, SUFFIX = 4, UNIT = 7, MINUTES = 8, FIRST_VALUE = 2 };

typedef struct {
    table_t *text;
    converted_t *rows;
    const char *nmi, *suffix, *unit;
    size_t count;   /* of a day's values; 0 before the first register */
    texts_t values; /* of the day in hand */
    int64_t midnight;
    int line;
    arena_t names, day;
} nem12_t;

static bool fail(const nem12_t *file, const char *cause)
{
    return err_at(file->rows->scratch.err, file->text->place, "this NEM12 record %s", cause);
}

/* The suffix has E for what the market exports to the customer, and B for what it takes back. */
static void put_day(nem12_t *file)
{
    const char *direction = *file->suffix == 'E'   ? "import"
                            : *file->suffix == 'B' ? "export"
                                                   : "reactive";
    for (size_t i = 0; i < file->values.n; i++) {
        converted_row(file->rows, file->line);
        converted_text(file->rows, file->nmi);
        converted_text(file->rows, file->suffix);
        converted_text(file->rows, direction);
        converted_text(file->rows, file->unit);
        for (size_t edge = i; edge <= i + 1; edge++) {
            int64_t local = file->midnight + (int64_t)(edge * DAY / file->count);
            char stamp[32];
            snprintf(stamp, sizeof stamp, "%.16s" MARKET_TIME,
                     calendar_format(&(zone_t){}, local).text);
            converted_text(file->rows, stamp);
        }
        converted_text(file->rows, file->values.at[i]);
    }
    file->values.n = 0;
    arena_reset(&file->day);
}

static bool take_register(nem12_t *file)
{
    long minutes = strtol(table_cell(file->text, MINUTES), nullptr, 10);
    if (minutes < 1 || DAY / MINUTE % minutes)
        return fail(file, "does not give the minutes of an interval in its ninth field");
    file->count = (size_t)(DAY / MINUTE / minutes);
    arena_reset(&file->names);
    file->nmi = arena_text(&file->names, table_cell(file->text, NMI));
    file->suffix = arena_text(&file->names, table_cell(file->text, SUFFIX));
    file->unit = arena_text(&file->names, table_cell(file->text, UNIT));
    return true;
}

/* The quality N marks zeros that stand for no data. */
static void heed_quality(nem12_t *file, const char *quality, size_t first, size_t end)
{
    for (size_t i = first; *quality == 'N' && i < end; i++)
        file->values.at[i] = "null";
}

static bool is_quality(const char *cell)
{
    return *cell >= 'A' && *cell <= 'Z';
}

static bool take_day(nem12_t *file)
{
    datetime_t date, unused;
    if (file->count == 0)
        return fail(file, "has no record 200 before it");
    if (!datetime_parse(table_cell(file->text, 1), (datetime_style_t){NUMERAL_COMPACT}, &date,
                        &unused) ||
        !datetime_local(&date, ORDER_UNKNOWN, &file->midnight))
        return fail(file, "has no date such as 20240601 in its second field");
    const char *quality = table_cell(file->text, FIRST_VALUE + file->count);
    bool fits =
        *quality ? is_quality(quality) : *table_cell(file->text, FIRST_VALUE + file->count - 1);
    for (size_t i = 0; i < file->count; i++) {
        vec_push(&file->values, arena_text(&file->day, table_cell(file->text, FIRST_VALUE + i)));
        fits &= !is_quality(file->values.at[i]);
    }
    file->line = file->text->place.line;
    heed_quality(file, quality, 0, file->count);
    return fits || fail(file, "does not have a value for each interval that its record 200 gives");
}

static bool take_qualities(nem12_t *file)
{
    long first = strtol(table_cell(file->text, 1), nullptr, 10);
    long last = strtol(table_cell(file->text, 2), nullptr, 10);
    if (first < 1 || last < first || (size_t)last > file->values.n)
        return fail(file, "is about intervals that the record 300 before it does not have");
    heed_quality(file, table_cell(file->text, 3), (size_t)first - 1, (size_t)last);
    return true;
}

static bool take_record(nem12_t *file)
{
    const char *kind = table_cell(file->text, 0);
    if (text_equal(kind, "400"))
        return take_qualities(file);
    put_day(file);
    if (text_equal(kind, "200") || text_equal(kind, "300"))
        return *kind == '2' ? take_register(file) : take_day(file);
    return text_find(kind, (const char *const[]){"100", "500", "900", nullptr}) >= 0 ||
           fail(file, "begins with none of 100, 200, 300, 400, 500 and 900");
}

bool nem12_convert(table_t *text, converted_t *rows)
{
    nem12_t file = {text, rows, .suffix = ""};
    converted_header(rows, "# Time zone: UTC" MARKET_TIME);
    converted_header(rows, "nmi\tchannel\tdirection\tunit\tstart\tend\tvalue");
    bool ok = true;
    while (ok && converted_ok(rows) && table_next(text))
        ok = take_record(&file);
    put_day(&file);
    vec_free(&file.values);
    arena_free(&file.names);
    arena_free(&file.day);
    return ok && !table_failed(text) &&
           (file.line ||
            err_add(rows->scratch.err, "%s is NEM12 without any record 300, which has the values",
                    rows->scratch.path));
}

/* An Office Open XML workbook (ECMA-376). A formula is not worked out: it has the value that the
 * spreadsheet saved with it. */

#include <ctype.h>
#include <math.h>

#include "common/base/calendar.h"
#include "common/base/portable.h"
#include "common/base/text.h"
#include "common/input/container/formats.h"
#include "common/input/container/xml.h"

enum {
    MOST_SHEETS_TRIED = 50,
    MOST_TEXTS = 4000000,
    MOST_COLUMNS = 16384,
    MOST_ITEMS = 1 << 20, /* rows of a sheet, and styles and formats */
    TABLE_ROWS = 3,       /* with numbers, from which a sheet holds a table */
    SERIAL_OF_1970 = 25569,
    DAYS_TO_1904 = 1462,
};

/* How a cell shows its number. */
typedef enum { SHOWS_NUMBER, SHOWS_DATE, SHOWS_CLOCK, SHOWS_HOURS } cell_look_t;

typedef struct {
    const char *name, *relation, *file;
    bool is_hidden;
} sheet_t;

typedef struct {
    zip_t *zip;
    VEC(sheet_t) sheets;
    const char *strings_file, *styles_file;
    bool from_1904;
    bytes_t looks, format_looks; /* by style, and by the number of a format */
    texts_t strings;
    bytes_t text; /* of the string or cell in hand */

    converted_t *rows;
    long row, column; /* of the last cell that was written, from 1 */
    long cell_column, rows_with_numbers;
    bool row_has_number, has_formula;
    char type[16];
    cell_look_t look;
} workbook_t;

static bool read_part(workbook_t *book, const char *file, xml_calls_t calls)
{
    source_t source;
    zip_t *zip = book->zip;
    const char *place = arena_adopt(&zip->arena, text_format("%s (%s)", zip->path, file));
    bool ok = source_open(&source, zip_unpack(zip, file), place, nullptr, zip->err) &&
              xml_read(&source, &calls, book);
    source_close(&source);
    return ok;
}

static const char *keep_attribute(workbook_t *book, xml_t *xml, const char *name)
{
    return arena_text(&book->zip->arena, xml_attribute(xml, name));
}

static long number_attribute(xml_t *xml, const char *name)
{
    long number = strtol(xml_attribute(xml, name), nullptr, 10);
    return CLAMP(number, 0, MOST_ITEMS);
}

static void open_in_book(xml_t *xml, const char *name, void *context)
{
    workbook_t *book = context;
    if (text_equal(name, "workbookPr"))
        book->from_1904 |= strspn(xml_attribute(xml, "date1904"), "1t") > 0;
    if (!text_equal(name, "sheet") || book->sheets.n >= book->zip->names.n)
        return;
    sheet_t sheet = {keep_attribute(book, xml, "name")};
    sheet.relation = keep_attribute(book, xml, "id");
    sheet.is_hidden = strcasestr(xml_attribute(xml, "state"), "hidden");
    vec_push(&book->sheets, sheet);
}

/* A target is only ever looked for within the archive. */
static void open_in_relations(xml_t *xml, const char *name, void *context)
{
    workbook_t *book = context;
    if (!text_equal(name, "Relationship"))
        return;
    const char *target = xml_attribute(xml, "Target");
    const char *file = arena_adopt(
        &book->zip->arena, *target == '/' ? mem_text(target + 1) : text_format("xl/%s", target));
    const char *type = strrchr(xml_attribute(xml, "Type"), '/');
    if (type && text_equal(type, "/sharedStrings") && zip_has(book->zip, file))
        book->strings_file = file;
    if (type && text_equal(type, "/styles") && zip_has(book->zip, file))
        book->styles_file = file;
    const char *id = xml_attribute(xml, "Id");
    vec_each (sheet, &book->sheets)
        if (text_equal(sheet->relation, id))
            sheet->file = file;
}

/* Quotes, escapes and brackets hold what is shown as it stands, a colour or a language. */
static cell_look_t look_of_code(const char *code)
{
    cell_look_t look = SHOWS_NUMBER;
    for (; *code && *code != ';'; code += *code != '\0') {
        if (strncasecmp(code, "[h", 2) == 0)
            return SHOWS_HOURS;
        if (*code == '"' || *code == '[')
            code = strchrnul(code + 1, *code == '"' ? '"' : ']');
        else if (strchr("\\_*", *code))
            code++;
        else if (strchr("0#?", *code) && look == SHOWS_NUMBER)
            return SHOWS_NUMBER;
        else if (strchr("dDyY", *code))
            return SHOWS_DATE;
        else if (strchr("hHsS", *code))
            look = SHOWS_CLOCK;
    }
    return look;
}

/* The standard has these formats built in. */
static cell_look_t look_of_format(const workbook_t *book, size_t format)
{
    if (format < book->format_looks.n && book->format_looks.at[format])
        return book->format_looks.at[format] - 1;
    if ((format >= 18 && format <= 21) || format == 45 || format == 47)
        return SHOWS_CLOCK;
    if ((format >= 14 && format <= 22) || (format >= 27 && format <= 36) ||
        (format >= 50 && format <= 58))
        return SHOWS_DATE;
    return format == 46 ? SHOWS_HOURS : SHOWS_NUMBER;
}

static void open_in_styles(xml_t *xml, const char *name, void *context)
{
    workbook_t *book = context;
    size_t format = (size_t)number_attribute(xml, "numFmtId");
    if (text_equal(name, "numFmt") && xml_is_within(xml, "numFmts"))
        *vec_reach(&book->format_looks, format) =
            (uint8_t)(1 + look_of_code(xml_attribute(xml, "formatCode")));
    if (text_equal(name, "xf") && xml_is_within(xml, "cellXfs"))
        vec_push(&book->looks, (uint8_t)look_of_format(book, format));
}

/* A text may come in runs of several fonts, and with a guide to its pronunciation. */
static void add_run(workbook_t *book, xml_t *xml, const char *text)
{
    if (xml_is_within(xml, "rPh"))
        return;
    for (const char *mark; (mark = strstr(text, "_x000D_")); text = mark + strlen("_x000D_"))
        bytes_append(&book->text, text, (size_t)(mark - text));
    bytes_append(&book->text, text, strlen(text));
}

static char *take_text(workbook_t *book)
{
    vec_push(&book->text, '\0');
    book->text.n = 0;
    return (char *)book->text.at;
}

static void close_in_strings(xml_t *xml, const char *name, char *text, void *context)
{
    workbook_t *book = context;
    if (text_equal(name, "t"))
        add_run(book, xml, text);
    if (book->strings.n > MOST_TEXTS)
        xml_fail(xml, "the workbook has more than %d different texts; save it as CSV", MOST_TEXTS);
    if (text_equal(name, "si"))
        vec_push(&book->strings,
                 book->text.n ? arena_text(&book->zip->arena, take_text(book)) : "");
}

static void open_in_sheet(xml_t *xml, const char *name, void *context)
{
    workbook_t *book = context;
    if (text_equal(name, "row")) {
        long row = MAX(number_attribute(xml, "r"), MIN(book->row + 1, MOST_ITEMS));
        if (row > book->row + 1)
            converted_row(book->rows, (int)book->row + 1);
        converted_row(book->rows, (int)row);
        book->row = row;
        book->column = book->cell_column = 0;
        book->row_has_number = false;
    } else if (text_equal(name, "c")) {
        long column = 0;
        for (const char *at = xml_attribute(xml, "r");
             isupper((unsigned char)*at) && column <= MOST_COLUMNS; at++)
            column = column * 26 + *at - 'A' + 1;
        book->cell_column = column ? column : book->cell_column + 1;
        if (book->cell_column > MOST_COLUMNS || book->cell_column <= book->column || !book->row)
            xml_fail(xml, "the workbook is damaged: row %ld has a cell out of place", book->row);
        size_t style = (size_t)number_attribute(xml, "s");
        book->look = style < book->looks.n ? book->looks.at[style] : SHOWS_NUMBER;
        snprintf(book->type, sizeof book->type, "%s", xml_attribute(xml, "t"));
        book->text.n = 0;
        book->has_formula = false;
    }
}

/* A time is written as the cell shows it, so a clock begins again after a day. */
static void put_time(const workbook_t *book, double days)
{
    int64_t seconds = portable_round(days * DAY);
    char text[32];
    if (book->look == SHOWS_HOURS || days < 1 || (book->look == SHOWS_CLOCK && days < 10000)) {
        int second = (int)(book->look == SHOWS_CLOCK ? seconds % DAY : seconds % INT32_MAX);
        snprintf(text, sizeof text, "%02d:%02d:%02d", second / HOUR, second / MINUTE % 60,
                 second % MINUTE);
    } else {
        int64_t epoch = SERIAL_OF_1970 - (book->from_1904 ? DAYS_TO_1904 : 0);
        snprintf(text, sizeof text, "%.19s",
                 calendar_format(&(zone_t){}, seconds - epoch * DAY).text);
        text[strlen("2024-06-01")] = seconds % DAY || book->look == SHOWS_CLOCK ? ' ' : '\0';
    }
    converted_text(book->rows, text);
}

static void put_cell(workbook_t *book, xml_t *xml)
{
    const char *text = take_text(book);
    double number = 0;
    bool is_number = text_to_number(text, &number);
    if (text_equal(book->type, "s") && *text) {
        if (!is_number || number < 0 || number >= (double)book->strings.n) {
            xml_fail(xml, "the workbook is damaged: row %ld has a text that it lacks", book->row);
            return;
        }
        text = book->strings.at[(size_t)number];
    }
    if (!*text && book->has_formula && !text_equal(book->type, "str"))
        text = "a formula without a saved value";
    if (!*text)
        return;
    converted_skip(book->rows, (size_t)MAX(0, book->cell_column - book->column - 1));
    book->column = book->cell_column;
    book->rows_with_numbers += !book->row_has_number && isdigit((unsigned char)*text);
    book->row_has_number |= isdigit((unsigned char)*text);
    if (text_equal(book->type, "b"))
        converted_text(book->rows, number != 0 ? "TRUE" : "FALSE");
    else if (!is_number || (*book->type && !text_equal(book->type, "n")))
        converted_text(book->rows, text);
    else if (book->look != SHOWS_NUMBER && number >= 0 && number < 1e6)
        put_time(book, number);
    else
        converted_number(book->rows, number);
    if (!converted_ok(book->rows))
        xml_stop(xml);
}

static void close_in_sheet(xml_t *xml, const char *name, char *text, void *context)
{
    workbook_t *book = context;
    if (text_equal(name, "v") || text_equal(name, "t"))
        add_run(book, xml, text);
    else if (text_equal(name, "f"))
        book->has_formula = true;
    else if (text_equal(name, "c"))
        put_cell(book, xml);
}

static bool read_sheet(workbook_t *book, const sheet_t *sheet, converted_t *rows)
{
    book->row = book->rows_with_numbers = 0;
    if (!sheet->file)
        return err_add(book->zip->err, "%s is damaged: it lacks the sheet '%s'", book->zip->path,
                       sheet->name);
    book->rows = rows;
    bool ok = read_part(book, sheet->file, (xml_calls_t){open_in_sheet, close_in_sheet});
    book->rows = nullptr;
    return ok;
}

static const sheet_t *named_sheet(const workbook_t *book, const char *name)
{
    vec_each (sheet, &book->sheets)
        if (strcasecmp(sheet->name, name) == 0)
            return sheet;
    char *end = nullptr;
    long number = strtol(name, &end, 10);
    if (!*end && number >= 1 && (size_t)number <= book->sheets.n)
        return &book->sheets.at[number - 1];
    err_add(book->zip->err, "%s has no sheet '%s'; %s", book->zip->path, name,
            text_hint_from(name, book->sheets.at, book->sheets.n, name));
    return nullptr;
}

/* The only one that holds a table, or else the one with the most numbers. */
static const sheet_t *read_only_sheet(workbook_t *book, converted_t *rows)
{
    const sheet_t *best = nullptr;
    long most = 0;
    vec_each (sheet, &book->sheets) {
        if (sheet->is_hidden && (best || sheet != vec_last(&book->sheets)))
            continue;
        converted_t own = converted_new(rows->scratch.path, rows->scratch.err);
        own.hides_mark = rows->hides_mark;
        bool is_tried = sheet - book->sheets.at < MOST_SHEETS_TRIED;
        bool ok = !is_tried || read_sheet(book, sheet, &own);
        if (ok && (!is_tried || MIN(most, book->rows_with_numbers) >= TABLE_ROWS))
            ok = err_add(
                book->zip->err, "%s has several sheets; choose one with 'sheet' (--sheet), and %s",
                book->zip->path, text_hint_from("", book->sheets.at, book->sheets.n, name));
        bool is_better = ok && (!best || book->rows_with_numbers > most);
        converted_finish(is_better ? rows : &own, false);
        if (!ok)
            return nullptr;
        if (is_better) {
            *rows = own;
            best = sheet;
            most = book->rows_with_numbers;
        }
    }
    return best;
}

const char *workbook_convert(zip_t *zip, const char *name, converted_t *rows)
{
    workbook_t book = {zip};
    bool ok =
        read_part(&book, WORKBOOK_FILE, (xml_calls_t){open_in_book}) &&
        (book.sheets.n || err_add(zip->err, "%s is a workbook without sheets", zip->path)) &&
        read_part(&book, "xl/_rels/workbook.xml.rels", (xml_calls_t){open_in_relations}) &&
        (!book.styles_file || read_part(&book, book.styles_file, (xml_calls_t){open_in_styles})) &&
        (!book.strings_file ||
         read_part(&book, book.strings_file, (xml_calls_t){.close = close_in_strings}));
    const sheet_t *sheet = !ok    ? nullptr
                           : name ? named_sheet(&book, name)
                                  : read_only_sheet(&book, rows);
    name = sheet && (!name || read_sheet(&book, sheet, rows)) ? sheet->name : nullptr;
    vec_free(&book.sheets);
    vec_free(&book.looks);
    vec_free(&book.format_looks);
    vec_free(&book.strings);
    vec_free(&book.text);
    return name;
}

#include "common/input/table/table.h"

#include <limits.h>
#include <strings.h>

#include "common/model/bounds.h"

enum { SAMPLE_LINES = 200, SAMPLE_BYTES = 16 << 10, SAMPLE_LEAST_LINES = 12 };

/* Where two fit as well the earlier wins, since commas also occur in numbers and prose. */
static const char separators[] = "\t;|,";

/* How well one separator fits: by the longest stretch of lines that have it, and the longest in
 * which they have it equally often. The header lengthens both only for the true one. */
typedef struct {
    size_t in_line, in_last_line;
    int present, even, most_present, most_even;
} fit_t;

static void end_sample_line(fit_t *fit)
{
    fit->present = fit->in_line ? fit->present + 1 : 0;
    fit->even = !fit->in_line ? 0 : fit->in_line == fit->in_last_line ? fit->even + 1 : 1;
    fit->most_present = MAX(fit->most_present, fit->present);
    fit->most_even = MAX(fit->most_even, fit->even);
    fit->in_last_line = fit->in_line;
    fit->in_line = 0;
}

static void sample_line(const char *line, size_t length, fit_t *fits)
{
    bool quoted = false;
    for (size_t i = 0; i < length; i++) {
        char letter = line[i];
        quoted ^= letter == '"';
        bool padding = letter == '\t' && i && (line[i - 1] == ',' || line[i - 1] == ';');
        for (size_t k = 0; k < strlen(separators); k++)
            fits[k].in_line += letter == separators[k] && !quoted && !padding;
    }
    for (size_t k = 0; k < strlen(separators); k++)
        end_sample_line(&fits[k]);
}

static char detect_separator(const char *text)
{
    fit_t fits[sizeof separators - 1] = {};
    const char *line = text;
    for (int lines = 0; *line && lines < SAMPLE_LINES; line += strspn(line, "\r\n")) {
        size_t length = strcspn(line, "\r\n");
        if (*line != '#' || line[1] != ' ') {
            sample_line(line, length, fits);
            lines++;
        }
        line += length;
        if (line - text > SAMPLE_BYTES && lines >= SAMPLE_LEAST_LINES)
            break;
    }
    char best = ',';
    int best_score = 0;
    for (size_t k = 0; k < COUNT(fits); k++) {
        if (fits[k].most_present + fits[k].most_even > best_score) {
            best_score = fits[k].most_present + fits[k].most_even;
            best = separators[k];
        }
    }
    return best;
}

/* Excel's own way to name the separator is a first line such as sep=; */
static char stated_separator(const char *text)
{
    text += *text == '"';
    if (strncasecmp(text, "sep=", 4) != 0 || !text[4] || !strchr(separators, text[4]))
        return '\0';
    return text[4];
}

char table_separator(const char *text)
{
    char stated = stated_separator(text);
    if (stated)
        return stated;
    return detect_separator(text);
}

bool table_open(table_t *table, FILE *file, const char *path, const char *encoding, char separator,
                err_t *err)
{
    *table = (table_t){.separator = separator, .place = {path, 0}, .next_line = 1};
    if (!source_open(&table->source, file, path, encoding, err))
        return false;
    source_read(&table->source, &table->text);
    if (!table->separator)
        table->separator = table_separator((const char *)table->text.at);
    return !table_failed(table);
}

static bool fail(table_t *table, const char *cause)
{
    table->source.failed = true;
    return err_at(table->source.err, table->place, "%s", cause);
}

/* How far the search for a row's end has come. */
typedef struct {
    size_t length;
    bool in_quotes;
    size_t closed_at; /* just after the last closing quote */
    int inner_lines;
} scan_t;

/* A quote opens a cell only at its beginning, so 5" of rain is plain text. */
static bool opens_quotes(const table_t *table, const char *row, const scan_t *scan)
{
    size_t at = scan->length;
    if (at && at == scan->closed_at)
        return true; /* the second of a doubled one */
    while (at && row[at - 1] != table->separator && (row[at - 1] == ' ' || row[at - 1] == '\t'))
        at--;
    return at == 0 || row[at - 1] == table->separator;
}

/* Whether the row's end is in the text read so far. */
static bool scan_row(table_t *table, const char *row, scan_t *scan)
{
    for (;; scan->length++) {
        scan->length += strcspn(row + scan->length, "\r\n\"");
        const char *stop = row + scan->length;
        if (!*stop || (*stop == '\r' && !stop[1]))
            return false;
        if (*stop == '"') {
            table->quoted = true;
            if (scan->in_quotes)
                scan->closed_at = scan->length + 1;
            scan->in_quotes = !scan->in_quotes && opens_quotes(table, row, scan);
        } else if (!scan->in_quotes || *row == '#') {
            return true;
        } else {
            scan->inner_lines += *stop == '\n' || stop[1] != '\n';
        }
    }
}

static bool read_more(table_t *table)
{
    bytes_t *text = &table->text;
    if (table->next) {
        vec_remove(text, 0, table->next);
        table->next = 0;
    }
    return source_read(&table->source, text);
}

static bool read_row(table_t *table)
{
    scan_t scan = {};
    table->place.line = table->next_line;
    table->quoted = false;
    table->cells.n = 0;
    table->rest = nullptr;
    bool ended = false;
    while (!ended && !scan_row(table, (char *)table->text.at + table->next, &scan)) {
        if (scan.length > LIMIT_LINE_BYTES)
            return fail(table, scan.in_quotes ? "a quote is never closed"
                                              : "the row is longer than 16 MiB");
        ended = !read_more(table);
    }
    char *row = (char *)table->text.at + table->next;
    if (table_failed(table) || !*row)
        return false;
    if (ended && scan.in_quotes && *row != '#')
        return fail(table, "a quote is never closed");
    if (table->next_line >= INT_MAX - scan.inner_lines - 1)
        return fail(table, "the file has too many lines");
    char *end = row + scan.length;
    table->next += scan.length + (*end != '\0') + (*end == '\r' && end[1] == '\n');
    table->next_line += 1 + scan.inner_lines;
    *end = '\0';
    table->rest = row;
    if (table->format) {
        table->place.line = (int)strtol(row, &table->rest, 10);
        table->rest += *table->rest != '\0';
    }
    return true;
}

static bool is_blank(const table_t *table)
{
    const char *letter = table->rest;
    while (*letter == table->separator || *letter == ' ' || *letter == '\t' || *letter == '"')
        letter++;
    return !*letter;
}

bool table_next(table_t *table)
{
    for (table->after_blank = false; read_row(table); table->after_blank = true)
        if (!is_blank(table) && !(table->place.line == 1 && stated_separator(table->rest)))
            return true;
    return false;
}

bool table_take_row(table_t *table, const char *row, char separator)
{
    table->text.n = table->cells.n = 0;
    bytes_append(&table->text, row, strlen(row) + 1);
    table->separator = separator;
    table->quoted = false;
    table->rest = (char *)table->text.at;
    scan_t scan = {};
    scan_row(table, table->rest, &scan);
    if (is_blank(table) || stated_separator(row))
        table->rest = nullptr;
    return !scan.in_quotes;
}

/* Spaces, tabs, no-break spaces, and the byte-order marks that joining files leaves. */
static char *trim(char *cell, char *end)
{
    for (;;) {
        if (end > cell && (end[-1] == ' ' || end[-1] == '\t'))
            end--;
        else if (end - cell >= 2 && end[-1] == '\xa0' && end[-2] == '\xc2')
            end -= 2;
        else
            break;
    }
    *end = '\0';
    for (;;) {
        if (*cell == ' ' || *cell == '\t')
            cell++;
        else if (cell[0] == '\xc2' && cell[1] == '\xa0')
            cell += 2;
        else if (cell[0] == '\xef' && cell[1] == '\xbb' && cell[2] == '\xbf')
            cell += 3;
        else
            return cell;
    }
}

/* Takes the quotes off the cell at `cell`, in place. Returns where it ended, and sets `*end` to
 * where it ends now. */
static char *unquote(char *cell, char separator, char **end)
{
    char *from = cell;
    while (*from != separator && (*from == ' ' || *from == '\t'))
        from++;
    /* Exports write ="007" so that a spreadsheet shows the zeros. */
    size_t length = *from == '=' && from[1] == '"' ? 2 + strcspn(from + 2, "\"\t,;|") : 0;
    from += length && from[length] == '"' && (!from[length + 1] || from[length + 1] == separator);
    bool inside = *from == '"';
    *end = cell;
    for (from += inside; *from && (inside || *from != separator); from++) {
        if (inside && *from == '"' && from[1] != '"') {
            inside = false;
        } else {
            from += inside && *from == '"';
            *(*end)++ = *from;
        }
    }
    return from;
}

size_t table_split(table_t *table, size_t count)
{
    char separator = table->separator;
    char *cell = table->rest;
    while (cell && table->cells.n < MIN(count, LIMIT_COLUMNS)) {
        char *stop = cell;
        char *end = nullptr;
        if (table->quoted) {
            stop = unquote(cell, separator, &end);
        } else {
            while (*stop != separator && *stop)
                stop++;
            end = stop;
        }
        char *after = *stop ? stop + 1 : nullptr;
        vec_push(&table->cells, trim(cell, end));
        cell = after;
    }
    table->rest = cell;
    if (cell && table->cells.n == LIMIT_COLUMNS && !table_failed(table))
        fail(table, "the row has more than 2,000,000 cells");
    return table->cells.n;
}

size_t table_filled_width(table_t *table)
{
    size_t width = table_width(table);
    while (width && !*table->cells.at[width - 1])
        width--;
    return width;
}

void table_rewind(table_t *table)
{
    source_rewind(&table->source);
    table->text.n = table->next = 0;
    table->text.at[0] = '\0';
    table->next_line = 1;
}

void table_close(table_t *table)
{
    source_close(&table->source);
    vec_free(&table->text);
    vec_free(&table->cells);
}

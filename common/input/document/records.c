#include "common/input/document/records.h"

#include <ctype.h>
#include <strings.h>

#include "common/base/log.h"
#include "common/base/map.h"
#include "common/base/text.h"
#include "common/input/container/container.h"
#include "common/input/table/number.h"

enum { HEADER_WITHIN_ROWS = 100 };

/* Their cells are never numbers, whatever they look like. */
static const char *const label_keys[] = {"name", "participant", "area", "type",
                                         "tags", "prefers",     nullptr};

/* Columns for people. Any other that is not a key is an error, since it may be a misspelt one. */
static const char *const remark_keys[] = {"comment", "comments", "description", "note",
                                          "notes",   "remark",   "remarks",     nullptr};

typedef struct {
    const char *key;
    bool label, remark;
    number_votes_t votes;
} heading_t;

typedef struct {
    table_t table;
    arena_t *arena;
    err_t *err;
    const char *key;
    VEC(heading_t) headings;
    int header_line, last_line; /* of the table proper */
    number_votes_t votes;
} records_t;

/* A name may begin with #, but not with "# ". */
static bool is_comment(table_t *table)
{
    const char *first = table_cell(table, 0);
    return text_after(first, "```") || (*first == '#' && (first[1] == ' ' || first[1] == '#' ||
                                                          table_filled_width(table) == 1));
}

static bool has_cell(table_t *table, const char *key)
{
    for (size_t i = 0; i < table_width(table); i++)
        if (strcasecmp(table_cell(table, i), key) == 0)
            return true;
    return false;
}

/* The widest row near the top that has the key: a title may read "Name, Town" too. */
static bool find_header(records_t *records)
{
    table_t *table = &records->table;
    size_t widest = 0;
    int first_line = 0;
    for (int rows = 0; rows < HEADER_WITHIN_ROWS && table_next(table); rows++) {
        if (is_comment(table))
            continue;
        first_line = first_line ? first_line : table->place.line;
        if (has_cell(table, records->key) && table_filled_width(table) > widest) {
            widest = table_filled_width(table);
            records->header_line = table->place.line;
        }
    }
    if (table_failed(table))
        return false;
    if (!widest)
        return err_at(records->err, (place_t){table->place.file, first_line},
                      "%s a header with the column '%s'",
                      first_line ? "the table needs" : "the file is empty; it needs", records->key);
    return true;
}

static void go_to_header(records_t *records)
{
    table_rewind(&records->table);
    while (table_next(&records->table) && records->table.place.line < records->header_line)
        continue;
}

static bool read_header(records_t *records)
{
    table_t *table = &records->table;
    map_t seen = {};
    bool ok = true;
    go_to_header(records);
    for (uint32_t i = 0; ok && i < table_filled_width(table); i++) {
        char *key = arena_text(records->arena, table_cell(table, i));
        for (char *letter = key; *letter; letter++)
            *letter = (char)(*letter == ' ' ? '_' : tolower((unsigned char)*letter));
        if (*key && map_get(&seen, key) != NONE)
            ok = err_at(records->err, table->place, "the column '%s' is given twice", key);
        map_put(&seen, key, i);
        bool remark = text_find(key, remark_keys) >= 0;
        vec_push(&records->headings,
                 (heading_t){key, remark || text_find(key, label_keys) >= 0, remark});
    }
    map_free(&seen);
    return ok;
}

/* Whether a row, if no record follows it, is a legend or a sum rather than a record. */
static bool may_be_note(const records_t *records, table_t *table, bool set_apart)
{
    static const char *const sums[] = {"total", "totals", "sum", "summe", "gesamt"};
    const char *first = table_cell(table, 0);
    for (size_t i = 0; i < COUNT(sums); i++)
        if (strcasecmp(first, sums[i]) == 0)
            return true;
    size_t filled = table_filled_width(table);
    bool prose = strstr(first, ": ") || strstr(first, " = ") || strstr(first, "\u00a9") ||
                 (*first && first[strlen(first) - 1] == ':');
    return prose || (set_apart && filled == 1 && records->headings.n > 1 &&
                     (table_width(table) == 1 || strchr(first, ' ')));
}

/* Finds the table's end and its decimal mark, and refuses too many rows before any is kept. */
static bool survey(records_t *records, size_t most)
{
    table_t *table = &records->table;
    bool set_apart = false;
    int first_note = 0;
    for (size_t rows = 0; table_next(table);) {
        set_apart |= table->after_blank;
        if (is_comment(table))
            continue;
        if (may_be_note(records, table, set_apart)) {
            first_note = first_note ? first_note : table->place.line;
            continue;
        }
        if (++rows > most)
            return err_at(records->err, table->place, "the table has more than %zu rows", most);
        set_apart = false;
        first_note = 0;
        records->last_line = table->place.line;
        for (size_t i = 0; i < records->headings.n; i++) {
            heading_t *heading = &records->headings.at[i];
            if (!heading->label && i < table_width(table))
                number_vote(&heading->votes, table_cell(table, i));
        }
    }
    vec_each (heading, &records->headings) {
        records->votes.points += heading->votes.points;
        records->votes.commas += heading->votes.commas;
    }
    if (first_note)
        log_warning("%s:%d: taken as a note below the table, and left out", table->place.file,
                    first_note);
    return !table_failed(table);
}

static decimal_mark_t unanimous(const number_votes_t *votes)
{
    return votes->points && votes->commas ? DECIMAL_UNKNOWN : number_mark(votes);
}

/* The cell's text, with a number in its plain form. nullptr if it is a number in two ways. */
static const char *plain_text(records_t *records, const heading_t *heading, const char *cell)
{
    if (heading->label || !number_is_one(cell))
        return arena_text(records->arena, cell);
    decimal_mark_t mark = unanimous(&heading->votes);
    if (mark == DECIMAL_UNKNOWN)
        mark = unanimous(&records->votes);
    double value = 0;
    double as_written = 0;
    if (!number_parse_cell(cell, mark, records->table.separator, &value)) {
        err_at(records->err, records->table.place,
               "%s: '%s' may have a decimal mark or a separator of thousands; write it with a "
               "fourth decimal, or without the separator",
               heading->key, cell);
        return nullptr;
    }
    if (text_to_number(cell, &as_written) && as_written == value)
        return arena_text(records->arena, cell);
    char plain[32];
    snprintf(plain, sizeof plain, "%.15g", value);
    return arena_text(records->arena, plain);
}

static bool read_record(records_t *records, node_t *list)
{
    table_t *table = &records->table;
    size_t width = table_filled_width(table);
    if (width > records->headings.n)
        return err_at(records->err, table->place,
                      "the row has %zu cells, but the header only %zu%s", width,
                      records->headings.n,
                      table->separator == ',' ? "; a cell with a comma in it needs quotes" : "");
    node_t *map = node_new(records->arena, NODE_MAP, table->place);
    for (size_t i = 0; i < width; i++) {
        const heading_t *heading = &records->headings.at[i];
        const char *cell = table_cell(table, i);
        bool row_number = i == 0 && !*heading->key; /* as pandas writes it */
        if (!*cell || row_number || heading->remark)
            continue;
        if (!*heading->key)
            return err_at(records->err, table->place, "'%s' is in column %zu, which has no name",
                          cell, i + 1);
        const char *text = plain_text(records, heading, cell);
        if (!text)
            return false;
        node_append_text(records->arena, map, heading->key, text);
        map->last->tabular = true;
    }
    node_append(list, map);
    return true;
}

static bool read_records(records_t *records, node_t *list)
{
    table_t *table = &records->table;
    bool ok = true;
    go_to_header(records);
    while (table_next(table) && table->place.line <= records->last_line)
        if (!is_comment(table))
            ok &= read_record(records, list);
    return ok && !table_failed(table);
}

node_t *records_read(arena_t *arena, const char *path, const char *key, size_t most, err_t *err)
{
    path = arena_text(arena, path);
    records_t records = {.arena = arena, .err = err, .key = key};
    node_t *list = node_new(arena, NODE_LIST, (place_t){path, 0});
    bool ok = container_open(&records.table, path, &(container_keys_t){}, err) &&
              find_header(&records) && read_header(&records) && survey(&records, most) &&
              read_records(&records, list);
    table_close(&records.table);
    vec_free(&records.headings);
    return ok ? list : nullptr;
}

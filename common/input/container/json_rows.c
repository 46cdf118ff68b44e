/* JSON, and JSON with a document on each line. Wherever it has times, it has rows:
 *
 *   records         [{"time": T, "load": 1}, ...]
 *   pairs           [[T, 1], ...]
 *   parallel lists  {"time": [T, ...], "load": [1, ...]}
 *   a map of times  {T: 1, ...}
 *
 * A row also has the keys that lead to it, and the labels of the objects around it. Jansson keeps
 * no lines, so a row's place is its number. */

#include "common/base/json.h"
#include "common/base/map.h"
#include "common/base/text.h"
#include "common/input/container/formats.h"
#include "common/input/legend/words.h"
#include "common/input/time/datetime.h"
#include "common/model/bounds.h"

enum { MOST_DEPTH = 16, MOST_KEY_BYTES = 200 };

typedef struct {
    uint32_t column;
    const json_t *value;
} json_cell_t;

/* A value of an object around the rows. */
typedef struct {
    const char *key;
    const json_t *value;
    bool is_date; /* it counts only for rows that have none of their own */
} surrounding_t;

typedef struct {
    converted_t *rows;
    bool is_writing; /* the first pass only finds the columns */
    bool failed;
    texts_t headings;
    map_t columns;
    VEC(const json_t *) cells; /* of the row in hand, by column */
    VEC(surrounding_t) around;
    int row_count;
    arena_t arena;
} walker_t;

typedef struct {
    char text[MOST_KEY_BYTES];
} key_path_t;

static key_path_t join_keys(const char *outer, const char *key)
{
    key_path_t path;
    snprintf(path.text, sizeof path.text, "%.99s%s%.99s", outer, *outer && *key ? "." : "", key);
    return path;
}

static bool is_scalar(const json_t *value)
{
    return !json_is_object(value) && !json_is_array(value);
}

typedef enum { HAS_NO_TIME, HAS_CLOCK, HAS_DATE } time_found_t;

static time_found_t time_in_text(const char *text)
{
    datetime_t from, to;
    if (datetime_parse(text, (datetime_style_t){0}, &from, &to))
        return from.has_date ? HAS_DATE : HAS_CLOCK;
    return datetime_parse(text, (datetime_style_t){NUMERAL_UNIX}, &from, &to) ? HAS_DATE
                                                                              : HAS_NO_TIME;
}

/* A number is a time only if its key says so, or if it has none. */
static time_found_t time_in(const char *key, const json_t *value)
{
    if (words_have(key, WORDS_EDITED))
        return HAS_NO_TIME;
    char number[32];
    snprintf(number, sizeof number, "%.0f", json_number_value(value));
    const char *text = json_is_string(value) ? json_string_value(value) : number;
    if (text[strspn(text, "0123456789")])
        return time_in_text(text);
    if (words_are(key, WORDS_DAY) && strlen(text) <= 2)
        return HAS_DATE;
    if (words_are(key, WORDS_HOUR) || words_are(key, WORDS_PERIOD))
        return json_is_string(value) || json_is_number(value) ? HAS_CLOCK : HAS_NO_TIME;
    bool is_named = strlen(key) < 2 || text_equal(key, "index") || words_have(key, WORDS_TIME) ||
                    words_have(key, WORDS_START);
    return is_named ? time_in_text(text) : HAS_NO_TIME;
}

static void set_cell(walker_t *walker, const char *heading, const json_t *value)
{
    uint32_t column = map_get(&walker->columns, heading);
    if (column == NONE) {
        column = (uint32_t)walker->headings.n;
        vec_push(&walker->headings, arena_text(&walker->arena, heading));
        map_put(&walker->columns, walker->headings.at[column], column);
    }
    if (walker->is_writing)
        walker->cells.at[column] = value;
}

/* The scalars of `value`, also in the objects within it. */
static void set_cells(walker_t *walker, const char *path, json_t *value, int depth)
{
    const char *key = NULL;
    json_t *inner = NULL;
    if (is_scalar(value))
        set_cell(walker, *path ? path : "value", value);
    else if (depth < MOST_DEPTH)
        json_object_foreach (value, key, inner)
            set_cells(walker, join_keys(path, key).text, inner, depth + 1);
}

static void begin_row(walker_t *walker, bool has_date)
{
    vec_each (outer, &walker->around)
        if (!outer->is_date || !has_date)
            set_cell(walker, outer->key, outer->value);
}

static void put_value(converted_t *rows, const json_t *value)
{
    char whole[24];
    snprintf(whole, sizeof whole, "%lld", (long long)json_integer_value(value));
    if (json_is_real(value))
        converted_number(rows, json_real_value(value));
    else
        converted_text(rows, json_is_string(value)    ? json_string_value(value)
                             : json_is_integer(value) ? whole
                             : json_is_boolean(value) ? (json_is_true(value) ? "true" : "false")
                             : value                  ? "null"
                                                      : "");
}

static void end_row(walker_t *walker, const char *path)
{
    walker->row_count++;
    if (!walker->is_writing)
        return;
    converted_row(walker->rows, walker->row_count);
    converted_text(walker->rows, *path ? path : "list");
    vec_each (cell, &walker->cells) {
        put_value(walker->rows, *cell);
        *cell = NULL;
    }
    walker->failed |= !converted_ok(walker->rows);
}

static time_found_t time_in_record(json_t *record, int depth)
{
    const char *key = NULL;
    json_t *value = NULL;
    time_found_t best = HAS_NO_TIME;
    json_object_foreach (record, key, value) {
        time_found_t found = is_scalar(value) ? time_in(key, value)
                             : depth < 2      ? time_in_record(value, depth + 1)
                                              : HAS_NO_TIME;
        best = MAX(best, found);
    }
    return best;
}

/* pandas gives the names beside the list, as "columns". */
static void set_positions(walker_t *walker, json_t *list, const json_t *names)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        char heading[32];
        snprintf(heading, sizeof heading, i > 1 ? "value %zu" : i ? "value" : "time", i);
        const char *name = json_string_value(json_array_get(names, i));
        set_cells(walker, name ? name : heading, json_array_get(list, i), MOST_DEPTH);
    }
}

static bool take_time_map(walker_t *walker, json_t *map, const char *path)
{
    const char *key = json_object_iter_key(json_object_iter(map));
    time_found_t found = key ? time_in_text(key) : HAS_NO_TIME;
    json_t *value = NULL;
    if (!found || json_is_array(json_object_get(map, key)))
        return false;
    json_object_foreach (map, key, value) {
        if (walker->failed)
            break;
        json_t *time = json_text(key);
        begin_row(walker, found == HAS_DATE);
        set_cell(walker, "time", time);
        set_cells(walker, "", value, 0);
        end_row(walker, path);
        json_decref(time);
    }
    return true;
}

typedef struct {
    key_path_t heading;
    json_t *list;
} parallel_t;

typedef VEC(parallel_t) parallels_t;

/* Lists within an object, or within a list of objects that have a name, belong to the times too. */
static void find_lists(parallels_t *lists, const char *path, json_t *value, int depth)
{
    const char *key = NULL;
    json_t *inner = NULL, *first = json_array_get(value, 0);
    size_t i = 0;
    if (first && !json_is_object(first) && !text_equal(path, "columns"))
        vec_push(lists, (parallel_t){join_keys("", path), value});
    if (depth == 3)
        return;
    json_object_foreach (value, key, inner) {
        const char *name = depth ? json_text_at(value, "name") : NULL;
        find_lists(lists, name ? name : join_keys(path, key).text, inner, depth + 1);
    }
    if (json_is_object(first))
        json_array_foreach (value, i, inner)
            find_lists(lists, path, inner, depth + 1);
}

static bool take_parallel_lists(walker_t *walker, json_t *object, const char *path)
{
    const char *key = NULL;
    json_t *value = NULL, *times = NULL;
    time_found_t found = HAS_NO_TIME;
    json_object_foreach (object, key, value) {
        const json_t *first = json_array_get(value, 0);
        time_found_t own = first && is_scalar(first) ? time_in(key, first) : HAS_NO_TIME;
        times = own > found ? value : times;
        found = MAX(found, own);
    }
    parallels_t lists = {0};
    if (times)
        find_lists(&lists, "", object, 0);
    size_t count = json_array_size(times), kept = 0;
    vec_each (list, &lists)
        if (json_array_size(list->list) == count)
            lists.at[kept++] = *list;
    vec_each (list, &lists)
        if (kept > 1 && json_is_number(json_array_get(list->list, 0)) &&
            json_array_size(list->list) != count && !walker->failed)
            walker->failed = !err_add(
                walker->rows->scratch.err, "%s: '%s' has %zu values for %zu times",
                walker->rows->scratch.path, list->heading.text, json_array_size(list->list), count);
    for (size_t row = 0; kept > 1 && row < count && !walker->failed; row++) {
        begin_row(walker, found == HAS_DATE);
        for (size_t i = 0; i < kept; i++) {
            json_t *cell = json_array_get(lists.at[i].list, row);
            if (json_is_array(cell))
                set_positions(walker, cell, json_object_get(object, "columns"));
            else
                set_cells(walker, lists.at[i].heading.text, cell, MOST_DEPTH);
        }
        end_row(walker, path);
    }
    vec_free(&lists);
    return kept > 1;
}

static void put_note(walker_t *walker, const char *key, const json_t *value)
{
    if (walker->is_writing || !json_is_string(value))
        return;
    char *note = text_format("# %s: %s", key, json_string_value(value));
    converted_row(walker->rows, 0);
    converted_text(walker->rows, note);
    free(note);
}

/* Any text of an item in a list tells it from the others. Elsewhere only units and ids do. */
static void look_around(walker_t *walker, json_t *object, bool is_item, int depth)
{
    const char *key = NULL, *column = NULL;
    json_t *value = NULL, *unit = NULL;
    json_object_foreach (object, key, value) {
        if (!is_item && depth <= 1 && words_have(key, WORDS_ZONE))
            put_note(walker, key, value);
        if (!is_item && depth <= 1 && words_have(key, WORDS_UNIT))
            json_object_foreach (value, column, unit)
                put_note(walker, column, unit);
        if (!is_scalar(value) || json_is_null(value) || walker->around.n >= (size_t)2 * MOST_DEPTH)
            continue;
        bool is_date = time_in(key, value) == HAS_DATE || words_are(key, WORDS_YEAR) ||
                       words_are(key, WORDS_MONTH);
        bool is_label = words_have(key, WORDS_UNIT) || words_have(key, WORDS_ID);
        if (json_is_string(value) ? is_item || is_label || is_date
                                  : is_date || (json_is_integer(value) && words_are(key, WORDS_ID)))
            vec_push(&walker->around, (surrounding_t){key, value, is_date});
    }
}

static void walk_list(walker_t *walker, json_t *list, const char *path, const json_t *names,
                      int depth);

static void walk_object(walker_t *walker, json_t *object, const char *path, bool is_item, int depth)
{
    if (take_time_map(walker, object, path))
        return;
    const char *key = NULL;
    json_t *value = NULL;
    bool has_parts = false;
    json_object_foreach (object, key, value)
        has_parts |= !is_scalar(value);
    size_t outer = walker->around.n;
    if (has_parts)
        look_around(walker, object, is_item, depth);
    if (has_parts && !take_parallel_lists(walker, object, path) && depth < MOST_DEPTH) {
        json_object_foreach (object, key, value) {
            if (json_is_object(value))
                walk_object(walker, value, join_keys(path, key).text, false, depth + 1);
            else if (json_is_array(value))
                walk_list(walker, value, join_keys(path, key).text,
                          json_object_get(object, "columns"), depth + 1);
        }
    }
    walker->around.n = outer;
}

/* An item is a row unless it has rows within it. */
static void walk_list(walker_t *walker, json_t *list, const char *path, const json_t *names,
                      int depth)
{
    for (size_t i = 0; i < json_array_size(list) && !walker->failed && depth < MOST_DEPTH; i++) {
        json_t *item = json_array_get(list, i);
        int before = walker->row_count;
        if (json_is_object(item))
            walk_object(walker, item, path, true, depth + 1);
        else
            walk_list(walker, item, path, names, depth + 1);
        const json_t *first = json_array_get(item, 0);
        time_found_t found = walker->row_count > before  ? HAS_NO_TIME
                             : first && is_scalar(first) ? time_in("", first)
                                                         : time_in_record(item, 0);
        if (!found)
            continue;
        begin_row(walker, found == HAS_DATE);
        set_positions(walker, item, names);
        set_cells(walker, "", item, 0);
        end_row(walker, path);
    }
}

/* Jansson needs some 200 bytes for a value, so they are counted first. */
static bool read_text(source_t *source, bytes_t *text)
{
    size_t values = 0;
    source_rewind(source);
    for (size_t seen = 0; source_read(source, text);) {
        for (; seen < text->n; seen++)
            values += text->at[seen] == ',' || text->at[seen] == '[' || text->at[seen] == '{';
        if (values > LIMIT_JSON_VALUES || text->n > LIMIT_YAML_BYTES)
            return err_add(source->err,
                           "%s is JSON of more than 64 MiB or 2,000,000 values; split it, or save "
                           "it as CSV",
                           source->path);
    }
    return !source->failed;
}

/* The documents that follow each other in `text`, as a list. NULL on failure. */
static json_t *parse(const char *text, size_t size, const source_t *source)
{
    json_t *documents = mem_check(json_array());
    for (size_t at = 0; (at += strspn(text + at, " \t\r\n")) < size;) {
        json_error_t error;
        json_t *document = json_loadb(text + at, size - at,
                                      JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES, &error);
        if (!document) {
            int line = MAX(error.line, 1);
            for (size_t i = 0; i < at; i++)
                line += text[i] == '\n';
            err_at(source->err, (place_t){source->path, line}, "the JSON is damaged: %s",
                   error.text);
            json_decref(documents);
            return NULL;
        }
        json_push(documents, document);
        at += (size_t)error.position;
    }
    return documents;
}

static void walk(walker_t *walker, json_t *documents)
{
    json_t *only = json_array_size(documents) == 1 ? json_array_get(documents, 0) : documents;
    walker->row_count = 0;
    if (json_is_object(only))
        walk_object(walker, only, "", false, 0);
    else
        walk_list(walker, only, "", NULL, 0);
}

bool json_rows_convert(table_t *text, converted_t *rows)
{
    bytes_t whole = {0};
    json_t *documents = read_text(&text->source, &whole)
                            ? parse((const char *)whole.at, whole.n, &text->source)
                            : NULL;
    vec_free(&whole);
    if (!documents)
        return false;
    walker_t walker = {rows};
    walk(&walker, documents);
    if (walker.row_count == 0 && !walker.failed)
        walker.failed = !err_add(rows->scratch.err,
                                 "%s is JSON without a series; that is a list of records that each "
                                 "have a time, or a list of times beside lists of values",
                                 rows->scratch.path);
    converted_header(rows, "list");
    vec_each (heading, &walker.headings) {
        converted_text(rows, *heading);
        vec_push(&walker.cells, NULL);
    }
    walker.is_writing = true;
    if (!walker.failed)
        walk(&walker, documents);
    json_decref(documents);
    vec_free(&walker.headings);
    vec_free(&walker.cells);
    vec_free(&walker.around);
    map_free(&walker.columns);
    arena_free(&walker.arena);
    return !walker.failed;
}

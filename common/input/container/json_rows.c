/* Wherever JSON has times, it has rows:
 *
 *   records         [{"time": T, "load": 1}, ...]
 *   pairs           [[T, 1], ...]
 *   parallel lists  {"time": [T, ...], "load": [1, ...]}
 *   a map of times  {T: 1, ...}
 *
 * A row also has the keys that lead to it, and the labels of the objects around it. Jansson keeps
 * no lines, so a row's place is its number. */

#include <ctype.h>

#include "common/base/json.h"
#include "common/base/map.h"
#include "common/base/text.h"
#include "common/input/container/formats.h"
#include "common/input/container/json_load.h"
#include "common/input/legend/words.h"
#include "common/input/time/datetime.h"
#include "common/model/bounds.h"

enum { MOST_DEPTH = 16, MOST_KEY_BYTES = 200, MOST_CELLS = 10 * LIMIT_JSON_VALUES };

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

static void fail(walker_t *walker, const char *cause)
{
    if (!walker->failed)
        err_add(walker->rows->scratch.err, "%s %s", walker->rows->scratch.path, cause);
    walker->failed = true;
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
    vec_each (cell, &walker->cells) {
        put_value(walker->rows, *cell);
        *cell = NULL;
    }
    char label[MOST_KEY_BYTES + 8];
    snprintf(label, sizeof label, "%s%s", *path && !isdigit((unsigned char)*path) ? "" : "list",
             path);
    converted_text(walker->rows, label);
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

/* The position of the time in a list such as [T, 1], or NONE. Grafana has it last, and pandas gives
 * the `names` beside the list. */
static uint32_t time_position(const json_t *list, const json_t *names)
{
    for (uint32_t i = 0; i < json_array_size(list); i++) {
        const json_t *value = json_array_get(list, i);
        const char *name = json_string_value(json_array_get(names, i));
        if ((name || i == 0 || json_array_size(list) == 2) && is_scalar(value) &&
            time_in(name ? name : "", value))
            return i;
    }
    return NONE;
}

static void set_positions(walker_t *walker, json_t *list, const json_t *names)
{
    uint32_t time = time_position(list, names);
    for (size_t i = 0; i < json_array_size(list); i++) {
        char heading[32];
        snprintf(heading, sizeof heading, i == time ? "time" : i > 1 ? "value %zu" : "value", i);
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

static const char *text_under(json_t *object, words_t words)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (object, key, value)
        if (json_is_string(value) &&
            (words_have(key, words) || (words == WORDS_ID && text_equal(key, "label"))))
            return json_string_value(value);
    return NULL;
}

/* An object's own list is called by the object's name and unit. */
static key_path_t heading_of(json_t *object, const char *path, const char *key)
{
    const char *name = text_under(object, WORDS_ID), *unit = text_under(object, WORDS_UNIT);
    key_path_t heading = name ? join_keys("", name) : join_keys(path, key);
    size_t length = strlen(heading.text);
    if (unit)
        snprintf(heading.text + length, sizeof heading.text - length, " (%s)", unit);
    return heading;
}

/* Lists within an object, or within a list of objects, belong to the times too. */
static void find_lists(parallels_t *lists, const char *path, json_t *value, int depth)
{
    const char *key = NULL;
    json_t *inner = NULL, *first = json_array_get(value, 0);
    size_t i = 0;
    if (first && !json_is_object(first) && !text_equal(path, "columns"))
        vec_push(lists, (parallel_t){join_keys("", path), value});
    if (depth == 3)
        return;
    json_object_foreach (value, key, inner)
        if (!is_scalar(inner))
            find_lists(lists,
                       depth && json_object_size(value) < MOST_DEPTH
                           ? heading_of(value, path, key).text
                           : join_keys(path, key).text,
                       inner, depth + 1);
    if (json_is_object(first))
        json_array_foreach (value, i, inner)
            find_lists(lists, path, inner, depth + 1);
}

/* Two lists of one name are two columns. */
static void number_twins(parallels_t *lists)
{
    map_t seen = {0};
    for (uint32_t i = 0; i < lists->n; i++) {
        char *heading = lists->at[i].heading.text;
        size_t length = MIN(strlen(heading), MOST_KEY_BYTES - 16);
        if (map_get(&seen, heading) != NONE)
            snprintf(heading + length, 16, " %u", i);
        map_put(&seen, heading, i);
    }
    map_free(&seen);
}

/* Keeps those with a value for each time. One of numbers that has not is a failure. */
static void keep_whole_lists(walker_t *walker, parallels_t *lists, size_t count)
{
    size_t kept = 0;
    char cause[MOST_KEY_BYTES + 80] = "";
    vec_each (list, lists) {
        size_t size = json_array_size(list->list);
        if (size != count && json_is_number(json_array_get(list->list, 0)))
            snprintf(cause, sizeof cause, "has %zu values in '%s' for %zu times", size,
                     list->heading.text, count);
        if (size == count)
            lists->at[kept++] = *list;
    }
    lists->n = kept;
    if (*cause && count > 2)
        fail(walker, cause);
    number_twins(lists);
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
    keep_whole_lists(walker, &lists, json_array_size(times));
    bool is_table = lists.n > 1;
    for (size_t row = 0; is_table && row < json_array_size(times) && !walker->failed; row++) {
        begin_row(walker, found == HAS_DATE);
        vec_each (list, &lists) {
            json_t *cell = json_array_get(list->list, row);
            if (json_is_array(cell))
                set_positions(walker, cell, json_object_get(object, "columns"));
            else
                set_cells(walker, list->heading.text, cell, MOST_DEPTH);
        }
        end_row(walker, path);
    }
    vec_free(&lists);
    return is_table;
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
        if (is_item && json_is_object(value) && json_object_size(value) < MOST_DEPTH &&
            depth < MOST_DEPTH)
            look_around(walker, value, false, MOST_DEPTH);
        if (!is_scalar(value) || json_is_null(value) || walker->around.n >= (size_t)2 * MOST_DEPTH)
            continue;
        bool is_date = time_in(key, value) == HAS_DATE || words_are(key, WORDS_YEAR) ||
                       words_are(key, WORDS_MONTH);
        bool is_label = words_have(key, WORDS_UNIT) || words_have(key, WORDS_ID);
        if (json_is_string(value)
                ? is_item || is_label || is_date
                : is_date || (json_is_integer(value) && words_have(key, WORDS_ID)))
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

static bool lies_in_a_date(const walker_t *walker)
{
    vec_each (outer, &walker->around)
        if (outer->is_date)
            return true;
    return false;
}

static bool has_number(json_t *object)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (object, key, value)
        if (json_is_number(value))
            return true;
    return false;
}

static time_found_t time_in_item(walker_t *walker, json_t *item, const json_t *names)
{
    uint32_t position = time_position(item, names);
    const char *name = json_string_value(json_array_get(names, position));
    time_found_t found = position != NONE
                             ? time_in(name ? name : "", json_array_get(item, position))
                             : time_in_record(item, 0);
    if (!found && json_object_get(item, "position") && lies_in_a_date(walker))
        fail(walker,
             "is JSON whose values have positions in place of times; ask for it as XML or CSV");
    /* One meter's value, among those of a time that is given around them. */
    return !found && text_under(item, WORDS_ID) && lies_in_a_date(walker) &&
                   json_object_size(item) > 1 && has_number(item)
               ? HAS_CLOCK
               : found;
}

/* An item is a row unless it has rows within it. One whose time is broken is a row too, if its
 * neighbour has a time, so that the reader tells of it. */
static void walk_list(walker_t *walker, json_t *list, const char *path, const json_t *names,
                      int depth)
{
    size_t count = json_array_size(list);
    for (size_t i = 0; i < count && !walker->failed && depth < MOST_DEPTH; i++) {
        json_t *item = json_array_get(list, i);
        int before = walker->row_count;
        char number[24] = "";
        if (count > 1)
            snprintf(number, sizeof number, "%zu", i + 1);
        if (json_is_object(item))
            walk_object(walker, item, join_keys(path, number).text, true, depth + 1);
        else if (json_is_array(item))
            walk_list(walker, item, join_keys(path, number).text, names, depth + 1);
        if (walker->row_count > before || is_scalar(item))
            continue;
        time_found_t found = time_in_item(walker, item, names);
        json_t *neighbour = json_array_get(list, i ? i - 1 : 1);
        if (!found && json_object_size(item) + 1 >= json_object_size(neighbour) &&
            json_object_size(item) && time_in_record(neighbour, 2))
            found = HAS_DATE;
        if (!found)
            continue;
        begin_row(walker, found == HAS_DATE);
        set_positions(walker, item, names);
        set_cells(walker, "", item, 0);
        end_row(walker, path);
    }
}

static void walk(walker_t *walker, json_t *tree)
{
    walker->row_count = 0;
    if (json_is_object(tree))
        walk_object(walker, tree, "", false, 0);
    else
        walk_list(walker, tree, "", NULL, 0);
}

bool json_rows_convert(table_t *text, converted_t *rows)
{
    json_t *tree = json_load_source(&text->source);
    if (!tree)
        return false;
    walker_t walker = {rows};
    walk(&walker, tree);
    if (walker.row_count == 0)
        fail(&walker,
             "is JSON without a series; that is a list of records that each have a time, or a "
             "list of times beside lists of values");
    if ((size_t)walker.row_count * walker.headings.n > MOST_CELLS)
        fail(&walker, "has records with too many different keys; give the series' name as a value");
    converted_row(rows, 0);
    vec_each (heading, &walker.headings) {
        converted_text(rows, *heading);
        vec_push(&walker.cells, NULL);
    }
    converted_text(rows, "list"); /* the last label is the first to be found needless */
    walker.is_writing = true;
    if (!walker.failed)
        walk(&walker, tree);
    json_decref(tree);
    vec_free(&walker.headings);
    vec_free(&walker.cells);
    vec_free(&walker.around);
    map_free(&walker.columns);
    arena_free(&walker.arena);
    return !walker.failed;
}

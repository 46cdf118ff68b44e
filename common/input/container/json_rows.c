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
#include "common/base/log.h"
#include "common/base/map.h"
#include "common/base/text.h"
#include "common/input/container/formats.h"
#include "common/input/container/json_lists.h"
#include "common/input/container/json_load.h"
#include "common/input/container/json_times.h"
#include "common/model/bounds.h"

enum { MOST_DEPTH = 16, MOST_FAMILIES = 16, MOST_CELLS = 10 * LIMIT_JSON_VALUES };

/* A value of an object around the rows. */
typedef struct {
    const char *key;
    const json_t *value;
    bool is_date; /* it counts only for rows that have none of their own */
} surrounding_t;

/* The lists whose records have their time under one key. */
typedef struct {
    const char *time_key;
    const char *path; /* of the first */
    size_t records;
} family_t;

typedef struct {
    converted_t *rows;
    bool is_writing; /* the first pass only finds the columns */
    bool failed;
    texts_t headings;
    map_t columns;
    VEC(const json_t *) cells; /* of the row in hand, by column */
    VEC(surrounding_t) around;
    int row_count;
    VEC(family_t) families;
    const char *time_key; /* of the only family that is read; nullptr for all */
    arena_t arena;
} walker_t;

static void fail(walker_t *walker, const char *cause)
{
    if (!walker->failed)
        err_add(walker->rows->scratch.err, "%s %s", walker->rows->scratch.path, cause);
    walker->failed = true;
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
    const char *key = nullptr;
    json_t *inner = nullptr;
    if (json_is_scalar(value))
        set_cell(walker, *path ? path : "value", value);
    else if (depth < MOST_DEPTH)
        json_object_foreach (value, key, inner)
            set_cells(walker, json_join_keys(path, key).text, inner, depth + 1);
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
        *cell = nullptr;
    }
    char label[JSON_PATH_BYTES + 8];
    snprintf(label, sizeof label, "%s%s", *path && !isdigit((unsigned char)*path) ? "" : "list",
             path);
    converted_text(walker->rows, label);
    walker->failed |= !converted_ok(walker->rows);
}

static void set_positions(walker_t *walker, json_t *list, const json_t *names)
{
    uint32_t time = json_time_position(list, names);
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
    json_time_t found = key ? json_time_in_text(key) : HAS_NO_TIME;
    json_t *value = nullptr;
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

/* Keeps those with a value for each time. One of numbers that has not is a failure. */
static void keep_whole_lists(walker_t *walker, json_lists_t *lists, size_t count)
{
    size_t kept = 0;
    char cause[JSON_PATH_BYTES + 80] = "";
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
}

static bool take_parallel_lists(walker_t *walker, json_t *object, const char *path)
{
    const char *key = nullptr;
    json_t *value = nullptr, *times = nullptr;
    json_time_t found = HAS_NO_TIME;
    json_object_foreach (object, key, value) {
        const json_t *first = json_array_get(value, 0);
        json_time_t own = first && json_is_scalar(first) ? json_time_in(key, first) : HAS_NO_TIME;
        times = own > found ? value : times;
        found = MAX(found, own);
    }
    json_lists_t lists = times ? json_lists_find(object) : (json_lists_t){};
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

/* Only the first pass writes notes. */
static void put_note(walker_t *walker, const char *key, const json_t *value)
{
    if (walker->is_writing || walker->time_key || !json_is_string(value))
        return;
    char *note = text_format("# %s: %s", key, json_string_value(value));
    converted_row(walker->rows, 0);
    converted_text(walker->rows, note);
    free(note);
}

/* Any text of an item in a list tells it from the others. Elsewhere only units and ids do. */
static void look_around(walker_t *walker, json_t *object, bool is_item, int depth)
{
    const char *key = nullptr, *column = nullptr;
    json_t *value = nullptr, *unit = nullptr;
    json_object_foreach (object, key, value) {
        if (!is_item && depth <= 1 && words_have(key, WORDS_ZONE))
            put_note(walker, key, value);
        if (!is_item && depth <= 1 && words_have(key, WORDS_UNIT))
            json_object_foreach (value, column, unit)
                put_note(walker, column, unit);
        if (is_item && json_is_object(value) && json_object_size(value) < MOST_DEPTH &&
            depth < MOST_DEPTH)
            look_around(walker, value, false, MOST_DEPTH);
        if (!json_is_scalar(value) || json_is_null(value) || words_have(key, WORDS_EDITED) ||
            walker->around.n >= (size_t)2 * MOST_DEPTH)
            continue;
        bool is_date = json_time_in(key, value) == HAS_DATE || words_are(key, WORDS_YEAR) ||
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
    const char *key = nullptr;
    json_t *value = nullptr;
    bool has_parts = false;
    json_object_foreach (object, key, value)
        has_parts |= !json_is_scalar(value);
    size_t outer = walker->around.n;
    if (has_parts)
        look_around(walker, object, is_item, depth);
    if (has_parts && !take_parallel_lists(walker, object, path) && depth < MOST_DEPTH) {
        json_object_foreach (object, key, value) {
            if (json_is_object(value))
                walk_object(walker, value, json_join_keys(path, key).text, false, depth + 1);
            else if (json_is_array(value))
                walk_list(walker, value, json_join_keys(path, key).text,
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
    const char *key = nullptr;
    json_t *value = nullptr;
    json_object_foreach (object, key, value)
        if (json_is_number(value))
            return true;
    return false;
}

static json_time_t time_in_item(walker_t *walker, json_t *item, const json_t *names)
{
    uint32_t position = json_time_position(item, names);
    const char *name = json_string_value(json_array_get(names, position));
    json_time_t found = position != NONE
                            ? json_time_in(name ? name : "", json_array_get(item, position))
                            : json_time_in_record(item, 0);
    if (!found && json_object_get(item, "position") && lies_in_a_date(walker))
        fail(walker,
             "is JSON whose values have positions in place of times; ask for it as XML or CSV");
    /* One meter's value, among those of a time that is given around them. */
    return !found && json_text_under(item, WORDS_ID) && lies_in_a_date(walker) &&
                   json_object_size(item) > 1 && has_number(item)
               ? HAS_CLOCK
               : found;
}

/* Counts a list's records for their family. False if that family is not read. */
static bool admit_list(walker_t *walker, json_t *list, const char *path)
{
    const char *key = json_time_key(json_array_get(list, 0));
    if (!key || walker->time_key)
        return !key || text_equal(key, walker->time_key);
    family_t *own = nullptr;
    vec_each (family, &walker->families)
        own = text_equal(family->time_key, key) ? family : own;
    if (own)
        own->records += json_array_size(list);
    else if (walker->families.n < MOST_FAMILIES)
        vec_push(&walker->families,
                 (family_t){key, arena_text(&walker->arena, path), json_array_size(list)});
    return true;
}

/* An item is a row unless it has rows within it. One whose time is broken is a row too, if its
 * neighbour has a time, so that the reader tells of it. */
static void walk_list(walker_t *walker, json_t *list, const char *path, const json_t *names,
                      int depth)
{
    size_t count = admit_list(walker, list, path) ? json_array_size(list) : 0;
    for (size_t i = 0; i < count && !walker->failed && depth < MOST_DEPTH; i++) {
        json_t *item = json_array_get(list, i);
        int before = walker->row_count;
        char number[24] = "";
        if (count > 1)
            snprintf(number, sizeof number, "%zu", i + 1);
        if (json_is_object(item))
            walk_object(walker, item, json_join_keys(path, number).text, true, depth + 1);
        else if (json_is_array(item))
            walk_list(walker, item, json_join_keys(path, number).text, names, depth + 1);
        if (walker->row_count > before || json_is_scalar(item))
            continue;
        json_time_t found = time_in_item(walker, item, names);
        json_t *neighbour = json_array_get(list, i ? i - 1 : 1);
        if (!found && json_object_size(item) + 1 >= json_object_size(neighbour) &&
            json_object_size(item) && json_time_in_record(neighbour, 2))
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
        walk_list(walker, tree, "", nullptr, 0);
}

/* A table has one column of times. So of a day's prices and the means of its blocks, say, the
 * longer list is read, and the columns are found anew. */
static void choose_family(walker_t *walker, json_t *tree)
{
    const family_t *best = walker->families.at;
    vec_each (family, &walker->families)
        best = family->records > best->records ? family : best;
    vec_each (family, &walker->families)
        if (family != best)
            log_warning("%s: the list '%s' is left out, as its times are under '%s' and those of "
                        "the longer '%s' under '%s'",
                        walker->rows->scratch.path, family->path, family->time_key, best->path,
                        best->time_key);
    walker->time_key = best->time_key;
    walker->headings.n = 0;
    map_free(&walker->columns);
    walk(walker, tree);
}

bool json_rows_convert(table_t *text, converted_t *rows)
{
    json_t *tree = json_load_source(&text->source);
    if (!tree)
        return false;
    walker_t walker = {rows};
    walk(&walker, tree);
    if (walker.families.n > 1 && !walker.failed)
        choose_family(&walker, tree);
    if (walker.row_count == 0)
        fail(&walker, "is JSON without a series; that is a list of records that each have a time, "
                      "or a list of times beside lists of values");
    if ((size_t)walker.row_count * walker.headings.n > MOST_CELLS)
        fail(&walker, "has records with too many different keys; give the series' name as a value");
    converted_row(rows, 0);
    vec_each (heading, &walker.headings) {
        converted_text(rows, *heading);
        vec_push(&walker.cells, nullptr);
    }
    converted_text(rows, "list"); /* the last label is the first to be found needless */
    walker.is_writing = true;
    if (!walker.failed)
        walk(&walker, tree);
    json_decref(tree);
    vec_free(&walker.headings);
    vec_free(&walker.cells);
    vec_free(&walker.around);
    vec_free(&walker.families);
    map_free(&walker.columns);
    arena_free(&walker.arena);
    return !walker.failed;
}

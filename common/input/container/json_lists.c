#include "common/input/container/json_lists.h"

#include "common/base/map.h"
#include "common/base/text.h"
#include "common/input/container/json_times.h"

enum { FEW_KEYS = 16 }; /* of an object that is one series */

json_path_t json_join_keys(const char *outer, const char *key)
{
    json_path_t path;
    snprintf(path.text, sizeof path.text, "%.99s%s%.99s", outer, *outer && *key ? "." : "", key);
    return path;
}

const char *json_text_under(json_t *object, words_t words)
{
    const char *key = nullptr;
    json_t *value = nullptr;
    json_object_foreach (object, key, value)
        if (json_is_string(value) &&
            (words_have(key, words) || (words == WORDS_ID && text_equal(key, "label"))))
            return json_string_value(value);
    return nullptr;
}

/* An object's own list is called by the object's name and unit. */
static json_path_t heading_of(json_t *object, const char *path, const char *key)
{
    const char *name = json_text_under(object, WORDS_ID),
               *unit = json_text_under(object, WORDS_UNIT);
    json_path_t heading = name ? json_join_keys("", name) : json_join_keys(path, key);
    size_t length = strlen(heading.text);
    if (unit)
        snprintf(heading.text + length, sizeof heading.text - length, " (%s)", unit);
    return heading;
}

/* Lists within an object, or within a list of objects, belong to the times too. */
static void find_lists(json_lists_t *lists, const char *path, json_t *value, int depth)
{
    const char *key = nullptr;
    json_t *inner = nullptr, *first = json_array_get(value, 0);
    size_t i = 0;
    if (first && !json_is_object(first) && !text_equal(path, "columns"))
        vec_push(lists, (json_list_t){json_join_keys("", path), value});
    if (depth == 3)
        return;
    json_object_foreach (value, key, inner)
        if (!json_is_scalar(inner))
            find_lists(lists,
                       depth && json_object_size(value) < FEW_KEYS
                           ? heading_of(value, path, key).text
                           : json_join_keys(path, key).text,
                       inner, depth + 1);
    if (json_is_object(first))
        json_array_foreach (value, i, inner)
            find_lists(lists, path, inner, depth + 1);
}

/* Two lists of one name are two columns. */
static void number_twins(json_lists_t *lists)
{
    map_t seen = {};
    for (uint32_t i = 0; i < lists->n; i++) {
        char *heading = lists->at[i].heading.text;
        size_t length = MIN(strlen(heading), JSON_PATH_BYTES - 16);
        if (map_get(&seen, heading) != NONE)
            snprintf(heading + length, 16, " %u", i);
        map_put(&seen, heading, i);
    }
    map_free(&seen);
}

json_lists_t json_lists_find(json_t *object)
{
    json_lists_t lists = {};
    find_lists(&lists, "", object, 0);
    number_twins(&lists);
    return lists;
}

/* The lists of values that stand beside a list of times in JSON, and what each is called. */
#pragma once

#include "common/base/json.h"
#include "common/input/legend/words.h"

enum { JSON_PATH_BYTES = 200 };

/* Keys with dots between them. */
typedef struct {
    char text[JSON_PATH_BYTES];
} json_path_t;

json_path_t json_join_keys(const char *outer, const char *key);

/* An object's first text whose key has one of the words, or nullptr. */
const char *json_text_under(json_t *object, words_t words);

typedef struct {
    json_path_t heading;
    json_t *list;
} json_list_t;

typedef VEC(json_list_t) json_lists_t;

/* All of an object's, each with a heading of its own. Free them with vec_free. */
json_lists_t json_lists_find(json_t *object);

#include "common/input/container/json_load.h"

#include "common/base/json.h"
#include "common/model/bounds.h"

enum { MOST_DEPTH = 3, ROW_DIGITS = 7 };

/* Jansson needs some 200 bytes for a value, so they are counted first. */
static bool read_text(source_t *source, bytes_t *text)
{
    size_t values = 0;
    source_rewind(source);
    for (size_t seen = 0; source_read(source, text);) {
        for (; seen < text->n; seen++)
            values += text->at[seen] == ',' || text->at[seen] == '[' || text->at[seen] == '{';
        if (values > LIMIT_JSON_VALUES || text->n > LIMIT_YAML_BYTES)
            return err_add(
                source->err,
                "%s is JSON of more than 64 MiB or 2,000,000 values; split it, or save it as CSV",
                source->path);
    }
    return !source->failed;
}

/* The documents that follow each other in `text`, as a list. nullptr on failure. */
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
            return nullptr;
        }
        json_push(documents, document);
        at += (size_t)error.position;
    }
    return documents;
}

static bool numbers_rows(json_t *object)
{
    const char *key = nullptr;
    json_t *value = nullptr;
    bool is_numbered = json_object_get(object, "0") != nullptr;
    json_object_foreach (object, key, value)
        is_numbered = is_numbered && strlen(key) <= ROW_DIGITS && !key[strspn(key, "0123456789")];
    return is_numbered;
}

/* Returns a new reference. */
static json_t *make_lists(json_t *tree, int depth)
{
    const char *key = nullptr;
    json_t *value = nullptr;
    if (!json_is_object(tree) || depth == MOST_DEPTH)
        return json_incref(tree);
    bool is_list = numbers_rows(tree);
    json_t *copy = mem_check(is_list ? json_array() : json_object());
    json_object_foreach (tree, key, value) {
        if (is_list)
            json_push(copy, json_incref(value));
        else
            json_put(copy, key, make_lists(value, depth + 1));
    }
    return copy;
}

json_t *json_load_source(source_t *source)
{
    bytes_t text = {};
    json_t *documents =
        read_text(source, &text) ? parse((const char *)text.at, text.n, source) : nullptr;
    vec_free(&text);
    if (json_array_size(documents) != 1)
        return documents;
    json_t *only = make_lists(json_array_get(documents, 0), 0);
    json_decref(documents);
    return only;
}

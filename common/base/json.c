#include "common/base/json.h"

#include "common/base/text.h"

/* Enough for every amount, and few enough that 0.1 is not printed as 0.10000000000000001. */
#define PRECISION JSON_REAL_PRECISION(15)

void json_put(json_t *object, const char *key, json_t *value)
{
    if (json_object_set_new(object, key, value) != 0)
        mem_exhausted();
}

void json_push(json_t *array, json_t *value)
{
    if (json_array_append_new(array, value) != 0)
        mem_exhausted();
}

json_t *json_text(const char *text)
{
    json_t *value = json_string(text);
    if (!value) {
        char *safe = mem_text(text);
        text_disarm(safe);
        value = mem_check(json_string(safe));
        free(safe);
    }
    return value;
}

json_t *json_disarmed(const char *text)
{
    char *safe = mem_text(text ? text : "");
    text_disarm(safe);
    json_t *json = json_text(safe);
    free(safe);
    return json;
}

json_t *json_amount(total_t amount, int64_t unit)
{
    return json_real((double)amount / (double)unit);
}

void json_put_ratio(json_t *object, const char *key, double numerator, double denominator)
{
    if (denominator != 0)
        json_put(object, key, json_real(numerator / denominator));
}

double json_number_at(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

const char *json_text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

char *json_finish(json_t *value)
{
    char *text = mem_check(json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY | PRECISION));
    json_decref(value);
    return text;
}

void json_print(json_t *value)
{
    /* A failed write stays on the stream, where options_run finds it. */
    if (json_dumpf(value, stdout, JSON_INDENT(2) | PRECISION) != 0 && !ferror(stdout))
        mem_exhausted();
    putchar('\n');
    json_decref(value);
}

#include "common/input/container/json_times.h"

#include "common/base/text.h"
#include "common/input/legend/words.h"
#include "common/input/time/datetime.h"

json_time_t json_time_in_text(const char *text)
{
    datetime_t from, to;
    if (datetime_parse(text, (datetime_style_t){}, &from, &to))
        return from.has_date ? HAS_DATE : HAS_CLOCK;
    return datetime_parse(text, (datetime_style_t){NUMERAL_UNIX}, &from, &to) ? HAS_DATE
                                                                              : HAS_NO_TIME;
}

json_time_t json_time_in(const char *key, const json_t *value)
{
    if (words_have(key, WORDS_EDITED))
        return HAS_NO_TIME;
    char number[32];
    snprintf(number, sizeof number, "%.0f", json_number_value(value));
    const char *text = json_is_string(value) ? json_string_value(value) : number;
    if (text[strspn(text, "0123456789")])
        return json_time_in_text(text);
    if (words_are(key, WORDS_DAY) && strlen(text) <= 2)
        return HAS_DATE;
    if (words_are(key, WORDS_HOUR) || words_are(key, WORDS_PERIOD))
        return json_is_string(value) || json_is_number(value) ? HAS_CLOCK : HAS_NO_TIME;
    bool is_named = strlen(key) < 2 || text_equal(key, "index") || words_have(key, WORDS_TIME) ||
                    words_have(key, WORDS_START);
    return is_named ? json_time_in_text(text) : HAS_NO_TIME;
}

json_time_t json_time_in_record(json_t *record, int depth)
{
    const char *key = nullptr;
    json_t *value = nullptr;
    json_time_t best = HAS_NO_TIME;
    json_object_foreach (record, key, value) {
        json_time_t found = json_is_scalar(value) ? json_time_in(key, value)
                            : depth < 2           ? json_time_in_record(value, depth + 1)
                                                  : HAS_NO_TIME;
        best = MAX(best, found);
    }
    return best;
}

static bool comes_before(const char *key, const char *other)
{
    int by_ends = COMPARE(words_have(key, WORDS_END), words_have(other, WORDS_END));
    return (by_ends ? by_ends : strcmp(key, other)) < 0;
}

const char *json_time_key(json_t *record)
{
    const char *key = nullptr, *least = nullptr;
    json_t *value = nullptr;
    json_object_foreach (record, key, value) {
        if (json_is_array(value))
            return nullptr;
        if (json_is_scalar(value) && (!least || comes_before(key, least)) &&
            json_time_in(key, value) == HAS_DATE)
            least = key;
    }
    return least;
}

uint32_t json_time_position(const json_t *list, const json_t *names)
{
    for (uint32_t i = 0; i < json_array_size(list); i++) {
        const json_t *value = json_array_get(list, i);
        const char *name = json_string_value(json_array_get(names, i));
        if ((name || i == 0 || json_array_size(list) == 2) && json_is_scalar(value) &&
            json_time_in(name ? name : "", value))
            return i;
    }
    return NONE;
}

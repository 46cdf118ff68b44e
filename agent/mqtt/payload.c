#include "agent/mqtt/payload.h"

#include <ctype.h>
#include <math.h>
#include <strings.h>

#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/table/number.h"

/* No counter and no power is beyond so many kWh or kW. */
#define LARGEST_VALUE 1e9

payload_t payload_new(const void *bytes, size_t size)
{
    const char *text = size ? bytes : "";
    size = strnlen(text, size);
    for (; size && isspace((unsigned char)*text); size--)
        text++;
    while (size && isspace((unsigned char)text[size - 1]))
        size--;
    payload_t payload = {text_format("%.*s", (int)size, text)};
    payload.json = json_loads(payload.text, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL, NULL);
    payload.is_json = payload.json != NULL;
    if (!payload.json)
        payload.json = json_text(payload.text);
    return payload;
}

void payload_free(payload_t *payload)
{
    free(payload->text);
    json_decref(payload->json);
}

/* ---- Paths ---- */

/* What follows the path's first step if that is `key`, or NULL. The key is matched and not split
 * off, so it may hold dots, as 1.8.0 does. */
static const char *after_step(const char *path, const char *key)
{
    static const char *const brackets[][2] = {{"", ""}, {"[", "]"}, {"['", "']"}, {"[\"", "\"]"}};
    for (size_t i = 0; i < COUNT(brackets); i++) {
        const char *rest = text_after(path, brackets[i][0]);
        rest = rest ? text_after(rest, key) : NULL;
        rest = rest ? text_after(rest, brackets[i][1]) : NULL;
        if (rest && strchr(".[|", *rest))
            return rest + (*rest == '.');
    }
    return NULL;
}

static json_t *follow(json_t *json, const char *path);

static json_t *follow_child(json_t *child, const char *key, const char *path)
{
    const char *rest = after_step(path, key);
    rest = rest ? rest : after_step(path, "*");
    return rest ? follow(child, rest) : NULL;
}

/* Each step uses up some of the path or goes deeper into the JSON, whose depth Jansson limits. */
static json_t *follow(json_t *json, const char *path)
{
    if (!*path || *path == '|')
        return json;
    json_t *found = NULL;
    for (void *at = json_object_iter(json); at && !found; at = json_object_iter_next(json, at))
        found = follow_child(json_object_iter_value(at), json_object_iter_key(at), path);
    for (size_t i = 0; i < json_array_size(json) && !found; i++)
        found = follow_child(json_array_get(json, i), units_format((int64_t)i, 1).text, path);
    return found;
}

/* The first of the alternatives in `paths` that the payload has, or NULL. */
static json_t *find(const payload_t *payload, const char *paths)
{
    json_t *found = NULL;
    for (const char *path = paths; !found && *path;) {
        const char *steps = path + (text_after(path, "$.") || text_after(path, "$["));
        found = follow(payload->json, steps);
        if (!found && *steps == '.') /* as JSONPath and jq begin, unless it follows an empty key */
            found = follow(payload->json, steps + 1);
        path += strcspn(path, "|");
        path += strspn(path, "|");
    }
    return found;
}

char *payload_text(const payload_t *payload, const char *path)
{
    const json_t *json = find(payload, path);
    return json_is_string(json)   ? mem_text(json_string_value(json))
           : json_is_number(json) ? text_format("%.0f", floor(json_number_value(json)))
                                  : NULL;
}

/* ---- Values ---- */

static bool is_among(const char *text, const char *const *words)
{
    while (*words && strcasecmp(text, *words) != 0)
        words++;
    return *words != NULL;
}

static bool is_unavailable(const json_t *json)
{
    static const char *const words[] = {"unavailable", "unknown", "none", "undefined", "nan", NULL};
    const char *text = json_string_value(json);
    return json_is_null(json) || (text && (number_is_missing(text) || is_among(text, words)));
}

/* The unit may follow the number, if it is the one that was expected. */
static bool parse_number(const char *text, const char *unit, double *number)
{
    size_t length = strlen(text);
    unit = text_equal(unit, "percent") ? "%" : unit;
    if (length > strlen(unit) && text_equal(text + length - strlen(unit), unit))
        length -= strlen(unit);
    while (length && text[length - 1] == ' ')
        length--;
    char *digits = text_format("%.*s", (int)length, text);
    bool ok = text_to_number(digits, number) || number_parse(digits, DECIMAL_UNKNOWN, number);
    free(digits);
    return ok;
}

static bool read_number(const json_t *json, const char *unit, double *number)
{
    *number = json_number_value(json);
    return json_is_number(json) ||
           (json_is_string(json) && parse_number(json_string_value(json), unit, number));
}

/* A list, as of a meter's phases, stands for its sum. */
static bool read_sum(const json_t *json, const char *unit, double *sum)
{
    if (!json_array_size(json))
        return read_number(json, unit, sum);
    *sum = 0;
    for (size_t i = 0; i < json_array_size(json); i++) {
        double number = 0;
        if (!read_number(json_array_get(json, i), unit, &number))
            return false;
        *sum += number;
    }
    return true;
}

static bool read_presence(const json_t *json, const node_t *when, double *present)
{
    static const char *const yes[] = {"true", "on", "yes", "1", "connected", "plugged", NULL};
    static const char *const no[] = {"false", "off", "no", "0", "disconnected", "unplugged", NULL};
    if (json_is_object(json) || json_is_array(json))
        return false;
    char *word = json_is_string(json)   ? mem_text(json_string_value(json))
                 : json_is_number(json) ? text_format("%g", json_number_value(json))
                                        : mem_text(json_is_true(json) ? "true" : "false");
    bool is_present = when ? when->text && strcasecmp(word, when->text) == 0 : is_among(word, yes);
    node_each (item, when)
        is_present |= item->text && strcasecmp(word, item->text) == 0;
    bool ok = when || is_present || is_among(word, no);
    free(word);
    *present = is_present;
    return ok;
}

payload_finding_t payload_value(const payload_t *payload, const mqtt_term_t *term, double *value,
                                const char **expected)
{
    if (is_unavailable(payload->json))
        return PAYLOAD_UNAVAILABLE;
    *expected = term->path ? "JSON" : "a bare value; give the path within it";
    if (term->path ? !payload->is_json : json_is_object(payload->json))
        return PAYLOAD_WRONG;
    const json_t *json = term->path ? find(payload, term->path) : payload->json;
    if (!json)
        return PAYLOAD_LACKS_IT;
    if (is_unavailable(json))
        return PAYLOAD_UNAVAILABLE;
    if (term->quantity == QUANTITY_PRESENCE) {
        *expected = "true or false; list the words that mean present under 'when'";
        return read_presence(json, term->when, value) ? PAYLOAD_HAS_VALUE : PAYLOAD_WRONG;
    }
    bool is_share = term->quantity == QUANTITY_SHARE;
    *expected = is_share ? "a percentage from 0 to 100" : "a number that a meter can show";
    if (!read_sum(json, term->unit, value))
        return PAYLOAD_WRONG;
    *value *= term->factor;
    return (is_share ? *value >= 0 && *value <= 1 : fabs(*value) <= LARGEST_VALUE)
               ? PAYLOAD_HAS_VALUE
               : PAYLOAD_WRONG;
}

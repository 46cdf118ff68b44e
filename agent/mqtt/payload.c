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
    payload.json = json_loads(payload.text, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL, nullptr);
    payload.is_json = payload.json != nullptr;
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

/* What follows the path's first step if that is `key`, or nullptr. The key is matched and not split
 * off, so it may hold dots, as 1.8.0 does. */
static const char *after_step(const char *path, const char *key)
{
    static const char *const brackets[][2] = {{"", ""}, {"[", "]"}, {"['", "']"}, {"[\"", "\"]"}};
    for (size_t i = 0; i < COUNT(brackets); i++) {
        const char *rest = text_after(path, brackets[i][0]);
        rest = rest ? text_after(rest, key) : nullptr;
        rest = rest ? text_after(rest, brackets[i][1]) : nullptr;
        if (rest && strchr(".[|", *rest))
            return rest + (*rest == '.');
    }
    return nullptr;
}

/* A step that a search has taken. */
typedef struct path_step {
    const struct path_step *before; /* or nullptr */
    const char *key;
    bool is_star;
} path_step_t;

typedef struct {
    json_t *found; /* first */
    payload_matches_t *matches;
} path_walk_t;

static void spell(const path_step_t *step, bytes_t *path, bytes_t *starred)
{
    if (!step)
        return;
    spell(step->before, path, starred);
    text_append(path, "%s%s", step->before ? "." : "", step->key);
    if (step->is_star)
        text_append(starred, "%s.", step->key);
}

/* A later alternative without `*` is only a fallback. One with `*` may show a second meter. */
static void note_match(path_walk_t *walk, json_t *json, const path_step_t *step)
{
    payload_matches_t *matches = walk->matches;
    bytes_t path = {};
    bytes_t starred = {};
    spell(step, &path, &starred);
    payload_matches_t match = {text_finish(&starred), text_finish(&path)};
    if (!matches->path)
        *matches = (payload_matches_t){mem_text(match.starred), mem_text(match.path)};
    else if (!matches->other_path && (*match.starred || !walk->found) &&
             !text_equal(match.starred, matches->starred))
        matches->other_path = mem_text(match.path);
    walk->found = walk->found ? walk->found : json;
    payload_matches_free(&match);
}

static void follow(path_walk_t *walk, json_t *json, const char *path, const path_step_t *before);

static void follow_child(path_walk_t *walk, json_t *child, const char *key, const char *path,
                         const path_step_t *before)
{
    const char *rest = after_step(path, key);
    path_step_t step = {before, key, .is_star = !rest};
    rest = rest ? rest : after_step(path, "*");
    if (rest)
        follow(walk, child, rest, &step);
}

/* Each step uses up some of the path or goes deeper into the JSON, whose depth Jansson limits. */
static void follow(path_walk_t *walk, json_t *json, const char *path, const path_step_t *before)
{
    if (!*path || *path == '|') {
        note_match(walk, json, before);
        return;
    }
    for (void *at = json_object_iter(json); at; at = json_object_iter_next(json, at))
        follow_child(walk, json_object_iter_value(at), json_object_iter_key(at), path, before);
    for (size_t i = 0; i < json_array_size(json); i++)
        follow_child(walk, json_array_get(json, i), units_format((int64_t)i, 1).text, path, before);
}

/* The first of the alternatives in `paths` that the payload has, or nullptr. */
static json_t *find(const payload_t *payload, const char *paths, payload_matches_t *matches)
{
    path_walk_t walk = {.matches = matches};
    for (const char *path = paths; *path;) {
        const char *steps = path + (text_after(path, "$.") || text_after(path, "$["));
        follow(&walk, payload->json, steps, nullptr);
        /* As JSONPath and jq begin, unless it follows an empty key. */
        if (!walk.found && *steps == '.')
            follow(&walk, payload->json, steps + 1, nullptr);
        path += strcspn(path, "|");
        path += strspn(path, "|");
    }
    return walk.found;
}

void payload_matches_free(payload_matches_t *matches)
{
    free(matches->starred);
    free(matches->path);
    free(matches->other_path);
}

char *payload_text(const payload_t *payload, const char *path)
{
    payload_matches_t matches = {};
    const json_t *json = find(payload, path, &matches);
    json = matches.other_path ? nullptr : json;
    payload_matches_free(&matches);
    return json_is_string(json)   ? mem_text(json_string_value(json))
           : json_is_number(json) ? text_format("%.0f", floor(json_number_value(json)))
                                  : nullptr;
}

/* ---- Values ---- */

static bool is_among(const char *text, const char *const *words)
{
    while (*words && strcasecmp(text, *words) != 0)
        words++;
    return *words != nullptr;
}

bool payload_says_offline(const payload_t *payload)
{
    return is_among(payload->text, (const char *const[]){"offline", "false", nullptr});
}

static bool is_unavailable(const json_t *json)
{
    static const char *const words[] = {"unavailable", "unknown", "none",
                                        "undefined",   "nan",     nullptr};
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
    static const char *const yes[] = {"true", "on", "yes", "1", "connected", "plugged", nullptr};
    static const char *const no[] = {"false",        "off",       "no",   "0",
                                     "disconnected", "unplugged", nullptr};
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

payload_finding_t payload_value(const payload_t *payload, const mqtt_term_t *term,
                                payload_matches_t *matches, double *value, const char **expected)
{
    if (is_unavailable(payload->json))
        return PAYLOAD_UNAVAILABLE;
    *expected = term->path ? "JSON" : "a bare value; give the path within it";
    if (term->path ? !payload->is_json : json_is_object(payload->json))
        return PAYLOAD_WRONG;
    const json_t *json = term->path ? find(payload, term->path, matches) : payload->json;
    if (matches->other_path)
        return PAYLOAD_AMBIGUOUS;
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

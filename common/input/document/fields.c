#include "common/input/document/fields.h"

#include <strings.h>

#include "common/base/text.h"
#include "common/input/time/when.h"

static bool is_text(const field_t *field, const node_t *node, const fields_context_t *context)
{
    return node->kind == NODE_TEXT ||
           err_at(context->err, node->place, "%s must be a single value, not a list or a map",
                  field->key);
}

bool field_text(const field_t *field, const node_t *node, void *target,
                const fields_context_t *context)
{
    if (!is_text(field, node, context))
        return false;
    if (text_printable_length(node->text) < 0)
        return err_at(context->err, node->place, "%s '%s' holds a control character", field->key,
                      node->text);
    *(const char **)target = node->text;
    return true;
}

bool field_name(const field_t *field, const node_t *node, void *target,
                const fields_context_t *context)
{
    if (!field_text(field, node, target, context))
        return false;
    if (!*node->text || text_printable_length(node->text) > LIMIT_NAME_CHARACTERS)
        return err_at(context->err, node->place, "%s must have 1 to %d characters", field->key,
                      LIMIT_NAME_CHARACTERS);
    return true;
}

bool field_word(const field_t *field, const node_t *node, void *target,
                const fields_context_t *context)
{
    word_t *word = target;
    word->place = node->place;
    return field_text(field, node, &word->text, context);
}

/* Appends the parts of `text` between `separator`s, trimmed, each followed by one separator. */
static void append_parts(bytes_t *joined, const char *text, char separator)
{
    while (*text) {
        text += strspn(text, " ");
        const char *end = strchrnul(text, separator);
        size_t length = (size_t)(end - text);
        while (length && text[length - 1] == ' ')
            length--;
        bytes_append(joined, text, length);
        if (length)
            vec_push(joined, (uint8_t)separator);
        text = end + (*end != '\0');
    }
}

static bool join(const field_t *field, const node_t *node, char separator, const char **target,
                 const fields_context_t *context)
{
    bytes_t joined = {};
    bool list = node->kind == NODE_LIST;
    bool ok = true;
    for (const node_t *item = list ? node->first : node; ok && item;
         item = list ? item->next : nullptr) {
        const char *text = "";
        ok = field_text(field, item, &text, context);
        append_parts(&joined, text, separator);
    }
    *target = joined.n ? arena_slice(context->arena, (const char *)joined.at, joined.n - 1) : "";
    vec_free(&joined);
    return ok;
}

bool field_words(const field_t *field, const node_t *node, void *target,
                 const fields_context_t *context)
{
    return join(field, node, ' ', target, context);
}

bool field_path(const field_t *field, const node_t *node, void *target,
                const fields_context_t *context)
{
    return join(field, node, '/', target, context);
}

bool field_flag(const field_t *field, const node_t *node, void *target,
                const fields_context_t *context)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    if (!is_text(field, node, context))
        return false;
    for (size_t i = 0; i < COUNT(words); i++) {
        if (strcasecmp(node->text, words[i]) == 0) {
            *(bool *)target = i % 2;
            return true;
        }
    }
    return err_at(context->err, node->place, "%s is true or false, not '%s'", field->key,
                  node->text);
}

static bool parse_percentage(const char *text, double *number)
{
    char digits[32];
    size_t length = strcspn(text, " %");
    if (length >= sizeof digits || !text_equal(text + length + strspn(text + length, " "), "%"))
        return false;
    snprintf(digits, sizeof digits, "%.*s", (int)length, text);
    if (!text_to_number(digits, number))
        return false;
    *number /= 100;
    return true;
}

bool field_number(const field_t *field, const node_t *node, void *target,
                  const fields_context_t *context)
{
    if (!is_text(field, node, context))
        return false;
    bool ratio = field->unit >= RATIO_ONE && field->max <= 1;
    double number = 0;
    if (!text_to_number(node->text, &number) && !(ratio && parse_percentage(node->text, &number)))
        return err_at(context->err, node->place, "%s must be a number, not '%s'", field->key,
                      node->text);
    if (number < field->min || number > field->max)
        return err_at(context->err, node->place, "%s must be from %.15g to %.15g, not %s%s",
                      field->key, field->min, field->max, node->text,
                      ratio && number > 1 && !strchr(node->text, '%')
                          ? "; a percentage needs its % sign"
                          : "");
    *(double *)target = number;
    return true;
}

bool field_integer(const field_t *field, const node_t *node, void *target,
                   const fields_context_t *context)
{
    double number = 0;
    if (!field_number(field, node, &number, context))
        return false;
    if ((int)number != number)
        return err_at(context->err, node->place, "%s must be a whole number, not %s", field->key,
                      node->text);
    *(int *)target = (int)number;
    return true;
}

bool field_amount(const field_t *field, const node_t *node, void *target,
                  const fields_context_t *context)
{
    double number = 0;
    if (!field_number(field, node, &number, context))
        return false;
    *(int64_t *)target = portable_round(number * (double)field->unit);
    return true;
}

bool field_duration(const field_t *field, const node_t *node, void *target,
                    const fields_context_t *context)
{
    duration_t duration;
    if (!is_text(field, node, context))
        return false;
    if (!when_parse_duration(node->text, &duration))
        return err_at(context->err, node->place,
                      "%s must be a length of time such as 15s, 15m or 1h, not '%s'", field->key,
                      node->text);
    int64_t ms = duration_ms(duration);
    if ((double)ms < field->min || (double)ms > field->max)
        return err_at(context->err, node->place, "%s must be from %.15gs to %.15gs, not %s",
                      field->key, field->min / 1000, field->max / 1000, node->text);
    *(int64_t *)target = ms;
    return true;
}

bool field_choice(const field_t *field, const node_t *node, void *target,
                  const fields_context_t *context)
{
    if (!is_text(field, node, context))
        return false;
    size_t count = 0;
    for (; field->choices[count]; count++) {
        if (strcasecmp(node->text, field->choices[count]) == 0) {
            *(int *)target = (int)count;
            return true;
        }
    }
    return err_at(context->err, node->place, "unknown %s '%s'; %s", field->key, node->text,
                  text_hint(node->text, field->choices, count, sizeof *field->choices).text);
}

bool field_clock(const field_t *field, const node_t *node, void *target,
                 const fields_context_t *context)
{
    const char *text = nullptr;
    if (!field_text(field, node, &text, context))
        return false;
    bool may_be_never = field->min < 0;
    if (may_be_never && text_equal(text, "none"))
        *(int64_t *)target = FIELD_NO_CLOCK;
    else if (!when_parse_clock(text, target))
        return err_at(context->err, node->place,
                      "%s must be a time of day such as 18:30%s, not '%s'", field->key,
                      may_be_never ? ", or none" : "", text);
    return true;
}

bool fields_read_profile(const field_t *field, const node_t *node, double unit, profile_t *profile,
                         const fields_context_t *context)
{
    if (!is_text(field, node, context))
        return false;
    *profile = (profile_t){.given = true, .source.place = node->place};
    if (strchr(node->text, ':'))
        return field_text(field, node, &profile->source.text, context);
    double number = 0;
    if (!text_to_number(node->text, &number))
        return err_at(context->err, node->place, "%s must be a number or SERIES:COLUMN, not '%s'",
                      field->key, node->text);
    if (!field_number(field, node, &number, context))
        return false;
    profile->constant = portable_round(number * unit);
    return true;
}

const char *fields_source_text(const node_t *node, arena_t *arena)
{
    if (!node || node->kind != NODE_LIST)
        return node ? node->text : nullptr;
    bytes_t sum = {};
    bool is_sum = node->first != nullptr;
    node_each (term, node) {
        is_sum &= term->kind == NODE_TEXT && strchr(term->text, ':');
        if (is_sum)
            text_append(&sum, "%s%s", sum.n ? PROFILE_PLUS : "", term->text);
    }
    const char *text = arena_adopt(arena, text_finish(&sum));
    return is_sum ? text : nullptr;
}

bool field_powers(const field_t *field, const node_t *node, void *target,
                  const fields_context_t *context)
{
    node_t sum = {NODE_TEXT, .text = fields_source_text(node, context->arena),
                  .place = node->place};
    if (node->kind == NODE_LIST && !sum.text)
        return err_at(context->err, node->place,
                      "a list for %s is a sum of series, each written \"SERIES:COLUMN\"",
                      field->key);
    node = node->kind == NODE_LIST ? &sum : node;
    return fields_read_profile(field, node, (double)(KWH * context->time->slot_ms) / (1000 * HOUR),
                               target, context);
}

bool fields_read(const field_t *fields, const node_t *map, void *target,
                 const fields_context_t *context)
{
    if (!map || map->kind == NODE_EMPTY)
        return true;
    if (map->kind != NODE_MAP)
        return err_at(context->err, map->place, "%s must hold keys with values, such as '%s: ...'",
                      map->key ? map->key : "this", fields->key);
    bool ok = true;
    node_each (child, map) {
        const field_t *field = fields;
        while (field->key &&
               (field->key[0] != child->key[0] || !text_equal(field->key, child->key)))
            field++;
        if (!field->key) {
            /* A table's unknown column is one problem, not one in each row. */
            place_t place = {child->place.file, child->tabular ? 0 : child->place.line};
            ok = err_at(context->err, place, "unknown %s '%s'; %s",
                        child->tabular ? "column" : "key", child->key,
                        text_hint_from(child->key, fields, (size_t)(field - fields), key));
        } else if (field->read && child->kind != NODE_EMPTY) {
            child->is_number = field->min < field->max; /* only numbers have bounds */
            ok &= field->read(field, child, (char *)target + field->offset, context);
        }
    }
    return ok;
}

bool fields_require(const node_t *map, const char *key, const char *what, err_t *err)
{
    const node_t *child = node_find(map, key);
    return (child && child->kind != NODE_EMPTY) ||
           err_at(err, map->place, "%s needs '%s'", what, key);
}

/* A price as users write it: a number, a series, a formula of those, or a table by time of day. */
#include <strings.h>

#include "common/base/text.h"
#include "common/input/document/fields.h"
#include "common/input/time/when.h"

enum { DAY_MINUTES = DAY / MINUTE, EVERY_DAY = 0x7f, LARGEST_FACTOR = 1000 };

static const char *const day_names[] = {"Monday", "Tuesday",  "Wednesday", "Thursday",
                                        "Friday", "Saturday", "Sunday"};

/* ---- Tables ---- */

typedef struct {
    int days; /* a bit for each, from Monday */
    int from, to;
    price_t price;
} table_row_t;

/* From 0 for Monday, or -1. Three letters of its name are enough. */
static int day_named(const char *text, size_t length)
{
    for (int day = 0; length >= 3 && day < (int)COUNT(day_names); day++)
        if (strncasecmp(text, day_names[day], length) == 0)
            return day;
    return -1;
}

/* The days of "sat" or of "fri-mon", or 0. */
static int days_of(const char *text, size_t length)
{
    size_t head = MIN(strcspn(text, "-"), length);
    int day = day_named(text, head);
    int last = head < length ? day_named(text + head + 1, length - head - 1) : day;
    if (day < 0 || last < 0)
        return 0;
    int days = 1 << last;
    for (; day != last; day = (day + 1) % 7)
        days |= 1 << day;
    return days;
}

static bool field_days(const field_t *field, const node_t *node, void *target,
                       const fields_context_t *context)
{
    const char *words = "";
    if (!field_words(field, node, &words, context))
        return false;
    int *days = target;
    *days = 0;
    do {
        size_t length = strcspn(words, " ,");
        if (!days_of(words, length))
            return err_at(context->err, node->place,
                          "days are written as mon-fri, or as [sat, sun], and not as '%.*s'",
                          (int)length, words);
        *days |= days_of(words, length);
        words += length + strspn(words + length, " ,");
    } while (*words);
    return true;
}

static bool field_minute(const field_t *field, const node_t *node, void *target,
                         const fields_context_t *context)
{
    const char *text = "";
    int64_t second = 0;
    if (!field_text(field, node, &text, context))
        return false;
    if (!when_parse_clock(text, &second) || second % MINUTE)
        return err_at(context->err, node->place,
                      "%s must be a time of day in whole minutes, such as 07:30, not '%s'",
                      field->key, text);
    *(int *)target = (int)(second / MINUTE);
    return true;
}

static const field_t row_fields[] = {
    {"price", FIELD_PRICE(table_row_t, price)},
    {"days", FIELD(days, table_row_t, days)},
    {"from", FIELD(minute, table_row_t, from)},
    {"to", FIELD(minute, table_row_t, to)},
    {},
};

/* Gives the row's price to those of its minutes that have none yet. False if there are none. */
static bool fill(const table_row_t *row, price_t *week)
{
    int end = row->to > row->from ? row->to : row->to + DAY_MINUTES;
    bool counts = false;
    for (int day = 0; day < 7; day++) {
        for (int minute = row->from; (row->days >> day & 1) && minute < end; minute++) {
            price_t *price = &week[(day * DAY_MINUTES + minute) % WEEK_MINUTES];
            counts |= *price == UNSET;
            *price = *price == UNSET ? row->price : *price;
        }
    }
    return counts;
}

static bool read_week(const field_t *field, const node_t *list, price_t *week,
                      const fields_context_t *context)
{
    for (int minute = 0; minute < WEEK_MINUTES; minute++)
        week[minute] = UNSET;
    bool ok = true;
    node_each (item, list) {
        table_row_t row = {EVERY_DAY, 0, DAY_MINUTES};
        ok &= fields_read(row_fields, item, &row, context) &&
              fields_require(item, "price", "a row of a table of prices", context->err) &&
              (fill(&row, week) ||
               err_at(context->err, item->place,
                      "the rows above this one cover all its times; the first row that fits a time "
                      "counts, so put the exceptions first"));
    }
    for (int minute = 0; ok && minute < WEEK_MINUTES; minute++)
        if (week[minute] == UNSET)
            return err_at(context->err, list->place,
                          "%s has no price for %s %02d:%02d; a last row with only a price covers "
                          "all other times",
                          field->key, day_names[minute / DAY_MINUTES], minute % DAY_MINUTES / 60,
                          minute % 60);
    return ok;
}

static bool read_table(const field_t *field, const node_t *list, formula_t *formula,
                       const fields_context_t *context)
{
    price_t *week = mem_new(price_t, WEEK_MINUTES);
    VEC(week_step_t) steps = {};
    bool ok = read_week(field, list, week, context);
    for (int minute = 0; ok && minute < WEEK_MINUTES; minute++)
        if (minute == 0 || week[minute] != week[minute - 1])
            vec_push(&steps, (week_step_t){minute, week[minute]});
    if (ok) {
        formula->plus = arena_adopt(context->arena, steps.at);
        formula->steps = steps.n;
    }
    free(week);
    return ok;
}

/* ---- Formulas ---- */

typedef struct {
    profile_t series;
    formula_t formula;
} formula_keys_t;

static bool field_series(const field_t *field, const node_t *node, void *target,
                         const fields_context_t *context)
{
    return fields_read_profile(field, node, CT_PER_KWH, target, context);
}

static bool field_plus(const field_t *field, const node_t *node, void *target,
                       const fields_context_t *context)
{
    if (node->kind == NODE_LIST)
        return read_table(field, node, target, context);
    week_step_t *step = arena_new(context->arena, week_step_t, 1);
    ((formula_t *)target)->plus = step;
    return field_amount(field, node, &step->price, context);
}

static const field_t formula_fields[] = {
    {"series", FIELD_IN(series, formula_keys_t, series, -LIMIT_PRICE_CT, LIMIT_PRICE_CT)},
    {"plus", FIELD_IN(plus, formula_keys_t, formula, -LIMIT_PRICE_CT, LIMIT_PRICE_CT),
     .unit = CT_PER_KWH},
    {"times", FIELD_RATIO(formula_keys_t, formula.times, -LARGEST_FACTOR, LARGEST_FACTOR)},
    {},
};

static bool read_formula(const field_t *field, const node_t *map, formula_keys_t *keys,
                         const fields_context_t *context)
{
    return fields_read(formula_fields, map, keys, context) &&
           (node_find(map, "plus") || fields_require(map, "series", field->key, context->err));
}

bool field_prices(const field_t *field, const node_t *node, void *target,
                  const fields_context_t *context)
{
    if (node->kind == NODE_TEXT)
        return field_series(field, node, target, context);
    static const week_step_t nothing = {};
    formula_keys_t keys = {{.source.place = node->place}, {&nothing, 1, RATIO_ONE, *context->time}};
    if (!(node->kind == NODE_LIST ? read_table(field, node, &keys.formula, context)
                                  : read_formula(field, node, &keys, context)))
        return false;
    formula_t *formula = arena_new(context->arena, formula_t, 1);
    *formula = keys.formula;
    keys.series.given = true;
    keys.series.formula = formula;
    *(profile_t *)target = keys.series;
    return true;
}

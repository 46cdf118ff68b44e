#include "common/input/scenario/book_read.h"

#include <float.h>
#include <math.h>

#include "common/base/text.h"
#include "common/input/document/records.h"
#include "common/input/scenario/sections.h"

typedef struct {
    participant_spec_t spec;
    int side;
    price_t limit;
    energy_t energy;
    bool is_curve;
    double alpha, beta; /* in ct/kWh for each kWh, and in ct/kWh */
    energy_t least;
} book_record_t;

static const char *const side_words[] = {"bid", "offer", "buy", "sell", nullptr};

static const field_t record_fields[] = {
    {"participant", FIELD(name, book_record_t, spec.name)},
    {"side", FIELD_CHOICE(book_record_t, side, side_words)},
    {"price", FIELD_PRICE(book_record_t, limit)},
    {"energy_kwh", FIELD_IN(amount, book_record_t, energy, 0.000001, LIMIT_ENERGY_KWH),
     .unit = KWH},
    {"alpha", FIELD_IN(number, book_record_t, alpha, -DBL_MAX, DBL_MAX)},
    {"beta", FIELD_IN(number, book_record_t, beta, -LIMIT_PRICE_CT, LIMIT_PRICE_CT)},
    {"min_kwh", FIELD_ENERGY(book_record_t, least)},
    {"max_kwh", FIELD_ENERGY(book_record_t, energy)},
    {"area", FIELD(path, book_record_t, spec.area)},
    {"latitude", FIELD_IN(number, book_record_t, spec.latitude, -90, 90)},
    {"longitude", FIELD_IN(number, book_record_t, spec.longitude, -180, 180)},
    {"prefers", FIELD(words, book_record_t, spec.prefers)},
    {"tags", FIELD(words, book_record_t, spec.tags)},
    {"tariff", FIELD(word, book_record_t, spec.tariff)},
    {},
};

static const char *const order_keys[] = {"price", "energy_kwh", nullptr};
static const char *const curve_keys[] = {"alpha", "beta", "max_kwh", nullptr};

static bool has_any(const node_t *node, const char *const *keys)
{
    while (*keys && !node_find(node, *keys))
        keys++;
    return *keys != nullptr;
}

static side_t side_of(const book_record_t *record)
{
    return record->side % 2 ? SIDE_OFFER : SIDE_BID;
}

/* Checks a curve, and sets the limit of its opening bid: the first whole price that buys it all. */
static bool open_curve(book_record_t *record, err_t *err)
{
    place_t place = record->spec.place;
    if (record->alpha <= 0)
        return err_at(err, place,
                      "alpha must be above 0, not %g; for a flat curve give price and energy_kwh",
                      record->alpha);
    if (record->least > record->energy)
        return err_at(err, place, "min_kwh (%s) is above max_kwh (%s)",
                      units_format(record->least, KWH).text,
                      units_format(record->energy, KWH).text);
    if (record->energy == 0)
        return err_at(err, place, "max_kwh must be above 0, for a buyer too");
    double sign = side_of(record) == SIDE_OFFER ? 1 : -1;
    double last = record->beta + sign * record->alpha * units_in(record->energy, KWH);
    if (fabs(last) > LIMIT_PRICE_CT)
        return err_at(err, place,
                      "the marginal price at max_kwh is %g, but must be within %d ct/kWh of zero",
                      last, LIMIT_PRICE_CT);
    const double float_noise = 1e-7;
    record->limit = (price_t)(sign * ceil(sign * last * (double)CT_PER_KWH - float_noise));
    return true;
}

static curve_t curve_of(const book_record_t *record)
{
    return (curve_t){side_of(record),
                     record->is_curve ? record->beta * (double)CT_PER_KWH : (double)record->limit,
                     record->alpha * units_in(CT_PER_KWH, KWH), record->least, record->energy};
}

static bool read_record(const node_t *node, book_record_t *record, const fields_context_t *context)
{
    *record = (book_record_t){.spec = {.area = "",
                                       .type = "",
                                       .tags = "",
                                       .prefers = "",
                                       .place = node->place,
                                       .active = true,
                                       .latitude = NAN,
                                       .longitude = NAN}};
    if (!fields_read(record_fields, node, record, context))
        return false;
    record->is_curve = has_any(node, curve_keys) || node_find(node, "min_kwh");
    if (record->is_curve && has_any(node, order_keys))
        return err_at(context->err, node->place,
                      "a row is an order (price, energy_kwh) or a curve (alpha, beta, min_kwh, "
                      "max_kwh), not both");
    const char *what = record->is_curve ? "a curve" : "an order";
    if (!fields_require(node, "participant", what, context->err) ||
        !fields_require(node, "side", what, context->err))
        return false;
    for (const char *const *key = record->is_curve ? curve_keys : order_keys; *key; key++)
        if (!fields_require(node, *key, what, context->err))
            return false;
    if (record->is_curve && !open_curve(record, context->err))
        return false;
    record->spec.located = !isnan(record->spec.latitude) && !isnan(record->spec.longitude);
    return true;
}

/* A participant's later rows may leave its description out, but not contradict it. */
static bool describe(const char **known, const char *given, const char *key,
                     const participant_spec_t *spec, err_t *err)
{
    if (**known && *given && !text_equal(*known, given))
        return err_at(err, spec->place, "%s has another '%s' in an earlier row", spec->name, key);
    if (*given)
        *known = given;
    return true;
}

static bool enter_participant(scenario_t *rules, const participant_spec_t *spec, uint32_t *index,
                              err_t *err)
{
    *index = map_get(&rules->participant_names, spec->name);
    if (*index == NONE) {
        *index = (uint32_t)rules->participants.n;
        map_put(&rules->participant_names, spec->name, *index);
        vec_push(&rules->participants, *spec);
    }
    participant_spec_t *known = &rules->participants.at[*index];
    if (!known->tariff.text)
        known->tariff = spec->tariff;
    return (!spec->tariff.text ||
            describe(&known->tariff.text, spec->tariff.text, "tariff", spec, err)) &&
           describe(&known->area, spec->area, "area", spec, err) &&
           describe(&known->prefers, spec->prefers, "prefers", spec, err) &&
           describe(&known->tags, spec->tags, "tags", spec, err);
}

/* Gives a participant without a tariff that of `row`, which is from the rules and may be nullptr.
 */
static void inherit_tariff(participant_spec_t *spec, const node_t *row)
{
    const node_t *tariff = node_find(row, "tariff");
    if (!spec->tariff.text && tariff && tariff->kind == NODE_TEXT)
        spec->tariff = (word_t){tariff->text, tariff->place};
}

/* The book's own column comes first, then the scenario's row of that name, then its defaults. */
static void find_tariffs(scenario_t *rules)
{
    node_each (row, node_find(rules->document, "participants")) {
        const node_t *name = node_find(row, "name");
        uint32_t index =
            name && name->kind == NODE_TEXT ? map_get(&rules->participant_names, name->text) : NONE;
        if (index != NONE)
            inherit_tariff(&rules->participants.at[index], row);
    }
    vec_each (spec, &rules->participants)
        inherit_tariff(spec, node_find(rules->document, "defaults"));
}

static bool fit_levels(scenario_t *rules, err_t *err)
{
    bool named = node_first(node_find(rules->document, "levels")) != nullptr;
    size_t room = named ? rules->levels.n : LIMIT_LEVELS;
    size_t needed = 1;
    vec_each (spec, &rules->participants) {
        needed = MAX(needed, area_path_depth(spec->area) + 1);
        if (needed > room)
            return err_at(
                err, spec->place,
                "the area '%s' needs %zu levels, counting the root, but the rules allow %zu",
                spec->area, needed, room);
    }
    while (rules->levels.n < needed) {
        level_t root = *vec_last(&rules->levels);
        vec_last(&rules->levels)->name.text =
            arena_adopt(&rules->arena, text_format("level-%zu", rules->levels.n));
        vec_push(&rules->levels, root);
    }
    return true;
}

bool book_read(scenario_t *rules, const char *path, book_rows_t *rows, err_t *err)
{
    const node_t *list = records_read(&rules->arena, path, "participant", LIMIT_PARTICIPANTS, err);
    const fields_context_t context = {.arena = &rules->arena, .err = err};
    bool ok = list != nullptr;
    node_each (node, list) {
        book_record_t record;
        book_row_t row = {.place = node->place};
        if (!read_record(node, &record, &context) ||
            !enter_participant(rules, &record.spec, &row.participant, err)) {
            ok = false;
            continue;
        }
        side_t side = side_of(&record);
        row.curve = curve_of(&record);
        row.order = (order_change_t){
            (uint32_t)rows->n, side,         side == SIDE_BID ? KIND_LOAD : KIND_GENERATION,
            record.energy,     record.limit, record.is_curve};
        vec_push(rows, row);
    }
    find_tariffs(rules);
    return ok && fit_levels(rules, err);
}

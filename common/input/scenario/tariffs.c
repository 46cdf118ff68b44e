/* The sections of a scenario that say what energy costs outside the market. */
#include <strings.h>

#include "common/base/text.h"
#include "common/input/scenario/sections.h"

/* `at` leads to the tariff_t in `type`. */
// NOLINTBEGIN(bugprone-macro-parentheses): `at` is part of a member's name
#define TARIFF_FIELDS(type, at)                                                                    \
    {"import_price", FIELD_IN(prices, type, at import_price, -LIMIT_PRICE_CT, LIMIT_PRICE_CT)},    \
        {"export_price",                                                                           \
         FIELD_IN(prices, type, at export_price, -LIMIT_PRICE_CT, LIMIT_PRICE_CT)},                \
        {"per_day", FIELD_IN(amount, type, at per_day, -LIMIT_CHARGE, LIMIT_CHARGE),               \
         .unit = CURRENCY_UNIT},                                                                   \
    {                                                                                              \
        "per_peak_kw", FIELD_IN(amount, type, at per_peak_kw, 0, LIMIT_CHARGE),                    \
            .unit = CURRENCY_UNIT                                                                  \
    }
// NOLINTEND(bugprone-macro-parentheses)

static const field_t tariff_fields[] = {TARIFF_FIELDS(tariff_t, ), {}};

static const field_t grid_fields[] = {
    TARIFF_FIELDS(grid_prices_t, usual.),
    {"metering_fee", FIELD_IN(prices, grid_prices_t, metering_fee, 0, LIMIT_PRICE_CT)},
    {"vat", FIELD_RATIO(grid_prices_t, vat, 0, 1)},
    {"netting", FIELD(flag, grid_prices_t, netting)},
    {},
};

/* The keys that a tariff leaves out are those of `grid`. */
static bool read_tariffs(grid_prices_t *grid, const node_t *map, const fields_context_t *context)
{
    if (map && map->kind != NODE_MAP && map->kind != NODE_EMPTY)
        return err_at(context->err, map->place,
                      "tariffs must hold names, such as 'green: {import_price: 33, per_day: 0.4}'");
    VEC(tariff_t) tariffs = {};
    bool ok = true;
    node_each (entry, map) {
        if (entry->kind == NODE_EMPTY)
            continue;
        tariff_t tariff = grid->usual;
        ok &= field_name(&(field_t){"a tariff's name"},
                         &(node_t){NODE_TEXT, .text = entry->key, .place = entry->place},
                         &tariff.name, context);
        ok &= fields_read(tariff_fields, entry, &tariff, context);
        if (tariff.name)
            vec_push(&tariffs, tariff);
    }
    vec_sort(&tariffs, tariffs_compare);
    grid->tariffs.at = tariffs.at ? arena_adopt(context->arena, tariffs.at) : nullptr;
    grid->tariffs.n = tariffs.n;
    return ok;
}

static const char *const key_names[] = {"none",     "pro-rata", "static", "fixed",
                                        "relative", "optimal",  nullptr};

/* `target` is the whole of the terms. */
static bool field_sharing_price(const field_t *field, const node_t *node, void *target,
                                const fields_context_t *context)
{
    static const char *const rules[] = {[PRICE_MID_MARKET] = "mid-market",
                                        [PRICE_SUPPLY_DEMAND] = "supply-demand"};
    sharing_terms_t *sharing = target;
    if (node->kind != NODE_TEXT || strchr(node->text, ':') ||
        text_to_number(node->text, &(double){})) {
        sharing->price_rule = PRICE_GIVEN;
        return field_prices(field, node, &sharing->price, context);
    }
    for (size_t rule = 0; rule < COUNT(rules); rule++) {
        sharing->price_rule = (price_rule_t)rule;
        if (strcasecmp(node->text, rules[rule]) == 0)
            return true;
    }
    return err_at(context->err, node->place,
                  "price must be mid-market, supply-demand, a number or SERIES:COLUMN, not '%s'",
                  node->text);
}

static const field_t sharing_fields[] = {
    {"key", FIELD_CHOICE(sharing_terms_t, key, key_names)},
    {"price", field_sharing_price, .min = -LIMIT_PRICE_CT, .max = LIMIT_PRICE_CT},
    {},
};

bool tariffs_read(grid_prices_t *grid, const node_t *root, const fields_context_t *context)
{
    const node_t *sharing = node_find(root, "sharing");
    const node_t *price = node_find(sharing, "price");
    grid->netting = true;
    grid->sharing.key = price && price->kind != NODE_EMPTY ? KEY_PRO_RATA : KEY_NONE;
    bool ok = fields_read(grid_fields, node_find(root, "grid"), grid, context);
    ok &= read_tariffs(grid, node_find(root, "tariffs"), context);
    return fields_read(sharing_fields, sharing, &grid->sharing, context) && ok;
}

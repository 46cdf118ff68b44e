#include "cli/print/clearing.h"

#include "common/base/json.h"
#include "common/base/tabular.h"

static const column_t trade_columns[] = {
    {"buyer", "buyer", 0, false},
    {"seller", "seller", 0, false},
    {"energy_kwh", "kWh", 6, false},
    {"buyer_price", "buyer ct/kWh", 4, false},
    {"seller_price", "seller ct/kWh", 4, false},
    {"shared_level", "they share", 0, false},
    {},
};

static const column_t segment_columns[] = {
    {"segment", "segment", 0, false},
    {"buyers", "buyers", 0, false},
    {"sellers", "sellers", 0, false},
    {"local_kwh", "kWh", 6, false},
    {"price", "seller ct/kWh", 4, false},
    {"qoe", "QoE", 3, false},
    {"rounds", "rounds", 0, false},
    {"signals", "signals", 0, false},
    {},
};

static const column_t unmet_columns[] = {
    {"participant", "minimum not met", 0, false},
    {"side", "side", 0, false},
    {"min_kwh", "minimum kWh", 6, false},
    {"traded_kwh", "traded kWh", 6, false},
    {},
};

static void print_order(const json_t *order)
{
    printf("%.0f. %s %ss %.12g kWh at %.12g", json_number_at(order, "order"),
           json_text_at(order, "participant"), json_text_at(order, "side"),
           json_number_at(order, "energy_kwh"), json_number_at(order, "price"));
    if (json_object_get(order, "tariff"))
        printf(" (%.12g at the grid, by the tariff %s)", json_number_at(order, "grid_price"),
               json_text_at(order, "tariff"));
    putchar('\n');
    const json_t *trades = json_object_get(order, "trades");
    for (size_t i = 0; i < json_array_size(trades); i++) {
        const json_t *trade = json_array_get(trades, i);
        printf("    %.12g kWh with %s: %s\n", json_number_at(trade, "energy_kwh"),
               json_text_at(trade, "with"), json_text_at(trade, "why"));
    }
    if (json_object_get(order, "why"))
        printf("    %.12g kWh left: %s\n", json_number_at(order, "left_kwh"),
               json_text_at(order, "why"));
}

static void print_explanation(const json_t *explanation, const mechanism_t *mechanism)
{
    const json_t *steps = json_object_get(explanation, mechanism->name);
    if (steps && mechanism->explanation.format_steps) {
        bytes_t text = {};
        mechanism->explanation.format_steps(steps, &text);
        fwrite(text.at, 1, text.n, stdout);
        vec_free(&text);
    }
    const json_t *orders = json_object_get(explanation, "orders");
    printf("Orders\n");
    for (size_t i = 0; i < json_array_size(orders); i++)
        print_order(json_array_get(orders, i));
    putchar('\n');
}

static void print_gap(double gap, double best, int decimals, const char *unit, const char *of)
{
    if (gap == 0)
        printf("the optimum\n");
    else if (gap < 0)
        printf("above the %.*f %s of %s, through limits worse than the grid's prices\n", decimals,
               best, unit, of);
    else if (best > 0)
        printf("%.*f %s (%.1f %%) below the %.*f %s of %s\n", decimals, gap, unit, 100 * gap / best,
               decimals, best, unit, of);
    else
        printf("%s would not trade at a loss\n", of);
}

static void print_optimum(const json_t *result, bool grid_given)
{
    const json_t *optimum = json_object_get(result, "optimum");
    double most = json_number_at(optimum, "local_kwh");
    double gap = json_number_at(optimum, "gap_kwh");
    printf("energy %.3f kWh: ", most - gap);
    print_gap(gap, most, 3, "kWh", "max-volume");
    printf("saving %.2f ct: ", json_number_at(result, "saving_ct"));
    print_gap(json_number_at(optimum, "gap_ct"), json_number_at(optimum, "saving_ct"), 2, "ct",
              "welfare");
    if (!grid_given && most > 0)
        printf("without grid prices in the rules, the saving is against %.12g and %.12g ct/kWh\n",
               json_number_at(result, "import_price"), json_number_at(result, "export_price"));
}

static void print_table_if_any(const column_t *columns, const json_t *rows)
{
    if (json_array_size(rows)) {
        tabular_print(columns, rows);
        putchar('\n');
    }
}

void clearing_print(const json_t *result, const mechanism_t *mechanism, bool grid_given)
{
    if (json_object_get(result, "explanation"))
        print_explanation(json_object_get(result, "explanation"), mechanism);
    print_table_if_any(trade_columns, json_object_get(result, "trades"));
    if (mechanism_negotiates(mechanism)) {
        print_table_if_any(unmet_columns, json_object_get(result, "unmet"));
        print_table_if_any(segment_columns, json_object_get(result, "segments"));
        printf("welfare %.2f ct, after %.0f signals in %.0f rounds\n",
               json_number_at(result, "welfare_ct"), json_number_at(result, "signals"),
               json_number_at(result, "rounds"));
    }
    energy_t energy = portable_round(json_number_at(result, "local_kwh") * KWH);
    printf("%s: %s kWh in %.0f trades; buyers pay %.2f ct, sellers get %.2f ct\n", mechanism->name,
           units_format(energy, KWH).text, json_number_at(result, "trade_count"),
           json_number_at(result, "buyers_pay_ct"), json_number_at(result, "sellers_get_ct"));
    if (json_object_get(result, "optimum"))
        print_optimum(result, grid_given);
}

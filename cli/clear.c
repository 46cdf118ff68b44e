/* lem clear: one book through the exchange, with a mechanism in the root area alone. */

#include "cli/commands.h"
#include "cli/print/clearing.h"
#include "common/base/json.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/explain/clear_book.h"
#include "server/mechanism/mechanisms.h"

/* Whether no limit of the book stands in for a participant's price at the grid. */
static bool has_grid_prices(const scenario_t *rules)
{
    bool all_have = true;
    vec_each (spec, &rules->participants) {
        const tariff_t *tariff = grid_tariff(&rules->grid, spec->tariff.text);
        all_have &= tariff->import_price.given && tariff->export_price.given;
    }
    return all_have || rules->grid.usual.import_price.given;
}

static bool run(call_t *call)
{
    clear_options_t options = {
        .mechanism = {call_value(call, "mechanism", nullptr), {"--mechanism", 0}},
        .compare = !call_flag(call, "no-optimum"),
        .explain = call_flag(call, "explain"),
    };
    if (!options.mechanism.text)
        return call_wrong(call, "--mechanism is needed, such as --mechanism clustering");

    scenario_t rules;
    book_rows_t rows = {};
    bool read = scenario_read_rules(&rules, call_value(call, "rules", nullptr), &call->sets,
                                    mechanism_section, &call->err) &&
                scenario_load_series(&rules, true, nullptr, &call->err) &&
                book_read(&rules, call->arguments.at[0], &rows, &call->err);
    const mechanism_t *mechanism = mechanism_find(options.mechanism.text);
    call->wrong = read && !mechanism;
    json_t *result = read ? clear_book(&rules, &rows, options, &call->err) : nullptr;
    if (result && call->json)
        json_print(json_incref(result));
    else if (result)
        clearing_print(result, mechanism, has_grid_prices(&rules));

    bool ok = result != nullptr;
    json_decref(result);
    vec_free(&rows);
    scenario_free(&rules);
    return ok;
}

const program_t clear_program = {
    .name = "clear",
    .arguments = "BOOK.csv --mechanism M",
    .summary =
        "Clears one book of orders with one mechanism.\nIts columns: participant, side, "
        "price, energy_kwh, and as needed area, latitude, longitude, prefers, tags, tariff.\nA "
        "curve has alpha, "
        "beta, min_kwh and max_kwh in place of price and energy_kwh.",
    .example = "lem clear book.csv --mechanism clustering --rules town/scenario.yaml",
    .min_arguments = 1,
    .max_arguments = 1,
    .options =
        (const option_t[]){
            {"mechanism", "M", "such as pay-as-bid, clustering, max-volume or two-level", 0},
            {"rules", "FILE",
             "a scenario, or just its grid, tariffs, levels and options (default: no fees, no VAT)",
             0},
            {"explain", nullptr, "say for each order why it traded with whom, or why not", 0},
            {"no-optimum", nullptr, "save the time of comparing the result with the optimum", 0},
            {},
        },
    .run = run,
};

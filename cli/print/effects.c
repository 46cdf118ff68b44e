#include "cli/print/effects.h"

#include <stdio.h>

#include "common/base/json.h"
#include "common/base/log.h"
#include "common/base/tabular.h"
#include "common/base/text.h"

enum { MOST_NAMES = 50 };

static bill_effect_t sum_of(const effects_t *effects)
{
    bill_effect_t sum = {"all"};
    vec_each (bill, &effects->bills) {
        sum.readings += bill->readings;
        sum.news += bill->news;
        sum.meter += bill->meter;
        sum.cost += bill->cost;
    }
    return sum;
}

bool effects_have_news(const effects_t *effects)
{
    return sum_of(effects).news > 0;
}

static void put_bill(json_t *json, const bill_effect_t *bill)
{
    json_put(json, "reading_count", json_integer(bill->readings));
    json_put(json, "new_count", json_integer(bill->news));
    json_put(json, "meter_change_kwh", json_amount(bill->meter, KWH));
    json_put(json, "cost_change", json_amount(bill->cost, CURRENCY_UNIT));
}

static json_t *describe_bills(const effects_t *effects)
{
    json_t *bills = mem_check(json_array());
    vec_each (bill, &effects->bills) {
        json_t *row = mem_check(json_object());
        json_put(row, "participant", json_disarmed(bill->participant));
        put_bill(row, bill);
        json_push(bills, row);
    }
    return bills;
}

static void print_json(const effects_t *effects, const char *currency, bool dry_run)
{
    json_t *result = mem_check(json_object());
    bill_effect_t sum = sum_of(effects);
    json_put(result, "dry_run", json_boolean(dry_run));
    json_put(result, "currency", json_disarmed(currency));
    put_bill(result, &sum);
    json_put(result, "early_count", json_integer(effects->early));
    json_put(result, "outside_count", json_integer(effects->unowned));
    json_t *unknown = mem_check(json_array());
    vec_each (meter, &effects->unknown)
        json_push(unknown, json_text(*meter));
    json_put(result, "unknown_meters", unknown);
    json_put(result, "bills", describe_bills(effects));
    json_print(result);
}

static void print_text(const effects_t *effects, const char *currency, bool dry_run)
{
    char *heading = text_format("bill changes by %s", currency);
    text_disarm(heading);
    const column_t columns[] = {
        {"participant", "participant"}, {"reading_count", "readings"},
        {"new_count", "new"},           {"meter_change_kwh", "meter changes by kWh", 3},
        {"cost_change", heading, 2},    {}};
    json_t *bills = describe_bills(effects);
    if (effects->bills.n) {
        tabular_print(columns, bills);
        putchar('\n');
    }
    json_decref(bills);
    free(heading);

    bill_effect_t sum = sum_of(effects);
    if (sum.news == 0)
        printf("Nothing has changed: %s.\n", sum.readings
                                                 ? "the run has all of these readings already"
                                                 : "no reading is for a delivered slot of the run");
    else
        printf(dry_run ? "The run would take %lld new readings. Nothing has been changed.\n"
                       : "The run has taken %lld new readings.\n",
               (long long)sum.news);
}

static void warn_of_rest(const effects_t *effects)
{
    bytes_t names = {};
    for (size_t i = 0; i < MIN(effects->unknown.n, MOST_NAMES); i++)
        text_append(&names, "%s%s", i ? ", " : "", effects->unknown.at[i]);
    if (effects->unknown.n > MOST_NAMES)
        text_append(&names, " and %zu more", effects->unknown.n - MOST_NAMES);
    char *listed = text_finish(&names);
    if (effects->unknown.n)
        log_warning("unknown meters, which are no participant's name or meter_id: %s", listed);
    free(listed);
    if (effects->early)
        log_warning(
            "readings that are left out, because the run has not delivered their slots: %lld",
            (long long)effects->early);
    if (effects->unowned)
        log_warning("readings that are left out, because they are from before the run, or from "
                    "when their participant was not in the market or had another meter: %lld",
                    (long long)effects->unowned);
}

void effects_print(const effects_t *effects, const char *currency, bool dry_run, bool json)
{
    warn_of_rest(effects);
    if (dry_run && effects->without_peaks && effects_have_news(effects))
        log_warning("a dry run leaves out by how much the peak charges would change");
    (json ? print_json : print_text)(effects, currency, dry_run);
}

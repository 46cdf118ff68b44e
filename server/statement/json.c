/* A statement for programs. docs/statements.md lists the keys. */

#include "common/base/json.h"
#include "server/statement/wording.h"

static json_t *instant_json(const timing_t *time, int64_t instant)
{
    return json_text(calendar_format(&time->zone, instant).text);
}

static json_t *slot_json(const timing_t *time, int32_t slot)
{
    return instant_json(time, timing_slot_start(time, slot));
}

static json_t *range_json(const timing_t *time, slot_range_t range)
{
    json_t *json = mem_check(json_object());
    json_put(json, "start", slot_json(time, range.first));
    json_put(json, "end", slot_json(time, range.end));
    return json;
}

/* An integer wherever 64 bits hold it. */
static json_t *exact_json(total_t exact)
{
    return exact >= INT64_MIN && exact <= INT64_MAX ? json_integer((json_int_t)exact)
                                                    : json_amount(exact, 1);
}

static json_t *with_amount(json_t *json, amount_t amount)
{
    json_put(json, "amount", json_amount(amount.cents, CURRENCY_UNIT / CENT));
    json_put(json, "exact_millionths", exact_json(amount.exact));
    return json;
}

static json_t *amount_json(amount_t amount)
{
    return with_amount(mem_check(json_object()), amount);
}

static json_t *line_json(const statement_t *statement, const statement_line_t *line)
{
    const timing_t *time = &statement->scenario->time;
    json_t *json = mem_check(json_object());
    char *label = wording_label(statement, line);
    double price = 0;
    json_put(json, "line", json_text(wording_key(line->kind)));
    json_put(json, "label", json_text(label));
    free(label);
    if (line->kind >= LINE_PEAK_CHARGE)
        json_put(json, "month", json_text(period_key(time, &line->month).text));
    if (wording_has_energy(line))
        json_put(json, "energy_kwh", json_amount(line->energy, KWH));
    if (wording_mean_price(line, &price))
        json_put(json, "mean_price", json_real(price));
    if (line->kind == LINE_DAY_CHARGE)
        json_put(json, "days", json_amount(portable_round(line->days * RATIO_ONE), RATIO_ONE));
    if (line->kind == LINE_PEAK_CHARGE) {
        json_put(json, "peak_kw", json_real(line->peak_kw));
        json_put(json, "peak_slot", slot_json(time, line->peak_slot));
    }
    if (line->kind == LINE_CORRECTION)
        json_put(json, "meter_change_kwh", json_amount(line->energy, KWH));
    return with_amount(json, line->amount);
}

static json_t *lines_json(const statement_t *statement, const statement_lines_t *lines)
{
    json_t *all = mem_check(json_array());
    vec_each (line, lines)
        json_push(all, line_json(statement, line));
    return all;
}

static json_t *provisional_json(const statement_t *statement)
{
    json_t *ranges = mem_check(json_array());
    vec_each (range, &statement->provisional_ranges)
        json_push(ranges, range_json(&statement->scenario->time, *range));
    json_t *json = mem_check(json_object());
    json_put(json, "slot_count", json_integer(statement->provisional));
    json_put(json, "unread_slots", json_integer(statement->unread));
    json_put(json, "estimated_slots", json_integer(statement->estimated));
    json_put(json, "awaiting_others_slots", json_integer(statement->awaiting_others));
    json_put(json, "times", ranges);
    return json;
}

json_t *statement_json(const statement_t *statement)
{
    const scenario_t *scenario = statement->scenario;
    const timing_t *time = &scenario->time;
    const char *meter = wording_row(statement)->meter_id;
    json_t *tariffs = mem_check(json_array());
    vec_each (name, &statement->tariffs)
        json_push(tariffs, *name ? json_text(*name) : json_null());

    json_t *json = mem_check(json_object());
    json_put(json, "name", json_text(scenario->name));
    json_put(json, "participant",
             json_text(scenario->participants.at[statement->participant].name));
    json_put(json, "meter_id", meter ? json_text(meter) : json_null());
    json_put(json, "tariffs", tariffs);
    json_put(json, "currency", json_text(scenario->currency));
    json_put(json, "period", json_text(period_name(time, &statement->period).text));
    json_put(json, "start", instant_json(time, statement->period.from));
    json_put(json, "end",
             period_is_open(&statement->period) ? json_null()
                                                : instant_json(time, statement->period.to));
    json_put(json, "as_booked", json_boolean(statement->basis == BASIS_AS_BOOKED));
    json_put(json, "complete", json_boolean(statement->complete));
    json_put(json, "slot_count", json_integer(statement->slots));
    json_put(json, "covered",
             statement->slots ? range_json(time, statement->covered) : json_null());
    json_put(json, "lines", lines_json(statement, &statement->lines));
    json_put(json, "total", amount_json(statement->total));
    json_put(json, "baseline", amount_json(statement->baseline));
    json_put(json, "saving", amount_json(statement->saving));
    json_put(json, "corrected", amount_json(statement->corrected));
    json_put(json, "corrected_later", amount_json(statement->corrected_later));
    json_put(json, "earlier_corrections", lines_json(statement, &statement->earlier));
    json_put(json, "provisional", provisional_json(statement));
    return json;
}

#include "server/exchange/indicators.h"

#include "common/base/json.h"
#include "common/model/saving.h"
#include "server/exchange/digest.h"
#include "server/exchange/fairness.h"

void indicators_init(indicators_t *indicators, const scenario_t *scenario)
{
    *indicators = (indicators_t){.scenario = scenario};
    digest_t empty;
    digest_init(&empty);
    memcpy(indicators->digest, empty.value, DIGEST_BYTES);
    digest_free(&empty);
}

void indicators_free(indicators_t *indicators)
{
    vec_free(&indicators->bills);
    vec_free(&indicators->slot_imports);
    vec_each (slots, &indicators->heated)
        vec_free(slots);
    vec_free(&indicators->heated);
}

static void take_trade(indicators_t *indicators, const trade_t *trade)
{
    indicators->trades++;
    indicators->by_level[trade->level] += trade->energy;
    indicators->by_shared_level[trade->shared_level] += trade->energy;
    indicators->buyers_paid += trade_buyer_money(trade);
    indicators->sellers_got += trade->seller_money;
    indicators->fees += trade->fee;
    indicators->metering += trade->metering;
    indicators->vat += trade->vat;
}

static void add_bill(bill_t *sum, const bill_t *part)
{
    sum->demand += part->demand;
    sum->generation += part->generation;
    sum->bought += part->bought;
    sum->sold += part->sold;
    sum->import += part->import;
    sum->export += part->export;
    sum->cost += part->cost;
    sum->baseline_cost += part->baseline_cost;
    sum->confirmed += part->confirmed;
    sum->unconfirmed += part->unconfirmed;
    sum->unread += part->unread;
    sum->meter += part->meter;
    sum->shared_bought += part->shared_bought;
    sum->shared_sold += part->shared_sold;
    sum->fixed_charges += part->fixed_charges;
    sum->heat += part->heat;
    sum->heat_pump += part->heat_pump;
    sum->heater += part->heater;
    sum->heats |= part->heats;
    sum->stored += part->stored;
    sum->baseline_stored += part->baseline_stored;
    sum->settled |= part->settled;
}

static void take_shared(indicators_t *indicators, const shared_t *shared)
{
    indicators->buyers_paid += shared_cost(shared) + shared->got;
    indicators->sellers_got += shared->got;
    indicators->fees += shared->fee;
    indicators->metering += shared->metering;
    indicators->vat += shared->vat;
}

static void take_entry(indicators_t *indicators, const entry_t *entry)
{
    add_bill(vec_reach(&indicators->bills, (size_t)entry->account),
             &(bill_t){entry->demand, entry->generation, entry->bought, entry->sold, entry->import,
                       entry->export, entry->cost, entry->baseline_cost, entry->confirmed,
                       entry->unconfirmed, entry->unread, entry->meter, entry->shared.bought,
                       entry->shared.sold, entry->day_charge + entry->peak_charge,
                       .settled = true});
    if (!shared_is_none(&entry->shared))
        take_shared(indicators, &entry->shared);
    *vec_reach(&indicators->slot_imports, (size_t)entry->slot) += entry->import;
    indicators->provisional += entry->unread;
    if (entry->islanded) {
        indicators->unserved += entry->import;
        indicators->curtailed += entry->export;
    }
}

/* As with the meter, the charge stands in for a baseline that is not reported. */
static void add_charge(bill_t *bill, energy_t charge, energy_t baseline)
{
    if (charge == UNKNOWN)
        return;
    bill->stored += charge;
    bill->baseline_stored += baseline == UNKNOWN ? charge : baseline;
}

static void take_reading(indicators_t *indicators, const event_t *event)
{
    bill_t *bill = vec_reach(&indicators->bills, event->participant);
    const reading_t *reading = event->reading.values;
    if (event->slot < bill->stored_slot)
        return;
    bill->stored_slot = event->slot;
    bill->stored = bill->baseline_stored = 0;
    add_charge(bill, reading->charge, reading->baseline_charge);
    add_charge(bill, reading->ev_charge, reading->ev_baseline_charge);
}

static void take_heating(indicators_t *indicators, const event_t *event)
{
    bytes_t *slots = vec_reach(&indicators->heated, event->participant);
    uint8_t *bits = vec_reach(slots, (size_t)event->slot / 8);
    uint8_t bit = (uint8_t)(1 << event->slot % 8);
    const heating_t *heating = event->heating;
    if (!(*bits & bit))
        add_bill(vec_reach(&indicators->bills, event->participant),
                 &(bill_t){.heat = heating->delivered,
                           .heat_pump = heating->drawn,
                           .heater = heating->heater,
                           .heats = true});
    *bits |= bit;
}

void indicators_take(void *context, const event_t *event)
{
    indicators_t *indicators = context;
    switch (event->type) {
    case EVENT_TRADE:
        take_trade(indicators, event->trade);
        break;
    case EVENT_ORDER:
        indicators->orders++;
        indicators->orders_filled += event->order->outcome == ORDER_FILLED;
        indicators->orders_accepted += event->order->filled > 0;
        break;
    case EVENT_ENTRY:
        if (event->entry->account >= 0)
            take_entry(indicators, event->entry);
        break;
    case EVENT_SHARED:
        indicators->by_level[event->shared->level] += event->shared->energy;
        indicators->by_shared_level[event->shared->level] += event->shared->energy;
        break;
    case EVENT_READING:
        take_reading(indicators, event);
        break;
    case EVENT_HEATING:
        take_heating(indicators, event);
        break;
    case EVENT_RESULTS:
        indicators->slots_closed++;
        memcpy(indicators->digest, event->results->digest, DIGEST_BYTES);
        break;
    case EVENT_SEGMENT:
        segment_sums_take(&indicators->segments, event->segment);
        break;
    case EVENT_ENDING:
        indicators->finished &= event->ending.now.slots <= event->ending.slots_before;
        break;
    case EVENT_END:
        indicators->finished = true;
        break;
    default:
        break;
    }
}

static double size_of(const bill_t *bill)
{
    return saving_size((double)bill->baseline_cost, (double)bill->cost);
}

/* `size` and `least` are those of saving_has_share. */
static void put_bill(json_t *json, const bill_t *bill, double size, double least)
{
    json_put(json, "demand_kwh", json_amount(bill->demand, KWH));
    json_put(json, "generation_kwh", json_amount(bill->generation, KWH));
    json_put(json, "grid_import_kwh", json_amount(bill->import, KWH));
    json_put(json, "grid_export_kwh", json_amount(bill->export, KWH));
    json_put(json, "cost", json_amount(bill->cost, CURRENCY_UNIT));
    json_put(json, "baseline_cost", json_amount(bill->baseline_cost, CURRENCY_UNIT));
    json_put(json, "saving", json_amount(bill->baseline_cost - bill->cost, CURRENCY_UNIT));
    if (saving_has_share((double)bill->baseline_cost, (double)bill->cost, size, least))
        json_put_ratio(json, "savings_share", (double)(bill->baseline_cost - bill->cost),
                       (double)MAX(bill->baseline_cost, -bill->baseline_cost));
    json_put(json, "stored_kwh", json_amount(bill->stored, KWH));
    json_put(json, "baseline_stored_kwh", json_amount(bill->baseline_stored, KWH));
    json_put(json, "extra_stored_kwh", json_amount(bill->stored - bill->baseline_stored, KWH));
    if (!bill->heats)
        return;
    json_put(json, "heat_kwh", json_amount(bill->heat, KWH));
    json_put(json, "heat_pump_kwh", json_amount(bill->heat_pump, KWH));
    json_put(json, "heater_kwh", json_amount(bill->heater, KWH));
}

static void put_fairness(json_t *json, const indicators_t *indicators)
{
    VEC(total_t) savings = {};
    vec_each (bill, &indicators->bills)
        if (bill->settled)
            vec_push(&savings, bill->baseline_cost - bill->cost);
    fairness_put(json, savings.at, savings.n);
    vec_free(&savings);
}

static void put_trading(json_t *json, const indicators_t *indicators)
{
    const scenario_t *scenario = indicators->scenario;
    json_t *by_level = mem_check(json_object());
    total_t local = 0;
    double closeness = 0;
    for (size_t i = 0; i < scenario->levels.n; i++) {
        local += indicators->by_level[i];
        closeness += (double)indicators->by_shared_level[i] *
                     units_in(scenario->levels.at[i].closeness, RATIO_ONE);
        json_put(by_level, scenario->levels.at[i].name.text,
                 json_amount(indicators->by_level[i], KWH));
    }
    json_put(json, "local_kwh", json_amount(local, KWH));
    json_put(json, "local_kwh_by_level", by_level);
    json_put_ratio(json, "closeness", closeness, (double)local);
    json_put_ratio(json, "mean_buyer_price", (double)indicators->buyers_paid / CENT,
                   (double)local / KWH);
    json_put_ratio(json, "mean_seller_price", (double)indicators->sellers_got / CENT,
                   (double)local / KWH);
    json_put(json, "trade_count", json_integer(indicators->trades));
    json_put(json, "order_count", json_integer(indicators->orders));
    json_put(json, "orders_filled", json_integer(indicators->orders_filled));
    json_put(json, "accepted_blocks", json_integer(indicators->orders_accepted));
    json_put(json, "fees", json_amount(indicators->fees, CURRENCY_UNIT));
    json_put(json, "metering", json_amount(indicators->metering, CURRENCY_UNIT));
    json_put(json, "vat", json_amount(indicators->vat, CURRENCY_UNIT));
}

/* What a car gives was demand as it went in, here or elsewhere, and is no supply of the
 * community's. It is the part of the demand that neither the meter nor the generation accounts for.
 */
static total_t given_back(const indicators_t *indicators)
{
    total_t sum = 0;
    for (size_t i = 0; i < indicators->bills.n; i++) {
        const bill_t *bill = &indicators->bills.at[i];
        bool returns = false;
        participant_each_row (row, &indicators->scenario->participants.at[i])
            returns |= row->demand_returns;
        if (returns)
            sum += MAX(0, bill->demand - bill->generation - bill->meter);
    }
    return sum;
}

const participant_spec_t *indicators_row(const indicators_t *indicators, size_t participant)
{
    return participant_row(&indicators->scenario->participants.at[participant],
                           indicators->slots_closed - 1);
}

bool indicators_took_part(const indicators_t *indicators, size_t participant)
{
    return indicators->scenario->participants.at[participant].active ||
           (participant < indicators->bills.n && indicators->bills.at[participant].settled);
}

json_t *indicators_json(const indicators_t *indicators)
{
    const scenario_t *scenario = indicators->scenario;
    const timing_t *time = &scenario->time;
    bill_t all = {};
    double size = 0;
    vec_each (bill, &indicators->bills) {
        add_bill(&all, bill);
        size += size_of(bill);
    }
    json_int_t active = 0;
    for (size_t i = 0; i < scenario->participants.n; i++)
        active += indicators_took_part(indicators, i);
    total_t peak = 0;
    vec_each (import, &indicators->slot_imports)
        peak = MAX(peak, *import);

    json_t *json = mem_check(json_object());
    json_put(json, "name", json_text(scenario->name));
    json_put(json, "currency", json_text(scenario->currency));
    json_put(json, "start", json_text(calendar_format(&time->zone, time->start).text));
    json_put(
        json, "end",
        json_text(
            calendar_format(&time->zone, timing_slot_start(time, indicators->slots_closed)).text));
    json_put(json, "finished", json_boolean(indicators->finished));
    json_put(json, "participant_count", json_integer((json_int_t)scenario->participants.n));
    json_put(json, "active_count", json_integer(active));
    json_put(json, "slot_count", json_integer(indicators->slots_closed));
    put_bill(json, &all, size, SAVING_LEAST_OF_COMMUNITY);
    /* Equation 31 of Khajeh et al. 2021 (doi:10.1109/ACCESS.2021.3129050): revenues less costs. */
    json_put(json, "social_welfare", json_amount(-all.cost, CURRENCY_UNIT));
    total_t used = MAX(0, all.demand - given_back(indicators));
    json_put_ratio(json, "self_sufficiency", (double)(used - all.import), (double)used);
    json_put_ratio(json, "self_consumption", (double)(all.generation - all.export),
                   (double)all.generation);
    put_trading(json, indicators);
    put_fairness(json, indicators);
    if (scenario_ever(scenario, grid_shares))
        json_put(json, "shared_kwh", json_amount(all.shared_bought, KWH));
    if (scenario_ever(scenario, grid_has_fixed_charges))
        json_put(json, "fixed_charges", json_amount(all.fixed_charges, CURRENCY_UNIT));
    json_put(json, "peak_import_kw",
             json_real((double)peak / KWH * HOUR / units_in(time->slot_ms, 1000)));
    json_put(json, "unserved_kwh", json_amount(indicators->unserved, KWH));
    json_put(json, "curtailed_kwh", json_amount(indicators->curtailed, KWH));
    json_put(json, "provisional_entries", json_integer(indicators->provisional));
    if (indicators->segments.count)
        segment_sums_put(json, &indicators->segments);
    json_put(json, "digest", json_text(digest_format(indicators->digest).text));
    return json;
}

static double rating_in(const bill_t *bill)
{
    total_t unit = 1 + (bill->confirmed + bill->unconfirmed) / INT64_MAX; /* so that both fit */
    return rating_of((energy_t)(bill->confirmed / unit), (energy_t)(bill->unconfirmed / unit));
}

json_t *indicators_bill(const indicators_t *indicators, size_t participant)
{
    const bill_t *bill =
        participant < indicators->bills.n ? &indicators->bills.at[participant] : &(bill_t){};
    json_t *json = mem_check(json_object());
    json_put(json, "participant",
             json_text(indicators->scenario->participants.at[participant].name));
    json_put(json, "area", json_text(indicators_row(indicators, participant)->area));
    json_put(json, "bought_kwh", json_amount(bill->bought, KWH));
    json_put(json, "sold_kwh", json_amount(bill->sold, KWH));
    put_bill(json, bill, size_of(bill), SAVING_LEAST_OF_BILL);
    if (scenario_ever(indicators->scenario, grid_shares)) {
        json_put(json, "shared_bought_kwh", json_amount(bill->shared_bought, KWH));
        json_put(json, "shared_sold_kwh", json_amount(bill->shared_sold, KWH));
    }
    if (scenario_ever(indicators->scenario, grid_has_fixed_charges))
        json_put(json, "fixed_charges", json_amount(bill->fixed_charges, CURRENCY_UNIT));
    json_put(json, "rating", json_real(rating_in(bill)));
    json_put(json, "unread_slots", json_integer(bill->unread));
    return json;
}

json_t *indicators_bills(const indicators_t *indicators)
{
    json_t *bills = mem_check(json_array());
    for (size_t i = 0; i < indicators->scenario->participants.n; i++)
        json_push(bills, indicators_bill(indicators, i));
    return bills;
}

/* A member at this moment. A fill is shown without the other side of its trade. */

#include "common/base/json.h"
#include "common/base/text.h"
#include "common/device/devices.h"
#include "server/member/member.h"
#include "server/store/history.h"

typedef struct {
    VEC(order_state_t) orders;
    money_t money[LIMIT_SLOT_ORDERS]; /* of each one's fills */
} slot_orders_t;

static void take_order(void *context, const event_t *event)
{
    slot_orders_t *all = context;
    if (all->orders.n < COUNT(all->money))
        vec_push(&all->orders, *event->order);
}

/* The database may have fills that came after the status. */
static void take_fill(void *context, const event_t *event)
{
    slot_orders_t *all = context;
    for (size_t i = 0; i < all->orders.n; i++)
        if (all->orders.at[i].ref == event->fill->ref &&
            event->fill->filled <= all->orders.at[i].filled)
            all->money[i] += event->fill->money;
}

static json_t *order_json(const order_state_t *order, money_t money)
{
    energy_t open = order->outcome == ORDER_OPEN ? order->energy - order->filled : 0;
    json_t *json = mem_check(json_object());
    json_put(json, "side", json_text(side_names[order->side]));
    json_put(json, "kind", json_text(kind_names[order->kind]));
    json_put(json, "energy_kwh", json_amount(order->energy, KWH));
    json_put(json, "filled_kwh", json_amount(order->filled, KWH));
    json_put(json, "open_kwh", json_amount(open, KWH));
    json_put(json, "limit", json_amount(order->limit, CT_PER_KWH));
    json_put_ratio(json, "mean_price", units_in(money, CENT), units_in(order->filled, KWH));
    return json;
}

static json_t *orders_json(const member_t *member, int32_t slot)
{
    const member_status_t *status = member->status;
    slot_orders_t all = {};
    if (slot == status->now.slot && status->now.phase != PHASE_BETWEEN) {
        vec_each (order, &status->orders)
            take_order(&all, &(event_t){.order = order});
    } else {
        member_rows(member, "orders", slot, slot + 1, take_order, &all);
    }
    uint32_t participant = member->participant;
    fills_t *fills = fills_new(&(indices_t){.at = &participant, .n = 1}, slot);
    fills_emit(fills, member->db, participant, slot, all.orders.at, all.orders.n, take_fill, &all);
    fills_free(fills);

    json_t *json = mem_check(json_array());
    for (size_t i = 0; i < all.orders.n; i++)
        if (all.orders.at[i].filled || all.orders.at[i].outcome != ORDER_CANCELLED)
            json_push(json, order_json(&all.orders.at[i], all.money[i]));
    vec_free(&all.orders);
    return json;
}

static void put_slot(json_t *now, const char *key, const member_t *member, int32_t slot)
{
    if (slot < 0 || slot >= member->scenario->time.slots ||
        !membership_has(member->status->membership, slot))
        return;
    json_t *json = mem_check(json_object());
    json_put(json, "start", member_stamp(member, slot));
    json_put(json, "end", member_stamp(member, slot + 1));
    member_put_prices(member, slot, json);
    json_put(json, "orders", orders_json(member, slot));
    json_put(now, key, json);
}

typedef struct {
    int32_t slot; /* or -1 */
    reading_t values;
} last_reading_t;

static void take_reading(void *last, const command_t *command)
{
    *(last_reading_t *)last = (last_reading_t){command->slot, *command->reading};
}

/* A real meter may report a charge although the row has no such device. */
static void put_device(json_t *now, const char *key, const device_t *device, energy_t charge)
{
    if (!device && charge == UNKNOWN)
        return;
    json_t *json = mem_check(json_object());
    if (device)
        json_put(json, "capacity_kwh", json_amount(device->storage.capacity, KWH));
    if (charge != UNKNOWN)
        json_put(json, "charge_kwh", json_amount(charge, KWH));
    json_put(now, key, json);
}

static void put_devices(json_t *now, const member_t *member, int32_t slot)
{
    last_reading_t last = {-1, reading_unknown()};
    history_reading(member->db, member->scenario, member->participant, take_reading, &last);
    devices_t devices = devices_new(member->scenario, member_row(member, slot), slot);
    put_device(now, "battery", devices.at[DEVICE_BATTERY], last.values.charge);
    put_device(now, "car", devices.at[DEVICE_EV], last.values.ev_charge);
    put_device(now, "heat_store", devices.at[DEVICE_HEAT_PUMP], last.values.heating.charge);
    devices_free(&devices);
    if (last.slot >= 0)
        json_put(now, "reported", member_stamp(member, last.slot + 1));
}

static json_t *tariff_json(const tariff_t *tariff)
{
    json_t *json = mem_check(json_object());
    if (tariff->name)
        json_put(json, "name", json_text(tariff->name));
    json_put(json, "per_day", json_amount(tariff->per_day, CURRENCY_UNIT));
    json_put(json, "per_peak_kw", json_amount(tariff->per_peak_kw, CURRENCY_UNIT));
    return json;
}

static bool has_market(const scenario_t *terms)
{
    vec_each (level, &terms->levels)
        if (!text_equal(level->mechanism.text, "none"))
            return true;
    return false;
}

static const char *standing_of(const member_t *member)
{
    const member_status_t *status = member->status;
    if (status->now.slot > status->membership.until)
        return "left";
    if (status->now.slot > member->scenario->time.slots)
        return "over";
    if (status->now.slot < 0)
        return "waiting";
    if (status->now.slot < status->membership.from)
        return "not-joined";
    return status->paused ? "paused" : "active";
}

json_t *member_now(const member_t *member)
{
    int32_t present = member_present(member);
    const scenario_t terms = scenario_at(member->scenario, present);
    const participant_spec_t *row = member_row(member, present);
    json_t *now = mem_check(json_object());
    json_put(now, "community", json_text(terms.name));
    json_put(now, "participant", json_text(row->name));
    json_put(now, "currency", json_text(terms.currency));
    json_put(now, "standing", json_text(standing_of(member)));
    json_put(now, "trades", json_boolean(has_market(&terms)));
    json_put(now, "shares", json_boolean(terms.grid.sharing.key != KEY_NONE));
    json_put(now, "slot", member_stamp(member, present));
    json_put(now, "tariff", tariff_json(scenario_tariff(member->scenario, row, present)));
    put_slot(now, "delivery", member, member->status->now.slot - 1);
    put_slot(now, "trading", member, member->status->now.slot);
    put_devices(now, member, present);
    return now;
}

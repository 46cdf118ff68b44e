#include "common/device/devices.h"

#define DECLARE(number, name) extern const device_kind_t name##_device;
#define LIST(number, name) &name##_device,

DEVICES(DECLARE)

const device_kind_t *const device_kinds[DEVICE_KINDS] = {DEVICES(LIST)};

devices_t devices_new(const scenario_t *scenario, const participant_spec_t *participant,
                      int32_t slot)
{
    devices_t devices = {};
    for (size_t i = 0; participant->devices && i < DEVICE_KINDS; i++) {
        if (!participant->devices[i])
            continue;
        device_t *device = devices.at[i] = mem_zeroed(1, device_kinds[i]->size);
        device->kind = device_kinds[i];
        device->kind->init(device, participant->devices[i], scenario, participant, slot);
    }
    return devices;
}

void devices_free(devices_t *devices)
{
    for (size_t i = 0; i < DEVICE_KINDS; i++)
        free(devices->at[i]);
    *devices = (devices_t){};
}

void devices_replace(devices_t *devices, const scenario_t *scenario, const participant_spec_t *row,
                     int32_t slot)
{
    devices_t next = devices_new(scenario, row, slot);
    for (size_t kind = 0; !row->is_first && kind < DEVICE_KINDS; kind++) {
        storage_t *storage = next.at[kind] ? &next.at[kind]->storage : nullptr;
        if (storage && devices->at[kind])
            storage->charge =
                CLAMP(devices->at[kind]->storage.charge, storage->floor, storage->capacity);
    }
    devices_free(devices);
    *devices = next;
}

static bool check(device_t *device, const participant_spec_t *participant, err_t *err)
{
    /* A quarter, as for load and generation, so that all of them together still fit an order. */
    if (device->storage.slot_flow * 4 > ENERGY_MAX)
        return err_at(err, participant->place, "%s: %s_kw is above %d kWh in a slot",
                      participant->name, device->kind->keys.name, LIMIT_ENERGY_KWH / 4);
    return !device->kind->check || device->kind->check(device, err);
}

bool devices_check(const scenario_t *scenario, const participant_spec_t *participant, err_t *err)
{
    devices_t devices = devices_new(scenario, participant, 0);
    bool ok = true;
    for (size_t i = 0; i < DEVICE_KINDS; i++)
        ok &= !devices.at[i] || check(devices.at[i], participant, err);
    devices_free(&devices);
    return ok;
}

void devices_begin(devices_t *devices, int32_t slot)
{
    for (size_t i = 0; i < DEVICE_KINDS; i++)
        if (devices->at[i] && devices->at[i]->kind->begin)
            devices->at[i]->kind->begin(devices->at[i], slot);
}

/* `device` may be nullptr. */
static flexibility_t flexibility_of(const device_t *device)
{
    return device ? device->kind->flexibility(device) : (flexibility_t){};
}

flexibility_t devices_flexibility(const devices_t *devices)
{
    flexibility_t sum = {};
    for (size_t i = 0; i < DEVICE_KINDS; i++) {
        flexibility_t one = flexibility_of(devices->at[i]);
        sum.present |= one.present;
        sum.due += one.due;
        sum.can_take += one.can_take;
        sum.can_give += one.can_give;
    }
    return sum;
}

device_flows_t devices_share_out(const devices_t *devices, energy_t flow)
{
    device_flows_t shares;
    bool charging = flow > 0;
    for (size_t turn = 0; turn < DEVICE_KINDS; turn++) {
        size_t i = charging ? DEVICE_KINDS - 1 - turn : turn;
        shares.of[i] = flexibility_clamp(flexibility_of(devices->at[i]), flow);
        flow -= shares.of[i];
    }
    return shares;
}

debt_t devices_debt(const devices_t *devices, int32_t slot, energy_t flow)
{
    debt_t sum = {0, -PRICE_MAX};
    for (size_t i = 0; i < DEVICE_KINDS; i++) {
        const device_t *device = devices->at[i];
        if (!device || !device->kind->debt || !flexibility_of(device).present)
            continue;
        debt_t one = device->kind->debt(device, slot, devices_share_out(devices, flow).of[i]);
        sum = (debt_t){sum.energy + one.energy, MAX(sum.price, one.price)};
    }
    return sum;
}

drawn_t devices_apply(devices_t *devices, device_flows_t flows)
{
    drawn_t drawn = {};
    for (size_t i = 0; i < DEVICE_KINDS; i++) {
        device_t *device = devices->at[i];
        if (!flexibility_of(device).present)
            continue;
        energy_t energy = drawn.by_kind[i] = device->kind->apply(device, flows.of[i]);
        drawn.all += energy;
        drawn.consumed += device->kind->consumes ? MAX(0, energy) : 0;
    }
    return drawn;
}

/* Where a reading has the device's charge, or 0. `device` may be nullptr. */
static size_t charge_offset(const device_t *device, bool baseline)
{
    if (!device)
        return 0;
    return baseline ? device->kind->baseline_charge_at : device->kind->charge_at;
}

void devices_report(const devices_t *devices, bool baseline, reading_t *reading)
{
    for (size_t i = 0; i < DEVICE_KINDS; i++) {
        size_t offset = charge_offset(devices->at[i], baseline);
        if (offset && flexibility_of(devices->at[i]).present)
            *(energy_t *)((char *)reading + offset) = devices->at[i]->storage.charge;
        if (!baseline && devices->at[i] && devices->at[i]->kind->report)
            devices->at[i]->kind->report(devices->at[i], reading);
    }
}

void devices_restore(devices_t *devices, bool baseline, int32_t slot, const reading_t *reading)
{
    devices_begin(devices, slot);
    for (size_t i = 0; i < DEVICE_KINDS; i++) {
        size_t offset = charge_offset(devices->at[i], baseline);
        energy_t charge = offset ? *(const energy_t *)((const char *)reading + offset) : UNKNOWN;
        if (charge != UNKNOWN)
            devices->at[i]->storage.charge = CLAMP(charge, 0, devices->at[i]->storage.capacity);
    }
}

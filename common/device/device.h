/* What a device is: something that stores energy, and so lets its participant choose when to draw
 * it. devices.h has the table of all kinds. */
#pragma once

#include "common/device/storage.h"
#include "common/input/document/fields.h"
#include "common/model/foresight.h"

typedef struct device_kind device_kind_t;

/* A kind that keeps more state has this as the first member of a struct of its own. */
typedef struct {
    const device_kind_t *kind;
    storage_t storage;
} device_t;

/* What a device can do in one slot. All is zero while it is away. */
typedef struct {
    bool present;
    energy_t due;                /* the flow that it can no longer put off, which is load */
    energy_t can_take, can_give; /* beside that */
} flexibility_t;

/* The flow beside `due` that takes what it can of a surplus, or covers what it can of a deficit,
 * which is negative. */
static inline energy_t flexibility_clamp(flexibility_t flexibility, energy_t surplus)
{
    return CLAMP(surplus, -flexibility.can_give, flexibility.can_take);
}

/* The part of what a device can still give that it would have to buy back. */
typedef struct {
    energy_t energy;
    price_t price; /* that a sale must bring in to pay for that */
} debt_t;

/* What a device may do in a slot to come. With the flows `in` and `out`, its charge ends as
 *
 *     kept * charge + gain * in + heater - out / efficiency - drain */
typedef struct {
    bool present;
    bool begins; /* it has just come, with `start` */
    energy_t start;
    energy_t max_in, max_out;
    energy_t low, high; /* of the charge at the slot's end */
    ratio_t kept, gain;
    energy_t drain; /* that is delivered in any case, if need be by a direct heater */
} freedom_t;

/* The freedom that follows from the storage alone. */
static inline freedom_t freedom_of(const storage_t *storage)
{
    return (freedom_t){.present = true,
                       .max_in = storage->slot_flow,
                       .max_out = storage->slot_flow,
                       .low = storage->floor,
                       .high = storage->capacity,
                       .kept = RATIO_ONE,
                       .gain = storage->efficiency};
}

/* What a day-ahead plan may do with a device in one slot. */
typedef struct {
    bool begins; /* the slot starts from the storage's charge, and not from the slot before */
    energy_t max_in, max_out;
    energy_t low, high; /* of the charge at the slot's end */
} plan_bounds_t;

/* The bounds that follow from the storage alone. */
static inline plan_bounds_t plan_bounds_of(const storage_t *storage, bool begins)
{
    return (plan_bounds_t){begins, storage->slot_flow, storage->slot_flow, storage->floor,
                           storage->capacity};
}

struct device_kind {
    /* Its keys in a participant's row, which fill its *spec*. The section's name is also the tag
     * that its participants get, and begins its columns in a plan's schedules. */
    section_t keys;
    /* Whether the keys ask for such a device. */
    bool (*is_given)(const void *spec, const participant_spec_t *participant);
    /* Checks what no single key shows, and fills in what follows from the keys. */
    bool (*finish)(void *spec, const participant_spec_t *participant, err_t *err);

    size_t size; /* of its struct, or of a device_t */
    /* Sets a zeroed device to what it is as `slot` begins, if nothing is known of earlier slots. */
    void (*init)(device_t *device, const void *spec, const scenario_t *scenario,
                 const participant_spec_t *participant, int32_t slot);
    /* Whether a device that is new at slot 0 can get through the run. It may be nullptr. */
    bool (*check)(device_t *device, err_t *err);

    /* Moves on to a slot, which is not before the last one. It may be nullptr. */
    void (*begin)(device_t *device, int32_t slot);
    flexibility_t (*flexibility)(const device_t *device);
    /* Ends a slot in which it is present, with a flow that it can take or give, and what is due.
     * Returns what it has drawn, which is their sum unless a forecast was wrong. */
    energy_t (*apply)(device_t *device, energy_t flow);
    /* Adds to a reading what it has done in that slot, beside its charge. It may be nullptr. */
    void (*report)(const device_t *device, reading_t *reading);

    /* Its freedom in `count` slots from `first` on, which it has begun, as it is expected while
     * `now` is open. For NOW_HINDSIGHT, as it really is. */
    void (*foresee)(const device_t *device, int32_t now, int32_t first, size_t count,
                    freedom_t *slots);

    /* A real meter has said whether it is there. That holds from the next slot that it begins,
     * until the meter says otherwise. nullptr for a kind that never leaves. */
    void (*see)(device_t *device, bool present);

    /* For a slot that it has begun and is present in, and in which `flow` is planned for it.
     * nullptr if it never has to regain what it gives. */
    debt_t (*debt)(const device_t *device, int32_t slot, energy_t flow);
    /* Whether this one can give, though it `consumes`. Its `debt` then needs the grid's prices of
     * later slots. It may be nullptr. */
    bool (*gives_back)(const void *spec);

    /* For a slot that it has begun and is present in, within a plan from `first` up to `end`. */
    plan_bounds_t (*plan)(const device_t *device, int32_t slot, int32_t first, int32_t end);

    bool consumes; /* what it draws is used up, and so counts as demand */
    bool heats;    /* so its participant needs the scenario's weather */
    /* The fields of a reading_t for its charge and that of its baseline, from which a restarted
     * agent goes on. Both are 0 if readings have none for it. */
    size_t charge_at, baseline_charge_at;
};

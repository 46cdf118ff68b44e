/* A plan is no fact. A device has drawn something between nothing and what it was to draw, and of
 * all the uses that this leaves open, the one nearest to the forecast is taken. So the use lies
 * between the forecast and the truth, and a car that does not come is never taken for a generator.
 */

#include "agent/participant/followed.h"

/* A plan for less than this share of the devices' power is lost in the load's own changes. */
enum { TELLING_PARTS = 10 };

typedef struct {
    energy_t least, most;
} draw_range_t;

static draw_range_t up_to(energy_t flow)
{
    return (draw_range_t){MIN(0, flow), MAX(0, flow)};
}

energy_t measured_charge(const device_t *device, size_t kind, const measurement_t *measured)
{
    energy_t charge = kind == DEVICE_BATTERY ? measured->charge
                      : kind == DEVICE_EV    ? measured->ev_charge
                                             : UNKNOWN;
    if (!device || charge > 2 * device->storage.capacity)
        return UNKNOWN;
    return MIN(charge, device->storage.capacity);
}

/* Measured charges are coarse, and a car's also changes on the road. So they confirm a plan, and
 * otherwise only bound what was drawn. */
static draw_range_t draw_of(const devices_t *devices, size_t kind, energy_t planned,
                            const measurement_t *before, const measurement_t *measured)
{
    if (!devices->at[kind] || !before)
        return up_to(planned);
    if (devices->at[kind]->kind->see && before->ev_present == 0 && measured->ev_present == 0)
        return up_to(0);
    energy_t first = measured_charge(devices->at[kind], kind, before);
    energy_t last = measured_charge(devices->at[kind], kind, measured);
    if (first == UNKNOWN || last == UNKNOWN)
        return up_to(planned);
    const storage_t *storage = &devices->at[kind]->storage;
    energy_t flow = last > first ? (last - first) * RATIO_ONE / storage->efficiency
                                 : units_scale(last - first, storage->efficiency);
    if (4 * llabs(flow - planned) <= llabs(planned))
        return (draw_range_t){planned, planned};
    return up_to(CLAMP(flow, -storage->slot_flow, storage->slot_flow));
}

followed_t followed_in(const devices_t *devices, const planned_t *plan, const measurement_t *before,
                       const measurement_t *measured)
{
    bool is_gross = measured->demand != UNKNOWN && measured->generation != UNKNOWN;
    energy_t shown = is_gross ? measured->demand - measured->generation : measured->net;
    draw_range_t within = {}; /* what is shown */
    energy_t planned = 0;
    energy_t power = 0;
    for (size_t kind = 0; plan && kind < DEVICE_KINDS; kind++) {
        const device_t *device = devices->at[kind];
        draw_range_t draw = draw_of(devices, kind, plan->flows[kind], before, measured);
        if (is_gross)
            draw = device && device->kind->consumes
                       ? (draw_range_t){MAX(0, draw.least), MAX(0, draw.most)}
                       : up_to(0);
        within = (draw_range_t){within.least + draw.least, within.most + draw.most};
        planned += plan->flows[kind];
        power = MAX(power, plan->flows[kind] && device ? device->storage.slot_flow : 0);
    }
    energy_t use = CLAMP(plan ? plan->use : shown, shown - within.most, shown - within.least);
    if (measured->generation != UNKNOWN)
        use = MAX(use, MIN(-measured->generation, shown - within.least));

    energy_t drawn = measured->net - use;
    if (planned == 0 || TELLING_PARTS * llabs(planned) < power)
        return (followed_t){use, FOLLOWED_UNCLEAR};
    bool followed = planned > 0 ? 2 * drawn >= planned : 2 * drawn <= planned;
    return (followed_t){use, followed ? FOLLOWED_YES : FOLLOWED_NO};
}

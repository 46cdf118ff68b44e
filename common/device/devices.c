#include "common/device/devices.h"

energy_t storage_can_take(const battery_t *battery, const ev_t *ev)
{
    return battery_own_flow(battery, ENERGY_MAX) + ev->can_take;
}

energy_t storage_can_give(const battery_t *battery, const ev_t *ev)
{
    return ev->can_give - battery_own_flow(battery, -ENERGY_MAX);
}

energy_t storage_own_flow(const battery_t *battery, const ev_t *ev, energy_t surplus)
{
    energy_t flow = battery_own_flow(battery, surplus);
    return flow + ev_own_flow(ev, surplus - flow);
}

drawn_t storage_apply(battery_t *battery, ev_t *ev, energy_t flow)
{
    energy_t ev_flow = ev_own_flow(ev, flow > 0 ? flow : flow - battery_own_flow(battery, flow));
    energy_t battery_flow = battery_own_flow(battery, flow - ev_flow);
    battery_apply(battery, battery_flow);
    ev_apply(ev, ev_flow);
    return (drawn_t){battery_flow + ev_flow + ev->due, ev_flow + ev->due};
}

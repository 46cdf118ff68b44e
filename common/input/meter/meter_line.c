#include "common/input/meter/meter_line.h"

const char *const meter_column_names[] = {
    "net_kwh",    "import_kwh",    "export_kwh", "demand_kwh", "generation_kwh",
    "charge_kwh", "ev_charge_kwh", "ev_present", "slot",       "time",
    "date",       "participant",   nullptr};

bool measurement_of(int32_t slot, const int64_t of[METER_VALUES], measurement_t *measured,
                    meter_column_t *beyond)
{
    for (*beyond = 0; *beyond < METER_VALUES; (*beyond)++)
        if (of[*beyond] != UNKNOWN && llabs(of[*beyond]) > ENERGY_MAX)
            return false;
    bool has_registers =
        of[METER_NET] == UNKNOWN && (of[METER_IMPORT] != UNKNOWN || of[METER_EXPORT] != UNKNOWN);
    *measured = (measurement_t){
        .slot = slot,
        .net = of[METER_NET] != UNKNOWN ? of[METER_NET]
                                        : MAX(0, of[METER_IMPORT]) - MAX(0, of[METER_EXPORT]),
        .demand = of[METER_DEMAND],
        .generation = of[METER_GENERATION],
        .imported = has_registers ? MAX(0, of[METER_IMPORT]) : UNKNOWN,
        .charge = of[METER_CHARGE],
        .ev_charge = of[METER_EV_PRESENT] == 0 ? UNKNOWN : of[METER_EV_CHARGE],
        .ev_present = of[METER_EV_PRESENT],
    };
    return true;
}

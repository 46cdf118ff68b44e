/* Any bytes as a meter's lines. What they give must be a reading that the exchange would take. */

#include "agent/participant/participant.h"
#include "common/input/scenario/scenario_read.h"
#include "server/mechanism/mechanisms.h"
#include "tests/fuzz/fuzz.h"

static bool is_amount(energy_t energy)
{
    return energy == UNKNOWN || (energy >= 0 && energy <= ENERGY_MAX);
}

static void take(void *meter, uint32_t participant, const measurement_t *measured)
{
    ASSERT(participant < 2 && llabs(measured->net) <= ENERGY_MAX);
    ASSERT(is_amount(measured->demand) && is_amount(measured->generation) &&
           is_amount(measured->charge));
    meter_add(meter, *measured);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static scenario_t scenario;
    err_t err = {0};
    ASSERT(scenario.participants.n ||
           scenario_parse(&scenario,
                          "time: {start: 2024-06-01T12:00, duration: 1d}\n"
                          "grid: {import_price: 30, export_price: 10}\n"
                          "participants: [{name: a}, {name: b}]",
                          "fuzz.yaml", NULL, mechanism_section, &err));
    meter_t *meter = meter_new(&scenario.time, scenario.participants.at, NULL, NULL);
    meter_reader_t *reader = meter_reader_new(&scenario, 0, take, meter);
    for (size_t start = 0, end = 0; end < size; end++) {
        if (data[end] != '\n')
            continue;
        bool ok = meter_reader_line(reader, (const char *)data + start, end - start,
                                    (place_t){"fuzz.csv", 1}, &err);
        ASSERT(ok == (err.count == 0));
        err_clear(&err);
        start = end + 1;
    }

    due_reading_t due;
    energy_t net = 0;
    while (meter_take_due(meter, scenario.time.slots, &due.slot, &due.reading))
        ASSERT(due.slot >= 0 && due.slot < scenario.time.slots);
    ASSERT(!meter_forecast(meter, scenario.time.slots, &net) || llabs(net) <= ENERGY_MAX);
    meter_reader_free(reader);
    meter_free(meter);
    return 0;
}

/* Any bytes as a meter's lines. What they give must be a reading that the exchange would take. */

#include "agent/participant/participant.h"
#include "common/base/text.h"
#include "common/input/meter/meter_read.h"
#include "common/input/scenario/scenario_read.h"
#include "server/mechanism/mechanisms.h"
#include "tests/fuzz/fuzz.h"

static bool is_amount(energy_t energy)
{
    return energy == UNKNOWN || (energy >= 0 && energy <= ENERGY_MAX);
}

static void add_line(void *meter, const meter_line_t *line, err_t *notes)
{
    meter_add(meter, line, notes);
}

static void take_due(meter_t *meter, const timing_t *time, int32_t open_slot)
{
    due_reading_t due;
    while (meter_take_due(meter, &(devices_t){}, open_slot, &due.slot, &due.reading)) {
        ASSERT(due.slot >= 0 && due.slot < time->slots && llabs(due.reading.net) <= ENERGY_MAX);
        ASSERT(is_amount(due.reading.demand) && is_amount(due.reading.generation) &&
               is_amount(due.reading.charge) && is_amount(due.reading.ev_charge));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static scenario_t scenario;
    err_t err = {};
    ASSERT(scenario.participants.n ||
           scenario_parse(&scenario,
                          "time: {start: 2024-06-01T12:00, duration: 1d}\n"
                          "grid: {import_price: 30, export_price: 10}\n"
                          "participants: [{name: a}, {name: b}]",
                          "fuzz.yaml", nullptr, mechanism_section, &err));
    meter_t *meter = meter_new(&scenario.time, scenario.participants.at, nullptr, nullptr);
    meter_reader_t *reader = meter_reader_new(&scenario, 0);
    place_t place = {"fuzz.csv"};
    for (size_t start = 0, end = 0; end < size; end++) {
        if (data[end] != '\n')
            continue;
        char *text = text_format("%.*s", (int)(end - start), (const char *)data + start);
        place.line++;
        meter_reader_line(reader, text, place, add_line, meter, &err);
        take_due(meter, &scenario.time, MIN(place.line, scenario.time.slots));
        free(text);
        err_clear(&err);
        start = end + 1;
    }

    energy_t use = 0;
    take_due(meter, &scenario.time, scenario.time.slots);
    ASSERT(!meter_forecast(meter, scenario.time.slots, &use) || llabs(use) <= ENERGY_MAX);
    meter_reader_free(reader);
    meter_free(meter);
    return 0;
}

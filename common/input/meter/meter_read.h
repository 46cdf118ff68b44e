/* The lines that a real meter's script writes; docs/meters.md describes them. They come one at a
 * time for months, so a bad one is reported and the next is read. */
#pragma once

#include "common/model/message.h"
#include "common/model/scenario.h"

/* What a meter says of one slot. All but `net` may be UNKNOWN. */
typedef struct {
    int32_t slot; /* negative before the run: then it only serves the forecast */
    energy_t net, demand, generation, charge;
} measurement_t;

typedef void measured_fn(void *context, uint32_t participant, const measurement_t *measured);

typedef struct meter_reader meter_reader_t;

/* A line that names nobody is for `participant`; NONE if each must. */
meter_reader_t *meter_reader_new(const scenario_t *scenario, uint32_t participant,
                                 measured_fn *take, void *context);
void meter_reader_free(meter_reader_t *reader);

/* One line, without its end. It may complete any number of slots. */
bool meter_reader_line(meter_reader_t *reader, const char *line, size_t size, place_t place,
                       err_t *err);

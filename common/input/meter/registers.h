/* The counters of one meter, turned into what each slot has measured. */
#pragma once

#include "common/input/meter/meter_line.h"

/* For so many days the verdicts on lines can be taken back, and a gap can be bridged. */
enum { REGISTERS_DAYS = 31 };

typedef struct registers registers_t;

/* Slots before `first_slot`, which may be negative, are of no interest. */
registers_t *registers_new(const timing_t *time, int32_t first_slot);
void registers_free(registers_t *registers);

/* For a line that has counters. What is doubted, left out or begins anew is added to `notes`.
 * A line without columns begins a gap, which the next line ends; the slots that it touches are
 * withdrawn. */
void registers_add(registers_t *registers, const meter_line_t *line, err_t *notes);

/* Takes the next slot up to `last_slot` that the lines cover. A slot comes again whenever later
 * lines may have changed it. One that begins before all lines that were ever believed does not
 * come, so it keeps a reading from an earlier file. False if there is none now. */
bool registers_take(registers_t *registers, int32_t last_slot, measurement_t *measured);

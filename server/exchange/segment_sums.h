/* The sums over segments that `lem clear` and a run's indicators report. A zeroed one is empty. */
#pragma once

#include <jansson.h>

#include "common/model/message.h"

typedef struct {
    int64_t count, signals, rounds, dropped;
    int64_t rated; /* the segments that have a QoE */
    total_t qoe;   /* their sum */
    total_t unmet;
} segment_sums_t;

void segment_sums_take(segment_sums_t *sums, const segment_t *segment);

/* Adds their keys to an object. */
void segment_sums_put(json_t *json, const segment_sums_t *sums);

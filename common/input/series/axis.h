/* The stamps of a series in the order of its file, and the intervals that they stand for. */
#pragma once

#include "common/input/series/stamps.h"

/* Evenly spaced stamps are kept as one run, so a regular file's take no memory. */
typedef struct {
    row_time_t first;
    int64_t stride;
    uint32_t count;
    int line, line_stride;
    bool kept; /* the values of these rows were read */
} axis_run_t;

/* A zeroed one is empty. */
typedef VEC(axis_run_t) time_axis_t;

void axis_add(time_axis_t *axis, const row_time_t *time, int line, bool kept);

/* Whether two have more stamps in common than a repeated hour explains. */
bool axis_overlap(const time_axis_t *a, const time_axis_t *b);

typedef struct {
    const zone_t *zone; /* of local stamps */
    bool ends;          /* a stamp marks its interval's end */
    bool readings;      /* a stamp is a moment: `to` of each interval */
    bool whole_hours;   /* a stamp stands for the hour that it lies in */
} axis_rules_t;

typedef struct {
    int64_t from, to;
    uint32_t value; /* its position among the kept rows, or NONE */
    int line;
    bool skipped; /* its stamp is in an hour that the clocks leave out */
} interval_t;

typedef struct {
    VEC(interval_t) intervals; /* by their stamps; neighbours that were not kept are joined */
    int64_t step;              /* the commonest; 0 if there is just one stamp, and it has no end */
    int step_change_line;      /* where another step begins to hold, or 0 */
    int unordered_line;        /* of a repeated hour among rows in no order, or 0 */
} timeline_t;

/* Replaces what `timeline` held. Free its intervals with vec_free. */
void axis_resolve(const time_axis_t *axis, const axis_rules_t *rules, timeline_t *timeline);

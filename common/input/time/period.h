/* A stretch of a run, such as a calendar month on the market's clock. A slot belongs to the period
 * in which its delivery starts, so periods that follow each other share no slot. */
#pragma once

#include "common/model/profile.h"

typedef struct {
    int64_t from, to;   /* instants, which may lie outside the run; `to` is not included */
    int32_t first, end; /* the run's slots in it; `end` is not included */
} period_t;

period_t period_of_run(const timing_t *time);
period_t period_of_slots(const timing_t *time, int32_t first, int32_t end);

/* The calendar month that holds one of the run's slots. */
period_t period_month_of(const timing_t *time, int32_t slot);

/* The calendar day likewise. */
period_t period_day_of(const timing_t *time, int32_t slot);

/* A month written like 2026-03. Both functions fail unless the run has a slot in the period. */
bool period_parse_month(const char *text, const timing_t *time, period_t *period, err_t *err);

/* Each bound is a month, a date, a time, or nullptr for the run's own. A month or a date given as
 * `to` is included whole, and a time is where the period ends. */
bool period_parse(const char *from, const char *to, const timing_t *time, period_t *period,
                  err_t *err);

static inline bool period_has(const period_t *period, int64_t slot)
{
    return slot >= period->first && slot < period->end;
}

/* Whether it ends only with a run that has no end. */
static inline bool period_is_open(const period_t *period)
{
    return period->end == LIMIT_SLOTS;
}

typedef struct {
    char text[112];
} period_name_t;

/* For people: "March 2026", "1 March 2026 to 15 March 2026" with both days included, or
 * "1 March 2026, 06:00 to 18:00". */
period_name_t period_name(const timing_t *time, const period_t *period);

/* For programs and file names: 2026-03, 2026-03-01_2026-03-15, 2026-03-01T0600_2026-03-01T1800. */
period_name_t period_key(const timing_t *time, const period_t *period);

/* An instant for people: "1 March 2026, 06:00". */
stamp_t period_moment(const timing_t *time, int64_t instant);

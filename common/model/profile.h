/* A run's slots, and amounts that have a value in each of them. */
#pragma once

#include "common/base/calendar.h"
#include "common/base/err.h"
#include "common/model/units.h"

/* For a price or ratio that the scenario leaves out. */
#define UNSET INT64_MIN

/* A word that another part of the program looks up, and where it was written. */
typedef struct {
    const char *text;
    place_t place;
} word_t;

typedef struct {
    int64_t start; /* of slot 0's delivery */
    const char *zone_name;
    zone_t zone;
    int32_t slots;
    int32_t first_slots; /* that a stored run began with, if its end has moved since; else 0 */
    bool open_ended;     /* it has no fixed duration: a replay goes as far as the series reach */
    bool endless;        /* and a daemon goes on until it is told to end */
    int64_t slot_ms, tick_ms, closure_ms;
    int ticks; /* in a slot */
} timing_t;

/* The instant at which a slot's delivery starts. */
static inline int64_t timing_slot_start(const timing_t *time, int64_t slot)
{
    return time->start + slot * (time->slot_ms / 1000);
}

/* How many slots last so many days, rounded up. */
static inline int32_t timing_slots_in(const timing_t *time, int days)
{
    return (int32_t)MIN(LIMIT_SLOTS, ((int64_t)days * DAY * 1000 - 1) / time->slot_ms + 1);
}

/* The calendar month in which a slot starts, as a number that rises by one with each. */
static inline int timing_month(const timing_t *time, int32_t slot)
{
    date_t date = calendar_date(zone_local(&time->zone, timing_slot_start(time, slot)));
    return date.year * 12 + date.month;
}

/* A price that holds from one minute of the week, counted from Monday 00:00, until the next. */
typedef struct {
    int minute;
    price_t price;
} week_step_t;

enum { WEEK_MINUTES = 7 * DAY / MINUTE };

/* Makes a price of a profile's value: (value + plus) * times. */
typedef struct {
    const week_step_t *plus; /* the first is of minute 0 */
    size_t steps;
    ratio_t times;
    timing_t time; /* a copy of the scenario's, which owns the zone */
} formula_t;

/* A slot in which `plus` changes has its mean. The price is rounded, and kept within PRICE_MAX. */
price_t formula_price(const formula_t *formula, price_t value, int32_t slot);

/* Between the series of an energy that is their sum: "a:x + b:y". */
#define PROFILE_PLUS " + "

/* An energy or a price for each slot: a constant, or a column of a series. */
typedef struct {
    bool given;
    bool is_recorded; /* its values are those that a stored run has traded on */
    word_t source;    /* SERIES:COLUMN, or a sum of those; its text is nullptr for a constant */
    int64_t constant;
    /* Once the series is loaded: a value for each slot from `first` up to `end`. An energy may be
     * UNSET where the run does not need it. */
    const int64_t *values;
    int32_t first, end;
    const formula_t *formula; /* of a price; or nullptr */
} profile_t;

/* What its series or its constant gives, before any formula. Beyond its values, the nearest one. */
static inline int64_t profile_value(const profile_t *profile, int32_t slot)
{
    return profile->values
               ? profile->values[CLAMP(slot, profile->first, profile->end - 1) - profile->first]
               : profile->constant;
}

/* What it would be in that slot if its series had `value` there. */
static inline int64_t profile_with(const profile_t *profile, int64_t value, int32_t slot)
{
    return profile->formula ? formula_price(profile->formula, value, slot) : value;
}

static inline int64_t profile_at(const profile_t *profile, int32_t slot)
{
    return profile_with(profile, profile_value(profile, slot), slot);
}

static inline bool profile_is_constant(const profile_t *profile)
{
    return !profile->source.text && !profile->values &&
           !(profile->formula && profile->formula->steps > 1);
}

static inline bool profile_covers(const profile_t *profile, int32_t slot)
{
    return profile->values ? slot >= profile->first && slot < profile->end &&
                                 profile->values[slot - profile->first] != UNSET
                           : !profile->source.text;
}

/* Gives it the values of the slots from `first` up to `end`. */
static inline void profile_link(profile_t *profile, const int64_t *values, int32_t first,
                                int32_t end)
{
    profile->values = first < end ? values : nullptr;
    profile->first = first;
    profile->end = end;
}

/* A community and its rules, as plain data. common/input/scenario/scenario_read.h makes one from
 * files. */
#pragma once

#include "common/base/arena.h"
#include "common/base/calendar.h"
#include "common/base/err.h"
#include "common/base/map.h"
#include "common/base/portable.h"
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
    bool open_ended; /* no duration was given: `slots` is as far as the series reach */
    int64_t slot_ms, tick_ms, closure_ms;
    int ticks; /* in a slot */
} timing_t;

/* The instant at which a slot's delivery starts. */
static inline int64_t timing_slot_start(const timing_t *time, int64_t slot)
{
    return time->start + slot * (time->slot_ms / 1000);
}

/* An energy or a price for each slot: a constant, or a column of a series. */
typedef struct {
    bool given;
    word_t source; /* SERIES:COLUMN; its text is NULL for a constant */
    int64_t constant;
    const int64_t *values; /* for each slot, once the series is loaded */
} profile_t;

static inline int64_t profile_at(const profile_t *profile, int32_t slot)
{
    return profile->values ? profile->values[slot] : profile->constant;
}

/* A load or a generator. */
typedef struct {
    profile_t real, forecast;
    double scale; /* of both */
} energy_profile_t;

static inline energy_t energy_real(const energy_profile_t *device, int32_t slot)
{
    return portable_round((double)profile_at(&device->real, slot) * device->scale);
}

static inline energy_t energy_forecast(const energy_profile_t *device, int32_t slot)
{
    const profile_t *profile = device->forecast.given ? &device->forecast : &device->real;
    return portable_round((double)profile_at(profile, slot) * device->scale);
}

typedef struct {
    price_t from, to; /* UNSET for the default, which follows the grid's prices */
} price_range_t;

/* A participant as the scenario describes it. */
typedef struct {
    const char *name;
    const char *area; /* the path of its home; "" for the root */
    const char *type;
    const char *tags;    /* separated by spaces, those of its devices included */
    const char *prefers; /* separated by spaces */
    place_t place;
    struct node *row; /* its keys in the document */
    bool active;      /* else it is listed only, until it joins */
    bool located;
    double latitude, longitude;
    energy_profile_t load, pv, wind;
    void **devices;      /* NULL, or for each row of device_kinds its spec or NULL */
    bool demand_returns; /* a device can give back what has counted as its demand */
    word_t strategy;
    int64_t update_ms;
    ratio_t flexibility; /* the share of a slot's load that may move */
    int scenarios;
    price_range_t buy, sell, storage_buy, storage_sell;
} participant_spec_t;

static inline energy_t participant_forecast_generation(const participant_spec_t *spec, int32_t slot)
{
    return energy_forecast(&spec->pv, slot) + energy_forecast(&spec->wind, slot);
}

/* Whether it is left to a program of the user's. */
static inline bool participant_is_external(const participant_spec_t *spec)
{
    return strcmp(spec->strategy.text, "external") == 0;
}

typedef struct {
    profile_t import_price, export_price, metering_fee;
    ratio_t vat;
} grid_prices_t;

typedef struct {
    word_t name, mechanism, fallback;
    word_t matcher; /* who alone may clear it, if it is external; its text is NULL for any */
    profile_t fee;
    ratio_t closeness;
} level_t;

typedef enum { SEARCH_BEST, SEARCH_TLBO } search_kind_t;

typedef struct {
    ratio_t loss;
    int clusters, min_size;
    int max_size; /* 0 for the default */
    int search;   /* a search_kind_t */
    double effort;
    double penalty; /* of TLBO, in currency units */
    profile_t peer_price;
} plan_options_t;

/* What the grid operator does as a slot opens. */
typedef struct {
    int32_t slot;
    const char *area;
    price_t fee; /* or UNSET */
    int island;  /* 1 islands, 0 reconnects, -1 does neither */
    place_t place;
    size_t position; /* in the scenario's list */
} grid_event_t;

/* What the scenario gives for a section_t (common/input/document/fields.h). */
typedef struct {
    const struct section *section;
    void *values;
} section_values_t;

typedef struct {
    const char *path; /* of its file */
    const char *name, *currency;
    int64_t seed;
    int rules_version; /* of a stored run, or 0 for the newest; see server/book/rules_version.h */
    timing_t time;
    grid_prices_t grid;
    VEC(level_t) levels; /* innermost first */
    int forward_after;
    int sample;                     /* how many of the listed participants take part; 0 for all */
    double production_ratio;        /* that generation is scaled to; negative for none */
    VEC(section_values_t) sections; /* the mechanisms' options */
    plan_options_t plan;
    VEC(grid_event_t) events; /* by slot, then as listed */
    VEC(participant_spec_t) participants;
    map_t participant_names;
    struct node *document; /* after --set, with a participants' file read into it */
    VEC(struct series_spec *) series;
    arena_t arena; /* holds all text and series */
} scenario_t;

/* The struct of one of the sections that the scenario was read with. */
static inline const void *scenario_section(const scenario_t *scenario,
                                           const struct section *section)
{
    size_t i = 0;
    for (; i < scenario->sections.n && scenario->sections.at[i].section != section; i++)
        continue;
    ASSERT(i < scenario->sections.n);
    return scenario->sections.at[i].values;
}

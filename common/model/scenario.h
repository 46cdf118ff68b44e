/* A community and its rules, as plain data. common/input/scenario/scenario_read.h makes one from
 * files. */
#pragma once

#include "common/base/arena.h"
#include "common/base/map.h"
#include "common/base/portable.h"
#include "common/model/tariff.h"

/* A load or a generator. */
typedef struct {
    profile_t real, forecast;
    double scale; /* of both */
} energy_profile_t;

static inline energy_t energy_scaled(const profile_t *profile, double scale, int32_t slot)
{
    return profile_covers(profile, slot)
               ? portable_round((double)profile_value(profile, slot) * scale)
               : 0;
}

static inline energy_t energy_real(const energy_profile_t *device, int32_t slot)
{
    return energy_scaled(&device->real, device->scale, slot);
}

/* What a participant takes for its future where it has no series of forecasts. */
typedef enum { FORESIGHT_EXACT, FORESIGHT_YESTERDAY, FORESIGHT_NOISE } foresight_kind_t;

typedef struct {
    int kind;      /* a foresight_kind_t */
    ratio_t error; /* of the noise: its deviation, as a share of the truth */
    uint64_t seed;
    int64_t slot_ms;
} foresight_t;

typedef enum { CONTROL_SIMPLE, CONTROL_LOOKAHEAD } control_kind_t;

/* A temperature is kept like a price. */
#define DEGREE CT_PER_KWH

/* The outdoor temperature, which all rows with a heat pump share. */
typedef struct {
    profile_t temperature;
    double degree_days; /* of a year; negative until they are given or worked out */
} weather_t;

typedef struct {
    price_t from, to; /* UNSET for the default, which follows the grid's prices */
} price_range_t;

/* A participant as the scenario describes it: its *row*. Changes give it later rows. */
typedef struct participant_spec {
    struct participant_spec *next; /* the row that follows this one, or nullptr */
    int32_t from;                  /* the slot from which it holds; -1 for the scenario's own */
    uint32_t listed_by;            /* the change that brought the participant, or NONE */
    uint32_t last_edit;            /* of its row, or NONE */
    bool unlisted;                 /* it is not in the scenario yet, or no longer */
    bool is_first;                 /* it is here for the first time */
    const char *name;
    const char *meter_id; /* by which the grid operator knows it, or nullptr */
    const char *area;     /* the path of its home; "" for the root */
    const char *type;
    const char *tags;    /* separated by spaces, those of its devices included */
    const char *prefers; /* separated by spaces */
    place_t place;
    struct node *row; /* its keys in the document */
    bool active;      /* else it is listed only, until it joins */
    bool located;
    double latitude, longitude;
    energy_profile_t load, pv, wind;
    const weather_t *weather; /* nullptr unless it has a device that heats */
    int control;              /* a control_kind_t */
    void **devices;           /* nullptr, or for each row of device_kinds its spec or nullptr */
    bool demand_returns;      /* a device can give back what has counted as its demand */
    word_t tariff;            /* its text is nullptr for the usual one */
    share_t share;
    ratio_t participation; /* the part of its energy that is shared by keys */
    word_t strategy;
    int64_t update_ms;
    ratio_t flexibility; /* the share of a slot's load that may move */
    int scenarios;
    price_range_t buy, sell, storage_buy, storage_sell;
    foresight_t foresight;
    int64_t horizon_ms;
    energy_profile_t heat;
} participant_spec_t;

/* The row that holds in `slot`, from an earlier one on. */
static inline const participant_spec_t *participant_row(const participant_spec_t *spec,
                                                        int32_t slot)
{
    while (spec->next && spec->next->from <= slot)
        spec = spec->next;
    return spec;
}

/* The slot from which the next row holds. */
static inline int32_t participant_row_end(const participant_spec_t *spec)
{
    return spec->next ? spec->next->from : LIMIT_SLOTS;
}

#define participant_each_row(row, spec) for (auto row = (spec); row; row = row->next)

/* All that can follow a series, as the initialiser of an array. */
enum { PARTICIPANT_PROFILE_COUNT = 8, ELECTRIC_PROFILE_COUNT = 6 };
#define PARTICIPANT_PROFILES(spec)                                                                 \
    {&(spec)->load.real, &(spec)->load.forecast, &(spec)->pv.real,   &(spec)->pv.forecast,         \
     &(spec)->wind.real, &(spec)->wind.forecast, &(spec)->heat.real, &(spec)->heat.forecast}

/* Whether its series reach into the slot. */
static inline bool participant_has_values(const participant_spec_t *spec, int32_t slot)
{
    const profile_t *profiles[] = PARTICIPANT_PROFILES(spec);
    for (size_t i = 0; i < (spec->weather ? COUNT(profiles) : ELECTRIC_PROFILE_COUNT); i++)
        if (!profile_covers(profiles[i], slot))
            return false;
    return !spec->weather || profile_covers(&spec->weather->temperature, slot);
}

/* Whether it is left to a program of the user's. */
static inline bool participant_is_external(const participant_spec_t *spec)
{
    return strcmp(spec->strategy.text, "external") == 0;
}

typedef struct {
    word_t name, mechanism, fallback;
    word_t matcher; /* who alone may clear it, if it is external; its text is nullptr for any */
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

/* The section `outlook`. */
typedef struct {
    int min_participants;     /* behind each sum that is published */
    int64_t prices_published; /* seconds after midnight, for the next day's; or UNSET */
} outlook_options_t;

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

typedef VEC(level_t) levels_t; /* innermost first */
typedef VEC(section_values_t) sections_t;

/* The keys outside the participants' rows that can change, from a slot on. */
typedef struct {
    int32_t from;
    grid_prices_t grid;
    levels_t levels;
    int forward_after;
    sections_t sections;
} market_terms_t;

/* One key that changes, such as grid.vat or participants.house-01.pv. A participant is listed by
 * setting its key `name`, and struck out by removing that. */
typedef struct {
    const char *section; /* nullptr for a key at the top */
    const char *name;    /* of a level or a participant; else nullptr */
    const char *key;
    const struct node *value, *old; /* nullptr where the key is left out */
    place_t place;
    /* Once it is in a scenario. */
    uint32_t change;
    uint32_t previous; /* the edit before it of the same row, or of no row; or NONE */
} edit_t;

typedef VEC(edit_t) edits_t;

/* A participant whose row a change touches, and the row that this gave it. */
typedef struct {
    uint32_t participant;
    const participant_spec_t *row;
} changed_row_t;

/* Edits that hold together from one slot on. */
typedef struct {
    int32_t slot;
    bool scheduled; /* by the scenario's events, and not applied to a running market */
    bool of_terms;
    size_t first_edit, end_edit;
    size_t listed_before; /* how many participants there were */
    VEC(changed_row_t) rows;
    texts_t areas; /* that those rows and their later ones name */
} change_t;

typedef struct {
    const char *path; /* of its file */
    const char *name, *currency;
    int64_t seed;
    int rules_version; /* of a stored run, or 0 for the newest; see server/book/rules_version.h */
    timing_t time;
    grid_prices_t grid;
    levels_t levels;
    int forward_after;
    int sample;               /* how many of the listed participants take part; 0 for all */
    double production_ratio;  /* that generation is scaled to; negative for none */
    double generation_factor; /* by which that has scaled it; else 1 */
    sections_t sections;      /* the mechanisms' options */
    plan_options_t plan;
    outlook_options_t outlook;
    weather_t *weather;       /* nullptr without the key `temperature` */
    VEC(grid_event_t) events; /* by slot, then as listed */
    VEC(participant_spec_t) participants;
    map_t participant_names;
    bool has_share_series; /* any row has had one */

    /* The keys above are those that a run begins with. These say how they change. */
    VEC(change_t) changes; /* the scheduled ones by slot, then the others as they were given */
    size_t scheduled_changes;
    edits_t edits;
    uint32_t last_edit;              /* that is of no row, or NONE */
    VEC(market_terms_t) later_terms; /* by rising slot */
    int32_t seen_in;                 /* the slot of scenario_at; else -1 */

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

/* How many participants it had before the change in that position. */
static inline size_t scenario_listed_before(const scenario_t *scenario, size_t change)
{
    return change < scenario->changes.n ? scenario->changes.at[change].listed_before
                                        : scenario->participants.n;
}

/* The terms of `slot`, or nullptr if they are still the scenario's own. */
static inline const market_terms_t *scenario_terms(const scenario_t *scenario, int32_t slot)
{
    size_t later = vec_lower_bound(&scenario->later_terms, from, slot + 1);
    return later ? &scenario->later_terms.at[later - 1] : nullptr;
}

static inline const grid_prices_t *scenario_grid(const scenario_t *scenario, int32_t slot)
{
    const market_terms_t *terms = scenario_terms(scenario, slot);
    return terms ? &terms->grid : &scenario->grid;
}

/* Whether that holds of the scenario's own terms, or of any later ones. */
static inline bool scenario_ever(const scenario_t *scenario, bool (*holds)(const grid_prices_t *))
{
    bool found = holds(&scenario->grid);
    vec_each (terms, &scenario->later_terms)
        found = found || holds(&terms->grid);
    return found;
}

/* How many entries one reading can change if the run ever shares by keys; else 0. */
static inline size_t scenario_sharers(const scenario_t *scenario)
{
    return scenario_ever(scenario, grid_shares) ? scenario->participants.n : 0;
}

/* A participant's tariff in `slot`. `spec` is its row of that slot, or an earlier one. */
static inline const tariff_t *scenario_tariff(const scenario_t *scenario,
                                              const participant_spec_t *spec, int32_t slot)
{
    return grid_tariff(scenario_grid(scenario, slot), participant_row(spec, slot)->tariff.text);
}

static inline price_t scenario_import_price(const scenario_t *scenario,
                                            const participant_spec_t *spec, int32_t slot)
{
    return profile_at(&scenario_tariff(scenario, spec, slot)->import_price, slot);
}

/* The scenario with the terms of `slot` in place of its own. The copy owns nothing, and is good
 * until the scenario gains a change. */
static inline scenario_t scenario_at(const scenario_t *scenario, int32_t slot)
{
    scenario_t view = *scenario;
    const market_terms_t *terms = scenario_terms(scenario, slot);
    view.seen_in = slot;
    if (terms) {
        view.grid = terms->grid;
        view.levels = terms->levels;
        view.forward_after = terms->forward_after;
        view.sections = terms->sections;
    }
    return view;
}

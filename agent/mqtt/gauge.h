/* What is known of one term from its messages, and whether that is still true. */
#pragma once

#include "agent/mqtt/market_time.h"
#include "agent/mqtt/payload.h"
#include "common/input/meter/line_time.h"

/* A topic that has said nothing for so long is silent. */
enum { GAUGE_SILENCE_S = 5 * MINUTE };

/* A topic that says nothing for so long is told of, and so is a clock that is so far off. */
enum { GAUGE_SUSPECT_S = 30 * MINUTE };

/* An instant before all others, from which they can still be subtracted. */
#define GAUGE_NEVER (INT64_MIN / 4)

typedef enum {
    GAUGE_EMPTY,
    GAUGE_LIVE,     /* it has come as it was sent */
    GAUGE_KEPT,     /* by the broker, as the last that was sent */
    GAUGE_OUTDATED, /* a later value may have been missed */
} gauge_state_t;

typedef enum { SOURCE_UNTOLD, SOURCE_ONLINE, SOURCE_OFFLINE } availability_t;

/* The value in one message. */
typedef struct {
    double value;
    int64_t instant; /* its own if it is stamped, else that of its arrival */
    bool is_stamped;
} gauge_sample_t;

typedef struct gauge gauge_t;
typedef VEC(gauge_t) gauges_t;

/* The gauges of one meter. */
typedef struct {
    const timing_t *time;
    const market_time_t *clock;
    gauges_t all;
} panel_t;

struct gauge {
    const mqtt_term_t *term;
    gauge_sample_t sample; /* the last, unless it is empty */
    gauge_state_t state;
    int64_t state_since, heard; /* on the market's clock; heard with a value that has a time */
    availability_t availability;
    bool had_value;
    bool is_gathered; /* for the line that is being put together */
    bool is_shown;    /* a line has had the sample */
    bool was_away;    /* offline or without a value, since it was last shown */

    /* The rest is gauge.c's. */
    bool has_spoken;
    payload_matches_t matches;
    line_times_t times;
    int64_t next_complaint_ms, late_since_ms; /* on the monotonic clock; 0 for none */
};

gauge_t gauge_new(const mqtt_term_t *term);
void gauge_free(gauge_t *gauge);

typedef enum { GAUGE_NO_NEWS, GAUGE_NEW_SAMPLE, GAUGE_LOST_VALUE } gauge_news_t;

/* Reads a message on its topic, and logs what is wrong with it. The caller then passes a new sample
 * to gauge_set, or a loss to gauge_empty. */
gauge_news_t gauge_read(const panel_t *panel, gauge_t *gauge, const payload_t *payload, bool is_old,
                        gauge_sample_t *sample);
void gauge_set(const panel_t *panel, gauge_t *gauge, gauge_sample_t sample, bool is_old);
void gauge_empty(gauge_t *gauge);

/* For a message on its source's `availability` topic. */
void gauge_note_availability(const panel_t *panel, gauge_t *gauge, bool is_offline);

/* Its messages may be missed from now on. */
void gauge_interrupt(const panel_t *panel, gauge_t *gauge);

/* The longest time in seconds from one value of a power, or of a part of a sum, to the next. */
int64_t panel_longest_step(const panel_t *panel);

bool gauge_is_part_of_sum(const panel_t *panel, const gauge_t *gauge);

/* Whether the meter's lines repeat the value. One with its own time is interpolated instead, and a
 * charge is better computed than taken from a source that may have died. */
bool gauge_is_repeated(const gauge_t *gauge);

/* Whether its value has a time, and that is at most `seconds` before `instant`. */
bool gauge_is_recent(const gauge_t *gauge, int64_t instant, int64_t seconds);

/* Whether its value may go into a line for `instant`, though it has not come for that line. */
bool gauge_holds(const panel_t *panel, const gauge_t *gauge, int64_t instant);

/* Whether its source has said that it has no value now. */
bool gauge_is_away(const gauge_t *gauge);

/* Whether its path has matched two meters. It then takes no more values. */
bool gauge_is_ambiguous(const gauge_t *gauge);

/* For a gauge that slots are waiting for. Warns if it has long been silent. */
void gauge_tell_of_wait(const panel_t *panel, const gauge_t *gauge);

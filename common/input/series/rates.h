/* One series as a rate over time, and from that a value for each slot. */
#pragma once

#include "common/input/legend/legend.h"
#include "common/input/series/axis.h"
#include "common/model/scenario.h"

/* A column's kept cells: NAN where one is missing, and INFINITY where it is not a number. The NAN
 * of an empty cell is negative, and that of a word such as N/A is not. */
typedef struct {
    double *at;
    uint32_t n, capacity;
    VEC(struct bad_cell {
        uint32_t position;
        const char *cause;
    })
    bad; /* the first few */
} cells_t;

typedef enum {
    PIECE_VALUE,
    PIECE_GAP,
    /* Gaps with a cause: a meter's reading rises too far, or falls, and stays there. */
    PIECE_LEAP,
    PIECE_RESET,
    /* The rest are faults, which matter only to a run that reaches them. */
    PIECE_CONFLICT,
    PIECE_OVERLAP,
    PIECE_SKIPPED,
    PIECE_BAD,
    PIECE_UNREAD,
} piece_kind_t;

typedef struct {
    int64_t from, to;
    double rate; /* mWh in a second, or a price; of a gap between readings too, else NAN */
    piece_kind_t kind;
    int line, other_line;
    uint32_t position; /* of its cell */
} piece_t;

typedef struct {
    /* Set by the caller. */
    const char *path, *name;
    const numbers_t *header_lines; /* in which the file's header stands again */
    const char *whole;             /* the series of which it is one tariff's register, or nullptr */
    const series_spec_t *spec;
    const cells_t *cells;
    unit_t unit;
    const zone_t *zone; /* whose clocks it follows when it repeats */
    bool dated;         /* if not, it is a typical day or year, and repeats */
    bool yearless;      /* it is such a year */
    bool is_local;      /* it has dates, and no offsets */
    bool is_official;   /* a grid operator's readings, which may be as few as two in a month */
    bool may_fall;      /* a counter of what is drawn less what is fed in */

    int64_t step;
    VEC(piece_t) pieces; /* one after the other, without holes */
    size_t left_out;     /* of a meter's readings */
    err_t doubts;        /* the first few of those, in words; the caller clears it */
} rates_t;

/* Makes the pieces anew. Free them with vec_free. */
void rates_build(rates_t *rates, const timeline_t *timeline);

/* Warns of the readings that were left out, and clears `doubts`. */
void rates_tell_left_out(rates_t *rates);

static inline bool rates_repeat(const rates_t *rates)
{
    return rates->spec->repeat || !rates->dated;
}

typedef struct {
    int64_t from, to; /* from the first value to the end of the last; equal if there is none */
    int64_t missing;  /* steps without a value between the two */
    int64_t first_missing;
    size_t resets, faults;
} extent_t;

extent_t rates_extent(const rates_t *rates);

/* Whether the run reaches rows whose values were passed over. */
bool rates_need_more(const rates_t *rates, const timing_t *time);

/* An energy or a price for each of the run's slots. Energy is conserved, and prices are weighted by
 * time. Adds the number of steps that were filled in to `*filled`. */
bool rates_resample(const rates_t *rates, const timing_t *time, int64_t *values, int64_t *filled,
                    err_t *err);

/* As rates_resample, but a slot that the curve does not cover whole, or that has a gap which is not
 * filled, gets UNSET and is no failure. */
bool rates_resample_known(const rates_t *rates, const timing_t *time, int64_t *values,
                          int64_t *filled, err_t *err);

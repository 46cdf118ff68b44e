/* A stretch of a counter's lines, each of which goes on plausibly from the one before, and the
 * tests by which stretches are told apart. counter.c decides from them which stretches to believe.
 */
#pragma once

#include "common/base/calendar.h"
#include "common/model/units.h"

/* What a counter showed in one line. */
typedef struct {
    int64_t instant;
    double value;    /* mWh */
    uint32_t number; /* rises from line to line, also when the file is replaced */
    int line;        /* for messages */
} count_t;

typedef struct {
    bool may_fall;       /* it counts what is drawn less what is fed in */
    int64_t longest_gap; /* in seconds; nothing is counted across a longer one */
    /* Of older lines, only those next to the slots' boundaries are kept. A `slot_s` of 0 keeps all.
     */
    int64_t slot_start, slot_s;
    bool is_seldom_read; /* its lines may be days or a month apart, with none to bear a step out */
} counter_rules_t;

/* A step in time of so many usual ones is a gap. */
enum { GAP_STEPS = 4 };

typedef struct stretch stretch_t;

struct stretch {
    VEC(count_t) counts; /* rising in time, and never empty */
    size_t lines;        /* that it has had, kept or not */
    double low, high;
    double pace;        /* its highest, in mWh a second */
    int64_t changed_at; /* when its value last did */
    bool leapt;         /* it began with a step that was not plausible */

    /* The rest is counter.c's. */
    stretch_t *parent;   /* that comes before it, if it is believed */
    bool linked;         /* it goes on plausibly from its parent */
    bool believed;       /* now */
    bool proven;         /* at some time */
    bool vouched;        /* another counter of its meter has counted meanwhile */
    bool daily;          /* it begins anew at the time of day at which an earlier one did */
    bool told;           /* that it is left out */
    bool anew;           /* nothing is counted between its parent and it */
    size_t lines_before; /* of its ancestors */
    double known_pace;   /* the highest before it */
    double offset;       /* from its values to all that has been counted */
};

static inline count_t stretch_first(const stretch_t *stretch)
{
    return stretch->counts.at[0];
}

static inline count_t stretch_last(const stretch_t *stretch)
{
    return *vec_last(&stretch->counts);
}

static inline double stretch_counted(const stretch_t *stretch)
{
    return stretch->high - stretch->low;
}

/* The highest pace up to its end. `stretch` may be nullptr. */
static inline double stretch_top_pace(const stretch_t *stretch)
{
    return stretch ? MAX(stretch->known_pace, stretch->pace) : 0;
}

stretch_t *stretch_new(count_t first);
void stretch_free(stretch_t *stretch);

/* For a count that is later than its last. */
void stretch_append(stretch_t *stretch, const counter_rules_t *rules, count_t count);

/* Takes a line that has come late, if it fits among its counts or just before them. Sets `*changed`
 * to the instant from which that changes anything, or leaves it for a line that it has already. */
bool stretch_insert(stretch_t *stretch, const counter_rules_t *rules, count_t count,
                    int64_t *changed);

/* Moves its first `count` counts to a new stretch, which is returned. */
stretch_t *stretch_split(stretch_t *stretch, size_t count);

/* Whether `next` comes far later after the count at `position` than that did after the one before.
 */
bool stretch_has_gap(const stretch_t *stretch, size_t position, count_t next);

/* The mWh in a second from one count to a later one. */
double count_pace(count_t from, count_t to);

/* Whether a counter that has been seen to run at `pace` makes this step as a matter of course. */
bool count_follows(const counter_rules_t *rules, count_t from, count_t to, double pace);

/* Whether a fast charger could make this step. */
bool count_is_burst(const counter_rules_t *rules, count_t from, count_t to);

/* Whether a step that is not a matter of course is still energy, once later lines have shown that
 * the counter stays there. Otherwise the meter has been replaced. */
bool stretch_joins(const counter_rules_t *rules, const stretch_t *from, count_t to, double pace);

/* The pace of the leap into a stretch that has not counted by itself, or 0 if no meter could make
 * it. Leaps in a row are a large meter's steps, and bear each other out. */
double stretch_leap_pace(const stretch_t *stretch);

/* Whether it would follow `from` closely, and run at a plausible pace, with its decimal point
 * elsewhere. `pace` is the counter's before it. */
bool stretch_is_shifted(const stretch_t *stretch, count_t from, double pace);

/* Zero and all nines, which meters show when they have nothing to say. */
bool count_is_blank(count_t count);

/* Whether the counts of `stretch` from position `first` on are contradicted by `before` and
 * `after`, which follow each other. */
bool stretch_is_astray(const counter_rules_t *rules, const stretch_t *stretch, size_t first,
                       count_t before, count_t after, double pace);

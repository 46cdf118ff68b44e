/* Which of a counter's lines to believe; docs/meters.md gives the rule. Real meters and cumulative
 * series files both go through here.
 *
 * Lines that follow each other form a stretch, and a line that does not follow begins a new one.
 * The believed stretches form a path. The others are kept too, so any verdict can be taken back
 * when later lines speak against it. */
#pragma once

#include "common/base/err.h"
#include "common/input/counter/stretch.h"

typedef enum { COUNTER_WAITS, COUNTER_LEFT_OUT, COUNTER_RESTORED, COUNTER_ANEW } counter_verdict_t;

/* A verdict that users should hear of. */
typedef struct {
    counter_verdict_t verdict;
    count_t first, last; /* of the stretch */
} counter_note_t;

typedef struct {
    counter_rules_t rules;
    VEC(stretch_t *) stretches; /* in the order in which they came */
    VEC(stretch_t *) path;      /* the believed ones, rising in time */
    /* The caller takes these two, and then empties the one and sets the other to INT64_MAX. */
    VEC(counter_note_t) notes;
    int64_t changed; /* the earliest instant from which the believed counts have changed */
} counter_t;

counter_t counter_new(counter_rules_t rules);
void counter_free(counter_t *counter);

void counter_add(counter_t *counter, count_t count);

/* Whether the newest line is believed, and has counted something since the one before it. */
bool counter_has_counted(const counter_t *counter);

/* A counter that stands still cannot show that it is alive. This says that the newest line is sound
 * as far as another counter can tell, or that no more lines will come. */
void counter_vouch(counter_t *counter);

/* Whether the line of that number is among those that are left out or still wait. */
bool counter_doubts(const counter_t *counter, uint32_t number);

/* Frees what is no longer needed for the time from `instant` on. */
void counter_forget(counter_t *counter, int64_t instant);

/* Adds a note to `err` in words, for the counter `name` in the file at `path`. */
void counter_tell(const counter_note_t *note, const char *path, const char *name, err_t *err);

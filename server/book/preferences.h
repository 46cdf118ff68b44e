/* Whom a participant prefers to trade with: a list, separated by spaces, of names, tag:NAME,
 * area:PATH and rating:MIN. It prefers everyone whom any entry describes. */
#pragma once

#include "server/book/areas.h"

/* A zeroed one prefers nobody. */
typedef struct {
    indices_t names; /* participants, rising and without repeats */
    indices_t areas;
    texts_t tags;
    bool by_rating;
    ratio_t least_rating;
} preferences_t;

/* Replaces `preferences`, whose memory it uses again; the tags live in `arena`. An entry that is
 * malformed, or names no participant or area, is an error at `place` and is left out. */
bool preferences_parse(preferences_t *preferences, const char *text, const scenario_t *scenario,
                       const areas_t *areas, arena_t *arena, place_t place, err_t *err);
void preferences_free(preferences_t *preferences);

/* Whether `text` can be parsed. */
bool preferences_are_valid(const char *text, const scenario_t *scenario, const areas_t *areas,
                           place_t place, err_t *err);

/* Whether `prefers` can be parsed in every row, or in those that `change` touches if it is given.
 */
bool preferences_check(const scenario_t *scenario, const change_t *change, err_t *err);

/* Copies the next word of a list into `arena`, and moves `list` past it. nullptr at its end. */
const char *preferences_next_word(const char **list, arena_t *arena);

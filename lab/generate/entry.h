/* An entry under `series:`, made from a command line and written out as YAML. */
#pragma once

#include "common/input/series/recording.h"

/* A map with the key `file`, whose problems are placed at `origin`. */
node_t *entry_new(arena_t *arena, const char *name, const char *file, const char *origin);

/* Adds or replaces a key. nullptr leaves it as it is. */
void entry_put(arena_t *arena, node_t *entry, const char *key, const char *text);

/* `text` as YAML, in quotes where it needs them. */
const char *entry_scalar(arena_t *arena, const char *text);

/* One line, indented to stand under `series:`. */
const char *entry_format(arena_t *arena, const node_t *entry);

/* The name by which a scenario reaches the track: its own, as far as it can be printed. */
const char *entry_column(arena_t *arena, const track_t *track);

/* Seconds as a scenario writes them: 15m, 36h, 7d. */
decimal_t entry_duration(int64_t seconds);

/* Group commits: when one begins, and how far the run is on disk. While one is under way, the hub
 * gathers the next. */
#pragma once

#include "server/hub/peers.h"
#include "server/store/store.h"

typedef struct commits commits_t;

/* How far a run has come under this hub. */
typedef struct {
    uint64_t steps;
    int32_t closed; /* slots */
} progress_t;

commits_t *commits_new(store_t *store, peers_t *peers);
void commits_free(commits_t *commits);

void commits_note_step(commits_t *commits);
void commits_note_closed(commits_t *commits, int32_t slots);

/* What has been noted, and the part of that which is on disk. */
progress_t commits_noted(const commits_t *commits);
progress_t commits_stored(const commits_t *commits);

/* Whether a commit should begin now. */
bool commits_are_due(const commits_t *commits, int64_t now_ms);

/* When one will be due if nothing else happens; INT64_MAX for never. */
int64_t commits_next_ms(const commits_t *commits);

/* Seals the peers' output, and has the store commit all that it was given. */
void commits_begin(commits_t *commits, int64_t now_ms);

/* From commits_begin to commits_end. */
bool commits_are_busy(const commits_t *commits);

/* Whether the store has finished the commit under way, so that commits_end will not wait. */
bool commits_can_end(commits_t *commits);

/* Fails if the store has. Otherwise the sealed output may be released. */
bool commits_end(commits_t *commits, err_t *err);

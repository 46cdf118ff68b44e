/* What a market that runs for long can run out of: readings, prices, disk, certificates and time.
 */
#pragma once

#include "server/hub/peers.h"
#include "server/hub/price_feed.h"

typedef struct watch watch_t;

typedef struct {
    const scenario_t *scenario;
    const exchange_t *exchange;
    const price_feed_t *feed; /* may be nullptr, like the path */
    const peers_t *peers;
    const char *db_path;
} watch_config_t;

watch_t *watch_new(watch_config_t config);
void watch_free(watch_t *watch);

/* Learns from the stored run when each meter was last heard of. */
void watch_resume(watch_t *watch, store_t *store);

/* A participant has reported a slot. */
void watch_note_reading(watch_t *watch, uint32_t participant, int32_t slot);

/* When the first of the daemon's and the authority's certificates expires, and whose that is. */
void watch_note_certificate(watch_t *watch, role_t role, int64_t expires);

/* The name of each kind of warning in turn, and nullptr past the last. */
const char *watch_kind_name(size_t index);

/* As things stand, in `arena`. */
Lem__Watch *watch_describe(const watch_t *watch, arena_t *arena);

/* Logs each warning that is new, and the end of each that is over. */
void watch_log(watch_t *watch);

/* The daemon without its sockets: the exchange, its store, its clock and its peers. Messages and
 * the time go in; bytes come out, but only once what they tell of is on disk. The other files of
 * this folder are its parts. Each keeps its own state, and none of them knows the hub. */
#pragma once

#include "server/hub/clock.h"
#include "server/hub/watch.h"

typedef struct hub hub_t;

typedef struct {
    scenario_t *scenario; /* as for exchange_new */
    store_t *store;
    pace_t pace;
    event_fn *observe; /* sees every new event, before it is on disk; may be nullptr */
    void *context;
    bool await_external;  /* without a time limit; see await_external.h */
    const char *db_path;  /* of the store, for backups and flows; may be nullptr */
    int64_t heartbeat_ms; /* that Welcome names */
    /* Told how many slots have closed, once that is on disk; may be nullptr. */
    void (*closed)(void *context, int32_t slots);
    int64_t unix_offset_ms; /* Unix time less the time on the pace's clock */
    /* That gives the scenario its prices. Without one it must have them, and it cannot change. */
    price_feed_t *feed;
    bool strict; /* resuming fails where a file has other prices than those that the run has used */
} hub_config_t;

hub_t *hub_new(hub_config_t config, int64_t now_ms);

/* Goes on from where the store's run stands, if it has one. Call it before anything else. */
bool hub_resume(hub_t *hub, int64_t now_ms, err_t *err);

moment_t hub_now(const hub_t *hub);

/* Every peer must be detached or closed by now. */
void hub_free(hub_t *hub);

/* A connection whose certificate has been verified. The hub calls `ops` only from hub_poll. */
peer_t *hub_attach(hub_t *hub, const identity_t *identity, const link_ops_t *ops, void *link);

/* The connection is lost. `why` is logged, unless it is nullptr. */
void hub_detach(hub_t *hub, peer_t *peer, const char *why);

/* Takes one frame's body. False if the peer is being closed, so that more are of no use. */
bool hub_receive(hub_t *hub, peer_t *peer, const uint8_t *body, size_t size);

/* Tells the peer why, and closes it. */
void hub_refuse(hub_t *hub, peer_t *peer, const char *format, ...) PRINTF(3, 4);

/* Takes the steps that are due, begins a commit, and sends what the last one has covered. Call it
 * after any of the above, when hub_descriptor is readable, and at `*next_ms` at the latest. Fails
 * if the store does; then nothing more may be sent. */
bool hub_poll(hub_t *hub, int64_t now_ms, int64_t *next_ms, err_t *err);

/* How many participants the peer acts or stands by for. */
size_t hub_seats_of(const hub_t *hub, const peer_t *peer);

/* How many steps this hub has taken, and how many of them are on disk. */
uint64_t hub_steps(const hub_t *hub);
uint64_t hub_steps_stored(const hub_t *hub);

int hub_descriptor(const hub_t *hub);

/* Whether the run has ended and every peer has been told. */
bool hub_is_over(const hub_t *hub);

/* For those who watch the market. */
const scenario_t *hub_scenario(const hub_t *hub);
watch_t *hub_watch(const hub_t *hub);
const exchange_t *hub_exchange(const hub_t *hub);
const clock_status_t *hub_clock(const hub_t *hub);
const peers_t *hub_connections(const hub_t *hub);
bool hub_is_connected(const hub_t *hub, uint32_t participant);

/* Of the slots from `first` up to `end`, the first whose prices have not come; else `end`. */
int32_t hub_prices_known_until(const hub_t *hub, int32_t first, int32_t end);

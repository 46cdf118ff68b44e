/* What one peer may cost the daemon, and the options of lemd that set it. */
#pragma once

#include "common/base/options.h"

typedef struct {
    int64_t heartbeat_ms;
    int64_t handshake_ms; /* from the accepted connection to its Hello */
    int64_t doubt_ms;     /* see clock_jump.h */
    int connections;      /* in all; the limit of open files may allow fewer */
    int handshakes;       /* at once */
    int rate;             /* messages in a second, for each seat */
    int message_bytes;
    int unsent_bytes;
} limits_t;

// clang-format off
#define LIMITS_OPTIONS \
    {"heartbeat", "SECONDS", "between heartbeats; a peer that misses three is dropped (15)", 0}, \
    {"handshake-time", "SECONDS", "for a new connection to say Hello (20)", 0}, \
    {"clock-doubt", "SECONDS", "how long a jump of the wall clock must last to be followed (60)", 0}, \
    {"max-connections", "N", "in all (as many as the limit of open files allows)", 0}, \
    {"max-handshakes", "N", "at once; more connections wait their turn (1000)", 0}, \
    {"max-rate", "N", "messages a second for each seat; more are read later (1000)", 0}, \
    {"max-message", "BYTES", "from a client (1048576)", 0}, \
    {"max-unsent", "BYTES", "that a peer may leave unread before it is dropped (4194304)", 0}
// clang-format on

bool limits_read(limits_t *limits, call_t *call);

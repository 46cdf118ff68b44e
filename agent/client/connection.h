/* Keeps a channel connected to the daemon, trying again for as long as that could help. */
#pragma once

#include "agent/client/channel.h"
#include "agent/client/resolver.h"
#include "common/base/random.h"
#include "common/tls/tls.h"

/* What all connections of a process share. */
typedef struct {
    loop_t loop;
    address_t daemon;
    host_resolver_t *resolver; /* of that */
    const char *credentials;   /* the folder */
    SSL_CTX *tls;
    random_t jitter;
    size_t running; /* the loop ends when none is left */
    err_t *err;     /* why some have failed */
} dialer_t;

typedef struct {
    dialer_t *dialer;
    channel_t channel;
    const char *name; /* in its certificate */
    certified_key_t keys;
    uint64_t keys_stamp;        /* of their files */
    struct bufferevent *stream; /* or nullptr */
    struct event *timer;        /* for the next attempt, or for giving this one up */
    bool heard;                 /* since the timer was set */
    int silences;
    int64_t next_warning_ms; /* of its certificate's expiry */
    bool was_welcomed;       /* ever */
    unsigned attempts;       /* since it was last welcomed */
    size_t address;          /* counts up through the daemon's, and stays at one that has worked */
    size_t untried;          /* how many others this attempt may go on to */
} connection_t;

/* Begins to connect for one session, with its participant's certificate, or for `count` of them,
 * with that of `gateway`. Fails if the certificate cannot be read. */
bool connection_start(connection_t *connection, dialer_t *dialer, session_t *sessions, size_t count,
                      const char *gateway);

/* The sessions stay the caller's. A zeroed connection may be freed too. */
void connection_free(connection_t *connection);

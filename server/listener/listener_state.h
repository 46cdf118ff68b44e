/* The inside of the listener, shared by listener.c and link.c. */
#pragma once

#include <sys/queue.h>

#include "server/listener/clock_jump.h"
#include "server/listener/listener.h"

typedef enum {
    LINK_GREETING, /* before its first message */
    LINK_TALKING,
    LINK_CLOSING, /* the hub has let go of it */
} link_state_t;

/* A connection. */
typedef struct link {
    listener_t *listener;
    struct bufferevent *stream;
    struct event *timer; /* ends the greeting or the closing, or a pause in reading */
    link_state_t state;
    int64_t since_ms; /* in that state */
    peer_t *peer;     /* NULL before the TLS handshake, and while closing */
    identity_t identity;
    arena_t arena;
    address_text_t from;
    bool refused;            /* what it sends while its Refusal waits for the disk is thrown away */
    const char *drop_reason; /* why it is about to be dropped, or NULL */

    /* The messages that it may send before it has to wait, and when that was worked out. */
    double allowance;
    int64_t allowed_ms;
    uint64_t allowed_step;

    bool heard, told; /* since the last heartbeat was due */
    int silences;     /* such periods in a row without a word */
    TAILQ_ENTRY(link) in_list;
} link_t;

typedef TAILQ_HEAD(, link) links_t;

struct listener {
    loop_t *loop;
    SSL_CTX *tls;
    limits_t limits;
    struct evconnlistener *socket;
    struct event *poll, *admit, *beat, *watch, *hang_up;
    /* Links that are greeting or closing, oldest first; those that talk for participants; and the
     * others that talk. */
    links_t passing, seated, unseated;
    int links, passing_links;
    int64_t crowded_ms; /* when a slow link last got further */
    int accepted;       /* in this turn of the loop */
    int complaints;     /* in this second */
    unsigned trust;     /* what trust_refresh said when the links were last checked */
    uint64_t seconds;
    hub_t *hub;
    clockid_t clock;
    clock_jump_t clock_jump;
    err_t *err;
    bool failed;
};

/* listener.c */
void listener_poll_soon(listener_t *listener);
/* A greeting link has shown a good certificate, or has said Hello. */
void listener_note_progress(listener_t *listener, const link_t *link);
/* A warning about a stranger. Only a few in a second are logged, so that they cannot fill a disk.
 */
void listener_complain(listener_t *listener, const char *format, ...) PRINTF(2, 3);

/* link.c */
void link_open(listener_t *listener, evutil_socket_t fd, address_text_t from);
void link_drop(link_t *link, const char *why); /* `why` may be NULL */
void link_beat(link_t *link);                  /* once in each heartbeat's period; may drop it */
void link_check(link_t *link, bool warn);      /* its certificate; may drop it */

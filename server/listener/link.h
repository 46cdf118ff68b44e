/* The daemon's connections. Each is a *link*, which turns TLS into frames for the hub and keeps its
 * peer within the limits. */
#pragma once

#include "common/tls/tls.h"
#include "common/wire/net.h"
#include "server/hub/hub.h"
#include "server/listener/complaints.h"
#include "server/listener/limits.h"

typedef struct links links_t;

typedef struct {
    struct event_base *base;
    SSL_CTX *tls;
    limits_t limits;
    hub_t *hub;
    struct event *poll; /* is made active whenever the hub has something new to look at */
    complaints_t *complaints;
} links_config_t;

links_t *links_new(links_config_t config);

/* Drops every link without a word, so that the hub has no peers afterwards. */
void links_free(links_t *links);

/* Takes over a socket that has just been accepted. */
void links_open(links_t *links, evutil_socket_t fd, address_text_t from);

int links_count(const links_t *links);

/* Whether the limits leave no room for another connection. */
bool links_are_full(const links_t *links);

/* If they are full, this may drop one link that has been slow to say Hello. */
void links_make_room(links_t *links);

/* Call it once in each heartbeat's period. It sends heartbeats, and drops those that
 * stay silent. */
void links_beat(links_t *links);

/* Drops those whose certificates have expired. With `warn`, it also logs those that soon will. */
void links_check_expiry(links_t *links, bool warn);

/* Refuses those whose certificates have been revoked. */
void links_check_revocation(links_t *links);

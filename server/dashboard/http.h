/* A read-only web server on a thread of its own. On loopback it speaks plain HTTP and checks the
 * Host header; anywhere else it demands TLS and an observer's certificate. */
#pragma once

#include <event2/buffer.h>

#include "common/wire/net.h"

typedef struct {
    const char *path, *content_type;
    /* Writes the body. If it fails, the answer is status 503 with its reason. */
    bool (*answer)(void *context, struct evbuffer *body, err_t *why);
} route_t;

typedef struct {
    address_t address;
    const char *credentials; /* their folder */
    bool tls;                /* on loopback too */
} http_config_t;

typedef struct http http_t;

/* Like net_parse_address, but a port alone means loopback. */
bool http_parse_address(const char *text, address_t *address, err_t *err);

/* Binds the address, or all that a name has; one beyond loopback means TLS for all. NULL on
 * failure. */
http_t *http_new(const http_config_t *config, err_t *err);

/* With the port that was chosen, if 0 was asked for. */
const char *http_url(const http_t *http);

/* Starts the thread, on which all routes answer. `routes` ends with a zeroed one. */
bool http_start(http_t *http, const route_t *routes, void *context, err_t *err);

/* Waits for the answer that is being made, and ends the thread. `http` may be NULL. */
void http_free(http_t *http);

/* For a body. */
void http_write(struct evbuffer *body, const char *format, ...) PRINTF(2, 3);

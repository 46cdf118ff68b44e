/* A read-only web server on a thread of its own. It logs no request. */
#pragma once

#include "common/wire/net.h"
#include "server/web/request.h"

typedef struct {
    const char *path, *content_type;
    /* Writes the body. If it fails, the answer is its reason as plain text. */
    bool (*answer)(void *context, web_request_t *request);
} route_t;

typedef enum {
    /* On loopback it speaks plain HTTP and checks the Host header; anywhere else it demands TLS and
     * an observer's certificate. */
    AUDIENCE_OBSERVERS,
    /* Anyone, under any host and any prefix of the path. It takes a bounded share of a core. */
    AUDIENCE_PUBLIC,
} audience_t;

typedef struct {
    address_t address;
    audience_t audience;
    const char *credentials;       /* for observers: their folder */
    bool tls;                      /* for observers: on loopback too */
    const char *certificate, *key; /* for the public: the files for TLS, or nullptr */
} http_config_t;

typedef struct http http_t;

/* Like net_parse_address, but a port alone means loopback. */
bool http_parse_address(const char *text, address_t *address, err_t *err);

/* Binds the address, or all that a name has; one beyond loopback counts for all. nullptr on
 * failure.
 */
http_t *http_new(const http_config_t *config, err_t *err);

/* With the port that was chosen, if 0 was asked for. */
const char *http_url(const http_t *http);

bool http_is_on_loopback(const http_t *http);

/* Before http_start. `routes` ends with a zeroed one. */
void http_add_routes(http_t *http, const route_t *routes, void *context);

/* Starts the thread, on which all routes answer. */
bool http_start(http_t *http, err_t *err);

/* Waits for the answer that is being made, and ends the thread. `http` may be nullptr. */
void http_free(http_t *http);

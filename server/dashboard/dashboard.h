/* The daemon's dashboard: a live page, its data as JSON, metrics and a health check. What is past
 * comes from the database, over a connection of its own, and what is now over a channel. The
 * members' page is there too. */
#pragma once

#include "common/wire/net.h"
#include "server/hub/hub.h"

typedef struct dashboard dashboard_t;

// clang-format off
#define DASHBOARD_OPTIONS                                                                          \
    {"http", "HOST:PORT", "serve the dashboard and metrics; a port alone is on loopback", 0},      \
    {"http-tls", nullptr, "demand TLS and an observer's certificate on loopback too", 0}
// clang-format on

/* Binds the address of --http, but answers nothing yet. Without one, `*dashboard` is nullptr. */
bool dashboard_open(dashboard_t **dashboard, call_t *call, const char *scenario_path);

const char *dashboard_url(const dashboard_t *dashboard);

/* `loop` is the one in which `hub` is polled, and `db` the path of its run. */
bool dashboard_start(dashboard_t *dashboard, loop_t *loop, const hub_t *hub, const char *db,
                     err_t *err);

/* Once that loop has ended, and before it is freed. For both, `dashboard` may be nullptr. */
void dashboard_stop(dashboard_t *dashboard);
void dashboard_free(dashboard_t *dashboard);

/* lemd --members: a web server that has the members' page and nothing else. */
#pragma once

#include "common/wire/net.h"
#include "server/hub/hub.h"

typedef struct member_server member_server_t;

// clang-format off
#define MEMBER_SERVER_OPTIONS                                                                      \
    {"members", "HOST:PORT", "serve the members' own pages alone; a port alone is on loopback", 0},\
    {"members-cert", "FILE", "a public certificate for that, with its chain, in PEM", 0},          \
    {"members-key", "FILE", "its key, unless that is in the same file", 0},                        \
    {"members-plain", nullptr, "allow plain HTTP beyond loopback, for a proxy on another host", 0}
// clang-format on

/* Binds the address of --members, but answers nothing yet. Without one, `*server` is nullptr. */
bool member_server_open(member_server_t **server, call_t *call, const char *scenario_path);

const char *member_server_url(const member_server_t *server);

/* `loop` is the one in which `hub` is polled, and `db` the path of its run. */
bool member_server_start(member_server_t *server, loop_t *loop, const hub_t *hub, const char *db,
                         err_t *err);

/* Once that loop has ended, and before it is freed. `server` may be nullptr. */
void member_server_free(member_server_t *server);

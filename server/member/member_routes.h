/* The routes of the members' page. The link alone decides whose figures a request gets. */
#pragma once

#include "server/hub/hub.h"
#include "server/web/http.h"

typedef struct member_routes member_routes_t;

/* Adds them to a server that has not started. `credentials` is the folder that has the links. With
 * `at_root`, the page is at / too. */
member_routes_t *member_routes_new(http_t *http, const char *credentials, bool at_root);

/* `loop` is the one in which `hub` is polled, and `db` the path of its run. */
bool member_routes_start(member_routes_t *routes, loop_t *loop, const hub_t *hub, const char *db,
                         err_t *err);

/* Once that loop has ended: no request waits for the market any more. */
void member_routes_give_up(member_routes_t *routes);

/* Once the server is freed, and before that loop is. For both, `routes` may be nullptr. */
void member_routes_free(member_routes_t *routes);

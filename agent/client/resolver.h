/* The addresses of one name, for all connections of a process. A lookup can take many seconds, so
 * it runs on a thread of its own while the addresses from the last one serve. */
#pragma once

#include "common/wire/net.h"

typedef struct host_resolver host_resolver_t;

/* `name` outlives the resolver. */
host_resolver_t *resolver_new(struct event_base *base, const address_t *name);

/* Does not wait for a lookup that is under way. `resolver` may be nullptr. */
void resolver_free(host_resolver_t *resolver);

/* The addresses that the name had last, and a new lookup unless that one was just now. Without any
 * it returns nullptr. Then either `why` has the reason, or `waiter` is made active when the lookup
 * has ended. */
const endpoints_t *resolver_ask(host_resolver_t *resolver, struct event *waiter, err_t *why);

#include "agent/client/resolver.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum { FRESH_MS = 2000 }; /* for which a lookup's result stands, be it a failure */

typedef struct {
    endpoints_t endpoints;
    char failure[256]; /* if there are none */
} lookup_t;

/* A thread shares no memory with the resolver, so it may outlive it. It reads the name from its end
 * of a pair of sockets, and writes the result there. */
struct host_resolver {
    struct event_base *base;
    const address_t *name;
    lookup_t known;
    int64_t stale_ms;
    struct event *answered; /* on our end, while a lookup is under way; else nullptr */
    VEC(struct event *) waiters;
};

static void *look_up(void *end)
{
    int fd = *(int *)end;
    free(end);
    address_t name;
    lookup_t lookup = {};
    err_t why = {};
    if (recv(fd, &name, sizeof name, MSG_WAITALL) == sizeof name) {
        net_resolve(&name, &lookup.endpoints, &why);
        snprintf(lookup.failure, sizeof lookup.failure, "%s", err_text(&why));
        err_clear(&why);
        send(fd, &lookup, sizeof lookup, MSG_NOSIGNAL); /* if it fails, the other end sees EOF */
    }
    close(fd);
    return nullptr;
}

static void close_our_end(host_resolver_t *resolver)
{
    int fd = event_get_fd(resolver->answered);
    event_free(resolver->answered);
    close(fd);
    resolver->answered = nullptr;
}

static void on_answered(evutil_socket_t fd, short, void *context)
{
    host_resolver_t *resolver = context;
    lookup_t lookup;
    if (recv(fd, &lookup, sizeof lookup, 0) != sizeof lookup)
        lookup = (lookup_t){.failure = "the lookup of its name has failed"};
    close_our_end(resolver);
    if (lookup.endpoints.n || resolver->known.endpoints.n == 0)
        resolver->known = lookup;
    resolver->stale_ms = net_clock_ms(CLOCK_MONOTONIC) + FRESH_MS;
    vec_each (waiter, &resolver->waiters)
        event_active(*waiter, EV_TIMEOUT, 0);
    resolver->waiters.n = 0;
}

/* Returns 0, or an errno. */
static int begin_lookup(host_resolver_t *resolver)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return errno;
    int *theirs = mem_new(int, 1);
    *theirs = ends[1];
    pthread_t thread;
    int failure = send(ends[0], resolver->name, sizeof *resolver->name, 0) < 0 ? errno : 0;
    if (failure || (failure = pthread_create(&thread, nullptr, look_up, theirs)) != 0) {
        close(ends[0]);
        close(ends[1]);
        free(theirs);
        return failure;
    }
    pthread_detach(thread);
    resolver->answered =
        mem_check(event_new(resolver->base, ends[0], EV_READ, on_answered, resolver));
    if (event_add(resolver->answered, nullptr) != 0)
        mem_exhausted();
    return 0;
}

host_resolver_t *resolver_new(struct event_base *base, const address_t *name)
{
    host_resolver_t *resolver = mem_new(host_resolver_t, 1);
    *resolver = (host_resolver_t){base, name};
    return resolver;
}

void resolver_free(host_resolver_t *resolver)
{
    if (!resolver)
        return;
    if (resolver->answered)
        close_our_end(resolver);
    vec_free(&resolver->waiters);
    free(resolver);
}

const endpoints_t *resolver_ask(host_resolver_t *resolver, struct event *waiter, err_t *why)
{
    bool due = !resolver->answered && net_clock_ms(CLOCK_MONOTONIC) >= resolver->stale_ms;
    int failure = due ? begin_lookup(resolver) : 0;
    if (resolver->known.endpoints.n)
        return &resolver->known.endpoints;
    if (resolver->answered)
        vec_push(&resolver->waiters, waiter);
    else if (failure)
        err_add(why, "cannot look up %s: %s", resolver->name->host, strerror(failure));
    else
        err_add(why, "%s", resolver->known.failure);
    return nullptr;
}

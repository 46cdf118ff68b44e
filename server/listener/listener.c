#include "server/listener/listener.h"

#include <errno.h>
#include <event2/listener.h>
#include <signal.h>
#include <sys/resource.h>
#include <time.h>

#include "common/base/log.h"
#include "common/base/service.h"
#include "common/tls/trust.h"
#include "server/listener/clock_jump.h"
#include "server/listener/link.h"

enum {
    LONGEST_SLEEP_MS = 1000, /* so that a step of the wall clock is noticed */
    SPARE_DESCRIPTORS = 48,  /* for the database, certificates and backups */
    ACCEPTS_AT_ONCE = 128,   /* so that a crowd of handshakes does not hold up a tick */
    FULL_RETRY_MS = 20,
};

struct listener {
    loop_t *loop;
    SSL_CTX *tls;
    limits_t limits;
    sockets_t sockets;
    struct event *poll, *admit, *beat, *watch, *hang_up;
    int accepted; /* in this turn of the loop */
    complaints_t complaints;
    unsigned trust; /* what trust_refresh said when the links were last checked */
    uint64_t seconds;

    /* These are set while it serves. */
    links_t *links;
    hub_t *hub;
    clockid_t clock;
    clock_jump_t clock_jump;
    err_t *err;
    bool failed;
};

/* New connections wait in the kernel's queue meanwhile. */
static void stop_accepting(listener_t *listener, int64_t for_ms)
{
    net_set_accepting(&listener->sockets, false);
    loop_after(listener->admit, for_ms);
}

static void on_admit(evutil_socket_t, short, void *context)
{
    listener_t *listener = context;
    links_make_room(listener->links);
    listener->accepted = 0;
    if (links_are_full(listener->links) || !net_set_accepting(&listener->sockets, true))
        stop_accepting(listener, FULL_RETRY_MS);
}

static void on_accept(struct evconnlistener *, evutil_socket_t fd, struct sockaddr *from, int size,
                      void *context)
{
    listener_t *listener = context;
    links_open(listener->links, fd, net_format_address(from, (socklen_t)size));
    if (links_count(listener->links) == listener->limits.connections)
        complaints_log(&listener->complaints,
                       "all %d connections are in use; see --max-connections and ulimit -n",
                       listener->limits.connections);
    if (links_are_full(listener->links) || ++listener->accepted == ACCEPTS_AT_ONCE)
        stop_accepting(listener, 0);
}

static void on_accept_failure(struct evconnlistener *, void *context)
{
    listener_t *listener = context;
    complaints_log(&listener->complaints, "cannot accept a connection: %s", strerror(errno));
    stop_accepting(listener, LONGEST_SLEEP_MS);
}

static void on_beat(evutil_socket_t, short, void *context)
{
    listener_t *listener = context;
    links_beat(listener->links);
    loop_after(listener->beat, listener->limits.heartbeat_ms);
}

static void check_credentials(listener_t *listener, bool force)
{
    unsigned trust = trust_refresh(listener->tls, force);
    if (trust != listener->trust)
        links_check_revocation(listener->links);
    listener->trust = trust;
}

static void on_hang_up(evutil_socket_t, short, void *listener)
{
    check_credentials(listener, true);
}

/* Once a second. */
static void on_watch(evutil_socket_t, short, void *context)
{
    listener_t *listener = context;
    check_credentials(listener, false);
    bool daily = listener->seconds++ % DAY == 0;
    links_check_expiry(listener->links, daily);
    if (daily)
        trust_warn_of_own_expiry(listener->tls);
    role_t role = ROLE_DAEMON;
    int64_t expires = trust_own_expiry(listener->tls, &role);
    watch_note_certificate(hub_watch(listener->hub), role, expires);
    complaints_end_second(&listener->complaints);
    service_feed_watchdog();
    loop_after(listener->watch, 1000);
}

static int64_t now_ms(listener_t *listener)
{
    int64_t ms = net_clock_ms(listener->clock);
    return listener->clock == CLOCK_REALTIME
               ? clock_jump_now(&listener->clock_jump, ms, net_clock_ms(CLOCK_BOOTTIME))
               : ms;
}

static int descriptors_for_links(void)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0 || files.rlim_cur > INT32_MAX)
        return INT32_MAX;
    return MAX((int)files.rlim_cur - SPARE_DESCRIPTORS, (int)files.rlim_cur / 4);
}

static void on_poll(evutil_socket_t, short, void *context)
{
    listener_t *listener = context;
    int64_t next_ms = 0;
    listener->failed = !hub_poll(listener->hub, now_ms(listener), &next_ms, listener->err);
    if (listener->failed || (hub_is_over(listener->hub) && links_count(listener->links) == 0))
        event_base_loopbreak(listener->loop->base);
    else
        loop_after(listener->poll, MIN(next_ms - now_ms(listener), LONGEST_SLEEP_MS));
}

listener_t *listener_new(loop_t *loop, const address_t *address, SSL_CTX *tls,
                         const limits_t *limits, err_t *err)
{
    listener_t *listener = mem_new(listener_t, 1);
    listener->loop = loop;
    listener->tls = tls;
    listener->limits = *limits;
    listener->limits.connections = MIN(limits->connections, descriptors_for_links());
    if (net_listen(loop->base, address, on_accept, listener, &listener->sockets, err)) {
        listener->poll = mem_check(evtimer_new(loop->base, on_poll, listener));
        listener->admit = mem_check(evtimer_new(loop->base, on_admit, listener));
        listener->beat = mem_check(evtimer_new(loop->base, on_beat, listener));
        listener->watch = mem_check(evtimer_new(loop->base, on_watch, listener));
        listener->hang_up = loop_on_signal(loop, SIGHUP, on_hang_up, listener);
        vec_each (socket, &listener->sockets)
            evconnlistener_set_error_cb(*socket, on_accept_failure);
    } else {
        free(listener);
        listener = nullptr;
    }
    return listener;
}

void listener_free(listener_t *listener)
{
    if (!listener)
        return;
    net_close(&listener->sockets);
    event_free(listener->poll);
    event_free(listener->admit);
    event_free(listener->beat);
    event_free(listener->watch);
    event_free(listener->hang_up);
    free(listener);
}

address_text_t listener_address(const listener_t *listener)
{
    return net_bound_address(listener->sockets.at[0]);
}

bool listener_serve(listener_t *listener, hub_t *hub, clockid_t clock, err_t *err)
{
    for (size_t i = 1; i < listener->sockets.n; i++)
        log_info("also at %s", net_bound_address(listener->sockets.at[i]).text);
    listener->hub = hub;
    listener->clock = clock;
    listener->err = err;
    listener->clock_jump = clock_jump_start(listener->limits.doubt_ms, net_clock_ms(CLOCK_REALTIME),
                                            net_clock_ms(CLOCK_BOOTTIME));
    listener->links =
        links_new((links_config_t){listener->loop->base, listener->tls, listener->limits, hub,
                                   listener->poll, &listener->complaints});
    event_active(listener->poll, EV_TIMEOUT, 0);
    loop_after(listener->beat, listener->limits.heartbeat_ms);
    loop_after(listener->watch, 0);
    service_notify("READY=1");
    struct event *committed = mem_check(event_new(listener->loop->base, hub_descriptor(hub),
                                                  EV_READ | EV_PERSIST, on_poll, listener));
    bool ok =
        (event_add(committed, nullptr) == 0 && event_base_dispatch(listener->loop->base) >= 0) ||
        err_add(err, "the event loop failed: %s", strerror(errno));
    event_free(committed);
    service_notify("STOPPING=1");
    links_free(listener->links);
    listener->links = nullptr;
    return ok && !listener->failed;
}

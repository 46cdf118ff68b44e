#include "server/listener/listener.h"

#include <errno.h>
#include <event2/listener.h>
#include <signal.h>
#include <sys/resource.h>
#include <time.h>

#include "common/base/log.h"
#include "common/base/service.h"
#include "common/base/text.h"
#include "common/tls/trust.h"
#include "server/listener/listener_state.h"

enum {
    LONGEST_SLEEP_MS = 1000, /* so that a step of the wall clock is noticed */
    SPARE_DESCRIPTORS = 48,  /* for the database, certificates and backups */
    ACCEPTS_AT_ONCE = 128,   /* so that a crowd of handshakes does not hold up a tick */
    FULL_RETRY_MS = 20,
    GRACE_PARTS = 4, /* a link keeps its place for this part of the time for a handshake */
    COMPLAINTS_PER_SECOND = 10,
};

/* The hub is polled once, after everything that this turn of the loop has brought. */
void listener_poll_soon(listener_t *listener)
{
    event_active(listener->poll, EV_TIMEOUT, 0);
}

void listener_complain(listener_t *listener, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = text_vformat(format, arguments);
    va_end(arguments);
    log_write(listener->complaints++ < COMPLAINTS_PER_SECOND ? LOG_AT_WARNING : LOG_AT_DEBUG, "%s",
              text);
    free(text);
}

static bool is_full(const listener_t *listener)
{
    return listener->links >= listener->limits.connections ||
           listener->passing_links >= listener->limits.handshakes;
}

/* New connections wait in the kernel's queue meanwhile. */
static void stop_accepting(listener_t *listener, int64_t for_ms)
{
    evconnlistener_disable(listener->socket);
    loop_after(listener->admit, for_ms);
}

static int64_t grace_ms(const listener_t *listener)
{
    return listener->limits.handshake_ms / GRACE_PARTS;
}

void listener_note_progress(listener_t *listener, const link_t *link)
{
    int64_t now_ms = net_clock_ms(CLOCK_MONOTONIC);
    if (now_ms - link->since_ms >= grace_ms(listener) / 4)
        listener->crowded_ms = now_ms;
}

/* When there is no room, links that have been slow to say Hello make some. But not while slow ones
 * are seen to get through: that is a crowd on a busy machine, which would only have to begin again
 * and be slower still. Those that talk are never given up for a stranger. */
static void on_admit(evutil_socket_t unused, short events, void *context)
{
    (void)unused, (void)events;
    listener_t *listener = context;
    int64_t stale_ms = net_clock_ms(CLOCK_MONOTONIC) - grace_ms(listener);
    link_t *oldest = TAILQ_FIRST(&listener->passing);
    if (is_full(listener) && oldest && MAX(oldest->since_ms, listener->crowded_ms) <= stale_ms)
        link_drop(oldest, "it was slow to say Hello, and others are waiting");
    listener->accepted = 0;
    if (is_full(listener) || evconnlistener_enable(listener->socket) != 0)
        stop_accepting(listener, FULL_RETRY_MS);
}

static void on_accept(struct evconnlistener *socket, evutil_socket_t fd, struct sockaddr *from,
                      int size, void *context)
{
    (void)socket;
    listener_t *listener = context;
    link_open(listener, fd, net_format_address(from, (socklen_t)size));
    if (listener->links == listener->limits.connections)
        listener_complain(listener,
                          "all %d connections are in use; see --max-connections and ulimit -n",
                          listener->links);
    if (is_full(listener) || ++listener->accepted == ACCEPTS_AT_ONCE)
        stop_accepting(listener, 0);
}

static void on_accept_failure(struct evconnlistener *socket, void *listener)
{
    (void)socket;
    listener_complain(listener, "cannot accept a connection: %s", strerror(errno));
    stop_accepting(listener, LONGEST_SLEEP_MS);
}

/* `visit` may drop the link that it is given. */
static void visit_links(links_t *links, void (*visit)(link_t *link))
{
    for (link_t *link = TAILQ_FIRST(links), *next; link; link = next) {
        next = TAILQ_NEXT(link, in_list);
        visit(link);
    }
}

static void visit_talking(listener_t *listener, void (*visit)(link_t *link))
{
    visit_links(&listener->seated, visit);
    visit_links(&listener->unseated, visit);
}

static void on_beat(evutil_socket_t unused, short events, void *context)
{
    (void)unused, (void)events;
    listener_t *listener = context;
    visit_talking(listener, link_beat);
    loop_after(listener->beat, listener->limits.heartbeat_ms);
}

static void check_expiry(link_t *link)
{
    bool daily = link->listener->seconds % DAY == 0;
    if (daily || link->identity.expires < time(NULL))
        link_check(link, daily);
}

static void check_revocation(link_t *link)
{
    link_check(link, false);
}

static void check_credentials(listener_t *listener, bool force)
{
    unsigned trust = trust_refresh(listener->tls, force);
    if (trust != listener->trust)
        visit_talking(listener, check_revocation);
    listener->trust = trust;
}

static void on_hang_up(evutil_socket_t unused, short events, void *listener)
{
    (void)unused, (void)events;
    check_credentials(listener, true);
}

/* Once a second. */
static void on_watch(evutil_socket_t unused, short events, void *context)
{
    (void)unused, (void)events;
    listener_t *listener = context;
    check_credentials(listener, false);
    visit_talking(listener, check_expiry);
    if (listener->seconds++ % DAY == 0)
        trust_warn_of_own_expiry(listener->tls);
    if (listener->complaints > COMPLAINTS_PER_SECOND)
        log_warning("and %d more like these", listener->complaints - COMPLAINTS_PER_SECOND);
    listener->complaints = 0;
    service_notify("WATCHDOG=1");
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

static void on_poll(evutil_socket_t unused, short events, void *context)
{
    (void)unused, (void)events;
    listener_t *listener = context;
    int64_t next_ms = 0;
    listener->failed = !hub_poll(listener->hub, now_ms(listener), &next_ms, listener->err);
    if (listener->failed || (hub_is_over(listener->hub) && listener->links == 0))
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
    TAILQ_INIT(&listener->passing);
    TAILQ_INIT(&listener->seated);
    TAILQ_INIT(&listener->unseated);
    listener->socket = net_listen(loop->base, address, on_accept, listener, err);
    if (listener->socket) {
        listener->poll = mem_check(evtimer_new(loop->base, on_poll, listener));
        listener->admit = mem_check(evtimer_new(loop->base, on_admit, listener));
        listener->beat = mem_check(evtimer_new(loop->base, on_beat, listener));
        listener->watch = mem_check(evtimer_new(loop->base, on_watch, listener));
        listener->hang_up = loop_on_signal(loop, SIGHUP, on_hang_up, listener);
        evconnlistener_set_error_cb(listener->socket, on_accept_failure);
    } else {
        free(listener);
        listener = NULL;
    }
    return listener;
}

void listener_free(listener_t *listener)
{
    if (!listener)
        return;
    evconnlistener_free(listener->socket);
    event_free(listener->poll);
    event_free(listener->admit);
    event_free(listener->beat);
    event_free(listener->watch);
    event_free(listener->hang_up);
    free(listener);
}

address_text_t listener_address(const listener_t *listener)
{
    return net_bound_address(listener->socket);
}

static void drop_quietly(link_t *link)
{
    link_drop(link, NULL);
}

bool listener_serve(listener_t *listener, hub_t *hub, clockid_t clock, err_t *err)
{
    listener->hub = hub;
    listener->clock = clock;
    listener->err = err;
    listener->clock_jump = clock_jump_start(listener->limits.doubt_ms, net_clock_ms(CLOCK_REALTIME),
                                            net_clock_ms(CLOCK_BOOTTIME));
    listener_poll_soon(listener);
    loop_after(listener->beat, listener->limits.heartbeat_ms);
    loop_after(listener->watch, 0);
    service_notify("READY=1");
    struct event *committed = mem_check(event_new(listener->loop->base, hub_descriptor(hub),
                                                  EV_READ | EV_PERSIST, on_poll, listener));
    bool ok = (event_add(committed, NULL) == 0 && event_base_dispatch(listener->loop->base) >= 0) ||
              err_add(err, "the event loop failed: %s", strerror(errno));
    event_free(committed);
    service_notify("STOPPING=1");
    visit_talking(listener, drop_quietly);
    visit_links(&listener->passing, drop_quietly);
    return ok && !listener->failed;
}

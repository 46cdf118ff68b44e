#include "server/listener/link.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <sys/queue.h>
#include <time.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/tls/trust.h"
#include "common/wire/frame.h"
#include "server/hub/roles.h"

enum {
    FAREWELL_MS = 5 * 1000,   /* for a closed peer to read its last messages */
    LINKS_OF_ONE_NAME = 16,   /* in a role without seats */
    BYTES_AS_MESSAGE = 16384, /* a long message counts as many */
    /* Each step of the market allows a seat this many messages beside the rate, so that a fast
     * clock is not held up by it. */
    MESSAGES_PER_STEP = 16,
    SEATS_PER_UNSENT_LIMIT = 64,
    SHORTEST_PAUSE_MS = 20,
    GRACE_PARTS = 4, /* a link keeps its place for this part of the time for a handshake */
};

typedef enum {
    LINK_GREETING, /* before its first message */
    LINK_TALKING,
    LINK_CLOSING, /* the hub has let go of it */
} link_state_t;

/* A connection. */
typedef struct link {
    links_t *links;
    struct bufferevent *stream;
    struct event *timer; /* ends the greeting or the closing, or a pause in reading */
    link_state_t state;
    int64_t since_ms; /* in that state */
    peer_t *peer;     /* nullptr before the TLS handshake, and while closing */
    identity_t identity;
    arena_t arena;
    address_text_t from;
    bool refused;            /* what it sends while its Refusal waits for the disk is thrown away */
    const char *drop_reason; /* why it is about to be dropped, or nullptr */

    /* The messages that it may send before it has to wait, and when that was worked out. */
    double allowance;
    int64_t allowed_ms;
    uint64_t allowed_step;

    bool heard, told; /* since the last heartbeat was due */
    int silences;     /* such periods in a row without a word */
    TAILQ_ENTRY(link) in_list;
} link_t;

typedef TAILQ_HEAD(, link) link_list_t;

struct links {
    links_config_t config;
    link_list_t passing;  /* those that are greeting or closing, oldest first */
    link_list_t seated;   /* those that talk for participants */
    link_list_t unseated; /* the others that talk */
    int count, passing_count;
    int64_t crowded_ms; /* when a slow link last got further */
};

/* The hub is polled once, after everything that this turn of the loop has brought. */
static void poll_soon(const links_t *links)
{
    event_active(links->config.poll, EV_TIMEOUT, 0);
}

static int64_t grace_ms(const links_t *links)
{
    return links->config.limits.handshake_ms / GRACE_PARTS;
}

/* A greeting link has shown a good certificate, or has said Hello. */
static void note_progress(const link_t *link)
{
    int64_t now_ms = net_clock_ms(CLOCK_MONOTONIC);
    if (now_ms - link->since_ms >= grace_ms(link->links) / 4)
        link->links->crowded_ms = now_ms;
}

static link_list_t *list_of(link_t *link)
{
    links_t *links = link->links;
    if (link->state != LINK_TALKING)
        return &links->passing;
    return roles_have_seats(link->identity.role) ? &links->seated : &links->unseated;
}

static void enter(link_t *link, link_state_t state)
{
    link->state = state;
    link->since_ms = net_clock_ms(CLOCK_MONOTONIC);
    link->links->passing_count += state != LINK_TALKING;
    link_list_t *list = list_of(link);
    TAILQ_INSERT_TAIL(list, link, in_list);
}

static void leave(link_t *link)
{
    link->links->passing_count -= link->state != LINK_TALKING;
    link_list_t *list = list_of(link);
    TAILQ_REMOVE(list, link, in_list);
}

/* `why` is logged, unless it is nullptr. */
static void link_drop(link_t *link, const char *why)
{
    links_t *links = link->links;
    if (link->peer)
        hub_detach(links->config.hub, link->peer, why);
    leave(link);
    links->count--;
    bufferevent_free(link->stream);
    event_free(link->timer);
    vec_free(&link->identity.scope);
    arena_free(&link->arena);
    free(link);
    poll_soon(links);
}

static size_t seat_count(const link_t *link)
{
    return link->peer ? MAX(1, hub_seats_of(link->links->config.hub, link->peer)) : 1;
}

/* What was unsent before counts, so that one long message always gets through. The hub is in the
 * middle of its work here, so a slow reader is dropped a moment later. */
static void link_send(void *context, const uint8_t *bytes, size_t size)
{
    link_t *link = context;
    size_t limit = (size_t)link->links->config.limits.unsent_bytes *
                   (1 + seat_count(link) / SEATS_PER_UNSENT_LIMIT);
    if (!link->drop_reason && evbuffer_get_length(bufferevent_get_output(link->stream)) > limit) {
        link->drop_reason = "it does not read what it is sent";
        loop_after(link->timer, 0);
    }
    if (!link->drop_reason)
        tls_send(link->stream, bytes, size);
    link->told = true;
}

/* Closing a socket with unread input resets it, and the peer could lose the last messages. So it is
 * left to the peer to close, or to the timer. */
static void link_close(void *context)
{
    link_t *link = context;
    link->peer = nullptr;
    leave(link);
    enter(link, LINK_CLOSING);
    bool readable = bufferevent_enable(link->stream, EV_READ) == 0;
    loop_after(link->timer, readable && !link->drop_reason ? FAREWELL_MS : 0);
}

static const link_ops_t link_ops = {link_send, link_close};

static double rate_of(const link_t *link)
{
    return (double)link->links->config.limits.rate * (double)seat_count(link);
}

/* A token bucket that holds a second's messages. */
static void top_up(link_t *link)
{
    int64_t now_ms = net_clock_ms(CLOCK_MONOTONIC);
    uint64_t step = hub_steps(link->links->config.hub);
    double earned = rate_of(link) * (double)(now_ms - link->allowed_ms) / 1000 +
                    (double)((step - link->allowed_step) * MESSAGES_PER_STEP * seat_count(link));
    link->allowance = MIN(link->allowance + earned,
                          MAX(rate_of(link), (double)(MESSAGES_PER_STEP * seat_count(link))));
    link->allowed_ms = now_ms;
    link->allowed_step = step;
}

static bool has_too_many_twins(const link_t *link)
{
    int twins = 0;
    const link_t *other = nullptr;
    if (!roles_have_seats(link->identity.role))
        TAILQ_FOREACH (other, &link->links->unseated, in_list)
            twins += other->identity.role == link->identity.role &&
                     text_equal(other->identity.name, link->identity.name);
    return twins >= LINKS_OF_ONE_NAME;
}

/* The certificate may have been revoked since the handshake. */
static const char *objection_to(const link_t *link)
{
    return trust_objection(link->links->config.tls,
                           SSL_get0_peer_certificate(bufferevent_openssl_get_ssl(link->stream)));
}

static bool begin_talking(link_t *link)
{
    hub_t *hub = link->links->config.hub;
    const char *objection = objection_to(link);
    if (objection) {
        hub_refuse(hub, link->peer, "its %s", objection);
        return false;
    }
    if (has_too_many_twins(link)) {
        hub_refuse(hub, link->peer, "it has %d connections already", LINKS_OF_ONE_NAME);
        return false;
    }
    note_progress(link);
    event_del(link->timer);
    leave(link);
    enter(link, LINK_TALKING);
    return true;
}

static bool take_frame(void *context, const uint8_t *body, size_t size)
{
    link_t *link = context;
    size_t cost = 1 + size / BYTES_AS_MESSAGE;
    link->allowance -= (double)cost;
    link->refused = (link->state == LINK_GREETING && !begin_talking(link)) ||
                    !hub_receive(link->links->config.hub, link->peer, body, size);
    return !link->refused && link->allowance > 0;
}

/* A peer that is over its rate is not read for a while. It loses nothing: TCP makes it wait. */
static void take_frames(link_t *link)
{
    links_t *links = link->links;
    err_t why = {};
    top_up(link);
    if (link->allowance > 0 &&
        !frame_drain(bufferevent_get_input(link->stream),
                     (size_t)links->config.limits.message_bytes, take_frame, link, &why)) {
        hub_refuse(links->config.hub, link->peer, "%s", err_text(&why));
        link->refused = true;
    }
    err_clear(&why);
    if (link->allowance <= 0 && !link->refused) {
        bufferevent_disable(link->stream, EV_READ);
        loop_after(link->timer,
                   SHORTEST_PAUSE_MS + (int64_t)(-link->allowance * 1000 / rate_of(link)));
    }
    poll_soon(links);
}

static void on_read(struct bufferevent *stream, void *context)
{
    link_t *link = context;
    struct evbuffer *input = bufferevent_get_input(stream);
    link->heard = true;
    if (link->peer && !link->drop_reason && !link->refused)
        take_frames(link);
    else
        evbuffer_drain(input, evbuffer_get_length(input));
}

static void attach(link_t *link)
{
    links_t *links = link->links;
    const X509 *certificate = SSL_get0_peer_certificate(bufferevent_openssl_get_ssl(link->stream));
    if (!certificate_identity(certificate, &link->identity)) {
        complaints_log(links->config.complaints, "the certificate of %s names no role",
                       link->from.text);
        link_drop(link, nullptr);
        return;
    }
    certificate_scope(certificate, &link->arena, &link->identity.scope);
    link->allowance = MAX(links->config.limits.rate, MESSAGES_PER_STEP);
    link->identity.address = link->from.text;
    trust_warn_of_expiry(certificate);
    note_progress(link);
    link->peer = hub_attach(links->config.hub, &link->identity, &link_ops, link);
    poll_soon(links);
}

static void on_status(struct bufferevent *stream, short events, void *context)
{
    link_t *link = context;
    if (events & BEV_EVENT_CONNECTED) {
        attach(link);
        return;
    }
    bool in_tls = false;
    const char *why = tls_ending(stream, events, &in_tls);
    if (in_tls && !link->peer && link->state == LINK_GREETING)
        complaints_log(link->links->config.complaints, "no TLS with %s: %s", link->from.text, why);
    link_drop(link, why);
}

static void on_timer(evutil_socket_t, short, void *context)
{
    link_t *link = context;
    if (link->drop_reason)
        link_drop(link, link->drop_reason);
    else if (link->state != LINK_TALKING)
        link_drop(link, "it did not say Hello in time");
    else if (bufferevent_enable(link->stream, EV_READ) != 0)
        link_drop(link, "it cannot be read");
    else
        on_read(link->stream, link);
}

void links_open(links_t *links, evutil_socket_t fd, address_text_t from)
{
    struct event_base *base = links->config.base;
    link_t *link = mem_new(link_t, 1);
    link->links = links;
    link->from = from;
    link->timer = mem_check(evtimer_new(base, on_timer, link));
    link->stream =
        mem_check(bufferevent_openssl_socket_new(base, fd, mem_check(SSL_new(links->config.tls)),
                                                 BUFFEREVENT_SSL_ACCEPTING, BEV_OPT_CLOSE_ON_FREE));
    links->count++;
    enter(link, LINK_GREETING);
    net_no_delay(fd);
    loop_after(link->timer, links->config.limits.handshake_ms);
    bufferevent_setcb(link->stream, on_read, nullptr, on_status, link);
    if (bufferevent_enable(link->stream, EV_READ | EV_WRITE) != 0)
        link_drop(link, nullptr);
}

/* Periods are counted, not timed, so a daemon that was held up blames nobody for it. A heartbeat
 * tells of nothing, and so need not wait for a commit. */
static void beat(link_t *link)
{
    link->silences = link->heard ? 0 : link->silences + 1;
    if (link->silences >= HEARTBEATS_TO_DEATH) {
        link_drop(link, "it does not answer heartbeats");
        return;
    }
    if (!link->heard || !link->told) {
        Lem__DaemonMessage message = LEM__DAEMON_MESSAGE__INIT;
        message.body_case = LEM__DAEMON_MESSAGE__BODY_HEARTBEAT;
        message.heartbeat = &(Lem__Heartbeat)LEM__HEARTBEAT__INIT;
        bytes_t frame = {};
        frame_append(&frame, &message.base);
        link_send(link, frame.at, frame.n);
        vec_free(&frame);
    }
    link->heard = link->told = false;
}

/* One whose certificate has expired gets no Refusal, so that it comes back with its renewed one. */
static void check_certificate(link_t *link, bool warn)
{
    const char *objection = objection_to(link);
    if (link->identity.expires < time(nullptr)) {
        link_drop(link, "its certificate has expired");
    } else if (objection) {
        hub_refuse(link->links->config.hub, link->peer, "its %s", objection);
        poll_soon(link->links);
    } else if (warn) {
        trust_warn_of_expiry(SSL_get0_peer_certificate(bufferevent_openssl_get_ssl(link->stream)));
    }
}

/* `visit` may drop the link that it is given. */
static void visit_list(link_list_t *list, void (*visit)(link_t *link))
{
    for (link_t *link = TAILQ_FIRST(list), *next; link; link = next) {
        next = TAILQ_NEXT(link, in_list);
        visit(link);
    }
}

static void visit_talking(links_t *links, void (*visit)(link_t *link))
{
    visit_list(&links->seated, visit);
    visit_list(&links->unseated, visit);
}

void links_beat(links_t *links)
{
    visit_talking(links, beat);
}

static void check_if_expired(link_t *link)
{
    if (link->identity.expires < time(nullptr))
        check_certificate(link, false);
}

static void check_and_warn(link_t *link)
{
    check_certificate(link, true);
}

static void check_quietly(link_t *link)
{
    check_certificate(link, false);
}

void links_check_expiry(links_t *links, bool warn)
{
    visit_talking(links, warn ? check_and_warn : check_if_expired);
}

void links_check_revocation(links_t *links)
{
    visit_talking(links, check_quietly);
}

int links_count(const links_t *links)
{
    return links->count;
}

bool links_are_full(const links_t *links)
{
    const limits_t *limits = &links->config.limits;
    return links->count >= limits->connections || links->passing_count >= limits->handshakes;
}

/* None is dropped while slow ones are seen to get through: that is a crowd on a busy machine, which
 * would only have to begin again and be slower still. Those that talk are never given up for a
 * stranger. */
void links_make_room(links_t *links)
{
    int64_t stale_ms = net_clock_ms(CLOCK_MONOTONIC) - grace_ms(links);
    link_t *oldest = TAILQ_FIRST(&links->passing);
    if (links_are_full(links) && oldest && MAX(oldest->since_ms, links->crowded_ms) <= stale_ms)
        link_drop(oldest, "it was slow to say Hello, and others are waiting");
}

links_t *links_new(links_config_t config)
{
    links_t *links = mem_new(links_t, 1);
    links->config = config;
    TAILQ_INIT(&links->passing);
    TAILQ_INIT(&links->seated);
    TAILQ_INIT(&links->unseated);
    return links;
}

static void drop_quietly(link_t *link)
{
    link_drop(link, nullptr);
}

void links_free(links_t *links)
{
    visit_talking(links, drop_quietly);
    visit_list(&links->passing, drop_quietly);
    free(links);
}

#include "agent/client/connection.h"

#include <errno.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>

#include "common/base/log.h"
#include "common/tls/trust.h"
#include "common/wire/frame.h"
#include "common/wire/wire.h"

enum {
    FIRST_RETRY_MS = 50,
    LONGEST_RETRY_MS = 10 * 1000,
    ATTEMPTS_PER_LOG = 100,
    CONNECT_MS = 4 * 1000,          /* for an address to answer, if the name has others */
    GREETING_PERIOD_MS = 10 * 1000, /* stands for the heartbeat's until the Welcome names it */
};

static role_t role_of(const connection_t *connection)
{
    return connection->channel.gateway ? ROLE_GATEWAY : ROLE_PARTICIPANT;
}

/* Reads the certificate and the key if their files have changed, and says whether it did. A pair
 * that does not fit, as in the middle of a renewal, leaves the old one in use. */
static bool renew_keys(connection_t *connection, err_t *err)
{
    const char *folder = connection->dialer->credentials;
    uint64_t stamp = trust_stamp(folder, role_of(connection), connection->name);
    certified_key_t keys = {};
    if (connection->keys.key && stamp == connection->keys_stamp)
        return false;
    connection->keys_stamp = stamp;
    if (!certified_key_load(folder, role_of(connection), connection->name, &keys, err))
        return false;
    bool renewed =
        !connection->keys.key || X509_cmp(keys.certificate, connection->keys.certificate) != 0;
    certified_key_free(&connection->keys);
    connection->keys = keys;
    return renewed;
}

static bool keys_are_renewed(connection_t *connection)
{
    err_t why = {};
    bool renewed = renew_keys(connection, &why);
    log_problems(LOG_AT_WARNING, &why);
    int64_t now_ms = net_clock_ms(CLOCK_MONOTONIC);
    if (renewed || now_ms >= connection->next_warning_ms) {
        trust_warn_of_expiry(connection->keys.certificate);
        connection->next_warning_ms = now_ms + INT64_C(1000) * DAY;
    }
    return renewed;
}

static void hang_up(connection_t *connection)
{
    if (connection->stream)
        bufferevent_free(connection->stream);
    connection->stream = nullptr;
}

static void finish(connection_t *connection)
{
    dialer_t *dialer = connection->dialer;
    hang_up(connection);
    event_del(connection->timer);
    if (connection->channel.failure.count)
        err_add(dialer->err, "%s: %s", connection->name, err_text(&connection->channel.failure));
    if (--dialer->running == 0)
        event_base_loopexit(dialer->loop.base, nullptr);
    else if (connection->channel.failure.count) /* the others may go on for months */
        log_warning("%s gives up: %s", connection->name, err_text(&connection->channel.failure));
}

/* Goes on to the name's next address at once. After the last it waits, longer each time, and by
 * chance, so that many agents do not all come back at once. */
static void retry_later(connection_t *connection, const char *why)
{
    dialer_t *dialer = connection->dialer;
    hang_up(connection);
    connection->address += !connection->channel.heartbeat_ms;
    connection->channel.heartbeat_ms = 0;
    if (connection->untried) {
        loop_after(connection->timer, 0);
        return;
    }
    log_write(connection->attempts % ATTEMPTS_PER_LOG ? LOG_AT_DEBUG : LOG_AT_INFO,
              "%s: no connection to %s:%s (%s); trying again", connection->name,
              dialer->daemon.host, dialer->daemon.port, why);
    double longest_ms = MIN(LONGEST_RETRY_MS, FIRST_RETRY_MS << MIN(connection->attempts, 16));
    connection->attempts++;
    loop_after(connection->timer,
               (int64_t)random_between(&dialer->jitter, longest_ms / 2, longest_ms));
}

static void watch(connection_t *connection)
{
    int64_t period_ms = connection->channel.heartbeat_ms;
    connection->heard = false;
    loop_after(connection->timer, period_ms ? period_ms : GREETING_PERIOD_MS);
}

static void send_outbox(connection_t *connection)
{
    bytes_t *outbox = &connection->channel.outbox;
    tls_send(connection->stream, outbox->at, outbox->n);
    outbox->n = 0;
}

static void note_welcome(connection_t *connection)
{
    const address_t *daemon = &connection->dialer->daemon;
    if (connection->attempts)
        log_info("%s%s: connected to %s:%s", connection->name,
                 connection->was_welcomed ? " is back" : "", daemon->host, daemon->port);
    connection->was_welcomed = true;
    connection->attempts = 0;
    connection->untried = 0;
}

static void on_read(struct bufferevent *stream, void *context)
{
    connection_t *connection = context;
    channel_t *channel = &connection->channel;
    bool was_welcomed = channel->heartbeat_ms;
    frame_drain(bufferevent_get_input(stream), LIMIT_DAEMON_MESSAGE_BYTES, channel_receive, channel,
                &channel->failure);
    if (channel->over || channel->failure.count) {
        finish(connection);
        return;
    }
    if (channel->heartbeat_ms && !was_welcomed) {
        note_welcome(connection);
        watch(connection);
    }
    connection->heard = true;
    send_outbox(connection);
}

static void on_status(struct bufferevent *stream, short events, void *context)
{
    connection_t *connection = context;
    if (events & BEV_EVENT_CONNECTED) {
        net_no_delay(bufferevent_getfd(stream));
        channel_greet(&connection->channel);
        send_outbox(connection);
        return;
    }
    bool in_tls = false;
    const char *why = tls_ending(stream, events, &in_tls);
    /* What has worked before may work again: a portal or a proxy can answer for a while. */
    if (in_tls && !connection->was_welcomed) {
        err_add(&connection->channel.failure, "no TLS with %s: %s", connection->dialer->daemon.host,
                why);
        finish(connection);
    } else {
        retry_later(connection, why);
    }
}

static void dial(connection_t *connection, const endpoints_t *addresses)
{
    const endpoint_t *address = &addresses->at[connection->address % addresses->n];
    connection->untried = (connection->untried ? connection->untried : addresses->n) - 1;

    dialer_t *dialer = connection->dialer;
    SSL *ssl = tls_client(dialer->tls, &connection->keys, dialer->daemon.host,
                          &connection->channel.failure);
    if (!ssl) {
        finish(connection);
        return;
    }
    connection->silences = 0;
    watch(connection);
    if (addresses->n > 1)
        loop_after(connection->timer, CONNECT_MS);
    connection->stream = mem_check(bufferevent_openssl_socket_new(
        dialer->loop.base, -1, ssl, BUFFEREVENT_SSL_CONNECTING, BEV_OPT_CLOSE_ON_FREE));
    if (bufferevent_socket_connect(connection->stream, &address->any, (int)address->size) != 0) {
        retry_later(connection, strerror(errno));
        return;
    }
    bufferevent_setcb(connection->stream, on_read, nullptr, on_status, connection);
    if (bufferevent_enable(connection->stream, EV_READ | EV_WRITE) != 0)
        retry_later(connection, strerror(errno));
}

static void try_again(connection_t *connection)
{
    keys_are_renewed(connection);
    err_t why = {};
    const endpoints_t *addresses =
        resolver_ask(connection->dialer->resolver, connection->timer, &why);
    if (addresses)
        dial(connection, addresses);
    else if (why.count)
        retry_later(connection, err_text(&why));
    err_clear(&why);
}

static bool is_answered(const connection_t *connection)
{
    endpoint_t peer = {.size = sizeof peer.v6};
    return getpeername(bufferevent_getfd(connection->stream), &peer.any, &peer.size) == 0;
}

/* Periods are counted, not timed, so an agent that was held up does not blame the daemon. */
static void on_timer(evutil_socket_t, short, void *context)
{
    connection_t *connection = context;
    connection->silences = connection->heard ? 0 : connection->silences + 1;
    if (!connection->stream)
        try_again(connection);
    else if (!connection->channel.heartbeat_ms && !is_answered(connection))
        retry_later(connection, "timed out");
    else if (connection->silences >= HEARTBEATS_TO_DEATH)
        retry_later(connection, "the daemon has fallen silent");
    else if (keys_are_renewed(connection))
        retry_later(connection, "its certificate is renewed");
    else
        watch(connection);
}

bool connection_start(connection_t *connection, dialer_t *dialer, session_t *sessions, size_t count,
                      const char *gateway)
{
    ASSERT(count == 1 || (count > 1 && gateway));
    *connection = (connection_t){
        .dialer = dialer,
        .channel = {.sessions = sessions, .count = count, .gateway = gateway != nullptr},
        .name = gateway ? gateway : sessions->participant.bidding.spec->name,
    };
    if (!renew_keys(connection, dialer->err))
        return false;
    connection->timer = mem_check(evtimer_new(dialer->loop.base, on_timer, connection));
    dialer->running++;
    loop_after(connection->timer, 0);
    return true;
}

void connection_free(connection_t *connection)
{
    hang_up(connection);
    if (connection->timer)
        event_free(connection->timer);
    certified_key_free(&connection->keys);
    channel_free(&connection->channel);
}

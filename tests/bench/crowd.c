/* A crowd of clients on one daemon's real clock, on loopback. Each has a TLS connection of its own
 * and amends an order in every tick. Usage: crowd SCENARIO PORT STEADY_TICKS
 *
 * Once all are in, it prints "sent MS" and "heard MS" for each of STEADY_TICKS ticks: how long
 * after the tick was due to begin its event had reached the last socket, and had been read there.
 * Then all but one hang up and connect again at once. It prints "skipped N" for the ticks that the
 * one did not hear meanwhile, and "back MS". It gives up after GIVE_UP_S. */

#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <inttypes.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/random.h"
#include "common/input/scenario/scenario_read.h"
#include "common/tls/tls.h"
#include "common/wire/frame.h"
#include "common/wire/net.h"
#include "common/wire/wire.h"
#include "server/mechanism/mechanisms.h"

enum { GIVE_UP_S = 400, WARM_UP_TICKS = 2 };

typedef struct {
    certified_key_t keys;
    struct bufferevent *stream;
    uint64_t last_command;
} client_t;

static struct {
    scenario_t scenario;
    loop_t loop;
    SSL_CTX *tls;
    endpoints_t daemon;
    client_t *clients;
    size_t welcomed, heard; /* the second: of tick `number` */
    int64_t number;         /* ticks since the run began */
    int64_t sent_ms;        /* the latest for that tick so far */
    long full_ticks, steady_ticks;
    int64_t storm_ms; /* when it began, or 0 */
    int64_t skipped;
    bool done;
    arena_t arena;
    bytes_t outbox;
    err_t err;
} crowd;

static void say(client_t *client, const Lem__ClientMessage *message)
{
    crowd.outbox.n = 0;
    frame_append(&crowd.outbox, &message->base);
    tls_send(client->stream, crowd.outbox.at, crowd.outbox.n);
}

/* Half of them bid and half offer, at limits that cross now and then. */
static void amend(client_t *client, const Lem__Event *tick)
{
    size_t index = (size_t)(client - crowd.clients);
    side_t side = index % 2 ? SIDE_OFFER : SIDE_BID;
    price_t limit = (side == SIDE_BID ? 10 : 16) * CT_PER_KWH +
                    (price_t)(hash_pair(index, client->last_command) % (10 * CT_PER_KWH));
    order_change_t change = {0, side, KIND_STORAGE, (1 + tick->tick) * KWH / 100, limit};
    Lem__ClientMessage message = LEM__CLIENT_MESSAGE__INIT;
    message.body_case = LEM__CLIENT_MESSAGE__BODY_COMMAND;
    message.command =
        wire_from_command(&crowd.arena, &(command_t){COMMAND_ORDERS, 0, ++client->last_command,
                                                     tick->slot, .orders = {&change, 1}});
    say(client, &message);
}

static void dial(client_t *client);

static void dial_again(evutil_socket_t, short, void *)
{
    for (size_t i = 1; i < crowd.scenario.participants.n; i++)
        dial(&crowd.clients[i]);
}

/* libevent closes the sockets a moment later, and there may not be descriptors for both sets. */
static void storm(evutil_socket_t, short, void *)
{
    crowd.storm_ms = net_clock_ms(CLOCK_REALTIME);
    crowd.welcomed = 1;
    for (size_t i = 1; i < crowd.scenario.participants.n; i++)
        bufferevent_free(crowd.clients[i].stream);
    if (event_base_once(crowd.loop.base, -1, EV_TIMEOUT, dial_again, nullptr, nullptr) != 0)
        mem_exhausted();
}

/* How long the newest bytes have waited for this process, to a jiffy. */
static int64_t waited_ms(const client_t *client)
{
    struct tcp_info info = {};
    ASSERT(getsockopt(bufferevent_getfd(client->stream), IPPROTO_TCP, TCP_INFO, &info,
                      &(socklen_t){sizeof info}) == 0);
    return info.tcpi_last_data_recv;
}

static void time_tick(const client_t *client, const Lem__Event *tick)
{
    const timing_t *time = &crowd.scenario.time;
    int64_t number = (int64_t)tick->slot * time->ticks + tick->tick;
    int64_t late_ms =
        net_clock_ms(CLOCK_REALTIME) - timing_slot_start(time, -1) * 1000 - number * time->tick_ms;
    if (crowd.storm_ms && client == crowd.clients) {
        crowd.skipped += number - crowd.number - 1;
        crowd.number = number;
    }
    if (crowd.storm_ms || number < crowd.number)
        return;
    if (number > crowd.number)
        crowd.heard = crowd.sent_ms = 0;
    crowd.number = number;
    int64_t sent_ms = late_ms - waited_ms(client);
    crowd.sent_ms = MAX(crowd.sent_ms, sent_ms);
    if (++crowd.heard < crowd.scenario.participants.n)
        return;
    if (++crowd.full_ticks <= WARM_UP_TICKS) /* the last handshakes still weigh on them */
        return;
    printf("sent %" PRId64 "\nheard %" PRId64 "\n", crowd.sent_ms, late_ms);
    if (--crowd.steady_ticks == 0 &&
        event_base_once(crowd.loop.base, -1, EV_TIMEOUT, storm, nullptr, nullptr) != 0)
        mem_exhausted();
}

static bool take_frame(void *context, const uint8_t *body, size_t size)
{
    client_t *client = context;
    const Lem__DaemonMessage *message =
        mem_check(wire_unpack(&crowd.arena, &lem__daemon_message__descriptor, body, size));
    if (message->body_case == LEM__DAEMON_MESSAGE__BODY_WELCOME) {
        client->last_command = MAX(client->last_command, message->welcome->seats[0]->last_command);
        crowd.done = ++crowd.welcomed == crowd.scenario.participants.n && crowd.storm_ms;
    } else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_EVENT &&
               message->event->body_case == LEM__EVENT__BODY_TICK_BEGINS) {
        time_tick(client, message->event);
        amend(client, message->event);
    }
    arena_reset(&crowd.arena);
    return true;
}

static void on_read(struct bufferevent *stream, void *client)
{
    if (!frame_drain(bufferevent_get_input(stream), LIMIT_DAEMON_MESSAGE_BYTES, take_frame, client,
                     &crowd.err) ||
        crowd.done)
        event_base_loopbreak(crowd.loop.base);
}

static void on_status(struct bufferevent *stream, short events, void *context)
{
    if (!(events & BEV_EVENT_CONNECTED)) {
        log_debug("connecting again: %s", tls_ending(stream, events, &(bool){false}));
        bufferevent_free(stream);
        dial(context);
        return;
    }
    net_no_delay(bufferevent_getfd(stream));
    Lem__Hello hello = LEM__HELLO__INIT;
    wire_set(&hello, version, PROTOCOL_VERSION);
    Lem__ClientMessage message = LEM__CLIENT_MESSAGE__INIT;
    message.body_case = LEM__CLIENT_MESSAGE__BODY_HELLO;
    message.hello = &hello;
    say(context, &message);
}

static void dial(client_t *client)
{
    SSL *ssl = mem_check(tls_client(crowd.tls, &client->keys, "127.0.0.1", &crowd.err));
    client->stream = mem_check(bufferevent_openssl_socket_new(
        crowd.loop.base, -1, ssl, BUFFEREVENT_SSL_CONNECTING, BEV_OPT_CLOSE_ON_FREE));
    bool ok = bufferevent_socket_connect(client->stream, &crowd.daemon.at[0].any,
                                         (int)crowd.daemon.at[0].size) == 0;
    bufferevent_setcb(client->stream, on_read, nullptr, on_status, client);
    if (!ok || bufferevent_enable(client->stream, EV_READ | EV_WRITE) != 0) {
        err_add(&crowd.err, "cannot connect");
        event_base_loopbreak(crowd.loop.base);
    }
}

static bool gather(const char *scenario, const char *port)
{
    address_t address = {.host = "127.0.0.1"};
    snprintf(address.port, sizeof address.port, "%s", port);
    const char *folder = arena_adopt(&crowd.arena, files_beside(scenario, "credentials"));
    if (!scenario_read(&crowd.scenario, scenario, nullptr, mechanism_section, &crowd.err) ||
        !net_resolve(&address, &crowd.daemon, &crowd.err) ||
        !(crowd.tls = tls_context(folder, false, &crowd.err)))
        return false;
    crowd.clients = mem_new(client_t, crowd.scenario.participants.n);
    for (size_t i = 0; i < crowd.scenario.participants.n; i++)
        if (!certified_key_load(folder, ROLE_PARTICIPANT, crowd.scenario.participants.at[i].name,
                                &crowd.clients[i].keys, &crowd.err))
            return false;
    for (size_t i = 0; i < crowd.scenario.participants.n; i++)
        dial(&crowd.clients[i]);
    return crowd.err.count == 0;
}

int main(int argc, char **argv)
{
    if (argc != 4)
        return EXIT_USAGE;
    crowd.steady_ticks = strtol(argv[3], nullptr, 10);
    loop_init(&crowd.loop);
    if (gather(argv[1], argv[2]) &&
        event_base_loopexit(crowd.loop.base, &(struct timeval){GIVE_UP_S, 0}) == 0)
        event_base_dispatch(crowd.loop.base);
    log_problems(LOG_AT_ERROR, &crowd.err);
    if (crowd.done)
        printf("skipped %" PRId64 "\nback %" PRId64 "\n", crowd.skipped,
               net_clock_ms(CLOCK_REALTIME) - crowd.storm_ms);
    return crowd.done ? EXIT_SUCCESS : EXIT_FAILURE;
}

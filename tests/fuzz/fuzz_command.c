/* Any messages, from peers in every role, into a hub with a real exchange and store. The input is a
 * row of turns: a byte for who speaks and how long time then runs, a byte for the length, and the
 * message. Nothing may crash, nobody may hear of a seat that is not theirs, and the ledger must
 * balance. */

#include "common/base/log.h"
#include "common/input/scenario/scenario_read.h"
#include "common/wire/frame.h"
#include "common/wire/wire.h"
#include "server/hub/hub.h"
#include "server/mechanism/mechanisms.h"
#include "tests/fuzz/fuzz.h"

static const char scenario_text[] =
    "time: {start: 2024-06-01T12:00, duration: 8s, slot: 2s, tick: 1s}\n"
    "grid: {import_price: 30, export_price: 10, vat: 0.19, metering_fee: 0.3}\n"
    "levels: [{name: block}, {name: street, mechanism: external},\n"
    "         {name: zone, fee: 1, mechanism: segmented}, {name: all, fee: 2, mechanism: "
    "two-level}]\n"
    "participants: [{name: a, area: Z/S/B}, {name: b, area: Z/S}, {name: c, area: Z/S/B},\n"
    "               {name: d, area: Y}, {name: e, active: false}]\n";

enum { PEERS = 8, TURN_MS = 100 };

typedef struct {
    identity_t identity;
    peer_t *peer; /* or nullptr */
    size_t seats; /* that it was given */
} client_t;

static void check_message(client_t *client, const uint8_t *body, size_t size)
{
    static const size_t most_seats[] = {
        [ROLE_PARTICIPANT] = 1, [ROLE_GATEWAY] = 3, [ROLE_OBSERVER] = 0};
    role_t role = client->identity.role;
    arena_t arena = {};
    const Lem__DaemonMessage *message =
        wire_unpack(&arena, &lem__daemon_message__descriptor, body, size);
    ASSERT(message);
    if (message->body_case == LEM__DAEMON_MESSAGE__BODY_WELCOME) {
        client->seats = message->welcome->n_seats;
        ASSERT(client->seats <= most_seats[role]);
    } else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_EVENT) {
        ASSERT(!message->event->has_seat || message->event->seat < client->seats);
    } else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_ACK) {
        ASSERT(role != ROLE_OBSERVER || message->ack->rejection);
    } else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_REPLY) {
        ASSERT(role == ROLE_OPERATOR || message->reply->body_case != LEM__REPLY__BODY_STATUS);
    }
    arena_free(&arena);
}

static void on_send(void *client, const uint8_t *bytes, size_t size)
{
    for (const uint8_t *end = bytes + size; bytes < end;) {
        size_t length = (size_t)bytes[1] << 16 | (size_t)bytes[2] << 8 | bytes[3];
        check_message(client, bytes + FRAME_HEADER_BYTES, length);
        bytes += FRAME_HEADER_BYTES + length;
    }
}

static void on_close(void *client)
{
    ((client_t *)client)->peer = nullptr;
}

static void observe(void *balance, const event_t *event)
{
    if (event->type == EVENT_ENTRY)
        *(money_t *)balance += event->entry->cost;
}

static void let_run(hub_t *hub, store_t *store, int64_t now_ms)
{
    err_t err = {};
    int64_t next_ms = 0;
    ASSERT(hub_poll(hub, now_ms, &next_ms, &err) && store_wait(store, &err));
    ASSERT(hub_poll(hub, now_ms, &next_ms, &err) && store_wait(store, &err));
}

static void speak(hub_t *hub, client_t *client, const uint8_t *body, size_t size)
{
    static const link_ops_t ops = {on_send, on_close};
    if (!client->peer)
        client->peer = hub_attach(hub, &client->identity, &ops, client);
    hub_receive(hub, client->peer, body, size);
}

static void play(hub_t *hub, store_t *store, const uint8_t *at, const uint8_t *end)
{
    const char *scope[] = {"c", "d", "e"};
    client_t clients[PEERS] = {
        {{ROLE_PARTICIPANT, "a"}},     {{ROLE_PARTICIPANT, "b"}},
        {{ROLE_PARTICIPANT, "new"}},   {{ROLE_GATEWAY, "gate", {scope, COUNT(scope)}}},
        {{ROLE_OPERATOR, "operator"}}, {{ROLE_DSO, "dso"}},
        {{ROLE_MATCHER, "matcher"}},   {{ROLE_OBSERVER, "observer"}},
    };
    int64_t now_ms = 1;
    while (end - at >= 2) {
        size_t size = MIN(at[1], (size_t)(end - at - 2));
        speak(hub, &clients[at[0] % PEERS], at + 2, size);
        int turns = at[0] / PEERS;
        now_ms += (int64_t)turns * TURN_MS;
        if (turns)
            let_run(hub, store, now_ms);
        at += 2 + size;
    }
    let_run(hub, store, now_ms + TURN_MS);
    for (size_t i = 0; i < PEERS; i++)
        if (clients[i].peer)
            hub_detach(hub, clients[i].peer, nullptr);
    let_run(hub, store, now_ms + 60000); /* to the end, unless it is paused */
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    log_open("fuzz", LOG_AT_ERROR);
    err_t err = {};
    scenario_t scenario;
    ASSERT(
        scenario_parse(&scenario, scenario_text, "fuzz.yaml", nullptr, mechanism_section, &err) &&
        exchange_check(&scenario, &err));
    price_feed_t *feed = price_feed_new(&scenario, false, &err);
    store_t *store = store_create("fuzz.db", STORE_SCRATCH, &scenario, &err);
    ASSERT(feed && store);
    money_t balance = 0;
    hub_config_t config = {.scenario = &scenario,
                           .feed = feed,
                           .store = store,
                           .pace = {PACE_SPEED, 1, 0, PACE_NEVER},
                           .observe = observe,
                           .context = &balance};
    hub_t *hub = hub_new(config, 0);
    ASSERT(hub_resume(hub, 0, &err));
    play(hub, store, data, data + size);
    ASSERT(balance == 0);
    hub_free(hub);
    ASSERT(store_close(store, &err));
    price_feed_free(feed);
    scenario_free(&scenario);
    return 0;
}

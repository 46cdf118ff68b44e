#include "server/web/connections.h"

#include <event2/buffer.h>
#include <time.h>

enum {
    LOOK_MS = 100,
    DEADLINE_MS = 20000, /* from one request to the next, with its answer */
    GRACE_MS = 2000,     /* the same, while others wait for a place */
};

typedef struct {
    struct bufferevent *stream; /* with a reference of ours */
    int64_t since_ms;           /* when it came, or made its last request */
} open_connection_t;

struct connections {
    const sockets_t *sockets;
    size_t most;
    VEC(open_connection_t) open;
    struct event *look; /* pending while any is open, or the sockets rest */
    bool resting;
};

/* Freeing a bufferevent takes its callbacks away, even while a reference keeps its memory. */
static bool is_closed(struct bufferevent *stream)
{
    bufferevent_event_cb on_event = nullptr;
    bufferevent_getcb(stream, nullptr, nullptr, &on_event, nullptr);
    return !on_event;
}

/* The web server closes it as if its own time-out had passed. */
static void cut(struct bufferevent *stream)
{
    bufferevent_disable(stream, EV_READ);
    bufferevent_trigger_event(stream, BEV_EVENT_TIMEOUT | BEV_EVENT_READING,
                              BEV_TRIG_DEFER_CALLBACKS);
}

static void on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *stream)
{
    if (change->n_added && evbuffer_get_length(input) > CONNECTION_INPUT_BYTES)
        cut(stream);
}

static void forget_closed(connections_t *connections)
{
    for (size_t i = connections->open.n; i-- > 0;) {
        if (is_closed(connections->open.at[i].stream)) {
            bufferevent_decref(connections->open.at[i].stream);
            vec_remove(&connections->open, i, 1);
        }
    }
}

static void on_look(evutil_socket_t, short, void *context)
{
    connections_t *connections = context;
    forget_closed(connections);
    bool is_full = connections->open.n >= connections->most;
    int64_t now_ms = net_clock_ms(CLOCK_MONOTONIC);
    vec_each (connection, &connections->open)
        if (now_ms - connection->since_ms > (is_full ? GRACE_MS : DEADLINE_MS))
            cut(connection->stream);
    if (connections->resting && !is_full)
        connections->resting = !net_set_accepting(connections->sockets, true);
    if (connections->open.n || connections->resting)
        loop_after(connections->look, LOOK_MS);
}

connections_t *connections_new(struct event_base *base, const sockets_t *sockets, size_t most)
{
    connections_t *connections = mem_new(connections_t, 1);
    *connections = (connections_t){sockets, most};
    connections->look = mem_check(evtimer_new(base, on_look, connections));
    return connections;
}

static void look_soon(connections_t *connections)
{
    if (!evtimer_pending(connections->look, nullptr))
        loop_after(connections->look, LOOK_MS);
}

void connections_rest(connections_t *connections)
{
    connections->resting = true;
    net_set_accepting(connections->sockets, false); /* one that goes on comes here again */
    look_soon(connections);
}

void connections_add(connections_t *connections, struct bufferevent *connection)
{
    forget_closed(connections);
    bufferevent_incref(connection);
    mem_check(evbuffer_add_cb(bufferevent_get_input(connection), on_input, connection));
    vec_push(&connections->open, (open_connection_t){connection, net_clock_ms(CLOCK_MONOTONIC)});
    if (connections->open.n >= connections->most)
        connections_rest(connections);
    look_soon(connections);
}

void connections_renew(connections_t *connections, const struct bufferevent *connection)
{
    vec_each (open, &connections->open)
        if (open->stream == connection)
            open->since_ms = net_clock_ms(CLOCK_MONOTONIC);
}

void connections_free(connections_t *connections)
{
    vec_each (connection, &connections->open)
        bufferevent_decref(connection->stream);
    vec_free(&connections->open);
    event_free(connections->look);
    free(connections);
}

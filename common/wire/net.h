/* What the daemon and its clients need alike of sockets and the event loop. */
#pragma once

#include <event2/event.h>
#include <event2/listener.h>
#include <netdb.h>

#include "common/base/err.h"

#define NET_DEFAULT_ADDRESS "127.0.0.1:7420"

typedef struct {
    char host[NI_MAXHOST];
    char port[NI_MAXSERV];
} address_t;

/* HOST:PORT or [IPv6]:PORT. */
bool net_parse_address(const char *text, address_t *address, err_t *err);

typedef struct {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    };
    socklen_t size;
} endpoint_t;

enum { NET_MOST_ENDPOINTS = 32 };

typedef struct {
    endpoint_t at[NET_MOST_ENDPOINTS];
    size_t n;
} endpoints_t;

/* A name's first addresses in the system's order, without repeats. This may take many seconds. */
bool net_resolve(const address_t *address, endpoints_t *found, err_t *err);

typedef struct {
    char text[INET6_ADDRSTRLEN + 32];
} address_text_t;

address_text_t net_format_address(const struct sockaddr *address, socklen_t size);

typedef VEC(struct evconnlistener *) sockets_t;

/* Adds a listening socket for each of the name's addresses that this machine has, all with the same
 * port, or else none. They accept nothing while they have no callback. */
bool net_listen(struct event_base *base, const address_t *address, evconnlistener_cb accept,
                void *context, sockets_t *sockets, err_t *err);
void net_close(sockets_t *sockets);

/* Makes all of them accept connections, or stop. False if one does not. */
bool net_set_accepting(const sockets_t *sockets, bool accepting);

/* With the port that was chosen, if 0 was asked for. */
address_text_t net_bound_address(struct evconnlistener *socket);

/* An event loop that SIGTERM and SIGINT end. It also has the process ignore SIGPIPE, and raises its
 * limit of open files as far as allowed. */
typedef struct {
    struct event_base *base;
    struct event *signals[2];
    bool interrupted;
} loop_t;

void loop_init(loop_t *loop);
void loop_free(loop_t *loop);

/* Calls `handle` whenever the signal comes, until the caller frees the event. */
struct event *loop_on_signal(loop_t *loop, int number, event_callback_fn handle, void *context);

/* Starts a timer, or moves it. */
void loop_after(struct event *timer, int64_t delay_ms);

/* Sends small messages at once. */
void net_no_delay(int socket);

int64_t net_clock_ms(clockid_t clock);

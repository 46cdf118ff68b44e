#include "common/wire/net.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <sys/resource.h>
#include <time.h>

#include "common/base/text.h"

enum { PORT_TRIES = 8 }; /* for a port that is free at all of a name's addresses */

bool net_parse_address(const char *text, address_t *address, err_t *err)
{
    const char *colon = strrchr(text, ':');
    const char *port = colon ? colon + 1 : "";
    size_t length = colon ? (size_t)(colon - text) : 0;
    bool bracketed = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    double number = 0;
    if (length == 0 || length >= sizeof address->host || port[strspn(port, "0123456789")] ||
        !text_to_number(port, &number) || number > UINT16_MAX)
        return err_add(err, "'%s' is not an address; write HOST:PORT, such as " NET_DEFAULT_ADDRESS,
                       text);
    snprintf(address->host, sizeof address->host, "%.*s", (int)length - 2 * bracketed,
             text + bracketed);
    snprintf(address->port, sizeof address->port, "%d", (int)number);
    return true;
}

static void add_endpoint(endpoints_t *endpoints, const struct addrinfo *info)
{
    endpoint_t endpoint = {.size = MIN(info->ai_addrlen, (socklen_t)sizeof endpoint.v6)};
    memcpy(&endpoint.v6, info->ai_addr, endpoint.size);
    for (size_t i = 0; i < endpoints->n; i++)
        if (memcmp(&endpoints->at[i].v6, &endpoint.v6, endpoint.size) == 0)
            return;
    endpoints->at[endpoints->n++] = endpoint;
}

bool net_resolve(const address_t *address, endpoints_t *found, err_t *err)
{
    found->n = 0;
    struct addrinfo *list = nullptr;
    int status = getaddrinfo(address->host, address->port,
                             &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &list);
    if (status != 0)
        return err_add(err, "cannot find %s: %s", address->host,
                       status == EAI_SYSTEM ? strerror(errno) : gai_strerror(status));
    for (struct addrinfo *at = list; at && found->n < NET_MOST_ENDPOINTS; at = at->ai_next)
        add_endpoint(found, at);
    freeaddrinfo(list);
    return true;
}

address_text_t net_format_address(const struct sockaddr *address, socklen_t size)
{
    address_text_t out = {"an unknown address"};
    char host[INET6_ADDRSTRLEN + 16];
    char port[8];
    if (getnameinfo(address, size, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) == 0)
        snprintf(out.text, sizeof out.text, address->sa_family == AF_INET6 ? "[%s]:%s" : "%s:%s",
                 host, port);
    return out;
}

static endpoint_t endpoint_of(struct evconnlistener *socket)
{
    endpoint_t bound = {.size = sizeof bound.v6};
    if (getsockname(evconnlistener_get_fd(socket), &bound.any, &bound.size) != 0)
        bound.size = 0;
    return bound;
}

static in_port_t *port_of(endpoint_t *endpoint)
{
    return endpoint->any.sa_family == AF_INET6 ? &endpoint->v6.sin6_port : &endpoint->v4.sin_port;
}

/* Returns 0, or an errno and the endpoint that it is about. */
static int bind_all(struct event_base *base, const endpoints_t *endpoints, sockets_t *sockets,
                    endpoint_t *endpoint)
{
    int failure = 0;
    for (size_t i = 0; i < endpoints->n; i++) {
        *endpoint = endpoints->at[i];
        if (sockets->n) {
            endpoint_t first = endpoint_of(sockets->at[0]);
            *port_of(endpoint) = *port_of(&first);
        }
        struct evconnlistener *socket = evconnlistener_new_bind(
            base, nullptr, nullptr,
            LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE,
            INT32_MAX /* the longest queue that the kernel allows */, &endpoint->any,
            (int)endpoint->size);
        if (socket) {
            vec_push(sockets, socket);
            continue;
        }
        failure = errno;
        if (failure != EADDRNOTAVAIL && failure != EAFNOSUPPORT) {
            net_close(sockets);
            break;
        }
    }
    return sockets->n ? 0 : failure;
}

bool net_listen(struct event_base *base, const address_t *address, evconnlistener_cb accept,
                void *context, sockets_t *sockets, err_t *err)
{
    endpoints_t endpoints;
    if (!net_resolve(address, &endpoints, err))
        return false;
    endpoint_t last = {};
    int failure = EADDRINUSE;
    for (int tries = text_equal(address->port, "0") ? PORT_TRIES : 1;
         tries > 0 && failure == EADDRINUSE; tries--)
        failure = bind_all(base, &endpoints, sockets, &last);
    if (failure)
        return err_add(err, "cannot listen on %s: %s",
                       net_format_address(&last.any, last.size).text, strerror(failure));
    vec_each (socket, sockets)
        evconnlistener_set_cb(*socket, accept, context);
    return true;
}

void net_close(sockets_t *sockets)
{
    vec_each (socket, sockets)
        evconnlistener_free(*socket);
    vec_free(sockets);
}

bool net_set_accepting(const sockets_t *sockets, bool accepting)
{
    bool ok = true;
    vec_each (socket, sockets)
        ok &= (accepting ? evconnlistener_enable : evconnlistener_disable)(*socket) == 0;
    return ok;
}

address_text_t net_bound_address(struct evconnlistener *socket)
{
    endpoint_t bound = endpoint_of(socket);
    return net_format_address(&bound.any, bound.size);
}

static void on_signal(evutil_socket_t, short, void *context)
{
    loop_t *loop = context;
    loop->interrupted = true;
    event_base_loopbreak(loop->base);
}

void loop_init(loop_t *loop)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files); /* if refused, the old limit serves */
    }
    signal(SIGPIPE, SIG_IGN);

    struct event_config *config = mem_check(event_config_new());
    event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NOLOCK);
    *loop = (loop_t){.base = mem_check(event_base_new_with_config(config))};
    event_config_free(config);
    loop->signals[0] = loop_on_signal(loop, SIGTERM, on_signal, loop);
    loop->signals[1] = loop_on_signal(loop, SIGINT, on_signal, loop);
}

struct event *loop_on_signal(loop_t *loop, int number, event_callback_fn handle, void *context)
{
    struct event *event = mem_check(evsignal_new(loop->base, number, handle, context));
    if (event_add(event, nullptr) != 0)
        mem_exhausted();
    return event;
}

void loop_free(loop_t *loop)
{
    for (size_t i = 0; i < COUNT(loop->signals); i++)
        event_free(loop->signals[i]);
    event_base_free(loop->base);
}

void loop_after(struct event *timer, int64_t delay_ms)
{
    delay_ms = MAX(0, delay_ms);
    if (event_add(timer, &(struct timeval){delay_ms / 1000, delay_ms % 1000 * 1000}) != 0)
        mem_exhausted();
}

void net_no_delay(int socket)
{
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &(int){1},
               sizeof(int)); /* only speed depends on it */
}

int64_t net_clock_ms(clockid_t clock)
{
    struct timespec now;
    int status = clock_gettime(clock, &now);
    ASSERT(status == 0);
    return now.tv_sec * INT64_C(1000) + now.tv_nsec / 1000000;
}

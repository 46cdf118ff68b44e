#include "common/wire/net.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <sys/resource.h>
#include <time.h>

#include "common/base/text.h"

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

struct addrinfo *net_resolve(const address_t *address, err_t *err)
{
    struct addrinfo *found = NULL;
    int status = getaddrinfo(address->host, address->port,
                             &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (status != 0)
        err_add(err, "cannot find %s: %s", address->host, gai_strerror(status));
    return status == 0 ? found : NULL;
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

struct evconnlistener *net_listen(struct event_base *base, const address_t *address,
                                  evconnlistener_cb accept, void *context, err_t *err)
{
    struct addrinfo *found = net_resolve(address, err);
    if (!found)
        return NULL;
    struct evconnlistener *socket = evconnlistener_new_bind(
        base, accept, context, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE,
        INT32_MAX /* the longest queue that the kernel allows */, found->ai_addr,
        (int)found->ai_addrlen);
    if (!socket)
        err_add(err, "cannot listen on %s:%s: %s", address->host, address->port, strerror(errno));
    freeaddrinfo(found);
    return socket;
}

address_text_t net_bound_address(struct evconnlistener *socket)
{
    struct sockaddr_storage address = {0};
    socklen_t size = sizeof address;
    if (getsockname(evconnlistener_get_fd(socket), (struct sockaddr *)&address, &size) != 0)
        size = 0;
    return net_format_address((struct sockaddr *)&address, size);
}

static void on_signal(evutil_socket_t number, short events, void *context)
{
    (void)number, (void)events;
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
    if (event_add(event, NULL) != 0)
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

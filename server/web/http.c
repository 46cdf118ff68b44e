#include "server/web/http.h"

#include <arpa/inet.h>
#include <errno.h>
#include <event2/bufferevent_ssl.h>
#include <event2/http.h>
#include <openssl/err.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/tls/public_tls.h"
#include "common/tls/tls.h"
#include "common/tls/trust.h"
#include "server/web/allowance.h"
#include "server/web/connections.h"

enum {
    IDLE_S = 10,
    HEADER_BYTES = 16 * 1024,
    OBSERVER_CONNECTIONS = 60,
    PUBLIC_CONNECTIONS = 128,
};

/* Of the whole thread, handshakes included. */
static const allowance_terms_t public_terms = {.percent = 25, .burst_us = 8000000};

typedef struct {
    const route_t *route;
    void *context;
} served_route_t;

struct http {
    char *url;
    audience_t audience;
    bool on_loopback;
    SSL_CTX *tls; /* for observers; at most one of these two is not nullptr */
    public_tls_t *public_tls;
    struct event_base *base;
    struct evhttp *server;
    sockets_t sockets; /* each of which the server owns */
    connections_t *connections;
    VEC(served_route_t) routes;
    int bell; /* an eventfd that ends the loop, or -1 */
    struct event *rung;
    pthread_t thread;
    bool started;
};

/* libevent gives a socket's error callback the evhttp, from which nothing leads back here. */
static thread_local http_t *of_this_thread;

bool http_parse_address(const char *text, address_t *address, err_t *err)
{
    const char *port = text + (*text == ':');
    if (!*port || port[strspn(port, "0123456789")])
        return net_parse_address(text, address, err);
    char *whole = text_format("127.0.0.1:%s", port);
    bool ok = net_parse_address(whole, address, err);
    free(whole);
    return ok;
}

/* Whether HOST or HOST:PORT can only be this machine. No name is looked up, because another site
 * could point its name here and so have a browser read the dashboard for it. */
static bool is_loopback(const char *authority)
{
    bool bracketed = *authority == '[';
    const char *start = authority + bracketed;
    char host[NI_MAXHOST];
    snprintf(host, sizeof host, "%.*s", (int)strcspn(start, bracketed ? "]" : ":"), start);
    struct in_addr v4;
    struct in6_addr v6;
    if (bracketed)
        return inet_pton(AF_INET6, host, &v6) == 1 && IN6_IS_ADDR_LOOPBACK(&v6);
    return strcasecmp(host, "localhost") == 0 ||
           (inet_pton(AF_INET, host, &v4) == 1 && ntohl(v4.s_addr) >> 24 == IN_LOOPBACKNET);
}

static struct bufferevent *connection_of(const web_request_t *request)
{
    return evhttp_connection_get_bufferevent(evhttp_request_get_connection(request->raw));
}

/* Asked for every request, so that a revocation cuts off a browser that is watching. */
static bool admits(http_t *http, const web_request_t *request, err_t *why)
{
    if (http->audience == AUDIENCE_PUBLIC)
        return true;
    if (!http->tls) {
        const char *host = request_header(request, "Host");
        return (host && is_loopback(host)) ||
               err_add(why, "the Host header must be localhost or a loopback address");
    }
    SSL *ssl = bufferevent_openssl_get_ssl(connection_of(request));
    const X509 *certificate = ssl ? SSL_get0_peer_certificate(ssl) : nullptr;
    identity_t identity;
    if (!certificate_identity(certificate, &identity) || identity.role != ROLE_OBSERVER)
        return err_add(why, "the dashboard needs the certificate of an observer");
    trust_refresh(http->tls, false);
    const char *objection = trust_objection(http->tls, certificate);
    return !objection || err_add(why, "your %s", objection);
}

/* A proxy may or may not take its own prefix off the path. */
static bool leads_to(const http_t *http, const char *path, const route_t *route)
{
    size_t length = strlen(path);
    size_t own = strlen(route->path);
    size_t prefix = http->audience == AUDIENCE_PUBLIC && length > own && own > 1 ? length - own : 0;
    return text_equal(path + prefix, route->path);
}

static bool answer(http_t *http, web_request_t *request)
{
    if (!admits(http, request, &request->why)) {
        request_add_header(request, "Connection", "close");
        request->status = STATUS_FORBIDDEN;
        return false;
    }
    if (!(evhttp_request_get_command(request->raw) & (EVHTTP_REQ_GET | EVHTTP_REQ_HEAD))) {
        request_add_header(request, "Allow", "GET, HEAD");
        return request_refuse(request, STATUS_BAD_METHOD, "these pages are read-only");
    }
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request->raw));
    vec_each (served, &http->routes) {
        if (path && leads_to(http, path, served->route)) {
            request->content_type = served->route->content_type;
            return served->route->answer(served->context, request);
        }
    }
    return request_refuse(request, STATUS_NOT_FOUND, "there is no such page");
}

static void on_request(struct evhttp_request *raw, void *context)
{
    http_t *http = context;
    web_request_t request = {raw, evhttp_request_get_output_buffer(raw),
                             .status = STATUS_UNAVAILABLE};
    bool ok = answer(http, &request);
    connections_renew(http->connections, connection_of(&request));
    request_reply(&request, ok);
}

static void on_failure_to_accept(struct evconnlistener *, void *)
{
    connections_rest(of_this_thread->connections);
}

/* Never nullptr, on which libevent would go on without TLS. */
static struct bufferevent *on_connection(struct event_base *base, void *context)
{
    http_t *http = context;
    SSL *ssl = http->public_tls ? public_tls_accept(http->public_tls)
               : http->tls      ? mem_check(SSL_new(http->tls))
                                : nullptr;
    ERR_clear_error();
    struct bufferevent *connection =
        mem_check(ssl ? bufferevent_openssl_socket_new(base, -1, ssl, BUFFEREVENT_SSL_ACCEPTING,
                                                       BEV_OPT_CLOSE_ON_FREE)
                      : bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE));
    connections_add(http->connections, connection);
    return connection;
}

static bool set_up_tls(http_t *http, const http_config_t *config, err_t *err)
{
    if (http->audience == AUDIENCE_PUBLIC && config->certificate) {
        http->public_tls = public_tls_new(config->certificate, config->key, err);
        return http->public_tls;
    }
    if (http->audience == AUDIENCE_OBSERVERS && (config->tls || !http->on_loopback)) {
        http->tls = tls_context(config->credentials, true, err);
        return http->tls;
    }
    return true;
}

static bool listen_on(http_t *http, const http_config_t *config, err_t *err)
{
    if (!net_listen(http->base, &config->address, nullptr, nullptr, &http->sockets, err))
        return false;
    http->on_loopback = true;
    vec_each (socket, &http->sockets) {
        mem_check(evhttp_bind_listener(http->server, *socket));
        evconnlistener_set_error_cb(*socket, on_failure_to_accept);
        net_no_delay(evconnlistener_get_fd(*socket)); /* which its connections inherit */
        http->on_loopback &= is_loopback(net_bound_address(*socket).text);
    }
    if (!set_up_tls(http, config, err))
        return false;
    http->url = text_format("%s://%s/", http->tls || http->public_tls ? "https" : "http",
                            net_bound_address(http->sockets.at[0]).text);
    return true;
}

http_t *http_new(const http_config_t *config, err_t *err)
{
    http_t *http = mem_new(http_t, 1);
    http->audience = config->audience;
    http->bell = -1;
    http->base = mem_check(event_base_new());
    http->server = mem_check(evhttp_new(http->base));
    http->connections = connections_new(http->base, &http->sockets,
                                        http->audience == AUDIENCE_PUBLIC ? PUBLIC_CONNECTIONS
                                                                          : OBSERVER_CONNECTIONS);
    evhttp_set_timeout(http->server, IDLE_S);
    evhttp_set_max_headers_size(http->server, HEADER_BYTES);
    evhttp_set_max_body_size(http->server, HEADER_BYTES);
    evhttp_set_bevcb(http->server, on_connection, http);
    evhttp_set_gencb(http->server, on_request, http);
    if (listen_on(http, config, err))
        return http;
    http_free(http);
    return nullptr;
}

const char *http_url(const http_t *http)
{
    return http->url;
}

bool http_is_on_loopback(const http_t *http)
{
    return http->on_loopback;
}

void http_add_routes(http_t *http, const route_t *routes, void *context)
{
    for (; routes->path; routes++)
        vec_push(&http->routes, (served_route_t){routes, context});
}

static void on_rung(evutil_socket_t, short, void *base)
{
    event_base_loopbreak(base);
}

/* Sleeps while the thread has had more than its share of a core, or until the bell rings. */
static void pace(const http_t *http, allowance_t *allowance, int64_t used_us)
{
    allowance_spend(allowance, public_terms, used_us);
    int64_t wait_ms = allowance_wait_us(*allowance, public_terms) / 1000;
    if (wait_ms)
        poll(&(struct pollfd){http->bell, POLLIN}, 1, (int)MIN(wait_ms, INT32_MAX));
}

static void *serve(void *context)
{
    http_t *http = of_this_thread = context;
    sigset_t all; /* are for the market's thread */
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
    allowance_t allowance = {};
    for (int64_t counted_us = 0; !event_base_got_break(http->base);) {
        if (event_base_loop(http->base, EVLOOP_ONCE) < 0) {
            log_error("the web server has failed: %s", strerror(errno));
            break;
        }
        int64_t used_us = allowance_clock_us(CLOCK_THREAD_CPUTIME_ID) - counted_us;
        counted_us += used_us;
        if (http->audience == AUDIENCE_PUBLIC)
            pace(http, &allowance, used_us);
    }
    return nullptr;
}

bool http_start(http_t *http, err_t *err)
{
    http->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    int failure = http->bell < 0 ? errno : 0;
    if (!failure) {
        http->rung = mem_check(event_new(http->base, http->bell, EV_READ, on_rung, http->base));
        if (event_add(http->rung, nullptr) != 0)
            mem_exhausted();
        failure = pthread_create(&http->thread, nullptr, serve, http);
    }
    http->started = !failure;
    return http->started || err_add(err, "cannot start the web server: %s", strerror(failure));
}

void http_free(http_t *http)
{
    if (!http)
        return;
    if (http->started) {
        bool ended = eventfd_write(http->bell, 1) == 0 && pthread_join(http->thread, nullptr) == 0;
        ASSERT(ended);
    }
    if (http->rung)
        event_free(http->rung);
    if (http->bell >= 0)
        close(http->bell);
    evhttp_free(http->server);
    connections_free(http->connections);
    vec_free(&http->sockets);
    vec_free(&http->routes);
    event_base_free(http->base);
    SSL_CTX_free(http->tls);
    public_tls_free(http->public_tls);
    free(http->url);
    free(http);
}

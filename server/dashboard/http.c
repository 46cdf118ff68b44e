#include "server/dashboard/http.h"

#include <arpa/inet.h>
#include <errno.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <openssl/err.h>
#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/tls/tls.h"
#include "common/tls/trust.h"

enum {
    TIMEOUT_S = 10,
    HEADER_BYTES = 16 * 1024,
    /* libevent 2.1 does not count connections, but each keeps two or more events in the loop. */
    MOST_EVENTS = 128,
    REST_MS = 100,
    HTTP_FORBIDDEN = 403,
};

struct http {
    char *url;
    SSL_CTX *tls; /* or NULL */
    struct event_base *base;
    struct evhttp *server;
    sockets_t sockets; /* each of which the server owns */
    const route_t *routes;
    void *context;
    int bell; /* an eventfd that ends the loop, or -1 */
    struct event *rung;
    pthread_t thread;
    bool started;
};

void http_write(struct evbuffer *body, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (evbuffer_add_vprintf(body, format, arguments) < 0)
        mem_exhausted();
    va_end(arguments);
}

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

/* Asked for every request, so that a revocation cuts off a browser that is watching. */
static bool admits(http_t *http, struct evhttp_request *request, err_t *why)
{
    if (!http->tls) {
        const char *host = evhttp_find_header(evhttp_request_get_input_headers(request), "Host");
        return (host && is_loopback(host)) ||
               err_add(why, "the Host header must be localhost or a loopback address");
    }
    SSL *ssl = bufferevent_openssl_get_ssl(
        evhttp_connection_get_bufferevent(evhttp_request_get_connection(request)));
    const X509 *certificate = ssl ? SSL_get0_peer_certificate(ssl) : NULL;
    identity_t identity;
    if (!certificate_identity(certificate, &identity) || identity.role != ROLE_OBSERVER)
        return err_add(why, "the dashboard needs the certificate of an observer");
    trust_refresh(http->tls, false);
    const char *objection = trust_objection(http->tls, certificate);
    return !objection || err_add(why, "your %s", objection);
}

static void add_header(struct evhttp_request *request, const char *key, const char *value)
{
    if (evhttp_add_header(evhttp_request_get_output_headers(request), key, value) != 0)
        mem_exhausted();
}

/* The status, and with HTTP_OK the route that has written the body. */
static int answer(http_t *http, struct evhttp_request *request, struct evbuffer *body,
                  const route_t **route, err_t *why)
{
    if (!admits(http, request, why)) {
        add_header(request, "Connection", "close");
        return HTTP_FORBIDDEN;
    }
    if (!(evhttp_request_get_command(request) & (EVHTTP_REQ_GET | EVHTTP_REQ_HEAD))) {
        add_header(request, "Allow", "GET, HEAD");
        err_add(why, "the dashboard is read-only");
        return HTTP_BADMETHOD;
    }
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    for (*route = http->routes; path && (*route)->path; ++*route)
        if (text_equal((*route)->path, path))
            return (*route)->answer(http->context, body, why) ? HTTP_OK : HTTP_SERVUNAVAIL;
    err_add(why, "there is no such page");
    return HTTP_NOTFOUND;
}

static void on_request(struct evhttp_request *request, void *http)
{
    struct evbuffer *body = evhttp_request_get_output_buffer(request);
    const route_t *route = NULL;
    err_t why = {0};
    int status = answer(http, request, body, &route, &why);
    if (status != HTTP_OK) {
        evbuffer_drain(body, evbuffer_get_length(body));
        http_write(body, "%s\n", err_text(&why));
    }
    if (evhttp_request_get_command(request) == EVHTTP_REQ_HEAD) /* libevent would send it */
        evbuffer_drain(body, evbuffer_get_length(body));
    add_header(request, "Content-Type",
               status == HTTP_OK ? route->content_type : "text/plain; charset=utf-8");
    add_header(request, "Cache-Control", "no-store");
    add_header(request, "X-Content-Type-Options", "nosniff");
    add_header(request, "Content-Security-Policy", "frame-ancestors 'none'");
    add_header(request, "Cross-Origin-Resource-Policy", "same-origin");
    evhttp_send_reply(request, status, NULL, NULL);
    err_clear(&why);
}

static bool is_full(struct event_base *base)
{
    return event_base_get_num_events(base, EVENT_BASE_COUNT_ADDED) > MOST_EVENTS;
}

static void rest(struct evconnlistener *socket, void *unused);

static void on_rested(evutil_socket_t unused, short events, void *socket)
{
    (void)unused, (void)events;
    if (is_full(evconnlistener_get_base(socket)) || evconnlistener_enable(socket) != 0)
        rest(socket, NULL);
}

/* Accepts nothing for a while, so that the market keeps the descriptors and the processor. */
static void rest(struct evconnlistener *socket, void *unused)
{
    (void)unused;
    evconnlistener_disable(socket);
    if (event_base_once(evconnlistener_get_base(socket), -1, EV_TIMEOUT, on_rested, socket,
                        &(struct timeval){.tv_usec = REST_MS * 1000}) != 0)
        mem_exhausted();
}

/* Never NULL, on which libevent would go on without TLS. */
static struct bufferevent *on_connection(struct event_base *base, void *context)
{
    http_t *http = context;
    if (is_full(base))
        vec_each (socket, &http->sockets)
            rest(*socket, NULL);
    if (!http->tls)
        return mem_check(bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE));
    ERR_clear_error();
    return mem_check(bufferevent_openssl_socket_new(
        base, -1, mem_check(SSL_new(http->tls)), BUFFEREVENT_SSL_ACCEPTING, BEV_OPT_CLOSE_ON_FREE));
}

static bool listen_on(http_t *http, const http_config_t *config, err_t *err)
{
    if (!net_listen(http->base, &config->address, NULL, NULL, &http->sockets, err))
        return false;
    bool tls = config->tls;
    vec_each (socket, &http->sockets) {
        mem_check(evhttp_bind_listener(http->server, *socket));
        evconnlistener_set_error_cb(*socket, rest);
        tls |= !is_loopback(net_bound_address(*socket).text);
    }
    address_text_t bound = net_bound_address(http->sockets.at[0]);
    http->url = text_format("%s://%s/", tls ? "https" : "http", bound.text);
    http->tls = tls ? tls_context(config->credentials, true, err) : NULL;
    return !tls || http->tls;
}

http_t *http_new(const http_config_t *config, err_t *err)
{
    http_t *http = mem_new(http_t, 1);
    http->bell = -1;
    http->base = mem_check(event_base_new());
    http->server = mem_check(evhttp_new(http->base));
    evhttp_set_timeout(http->server, TIMEOUT_S);
    evhttp_set_max_headers_size(http->server, HEADER_BYTES);
    evhttp_set_max_body_size(http->server, HEADER_BYTES);
    evhttp_set_bevcb(http->server, on_connection, http);
    evhttp_set_gencb(http->server, on_request, http);
    if (listen_on(http, config, err))
        return http;
    http_free(http);
    return NULL;
}

const char *http_url(const http_t *http)
{
    return http->url;
}

static void on_rung(evutil_socket_t unused, short events, void *base)
{
    (void)unused, (void)events;
    event_base_loopbreak(base);
}

static void *serve(void *base)
{
    sigset_t all; /* are for the market's thread */
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    if (event_base_dispatch(base) < 0)
        log_error("the dashboard has failed: %s", strerror(errno));
    return NULL;
}

bool http_start(http_t *http, const route_t *routes, void *context, err_t *err)
{
    http->routes = routes;
    http->context = context;
    http->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    int failure = http->bell < 0 ? errno : 0;
    if (!failure) {
        http->rung = mem_check(event_new(http->base, http->bell, EV_READ, on_rung, http->base));
        if (event_add(http->rung, NULL) != 0)
            mem_exhausted();
        failure = pthread_create(&http->thread, NULL, serve, http->base);
    }
    http->started = !failure;
    return http->started || err_add(err, "cannot start the dashboard: %s", strerror(failure));
}

void http_free(http_t *http)
{
    if (!http)
        return;
    if (http->started) {
        bool ended = eventfd_write(http->bell, 1) == 0 && pthread_join(http->thread, NULL) == 0;
        ASSERT(ended);
    }
    if (http->rung)
        event_free(http->rung);
    if (http->bell >= 0)
        close(http->bell);
    evhttp_free(http->server);
    vec_free(&http->sockets);
    event_base_free(http->base);
    SSL_CTX_free(http->tls);
    free(http->url);
    free(http);
}

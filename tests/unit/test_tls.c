/* Sending over TLS, through a socket that is often full. */

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <sys/socket.h>

#include "common/base/random.h"
#include "common/tls/tls.h"
#include "tests/unit/test.h"

static SSL_CTX *self_signed_context(void)
{
    EVP_PKEY *key = mem_check(EVP_EC_gen("P-256"));
    X509 *certificate = mem_check(X509_new());
    SSL_CTX *context = mem_check(SSL_CTX_new(TLS_method()));
    assert_true(X509_set_pubkey(certificate, key) &&
                X509_gmtime_adj(X509_getm_notBefore(certificate), 0) &&
                X509_gmtime_adj(X509_getm_notAfter(certificate), 60) &&
                X509_sign(certificate, key, EVP_sha256()) &&
                SSL_CTX_use_cert_and_key(context, certificate, key, nullptr, 1));
    X509_free(certificate);
    EVP_PKEY_free(key);
    return context;
}

static struct bufferevent *open_end(struct event_base *base, SSL_CTX *context, int fd,
                                    enum bufferevent_ssl_state state)
{
    assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){4096}, sizeof(int)), 0);
    struct bufferevent *end = mem_check(bufferevent_openssl_socket_new(
        base, fd, mem_check(SSL_new(context)), state, BEV_OPT_CLOSE_ON_FREE));
    assert_int_equal(bufferevent_enable(end, EV_READ | EV_WRITE), 0);
    return end;
}

TEST(tls_sends_all_in_order_whether_or_not_the_socket_has_room)
{
    int fds[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, fds), 0);
    struct event_base *base = mem_check(event_base_new());
    SSL_CTX *context = self_signed_context();
    struct bufferevent *sender = open_end(base, context, fds[0], BUFFEREVENT_SSL_ACCEPTING);
    struct bufferevent *reader = open_end(base, context, fds[1], BUFFEREVENT_SSL_CONNECTING);
    struct evbuffer *received = bufferevent_get_input(reader);

    random_t random = {1};
    bytes_t sent = {};
    int at_once = 0, later = 0;
    for (int round = 0; round < 100; round++) {
        for (int i = 0; i < 8; i++) {
            size_t size = 1 + random_below(&random, i == round % 16 ? 40000 : 3000);
            ASSERT(size > 0);
            for (size_t k = 0; k < size; k++)
                vec_push(&sent, (uint8_t)random_below(&random, 256));
            tls_send(sender, sent.at + sent.n - size, size);
            ++*(evbuffer_get_length(bufferevent_get_output(sender)) ? &later : &at_once);
        }
        for (int turn = 0; turn < 1000 && evbuffer_get_length(received) < sent.n; turn++)
            event_base_loop(base, EVLOOP_NONBLOCK);
        assert_int_equal(evbuffer_get_length(received), sent.n);
    }
    assert_memory_equal(evbuffer_pullup(received, -1), sent.at, sent.n);
    assert_true(at_once > 100 && later > 100);

    vec_free(&sent);
    bufferevent_free(sender);
    bufferevent_free(reader);
    event_base_free(base);
    SSL_CTX_free(context);
}

#include "common/tls/tls.h"

#include <arpa/inet.h>
#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <openssl/err.h>

#include "common/tls/trust.h"

enum { HANDSHAKE_SLACK_BYTES = 4096 }; /* for the authority's certificate, which some send too */

static bool set_up(SSL_CTX *context, X509 *authority, const certified_key_t *keys)
{
    /* A client's clock may be years off, as on a board that has just been switched on. */
    if (!keys->key)
        X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_NO_CHECK_TIME);
    SSL_CTX_set_max_cert_list(context, LIMIT_CERTIFICATE_BYTES + HANDSHAKE_SLACK_BYTES);
    /* Without resumed sessions, every connection shows its certificate. */
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS | SSL_MODE_NO_AUTO_CHAIN);
    /* As strong as the certificates' keys. A larger curve would make each handshake several times
     * dearer for the daemon. A FIPS provider has no X25519. */
    if (!SSL_CTX_set1_groups_list(context, "X25519:P-256")) {
        ERR_clear_error();
        if (!SSL_CTX_set1_groups_list(context, "P-256"))
            return false;
    }
    return SSL_CTX_set_num_tickets(context, 0) &&
           SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION) &&
           X509_STORE_add_cert(SSL_CTX_get_cert_store(context), authority) &&
           (!keys->key ||
            SSL_CTX_use_cert_and_key(context, keys->certificate, keys->key, nullptr, 1));
}

SSL_CTX *tls_context(const char *folder, bool for_daemon, err_t *err)
{
    X509 *authority = certificate_load(folder, ROLE_AUTHORITY, nullptr, err);
    certified_key_t keys = {};
    SSL_CTX *context = nullptr;
    if (authority &&
        (!for_daemon || certified_key_load(folder, ROLE_DAEMON, nullptr, &keys, err))) {
        context = SSL_CTX_new(for_daemon ? TLS_server_method() : TLS_client_method());
        bool ok = (context && set_up(context, authority, &keys)) ||
                  openssl_failure(err, "cannot set up TLS");
        if (!ok || !trust_attach(context, folder, authority, err)) {
            SSL_CTX_free(context);
            context = nullptr;
        }
    }
    X509_free(authority);
    certified_key_free(&keys);
    return context;
}

static bool is_address(const char *host)
{
    return strchr(host, ':') || inet_aton(host, &(struct in_addr){});
}

SSL *tls_client(SSL_CTX *context, const certified_key_t *keys, const char *host, err_t *err)
{
    SSL *ssl = mem_check(SSL_new(context));
    /* In OpenSSL 3, SSL_set1_host takes an address as well as a name. SNI takes none (RFC 6066). */
    if (SSL_use_cert_and_key(ssl, keys->certificate, keys->key, nullptr, 1) &&
        SSL_set1_host(ssl, host) && (is_address(host) || SSL_set_tlsext_host_name(ssl, host)))
        return ssl;
    openssl_failure(err, "cannot set up TLS");
    SSL_free(ssl);
    return nullptr;
}

/* libevent would first ask whether the socket has room, which takes two more system calls and a
 * turn of the loop. If it has none, OpenSSL keeps the record and wants the same bytes again, in one
 * piece; it gets them from libevent, which allows them to have moved. */
void tls_send(struct bufferevent *connection, const uint8_t *bytes, size_t size)
{
    SSL *ssl = bufferevent_openssl_get_ssl(connection);
    struct evbuffer *output = bufferevent_get_output(connection);
    bool direct = size <= SSL3_RT_MAX_PLAIN_LENGTH && evbuffer_get_length(output) == 0 &&
                  SSL_is_init_finished(ssl);
    if (size == 0 || (direct && SSL_write(ssl, bytes, (int)size) > 0))
        return;
    ERR_clear_error();
    if (evbuffer_add(output, bytes, size) != 0 || (direct && !evbuffer_pullup(output, -1)))
        mem_exhausted();
}

const char *tls_ending(struct bufferevent *connection, short events, bool *in_tls)
{
    int error = errno;
    long verdict = SSL_get_verify_result(bufferevent_openssl_get_ssl(connection));
    const char *reason = verdict == X509_V_OK ? nullptr : X509_verify_cert_error_string(verdict);
    for (unsigned long code; (code = bufferevent_get_openssl_error(connection));)
        if (!reason && ERR_GET_LIB(code) == ERR_LIB_SSL)
            reason = openssl_reason(code);
    ERR_clear_error();
    *in_tls = reason != nullptr;
    if (reason)
        return reason;
    if (events & BEV_EVENT_TIMEOUT)
        return "timed out";
    return events & BEV_EVENT_ERROR && error && error != EAGAIN ? strerror(error)
                                                                : "closed by the other side";
}

#include "common/tls/tls.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "common/base/text.h"
#include "common/tls/trust.h"

enum { HANDSHAKE_SLACK_BYTES = 4096 }; /* for the authority's certificate, which some send too */

static const char *reason_of(unsigned long code)
{
    const char *reason =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    return reason ? reason : "unknown reason";
}

bool tls_failure(err_t *err, const char *what)
{
    err_add(err, "%s: %s", what, reason_of(ERR_get_error()));
    ERR_clear_error();
    return false;
}

static FILE *open_pem(const char *path, err_t *err)
{
    FILE *file = fopen(path, "re");
    if (!file)
        err_add(err, "cannot read %s: %s%s", path, strerror(errno),
                errno == ENOENT ? "; 'lem enrol' issues certificates" : "");
    return file;
}

X509 *tls_read_certificate(const char *path, err_t *err)
{
    FILE *file = open_pem(path, err);
    X509 *certificate = file ? PEM_read_X509(file, NULL, NULL, NULL) : NULL;
    if (file && !certificate)
        tls_failure(err, path);
    if (file)
        fclose(file);
    return certificate;
}

X509 *tls_load_certificate(const char *folder, role_t role, const char *name, err_t *err)
{
    char *path = credentials_path(folder, role, name, "crt");
    X509 *certificate = tls_read_certificate(path, err);
    free(path);
    return certificate;
}

bool tls_load_keys(const char *folder, role_t role, const char *name, tls_keys_t *keys, err_t *err)
{
    *keys = (tls_keys_t){tls_load_certificate(folder, role, name, err), NULL};
    if (!keys->certificate)
        return false;
    char *path = credentials_path(folder, role, name, "key");
    FILE *file = open_pem(path, err);
    static char no_password[] = ""; /* or OpenSSL would prompt for one */
    keys->key = file ? PEM_read_PrivateKey(file, NULL, NULL, no_password) : NULL;
    bool ok = keys->key && X509_check_private_key(keys->certificate, keys->key);
    if (file && !ok)
        tls_failure(err, path);
    if (file)
        fclose(file);
    if (!ok)
        tls_free_keys(keys);
    free(path);
    return ok;
}

void tls_free_keys(tls_keys_t *keys)
{
    X509_free(keys->certificate);
    EVP_PKEY_free(keys->key);
    *keys = (tls_keys_t){0};
}

static bool set_up(SSL_CTX *context, X509 *authority, const tls_keys_t *keys)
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
           (!keys->key || SSL_CTX_use_cert_and_key(context, keys->certificate, keys->key, NULL, 1));
}

SSL_CTX *tls_context(const char *folder, bool for_daemon, err_t *err)
{
    X509 *authority = tls_load_certificate(folder, ROLE_AUTHORITY, NULL, err);
    tls_keys_t keys = {0};
    SSL_CTX *context = NULL;
    if (authority && (!for_daemon || tls_load_keys(folder, ROLE_DAEMON, NULL, &keys, err))) {
        context = SSL_CTX_new(for_daemon ? TLS_server_method() : TLS_client_method());
        bool ok =
            (context && set_up(context, authority, &keys)) || tls_failure(err, "cannot set up TLS");
        if (!ok || !trust_attach(context, folder, authority, err)) {
            SSL_CTX_free(context);
            context = NULL;
        }
    }
    X509_free(authority);
    tls_free_keys(&keys);
    return context;
}

SSL *tls_client(SSL_CTX *context, const tls_keys_t *keys, const char *host, err_t *err)
{
    SSL *ssl = mem_check(SSL_new(context));
    /* In OpenSSL 3, SSL_set1_host takes an address as well as a name. */
    if (SSL_use_cert_and_key(ssl, keys->certificate, keys->key, NULL, 1) &&
        SSL_set1_host(ssl, host))
        return ssl;
    tls_failure(err, "cannot set up TLS");
    SSL_free(ssl);
    return NULL;
}

static bool name_text(const X509_NAME *subject, int field, char *text, size_t size)
{
    int index = X509_NAME_get_index_by_NID(subject, field, -1);
    unsigned char *utf8 = NULL;
    int length = index < 0 ? -1
                           : ASN1_STRING_to_UTF8(&utf8, X509_NAME_ENTRY_get_data(
                                                            X509_NAME_get_entry(subject, index)));
    /* The lengths differ if the name hides a NUL. */
    bool ok = length > 0 && (size_t)length < size &&
              snprintf(text, size, "%s", (const char *)utf8) == length;
    OPENSSL_free(utf8);
    return ok;
}

bool tls_identity(const X509 *certificate, identity_t *identity)
{
    if (!certificate)
        return false;
    *identity = (identity_t){.expires = trust_expiry(certificate)};
    const X509_NAME *subject = X509_get_subject_name(certificate);
    char unit[32];
    if (!name_text(subject, NID_commonName, identity->name, sizeof identity->name) ||
        !name_text(subject, NID_organizationalUnitName, unit, sizeof unit))
        return false;
    int role = text_find(unit, role_names);
    identity->role = (role_t)role;
    return role >= 0;
}

void tls_scope(const X509 *certificate, arena_t *arena, texts_t *scope)
{
    GENERAL_NAMES *names = X509_get_ext_d2i(certificate, NID_subject_alt_name, NULL, NULL);
    for (int i = 0; i < sk_GENERAL_NAME_num(names); i++) {
        const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, i);
        char text[4 * LIMIT_NAME_CHARACTERS + 1];
        if (name->type == GEN_DIRNAME &&
            name_text(name->d.directoryName, NID_commonName, text, sizeof text))
            vec_push(scope, arena_text(arena, text));
    }
    GENERAL_NAMES_free(names);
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
    const char *reason = verdict == X509_V_OK ? NULL : X509_verify_cert_error_string(verdict);
    for (unsigned long code; (code = bufferevent_get_openssl_error(connection));)
        if (!reason && ERR_GET_LIB(code) == ERR_LIB_SSL)
            reason = reason_of(code);
    ERR_clear_error();
    *in_tls = reason != NULL;
    if (reason)
        return reason;
    if (events & BEV_EVENT_TIMEOUT)
        return "timed out";
    return events & BEV_EVENT_ERROR && error && error != EAGAIN ? strerror(error)
                                                                : "closed by the other side";
}

/* TLS 1.3 with a certificate on both sides, both from the market's own authority. */
#pragma once

#include <openssl/ssl.h>

#include "common/base/arena.h"
#include "common/tls/credentials.h"

struct bufferevent;

/* For the daemon, with its certificate, or for clients (see tls_client). NULL on failure. Its
 * handshakes refuse revoked certificates: see trust.h. */
SSL_CTX *tls_context(const char *folder, bool for_daemon, err_t *err);

/* A client's certificate and key, loaded once for all its connections. */
typedef struct {
    X509 *certificate;
    EVP_PKEY *key;
} tls_keys_t;

/* NULL on failure. */
X509 *tls_read_certificate(const char *path, err_t *err);
X509 *tls_load_certificate(const char *folder, role_t role, const char *name, err_t *err);
bool tls_load_keys(const char *folder, role_t role, const char *name, tls_keys_t *keys, err_t *err);
void tls_free_keys(tls_keys_t *keys);

/* A client's connection that presents `keys`, and accepts only a daemon certified as `host`. */
SSL *tls_client(SSL_CTX *context, const tls_keys_t *keys, const char *host, err_t *err);

/* Whom a certificate names, without the scope. */
bool tls_identity(const X509 *certificate, identity_t *identity);

/* Adds the names in its scope, whose text is put in `arena`. */
void tls_scope(const X509 *certificate, arena_t *arena, texts_t *scope);

/* Adds "`what`: OpenSSL's reason" to `err`, and returns false. */
bool tls_failure(err_t *err, const char *what);

/* Like bufferevent_write. A failure shows later, as an event of the connection. */
void tls_send(struct bufferevent *connection, const uint8_t *bytes, size_t size);

/* Why a connection ended, as static text. `*in_tls` says whether TLS itself failed. */
const char *tls_ending(struct bufferevent *connection, short events, bool *in_tls);

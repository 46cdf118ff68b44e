/* TLS 1.3 with a certificate on both sides, both from the market's own authority. */
#pragma once

#include <openssl/ssl.h>

#include "common/tls/certificate.h"

struct bufferevent;

/* For the daemon, with its certificate, or for clients (see tls_client). nullptr on failure. Its
 * handshakes refuse revoked certificates: see trust.h. */
SSL_CTX *tls_context(const char *folder, bool for_daemon, err_t *err);

/* A client's connection that presents `keys`, and accepts only a daemon certified as `host`. */
SSL *tls_client(SSL_CTX *context, const certified_key_t *keys, const char *host, err_t *err);

/* Like bufferevent_write. A failure shows later, as an event of the connection. */
void tls_send(struct bufferevent *connection, const uint8_t *bytes, size_t size);

/* Why a connection ended, as static text. `*in_tls` says whether TLS itself failed. */
const char *tls_ending(struct bufferevent *connection, short events, bool *in_tls);

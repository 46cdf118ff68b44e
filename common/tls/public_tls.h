/* TLS for any browser: a certificate of the operator's own, from whatever authority, and none from
 * the client. It belongs to one thread. */
#pragma once

#include <openssl/ssl.h>

#include "common/base/err.h"

typedef struct public_tls public_tls_t;

/* Both files are PEM, and may be one. The first has the certificate and then its chain. nullptr on
 * failure. */
public_tls_t *public_tls_new(const char *chain_path, const char *key_path, err_t *err);

/* For a new connection, with the files as they are now. If they have changed into something that
 * cannot be used, that is logged, and what was read before stays. */
SSL *public_tls_accept(public_tls_t *tls);

/* `tls` may be nullptr. */
void public_tls_free(public_tls_t *tls);

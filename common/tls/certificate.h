/* Reading certificates and keys, and what a certificate says. */
#pragma once

#include <openssl/x509.h>

#include "common/base/arena.h"
#include "common/tls/credentials.h"

/* A certificate with its private key. */
typedef struct {
    X509 *certificate;
    EVP_PKEY *key;
} certified_key_t;

/* Both return nullptr on failure. The second looks in a folder of credentials. */
X509 *certificate_read(const char *path, err_t *err);
X509 *certificate_load(const char *folder, role_t role, const char *name, err_t *err);

bool certified_key_load(const char *folder, role_t role, const char *name, certified_key_t *keys,
                        err_t *err);
void certified_key_free(certified_key_t *keys);

/* Whom a certificate names, without the scope. */
bool certificate_identity(const X509 *certificate, identity_t *identity);

/* Adds the names in its scope, whose text is put in `arena`. */
void certificate_scope(const X509 *certificate, arena_t *arena, texts_t *scope);

/* When a certificate expires, in Unix time. */
int64_t certificate_expiry(const X509 *certificate);

/* What one of OpenSSL's error codes means, as static text. */
const char *openssl_reason(unsigned long code);

/* Adds "`what`: OpenSSL's reason" to `err`, and returns false. */
bool openssl_failure(err_t *err, const char *what);

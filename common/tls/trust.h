/* What a TLS context from tls_context trusts, kept up to date with its folder: certificates that
 * are revoked, and the daemon's own and its authority's when they are renewed. A context belongs to
 * one thread. */
#pragma once

#include <openssl/ssl.h>

#include "common/tls/certificate.h"

/* For tls_context. From then on, every handshake checks the folder's revocation list. */
bool trust_attach(SSL_CTX *context, const char *folder, X509 *authority, err_t *err);

/* Reads what has changed in the folder, or everything if `force`. A file that cannot be used is
 * logged, and what was read before stays. Returns a number that rises with each change. */
unsigned trust_refresh(SSL_CTX *context, bool force);

/* Why a certificate that passed its handshake is no longer good, or nullptr. */
const char *trust_objection(SSL_CTX *context, const X509 *certificate);

/* The folder's revocation list, checked against the authority; `*list` is nullptr if there is none.
 */
bool trust_read_list(const char *folder, X509 *authority, X509_CRL **list, err_t *err);

/* Fails, and names the cure, if the folder's authority has expired. */
bool trust_check_authority(const char *folder, const X509 *authority, err_t *err);

/* A number that changes when the files of a certificate and its key do. */
uint64_t trust_stamp(const char *folder, role_t role, const char *name);

/* Logs a warning if it expires within TRUST_WARNING_DAYS. */
enum { TRUST_WARNING_DAYS = 30 };
void trust_warn_of_expiry(const X509 *certificate);

/* The same for the authority's certificate and the context's own. */
void trust_warn_of_own_expiry(SSL_CTX *context);

/* When the first of those two expires, and whether it is ROLE_AUTHORITY or ROLE_DAEMON. */
int64_t trust_own_expiry(SSL_CTX *context, role_t *role);

#include "common/tls/trust.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <sys/stat.h>
#include <time.h>

#include "common/base/calendar.h"
#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/random.h"
#include "common/base/text.h"

#define RENEW_AUTHORITY "'lem enrol SCENARIO --role authority --force' renews it"

typedef struct {
    char *folder;
    X509 *authority;
    X509_CRL *revoked;                                /* or nullptr */
    uint64_t list_stamp, keys_stamp, authority_stamp; /* of the files when they were last read */
    unsigned changes;
} trust_t;

/* Where a context keeps its trust_t. */
static int trust_index;
static CRYPTO_ONCE trust_index_once = CRYPTO_ONCE_STATIC_INIT;

static void free_trust(void *, void *data, CRYPTO_EX_DATA *, int, long, void *)
{
    trust_t *trust = data;
    if (!trust)
        return;
    free(trust->folder);
    X509_free(trust->authority);
    X509_CRL_free(trust->revoked);
    free(trust);
}

static void choose_index(void)
{
    trust_index = SSL_CTX_get_ex_new_index(0, nullptr, nullptr, nullptr, free_trust);
}

/* Changes when the file does. Takes over `path`. */
static uint64_t stamp_of(char *path)
{
    uint64_t stamp = files_stamp(path);
    free(path);
    return stamp;
}

uint64_t trust_stamp(const char *folder, role_t role, const char *name)
{
    return hash_pair(stamp_of(credentials_path(folder, role, name, "crt")),
                     stamp_of(credentials_path(folder, role, name, "key")));
}

bool trust_read_list(const char *folder, X509 *authority, X509_CRL **list, err_t *err)
{
    char *path = credentials_revoked_path(folder);
    FILE *file = fopen(path, "re");
    bool ok = file || errno == ENOENT || err_add(err, "cannot read %s: %s", path, strerror(errno));
    *list = file ? PEM_read_X509_CRL(file, nullptr, nullptr, nullptr) : nullptr;
    X509_CRL *second = *list ? PEM_read_X509_CRL(file, nullptr, nullptr, nullptr) : nullptr;
    if (*list)
        ERR_clear_error();
    if (file && (!*list || second || X509_CRL_verify(*list, X509_get0_pubkey(authority)) != 1)) {
        char *what = text_format("%s is no revocation list of this authority", path);
        ok = openssl_failure(err, what);
        free(what);
        X509_CRL_free(*list);
        *list = nullptr;
    }
    X509_CRL_free(second);
    if (file)
        fclose(file);
    free(path);
    return ok;
}

/* A list that has gone missing forgives nobody. */
static bool refresh_list(trust_t *trust, bool force, err_t *err)
{
    uint64_t stamp = stamp_of(credentials_revoked_path(trust->folder));
    if (stamp == trust->list_stamp && !force)
        return true;
    trust->list_stamp = stamp;
    X509_CRL *list = nullptr;
    bool ok = trust_read_list(trust->folder, trust->authority, &list, err);
    if (list) {
        X509_CRL_free(trust->revoked);
        trust->revoked = list;
        trust->changes++;
    }
    return ok;
}

static void refresh_keys(SSL_CTX *context, trust_t *trust, bool force, err_t *err)
{
    const X509 *own = SSL_CTX_get0_certificate(context);
    uint64_t stamp = own ? trust_stamp(trust->folder, ROLE_DAEMON, nullptr) : 0;
    if (!own || (stamp == trust->keys_stamp && !force))
        return;
    trust->keys_stamp = stamp;
    certified_key_t keys = {};
    if (certified_key_load(trust->folder, ROLE_DAEMON, nullptr, &keys, err) &&
        X509_cmp(keys.certificate, own) != 0) {
        if (X509_verify(keys.certificate, X509_get0_pubkey(trust->authority)) == 1 &&
            SSL_CTX_use_cert_and_key(context, keys.certificate, keys.key, nullptr, 1))
            log_info("the daemon's certificate is renewed");
        else
            openssl_failure(err, "the daemon's new certificate is of no use");
    }
    certified_key_free(&keys);
}

/* Only dates change with it, which clients do not check. Of two certificates for one key, OpenSSL
 * takes the one that has not expired. */
static void refresh_authority(SSL_CTX *context, trust_t *trust, bool force, err_t *err)
{
    if (!SSL_CTX_get0_certificate(context))
        return;
    uint64_t stamp = stamp_of(credentials_path(trust->folder, ROLE_AUTHORITY, nullptr, "crt"));
    if (stamp == trust->authority_stamp && !force)
        return;
    trust->authority_stamp = stamp;
    X509 *renewed = certificate_load(trust->folder, ROLE_AUTHORITY, nullptr, err);
    if (renewed &&
        EVP_PKEY_eq(X509_get0_pubkey(renewed), X509_get0_pubkey(trust->authority)) == 1 &&
        certificate_expiry(renewed) > certificate_expiry(trust->authority)) {
        if (!X509_STORE_add_cert(SSL_CTX_get_cert_store(context), renewed))
            mem_exhausted();
        log_info("the authority's certificate is renewed");
        X509_free(trust->authority);
        trust->authority = renewed;
    } else {
        X509_free(renewed);
    }
}

unsigned trust_refresh(SSL_CTX *context, bool force)
{
    trust_t *trust = SSL_CTX_get_ex_data(context, trust_index);
    err_t why = {};
    refresh_authority(context, trust, force, &why);
    refresh_list(trust, force, &why);
    refresh_keys(context, trust, force, &why);
    vec_each (line, &why.lines)
        log_warning("%s; going on with what was read before", *line);
    err_clear(&why);
    return trust->changes;
}

static bool is_revoked(SSL_CTX *context, const X509 *certificate)
{
    const trust_t *trust = SSL_CTX_get_ex_data(context, trust_index);
    X509_REVOKED *entry = nullptr;
    return trust->revoked &&
           X509_CRL_get0_by_serial(trust->revoked, &entry, X509_get0_serialNumber(certificate));
}

static int on_verify(int good, X509_STORE_CTX *check)
{
    if (!good || X509_STORE_CTX_get_error_depth(check) > 0)
        return good;
    SSL_CTX *context =
        SSL_get_SSL_CTX(X509_STORE_CTX_get_ex_data(check, SSL_get_ex_data_X509_STORE_CTX_idx()));
    trust_refresh(context, false);
    if (!is_revoked(context, X509_STORE_CTX_get_current_cert(check)))
        return 1;
    X509_STORE_CTX_set_error(check, X509_V_ERR_CERT_REVOKED);
    return 0;
}

bool trust_attach(SSL_CTX *context, const char *folder, X509 *authority, err_t *err)
{
    trust_t *trust = mem_new(trust_t, 1);
    *trust = (trust_t){.folder = mem_text(folder), .authority = mem_check(X509_dup(authority))};
    if (!CRYPTO_THREAD_run_once(&trust_index_once, choose_index) ||
        !SSL_CTX_set_ex_data(context, trust_index, trust))
        mem_exhausted();
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, on_verify);
    if (!refresh_list(trust, true, err))
        return false;
    const X509 *own = SSL_CTX_get0_certificate(context);
    if (own && !trust_check_authority(folder, authority, err))
        return false;
    const char *objection = own ? trust_objection(context, own) : nullptr;
    return !objection ||
           err_add(err, "the daemon's %s; 'lem enrol --role daemon --force' renews it", objection);
}

bool trust_check_authority(const char *folder, const X509 *authority, err_t *err)
{
    int64_t expiry = certificate_expiry(authority);
    return expiry >= time(nullptr) ||
           err_add(
               err,
               "the authority in %s has, by this machine's clock, expired at %s; " RENEW_AUTHORITY,
               folder, calendar_format(&(zone_t){}, expiry).text);
}

const char *trust_objection(SSL_CTX *context, const X509 *certificate)
{
    if (is_revoked(context, certificate))
        return "certificate is revoked";
    return certificate_expiry(certificate) < time(nullptr) ? "certificate has expired" : nullptr;
}

void trust_warn_of_expiry(const X509 *certificate)
{
    int64_t left = certificate_expiry(certificate) - time(nullptr);
    identity_t identity;
    if (left > (int64_t)TRUST_WARNING_DAYS * DAY || !certificate_identity(certificate, &identity))
        return;
    log_warning("the certificate of %s %s %s at %s; %s", role_names[identity.role], identity.name,
                left < 0 ? "has, by this machine's clock, expired" : "expires",
                calendar_format(&(zone_t){}, certificate_expiry(certificate)).text,
                identity.role == ROLE_AUTHORITY ? RENEW_AUTHORITY
                                                : "'lem enrol --force' renews it");
}

void trust_warn_of_own_expiry(SSL_CTX *context)
{
    const trust_t *trust = SSL_CTX_get_ex_data(context, trust_index);
    trust_warn_of_expiry(trust->authority);
    if (SSL_CTX_get0_certificate(context))
        trust_warn_of_expiry(SSL_CTX_get0_certificate(context));
}

int64_t trust_own_expiry(SSL_CTX *context, role_t *role)
{
    const trust_t *trust = SSL_CTX_get_ex_data(context, trust_index);
    const X509 *own = SSL_CTX_get0_certificate(context);
    bool is_own = own && certificate_expiry(own) < certificate_expiry(trust->authority);
    *role = is_own ? ROLE_DAEMON : ROLE_AUTHORITY;
    return certificate_expiry(is_own ? own : trust->authority);
}

#include "server/authority/authority.h"

#include <errno.h>
#include <openssl/pem.h>
#include <openssl/rand.h>
#include <openssl/x509v3.h>
#include <unistd.h>

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/tls/trust.h"

#define AUTHORITY_NAME "lem authority"

enum { AUTHORITY_DAYS = 20 * 365, DEFAULT_DAYS = 2 * 365, SERIAL_BITS = 127 };

enum { LEAST_SECURITY_BITS = 112 }; /* of a key that is not ours: RSA with 2048 bits has this */

/* A certificate holds from a day ago, for peers whose clocks are behind. */
enum { BACKDATED_DAYS = 1 };

static bool add_extension(X509 *certificate, X509 *issuer, int id, const char *value)
{
    X509V3_CTX context;
    X509V3_set_ctx(&context, issuer, certificate, nullptr, nullptr, 0);
    X509_EXTENSION *extension = X509V3_EXT_nconf_nid(nullptr, &context, id, value);
    bool ok = extension && X509_add_ext(certificate, extension, -1);
    X509_EXTENSION_free(extension);
    return ok;
}

static bool add_host(GENERAL_NAMES *names, const char *host)
{
    ASN1_OCTET_STRING *address = a2i_IPADDRESS(host);
    GENERAL_NAME *name =
        a2i_GENERAL_NAME(nullptr, nullptr, nullptr, address ? GEN_IPADD : GEN_DNS, host, 0);
    ASN1_OCTET_STRING_free(address);
    if (name && sk_GENERAL_NAME_push(names, name))
        return true;
    GENERAL_NAME_free(name);
    return false;
}

static bool add_subject(X509_NAME *subject, int field, const char *text)
{
    return X509_NAME_add_entry_by_NID(subject, field, MBSTRING_UTF8, (const unsigned char *)text,
                                      -1, -1, 0);
}

static bool add_to_scope(GENERAL_NAMES *names, const char *text)
{
    GENERAL_NAME *name = mem_check(GENERAL_NAME_new());
    X509_NAME *directory_name = mem_check(X509_NAME_new());
    GENERAL_NAME_set0_value(name, GEN_DIRNAME, directory_name);
    if (add_subject(directory_name, NID_commonName, text) && sk_GENERAL_NAME_push(names, name))
        return true;
    GENERAL_NAME_free(name);
    return false;
}

/* The daemon's hosts, or a scope. */
static const texts_t *asked_names(const authority_t *authority, role_t role)
{
    return role == ROLE_DAEMON ? &authority->hosts : &authority->scope;
}

static bool add_names(const authority_t *authority, X509 *certificate, role_t role, const X509 *old)
{
    const texts_t *asked = asked_names(authority, role);
    int inherited = old && !asked->n ? X509_get_ext_by_NID(old, NID_subject_alt_name, -1) : -1;
    if (inherited >= 0)
        return X509_add_ext(certificate, X509_get_ext(old, inherited), -1);
    GENERAL_NAMES *names = mem_check(GENERAL_NAMES_new());
    bool ok = role != ROLE_DAEMON || (add_host(names, "localhost") &&
                                      add_host(names, "127.0.0.1") && add_host(names, "::1"));
    vec_each (name, asked)
        ok = ok && (role == ROLE_DAEMON ? add_host : add_to_scope)(names, *name);
    if (ok && sk_GENERAL_NAME_num(names) > 0)
        ok =
            X509_add1_ext_i2d(certificate, NID_subject_alt_name, names, 0, X509V3_ADD_DEFAULT) == 1;
    GENERAL_NAMES_free(names);
    return ok;
}

/* Only the daemon's certificate can serve, so no participant can pose as the daemon. */
static bool add_uses(X509 *certificate, X509 *issuer, role_t role)
{
    bool signs = role == ROLE_AUTHORITY;
    return add_extension(certificate, issuer, NID_basic_constraints,
                         signs ? "critical,CA:TRUE,pathlen:0" : "critical,CA:FALSE") &&
           add_extension(certificate, issuer, NID_key_usage,
                         signs ? "critical,keyCertSign,cRLSign" : "critical,digitalSignature") &&
           add_extension(certificate, issuer, NID_subject_key_identifier, "hash") &&
           add_extension(certificate, issuer, NID_authority_key_identifier, "keyid") &&
           (signs || add_extension(certificate, issuer, NID_ext_key_usage,
                                   role == ROLE_DAEMON ? "serverAuth" : "clientAuth"));
}

/* A certificate for `key`, or nullptr. The authority's own is signed with that key. `old` is the
 * one that it replaces, or nullptr. */
static X509 *certify(const authority_t *authority, EVP_PKEY *key, role_t role, const char *name,
                     const X509 *old)
{
    X509 *certificate = mem_check(X509_new());
    X509_NAME *subject = X509_get_subject_name(certificate);
    BIGNUM *serial = mem_check(BN_new());
    bool own = role == ROLE_AUTHORITY;
    X509 *issuer = own ? certificate : authority->keys.certificate;
    bool ok = X509_set_version(certificate, X509_VERSION_3) &&
              BN_rand(serial, SERIAL_BITS, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) &&
              BN_to_ASN1_INTEGER(serial, X509_get_serialNumber(certificate)) &&
              X509_time_adj_ex(X509_getm_notBefore(certificate), -BACKDATED_DAYS, 0, nullptr) &&
              X509_time_adj_ex(X509_getm_notAfter(certificate),
                               own ? AUTHORITY_DAYS : authority->days, 0, nullptr) &&
              add_subject(subject, NID_organizationalUnitName, role_names[role]) &&
              add_subject(subject, NID_commonName, name) &&
              X509_set_issuer_name(certificate, X509_get_subject_name(issuer)) &&
              X509_set_pubkey(certificate, key) && add_uses(certificate, issuer, role) &&
              add_names(authority, certificate, role, old) &&
              X509_sign(certificate, own ? key : authority->keys.key, EVP_sha256());
    BN_free(serial);
    if (ok)
        return certificate;
    X509_free(certificate);
    return nullptr;
}

/* The key if `secret`, else the certificate. */
static bool write_pem(const char *folder, role_t role, const char *name,
                      const certified_key_t *keys, bool secret, err_t *err)
{
    char *path = credentials_path(folder, role, name, secret ? "key" : "crt");
    char *parent = files_beside(path, ".");
    output_t output = {};
    bool ok = files_make_folder(parent, 0777, err) &&
              output_open(&output, path, secret ? 0600 : 0666, err);
    if (ok && !(secret ? PEM_write_PrivateKey(output.stream, keys->key, nullptr, nullptr, 0,
                                              nullptr, nullptr)
                       : PEM_write_X509(output.stream, keys->certificate)))
        ok = openssl_failure(err, path);
    ok = ok && output_commit(&output, err);
    output_discard(&output);
    free(parent);
    free(path);
    return ok;
}

/* A key that the folder has from before, and that the new certificate is not for, would be taken
 * for its own. */
static bool remove_key(const char *folder, role_t role, const char *name, err_t *err)
{
    char *path = credentials_path(folder, role, name, "key");
    bool ok = unlink(path) == 0 || errno == ENOENT ||
              err_add(err, "cannot remove %s: %s", path, strerror(errno));
    free(path);
    return ok;
}

/* The key that its owner keeps elsewhere, or nullptr if one is to be made here. */
static EVP_PKEY *foreign_key(const authority_t *authority, role_t role, const char *name,
                             const X509 *old)
{
    if (authority->their_key)
        return authority->their_key;
    bool elsewhere = old && !credentials_exist(authority->folder, role, name, "key");
    return elsewhere && !authority_has_revoked(authority, old) ? X509_get0_pubkey(old) : nullptr;
}

static bool fits(const X509 *certificate, err_t *err)
{
    return i2d_X509(certificate, nullptr) <= LIMIT_CERTIFICATE_BYTES ||
           err_add(err, "so many names do not fit a certificate of %d bytes; use several gateways",
                   LIMIT_CERTIFICATE_BYTES);
}

static bool issue(authority_t *authority, role_t role, const char *name, const X509 *old,
                  err_t *err)
{
    const char *folder = authority->folder;
    if (role == ROLE_GATEWAY && !old && authority->scope.n == 0)
        return err_add(err, "a gateway needs --for NAME or --for area:PATH");
    EVP_PKEY *foreign = foreign_key(authority, role, name, old);
    bool same_key = old && foreign && EVP_PKEY_eq(foreign, X509_get0_pubkey(old)) == 1;
    if (same_key && authority_has_revoked(authority, old))
        return err_add(err, "the request is for the key that was revoked; make a new key");
    certified_key_t keys = {.key = foreign ? nullptr : EVP_EC_gen("P-256")};
    EVP_PKEY *key = foreign ? foreign : keys.key;
    keys.certificate = key ? certify(authority, key, role, name, old) : nullptr;
    bool ok =
        (keys.certificate ? fits(keys.certificate, err)
                          : openssl_failure(err, "cannot make a certificate")) &&
        (role == ROLE_AUTHORITY || authority_note(authority, keys.certificate, role, name, err)) &&
        (foreign ? same_key || remove_key(folder, role, name, err)
                 : write_pem(folder, role, name, &keys, true, err)) &&
        write_pem(folder, role, name, &keys, false, err);
    authority->issued += ok;
    certified_key_free(&keys);
    return ok;
}

/* Whether keeping `old` gives the caller what was asked for. */
static bool may_keep(const authority_t *authority, role_t role, const char *name, X509 *old,
                     err_t *err)
{
    if (authority_has_revoked(authority, old))
        return err_add(err, "the certificate of %s is revoked; --force issues a new one", name);
    if (authority->scope.n ||
        (authority->their_key && EVP_PKEY_eq(authority->their_key, X509_get0_pubkey(old)) != 1))
        return err_add(err, "%s has a certificate already; --force replaces it", name);
    vec_each (host, asked_names(authority, role))
        if (X509_check_host(old, *host, 0, 0, nullptr) != 1 &&
            X509_check_ip_asc(old, *host, 0) != 1)
            return err_add(err,
                           "the daemon's certificate is not for %s; add --role daemon --force to "
                           "replace it",
                           *host);
    return true;
}

static bool issue_or_keep(authority_t *authority, role_t role, const char *name, bool by_name,
                          err_t *err)
{
    if (!credentials_exist(authority->folder, role, name, "crt"))
        return issue(authority, role, name, nullptr, err);
    if (!by_name && !authority->renew && !asked_names(authority, role)->n) {
        authority->kept++;
        return true;
    }
    err_t damage = {};
    X509 *old = certificate_load(authority->folder, role, name, authority->renew ? &damage : err);
    bool banned = old && !by_name && authority_has_revoked(authority, old);
    bool keep = banned || !authority->renew;
    bool ok = keep ? banned || (old && may_keep(authority, role, name, old, err))
                   : issue(authority, role, name, old, err);
    authority->kept += keep;
    err_clear(&damage);
    X509_free(old);
    return ok;
}

/* issued.txt must not lose to a power cut what its certificates survive. */
static bool sync_book(const authority_t *authority, err_t *err)
{
    return !authority->book || fsync(fileno(authority->book)) == 0 ||
           err_add(err, "cannot write %s/issued.txt: %s", authority->folder, strerror(errno));
}

bool authority_issue(authority_t *authority, role_t role, const char *name, err_t *err)
{
    return issue_or_keep(authority, role, name, true, err) && sync_book(authority, err);
}

static bool load_or_found(authority_t *authority, const char *folder, err_t *err)
{
    *authority = (authority_t){.folder = folder, .days = DEFAULT_DAYS};
    return (credentials_exist(folder, ROLE_AUTHORITY, nullptr, "crt") ||
            issue(authority, ROLE_AUTHORITY, AUTHORITY_NAME, nullptr, err)) &&
           certified_key_load(folder, ROLE_AUTHORITY, nullptr, &authority->keys, err) &&
           trust_read_list(folder, authority->keys.certificate, &authority->revoked, err);
}

bool authority_open(authority_t *authority, const char *folder, err_t *err)
{
    if (!load_or_found(authority, folder, err) ||
        !trust_check_authority(folder, authority->keys.certificate, err))
        return false;
    trust_warn_of_expiry(authority->keys.certificate);
    return true;
}

bool authority_renew(authority_t *authority, const char *folder, err_t *err)
{
    if (!load_or_found(authority, folder, err))
        return false;
    if (authority->issued)
        return true;
    certified_key_t *keys = &authority->keys;
    X509 *renewed = certify(authority, keys->key, ROLE_AUTHORITY, AUTHORITY_NAME, nullptr);
    if (!renewed)
        return openssl_failure(err, "cannot make a certificate");
    bool ours = X509_NAME_cmp(X509_get_subject_name(renewed),
                              X509_get_subject_name(keys->certificate)) == 0;
    X509_free(keys->certificate);
    keys->certificate = renewed;
    if (!ours)
        return err_add(err, "lem has not founded the authority in %s, so it cannot renew it",
                       folder);
    authority->issued++;
    return write_pem(folder, ROLE_AUTHORITY, nullptr, keys, false, err) &&
           authority_renew_list(authority, err);
}

void authority_close(authority_t *authority)
{
    certified_key_free(&authority->keys);
    X509_CRL_free(authority->revoked);
    if (authority->book)
        fclose(authority->book); /* each line was flushed */
}

bool authority_issue_all(authority_t *authority, const scenario_t *scenario, err_t *err)
{
    bool ok = issue_or_keep(authority, ROLE_DAEMON, CREDENTIALS_DAEMON_NAME, false, err) &&
              issue_or_keep(authority, ROLE_OPERATOR, "operator", false, err);
    for (size_t i = 0; ok && i < scenario->participants.n; i++) {
        ok = issue_or_keep(authority, ROLE_PARTICIPANT, scenario->participants.at[i].name, false,
                           err);
        log_progress("issuing certificates", (int64_t)i + 1, (int64_t)scenario->participants.n);
    }
    return ok && sync_book(authority, err);
}

EVP_PKEY *authority_read_request(const char *path, err_t *err)
{
    FILE *file = fopen(path, "re");
    if (!file) {
        err_add(err, "cannot read %s: %s", path, strerror(errno));
        return nullptr;
    }
    X509_REQ *request = PEM_read_X509_REQ(file, nullptr, nullptr, nullptr);
    fclose(file);
    EVP_PKEY *key = request ? X509_REQ_get_pubkey(request) : nullptr;
    const char *fault = !key ? "it is no certificate request in PEM, as 'openssl req -new' makes"
                        : X509_REQ_verify(request, key) != 1 ? "its signature does not hold"
                        : EVP_PKEY_get_security_bits(key) < LEAST_SECURITY_BITS
                            ? "its key is too weak; use P-256, or RSA with 2048 bits"
                            : nullptr;
    X509_REQ_free(request);
    if (!fault)
        return key;
    err_at(err, (place_t){path, 0}, "%s", fault);
    EVP_PKEY_free(key);
    return nullptr;
}

/* The authority's book of what it has issued, and its list of what it has revoked. */

#include <errno.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <sys/file.h>
#include <time.h>

#include "common/base/files.h"
#include "common/base/text.h"
#include "common/tls/trust.h"
#include "server/authority/authority.h"

/* A line for each certificate: SERIAL ROLE NAME. It is locked while it is open, so that two
 * revocations at once do not lose one. */
static bool open_book(authority_t *authority, err_t *err)
{
    if (authority->book)
        return true;
    char *path = text_format("%s/issued.txt", authority->folder);
    authority->book = fopen(path, "a+e");
    bool ok = (authority->book && flock(fileno(authority->book), LOCK_EX) == 0) ||
              err_add(err, "cannot write %s: %s", path, strerror(errno));
    free(path);
    return ok;
}

bool authority_note(authority_t *authority, const X509 *certificate, role_t role, const char *name,
                    err_t *err)
{
    if (!open_book(authority, err))
        return false;
    BIGNUM *number = mem_check(ASN1_INTEGER_to_BN(X509_get0_serialNumber(certificate), nullptr));
    char *serial = mem_check(BN_bn2hex(number));
    bool ok = fprintf(authority->book, "%s %s %s\n", serial, role_names[role], name) > 0 &&
              fflush(authority->book) == 0;
    if (!ok)
        err_add(err, "cannot write %s/issued.txt: %s", authority->folder, strerror(errno));
    OPENSSL_free(serial);
    BN_free(number);
    return ok;
}

static bool is_listed(X509_CRL *list, const ASN1_INTEGER *serial)
{
    X509_REVOKED *entry = nullptr;
    return list && X509_CRL_get0_by_serial(list, &entry, serial);
}

bool authority_has_revoked(const authority_t *authority, const X509 *certificate)
{
    return is_listed(authority->revoked, X509_get0_serialNumber(certificate));
}

static void add_entry(X509_CRL *list, const X509_REVOKED *entry)
{
    if (!X509_CRL_add0_revoked(list, mem_check(X509_REVOKED_dup(entry))))
        mem_exhausted();
}

/* False if it was there already. */
static bool add_serial(X509_CRL *list, ASN1_INTEGER *serial)
{
    if (is_listed(list, serial))
        return false;
    X509_REVOKED *entry = mem_check(X509_REVOKED_new());
    ASN1_TIME *now = mem_check(X509_gmtime_adj(nullptr, 0));
    if (!X509_REVOKED_set_serialNumber(entry, serial) ||
        !X509_REVOKED_set_revocationDate(entry, now))
        mem_exhausted();
    add_entry(list, entry);
    ASN1_TIME_free(now);
    X509_REVOKED_free(entry);
    return true;
}

static void take_serial(X509_CRL *list, ASN1_INTEGER *serial, int role, int wanted_role,
                        revocation_t *result)
{
    result->roles |= 1U << role;
    result->found += role == wanted_role;
    result->revoked += role == wanted_role && add_serial(list, serial);
}

static bool search_book(authority_t *authority, X509_CRL *list, int wanted_role, const char *name,
                        revocation_t *result, err_t *err)
{
    char *line = nullptr;
    size_t capacity = 0;
    bool ok = fseek(authority->book, 0, SEEK_SET) == 0;
    while (ok && getline(&line, &capacity, authority->book) > 0) {
        char *rest = line;
        const char *serial_text = strsep(&rest, " ");
        const char *role_text = strsep(&rest, " ");
        const char *identity = strsep(&rest, "\n");
        int role = identity && text_equal(identity, name) ? text_find(role_text, role_names) : -1;
        BIGNUM *number = nullptr;
        if (role < 0 || !BN_hex2bn(&number, serial_text))
            continue;
        ASN1_INTEGER *serial = mem_check(BN_to_ASN1_INTEGER(number, nullptr));
        take_serial(list, serial, role, wanted_role, result);
        ASN1_INTEGER_free(serial);
        BN_free(number);
    }
    free(line);
    return (ok && !ferror(authority->book)) ||
           err_add(err, "cannot read %s/issued.txt: %s", authority->folder, strerror(errno));
}

/* For a certificate that the book has lost. */
static void search_folder(const authority_t *authority, X509_CRL *list, int wanted_role,
                          const char *name, revocation_t *result)
{
    for (int role = 0; role < ROLE_DAEMON; role++) {
        err_t absent = {};
        X509 *certificate = certificate_load(authority->folder, (role_t)role, name, &absent);
        if (certificate &&
            (!(result->roles & 1U << role) || !is_listed(list, X509_get_serialNumber(certificate))))
            take_serial(list, X509_get_serialNumber(certificate), role, wanted_role, result);
        X509_free(certificate);
        err_clear(&absent);
    }
}

/* RFC 5280 demands both. `old` is the list that it replaces, which may be nullptr or have no
 * number.
 */
static bool add_number_and_key(X509_CRL *list, const X509_CRL *old, X509 *issuer)
{
    ASN1_INTEGER *number =
        old ? X509_CRL_get_ext_d2i(old, NID_crl_number, nullptr, nullptr) : nullptr;
    uint64_t last = 0;
    bool ok = !number || ASN1_INTEGER_get_uint64(&last, number);
    number = number ? number : mem_check(ASN1_INTEGER_new());
    X509V3_CTX context;
    X509V3_set_ctx(&context, issuer, nullptr, nullptr, list, 0);
    X509_EXTENSION *key =
        X509V3_EXT_nconf_nid(nullptr, &context, NID_authority_key_identifier, "keyid,issuer");
    ok = ok && key && X509_CRL_add_ext(list, key, -1) &&
         ASN1_INTEGER_set_uint64(number, last + 1) &&
         X509_CRL_add1_ext_i2d(list, NID_crl_number, number, 0, X509V3_ADD_DEFAULT) == 1;
    X509_EXTENSION_free(key);
    ASN1_INTEGER_free(number);
    return ok;
}

static bool write_list(const authority_t *authority, X509_CRL *list, const X509_CRL *old,
                       err_t *err)
{
    X509 *issuer = authority->keys.certificate;
    ASN1_TIME *now = mem_check(X509_gmtime_adj(nullptr, 0));
    char *path = credentials_revoked_path(authority->folder);
    output_t output = {};
    bool ok = output_open(&output, path, 0666, err);
    if (ok && !(X509_CRL_set_version(list, X509_CRL_VERSION_2) &&
                X509_CRL_set_issuer_name(list, X509_get_subject_name(issuer)) &&
                X509_CRL_set1_lastUpdate(list, now) &&
                X509_CRL_set1_nextUpdate(list, X509_get0_notAfter(issuer)) && X509_CRL_sort(list) &&
                add_number_and_key(list, old, issuer) &&
                X509_CRL_sign(list, authority->keys.key, EVP_sha256()) &&
                PEM_write_X509_CRL(output.stream, list)))
        ok = openssl_failure(err, path);
    ok = ok && output_commit(&output, err);
    output_discard(&output);
    free(path);
    ASN1_TIME_free(now);
    return ok;
}

/* Locks the book, and reads the folder's list into `*old`. Returns a new one with the same entries,
 * or nullptr. */
static X509_CRL *begin_list(authority_t *authority, X509_CRL **old, err_t *err)
{
    if (!open_book(authority, err) ||
        !trust_read_list(authority->folder, authority->keys.certificate, old, err))
        return nullptr;
    X509_CRL *list = mem_check(X509_CRL_new());
    for (int i = 0; *old && i < sk_X509_REVOKED_num(X509_CRL_get_REVOKED(*old)); i++)
        add_entry(list, sk_X509_REVOKED_value(X509_CRL_get_REVOKED(*old), i));
    return list;
}

bool authority_renew_list(authority_t *authority, err_t *err)
{
    X509_CRL *old = nullptr;
    X509_CRL *list = begin_list(authority, &old, err);
    bool ok = list && (!old || write_list(authority, list, old, err));
    X509_CRL_free(list);
    X509_CRL_free(old);
    return ok;
}

bool authority_revoke(authority_t *authority, int role, const char *name, revocation_t *result,
                      err_t *err)
{
    *result = (revocation_t){};
    X509_CRL *old = nullptr;
    X509_CRL *list = begin_list(authority, &old, err);
    if (!list)
        return false;
    bool ok = search_book(authority, list, role, name, result, err);
    search_folder(authority, list, role, name, result);
    ok = ok && (result->revoked == 0 || write_list(authority, list, old, err));
    X509_CRL_free(list);
    X509_CRL_free(old);
    return ok;
}

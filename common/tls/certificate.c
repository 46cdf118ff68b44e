#include "common/tls/certificate.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <time.h>

#include "common/base/text.h"

const char *openssl_reason(unsigned long code)
{
    const char *reason =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    return reason ? reason : "unknown reason";
}

bool openssl_failure(err_t *err, const char *what)
{
    err_add(err, "%s: %s", what, openssl_reason(ERR_get_error()));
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

X509 *certificate_read(const char *path, err_t *err)
{
    FILE *file = open_pem(path, err);
    X509 *certificate = file ? PEM_read_X509(file, nullptr, nullptr, nullptr) : nullptr;
    if (file && !certificate)
        openssl_failure(err, path);
    if (file)
        fclose(file);
    return certificate;
}

X509 *certificate_load(const char *folder, role_t role, const char *name, err_t *err)
{
    char *path = credentials_path(folder, role, name, "crt");
    X509 *certificate = certificate_read(path, err);
    free(path);
    return certificate;
}

bool certified_key_load(const char *folder, role_t role, const char *name, certified_key_t *keys,
                        err_t *err)
{
    *keys = (certified_key_t){certificate_load(folder, role, name, err), nullptr};
    if (!keys->certificate)
        return false;
    char *path = credentials_path(folder, role, name, "key");
    FILE *file = open_pem(path, err);
    static char no_password[] = ""; /* or OpenSSL would prompt for one */
    keys->key = file ? PEM_read_PrivateKey(file, nullptr, nullptr, no_password) : nullptr;
    bool ok = keys->key && X509_check_private_key(keys->certificate, keys->key);
    if (file && !ok)
        openssl_failure(err, path);
    if (file)
        fclose(file);
    if (!ok)
        certified_key_free(keys);
    free(path);
    return ok;
}

void certified_key_free(certified_key_t *keys)
{
    X509_free(keys->certificate);
    EVP_PKEY_free(keys->key);
    *keys = (certified_key_t){};
}

int64_t certificate_expiry(const X509 *certificate)
{
    struct tm end;
    return ASN1_TIME_to_tm(X509_get0_notAfter(certificate), &end) ? timegm(&end) : 0;
}

static bool name_text(const X509_NAME *subject, int field, char *text, size_t size)
{
    int index = X509_NAME_get_index_by_NID(subject, field, -1);
    unsigned char *utf8 = nullptr;
    int length = index < 0 ? -1
                           : ASN1_STRING_to_UTF8(&utf8, X509_NAME_ENTRY_get_data(
                                                            X509_NAME_get_entry(subject, index)));
    /* The lengths differ if the name hides a NUL. */
    bool ok = length > 0 && (size_t)length < size &&
              snprintf(text, size, "%s", (const char *)utf8) == length;
    OPENSSL_free(utf8);
    return ok;
}

bool certificate_identity(const X509 *certificate, identity_t *identity)
{
    if (!certificate)
        return false;
    *identity = (identity_t){.expires = certificate_expiry(certificate)};
    const X509_NAME *subject = X509_get_subject_name(certificate);
    char unit[32];
    if (!name_text(subject, NID_commonName, identity->name, sizeof identity->name) ||
        !name_text(subject, NID_organizationalUnitName, unit, sizeof unit))
        return false;
    int role = text_find(unit, role_names);
    identity->role = (role_t)role;
    return role >= 0;
}

void certificate_scope(const X509 *certificate, arena_t *arena, texts_t *scope)
{
    GENERAL_NAMES *names = X509_get_ext_d2i(certificate, NID_subject_alt_name, nullptr, nullptr);
    for (int i = 0; i < sk_GENERAL_NAME_num(names); i++) {
        const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, i);
        char text[4 * LIMIT_NAME_CHARACTERS + 1];
        if (name->type == GEN_DIRNAME &&
            name_text(name->d.directoryName, NID_commonName, text, sizeof text))
            vec_push(scope, arena_text(arena, text));
    }
    GENERAL_NAMES_free(names);
}

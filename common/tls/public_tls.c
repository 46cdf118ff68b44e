#include "common/tls/public_tls.h"

#include <openssl/err.h>
#include <time.h>

#include "common/base/calendar.h"
#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/random.h"
#include "common/base/text.h"
#include "common/tls/certificate.h"

/* Public certificates are renewed a month before their end, or at a third of a short life. */
enum { WARNING_DAYS = 2 };

/* Of TLS 1.2, which older phones need: those with forward secrecy and authenticated encryption. */
#define CIPHERS "ECDHE+AESGCM:ECDHE+CHACHA20"

struct public_tls {
    const char *chain_path, *key_path;
    SSL_CTX *context;
    uint64_t stamp; /* of the files when they were last read */
    int64_t warned; /* when, in Unix time */
};

static bool failure(err_t *err, const char *what, const char *path)
{
    char *text = text_format("cannot use %s as %s", path, what);
    openssl_failure(err, text);
    free(text);
    return false;
}

static bool set_up(SSL_CTX *context, const public_tls_t *tls, err_t *err)
{
    static char no_password[] = ""; /* or OpenSSL would prompt for one */
    SSL_CTX_set_default_passwd_cb_userdata(context, no_password);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF); /* tickets take no memory here */
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
    if (!SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) ||
        !SSL_CTX_set_cipher_list(context, CIPHERS))
        return openssl_failure(err, "cannot set up TLS");
    if (SSL_CTX_use_certificate_chain_file(context, tls->chain_path) != 1)
        return failure(err, "a certificate in PEM", tls->chain_path);
    return (SSL_CTX_use_PrivateKey_file(context, tls->key_path, SSL_FILETYPE_PEM) == 1 &&
            SSL_CTX_check_private_key(context) == 1) ||
           failure(err, "that certificate's key, in PEM and without a password", tls->key_path);
}

static uint64_t stamp_of(const public_tls_t *tls)
{
    return hash_pair(files_stamp(tls->chain_path), files_stamp(tls->key_path));
}

/* Open connections keep the context that they began with. */
static bool read_files(public_tls_t *tls, err_t *err)
{
    tls->stamp = stamp_of(tls);
    ERR_clear_error();
    SSL_CTX *context = mem_check(SSL_CTX_new(TLS_server_method()));
    if (!set_up(context, tls, err)) {
        SSL_CTX_free(context);
        return false;
    }
    SSL_CTX_free(tls->context);
    tls->context = context;
    return true;
}

/* An expired one is no error: the market must start even if its web page cannot. */
static void warn_of_expiry(public_tls_t *tls)
{
    int64_t now = time(nullptr);
    int64_t expiry = certificate_expiry(SSL_CTX_get0_certificate(tls->context));
    if (expiry - now > (int64_t)WARNING_DAYS * DAY || now - tls->warned < DAY)
        return;
    tls->warned = now;
    log_warning("the certificate in %s %s at %s", tls->chain_path,
                expiry < now ? "has expired" : "expires",
                calendar_format(&(zone_t){}, expiry).text);
}

public_tls_t *public_tls_new(const char *chain_path, const char *key_path, err_t *err)
{
    public_tls_t *tls = mem_new(public_tls_t, 1);
    *tls = (public_tls_t){chain_path, key_path};
    if (!read_files(tls, err)) {
        free(tls);
        return nullptr;
    }
    warn_of_expiry(tls);
    return tls;
}

SSL *public_tls_accept(public_tls_t *tls)
{
    if (stamp_of(tls) != tls->stamp) {
        err_t why = {};
        if (read_files(tls, &why))
            log_info("the certificate in %s is renewed", tls->chain_path);
        else
            log_warning("%s; going on with what was read before", err_text(&why));
        err_clear(&why);
    }
    warn_of_expiry(tls);
    return mem_check(SSL_new(tls->context));
}

void public_tls_free(public_tls_t *tls)
{
    if (!tls)
        return;
    SSL_CTX_free(tls->context);
    free(tls);
}

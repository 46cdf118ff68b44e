/* A market's own certificate authority. Keys are P-256, which browsers accept too. */
#pragma once

#include <stdio.h>

#include "common/model/scenario.h"
#include "common/tls/tls.h"

typedef struct {
    const char *folder;
    certified_key_t keys;
    X509_CRL *revoked; /* or nullptr */
    FILE *book;        /* issued.txt, once something has been issued */
    size_t issued, kept;

    /* How it issues. A renewal without hosts or scope keeps those that the certificate had. */
    int days;            /* that a new certificate lasts */
    bool renew;          /* replace certificates that exist; else they are kept */
    texts_t hosts;       /* the daemon's names and addresses beside the loopback ones; not owned */
    texts_t scope;       /* a gateway's participants or a matcher's levels; not owned */
    EVP_PKEY *their_key; /* to certify instead of a new one, or nullptr; not owned */
} authority_t;

/* Loads the folder's authority, or founds one if there is none. It fails if that has expired.
 * Call authority_close in any case. */
bool authority_open(authority_t *authority, const char *folder, err_t *err);

/* The same, but an authority that exists is certified anew. Its key is never replaced, so all that
 * it has issued stays good. */
bool authority_renew(authority_t *authority, const char *folder, err_t *err);
void authority_close(authority_t *authority);

/* Writes a key, readable by its owner alone, and a certificate for it. Where the folder has a
 * certificate but not its key, a renewal certifies that key again. */
bool authority_issue(authority_t *authority, role_t role, const char *name, err_t *err);

/* For the daemon, an operator and every participant, but for those that are revoked. */
bool authority_issue_all(authority_t *authority, const scenario_t *scenario, err_t *err);

/* The public key of a certificate request whose signature holds, or nullptr. */
EVP_PKEY *authority_read_request(const char *path, err_t *err);

/* revocation.c */

/* Notes a certificate in issued.txt, so that it can be revoked after it has been replaced. */
bool authority_note(authority_t *authority, const X509 *certificate, role_t role, const char *name,
                    err_t *err);

bool authority_has_revoked(const authority_t *authority, const X509 *certificate);

/* Signs the folder's list anew, if it has one. */
bool authority_renew_list(authority_t *authority, err_t *err);

typedef struct {
    size_t found;   /* certificates */
    size_t revoked; /* of those, that were not revoked before */
    unsigned roles; /* a bit for each role in which the name has any */
} revocation_t;

/* Revokes every certificate ever issued to the name in `role`. A negative role only looks. */
bool authority_revoke(authority_t *authority, int role, const char *name, revocation_t *result,
                      err_t *err);

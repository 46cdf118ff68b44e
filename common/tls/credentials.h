/* Who is who, and where their certificates lie:
 *
 *     DIR/authority.crt, .key     DIR/daemon.crt, .key     DIR/ROLE/NAME.crt, .key
 *     DIR/revoked.crl
 *
 * A certificate holds its owner's name as the common name and the role as the organisational unit.
 * Its scope, if it has one, is the common names among its alternative
 * directory names. */
#pragma once

#include "common/base/options.h"
#include "common/model/bounds.h"

typedef enum {
    ROLE_PARTICIPANT,
    ROLE_GATEWAY,
    ROLE_OPERATOR,
    ROLE_DSO,
    ROLE_MATCHER,
    ROLE_OBSERVER,
    ROLE_DAEMON,
    ROLE_AUTHORITY,
} role_t;

#define CREDENTIALS_DAEMON_NAME "lemd"

/* Ends with nullptr. */
extern const char *const role_names[];

typedef struct {
    role_t role;
    char name[4 * LIMIT_NAME_CHARACTERS + 1];
    texts_t scope;       /* a gateway's participants, or a matcher's levels; not owned */
    int64_t expires;     /* its certificate */
    const char *address; /* from which it has connected, or nullptr; not owned */
} identity_t;

/* Whether it is enrolled for a participant or a level. A matcher without a scope has all levels. */
bool identity_covers(const identity_t *identity, const char *name);

/* The caller frees these results. */

/* --credentials, or else credentials/ beside the scenario. */
char *credentials_folder(const call_t *call, const char *scenario_path);

/* `extension` is "crt" or "key". Bytes of a name that are unsafe in a file's become %XX. The daemon
 * and the authority have no name. */
char *credentials_path(const char *folder, role_t role, const char *name, const char *extension);

char *credentials_revoked_path(const char *folder);

bool credentials_exist(const char *folder, role_t role, const char *name, const char *extension);

/* Reads --role, and leaves `*role` alone if that is absent. */
bool credentials_role_option(call_t *call, int *role);

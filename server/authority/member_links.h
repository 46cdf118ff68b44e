/* The secret links by which members see their own pages. DIR/links.txt has a line for each link
 * that works, with the SHA-256 of its secret, and one for each name whose links are revoked:
 *
 *     HASH NAME
 *     revoked NAME
 *
 * A secret is random and long, so a plain hash of it can be neither guessed nor turned back. */
#pragma once

#include <openssl/sha.h>

#include "common/base/arena.h"
#include "common/base/err.h"

/* Where a web server has a member's page. The link adds '#' and the secret, which browsers
 * send to nobody. */
#define MEMBER_PAGE "member"

typedef struct {
    char text[2 * SHA256_DIGEST_LENGTH + 1];
} link_hash_t;

typedef struct {
    const char *name;
    link_hash_t hash; /* or "revoked" */
} member_link_t;

typedef struct {
    char *path;
    VEC(member_link_t) lines;
    arena_t names;
    int lock;       /* a descriptor, or -1 */
    uint64_t stamp; /* of the file that member_links_owner has read */
} member_links_t;

/* What the file says of one name. */
typedef struct {
    size_t working;
    bool revoked;
} link_standing_t;

/* The caller frees it. */
char *member_links_path(const char *folder);

/* Reads nothing yet. */
member_links_t member_links_in(const char *folder);
void member_links_free(member_links_t *links);

/* Whose secret it is, until the next call; or nullptr. The file is read again whenever it has
 * changed. A line that cannot be read is logged and admits nobody, and so does a file that is
 * missing. */
const char *member_links_owner(member_links_t *links, const char *secret);

/* Reads the file, if there is one, and keeps others from changing it until member_links_free.
 * The functions below need this, and nothing that they do holds until member_links_write. */
bool member_links_lock(member_links_t *links, err_t *err);

link_standing_t member_links_of(const member_links_t *links, const char *name);

/* A new link to the server at `url`, which the caller frees; or nullptr. The name's older links go
 * on working. */
char *member_links_add(member_links_t *links, const char *name, const char *url, err_t *err);

/* Returns how many it has ended. */
size_t member_links_revoke(member_links_t *links, const char *name);

bool member_links_write(const member_links_t *links, err_t *err);

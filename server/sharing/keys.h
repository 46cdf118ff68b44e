/* The keys: who gets how much of what is fed in within one area. docs/sharing.md has their rules.
 */
#pragma once

#include "common/model/tariff.h"

/* A member of the area. Those of one area inside it are listed together, as a *group*. They have
 * shared among themselves already, so the keys that use shares offer them only the others' energy.
 */
typedef struct {
    uint32_t group; /* that area; NONE if this one is its home, and then it is a group by itself */
    int64_t share;
    energy_t fed;          /* before any area has shared */
    energy_t draws, feeds; /* what is left */
    energy_t bought, sold; /* in this area */

    /* For keys.c alone. */
    double offered_to, offered_by;
    energy_t takes, gives;
} pool_member_t;

typedef struct {
    pool_member_t *at;
    size_t n;
    int64_t whole; /* a share of 100%; all shares together are no more */
} pool_t;

/* Sets `bought` and `sold`, and takes them off `draws` and `feeds`. Returns the sum of either. */
energy_t keys_share(sharing_key_t key, const pool_t *pool);

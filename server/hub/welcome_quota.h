/* A Welcome can hold a seat's last 10,000 slots, and reading those holds up everyone. A peer's rate
 * ends with its connection, so the Welcomes of a name are counted here, across its connections. */
#pragma once

#include "common/base/arena.h"
#include "common/base/map.h"
#include "common/tls/credentials.h"

typedef struct {
    int64_t owed_ms; /* that a name must wait to have earned all that it was sent */
    int64_t as_of_ms;
} welcome_debt_t;

/* A zeroed one has seen nobody. */
typedef struct {
    map_t positions; /* by role and name */
    VEC(welcome_debt_t) debts;
    arena_t keys;
} welcome_quota_t;

bool welcome_quota_allows(welcome_quota_t *quota, const identity_t *identity, int64_t now_ms);

/* `bytes` are those of a Welcome, for each of its seats. */
void welcome_quota_charge(welcome_quota_t *quota, const identity_t *identity, size_t bytes,
                          int64_t now_ms);

void welcome_quota_free(welcome_quota_t *quota);

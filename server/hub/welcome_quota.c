#include "server/hub/welcome_quota.h"

#include "common/base/text.h"

/* 64 kB a second, and a megabyte at once. */
enum { BYTES_PER_MS = 64, CREDIT_MS = 16 * 1000 };

/* The clock may jump back, so only the time that has passed counts. */
static welcome_debt_t *debt_of(welcome_quota_t *quota, const identity_t *identity, int64_t now_ms)
{
    char *key = text_format("%s %s", role_names[identity->role], identity->name);
    if (map_get(&quota->positions, key) == NONE)
        map_put(&quota->positions, arena_text(&quota->keys, key), (uint32_t)quota->debts.n);
    uint32_t position = map_get(&quota->positions, key);
    free(key);
    welcome_debt_t *debt = vec_reach(&quota->debts, position);
    *debt = (welcome_debt_t){MAX(0, debt->owed_ms - MAX(0, now_ms - debt->as_of_ms)), now_ms};
    return debt;
}

bool welcome_quota_allows(welcome_quota_t *quota, const identity_t *identity, int64_t now_ms)
{
    return debt_of(quota, identity, now_ms)->owed_ms <= CREDIT_MS;
}

void welcome_quota_charge(welcome_quota_t *quota, const identity_t *identity, size_t bytes,
                          int64_t now_ms)
{
    debt_of(quota, identity, now_ms)->owed_ms += (int64_t)(bytes / BYTES_PER_MS);
}

void welcome_quota_free(welcome_quota_t *quota)
{
    map_free(&quota->positions);
    vec_free(&quota->debts);
    arena_free(&quota->keys);
}

/* What a member's page shows. Each part reads only the member's own rows, by their keys, in a
 * bounded stretch of the run. docs/members.md describes the JSON. Failures stick to the db_t. */
#pragma once

#include "common/input/time/period.h"
#include "server/member/member_status.h"
#include "server/store/db.h"

typedef struct {
    db_t *db;
    const scenario_t *scenario; /* the stored one, without its series */
    uint32_t participant;
    const member_status_t *status;
} member_t;

/* member.c */

/* The slot that the page is about: the one that is delivered, or a former member's last. */
int32_t member_present(const member_t *member);

const participant_spec_t *member_row(const member_t *member, int32_t slot);

/* When a slot's delivery starts. */
json_t *member_stamp(const member_t *member, int32_t slot);

/* Emits its rows of `ledger`, `meters` or `orders` in those slots, by slot and then by key. */
void member_rows(const member_t *member, const char *table, int32_t first, int32_t end,
                 event_fn *emit, void *context);

/* Adds its tariff's prices of a slot to an object, if they are known or have been estimated. */
void member_put_prices(const member_t *member, int32_t slot, json_t *object);

/* now.c: its orders and fills, its tariff, its battery and its car. */
json_t *member_now(const member_t *member);

/* day.c: its energy and its prices over one day. */
json_t *member_day(const member_t *member, const period_t *day);

/* months.c: what it has saved in this month and the last, and the months that have a statement. */
json_t *member_months(const member_t *member);

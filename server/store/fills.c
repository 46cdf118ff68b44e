#include "server/store/fills.h"

/* One side of a trade. */
typedef struct {
    uint32_t participant, number, ref;
    int tick;
    energy_t energy;
    price_t price;
    money_t money;
} stored_fill_t;

typedef VEC(stored_fill_t) slot_fills_t; /* by participant, and then oldest first */

struct fills {
    indices_t participants; /* a set */
    int32_t last;
    VEC(slot_fills_t) slots; /* from `last` backward; empty until it is read */
};

fills_t *fills_new(const indices_t *participants, int32_t last)
{
    fills_t *fills = mem_new(fills_t, 1);
    fills->last = last;
    vec_each (participant, participants)
        vec_push(&fills->participants, *participant);
    indices_make_set(&fills->participants);
    return fills;
}

void fills_free(fills_t *fills)
{
    vec_each (slot, &fills->slots)
        vec_free(slot);
    vec_free(&fills->slots);
    vec_free(&fills->participants);
    free(fills);
}

static int compare_fills(const void *left, const void *right)
{
    const stored_fill_t *a = left;
    const stored_fill_t *b = right;
    return a->participant != b->participant ? COMPARE(a->participant, b->participant)
                                            : COMPARE(a->number, b->number);
}

static void read_slot(const indices_t *participants, db_t *db, int32_t slot, slot_fills_t *found)
{
    enum { COMMON_COLUMNS = 3, SIDE_COLUMNS = 4 };
    sqlite3_stmt *query = db_query(
        db,
        "SELECT number, tick, energy, buyer, bid_ref, buyer_price, seller_money + fee + metering + "
        "vat, seller, offer_ref, seller_price, seller_money FROM trades WHERE slot = ?1 AND "
        "(buyer BETWEEN ?2 AND ?3 OR seller BETWEEN ?2 AND ?3)",
        "iii", slot, (int)participants->at[0], (int)*vec_last(participants));
    while (db_next(db, query)) {
        for (int side = 0; side < 2; side++) {
            int first = COMMON_COLUMNS + side * SIDE_COLUMNS;
            uint32_t participant = (uint32_t)sqlite3_column_int(query, first);
            if (indices_find(participants, participant) != NONE)
                vec_push(found, (stored_fill_t){
                                    .participant = participant,
                                    .number = (uint32_t)sqlite3_column_int64(query, 0),
                                    .tick = sqlite3_column_int(query, 1),
                                    .energy = sqlite3_column_int64(query, 2),
                                    .ref = (uint32_t)sqlite3_column_int64(query, first + 1),
                                    .price = sqlite3_column_int64(query, first + 2),
                                    .money = sqlite3_column_int64(query, first + 3),
                                });
        }
    }
    sqlite3_finalize(query);
    vec_sort(found, compare_fills);
}

void fills_emit(fills_t *fills, db_t *db, uint32_t participant, int32_t slot,
                const order_state_t *orders, size_t count, event_fn *emit, void *context)
{
    bool any = false;
    for (size_t i = 0; i < count; i++)
        any |= orders[i].filled > 0;
    if (!any || slot > fills->last)
        return;
    slot_fills_t *found = vec_reach(&fills->slots, (size_t)(fills->last - slot));
    if (found->n == 0)
        read_slot(&fills->participants, db, slot, found);

    energy_t *filled = mem_new(energy_t, count);
    for (size_t next = vec_lower_bound(found, participant, participant);
         next < found->n && found->at[next].participant == participant; next++) {
        const stored_fill_t *stored = &found->at[next];
        for (size_t i = 0; i < count; i++) {
            if (orders[i].ref != stored->ref)
                continue;
            filled[i] += stored->energy;
            fill_t fill = {stored->ref, orders[i].side, orders[i].kind, stored->energy,
                           filled[i],   stored->price,  stored->money};
            emit(context, &(event_t){EVENT_FILL, participant, slot, stored->tick, .fill = &fill});
        }
    }
    free(filled);
}

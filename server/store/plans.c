#include "server/store/plans.h"

/* Three are needed when readings come in time. A real meter's may be late. */
enum { PLANS_KEPT = 8 };

void plans_keep(writer_t *writer, const command_t *command, const outlook_t *outlook)
{
    if (command->announcement->flexible == 0)
        return;
    arena_t arena = {};
    Lem__SeatPlan plan = LEM__SEAT_PLAN__INIT;
    wire_set(&plan, slot, command->slot);
    plan.announcement = wire_from_announcement(&arena, command->announcement);
    plan.local_outlook = outlook ? wire_from_outlook(&arena, outlook) : nullptr;
    uint8_t *bytes = arena_take(&arena, lem__seat_plan__get_packed_size(&plan));
    size_t size = lem__seat_plan__pack(&plan, bytes);
    writer_do(writer,
              "INSERT OR REPLACE INTO last_plans (participant, place, slot, plan) "
              "VALUES (?, ?, ?, ?)",
              "iiib", (int)command->participant, command->slot % PLANS_KEPT, command->slot, bytes,
              size);
    arena_free(&arena);
}

void plans_restore(db_t *db, uint32_t participant, int32_t first, arena_t *arena, Lem__Seat *seat)
{
    sqlite3_stmt *query = db_query(
        db, "SELECT plan FROM last_plans WHERE participant = ? AND slot >= ? ORDER BY slot LIMIT ?",
        "iii", (int)participant, first, PLANS_KEPT);
    seat->plans = arena_new(arena, Lem__SeatPlan *, PLANS_KEPT);
    while (db_next(db, query)) {
        const uint8_t *bytes = sqlite3_column_blob(query, 0);
        Lem__SeatPlan *plan = wire_unpack(arena, &lem__seat_plan__descriptor, bytes,
                                          (size_t)sqlite3_column_bytes(query, 0));
        if (plan)
            seat->plans[seat->n_plans++] = plan;
        else
            err_add(&db->failure, "%s: a row of 'last_plans' is damaged", db->name);
    }
    sqlite3_finalize(query);
}

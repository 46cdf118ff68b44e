#include "server/store/changes.h"

#include "common/base/text.h"
#include "common/input/scenario/changes.h"

/* The version of the database that first had these tables. */
enum { FIRST_VERSION = 3 };

static const char *or_empty(const char *text)
{
    return text ? text : "";
}

void stored_changes_write(writer_t *writer, const scenario_t *scenario, uint32_t change)
{
    const change_t *made = &scenario->changes.at[change];
    arena_t arena = {};
    for (size_t i = made->first_edit; i < made->end_edit; i++) {
        const edit_t *edit = &scenario->edits.at[i];
        writer_do(writer,
                  "INSERT INTO changes (change, edit, slot, scheduled, section, name, key, old, "
                  "value) VALUES (?, ?, ?, ?, nullif(?, ''), nullif(?, ''), ?, nullif(?, ''), "
                  "nullif(?, ''))",
                  "iiiittttt", (int)change, (int)(i - made->first_edit), made->slot,
                  made->scheduled, or_empty(edit->section), or_empty(edit->name), edit->key,
                  or_empty(node_to_text(&arena, edit->old)),
                  or_empty(node_to_text(&arena, edit->value)));
    }
    arena_free(&arena);
}

static const char *text_or_null(sqlite3_stmt *row, int column, arena_t *arena)
{
    return *db_text(row, column) ? arena_text(arena, db_text(row, column)) : nullptr;
}

static bool read_edit(db_t *db, sqlite3_stmt *row, edits_t *edits, arena_t *arena, err_t *err)
{
    edit_t edit = {text_or_null(row, 2, arena), text_or_null(row, 3, arena),
                   arena_text(arena, db_text(row, 4)), .place = {db->name, 0}};
    bool ok = edit_parse_value(text_or_null(row, 5, arena), edit.place, &edit.old, arena, err) &&
              edit_parse_value(text_or_null(row, 6, arena), edit.place, &edit.value, arena, err);
    vec_push(edits, edit);
    return ok;
}

static bool read_changes(db_t *db, const texts_t *sets, scenario_t *scenario, err_t *err)
{
    sqlite3_stmt *row = db_query(db,
                                 "SELECT slot, change IS NOT lead(change) OVER (ORDER BY change, "
                                 "edit), section, name, key, old, value FROM changes "
                                 "WHERE NOT scheduled ORDER BY change, edit",
                                 "");
    edits_t edits = {};
    arena_t arena = {};
    bool ok = true;
    while (ok && db_next(db, row)) {
        ok = read_edit(db, row, &edits, &arena, err) &&
             edit_override(vec_last(&edits), scenario->document, sets, &arena, err);
        if (!ok || !sqlite3_column_int(row, 1))
            continue;
        int32_t slot = (int32_t)CLAMP(sqlite3_column_int64(row, 0), 0, LIMIT_SLOTS);
        ok = changes_add(scenario, slot, false, &edits, err);
        edits.n = 0;
        arena_reset(&arena);
    }
    sqlite3_finalize(row);
    vec_free(&edits);
    arena_free(&arena);
    return ok;
}

static bool sets_duration(const texts_t *sets)
{
    for (size_t i = 0; sets && i < sets->n; i++)
        if (text_after(sets->at[i], "time.duration=") || text_after(sets->at[i], "time="))
            return true;
    return false;
}

static bool read_end(db_t *db, bool has_changes, scenario_t *scenario, err_t *err)
{
    timing_t *time = &scenario->time;
    vec_each (edit, &scenario->edits)
        if (edit_is_in(edit, "time") && !changes_read_duration(edit, time, err))
            return false;
    int64_t first =
        has_changes ? db_number(db, "SELECT slots_before FROM endings ORDER BY id LIMIT 1") : 0;
    time->first_slots = (int32_t)CLAMP(first, 0, LIMIT_SLOTS);
    int64_t slots = db_number(db, "SELECT slots FROM run");
    if (first || time->open_ended)
        time->slots = (int32_t)CLAMP(slots, 1, LIMIT_SLOTS);
    return true;
}

static bool has_tables(db_t *db)
{
    return db_number(db, "PRAGMA user_version") >= FIRST_VERSION;
}

bool stored_changes_read(db_t *db, const texts_t *sets, scenario_t *scenario, err_t *err)
{
    bool has_changes = has_tables(db);
    return (!has_changes || read_changes(db, sets, scenario, err)) &&
           ((sets_duration(sets) && !scenario->time.open_ended) ||
            read_end(db, has_changes, scenario, err));
}

int64_t stored_changes_count(db_t *db)
{
    return db_number(db, "SELECT (SELECT count(*) FROM changes) + (SELECT count(*) FROM endings)");
}

#include "cli/print/changes.h"

#include <stdio.h>

#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/scenario/edits.h"

/* On a terminal; JSON has them all. */
enum { MOST_LINES = 200 };

static void print_json(const edits_t *edits, int32_t slot, stamp_t from, bool dry_run,
                       arena_t *arena)
{
    json_t *result = mem_check(json_object());
    json_t *changes = mem_check(json_array());
    vec_each (edit, edits) {
        json_t *change = mem_check(json_object());
        json_put(change, "key", json_text(edit_path(edit, arena)));
        json_put(change, "old", edit->old ? node_to_json(edit->old) : json_null());
        json_put(change, "value", edit->value ? node_to_json(edit->value) : json_null());
        json_push(changes, change);
    }
    json_put(result, "action", json_text("apply"));
    json_put(result, "dry_run", json_boolean(dry_run));
    json_put(result, "slot", json_text(from.text));
    json_put(result, "slot_number", json_integer(slot));
    json_put(result, "changes", changes);
    json_print(result);
}

static void print_edit(const edit_t *edit, int width, arena_t *arena)
{
    const char *old = edit_show(edit->old, arena);
    const char *value = edit_show(edit->value, arena);
    char *what = edit_is_listing(edit) ? text_format("%s", edit->value ? "comes" : "goes")
                 : !edit->old          ? text_format("%s (new)", value)
                 : !edit->value        ? text_format("taken out (was %s)", old)
                                       : text_format("%s -> %s", old, value);
    char *line = text_format("  %-*s  %s", width, edit_path(edit, arena), what);
    text_disarm(line);
    puts(line);
    free(line);
    free(what);
}

static void print_text(const edits_t *edits, stamp_t from, bool dry_run, arena_t *arena)
{
    if (edits->n == 0) {
        puts("The scenario has no differences from the run, once all that was applied holds.");
        return;
    }
    size_t shown = MIN(edits->n, MOST_LINES);
    size_t width = 0;
    for (size_t i = 0; i < shown; i++)
        width = MAX(width, strlen(edit_path(&edits->at[i], arena)));
    for (size_t i = 0; i < shown; i++)
        print_edit(&edits->at[i], (int)MIN(width, 60), arena);
    if (shown < edits->n)
        printf("  and %zu more; --json lists all\n", edits->n - shown);
    if (dry_run)
        printf("\nThis would hold from the slot of %s. Nothing has been changed.\n", from.text);
    else
        printf("\nThis holds from the slot of %s.\n", from.text);
}

void changes_print(const edits_t *edits, int32_t slot, stamp_t from, bool dry_run, bool json)
{
    arena_t arena = {};
    if (json)
        print_json(edits, slot, from, dry_run, &arena);
    else
        print_text(edits, from, dry_run, &arena);
    arena_free(&arena);
}

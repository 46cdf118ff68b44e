#include "server/store/scenario_match.h"

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/scenario/changes.h"

/* Whether the key has had the file's value: before or after an applied change, or as the run began.
 * `since_start` has the file's differences from that beginning. */
static bool is_behind(const scenario_t *run, const edits_t *since_start, const edit_t *difference)
{
    vec_each (edit, &run->edits)
        if (!run->changes.at[edit->change].scheduled && edits_have_same_key(edit, difference) &&
            (edits_have_same_value(edit->old, difference->value) ||
             edits_have_same_value(edit->value, difference->value)))
            return true;
    vec_each (edit, since_start)
        if (edits_have_same_key(edit, difference))
            return false;
    return true;
}

static const participant_spec_t *listed_in(const scenario_t *scenario, const char *name)
{
    uint32_t index = map_get(&scenario->participant_names, name);
    return index == NONE ? nullptr : &scenario->participants.at[index];
}

/* The run's own row counts for one who was not in the market as it began, and a row that only waits
 * for `lem ctl join` is no difference. Nor is the row of one who has been struck out. */
static bool is_outsider(const scenario_t *run, const scenario_t *file, const edit_t *difference)
{
    if (!edit_is_in(difference, "participants"))
        return false;
    const participant_spec_t *stored = listed_in(run, difference->name);
    if (!stored)
        return !listed_in(file, difference->name)->active;
    return !stored->active && !(difference->value && text_equal(difference->key, "area"));
}

static void describe(const edit_t *difference, const char *name, err_t *err)
{
    arena_t arena = {};
    bool is_listing = edit_is_listing(difference);
    const char *given = edit_show(difference->value, &arena);
    const char *stored = edit_show(difference->old, &arena);
    err_at(err, difference->place, "%s is %s here, but %s in the run in %s",
           edit_path(difference, &arena), is_listing && difference->value ? "given" : given,
           is_listing && difference->old ? "given" : stored, name);
    arena_free(&arena);
}

static void warn_of_outsider(const scenario_t *run, const edit_t *difference, const char *name)
{
    const participant_spec_t *stored = listed_in(run, difference->name);
    if (!stored || edit_is_listing(difference))
        return;
    if (text_equal(difference->key, "active")) {
        log_warning(
            "%s was not active as the run began, so only 'lem ctl join' or 'apply' lets it in",
            difference->name);
        return;
    }
    err_t warning = {};
    describe(difference, name, &warning);
    log_warning("%s, which keeps its own row", err_text(&warning));
    err_clear(&warning);
}

static bool has_moved(const scenario_t *file, const edit_t *difference)
{
    if (!edit_only_moves_file(difference))
        return false;
    char *path = files_beside(file->path, node_text_at(difference->old, "file"));
    bool is_gone = !files_exist(path);
    free(path);
    return is_gone;
}

bool scenario_match_run(scenario_t *run, const scenario_t *file, const char *name, bool any_series,
                        err_t *err)
{
    arena_t arena = {};
    edits_t differences = {};
    size_t problems = err->count;
    node_t *latest = node_copy(&arena, run->document, &(size_t){});
    size_t first = changes_first_applied_edit(run);
    edits_make(first < run->edits.n ? run->edits.at + first : nullptr, run->edits.n - first, latest,
               &arena);
    edits_find(latest, file->document, &differences);
    edits_t since_start = {};
    if (differences.n)
        edits_find(run->document, file->document, &since_start);
    const char *absent = ""; /* the last participant that only one of the two lists */
    vec_each (difference, &differences) {
        if (difference->name && text_equal(difference->name, absent) &&
            edit_is_in(difference, "participants"))
            continue;
        if (edit_is_listing(difference))
            absent = difference->name;
        if (is_behind(run, &since_start, difference))
            continue;
        if (edit_is_in(difference, "series") &&
            (any_series || !difference->old || !difference->value || has_moved(file, difference)))
            changes_set_series(run, difference, err);
        else if (is_outsider(run, file, difference))
            warn_of_outsider(run, difference, name);
        else
            describe(difference, name, err);
    }
    vec_free(&since_start);
    vec_free(&differences);
    arena_free(&arena);
    return err->count == problems;
}

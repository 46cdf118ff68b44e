/* How a scenario changes in the course of a run. A change gives it later terms, later rows and new
 * participants, and never touches a slot before its own.
 *
 * In each slot, a key has the value of the latest change that is due. But where an operator has
 * applied two changes of one key, the one that was given later holds from its slot on. */
#pragma once

#include "common/input/scenario/edits.h"

/* Sets the end of a run from an edit of time.duration, which changes_add only keeps. */
bool changes_read_duration(const edit_t *edit, timing_t *time, err_t *err);

/* Fails, naming the key, if a market that runs cannot take the edit. */
bool changes_allow(const scenario_t *scenario, const edit_t *edit, err_t *err);

/* Adds a change with copies of the edits, which costs as much as they touch. The participants may
 * move in memory. The series that it names are not loaded. A failure leaves the scenario as it was.
 */
bool changes_add(scenario_t *scenario, int32_t slot, bool scheduled, const edits_t *edits,
                 err_t *err);

/* Takes the last change back. */
void changes_drop(scenario_t *scenario);

/* A copy of a participant's row with all applied changes made, or nullptr if there is no such
 * participant. It is marked as edits_make does. `*defaults` becomes the scenario's, likewise. */
node_t *changes_latest_row(const scenario_t *scenario, const char *name, const node_t **defaults,
                           arena_t *arena);

/* A copy of a participant's row, with `defaults` for the keys that it leaves out. */
node_t *changes_whole_row(const node_t *row, const node_t *defaults, arena_t *arena);

/* For an agent: one of its own rows with `keys` in place of its own, where an empty one takes the
 * key away. The new row has no values yet. nullptr on failure. */
participant_spec_t *changes_overlay_row(const scenario_t *scenario, const participant_spec_t *own,
                                        const node_t *keys, arena_t *arena, err_t *err);

/* Makes an edit of `series`, without a change. */
bool changes_set_series(scenario_t *scenario, const edit_t *edit, err_t *err);

/* The slot of the last change that has replaced the series of a SERIES:COLUMN, or -1. */
int32_t changes_series_replaced_in(const scenario_t *scenario, const char *source);

/* Whether an applied edit will never hold, because one that was given later comes first. */
bool changes_overrule(const scenario_t *scenario, const edit_t *edit);

/* The edits before this one are of scheduled changes. */
static inline size_t changes_first_applied_edit(const scenario_t *scenario)
{
    size_t scheduled = scenario->scheduled_changes;
    return scheduled ? scenario->changes.at[scheduled - 1].end_edit : 0;
}

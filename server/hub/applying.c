#include "server/hub/applying.h"

#include "common/base/text.h"
#include "common/input/document/document.h"
#include "common/input/scenario/changes.h"
#include "common/input/series/spec.h"
#include "common/remote/wire_edit.h"

static stamp_t stamp_of(const timing_t *time, int32_t slot)
{
    return calendar_format(&time->zone, timing_slot_start(time, slot));
}

/* Works out the run's timing after the change. A run that ends with its series keeps its end until
 * the feed moves it. */
static bool check_times(const change_targets_t *targets, const edits_t *edits, int32_t slot,
                        timing_t *time, err_t *why)
{
    moment_t now = exchange_now(targets->exchange);
    *time = targets->scenario->time;
    if (now.phase == PHASE_OVER)
        return err_add(why, "the run is over");
    if (slot <= now.slot)
        return err_add(why, "the slot of %s has been opened; a change can hold from %s on",
                       stamp_of(time, MAX(0, slot)).text, stamp_of(time, now.slot + 1).text);
    bool moves_end = false;
    vec_each (edit, edits) {
        if (edit_is_in(edit, "series") && edit->old && edit->value && slot > now.slot + 1)
            return err_add(why,
                           "series.%s would change at once; for a later time, give the new file "
                           "a name of its own under 'series'",
                           edit->key);
        if (!edit_is_in(edit, "time") || !changes_allow(targets->scenario, edit, why))
            continue;
        moves_end = true;
        if (!changes_read_duration(edit, time, why) ||
            !exchange_may_end(targets->exchange, (ending_t){time->slots, true}, why))
            return false;
    }
    bool may_grow = time->open_ended && !exchange_is_ended(targets->exchange);
    if (may_grow && !time->endless)
        time->slots = targets->scenario->time.slots;
    return why->count == 0 &&
           (slot < time->slots || (slot < LIMIT_SLOTS && (may_grow || moves_end)) ||
            err_add(why, "the run ends at %s, before the change would hold",
                    stamp_of(time, time->slots).text));
}

/* A daemon that was resumed with a file in a new place has it already. */
static bool has_moved_already(const scenario_t *scenario, const edit_t *edit)
{
    vec_each (series, &scenario->series)
        if (text_equal((*series)->name, edit->key))
            return edit_only_moves_file(edit) && (*series)->replaced &&
                   text_equal((*series)->replaced->file, (*series)->file);
    return false;
}

static const char *reader_of(const scenario_t *scenario, const edit_t *edit, int32_t slot)
{
    if (scenario->weather && edit_replaces_series(edit, scenario->weather->temperature.source.text))
        return "each participant";
    vec_each (spec, &scenario->participants) {
        participant_each_row (row, participant_row(spec, slot)) {
            const profile_t *profiles[] = PARTICIPANT_PROFILES(row);
            for (size_t i = 0; !row->unlisted && i < COUNT(profiles); i++)
                if (edit_replaces_series(edit, profiles[i]->source.text))
                    return row->name;
        }
    }
    return nullptr;
}

/* Agents keep the values that they have, and live their past slots again with them. */
static bool check_series(const scenario_t *scenario, const edits_t *edits, int32_t slot, err_t *why)
{
    vec_each (edit, edits) {
        const char *reader = edit_is_in(edit, "series") && !has_moved_already(scenario, edit)
                                 ? reader_of(scenario, edit, slot)
                                 : nullptr;
        if (reader)
            return err_add(why,
                           "series.%s cannot change while the agent of %s follows it; give the new "
                           "file a name of its own under 'series', and put that into the rows",
                           edit->key, reader);
    }
    return true;
}

static void accept_change(const change_targets_t *targets, const timing_t *time)
{
    scenario_t *scenario = targets->scenario;
    command_t command = {COMMAND_CHANGE, NONE,
                         .change =
                             (uint32_t)(scenario->changes.n - scenario->scheduled_changes - 1)};
    seats_add_newcomers(targets->seats);
    err_t impossible = {};
    ASSERT(store_submit(targets->store, targets->exchange, &command, &impossible) ==
           VERDICT_ACCEPTED);
    scenario->time.open_ended = time->open_ended;
    scenario->time.endless = time->endless;
    bool moves_end = time->slots != scenario->time.slots;
    price_feed_settle(targets->feed, true);
    if (moves_end)
        ASSERT(price_feed_move_end(targets->feed, (ending_t){time->slots, true}, &impossible));
    updates_tell_of_change(targets->updates, vec_last(&scenario->changes));
}

static bool apply(const change_targets_t *targets, const edits_t *edits, int32_t slot, bool dry_run,
                  texts_t *unaware, err_t *why)
{
    scenario_t *scenario = targets->scenario;
    timing_t time;
    if (!check_times(targets, edits, slot, &time, why))
        return false;
    if (edits->n == 0)
        return true;
    bool is_added = changes_add(scenario, slot, false, edits, why);
    bool ok = is_added && check_series(scenario, edits, slot, why) &&
              exchange_check_change(scenario, why) && price_feed_try(targets->feed, why);
    if (ok && unaware)
        updates_find_unaware(targets->updates, vec_last(&scenario->changes),
                             time.slots > scenario->time.slots, unaware);
    if (ok && !dry_run) {
        accept_change(targets, &time);
        return true;
    }
    if (is_added)
        changes_drop(scenario);
    price_feed_settle(targets->feed, false);
    return ok;
}

bool applying_change(const change_targets_t *targets, const Lem__Change *change, int32_t *slot,
                     texts_t *unaware, err_t *why)
{
    const scenario_t *scenario = targets->scenario;
    *slot = change->has_from_slot ? change->from_slot : exchange_now(targets->exchange).slot + 1;
    if (change->has_after &&
        change->after != scenario->edits.n - changes_first_applied_edit(scenario))
        return err_add(why, "another change has come in between; look at the differences again");
    arena_t arena = {};
    edits_t edits = {};
    bool ok = wire_to_edits(&arena, change->edits, change->n_edits, &edits, why) &&
              apply(targets, &edits, *slot, change->dry_run, unaware, why);
    vec_free(&edits);
    arena_free(&arena);
    return ok;
}

static bool is_in_next_slot(const change_targets_t *targets, const char *name)
{
    uint32_t participant = map_get(&targets->scenario->participant_names, name);
    return participant != NONE &&
           membership_has(exchange_membership(targets->exchange, participant),
                          exchange_now(targets->exchange).slot + 1);
}

bool applying_row(const change_targets_t *targets, const Lem__Join *join, bool *has_joined,
                  err_t *why)
{
    *has_joined = false;
    if (is_in_next_slot(targets, join->name))
        return true; /* the exchange will say so */
    arena_t arena = {};
    edits_t edits = {};
    node_t *row =
        document_parse(&arena, join->keys, strlen(join->keys), (place_t){"the newcomer", 0}, why);
    bool ok =
        row && (row->kind == NODE_MAP ||
                err_add(why, "a newcomer needs a map of keys, such as {area: Zone-1, pv: 4}"));
    if (ok) {
        const node_t *defaults = nullptr;
        const node_t *listed = changes_latest_row(targets->scenario, join->name, &defaults, &arena);
        node_set_text(&arena, row, "name", join->name);
        if (listed)
            node_put(&arena, row, "active", node_find(listed, "active"));
        edits_find_in_row(listed, row, defaults, &edits);
        ok = exchange_may_join(targets->exchange, join->name, why) &&
             (edits.n == 0 || apply(targets, &edits, exchange_now(targets->exchange).slot + 1,
                                    false, nullptr, why));
        *has_joined = ok && is_in_next_slot(targets, join->name);
    }
    vec_free(&edits);
    arena_free(&arena);
    return ok;
}

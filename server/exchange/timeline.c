/* The scenario's changes and its events, as they fall due. The exchange never looks at terms or
 * rows before their slot opens, so it acts alike whether the scenario has had a change from the
 * start, as in an audit, or has just been given it. */

#include "common/base/random.h"
#include "common/base/text.h"
#include "server/exchange/state.h"

static void follow_terms(exchange_t *exchange, int32_t slot)
{
    int32_t slots = exchange->in_force.time.slots;
    exchange->in_force = scenario_at(exchange->scenario, slot);
    exchange->in_force.time.slots = slots;
}

void exchange_follow_scenario(exchange_t *exchange)
{
    const scenario_t *scenario = exchange->scenario;
    bool has_moved = exchange->in_force.participants.at != scenario->participants.at;
    follow_terms(exchange, exchange->in_force.seen_in);
    for (size_t i = 0; has_moved && i < exchange->participants.n; i++)
        exchange->participants.at[i].spec =
            participant_row(&scenario->participants.at[i], exchange->in_force.seen_in);
}

static void add_participants(exchange_t *exchange)
{
    const scenario_t *scenario = exchange->scenario;
    for (size_t i = exchange->participants.n; i < scenario->participants.n; i++) {
        const participant_spec_t *spec = &scenario->participants.at[i];
        uint32_t home = areas_find(&exchange->areas, spec->area);
        vec_push(&exchange->participants,
                 (participant_info_t){.spec = spec,
                                      .name = arena_text(&exchange->names, spec->name),
                                      .home = home == NONE ? ROOT_AREA : home,
                                      .name_hash = hash_text(spec->name)});
        vec_push(&exchange->activities,
                 (participant_activity_t){
                     .last_order = NONE,
                     .membership = {spec->active ? 0 : MEMBERSHIP_OPEN, MEMBERSHIP_OPEN},
                     .is_listed = !spec->unlisted,
                     .is_active = spec->active});
    }
}

static void expect_change(exchange_t *exchange)
{
    uint32_t number = (uint32_t)exchange->changes++;
    int32_t slot = exchange->scenario->changes.at[number].slot;
    vec_insert(&exchange->due_changes, vec_lower_bound(&exchange->due_changes, slot, slot + 1),
               (due_change_t){slot, number});
}

void timeline_init(exchange_t *exchange)
{
    add_participants(exchange);
    while (exchange->changes < exchange->scenario->scheduled_changes)
        expect_change(exchange);
}

static void add_areas(exchange_t *exchange, const change_t *change)
{
    areas_t *areas = &exchange->areas;
    uint32_t known = (uint32_t)areas->n;
    vec_each (path, &change->areas)
        areas_add(areas, *path);
    grid_add_areas(exchange->grid);
    markets_add(exchange);
    for (; known < areas->n; known++) {
        new_area_t area = {known, areas->at[known].parent, areas->at[known].level,
                           areas->at[known].path};
        exchange_emit(exchange, (event_t){EVENT_AREA, NONE, .area = &area});
    }
}

static void take_row(exchange_t *exchange, uint32_t participant, const participant_spec_t *row)
{
    participant_info_t *info = &exchange->participants.at[participant];
    if (!text_equal(info->spec->prefers, row->prefers)) {
        free(info->new_prefers);
        info->new_prefers = nullptr;
    }
    info->spec = row;
    info->home = areas_find(&exchange->areas, row->area);
    ASSERT(info->home != NONE);
    exchange_emit(exchange, (event_t){EVENT_ROW, participant, .row = {row, info->home}});
}

bool timeline_submit(exchange_t *exchange, const command_t *command, err_t *why)
{
    const scenario_t *scenario = exchange->scenario;
    size_t number = scenario->scheduled_changes + command->change;
    if (number != exchange->changes || number >= scenario->changes.n)
        return err_add(why, "the run's next change is not number %u", command->change);
    const change_t *change = &scenario->changes.at[number];
    if (change->slot <= exchange->now.slot)
        return err_add(why, "slot %d has been opened", change->slot);
    if (exchange->now.phase == PHASE_CLOSING)
        return err_add(why, "the gate is closing"); /* its books point at the participants */

    exchange_follow_scenario(exchange);
    add_areas(exchange, change);
    add_participants(exchange);
    expect_change(exchange);
    exchange_emit(exchange, (event_t){EVENT_CHANGE, NONE, .change = (uint32_t)number});
    vec_each (touched, &change->rows) {
        if (touched->participant >= change->listed_before)
            take_row(exchange, touched->participant,
                     &scenario->participants.at[touched->participant]);
        if (touched->row && change->slot == exchange->now.slot + 1)
            membership_follow(exchange, touched->participant, touched->row, change->slot);
    }
    return true;
}

static void take_change(exchange_t *exchange, uint32_t number, int32_t slot)
{
    const change_t *change = &exchange->scenario->changes.at[number];
    if (change->scheduled)
        exchange_emit(exchange, (event_t){EVENT_CHANGE, NONE, .change = number});
    vec_each (touched, &change->rows) {
        const participant_spec_t *row =
            participant_row(&exchange->scenario->participants.at[touched->participant], slot);
        take_row(exchange, touched->participant, row);
        membership_follow(exchange, touched->participant, row, slot);
    }
}

void timeline_advance(exchange_t *exchange, int32_t first, int32_t last)
{
    while (first <= last && exchange->due_changes.n && exchange->due_changes.at[0].slot <= last) {
        due_change_t due = exchange->due_changes.at[0];
        vec_remove(&exchange->due_changes, 0, 1);
        int32_t slot = MAX(first, due.slot);
        grid_apply_events(exchange->grid, first, slot - 1);
        first = slot;
        follow_terms(exchange, slot);
        take_change(exchange, due.change, slot);
    }
    if (first <= last && exchange->scenario->later_terms.n)
        follow_terms(exchange, last);
    exchange->in_force.seen_in = MAX(exchange->in_force.seen_in, last);
    grid_apply_events(exchange->grid, first, last);
}

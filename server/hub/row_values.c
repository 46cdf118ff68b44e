#include "server/hub/row_values.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/document/fields.h"
#include "common/input/scenario/changes.h"
#include "common/input/scenario/profiles.h"

enum { SHORT_DAYS = 4, DAYS_BEHIND = 2 };

struct row_values {
    const scenario_t *scenario;
    VEC(profile_t) read;
    map_t sources;   /* positions there */
    uint64_t stamp;  /* of the files, as the first was read */
    int32_t read_in; /* the slot then */
    arena_t arena;
};

row_values_t *row_values_new(const scenario_t *scenario)
{
    row_values_t *values = mem_new(row_values_t, 1);
    values->scenario = scenario;
    return values;
}

void row_values_forget(row_values_t *values)
{
    vec_free(&values->read);
    map_free(&values->sources);
    arena_free(&values->arena);
}

void row_values_free(row_values_t *values)
{
    row_values_forget(values);
    free(values);
}

static int32_t slots_read(const timing_t *time)
{
    return MIN(timing_slots_in(time, LIMIT_REPEAT_DAYS), LIMIT_REPEAT_SLOTS);
}

/* The daemon need not have the file, and then the agent must. */
static const profile_t *values_of(row_values_t *values, word_t source, int32_t slot)
{
    if (values->read.n == 0) {
        values->stamp = profiles_stamp(values->scenario);
        values->read_in = slot;
    }
    if (map_get(&values->sources, source.text) == NONE) {
        timing_t time = values->scenario->time;
        time.slots = MIN(time.slots, MAX(0, slot) + slots_read(&time));
        time.open_ended = false;
        arena_t scratch = {};
        err_t problems = {};
        const int64_t *all =
            profiles_load_known(values->scenario, source, false, &time, &scratch, &problems);
        profile_t kept = {};
        int32_t first = slot - LIMIT_RESTORED_SLOTS - timing_slots_in(&time, DAYS_BEHIND);
        if (all)
            profiles_keep_known(&kept, all, MAX(0, first), time.slots, &values->arena);
        log_problems(LOG_AT_DEBUG, &problems);
        arena_free(&scratch);
        map_put(&values->sources, source.text, (uint32_t)values->read.n);
        vec_push(&values->read, kept);
    }
    return vec_reach(&values->read, map_get(&values->sources, source.text));
}

bool row_values_are_stale(const row_values_t *values, int32_t slot)
{
    const timing_t *time = &values->scenario->time;
    vec_each (profile, &values->read)
        if (profile->end < MIN(time->slots, slot + timing_slots_in(time, SHORT_DAYS)))
            return slot >= values->read_in + slots_read(time) / 2 ||
                   values->stamp != profiles_stamp(values->scenario);
    return false;
}

static void add_if_changed(const node_t *keys, const node_t *other, node_t *changing,
                           arena_t *arena)
{
    static const char *const of_the_exchange[] = {"name",   "active", "prefers",       "meter_id",
                                                  "tariff", "share",  "participation", nullptr};
    node_each (key, keys)
        if (text_find(key->key, of_the_exchange) < 0 &&
            !edits_have_same_value(key, node_find(other, key->key)))
            node_put(arena, changing, key->key, &(node_t){});
}

static Lem__Row *describe_row(const participant_spec_t *row, const node_t *whole,
                              const node_t *changing, arena_t *arena)
{
    node_t *keys = node_copy(arena, changing, &(size_t){});
    node_each (key, changing)
        if (node_find(whole, key->key))
            node_put(arena, keys, key->key, node_find(whole, key->key));
    Lem__Row *message = wire_new(arena, Lem__Row, lem__row);
    wire_set(message, from_slot, MAX(0, row->from));
    message->keys = node_to_text(arena, keys);
    message->has_first = message->first = row->is_first;
    return message;
}

/* Whether one of the changing keys of the row names that source. */
static bool is_named(const char *source, const node_t *whole, const node_t *changing,
                     arena_t *arena)
{
    node_each (key, changing) {
        const char *text = fields_source_text(node_find(whole, key->key), arena);
        if (text && text_equal(text, source))
            return true;
    }
    return false;
}

static void add_values(row_values_t *values, const profile_t *profile, int32_t slot,
                       Lem__Rows *rows, arena_t *arena)
{
    for (size_t i = 0; i < rows->n_values; i++)
        if (text_equal(rows->values[i]->source, profile->source.text))
            return;
    const profile_t *read = values_of(values, profile->source, slot);
    if (!read->values)
        return;
    Lem__Values *message = rows->values[rows->n_values++] =
        wire_new(arena, Lem__Values, lem__values);
    message->source = arena_text(arena, profile->source.text);
    wire_set(message, first_slot, read->first);
    message->energies = (int64_t *)read->values;
    message->n_energies = (size_t)(read->end - read->first);
}

Lem__Rows *row_values_describe(row_values_t *values, uint32_t participant, int32_t slot,
                               arena_t *arena)
{
    const participant_spec_t *spec = &values->scenario->participants.at[participant];
    if (!spec->next)
        return nullptr;
    const node_t *defaults = node_find(values->scenario->document, "defaults");
    const node_t *first = changes_whole_row(spec->row, spec->unlisted ? nullptr : defaults, arena);
    node_t *changing = node_new(arena, NODE_MAP, spec->place);
    size_t count = 1;
    participant_each_row (row, spec->next) {
        add_if_changed(row->row, first, changing, arena);
        add_if_changed(first, row->row, changing, arena);
        count++;
    }

    Lem__Rows *rows = wire_new(arena, Lem__Rows, lem__rows);
    rows->rows = arena_new(arena, Lem__Row *, count);
    rows->values = arena_new(arena, Lem__Values *, count * PARTICIPANT_PROFILE_COUNT);
    participant_each_row (row, spec) {
        const node_t *whole = row == spec ? first : row->row;
        rows->rows[rows->n_rows++] = describe_row(row, whole, changing, arena);
        const profile_t *profiles[] = PARTICIPANT_PROFILES(row);
        bool is_past = participant_row_end(row) < slot - LIMIT_RESTORED_SLOTS;
        for (size_t i = 0; !is_past && i < COUNT(profiles); i++)
            if (profiles[i]->source.text &&
                is_named(profiles[i]->source.text, whole, changing, arena))
                add_values(values, profiles[i], slot, rows, arena);
    }
    return rows;
}

#include "common/input/meter/registers.h"

#include "common/input/counter/gain.h"

/* What a line said of a charge or of the car. */
typedef struct {
    int64_t instant, value;
    uint32_t number; /* of the line */
} state_t;

typedef VEC(state_t) states_t;

/* A time of which nothing is known, whatever the counters show around it. */
typedef struct {
    int64_t from, to;
} gap_t;

/* A line's states are doubted with its counters, so some lines on either side are kept and tried.
 */
enum { STATES_TRIED = 64 };

struct registers {
    const timing_t *time;
    counter_t counters[METER_ENERGIES];
    states_t states[METER_VALUES - METER_ENERGIES];
    int64_t earliest[METER_ENERGIES]; /* the instant of any line that has ever been believed */
    VEC(gap_t) gaps;
    int64_t gap_from; /* of the gap that the next line ends, or INT64_MAX */
    uint32_t lines;
    unsigned columns;       /* of the newest line */
    unsigned first_columns; /* of the first */
    int32_t first_slot, next_slot;
    int64_t forgotten; /* the instant up to which it last forgot */
};

static void begin(registers_t *registers, const timing_t *time, int32_t first_slot)
{
    *registers = (registers_t){time, .gap_from = INT64_MAX, .first_slot = first_slot,
                               .next_slot = INT32_MAX};
    for (meter_column_t column = 0; column < METER_ENERGIES; column++) {
        registers->counters[column] = counter_new((counter_rules_t){
            column == METER_NET, REGISTERS_DAYS * DAY, time->start, time->slot_ms / 1000});
        registers->earliest[column] = INT64_MAX;
    }
}

static void end(registers_t *registers)
{
    for (size_t i = 0; i < COUNT(registers->counters); i++)
        counter_free(&registers->counters[i]);
    for (size_t i = 0; i < COUNT(registers->states); i++)
        vec_free(&registers->states[i]);
    vec_free(&registers->gaps);
}

registers_t *registers_new(const timing_t *time, int32_t first_slot)
{
    registers_t *registers = mem_new(registers_t, 1);
    begin(registers, time, first_slot);
    return registers;
}

void registers_free(registers_t *registers)
{
    if (registers)
        end(registers);
    free(registers);
}

static int64_t slot_at(const registers_t *registers, int64_t instant)
{
    return divide_down(instant - registers->time->start, registers->time->slot_ms / 1000);
}

/* ---- Charges and the car ---- */

static void add_state(const registers_t *registers, states_t *states, state_t state)
{
    size_t at = vec_lower_bound(states, instant, state.instant + 1);
    vec_insert(states, at, state);
    if (at <= STATES_TRIED)
        return;
    state_t *old = &states->at[at - STATES_TRIED];
    if (slot_at(registers, old[-1].instant - MINUTE) == slot_at(registers, old[1].instant + MINUTE))
        vec_remove(states, at - STATES_TRIED, 1);
}

/* The nearest state from `position` on, in the given direction, whose line is sound. */
static const state_t *sound_state(const registers_t *registers, const states_t *states,
                                  size_t position, int direction)
{
    for (int i = 0; i < STATES_TRIED && position < states->n; i++, position += (size_t)direction) {
        bool doubted = false;
        for (meter_column_t column = 0; column <= METER_EXPORT; column++)
            doubted |= counter_doubts(&registers->counters[column], states->at[position].number);
        if (!doubted)
            return &states->at[position];
    }
    return nullptr;
}

/* At the end of a slot. A charge is interpolated, and the car stays as it was last seen. */
static int64_t state_at(const registers_t *registers, meter_column_t column, int64_t from,
                        int64_t to)
{
    const states_t *states = &registers->states[column - METER_ENERGIES];
    size_t later = vec_lower_bound(states, instant, to + 1);
    const state_t *before = sound_state(registers, states, later - 1, -1);
    const state_t *after = sound_state(registers, states, later, 1);
    if (!before)
        return UNKNOWN;
    if (column == METER_EV_PRESENT)
        return before->value;
    /* A car's charge says nothing of the time between two stays. */
    if (!after || column == METER_EV_CHARGE || after->instant - before->instant > DAY)
        return before->instant > from ? before->value : UNKNOWN;
    double share = units_in(to - before->instant, after->instant - before->instant);
    return before->value + portable_round((double)(after->value - before->value) * share);
}

/* ---- Lines ---- */

/* Whether the counters have been read up to the line's time already. */
static bool has_passed(const registers_t *registers, const meter_line_t *line)
{
    for (meter_column_t column = 0; column <= METER_EXPORT; column++)
        if (counter_gain(&registers->counters[column], line->instant, line->instant + 1).status !=
            GAIN_TOO_LATE)
            return true;
    return false;
}

static void take_verdicts(registers_t *registers, meter_column_t column, const char *path,
                          err_t *notes)
{
    counter_t *counter = &registers->counters[column];
    vec_each (note, &counter->notes)
        counter_tell(note, path, meter_column_names[column], notes);
    counter->notes.n = 0;
    if (counter->path.n)
        registers->earliest[column] =
            MIN(registers->earliest[column], stretch_first(counter->path.at[0]).instant);
    if (counter->changed != INT64_MAX)
        registers->next_slot = (int32_t)CLAMP(slot_at(registers, counter->changed),
                                              registers->first_slot, registers->next_slot);
    counter->changed = INT64_MAX;
}

void registers_add(registers_t *registers, const meter_line_t *line, err_t *notes)
{
    if (!line->columns) {
        registers->gap_from = MIN(registers->gap_from, line->instant);
        return;
    }
    /* A file that was saved again may hold corrections, which must not be taken for faults. */
    if (line->restarts && has_passed(registers, line)) {
        end(registers);
        begin(registers, registers->time, registers->first_slot);
    }
    if (registers->gap_from < line->instant)
        vec_push(&registers->gaps, (gap_t){registers->gap_from, line->instant});
    registers->gap_from = INT64_MAX;
    uint32_t number = ++registers->lines;
    registers->columns = line->columns;
    registers->first_columns = number == 1 ? line->columns : registers->first_columns;
    bool alive = false;
    for (meter_column_t column = 0; column < METER_VALUES; column++) {
        int64_t value = line->of[column];
        if (value != UNKNOWN && column >= METER_ENERGIES) {
            add_state(registers, &registers->states[column - METER_ENERGIES],
                      (state_t){line->instant, value, number});
        } else if (value != UNKNOWN) {
            counter_t *counter = &registers->counters[column];
            counter_add(counter, (count_t){line->instant, (double)value, number, line->place.line});
            alive |= counter_has_counted(counter);
        }
    }
    for (meter_column_t column = 0; column < METER_ENERGIES; column++) {
        if (alive && line->of[column] != UNKNOWN)
            counter_vouch(&registers->counters[column]);
        take_verdicts(registers, column, line->place.file, notes);
    }
}

/* ---- Slots ---- */

static void forget(registers_t *registers, int64_t now)
{
    int64_t instant = now - REGISTERS_DAYS * DAY;
    if (instant < registers->forgotten + DAY)
        return;
    registers->forgotten = instant;
    registers->first_slot = (int32_t)MAX(registers->first_slot, slot_at(registers, instant) + 1);
    for (size_t i = 0; i < COUNT(registers->counters); i++)
        counter_forget(&registers->counters[i], instant);
    for (size_t i = 0; i < COUNT(registers->states); i++) {
        states_t *states = &registers->states[i];
        vec_remove(states, 0, vec_lower_bound(states, instant, instant));
    }
    while (registers->gaps.n && registers->gaps.at[0].to < instant)
        vec_remove(&registers->gaps, 0, 1);
}

static bool touches_gap(const registers_t *registers, int64_t from, int64_t to)
{
    vec_each (gap, &registers->gaps)
        if (gap->from < to && from < gap->to)
            return true;
    return false;
}

/* What a counter has counted in the part of a time that its lines cover, or UNKNOWN. */
static energy_t partial_gain(const counter_t *counter, int64_t from, int64_t to)
{
    if (!counter->path.n)
        return UNKNOWN;
    from = MAX(from, stretch_first(counter->path.at[0]).instant);
    to = MIN(to, stretch_last(*vec_last(&counter->path)).instant);
    return from < to ? counter_gain(counter, from, to).energy : UNKNOWN;
}

/* What one counter means for the slot's net energy. A counter that the lines no longer have, or did
 * not have at first, is not waited for. */
typedef struct {
    bool known, missing, awaited;
} coverage_t;

static void cover(const registers_t *registers, meter_column_t column, gain_t gain, int64_t now,
                  coverage_t *coverage)
{
    bool has_lines = registers->counters[column].stretches.n > 0;
    coverage->known |= gain.status == GAIN_KNOWN;
    coverage->missing |= gain.status == GAIN_TOO_EARLY && (registers->first_columns >> column & 1);
    coverage->awaited |= gain.status == GAIN_KNOWN
                             ? gain.shown_at > now
                             : gain.status == GAIN_TOO_LATE && (registers->columns >> column & 1) &&
                                   (has_lines || column != METER_EXPORT);
}

/* False if the slot has to wait for more lines. `now` is the latest that the time can be. */
static bool measure(const registers_t *registers, int32_t slot, int64_t now,
                    measurement_t *measured)
{
    int64_t from = timing_slot_start(registers->time, slot);
    int64_t to = timing_slot_start(registers->time, slot + 1);
    int64_t of[METER_VALUES];
    coverage_t coverage = {.missing = touches_gap(registers, from, to)};
    bool is_passed = false;
    for (meter_column_t column = 0; column < METER_ENERGIES; column++) {
        gain_t gain = counter_gain(&registers->counters[column], from, to);
        of[column] = gain.status == GAIN_KNOWN ? gain.energy : UNKNOWN;
        /* One direction may begin or pause within a slot that the other covers. */
        if (gain.status != GAIN_KNOWN && gain.status != GAIN_LOST &&
            (column == METER_IMPORT || column == METER_EXPORT))
            of[column] = partial_gain(&registers->counters[column], from, to);
        is_passed |= gain.status != GAIN_TOO_LATE;
        if (column <= METER_EXPORT)
            cover(registers, column, gain, now, &coverage);
    }
    if (coverage.awaited || !is_passed)
        return false;
    for (meter_column_t column = METER_ENERGIES; column < METER_VALUES; column++)
        of[column] = state_at(registers, column, from, to);
    for (meter_column_t beyond; !measurement_of(slot, of, measured, &beyond);) {
        of[beyond] = UNKNOWN;
        coverage.missing |= beyond <= METER_EXPORT;
    }
    measured->withdrawn = coverage.missing || !coverage.known;
    return true;
}

/* Whether the slot begins before a counter that it needs ever did. Any reading that it has then
 * comes from other lines, which these do not contradict. */
static bool precedes_lines(const registers_t *registers, int32_t slot)
{
    for (meter_column_t column = 0; column <= METER_EXPORT; column++)
        if ((registers->first_columns >> column & 1) && registers->earliest[column] != INT64_MAX &&
            timing_slot_start(registers->time, slot) < registers->earliest[column])
            return true;
    return false;
}

bool registers_take(registers_t *registers, int32_t last_slot, measurement_t *measured)
{
    int64_t now = timing_slot_start(registers->time, (int64_t)last_slot + 2);
    do {
        if (registers->next_slot > last_slot ||
            !measure(registers, registers->next_slot, now, measured))
            return false;
        forget(registers, timing_slot_start(registers->time, registers->next_slot++));
    } while (measured->withdrawn && precedes_lines(registers, measured->slot));
    return true;
}

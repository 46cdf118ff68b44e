#include "agent/meter/thinning.h"

#include "common/input/counter/stretch.h"
#include "common/input/meter/registers.h"

/* So many lines stay on each side of a step that is not plain, since they decide its verdict. */
enum { WITNESSES = 4 };

void thinning_add(thinning_lines_t *lines, const meter_line_t *line)
{
    thinning_line_t added = {line->place.line, false, line->instant};
    memcpy(added.of, line->of, sizeof added.of);
    vec_push(lines, added);
}

/* The lines that have a value for one column. */
typedef struct {
    VEC(thinning_line_t *) lines;
    meter_column_t column;
    const timing_t *time;
} column_lines_t;

static count_t count_at(const column_lines_t *track, size_t position)
{
    const thinning_line_t *line = track->lines.at[position];
    return (count_t){line->instant, (double)line->of[track->column]};
}

static int64_t slot_at(const column_lines_t *track, size_t position)
{
    return divide_down(track->lines.at[position]->instant - track->time->start,
                       track->time->slot_ms / 1000);
}

static bool is_plain_step(const column_lines_t *track, size_t from, size_t to, double pace)
{
    counter_rules_t rules = {track->column == METER_NET, REGISTERS_DAYS * DAY};
    return track->column < METER_ENERGIES
               ? count_follows(&rules, count_at(track, from), count_at(track, to), pace)
               : count_at(track, from).instant <= count_at(track, to).instant;
}

static void need(const column_lines_t *track, size_t from, size_t to)
{
    for (size_t i = from; i < MIN(to, track->lines.n); i++)
        track->lines.at[i]->is_needed = true;
}

static void mark_boundaries_and_faults(const column_lines_t *track)
{
    need(track, 0, WITNESSES);
    need(track, track->lines.n - MIN(track->lines.n, WITNESSES), track->lines.n);
    double pace = 0;
    for (size_t i = 1; i < track->lines.n; i++) {
        if (slot_at(track, i - 1) != slot_at(track, i))
            need(track, i - 1, i + 1);
        if (is_plain_step(track, i - 1, i, pace))
            pace = MAX(pace, count_pace(count_at(track, i - 1), count_at(track, i)));
        else
            need(track, i - MIN(i, WITNESSES), i + WITNESSES);
    }
}

/* Many plain steps must not become one that looks like a fault. */
static void mark_long_steps(const column_lines_t *track)
{
    double pace = 0;
    for (size_t kept = 0, i = 1; i + 1 < track->lines.n; i++) {
        if (!track->lines.at[i]->is_needed && is_plain_step(track, kept, i + 1, pace))
            continue;
        need(track, i, i + 1);
        if (is_plain_step(track, kept, i, pace))
            pace = MAX(pace, count_pace(count_at(track, kept), count_at(track, i)));
        kept = i;
    }
}

/* The lines of the slots that the exchange still compares stay, so that they can be corrected. */
static void release_old(thinning_lines_t *lines, const timing_t *time, int64_t market)
{
    int64_t span = MAX(REGISTERS_DAYS * DAY, LIMIT_HELD_SLOTS * (time->slot_ms / 1000)) + 7 * DAY;
    int64_t newest = INT64_MIN;
    vec_each (line, lines)
        if (line->instant <= market &&
            (line->of[METER_NET] != UNKNOWN || line->of[METER_IMPORT] != UNKNOWN))
            newest = MAX(newest, line->instant);
    vec_each (line, lines)
        line->is_needed &= line->instant + span >= newest;
}

size_t thinning_mark(thinning_lines_t *lines, const timing_t *time, int64_t market)
{
    column_lines_t track = {.time = time};
    for (track.column = 0; track.column < METER_VALUES; track.column++) {
        track.lines.n = 0;
        vec_each (line, lines)
            if (line->of[track.column] != UNKNOWN)
                vec_push(&track.lines, line);
        mark_boundaries_and_faults(&track);
        mark_long_steps(&track);
    }
    vec_free(&track.lines);
    release_old(lines, time, market);
    size_t needless = 0;
    vec_each (line, lines)
        needless += !line->is_needed;
    return needless;
}

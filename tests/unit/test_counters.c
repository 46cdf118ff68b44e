/* Sound counters with random faults in them measure what their sound lines alone do. */

#include <math.h>
#include <stdio.h>

#include "common/base/random.h"
#include "common/input/counter/gain.h"
#include "common/input/meter/registers.h"
#include "tests/unit/test.h"

enum { SLOTS = 48, SLOT_S = 900, START = 1748815200, SEEDS = 3000 };

static const timing_t timing = {.start = START, .slot_ms = SLOT_S * 1000, .slots = SLOTS};

typedef struct {
    int64_t instant;
    energy_t import, export;
} shown_t;

typedef struct {
    shown_t truth, shown;
    bool faulty;
} typed_line_t;

typedef VEC(typed_line_t) typed_lines_t;

enum { WITH_FAULTS = 1, LIVE = 2, ONE_COUNTER = 4 };

static int64_t pick(random_t *random, const int64_t *choices, size_t count)
{
    return choices[random_below(random, count)];
}

#define PICK(random, ...)                                                                          \
    pick(random, (const int64_t[]){__VA_ARGS__}, COUNT(((const int64_t[]){__VA_ARGS__})))

/* A house or a small works, which draws, feeds in or stands still for a while. */
static typed_lines_t sound_lines(random_t *random)
{
    int64_t step = PICK(random, 60, 300, 300, 900, 420);
    double kw = (double)PICK(random, 1, 3, 11, 40);
    shown_t now = {START - step * PICK(random, 1, 3) - PICK(random, 0, 0, 17),
                   (energy_t)random_between(random, 12000, 90000) * KWH + 123000,
                   (energy_t)random_between(random, 500, 9000) * KWH + 456000};
    typed_lines_t lines = {};
    for (int64_t mode = 0; now.instant <= START + SLOTS * SLOT_S + 2 * step; now.instant += step) {
        vec_push(&lines, (typed_line_t){now, now});
        if (random_below(random, 8) == 0)
            mode = PICK(random, 0, 0, 0, 1, 1, 2);
        energy_t wh = (energy_t)(random_between(random, 0.05, 1) * kw * 1000 * (double)step / HOUR);
        now.import += mode == 0 ? 1000 * MAX(1, wh) : 0;
        now.export += mode == 1 ? 1000 * MAX(1, wh) : 0;
    }
    ASSERT(lines.at);
    return lines;
}

typedef enum { ZEROS, POINT_RIGHT, POINT_LEFT, NINES, NOISE, AHEAD, BEHIND, FAULTS } fault_t;

static energy_t garble(random_t *random, energy_t value, fault_t fault, int64_t factor)
{
    switch (fault) {
    case ZEROS:
        return 0;
    case POINT_RIGHT:
        return value * factor;
    case POINT_LEFT:
        return value / factor;
    case NINES:
        return INT64_C(99999999) * factor * 1000;
    case NOISE: /* far from the truth, since no rule can see a small error */
        return (energy_t)random_between(random, 2e5, 2e7) * KWH;
    default:
        return value;
    }
}

static void spoil(random_t *random, typed_lines_t *lines, size_t first, size_t count)
{
    fault_t fault = (fault_t)random_below(random, FAULTS);
    int64_t factor = PICK(random, 10, 100, 1000);
    int64_t shift = PICK(random, DAY, 7 * DAY, 365 * DAY, INT64_C(3650) * DAY);
    for (typed_line_t *line = &lines->at[first]; line < &lines->at[first + count]; line++) {
        line->faulty = true;
        line->shown.import = garble(random, line->truth.import, fault, factor);
        line->shown.export = garble(random, line->truth.export, fault, factor);
        line->shown.instant += fault == AHEAD ? shift : fault == BEHIND ? -shift : 0;
    }
}

/* Of up to six lines each, with at least two sound ones between them. At the start only the number
 * of lines tells which are right, so a fault there has one. */
static void add_faults(random_t *random, typed_lines_t *lines)
{
    if (random_below(random, 4) == 0)
        spoil(random, lines, random_below(random, 3), 1);
    for (size_t at = 10 + random_below(random, 20); at + 10 < lines->n;) {
        size_t count = (size_t)PICK(random, 1, 1, 1, 2, 3, 6);
        spoil(random, lines, at, count);
        at += count + 2 + random_below(random, lines->n / 3);
    }
    if (random_below(random, 4) == 0)
        spoil(random, lines, lines->n - 1, 1);
}

typedef struct {
    energy_t net[SLOTS]; /* as last measured, or UNKNOWN */
    energy_t worst;      /* the largest that any slot ever had */
} measured_t;

static void take_slots(registers_t *registers, int64_t now, measured_t *measured)
{
    int32_t last = (int32_t)MIN(SLOTS, divide_down(now - START, SLOT_S)) - 1;
    for (measurement_t slot; registers_take(registers, last, &slot);) {
        measured->net[slot.slot] = slot.withdrawn ? UNKNOWN : slot.net;
        measured->worst = MAX(measured->worst, slot.withdrawn ? 0 : llabs(slot.net));
    }
}

/* LIVE takes the slots as the lines come, and not once all are there. ONE_COUNTER shows what is
 * drawn less what is fed in. */
static measured_t measure(const typed_lines_t *lines, unsigned how)
{
    bool with_faults = how & WITH_FAULTS;
    bool live = how & LIVE;
    measured_t measured = {};
    for (int slot = 0; slot < SLOTS; slot++)
        measured.net[slot] = UNKNOWN;
    registers_t *registers = registers_new(&timing, 0);
    err_t notes = {};
    vec_each (typed, lines) {
        meter_line_t line = {.place = {"meter.csv", (int)(typed - lines->at) + 1},
                             .has_counters = true,
                             .instant = typed->shown.instant,
                             .columns = 1U << METER_IMPORT | 1U << METER_EXPORT};
        for (int column = 0; column < METER_VALUES; column++)
            line.of[column] = UNKNOWN;
        line.of[METER_IMPORT] = typed->shown.import;
        line.of[METER_EXPORT] = typed->shown.export;
        if (how & ONE_COUNTER) {
            bool is_nines = typed->shown.import == typed->shown.export;
            line.of[METER_NET] = typed->shown.import - (is_nines ? 0 : typed->shown.export);
            line.of[METER_IMPORT] = line.of[METER_EXPORT] = UNKNOWN;
            line.columns = 1U << METER_NET;
        }
        if (with_faults || !typed->faulty)
            registers_add(registers, &line, &notes);
        if (live)
            take_slots(registers, typed->truth.instant, &measured);
    }
    take_slots(registers, START + DAY, &measured);
    registers_free(registers);
    err_clear(&notes);
    return measured;
}

/* The counter at an instant, on the straight line between the sound lines around it. */
static double net_at(const typed_lines_t *lines, int64_t instant)
{
    shown_t before = lines->at[lines->at[0].faulty].truth;
    vec_each (line, lines) {
        shown_t after = line->truth;
        if (line->faulty)
            continue;
        if (after.instant >= instant && after.instant > before.instant) {
            double share = units_in(instant - before.instant, after.instant - before.instant);
            return (1 - share) * (double)(before.import - before.export) +
                   share * (double)(after.import - after.export);
        }
        before = after;
    }
    return NAN;
}

TEST(faulty_lines_change_no_slot)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        random_t random = {seed};
        typed_lines_t lines = sound_lines(&random);
        add_faults(&random, &lines);
        unsigned kind = seed % 4 == 0 ? ONE_COUNTER : 0;
        measured_t sound = measure(&lines, kind);
        for (int live = 0; live < 2; live++) {
            measured_t faulty = measure(&lines, kind | WITH_FAULTS | (live ? LIVE : 0));
            for (int slot = 0; slot < SLOTS; slot++) {
                double truth = net_at(&lines, timing_slot_start(&timing, slot + 1)) -
                               net_at(&lines, timing_slot_start(&timing, slot));
                if (faulty.net[slot] != sound.net[slot] ||
                    !(fabs((double)sound.net[slot] - truth) < 3))
                    fail_msg("seed %d, slot %d: %lld and %lld, not %.0f", (int)seed, slot,
                             (long long)faulty.net[slot], (long long)sound.net[slot], truth);
            }
            if (faulty.worst > sound.worst)
                fail_msg("seed %d: %lld was reported meanwhile", (int)seed,
                         (long long)faulty.worst);
        }
        vec_free(&lines);
    }
}

TEST(replaced_meter_loses_only_the_time_between_two_lines)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        random_t random = {seed};
        typed_lines_t lines = sound_lines(&random);
        size_t first = 3 + random_below(&random, lines.n / 2);
        shown_t old = lines.at[first].truth;
        vec_last(&lines)->truth.import += KWH; /* zeros alone are no sign of a new meter */
        vec_last(&lines)->shown.import += KWH;
        /* None of these looks like the old value with its decimal point moved. */
        energy_t anew = PICK(&random, 0, 0, 1, 100, 105000) * KWH;
        for (size_t i = first; i < lines.n; i++) {
            lines.at[i].shown.import += anew - old.import;
            lines.at[i].shown.export -= old.export;
        }
        measured_t replaced = measure(&lines, WITH_FAULTS | (seed % 2 ? LIVE : 0));
        for (int slot = 0; slot < SLOTS; slot++) {
            int64_t from = timing_slot_start(&timing, slot);
            int64_t to = from + SLOT_S;
            int64_t lost_from = CLAMP(lines.at[first - 1].truth.instant, from, to);
            int64_t lost_to = CLAMP(old.instant, from, to);
            double truth = net_at(&lines, to) - net_at(&lines, lost_to) +
                           net_at(&lines, lost_from) - net_at(&lines, from);
            energy_t net = replaced.net[slot];
            if (net == UNKNOWN ? lost_to - lost_from < SLOT_S : !(fabs((double)net - truth) < 5))
                fail_msg("seed %d, slot %d: %lld, not %.0f", (int)seed, slot, (long long)net,
                         truth);
        }
        vec_free(&lines);
    }
}

/* Few values and times, so that lines often follow, repeat and contradict each other. */
TEST(believed_lines_rise_in_time_whatever_comes_and_is_forgotten)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        random_t random = {seed};
        counter_t counter = counter_new((counter_rules_t){seed % 3 == 0, 31 * DAY, START, SLOT_S});
        for (uint32_t line = 1; line < 200; line++) {
            int64_t now = START + line * PICK(&(random_t){seed}, 60, 900, DAY / 4);
            int64_t shift = PICK(&random, 0, 0, 0, 0, 0, -HOUR, HOUR, -DAY, 40 * DAY, -40 * DAY);
            int64_t kwh = PICK(&random, 0, 1, 1, 1, 10, 100) * (500 + PICK(&random, 0, line, 60));
            counter_add(&counter, (count_t){now + shift, (double)(kwh * KWH), line});
            if (random_below(&random, 8) == 0)
                counter_vouch(&counter);
            if (random_below(&random, 8) == 0)
                counter_forget(&counter, now - PICK(&random, 0, HOUR, DAY));
            int64_t last = INT64_MIN;
            vec_each (stretch, &counter.path) {
                assert_ptr_equal((*stretch)->parent,
                                 stretch > counter.path.at ? stretch[-1] : nullptr);
                vec_each (count, &(*stretch)->counts) {
                    if (count->instant <= last)
                        fail_msg("seed %d, line %d", (int)seed, (int)line);
                    last = count->instant;
                }
            }
            gain_t gain = counter_gain(&counter, now - SLOT_S, now);
            assert_true(gain.energy >= 0 || counter.rules.may_fall);
        }
        counter_free(&counter);
    }
}

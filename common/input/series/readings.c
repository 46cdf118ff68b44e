#include "common/input/series/readings.h"

#include <math.h>

#include "common/base/text.h"
#include "common/input/counter/counter.h"

enum { DOUBTS_TOLD = 5 };

typedef enum { READING_LEFT_OUT, READING_BELIEVED, READING_ANEW } reading_fate_t;

static void tell(rates_t *rates, const counter_t *counter)
{
    char *name = text_format("column '%s'", rates->name);
    vec_each (place, &counter->stretches) {
        const stretch_t *stretch = *place;
        if (stretch->believed)
            continue;
        rates->left_out += stretch->lines;
        if (rates->doubts.count < DOUBTS_TOLD)
            counter_tell(
                &(counter_note_t){COUNTER_LEFT_OUT, stretch_first(stretch), stretch_last(stretch)},
                rates->path, name, &rates->doubts);
    }
    free(name);
}

static counter_t follow(const rates_t *rates, const readings_t *readings)
{
    counter_t counter = counter_new((counter_rules_t){.may_fall = rates->may_fall,
                                                      .longest_gap = INT64_MAX,
                                                      .is_seldom_read = rates->is_official});
    vec_each (reading, readings) {
        if (reading->kind == PIECE_VALUE)
            counter_add(&counter,
                        (count_t){reading->to, reading->rate, reading->position, reading->line});
        counter.notes.n = 0;
    }
    counter_vouch(&counter);
    return counter;
}

typedef struct {
    size_t resets, left_out;
} doubts_t;

static doubts_t doubts_of(const counter_t *counter)
{
    doubts_t doubts = {};
    vec_each (stretch, &counter->stretches) {
        doubts.resets += (*stretch)->believed && (*stretch)->anew;
        doubts.left_out += (*stretch)->believed ? 0 : (*stretch)->lines;
    }
    return doubts;
}

static int compare_lines(const void *left, const void *right)
{
    const piece_t *a = left;
    const piece_t *b = right;
    return a->line != b->line ? COMPARE(a->line, b->line) : COMPARE(a->position, b->position);
}

/* Sorted by time, several rows with wrong stamps look like another meter. In the order in which
 * they were written they stand out. Rows may also be in no order, so that one has to do better. */
static counter_t follow_best(const rates_t *rates, const readings_t *readings)
{
    readings_t numbered = {};
    size_t falling = 0;
    for (uint32_t i = 0; i < readings->n; i++) {
        vec_push(&numbered, readings->at[i]);
        numbered.at[i].position = i;
        falling += i > 0 && readings->at[i].line < readings->at[i - 1].line;
    }
    counter_t best = follow(rates, &numbered);
    doubts_t by_time = doubts_of(&best);
    if (falling && (by_time.resets || by_time.left_out)) {
        int direction = 2 * falling > readings->n ? -1 : 1;
        vec_each (reading, &numbered)
            reading->line *= direction;
        vec_sort(&numbered, compare_lines);
        vec_each (reading, &numbered)
            reading->line *= direction;
        counter_t other = follow(rates, &numbered);
        doubts_t by_line = doubts_of(&other);
        bool is_better =
            by_line.resets < by_time.resets
                ? by_line.left_out <= by_time.left_out + readings->n / 4
                : by_line.resets == by_time.resets && by_line.left_out <= by_time.left_out;
        counter_free(is_better ? &best : &other);
        best = is_better ? other : best;
    }
    vec_free(&numbered);
    return best;
}

/* A reading_fate_t for each reading. The caller frees them. */
static uint8_t *find_fates(rates_t *rates, const readings_t *readings)
{
    counter_t counter = follow_best(rates, readings);
    uint8_t *fates = mem_new(uint8_t, readings->n);
    vec_each (stretch, &counter.path) {
        vec_each (count, &(*stretch)->counts)
            fates[count->number] = READING_BELIEVED;
        if ((*stretch)->anew)
            fates[stretch_first(*stretch).number] = READING_ANEW;
    }
    tell(rates, &counter);
    counter_free(&counter);
    return fates;
}

/* Of the readings from `first` up to `end`, which share an instant, the one that stands for it. A
 * second value between `low` and `high` could be right as well, and so is a conflict. */
static piece_t choose(const piece_t *first, const piece_t *end, piece_t chosen, double low,
                      double high)
{
    for (const piece_t *other = first; other < end && chosen.kind <= PIECE_RESET; other++) {
        bool conflicts = other->rate != chosen.rate && other->rate >= low && other->rate <= high;
        if (other->kind == PIECE_VALUE && !conflicts)
            continue;
        int lines[] = {MIN(chosen.line, other->line), MAX(chosen.line, other->line)};
        chosen = *other;
        if (chosen.kind == PIECE_VALUE) {
            chosen.kind = PIECE_CONFLICT;
            chosen.other_line = lines[0];
            chosen.line = lines[1];
        }
    }
    return chosen;
}

static bool is_kept(const readings_t *readings, const uint8_t *fates, size_t index)
{
    return fates[index] != READING_LEFT_OUT || readings->at[index].kind != PIECE_VALUE;
}

void readings_judge(rates_t *rates, readings_t *readings)
{
    uint8_t *fates = find_fates(rates, readings);
    size_t instants = 0;
    for (size_t i = 0; i < readings->n; i++)
        instants += i == 0 || readings->at[i].to > readings->at[i - 1].to;
    /* So many second values are another meter's, and no wrong stamps. */
    bool is_mixed = 4 * (readings->n - instants) > readings->n;

    size_t kept = 0;
    for (size_t first = 0, end = 0, next = 0; first < readings->n; first = end) {
        size_t chosen = NONE;
        for (; end < readings->n && readings->at[end].to <= readings->at[first].to; end++)
            chosen = chosen == NONE && is_kept(readings, fates, end) ? end : chosen;
        if (chosen == NONE)
            continue;
        for (next = MAX(next, end); next < readings->n && fates[next] == READING_LEFT_OUT;)
            next++;
        piece_t piece = readings->at[chosen];
        piece.kind = fates[chosen] == READING_ANEW ? PIECE_RESET : piece.kind;
        double low = kept && !is_mixed ? readings->at[kept - 1].rate : -INFINITY;
        double high = next < readings->n && !is_mixed ? readings->at[next].rate : INFINITY;
        readings->at[kept++] = choose(&readings->at[first], &readings->at[end], piece, low, high);
    }
    readings->n = kept;
    free(fates);
}

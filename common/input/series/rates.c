#include "common/input/series/rates.h"

#include <math.h>

#include "common/base/log.h"
#include "common/input/series/readings.h"

static void push(rates_t *rates, piece_t piece)
{
    int64_t reached = rates->pieces.n ? vec_last(&rates->pieces)->to : piece.from;
    if (piece.from > reached)
        vec_push(&rates->pieces,
                 (piece_t){.from = reached, .to = piece.from, .rate = NAN, .kind = PIECE_GAP});
    vec_push(&rates->pieces, piece);
}

/* Two rows for one time count once if they agree. */
static void add(rates_t *rates, piece_t piece)
{
    piece_t *last = rates->pieces.n ? vec_last(&rates->pieces) : nullptr;
    if (!last || piece.from >= last->to) {
        push(rates, piece);
        return;
    }
    bool twin = piece.from == last->from && piece.to == last->to;
    if (piece.kind > last->kind) {
        last->kind = piece.kind;
        last->line = piece.line;
        last->position = piece.position;
    } else if (last->kind == PIECE_VALUE && (!twin || piece.rate != last->rate)) {
        last->kind = twin ? PIECE_CONFLICT : PIECE_OVERLAP;
        last->other_line = last->line;
        last->line = piece.line;
    }
    last->to = MAX(last->to, piece.to);
}

/* False if the row says nothing. Some meters write zeros for the hour that the clocks skip. */
ALWAYS_INLINE bool piece_of(const rates_t *rates, const interval_t *interval, piece_t *piece)
{
    bool is_read = interval->value < rates->cells->n;
    double value = is_read ? rates->cells->at[interval->value] : 0;
    *piece = (piece_t){interval->from, interval->to,   value,
                       PIECE_VALUE,    interval->line, .position = interval->value};
    if (!is_read)
        piece->kind = PIECE_UNREAD;
    else if (isnan(value) || (interval->skipped && (value == 0 || rates->spec->cumulative)))
        return false;
    else if (isinf(value))
        piece->kind = PIECE_BAD;
    else if (interval->skipped)
        piece->kind = PIECE_SKIPPED;
    return true;
}

static void build_from_values(rates_t *rates, const timeline_t *timeline)
{
    double factor = rates->unit.factor / (rates->unit.measure == MEASURE_POWER ? HOUR : 1);
    vec_each (interval, &timeline->intervals) {
        /* Nearly every piece just follows the last, so it is made where it would then be. */
        vec_reserve(&rates->pieces, rates->pieces.n + 1);
        piece_t *piece = &rates->pieces.at[rates->pieces.n];
        if (!piece_of(rates, interval, piece) || piece->to <= piece->from)
            continue;
        piece->rate *= factor;
        if (rates->unit.measure == MEASURE_ENERGY)
            piece->rate /= (double)(piece->to - piece->from);
        if (rates->pieces.n && piece->from == piece[-1].to)
            rates->pieces.n++;
        else
            add(rates, *piece);
    }
}

/* Each as a piece of no length, with the reading in mWh as its rate. */
static readings_t collect_readings(const rates_t *rates, const timeline_t *timeline)
{
    readings_t readings = {};
    vec_each (interval, &timeline->intervals) {
        piece_t reading;
        if (!piece_of(rates, interval, &reading))
            continue;
        reading.rate *= rates->unit.factor;
        vec_push(&readings, reading);
    }
    return readings;
}

static void build_from_readings(rates_t *rates, const timeline_t *timeline)
{
    readings_t readings = collect_readings(rates, timeline);
    readings_judge(rates, &readings);
    for (size_t i = 1; i < readings.n; i++) {
        const piece_t *before = &readings.at[i - 1];
        const piece_t *after = &readings.at[i];
        piece_t piece = before->kind > PIECE_RESET ? *before : *after;
        piece.from = before->to;
        piece.to = after->to;
        piece.rate = (after->rate - before->rate) / (double)(piece.to - piece.from);
        if (piece.kind == PIECE_RESET && piece.rate > 0)
            piece.kind = PIECE_LEAP;
        if (piece.kind == PIECE_RESET || piece.kind == PIECE_LEAP)
            piece.rate = NAN;
        else if (piece.kind == PIECE_VALUE && 2 * (piece.to - piece.from) > 3 * rates->step)
            piece.kind = PIECE_GAP;
        push(rates, piece);
    }
    vec_free(&readings);
}

/* Rows without a value at either end belong to the series, as gaps. */
static void add_edges(rates_t *rates, const timeline_t *timeline)
{
    piece_t gap = {.rate = NAN, .kind = PIECE_GAP};
    const interval_t *first = timeline->intervals.at;
    gap.from = rates->spec->cumulative ? first->to : first->from;
    gap.to = rates->pieces.n ? rates->pieces.at[0].from : gap.from;
    if (gap.from < gap.to || rates->pieces.n == 0)
        vec_insert(&rates->pieces, 0, gap);
    gap.from = vec_last(&rates->pieces)->to;
    gap.to = vec_last(&timeline->intervals)->to;
    if (gap.from < gap.to)
        vec_push(&rates->pieces, gap);
}

void rates_build(rates_t *rates, const timeline_t *timeline)
{
    ASSERT(timeline->step > 0);
    rates->step = timeline->step;
    rates->pieces.n = 0;
    if (rates->spec->cumulative)
        build_from_readings(rates, timeline);
    else
        build_from_values(rates, timeline);
    add_edges(rates, timeline);
}

void rates_tell_left_out(rates_t *rates)
{
    size_t named = rates->doubts.count;
    log_problems(LOG_AT_WARNING, &rates->doubts);
    if (rates->left_out > named)
        log_warning("%s: column '%s': %zu readings in all are left out", rates->path, rates->name,
                    rates->left_out);
}

extent_t rates_extent(const rates_t *rates)
{
    const piece_t *first = rates->pieces.at;
    const piece_t *end = first + rates->pieces.n;
    extent_t extent = {first->from, first->from};
    while (first < end && first->kind == PIECE_GAP && isnan(first->rate))
        first++;
    while (first < end && end[-1].kind == PIECE_GAP && isnan(end[-1].rate))
        end--;
    if (first < end)
        extent = (extent_t){first->from, end[-1].to};
    for (const piece_t *piece = first; piece < end; piece++) {
        if (piece->kind == PIECE_GAP && extent.missing == 0)
            extent.first_missing = piece->from;
        if (piece->kind == PIECE_GAP)
            extent.missing += MAX(1, (piece->to - piece->from) / rates->step - !isnan(piece->rate));
        extent.resets += piece->kind == PIECE_LEAP || piece->kind == PIECE_RESET;
        extent.faults += piece->kind > PIECE_RESET;
    }
    return extent;
}

bool rates_need_more(const rates_t *rates, const timing_t *time)
{
    vec_each (piece, &rates->pieces)
        if (piece->kind == PIECE_UNREAD && piece->to > time->start &&
            piece->from < timing_slot_start(time, time->slots))
            return true;
    return false;
}

#include "common/input/readings/slotted.h"

#include <math.h>

#include "common/base/log.h"
#include "common/model/message.h"

/* A month, and the days by which a monthly reading may come early or late. */
enum { SPREAD_DAYS = 40 };

static void spread_counter(rates_t *rates)
{
    vec_each (piece, &rates->pieces) {
        bool is_counted = piece->kind <= PIECE_GAP && !isnan(piece->rate);
        bool is_too_long = piece->to - piece->from > SPREAD_DAYS * DAY + HOUR;
        if (is_counted)
            piece->kind = is_too_long ? PIECE_GAP : PIECE_VALUE;
        if (is_counted && is_too_long && !rates->spec->gaps)
            log_warning("%s:%d: column '%s' was last read more than %d days before, so what it "
                        "counted since then is not spread over the slots",
                        rates->path, piece->line, rates->name, SPREAD_DAYS);
        if (piece->kind == PIECE_LEAP || piece->kind == PIECE_RESET)
            log_warning(
                "%s:%d: column '%s' begins anew, after a reset or with a new meter, so what "
                "it counted since the row before is not known",
                rates->path, piece->line, rates->name);
    }
}

bool slotted_resample(slotted_t *slotted, rates_t *rates, const timing_t *time, place_t place,
                      int64_t *filled, err_t *err)
{
    if (rates->spec->cumulative)
        spread_counter(rates);
    int64_t slot_s = time->slot_ms / 1000;
    int64_t from = rates->pieces.at[0].from, to = vec_last(&rates->pieces)->to;
    slotted->first = divide_down(from - time->start + slot_s - 1, slot_s);
    int64_t slots = MAX(0, divide_down(to - time->start, slot_s) - slotted->first);
    if (slots > LIMIT_SLOTS)
        return err_at(err, place, "column '%s' reaches from %s to %s, which is more than %d slots",
                      rates->name, calendar_format(&time->zone, from).text,
                      calendar_format(&time->zone, to).text, LIMIT_SLOTS);
    timing_t own = *time;
    own.start += slotted->first * slot_s;
    own.slots = (int32_t)slots;
    vec_reserve(&slotted->values, (size_t)slots);
    slotted->values.n = (size_t)slots;
    return rates_resample_known(rates, &own, slotted->values.at, filled, err);
}

energy_t slotted_at(const slotted_t *slotted, int64_t slot)
{
    int64_t index = slot - slotted->first;
    bool has = index >= 0 && index < (int64_t)slotted->values.n;
    return has && slotted->values.at[index] != UNSET ? slotted->values.at[index] : UNKNOWN;
}

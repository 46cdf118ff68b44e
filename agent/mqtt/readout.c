#include "agent/mqtt/readout.h"

#include <math.h>
#include <strings.h>
#include <time.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/meter/line_time.h"
#include "common/wire/net.h"

/* Values on several topics come one after the other. Those within so many seconds of the market's
 * make one line, and a line is looked at after so long. */
enum { GATHER_S = 2, SETTLE_MS = 100, STAMPED_SETTLE_MS = 2000 };

/* A kept value is taken to hold still once its topic has been silent for so long. */
enum { SILENCE_S = 5 * MINUTE };

/* A power holds for so long at most, or for two slots. */
enum { LONGEST_POWER_S = 20 * MINUTE };

/* A stamp that lies so far before the market's start comes from a clock that is not set. */
enum { UNSET_CLOCK_S = 366 * DAY };

/* A topic that says nothing for so long is told of, and so is a clock that is so far off. */
enum { SUSPECT_S = 30 * MINUTE, LONGEST_BACKLOG_MS = 1000 * MINUTE };

enum { COMPLAINT_MS = 1000 * HOUR, SHOWN_BYTES = 200, MOST_EARLY_LINES = 10000 };

/* What is known of one term. */
typedef struct {
    const mqtt_term_t *term;
    double value;
    int64_t instant, old_since;
    bool has_value, was_heard, had_value;
    bool is_stamped; /* with the payload's own time */
    bool is_old;     /* it may have changed since */
    bool is_gathered;
    line_times_t times;
    int64_t next_complaint_ms, late_since_ms; /* on the monotonic clock; 0 for none */
} gauge_t;

/* The line that is being put together. */
typedef struct {
    bool is_open;
    bool has_grid; /* the meter has spoken, so what is silent is taken to stand still */
    int64_t begun, instant;
} gathering_t;

/* The counter that is made of a column's power. */
typedef struct {
    bool has_power;
    double power_kw;
    shown_value_t count;
} integral_t;

typedef struct {
    int64_t instant;
    int64_t of[METER_VALUES];
} early_line_t;

struct readout {
    const timing_t *time;
    const market_time_t *clock;
    spool_t *spool;
    VEC(gauge_t) gauges;
    gathering_t gatherings[2]; /* by `is_stamped` */
    struct event *timer;
    integral_t integrals[METER_ENERGIES];
    energy_t capacities[METER_VALUES];
    int64_t last_grid;
    /* By the wall clock, until the first tick shows whether that is the market's. */
    VEC(early_line_t) early;
    bool has_ticked, has_told_of_silence;
    int64_t first_tick;
};

/* Once an hour for a topic, whose terms mostly share their trouble. Takes over `problem`. */
static void complain(const readout_t *readout, const gauge_t *gauge, log_level_t level,
                     const payload_t *payload, char *problem)
{
    const mqtt_term_t *term = gauge->term;
    int64_t now_ms = net_clock_ms(CLOCK_MONOTONIC);
    bool is_due = now_ms >= gauge->next_complaint_ms;
    vec_each (other, &readout->gauges)
        if (is_due && level <= LOG_AT_WARNING && text_equal(other->term->topic, term->topic))
            other->next_complaint_ms = now_ms + COMPLAINT_MS;
    log_write(is_due ? level : LOG_AT_DEBUG, "%s:%d: %s %s: %.*s", term->place.file,
              term->place.line, term->topic, problem, SHOWN_BYTES, payload->text);
    free(problem);
}

/* ---- Power ---- */

/* A count that no earlier one can lead to, so that the counter is seen to begin anew and the gap
 * gets no reading. It goes through 90 values of nine digits, none of them ten times another. */
static energy_t count_anew(energy_t last)
{
    const energy_t step = 10000000 * KWH;
    return last == UNKNOWN ? 10 * step : (10 + (llabs(last + step / 2) / step + 27) % 90) * step;
}

/* A power holds until the next. Over a short restart, the next one stands in. */
static energy_t integrate(readout_t *readout, meter_column_t column, int64_t instant, double kw)
{
    integral_t *integral = &readout->integrals[column];
    shown_value_t *count = &integral->count;
    int64_t seconds = instant - count->instant;
    int64_t longest = MAX(LONGEST_POWER_S, 2 * readout->time->slot_ms / 1000);
    kw = column == METER_NET ? kw : MAX(0, kw);
    bool was_stamped_ahead = readout->clock->is_real && seconds < 0 &&
                             count->instant - market_time_now(readout->clock) > longest;
    if (count->value == UNKNOWN || seconds > longest || was_stamped_ahead)
        count->value = count_anew(count->value);
    else if (seconds < 0)
        return UNKNOWN;
    else
        count->value += portable_round((integral->has_power ? integral->power_kw : kw) * KWH *
                                       (double)seconds / HOUR);
    *integral = (integral_t){true, kw, {instant, count->value}};
    return count->value;
}

/* ---- Lines ---- */

static bool is_source_alive(const readout_t *readout, size_t source)
{
    vec_each (gauge, &readout->gauges)
        if (gauge->term->source == source && gauge->has_value && !gauge->is_old)
            return true;
    return false;
}

/* Whether a value that did not come for this line is still true at its time. */
static bool still_holds(const readout_t *readout, const gauge_t *gauge, int64_t instant)
{
    if (!gauge->has_value || (gauge->is_stamped && gauge->instant > instant + MINUTE))
        return false;
    return !gauge->is_old || market_time_now(readout->clock) - gauge->old_since >= SILENCE_S ||
           (gauge->term->on_change && is_source_alive(readout, gauge->term->source));
}

/* Whether the meter's lines repeat the value. One with its own time is interpolated instead, and a
 * charge is better computed than taken from a source that may have died. */
static bool is_repeated(const gauge_t *gauge)
{
    meter_column_t column = gauge->term->column;
    return gauge->term->on_change ||
           (!gauge->is_stamped && column != METER_CHARGE && column != METER_EV_CHARGE);
}

static int64_t value_of(readout_t *readout, meter_column_t column, bool is_stamped)
{
    const gathering_t *line = &readout->gatherings[is_stamped];
    const mqtt_term_t *term = NULL;
    double sum = 0;
    vec_each (gauge, &readout->gauges) {
        if (gauge->term->column != column)
            continue;
        bool is_ours = gauge->is_stamped == is_stamped;
        bool has_come = is_ours && gauge->is_gathered;
        if (!has_come && !still_holds(readout, gauge, line->instant))
            return UNKNOWN;
        if (has_come || (is_ours && line->has_grid && is_repeated(gauge)))
            term = gauge->term;
        sum += gauge->value;
    }
    if (!term)
        return UNKNOWN;
    energy_t capacity = readout->capacities[column];
    switch (term->quantity) {
    case QUANTITY_POWER:
        return integrate(readout, column, line->instant, sum);
    case QUANTITY_SHARE:
        return capacity ? portable_round(MIN(sum, 1) * (double)capacity) : UNKNOWN;
    case QUANTITY_PRESENCE:
        return sum > 0;
    default:
        return portable_round(sum * KWH);
    }
}

/* If it takes long, they are kept more thinly. */
static void keep_early(readout_t *readout, const early_line_t *line)
{
    if (readout->early.n == MOST_EARLY_LINES) {
        for (size_t i = 0; i < MOST_EARLY_LINES / 2; i++)
            readout->early.at[i] = readout->early.at[2 * i];
        readout->early.n = MOST_EARLY_LINES / 2;
    }
    vec_push(&readout->early, *line);
}

static void write_line(readout_t *readout, bool is_stamped)
{
    gathering_t *gathering = &readout->gatherings[is_stamped];
    if (!gathering->is_open)
        return;
    early_line_t line = {gathering->instant};
    for (meter_column_t column = 0; column < METER_VALUES; column++)
        line.of[column] = value_of(readout, column, is_stamped);
    if (is_stamped || readout->has_ticked)
        spool_add(readout->spool, line.instant, line.of);
    else
        keep_early(readout, &line);
    if (gathering->has_grid && !is_stamped)
        readout->last_grid = line.instant;
    *gathering = (gathering_t){0};
    vec_each (gauge, &readout->gauges)
        gauge->is_gathered &= gauge->is_stamped != is_stamped;
}

/* Opens the line for an instant, after writing the one before. */
static gathering_t *gather(readout_t *readout, bool is_stamped, int64_t instant)
{
    gathering_t *line = &readout->gatherings[is_stamped];
    if (llabs(instant - line->begun) > (is_stamped ? 0 : GATHER_S))
        write_line(readout, is_stamped);
    if (!line->is_open)
        *line = (gathering_t){.is_open = true, .begun = instant};
    line->instant = instant;
    return line;
}

/* Whether the line would repeat a counter or a part of a sum that may be just about to come. */
static bool awaits_more(const readout_t *readout, bool is_stamped)
{
    unsigned columns = 0;
    vec_each (gauge, &readout->gauges)
        columns |= (unsigned)(gauge->is_gathered && gauge->is_stamped == is_stamped)
                   << gauge->term->column;
    vec_each (gauge, &readout->gauges) {
        meter_column_t column = gauge->term->column;
        bool would_repeat = readout->gatherings[is_stamped].has_grid && gauge->has_value &&
                            gauge->is_stamped == is_stamped && column < METER_ENERGIES &&
                            is_repeated(gauge);
        if (!gauge->is_gathered && ((columns >> column & 1) || would_repeat))
            return true;
    }
    return false;
}

static void set_timer(readout_t *readout)
{
    bool is_unstamped = readout->gatherings[false].is_open;
    if ((is_unstamped || readout->gatherings[true].is_open) &&
        !evtimer_pending(readout->timer, NULL))
        loop_after(readout->timer, is_unstamped ? SETTLE_MS : STAMPED_SETTLE_MS);
}

static void settle(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    readout_t *readout = context;
    const gathering_t *line = &readout->gatherings[false];
    if (!line->is_open)
        write_line(readout, true);
    else if (!awaits_more(readout, false) ||
             market_time_now(readout->clock) - line->begun > GATHER_S)
        write_line(readout, false);
    set_timer(readout);
}

/* ---- Messages ---- */

/* A device in the wrong zone would shift all readings unnoticed. A backlog is late too, but not for
 * long. */
static void check_stamp(const readout_t *readout, gauge_t *gauge, const payload_t *payload,
                        int64_t instant)
{
    const market_time_t *clock = readout->clock;
    int64_t lead = instant - market_time_now(clock);
    int64_t now_ms = net_clock_ms(CLOCK_MONOTONIC);
    if (!clock->is_real || lead >= -SUSPECT_S)
        gauge->late_since_ms = 0;
    else if (!gauge->late_since_ms)
        gauge->late_since_ms = now_ms;
    bool is_late = gauge->late_since_ms && now_ms - gauge->late_since_ms > LONGEST_BACKLOG_MS;
    if (is_late || (clock->is_set && lead > (clock->is_real ? SUSPECT_S : UNSET_CLOCK_S)))
        complain(readout, gauge, LOG_AT_WARNING, payload,
                 text_format("is stamped %s the market's time; set the device's clock and zone, or "
                             "write 'time: arrival'",
                             is_late ? "well before" : "well after"));
}

/* False if the payload has no time of its own that can be used. */
static bool read_stamp(readout_t *readout, gauge_t *gauge, const payload_t *payload,
                       int64_t *instant)
{
    const char *path = gauge->term->time;
    if (!path)
        return false;
    char *text = payload_text(payload, path);
    err_t why = {0};
    bool ok = text ? line_time_read(&gauge->times, readout->time, text, (place_t){0}, instant, &why)
                   : err_add(&why, "it has no '%s'", path);
    if (ok && *instant < readout->time->start - UNSET_CLOCK_S)
        ok = err_add(&why, "its clock is not set");
    if (!ok)
        complain(readout, gauge, LOG_AT_WARNING, payload,
                 text_format("is timed by its arrival, since %s", err_text(&why)));
    else
        check_stamp(readout, gauge, payload, *instant);
    err_clear(&why);
    free(text);
    return ok;
}

static void take_value(readout_t *readout, gauge_t *gauge, const payload_t *payload, double value,
                       bool is_old)
{
    int64_t instant = 0;
    bool is_stamped = read_stamp(readout, gauge, payload, &instant);
    if (is_old && gauge->has_value && (is_stamped ? instant <= gauge->instant : !gauge->is_old))
        return;
    int64_t now = market_time_now(readout->clock);
    instant = is_stamped ? instant : now;
    if (gauge->is_gathered && gauge->is_stamped != is_stamped)
        write_line(readout, gauge->is_stamped);
    bool is_gathered = is_stamped || !is_old;
    bool is_grid = gauge->term->column <= METER_EXPORT;
    if (is_gathered)
        gather(readout, is_stamped, instant)->has_grid |= is_grid;
    if (is_stamped && is_grid && !is_old && readout->has_ticked)
        gather(readout, false, now)->has_grid = true;
    gauge->value = value;
    gauge->instant = instant;
    gauge->old_since = now;
    gauge->has_value = gauge->had_value = true;
    gauge->is_stamped = is_stamped;
    gauge->is_old = is_old;
    gauge->is_gathered = is_gathered;
}

static void take_term(readout_t *readout, gauge_t *gauge, const payload_t *payload, bool is_old)
{
    const mqtt_term_t *term = gauge->term;
    const char *key = source_key(term->column);
    const char *expected = NULL;
    double value = 0;
    payload_finding_t finding = payload_value(payload, term, &value, &expected);
    if (finding == PAYLOAD_HAS_VALUE)
        take_value(readout, gauge, payload, value, is_old);
    if (finding == PAYLOAD_LACKS_IT && !gauge->was_heard)
        complain(readout, gauge, LOG_AT_INFO, payload,
                 text_format("has no '%s' for %s in its first message", term->path, key));
    if (finding == PAYLOAD_WRONG)
        complain(readout, gauge, LOG_AT_WARNING, payload,
                 text_format("gives no %s, as this is not %s", key, expected));
    if (finding == PAYLOAD_WRONG || finding == PAYLOAD_UNAVAILABLE) {
        if (gauge->is_gathered)
            write_line(readout, gauge->is_stamped);
        gauge->has_value = false;
    }
    gauge->was_heard = true;
}

static void make_old(const readout_t *readout, gauge_t *gauge)
{
    gauge->old_since = market_time_now(readout->clock);
    gauge->is_old = true;
}

void readout_take(readout_t *readout, const char *topic, const payload_t *payload, bool is_old)
{
    bool says_offline =
        strcasecmp(payload->text, "offline") == 0 || strcasecmp(payload->text, "false") == 0;
    vec_each (gauge, &readout->gauges) {
        const mqtt_term_t *term = gauge->term;
        if (text_equal(topic, term->topic))
            take_term(readout, gauge, payload, is_old);
        else if (says_offline && term->availability && text_equal(topic, term->availability))
            make_old(readout, gauge);
    }
    /* Before the broker is told that the message has come, so that no crash can lose it. */
    if (readout->gatherings[true].is_open && !awaits_more(readout, true))
        write_line(readout, true);
    set_timer(readout);
}

void readout_interrupt(readout_t *readout)
{
    write_line(readout, false);
    vec_each (gauge, &readout->gauges)
        make_old(readout, gauge);
}

/* ---- The clock ---- */

/* On another clock than the wall's, all that has come so far counts as having come now. */
static void write_early_lines(readout_t *readout, int64_t now)
{
    write_line(readout, false);
    bool is_real = readout->clock->is_real;
    early_line_t merged = {now};
    for (meter_column_t column = 0; column < METER_VALUES; column++)
        merged.of[column] = UNKNOWN;
    vec_each (line, &readout->early) {
        if (is_real)
            spool_add(readout->spool, line->instant, line->of);
        for (meter_column_t column = 0; column < METER_VALUES; column++)
            if (line->of[column] != UNKNOWN)
                merged.of[column] = line->of[column];
    }
    vec_free(&readout->early);
    if (is_real)
        return;
    vec_each (gauge, &readout->gauges) {
        meter_column_t column = gauge->term->column;
        gauge->old_since = now;
        if (gauge->term->quantity == QUANTITY_POWER && merged.of[column] != UNKNOWN) {
            integral_t *integral = &readout->integrals[column];
            integral->count = spool_last(readout->spool, column);
            merged.of[column] = integrate(readout, column, now, integral->power_kw);
        }
    }
    spool_add(readout->spool, now, merged.of);
    readout->last_grid = now;
}

/* A meter that speaks only of changes has stood still up to the last boundary, if it is alive. */
static void repeat_at_boundary(readout_t *readout, int64_t now)
{
    const timing_t *time = readout->time;
    int64_t boundary = timing_slot_start(
        time, divide_down(now - GATHER_S - 1 - time->start, time->slot_ms / 1000));
    bool is_alive = false;
    vec_each (gauge, &readout->gauges) {
        if (gauge->term->column > METER_EXPORT)
            continue;
        if (!gauge->term->on_change || gauge->is_stamped || (gauge->had_value && !gauge->has_value))
            return;
        is_alive |= gauge->has_value && !gauge->is_old;
    }
    if (is_alive && readout->last_grid < boundary && !readout->gatherings[false].has_grid) {
        write_line(readout, false);
        gather(readout, false, boundary)->has_grid = true;
        write_line(readout, false);
    }
}

static void tell_of_silence(readout_t *readout)
{
    readout->has_told_of_silence = true;
    vec_each (gauge, &readout->gauges) {
        const mqtt_term_t *term = gauge->term;
        if (!gauge->had_value && (!term->is_preset || term->column <= METER_EXPORT))
            log_warning("%s:%d: %s has given no %s so far", term->place.file, term->place.line,
                        term->topic, source_key(term->column));
    }
}

void readout_tick(readout_t *readout)
{
    int64_t now = market_time_now(readout->clock);
    spool_note_market(readout->spool, readout->clock->tick_ms / 1000);
    if (!readout->has_ticked) {
        write_early_lines(readout, now);
        readout->has_ticked = true;
        readout->first_tick = net_clock_ms(CLOCK_MONOTONIC) / 1000;
    }
    if (now - readout->gatherings[false].begun > GATHER_S)
        write_line(readout, false);
    repeat_at_boundary(readout, now);
    if (!readout->has_told_of_silence &&
        net_clock_ms(CLOCK_MONOTONIC) / 1000 - readout->first_tick > SUSPECT_S)
        tell_of_silence(readout);
}

/* ---- The readout ---- */

void readout_note_devices(readout_t *readout, const devices_t *devices)
{
    const device_t *battery = devices->at[DEVICE_BATTERY];
    const device_t *ev = devices->at[DEVICE_EV];
    readout->capacities[METER_CHARGE] = battery ? battery->storage.capacity : 0;
    readout->capacities[METER_EV_CHARGE] = ev ? ev->storage.capacity : 0;
}

/* A source that sends only changes may not repeat its value for hours after the agent's restart.
 * The spool has that value, unless it is a part of a sum. */
static void recall(readout_t *readout, gauge_t *gauge)
{
    const mqtt_term_t *term = gauge->term;
    shown_value_t last = spool_last(readout->spool, term->column);
    vec_each (other, &readout->gauges)
        if (other != gauge && other->term->column == term->column)
            return;
    if (last.value == UNKNOWN || !term->on_change || term->time ||
        (term->quantity != QUANTITY_ENERGY && term->quantity != QUANTITY_PRESENCE))
        return;
    gauge->value = units_in(last.value, term->quantity == QUANTITY_ENERGY ? KWH : 1);
    gauge->has_value = gauge->had_value = true;
    make_old(readout, gauge);
}

readout_t *readout_new(struct event_base *base, metering_t *metering, uint32_t participant,
                       const mqtt_terms_t *terms, const market_time_t *clock, const char *path,
                       err_t *err)
{
    const scenario_t *scenario = metering->scenario;
    unsigned columns = 0;
    vec_each (term, terms)
        columns |= (unsigned)(term->participant == participant) << term->column;
    spool_t *spool = spool_open(base, metering, participant, path, columns, err);
    if (!spool)
        return NULL;
    readout_t *readout = mem_new(readout_t, 1);
    *readout = (readout_t){&scenario->time, clock, spool,
                           .timer = mem_check(evtimer_new(base, settle, readout))};
    vec_each (term, terms)
        if (term->participant == participant)
            vec_push(&readout->gauges, (gauge_t){term, .is_stamped = term->time != NULL});
    vec_each (gauge, &readout->gauges)
        recall(readout, gauge);
    for (meter_column_t column = 0; column < METER_ENERGIES; column++)
        readout->integrals[column].count = spool_last(spool, column);
    devices_t devices = devices_new(scenario, &scenario->participants.at[participant], 0);
    readout_note_devices(readout, &devices);
    devices_free(&devices);
    return readout;
}

void readout_free(readout_t *readout)
{
    if (!readout)
        return;
    write_line(readout, true);
    write_line(readout, false);
    if (!readout->has_told_of_silence && readout->has_ticked)
        tell_of_silence(readout);
    event_free(readout->timer);
    spool_close(readout->spool);
    vec_free(&readout->gauges);
    vec_free(&readout->early);
    free(readout);
}

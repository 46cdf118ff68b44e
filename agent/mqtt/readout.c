#include "agent/mqtt/readout.h"

#include <time.h>

#include "agent/mqtt/composer.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/wire/net.h"

/* Values on several topics come one after the other. Those within so many seconds of the market's
 * make one line, and a line is looked at after so long. */
enum { GATHER_S = 2, SETTLE_MS = 100, STAMPED_SETTLE_MS = 2000 };

enum { MOST_EARLY_LINES = 10000 };

/* The line that is being put together. */
typedef struct {
    bool is_open;
    bool has_grid; /* as in occasion_t */
    int64_t begun, instant;
} gathering_t;

struct readout {
    panel_t panel;
    spool_t *spool;
    composer_t *composer;
    gathering_t gatherings[2]; /* by `is_stamped` */
    struct event *timer;
    int64_t last_grid;
    /* By the wall clock, until the first tick shows whether that is the market's. */
    VEC(composed_line_t) early;
    bool has_ticked, has_told_of_silence;
    int64_t first_tick;
};

/* ---- Lines ---- */

/* If it takes long, they are kept more thinly. */
static void keep_early(readout_t *readout, const composed_line_t *line)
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
    composed_line_t line = composer_line(
        readout->composer, (occasion_t){gathering->instant, is_stamped, gathering->has_grid});
    if (is_stamped || readout->has_ticked)
        composer_write(readout->composer, &line);
    else
        keep_early(readout, &line);
    if (gathering->has_grid && !is_stamped)
        readout->last_grid = line.instant;
    *gathering = (gathering_t){};
    vec_each (gauge, &readout->panel.all)
        gauge->is_gathered &= gauge->sample.is_stamped != is_stamped;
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

/* Whether the line would repeat or lack a counter or a part of a sum that may be just about to
 * come. */
static bool awaits_more(const readout_t *readout, bool is_stamped)
{
    unsigned columns = 0;
    vec_each (gauge, &readout->panel.all)
        columns |= (unsigned)(gauge->is_gathered && gauge->sample.is_stamped == is_stamped)
                   << gauge->term->column;
    vec_each (gauge, &readout->panel.all) {
        meter_column_t column = gauge->term->column;
        bool would_repeat = readout->gatherings[is_stamped].has_grid &&
                            gauge->state != GAUGE_EMPTY && gauge->sample.is_stamped == is_stamped &&
                            column < METER_ENERGIES && gauge_is_repeated(gauge);
        if (!gauge->is_gathered && ((columns >> column & 1) || would_repeat))
            return true;
    }
    return false;
}

static void set_timer(readout_t *readout)
{
    bool is_unstamped = readout->gatherings[false].is_open;
    if ((is_unstamped || readout->gatherings[true].is_open) &&
        !evtimer_pending(readout->timer, nullptr))
        loop_after(readout->timer, is_unstamped ? SETTLE_MS : STAMPED_SETTLE_MS);
}

static void settle(evutil_socket_t, short, void *context)
{
    readout_t *readout = context;
    const gathering_t *line = &readout->gatherings[false];
    if (!line->is_open)
        write_line(readout, true);
    else if (!awaits_more(readout, false) ||
             market_time_now(readout->panel.clock) - line->begun > GATHER_S)
        write_line(readout, false);
    set_timer(readout);
}

/* ---- Messages ---- */

static void take_sample(readout_t *readout, gauge_t *gauge, gauge_sample_t sample, bool is_old)
{
    if (gauge->is_gathered && gauge->sample.is_stamped != sample.is_stamped)
        write_line(readout, gauge->sample.is_stamped);
    bool is_gathered = sample.is_stamped || !is_old;
    bool is_grid = gauge->term->column <= METER_EXPORT;
    if (is_gathered)
        gather(readout, sample.is_stamped, sample.instant)->has_grid |= is_grid;
    if (sample.is_stamped && is_grid && !is_old && readout->has_ticked)
        gather(readout, false, market_time_now(readout->panel.clock))->has_grid = true;
    gauge_set(&readout->panel, gauge, sample, is_old);
    gauge->is_gathered = is_gathered;
}

static void take_term(readout_t *readout, gauge_t *gauge, const payload_t *payload, bool is_old)
{
    gauge_sample_t sample = {};
    gauge_news_t news = gauge_read(&readout->panel, gauge, payload, is_old, &sample);
    if (news == GAUGE_NEW_SAMPLE)
        take_sample(readout, gauge, sample, is_old);
    if (news != GAUGE_LOST_VALUE)
        return;
    if (gauge->is_gathered)
        write_line(readout, gauge->sample.is_stamped);
    gauge_empty(gauge);
}

static void take_availability(readout_t *readout, gauge_t *gauge, const payload_t *payload)
{
    bool is_offline = payload_says_offline(payload);
    if (is_offline && gauge->is_gathered && !gauge->sample.is_stamped)
        write_line(readout, false);
    gauge_note_availability(&readout->panel, gauge, is_offline);
}

void readout_take(readout_t *readout, const char *topic, const payload_t *payload, bool is_old)
{
    vec_each (gauge, &readout->panel.all) {
        const mqtt_term_t *term = gauge->term;
        if (text_equal(topic, term->topic))
            take_term(readout, gauge, payload, is_old);
        else if (term->availability && text_equal(topic, term->availability))
            take_availability(readout, gauge, payload);
    }
    /* Before the broker is told that the message has come, so that no crash can lose it. */
    if (readout->gatherings[true].is_open && !awaits_more(readout, true))
        write_line(readout, true);
    set_timer(readout);
}

void readout_interrupt(readout_t *readout)
{
    write_line(readout, false);
    vec_each (gauge, &readout->panel.all)
        gauge_interrupt(&readout->panel, gauge);
}

/* ---- The clock ---- */

/* On another clock than the wall's, all that has come so far counts as having come now. */
static void move_to_now(readout_t *readout, composed_line_t *merged)
{
    int64_t now = merged->instant;
    vec_each (gauge, &readout->panel.all) {
        gauge->state_since = now;
        gauge->heard = gauge->heard == GAUGE_NEVER ? GAUGE_NEVER : now;
        if (!gauge->sample.is_stamped && gauge->state == GAUGE_LIVE)
            gauge->sample.instant = now;
    }
    composer_recount(readout->composer, merged);
}

static void write_early_lines(readout_t *readout, int64_t now)
{
    write_line(readout, false);
    bool is_real = readout->panel.clock->is_real;
    composed_line_t merged = {now};
    for (meter_column_t column = 0; column < METER_VALUES; column++)
        merged.of[column] = UNKNOWN;
    vec_each (line, &readout->early) {
        if (is_real)
            composer_write(readout->composer, line);
        merged.paused = line->paused;
        for (meter_column_t column = 0; column < METER_VALUES; column++)
            if (line->of[column] != UNKNOWN)
                merged.of[column] = line->of[column];
    }
    vec_free(&readout->early);
    if (is_real)
        return;
    move_to_now(readout, &merged);
    composer_write(readout->composer, &merged);
    readout->last_grid = now;
}

/* A meter that speaks only of changes has stood still up to the last boundary, if it is alive. */
static void repeat_at_boundary(readout_t *readout, int64_t now)
{
    const timing_t *time = readout->panel.time;
    int64_t boundary = timing_slot_start(
        time, divide_down(now - GATHER_S - 1 - time->start, time->slot_ms / 1000));
    bool is_alive = false;
    vec_each (gauge, &readout->panel.all) {
        if (gauge->term->column > METER_EXPORT)
            continue;
        if (!gauge->term->on_change || gauge->sample.is_stamped || gauge_is_away(gauge))
            return;
        is_alive |= gauge->state == GAUGE_LIVE;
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
    vec_each (gauge, &readout->panel.all) {
        const mqtt_term_t *term = gauge->term;
        if (!gauge->had_value && (!term->is_preset || term->column <= METER_EXPORT))
            log_warning("%s:%d: %s has given no %s so far", term->place.file, term->place.line,
                        term->topic, source_key(term->column));
    }
}

void readout_tick(readout_t *readout)
{
    int64_t now = market_time_now(readout->panel.clock);
    spool_note_market(readout->spool, readout->panel.clock->tick_ms / 1000);
    if (!readout->has_ticked) {
        write_early_lines(readout, now);
        readout->has_ticked = true;
        readout->first_tick = net_clock_ms(CLOCK_MONOTONIC) / 1000;
    }
    if (now - readout->gatherings[false].begun > GATHER_S)
        write_line(readout, false);
    repeat_at_boundary(readout, now);
    if (!readout->has_told_of_silence &&
        net_clock_ms(CLOCK_MONOTONIC) / 1000 - readout->first_tick > GAUGE_SUSPECT_S)
        tell_of_silence(readout);
}

/* ---- The readout ---- */

void readout_note_devices(readout_t *readout, const devices_t *devices)
{
    composer_note_devices(readout->composer, devices);
}

/* A source that sends only changes may not say for hours after the agent's restart whether the car
 * is there. The spool has that, unless it is a part of a sum. */
static void recall(readout_t *readout, gauge_t *gauge)
{
    const mqtt_term_t *term = gauge->term;
    shown_value_t last = spool_last(readout->spool, term->column);
    if (last.value == UNKNOWN || !term->on_change || term->time ||
        term->quantity != QUANTITY_PRESENCE || gauge_is_part_of_sum(&readout->panel, gauge))
        return;
    gauge_set(&readout->panel, gauge, (gauge_sample_t){(double)last.value, GAUGE_NEVER}, true);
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
        return nullptr;
    readout_t *readout = mem_new(readout_t, 1);
    *readout = (readout_t){
        {&scenario->time, clock}, spool, .timer = mem_check(evtimer_new(base, settle, readout))};
    vec_each (term, terms)
        if (term->participant == participant)
            vec_push(&readout->panel.all, gauge_new(term));
    vec_each (gauge, &readout->panel.all)
        recall(readout, gauge);
    readout->composer = composer_new(&readout->panel, spool);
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
    composer_free(readout->composer);
    spool_close(readout->spool);
    vec_each (gauge, &readout->panel.all)
        gauge_free(gauge);
    vec_free(&readout->panel.all);
    vec_free(&readout->early);
    free(readout);
}

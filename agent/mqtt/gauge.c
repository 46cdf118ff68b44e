#include "agent/mqtt/gauge.h"

#include <time.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/wire/net.h"

/* A power or a part of a sum holds for so long at most, or for two slots. */
enum { LONGEST_STEP_S = 20 * MINUTE };

/* A stamp that lies so far before the market's start comes from a clock that is not set. */
enum { UNSET_CLOCK_S = 366 * DAY };

enum { LONGEST_BACKLOG_MS = 1000 * MINUTE, COMPLAINT_MS = 1000 * HOUR, SHOWN_BYTES = 200 };

gauge_t gauge_new(const mqtt_term_t *term)
{
    return (gauge_t){term, {.is_stamped = term->time != nullptr}, .heard = GAUGE_NEVER};
}

void gauge_free(gauge_t *gauge)
{
    payload_matches_free(&gauge->matches);
}

/* Once an hour for a topic, whose terms mostly share their trouble. Takes over `problem`. The
 * payload may be nullptr. */
static void complain(const panel_t *panel, const gauge_t *gauge, log_level_t level,
                     const payload_t *payload, char *problem)
{
    const mqtt_term_t *term = gauge->term;
    int64_t now_ms = net_clock_ms(CLOCK_MONOTONIC);
    bool is_due = now_ms >= gauge->next_complaint_ms;
    vec_each (other, &panel->all)
        if (is_due && level <= LOG_AT_WARNING && text_equal(other->term->topic, term->topic))
            other->next_complaint_ms = now_ms + COMPLAINT_MS;
    log_write(is_due ? level : LOG_AT_DEBUG, "%s:%d: %s %s%s%.*s", term->place.file,
              term->place.line, term->topic, problem, payload ? ": " : "", SHOWN_BYTES,
              payload ? payload->text : "");
    free(problem);
}

/* ---- Messages ---- */

/* A device in the wrong zone would shift all readings unnoticed. A backlog is late too, but not for
 * long. */
static void check_stamp(const panel_t *panel, gauge_t *gauge, const payload_t *payload,
                        int64_t instant)
{
    const market_time_t *clock = panel->clock;
    int64_t lead = instant - market_time_now(clock);
    int64_t now_ms = net_clock_ms(CLOCK_MONOTONIC);
    if (!clock->is_real || lead >= -GAUGE_SUSPECT_S)
        gauge->late_since_ms = 0;
    else if (!gauge->late_since_ms)
        gauge->late_since_ms = now_ms;
    bool is_late = gauge->late_since_ms && now_ms - gauge->late_since_ms > LONGEST_BACKLOG_MS;
    if (is_late || (clock->is_set && lead > (clock->is_real ? GAUGE_SUSPECT_S : UNSET_CLOCK_S)))
        complain(panel, gauge, LOG_AT_WARNING, payload,
                 text_format("is stamped %s the market's time; set the device's clock and zone, or "
                             "write 'time: arrival'",
                             is_late ? "well before" : "well after"));
}

/* False if the payload has no time of its own that can be used. */
static bool read_stamp(const panel_t *panel, gauge_t *gauge, const payload_t *payload,
                       int64_t *instant)
{
    const char *path = gauge->term->time;
    if (!path)
        return false;
    char *text = payload_text(payload, path);
    err_t why = {};
    bool ok = text ? line_time_read(&gauge->times, panel->time, text, (place_t){}, instant, &why)
                   : err_add(&why, "it has no '%s'", path);
    if (ok && *instant < panel->time->start - UNSET_CLOCK_S)
        ok = err_add(&why, "its clock is not set");
    if (!ok)
        complain(panel, gauge, LOG_AT_WARNING, payload,
                 text_format("is timed by its arrival, since %s", err_text(&why)));
    else
        check_stamp(panel, gauge, payload, *instant);
    err_clear(&why);
    free(text);
    return ok;
}

static void tell_of_finding(const panel_t *panel, const gauge_t *gauge, const payload_t *payload,
                            payload_finding_t finding, const char *expected)
{
    const char *key = source_key(gauge->term->column);
    const payload_matches_t *matches = &gauge->matches;
    if (finding == PAYLOAD_LACKS_IT && !gauge->has_spoken)
        complain(panel, gauge, LOG_AT_INFO, payload,
                 text_format("has no '%s' for %s in its first message", gauge->term->path, key));
    if (finding == PAYLOAD_WRONG)
        complain(panel, gauge, LOG_AT_WARNING, payload,
                 text_format("gives no %s, as this is not %s", key, expected));
    if (finding == PAYLOAD_AMBIGUOUS)
        complain(panel, gauge, LOG_AT_WARNING, nullptr,
                 text_format("gives no %s, as '*' matches both %s and %s; name the right one, as "
                             "in '%s: %s', and likewise for the source's other values",
                             key, matches->path, matches->other_path, key, matches->path));
}

/* Whether a sample that the broker has kept is no newer than the gauge's. */
static bool is_known(const gauge_t *gauge, gauge_sample_t sample)
{
    if (gauge->state == GAUGE_EMPTY || !sample.is_stamped)
        return gauge->state == GAUGE_LIVE;
    return sample.instant < gauge->sample.instant ||
           (sample.instant == gauge->sample.instant && gauge->state != GAUGE_OUTDATED);
}

gauge_news_t gauge_read(const panel_t *panel, gauge_t *gauge, const payload_t *payload, bool is_old,
                        gauge_sample_t *sample)
{
    const char *expected = nullptr;
    bool was_ambiguous = gauge_is_ambiguous(gauge);
    payload_finding_t finding =
        payload_value(payload, gauge->term, &gauge->matches, &sample->value, &expected);
    if (!was_ambiguous && gauge_is_ambiguous(gauge))
        gauge->next_complaint_ms = 0; /* no lesser complaint may hide this one */
    tell_of_finding(panel, gauge, payload, finding, expected);
    gauge->has_spoken = true;
    if (finding != PAYLOAD_HAS_VALUE)
        return finding == PAYLOAD_LACKS_IT ? GAUGE_NO_NEWS : GAUGE_LOST_VALUE;
    sample->is_stamped = read_stamp(panel, gauge, payload, &sample->instant);
    if (!sample->is_stamped)
        sample->instant = is_old ? GAUGE_NEVER : market_time_now(panel->clock);
    return is_old && is_known(gauge, *sample) ? GAUGE_NO_NEWS : GAUGE_NEW_SAMPLE;
}

static void enter(const panel_t *panel, gauge_t *gauge, gauge_state_t state)
{
    gauge->state = state;
    gauge->state_since = market_time_now(panel->clock);
}

void gauge_set(const panel_t *panel, gauge_t *gauge, gauge_sample_t sample, bool is_old)
{
    if (!is_old && gauge->availability == SOURCE_OFFLINE)
        gauge->availability = SOURCE_UNTOLD;
    enter(panel, gauge,
          !is_old                                 ? GAUGE_LIVE
          : gauge->availability == SOURCE_OFFLINE ? GAUGE_OUTDATED
                                                  : GAUGE_KEPT);
    if (sample.instant != GAUGE_NEVER)
        gauge->heard = gauge->state_since;
    gauge->sample = sample;
    gauge->had_value = true;
    gauge->is_shown = false;
}

void gauge_empty(gauge_t *gauge)
{
    gauge->state = GAUGE_EMPTY;
    gauge->was_away = true;
}

void gauge_interrupt(const panel_t *panel, gauge_t *gauge)
{
    if (gauge->state != GAUGE_EMPTY)
        enter(panel, gauge, GAUGE_OUTDATED);
    gauge->availability = SOURCE_UNTOLD;
}

void gauge_note_availability(const panel_t *panel, gauge_t *gauge, bool is_offline)
{
    if (is_offline)
        gauge_interrupt(panel, gauge);
    gauge->was_away |= is_offline;
    gauge->availability = is_offline ? SOURCE_OFFLINE : SOURCE_ONLINE;
}

/* ---- Whether a value still holds ---- */

int64_t panel_longest_step(const panel_t *panel)
{
    return MAX(LONGEST_STEP_S, 2 * panel->time->slot_ms / 1000);
}

bool gauge_is_away(const gauge_t *gauge)
{
    return gauge->availability == SOURCE_OFFLINE ||
           (gauge->had_value && gauge->state == GAUGE_EMPTY);
}

bool gauge_is_ambiguous(const gauge_t *gauge)
{
    return gauge->matches.other_path != nullptr;
}

static bool is_source_alive(const panel_t *panel, size_t source)
{
    vec_each (gauge, &panel->all)
        if (gauge->term->source == source && gauge->state == GAUGE_LIVE)
            return true;
    return false;
}

bool gauge_is_part_of_sum(const panel_t *panel, const gauge_t *gauge)
{
    vec_each (other, &panel->all)
        if (other != gauge && other->term->column == gauge->term->column)
            return true;
    return false;
}

bool gauge_is_repeated(const gauge_t *gauge)
{
    meter_column_t column = gauge->term->column;
    return gauge->term->on_change ||
           (!gauge->sample.is_stamped && column != METER_CHARGE && column != METER_EV_CHARGE);
}

bool gauge_is_recent(const gauge_t *gauge, int64_t instant, int64_t seconds)
{
    bool has_time = gauge->sample.is_stamped || gauge->state == GAUGE_LIVE;
    return gauge->state != GAUGE_EMPTY && has_time && instant - gauge->sample.instant <= seconds;
}

/* Whether its source would have said so if the value had changed. */
static bool stands(const panel_t *panel, const gauge_t *gauge)
{
    const mqtt_term_t *term = gauge->term;
    if (!term->on_change || gauge->state == GAUGE_EMPTY || gauge_is_away(gauge) ||
        !is_source_alive(panel, term->source))
        return false;
    /* A sum has no other way to go on, and its lines have this value already. */
    if (gauge->state == GAUGE_OUTDATED)
        return term->column >= METER_ENERGIES ||
               (term->quantity == QUANTITY_ENERGY && gauge->is_shown &&
                gauge_is_part_of_sum(panel, gauge));
    /* A source that died unnoticed would be billed for its last power for ever. */
    if (term->quantity == QUANTITY_POWER && gauge->sample.value != 0)
        return gauge->state == GAUGE_LIVE ? term->availability != nullptr
                                          : gauge->availability == SOURCE_ONLINE;
    return true;
}

bool gauge_holds(const panel_t *panel, const gauge_t *gauge, int64_t instant)
{
    if (gauge->state == GAUGE_EMPTY ||
        (gauge->sample.is_stamped && gauge->sample.instant > instant + MINUTE))
        return false;
    if (stands(panel, gauge))
        return true;
    if (gauge->term->column >= METER_ENERGIES)
        return gauge->state == GAUGE_LIVE ||
               market_time_now(panel->clock) - gauge->state_since >= GAUGE_SILENCE_S;
    /* The parts of a sum may take turns, so each waits for the others until it has been shown. */
    return gauge_is_recent(gauge, instant,
                           gauge->is_shown ? GAUGE_SILENCE_S - 1 : panel_longest_step(panel));
}

void gauge_tell_of_wait(const panel_t *panel, const gauge_t *gauge)
{
    const mqtt_term_t *term = gauge->term;
    if (gauge->state == GAUGE_EMPTY || gauge_is_away(gauge) ||
        market_time_now(panel->clock) - gauge->state_since <= panel_longest_step(panel))
        return;
    const char *advice = !term->on_change ? "; if it sends only changes, write 'on_change: true'"
                         : term->quantity == QUANTITY_POWER && !term->availability
                             ? "; a steady power needs the source's 'availability'"
                             : "";
    complain(panel, gauge, LOG_AT_WARNING, nullptr,
             text_format("has been silent for too long to give %s, so no slot gets a reading "
                         "until it speaks%s",
                         source_key(term->column), advice));
}

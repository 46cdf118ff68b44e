#include "agent/meter/metering.h"

#include <errno.h>

#include "common/base/log.h"

void metering_take(void *context, const meter_line_t *line, err_t *notes)
{
    metering_t *metering = context;
    if (!metering->meters[line->participant])
        return;
    meter_add(metering->meters[line->participant], line, notes);
    metering->has_lines = true;
}

static void take_line(void *context, const char *text, place_t place)
{
    metering_t *metering = context;
    err_t problems = {};
    meter_reader_line(metering->reader, text, place, metering_take, metering, &problems);
    log_problems(LOG_AT_WARNING, &problems);
}

/* The name comes last, so that a shell's `read` gets it whole, whatever it holds. Only a
 * scenario that can have heat pumps has a field for them. */
static void write_plan(void *context, const participant_spec_t *spec, const planned_t *plan)
{
    metering_t *metering = context;
    const timing_t *time = &metering->scenario->time;
    if (metering->announce)
        metering->announce(metering->announce_context, spec, plan);
    if (!metering->schedule)
        return;
    bool heats = metering->scenario->weather != nullptr;
    if (fprintf(metering->schedule, "%s %s %s%s%s %s\n",
                calendar_format(&time->zone, timing_slot_start(time, plan->slot)).text,
                units_format(plan->flows[DEVICE_BATTERY], KWH).text,
                units_format(plan->flows[DEVICE_EV], KWH).text, heats ? " " : "",
                heats ? units_format(plan->flows[DEVICE_HEAT_PUMP], KWH).text : "",
                spec->name) < 0 ||
        fflush(metering->schedule) != 0)
        log_warning("cannot write the schedule: %s", strerror(errno));
}

bool metering_open(metering_t *metering, struct event_base *base, const scenario_t *scenario,
                   const indices_t *participants, const char *path, const char *schedule,
                   err_t *err)
{
    *metering = (metering_t){scenario, mem_new(meter_t *, scenario->participants.n)};
    vec_each (participant, participants)
        metering->meters[*participant] = meter_new(
            &scenario->time, &scenario->participants.at[*participant], write_plan, metering);
    metering->reader =
        meter_reader_new(scenario, participants->n == 1 ? participants->at[0] : NONE);
    metering->schedule = schedule ? fopen(schedule, "ae") : nullptr;
    if (schedule && !metering->schedule)
        return err_add(err, "cannot write %s: %s", schedule, strerror(errno));
    metering->follower = path ? follower_new(base, path, take_line, metering, err) : nullptr;
    return !path || metering->follower;
}

void metering_close(metering_t *metering)
{
    if (metering->follower && !metering->has_lines)
        log_warning("the meter has given no readings");
    follower_free(metering->follower);
    meter_reader_free(metering->reader);
    for (size_t i = 0; metering->meters && i < metering->scenario->participants.n; i++)
        meter_free(metering->meters[i]);
    free(metering->meters);
    if (metering->schedule)
        fclose(metering->schedule); /* each line has been flushed and checked */
}

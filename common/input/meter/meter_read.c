#include "common/input/meter/meter_read.h"

#include <csv.h>
#include <math.h>

#include "common/base/text.h"
#include "common/input/time/when.h"

typedef enum {
    COLUMN_SLOT,
    COLUMN_TIME,
    COLUMN_PARTICIPANT,
    COLUMN_NET,
    COLUMN_IMPORT,
    COLUMN_EXPORT,
    COLUMN_DEMAND,
    COLUMN_GENERATION,
    COLUMN_CHARGE,
    COLUMNS
} meter_column_t;

/* After the columns come those of `lem export RUN.db meters` that are passed over. */
static const char *const column_names[] = {
    "slot",       "time",           "participant", "net_kwh", "import_kwh",   "export_kwh",
    "demand_kwh", "generation_kwh", "charge_kwh",  "posting", "baseline_kwh", "slot_number",
    NULL};

/* A counter may show this much, which is far more than a slot may. */
#define LARGEST_COUNT_KWH 1e9

/* Across a longer gap, counters say nothing of single slots. */
enum { LONGEST_GAP = 31 * DAY };

/* A line's energies, by column; UNKNOWN for an empty cell. */
typedef struct {
    int64_t instant;
    energy_t of[COLUMNS];
} meter_line_t;

/* The counters of one meter. */
typedef struct {
    bool sampled, at_boundary;
    meter_line_t last;
    meter_line_t boundary; /* at the start of the slot that `last` is in, if `at_boundary` */
} counters_t;

struct meter_reader {
    const scenario_t *scenario;
    uint32_t participant;
    measured_fn *take;
    void *context;
    int positions[COLUMNS]; /* of each column, or -1 */
    size_t width;           /* 0 after a header that is wrong */
    counters_t *counters;   /* by participant; NULL until a line has counters */
    texts_t cells;
    arena_t arena;
};

meter_reader_t *meter_reader_new(const scenario_t *scenario, uint32_t participant,
                                 measured_fn *take, void *context)
{
    meter_reader_t *reader = mem_new(meter_reader_t, 1);
    *reader = (meter_reader_t){scenario, participant, take, context, .width = 3};
    for (int column = 0; column < COLUMNS; column++)
        reader->positions[column] = -1;
    reader->positions[COLUMN_SLOT] = 0;
    reader->positions[COLUMN_NET] = 1;
    reader->positions[COLUMN_CHARGE] = 2;
    return reader;
}

void meter_reader_free(meter_reader_t *reader)
{
    if (!reader)
        return;
    free(reader->counters);
    vec_free(&reader->cells);
    arena_free(&reader->arena);
    free(reader);
}

static void add_cell(void *cell, size_t size, void *context)
{
    meter_reader_t *reader = context;
    vec_push(&reader->cells, arena_slice(&reader->arena, size ? cell : "", size));
}

static bool split(meter_reader_t *reader, const char *line, size_t size)
{
    struct csv_parser parser;
    if (csv_init(&parser, CSV_STRICT | CSV_STRICT_FINI) != 0)
        mem_exhausted();
    reader->cells.n = 0;
    arena_reset(&reader->arena);
    bool ok = !memchr(line, '\0', size) &&
              csv_parse(&parser, line, size, add_cell, NULL, reader) == size &&
              csv_fini(&parser, add_cell, NULL, reader) == 0;
    csv_free(&parser);
    return ok;
}

static bool has(const meter_reader_t *reader, meter_column_t column)
{
    return reader->positions[column] >= 0;
}

static const char *cell_of(const meter_reader_t *reader, meter_column_t column)
{
    size_t position = (size_t)reader->positions[column];
    return has(reader, column) && position < reader->cells.n ? reader->cells.at[position] : "";
}

static bool is_header(const meter_reader_t *reader)
{
    vec_each (cell, &reader->cells)
        if (text_find(*cell, column_names) >= 0 && *cell != cell_of(reader, COLUMN_PARTICIPANT))
            return true;
    return false;
}

static bool take_header(meter_reader_t *reader, place_t place, err_t *err)
{
    reader->width = 0;
    for (int column = 0; column < COLUMNS; column++)
        reader->positions[column] = -1;
    for (size_t i = 0; i < reader->cells.n; i++) {
        const char *name = reader->cells.at[i];
        int column = text_find(name, column_names);
        if (column < 0)
            return err_at(err, place, "unknown column '%s'; %s", name,
                          text_hint(name, column_names, COLUMNS, sizeof *column_names).text);
        if (column < COLUMNS && has(reader, (meter_column_t)column))
            return err_at(err, place, "the column '%s' is given twice", name);
        if (column < COLUMNS)
            reader->positions[column] = (int)i;
    }
    if (has(reader, COLUMN_SLOT) == has(reader, COLUMN_TIME))
        return err_at(err, place,
                      "give the column slot for a slot's energies, or time for counters");
    if (has(reader, COLUMN_NET) == (has(reader, COLUMN_IMPORT) || has(reader, COLUMN_EXPORT)))
        return err_at(err, place, "give either the column net_kwh, or import_kwh and export_kwh");
    reader->width = reader->cells.n;
    return true;
}

static bool read_instant(const meter_reader_t *reader, place_t place, int64_t *instant, err_t *err)
{
    const timing_t *time = &reader->scenario->time;
    const char *text = cell_of(reader, has(reader, COLUMN_SLOT) ? COLUMN_SLOT : COLUMN_TIME);
    double seconds = 0;
    if (text_to_number(text, &seconds) && seconds >= 1e8 && seconds < 1e11)
        *instant = (int64_t)seconds;
    else if (!when_parse_instant(text, &time->zone, place, instant, err))
        return false;
    if (llabs(*instant - time->start) / (time->slot_ms / 1000) > LIMIT_SLOTS)
        return err_at(err, place, "%s is too far from the market's start", text);
    return true;
}

static bool read_sample(const meter_reader_t *reader, place_t place, meter_line_t *sample,
                        err_t *err)
{
    if (!read_instant(reader, place, &sample->instant, err))
        return false;
    for (meter_column_t column = COLUMN_NET; column < COLUMNS; column++) {
        const char *text = cell_of(reader, column);
        double kwh = 0;
        sample->of[column] = UNKNOWN;
        if (!*text && (column > COLUMN_EXPORT || !has(reader, column)))
            continue;
        if (!text_to_number(text, &kwh) || fabs(kwh) > LARGEST_COUNT_KWH)
            return err_at(err, place, "%s is '%s', not a number of kWh", column_names[column],
                          text);
        if (kwh < 0 && column != COLUMN_NET)
            return err_at(err, place, "%s cannot be negative", column_names[column]);
        sample->of[column] = portable_round(kwh * KWH);
    }
    return true;
}

/* Hands over a slot, whose start is the sample's instant. */
static bool hand_over(const meter_reader_t *reader, uint32_t participant, const meter_line_t *slot,
                      place_t place, err_t *err)
{
    const timing_t *time = &reader->scenario->time;
    const energy_t *of = slot->of;
    int64_t since = slot->instant - time->start;
    if (since % (time->slot_ms / 1000))
        return err_at(err, place, "no slot starts at %s",
                      calendar_format(&time->zone, slot->instant).text);
    for (meter_column_t column = COLUMN_NET; column < COLUMNS; column++)
        if (of[column] != UNKNOWN && llabs(of[column]) > ENERGY_MAX)
            return err_at(err, place, "%s is above %d kWh in a slot", column_names[column],
                          LIMIT_ENERGY_KWH);
    energy_t net = of[COLUMN_NET] != UNKNOWN
                       ? of[COLUMN_NET]
                       : MAX(0, of[COLUMN_IMPORT]) - MAX(0, of[COLUMN_EXPORT]);
    reader->take(reader->context, participant,
                 &(measurement_t){(int32_t)(since / (time->slot_ms / 1000)), net, of[COLUMN_DEMAND],
                                  of[COLUMN_GENERATION], of[COLUMN_CHARGE]});
    return true;
}

static meter_line_t between(const meter_line_t *from, const meter_line_t *to, int64_t instant)
{
    if (instant == to->instant)
        return *to;
    meter_line_t sample = {.instant = instant};
    double share = units_in(instant - from->instant, to->instant - from->instant);
    for (meter_column_t column = COLUMN_NET; column < COLUMNS; column++) {
        energy_t first = from->of[column];
        energy_t last = to->of[column];
        sample.of[column] = first == UNKNOWN || last == UNKNOWN
                                ? UNKNOWN
                                : first + portable_round((double)(last - first) * share);
    }
    return sample;
}

/* What the counters gained between two boundaries, with the charge at the second. */
static meter_line_t gain(const meter_line_t *from, const meter_line_t *to)
{
    meter_line_t slot = *to;
    slot.instant = from->instant;
    for (meter_column_t column = COLUMN_NET; column < COLUMN_CHARGE; column++)
        slot.of[column] = from->of[column] == UNKNOWN || to->of[column] == UNKNOWN
                              ? UNKNOWN
                              : to->of[column] - from->of[column];
    return slot;
}

/* Whether the counters go on from the last sample. If not, they begin anew with this one. */
static bool goes_on(const meter_line_t *last, const meter_line_t *sample, place_t place, err_t *err)
{
    if (sample->instant - last->instant > LONGEST_GAP)
        return err_at(err, place, "the line before is over %d days old; counting begins anew",
                      LONGEST_GAP / DAY);
    for (meter_column_t column = COLUMN_NET; column < COLUMN_CHARGE; column++) {
        bool known = sample->of[column] != UNKNOWN;
        if (column <= COLUMN_EXPORT && known != (last->of[column] != UNKNOWN))
            return err_at(err, place, "the counters are others than before; counting begins anew");
        if (column != COLUMN_NET && known && sample->of[column] < last->of[column])
            return err_at(err, place, "%s has gone back; counting begins anew",
                          column_names[column]);
    }
    return true;
}

static bool take_counters(meter_reader_t *reader, uint32_t participant, const meter_line_t *sample,
                          place_t place, err_t *err)
{
    const timing_t *time = &reader->scenario->time;
    int64_t step = time->slot_ms / 1000;
    if (!reader->counters)
        reader->counters = mem_new(counters_t, reader->scenario->participants.n);
    counters_t *counters = &reader->counters[participant];
    int64_t elapsed = sample->instant - counters->last.instant;
    if (counters->sampled && elapsed <= 0 && elapsed >= -LONGEST_GAP)
        return elapsed == 0 || err_at(err, place, "the time is before that of an earlier line");

    bool ok = !counters->sampled || elapsed < 0 || goes_on(&counters->last, sample, place, err);
    if (!ok || !counters->sampled || elapsed < 0) {
        *counters =
            (counters_t){true, (sample->instant - time->start) % step == 0, *sample, *sample};
        return ok;
    }
    int64_t slot = divide_down(counters->last.instant - time->start, step) + 1;
    for (; timing_slot_start(time, slot) <= sample->instant; slot++) {
        meter_line_t boundary = between(&counters->last, sample, timing_slot_start(time, slot));
        meter_line_t energies = gain(&counters->boundary, &boundary);
        ok &= !counters->at_boundary || hand_over(reader, participant, &energies, place, err);
        counters->boundary = boundary;
        counters->at_boundary = true;
    }
    counters->last = *sample;
    return ok;
}

bool meter_reader_line(meter_reader_t *reader, const char *line, size_t size, place_t place,
                       err_t *err)
{
    if (size && line[0] == '#')
        return true;
    if (!split(reader, line, size))
        return err_at(err, place, "the line is not CSV");
    if (reader->cells.n == 0)
        return true;
    if (is_header(reader))
        return take_header(reader, place, err);
    if (reader->width == 0)
        return err_at(err, place, "the header before it is wrong");
    if (reader->cells.n > reader->width)
        return err_at(err, place, "the line has %zu cells, but there are %zu columns",
                      reader->cells.n, reader->width);

    const char *name = cell_of(reader, COLUMN_PARTICIPANT);
    uint32_t participant =
        *name ? map_get(&reader->scenario->participant_names, name) : reader->participant;
    if (participant == NONE)
        return *name ? err_at(err, place, "the scenario has no participant '%s'", name)
                     : err_at(err, place, "with several participants, each line must name its own");
    meter_line_t sample = {0};
    if (!read_sample(reader, place, &sample, err))
        return false;
    return has(reader, COLUMN_TIME) ? take_counters(reader, participant, &sample, place, err)
                                    : hand_over(reader, participant, &sample, place, err);
}

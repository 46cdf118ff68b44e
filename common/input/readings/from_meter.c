#include "common/input/readings/from_meter.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/meter/meter_read.h"
#include "common/input/meter/registers.h"
#include "common/input/readings/collect.h"
#include "common/input/readings/trend.h"
#include "common/input/series/layout.h"
#include "common/input/series/legend.h"
#include "common/input/time/tzdata.h"

/* The columns that make the net. */
enum { NET_COLUMNS = 1 << METER_NET | 1 << METER_IMPORT | 1 << METER_EXPORT };

/* Beyond any slot that a line can name. */
enum { FAR_SLOT = 2 * LIMIT_SLOTS };

/* What is kept of a meter_line_t. */
typedef struct {
    int64_t instant;
    int line; /* 0 for a slot that comes from counters */
    uint16_t columns;
    uint16_t posting; /* a higher one corrects a lower one */
    energy_t of[METER_ENERGIES];
} kept_line_t;

typedef VEC(kept_line_t) kept_lines_t;

typedef struct {
    const char *name;
    kept_lines_t slots, counters;
    unsigned filled; /* a bit for each column in which it ever has a value */
} file_meter_t;

typedef struct {
    readings_file_t *file;
    const char *path;
    table_t *table;
    uint32_t postings; /* as in preview_t */
    int units_line;    /* of a row below the header that only says kWh, or 0 */
    timing_t time;     /* with the zone of the file's stamps */
    zone_t own_zone;
    VEC(file_meter_t) meters;
    map_t numbers;
    arena_t arena;
    err_t *err;
    err_t notes;
} gatherer_t;

/* ---- Lines ---- */

static uint32_t number_of(void *context, const char *name)
{
    gatherer_t *gatherer = context;
    name += name[0] == '\'' && name[1] && strchr("=+-@", name[1]); /* as lem exports such a name */
    uint32_t number = map_get(&gatherer->numbers, name);
    if (number != NONE)
        return number;
    number = (uint32_t)gatherer->meters.n;
    vec_push(&gatherer->meters, (file_meter_t){arena_text(&gatherer->arena, name)});
    map_put(&gatherer->numbers, vec_last(&gatherer->meters)->name, number);
    return number;
}

static void keep_line(void *context, const meter_line_t *line, err_t *err)
{
    (void)err;
    gatherer_t *gatherer = context;
    file_meter_t *meter = &gatherer->meters.at[line->participant];
    kept_line_t kept = {line->instant, line->place.line, (uint16_t)line->columns};
    if (gatherer->postings != NONE) {
        long posting = strtol(table_cell(gatherer->table, gatherer->postings), NULL, 10);
        kept.posting = (uint16_t)CLAMP(posting, 0, UINT16_MAX);
    }
    for (meter_column_t column = 0; column < METER_ENERGIES; column++) {
        kept.of[column] = line->of[column];
        meter->filled |= (unsigned)(line->of[column] != UNKNOWN) << column;
    }
    kept_lines_t *lines = line->has_counters ? &meter->counters : &meter->slots;
    vec_push(lines, kept);
}

static int line_of_units(const sample_row_t *units)
{
    for (size_t i = 0; i < units->n; i++) {
        unit_t unit = legend_unit(units->cells[i]);
        if (unit.measure && !text_equal(unit.name, "kWh"))
            return 0;
    }
    return units->line;
}

/* The decimal mark, the order of dates and the zone are found as in a series file. One line alone
 * is no table, and shows only what it shows to a live agent. */
static bool find_style(gatherer_t *gatherer, table_t *table, const preview_t *preview,
                       const series_spec_t *spec, whole_file_t *whole)
{
    layout_t layout = {.decimal = spec->decimal, .stamps.order = spec->dates};
    table_rewind(table);
    bool is_table = preview->is_headed || (table_next(table) && table_next(table));
    table_rewind(table);
    bool ok =
        !is_table || layout_detect(&layout, table,
                                   &(series_spec_t){.dates = spec->dates, .decimal = spec->decimal},
                                   &(map_t){0}, &gatherer->arena, gatherer->err);
    whole->decimal = layout.decimal;
    whole->dates = layout.stamps.order;
    gatherer->units_line = line_of_units(&layout.sample.units);
    zone_name_t stated = legend_zone("time", &layout.sample.notes);
    layout_free(&layout);
    if (!ok || (!spec->zone && !*stated.name))
        return ok;
    ok = tzdata_load(spec->zone ? spec->zone : stated.name, (place_t){gatherer->path, 0},
                     &gatherer->own_zone, gatherer->err);
    gatherer->time.zone = gatherer->own_zone;
    return ok;
}

static bool read_lines(gatherer_t *gatherer, table_t *table, const preview_t *preview,
                       const series_spec_t *spec)
{
    whole_file_t whole = {.time = &gatherer->time,
                          .separator = table->separator,
                          .names = preview->names,
                          .number_of = number_of,
                          .context = gatherer,
                          .notes = &gatherer->notes};
    if (!find_style(gatherer, table, preview, spec, &whole))
        return false;
    meter_reader_t *reader = meter_reader_for_file(&whole);
    err_t *err = gatherer->err;
    size_t earlier = err->count;
    table_rewind(table);
    while (err->count - earlier < ERR_KEPT && table_next(table))
        if (table->place.line >= preview->first_line && table->place.line != gatherer->units_line)
            meter_reader_line(reader, table->rest, table->place, keep_line, gatherer, err);
    meter_reader_free(reader);
    return err->count == earlier;
}

/* ---- Their order and their trend ---- */

static int compare_times(const void *left, const void *right)
{
    const kept_line_t *a = left, *b = right;
    return a->instant != b->instant   ? COMPARE(a->instant, b->instant)
           : a->posting != b->posting ? COMPARE(a->posting, b->posting)
                                      : COMPARE(a->line, b->line);
}

static bool is_sorted(const kept_lines_t *lines)
{
    for (size_t i = 1; i < lines->n; i++)
        if (compare_times(&lines->at[i - 1], &lines->at[i]) > 0)
            return false;
    return true;
}

static void add_trend(trend_t *trend, const kept_lines_t *lines, meter_column_t column)
{
    energy_t before = UNKNOWN;
    vec_each (line, lines) {
        if (before != UNKNOWN && line->of[column] != UNKNOWN)
            trend_add(trend, (double)before / KWH, (double)line->of[column] / KWH);
        before = line->of[column] != UNKNOWN ? line->of[column] : before;
    }
}

static size_t count_falls(const kept_lines_t *lines)
{
    trend_t trend = {0};
    add_trend(&trend, lines, METER_IMPORT);
    add_trend(&trend, lines, METER_EXPORT);
    return trend.falls;
}

/* Lines of one time must agree in all that both of them give. */
static bool check_twins(const gatherer_t *gatherer, const file_meter_t *meter,
                        const kept_lines_t *sorted)
{
    for (size_t i = 1; i < sorted->n; i++) {
        const kept_line_t *a = &sorted->at[i - 1], *b = &sorted->at[i];
        bool differ = false;
        for (meter_column_t column = 0; a->instant == b->instant && column < METER_ENERGIES;
             column++)
            differ |= a->of[column] != b->of[column] && a->of[column] != UNKNOWN &&
                      b->of[column] != UNKNOWN;
        if (!differ || a->posting != b->posting)
            continue;
        char other[32] = "what the counters show";
        if (a->line)
            snprintf(other, sizeof other, "line %d", a->line);
        return err_at(gatherer->err, (place_t){gatherer->path, b->line},
                      "there are two values for %s: this line conflicts with %s%s",
                      calendar_format(&gatherer->time.zone, b->instant).text, other,
                      *meter->name ? "" : "; if a column names the meters, give it with --id");
    }
    return true;
}

/* A wrong stamp stands out best in the order in which the lines were written, so that order is kept
 * if the counters fall less often in it. */
static bool order_counters(const gatherer_t *gatherer, file_meter_t *meter)
{
    if (is_sorted(&meter->counters))
        return check_twins(gatherer, meter, &meter->counters);
    kept_lines_t sorted = {0};
    vec_each (line, &meter->counters)
        vec_push(&sorted, *line);
    vec_sort(&sorted, compare_times);
    bool ok = check_twins(gatherer, meter, &sorted);
    bool is_better = count_falls(&sorted) <= count_falls(&meter->counters);
    vec_free(is_better ? &meter->counters : &sorted);
    if (is_better)
        meter->counters = sorted;
    return ok;
}

/* Under the heading `time`, a meter file has counters and a series file has the energies of
 * intervals. The values must show which it is. */
static meter_outcome_t judge_counters(const gatherer_t *gatherer, const preview_t *preview)
{
    trend_t trend = {0};
    bool may_fall = false, has_slots = false, has_counted = false;
    vec_each (meter, &gatherer->meters) {
        has_slots |= meter->slots.n > 0;
        may_fall |= meter->counters.n && (meter->filled >> METER_NET & 1);
        for (meter_column_t column = 0; meter->counters.n && column <= METER_EXPORT; column++) {
            add_trend(&trend, &meter->counters, column);
            has_counted |= meter->counters.at[0].of[column] != UNKNOWN &&
                           meter->counters.at[0].of[column] != 0;
        }
    }
    if (trend_fits_counters(trend, may_fall) || (!has_counted && !trend.rises && !trend.falls))
        return METER_FILE_READ;
    if (!may_fall && !has_slots && trend_rules_out_counters(trend))
        return METER_FILE_IS_SERIES;
    err_at(gatherer->err, (place_t){gatherer->path, preview->first_line},
           "the values do not show whether they are counters or the energies of intervals; give "
           "--cumulative for counters, or else --stamp start or --stamp end");
    return METER_FILE_WRONG;
}

/* Without a header, a series of counters or of longer intervals would pass for slots' energies. */
static bool check_headless(const gatherer_t *gatherer, const preview_t *preview)
{
    const kept_lines_t *lines = &gatherer->meters.at[0].slots;
    trend_t trend = {0};
    add_trend(&trend, lines, METER_NET);
    bool has_neighbours = lines->n < 2;
    for (size_t i = 1; i < lines->n; i++)
        has_neighbours |=
            llabs(lines->at[i].instant - lines->at[i - 1].instant) == gatherer->time.slot_ms / 1000;
    return (has_neighbours && !trend_suggests_counters(trend)) ||
           err_at(gatherer->err, (place_t){gatherer->path, preview->first_line},
                  "the file has no header, and its values may not be the kWh of single slots; "
                  "begin it with the line slot,net_kwh, or give --unit and, for counters, "
                  "--cumulative");
}

/* ---- Slots ---- */

static kept_line_t slot_line(const gatherer_t *gatherer, const measurement_t *measured, int line,
                             uint16_t posting)
{
    return (kept_line_t){timing_slot_start(&gatherer->time, measured->slot), line,
                         .posting = posting,
                         .of = {[METER_NET] = measured->net,
                                [METER_DEMAND] = measured->demand,
                                [METER_GENERATION] = measured->generation}};
}

static meter_line_t restore(const gatherer_t *gatherer, const file_meter_t *meter,
                            const kept_line_t *kept)
{
    meter_line_t line = {.place = {gatherer->path, kept->line},
                         .instant = kept->instant,
                         .columns = kept->columns & meter->filled};
    for (meter_column_t column = 0; column < METER_VALUES; column++)
        line.of[column] = column < METER_ENERGIES ? kept->of[column] : UNKNOWN;
    return line;
}

static int32_t slot_of(const gatherer_t *gatherer, const kept_line_t *line)
{
    return (int32_t)((line->instant - gatherer->time.start) / (gatherer->time.slot_ms / 1000));
}

/* Turns the slots' lines into their nets, and drops those that lack a direction. */
static void measure_slots(const gatherer_t *gatherer, file_meter_t *meter)
{
    size_t whole = 0;
    vec_each (kept, &meter->slots) {
        meter_line_t line = restore(gatherer, meter, kept);
        bool is_gap = !(line.columns & NET_COLUMNS);
        for (meter_column_t column = 0; column <= METER_EXPORT; column++)
            is_gap |= (line.columns >> column & 1) && line.of[column] == UNKNOWN;
        measurement_t measured;
        ASSERT(measurement_of(slot_of(gatherer, kept), line.of, &measured, &(meter_column_t){0}));
        if (!is_gap)
            meter->slots.at[whole++] = slot_line(gatherer, &measured, kept->line, kept->posting);
    }
    meter->slots.n = whole;
}

static void measure_counters(gatherer_t *gatherer, file_meter_t *meter)
{
    registers_t *registers = registers_new(&gatherer->time, -FAR_SLOT);
    err_t interim = {0};
    vec_each (kept, &meter->counters) {
        meter_line_t line = restore(gatherer, meter, kept);
        line.has_counters = true;
        registers_add(registers, &line, &interim);
    }
    err_clear(&interim);
    registers_finish(registers, gatherer->path, &gatherer->notes);
    for (measurement_t measured; registers_take(registers, FAR_SLOT, &measured);)
        if (!measured.withdrawn)
            vec_push(&meter->slots, slot_line(gatherer, &measured, 0, 0));
    registers_free(registers);
}

static bool collect(gatherer_t *gatherer, file_meter_t *meter)
{
    kept_lines_t *slots = &meter->slots;
    const kept_line_t *first = slots->n ? slots->at : meter->counters.at;
    if ((meter->filled & NET_COLUMNS) && (first->columns & ~meter->filled & NET_COLUMNS))
        err_note(&gatherer->notes, (place_t){gatherer->path, 0}, EMPTY_DIRECTION_WARNING);
    measure_slots(gatherer, meter);
    if (meter->counters.n)
        measure_counters(gatherer, meter);
    if (!is_sorted(slots))
        vec_sort(slots, compare_times);
    if (!check_twins(gatherer, meter, slots))
        return false;
    collect_meter(gatherer->file, &gatherer->time, meter->name,
                  slots->n ? slot_of(gatherer, slots->at) : 0,
                  slots->n ? slot_of(gatherer, vec_last(slots)) : -1);
    vec_each (line, slots)
        if (line == vec_last(slots) || line->instant != line[1].instant)
            collect_reading(gatherer->file, &gatherer->time, slot_of(gatherer, line),
                            line->of[METER_NET], line->of[METER_DEMAND],
                            line->of[METER_GENERATION]);
    vec_free(slots);
    vec_free(&meter->counters);
    return true;
}

static meter_outcome_t gather(gatherer_t *gatherer, table_t *table, const preview_t *preview,
                              const series_spec_t *spec)
{
    if (!read_lines(gatherer, table, preview, spec) ||
        (!preview->is_headed && gatherer->meters.n && !check_headless(gatherer, preview)))
        return METER_FILE_WRONG;
    bool ok = true;
    vec_each (meter, &gatherer->meters)
        ok &= order_counters(gatherer, meter);
    meter_outcome_t outcome = !ok                ? METER_FILE_WRONG
                              : spec->cumulative ? METER_FILE_READ
                                                 : judge_counters(gatherer, preview);
    if (outcome != METER_FILE_READ)
        return outcome;
    vec_each (meter, &gatherer->meters)
        ok &= collect(gatherer, meter);
    return ok ? METER_FILE_READ : METER_FILE_WRONG;
}

meter_outcome_t from_meter_read(readings_file_t *file, table_t *table, const preview_t *preview,
                                const series_spec_t *spec, const timing_t *time, err_t *err)
{
    gatherer_t gatherer = {file, spec->file, table, preview->postings, .time = *time, .err = err};
    meter_outcome_t outcome = gather(&gatherer, table, preview, spec);
    if (outcome == METER_FILE_READ)
        log_problems(LOG_AT_WARNING, &gatherer.notes);
    err_clear(&gatherer.notes);
    vec_each (meter, &gatherer.meters) {
        vec_free(&meter->slots);
        vec_free(&meter->counters);
    }
    vec_free(&gatherer.meters);
    vec_free(&gatherer.own_zone);
    map_free(&gatherer.numbers);
    arena_free(&gatherer.arena);
    return outcome;
}

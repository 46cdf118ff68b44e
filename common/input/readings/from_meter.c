#include "common/input/readings/from_meter.h"

#include <math.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/legend/legend.h"
#include "common/input/meter/meter_read.h"
#include "common/input/readings/blanks.h"
#include "common/input/readings/cell_units.h"
#include "common/input/readings/collect.h"
#include "common/input/readings/end_stamps.h"
#include "common/input/readings/slotted.h"
#include "common/input/readings/value_kinds.h"
#include "common/input/series/layout.h"
#include "common/input/time/tzdata.h"

/* The columns that make the net. */
enum {
    DIRECTION_COLUMNS = 1 << METER_IMPORT | 1 << METER_EXPORT,
    NET_COLUMNS = 1 << METER_NET | DIRECTION_COLUMNS,
};

/* What is kept of a meter_line_t. */
typedef struct {
    int64_t instant;
    int line;                /* 0 for a slot that comes from counters */
    uint8_t columns, blanks; /* those of its energies */
    uint16_t posting;        /* a higher one corrects a lower one */
    energy_t of[METER_ENERGIES];
} kept_line_t;

typedef VEC(kept_line_t) kept_lines_t;

typedef struct {
    const char *name;
    int line; /* its first */
    kept_lines_t slots, counters;
    unsigned filled; /* a bit for each column in which it ever has a value */
} file_meter_t;

typedef struct {
    readings_file_t *file;
    const char *path;
    table_t *table;
    const preview_t *preview;
    int units_line; /* of a row below the header that only says kWh, or 0 */
    timing_t time;  /* with the zone of the file's stamps */
    zone_t own_zone;
    bool has_wrong_unit; /* which is told once */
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
    gatherer_t *gatherer = context;
    file_meter_t *meter = &gatherer->meters.at[line->participant];
    kept_line_t kept = {line->instant, line->place.line, (uint8_t)line->columns,
                        (uint8_t)line->blanks};
    const preview_t *preview = gatherer->preview;
    meter->line = meter->line ? meter->line : kept.line;
    if (preview->units != NONE && !gatherer->has_wrong_unit)
        gatherer->has_wrong_unit = !cell_units_check(
            table_cell(gatherer->table, preview->units),
            meter_column_names[__builtin_ctz(line->columns)], legend_unit("kWh"), line->place, err);
    if (preview->postings != NONE) {
        long posting = strtol(table_cell(gatherer->table, preview->postings), nullptr, 10);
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
    layout_t layout = {.decimal = spec->decimal};
    table_rewind(table);
    bool is_table = preview->is_headed || (table_next(table) && table_next(table));
    table_rewind(table);
    bool ok =
        !is_table || layout_detect(&layout, table,
                                   &(series_spec_t){.dates = spec->dates, .decimal = spec->decimal},
                                   &(map_t){}, &gatherer->arena, gatherer->err);
    whole->decimal = layout.decimal;
    whole->dates = ok && is_table ? layout_stamps(&layout)->order : (date_order_t)spec->dates;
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

static void sort_lines(kept_lines_t *lines)
{
    for (size_t i = 1; i < lines->n; i++) {
        if (compare_times(&lines->at[i - 1], &lines->at[i]) > 0) {
            vec_sort(lines, compare_times);
            return;
        }
    }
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

static judged_series_t series_of(const gatherer_t *gatherer, const file_meter_t *meter,
                                 const kept_lines_t *lines, meter_column_t column)
{
    judged_series_t series = {meter->name,
                              meter_column_names[column],
                              {gatherer->path, meter->line},
                              .may_fall = column == METER_NET};
    vec_each (line, lines)
        if (line->of[column] != UNKNOWN)
            trend_add(&series.trend, (double)line->of[column] / KWH);
    return series;
}

/* A counter that stands still says nothing if it is at zero, or if the meter's other one moves. */
static void add_counters(value_kinds_t *kinds, const gatherer_t *gatherer,
                         const file_meter_t *meter)
{
    judged_series_t of[METER_EXPORT + 1];
    bool moves = false;
    for (meter_column_t column = 0; column <= METER_EXPORT; column++) {
        of[column] = series_of(gatherer, meter, &meter->counters, column);
        moves |= of[column].trend.rises || of[column].trend.falls;
    }
    for (meter_column_t column = 0; column <= METER_EXPORT; column++) {
        trend_t trend = of[column].trend;
        if (trend.rises || trend.falls || trend.holds || (!moves && trend.largest_kwh > 0))
            value_kinds_add_counter(kinds, of[column]);
    }
}

/* Under the heading `time`, a meter file has counters and a series file has the energies of
 * intervals. The values must show which it is. */
static meter_outcome_t judge_counters(const gatherer_t *gatherer, const series_spec_t *spec)
{
    value_kinds_t kinds = {};
    bool may_be_series = true;
    vec_each (meter, &gatherer->meters) {
        may_be_series &= meter->slots.n == 0 && !(meter->filled >> METER_NET & 1);
        add_counters(&kinds, gatherer, meter);
    }
    if (spec->cumulative)
        return value_kinds_check_counters(&kinds, gatherer->err) ? METER_FILE_READ
                                                                 : METER_FILE_WRONG;
    values_verdict_t verdict = value_kinds_decide(&kinds, may_be_series, gatherer->err);
    return verdict == VALUES_COUNTERS   ? METER_FILE_READ
           : verdict == VALUES_ENERGIES ? METER_FILE_IS_SERIES
                                        : METER_FILE_WRONG;
}

/* Counters are often stamped with each slot. What lem has exported holds none. */
static bool judge_slots(const gatherer_t *gatherer, const series_spec_t *spec)
{
    if (spec->energies || gatherer->preview->postings != NONE)
        return true;
    value_kinds_t kinds = {};
    vec_each (meter, &gatherer->meters)
        for (meter_column_t column = 0; column < METER_ENERGIES; column++)
            if (meter->filled >> column & 1)
                value_kinds_add_energies(&kinds, series_of(gatherer, meter, &meter->slots, column),
                                         gatherer->time.slot_ms / 1000);
    return value_kinds_check_energies(
        &kinds,
        gatherer->preview->is_headed ? "head the moments at which they were read with time instead "
                                       "of slot, and give --cumulative"
                                     : "the file has no header, so give --unit and --cumulative",
        gatherer->err);
}

/* Without a header, longer intervals or the stamps of their ends would pass for slots. */
static bool check_headless(const gatherer_t *gatherer)
{
    const kept_lines_t *lines = &gatherer->meters.at[0].slots;
    place_t place = {gatherer->path, gatherer->preview->first_line};
    int64_t slot_s = gatherer->time.slot_ms / 1000;
    bool has_neighbours = lines->n < 2;
    for (size_t i = 1; i < lines->n; i++)
        has_neighbours |= lines->at[i].instant - lines->at[i - 1].instant == slot_s;
    if (!has_neighbours)
        return err_at(gatherer->err, place,
                      "the file has no header, and its values may not be the kWh of single slots; "
                      "begin it with the line slot,net_kwh, or give --unit and, for counters, "
                      "--cumulative");
    return lines->n == 0 ||
           end_stamps_check(
               (stamp_range_t){lines->at[0].instant, vec_last(lines)->instant, slot_s, place},
               &gatherer->time.zone, gatherer->err);
}

/* ---- Slots ---- */

static int64_t slot_of(const gatherer_t *gatherer, const kept_line_t *line)
{
    return divide_down(line->instant - gatherer->time.start, gatherer->time.slot_ms / 1000);
}

static cell_kind_t kind_of(const kept_line_t *line, meter_column_t column)
{
    if (line->of[column] == UNKNOWN)
        return line->blanks >> column & 1 ? CELL_EMPTY : CELL_MISSING;
    return line->of[column] == 0 ? CELL_ZERO : CELL_ENERGY;
}

static void fill_blanks(kept_lines_t *lines)
{
    blanks_t blanks = {};
    vec_each (line, lines)
        blanks_add(&blanks, kind_of(line, METER_IMPORT), kind_of(line, METER_EXPORT));
    if (!blanks_are_zeros(blanks))
        return;
    vec_each (line, lines) {
        if (kind_of(line, METER_IMPORT) == CELL_EMPTY && line->of[METER_EXPORT] != UNKNOWN)
            line->of[METER_IMPORT] = 0;
        if (kind_of(line, METER_EXPORT) == CELL_EMPTY && line->of[METER_IMPORT] != UNKNOWN)
            line->of[METER_EXPORT] = 0;
    }
}

/* Leaves each slot's line only its net, its import and its gross values, and drops those that lack
 * a direction. */
static void measure_slots(file_meter_t *meter)
{
    size_t whole = 0;
    vec_each (line, &meter->slots) {
        unsigned columns = line->columns & meter->filled;
        bool is_gap = !(columns & NET_COLUMNS);
        for (meter_column_t column = 0; column <= METER_EXPORT; column++)
            is_gap |= (columns >> column & 1) && line->of[column] == UNKNOWN;
        int64_t of[METER_VALUES];
        for (meter_column_t column = 0; column < METER_VALUES; column++)
            of[column] =
                column < METER_ENERGIES && (columns >> column & 1) ? line->of[column] : UNKNOWN;
        measurement_t measured;
        ASSERT(measurement_of(0, of, &measured, &(meter_column_t){}));
        line->of[METER_NET] = measured.net;
        line->of[METER_IMPORT] = measured.imported;
        line->of[METER_EXPORT] = UNKNOWN;
        if (!is_gap)
            meter->slots.at[whole++] = *line;
    }
    meter->slots.n = whole;
}

/* As a cumulative series, so that both kinds of file follow one rule. */
static bool resample_counter(const gatherer_t *gatherer, const file_meter_t *meter,
                             meter_column_t column, slotted_t *slotted)
{
    cells_t cells = {.at = mem_new(double, meter->counters.n)};
    timeline_t timeline = {.step = gatherer->time.slot_ms / 1000};
    vec_each (line, &meter->counters) {
        vec_push(&timeline.intervals,
                 (interval_t){line->instant, line->instant, cells.n, line->line});
        cells.at[cells.n++] = line->of[column] == UNKNOWN ? NAN : (double)line->of[column] / KWH;
    }
    char *name =
        text_format("%s%s%s", meter->name, *meter->name ? "/" : "", meter_column_names[column]);
    rates_t rates = {.path = gatherer->path,
                     .name = name,
                     .spec = &(series_spec_t){.cumulative = true},
                     .cells = &cells,
                     .header_lines = &(numbers_t){},
                     .unit = legend_unit("kWh"),
                     .zone = &gatherer->time.zone,
                     .dated = true,
                     .is_official = true,
                     .may_fall = column == METER_NET};
    rates_build(&rates, &timeline);
    rates_tell_left_out(&rates);
    bool ok = slotted_resample(slotted, &rates, &gatherer->time,
                               (place_t){gatherer->path, meter->line}, &(int64_t){}, gatherer->err);
    vec_free(&rates.pieces);
    vec_free(&timeline.intervals);
    free(cells.at);
    free(name);
    return ok;
}

/* Adds a line for each slot between the counters' lines. */
static bool count_slots(const gatherer_t *gatherer, file_meter_t *meter)
{
    slotted_t of[METER_ENERGIES] = {};
    const slotted_t *any = of; /* all have the same slots */
    bool ok = true;
    for (meter_column_t column = 0; ok && column < METER_ENERGIES; column++) {
        if (meter->filled >> column & 1) {
            ok = resample_counter(gatherer, meter, column, &of[column]);
            any = &of[column];
        }
    }
    for (int64_t slot = any->first; ok && slot < any->first + (int64_t)any->values.n; slot++) {
        kept_line_t line = {timing_slot_start(&gatherer->time, slot)};
        for (meter_column_t column = 0; column < METER_ENERGIES; column++)
            line.of[column] = slotted_at(&of[column], slot);
        line.columns =
            (uint8_t)(line.of[METER_NET] != UNKNOWN ? ~DIRECTION_COLUMNS : ~(1 << METER_NET));
        vec_push(&meter->slots, line);
    }
    for (meter_column_t column = 0; column < METER_ENERGIES; column++)
        vec_free(&of[column].values);
    return ok;
}

static meter_readings_t outline_of(const gatherer_t *gatherer, const file_meter_t *meter)
{
    unsigned filled = meter->filled >> METER_NET & 1 ? 0 : meter->filled;
    meter_readings_t outline = {
        meter->name,
        {gatherer->path, meter->line},
        collect_directions(filled >> METER_IMPORT & 1, filled >> METER_EXPORT & 1),
        NO_ROW_SLOTS};
    if (meter->slots.n)
        collect_reach(&outline, slot_of(gatherer, meter->slots.at),
                      slot_of(gatherer, vec_last(&meter->slots)));
    return outline;
}

/* The last line of each slot counts. If it has only the net, a twin may have the registers. */
static void collect_slots(gatherer_t *gatherer, const kept_lines_t *sorted)
{
    reading_t reading = reading_unknown();
    vec_each (line, sorted) {
        bool is_twin = line != sorted->at && line->instant == line[-1].instant &&
                       line->posting == line[-1].posting;
        if (!is_twin || line->of[METER_IMPORT] != UNKNOWN)
            reading.imported = line->of[METER_IMPORT];
        reading.net = line->of[METER_NET];
        reading.demand = line->of[METER_DEMAND];
        reading.generation = line->of[METER_GENERATION];
        if (line == vec_last(sorted) || line->instant != line[1].instant)
            collect_reading(gatherer->file, &gatherer->time, slot_of(gatherer, line), &reading);
    }
}

static bool collect(gatherer_t *gatherer, file_meter_t *meter)
{
    kept_lines_t *slots = &meter->slots;
    fill_blanks(slots);
    if (meter->counters.n && !count_slots(gatherer, meter))
        return false;
    sort_lines(slots);
    collect_meter(gatherer->file, &gatherer->time, outline_of(gatherer, meter));
    measure_slots(meter);
    if (!check_twins(gatherer, meter, slots))
        return false;
    collect_slots(gatherer, slots);
    vec_free(slots);
    vec_free(&meter->counters);
    return true;
}

static meter_outcome_t gather(gatherer_t *gatherer, table_t *table, const preview_t *preview,
                              const series_spec_t *spec)
{
    if (!read_lines(gatherer, table, preview, spec))
        return METER_FILE_WRONG;
    bool ok = true;
    vec_each (meter, &gatherer->meters) {
        sort_lines(&meter->slots);
        sort_lines(&meter->counters);
        ok &= check_twins(gatherer, meter, &meter->counters);
    }
    if (!ok || !judge_slots(gatherer, spec) ||
        (!preview->is_headed && gatherer->meters.n && !check_headless(gatherer)))
        return METER_FILE_WRONG;
    meter_outcome_t outcome = judge_counters(gatherer, spec);
    if (outcome != METER_FILE_READ)
        return outcome;
    vec_each (meter, &gatherer->meters)
        ok &= collect(gatherer, meter);
    return ok ? METER_FILE_READ : METER_FILE_WRONG;
}

meter_outcome_t from_meter_read(readings_file_t *file, table_t *table, const preview_t *preview,
                                const series_spec_t *spec, const timing_t *time, err_t *err)
{
    gatherer_t gatherer = {file, spec->file, table, preview, .time = *time, .err = err};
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

#include "common/input/meter/meter_read.h"

#include <math.h>
#include <strings.h>

#include "common/base/text.h"
#include "common/input/meter/header.h"
#include "common/input/meter/line_time.h"
#include "common/input/table/number.h"

/* A counter may show this much, which is far more than a slot may. */
#define LARGEST_COUNT_KWH 1e9

/* Lines without a usable header are all passed over for one reason, so it is not said for each. */
enum { LINES_PER_REMINDER = 1000 };

/* A net and the two directions beside it may each have been rounded to a Wh. */
static const energy_t ROUNDING = 3 * KWH / 2000;

/* So many lines wait for a number that shows the decimal mark. */
enum { MOST_HELD = 10000 };

typedef enum {
    HEADER_NONE,    /* nothing has come yet */
    HEADER_DEFAULT, /* values came first */
    HEADER_GIVEN,
    HEADER_WRONG,
} header_state_t;

/* What is remembered of one participant's lines. */
typedef struct {
    line_times_t times;
    unsigned file; /* that the last one came from */
} sender_t;

/* A comment that has the shape of a header. */
typedef struct {
    int line;
    size_t width;
} remark_t;

typedef struct {
    char *text;
    place_t place;
} held_line_t;

struct meter_reader {
    const scenario_t *scenario; /* either this or `whole` is nullptr */
    uint32_t participant;
    const whole_file_t *whole;
    const timing_t *time;
    table_t table;
    header_state_t state;
    meter_header_t header;
    char separator;
    number_votes_t votes;
    int wrong_line;     /* of the header that is wrong */
    size_t passed_over; /* since then */
    unsigned file;      /* counts those that have begun */
    VEC(sender_t) senders;
    remark_t remark;       /* the last one */
    VEC(held_line_t) held; /* from the first line on that needs the decimal mark to be known */
    bool needs_mark;       /* the line in hand does */
};

meter_reader_t *meter_reader_new(const scenario_t *scenario, uint32_t participant)
{
    meter_reader_t *reader = mem_new(meter_reader_t, 1);
    *reader = (meter_reader_t){scenario, participant, .time = &scenario->time,
                               .header = meter_header_default()};
    return reader;
}

meter_reader_t *meter_reader_for_file(const whole_file_t *whole)
{
    meter_reader_t *reader = mem_new(meter_reader_t, 1);
    *reader =
        (meter_reader_t){.whole = whole, .time = whole->time, .header = meter_header_default()};
    return reader;
}

static void drop_held(meter_reader_t *reader)
{
    vec_each (held, &reader->held)
        free(held->text);
    vec_free(&reader->held);
}

void meter_reader_free(meter_reader_t *reader)
{
    if (!reader)
        return;
    table_close(&reader->table);
    vec_free(&reader->senders);
    drop_held(reader);
    free(reader);
}

static bool has(const meter_reader_t *reader, meter_column_t column)
{
    return meter_header_has(&reader->header, column);
}

static const char *cell_of(meter_reader_t *reader, meter_column_t column)
{
    return has(reader, column)
               ? table_cell(&reader->table, (size_t)reader->header.positions[column])
               : "";
}

/* ---- Headers ---- */

/* What the cells of a row are. */
typedef struct {
    size_t columns; /* that name one */
    size_t words;   /* other text */
    size_t values;  /* numbers and times */
} row_kinds_t;

static row_kinds_t kinds_of(table_t *table)
{
    row_kinds_t kinds = {};
    for (size_t i = 0; i < table_width(table); i++) {
        const char *cell = table_cell(table, i);
        if (number_is_one(cell) || line_time_is_one(cell))
            kinds.values++;
        else if (meter_column_find(cell) >= 0)
            kinds.columns++;
        else if (!number_is_missing(cell) &&
                 (i == 0 || !text_equal(cell, table_cell(table, i - 1))))
            kinds.words++;
    }
    return kinds;
}

static void set_wrong(meter_reader_t *reader, place_t place)
{
    reader->state = HEADER_WRONG;
    reader->wrong_line = place.line;
    reader->passed_over = 0;
}

static void read_header(meter_reader_t *reader, place_t place, err_t *err)
{
    meter_header_t header;
    const whole_file_t *whole = reader->whole;
    err_t said = {};
    bool ok =
        meter_header_read(&reader->table, whole ? whole->names : nullptr, &header, place, &said);
    vec_each (line, &said.lines)
        err_add(ok && whole ? whole->notes : err, "%s", *line);
    err_clear(&said);
    if (!ok) {
        set_wrong(reader, place);
        return;
    }
    reader->header = header;
    reader->state = HEADER_GIVEN;
    reader->separator = reader->table.separator;
    reader->votes = (number_votes_t){};
    drop_held(reader);
}

/* Some programs write their header as a comment. One with a fault is still no remark. */
static void take_comment(meter_reader_t *reader, const char *text, place_t place, err_t *err)
{
    text += strspn(text, "# ");
    table_take_row(&reader->table, text, table_separator(text));
    row_kinds_t kinds = kinds_of(&reader->table);
    if (kinds.values)
        return;
    if (kinds.columns < (reader->state == HEADER_NONE && kinds.words ? 1 : 2)) {
        if (kinds.words > 1)
            reader->remark = (remark_t){place.line, table_width(&reader->table)};
        return;
    }
    read_header(reader, place, err);
}

/* Whether the row is taken for a header or a title. Any text before the first values may be a
 * header that is not understood, and rules out the default columns. Later, a script's error message
 * must not end the readings, so only a row of as many words as there are columns does, and only if
 * it is not written as a sentence is. */
static bool take_header(meter_reader_t *reader, const char *text, place_t place, err_t *err)
{
    row_kinds_t kinds = kinds_of(&reader->table);
    bool has_begun = reader->state == HEADER_DEFAULT || reader->state == HEADER_GIVEN;
    bool is_prose = strstr(text, ", ") || strstr(text, "; ") || strstr(text, ": ");
    if (kinds.columns > (kinds.values ? 1 : 0) &&
        (kinds.columns > 1 || !has_begun || (kinds.words && !is_prose))) {
        read_header(reader, place, err);
        return true;
    }
    if (!has_begun && !line_time_is_one(table_cell(&reader->table, 0)) &&
        (reader->state == HEADER_NONE || !kinds.values)) {
        set_wrong(reader, place);
        return true;
    }
    if (has_begun && !is_prose && !kinds.values && kinds.words >= MIN(3, reader->header.width)) {
        set_wrong(reader, place);
        return true;
    }
    return false;
}

/* ---- Values ---- */

static bool find_participant(meter_reader_t *reader, place_t place, uint32_t *participant,
                             err_t *err)
{
    const char *name = cell_of(reader, METER_PARTICIPANT);
    if (reader->whole) {
        *participant = reader->whole->number_of(reader->whole->context, name);
        return *name || !has(reader, METER_PARTICIPANT) ||
               err_at(err, place, "the line does not name its meter");
    }
    const map_t *names = &reader->scenario->participant_names;
    *participant = *name ? map_get(names, name) : reader->participant;
    if (*participant == NONE && *name == '\'') /* as lem exports a name such as =x */
        *participant = map_get(names, name + 1);
    if (*participant != NONE)
        return true;
    return *name ? err_at(err, place, "the scenario has no participant '%s'", name)
                 : err_at(err, place, "with several participants, each line must name its own");
}

static bool read_instant(meter_reader_t *reader, sender_t *sender, meter_line_t *line, err_t *err)
{
    const timing_t *time = reader->time;
    const char *clock = cell_of(reader, line->has_counters ? METER_TIME : METER_SLOT);
    const char *date = cell_of(reader, METER_DATE);
    char *text = *date ? text_format("%s %s", date, clock) : nullptr;
    if (reader->whole && reader->whole->dates)
        sender->times.order = reader->whole->dates;
    bool ok = line_time_read(&sender->times, time, text && line_time_is_one(text) ? text : clock,
                             line->place, &line->instant, err);
    free(text);
    if (ok && !line->has_counters && (line->instant - time->start) % (time->slot_ms / 1000))
        return err_at(err, line->place, "no slot starts at %s; counters need the column time",
                      calendar_format(&time->zone, line->instant).text);
    return ok;
}

static bool read_presence(const char *text, place_t place, int64_t *present, err_t *err)
{
    static const char *const words[] = {"0",   "1",  "false",  "true", "no",  "yes",
                                        "off", "on", "falsch", "wahr", "0.0", "1.0"};
    for (size_t i = 0; i < COUNT(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *present = (int64_t)i % 2;
            return true;
        }
    }
    return err_at(err, place, "ev_present is '%s', not true or false", text);
}

/* A line that breaks off before the cell is no gap, but damaged. */
static bool may_be_empty(meter_reader_t *reader, meter_column_t column)
{
    if (column > METER_EXPORT ||
        (column != METER_NET && meter_header_has_all_three(&reader->header)))
        return true;
    return reader->whole && (size_t)reader->header.positions[column] < table_width(&reader->table);
}

static bool read_value(meter_reader_t *reader, meter_column_t column, meter_line_t *line,
                       err_t *err)
{
    const char *name = meter_column_names[column];
    const char *text = cell_of(reader, column);
    double kwh = 0;
    if (!has(reader, column) || (line->has_counters && text_equal(text, METER_NOT_READ)))
        return true;
    if (column == METER_EV_PRESENT)
        return number_is_missing(text) || read_presence(text, line->place, &line->of[column], err);
    decimal_mark_t mark = reader->whole ? reader->whole->decimal : number_mark(&reader->votes);
    if (!number_parse_cell(text, mark, reader->separator, &kwh)) {
        line->blanks |= (unsigned)!*text << column;
        if (may_be_empty(reader, column) && number_is_missing(text))
            return true;
        bool is_ambiguous = mark == DECIMAL_UNKNOWN && number_is_one(text);
        if (is_ambiguous && reader->whole)
            return err_at(err, line->place,
                          "%s is '%s', which may have a decimal mark or a separator of thousands; "
                          "say which with --decimal point or --decimal comma",
                          name, text);
        reader->needs_mark |= is_ambiguous;
        return err_at(err, line->place,
                      is_ambiguous ? "%s is '%s', which does not show the file's decimal mark; it "
                                     "waits for a number that has not exactly three decimals"
                      : number_is_one(text) ? "%s is '%s', but the file has the other decimal mark"
                                            : "%s is '%s', not a number of kWh",
                      name, text);
    }
    if (kwh < 0 && column != METER_NET)
        return err_at(err, line->place, "%s cannot be negative", name);
    if (fabs(kwh) >
        (line->has_counters && column < METER_ENERGIES ? LARGEST_COUNT_KWH : LIMIT_ENERGY_KWH))
        return err_at(err, line->place, "%s is above %d kWh in a slot, or too much for a counter",
                      name, LIMIT_ENERGY_KWH);
    line->of[column] = portable_round(kwh * KWH);
    return true;
}

/* Of a line with a net and both directions, leaves the directions if it gives them, and else the
 * net. Their difference is the net as it is written. */
static bool choose_net_or_directions(meter_line_t *line, err_t *err)
{
    energy_t net = line->of[METER_NET];
    energy_t imported = line->of[METER_IMPORT], exported = line->of[METER_EXPORT];
    if (imported == UNKNOWN || exported == UNKNOWN) {
        line->of[METER_IMPORT] = line->of[METER_EXPORT] = UNKNOWN;
        line->columns &= ~(1u << METER_IMPORT | 1u << METER_EXPORT);
        return imported == exported || net == UNKNOWN ||
               err_at(err, line->place,
                      "beside net_kwh, give both import_kwh and export_kwh, or neither");
    }
    line->columns &= ~(1u << METER_NET);
    if (net == UNKNOWN)
        return true;
    if (llabs(imported - exported - net) > ROUNDING)
        return err_at(err, line->place,
                      "net_kwh is %s, but import_kwh less export_kwh is %s; correct them, or leave "
                      "those two empty",
                      units_format(net, KWH).text, units_format(imported - exported, KWH).text);
    line->of[METER_NET] = UNKNOWN;
    energy_t both_ways = MIN(MIN(imported, exported), ENERGY_MAX - llabs(net));
    line->of[METER_IMPORT] = both_ways + MAX(0, net);
    line->of[METER_EXPORT] = both_ways + MAX(0, -net);
    return true;
}

/* Each counter stands for itself, so a bad cell costs only its own. A slot needs all of its cells.
 */
static bool read_values(meter_reader_t *reader, meter_line_t *line, err_t *err)
{
    for (meter_column_t column = 0; !reader->whole && column < METER_EV_PRESENT; column++)
        number_vote(&reader->votes, cell_of(reader, column));
    for (meter_column_t column = 0; column < METER_VALUES; column++) {
        line->of[column] = UNKNOWN;
        line->columns |= (unsigned)has(reader, column) << column;
        if (!read_value(reader, column, line, err) && !line->has_counters)
            return false;
    }
    if (reader->state == HEADER_DEFAULT && reader->whole && line->of[METER_CHARGE] > 0)
        return err_at(err, line->place,
                      "without a header it is not clear what the third column holds; begin the "
                      "file with one, such as slot,net_kwh,charge_kwh");
    /* Counters that have lost their header would be billed as energies. */
    if (reader->state == HEADER_DEFAULT && line->of[METER_CHARGE] > 0 &&
        !reader->scenario->participants.at[line->participant].devices)
        return err_at(err, line->place,
                      "without a header the columns are slot,net_kwh,charge_kwh, but there is no "
                      "battery; begin the file with a header");
    return !meter_header_has_all_three(&reader->header) || choose_net_or_directions(line, err);
}

static bool read_line(meter_reader_t *reader, place_t place, meter_line_t *line, err_t *err)
{
    *line = (meter_line_t){.place = place, .has_counters = has(reader, METER_TIME)};
    size_t width = table_filled_width(&reader->table);
    if (width > reader->header.width)
        return err_at(err, place, "the line has %zu cells, but there are %zu columns", width,
                      reader->header.width);
    if (!find_participant(reader, place, &line->participant, err))
        return false;
    sender_t *sender = vec_reach(&reader->senders, line->participant);
    if (!read_instant(reader, sender, line, err) || !read_values(reader, line, err))
        return false;
    line->restarts = sender->file && sender->file != reader->file;
    sender->file = reader->file;
    return true;
}

/* Whether a complete file's row has a number where its header has the first energy. Nearly all do,
 * and need no closer look. */
static bool is_plain_row(meter_reader_t *reader)
{
    return reader->whole && reader->state == HEADER_GIVEN &&
           number_is_one(cell_of(reader, has(reader, METER_NET) ? METER_NET : METER_IMPORT));
}

/* Whether the line is one of values, and there are columns for them. */
static bool has_values(meter_reader_t *reader, const char *text, place_t place, err_t *err)
{
    if (text[0] == '#') {
        take_comment(reader, text, place, err);
        return false;
    }
    char separator = (char)(reader->whole ? reader->whole->separator : table_separator(text));
    table_take_row(&reader->table, text, separator);
    size_t width = table_width(&reader->table);
    if (is_plain_row(reader))
        return true;
    if (width == 0 || take_header(reader, text, place, err))
        return false;
    if (reader->state == HEADER_NONE && width == reader->remark.width) {
        set_wrong(reader, (place_t){place.file, reader->remark.line});
    } else if (reader->state == HEADER_NONE) {
        reader->state = HEADER_DEFAULT;
        reader->separator = separator;
    }
    if (reader->state == HEADER_WRONG && reader->passed_over++ % LINES_PER_REMINDER == 0)
        err_note(err, place,
                 "the header before it is wrong, in line %d, so the lines from here on are "
                 "passed over; a header is such as time,import_kwh,export_kwh or slot,net_kwh",
                 reader->wrong_line);
    return reader->state != HEADER_WRONG;
}

static void take_values(meter_reader_t *reader, const char *text, place_t place,
                        meter_line_fn *take, void *context, err_t *err)
{
    meter_line_t line;
    bool is_split = reader->whole && !reader->table.quoted; /* by has_values */
    if (!is_split && !table_take_row(&reader->table, text, reader->separator))
        err_at(err, place, "the line is not CSV: a quote is not closed");
    else if (read_line(reader, place, &line, err))
        take(context, &line, err);
}

void meter_reader_line(meter_reader_t *reader, const char *text, place_t place, meter_line_fn *take,
                       void *context, err_t *err)
{
    if (place.line == 1) {
        reader->file++;
        vec_each (sender, &reader->senders)
            sender->times.last = 0;
    }
    if (!has_values(reader, text, place, err))
        return;
    reader->needs_mark = false;
    take_values(reader, text, place, take, context, err);
    if ((reader->needs_mark || reader->held.n) && reader->held.n < MOST_HELD)
        vec_push(&reader->held, (held_line_t){mem_text(text), place});
    if (number_mark(&reader->votes) == DECIMAL_UNKNOWN)
        return;
    vec_each (held, &reader->held)
        take_values(reader, held->text, held->place, take, context, err);
    drop_held(reader);
}

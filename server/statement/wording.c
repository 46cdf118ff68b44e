#include "server/statement/wording.h"

#include <math.h>

#include "common/base/text.h"

enum { MOST_RANGES = 3 };

static const char bought[] = "Energy that you bought";
static const char sold[] = "Energy that you sold";
static const char levies[] = "Fees and tax on energy from neighbours";
static const char fixed[] = "Fixed charges of your tariff";
static const char corrections[] = "Corrections of earlier statements";

/* `sign` is that of the amount at a positive price, and 0 for a line without a price. */
static const struct {
    const char *key, *heading, *label;
    int sign;
} kinds[] = {
    [LINE_TRADED_BOUGHT] = {"traded_bought", bought, "Bought from neighbours", 1},
    [LINE_SHARED_BOUGHT] = {"shared_bought", bought, "Shared by neighbours", 1},
    [LINE_GRID_IMPORT] = {"grid_import", bought, "From the grid", 1},
    [LINE_UNSERVED] = {"unserved", bought, "Lacking while cut off from the grid", 1},
    [LINE_TRADED_SOLD] = {"traded_sold", sold, "Sold to neighbours", -1},
    [LINE_SHARED_SOLD] = {"shared_sold", sold, "Shared with neighbours", -1},
    [LINE_GRID_EXPORT] = {"grid_export", sold, "To the grid", -1},
    [LINE_CURTAILED] = {"curtailed", sold, "Left over while cut off from the grid", -1},
    [LINE_FEES] = {"fees", levies, "Grid fees", 1},
    [LINE_METERING] = {"metering", levies, "Metering", 1},
    [LINE_VAT] = {"vat", levies, "VAT", 0},
    [LINE_DAY_CHARGE] = {"day_charge", fixed, "Daily charge", 0},
    [LINE_PEAK_CHARGE] = {"peak_charge", fixed, "Peak charge for", 0},
    [LINE_CORRECTION] = {"correction", corrections, "Corrections of", 0},
};

static total_t size_of(total_t value)
{
    return MAX(value, -value);
}

figure_t wording_decimal(total_t value, int decimals)
{
    char reversed[sizeof(figure_t)];
    int length = 0;
    for (total_t rest = size_of(value); rest || length <= decimals; rest /= 10) {
        if (length == decimals && decimals)
            reversed[length++] = '.';
        reversed[length++] = (char)('0' + rest % 10);
    }
    if (value < 0)
        reversed[length++] = '-';
    figure_t figure = {};
    for (int i = 0; i < length; i++)
        figure.text[i] = reversed[length - 1 - i];
    return figure;
}

const char *wording_key(line_kind_t kind)
{
    return kinds[kind].key;
}

bool wording_has_energy(const statement_line_t *line)
{
    return kinds[line->kind].sign != 0;
}

bool wording_mean_price(const statement_line_t *line, double *price)
{
    if (!wording_has_energy(line) || !line->energy)
        return false;
    *price =
        (double)(kinds[line->kind].sign * line->amount.exact) * KWH / ((double)line->energy * CENT);
    return true;
}

char *wording_label(const statement_t *statement, const statement_line_t *line)
{
    if (line->kind < LINE_PEAK_CHARGE)
        return mem_text(kinds[line->kind].label);
    return text_format("%s %s", kinds[line->kind].label,
                       period_name(&statement->scenario->time, &line->month).text);
}

const participant_spec_t *wording_row(const statement_t *statement)
{
    return participant_row(&statement->scenario->participants.at[statement->participant],
                           statement->slots ? statement->covered.end - 1 : statement->period.first);
}

/* ---- Parts of sentences, which last as long as the wording ---- */

static const char *say(wording_t *wording, const char *format, ...) PRINTF(2, 3);

static const char *say(wording_t *wording, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = arena_adopt(&wording->arena, text_vformat(format, arguments));
    va_end(arguments);
    text_disarm(text);
    return text;
}

static const char *money(wording_t *wording, total_t cents)
{
    return say(wording, "%s %s", wording_decimal(cents, 2).text, wording->currency);
}

static const char *energy(wording_t *wording, total_t amount)
{
    const total_t step = KWH / 100;
    return say(wording, "%s kWh", wording_decimal((size_of(amount) + step / 2) / step, 2).text);
}

static const char *moment(wording_t *wording, const timing_t *time, int32_t slot)
{
    return say(wording, "%s", period_moment(time, timing_slot_start(time, slot)).text);
}

static const char *stretch(wording_t *wording, const timing_t *time, slot_range_t range)
{
    period_t period = period_of_slots(time, range.first, range.end);
    return say(wording, "%s", period_name(time, &period).text);
}

/* "3 quarter hours" */
static const char *slots(wording_t *wording, const timing_t *time, int32_t count)
{
    int64_t seconds = time->slot_ms / 1000;
    const char *noun = seconds == HOUR / 4   ? "quarter hour"
                       : seconds == HOUR / 2 ? "half hour"
                       : seconds == HOUR     ? "hour"
                                             : "time slot";
    return say(wording, "%d %s%s", count, noun, count == 1 ? "" : "s");
}

/* ---- Lines ---- */

static void word_days(wording_t *wording, const statement_line_t *line, worded_line_t *worded)
{
    int64_t hundredths = portable_round(line->days * 100);
    worded->quantity =
        hundredths == 100 ? "1 day" : say(wording, "%s days", units_format(hundredths, 100).text);
    if (line->days > 0)
        worded->price =
            say(wording, "%.2f %s/day", (double)line->amount.exact / CURRENCY_UNIT / line->days,
                wording->currency);
}

/* A part of a month holds only what its slots have added to the month's charge. */
static void word_peak(wording_t *wording, const statement_t *statement,
                      const statement_line_t *line, worded_line_t *worded)
{
    bool is_whole =
        fabs(line->peak_kw * (double)line->per_peak_kw - (double)line->amount.exact) < CENT;
    worded->quantity = say(wording, "%.2f kW", line->peak_kw);
    if (is_whole)
        worded->price = say(wording, "%.2f %s/kW", units_in(line->per_peak_kw, CURRENCY_UNIT),
                            wording->currency);
    if (line->peak_kw > 0)
        worded->remark =
            say(wording, "You drew the most on %s.%s",
                moment(wording, &statement->scenario->time, line->peak_slot),
                is_whole ? "" : " Only this period's part of the month's charge is here.");
}

static worded_line_t word_line(wording_t *wording, const statement_t *statement,
                               const statement_line_t *line)
{
    worded_line_t worded = {kinds[line->kind].key, "", "", "", "", ""};
    worded.label = arena_adopt(&wording->arena, wording_label(statement, line));
    worded.amount = say(wording, "%s", wording_decimal(line->amount.cents, 2).text);
    double price = 0;
    if (wording_has_energy(line))
        worded.quantity = energy(wording, line->energy);
    if (wording_mean_price(line, &price))
        worded.price = say(wording, "%.2f ct/kWh", price);
    if (line->kind == LINE_DAY_CHARGE)
        word_days(wording, line, &worded);
    if (line->kind == LINE_PEAK_CHARGE)
        word_peak(wording, statement, line, &worded);
    if (line->kind == LINE_CORRECTION && line->energy)
        worded.remark = say(wording, "On balance, you drew %s %s than was known before.",
                            energy(wording, line->energy), line->energy > 0 ? "more" : "less");
    return worded;
}

/* Fees of nothing are left out, though there was energy to levy them on. */
static bool is_shown(const statement_line_t *line)
{
    return line->amount.exact || (line->energy && kinds[line->kind].heading != levies);
}

static void word_lines(wording_t *wording, const statement_t *statement)
{
    const char *heading = nullptr;
    vec_each (line, &statement->lines) {
        if (!is_shown(line))
            continue;
        worded_line_t worded = word_line(wording, statement, line);
        if (kinds[line->kind].heading != heading)
            worded.heading = heading = kinds[line->kind].heading;
        vec_push(&wording->lines, worded);
    }
    vec_each (line, &statement->earlier)
        vec_push(&wording->earlier, word_line(wording, statement, line));
    wording->earlier_heading = "Corrections of earlier months, not in the total above";
    wording->earlier_note =
        "These came during this period, and belong to the statements of those months. If you got "
        "such a statement before they came, its total has changed by this much.";
}

/* ---- Sentences ---- */

static const char *tariff_name(const char *name)
{
    return name ? name : "standard";
}

static const char *details(wording_t *wording, const statement_t *statement)
{
    const char *meter = wording_row(statement)->meter_id;
    const char *text = meter ? say(wording, "Meter %s", meter) : "";
    const texts_t *tariffs = &statement->tariffs;
    if (tariffs->n == 1 && !tariffs->at[0])
        return text;
    for (size_t i = 0; i < tariffs->n; i++)
        text = say(wording, "%s%s%s", text,
                   i       ? ", then "
                   : *text ? ", tariff "
                           : "Tariff ",
                   tariff_name(tariffs->at[i]));
    return text;
}

static const char *provisional_times(wording_t *wording, const statement_t *statement)
{
    const char *text = "";
    size_t count = statement->provisional_ranges.n;
    for (size_t i = 0; i < MIN(count, MOST_RANGES); i++)
        text =
            say(wording, "%s%s%s", text, i ? "; " : " This concerns ",
                stretch(wording, &statement->scenario->time, statement->provisional_ranges.at[i]));
    return say(wording, "%s%s.", text, count > MOST_RANGES ? "; and later times" : "");
}

static void warn_of_provisional(wording_t *wording, const statement_t *statement)
{
    const struct {
        int32_t slots;
        const char *text;
    } causes[] = {
        {statement->unread, "Your meter's readings have not come"},
        {statement->awaiting_others, "The sharing still waits for a neighbour's readings"},
        {statement->estimated, "The grid's prices are estimates"},
    };
    const char *all = slots(wording, &statement->scenario->time, statement->slots);
    bool is_all = statement->provisional == statement->slots;
    const char *text = is_all ? say(wording, "Provisional: all %s may still be corrected.", all)
                              : say(wording, "Provisional: %d of %s may still be corrected.",
                                    statement->provisional, all);
    for (size_t i = 0; i < COUNT(causes); i++) {
        if (causes[i].slots == statement->provisional)
            text = say(wording, "%s %s.", text, causes[i].text);
        else if (causes[i].slots)
            text = say(wording, "%s %s for %d of them.", text, causes[i].text, causes[i].slots);
    }
    vec_push(&wording->warnings,
             say(wording, "%s%s", text, is_all ? "" : provisional_times(wording, statement)));
}

static void word_warnings(wording_t *wording, const statement_t *statement)
{
    const timing_t *time = &statement->scenario->time;
    if (!statement->complete)
        vec_push(&wording->warnings,
                 statement->slots
                     ? say(wording, "The period is not over. These are the figures up to %s.",
                           moment(wording, time, statement->covered.end))
                     : "The period is not over, and nothing of it has been settled for you yet.");
    if (statement->provisional)
        warn_of_provisional(wording, statement);
}

static void note_coverage(wording_t *wording, const statement_t *statement)
{
    const timing_t *time = &statement->scenario->time;
    slot_range_t covered = statement->covered;
    int64_t slot_s = time->slot_ms / 1000;
    bool from_start = timing_slot_start(time, covered.first) < statement->period.from + slot_s;
    bool to_end =
        !statement->complete || timing_slot_start(time, covered.end) >= statement->period.to;
    if (!statement->slots && statement->complete)
        vec_push(&wording->notes, "You did not take part in the community in this period.");
    else if (statement->slots && statement->slots < covered.end - covered.first)
        vec_push(&wording->notes,
                 say(wording, "You took part for %s of this period: %s, with a break.",
                     slots(wording, time, statement->slots), stretch(wording, time, covered)));
    else if (statement->slots && !(from_start && to_end))
        vec_push(&wording->notes, say(wording, "This covers only part of the period: %s.",
                                      stretch(wording, time, covered)));
}

/* "raised it by 1.20 EUR" */
static const char *change(wording_t *wording, const char *what, total_t cents)
{
    return say(wording, "%s %s by %s", cents < 0 ? "lowered" : "raised", what,
               money(wording, size_of(cents)));
}

static void note_corrections(wording_t *wording, const statement_t *statement)
{
    total_t all = statement->corrected.cents;
    total_t later = statement->corrected_later.cents;
    if (later && !statement->read_in_time) /* as ever where only official readings come */
        vec_push(&wording->notes, "Your meter's readings came afterwards. The lines include them, "
                                  "and all corrections so far.");
    else if (later && later == all)
        vec_push(&wording->notes, say(wording,
                                      "Readings or prices that came after the period had ended "
                                      "have %s. The lines include these corrections.",
                                      change(wording, "the total", all)));
    else if ((all || later) && statement->read_in_time)
        vec_push(
            &wording->notes,
            say(wording,
                "Readings or prices that came late have %s.%s The lines include these corrections.",
                change(wording, "the total", all),
                later ? say(wording, " Those that came after the period had ended %s.",
                            change(wording, "it", later))
                      : ""));
    if (statement->basis == BASIS_AS_BOOKED)
        vec_push(&wording->notes, "This statement holds what was booked during the period. What is "
                                  "corrected afterwards goes on a later statement.");
}

static void note_kinds_of_energy(wording_t *wording, const statement_t *statement)
{
    const statement_line_t *lines = statement->lines.at;
    if (lines[LINE_SHARED_BOUGHT].energy || lines[LINE_SHARED_SOLD].energy)
        vec_push(&wording->notes, "Shared energy was fed in and drawn in the community at the same "
                                  "time, and was divided by the community's agreed rule.");
    if (lines[LINE_TRADED_BOUGHT].energy || lines[LINE_TRADED_SOLD].energy)
        vec_push(&wording->notes,
                 "Energy was bought from neighbours and sold to them in advance. Whatever your "
                 "meter then showed beyond that was evened out afterwards, so you may have both "
                 "bought and sold more than it shows.");
    if (lines[LINE_UNSERVED].energy || lines[LINE_CURTAILED].energy)
        vec_push(&wording->notes,
                 "Your area was cut off from the grid for a while. Energy that was lacking then is "
                 "charged at the grid's price, and energy that was left over earns nothing.");
}

static void word_notes(wording_t *wording, const statement_t *statement)
{
    note_coverage(wording, statement);
    note_corrections(wording, statement);
    note_kinds_of_energy(wording, statement);
    if (wording->lines.n)
        vec_push(&wording->notes, "An amount with a minus sign is money for you. Amounts are "
                                  "rounded so that they add up.");
}

wording_t wording_of(const statement_t *statement)
{
    const scenario_t *scenario = statement->scenario;
    wording_t wording = {};
    wording.community = say(&wording, "%s", scenario->name);
    wording.participant =
        say(&wording, "%s", scenario->participants.at[statement->participant].name);
    wording.period = say(&wording, "%s", period_name(&scenario->time, &statement->period).text);
    wording.currency = say(&wording, "%s", scenario->currency);
    wording.details = details(&wording, statement);
    bool earns = statement->total.cents < 0;
    wording.verdict = say(&wording, "%s %s", statement->complete ? "You" : "So far, you",
                          earns ? "receive" : "pay");
    wording.due = money(&wording, size_of(statement->total.cents));
    wording.total_label =
        statement->provisional || !statement->complete ? "Provisional total" : "Total";
    wording.total = say(&wording, "%s", wording_decimal(statement->total.cents, 2).text);
    wording.comparison = statement->saving.cents < 0 ? "You lost"
                         : earns                     ? "You gained"
                                                     : "You saved";
    wording.saving = money(&wording, size_of(statement->saving.cents));
    wording.baseline = say(&wording, "With the grid alone, you would have %s %s.",
                           statement->baseline.cents < 0 ? "received" : "paid",
                           money(&wording, size_of(statement->baseline.cents)));
    word_lines(&wording, statement);
    word_warnings(&wording, statement);
    word_notes(&wording, statement);
    return wording;
}

void wording_free(wording_t *wording)
{
    vec_free(&wording->warnings);
    vec_free(&wording->lines);
    vec_free(&wording->earlier);
    vec_free(&wording->notes);
    arena_free(&wording->arena);
}

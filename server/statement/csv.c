/* A statement for spreadsheets. Only its lines have an `amount`, so that column sums to the total;
 * the total and the other figures are in `memo_amount`. */

#include "common/base/tabular.h"
#include "server/statement/wording.h"

typedef struct {
    const char *key, *label;
    const period_t *month;
    figure_t quantity;
    const char *unit;
    figure_t price, amount, memo;
} csv_row_t;

static void write_row(FILE *to, const statement_t *statement, const csv_row_t *row)
{
    const scenario_t *scenario = statement->scenario;
    const timing_t *time = &scenario->time;
    tabular_csv_text(to, scenario->participants.at[statement->participant].name);
    fprintf(to, ",%s,%s,%s,%s,%s,%s,%s,%s,%s,%s,",
            calendar_format(&time->zone, statement->period.from).text,
            period_is_open(&statement->period)
                ? ""
                : calendar_format(&time->zone, statement->period.to).text,
            row->key, row->label, row->month ? period_key(time, row->month).text : "",
            row->quantity.text, row->unit ? row->unit : "", row->price.text, row->amount.text,
            row->memo.text);
    tabular_csv_text(to, scenario->currency);
    fputc('\n', to);
}

static figure_t rounded(double number, int decimals)
{
    figure_t figure;
    snprintf(figure.text, sizeof figure.text, "%.*f", decimals, number);
    return figure;
}

static void write_line(FILE *to, const statement_t *statement, const statement_line_t *line,
                       bool in_total)
{
    char *label = wording_label(statement, line);
    csv_row_t row = {in_total ? wording_key(line->kind) : "earlier_correction", label,
                     line->kind >= LINE_PEAK_CHARGE ? &line->month : nullptr};
    *(in_total ? &row.amount : &row.memo) = wording_decimal(line->amount.cents, 2);
    double price = 0;
    if (wording_mean_price(line, &price))
        row.price = rounded(price, 4);
    if (wording_has_energy(line) || line->kind == LINE_CORRECTION) {
        row.quantity = wording_decimal(line->energy, 6);
        row.unit = "kWh";
    } else if (line->kind == LINE_DAY_CHARGE) {
        row.quantity = rounded(line->days, 6);
        row.unit = "days";
    } else if (line->kind == LINE_PEAK_CHARGE) {
        row.quantity = rounded(line->peak_kw, 6);
        row.unit = "kW";
    }
    write_row(to, statement, &row);
    free(label);
}

static void write_memo(FILE *to, const statement_t *statement, const char *key, const char *label,
                       amount_t amount)
{
    write_row(to, statement, &(csv_row_t){key, label, .memo = wording_decimal(amount.cents, 2)});
}

static void write_count(FILE *to, const statement_t *statement, const char *key, const char *label,
                        int32_t slots)
{
    write_row(to, statement,
              &(csv_row_t){key, label, .quantity = wording_decimal(slots, 0), .unit = "slots"});
}

char *statement_csv(const statement_t *statement)
{
    char *text = nullptr;
    size_t size = 0;
    FILE *to = mem_check(open_memstream(&text, &size));
    fputs("participant,start,end,line,label,month,quantity,unit,mean_price,amount,memo_amount,"
          "currency\n",
          to);
    vec_each (line, &statement->lines)
        write_line(to, statement, line, true);
    write_memo(to, statement, "total", statement->complete ? "Total" : "Total so far",
               statement->total);
    write_memo(to, statement, "baseline", "With the grid alone", statement->baseline);
    write_memo(to, statement, "saving", "Saved", statement->saving);
    write_memo(to, statement, "corrected", "Corrections in the lines", statement->corrected);
    write_memo(to, statement, "corrected_later", "Of these after the period had ended",
               statement->corrected_later);
    vec_each (line, &statement->earlier)
        write_line(to, statement, line, false);
    write_count(to, statement, "settled", "Settled", statement->slots);
    write_count(to, statement, "provisional", "Of these provisional", statement->provisional);
    bool failed = ferror(to);
    if (fclose(to) != 0 || failed)
        mem_exhausted();
    return mem_check(text);
}

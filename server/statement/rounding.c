#include "server/statement/rounding.h"

void rounding_to_cents(amount_t *amount)
{
    amount->cents = (amount->exact + (amount->exact < 0 ? -CENT : CENT) / 2) / CENT;
}

static total_t rest_of(const statement_line_t *line)
{
    return line->amount.exact - line->amount.cents * CENT;
}

void rounding_share_out(statement_lines_t *lines, total_t total)
{
    total_t missing = total;
    vec_each (line, lines) {
        rounding_to_cents(&line->amount);
        missing -= line->amount.cents;
    }
    for (int step = missing < 0 ? -1 : 1; missing; missing -= step) {
        statement_line_t *nearest = lines->at;
        vec_each (line, lines)
            if (step * rest_of(line) > step * rest_of(nearest))
                nearest = line;
        ASSERT(step * rest_of(nearest) > 0);
        nearest->amount.cents += step;
    }
}

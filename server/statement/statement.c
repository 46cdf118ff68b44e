#include "server/statement/statement.h"

#include "server/report/queries.h"
#include "server/statement/rounding.h"
#include "server/statement/sums.h"

int32_t statement_settled_slots(db_t *db)
{
    int64_t slots = db_number(db, queries_sql("settled_slots"));
    return (int32_t)CLAMP(slots, 0, LIMIT_SLOTS);
}

static statement_t blank_statement(const scenario_t *scenario, uint32_t participant,
                                   const period_t *period, statement_basis_t basis, int32_t settled)
{
    statement_t statement = {scenario, participant, *period, basis, settled >= period->end};
    for (line_kind_t kind = 0; kind <= LINE_DAY_CHARGE; kind++)
        vec_push(&statement.lines, (statement_line_t){.kind = kind});
    return statement;
}

/* A correction that has changed neither the meter nor the money tells nobody anything. */
static void place_corrections(statement_t *statement)
{
    statement_lines_t all = statement->earlier;
    statement->earlier = (statement_lines_t){};
    statement_lines_t *lines =
        statement->basis == BASIS_AS_BOOKED ? &statement->lines : &statement->earlier;
    vec_each (line, &all) {
        rounding_to_cents(&line->amount);
        if (line->amount.exact || line->energy)
            vec_push(lines, *line);
    }
    vec_free(&all);
}

static bool lines_add_up(const statement_t *statement)
{
    total_t sum = 0;
    vec_each (line, &statement->lines)
        sum += line->amount.exact;
    return sum == statement->total.exact;
}

static void finish(db_t *db, statement_t *statement)
{
    place_corrections(statement);
    if (db_ok(db, nullptr) && !lines_add_up(statement))
        err_add(&db->failure,
                "%s: the ledger does not agree with the trades; 'lem audit' tells more", db->name);
    if (!db_ok(db, nullptr))
        return;
    rounding_to_cents(&statement->total);
    rounding_to_cents(&statement->baseline);
    rounding_to_cents(&statement->corrected);
    rounding_to_cents(&statement->corrected_later);
    rounding_share_out(&statement->lines, statement->total.cents);
    statement->saving = (amount_t){statement->baseline.exact - statement->total.exact,
                                   statement->baseline.cents - statement->total.cents};
}

bool statement_read(db_t *db, const scenario_t *scenario, uint32_t participant,
                    const period_t *period, statement_basis_t basis, statement_t *statement)
{
    ASSERT(participant < scenario->participants.n);
    int32_t settled = statement_settled_slots(db);
    *statement = blank_statement(scenario, participant, period, basis, settled);
    sums_read(db, statement, 1, settled);
    finish(db, statement);
    return db_ok(db, nullptr);
}

void statement_free(statement_t *statement)
{
    vec_free(&statement->tariffs);
    vec_free(&statement->lines);
    vec_free(&statement->earlier);
    vec_free(&statement->provisional_ranges);
}

bool statements_read(db_t *db, const scenario_t *scenario, const period_t *period,
                     statement_basis_t basis, statements_t *statements)
{
    int32_t settled = statement_settled_slots(db);
    statements_t all = {};
    for (uint32_t i = 0; i < scenario->participants.n; i++)
        vec_push(&all, blank_statement(scenario, i, period, basis, settled));
    if (all.n)
        sums_read(db, all.at, all.n, settled);
    *statements = (statements_t){};
    vec_each (statement, &all) {
        finish(db, statement);
        if (statement->slots || statement->earlier.n || statement->lines.n > LINE_PEAK_CHARGE)
            vec_push(statements, *statement);
        else
            statement_free(statement);
    }
    vec_free(&all);
    return db_ok(db, nullptr);
}

void statements_free(statements_t *statements)
{
    vec_each (statement, statements)
        statement_free(statement);
    vec_free(statements);
}

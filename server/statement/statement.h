/* A participant's statement: its bill for a period, line by line. It holds nothing of anyone
 * else's. docs/statements.md has the rules. Totals are in the units of energy_t and money_t. */
#pragma once

#include "common/input/time/period.h"
#include "common/model/scenario.h"
#include "server/report/template.h"
#include "server/store/db.h"

typedef enum {
    BASIS_CURRENT,  /* the period's slots as they now stand, whenever they were corrected */
    BASIS_AS_BOOKED /* what was posted during the period, whichever slots it corrects */
} statement_basis_t;

typedef enum {
    LINE_TRADED_BOUGHT,
    LINE_SHARED_BOUGHT,
    LINE_GRID_IMPORT,
    LINE_UNSERVED, /* in an island */
    LINE_TRADED_SOLD,
    LINE_SHARED_SOLD,
    LINE_GRID_EXPORT,
    LINE_CURTAILED, /* in an island */
    LINE_FEES,
    LINE_METERING,
    LINE_VAT,
    LINE_DAY_CHARGE,
    /* A statement has each of the lines above, in that position. These follow, one for a month. */
    LINE_PEAK_CHARGE,
    LINE_CORRECTION,
} line_kind_t;

/* Money that the participant pays; negative if it earns. */
typedef struct {
    total_t exact;
    total_t cents; /* as printed */
} amount_t;

typedef struct {
    line_kind_t kind;
    amount_t amount;
    total_t energy; /* of a correction: by how much the meter's net has changed */
    double days;    /* LINE_DAY_CHARGE */
    period_t month; /* of a peak charge or a correction */
    double peak_kw; /* LINE_PEAK_CHARGE: the highest in the period's part of the month */
    int32_t peak_slot;
    money_t per_peak_kw; /* in that slot */
} statement_line_t;

typedef VEC(statement_line_t) statement_lines_t;

typedef struct {
    int32_t first, end; /* `end` is not included */
} slot_range_t;

typedef struct {
    const scenario_t *scenario;
    uint32_t participant;
    period_t period;
    statement_basis_t basis;
    bool complete; /* all slots of the period are settled */

    int32_t slots;        /* that are settled, and in which the participant was in the market */
    slot_range_t covered; /* from the first of those to the last */
    int32_t read_in_time; /* of those: its reading was there as they were settled */
    texts_t tariffs;      /* that it had in them; nullptr is the usual one */

    statement_lines_t lines; /* they add up to `total`, both exactly and in cents */
    amount_t total, baseline, saving;

    amount_t corrected;        /* the part of `total` from corrections of the period's slots */
    amount_t corrected_later;  /* the part of `corrected` that was posted after the period */
    statement_lines_t earlier; /* BASIS_CURRENT: corrections of earlier months, beside the total */

    int32_t provisional; /* slots for any of these three causes */
    int32_t unread, estimated, awaiting_others;
    VEC(slot_range_t) provisional_ranges;
} statement_t;

/* `scenario` is the run's, from recorded_scenario, and must outlive the statement. A period in
 * which nothing is settled gives a statement of zeros. Failures stick to the db_t. Call
 * statement_free in any case. */
bool statement_read(db_t *db, const scenario_t *scenario, uint32_t participant,
                    const period_t *period, statement_basis_t basis, statement_t *statement);
void statement_free(statement_t *statement);

typedef VEC(statement_t) statements_t;

/* The same for everyone who has a slot or a correction in the period, in one pass over it. */
bool statements_read(db_t *db, const scenario_t *scenario, const period_t *period,
                     statement_basis_t basis, statements_t *statements);
void statements_free(statements_t *statements);

/* How many of the run's slots are settled. */
int32_t statement_settled_slots(db_t *db);

json_t *statement_json(const statement_t *statement);

/* The caller frees these. The page has no script and loads nothing. */
char *statement_text(const statement_t *statement);
char *statement_csv(const statement_t *statement);
char *statement_html(const statement_t *statement);

/* Of the page's one style element, for a server that repeats its policy in a header. */
policy_hash_t statement_style_hash(void);

/* lem export: one of a run's views as CSV, for all of the run or a part of it. */

#include "cli/commands.h"
#include "cli/print/summary.h"
#include "cli/selection.h"
#include "common/base/json.h"
#include "common/base/resource.h"
#include "common/base/tabular.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "server/store/recorded.h"

typedef enum {
    TIMELESS,
    BY_SLOT, /* it has a slot_number */
    SUMMED   /* over the slots of the ledger */
} timing_kind_t;

typedef struct {
    const char *name; /* of the view, without v_ */
    timing_kind_t timing;
    const char *own; /* which rows are those of the participant named ?3; nullptr if none are */
} view_t;

#define NAMED "participant = ?3"

static const view_t views[] = {
    {"trades", BY_SLOT, "?3 IN (buyer, seller)"},
    {"orders", BY_SLOT, NAMED},
    {"shares", BY_SLOT, NAMED},
    {"bills", SUMMED, NAMED},
    {"charges", SUMMED, NAMED},
    {"slots", BY_SLOT},
    {"tariff_prices", BY_SLOT},
    {"meters", BY_SLOT, NAMED},
    {"heating", BY_SLOT, NAMED},
    {"ledger", BY_SLOT, NAMED},
    {"segments", BY_SLOT},
    {"segment_members", BY_SLOT, NAMED},
    {"grid_changes", BY_SLOT},
    {"participants", TIMELESS, NAMED},
    {"areas", TIMELESS},
    {"changes", BY_SLOT},
    {"estimated_prices", BY_SLOT},
    {"official_readings", BY_SLOT, NAMED},
};

static void print_csv(db_t *db, sqlite3_stmt *query)
{
    int columns = sqlite3_column_count(query);
    for (int i = 0; i < columns; i++)
        printf("%s%c", sqlite3_column_name(query, i), i + 1 < columns ? ',' : '\n');
    while (!ferror(stdout) && db_next(db, query)) {
        for (int i = 0; i < columns; i++) {
            int type = sqlite3_column_type(query, i);
            if (type == SQLITE_FLOAT || type == SQLITE_INTEGER)
                printf("%.15g", sqlite3_column_double(query, i));
            else
                tabular_csv_text(stdout, db_text(query, i));
            putchar(i + 1 < columns ? ',' : '\n');
        }
    }
}

/* Row by row, since a table may be larger than the memory. */
static void print_json(db_t *db, sqlite3_stmt *query, const char *table)
{
    printf("{\"%s\": [", table);
    for (const char *separator = "\n"; !ferror(stdout) && db_next(db, query); separator = ",\n") {
        char *text = json_finish(db_row_json(query));
        printf("%s%s", separator, text);
        free(text);
    }
    puts("\n]}");
}

/* The view's SELECT, from the last migration that defines it. The caller frees it. */
static char *definition_of(const view_t *view)
{
    char *heading = text_format("CREATE VIEW v_%s AS\n", view->name);
    const char *select = nullptr;
    for (const resource_t *resource = resources; resource->name; resource++) {
        const char *found = strstr(resource->text, heading);
        if (found)
            select = found + strlen(heading);
    }
    free(heading);
    ASSERT(select);
    return text_format("%.*s", (int)strcspn(select, ";"), select);
}

/* The period is from slot ?1 up to ?2. A view of sums is worked out again, on a ledger that has
 * only those slots. The caller frees the text. */
static char *select_from(const view_t *view, const selection_t *selection)
{
    const char *in_period = "slot_number >= ?1 AND slot_number < ?2";
    const char *own = selection->participant == NONE ? "TRUE" : view->own;
    if (!selection->has_period || view->timing == BY_SLOT)
        return text_format("SELECT * FROM v_%s WHERE %s AND %s", view->name,
                           selection->has_period ? in_period : "TRUE", own);
    char *definition = definition_of(view);
    char *sql = text_format("WITH ledger AS (SELECT * FROM main.ledger WHERE slot >= ?1 AND "
                            "slot < ?2) SELECT * FROM (%s) WHERE %s",
                            definition, own);
    free(definition);
    return sql;
}

static void print_view(call_t *call, db_t *db, const view_t *view, const selection_t *selection)
{
    char *sql = select_from(view, selection);
    const char *types = selection->participant != NONE ? "iit" : selection->has_period ? "ii" : "";
    sqlite3_stmt *query = db_query(db, sql, types, selection->period.first, selection->period.end,
                                   call_value(call, "participant", nullptr));
    if (query && text_equal(view->name, "bills"))
        summary_warn_of_estimates(figures_estimated_slots(db, &selection->period));
    if (query && call->json)
        print_json(db, query, view->name);
    else if (query)
        print_csv(db, query);
    sqlite3_finalize(query);
    free(sql);
}

/* A whole view needs no scenario, so it can be had even from a run whose scenario cannot be read.
 */
static bool read_selection(call_t *call, db_t *db, selection_t *selection)
{
    *selection = (selection_t){.period.end = LIMIT_SLOTS, .participant = NONE};
    if (!selection_period_option(call) && !call_flag(call, "participant"))
        return true;
    scenario_t scenario;
    bool ok = recorded_scenario(db, nullptr, &scenario, &call->err) &&
              selection_from_options(call, &scenario, selection);
    scenario_free(&scenario);
    return ok;
}

static bool run(call_t *call)
{
    const char *name = call->arguments.at[1];
    const view_t *view = nullptr;
    for (size_t i = 0; i < COUNT(views); i++)
        if (text_equal(name, views[i].name))
            view = &views[i];
    if (!view)
        return call_wrong(call, "unknown table '%s'; %s", name,
                          text_hint_from(name, views, COUNT(views), name));
    if (view->timing == TIMELESS && selection_period_option(call))
        return call_wrong(call, "--%s does not apply to %s, whose rows have no time",
                          selection_period_option(call), name);
    if (!view->own && call_flag(call, "participant"))
        return call_wrong(
            call, "--participant does not apply to %s, whose rows are not by participant", name);
    db_t db;
    selection_t selection;
    bool ok = db_open_run(&db, call->arguments.at[0]) && read_selection(call, &db, &selection);
    if (ok)
        print_view(call, &db, view, &selection);
    return db_close(&db, &call->err) && ok;
}

const program_t export_program = {
    .name = "export",
    .arguments = "RUN.db TABLE",
    .summary = "Prints one of a run's tables as CSV.\n"
               "The tables are trades, orders, shares, bills, charges, slots, tariff_prices,\n"
               "meters, heating, ledger, segments, segment_members, grid_changes, participants,\n"
               "areas, changes, estimated_prices and official_readings.",
    .example = "lem export run.db trades > trades.csv\n"
               "  lem export run.db bills --month 2026-03 > march.csv",
    .min_arguments = 2,
    .max_arguments = 2,
    .options =
        (const option_t[]){
            OPTIONS_OF_PERIOD,
            OPTION_PARTICIPANT("only this one's rows"),
            {},
        },
    .run = run,
    .without_set = WITHOUT_SET_FOR_A_RUN,
};

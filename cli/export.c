/* lem export: one of a run's views as CSV. */

#include "cli/commands.h"
#include "cli/print/summary.h"
#include "common/base/json.h"
#include "common/base/tabular.h"
#include "common/base/text.h"
#include "server/store/db.h"

/* Each is the view of that name with v_ before it. */
static const char *const tables[] = {"trades",
                                     "orders",
                                     "bills",
                                     "slots",
                                     "meters",
                                     "ledger",
                                     "segments",
                                     "segment_members",
                                     "grid_changes",
                                     "participants",
                                     "areas",
                                     "changes",
                                     "estimated_prices",
                                     "official_readings",
                                     NULL};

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

static bool run(call_t *call)
{
    const char *table = call->arguments.at[1];
    if (text_find(table, tables) < 0)
        return call_wrong(call, "unknown table '%s'; %s", table,
                          text_hint(table, tables, COUNT(tables) - 1, sizeof *tables).text);
    db_t db;
    db_open_run(&db, call->arguments.at[0]);
    char *sql = text_format("SELECT * FROM v_%s", table);
    sqlite3_stmt *query = db_query(&db, sql, "");
    if (query && text_equal(table, "bills"))
        summary_warn_of_estimates(&db);
    if (query && call->json)
        print_json(&db, query, table);
    else if (query)
        print_csv(&db, query);
    sqlite3_finalize(query);
    free(sql);
    return db_close(&db, &call->err);
}

const program_t export_program = {
    .name = "export",
    .arguments = "RUN.db TABLE",
    .summary = "Prints one of a run's tables as CSV.\n"
               "The tables are trades, orders, bills, slots, meters, ledger, segments,\n"
               "segment_members, grid_changes, participants, areas, changes, estimated_prices\n"
               "and official_readings.",
    .example = "lem export run.db trades > trades.csv",
    .min_arguments = 2,
    .max_arguments = 2,
    .run = run,
    .without_set = WITHOUT_SET_FOR_A_RUN,
};

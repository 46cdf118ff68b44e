/* lem audit: computes a run again from its journal, and compares every row. */

#include "cli/commands.h"
#include "common/base/json.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/replay/rerun.h"
#include "server/exchange/digest.h"

static void print_json(const indicators_t *indicators, const differences_t *differences)
{
    json_t *lines = mem_check(json_array());
    vec_each (line, &differences->found.lines)
        json_push(lines, json_text(*line));
    json_t *result = mem_check(json_object());
    json_put(result, "ok", json_boolean(differences->found.count == 0));
    json_put(result, "finished", json_boolean(indicators->finished));
    json_put(result, "slot_count", json_integer(indicators->slots_closed));
    json_put(result, "trade_count", json_integer(indicators->trades));
    json_put(result, "row_count", json_integer(differences->rows));
    json_put(result, "difference_count", json_integer((json_int_t)differences->found.count));
    json_put(result, "differences", lines);
    json_put(result, "digest", json_text(digest_format(indicators->digest).text));
    json_print(result);
}

static void print_text(const char *path, const indicators_t *indicators,
                       const differences_t *differences)
{
    const err_t *found = &differences->found;
    vec_each (line, &found->lines)
        puts(*line);
    if (found->count > found->lines.n)
        printf("and %zu more\n", found->count - found->lines.n);
    if (found->count == 0)
        printf("%s is sound: all %lld rows follow from its journal (%d slots, %lld trades%s)\n"
               "digest %s\n",
               path, (long long)differences->rows, indicators->slots_closed,
               (long long)indicators->trades, indicators->finished ? "" : ", not finished",
               digest_format(indicators->digest).text);
}

static bool run(call_t *call)
{
    const char *path = call->arguments.at[0];
    db_t db;
    scenario_t scenario = {};
    indicators_t indicators;
    indicators_init(&indicators, &scenario);
    differences_t differences = {};
    bool ok = db_open_run(&db, path) && rerun_load(&db, nullptr, &scenario, &call->err) &&
              rerun_audit(&db, &scenario, &indicators, &differences, &call->err);
    ok &= db_close(&db, &call->err);
    if (ok && call->json)
        print_json(&indicators, &differences);
    else if (ok)
        print_text(path, &indicators, &differences);
    if (ok && differences.found.count)
        ok = err_add(&call->err, "%s does not follow from its journal; differences: %zu", path,
                     differences.found.count);
    err_clear(&differences.found);
    indicators_free(&indicators);
    scenario_free(&scenario);
    return ok;
}

const program_t audit_program = {
    .name = "audit",
    .arguments = "RUN.db",
    .summary = "Computes a run again from its journal, and checks its trades and its ledger.\n"
               "It names each row that was changed, added or removed, and then exits with 1.",
    .example = "lem audit run.db",
    .min_arguments = 1,
    .max_arguments = 1,
    .run = run,
    .without_set = WITHOUT_SET_FOR_A_RUN,
};

/* lem restore: puts a backup in the place of a run. */

#include "cli/commands.h"
#include "common/base/json.h"
#include "common/base/log.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/replay/rerun.h"
#include "server/store/backup.h"
#include "server/store/replace.h"

typedef struct {
    call_t *call;
    const char *backup, *run;
    output_t output;
    scenario_t scenario;
    indicators_t indicators; /* of the backup */
    char *kept;              /* the name of what was replaced, or nullptr */
} restoring_t;

/* The copy keeps the backup's version, so the lem that wrote the backup can still resume it. */
static bool copy_backup(restoring_t *restoring, err_t *err)
{
    db_t db;
    bool ok = db_open_unmigrated(&db, restoring->backup) &&
              (db_is_intact(&db) || err_add(err, "%s is damaged", restoring->backup)) &&
              backup_write(&db, &restoring->output, restoring->run, err);
    return db_close(&db, err) && ok;
}

static bool audit_copy(restoring_t *restoring, err_t *err)
{
    db_t db;
    db_open_run(&db, restoring->output.draft);
    free(db.name);
    db.name = mem_text(restoring->backup);
    differences_t differences = {};
    bool ok = rerun_load(&db, nullptr, &restoring->scenario, err) &&
              rerun_audit(&db, &restoring->scenario, &restoring->indicators, &differences, err);
    ok &= db_close(&db, err);
    const err_t *found = &differences.found;
    if (ok && found->count && call_flag(restoring->call, "force"))
        log_warning("%s fails its audit; differences: %zu", restoring->backup, found->count);
    else if (ok && found->count)
        ok = err_add(err, "%s fails its audit; differences: %zu, the first: %s", restoring->backup,
                     found->count, err_text(found));
    err_clear(&differences.found);
    return ok;
}

static void print_result(const restoring_t *restoring)
{
    const indicators_t *indicators = &restoring->indicators;
    if (!restoring->call->json) {
        printf("Restored %s from %s, with %d closed slots.%s\n", restoring->run, restoring->backup,
               indicators->slots_closed,
               indicators->finished ? "" : " Start lemd, and restart the agents.");
        return;
    }
    json_t *result = mem_check(json_object());
    json_put(result, "restored", json_text(restoring->run));
    json_put(result, "kept", restoring->kept ? json_text(restoring->kept) : json_null());
    json_put(result, "slot_count", json_integer(indicators->slots_closed));
    json_put(result, "finished", json_boolean(indicators->finished));
    json_print(result);
}

static bool run(call_t *call)
{
    restoring_t restoring = {call, call->arguments.at[0], call->arguments.at[1]};
    if (files_are_same(restoring.backup, restoring.run))
        return call_wrong(call, "%s and %s are the same file", restoring.backup, restoring.run);
    err_t *err = &call->err;
    indicators_init(&restoring.indicators, &restoring.scenario);
    bool sound = replace_begin(&restoring.output, restoring.run, err) &&
                 copy_backup(&restoring, err) && audit_copy(&restoring, err);
    bool ok = sound && replace_commit(&restoring.output, OVERWRITE_NOTHING, &restoring.kept, err);
    if (ok)
        print_result(&restoring);
    else if (!sound)
        err_add(err, "nothing was restored or replaced");
    output_discard(&restoring.output);
    indicators_free(&restoring.indicators);
    scenario_free(&restoring.scenario);
    free(restoring.kept);
    return ok;
}

const program_t restore_program = {
    .name = "restore",
    .arguments = "BACKUP RUN.db",
    .summary = "Puts a backup in the place of a run, once it has passed an audit.\n"
               "Stop lemd first. What was there is kept as RUN.db.old-N, with its log.",
    .example = "lem restore monday.db run.db",
    .min_arguments = 2,
    .max_arguments = 2,
    .options =
        (const option_t[]){
            {"force", nullptr, "also restore a backup in which the audit finds differences", 0},
            {},
        },
    .run = run,
    .without_set = WITHOUT_SET_FOR_A_RUN,
};

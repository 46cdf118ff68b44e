/* lem readings: gives a run that no daemon has the grid operator's official readings. */

#include "cli/commands.h"
#include "cli/official.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/replay/rerun.h"
#include "server/store/official.h"
#include "server/store/run_file.h"

/* The run, taken up where it stands. No step is taken in it. */
typedef struct {
    scenario_t scenario;
    store_t *store;
    exchange_t *exchange;
    officials_t *officials;
    arena_t arena;
} stopped_run_t;

static void on_event(void *context, const event_t *event)
{
    store_event(((stopped_run_t *)context)->store, event);
}

static bool recall(void *context, int32_t slot, uint32_t participant, settled_t *settled)
{
    return store_recall(((stopped_run_t *)context)->store, slot, participant, settled);
}

static void expect(void *context, int32_t slot)
{
    store_expect(((stopped_run_t *)context)->store, slot);
}

static const Lem__Effect *take(void *context, const command_t *command, bool dry_run, err_t *err)
{
    stopped_run_t *run = context;
    arena_reset(&run->arena);
    const Lem__Effect *effect = officials_take(run->officials, command, dry_run, &run->arena, err);
    return db_ok(store_read(run->store), err) ? effect : nullptr;
}

/* The first commit, so the file has all of the readings or none. */
static bool finish(void *context, err_t *err)
{
    return store_accept(((stopped_run_t *)context)->store, err);
}

static bool read_scenario(stopped_run_t *run, const char *path, err_t *err)
{
    if (run_file_is_served(path))
        return err_add(err,
                       "another program is writing %s; if that is a daemon, give it the readings "
                       "with 'lem ctl SCENARIO readings'",
                       path);
    db_t db;
    bool ok = db_open_unmigrated(&db, path) && rerun_load(&db, nullptr, &run->scenario, err);
    return db_close(&db, err) && ok;
}

static bool take_up(stopped_run_t *run, const char *path, bool dry_run, err_t *err)
{
    run->store = store_new(STORE_STEPPED, &run->scenario);
    if (!dry_run)
        store_reopen(run->store);
    if (!store_open(run->store, path, err))
        return false;
    run->exchange = exchange_new(
        &run->scenario,
        (exchange_hooks_t){.emit = on_event, .recall = recall, .expect = expect, .context = run});
    run->officials = officials_new(&run->scenario, run->exchange, run->store);
    return store_resume(run->store, run->exchange, err);
}

static bool run(call_t *call)
{
    const char *path = call->arguments.at[0];
    stopped_run_t run = {};
    bool ok =
        read_scenario(&run, path, &call->err) &&
        take_up(&run, path, call_flag(call, "dry-run"), &call->err) &&
        official_give(call, call->arguments.at + 1, call->arguments.n - 1,
                      &(official_target_t){&run.scenario.time, run.scenario.currency,
                                           scenario_sharers(&run.scenario), take, finish, &run});
    if (run.officials)
        officials_free(run.officials);
    exchange_free(run.exchange);
    ok &= store_close(run.store, &call->err);
    arena_free(&run.arena);
    scenario_free(&run.scenario);
    return ok;
}

const program_t readings_program = {
    .name = "readings",
    .arguments = "RUN.db FILE...",
    .summary = "Gives a stopped or finished run the grid operator's official readings.\n"
               "They outrank what agents have reported. FILE is a meter file or a series file.\n"
               "Give a file of imports and its file of exports at once.",
    .example = "lem readings run.db march.csv --dry-run",
    .min_arguments = 2,
    .max_arguments = SIZE_MAX,
    .options =
        (const option_t[]){
            {"dry-run", nullptr, "only show what each bill would change by", 0},
            OFFICIAL_OPTIONS,
            {},
        },
    .run = run,
    .without_set = WITHOUT_SET_FOR_A_RUN,
};

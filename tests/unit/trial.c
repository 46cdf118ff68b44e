#include "tests/unit/trial.h"

#include <stdio.h>
#include <unistd.h>

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "lab/replay/rerun.h"
#include "server/mechanism/mechanisms.h"
#include "tests/unit/disk.h"

enum { USUAL_SEEDS = 50, MOST_TURNS = 2000000 };

void trial_break(const trial_t *trial, const char *condition)
{
    fail_msg("%s does not hold (%s); LEM_SEED=%d repeats this", condition, err_text(&trial->err),
             trial->seed);
}

const char *trial_pick_mechanism(trial_t *trial)
{
    size_t count = 0;
    while (mechanism_at(count))
        count++;
    return mechanism_at(random_below(&trial->random, count))->name;
}

static void note_event(trial_t *trial, uint32_t agent, const Lem__Event *event)
{
    claim_t claim = {};
    if (event->body_case == LEM__EVENT__BODY_FILL)
        claim =
            (claim_t){"SELECT 1 FROM trades WHERE slot = ? AND tick = ? AND energy = ? AND "
                      "(?4, ?5) IN (VALUES (buyer, buyer_price), (seller, seller_price))",
                      {event->slot, event->tick, event->fill->energy, agent, event->fill->price}};
    else if (event->body_case == LEM__EVENT__BODY_ENTRY)
        claim = (claim_t){
            "SELECT 1 FROM ledger WHERE (slot, account, posting, cost, meter) = (?, ?, ?, ?, ?)",
            {event->entry->slot, agent, (int64_t)event->entry->posting, event->entry->cost,
             event->entry->meter}};
    else if (event->body_case == LEM__EVENT__BODY_RESULTS)
        claim = (claim_t){"SELECT 1 FROM slots WHERE (slot, trades, energy, buyers_paid, "
                          "sellers_got) = (?, ?, ?, ?, ?)",
                          {event->slot, (int64_t)event->results->trades, event->results->energy,
                           event->results->buyers_paid, event->results->sellers_got}};
    if (claim.sql)
        vec_push(&trial->claims, claim);
}

static void overhear(void *context, uint32_t agent, const Lem__DaemonMessage *message)
{
    trial_t *trial = context;
    if (agent == NONE) {
        const Lem__Ack *ack =
            message->body_case == LEM__DAEMON_MESSAGE__BODY_ACK ? message->ack : nullptr;
        if (ack && !ack->rejection && ack->id && (!ack->effect || ack->effect->n_bills))
            vec_push(&trial->claims, trial->promises.at[ack->id - 1]);
        return;
    }
    uint64_t *acknowledged = &trial->acknowledged[agent];
    if (message->body_case == LEM__DAEMON_MESSAGE__BODY_WELCOME) {
        require(trial, message->welcome->seats[0]->last_command >= *acknowledged);
        *acknowledged = message->welcome->seats[0]->last_command;
    } else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_ACK && !message->ack->rejection) {
        *acknowledged = MAX(*acknowledged, message->ack->id);
    } else if (message->body_case == LEM__DAEMON_MESSAGE__BODY_EVENT) {
        note_event(trial, agent, message->event);
    }
}

static void check_claims(trial_t *trial, db_t *db)
{
    vec_each (claim, &trial->claims) {
        const int64_t *n = claim->numbers;
        sqlite3_stmt *query = db_query(db, claim->sql, "lllll", n[0], n[1], n[2], n[3], n[4]);
        if (!db_next(db, query) && db_ok(db, &trial->err))
            err_add(&trial->err, "what was told of slot %d is lost: %s", (int)n[0], claim->sql);
        sqlite3_finalize(query);
    }
    require(trial, trial->err.count == 0);
}

void trial_run(trial_t *trial, rig_t *rig, trial_fn *act, uint64_t rarity)
{
    trial->acknowledged = mem_new(uint64_t, trial->scenario.participants.n);
    uint64_t calm = 40 + random_below(&trial->random, 160);
    rig_begin(rig);
    for (int turn = 0; !rig->over && rig->failure.count == 0; turn++) {
        require(trial, turn < MOST_TURNS);
        rig->now_ms += (int64_t)random_below(&trial->random, 4000);
        if (random_below(&trial->random, calm) == 0)
            rig_fault(rig);
        else if (act && random_below(&trial->random, rarity) == 0)
            act(trial, rig);
        else
            rig_work(rig);
    }
    rig_end(rig);
    trial->err = rig->failure;
    require(trial, rig->failure.count == 0);
}

void trial_open_run(trial_t *trial, const rig_t *rig, db_t *db)
{
    require(trial, db_open_run(db, rig->path) || db_ok(db, &trial->err));
    require(trial, db_number(db, "SELECT integrity_check = 'ok' FROM pragma_integrity_check"));
    require(trial, !db_number(db, "SELECT 1 FROM ledger GROUP BY slot, posting HAVING sum(cost)"));
    check_claims(trial, db);
}

void trial_audit(trial_t *trial, db_t *db, const scenario_t *scenario, indicators_t *indicators)
{
    indicators_init(indicators, scenario);
    differences_t differences = {};
    require(trial, rerun_audit(db, scenario, indicators, &differences, &trial->err));
    trial->err = differences.found;
    require(trial, differences.found.count == 0 && indicators->finished);
}

static rig_t run_seed(trial_fn *run, int seed, const char *folder)
{
    char *path = text_format("%s/run.db", folder);
    trial_t trial = {seed, {hash_pair((uint64_t)seed, 0)}, .folder = folder};
    rig_t rig = {&trial.scenario, path, .random = &trial.random, overhear, &trial};
    bool lockstep = seed % 3 != 0;
    require(&trial, pace_parse(lockstep ? "lockstep" : "1", &rig.pace, &trial.err));
    if (lockstep)
        rig.pace.patience_ms = INT64_MAX / 2;
    run(&trial, &rig);

    disk_uninstall();
    unlink(path);
    free(path);
    vec_free(&trial.claims);
    vec_free(&trial.promises);
    free(trial.acknowledged);
    scenario_free(&trial.scenario);
    return (rig_t){
        .daemon_stops = rig.daemon_stops, .agent_stops = rig.agent_stops, .cuts = rig.cuts};
}

static int setting(const char *name, int usual)
{
    double number = usual;
    if (getenv(name))
        assert_true(text_to_number(getenv(name), &number));
    return (int)number;
}

void trials_run(trial_fn *run)
{
    log_open("unit-tests", LOG_AT_ERROR);
    err_t err = {};
    char *folder = files_temporary_folder(&err);
    assert_non_null(folder);
    int first = setting("LEM_SEED", 1);
    int count = getenv("LEM_SEED") ? 1 : setting("LEM_SEEDS", USUAL_SEEDS);
    rig_t all = {};
    for (int seed = first; seed < first + count; seed++) {
        fprintf(stderr, "LEM_SEED=%d\r", seed); /* in case it ends by an assertion or a signal */
        rig_t one = run_seed(run, seed, folder);
        all.daemon_stops += one.daemon_stops;
        all.agent_stops += one.agent_stops;
        all.cuts += one.cuts;
    }
    printf("%d seeds: %d stops of the daemon, %d of agents, %d cut links\n", count,
           all.daemon_stops, all.agent_stops, all.cuts);
    files_remove_folder(folder);
    free(folder);
}

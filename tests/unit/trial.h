/* One seed's run on the faulty rig, and what must hold after each. LEM_SEEDS says how many there
 * are, and LEM_SEED repeats one. */
#pragma once

#include "server/exchange/indicators.h"
#include "tests/unit/market.h"
#include "tests/unit/rig.h"

/* A claim of the daemon's: `sql` finds a row with these numbers in the finished run. */
typedef struct {
    const char *sql;
    int64_t numbers[5];
} claim_t;

typedef struct {
    int seed;
    random_t random;
    scenario_t scenario;
    uint64_t *acknowledged; /* by participant: the highest id */
    VEC(claim_t) claims;
    energy_t charges; /* summed over the readings of an undisturbed replay */
    const char *folder;
    VEC(claim_t) promises; /* by the id of an operator's command: what its acceptance claims */
    err_t err;
} trial_t;

#define require(trial, condition) ((condition) ? (void)0 : trial_break(trial, #condition))

void trial_break(const trial_t *trial, const char *condition);

#define pick(trial, list) (list)[random_below(&(trial)->random, COUNT(list))]
const char *trial_pick_mechanism(trial_t *trial);

typedef void trial_fn(trial_t *trial, rig_t *rig);

/* Calls `run` for each seed. Two in three are in lockstep. On the others time runs. */
void trials_run(trial_fn *run);

/* Runs the rig with its faults until the run is over. `act` may be nullptr, and is called in one of
 * `rarity` turns. */
void trial_run(trial_t *trial, rig_t *rig, trial_fn *act, uint64_t rarity);

/* Opens the run, and checks that it is sound and has all that the daemon has claimed. */
void trial_open_run(trial_t *trial, const rig_t *rig, db_t *db);

/* The caller frees the indicators. */
void trial_audit(trial_t *trial, db_t *db, const scenario_t *scenario, indicators_t *indicators);

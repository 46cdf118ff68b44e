/* The scenario that a daemon serves, and the store of its run. A new run has the scenario of the
 * file. One that resumes has its own, with its changes, and the file is only compared with that. */
#pragma once

#include "server/hub/price_feed.h"

typedef struct {
    scenario_t scenario;
    price_feed_t *feed;
    store_t *store;
    bool is_strict; /* for the hub's key `strict` */
    bool is_over;   /* it has ended, and nothing has come that it could take in */
} served_run_t;

/* Reads the scenario's file. If it `may_be_wrong`, its faults are only warned of, and a stored run
 * must stand in for it. The caller frees `run->scenario` in any case. */
bool served_run_read(served_run_t *run, const char *path, const texts_t *sets, bool may_be_wrong,
                     err_t *err);

/* For a run that is known to be new `run->feed` may be made already. If `as_stored`, a file that
 * contradicts the stored run is only warned of. Call served_run_close in any case. */
bool served_run_open(served_run_t *run, const char *path, store_mode_t mode, bool as_stored,
                     err_t *err);
bool served_run_close(served_run_t *run, err_t *err);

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

/* `run->scenario` holds the file's, which has passed exchange_check, and for a run that
 * is known to be new `run->feed` may be made already. If `as_stored`, a file that
 * contradicts the stored run is only warned of. Call served_run_close in any case. */
bool served_run_open(served_run_t *run, const char *path, store_mode_t mode, bool as_stored,
                     err_t *err);
bool served_run_close(served_run_t *run, err_t *err);

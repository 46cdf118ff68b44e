/* A run's own log is taken for its own, wherever the power fails. */

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "server/store/store.h"
#include "tests/unit/disk.h"
#include "tests/unit/market.h"

enum { COMMITS = 9, SEEDS = 3 };

/* Each commit stores its number as the clock's origin. Checkpoints come between them, after which
 * the log begins anew over its old frames. Returns the last commit that was confirmed. */
static int64_t write_run(const char *path, const scenario_t *scenario)
{
    err_t err = {};
    int64_t confirmed = 0;
    store_t *store = store_create(path, STORE_STEPPED, scenario, &err);
    bool ok = store && store_accept(store, &err);
    for (int64_t commit = 1; ok && commit <= COMMITS; commit++) {
        store_set_clock(store, (stored_clock_t){.origin_ms = commit});
        for (int64_t i = 0; i < 1000 * (COMMITS - commit); i++)
            store_record(store, RECORD_STEP, nullptr);
        store_begin_commit(store);
        if ((ok = store_wait(store, &err)))
            confirmed = commit;
        if (ok && commit % 3 == 1)
            sqlite3_wal_checkpoint(store_read(store)->handle, "main");
    }
    store_close(store, &err);
    assert_true(err.count == 0 || disk_is_broken());
    err_clear(&err);
    return confirmed;
}

/* False once the disk has outlasted the run. */
static bool lose_power_after(int operations, int seed, const char *path, const scenario_t *scenario)
{
    random_t random = {hash_pair((uint64_t)operations, (uint64_t)seed)};
    disk_install(&random);
    disk_break_after(operations, FAULT_IO);
    int64_t confirmed = write_run(path, scenario);
    bool broke = disk_is_broken();
    disk_restart(seed > 0); /* else the daemon was only killed */

    err_t err = {};
    store_t *store = store_create(path, STORE_STEPPED, scenario, &err);
    if (!store)
        fail_msg("after %d operations, seed %d: %s", operations, seed, err_text(&err));
    assert_in_range(store_clock(store).origin_ms, confirmed, confirmed + 1);
    assert_true(db_is_intact(store_read(store)) && store_close(store, &err));
    disk_uninstall();
    return broke;
}

TEST(own_log_is_accepted_after_a_loss_of_power_at_every_write)
{
    log_open("unit-tests", LOG_AT_ERROR);
    test_market_t market;
    market_open(&market, TIME_OF("15m") PLAIN_GRID "participants: [{name: house}]");
    err_t err = {};
    char *folder = mem_check(files_temporary_folder(&err));
    char *path = text_format("%s/run.db", folder);
    for (int seed = 0; seed < SEEDS; seed++) {
        int operations = 0;
        while (lose_power_after(operations, seed, path, &market.scenario))
            operations++;
        assert_true(operations > 10 * COMMITS);
    }
    files_remove_folder(folder);
    free(path);
    free(folder);
    market_free(&market);
}

#include "server/hub/served_run.h"

#include "common/base/log.h"
#include "common/input/scenario/scenario_read.h"
#include "server/mechanism/mechanisms.h"
#include "server/store/prices.h"
#include "server/store/recorded.h"
#include "server/store/scenario_match.h"

/* What the daemon must know of a stored run before it opens the file to write. */
typedef struct {
    bool exists;
    bool is_ended; /* by the operator */
    bool lacks_prices;
} peek_t;

static bool adopt(served_run_t *run, scenario_t *stored, const char *path, bool as_stored,
                  err_t *err)
{
    err_t differences = {};
    stored->path = arena_text(&stored->arena, run->scenario.path); /* for the files of its series */
    run->is_strict = !as_stored && !stored->time.endless;
    bool matches =
        !run->scenario.document || scenario_match_run(stored, &run->scenario, path, run->is_strict,
                                                      as_stored ? &differences : err);
    if (!matches && !as_stored)
        return err_add(err,
                       "the scenario contradicts the stored run: resume with --as-stored and "
                       "then give 'lem ctl apply', or undo the change, or start a new run with "
                       "another --db");
    log_problems(LOG_AT_WARNING, &differences);
    if (!matches)
        log_warning("the run goes on as it is stored; 'lem ctl apply' makes the differences hold");
    scenario_t file = run->scenario;
    run->scenario = *stored;
    *stored = file;
    return true;
}

/* A file that is no run is passed over here, because opening the store gives a better message. */
static bool peek(served_run_t *run, const char *path, bool as_stored, peek_t *found, err_t *err)
{
    if (!recorded_is_run(path))
        return true;
    db_t db;
    scenario_t stored = {};
    bool ok = true;
    if (db_open_unmigrated(&db, path) && db_number(&db, "SELECT count(*) FROM run")) {
        ok = recorded_rules_are_known(&db, err) && recorded_scenario(&db, nullptr, &stored, err) &&
             adopt(run, &stored, path, as_stored, err);
        bool is_recent = db.version >= 3;
        *found =
            (peek_t){true, is_recent && db_number(&db, "SELECT 1 FROM endings WHERE NOT tentative"),
                     is_recent && prices_outstanding(&db)};
        ok &= db_ok(&db, err);
    }
    db_close(&db, nullptr);
    scenario_free(&stored);
    return ok;
}

bool served_run_read(served_run_t *run, const char *path, const texts_t *sets, bool may_be_wrong,
                     err_t *err)
{
    err_t faults = {};
    err_t *why = may_be_wrong ? &faults : err;
    bool ok = scenario_read(&run->scenario, path, sets, mechanism_section, why) &&
              exchange_check(&run->scenario, why);
    if (ok || !may_be_wrong)
        return ok;
    log_problems(LOG_AT_WARNING, &faults);
    log_warning("%s is passed over, and the run goes on as it is stored", path);
    scenario_free(&run->scenario);
    run->scenario = (scenario_t){.path = path};
    return true;
}

bool served_run_open(served_run_t *run, const char *path, store_mode_t mode, bool as_stored,
                     err_t *err)
{
    peek_t found = {};
    if (!run->feed && !peek(run, path, as_stored, &found, err))
        return false;
    if (!run->scenario.document)
        return err_add(err, "%s holds no run, and the scenario cannot begin one", path);
    if (!run->feed && !(run->feed = price_feed_new(&run->scenario, found.exists, err)))
        return false;
    bool has_news = found.lacks_prices || (!found.is_ended && price_feed_has_grown(run->feed));
    run->store = store_new(mode, &run->scenario);
    if (has_news)
        store_reopen(run->store);
    if (!store_open(run->store, path, err))
        return false;
    run->is_over = store_is_dismissed(run->store) && !has_news;
    return store_was_new(run->store) != found.exists ||
           err_add(err, "%s has changed while it was opened; start again", path);
}

bool served_run_close(served_run_t *run, err_t *err)
{
    bool ok = store_close(run->store, err);
    price_feed_free(run->feed);
    run->store = nullptr;
    run->feed = nullptr;
    return ok;
}

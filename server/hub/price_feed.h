/* The prices and fees of a running market. It follows their files, remembers what those have said,
 * estimates what has not come, and has the ledger corrected when it does. A run without a duration
 * ends where they do, so the run's end moves here too. */
#pragma once

#include "server/store/store.h"

typedef struct price_feed price_feed_t;

/* Reads the files, and gives the scenario its prices. A new run fails without them. One that
 * `resumes` has those that it has stored. */
price_feed_t *price_feed_new(scenario_t *scenario, bool resumes, err_t *err);
void price_feed_free(price_feed_t *feed); /* `feed` may be nullptr */

/* Whether the files now reach beyond the end of a run that ends with them. */
bool price_feed_has_grown(const price_feed_t *feed);

/* Before the exchange resumes: gives the scenario the prices that the run has traded on. If
 * `strict`, it fails where a file now has others. */
bool price_feed_restore(price_feed_t *feed, store_t *store, exchange_t *exchange, bool strict,
                        err_t *err);

/* Takes in what the files say, and corrects some of the slots that this settles. It reads the
 * database, so no commit should be under way. True if it has done anything. */
bool price_feed_poll(price_feed_t *feed, int64_t now_ms);

/* Whether there are more of those slots. */
bool price_feed_is_correcting(const price_feed_t *feed);

/* Just before each step of the exchange. No slot opens, and no run ends, without a fresh look at
 * the files. */
void price_feed_prepare_step(price_feed_t *feed, int64_t now_ms);

/* The scenario has gained a change: reads the series that it names, and fails if they cannot serve.
 * Whether or not it does, price_feed_settle must follow once the change is accepted or dropped. */
bool price_feed_try(price_feed_t *feed, err_t *why);
void price_feed_settle(price_feed_t *feed, bool accepted);

/* Gives the exchange a COMMAND_ENDING, and the scenario its end. */
bool price_feed_move_end(price_feed_t *feed, ending_t ending, err_t *why);

/* Grows whenever the prices of coming slots may have changed. */
uint64_t price_feed_version(const price_feed_t *feed);

/* Where the first gap begins that the prices have between `first` and `end`, which may be before
 * `first`; else `end`. Fees and shares count if `with_fees`. `*source` becomes its series, unless
 * `source` is nullptr. */
int32_t price_feed_known_until(const price_feed_t *feed, int32_t first, int32_t end, bool with_fees,
                               const char **source);

/* Why a file was passed over when it was last read, or nullptr. */
const char *price_feed_problem(const price_feed_t *feed);

/* How far ahead of the open slot there are prices, known or estimated. */
int32_t price_feed_slots_ahead(const timing_t *time);

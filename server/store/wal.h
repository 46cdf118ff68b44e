/* Whether SQLite's write-ahead log, RUN.db-wal, belongs to the file beside it. SQLite does not ask:
 * it applies any log that it finds, and so ruins a backup that was copied over a killed run.
 *
 * Each commit of the daemon replaces a seal, which holds a random number and that of the commit
 * before. However far a checkpoint has come, the log's own file therefore has a number that the
 * log names. A copy from before the log began has none, and nor has another run. */
#pragma once

#include "server/store/db.h"

/* Replaces the seal, in the transaction that is about to be committed. */
void wal_seal(db_t *db);

/* Fails if a log lies beside the run that is not its own. It changes neither, and must come before
 * SQLite reads the run. */
bool wal_check(const char *path, err_t *err);

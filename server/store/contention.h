/* How the daemon's connection gets on with other programs that have the run open. A writer among
 * them holds up the market. A reader holds up only the checkpoints, so that the log grows. */
#pragma once

#include "server/store/db.h"

typedef struct {
    db_t *db;
    int log_pages;   /* after the last commit */
    int warns_above; /* pages */
    bool gave_up;    /* waiting for a lock, because the daemon is to stop */
} contention_t;

/* From now on the connection waits for a lock as long as the daemon runs, and warns of long waits
 * and of a log that grows. `contention` must outlive the connection. */
void contention_begin(contention_t *contention, db_t *db);

/* Puts the file into WAL mode, which has to wait for its readers too. */
bool contention_enter_wal(contention_t *contention);

/* Moves as much of the log into the file as can be moved without waiting. */
void contention_checkpoint(contention_t *contention);

/* Before the connection is closed: moves the whole log into the file. A `finished` run also leaves
 * WAL mode, in which it could not be opened in a read-only folder. It warns if others prevent
 * either for long. */
void contention_end(contention_t *contention, bool finished);

/* The versions of a run's tables. Each file of schema/ is the migration to the version that its
 * name begins with. */
#pragma once

#include "server/store/db.h"

int schema_newest(void);

/* Sets `db->version`. Fails if the file is no run, or needs a newer lem. */
bool schema_read_version(db_t *db);

/* Brings the tables from `db->version`, which is 0 for an empty file, up to `version`. The caller
 * begins and ends the transaction. */
bool schema_migrate(db_t *db, int version);

/* A disk in memory that fails and loses power, as SQLite's default VFS. It holds one database and
 * the files beside it. Temporary files go to the real disk. */
#pragma once

#include "common/base/random.h"

void disk_install(random_t *random);
void disk_uninstall(void);

typedef enum { FAULT_FULL, FAULT_IO } fault_t;

/* After this many more writes, syncs and the like, all of them fail. */
void disk_break_after(int operations, fault_t fault);
bool disk_is_broken(void);

/* With no file open: it works again. After a loss of power, each write since a file's last sync is
 * kept, lost or torn. */
void disk_restart(bool power_was_lost);

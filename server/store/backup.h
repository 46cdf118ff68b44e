/* A consistent copy of a run that is being written, made and handed out in small parts, so that
 * neither the writer nor the caller's loop waits for long. It needs room for the copy beside the
 * run, and leaves no file behind. A copy is not in WAL mode, so it can be read on a read-only disk,
 * and no log is ever taken for its own. */
#pragma once

#include "common/base/files.h"
#include "server/store/db.h"

typedef struct backup backup_t;

/* Of what is committed now. nullptr on failure. */
backup_t *backup_begin(const char *path, err_t *err);

/* Does the next bit of work, and appends the copy's next bytes, if there are any yet, to `part`. */
bool backup_next(backup_t *backup, bytes_t *part, bool *last, err_t *err);

/* `backup` may be nullptr. */
void backup_free(backup_t *backup);

/* A whole copy at once, into an output that has just been opened. It gets the owner and the
 * permissions of the file `like`, if that exists. */
bool backup_write(db_t *source, output_t *output, const char *like, err_t *err);

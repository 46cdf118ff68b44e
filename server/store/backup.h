/* A consistent copy of a run that is being written, made and handed out in small parts, so that
 * neither the writer nor the caller's loop waits for long. It needs room for the copy beside the
 * run, and leaves no file behind. */
#pragma once

#include "common/base/err.h"

typedef struct backup backup_t;

/* Of what is committed now. NULL on failure. */
backup_t *backup_begin(const char *path, err_t *err);

/* Does the next bit of work, and appends the copy's next bytes, if there are any yet, to `part`. */
bool backup_next(backup_t *backup, bytes_t *part, bool *last, err_t *err);

/* `backup` may be NULL. */
void backup_free(backup_t *backup);

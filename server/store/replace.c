#include "server/store/replace.h"

#include <errno.h>
#include <unistd.h>

#include "server/store/recorded.h"
#include "server/store/run_file.h"

bool replace_begin(output_t *output, const char *path, err_t *err)
{
    char *file = run_file_resolve(path);
    bool ok = run_file_is_unlocked(path, err) && output_open(output, file, 0666, err);
    free(file);
    return ok;
}

/* Only a daemon writes the tables that are asked here. A run that it has not finished stays in WAL
 * mode, and a backup is not in that mode. What is protected or cannot be read is kept too. */
static bool may_overwrite(const char *path, overwrite_t overwrite)
{
    if (overwrite == OVERWRITE_NOTHING || run_file_has_log(path) || access(path, R_OK | W_OK) != 0)
        return false;
    if (!recorded_is_run(path))
        return true;
    db_t db;
    db_open_unmigrated(&db, path);
    bool is_live = db_number(&db, "SELECT EXISTS (SELECT 1 FROM snapshot UNION ALL SELECT 1 FROM "
                                  "last_readings UNION ALL SELECT 1 FROM clock)") ||
                   (db.version > 1 ? db_number(&db, "SELECT count(*) FROM log_seal")
                                   : db_number(&db, "SELECT NOT finished FROM run"));
    bool is_backup = db_number(
        &db, "SELECT NOT finished AND journal_mode != 'wal' FROM run, pragma_journal_mode");
    return db_close(&db, nullptr) && (!is_live || (is_backup && overwrite == OVERWRITE_BACKUPS));
}

bool replace_commit(output_t *output, overwrite_t overwrite, char **kept, err_t *err)
{
    /* A full disk must show before the old run has left its place. */
    if (fflush(output->stream) != 0 || ferror(output->stream) || fsync(fileno(output->stream)) != 0)
        return err_add(err, "cannot write %s: %s", output->path, strerror(errno));
    char *path = mem_text(output->path);
    bool ok = run_file_is_unlocked(path, err) &&
              (may_overwrite(path, overwrite) || run_file_set_aside(path, kept, err)) &&
              output_commit(output, err) && run_file_sync_folder(path, err);
    free(path);
    return ok;
}

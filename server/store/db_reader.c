/* Opening a run to read it. db.h declares these. */

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/files.h"
#include "common/base/text.h"
#include "server/store/run_file.h"
#include "server/store/schema.h"
#include "server/store/wal.h"

/* SQLite looks for the log beside the name that it was given, and would show an old state. */
static bool is_hard_link_to_live_run(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && status.st_nlink > 1 && !run_file_has_log(path) &&
           run_file_is_served(path);
}

static bool has_writable_folder(const char *file)
{
    char *folder = files_beside(file, ".");
    bool writable = access(folder, W_OK) == 0;
    free(folder);
    return writable;
}

/* SQLite reads a log only with an index of it, which it would have to make beside the run. */
static bool lacks_index_of_log(const char *path)
{
    char *file = run_file_resolve(path);
    char *index = text_format("%s-shm", file);
    bool lacks = run_file_has_log(file) && !has_writable_folder(file) && !files_exist(index);
    free(index);
    free(file);
    return lacks;
}

static bool may_read(const char *path, err_t *err)
{
    if (access(path, R_OK) != 0)
        return err_add(err, "cannot read %s: %s", path, strerror(errno));
    if (is_hard_link_to_live_run(path))
        return err_add(err,
                       "%s is a hard link to a run that lemd is writing; use the name that "
                       "lemd was given, or a symbolic link",
                       path);
    if (lacks_index_of_log(path))
        return err_add(err,
                       "%s has a log, which cannot be read in a read-only folder without its "
                       "-shm file; copy the run and its -wal file to a folder that you can write",
                       path);
    return wal_check(path, err);
}

bool db_open_unmigrated(db_t *db, const char *path)
{
    err_t why = {};
    if (!may_read(path, &why)) {
        *db = (db_t){.name = mem_text(path), .failure = why};
        return false;
    }
    /* Even a reader makes files beside a database in WAL mode. Opened for writing, the last
     * connection can take them away again. Where it cannot make them, and no writer has left its
     * log, nothing can change the file. */
    char *file = run_file_resolve(path);
    bool has_log = run_file_has_log(file);
    if (has_writable_folder(file) && access(file, W_OK) == 0)
        db_open(db, file, path, SQLITE_OPEN_READWRITE);
    else if (has_log)
        db_open(db, file, path, SQLITE_OPEN_READONLY);
    else
        db_open_immutable(db, file, path);
    free(file);

    /* One transaction, so that all queries see the same moment of a running market. */
    db_script(db, "PRAGMA query_only = ON; PRAGMA trusted_schema = OFF; BEGIN");
    bool ok = schema_read_version(db);
    /* The first version has no seals, so its log is only likely to be its own. */
    db_leave_log(db, has_log && (!ok || db->version == 1));
    return ok;
}

bool db_open_run(db_t *db, const char *path)
{
    if (!db_open_unmigrated(db, path) || db->version == schema_newest())
        return db_ok(db, nullptr);
    db_t stored = *db;
    db_open(db, "", path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    db->version = stored.version;
    db_copy(db, &stored);
    db_close(&stored, &db->failure);
    db_script(db, "PRAGMA trusted_schema = OFF; BEGIN; "
                  "CREATE TEMP TABLE unmigrated_schema AS SELECT name, sql FROM sqlite_schema");
    schema_migrate(db, schema_newest());
    return db_script(db, "COMMIT; PRAGMA query_only = ON; BEGIN");
}

#include "server/store/backup.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "common/base/log.h"
#include "common/base/text.h"

enum { PAGES_AT_ONCE = 256, PART_BYTES = 1 << 20, MEBIBYTE = 1 << 20 };

/* What the copy must leave free, so that it is not a backup that fills the run's disk. */
enum { SPARE_BYTES = 64 * MEBIBYTE };

struct backup {
    db_t source, copy;
    sqlite3_backup *copying; /* nullptr once the copy is whole */
    int fd;                  /* of the copy, which has no name */
};

static bool has_room(backup_t *backup, err_t *err)
{
    double needed = (double)db_number(&backup->source, "PRAGMA page_count") *
                        (double)db_number(&backup->source, "PRAGMA page_size") +
                    SPARE_BYTES;
    struct statvfs disk;
    return fstatvfs(backup->fd, &disk) != 0 ||
           (double)disk.f_bavail * (double)disk.f_frsize >= needed ||
           err_add(err, "a backup needs %.0f MiB free beside the run", needed / MEBIBYTE);
}

static bool open_for_copy(db_t *copy, const char *path, const char *name)
{
    db_open(copy, path, name, SQLITE_OPEN_READWRITE);
    return db_script(copy, "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF");
}

/* SQLite copies the two bytes of the header that say WAL mode. Its pragma needs a file with a name
 * and room for a log, so they are set here (sqlite.org/fileformat.html, section 1.3.3). */
static bool clear_wal_mode(int fd, err_t *err)
{
    enum { JOURNAL_MODE_AT = 18 };
    static const uint8_t rollback_mode[] = {1, 1};
    return pwrite(fd, rollback_mode, sizeof rollback_mode, JOURNAL_MODE_AT) ==
               sizeof rollback_mode ||
           err_add(err, "cannot write the copy of the run: %s", strerror(errno));
}

static bool open_copy(backup_t *backup, const char *path, err_t *err)
{
    char *name = text_format("%s-backup-XXXXXX", path);
    backup->fd = mkostemp(name, O_CLOEXEC);
    bool ok = backup->fd >= 0 || err_add(err, "cannot write %s: %s", name, strerror(errno));
    if (ok) {
        open_for_copy(&backup->copy, name, "the backup");
        unlink(name);
    }
    free(name);
    return ok && db_ok(&backup->copy, err);
}

backup_t *backup_begin(const char *path, err_t *err)
{
    backup_t *backup = mem_new(backup_t, 1);
    backup->fd = -1;
    /* The open transaction keeps one state in view; without it each commit would restart
     * the copy. */
    db_open(&backup->source, path, path, SQLITE_OPEN_READONLY);
    db_script(&backup->source, "BEGIN; SELECT count(*) FROM run");
    if (db_ok(&backup->source, err) && open_copy(backup, path, err) && has_room(backup, err)) {
        backup->copying =
            sqlite3_backup_init(backup->copy.handle, "main", backup->source.handle, "main");
        if (backup->copying)
            return backup;
        err_add(err, "cannot begin the backup: %s", sqlite3_errmsg(backup->copy.handle));
    }
    backup_free(backup);
    return nullptr;
}

static bool copy_some(backup_t *backup, err_t *err)
{
    int code = sqlite3_backup_step(backup->copying, PAGES_AT_ONCE);
    if (code == SQLITE_DONE) {
        code = sqlite3_backup_finish(backup->copying);
        backup->copying = nullptr;
        db_script(&backup->source, "COMMIT");
    }
    if (code != SQLITE_OK)
        return err_add(err, "cannot copy the run: %s", sqlite3_errstr(code));
    return backup->copying || clear_wal_mode(backup->fd, err);
}

bool backup_next(backup_t *backup, bytes_t *part, bool *last, err_t *err)
{
    *last = false;
    if (backup->copying)
        return copy_some(backup, err);
    vec_reserve(part, part->n + PART_BYTES);
    ssize_t size = read(backup->fd, part->at + part->n, PART_BYTES);
    if (size < 0)
        return err_add(err, "cannot read the backup: %s", strerror(errno));
    part->n += (size_t)size;
    *last = size == 0;
    return true;
}

void backup_free(backup_t *backup)
{
    if (!backup)
        return;
    if (backup->copying)
        sqlite3_backup_finish(backup->copying);
    db_close(&backup->copy, nullptr);
    db_close(&backup->source, nullptr);
    if (backup->fd >= 0)
        close(backup->fd);
    free(backup);
}

bool backup_write(db_t *source, output_t *output, const char *like, err_t *err)
{
    db_t copy;
    open_for_copy(&copy, output->draft, output->path);
    db_copy(&copy, source);
    int fd = fileno(output->stream);
    if (!db_close(&copy, err) || !clear_wal_mode(fd, err))
        return false;
    struct stat status;
    if (stat(like, &status) == 0 && (fchmod(fd, (status.st_mode & 0666) | S_IWUSR) != 0 ||
                                     fchown(fd, status.st_uid, status.st_gid) != 0))
        log_warning("cannot give %s the owner and the permissions of %s: %s", output->path, like,
                    strerror(errno));
    return true;
}

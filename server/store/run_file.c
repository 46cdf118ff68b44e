#include "server/store/run_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <sqlite3.h>
#include <stdatomic.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/text.h"

/* Whoever asks whether a run is served holds its lock for a moment, so a daemon tries again. */
enum { LOCK_TRIES = 20, LOCK_PAUSE_US = 10 * 1000 };

/* The lock of this process, or -1. To ask by opening that file would release SQLite's locks. */
static atomic_int own_lock = -1;

char *run_file_resolve(const char *path)
{
    struct stat status;
    char target[PATH_MAX];
    sqlite3_vfs *vfs = mem_check(sqlite3_vfs_find(nullptr));
    bool is_link = lstat(path, &status) == 0 && S_ISLNK(status.st_mode) &&
                   (vfs->xFullPathname(vfs, path, sizeof target, target) & 0xff) == SQLITE_OK;
    return mem_text(is_link ? target : path);
}

static bool is_open_as(int fd, const char *path)
{
    struct stat opened;
    struct stat named;
    return fstat(fd, &opened) == 0 && stat(path, &named) == 0 && opened.st_dev == named.st_dev &&
           opened.st_ino == named.st_ino;
}

static bool fail_as_served(const char *path, err_t *err)
{
    return err_add(err, "%s is in use by another lemd, which is still running", path);
}

/* Returns an errno. */
static int take_lock(int fd)
{
    for (int tries = 1; flock(fd, LOCK_EX | LOCK_NB) != 0; tries++) {
        if (errno != EWOULDBLOCK || tries == LOCK_TRIES)
            return errno;
        usleep(LOCK_PAUSE_US);
    }
    return 0;
}

static int lock_file(const char *path, int flags, err_t *err)
{
    int fd = open(path, flags | O_CLOEXEC | O_NONBLOCK, 0666);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0) {
        err_add(err, "cannot write %s: %s", path, strerror(errno));
    } else if (!S_ISREG(status.st_mode)) {
        err_add(err, "cannot write %s: it is not an ordinary file", path);
    } else {
        int error = take_lock(fd);
        if (!error && is_open_as(fd, path))
            return fd;
        if (error == EWOULDBLOCK)
            fail_as_served(path, err);
        else
            err_add(err, "cannot lock %s: %s", path,
                    error ? strerror(error) : "it has just been replaced");
    }
    if (fd >= 0)
        close(fd);
    return -1;
}

int run_file_lock(const char *path, err_t *err)
{
    int lock = lock_file(path, O_RDWR | O_CREAT, err);
    if (lock >= 0)
        own_lock = lock;
    return lock;
}

void run_file_unlock(int lock)
{
    own_lock = -1;
    close(lock);
}

bool run_file_is_served(const char *path)
{
    if (own_lock >= 0 && is_open_as(own_lock, path))
        return true;
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return false;
    bool served = flock(fd, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    close(fd);
    return served;
}

bool run_file_is_unlocked(const char *path, err_t *err)
{
    return !run_file_is_served(path) || fail_as_served(path, err);
}

static char *beside(const char *path, const char *suffix)
{
    char *file = run_file_resolve(path);
    char *name = text_format("%s%s", file, suffix);
    free(file);
    return name;
}

/* SQLite is asked, but to it an empty log, such as an idle daemon may have, does not exist. */
bool run_file_has_log(const char *path)
{
    char *log = beside(path, "-wal");
    sqlite3_vfs *vfs = mem_check(sqlite3_vfs_find(nullptr));
    int found = files_exist(log);
    if (!found && vfs->xAccess(vfs, log, SQLITE_ACCESS_EXISTS, &found) != SQLITE_OK)
        found = false;
    free(log);
    return found;
}

static bool is_taken(const char *name)
{
    char *journal = beside(name, "-journal");
    bool taken = files_exist(name) || run_file_has_log(name) || files_exist(journal);
    free(journal);
    return taken;
}

char *run_file_free_name(const char *path, const char *label)
{
    char *file = run_file_resolve(path);
    char *name = nullptr;
    for (int number = 1; !name || is_taken(name); number++) {
        free(name);
        name = text_format("%s.%s-%d", file, label, number);
    }
    free(file);
    return name;
}

bool run_file_sync_folder(const char *path, err_t *err)
{
    char copy[PATH_MAX]; /* so that a run which is in its place cannot fail for want of memory */
    snprintf(copy, sizeof copy, "%s", path);
    int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* Some folders may be written but not read, and some file systems cannot sync one. */
    bool ok = fd < 0 || fsync(fd) == 0 || errno == EINVAL ||
              err_add(err, "cannot sync the folder of %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
    return ok;
}

static bool has_content(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && status.st_size > 0;
}

static bool move(const char *file, const char *name, const char *suffix, err_t *err)
{
    char *from = text_format("%s%s", file, suffix);
    char *to = text_format("%s%s", name, suffix);
    bool ok = rename(from, to) == 0 || errno == ENOENT ||
              err_add(err, "cannot rename %s to %s: %s", from, to, strerror(errno));
    free(from);
    free(to);
    return ok;
}

/* The file goes first. If it stayed without its log, it would pass for the whole run. */
static bool move_run(const char *path, const char *name, err_t *err)
{
    char *file = run_file_resolve(path);
    bool ok = (!has_content(file) || move(file, name, "", err)) && move(file, name, "-wal", err) &&
              move(file, name, "-shm", err) && move(file, name, "-journal", err) &&
              run_file_sync_folder(file, err);
    free(file);
    return ok;
}

bool run_file_set_aside_stray_log(const char *path, err_t *err)
{
    char *log = beside(path, "-wal");
    char *journal = beside(path, "-journal");
    bool ok = true;
    if (!has_content(path) && (has_content(log) || has_content(journal)) &&
        !run_file_is_served(path)) {
        char *name = run_file_free_name(path, "old");
        ok = move_run(path, name, err);
        if (ok && run_file_has_log(name))
            log_warning("the log %s had no file, and is kept as %s-wal. If its run was moved, move "
                        "the log after it before anything opens that run",
                        log, name);
        free(name);
    }
    free(journal);
    free(log);
    return ok;
}

bool run_file_set_aside(const char *path, char **kept, err_t *err)
{
    if (kept)
        *kept = nullptr;
    if (!has_content(path))
        return run_file_is_unlocked(path, err) && run_file_set_aside_stray_log(path, err);
    int lock = lock_file(path, O_RDONLY, err);
    if (lock < 0)
        return false;
    char *name = run_file_free_name(path, "old");
    bool ok = move_run(path, name, err);
    close(lock);
    if (ok)
        log_info("what was in %s is kept as %s%s", path, name,
                 run_file_has_log(name) ? ", with its log" : "");
    if (ok && kept)
        *kept = name;
    else
        free(name);
    return ok;
}

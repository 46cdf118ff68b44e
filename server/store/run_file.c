#include "server/store/run_file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/files.h"
#include "common/base/text.h"

static int lock_file(const char *path, int flags, err_t *err)
{
    int fd = open(path, flags | O_CLOEXEC | O_NONBLOCK, 0666);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0)
        err_add(err, "cannot write %s: %s", path, strerror(errno));
    else if (!S_ISREG(status.st_mode))
        err_add(err, "cannot write %s: it is not an ordinary file", path);
    else if (flock(fd, LOCK_EX | LOCK_NB) == 0)
        return fd;
    else if (errno == EWOULDBLOCK)
        err_add(err, "%s is in use by another lemd, which is still running", path);
    else
        err_add(err, "cannot lock %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

int run_file_lock(const char *path, err_t *err)
{
    return lock_file(path, O_RDWR | O_CREAT, err);
}

bool run_file_is_unlocked(const char *path, err_t *err)
{
    if (!files_exist(path))
        return true;
    int fd = lock_file(path, O_RDONLY, err);
    if (fd >= 0)
        close(fd);
    return fd >= 0;
}

static bool remove_file(const char *path, const char *suffix, err_t *err)
{
    char *name = text_format("%s%s", path, suffix);
    bool ok = unlink(name) == 0 || errno == ENOENT ||
              err_add(err, "cannot remove %s: %s", name, strerror(errno));
    free(name);
    return ok;
}

bool run_file_remove_log(const char *path, err_t *err)
{
    return remove_file(path, "-wal", err) && remove_file(path, "-shm", err) &&
           remove_file(path, "-journal", err);
}

bool run_file_remove(const char *path, err_t *err)
{
    return run_file_is_unlocked(path, err) && remove_file(path, "", err) &&
           run_file_remove_log(path, err);
}

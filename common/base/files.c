#include "common/base/files.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/leftovers.h"
#include "common/base/random.h"
#include "common/base/text.h"

bool files_exist(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0;
}

bool files_are_same(const char *a, const char *b)
{
    struct stat x;
    struct stat y;
    return stat(a, &x) == 0 && stat(b, &y) == 0 && x.st_dev == y.st_dev && x.st_ino == y.st_ino;
}

uint64_t files_stamp(const char *path)
{
    struct stat file;
    if (stat(path, &file) != 0)
        return 0;
    return hash_pair(hash_pair(file.st_ino, (uint64_t)file.st_size),
                     hash_pair((uint64_t)file.st_ctim.tv_sec, (uint64_t)file.st_ctim.tv_nsec));
}

char *files_beside(const char *file, const char *name)
{
    const char *slash = strrchr(file, '/');
    if (!slash || name[0] == '/')
        return mem_text(name);
    return text_format("%.*s/%s", (int)(slash - file), file, name);
}

bool files_make_folder(const char *path, mode_t mode, err_t *err)
{
    char *partial = text_format("%s/", path);
    bool ok = true;
    for (char *slash = strchr(partial + 1, '/'); ok && slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(partial, mode) != 0 && errno != EEXIST)
            ok = err_add(err, "cannot make the folder %s: %s", partial, strerror(errno));
        *slash = '/';
    }
    free(partial);
    return ok;
}

char *files_temporary_folder(err_t *err)
{
    const char *parent = getenv("TMPDIR");
    if (!parent || !*parent)
        parent = "/tmp";
    char *path = text_format("%s/lem-XXXXXX", parent);
    if (mkdtemp(path)) {
        leftovers_note(path);
        return path;
    }
    err_add(err, "cannot make a folder in %s: %s; set TMPDIR to one that you can write", parent,
            strerror(errno));
    free(path);
    return nullptr;
}

void files_remove_folder(const char *path)
{
    leftovers_remove(path);
}

bool files_may_write(const char *path, bool force, err_t *err)
{
    return force || !files_exist(path) ||
           err_add(err, "%s exists; add --force to replace it", path);
}

bool output_open(output_t *output, const char *path, mode_t mode, err_t *err)
{
    struct stat status;
    *output = (output_t){};
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return err_add(err, "cannot write %s: it is not an ordinary file", path);

    output->path = mem_text(path);
    output->draft = text_format("%s.%d.part", path, (int)getpid());
    leftovers_note(output->draft); /* first, so that no signal comes too early */
    int fd = open(output->draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (fd >= 0) {
        output->stream = mem_check(fdopen(fd, "w"));
        return true;
    }
    err_add(err, "cannot write %s: %s", path, strerror(errno));
    output_discard(output);
    return false;
}

void output_write_ahead(const output_t *output)
{
    /* Only a hint: a write that fails is reported by the fsync. */
    (void)sync_file_range(fileno(output->stream), 0, 0, SYNC_FILE_RANGE_WRITE);
}

void output_drop_cached(const output_t *output)
{
    (void)posix_fadvise(fileno(output->stream), 0, 0, POSIX_FADV_DONTNEED); /* a hint too */
}

bool output_commit(output_t *output, err_t *err)
{
    bool ok = fflush(output->stream) == 0 && !ferror(output->stream) &&
              fsync(fileno(output->stream)) == 0 && rename(output->draft, output->path) == 0;
    if (!ok)
        err_add(err, "cannot write %s: %s", output->path, strerror(errno));
    output_discard(output);
    return ok;
}

void output_discard(output_t *output)
{
    if (output->stream)
        fclose(output->stream);
    if (output->draft)
        leftovers_remove(output->draft); /* gone already if it was committed */
    free(output->path);
    free(output->draft);
    *output = (output_t){};
}

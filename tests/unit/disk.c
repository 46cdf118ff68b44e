#include "tests/unit/disk.h"

#include <sqlite3.h>

#include "common/base/vec.h"

enum { SECTOR = 512, MOST_REGIONS = 8 };
enum { MAIN_FILE, LOG_FILE, JOURNAL_FILE, FILES };

typedef struct {
    size_t offset, size;
} extent_t;

typedef struct {
    bool exists;
    bytes_t seen, synced; /* by a reader, and after a loss of power for certain */
    VEC(extent_t) unsynced;
} content_t;

typedef struct {
    sqlite3_file base;
    content_t *content;
} file_t;

static struct {
    sqlite3_vfs vfs, *real;
    random_t *random;
    content_t files[FILES];
    void *regions[MOST_REGIONS]; /* of the log's shared index */
    int operations_left;         /* negative for no limit */
    fault_t fault;
} disk;

bool disk_is_broken(void)
{
    return disk.operations_left == 0;
}

static bool works(void)
{
    if (disk.operations_left > 0)
        disk.operations_left--;
    return !disk_is_broken();
}

static void resize(bytes_t *bytes, size_t size)
{
    vec_reserve(bytes, size + 1);
    if (size > bytes->n)
        memset(bytes->at + bytes->n, 0, size - bytes->n);
    bytes->n = size;
}

static void write_through(content_t *content, extent_t extent)
{
    size_t end = MIN(extent.offset + extent.size, content->seen.n);
    if (end <= extent.offset)
        return;
    resize(&content->synced, MAX(content->synced.n, end));
    memcpy(content->synced.at + extent.offset, content->seen.at + extent.offset,
           end - extent.offset);
}

static int file_read(sqlite3_file *file, void *to, int size, sqlite3_int64 offset)
{
    const bytes_t *seen = &((file_t *)file)->content->seen;
    size_t there = (size_t)CLAMP((int64_t)seen->n - offset, 0, size);
    memset(to, 0, (size_t)size);
    if (there)
        memcpy(to, seen->at + offset, there);
    return there == (size_t)size ? SQLITE_OK : SQLITE_IOERR_SHORT_READ;
}

static int file_write(sqlite3_file *file, const void *from, int size, sqlite3_int64 offset)
{
    if (!works())
        return disk.fault == FAULT_FULL ? SQLITE_FULL : SQLITE_IOERR_WRITE;
    content_t *content = ((file_t *)file)->content;
    resize(&content->seen, MAX(content->seen.n, (size_t)(offset + size)));
    memcpy(content->seen.at + offset, from, (size_t)size);
    vec_push(&content->unsynced, (extent_t){(size_t)offset, (size_t)size});
    return SQLITE_OK;
}

static int file_truncate(sqlite3_file *file, sqlite3_int64 size)
{
    if (!works())
        return SQLITE_IOERR_TRUNCATE;
    resize(&((file_t *)file)->content->seen, (size_t)size);
    return SQLITE_OK;
}

static int file_sync(sqlite3_file *file, int)
{
    if (!works())
        return SQLITE_IOERR_FSYNC;
    content_t *content = ((file_t *)file)->content;
    vec_each (extent, &content->unsynced)
        write_through(content, *extent);
    resize(&content->synced, content->seen.n);
    content->unsynced.n = 0;
    return SQLITE_OK;
}

static int file_size(sqlite3_file *file, sqlite3_int64 *size)
{
    *size = (sqlite3_int64)((file_t *)file)->content->seen.n;
    return SQLITE_OK;
}

static int file_nothing(sqlite3_file *)
{
    return SQLITE_OK;
}

/* There is one connection at a time, so locks always succeed. */
static int file_lock(sqlite3_file *file, int)
{
    return file_nothing(file);
}

static int file_is_reserved(sqlite3_file *file, int *reserved)
{
    *reserved = false;
    return file_nothing(file);
}

static int file_control(sqlite3_file *, int, void *)
{
    return SQLITE_NOTFOUND;
}

static int file_sector(sqlite3_file *)
{
    return SECTOR;
}

static int file_traits(sqlite3_file *)
{
    return SQLITE_IOCAP_POWERSAFE_OVERWRITE;
}

static int index_map(sqlite3_file *file, int region, int size, int extend, void volatile **at)
{
    ASSERT(region < MOST_REGIONS);
    if (!disk.regions[region] && extend)
        disk.regions[region] = mem_zeroed(1, (size_t)size);
    *at = disk.regions[region];
    return file_nothing(file);
}

static int index_lock(sqlite3_file *file, int, int, int flags)
{
    return file_lock(file, flags);
}

static void index_barrier(sqlite3_file *)
{
}

static int index_unmap(sqlite3_file *file, int delete)
{
    for (size_t i = 0; i < MOST_REGIONS; i++) {
        free(disk.regions[i]);
        disk.regions[i] = nullptr;
    }
    return file_lock(file, delete);
}

static const sqlite3_io_methods methods = {
    2,           file_nothing, file_read,  file_write,       file_truncate, file_sync,
    file_size,   file_lock,    file_lock,  file_is_reserved, file_control,  file_sector,
    file_traits, index_map,    index_lock, index_barrier,    index_unmap,
};

static content_t *content_of(const char *name)
{
    const char *suffix = strrchr(name, '-');
    return &disk.files[suffix && strcmp(suffix, "-wal") == 0       ? LOG_FILE
                       : suffix && strcmp(suffix, "-journal") == 0 ? JOURNAL_FILE
                                                                   : MAIN_FILE];
}

static int vfs_open(sqlite3_vfs *, const char *name, sqlite3_file *file, int flags, int *given)
{
    if (!name)
        return disk.real->xOpen(disk.real, name, file, flags, given);
    *(file_t *)file = (file_t){{&methods}, content_of(name)};
    content_of(name)->exists = true;
    if (given)
        *given = flags;
    return SQLITE_OK;
}

static void empty(content_t *content)
{
    vec_free(&content->seen);
    vec_free(&content->synced);
    vec_free(&content->unsynced);
    content->exists = false;
}

static int vfs_delete(sqlite3_vfs *, const char *name, int)
{
    if (!works())
        return SQLITE_IOERR_DELETE;
    empty(content_of(name));
    return SQLITE_OK;
}

static int vfs_access(sqlite3_vfs *, const char *name, int, int *result)
{
    *result = content_of(name)->exists && content_of(name)->seen.n > 0;
    return SQLITE_OK;
}

void disk_install(random_t *random)
{
    disk.real = mem_check(sqlite3_vfs_find(nullptr));
    disk.random = random;
    disk.operations_left = -1;
    disk.vfs = *disk.real;
    disk.vfs.zName = "faulty";
    disk.vfs.xOpen = vfs_open;
    disk.vfs.xDelete = vfs_delete;
    disk.vfs.xAccess = vfs_access;
    int code = sqlite3_vfs_register(&disk.vfs, true);
    ASSERT(code == SQLITE_OK && (size_t)disk.vfs.szOsFile >= sizeof(file_t));
}

void disk_uninstall(void)
{
    sqlite3_vfs_unregister(&disk.vfs);
    sqlite3_vfs_register(disk.real, true);
    for (size_t i = 0; i < FILES; i++)
        empty(&disk.files[i]);
}

void disk_break_after(int operations, fault_t fault)
{
    if (!disk_is_broken())
        disk.operations_left = operations;
    disk.fault = fault;
}

static void lose_power(content_t *content)
{
    bool keeps_most = random_below(disk.random, 2);
    vec_each (extent, &content->unsynced) {
        uint64_t fate = random_below(disk.random, keeps_most ? 16 : 3);
        if (fate == 1)
            extent->size = random_below(disk.random, extent->size + 1);
        if (fate > 0)
            write_through(content, *extent);
    }
    content->unsynced.n = content->seen.n = 0;
    if (content->synced.n)
        bytes_append(&content->seen, content->synced.at, content->synced.n);
}

void disk_restart(bool power_was_lost)
{
    for (size_t i = 0; power_was_lost && i < FILES; i++)
        lose_power(&disk.files[i]);
    disk.operations_left = -1;
}

/* For LD_PRELOAD: every disk has $DISK_FREE bytes free. */

#include <stdlib.h>
#include <sys/statvfs.h>

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved
int statvfs(const char *, struct statvfs *disk)
{
    const char *free_bytes = getenv("DISK_FREE");
    *disk = (struct statvfs){.f_frsize = 1,
                             .f_bavail = free_bytes ? strtoul(free_bytes, nullptr, 10) : 0};
    return 0;
}

int statvfs64(const char *path, struct statvfs64 *disk)
{
    return statvfs(path, (struct statvfs *)disk); /* the same on 64-bit Linux */
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

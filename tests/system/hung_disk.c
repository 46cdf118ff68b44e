/* For LD_PRELOAD: no sync returns while the file $DISK_HANGS exists. */

#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved
int fsync(int fd)
{
    const char *path = getenv("DISK_HANGS");
    while (path && access(path, F_OK) == 0)
        usleep(10000);
    return (int)syscall(SYS_fsync, fd);
}

int fdatasync(int fd)
{
    return fsync(fd);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

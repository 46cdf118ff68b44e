#include "common/base/service.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/base/log.h"

static enum { WORK_NONE, WORK_NEW, WORK_OVERDUE } work;

static atomic_bool stopping;
static struct sigaction loop_on_term, loop_on_int;

void service_notify(const char *state)
{
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = path ? strlen(path) : 0;
    if (length == 0 || length >= sizeof address.sun_path)
        return;
    memcpy(address.sun_path, path, length + 1);
    if (path[0] == '@') /* an abstract name */
        address.sun_path[0] = '\0';
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0 || sendto(fd, state, strlen(state), 0, (struct sockaddr *)&address,
                         (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length)) < 0)
        log_debug("cannot notify the service manager: %s", strerror(errno));
    if (fd >= 0)
        close(fd);
}

void service_set_working(bool working)
{
    work = working ? WORK_NEW : WORK_NONE;
}

void service_feed_watchdog(void)
{
    if (work != WORK_OVERDUE)
        service_notify("WATCHDOG=1");
    if (work == WORK_NEW)
        work = WORK_OVERDUE;
}

static void on_signal(int number)
{
    stopping = true;
    (number == SIGTERM ? loop_on_term : loop_on_int).sa_handler(number);
}

static void intercept(int number, struct sigaction *old)
{
    sigaction(number, nullptr, old);
    struct sigaction action = *old;
    action.sa_handler = on_signal;
    if (old->sa_handler != SIG_DFL && old->sa_handler != SIG_IGN)
        sigaction(number, &action, nullptr);
}

void service_note_signals(void)
{
    intercept(SIGTERM, &loop_on_term);
    intercept(SIGINT, &loop_on_int);
}

bool service_is_stopping(void)
{
    return stopping;
}

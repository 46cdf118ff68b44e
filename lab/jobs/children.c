#include "lab/jobs/children.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/limits.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/files.h"
#include "common/base/log.h"

enum { EXIT_NOT_STARTED = 127 };

[[noreturn]] static void become(char *const *arguments, int keep_fd, pid_t parent)
{
    sigset_t none;
    sigemptyset(&none);
    /* Its own process group keeps Ctrl-C for the parent, which stops its children in order. */
    bool ready = sigprocmask(SIG_SETMASK, &none, nullptr) == 0 && setpgid(0, 0) == 0 &&
                 prctl(PR_SET_PDEATHSIG, SIGTERM) == 0 && getppid() == parent &&
                 signal(SIGTTOU, SIG_IGN) != SIG_ERR &&
                 (keep_fd < 0 || fcntl(keep_fd, F_SETFD, 0) == 0);
    char self[PATH_MAX] = "";
    if (ready && readlink("/proc/self/exe", self, sizeof self - 1) > 0)
        execv(files_beside(self, arguments[0]), arguments);
    if (ready)
        execvp(arguments[0], arguments);
    log_error("cannot start %s: %s", arguments[0], strerror(errno));
    _exit(EXIT_NOT_STARTED);
}

pid_t children_start(texts_t *arguments, int keep_fd, err_t *err)
{
    vec_push(arguments, nullptr);
    arguments->n--;
    pid_t parent = getpid();
    pid_t child = fork();
    if (child == 0)
        become((char *const *)arguments->at, keep_fd, parent);
    if (child < 0)
        err_add(err, "cannot start %s: %s", arguments->at[0], strerror(errno));
    return child;
}

bool children_succeeded(int status, const char *who, err_t *err)
{
    if (WIFSIGNALED(status))
        return err_add(err, "%s was ended by a signal: %s", who, strsignal(WTERMSIG(status)));
    return WEXITSTATUS(status) == 0 ||
           err_add(err, "%s failed with status %d", who, WEXITSTATUS(status));
}

void children_stop(pid_t child)
{
    kill(child, SIGTERM);
    while (waitpid(child, nullptr, 0) < 0 && errno == EINTR)
        continue;
}

#include "lab/jobs/jobs.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/json.h"
#include "common/base/log.h"
#include "lab/jobs/children.h"
#include "lab/jobs/parallel.h"

typedef struct {
    uint32_t job;
    pid_t process; /* -1 if it could not be started */
    int pipe;
    bytes_t output;
    err_t failure;
} worker_t;

static json_t *failure_of(const err_t *err)
{
    json_t *result = mem_check(json_object());
    json_put(result, "error", json_text(err_text(err)));
    return result;
}

[[noreturn]] static void work(const jobs_t *jobs, uint32_t job, int pipe)
{
    err_t err = {};
    prctl(PR_SET_PDEATHSIG, SIGKILL); /* if refused, it ends at its first write instead */
    json_t *result = jobs->work(jobs->context, job, &err);
    /* Jansson's own precision gives every number back bit for bit. */
    _exit(json_dumpfd(result ? result : failure_of(&err), pipe, JSON_COMPACT) == 0 ? EXIT_SUCCESS
                                                                                   : EXIT_FAILURE);
}

static worker_t start(const jobs_t *jobs, uint32_t job)
{
    worker_t worker = {.job = job, .process = -1, .pipe = -1};
    int ends[2] = {-1, -1};
    if (fflush(stdout) == 0 && pipe2(ends, O_CLOEXEC) == 0)
        worker.process = fork();
    if (worker.process == 0)
        work(jobs, job, ends[1]);
    if (worker.process < 0)
        err_add(&worker.failure, "cannot start a process: %s", strerror(errno));
    if (ends[1] >= 0)
        close(ends[1]);
    worker.pipe = ends[0];
    return worker;
}

/* Reads some of the worker's result. False once there is no more. */
static bool listen_to(worker_t *worker)
{
    char chunk[1 << 16];
    ssize_t size = worker->process < 0 ? 0 : read(worker->pipe, chunk, sizeof chunk);
    if (size > 0)
        bytes_append(&worker->output, chunk, (size_t)size);
    return size > 0 || (size < 0 && errno == EINTR);
}

static char *finish(worker_t *worker)
{
    int status = 0;
    if (worker->pipe >= 0)
        close(worker->pipe);
    if (worker->process > 0 && waitpid(worker->process, &status, 0) == worker->process)
        children_succeeded(status, "the run", &worker->failure);
    vec_push(&worker->output, '\0');
    if (worker->failure.count == 0)
        return (char *)worker->output.at;
    char *text = json_finish(failure_of(&worker->failure));
    err_clear(&worker->failure);
    vec_free(&worker->output);
    return text;
}

char *jobs_run_one(const jobs_t *jobs, uint32_t job)
{
    worker_t worker = start(jobs, job);
    while (listen_to(&worker))
        continue;
    return finish(&worker);
}

bool jobs_deliver(const jobs_t *jobs, uint32_t job, const char *text, err_t *err)
{
    json_error_t error;
    json_t *result = json_loads(text, 0, &error);
    if (!result)
        return err_add(err, "the result of job %u is damaged: %s", job, error.text);
    return jobs->take(jobs->context, job, result, err);
}

/* The position of a worker whose result is complete. */
static size_t await_any(worker_t *workers, size_t count)
{
    ASSERT(workers && count > 0);
    struct pollfd *polled = mem_new(struct pollfd, count);
    size_t ended = count;
    for (size_t i = 0; i < count; i++) {
        polled[i] = (struct pollfd){workers[i].pipe, POLLIN, 0};
        if (workers[i].process < 0)
            ended = i;
    }
    while (ended == count) {
        bool failed = poll(polled, count, -1) < 0; /* then a plain read waits instead */
        for (size_t i = 0; i < count && ended == count; i++)
            if ((failed || polled[i].revents) && !listen_to(&workers[i]))
                ended = i;
    }
    free(polled);
    return ended;
}

static bool run_here(const jobs_t *jobs, err_t *err)
{
    size_t most = (size_t)(jobs->processes ? jobs->processes : parallel_cores());
    VEC(worker_t) workers = {};
    bool ok = true;
    for (size_t started = 0, done = 0; ok && done < jobs->todo.n; done++) {
        log_progress(jobs->label, (int64_t)done, (int64_t)jobs->todo.n);
        for (; started < jobs->todo.n && workers.n < most; started++)
            vec_push(&workers, start(jobs, jobs->todo.at[started]));
        worker_t *worker = &workers.at[await_any(workers.at, workers.n)];
        char *text = finish(worker);
        ok = jobs_deliver(jobs, worker->job, text, err);
        free(text);
        *worker = workers.at[--workers.n];
    }
    log_progress(jobs->label, 1, 1);
    vec_each (worker, &workers) {
        if (worker->process > 0)
            kill(worker->process, SIGKILL);
        free(finish(worker));
    }
    vec_free(&workers);
    return ok;
}

const crew_t jobs_local_crew = {.leads = true, .run = run_here};

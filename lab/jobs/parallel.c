#include "lab/jobs/parallel.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

typedef struct {
    parallel_fn *job;
    void *context;
    size_t count;
    atomic_size_t next;
} shared_work_t;

int parallel_cores(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

static void *work(void *context)
{
    shared_work_t *jobs = context;
    for (size_t index; (index = atomic_fetch_add(&jobs->next, 1)) < jobs->count;)
        jobs->job(jobs->context, index);
    return nullptr;
}

void parallel_for(int threads, size_t count, parallel_fn *job, void *context)
{
    shared_work_t jobs = {job, context, count};
    size_t wanted = MIN((size_t)threads, count);
    pthread_t *helpers = mem_new(pthread_t, wanted);
    size_t started = 0;
    /* If a thread cannot be had, the others do its share. */
    while (started + 1 < wanted && pthread_create(&helpers[started], nullptr, work, &jobs) == 0)
        started++;
    work(&jobs);
    while (started)
        pthread_join(helpers[--started], nullptr);
    free(helpers);
}

#include "server/dashboard/status_channel.h"

#include <errno.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "server/hub/connections.h"

enum {
    PATIENCE_S = 5,
    RECHECK_MS = 2,
    /* A sight serves for this long, or for so many times the CPU time that it took. */
    FRESH_MS = 100,
    FRESH_PER_COST = 20,
};

struct lookout {
    const hub_t *hub;
    int bell; /* an eventfd that wakes the market's loop */
    struct event *rung, *recheck;
    sight_t *held; /* until its steps are on disk */
    uint64_t held_steps;
    int64_t held_cost_ms;

    pthread_mutex_t lock;
    pthread_cond_t answered;
    sight_t *answer; /* these three are under the lock */
    int64_t cost_ms;
    bool given_up;

    sight_t *current; /* these two belong to the thread that looks */
    int64_t stale_ms;
};

/* So no tick is shown that a crash could undo, and the database has all that a sight tells of. */
static void hand_over_once_stored(evutil_socket_t unused, short events, void *context)
{
    (void)unused, (void)events;
    lookout_t *lookout = context;
    if (presence_steps_stored(lookout->hub) < lookout->held_steps) {
        loop_after(lookout->recheck, RECHECK_MS);
        return;
    }
    pthread_mutex_lock(&lookout->lock);
    sight_free(lookout->answer);
    lookout->answer = lookout->held;
    lookout->cost_ms = lookout->held_cost_ms;
    pthread_cond_signal(&lookout->answered);
    pthread_mutex_unlock(&lookout->lock);
    lookout->held = NULL;
}

static void on_rung(evutil_socket_t bell, short events, void *context)
{
    lookout_t *lookout = context;
    eventfd_t rings = 0;
    if (eventfd_read(bell, &rings) != 0 || lookout->held)
        return;
    int64_t began_ms = net_clock_ms(CLOCK_THREAD_CPUTIME_ID);
    lookout->held = sight_take(lookout->hub);
    lookout->held_steps = hub_steps(lookout->hub);
    lookout->held_cost_ms = net_clock_ms(CLOCK_THREAD_CPUTIME_ID) - began_ms;
    hand_over_once_stored(bell, events, lookout);
}

lookout_t *lookout_new(loop_t *loop, const hub_t *hub, err_t *err)
{
    int bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (bell < 0) {
        err_add(err, "cannot start the dashboard: %s", strerror(errno));
        return NULL;
    }
    lookout_t *lookout = mem_new(lookout_t, 1);
    *lookout = (lookout_t){.hub = hub,

                           .bell = bell,
                           .lock = PTHREAD_MUTEX_INITIALIZER,
                           .answered = PTHREAD_COND_INITIALIZER};
    lookout->rung = mem_check(event_new(loop->base, bell, EV_READ | EV_PERSIST, on_rung, lookout));
    lookout->recheck = mem_check(evtimer_new(loop->base, hand_over_once_stored, lookout));
    if (event_add(lookout->rung, NULL) != 0)
        mem_exhausted();
    return lookout;
}

const sight_t *lookout_see(lookout_t *lookout)
{
    int64_t now_ms = net_clock_ms(CLOCK_MONOTONIC);
    if (now_ms < lookout->stale_ms)
        return lookout->current;
    sight_free(lookout->current);
    const struct timespec deadline = {.tv_sec = now_ms / 1000 + PATIENCE_S,
                                      .tv_nsec = now_ms % 1000 * 1000000};

    pthread_mutex_lock(&lookout->lock);
    sight_free(lookout->answer); /* to a question that was given up on */
    lookout->answer = NULL;
    int status = eventfd_write(lookout->bell, 1);
    while (status == 0 && !lookout->answer && !lookout->given_up)
        status =
            pthread_cond_clockwait(&lookout->answered, &lookout->lock, CLOCK_MONOTONIC, &deadline);
    lookout->current = lookout->answer;
    lookout->answer = NULL;
    int64_t fresh_ms = MAX(FRESH_MS, FRESH_PER_COST * lookout->cost_ms);
    pthread_mutex_unlock(&lookout->lock);

    lookout->stale_ms = net_clock_ms(CLOCK_MONOTONIC) + fresh_ms;
    return lookout->current;
}

void lookout_give_up(lookout_t *lookout)
{
    pthread_mutex_lock(&lookout->lock);
    lookout->given_up = true;
    pthread_cond_signal(&lookout->answered);
    pthread_mutex_unlock(&lookout->lock);
}

void lookout_free(lookout_t *lookout)
{
    if (!lookout)
        return;
    event_free(lookout->rung);
    event_free(lookout->recheck);
    close(lookout->bell);
    sight_free(lookout->held);
    sight_free(lookout->answer);
    sight_free(lookout->current);
    pthread_cond_destroy(&lookout->answered);
    pthread_mutex_destroy(&lookout->lock);
    free(lookout);
}

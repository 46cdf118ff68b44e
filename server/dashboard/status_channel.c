#include "server/dashboard/status_channel.h"

#include <errno.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

enum {
    PATIENCE_S = 5,
    RECHECK_MS = 2,
    /* A status serves for this long, or for so many times the CPU time that it took. */
    FRESH_MS = 100,
    FRESH_PER_COST = 20,
};

struct channel {
    const hub_t *hub;
    int bell; /* an eventfd that wakes the market's loop */
    struct event *rung, *recheck;
    status_t *held; /* until its steps are on disk */
    uint64_t held_steps;
    int64_t held_cost_ms;

    pthread_mutex_t lock;
    pthread_cond_t answered;
    status_t *answer; /* these three are under the lock */
    int64_t cost_ms;
    bool given_up;

    status_t *current; /* these two belong to the thread that looks */
    int64_t stale_ms;
};

/* A status is held back until its steps are on disk. So no tick is shown that a crash could undo,
 * and the database has all that the status tells of. */
static void hand_over_once_stored(evutil_socket_t unused, short events, void *context)
{
    (void)unused, (void)events;
    status_channel_t *channel = context;
    if (hub_steps_stored(channel->hub) < channel->held_steps) {
        loop_after(channel->recheck, RECHECK_MS);
        return;
    }
    pthread_mutex_lock(&channel->lock);
    status_free(channel->answer);
    channel->answer = channel->held;
    channel->cost_ms = channel->held_cost_ms;
    pthread_cond_signal(&channel->answered);
    pthread_mutex_unlock(&channel->lock);
    channel->held = NULL;
}

static void on_rung(evutil_socket_t bell, short events, void *context)
{
    status_channel_t *channel = context;
    eventfd_t rings = 0;
    if (eventfd_read(bell, &rings) != 0 || channel->held)
        return;
    int64_t began_ms = net_clock_ms(CLOCK_THREAD_CPUTIME_ID);
    channel->held = status_take(channel->hub);
    channel->held_steps = hub_steps(channel->hub);
    channel->held_cost_ms = net_clock_ms(CLOCK_THREAD_CPUTIME_ID) - began_ms;
    hand_over_once_stored(bell, events, channel);
}

status_channel_t *status_channel_new(loop_t *loop, const hub_t *hub, err_t *err)
{
    int bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (bell < 0) {
        err_add(err, "cannot start the dashboard: %s", strerror(errno));
        return NULL;
    }
    status_channel_t *channel = mem_new(status_channel_t, 1);
    *channel = (status_channel_t){.hub = hub,

                                  .bell = bell,
                                  .lock = PTHREAD_MUTEX_INITIALIZER,
                                  .answered = PTHREAD_COND_INITIALIZER};
    channel->rung = mem_check(event_new(loop->base, bell, EV_READ | EV_PERSIST, on_rung, channel));
    channel->recheck = mem_check(evtimer_new(loop->base, hand_over_once_stored, channel));
    if (event_add(channel->rung, NULL) != 0)
        mem_exhausted();
    return channel;
}

const status_t *status_channel_ask(status_channel_t *channel)
{
    int64_t now_ms = net_clock_ms(CLOCK_MONOTONIC);
    if (now_ms < channel->stale_ms)
        return channel->current;
    status_free(channel->current);
    const struct timespec deadline = {.tv_sec = now_ms / 1000 + PATIENCE_S,
                                      .tv_nsec = now_ms % 1000 * 1000000};

    pthread_mutex_lock(&channel->lock);
    status_free(channel->answer); /* to a question that was given up on */
    channel->answer = NULL;
    int failure = eventfd_write(channel->bell, 1);
    while (failure == 0 && !channel->answer && !channel->given_up)
        failure =
            pthread_cond_clockwait(&channel->answered, &channel->lock, CLOCK_MONOTONIC, &deadline);
    channel->current = channel->answer;
    channel->answer = NULL;
    int64_t fresh_ms = MAX(FRESH_MS, FRESH_PER_COST * channel->cost_ms);
    pthread_mutex_unlock(&channel->lock);

    channel->stale_ms = net_clock_ms(CLOCK_MONOTONIC) + fresh_ms;
    return channel->current;
}

void status_channel_give_up(status_channel_t *channel)
{
    pthread_mutex_lock(&channel->lock);
    channel->given_up = true;
    pthread_cond_signal(&channel->answered);
    pthread_mutex_unlock(&channel->lock);
}

void status_channel_free(status_channel_t *channel)
{
    if (!channel)
        return;
    event_free(channel->rung);
    event_free(channel->recheck);
    close(channel->bell);
    status_free(channel->held);
    status_free(channel->answer);
    status_free(channel->current);
    pthread_cond_destroy(&channel->answered);
    pthread_mutex_destroy(&channel->lock);
    free(channel);
}

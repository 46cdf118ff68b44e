#include "server/web/hub_channel.h"

#include <errno.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "server/web/allowance.h"

enum { PATIENCE_S = 5, RECHECK_MS = 2 };

typedef struct {
    void *copy;
    uint64_t question; /* its number */
    int64_t cost_us;
} handover_t;

struct hub_channel {
    const hub_t *hub;
    copier_t copier;
    int bell; /* an eventfd that wakes the market's loop */
    struct event *rung, *recheck;
    handover_t held; /* until its steps are on disk */
    uint64_t held_steps;

    pthread_mutex_t lock; /* over all that follows */
    pthread_cond_t answered;
    uint64_t question; /* the number of the latest */
    char *about;
    handover_t answer;
    bool given_up;
};

/* A copy is held back until its steps are on disk. So no tick is shown that a crash could undo,
 * and the database has all that the copy tells of. */
static void hand_over_once_stored(evutil_socket_t, short, void *context)
{
    hub_channel_t *channel = context;
    if (hub_steps_stored(channel->hub) < channel->held_steps) {
        loop_after(channel->recheck, RECHECK_MS);
        return;
    }
    pthread_mutex_lock(&channel->lock);
    channel->copier.release(channel->answer.copy); /* for a question that was given up on */
    channel->answer = channel->held;
    pthread_cond_signal(&channel->answered);
    pthread_mutex_unlock(&channel->lock);
    channel->held = (handover_t){};
}

static void on_rung(evutil_socket_t bell, short events, void *context)
{
    hub_channel_t *channel = context;
    eventfd_t rings = 0;
    if (eventfd_read(bell, &rings) != 0)
        return;
    evtimer_del(channel->recheck);
    channel->copier.release(channel->held.copy);

    pthread_mutex_lock(&channel->lock);
    channel->held.question = channel->question;
    char *about = mem_text(channel->about);
    pthread_mutex_unlock(&channel->lock);

    int64_t began_us = allowance_clock_us(CLOCK_THREAD_CPUTIME_ID);
    channel->held.copy = channel->copier.take(channel->hub, about);
    channel->held.cost_us = allowance_clock_us(CLOCK_THREAD_CPUTIME_ID) - began_us;
    channel->held_steps = hub_steps(channel->hub);
    free(about);
    hand_over_once_stored(bell, events, channel);
}

hub_channel_t *hub_channel_new(loop_t *loop, const hub_t *hub, copier_t copier, err_t *err)
{
    int bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (bell < 0) {
        err_add(err, "cannot start the web server: %s", strerror(errno));
        return nullptr;
    }
    hub_channel_t *channel = mem_new(hub_channel_t, 1);
    *channel = (hub_channel_t){.hub = hub,
                               .copier = copier,
                               .bell = bell,
                               .lock = PTHREAD_MUTEX_INITIALIZER,
                               .answered = PTHREAD_COND_INITIALIZER};
    channel->rung = mem_check(event_new(loop->base, bell, EV_READ | EV_PERSIST, on_rung, channel));
    channel->recheck = mem_check(evtimer_new(loop->base, hand_over_once_stored, channel));
    if (event_add(channel->rung, nullptr) != 0)
        mem_exhausted();
    return channel;
}

/* Only the answer with this question's number will do: a late one may be about somebody else. */
void *hub_channel_ask(hub_channel_t *channel, const char *about, int64_t *cost_us)
{
    int64_t now_ms = net_clock_ms(CLOCK_MONOTONIC);
    const struct timespec deadline = {.tv_sec = now_ms / 1000 + PATIENCE_S,
                                      .tv_nsec = now_ms % 1000 * 1000000};
    pthread_mutex_lock(&channel->lock);
    free(channel->about);
    channel->about = mem_text(about);
    uint64_t question = ++channel->question;
    int failure = eventfd_write(channel->bell, 1);
    while (failure == 0 && channel->answer.question != question && !channel->given_up)
        failure =
            pthread_cond_clockwait(&channel->answered, &channel->lock, CLOCK_MONOTONIC, &deadline);
    handover_t answer = {};
    if (channel->answer.question == question) {
        answer = channel->answer;
        channel->answer = (handover_t){};
    }
    pthread_mutex_unlock(&channel->lock);

    *cost_us = answer.cost_us;
    return answer.copy;
}

void hub_channel_give_up(hub_channel_t *channel)
{
    if (!channel)
        return;
    pthread_mutex_lock(&channel->lock);
    channel->given_up = true;
    pthread_cond_signal(&channel->answered);
    pthread_mutex_unlock(&channel->lock);
}

void hub_channel_free(hub_channel_t *channel)
{
    if (!channel)
        return;
    event_free(channel->rung);
    event_free(channel->recheck);
    close(channel->bell);
    channel->copier.release(channel->held.copy);
    channel->copier.release(channel->answer.copy);
    free(channel->about);
    pthread_cond_destroy(&channel->answered);
    pthread_mutex_destroy(&channel->lock);
    free(channel);
}

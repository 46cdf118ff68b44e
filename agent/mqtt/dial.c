#include "agent/mqtt/dial.h"

#include <errno.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

enum { KEEP_ALIVE_S = 30 };

struct dial {
    struct mosquitto *client;
    char *host;
    int port, result, number;
    int signal; /* an eventfd */
    pthread_t thread;
    struct event *finished;
    dialed_fn *done;
    void *context;
};

static void *connect_client(void *context)
{
    dial_t *dial = context;
    dial->result = libmosquitto.connect(dial->client, dial->host, dial->port, KEEP_ALIVE_S);
    dial->number = errno;
    ASSERT(eventfd_write(dial->signal, 1) == 0);
    return nullptr;
}

static void free_dial(dial_t *dial)
{
    if (dial->finished)
        event_free(dial->finished);
    if (dial->signal >= 0)
        close(dial->signal);
    free(dial->host);
    free(dial);
}

static void on_finished(evutil_socket_t, short, void *context)
{
    dial_t *dial = context;
    pthread_join(dial->thread, nullptr);
    dial_t ended = *dial;
    free_dial(dial);
    ended.done(ended.context, ended.client, ended.result, ended.number);
}

dial_t *dial_start(struct event_base *base, struct mosquitto *client,
                   const broker_settings_t *settings, dialed_fn *done, void *context)
{
    dial_t *dial = mem_new(dial_t, 1);
    *dial = (dial_t){client, mem_text(settings->host), settings->port, .done = done,
                     .context = context};
    dial->signal = eventfd(0, EFD_CLOEXEC);
    int failure =
        dial->signal < 0 ? errno : pthread_create(&dial->thread, nullptr, connect_client, dial);
    if (failure) {
        free_dial(dial);
        errno = failure;
        return nullptr;
    }
    dial->finished = mem_check(event_new(base, dial->signal, EV_READ, on_finished, dial));
    if (event_add(dial->finished, nullptr) != 0)
        mem_exhausted();
    return dial;
}

/* A thread that hangs keeps what it uses, until the program ends. */
void dial_abandon(dial_t *dial)
{
    if (!dial)
        return;
    event_free(dial->finished);
    dial->finished = nullptr;
    if (pthread_timedjoin_np(dial->thread, nullptr, &(struct timespec){time(nullptr) + 1}) != 0) {
        pthread_detach(dial->thread);
        return;
    }
    libmosquitto.destroy(dial->client);
    free_dial(dial);
}

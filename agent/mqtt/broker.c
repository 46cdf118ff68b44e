#include "agent/mqtt/broker.h"

#include <errno.h>
#include <openssl/x509.h>
#include <time.h>

#include "agent/mqtt/dial.h"
#include "agent/mqtt/outbox.h"
#include "common/base/json.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/wire/net.h"

enum {
    FIRST_RETRY_MS = 50,
    LONGEST_RETRY_MS = 5 * 1000,
    LOOK_MS = 1000,
    GREETING_LOOKS = 15, /* within which the broker must accept the agent */
    STEADY_LOOKS = 10,   /* after which a connection is taken to work */
    FAREWELL_MS = 2000,
    LARGEST_PAYLOAD = 256 << 10,
    SUBSCRIPTION_REFUSED = 0x80,
};

typedef struct {
    const char *topic;
    int qos, id;
    bool is_confirmed; /* on this connection */
} subscription_t;

struct broker {
    struct event_base *base;
    const broker_settings_t *settings;
    const char *status_topic;
    broker_listener_t listener;
    VEC(subscription_t) subscriptions;
    map_t topics; /* into those */
    outbox_t outbox;

    dial_t *dial;             /* or else perhaps: */
    struct mosquitto *client; /* a new one for each connection */
    struct event *timer, *readable, *writable;
    int looks, failures;
    int refusal;  /* the broker's answer, if it was one */
    char *logged; /* the last failure that was, since the last steady connection */
};

/* libmosquitto tells the cause of a failure of TLS only to its log, on whichever thread has the
 * client. An abandoned thread may outlive the broker, so this is not a part of it. */
static char tls_failure[256];

/* ---- libmosquitto's callbacks ---- */

static void on_log(struct mosquitto *, void *, int level, const char *text)
{
    if (level == MOSQ_LOG_ERR && !*tls_failure)
        snprintf(tls_failure, sizeof tls_failure, "%s", text);
}

static void on_connect(struct mosquitto *client, void *context, int refusal)
{
    broker_t *broker = context;
    broker->refusal = refusal;
    if (refusal)
        return;
    vec_each (subscription, &broker->subscriptions) {
        subscription->is_confirmed = false;
        int result = libmosquitto.subscribe(client, &subscription->id, subscription->topic,
                                            subscription->qos);
        if (result != MOSQ_ERR_SUCCESS)
            log_warning("cannot subscribe to %s: %s", subscription->topic,
                        libmosquitto.strerror(result));
    }
    outbox_open(&broker->outbox);
    log_info("connected to the broker %s:%d", broker->settings->host, broker->settings->port);
}

static void on_subscribe(struct mosquitto *, void *context, int id, int count, const int *granted)
{
    broker_t *broker = context;
    vec_each (subscription, &broker->subscriptions) {
        if (subscription->id != id)
            continue;
        subscription->is_confirmed = true;
        if (count < 1 || granted[0] >= SUBSCRIPTION_REFUSED)
            log_warning("the broker does not let the agent read %s", subscription->topic);
    }
}

/* The broker remembers the subscriptions of an earlier file too. */
static void on_message(struct mosquitto *client, void *context,
                       const struct mosquitto_message *message)
{
    broker_t *broker = context;
    uint32_t position = map_get(&broker->topics, message->topic);
    if (position == NONE)
        libmosquitto.unsubscribe(client, nullptr, message->topic); /* or with its next message */
    else if (message->payloadlen > LARGEST_PAYLOAD)
        log_warning("a message on %s has more than %d bytes", message->topic, LARGEST_PAYLOAD);
    else
        broker->listener.take(broker->listener.context, message->topic, message->payload,
                              (size_t)message->payloadlen,
                              message->retain || !broker->subscriptions.at[position].is_confirmed);
}

static void on_publish(struct mosquitto *, void *context, int id)
{
    broker_t *broker = context;
    outbox_confirm(&broker->outbox, id);
}

/* ---- The connection ---- */

static void hang_up(broker_t *broker)
{
    if (broker->readable) {
        event_free(broker->readable);
        event_free(broker->writable);
    }
    if (broker->client)
        libmosquitto.destroy(broker->client);
    broker->readable = broker->writable = nullptr;
    broker->client = nullptr;
    outbox_close(&broker->outbox);
}

static const char *cause_of(const broker_t *broker, int result, int number)
{
    if (broker->refusal)
        return libmosquitto.connack_string(broker->refusal);
    if (*tls_failure)
        return tls_failure;
    if (result == MOSQ_ERR_ERRNO)
        return strerror(number);
    return result == MOSQ_ERR_KEEPALIVE ? "it does not answer"
           : result == MOSQ_ERR_EAI     ? "its name cannot be looked up"
                                        : libmosquitto.strerror(result);
}

static void retry_later(broker_t *broker, int result, int number)
{
    const char *cause = cause_of(broker, result, number);
    bool was_connected = broker->outbox.is_open;
    const char *hint = was_connected && broker->failures > 2
                           ? "; does another agent have the same client_id?"
                       : !was_connected && result == MOSQ_ERR_CONN_LOST && !broker->settings->tls
                           ? "; does it need TLS?"
                           : "";
    char *text = text_format("no connection to the broker %s:%d (%s); trying again%s",
                             broker->settings->host, broker->settings->port, cause, hint);
    log_write(broker->logged && text_equal(text, broker->logged) ? LOG_AT_DEBUG : LOG_AT_WARNING,
              "%s", text);
    free(broker->logged);
    broker->logged = text;
    hang_up(broker);
    if (was_connected)
        broker->listener.interrupt(broker->listener.context);
    loop_after(broker->timer, MIN(LONGEST_RETRY_MS, FIRST_RETRY_MS << broker->failures));
    broker->failures = MIN(broker->failures + 1, 16);
}

static void send_letters(broker_t *broker)
{
    for (letter_t *letter; (letter = outbox_next(&broker->outbox));) {
        int result = libmosquitto.publish(broker->client, &letter->id, letter->topic,
                                          (int)strlen(letter->payload), letter->payload, 1,
                                          letter->is_retained);
        if (result != MOSQ_ERR_SUCCESS) {
            log_warning("cannot publish %s: %s", letter->topic, libmosquitto.strerror(result));
            outbox_confirm(&broker->outbox, letter->id);
        }
    }
    if (broker->client && libmosquitto.want_write(broker->client) &&
        event_add(broker->writable, nullptr) != 0)
        mem_exhausted();
}

/* After each call that may have ended the connection. */
static void go_on(broker_t *broker, int result)
{
    if (result != MOSQ_ERR_SUCCESS || libmosquitto.socket(broker->client) < 0)
        retry_later(broker, result ? result : MOSQ_ERR_CONN_LOST, errno);
    else
        send_letters(broker);
}

static void on_ready(evutil_socket_t, short events, void *context)
{
    broker_t *broker = context;
    go_on(broker, events & EV_READ ? libmosquitto.loop_read(broker->client, 1)
                                   : libmosquitto.loop_write(broker->client, 1));
}

static void on_dialed(void *context, struct mosquitto *client, int result, int number)
{
    broker_t *broker = context;
    broker->dial = nullptr;
    broker->client = client;
    if (result != MOSQ_ERR_SUCCESS) {
        retry_later(broker, result, number);
        return;
    }
    int fd = libmosquitto.socket(client);
    net_no_delay(fd);
    broker->readable =
        mem_check(event_new(broker->base, fd, EV_READ | EV_PERSIST, on_ready, broker));
    broker->writable = mem_check(event_new(broker->base, fd, EV_WRITE, on_ready, broker));
    if (event_add(broker->readable, nullptr) != 0)
        mem_exhausted();
    loop_after(broker->timer, LOOK_MS);
    send_letters(broker);
}

static int refuse_passphrase(char *passphrase, int, int, void *)
{
    *passphrase = '\0';
    return 0;
}

static int set_up(const broker_t *broker, struct mosquitto *client)
{
    const broker_settings_t *settings = broker->settings;
    /* This also keeps libmosquitto from confirming a message before it has handed it over. */
    int result = libmosquitto.threaded_set(client, true);
    libmosquitto.log_callback_set(client, on_log);
    libmosquitto.connect_callback_set(client, on_connect);
    libmosquitto.subscribe_callback_set(client, on_subscribe);
    libmosquitto.message_callback_set(client, on_message);
    libmosquitto.publish_callback_set(client, on_publish);
    if (!result && broker->status_topic)
        result = libmosquitto.will_set(client, broker->status_topic, (int)strlen("offline"),
                                       "offline", 1, true);
    if (!result && settings->username)
        result = libmosquitto.username_pw_set(client, settings->username, settings->password);
    if (!result && settings->tls && !settings->ca_file)
        result = libmosquitto.int_option(client, MOSQ_OPT_TLS_USE_OS_CERTS, 1);
    /* A client's certificate is taken only beside a file or a folder of authorities. */
    if (!result && settings->tls)
        result = libmosquitto.tls_set(
            client, settings->ca_file, settings->ca_file ? nullptr : X509_get_default_cert_dir(),
            settings->certificate_file, settings->key_file, refuse_passphrase);
    return result;
}

static void dial(broker_t *broker)
{
    broker->looks = broker->refusal = 0;
    *tls_failure = '\0';
    broker->client = libmosquitto.new(broker->settings->client_id, false, broker);
    int result = broker->client ? set_up(broker, broker->client) : MOSQ_ERR_ERRNO;
    if (result == MOSQ_ERR_SUCCESS)
        broker->dial =
            dial_start(broker->base, broker->client, broker->settings, on_dialed, broker);
    if (broker->dial)
        broker->client = nullptr;
    else
        retry_later(broker, result ? result : MOSQ_ERR_ERRNO, errno);
}

static void on_timer(evutil_socket_t, short, void *context)
{
    broker_t *broker = context;
    if (!broker->client) {
        dial(broker);
        return;
    }
    loop_after(broker->timer, LOOK_MS);
    broker->looks = MIN(broker->looks + 1, GREETING_LOOKS);
    if (broker->outbox.is_open && broker->looks >= STEADY_LOOKS) {
        broker->failures = 0;
        free(broker->logged);
        broker->logged = nullptr;
    }
    go_on(broker, !broker->outbox.is_open && broker->looks == GREETING_LOOKS
                      ? MOSQ_ERR_KEEPALIVE
                      : libmosquitto.loop_misc(broker->client));
}

/* ---- The broker ---- */

broker_t *broker_new(struct event_base *base, const broker_settings_t *settings,
                     const char *status_topic, broker_listener_t listener, err_t *err)
{
    if (!libmosquitto_load(err))
        return nullptr;
    broker_t *broker = mem_new(broker_t, 1);
    *broker = (broker_t){base, settings, status_topic, listener,
                         .timer = mem_check(evtimer_new(base, on_timer, broker))};
    if (status_topic)
        outbox_add(&broker->outbox, status_topic, "online", true);
    loop_after(broker->timer, 0);
    return broker;
}

static void say_farewell(broker_t *broker)
{
    if (broker->status_topic)
        outbox_add(&broker->outbox, broker->status_topic, "offline", true);
    send_letters(broker);
    int64_t end_ms = net_clock_ms(CLOCK_MONOTONIC) + FAREWELL_MS;
    event_base_loopexit(broker->base, &(struct timeval){FAREWELL_MS / 1000});
    while ((broker->dial || broker->client) &&
           (!broker->outbox.is_open || broker->outbox.queue.n) &&
           net_clock_ms(CLOCK_MONOTONIC) < end_ms)
        if (event_base_loop(broker->base, EVLOOP_ONCE) != 0)
            break;
    /* Without this the broker says offline itself. */
    if (broker->outbox.is_open && !broker->outbox.queue.n &&
        libmosquitto.disconnect(broker->client) == MOSQ_ERR_SUCCESS)
        libmosquitto.loop_write(broker->client, 1);
}

void broker_free(broker_t *broker)
{
    if (!broker)
        return;
    say_farewell(broker);
    dial_abandon(broker->dial);
    hang_up(broker);
    event_free(broker->timer);
    outbox_free(&broker->outbox);
    vec_free(&broker->subscriptions);
    map_free(&broker->topics);
    free(broker->logged);
    free(broker);
}

void broker_subscribe(broker_t *broker, const char *topic, bool wants_backlog)
{
    if (map_get(&broker->topics, topic) == NONE) {
        map_put(&broker->topics, topic, (uint32_t)broker->subscriptions.n);
        vec_push(&broker->subscriptions, (subscription_t){topic});
    }
    broker->subscriptions.at[map_get(&broker->topics, topic)].qos |= wants_backlog;
}

void broker_publish(broker_t *broker, const char *topic, json_t *payload, bool is_retained)
{
    char *text = json_finish(payload);
    outbox_add(&broker->outbox, topic, text, is_retained);
    free(text);
    send_letters(broker);
}

void broker_repeat_retained(broker_t *broker)
{
    outbox_repeat_retained(&broker->outbox);
    send_letters(broker);
}

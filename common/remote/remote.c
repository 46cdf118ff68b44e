#include "common/remote/remote.h"

#include <errno.h>
#include <event2/buffer.h>
#include <openssl/err.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include "common/base/text.h"
#include "common/tls/trust.h"
#include "common/wire/frame.h"

enum { PATIENCE_S = 60, AGAIN_AFTER_MS = 5, AGAIN_FOR_MS = 20 * 1000 };

static bool dial(remote_t *remote, err_t *err)
{
    endpoints_t found;
    if (!net_resolve(&remote->address, &found, err))
        return false;
    const struct timeval patience = {PATIENCE_S, 0};
    int error = 0;
    for (const endpoint_t *at = found.at; at < found.at + found.n && remote->fd < 0; at++) {
        int fd = socket(at->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0 &&
            setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) == 0 &&
            connect(fd, &at->any, at->size) == 0) {
            remote->fd = fd;
        } else {
            error = errno == EINPROGRESS ? ETIMEDOUT : errno;
            if (fd >= 0)
                close(fd);
        }
    }
    return remote->fd >= 0 ||
           err_add(err, "no daemon at %s:%s: %s; --connect says where it listens",
                   remote->address.host, remote->address.port, strerror(error));
}

/* Says why a call of OpenSSL has returned `result`. */
static bool fail(const remote_t *remote, int result, err_t *err)
{
    int kind = SSL_get_error(remote->ssl, result);
    long verdict = SSL_get_verify_result(remote->ssl);
    char *what = text_format("no answer from %s:%s", remote->address.host, remote->address.port);
    if (verdict != X509_V_OK)
        err_add(err, "%s is not this market's daemon: %s", remote->address.host,
                X509_verify_cert_error_string(verdict));
    else if (kind == SSL_ERROR_SSL)
        openssl_failure(err, what);
    else
        err_add(err, "%s: %s", what,
                kind == SSL_ERROR_WANT_READ || kind == SSL_ERROR_WANT_WRITE
                    ? "timed out"
                    : "it has closed the connection");
    ERR_clear_error();
    free(what);
    return false;
}

/* If it cannot be sent, reading the answer tells why, and better. */
static void send_message(remote_t *remote, const Lem__ClientMessage *message)
{
    bytes_t frame = {};
    frame_append(&frame, &message->base);
    if (SSL_write(remote->ssl, frame.at, (int)frame.n) <= 0)
        ERR_clear_error();
    vec_free(&frame);
}

/* Stops at the first message that answers something. */
static bool take_frame(void *context, const uint8_t *body, size_t size)
{
    remote_t *remote = context;
    arena_t *arena = remote->welcome ? &remote->arena : &remote->greeting;
    arena_reset(arena);
    const Lem__DaemonMessage *message =
        wire_unpack(arena, &lem__daemon_message__descriptor, body, size);
    switch (message ? message->body_case : LEM__DAEMON_MESSAGE__BODY__NOT_SET) {
    case LEM__DAEMON_MESSAGE__BODY_HEARTBEAT:
        send_message(remote, wire_heartbeat(arena));
        return true;
    case LEM__DAEMON_MESSAGE__BODY_WELCOME:
    case LEM__DAEMON_MESSAGE__BODY_REFUSAL:
    case LEM__DAEMON_MESSAGE__BODY_ACK:
    case LEM__DAEMON_MESSAGE__BODY_REPLY:
        remote->answer = message;
        return false;
    default:
        return true;
    }
}

static bool converse(remote_t *remote, const Lem__ClientMessage *question,
                     Lem__DaemonMessage__BodyCase expected, err_t *err)
{
    send_message(remote, question);
    remote->answer = nullptr;
    while (frame_drain(remote->input, LIMIT_DAEMON_MESSAGE_BYTES, take_frame, remote, err)) {
        const Lem__DaemonMessage *answer = remote->answer;
        if (answer && answer->body_case == LEM__DAEMON_MESSAGE__BODY_REFUSAL)
            return err_add(err, "refused by the daemon: %s",
                           answer->refusal->reason ? answer->refusal->reason : "");
        if (answer)
            return answer->body_case == expected || err_add(err, "the daemon answers out of turn");
        char bytes[16384];
        int size = SSL_read(remote->ssl, bytes, sizeof bytes);
        if (size <= 0)
            return fail(remote, size, err);
        if (evbuffer_add(remote->input, bytes, (size_t)size) != 0)
            mem_exhausted();
    }
    return false;
}

bool remote_open(remote_t *remote, const address_t *address, const char *credentials, role_t role,
                 const char *name, err_t *err)
{
    *remote = (remote_t){.address = *address, .fd = -1, .input = mem_check(evbuffer_new())};
    signal(SIGPIPE, SIG_IGN);
    certified_key_t keys = {};
    remote->tls = tls_context(credentials, false, err);
    if (remote->tls && certified_key_load(credentials, role, name, &keys, err)) {
        trust_warn_of_expiry(keys.certificate);
        remote->ssl = tls_client(remote->tls, &keys, address->host, err);
    }
    certified_key_free(&keys);
    if (!remote->ssl || !dial(remote, err))
        return false;
    net_no_delay(remote->fd);
    int result = SSL_set_fd(remote->ssl, remote->fd) ? SSL_connect(remote->ssl) : 0;
    if (result != 1)
        return fail(remote, result, err);
    trust_warn_of_expiry(SSL_get0_peer_certificate(remote->ssl));

    Lem__Hello hello = LEM__HELLO__INIT;
    wire_set(&hello, version, PROTOCOL_VERSION);
    Lem__ClientMessage message = LEM__CLIENT_MESSAGE__INIT;
    message.body_case = LEM__CLIENT_MESSAGE__BODY_HELLO;
    message.hello = &hello;
    if (!converse(remote, &message, LEM__DAEMON_MESSAGE__BODY_WELCOME, err))
        return false;
    remote->welcome = remote->answer->welcome;
    return remote->welcome->market || err_add(err, "the daemon does not describe its market");
}

void remote_close(remote_t *remote)
{
    SSL_free(remote->ssl);
    SSL_CTX_free(remote->tls);
    if (remote->fd >= 0)
        close(remote->fd);
    evbuffer_free(remote->input);
    arena_free(&remote->greeting);
    arena_free(&remote->arena);
}

const Lem__Reply *remote_ask(remote_t *remote, Lem__Control *control, err_t *err)
{
    Lem__ClientMessage message = LEM__CLIENT_MESSAGE__INIT;
    message.body_case = LEM__CLIENT_MESSAGE__BODY_CONTROL;
    message.control = control;
    if (!converse(remote, &message, LEM__DAEMON_MESSAGE__BODY_REPLY, err))
        return nullptr;
    const Lem__Reply *reply = remote->answer->reply;
    if (reply->body_case != LEM__REPLY__BODY_REJECTION)
        return reply;
    err_add(err, "%s", reply->rejection);
    return nullptr;
}

const Lem__Ack *remote_command(remote_t *remote, Lem__Command *command, err_t *err)
{
    Lem__ClientMessage message = LEM__CLIENT_MESSAGE__INIT;
    message.body_case = LEM__CLIENT_MESSAGE__BODY_COMMAND;
    message.command = command;
    int64_t deadline_ms = net_clock_ms(CLOCK_MONOTONIC) + AGAIN_FOR_MS;
    const Lem__Ack *ack = nullptr;
    do {
        if (ack)
            poll(nullptr, 0, AGAIN_AFTER_MS);
        if (!converse(remote, &message, LEM__DAEMON_MESSAGE__BODY_ACK, err))
            return nullptr;
        ack = remote->answer->ack;
    } while (ack->again && net_clock_ms(CLOCK_MONOTONIC) < deadline_ms);
    if (!ack->rejection)
        return ack;
    err_add(err, "%s", ack->rejection);
    return nullptr;
}

/* A short conversation with a running daemon: one question at a time, each with a time limit. */
#pragma once

#include "common/tls/tls.h"
#include "common/wire/net.h"
#include "common/wire/wire.h"

typedef struct {
    address_t address;
    int fd;
    SSL_CTX *tls;
    SSL *ssl;
    struct evbuffer *input;
    arena_t greeting, arena;
    const Lem__Welcome *welcome;
    const Lem__DaemonMessage *answer;
} remote_t;

/* Connects as `name` and says Hello. Call remote_close whether or not it succeeds. */
bool remote_open(remote_t *remote, const address_t *address, const char *credentials, role_t role,
                 const char *name, err_t *err);
void remote_close(remote_t *remote);

/* The reply, which lives until the next question, or nullptr. A rejection is a failure. */
const Lem__Reply *remote_ask(remote_t *remote, Lem__Control *control, err_t *err);

/* Gives a command, and returns its acknowledgement once that says that it is accepted. One that
 * is rejected only for the moment is given again for a while. */
const Lem__Ack *remote_command(remote_t *remote, Lem__Command *command, err_t *err);

/* The journal's records as bytes: what the exchange accepted, and its steps, in order. Giving them
 * to a new exchange repeats the run. docs/database.md describes the format. */
#pragma once

#include "server/exchange/exchange.h"

typedef enum {
    RECORD_STEP,    /* exchange_step, to open a slot or end a tick */
    RECORD_ROUND,   /* exchange_step, to end a round */
    RECORD_SKIP,    /* exchange_skip */
    RECORD_GIVE_UP, /* exchange_give_up */
    RECORD_COMMAND, /* exchange_submit */
} record_type_t;

typedef struct {
    record_type_t type;
    command_t command;
} record_t;

/* The record for the exchange's next step. */
static inline record_type_t journal_step(const exchange_t *exchange)
{
    return exchange_now(exchange).phase == PHASE_CLOSING ? RECORD_ROUND : RECORD_STEP;
}

/* Does what the record says. Fails, and changes nothing, if the exchange is in no state for it. */
bool journal_apply(exchange_t *exchange, const record_t *record, err_t *err);

/* `command` is for RECORD_COMMAND. `scratch` is used and reset. */
void journal_append(bytes_t *batch, arena_t *scratch, record_type_t type, const command_t *command);

/* Returns false to stop, having added its reason to the reader's err_t. */
typedef bool record_fn(void *context, const record_t *record);

/* Hands over each record of a batch. Fails on damaged bytes, and on a participant's number that is
 * not below `*participants`, which `take` may raise. */
bool journal_read(const uint8_t *batch, size_t size, const size_t *participants, record_fn *take,
                  void *context, err_t *err);

/* Numbers of either sign, in as few bytes as a journal's. Unpacking fails on damaged bytes. */
void journal_pack(bytes_t *bytes, const numbers_t *numbers);
bool journal_unpack(const uint8_t *bytes, size_t size, numbers_t *numbers);

/* A run's digest: a SHA-256 chain with a link for each slot that has trades. It depends on names,
 * not on the order of participants or of trades. docs/database.md gives the bytes. */
#pragma once

#include "common/base/vec.h"
#include "common/model/message.h"

typedef struct {
    uint8_t value[DIGEST_BYTES];
    VEC(struct digest_trade) trades; /* of the slot in hand */
    bytes_t bytes;
} digest_t;

void digest_init(digest_t *digest);
void digest_free(digest_t *digest);

/* The names must last until digest_end_slot. */
void digest_add(digest_t *digest, const trade_t *trade, const char *buyer, const char *seller);

/* Folds the trades added since the last call into `value`. */
void digest_end_slot(digest_t *digest, int64_t slot_start);

typedef struct {
    char text[2 * DIGEST_BYTES + 1];
} digest_text_t;

digest_text_t digest_format(const uint8_t value[DIGEST_BYTES]);

#include "server/exchange/digest.h"

#include <endian.h>
/* OpenSSL's newer interface first loads its providers, which takes a tenth of a day's replay. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>

enum { TICK, LEVEL, ENERGY, BUYER_PRICE, SELLER_PRICE, NUMBERS };

struct digest_trade {
    int64_t numbers[NUMBERS];
    const char *buyer, *seller;
};

static void hash(digest_t *digest)
{
    SHA256_CTX sha;
    bool hashed = SHA256_Init(&sha) && SHA256_Update(&sha, digest->bytes.at, digest->bytes.n) &&
                  SHA256_Final(digest->value, &sha);
    ASSERT(hashed);
    digest->bytes.n = 0;
}

void digest_init(digest_t *digest)
{
    *digest = (digest_t){};
    hash(digest);
}

void digest_free(digest_t *digest)
{
    vec_free(&digest->trades);
    vec_free(&digest->bytes);
}

void digest_add(digest_t *digest, const trade_t *trade, const char *buyer, const char *seller)
{
    vec_push(&digest->trades, (struct digest_trade){{trade->tick, trade->level, trade->energy,
                                                     trade->buyer_price, trade->seller_price},
                                                    buyer,
                                                    seller});
}

static int compare_trades(const void *left, const void *right)
{
    const struct digest_trade *a = left;
    const struct digest_trade *b = right;
    for (int i = 0; i < NUMBERS; i++)
        if (a->numbers[i] != b->numbers[i])
            return COMPARE(a->numbers[i], b->numbers[i]);
    int order = strcmp(a->buyer, b->buyer);
    return order ? order : strcmp(a->seller, b->seller);
}

static void append_number(bytes_t *bytes, int64_t number)
{
    uint64_t big_endian = htobe64((uint64_t)number);
    bytes_append(bytes, &big_endian, sizeof big_endian);
}

void digest_end_slot(digest_t *digest, int64_t slot_start)
{
    if (digest->trades.n == 0)
        return;
    vec_sort(&digest->trades, compare_trades);
    bytes_append(&digest->bytes, digest->value, DIGEST_BYTES);
    append_number(&digest->bytes, slot_start);
    vec_each (trade, &digest->trades) {
        for (int i = 0; i < NUMBERS; i++)
            append_number(&digest->bytes, trade->numbers[i]);
        bytes_append(&digest->bytes, trade->buyer, strlen(trade->buyer) + 1);
        bytes_append(&digest->bytes, trade->seller, strlen(trade->seller) + 1);
    }
    digest->trades.n = 0;
    hash(digest);
}

digest_text_t digest_format(const uint8_t value[DIGEST_BYTES])
{
    digest_text_t out = {{}};
    for (size_t i = 0; i < DIGEST_BYTES; i++) {
        out.text[2 * i] = "0123456789abcdef"[value[i] >> 4];
        out.text[2 * i + 1] = "0123456789abcdef"[value[i] & 15];
    }
    return out;
}

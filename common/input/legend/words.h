/* The words by which headings and notes say what they are about, in the languages of the exports
 * that are known. */
#pragma once

#include "common/base/arena.h"

typedef enum {
    WORDS_TIME,
    WORDS_START,
    WORDS_END,
    WORDS_YEAR,
    WORDS_MONTH,
    WORDS_DAY,
    WORDS_HOUR,
    WORDS_MINUTE,
    WORDS_PERIOD,    /* over the intervals of a day, counted from 1 */
    WORDS_STEP,      /* over an interval's length */
    WORDS_EDITED,    /* over the time at which a row was made, rather than that of its value */
    WORDS_ZONE,      /* in a note about the rows' times */
    WORDS_LOCAL,     /* over times that are not UTC */
    WORDS_ID,        /* over what tells series apart */
    WORDS_SERIAL,    /* over a number that is a name */
    WORDS_REGISTER,  /* over what tells a meter's own series apart */
    WORDS_DIRECTION, /* over "import" and "export" */
    WORDS_TARIFF,    /* a register that counts only at some times of the day */
    WORDS_READING,   /* a counter, as opposed to what it has counted in an interval */
    WORDS_SHARED,    /* a part of a meter's energy: what was shared or used on site, or was not */
    WORDS_INNER,     /* what flows between the parts of a PV plant */
    WORDS_BATTERY,
    WORDS_STORING, /* that say which way a battery's energy flows */
    WORDS_HOME,    /* what an inverter's portal calls the site's consumption */
    WORDS_GRID,
    WORDS_REMARK,
    WORDS_SUM,
    WORDS_UNIT,
    WORDS_MEAN,
    WORDS_EXTREME,
    WORDS_RATING, /* of a connection or a plant */
    WORDS_MONEY,
    WORDS_PIPED, /* what other meters of a house count */
    WORDS_OTHER, /* a quantity that is neither electric energy, nor power, nor a price */
} words_t;

/* A run of letters or of digits, or a currency's sign. */
typedef struct {
    const char *at;
    size_t length; /* 0 at the text's end */
} token_t;

token_t token_from(const char *text);

static inline token_t token_after(token_t token)
{
    return token_from(token.at + token.length);
}

/* Whether it is one of the `words`, which have spaces between them, in any letter case. */
bool token_among(token_t token, const char *words);

/* Whether `text` has one of them as a whole word. Words also end where a capital follows a small
 * letter, as in EndTime. */
bool words_have(const char *text, words_t words);

/* Whether `text` is one of them and no more. */
bool words_are(const char *text, words_t words);

/* Whether `text` has one of the `words`, and beside them only some of the `others`. */
bool words_are_with(const char *text, words_t words, words_t others);

/* `text` without its words for a tariff or for a total: "Afname" for "Afname Nacht", and 1.8.0 for
 * 1.8.2. Sets `*has_tariff` if it names a tariff. */
const char *words_without_tariff(const char *text, bool *has_tariff, arena_t *arena);

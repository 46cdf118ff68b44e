/* What a heading or a label says that a series measures, and whose it is. */
#pragma once

#include "common/base/arena.h"

typedef enum {
    CHANNEL_NET,
    CHANNEL_IMPORT,
    CHANNEL_EXPORT,
    CHANNEL_CONSUMPTION, /* the import, or beside an import the gross demand */
    CHANNEL_GENERATION,
    CHANNEL_EITHER, /* a word such as "delivered", whose direction depends on who says it */
    CHANNELS,
    CHANNEL_OTHER = CHANNELS, /* such as reactive energy */
    CHANNEL_BOTH,             /* the words are of both directions */
} meter_channel_t;

/* A bit for each channel that the words or OBIS codes anywhere in `text` name. */
unsigned channel_words(const char *text);

/* The same without those, such as "load" and "solar", that are common in names too. */
unsigned channel_sure_words(const char *text);

/* Splits a text such as "house-01 import (kWh)". Returns the name, which is "" if the text has
 * none, and adds the bits of the words around it to `*words`. Words within a name are part of it.
 */
const char *channel_split(const char *text, unsigned *words, arena_t *arena);

/* As channel_split, but those common words count too where they end the text: "barn pv". */
const char *channel_split_loosely(const char *text, unsigned *words, arena_t *arena);

/* The words of `text` that name neither a channel, nor a unit, nor electricity, nor a phase,
 * wherever they stand: "barn" for "Returned energy barn L1 (Wh)". Sets `*has_phase` if it names a
 * phase. */
const char *channel_bare_name(const char *text, bool *has_phase, arena_t *arena);

/* The channel that those words mean together. Without any, it is the net. */
meter_channel_t channel_of(unsigned words);

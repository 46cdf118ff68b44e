/* Turns the bytes of a user's text into UTF-8, piece by piece, whatever it was saved in. */
#pragma once

#include <iconv.h>

#include "common/base/err.h"

typedef struct {
    const char *path;  /* for messages */
    char encoding[32]; /* as far as it has been seen */
    bytes_t raw;       /* not yet decoded; the caller appends to it */
    size_t mark_bytes; /* of the byte-order mark */
    bool has_holes;    /* it may have runs of NULs, as a loss of power leaves them */

    iconv_t converter; /* nullptr for UTF-8 */
    bool settled;      /* the encoding is known */
} decoder_t;

decoder_t decoder_new(const char *path);
void decoder_free(decoder_t *decoder);

/* Looks at the first bytes, which are in `raw`, and drops a byte-order mark. `encoding` is a name
 * that iconv knows, or nullptr to detect it; a code page, which can only be guessed, is named in a
 * warning. Workbooks, archives and other binary files are refused with their cure. */
bool decoder_begin(decoder_t *decoder, const char *encoding, err_t *err);

/* Moves `raw` to the end of `text`, and keeps a NUL after that. A character that is cut off stays,
 * unless these are the `last` bytes. A NUL becomes another control character. */
void decoder_run(decoder_t *decoder, bool last, bytes_t *text);

/* For reading again from after the mark. */
void decoder_rewind(decoder_t *decoder);

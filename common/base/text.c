#include "common/base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>

enum { HINT_WORD_BYTES = 64, HINT_LISTED = 12 };

const char *text_after(const char *text, const char *prefix)
{
    size_t length = strlen(prefix);
    return strncmp(text, prefix, length) == 0 ? text + length : nullptr;
}

char *text_vformat(const char *format, va_list arguments)
{
    char *text = nullptr;
    if (vasprintf(&text, format, arguments) < 0)
        mem_exhausted();
    return text;
}

char *text_format(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = text_vformat(format, arguments);
    va_end(arguments);
    return text;
}

/* The bytes of the printable character at `text`, or 0 if there is none. */
static int printable_bytes(const char *text)
{
    static const uint32_t least[] = {0, 0, 0xa0, 0x800, 0x10000};
    unsigned char first = (unsigned char)*text;
    if (first < 0x80)
        return first >= 0x20 && first != 0x7f;
    if (first < 0xc0 || first > 0xf4)
        return 0;
    int length = first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : 2;
    uint32_t code = first & (0x7fU >> length);
    for (int i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3f);
    }
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return code < least[length] || code > 0x10ffff || surrogate || reorders ? 0 : length;
}

void text_disarm(char *text)
{
    while (*text) {
        int length = printable_bytes(text);
        if (length == 0)
            *text = '?';
        text += MAX(length, 1);
    }
}

long text_printable_length(const char *text)
{
    long count = 0;
    for (; *text; count++) {
        int length = printable_bytes(text);
        if (length == 0)
            return -1;
        text += length;
    }
    return count;
}

bool text_to_number(const char *text, double *number)
{
    if (!*text || text[strspn(text, "0123456789+-.eE")])
        return false;
    char *end = nullptr;
    *number = strtod(text, &end);
    return !*end && isfinite(*number);
}

int text_find(const char *word, const char *const *words)
{
    for (int i = 0; words[i]; i++)
        if (text_equal(word, words[i]))
            return i;
    return -1;
}

static size_t edit_distance(const char *a, const char *b)
{
    size_t a_length = strnlen(a, HINT_WORD_BYTES);
    size_t b_length = strnlen(b, HINT_WORD_BYTES);
    size_t row[HINT_WORD_BYTES + 1] = {};
    for (size_t j = 0; j <= b_length; j++)
        row[j] = j;
    for (size_t i = 0; i < a_length; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 0; j < b_length; j++) {
            size_t replace =
                diagonal + (tolower((unsigned char)a[i]) != tolower((unsigned char)b[j]));
            diagonal = row[j + 1];
            row[j + 1] = MIN(replace, MIN(row[j], diagonal) + 1);
        }
    }
    return row[b_length];
}

hint_t text_hint(const char *word, const char *const *words, size_t count, size_t stride)
{
    hint_t hint = {"there is none to choose from"};
    const char *nearest = nullptr;
    size_t least = strlen(word) / 3 + 2;
    size_t used = 0;
    for (size_t i = 0; i < count; i++) {
        const char *known = *(const char *const *)((const char *)words + i * stride);
        size_t distance = edit_distance(word, known);
        if (distance < least) {
            least = distance;
            nearest = known;
        }
        if (i <= HINT_LISTED && used < sizeof hint.text)
            used += (size_t)snprintf(hint.text + used, sizeof hint.text - used, "%s%s",
                                     i ? ", " : "use one of: ", i < HINT_LISTED ? known : "...");
    }
    if (nearest)
        snprintf(hint.text, sizeof hint.text, "did you mean '%s'?", nearest);
    return hint;
}

void text_append(bytes_t *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *part = text_vformat(format, arguments);
    va_end(arguments);
    bytes_append(text, part, strlen(part));
    free(part);
}

char *text_finish(bytes_t *text)
{
    vec_push(text, '\0');
    char *finished = (char *)text->at;
    *text = (bytes_t){};
    return finished;
}

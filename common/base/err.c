#include "common/base/err.h"

#include "common/base/text.h"

void err_note(err_t *err, place_t place, const char *format, ...)
{
    err->count++;
    if (err->lines.n >= ERR_KEPT)
        return;

    va_list arguments;
    va_start(arguments, format);
    char *cause = text_vformat(format, arguments);
    va_end(arguments);

    char *line = !place.file      ? mem_text(cause)
                 : place.line > 0 ? text_format("%s:%d: %s", place.file, place.line, cause)
                                  : text_format("%s: %s", place.file, cause);
    free(cause);
    text_disarm(line);
    vec_each (known, &err->lines) {
        if (text_equal(*known, line)) {
            free(line);
            return;
        }
    }
    vec_push(&err->lines, line);
}

const char *err_text(const err_t *err)
{
    return err->lines.n ? err->lines.at[0] : "";
}

void err_clear(err_t *err)
{
    vec_each (line, &err->lines)
        free(*line);
    vec_free(&err->lines);
    err->count = 0;
}

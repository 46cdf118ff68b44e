#include "common/input/container/converted.h"

#include <math.h>

#include "common/base/calendar.h"

converted_t converted_new(const char *path, err_t *err)
{
    return (converted_t){
        {path, " makes more than 256 MiB of rows; split it, or save it as CSV", err}};
}

static void put(converted_t *rows, const char *text)
{
    scratch_write(&rows->scratch, text, strlen(text));
}

void converted_row(converted_t *rows, int line)
{
    char text[16];
    snprintf(text, sizeof text, "%s%d", rows->scratch.size ? "\n" : "", line);
    put(rows, text);
}

void converted_header(converted_t *rows, const char *cells)
{
    converted_row(rows, 0);
    put(rows, "\t");
    put(rows, cells);
}

/* A line's end within a heading becomes a space, as people read it. */
void converted_text(converted_t *rows, const char *text)
{
    bool quoted = strchr(text, '"');
    put(rows, quoted ? "\t\"" : "\t");
    while (*text) {
        size_t length = strcspn(text, "\"\t\r\n");
        scratch_write(&rows->scratch, text, length);
        text += length;
        if (*text)
            put(rows, *text++ == '"' ? "\"\"" : " ");
    }
    put(rows, quoted ? "\"" : "");
}

void converted_skip(converted_t *rows, size_t count)
{
    char tabs[256];
    memset(tabs, '\t', MIN(count, sizeof tabs));
    for (; count; count -= MIN(count, sizeof tabs))
        scratch_write(&rows->scratch, tabs, MIN(count, sizeof tabs));
}

void converted_number(converted_t *rows, double number)
{
    char text[40];
    bool is_whole = fabs(number) < 1e19 && number == floor(number);
    int length = snprintf(text, sizeof text, is_whole ? "%.0f" : "%.15g", number);
    if (strtod(text, nullptr) != number)
        length = snprintf(text, sizeof text, "%.17g", number);
    char *mark = strchr(text, '.');
    if (mark && rows->hides_mark) {
        size_t decimals = strspn(mark + 1, "0123456789");
        long exponent = mark[1 + decimals] ? strtol(mark + 2 + decimals, nullptr, 10) : 0;
        memmove(mark, mark + 1, decimals);
        snprintf(mark + decimals, 8, "e%d", (int16_t)(exponent - (long)decimals));
    } else if (length > 4 && text[length - 4] == '.') /* 1.234 could be thousands */
        memcpy(text + length, "0", 2);
    converted_text(rows, text);
}

void converted_instant(converted_t *rows, int64_t instant)
{
    converted_text(rows, calendar_format(&(zone_t){}, instant).text);
}

FILE *converted_finish(converted_t *rows, bool ok)
{
    return scratch_finish(&rows->scratch, ok);
}

/* Numbers as tables write them: 1234.5, 1.234,5, 1 234,5, 1'234.5, 1.2E3. */
#pragma once

#include "common/base/base.h"

typedef enum { DECIMAL_UNKNOWN, DECIMAL_POINT, DECIMAL_COMMA } decimal_mark_t;

/* False unless all of `text` is a finite number with that mark, and with any thousands in whole
 * groups. With an unknown mark, also false for one like 1,234 that reads in two ways. */
bool number_parse(const char *text, decimal_mark_t mark, double *value);

/* Whether it is a number with either mark. */
bool number_is_one(const char *text);

/* Whether it is one of the ways to say that there is no value: empty, -, N/A, Null and so on. */
bool number_is_missing(const char *text);

/* What a table's numbers say about its decimal mark. A zeroed one has seen none. */
typedef struct {
    size_t points, commas; /* that read in one way only */
} number_votes_t;

void number_vote(number_votes_t *votes, const char *text);

/* The mark that most votes are for, if there are any. */
decimal_mark_t number_mark(const number_votes_t *votes);

/* Where the mark is unknown, 1.234 has a decimal point unless the `separator` is a semicolon, which
 * those who write a thousand so have between their cells. */
static inline char number_plain_mark(decimal_mark_t mark, char separator)
{
    return (mark == DECIMAL_UNKNOWN ? separator == ';' : mark == DECIMAL_COMMA) ? ',' : '.';
}

/* number_parse for a cell, which first tries that mark. */
bool number_parse_cell(const char *text, decimal_mark_t mark, char separator, double *value);

/* Most cells are a few digits and a mark. Returns the length of such a number at the start of
 * `text`, or 0. Both terms of the division are exact, so it rounds as strtod does. */
ALWAYS_INLINE size_t number_scan_plain(const char *text, char mark, double *value)
{
    static const double powers[] = {1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
    const char *first = text + (*text == '-');
    const char *at = first;
    uint64_t digits = 0;
    for (uint64_t digit; (digit = (uint64_t)*at - '0') <= 9; at++)
        digits = digits * 10 + digit;
    size_t whole = (size_t)(at - first);
    const char *fraction = at + (*at && *at == mark);
    at = fraction;
    for (uint64_t digit; (digit = (uint64_t)*at - '0') <= 9; at++)
        digits = digits * 10 + digit;
    size_t decimals = (size_t)(at - fraction);
    if (whole == 0 || whole + decimals >= COUNT(powers))
        return 0;
    double size = (double)(int64_t)digits / powers[decimals];
    *value = first == text ? size : -size;
    return (size_t)(at - text);
}

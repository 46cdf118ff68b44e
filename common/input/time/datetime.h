/* Dates and times as tables write them. One cell is taken apart here; what only its whole column
 * can tell, such as whether the day comes first, is given as a style. */
#pragma once

#include "common/base/calendar.h"

typedef enum { ORDER_UNKNOWN, ORDER_DAY_FIRST, ORDER_MONTH_FIRST } date_order_t;

/* What a cell means that is only a number. */
typedef enum {
    NUMERAL_NONE,
    NUMERAL_COMPACT, /* 20240601, 202406011215 */
    NUMERAL_UNIX,    /* seconds since 1970, or their thousandths, millionths or billionths */
    NUMERAL_SERIAL,  /* a spreadsheet's days since 1900 */
    NUMERAL_HOUR,    /* 0 to 24, or a range such as 07 - 08 */
} numeral_t;

typedef struct {
    numeral_t numeral;
    bool dash_is_range; /* 04:00-05:00 after a date is an hour, not a time with its offset */
} datetime_style_t;

typedef struct {
    bool has_date, has_clock, has_offset;
    bool either_order; /* `day` and `month` stand as written, and may be the other way round */
    bool dotted;       /* 1.6.2024 */
    int year, month, day;
    int second; /* of the day, up to 24:00 */
    int32_t offset;
} datetime_t;

/* A date, a time of day or both into `from`. Of a range, the end goes into `to`, which is otherwise
 * zeroed. False unless that is all of `text`. */
bool datetime_parse(const char *text, datetime_style_t style, datetime_t *from, datetime_t *to);

/* Its local time; without a date, on 1 January 1970. False if there is no such day. */
bool datetime_local(const datetime_t *time, date_order_t order, int64_t *local);

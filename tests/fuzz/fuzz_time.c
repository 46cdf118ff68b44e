/* Any text as a time or a duration. A time that is accepted must survive being written out. */

#include "common/base/text.h"
#include "common/input/time/datetime.h"
#include "common/input/time/when.h"
#include "tests/fuzz/fuzz.h"

static void check_cell(const char *text, datetime_style_t style, date_order_t order)
{
    datetime_t from, to;
    int64_t local = 0;
    if (!datetime_parse(text, style, &from, &to) || !datetime_local(&from, order, &local))
        return;
    ASSERT(from.second >= 0 && from.second <= DAY && abs(from.offset) < 15 * HOUR);
    if (calendar_date(local).year > 2199)
        return;
    stamp_t written = calendar_format(&(zone_t){}, local);
    int64_t again = 0;
    ASSERT(datetime_parse(written.text, (datetime_style_t){}, &from, &to));
    ASSERT(datetime_local(&from, ORDER_UNKNOWN, &again) && again == local && from.has_offset);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = text_format("%.*s", (int)size, size ? (const char *)data : "");
    for (numeral_t numeral = NUMERAL_NONE; numeral <= NUMERAL_HOUR; numeral++)
        check_cell(text, (datetime_style_t){numeral}, ORDER_DAY_FIRST);
    check_cell(text, (datetime_style_t){.dash_is_range = true}, ORDER_MONTH_FIRST);

    err_t err = {};
    int64_t instant = 0;
    duration_t duration;
    bool ok = when_parse_instant(text, &(zone_t){}, (place_t){}, &instant, &err);
    ASSERT(ok == (err.count == 0));
    ASSERT(!when_parse_duration(text, &duration) || duration_ms(duration) >= 0);
    err_clear(&err);
    free(text);
    return 0;
}

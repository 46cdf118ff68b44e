/* The reader of zone files, against the C library's. */

#include <time.h>

#include "common/input/time/tzdata.h"
#include "tests/unit/test.h"

static long system_offset(int64_t instant)
{
    struct tm parts;
    assert_non_null(localtime_r(&(time_t){instant}, &parts));
    return parts.tm_gmtoff;
}

TEST(zones_agree_with_the_c_library_until_2100)
{
    static const char *const names[] = {
        "Europe/Berlin",    "Europe/Dublin",       "America/New_York", "America/Nuuk",
        "America/Santiago", "Australia/Lord_Howe", "Pacific/Chatham",  "Africa/Casablanca",
        "Asia/Jerusalem",   "Asia/Kolkata",        "Etc/GMT-14",
    };
    for (size_t i = 0; i < COUNT(names); i++) {
        zone_t zone = {};
        err_t err = {};
        assert_true(tzdata_load(names[i], (place_t){}, &zone, &err));
        assert_int_equal(setenv("TZ", names[i], 1), 0);
        tzset();
        vec_each (shift, &zone) {
            assert_int_equal(shift->offset, system_offset(shift->from));
            assert_int_equal(zone_offset(&zone, shift->from - 1), system_offset(shift->from - 1));
        }
        for (int64_t instant = 0; instant < INT64_C(130) * 365 * DAY; instant += 20 * DAY)
            assert_int_equal(zone_offset(&zone, instant), system_offset(instant));
        vec_free(&zone);
    }
    unsetenv("TZ");
    tzset();
}

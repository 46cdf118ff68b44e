/* Amounts, time, text and the journal's bytes. */

#include <math.h>

#include "common/base/portable.h"
#include "common/base/random.h"
#include "common/base/text.h"
#include "common/input/time/tzdata.h"
#include "common/input/time/when.h"
#include "server/store/journal.h"
#include "tests/unit/test.h"

TEST(money_rounds_down_beyond_64_bits)
{
    random_t random = {1};
    for (int i = 0; i < 10000; i++) {
        energy_t energy = (energy_t)random_below(&random, 2 * ENERGY_MAX) - ENERGY_MAX;
        price_t price = (price_t)random_below(&random, 2 * PRICE_MAX) - PRICE_MAX;
        __int128 rest = (__int128)energy * price - (__int128)units_money(energy, price) * KWH;
        assert_true(rest >= 0 && rest < KWH);
    }
}

TEST(array_grows_by_an_item_made_from_its_own)
{
    numbers_t numbers = {};
    vec_push(&numbers, 1);
    for (int i = 1; i < 1000; i++) {
        const int64_t *last = vec_last(&numbers);
        vec_push(&numbers, *last + 1);
    }
    assert_int_equal(*vec_last(&numbers), 1000);
    vec_free(&numbers);
}

TEST(amounts_print_exactly)
{
    assert_string_equal(units_format(-50, KWH).text, "-0.00005");
    assert_string_equal(units_format(315000, CT_PER_KWH).text, "31.5");
    assert_string_equal(units_format(0, CENT).text, "0");
}

TEST(portable_functions_agree_with_libm)
{
    for (int64_t value = 1; value < ENERGY_MAX; value += value / 3 + 1)
        assert_true(fabs(portable_ln(value) - log((double)value)) < 1e-14);
    for (int degrees = -180; degrees <= 180; degrees += 7)
        assert_true(fabs(portable_cos(degrees) - cos(degrees * PI / 180)) < 1e-14);
}

TEST(dates_go_there_and_back)
{
    for (int64_t day = -1000; day < 60000; day++) {
        date_t date = calendar_date(day * DAY + 5);
        int64_t midnight = 0;
        assert_true(calendar_midnight(date.year, date.month, date.day, &midnight));
        assert_int_equal(midnight, day * DAY);
    }
    assert_string_equal(calendar_format(&(zone_t){}, 1709210096).text, "2024-02-29T12:34:56+00:00");
    assert_int_equal(calendar_date(1709210096).weekday, 3);
}

TEST(calendar_day_follows_the_clock_changes)
{
    zone_t zone = {};
    err_t err = {};
    int64_t spring = 0, autumn = 0;
    assert_true(tzdata_load("Europe/Berlin", (place_t){}, &zone, &err));
    assert_true(when_parse_instant("2024-03-31", &zone, (place_t){}, &spring, &err));
    assert_true(when_parse_instant("2024-10-27T00:00", &zone, (place_t){}, &autumn, &err));
    assert_int_equal(zone_add_days(&zone, spring, 1) - spring, 23 * HOUR);
    assert_int_equal(zone_add_days(&zone, autumn, 1) - autumn, 25 * HOUR);
    assert_false(when_parse_instant("2024-03-31T02:30", &zone, (place_t){}, &spring, &err));
    assert_says(&err, "clocks skip it");
    vec_free(&zone);
}

TEST(control_characters_and_broken_utf8_are_disarmed)
{
    char text[] = "a\033[2J\xc2\x9b\xff\xc3\xa4";
    text_disarm(text);
    assert_string_equal(text, "a?[2J???\xc3\xa4");
}

static bool append_again(void *batch, const record_t *record)
{
    arena_t scratch = {};
    journal_append(batch, &scratch, record->type, &record->command);
    arena_free(&scratch);
    return true;
}

TEST(journal_reads_back_what_it_wrote_and_notices_a_cut)
{
    const order_change_t changes[] = {
        {UINT32_MAX, SIDE_OFFER, KIND_STORAGE, ENERGY_MAX, -PRICE_MAX}, {}};
    const reading_t reading = {.net = -5, .demand = UNKNOWN};
    const record_t records[] = {
        {.type = RECORD_STEP},
        {RECORD_COMMAND, {COMMAND_READING, 0, 8, 1, .reading = &reading}},
        {RECORD_COMMAND, {COMMAND_FEE, NONE, .grid = {"North", 7}}},
        {.type = RECORD_GIVE_UP},
        {RECORD_COMMAND, {COMMAND_ORDERS, 2, UINT64_MAX, 3, .orders = {changes, 2}}},
    };
    bytes_t first = {}, second = {};
    for (size_t i = 0; i < COUNT(records); i++)
        append_again(&first, &records[i]);
    err_t err = {};
    assert_true(journal_read(first.at, first.n, &(size_t){3}, append_again, &second, &err));
    assert_int_equal(second.n, first.n);
    assert_memory_equal(first.at, second.at, first.n);
    assert_false(journal_read(first.at, first.n - 1, &(size_t){3}, append_again, &second, &err));
    assert_says(&err, "damaged");
    assert_false(journal_read(first.at, first.n, &(size_t){2}, append_again, &second, &err));
    assert_says(&err, "damaged");
    vec_free(&first);
    vec_free(&second);
}

/* Reads the zone files of RFC 8536. The C library reads them too, but only for the whole process,
 * by way of the TZ variable, which threads cannot share. */

#include "common/input/time/tzdata.h"

#include <ctype.h>
#include <stdio.h>

#include "common/base/text.h"
#include "common/input/time/when.h"

enum { LARGEST_FILE_BYTES = 32 << 10, HEADER_BYTES = 44, TYPE_BYTES = 6, LAST_YEAR = 2100 };

/* What a header counts, in its order. */
enum { UT_FLAGS, STANDARD_FLAGS, LEAP_SECONDS, TRANSITIONS, TYPES, LETTERS, COUNTS };

/* A signed big-endian integer. */
static int64_t integer_at(const uint8_t *bytes, int size)
{
    uint64_t value = bytes[0] & 0x80 ? UINT64_MAX : 0;
    for (int i = 0; i < size; i++)
        value = value << 8 | bytes[i];
    return (int64_t)value;
}

/* Returns the end of the header and its data, whose times have `time_bytes`, or nullptr. */
static const uint8_t *read_header(const uint8_t *at, const uint8_t *end, size_t time_bytes,
                                  size_t counts[COUNTS])
{
    if (end - at < HEADER_BYTES || memcmp(at, "TZif", 4) != 0)
        return nullptr;
    for (int i = 0; i < COUNTS; i++)
        counts[i] = (uint32_t)integer_at(at + HEADER_BYTES - 4 * (COUNTS - i), 4);
    size_t size = HEADER_BYTES + counts[TRANSITIONS] * (time_bytes + 1) +
                  counts[TYPES] * TYPE_BYTES + counts[LETTERS] +
                  counts[LEAP_SECONDS] * (time_bytes + 4) + counts[STANDARD_FLAGS] +
                  counts[UT_FLAGS];
    return size <= (size_t)(end - at) && counts[TYPES] ? at + size : nullptr;
}

static void add_shift(zone_t *zone, int64_t from, int32_t offset)
{
    if (from <= 0)
        zone->at[0].offset = offset;
    else if (from > vec_last(zone)->from && offset != vec_last(zone)->offset)
        vec_push(zone, (zone_shift_t){from, offset});
}

static void skip_letters(const char **text)
{
    if (**text == '<' && strchr(*text, '>'))
        *text = strchr(*text, '>') + 1;
    while (isalpha((unsigned char)**text))
        (*text)++;
}

static int take_number(const char **text)
{
    char *end = nullptr;
    long number = strtol(*text, &end, 10);
    *text = end;
    return (int)CLAMP(number, -1000, 1000);
}

/* [-]h[:mm[:ss]] */
static int32_t take_seconds(const char **text)
{
    int sign = **text == '-' ? -1 : 1;
    int32_t seconds = abs(take_number(text)) * HOUR;
    for (int unit = MINUTE; unit && **text == ':'; unit /= MINUTE) {
        (*text)++;
        seconds += take_number(text) * unit;
    }
    return sign * seconds;
}

/* The `week`th such weekday of a month, counted from Sunday; the fifth is the last. */
typedef struct {
    int month, week, weekday;
    int32_t second;
} clock_change_t;

/* ,Mm.w.d[/time]: the one form that tzdata uses. */
static bool take_change(const char **text, clock_change_t *change)
{
    if (!text_after(*text, ",M"))
        return false;
    (*text)++;
    int *parts[] = {&change->month, &change->week, &change->weekday};
    for (size_t i = 0; i < COUNT(parts); i++) {
        *text += **text != '\0';
        *parts[i] = take_number(text);
    }
    change->second = 2 * HOUR;
    if (**text == '/') {
        (*text)++;
        change->second = take_seconds(text);
    }
    return true;
}

static int64_t local_time_of(const clock_change_t *change, int year)
{
    int64_t midnight = 0;
    calendar_midnight(year, change->month, 1, &midnight);
    int day =
        1 + (change->weekday + 13 - calendar_date(midnight).weekday) % 7 + 7 * (change->week - 1);
    if (!calendar_midnight(year, change->month, day, &midnight))
        calendar_midnight(year, change->month, day - 7, &midnight);
    return midnight + change->second;
}

/* After its last transition a file gives a rule, such as CET-1CEST,M3.5.0,M10.5.0/3. */
static void follow_rule(zone_t *zone, const char *rule, int64_t after)
{
    skip_letters(&rule);
    int32_t offsets[2] = {-take_seconds(&rule)};
    skip_letters(&rule);
    offsets[1] = *rule == ',' ? offsets[0] + HOUR : -take_seconds(&rule);
    clock_change_t changes[2];
    if (!take_change(&rule, &changes[0]) || !take_change(&rule, &changes[1]))
        return;
    int first = changes[1].month < changes[0].month; /* south of the equator */
    for (int year = calendar_date(after).year; year < LAST_YEAR; year++) {
        for (int turn = 0; turn < 2; turn++) {
            int i = first ^ turn;
            int64_t instant = local_time_of(&changes[i], year) - offsets[i];
            if (instant > after)
                add_shift(zone, instant, offsets[!i]);
        }
    }
}

/* The file's first half is for systems with 32-bit times. A NUL follows `end`. */
static bool parse(const uint8_t *at, const uint8_t *end, zone_t *zone)
{
    size_t counts[COUNTS];
    at = read_header(at, end, 4, counts);
    const uint8_t *rule = at ? read_header(at, end, 8, counts) : nullptr;
    if (!rule)
        return false;
    const uint8_t *times = at + HEADER_BYTES;
    const uint8_t *choices = times + 8 * counts[TRANSITIONS];
    const uint8_t *types = choices + counts[TRANSITIONS];
    vec_push(zone, (zone_shift_t){0, (int32_t)integer_at(types, 4)});
    int64_t last = 0;
    for (size_t i = 0; i < counts[TRANSITIONS]; i++) {
        if (choices[i] >= counts[TYPES])
            return false;
        last = integer_at(times + 8 * i, 8);
        add_shift(zone, last, (int32_t)integer_at(types + TYPE_BYTES * choices[i], 4));
    }
    follow_rule(zone, (const char *)rule + (rule < end), CLAMP(last, 0, UINT32_MAX));
    return true;
}

static bool read_zone(const char *name, zone_t *zone)
{
    if (name[0] == '/' || strstr(name, ".."))
        return false;
    const char *folder = getenv("TZDIR");
    char *path = text_format("%s/%s", folder && *folder ? folder : "/usr/share/zoneinfo", name);
    FILE *file = fopen(path, "rbe");
    free(path);
    if (!file)
        return false;
    uint8_t bytes[LARGEST_FILE_BYTES + 1];
    size_t size = fread(bytes, 1, LARGEST_FILE_BYTES, file);
    bytes[size] = '\0';
    fclose(file);
    return parse(bytes, bytes + size, zone);
}

bool tzdata_load(const char *name, place_t place, zone_t *zone, err_t *err)
{
    int32_t offset = 0;
    if (when_parse_offset(name, &offset)) {
        vec_push(zone, (zone_shift_t){0, offset});
        return true;
    }
    return read_zone(name, zone) ||
           err_at(err, place,
                  "unknown time zone '%s'; use a name from the tzdata package, such as "
                  "Europe/Berlin, or an offset such as +01:00",
                  name);
}

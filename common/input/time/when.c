#include "common/input/time/when.h"

#include <ctype.h>
#include <strings.h>

#include "common/base/portable.h"
#include "common/base/text.h"

#define LONGEST_MS 3.2e12 /* a century */

static bool take_digits(const char **text, int count, int *value)
{
    *value = 0;
    for (int i = 0; i < count; i++, (*text)++) {
        if (!isdigit((unsigned char)**text))
            return false;
        *value = *value * 10 + (**text - '0');
    }
    return true;
}

static bool take(const char **text, char wanted)
{
    if (**text != wanted)
        return false;
    (*text)++;
    return true;
}

bool when_parse_offset(const char *text, int32_t *offset)
{
    *offset = 0;
    if (strcasecmp(text, "Z") == 0 || strcasecmp(text, "UTC") == 0)
        return true;
    int sign = take(&text, '-') ? -1 : take(&text, '+');
    int hours = 0;
    int minutes = 0;
    if (!sign || !take_digits(&text, 2, &hours))
        return false;
    if ((take(&text, ':') || *text) && !take_digits(&text, 2, &minutes))
        return false;
    *offset = sign * (hours * HOUR + minutes * MINUTE);
    return !*text && hours < 24 && minutes < 60;
}

static bool take_local(const char **text, int64_t *local)
{
    int year, month, day, hour, minute;
    int second = 0;
    if (!take_digits(text, 4, &year) || !take(text, '-') || !take_digits(text, 2, &month) ||
        !take(text, '-') || !take_digits(text, 2, &day) ||
        !calendar_midnight(year, month, day, local))
        return false;
    if (!take(text, 'T') && !take(text, ' '))
        return true;
    if (!take_digits(text, 2, &hour) || !take(text, ':') || !take_digits(text, 2, &minute) ||
        (take(text, ':') && !take_digits(text, 2, &second)))
        return false;
    int of_day = hour * HOUR + minute * MINUTE + second;
    *local += of_day;
    return minute < 60 && second < 60 && of_day <= DAY;
}

bool when_parse_instant(const char *text, const zone_t *zone, place_t place, int64_t *instant,
                        err_t *err)
{
    const char *rest = text;
    int64_t local = 0;
    int32_t offset = 0;
    if (!take_local(&rest, &local) || (*rest && !when_parse_offset(rest, &offset)))
        return err_at(err, place, "'%s' is not a time; write it like 2024-06-01T12:00", text);
    int64_t instants[2] = {local - offset};
    if (!*rest && zone_instants(zone, local, instants) == 0)
        return err_at(err, place, "%s does not exist: the clocks skip it", text);
    *instant = instants[0];
    return true;
}

static const struct {
    const char *names; /* each between spaces */
    int ms, days;
} units[] = {
    {" ms millisecond milliseconds ", 1, 0},
    {" s sec secs second seconds ", 1000, 0},
    {" m min mins minute minutes ", 1000 * MINUTE, 0},
    {" h hr hrs hour hours ", 1000 * HOUR, 0},
    {" d day days ", 1000 * DAY, 1},
    {" w week weeks ", 7 * 1000 * DAY, 7},
};

static bool take_part(const char **text, duration_t *duration)
{
    char *end = nullptr;
    double amount = strtod(*text, &end);
    if (end == *text || end > *text + strspn(*text, "0123456789."))
        return false;
    end += strspn(end, " ");
    char word[16] = " ";
    size_t length = 1;
    while (isalpha((unsigned char)*end) && length < sizeof word - 2)
        word[length++] = (char)tolower((unsigned char)*end++);
    word[length] = ' ';
    *text = end + strspn(end, " ");

    for (size_t i = 0; i < COUNT(units); i++) {
        if (!strstr(units[i].names, word))
            continue;
        if (amount * units[i].ms + (double)duration_ms(*duration) > LONGEST_MS)
            return false;
        int64_t whole = units[i].days ? (int64_t)amount : 0;
        duration->days += whole * units[i].days;
        duration->ms += portable_round((amount - (double)whole) * units[i].ms);
        return true;
    }
    return false;
}

bool when_parse_duration(const char *text, duration_t *duration)
{
    *duration = (duration_t){};
    do {
        if (!take_part(&text, duration))
            return false;
    } while (*text);
    return true;
}

/* Reads `min_digits` to 2 digits that stay below `bound`. */
static bool take_clock_part(const char **text, size_t min_digits, int bound, int *part)
{
    size_t digits = strspn(*text, "0123456789");
    if (digits < min_digits || digits > 2)
        return false;
    *part = (int)strtol(*text, nullptr, 10);
    *text += digits;
    return *part < bound;
}

bool when_parse_clock(const char *text, int64_t *second)
{
    int parts[3] = {};
    size_t count = 1;
    if (!take_clock_part(&text, 1, 25, &parts[0]))
        return false;
    for (; *text == ':' && count < COUNT(parts); count++) {
        text++;
        if (!take_clock_part(&text, 2, 60, &parts[count]))
            return false;
    }
    *second = parts[0] * HOUR + parts[1] * MINUTE + parts[2];
    return count > 1 && !*text && *second <= DAY;
}

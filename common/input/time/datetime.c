#include "common/input/time/datetime.h"

#include <stdio.h>

#include "common/base/portable.h"
#include "common/base/text.h"

enum { SERIAL_OF_1970 = 25569, LONGEST_WORD = 16 };

/* English, German, French, Spanish, Italian and Dutch. Three letters or more of one will do. */
static const char *const month_names[] = {
    " january januar jänner janvier enero gennaio januari",
    " february februar février fevrier febrero febbraio februari",
    " march märz maerz mrz mars marzo maart mrt",
    " april avril abril aprile",
    " may mai mayo maggio mei",
    " june juni juin junio giugno",
    " july juli juillet julio luglio",
    " august août aout agosto augustus",
    " september septembre septiembre settembre",
    " october oktober octobre octubre ottobre",
    " november novembre noviembre",
    " december dezember décembre diciembre dicembre",
};

static const char weekday_names[] = " monday tuesday wednesday thursday friday saturday sunday"
                                    " montag dienstag mittwoch donnerstag freitag samstag sonntag";

/* Only those that mean one thing: not CST, IST or their like. */
static const struct {
    const char *name;
    int minutes;
} zone_letters[] = {
    {"z", 0},      {"utc", 0},    {"gmt", 0},    {"wet", 0},    {"west", 60},  {"bst", 60},
    {"cet", 60},   {"mez", 60},   {"cest", 120}, {"mesz", 120}, {"eet", 120},  {"eest", 180},
    {"aest", 600}, {"aedt", 660}, {"est", -300}, {"edt", -240}, {"pst", -480}, {"pdt", -420},
};

static bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

static bool is_letter(char letter)
{
    return ((letter | 0x20) >= 'a' && (letter | 0x20) <= 'z') || letter == '\xc3';
}

static bool take(const char **text, char wanted)
{
    bool found = **text == wanted;
    *text += found;
    return found;
}

static bool take_text(const char **text, const char *wanted)
{
    if (**text != *wanted || !text_after(*text, wanted))
        return false;
    *text += strlen(wanted);
    return true;
}

ALWAYS_INLINE void skip_spaces(const char **text)
{
    while (take(text, ' ') ||
           (**text & 0x80 && (take_text(text, "\u00a0") || take_text(text, "\u202f"))))
        continue;
}

static void skip_punctuation(const char **text)
{
    *text += strspn(*text, " .,-/");
}

static int count_digits(const char *text)
{
    int count = 0;
    while (count < 32 && is_digit(text[count]))
        count++;
    return count;
}

/* The caller has counted them. */
static int take_digits(const char **text, int count)
{
    int value = 0;
    while (count--)
        value = value * 10 + (*(*text)++ - '0');
    return value;
}

ALWAYS_INLINE bool take_number(const char **text, int least, int most, int *value)
{
    int count = 0, number = 0;
    for (; count < most && is_digit((*text)[count]); count++)
        number = number * 10 + ((*text)[count] - '0');
    if (count < least || is_digit((*text)[count]))
        return false;
    *text += count;
    *value = number;
    return true;
}

typedef struct {
    char spaced[LONGEST_WORD + 4]; /* a space, then the word in lower case */
    size_t length;
} letters_t;

static letters_t peek_word(const char *text)
{
    letters_t word = {" ", 0};
    while (word.length < LONGEST_WORD && is_letter(text[word.length])) {
        bool accented = text[word.length] == '\xc3';
        if (accented && !text[word.length + 1])
            break;
        if (accented)
            word.spaced[++word.length] = '\xc3';
        word.spaced[word.length + 1] = (char)(text[word.length] | 0x20);
        word.length++;
    }
    return word;
}

ALWAYS_INLINE bool take_word(const char **text, const char *wanted)
{
    size_t length = 0;
    while (wanted[length] &&
           ((*text)[length] | (is_letter((*text)[length]) ? 0x20 : 0)) == wanted[length])
        length++;
    if (wanted[length] || is_letter((*text)[length]))
        return false;
    *text += length;
    return true;
}

static bool take_month(const char **text, int *month)
{
    letters_t word = peek_word(*text);
    int found = 0;
    for (int i = 0; word.length >= 3 && i < 12; i++) {
        if (strstr(month_names[i], word.spaced)) {
            *month = i + 1;
            found++;
        }
    }
    *text += found == 1 ? word.length : 0;
    return found == 1;
}

static void skip_weekday(const char **text)
{
    if (!is_letter(**text))
        return;
    letters_t word = peek_word(*text);
    if (word.length >= 2 && strstr(weekday_names, word.spaced)) {
        *text += word.length;
        skip_punctuation(text);
    }
}

static bool take_year(const char **text, int *year)
{
    if (take_number(text, 4, 4, year))
        return true;
    if (!take_number(text, 2, 2, year) || **text == ':')
        return false;
    *year += *year < 70 ? 2000 : 1900;
    return true;
}

static bool take_day(const char **text, int *day)
{
    if (!take_number(text, 1, 2, day))
        return false;
    (void)(take_word(text, "st") || take_word(text, "nd") || take_word(text, "rd") ||
           take_word(text, "th"));
    return true;
}

static bool take_year_first(const char **text, datetime_t *time)
{
    time->year = take_digits(text, 4);
    char mark = **text;
    return (mark == '-' || mark == '/' || mark == '.') && take(text, mark) &&
           (take_number(text, 1, 2, &time->month) || take_month(text, &time->month)) &&
           take(text, mark) && take_number(text, 1, 2, &time->day);
}

static bool take_year_last(const char **text, datetime_t *time)
{
    if (take_month(text, &time->month)) {
        skip_punctuation(text);
        if (!take_day(text, &time->day))
            return false;
    } else {
        if (!take_day(text, &time->day))
            return false;
        char mark = **text;
        skip_punctuation(text);
        if (!take_month(text, &time->month)) {
            time->either_order = true;
            time->dotted = mark == '.';
            if (!mark || !strchr("./-", mark) || !take_number(text, 1, 2, &time->month) ||
                **text != mark)
                return false;
        }
    }
    skip_punctuation(text);
    return take_year(text, &time->year);
}

static bool take_date(const char **text, datetime_t *time)
{
    const char *at = *text;
    skip_weekday(&at);
    int digits = count_digits(at);
    datetime_t date = {.has_date = true};
    if (digits >= 8) {
        date.year = take_digits(&at, 4);
        date.month = take_digits(&at, 2);
        date.day = take_digits(&at, 2);
    } else if (!(digits == 4 ? take_year_first(&at, &date) : take_year_last(&at, &date))) {
        return false;
    }
    int low = MIN(date.day, date.month);
    if (date.year < 1900 || date.year > 2199 || low < 1 || MAX(date.day, date.month) > 31 ||
        (date.either_order ? low : date.month) > 12)
        return false;
    *time = date;
    *text = at;
    return true;
}

/* 0 without AM or PM, else 1 or 2. */
static int take_half_of_day(const char **text)
{
    const char *at = *text;
    skip_spaces(&at);
    int half = take_word(&at, "am") || take_word(&at, "a.m.")   ? 1
               : take_word(&at, "pm") || take_word(&at, "p.m.") ? 2
                                                                : 0;
    if (half || take_word(&at, "uhr"))
        *text = at;
    return half;
}

/* After a date, a time may also be written 1215, 12.15 or 12. */
static bool take_clock(const char **text, datetime_t *time)
{
    const char *at = *text;
    int digits = count_digits(at);
    int hour = 0, minute = 0, second = 0;
    bool marked = false;
    if (time->has_date && (digits == 4 || digits == 6)) {
        hour = take_digits(&at, 2);
        minute = take_digits(&at, 2);
        second = take_digits(&at, digits - 4);
    } else if (!take_number(&at, 1, 2, &hour)) {
        return false;
    } else if (*at == ':' || (time->has_date && *at == '.')) {
        char mark = *at++;
        marked = true;
        if (!take_number(&at, 2, 2, &minute) ||
            (take(&at, mark) && !take_number(&at, 2, 2, &second)))
            return false;
    }
    bool round_up = false;
    if ((*at == '.' || *at == ',') && is_digit(at[1]) && at - *text >= 6) {
        round_up = at[1] >= '5';
        at += 1 + count_digits(at + 1);
    }
    int half = *at ? take_half_of_day(&at) : 0;
    if ((!marked && !half && !time->has_date) || minute > 59 || second > 59 || (half && hour > 12))
        return false;
    if (half)
        hour = hour % 12 + 12 * (half - 1);
    time->second = hour * HOUR + minute * MINUTE + second + round_up;
    time->has_clock = true;
    *text = at;
    return time->second <= DAY;
}

static bool take_signed_offset(const char **text, int32_t *offset)
{
    const char *at = *text;
    int sign = take(&at, '-') ? -1 : take(&at, '+');
    int digits = count_digits(at);
    if (!sign || (digits != 1 && digits != 2 && digits != 4))
        return false;
    int hours = take_digits(&at, MIN(digits, 2));
    int minutes = digits == 4 ? take_digits(&at, 2) : 0;
    if ((take(&at, ':') && !take_number(&at, 2, 2, &minutes)) || hours > 14 || minutes > 59 ||
        *at == '.' || *at == ':' || (*at == '-' && digits == 4))
        return false;
    *offset = sign * (hours * HOUR + minutes * MINUTE);
    *text = at;
    return true;
}

static void take_zone(const char **text, datetime_style_t style, datetime_t *time)
{
    const char *at = *text;
    skip_spaces(&at);
    if (!*at || (*at == '-' && (style.dash_is_range || !time->has_date)))
        return;
    bool bracketed = take(&at, '(');
    bool named = false;
    for (size_t i = 0; !named && is_letter(*at) && i < COUNT(zone_letters); i++) {
        named = take_word(&at, zone_letters[i].name);
        time->offset = named ? zone_letters[i].minutes * MINUTE : 0;
    }
    const char *letters_end = at;
    int32_t offset = 0;
    bool signed_too =
        take_signed_offset(&at, &offset) && (time->offset == 0 || time->offset == offset);
    time->offset = signed_too ? offset : time->offset;
    at = signed_too ? at : letters_end;
    if ((!named && !signed_too) || (bracketed && !take(&at, ')')))
        return;
    if (*at == '[' && strchr(at, ']')) /* the zone's name, as Java adds it */
        at = strchr(at, ']') + 1;
    time->has_offset = true;
    *text = at;
}

static bool take_datetime(const char **text, datetime_style_t style, datetime_t *time)
{
    if (take_date(text, time)) {
        const char *at = *text;
        (void)(take(&at, 'T') || take(&at, 't') || take(&at, ':') || take(&at, '_') ||
               take(&at, ','));
        skip_spaces(&at);
        if (!is_digit(*at))
            return true;
        *text = at;
    }
    if (!take_clock(text, time))
        return false;
    take_zone(text, style, time);
    return true;
}

static void set_local(datetime_t *time, int64_t local)
{
    date_t date = calendar_date(local);
    *time = (datetime_t){.has_date = true,
                         .has_clock = true,
                         .year = date.year,
                         .month = date.month,
                         .day = date.day,
                         .second = date.second};
}

/* Unix times are those from 1990 to 2100, and serial days those from 1982 to 2064. */
static bool parse_numeral(const char *text, numeral_t numeral, datetime_t *time)
{
    int digits = count_digits(text);
    if (numeral == NUMERAL_COMPACT)
        return digits >= 8 && !text[digits] && take_datetime(&text, (datetime_style_t){}, time) &&
               !*text;
    double value = 0;
    char plain[40];
    if (snprintf(plain, sizeof plain, "%s", text) >= (int)sizeof plain)
        return false;
    if (plain[digits] == ',')
        plain[digits] = '.';
    if (!text_to_number(plain, &value))
        return false;
    if (numeral == NUMERAL_SERIAL) {
        if (value < 30000 || value > 60000)
            return false;
        set_local(time, portable_round((value - SERIAL_OF_1970) * DAY / MINUTE) * MINUTE);
        return true;
    }
    for (int i = 0; i < 3 && value > 1e11; i++)
        value /= 1000;
    if (value < 6.3e8 || value > 4.1e9)
        return false;
    set_local(time, portable_round(value));
    time->has_offset = true;
    return true;
}

static bool take_dash(const char **text)
{
    return take(text, '-') || take_text(text, "\u2013");
}

static bool take_hour(const char **text, datetime_t *time)
{
    int hour = 0;
    time->has_clock = take_number(text, 1, 2, &hour) && hour <= 24;
    time->second = time->has_clock ? hour * HOUR : 0;
    (void)take_word(text, "h");
    skip_spaces(text);
    return time->has_clock;
}

static bool parse_hours(const char *text, datetime_t *from, datetime_t *to)
{
    if (!take_hour(&text, from) || !take_dash(&text))
        return from->has_clock && !*text;
    skip_spaces(&text);
    return take_hour(&text, to) && !*text && (to->second - from->second + DAY) % DAY == HOUR;
}

bool datetime_parse(const char *text, datetime_style_t style, datetime_t *from, datetime_t *to)
{
    *from = *to = (datetime_t){};
    if (style.numeral == NUMERAL_HOUR)
        return parse_hours(text, from, to);
    if (style.numeral != NUMERAL_NONE)
        return is_digit(*text) && parse_numeral(text, style.numeral, from);
    if (!text[count_digits(text)] || !take_datetime(&text, style, from))
        return false;
    skip_spaces(&text);
    if (!*text)
        return true;
    if (!take_dash(&text) && !take(&text, '/') && !take(&text, '~') && !take_word(&text, "to") &&
        !take_word(&text, "bis"))
        return false;
    skip_spaces(&text);
    return take_datetime(&text, style, to) && !*text;
}

bool datetime_local(const datetime_t *time, date_order_t order, int64_t *local)
{
    bool swap = time->either_order && order == ORDER_MONTH_FIRST;
    *local = 0;
    if (time->has_date && !calendar_midnight(time->year, swap ? time->day : time->month,
                                             swap ? time->month : time->day, local))
        return false;
    *local += time->second;
    return true;
}

#include "common/input/table/number.h"

#include <math.h>
#include <strings.h>

#include "common/base/text.h"

enum { LONGEST_NUMBER = 80 };

static bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

static bool parse_plain(const char *text, char mark, double *value)
{
    double scanned = 0;
    size_t length = number_scan_plain(text, mark, &scanned);
    if (!length || text[length])
        return false;
    *value = scanned;
    return true;
}

/* What follows a separator of thousands at `text`, or nullptr. */
static const char *after_group_mark(const char *text, char mark)
{
    static const char *const marks[] = {" ", "'", "\u00a0", "\u202f", "\u2009", "\u2019"};
    if (*text == (mark == '.' ? ',' : '.'))
        return text + 1;
    for (size_t i = 0; i < COUNT(marks); i++)
        if (*text == *marks[i] && text_after(text, marks[i]))
            return text + strlen(marks[i]);
    return nullptr;
}

static bool parse_with(const char *text, char mark, double *value)
{
    if (parse_plain(text, mark, value))
        return true;
    if (strnlen(text, LONGEST_NUMBER) == LONGEST_NUMBER)
        return false;
    char plain[LONGEST_NUMBER];
    char *out = plain;
    if (text_after(text, "\u2212") || text_after(text, "\u2013")) {
        *out++ = '-';
        text += strlen("\u2212");
    } else if (*text == '-' || *text == '+') {
        *out++ = *text++;
    }
    const char *first = text;
    while (is_digit(*text))
        *out++ = *text++;
    bool grouped = text > first && text - first <= 3 && *first != '0';
    bool by_punctuation = *text == '.' || *text == ','; /* then all groups are, or else none */
    for (const char *group; grouped && (group = after_group_mark(text, mark)); text = group + 3) {
        if (strspn(group, "0123456789") != 3 || (*text == '.' || *text == ',') != by_punctuation)
            return false;
        out = mempcpy(out, group, 3);
    }
    if (*text == mark) {
        *out++ = '.';
        for (text++; is_digit(*text);)
            *out++ = *text++;
    }
    if (*text && *text != 'e' && *text != 'E')
        return false;
    memcpy(out, text, strlen(text) + 1);
    return text_to_number(plain, value);
}

bool number_parse(const char *text, decimal_mark_t mark, double *value)
{
    if (mark != DECIMAL_UNKNOWN)
        return parse_with(text, mark == DECIMAL_POINT ? '.' : ',', value);
    if (parse_plain(text, '\0', value))
        return true;
    double other = 0;
    if (!parse_with(text, '.', value))
        return parse_with(text, ',', value);
    return !parse_with(text, ',', &other) || other == *value;
}

bool number_parse_cell(const char *text, decimal_mark_t mark, char separator, double *value)
{
    return parse_plain(text, number_plain_mark(mark, separator), value) ||
           number_parse(text, mark, value);
}

bool number_is_one(const char *text)
{
    double value = 0;
    return parse_with(text, '.', &value) || parse_with(text, ',', &value);
}

bool number_is_missing(const char *text)
{
    static const char *const words[] = {"-",   "--",   "---", "\u2013", "\u2014", "?",   "null",
                                        "n/a", "na",   "nan", "none",   "#n/a",   "#nv", "n/e",
                                        "nil", "n.a.", "\\N", "<na>",   "missing"};
    for (size_t i = 0; *text && i < COUNT(words); i++)
        if (strcasecmp(text, words[i]) == 0)
            return true;
    return !*text;
}

void number_vote(number_votes_t *votes, const char *text)
{
    double value = 0;
    if (!strpbrk(text, ".,"))
        return;
    bool point = parse_with(text, '.', &value);
    bool comma = parse_with(text, ',', &value);
    votes->points += point && !comma;
    votes->commas += comma && !point;
}

decimal_mark_t number_mark(const number_votes_t *votes)
{
    return votes->points > votes->commas   ? DECIMAL_POINT
           : votes->commas > votes->points ? DECIMAL_COMMA
                                           : DECIMAL_UNKNOWN;
}

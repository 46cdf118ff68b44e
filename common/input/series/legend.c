#include "common/input/series/legend.h"

#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "common/base/text.h"
#include "common/model/units.h"

static const struct {
    const char *name;
    measure_t measure;
    double factor;
} quantities[] = {
    {"W", MEASURE_POWER, 1e3},    {"kW", MEASURE_POWER, 1e6},    {"MW", MEASURE_POWER, 1e9},
    {"Wh", MEASURE_ENERGY, 1e3},  {"kWh", MEASURE_ENERGY, 1e6},  {"MWh", MEASURE_ENERGY, 1e9},
    {"Watt", MEASURE_POWER, 1e3}, {"Watts", MEASURE_POWER, 1e3},
};

static const struct {
    const char *sign, *currency;
    double cents;
} moneys[] = {
    {"ct", NULL, 1},     {"c", NULL, 1},      {"cent", NULL, 1},   {"cents", NULL, 1},
    {"¢", NULL, 1},      {"p", "GBP", 1},     {"pence", "GBP", 1}, {"Rp", "CHF", 1},
    {"öre", "SEK", 1},   {"øre", NULL, 1},    {"€", "EUR", 100},   {"Euro", "EUR", 100},
    {"£", "GBP", 100},   {"$", NULL, 100},    {"kr", NULL, 100},   {"currency", NULL, 100},
    {"EUR", "EUR", 100}, {"GBP", "GBP", 100}, {"USD", "USD", 100}, {"CHF", "CHF", 100},
    {"AUD", "AUD", 100}, {"CAD", "CAD", 100}, {"NZD", "NZD", 100}, {"DKK", "DKK", 100},
    {"NOK", "NOK", 100}, {"SEK", "SEK", 100}, {"PLN", "PLN", 100}, {"CZK", "CZK", 100},
    {"HUF", "HUF", 100}, {"RON", "RON", 100}, {"BGN", "BGN", 100}, {"JPY", "JPY", 100},
    {"CNY", "CNY", 100}, {"INR", "INR", 100}, {"BRL", "BRL", 100}, {"ZAR", "ZAR", 100},
};

/* A run of letters or of digits, or a currency's sign. */
typedef struct {
    const char *at;
    size_t length; /* 0 at the text's end */
} token_t;

static size_t sign_length(const char *text)
{
    static const char *const signs[] = {"€", "£", "$", "¢"};
    for (size_t i = 0; i < COUNT(signs); i++)
        if (*text == *signs[i] && text_after(text, signs[i]))
            return strlen(signs[i]);
    return 0;
}

static bool is_letter(const char *text)
{
    unsigned char first = (unsigned char)*text;
    return isalpha(first) || (first >= 0x80 && !sign_length(text));
}

static token_t token_from(const char *text)
{
    while (*text && !is_letter(text) && !isdigit((unsigned char)*text) && !sign_length(text))
        text++;
    token_t token = {text, sign_length(text)};
    if (isdigit((unsigned char)*text))
        token.length = strspn(text, "0123456789");
    else if (!token.length)
        while (is_letter(text + token.length))
            token.length++;
    return token;
}

static token_t token_after(token_t token)
{
    return token_from(token.at + token.length);
}

static bool token_is(token_t token, const char *word)
{
    return token.length == strlen(word) && strncasecmp(token.at, word, token.length) == 0;
}

static bool token_among(token_t token, const char *const *words)
{
    while (*words && !token_is(token, *words))
        words++;
    return *words != NULL;
}

bool legend_has_word(const char *text, const char *const *words)
{
    for (token_t token = token_from(text); token.length; token = token_after(token)) {
        if (token_among(token, words))
            return true;
        for (size_t start = 0, end = 1; end <= token.length; end++) {
            if (end < token.length && !(islower((unsigned char)token.at[end - 1]) &&
                                        isupper((unsigned char)token.at[end])))
                continue;
            if (token_among((token_t){token.at + start, end - start}, words))
                return true;
            start = end;
        }
    }
    return false;
}

static unit_t quantity_of(token_t token)
{
    unit_t unit = {0};
    if (token.length >= 2 && text_after(token.at, "mW")) /* milli, or a slip for mega */
        return unit;
    for (size_t i = 0; i < COUNT(quantities); i++) {
        if (token_is(token, quantities[i].name)) {
            unit = (unit_t){quantities[i].measure, quantities[i].factor};
            snprintf(unit.name, sizeof unit.name, "%s", quantities[i].name);
        }
    }
    return unit;
}

/* A power or an energy. `*last` becomes its last token, which in "kW h" is the second. */
static unit_t quantity_at(token_t token, token_t *last)
{
    static const char *const hours[] = {"h", "hr", "hrs", "hour", "hours", NULL};
    unit_t unit = quantity_of(token);
    token_t next = token_after(token);
    const char *gap = token.at + token.length;
    *last = token;
    if (unit.measure != MEASURE_POWER || !token_among(next, hours) ||
        gap + strspn(gap, " _-.*") != next.at || isdigit((unsigned char)next.at[next.length]))
        return unit;
    *last = next;
    for (size_t i = 0; i < COUNT(quantities); i++)
        if (quantities[i].measure == MEASURE_ENERGY && quantities[i].factor == unit.factor)
            return quantity_of((token_t){quantities[i].name, strlen(quantities[i].name)});
    return (unit_t){0};
}

/* A price such as EUR/MWh, "p per kWh" or eur_mwh. `*last` becomes its last token. */
static unit_t price_at(token_t token, token_t *last)
{
    token_t next = token_after(token);
    bool divided = memchr(token.at, '/', (size_t)(next.at - token.at)) != NULL;
    if (token_is(next, "per") || token_is(next, "pro")) {
        next = token_after(next);
        divided = true;
    }
    unit_t energy = quantity_at(next, &next);
    if (energy.measure != MEASURE_ENERGY || (!divided && token.length == 1 && *token.at != '$'))
        return (unit_t){0};
    for (size_t i = 0; i < COUNT(moneys); i++) {
        if (token_is(token, moneys[i].sign)) {
            unit_t unit = {MEASURE_PRICE, moneys[i].cents * 1e10 / energy.factor,
                           moneys[i].currency};
            snprintf(unit.name, sizeof unit.name, "%.8s/%.8s", moneys[i].sign, energy.name);
            *last = next;
            return unit;
        }
    }
    return (unit_t){0};
}

/* Whether a power or energy is only part of another unit, as in g/kWh, W/m2 or kWh per year. */
static bool is_compound(const char *text, token_t before, token_t token)
{
    static const char *const harmless[] = {"hh", "half", "interval", "kWp", "15", "30", "5", NULL};
    token_t next = token_after(token);
    if ((token.at > text && token.at[-1] == '/' && token.at - text > 1 && token.at[-2] != ' ') ||
        token_is(before, "per") || token_is(before, "pro"))
        return true;
    if (token_is(next, "per") || token_is(next, "pro"))
        return !token_among(token_after(next), harmless);
    return token.at[token.length] == '/' && !token_among(next, harmless);
}

/* A lone W is too common in names, so it counts only in brackets, after "in", or at the end of a
 * heading about power. */
static bool is_lone_letter(const char *text, token_t before, token_t token)
{
    static const char *const powers[] = {"in",       "power",  "load",       "pv",      "p", "unit",
                                         "leistung", "demand", "generation", "einheit", NULL};
    if (token.length > 1 || token.at == text)
        return token.length == 1 && token.at[1];
    return !strchr("([", token.at[-1]) && !token_among(before, powers) &&
           !(token.at[-1] == '_' && text_equal(token.at, "W"));
}

/* In "k Wh" the prefix may be the unit's or the end of a name, so no unit is stated. */
static bool follows_prefix(token_t before, token_t token)
{
    return before.length == 1 && strchr("kKM", *before.at) && token.at == before.at + 2 &&
           strchr(" _-", before.at[1]) && strchr("Ww", *token.at);
}

/* The only unit in `text`. `*end` is just after it, and `*whole` says that there is no more. */
static unit_t find_unit(const char *text, const char **end, bool *whole)
{
    unit_t found = {0};
    token_t before = {text, 0};
    *whole = true;
    for (token_t token = token_from(text); token.length;
         before = token, token = token_after(token)) {
        unit_t unit = price_at(token, &token);
        if (!unit.measure) {
            token_t last;
            unit = quantity_at(token, &last);
            token.length = (size_t)(last.at + last.length - token.at);
            if (unit.measure &&
                (is_compound(text, before, token) || follows_prefix(before, token) ||
                 is_lone_letter(text, before, token)))
                unit.measure = MEASURE_UNKNOWN;
        }
        *whole &= unit.measure && !found.measure;
        if (!unit.measure)
            continue;
        if (found.measure && (found.measure != unit.measure || found.factor != unit.factor))
            return (unit_t){0};
        found = unit;
        *end = token.at + token.length;
    }
    return found;
}

unit_t legend_unit(const char *text)
{
    const char *end = NULL;
    bool whole = false;
    unit_t unit = find_unit(text, &end, &whole);
    return whole ? unit : (unit_t){0};
}

unit_t legend_share_unit(const char *text)
{
    if (text && text_equal(text, "%"))
        return (unit_t){MEASURE_PRICE, (double)PRICE_MAX / 100, .name = "%"};
    if (text && text_equal(text, "share"))
        return (unit_t){MEASURE_PRICE, PRICE_MAX, .name = "share"};
    return (unit_t){0};
}

unit_t legend_unit_in(const char *heading)
{
    const char *end = NULL;
    bool whole = false;
    return find_unit(heading, &end, &whole);
}

/* What a note says of `column`, in the form "P: power (W)" or "..., electricity in kW, ...". NULL
 * if it says nothing. The caller frees it. */
static char *remark_on(const char *note, const char *column)
{
    size_t length = strlen(column);
    const char *line = note + strspn(note, "# ");
    const char *rest = length ? text_after(line, column) : NULL;
    if (rest && (*rest == ':' || text_after(rest, " = ") || text_after(rest, " - ")))
        return mem_text(rest);
    for (const char *at = note; length && (at = strstr(at, column)); at++) {
        if (at > note && !strchr(" \"", at[-1]))
            continue;
        rest = at + length;
        if (text_after(rest, " in ") || text_after(rest, " (") || text_after(rest, " ["))
            return text_format("%.*s", (int)strcspn(rest, ",;"), rest);
    }
    return NULL;
}

static bool is_about_any(const char *note, const texts_t *columns)
{
    vec_each (column, columns) {
        char *remark = remark_on(note, *column);
        free(remark);
        if (remark)
            return true;
    }
    return false;
}

/* "Unit: kWh" and "Consumption in kWh" are about the table; "Capacity: 5 kW" and "Annual use (kWh):
 * 3500" are about something else. */
static unit_t general_unit(const char *note)
{
    static const char *const sayings[] = {"unit", "units", "einheit", "uom", "in", NULL};
    const char *end = NULL;
    bool whole = false;
    unit_t unit = find_unit(note, &end, &whole);
    if (!unit.measure || whole)
        return unit;
    const char *start = end;
    while (start > note && start[-1] != ' ' && !isdigit((unsigned char)start[-1]))
        start--;
    while (start > note && start[-1] == ' ')
        start--;
    bool bracketed = *end == ')' || *end == ']';
    const char *after = end + strspn(end, ")]:=, \t");
    bool amount = (!bracketed && start > note && isdigit((unsigned char)start[-1])) ||
                  (*after && !after[strspn(after, "0123456789., ")]);
    return !amount && (bracketed || legend_has_word(note, sayings)) ? unit : (unit_t){0};
}

unit_t legend_noted_unit(const texts_t *notes, const char *column, const texts_t *columns)
{
    bool remarked = false;
    vec_each (note, notes) {
        char *remark = remark_on(*note, column);
        unit_t unit = remark ? legend_unit_in(remark) : (unit_t){0};
        remarked |= remark != NULL;
        free(remark);
        if (unit.measure)
            return unit;
    }
    unit_t found = {0};
    vec_each (note, notes) {
        unit_t unit = general_unit(*note);
        if (remarked || !unit.measure || is_about_any(*note, columns))
            continue;
        if (found.measure && (found.measure != unit.measure || found.factor != unit.factor))
            return (unit_t){0};
        found = unit;
    }
    return found;
}

/* UTC, or UTC+1 and its like, where `rest` follows the letters. */
static zone_name_t zone_near_utc(const char *rest)
{
    zone_name_t zone = {"UTC"};
    rest += strspn(rest, " ");
    if ((*rest == '+' || *rest == '-') && isdigit((unsigned char)rest[1])) {
        char *end = NULL;
        long hours = strtol(rest + 1, &end, 10);
        long minutes = *end == ':' ? strtol(end + 1, NULL, 10) : 0;
        if (end - rest == 5) {
            minutes = hours % 100;
            hours /= 100;
        }
        snprintf(zone.name, sizeof zone.name, "%c%02ld:%02ld", *rest, hours, minutes);
    }
    return zone;
}

/* Those who write CET over a column mean the clocks of Central Europe, summer time included. */
static zone_name_t zone_in(const char *text)
{
    static const char *const regions[] = {"Africa",    "America", "Asia",    "Atlantic",
                                          "Australia", "Europe",  "Pacific", NULL};
    static const struct {
        const char *letters, *zone;
    } clocks[] = {
        {"CET", "Europe/Berlin"},  {"CEST", "Europe/Berlin"}, {"MEZ", "Europe/Berlin"},
        {"MESZ", "Europe/Berlin"}, {"EET", "Europe/Athens"},  {"WET", "Europe/Lisbon"},
        {"BST", "Europe/London"},
    };
    zone_name_t zone = {""};
    for (token_t token = token_from(text); token.length; token = token_after(token)) {
        if (token_among(token, regions) && token.at[token.length] == '/') {
            int length = 0;
            while (isalpha((unsigned char)token.at[length]) ||
                   (token.at[length] && strchr("/_-", token.at[length])))
                length++;
            snprintf(zone.name, sizeof zone.name, "%.*s", length, token.at);
            return zone;
        }
        if (token_is(token, "UTC") || token_is(token, "GMT"))
            zone = zone_near_utc(token.at + token.length);
        for (size_t i = 0; i < COUNT(clocks); i++) {
            if (token_is(token, clocks[i].letters)) {
                snprintf(zone.name, sizeof zone.name, "%s", clocks[i].zone);
                return zone;
            }
        }
    }
    return zone;
}

zone_name_t legend_zone(const char *heading, const texts_t *notes)
{
    /* Not just any note with a zone: "Created at 12:00 UTC" says nothing of the rows. */
    static const char *const sayings[] = {"zone",       "timezone", "zeitzone", "tz", "times",
                                          "timestamps", "zeiten",   "stamps",   NULL};
    static const char *const locals[] = {"local", "lokal", "ortszeit", NULL};
    zone_name_t zone = zone_in(heading);
    for (size_t i = 0; !*zone.name && i < notes->n; i++) {
        char *remark = remark_on(notes->at[i], heading);
        if (remark)
            zone = zone_in(remark);
        free(remark);
    }
    for (size_t i = 0; !*zone.name && i < notes->n; i++)
        if (legend_has_word(notes->at[i], sayings))
            zone = zone_in(notes->at[i]);
    if (text_equal(zone.name, "UTC") && legend_has_word(heading, locals))
        return (zone_name_t){""};
    return zone;
}

bool legend_is_pvgis(const texts_t *notes, const texts_t *headings)
{
    vec_each (note, notes)
        if (text_after(*note, "Radiation database:") || text_after(*note, "PVGIS (c)"))
            return true;
    vec_each (heading, headings)
        if (text_equal(*heading, "H_sun"))
            return true;
    return false;
}

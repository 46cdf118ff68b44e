#include "common/input/legend/legend.h"

#include <ctype.h>
#include <stdio.h>

#include "common/base/text.h"
#include "common/input/legend/words.h"
#include "common/model/units.h"

static const struct {
    const char *name, *words;
    measure_t measure;
    double factor;
} quantities[] = {
    {"W", "w watt watts", MEASURE_POWER, 1e3},
    {"kW", "kw kilowatt kilowatts", MEASURE_POWER, 1e6},
    {"MW", "mw megawatt megawatts", MEASURE_POWER, 1e9},
    {"Wh", "wh wattstunden", MEASURE_ENERGY, 1e3},
    {"kWh", "kwh kwhr kwhs kilowattstunde kilowattstunden", MEASURE_ENERGY, 1e6},
    {"MWh", "mwh megawattstunde megawattstunden", MEASURE_ENERGY, 1e9},
};

static const struct {
    const char *sign, *currency;
    double cents;
} moneys[] = {
    {"ct", nullptr, 1},  {"c", nullptr, 1},   {"cent", nullptr, 1}, {"cents", nullptr, 1},
    {"¢", nullptr, 1},   {"p", "GBP", 1},     {"pence", "GBP", 1},  {"Rp", "CHF", 1},
    {"öre", "SEK", 1},   {"øre", nullptr, 1}, {"€", "EUR", 100},    {"Euro", "EUR", 100},
    {"£", "GBP", 100},   {"$", nullptr, 100}, {"kr", nullptr, 100}, {"currency", nullptr, 100},
    {"EUR", "EUR", 100}, {"GBP", "GBP", 100}, {"USD", "USD", 100},  {"CHF", "CHF", 100},
    {"AUD", "AUD", 100}, {"CAD", "CAD", 100}, {"NZD", "NZD", 100},  {"DKK", "DKK", 100},
    {"NOK", "NOK", 100}, {"SEK", "SEK", 100}, {"PLN", "PLN", 100},  {"CZK", "CZK", 100},
    {"HUF", "HUF", 100}, {"RON", "RON", 100}, {"BGN", "BGN", 100},  {"JPY", "JPY", 100},
    {"CNY", "CNY", 100}, {"INR", "INR", 100}, {"BRL", "BRL", 100},  {"ZAR", "ZAR", 100},
};

static unit_t quantity_with(measure_t measure, double factor)
{
    unit_t unit = {};
    for (size_t i = 0; i < COUNT(quantities); i++) {
        if (quantities[i].measure == measure && quantities[i].factor == factor) {
            unit = (unit_t){measure, factor};
            snprintf(unit.name, sizeof unit.name, "%s", quantities[i].name);
        }
    }
    return unit;
}

static unit_t quantity_of(token_t token)
{
    /* mW is milli, or a slip for mega. */
    if (!strchr("wkm", *token.at | 0x20) || (token.length >= 2 && text_after(token.at, "mW")))
        return (unit_t){};
    for (size_t i = 0; i < COUNT(quantities); i++)
        if (token_among(token, quantities[i].words))
            return quantity_with(quantities[i].measure, quantities[i].factor);
    return (unit_t){};
}

/* A power or an energy. `*last` becomes its last token, which in "kW h" is the second. */
static unit_t quantity_at(token_t token, token_t *last)
{
    unit_t unit = quantity_of(token);
    token_t next = token_after(token);
    const char *gap = token.at + token.length;
    *last = token;
    if (unit.measure != MEASURE_POWER || !token_among(next, "h hr hrs hour hours") ||
        isdigit((unsigned char)next.at[next.length]))
        return unit;
    while (gap < next.at && (strchr(" _-.*", *gap) || *gap & 0x80)) /* a middle dot is not ASCII */
        gap++;
    if (gap != next.at)
        return unit;
    *last = next;
    return quantity_with(MEASURE_ENERGY, unit.factor);
}

/* A price such as EUR/MWh, "p per kWh" or eur_mwh. `*last` becomes its last token. */
static unit_t price_at(token_t token, token_t *last)
{
    token_t next = token_after(token);
    bool divided = memchr(token.at, '/', (size_t)(next.at - token.at)) != nullptr;
    if (token_among(next, "per pro")) {
        next = token_after(next);
        divided = true;
    }
    unit_t energy = quantity_at(next, &next);
    if (energy.measure != MEASURE_ENERGY || (!divided && token.length == 1 && *token.at != '$'))
        return (unit_t){};
    for (size_t i = 0; i < COUNT(moneys); i++) {
        if (token_among(token, moneys[i].sign)) {
            unit_t unit = {MEASURE_PRICE, moneys[i].cents * 1e10 / energy.factor,
                           moneys[i].currency};
            snprintf(unit.name, sizeof unit.name, "%.8s/%.8s", moneys[i].sign, energy.name);
            *last = next;
            return unit;
        }
    }
    return (unit_t){};
}

/* Whether a power or energy is only part of another unit, as in g/kWh, W/m2 or kWh per year. */
static bool is_compound(const char *text, token_t before, token_t token)
{
    static const char harmless[] = "hh half interval kWp 15 30 5";
    token_t next = token_after(token);
    if ((token.at > text && token.at[-1] == '/' && token.at - text > 1 && token.at[-2] != ' ') ||
        token_among(before, "per pro"))
        return true;
    if (token_among(next, "per pro"))
        return !token_among(token_after(next), harmless);
    return token.at[token.length] == '/' && !token_among(next, harmless);
}

/* A lone W is too common in names, so it counts only in brackets, after "in", or at the end of a
 * heading about power. */
static bool is_lone_letter(const char *text, token_t before, token_t token)
{
    static const char powers[] = "in power load pv p unit leistung demand generation einheit";
    if (token.length > 1 || token.at == text)
        return token.length == 1 && token.at[1];
    return !strchr("([", token.at[-1]) && !token_among(before, powers) &&
           !(token.at[-1] == '_' && text_equal(token.at, "W"));
}

/* A prefix may stand apart, as in "(K Wh)". In "block K Wh" it may also end a name, and then no
 * unit is stated. */
static bool is_prefix(token_t token)
{
    return token.length == 1 && strchr("kKM", *token.at) && token.at[1] &&
           strchr(" _-", token.at[1]) && quantity_of(token_from(token.at + 2)).factor == 1e3 &&
           strchr("Ww", token.at[2]);
}

static unit_t prefixed_at(const char *text, token_t before, token_t token, token_t *last)
{
    unit_t unit = quantity_at(token_after(token), last);
    bool is_sure = *token.at == 'k' || token.at == text || strchr("([", token.at[-1]) ||
                   token_among(before, "in unit einheit");
    return is_sure ? quantity_with(unit.measure, *token.at == 'M' ? 1e9 : 1e6) : (unit_t){};
}

/* The only unit in `text`. `*end` is just after it, and `*whole` says that there is no more. */
static unit_t find_unit(const char *text, const char **end, bool *whole)
{
    unit_t found = {};
    token_t before = {text, 0};
    *whole = true;
    for (token_t token = token_from(text); token.length;
         before = token, token = token_after(token)) {
        unit_t unit = price_at(token, &token);
        if (!unit.measure) {
            token_t last;
            unit = is_prefix(token) ? prefixed_at(text, before, token, &last)
                                    : quantity_at(token, &last);
            token.length = (size_t)(last.at + last.length - token.at);
            if (unit.measure &&
                (is_compound(text, before, token) || is_lone_letter(text, before, token)))
                unit.measure = MEASURE_UNKNOWN;
        }
        *whole &= unit.measure && !found.measure;
        if (!unit.measure)
            continue;
        if (found.measure && !legend_same_unit(found, unit))
            return (unit_t){};
        found = unit;
        *end = token.at + token.length;
    }
    return found;
}

unit_t legend_unit(const char *text)
{
    const char *end = nullptr;
    bool whole = false;
    unit_t unit = find_unit(text, &end, &whole);
    return whole ? unit : (unit_t){};
}

unit_t legend_amount(const char *cell, char number[LEGEND_NUMBER_SIZE])
{
    size_t length = strspn(cell, "+-0123456789.,' ");
    const char *rest = cell + length;
    for (const char *after;
         (after = text_after(rest, "\u00a0")) || (after = text_after(rest, "\u202f"));)
        rest = after;
    /* A lone W without a space before it may end a meter's name. */
    if (strcspn(cell, "0123456789") >= length || length >= LEGEND_NUMBER_SIZE || !*rest ||
        (!rest[1] && isdigit((unsigned char)rest[-1]) && strspn(cell, "0123456789") == length))
        return (unit_t){};
    while (cell[length - 1] == ' ')
        length--;
    snprintf(number, LEGEND_NUMBER_SIZE, "%.*s", (int)length, cell);
    return legend_unit(rest);
}

unit_t legend_share_unit(const char *text)
{
    if (text && text_equal(text, "%"))
        return (unit_t){MEASURE_PRICE, (double)PRICE_MAX / 100, .name = "%"};
    if (text && text_equal(text, "share"))
        return (unit_t){MEASURE_PRICE, PRICE_MAX, .name = "share"};
    return (unit_t){};
}

unit_t legend_temperature_unit(const char *text)
{
    static const struct {
        const char *signs[7]; /* the first is its name; a lone letter must stand apart */
        double factor, offset;
    } scales[] = {
        {{"°C", "ºC", "℃", "degC", "deg C", "Celsius", "C"}, 1, 0},
        {{"°F", "ºF", "℉", "degF", "deg F", "Fahrenheit", "F"}, 5. / 9, -160. / 9},
        {{"K", "Kelvin"}, 1, -273.15},
    };
    size_t end = text ? strlen(text) : 0;
    while (end && strchr(")] ", text[end - 1]))
        end--;
    for (size_t i = 0; i < COUNT(scales); i++) {
        for (size_t k = 0; k < COUNT(scales[i].signs) && scales[i].signs[k]; k++) {
            size_t length = strlen(scales[i].signs[k]);
            if (length > end || strncasecmp(text + end - length, scales[i].signs[k], length) != 0 ||
                (length == 1 && end > 1 && !strchr("([_", text[end - 2])))
                continue;
            unit_t unit = {MEASURE_PRICE, scales[i].factor * CT_PER_KWH,
                           .offset = scales[i].offset * CT_PER_KWH};
            snprintf(unit.name, sizeof unit.name, "%s", scales[i].signs[0]);
            return unit;
        }
    }
    return (unit_t){};
}

unit_t legend_unit_in(const char *heading)
{
    const char *end = nullptr;
    bool whole = false;
    return find_unit(heading, &end, &whole);
}

/* What a note says of `column`, in the form "P: power (W)" or "..., electricity in kW, ...".
 * nullptr if it says nothing. The caller frees it. */
static char *remark_on(const char *note, const char *column)
{
    size_t length = strlen(column);
    const char *line = note + strspn(note, "# ");
    const char *rest = length ? text_after(line, column) : nullptr;
    if (rest && (*rest == ':' || text_after(rest, " = ") || text_after(rest, " - ")))
        return mem_text(rest);
    for (const char *at = note; length && (at = strstr(at, column)); at++) {
        if (at > note && !strchr(" \"", at[-1]))
            continue;
        rest = at + length;
        if (text_after(rest, " in ") || text_after(rest, " (") || text_after(rest, " ["))
            return text_format("%.*s", (int)strcspn(rest, ",;"), rest);
    }
    return nullptr;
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
    const char *end = nullptr;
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
    bool is_said = bracketed || words_have(note, WORDS_UNIT) || strcasestr(note, " in ") ||
                   token_among(token_from(note), "in");
    return !amount && is_said && !words_have(note, WORDS_RATING) ? unit : (unit_t){};
}

unit_t legend_noted_unit(const texts_t *notes, const char *column, const texts_t *columns)
{
    bool remarked = false;
    vec_each (note, notes) {
        char *remark = remark_on(*note, column);
        unit_t unit = remark ? legend_unit_in(remark) : (unit_t){};
        remarked |= remark != nullptr;
        free(remark);
        if (unit.measure)
            return unit;
    }
    unit_t found = {};
    vec_each (note, notes) {
        unit_t unit = general_unit(*note);
        if (remarked || !unit.measure || is_about_any(*note, columns))
            continue;
        if (found.measure && !legend_same_unit(found, unit))
            return (unit_t){};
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
        char *end = nullptr;
        long hours = strtol(rest + 1, &end, 10);
        long minutes = *end == ':' ? strtol(end + 1, nullptr, 10) : 0;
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
    static const char regions[] = "Africa America Asia Atlantic Australia Europe Pacific";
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
        const char *tail =
            token.at + token.length - MIN(token.length, strlen("UTC")); /* as in HourUTC */
        if (token_among(token, "UTC GMT") ||
            (tail > token.at && text_after(tail, "UTC") && islower((unsigned char)tail[-1])))
            zone = zone_near_utc(token.at + token.length);
        for (size_t i = 0; i < COUNT(clocks); i++) {
            if (token_among(token, clocks[i].letters)) {
                snprintf(zone.name, sizeof zone.name, "%s", clocks[i].zone);
                return zone;
            }
        }
    }
    return zone;
}

zone_name_t legend_zone(const char *heading, const texts_t *notes)
{
    zone_name_t zone = zone_in(heading);
    for (size_t i = 0; !*zone.name && i < notes->n; i++) {
        char *remark = remark_on(notes->at[i], heading);
        if (remark)
            zone = zone_in(remark);
        free(remark);
    }
    /* Not just any note with a zone: "Created at 12:00 UTC" says nothing of the rows. */
    for (size_t i = 0; !*zone.name && i < notes->n; i++)
        if (words_have(notes->at[i], WORDS_ZONE))
            zone = zone_in(notes->at[i]);
    if (text_equal(zone.name, "UTC") && words_have(heading, WORDS_LOCAL))
        return (zone_name_t){""};
    return zone;
}

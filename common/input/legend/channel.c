#include "common/input/legend/channel.h"

#include <ctype.h>
#include <strings.h>

#include "common/base/text.h"
#include "common/input/legend/legend.h"

#define SEPARATORS " _-/.,:;|()[]"

typedef enum {
    TERM_NAME,
    TERM_CHANNEL,
    TERM_WEAK, /* names a channel, but is common in names too */
    TERM_FILLER,
    TERM_UNIT,
} term_kind_t;

typedef struct {
    term_kind_t kind;
    meter_channel_t channel;
    const char *from, *to;
} heading_term_t;

typedef VEC(heading_term_t) heading_terms_t;

/* Phrases between bars. A space in one stands for any one separator, or for none. */
static const struct {
    term_kind_t kind;
    meter_channel_t channel;
    const char *phrases;
} vocabulary[] = {
    {TERM_CHANNEL, CHANNEL_IMPORT,
     "import|imports|imported|from grid|drawn|purchased|purchase|bezogen|vom netz|prelevata|"
     "pobór|odběr|offtake|withdrawal|bezug|netzbezug|strombezug|entnahme|afname|soutirage|"
     "prélèvement|prelievo|prelievi|a+|+a"},
    {TERM_CHANNEL, CHANNEL_EXPORT,
     "export|exports|exported|to grid|feed in|fed in|injection|einspeisung|netzeinspeisung|"
     "rücklieferung|ruecklieferung|überschuss|teruglevering|injectie|immissione|immissioni|"
     "einspeiser|injeção|vertida|excedentes|returned|invoeding|eingespeist|eingespeiste|"
     "ins netz|injectée|immessa|oddanie|dodávka|grid feed|"
     "gesamte gemeinschaftliche erzeugung"},
    {TERM_CHANNEL, CHANNEL_CONSUMPTION,
     "consumption|consumed|demand|verbrauch|stromverbrauch|gesamtverbrauch|hausverbrauch|"
     "verbruik|consommation|consumo|forbruk|forbrug|förbrukning|kulutus"},
    {TERM_CHANNEL, CHANNEL_GENERATION,
     "generation|generated|production|produced|erzeugung|solarproduktion|productie|opwek|"
     "produktion|produksjon|produzione|produção|generación|tuotanto|yield|ertrag"},
    {TERM_CHANNEL, CHANNEL_EITHER, "delivered|received|lieferung|abgabe|levering"},
    {TERM_CHANNEL, CHANNEL_OTHER, "reactive|kvarh|kvar|blindenergie|blindarbeit|blindleistung"},
    {TERM_CHANNEL, CHANNEL_NET, "net|saldo"},
    {TERM_WEAK, CHANNEL_EXPORT, "a-|-a|surplus|sold|sell|return"},
    {TERM_WEAK, CHANNEL_CONSUMPTION, "load|last|usage|buy|gc|cl"},
    {TERM_WEAK, CHANNEL_GENERATION, "pv|solar|gg"},
    {TERM_FILLER, CHANNEL_NET,
     "in|active|energy|power|electricity|grid|total|value|values|reading|readings|quantity|"
     "obis|energie|wirkenergie|wirkarbeit|leistung|wirkleistung|wert|messwert|menge|"
     "zählerstand|ativa|registado|registada|energia|énergie|bei teilnahme gem. erzeugung"},
};

static bool is_separator(char letter)
{
    return letter && strchr(SEPARATORS, letter);
}

/* Words also end where a capital follows a small letter, as in GridExport. */
static bool ends_word(const char *at)
{
    return !*at || is_separator(*at) ||
           (islower((unsigned char)at[-1]) && isupper((unsigned char)*at));
}

/* Where the phrase ends in `text`, or nullptr if the text does not begin with it. */
static const char *after_phrase(const char *text, const char *phrase)
{
    for (; *phrase && *phrase != '|'; phrase++) {
        if (*phrase == ' ')
            text += is_separator(*text);
        else if (strncasecmp(text++, phrase, 1) != 0)
            return nullptr;
    }
    return ends_word(text) ? text : nullptr;
}

/* The same for the first that fits of several phrases between bars. */
static const char *after_any(const char *text, const char *phrases)
{
    for (; *phrases; phrases += *phrases == '|') {
        const char *end = after_phrase(text, phrases);
        if (end)
            return end;
        phrases += strcspn(phrases, "|");
    }
    return nullptr;
}

/* Passes over one to three digits, and then `sign` unless that is 0. */
static bool pass_group(const char **text, char sign, long *number)
{
    size_t digits = strspn(*text, "0123456789");
    if (digits == 0 || digits > 3 || (sign && (*text)[digits] != sign))
        return false;
    *number = strtol(*text, nullptr, 10);
    *text += digits + (sign != 0);
    return true;
}

/* An OBIS code of IEC 62056-61, such as 1.8.0 or 1-1:2.29.0*255. Its group C is the quantity, and
 * its group D says that it is a mean, a momentary value or an integral over time. */
static bool read_obis(const char *text, heading_term_t *term)
{
    long quantity = 0, processing = 0, other = 0;
    const char *at = text;
    if (!pass_group(&at, '-', &other) || !pass_group(&at, ':', &other))
        at = text;
    if (!pass_group(&at, '.', &quantity) || !pass_group(&at, '.', &processing) ||
        !pass_group(&at, 0, &other))
        return false;
    if (*at == '*' || *at == '.')
        at += 1 + strspn(at + 1, "0123456789");
    if (!ends_word(at) ||
        (processing != 5 && processing != 29 && (processing < 7 || processing > 9)))
        return false;
    *term = (heading_term_t){TERM_CHANNEL,
                             quantity == 1    ? CHANNEL_IMPORT
                             : quantity == 2  ? CHANNEL_EXPORT
                             : quantity == 16 ? CHANNEL_NET
                                              : CHANNEL_OTHER,
                             text, at};
    return true;
}

static bool read_phrase(const char *text, heading_term_t *term)
{
    for (size_t i = 0; i < COUNT(vocabulary); i++) {
        const char *end = after_any(text, vocabulary[i].phrases);
        if (end) {
            *term = (heading_term_t){vocabulary[i].kind, vocabulary[i].channel, text, end};
            return true;
        }
    }
    return false;
}

static bool is_unit(const char *text, size_t length)
{
    char word[16] = "";
    if (length < sizeof word)
        memcpy(word, text, length);
    return legend_unit(word).measure != MEASURE_UNKNOWN;
}

static heading_term_t read_word(const char *text, bool may_be_unit)
{
    size_t one = strcspn(text, SEPARATORS);
    size_t gap = strspn(text + one, SEPARATORS);
    size_t second = strcspn(text + one + gap, SEPARATORS);
    if (may_be_unit && second && is_unit(text, one + gap + second)) /* as "kW h" is */
        return (heading_term_t){TERM_UNIT, .from = text, .to = text + one + gap + second};
    if (may_be_unit && is_unit(text, one))
        return (heading_term_t){TERM_UNIT, .from = text, .to = text + one};
    const char *end = text + 1;
    while (!ends_word(end))
        end++;
    return (heading_term_t){TERM_NAME, .from = text, .to = end};
}

static heading_terms_t terms_of(const char *text)
{
    heading_terms_t terms = {};
    bool has_unit = legend_unit_in(text).measure != MEASURE_UNKNOWN;
    for (const char *at = text; *at;) {
        heading_term_t term;
        bool may_begin = !is_separator(*at) || at == text || is_separator(at[-1]);
        if (!may_begin || !(read_obis(at, &term) || read_phrase(at, &term))) {
            if (is_separator(*at)) {
                at++;
                continue;
            }
            term = read_word(at, has_unit);
        }
        vec_push(&terms, term);
        at = term.to;
    }
    return terms;
}

static unsigned bits_of(const heading_terms_t *terms, size_t first, size_t end)
{
    unsigned bits = 0;
    for (size_t i = first; i < end; i++)
        if (terms->at[i].kind == TERM_CHANNEL || terms->at[i].kind == TERM_WEAK)
            bits |= 1u << terms->at[i].channel;
    return bits;
}

unsigned channel_words(const char *text)
{
    heading_terms_t terms = terms_of(text);
    unsigned bits = bits_of(&terms, 0, terms.n);
    vec_free(&terms);
    return bits;
}

unsigned channel_sure_words(const char *text)
{
    heading_terms_t terms = terms_of(text);
    unsigned bits = 0;
    vec_each (term, &terms)
        bits |= term->kind == TERM_CHANNEL ? 1u << term->channel : 0;
    vec_free(&terms);
    return bits;
}

/* Where the name ends. It keeps words such as "power", unless a channel follows them. */
static size_t end_of_name(const heading_terms_t *terms)
{
    size_t end = terms->n;
    bool has_channel = false;
    for (size_t i = terms->n; i-- > 0 && terms->at[i].kind != TERM_NAME;) {
        const heading_term_t *term = &terms->at[i];
        has_channel |= term->kind == TERM_CHANNEL;
        if (term->kind == TERM_CHANNEL || term->kind == TERM_UNIT ||
            (term->kind == TERM_FILLER && has_channel) ||
            (end == i + 1 && end < terms->n && after_phrase(term->from, "in")))
            end = i;
    }
    return end;
}

static const char *name_in(const char *text, const heading_terms_t *terms, unsigned *words,
                           arena_t *arena)
{
    size_t first = 0, end = end_of_name(terms), word = 0;
    for (; word < terms->n && terms->at[word].kind != TERM_NAME; word++)
        if (terms->at[word].kind == TERM_CHANNEL || (first && terms->at[word].kind == TERM_UNIT))
            first = word + 1;
    if (word == terms->n) {
        *words |= bits_of(terms, 0, terms->n);
        return "";
    }
    *words |= bits_of(terms, 0, first) | bits_of(terms, end, terms->n);
    const char *from = first ? terms->at[first].from : text;
    const char *to = end < terms->n ? terms->at[end - 1].to : text + strlen(text);
    to += (*to == ')' || *to == ']') && strcspn(from, "([") < (size_t)(to - from);
    return arena_slice(arena, from, (size_t)(to - from));
}

const char *channel_split(const char *text, unsigned *words, arena_t *arena)
{
    heading_terms_t terms = terms_of(text);
    const char *name = name_in(text, &terms, words, arena);
    vec_free(&terms);
    return name;
}

const char *channel_split_loosely(const char *text, unsigned *words, arena_t *arena)
{
    heading_terms_t terms = terms_of(text);
    for (size_t i = terms.n; i-- > 0 && terms.at[i].kind != TERM_NAME;)
        terms.at[i].kind = terms.at[i].kind == TERM_WEAK ? TERM_CHANNEL : terms.at[i].kind;
    for (size_t i = 1;
         i < terms.n && terms.at[0].kind == TERM_CHANNEL && terms.at[i].kind == TERM_FILLER; i++)
        terms.at[i].kind = TERM_UNIT; /* which is left out of the name too */
    const char *name = name_in(text, &terms, words, arena);
    vec_free(&terms);
    return name;
}

/* The length of what names one of three phases from this term on, as L1 and "phase A" do; or 0. */
static size_t phase_length(const heading_term_t *term)
{
    static const char phases[] = "l1|l2|l3|phase 1|phase 2|phase 3|phase a|phase b|phase c";
    const char *end = after_any(term->from, phases);
    return end ? (size_t)(end - term->from) : 0;
}

const char *channel_bare_name(const char *text, bool *has_phase, arena_t *arena)
{
    static const char electricity[] = "elektriciteit|stroom|strom|électricité|kwh";
    heading_terms_t terms = terms_of(text);
    bytes_t name = {};
    const char *passed = text;
    vec_each (term, &terms) {
        size_t phase = phase_length(term);
        *has_phase |= phase > 0;
        passed = MAX(passed, term->from + phase);
        if (term->kind == TERM_NAME && term->from >= passed && !after_any(term->from, electricity))
            text_append(&name, "%s%.*s", name.n ? " " : "", (int)(term->to - term->from),
                        term->from);
    }
    vec_free(&terms);
    return arena_adopt(arena, text_finish(&name));
}

meter_channel_t channel_of(unsigned words)
{
    static const meter_channel_t ranked[] = {CHANNEL_OTHER,      CHANNEL_EXPORT, CHANNEL_IMPORT,
                                             CHANNEL_GENERATION, CHANNEL_EITHER, CHANNEL_NET,
                                             CHANNEL_CONSUMPTION};
    if ((words >> CHANNEL_IMPORT & 1) && (words >> CHANNEL_EXPORT & 1))
        return CHANNEL_BOTH;
    for (size_t i = 0; i < COUNT(ranked); i++)
        if (words >> ranked[i] & 1)
            return ranked[i];
    return CHANNEL_NET;
}

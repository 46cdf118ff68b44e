#include "common/input/legend/words.h"

#include <ctype.h>
#include <strings.h>

#include "common/base/text.h"

/* A column with one of WORDS_ID gives its series their names, which scenarios then use. So a new
 * word for a meter's number goes to WORDS_SERIAL. */
static const char *const vocabulary[] = {
    [WORDS_TIME] = "time timestamp date datetime datum zeit zeitstempel epoch unix ts utc start "
                   "end day tag fecha dt",
    [WORDS_START] = "start from von begin beginning beginn van début debut desde inicio início "
                    "inizio alkuaika startdatum starttime",
    [WORDS_END] = "end ending endtime enddate to until till stop bis ende enddatum endzeit "
                  "enduhrzeit fin tot einde hasta fim fine slut loppuaika",
    [WORDS_YEAR] = "year yr yyyy jahr année annee año ano anno jaar",
    [WORDS_MONTH] = "month mo monat mois mes mês mese maand",
    [WORDS_DAY] = "day dy tag jour día dia giorno dag",
    [WORDS_HOUR] = "hour hours hr he stunde heure hora ora uur",
    [WORDS_MINUTE] = "minute minutes min minuto minuut",
    [WORDS_PERIOD] = "period periodo período periode interval intervall sp isp ptu quarter "
                     "viertelstunde kwartier",
    [WORDS_STEP] = "interval intervall intervalo duration dauer resolution length pas step",
    [WORDS_EDITED] = "updated update modified created published received retrieved "
                     "erstellt",
    [WORDS_ZONE] = "zone timezone zeitzone tz times timestamps zeiten stamps",
    [WORDS_LOCAL] = "local lokal ortszeit",
    [WORDS_ID] = "id lclid meter name customer household house home site series channel "
                 "participant building user mpan nmi dataid ean variable zähler zählpunkt kunde "
                 "anlage",
    [WORDS_SERIAL] = "number no nr nummer serial code account identifiant tunnus zaehlpunkt "
                     "anlagennummer kundennummer zählernummer zaehlernummer zählpunktbezeichnung "
                     "meteringpoint malo contador cups cpe mprn prm pod gsrn",
    [WORDS_REGISTER] = "register channel obis obiscode",
    [WORDS_DIRECTION] = "direction flow richtung energierichtung lieferrichtung",
    [WORDS_TARIFF] = "day night peak offpeak off on shoulder high low normal tag nacht ht nt "
                     "hochtarif niedertarif dag dal piek normaal hoog laag jour nuit hp hc punta "
                     "llano valle",
    [WORDS_READING] = "zählerstand zaehlerstand meterstand",
    [WORDS_SHARED] = "eigendeckung anteil restnetzbezug restnetzlieferung restverbrauch "
                     "restüberschuss gemeinschaftsüberschuss überschusserzeugung "
                     "gemeinschaftsnutzung eigenverbrauch selfconsumption self direkt autoconsumo "
                     "autoconsommation",
    [WORDS_INNER] = "dc charged discharged entladen batterieladung batterieentladung",
    [WORDS_BATTERY] = "battery batterie batterij batteria batería powerwall speicher akku",
    [WORDS_STORING] =
        "from to aus von zur charge charging discharge discharging stored gespeichert "
        "geladen ladung entladung",
    [WORDS_HOME] = "home house haus site",
    [WORDS_GRID] = "grid netz",
    [WORDS_REMARK] = "status quality flag flags comment comments note notes remark remarks "
                     "estimated bemerkung qualität interpolated description omschrijving estado "
                     "laatu validatiestatus",
    [WORDS_SUM] = "total totals sum summe gesamt spaltensumme einheitstarif",
    [WORDS_UNIT] = "unit units uom einheit unite unité unidad unidade unità eenheid enhet",
    [WORDS_MEAN] = "avg average mean mittel mittelwert",
    [WORDS_EXTREME] = "min max minimum maximum",
    [WORDS_RATING] = "anschlussleistung capacity size rated contracted contratada souscrite",
    [WORDS_MONEY] = "cost costs kosten price preis prijs prix precio amount betrag charges vat",
    [WORDS_PIPED] =
        "gas erdgas aardgas gaz gás gasverbrauch gasverbruik water wasser eau agua acqua",
    [WORDS_OTHER] = "temperature temp temperatur °c voltage spannung soc "
                    "ladezustand frequency humidity kvarh kvar varh reactive therm therms m³",
};

static size_t length_among(const char *text, const char *const *signs, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (*text == *signs[i] && text_after(text, signs[i]))
            return strlen(signs[i]);
    return 0;
}

static size_t sign_length(const char *text)
{
    static const char *const signs[] = {"€", "£", "$", "¢"};
    return length_among(text, signs, COUNT(signs));
}

/* No-break spaces, and the dots of kW·h. */
static size_t mark_length(const char *text)
{
    static const char *const marks[] = {"\u00a0", "\u202f", "\u00b7", "\u22c5"};
    return length_among(text, marks, COUNT(marks));
}

static bool is_letter(const char *text)
{
    unsigned char first = (unsigned char)*text;
    return isalpha(first) || (first >= 0x80 && !sign_length(text) && !mark_length(text));
}

token_t token_from(const char *text)
{
    while (*text && !is_letter(text) && !isdigit((unsigned char)*text) && !sign_length(text))
        text += MAX(1, mark_length(text));
    token_t token = {text, sign_length(text)};
    if (isdigit((unsigned char)*text))
        token.length = strspn(text, "0123456789");
    else if (!token.length)
        while (is_letter(text + token.length))
            token.length++;
    return token;
}

bool token_among(token_t token, const char *words)
{
    for (const char *end = words; *words; words = end + (*end == ' ')) {
        for (end = words; *end && *end != ' ';)
            end++;
        if ((size_t)(end - words) == token.length &&
            strncasecmp(token.at, words, token.length) == 0)
            return true;
    }
    return false;
}

bool words_have(const char *text, words_t words)
{
    for (token_t token = token_from(text); token.length; token = token_after(token)) {
        if (token_among(token, vocabulary[words]))
            return true;
        for (size_t start = 0, end = 1; end <= token.length; end++) {
            if (end < token.length && !(islower((unsigned char)token.at[end - 1]) &&
                                        isupper((unsigned char)token.at[end])))
                continue;
            if (end - start < token.length &&
                token_among((token_t){token.at + start, end - start}, vocabulary[words]))
                return true;
            start = end;
        }
    }
    return false;
}

bool words_are(const char *text, words_t words)
{
    token_t token = token_from(text);
    return token_among(token, vocabulary[words]) && !token_after(token).length;
}

bool words_are_with(const char *text, words_t words, words_t others)
{
    bool has_one = false;
    for (token_t token = token_from(text); token.length; token = token_after(token)) {
        if (token_among(token, vocabulary[words]))
            has_one = true;
        else if (!token_among(token, vocabulary[others]))
            return false;
    }
    return has_one;
}

/* The length of what names a tariff from `token` on, as Night, T2 and "tariff 1" do; or 0. */
static size_t tariff_length(token_t token)
{
    token_t next = token_after(token);
    bool numbered = next.length == 1 && isdigit((unsigned char)*next.at) &&
                    next.at <= token.at + token.length + 1;
    if (numbered && token_among(token, "t f tariff tarif tarief rate"))
        return (size_t)(next.at + 1 - token.at);
    return token_among(token, vocabulary[WORDS_TARIFF]) ? token.length : 0;
}

/* In an OBIS code of IEC 62056-61 such as 1.8.2, the third number is the tariff, or 0. */
static bool is_obis_tariff(const char *text, token_t token)
{
    const char *at = token.at;
    return token.length == 1 && *at > '0' && *at <= '9' && at - text >= 4 && strchr("12", at[-4]) &&
           at[-3] == '.' && strchr("89", at[-2]) && at[-1] == '.';
}

const char *words_without_tariff(const char *text, bool *has_tariff, arena_t *arena)
{
    bytes_t rest = {};
    const char *copied = text;
    for (token_t token = token_from(text); token.length; token = token_after(token)) {
        size_t length = is_obis_tariff(text, token) ? 1 : tariff_length(token);
        *has_tariff |= length > 0;
        if (!length && token_among(token, vocabulary[WORDS_SUM]))
            length = token.length;
        if (!length)
            continue;
        bytes_append(&rest, copied, (size_t)(token.at - copied));
        token.length = length;
        copied = token.at + length;
        if (isdigit((unsigned char)*token.at)) {
            vec_push(&rest, '0');
            continue;
        }
        if (rest.n && *vec_last(&rest) == '(' && *copied == ')') {
            rest.n--;
            copied++;
        }
        while (rest.n && strchr(" _-/,", *vec_last(&rest)))
            rest.n--;
        copied += rest.n ? 0 : strspn(copied, " _-/,");
    }
    if (copied == text)
        return text;
    bytes_append(&rest, copied, strlen(copied));
    return arena_adopt(arena, text_finish(&rest));
}

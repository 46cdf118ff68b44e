/* The market documents of IEC 62325-451, as ENTSO-E's Transparency Platform gives them: time series
 * with periods, and in those points that are counted from 1. */

#include "common/base/calendar.h"
#include "common/base/text.h"
#include "common/input/container/formats.h"
#include "common/input/container/xml.h"
#include "common/input/time/datetime.h"

/* The first ones are the labels of a row. The reader keeps those that tell series apart, and drops
 * later ones first. */
typedef enum {
    FACT_AREA,
    FACT_OUT_AREA,
    FACT_SOURCE,
    FACT_CONTRACT,
    FACT_RESOLUTION,
    FACT_SEQUENCE,
    FACT_LABELS,
    FACT_CURRENCY = FACT_LABELS,
    FACT_UNIT,
    FACT_CURVE,
    FACT_START,
    FACT_END,
    FACT_POSITION,
    FACT_VALUE,
    FACTS,
} fact_t;

enum { MOST_POINTS = 600000 }; /* of a period: more than the minutes of a year */

#define HEADER "area\tother area\tsource\tcontract\tresolution\tsequence\tunit\tstart\tend\t"

static const struct {
    const char *element;
    fact_t fact;
} elements[] = {
    {"in_Domain.mRID", FACT_AREA},
    {"inBiddingZone_Domain.mRID", FACT_AREA},
    {"out_Domain.mRID", FACT_OUT_AREA},
    {"outBiddingZone_Domain.mRID", FACT_OUT_AREA},
    {"psrType", FACT_SOURCE},
    {"contract_MarketAgreement.type", FACT_CONTRACT},
    {"resolution", FACT_RESOLUTION},
    {"classificationSequence_AttributeInstanceComponent.position", FACT_SEQUENCE},
    {"currency_Unit.name", FACT_CURRENCY},
    {"price_Measure_Unit.name", FACT_UNIT},
    {"quantity_Measure_Unit.name", FACT_UNIT},
    {"measurement_Unit.name", FACT_UNIT},
    {"curveType", FACT_CURVE},
    {"start", FACT_START},
    {"end", FACT_END},
    {"position", FACT_POSITION},
    {"price.amount", FACT_VALUE},
    {"quantity", FACT_VALUE},
    {"out_Quantity.quantity", FACT_VALUE},
};

typedef struct {
    long position;
    int line;
    char value[40];
} entsoe_point_t;

typedef struct {
    converted_t *rows;
    char facts[FACTS][sizeof((entsoe_point_t){}).value];
    VEC(entsoe_point_t) points; /* of the period in hand */
    bool has_rows;
} entsoe_t;

/* Of a length such as PT15M or PT1H; 0 for any other. */
static int64_t seconds_of(const char *resolution)
{
    char *letter = nullptr;
    long count = text_after(resolution, "PT") ? strtol(resolution + 2, &letter, 10) : 0;
    if (count < 1 || count > DAY || letter[0] == '\0' || letter[1] != '\0')
        return 0;
    return count * (*letter == 'M' ? MINUTE : *letter == 'H' ? HOUR : 0);
}

static bool read_instant(const char *text, int64_t *instant)
{
    datetime_t time, unused;
    bool ok = datetime_parse(text, (datetime_style_t){}, &time, &unused) && time.has_offset &&
              datetime_local(&time, ORDER_UNKNOWN, instant);
    *instant -= time.offset;
    return ok;
}

static void put_row(entsoe_t *file, const entsoe_point_t *point, int64_t from, int64_t to)
{
    const char *currency = file->facts[FACT_CURRENCY], *code = file->facts[FACT_UNIT];
    char unit[2 * sizeof point->value];
    snprintf(unit, sizeof unit, "%s%s%s", currency, *currency ? "/" : "",
             text_equal(code, "MAW")   ? "MW"
             : text_equal(code, "KWT") ? "kW"
                                       : code);
    if (!file->has_rows)
        converted_header(file->rows, *currency ? HEADER "price" : HEADER "quantity");
    file->has_rows = true;
    converted_row(file->rows, point->line);
    for (fact_t fact = 0; fact < FACT_LABELS; fact++) {
        char label[sizeof point->value + 1];
        /* A label must be neither empty nor a number. */
        snprintf(label, sizeof label, "%s%s", fact == FACT_SEQUENCE ? "S" : "", file->facts[fact]);
        converted_text(file->rows, *label ? label : "any");
    }
    converted_text(file->rows, unit);
    converted_instant(file->rows, from);
    converted_instant(file->rows, to);
    converted_text(file->rows, point->value);
}

static int compare_points(const void *a, const void *b)
{
    const entsoe_point_t *left = a, *right = b;
    return left->position != right->position ? COMPARE(left->position, right->position)
                                             : strcmp(left->value, right->value);
}

/* The curve type A03 leaves out each point that repeats the one before it. */
static void put_period(entsoe_t *file, xml_t *xml)
{
    int64_t start = 0, end = 0, step = seconds_of(file->facts[FACT_RESOLUTION]);
    if (!read_instant(file->facts[FACT_START], &start) ||
        !read_instant(file->facts[FACT_END], &end))
        xml_fail(xml, "the period that ends here has no start and end in UTC");
    if (step == 0) {
        xml_fail(xml,
                 "the period that ends here has the resolution '%s', and only minutes and hours "
                 "are read",
                 file->facts[FACT_RESOLUTION]);
        return;
    }
    int64_t count = (end - start) / step;
    if (count > MOST_POINTS) {
        xml_fail(xml, "the period that ends here has more than %d steps", MOST_POINTS);
        return;
    }
    vec_sort(&file->points, compare_points);
    vec_each (point, &file->points) {
        if (point->position < 1 || point->position > count) {
            xml_fail(xml, "the period that ends here has no position %ld", point->position);
            return;
        }
        int64_t last = point == vec_last(&file->points) ? count : point[1].position - 1;
        last = text_equal(file->facts[FACT_CURVE], "A03") ? MIN(last, count) : 0;
        for (int64_t i = point->position;
             converted_ok(file->rows) && i <= MAX(last, point->position); i++)
            put_row(file, point, start + (i - 1) * step, start + i * step);
    }
    file->points.n = 0;
}

static void on_open(xml_t *, const char *name, void *context)
{
    entsoe_t *file = context;
    if (text_equal(name, "TimeSeries"))
        memset(file->facts, 0, sizeof file->facts);
    if (text_equal(name, "Point"))
        *file->facts[FACT_POSITION] = *file->facts[FACT_VALUE] = '\0';
}

static void on_close(xml_t *xml, const char *name, char *text, void *context)
{
    entsoe_t *file = context;
    for (size_t i = 0; i < COUNT(elements); i++)
        if (text_equal(name, elements[i].element))
            snprintf(file->facts[elements[i].fact], sizeof *file->facts, "%s", xml_trim(text));
    if (text_equal(name, "Point")) {
        entsoe_point_t point = {strtol(file->facts[FACT_POSITION], nullptr, 10), xml_line(xml)};
        memcpy(point.value, file->facts[FACT_VALUE], sizeof point.value);
        vec_push(&file->points, point);
    } else if (text_equal(name, "Period")) {
        put_period(file, xml);
    } else if (text_equal(name, "text") && xml_is_within(xml, "Acknowledgement_MarketDocument")) {
        xml_fail(xml, "ENTSO-E has sent no data, but says: %.300s", xml_trim(text));
    }
    if (!converted_ok(file->rows))
        xml_stop(xml);
}

bool entsoe_convert(table_t *text, converted_t *rows)
{
    entsoe_t file = {rows};
    bool ok = xml_read(&text->source, &(xml_calls_t){on_open, on_close}, &file);
    vec_free(&file.points);
    return ok &&
           (file.has_rows ||
            err_add(rows->scratch.err, "%s is ENTSO-E XML without any points", rows->scratch.path));
}

/* Green Button (NAESB REQ.21, ESPI): an Atom feed whose entries are blocks of readings, and the
 * types that give their unit. Links between entries are compared as text, and never followed. */

#include "common/base/log.h"
#include "common/base/map.h"
#include "common/base/text.h"
#include "common/input/container/formats.h"
#include "common/input/container/xml.h"

enum { UOM_W = 38, UOM_WH = 72, FLOW_NET = 4, FLOW_REVERSE = 19, LAST_ELECTRIC_COMMODITY = 2 };

typedef struct {
    long uom, power_of_ten, flow, commodity;
} reading_type_t;

typedef struct {
    const char *self;
    texts_t related;
    bool is_type, is_meter_reading;
    reading_type_t type;
} feed_entry_t;

typedef struct {
    converted_t *rows;
    VEC(feed_entry_t) entries;
    map_t by_link;      /* an entry by its own link, and a meter reading by its related ones too */
    size_t passed;      /* entries, in the second pass */
    uint32_t only_type; /* the entry that all types agree with, or NONE */
    const feed_entry_t *type; /* of the block in hand */
    const char *meter, *reading;
    double start, duration;
    char value[40];
    size_t row_count, left_out;
    arena_t arena;
} feed_t;

static void open_entry(xml_t *xml, const char *name, void *context)
{
    feed_t *feed = context;
    if (text_equal(name, "entry") || feed->entries.n == 0)
        vec_push(&feed->entries, (feed_entry_t){""});
    feed_entry_t *entry = vec_last(&feed->entries);
    entry->is_type |= text_equal(name, "ReadingType");
    entry->is_meter_reading |= text_equal(name, "MeterReading");
    if (!text_equal(name, "link") || !xml_is_within(xml, "entry"))
        return;
    const char *link = arena_text(&feed->arena, xml_attribute(xml, "href"));
    const char *relation = xml_attribute(xml, "rel");
    if (text_equal(relation, "self") || (text_equal(relation, "up") && !*entry->self))
        entry->self = link;
    if (text_equal(relation, "related"))
        vec_push(&entry->related, link);
}

static void close_in_type(xml_t *xml, const char *name, char *text, void *context)
{
    feed_t *feed = context;
    reading_type_t *type = &vec_last(&feed->entries)->type;
    long *field = text_equal(name, "uom")                    ? &type->uom
                  : text_equal(name, "powerOfTenMultiplier") ? &type->power_of_ten
                  : text_equal(name, "flowDirection")        ? &type->flow
                  : text_equal(name, "commodity")            ? &type->commodity
                                                             : nullptr;
    if (field && xml_is_within(xml, "ReadingType"))
        *field = strtol(text, nullptr, 10);
}

static void index_entries(feed_t *feed)
{
    size_t kinds = 0;
    for (uint32_t i = 0; i < feed->entries.n; i++) {
        const feed_entry_t *entry = &feed->entries.at[i];
        if ((entry->is_type || entry->is_meter_reading) && *entry->self)
            map_put(&feed->by_link, entry->self, i);
        vec_each (link, &entry->related)
            if (entry->is_meter_reading && strstr(*link, "IntervalBlock"))
                map_put(&feed->by_link, *link, i);
        if (entry->is_type &&
            (kinds == 0 || memcmp(&entry->type, &feed->entries.at[feed->only_type].type,
                                  sizeof entry->type) != 0)) {
            feed->only_type = i;
            kinds++;
        }
    }
    feed->only_type = kinds == 1 ? feed->only_type : NONE;
}

/* A block's link begins with one of its meter reading's. */
static const feed_entry_t *meter_reading_of(const feed_t *feed, const feed_entry_t *block)
{
    char link[512];
    snprintf(link, sizeof link, "%s", block->self);
    for (char *end = link + strlen(link); end; end = strrchr(link, '/')) {
        *end = '\0';
        uint32_t found = map_get(&feed->by_link, link);
        if (found != NONE && feed->entries.at[found].is_meter_reading)
            return &feed->entries.at[found];
    }
    return nullptr;
}

/* "UsagePoint-5" for a link with /UsagePoint/5/ in it. */
static const char *label_in(feed_t *feed, const char *link, const char *kind)
{
    const char *id = strstr(link, kind);
    id = id && id[strlen(kind)] == '/' ? id + strlen(kind) + 1 : "1";
    return arena_adopt(&feed->arena,
                       text_format("%s-%.*s", kind, (int)MIN(strcspn(id, "/"), 40), id));
}

static void begin_block(feed_t *feed, xml_t *xml)
{
    ASSERT(feed->entries.n && feed->entries.at);
    const feed_entry_t *block = &feed->entries.at[MIN(feed->passed, feed->entries.n) - 1];
    const feed_entry_t *reading = meter_reading_of(feed, block);
    uint32_t type = feed->only_type;
    for (size_t i = 0; reading && i < MIN(reading->related.n, 16); i++) {
        uint32_t found = map_get(&feed->by_link, reading->related.at[i]);
        type = found != NONE && feed->entries.at[found].is_type ? found : type;
    }
    feed->type = type == NONE ? nullptr : &feed->entries.at[type];
    if (!feed->type)
        xml_fail(xml, "no ReadingType says what this block of readings measures");
    feed->meter = label_in(feed, reading ? reading->self : block->self, "UsagePoint");
    feed->reading = label_in(feed, reading ? reading->self : block->self, "MeterReading");
}

static void open_in_block(xml_t *xml, const char *name, void *context)
{
    feed_t *feed = context;
    feed->passed += text_equal(name, "entry") || feed->passed == 0;
    if (text_equal(name, "IntervalBlock"))
        begin_block(feed, xml);
    if (text_equal(name, "IntervalReading")) {
        feed->start = feed->duration = 0;
        *feed->value = '\0';
    }
}

static void put_reading(feed_t *feed, xml_t *xml)
{
    const reading_type_t *type = &feed->type->type;
    if ((type->uom != UOM_WH && type->uom != UOM_W) || type->commodity > LAST_ELECTRIC_COMMODITY) {
        feed->left_out++;
        return;
    }
    if (!(feed->start > 0 && feed->start < 1e10 && feed->duration >= 0 && feed->duration < 1e9)) {
        xml_fail(xml, "this reading has no start in seconds since 1970");
        return;
    }
    char value[sizeof feed->value + 24];
    snprintf(value, sizeof value, *feed->value && type->power_of_ten ? "%se%ld" : "%s", feed->value,
             type->power_of_ten);
    converted_row(feed->rows, xml_line(xml));
    converted_text(feed->rows, feed->meter);
    converted_text(feed->rows, type->flow == FLOW_REVERSE ? "export"
                               : type->flow == FLOW_NET   ? "net"
                                                          : "import");
    converted_text(feed->rows, type->uom == UOM_W ? "W" : "Wh");
    converted_text(feed->rows, feed->reading);
    converted_instant(feed->rows, (int64_t)feed->start);
    converted_instant(feed->rows, (int64_t)(feed->start + feed->duration));
    converted_text(feed->rows, value);
    feed->row_count++;
    if (!converted_ok(feed->rows))
        xml_stop(xml);
}

static void close_in_block(xml_t *xml, const char *name, char *text, void *context)
{
    feed_t *feed = context;
    if (!xml_is_within(xml, "IntervalBlock"))
        return;
    if (text_equal(name, "start") || text_equal(name, "duration"))
        text_to_number(xml_trim(text), *name == 's' ? &feed->start : &feed->duration);
    else if (text_equal(name, "value"))
        snprintf(feed->value, sizeof feed->value, "%s", xml_trim(text));
    else if (text_equal(name, "IntervalReading"))
        put_reading(feed, xml);
}

bool green_button_convert(table_t *text, converted_t *rows)
{
    feed_t feed = {rows};
    const char *path = rows->scratch.path;
    converted_header(rows, "point\tdirection\tunit\treading\tstart\tend\tvalue");
    bool ok = xml_read(&text->source, &(xml_calls_t){open_entry, close_in_type}, &feed);
    index_entries(&feed);
    ok = ok && xml_read(&text->source, &(xml_calls_t){open_in_block, close_in_block}, &feed) &&
         (feed.row_count ||
          err_add(rows->scratch.err,
                  "%s is XML without any Green Button readings of electricity in Wh or W", path));
    if (ok && feed.left_out)
        log_warning("%s: %zu readings are passed over, as they are not of electricity in Wh or W",
                    path, feed.left_out);
    vec_each (entry, &feed.entries)
        vec_free(&entry->related);
    vec_free(&feed.entries);
    map_free(&feed.by_link);
    arena_free(&feed.arena);
    return ok;
}

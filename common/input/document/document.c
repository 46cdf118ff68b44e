#include "common/input/document/document.h"

#include <yaml.h>

#include "common/base/map.h"
#include "common/base/text.h"
#include "common/input/table/source.h"
#include "common/model/bounds.h"

typedef struct {
    node_t *node;
    int height; /* of the tree below it */
} anchor_t;

typedef struct {
    yaml_parser_t parser;
    yaml_event_t event;
    arena_t *arena;
    const char *text;
    place_t origin;
    err_t *err;
    VEC(anchor_t) anchors;
    map_t anchor_names;
    size_t aliased; /* nodes that aliases have made */
    int deepest;    /* level reached inside the node being read */
} reader_t;

static place_t place_of(const reader_t *reader, yaml_mark_t mark)
{
    return (place_t){reader->origin.file,
                     reader->origin.line ? reader->origin.line + (int)mark.line : 0};
}

/* For a character that it refuses, libyaml gives an offset and no line. */
static bool refuse_character(const reader_t *reader)
{
    const yaml_parser_t *parser = &reader->parser;
    const char *text = reader->text;
    yaml_mark_t mark = {};
    for (size_t i = 0; i < parser->problem_offset; i++)
        mark.line += text[i] == '\n' || (text[i] == '\r' && text[i + 1] != '\n');
    if (!strstr(parser->problem, "control"))
        return err_at(reader->err, place_of(reader, mark), "not valid YAML: %s", parser->problem);
    return err_at(reader->err, place_of(reader, mark),
                  "not valid YAML: the character U+%04X is not allowed", parser->problem_value);
}

static bool advance(reader_t *reader)
{
    yaml_event_delete(&reader->event);
    if (yaml_parser_parse(&reader->parser, &reader->event))
        return true;
    const yaml_parser_t *parser = &reader->parser;
    if (parser->error == YAML_MEMORY_ERROR)
        mem_exhausted();
    if (parser->error == YAML_READER_ERROR)
        return refuse_character(reader);
    return err_at(reader->err, place_of(reader, parser->problem_mark), "not valid YAML: %s%s%s",
                  parser->problem, parser->context ? " " : "",
                  parser->context ? parser->context : "");
}

static node_t *read_node(reader_t *reader, int depth);

static bool read_scalar(reader_t *reader, node_t *node)
{
    static const char *const nulls[] = {"", "~", "null", nullptr};
    const char *text = (const char *)reader->event.data.scalar.value;
    if (strlen(text) != reader->event.data.scalar.length)
        return err_at(reader->err, node->place, "a value holds a NUL character");
    if (reader->event.data.scalar.style != YAML_PLAIN_SCALAR_STYLE || text_find(text, nulls) < 0) {
        node->kind = NODE_TEXT;
        node->text = arena_text(reader->arena, text);
    }
    return true;
}

static bool read_list(reader_t *reader, node_t *list, int depth)
{
    list->kind = NODE_LIST;
    while (advance(reader)) {
        if (reader->event.type == YAML_SEQUENCE_END_EVENT)
            return true;
        node_t *item = read_node(reader, depth + 1);
        if (!item)
            break;
        node_append(list, item);
    }
    return false;
}

static bool read_pair(reader_t *reader, node_t *map, map_t *lines, int depth)
{
    node_t *key = read_node(reader, depth + 1);
    if (!key)
        return false;
    if (key->kind != NODE_TEXT)
        return err_at(reader->err, key->place, "a key must be plain text");
    uint32_t first = map_get(lines, key->text);
    if (first != NONE)
        return err_at(reader->err, key->place, "the key '%s' is given twice, first in line %u",
                      key->text, first);
    map_put(lines, key->text, (uint32_t)key->place.line);
    node_t *value = advance(reader) ? read_node(reader, depth + 1) : nullptr;
    if (!value)
        return false;
    value->key = key->text;
    value->place = key->place;
    node_append(map, value);
    return true;
}

/* YAML's merge key: `<<: *other` lends the keys that the map does not have itself. */
static void merge(node_t *map, map_t *lines)
{
    node_t *lender = node_find(map, "<<");
    if (!lender || lender->kind != NODE_MAP)
        return;
    node_t *own = map->first;
    map->first = map->last = nullptr;
    for (int lent = 0; lent < 2; lent++) {
        for (node_t *child = lent ? lender->first : own, *next; child; child = next) {
            next = child->next;
            child->next = nullptr;
            if (child != lender && (!lent || map_get(lines, child->key) == NONE))
                node_append(map, child);
        }
    }
}

static bool read_map(reader_t *reader, node_t *map, int depth)
{
    map_t lines = {};
    bool ok;
    map->kind = NODE_MAP;
    while ((ok = advance(reader)) && reader->event.type != YAML_MAPPING_END_EVENT)
        if (!(ok = read_pair(reader, map, &lines, depth)))
            break;
    merge(map, &lines);
    map_free(&lines);
    return ok;
}

static bool reach_depth(reader_t *reader, int depth, place_t place)
{
    reader->deepest = MAX(reader->deepest, depth);
    return depth <= LIMIT_YAML_DEPTH ||
           err_at(reader->err, place, "nested more than %d deep", LIMIT_YAML_DEPTH);
}

static bool read_alias(reader_t *reader, node_t *node, int depth)
{
    const char *name = (const char *)reader->event.data.alias.anchor;
    uint32_t index = map_get(&reader->anchor_names, name);
    if (index == NONE)
        return err_at(reader->err, node->place, "*%s refers to no anchor before it", name);
    const anchor_t *anchor = &reader->anchors.at[index];
    node_assign(node, node_copy(reader->arena, anchor->node, &reader->aliased));
    if (reader->aliased > LIMIT_YAML_ALIASED_NODES)
        return err_at(reader->err, node->place, "aliases expand to more than %d values",
                      LIMIT_YAML_ALIASED_NODES);
    return reach_depth(reader, depth + anchor->height, node->place);
}

/* Reads the node that begins with the current event. */
static node_t *read_node(reader_t *reader, int depth)
{
    const yaml_event_t *event = &reader->event;
    yaml_event_type_t type = event->type;
    const yaml_char_t *anchor =
        type == YAML_SCALAR_EVENT           ? event->data.scalar.anchor
        : type == YAML_SEQUENCE_START_EVENT ? event->data.sequence_start.anchor
        : type == YAML_MAPPING_START_EVENT  ? event->data.mapping_start.anchor
                                            : nullptr;
    const char *name = anchor ? arena_text(reader->arena, (const char *)anchor) : nullptr;
    node_t *node = node_new(reader->arena, NODE_EMPTY, place_of(reader, event->start_mark));
    int deepest_outside = reader->deepest;
    reader->deepest = 0;
    bool ok = reach_depth(reader, depth, node->place) &&
              (type == YAML_SCALAR_EVENT           ? read_scalar(reader, node)
               : type == YAML_SEQUENCE_START_EVENT ? read_list(reader, node, depth)
               : type == YAML_MAPPING_START_EVENT  ? read_map(reader, node, depth)
                                                   : read_alias(reader, node, depth));
    if (ok && name) {
        size_t count = 0; /* a copy, because a merge takes the original apart */
        map_put(&reader->anchor_names, name, (uint32_t)reader->anchors.n);
        vec_push(&reader->anchors,
                 (anchor_t){node_copy(reader->arena, node, &count), reader->deepest - depth});
    }
    reader->deepest = MAX(reader->deepest, deepest_outside);
    return ok ? node : nullptr;
}

static bool advance_twice(reader_t *reader)
{
    return advance(reader) ? advance(reader) : false;
}

static node_t *read_stream(reader_t *reader)
{
    if (!advance_twice(reader))
        return nullptr;
    if (reader->event.type == YAML_STREAM_END_EVENT)
        return node_new(reader->arena, NODE_EMPTY, reader->origin);
    node_t *root = advance(reader) ? read_node(reader, 0) : nullptr;
    if (!root || !advance_twice(reader))
        return nullptr;
    if (reader->event.type == YAML_STREAM_END_EVENT)
        return root;
    err_at(reader->err, place_of(reader, reader->event.start_mark),
           "a second YAML document begins here; a file holds one");
    return nullptr;
}

/* The length of the character at `text` if JSON may hold it as it is and YAML may not; else 0. */
static size_t needs_escape(const uint8_t *text, size_t left, unsigned *code)
{
    *code = text[0];
    if (*code == 0x7f)
        return 1;
    if (*code == 0xc2 && left >= 2) {
        *code = text[1];
        return *code < 0xa0 ? 2 : 0;
    }
    if ((*code & 0xf0) != 0xe0 || left < 3)
        return 0;
    *code = (*code & 0x0f) << 12 | (text[1] & 0x3fU) << 6 | (text[2] & 0x3fU);
    return *code == 0x2028 || *code == 0x2029 || *code >= 0xfffe ? 3 : 0;
}

/* nullptr if nothing needs an escape. */
static char *escape(const char *json, size_t size)
{
    bytes_t escaped = {};
    size_t copied = 0;
    for (size_t i = 0; i < size; i++) {
        unsigned code = 0;
        size_t length = needs_escape((const uint8_t *)json + i, size - i, &code);
        if (length == 0 || i < copied)
            continue;
        text_append(&escaped, "%.*s\\u%04x", (int)(i - copied), json + copied, code);
        copied = i + length;
    }
    if (copied == 0)
        return nullptr;
    text_append(&escaped, "%.*s", (int)(size - copied), json + copied);
    return text_finish(&escaped);
}

char *document_escape_json(const char *json)
{
    char *escaped = escape(json, strlen(json));
    return escaped ? escaped : mem_text(json);
}

static node_t *parse(arena_t *arena, const char *text, size_t size, place_t origin, err_t *err)
{
    reader_t reader = {.arena = arena, .text = text, .origin = origin, .err = err};
    if (!yaml_parser_initialize(&reader.parser))
        mem_exhausted();
    yaml_parser_set_input_string(&reader.parser, (const unsigned char *)(size ? text : ""), size);
    node_t *root = read_stream(&reader);
    yaml_event_delete(&reader.event);
    yaml_parser_delete(&reader.parser);
    vec_free(&reader.anchors);
    map_free(&reader.anchor_names);
    return root;
}

node_t *document_parse(arena_t *arena, const char *text, size_t size, place_t origin, err_t *err)
{
    char *escaped = escape(text, size);
    json_t *json = escaped ? json_loadb(text, size, JSON_DECODE_ANY, nullptr) : nullptr;
    node_t *root = json ? parse(arena, escaped, strlen(escaped), origin, err)
                        : parse(arena, text, size, origin, err);
    json_decref(json);
    free(escaped);
    return root;
}

/* Text from web pages has no-break spaces where YAML needs plain ones: in the indentation, and
 * after a colon, a comma or a dash. */
static void mend_spaces(bytes_t *text)
{
    size_t kept = 0;
    for (size_t i = 0; i < text->n; i++) {
        bool no_break = text->at[i] == 0xc2 && text->at[i + 1] == 0xa0 &&
                        (kept == 0 || strchr(" \r\n:,-", text->at[kept - 1]));
        text->at[kept++] = no_break ? ' ' : text->at[i];
        i += no_break;
    }
    text->n = kept;
}

node_t *document_read(arena_t *arena, const char *path, err_t *err)
{
    source_t source;
    bytes_t text = {};
    bool ok = source_open(&source, source_file(path, err), path, nullptr, err);
    while (ok && source_read(&source, &text))
        ok = text.n <= LIMIT_YAML_BYTES ||
             err_add(err, "%s is larger than %d MiB; a table holds more participants than a list",
                     path, LIMIT_YAML_BYTES >> 20);
    node_t *root = nullptr;
    if (ok && !source.failed) {
        mend_spaces(&text);
        root = document_parse(arena, (const char *)text.at, text.n,
                              (place_t){arena_text(arena, path), 1}, err);
    }
    source_close(&source);
    vec_free(&text);
    return root;
}

bool document_set(arena_t *arena, node_t *root, const char *assignment, err_t *err)
{
    place_t origin = {arena_adopt(arena, text_format("--set %s", assignment)), 0};
    const char *equals = strchr(assignment, '=');
    if (!equals || equals == assignment)
        return err_at(err, origin, "write KEY=VALUE");
    const node_t *value = document_parse(arena, equals + 1, strlen(equals + 1), origin, err);
    return value &&
           node_set(arena, root, arena_slice(arena, assignment, (size_t)(equals - assignment)),
                    value, err);
}

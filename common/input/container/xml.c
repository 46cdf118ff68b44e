#include "common/input/container/xml.h"

#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <pthread.h>

#include "common/base/library.h"
#include "common/base/text.h"

enum {
    MOST_DEPTH = 64,
    /* libxml2 compares each of a tag's attributes with all the others. */
    MOST_ATTRIBUTES = 100,
    MOST_BYTES = 256 << 10, /* of a tag or a text */
    ATTRIBUTE_FIELDS = 5,   /* name, prefix, URI, value, the value's end */
};

#define FUNCTIONS(each)                                                                            \
    each(InitParser) each(CreatePushParserCtxt) each(CtxtUseOptions) each(ParseChunk)              \
        each(StopParser) each(CtxtGetLastError) each(SAX2GetLineNumber) each(FreeParserCtxt)

static struct {
    library_t library;
#define DECLARE(name) typeof(xml##name) *(name);
    FUNCTIONS(DECLARE)
} libxml = {{"libxml2.so.2", "libxml2", "libxml2"}};

struct xml {
    source_t *source;
    const xml_calls_t *calls;
    void *context;
    xmlParserCtxt *parser;
    bool failed;
    texts_t path; /* of the open elements; the parser owns the names */
    bytes_t text, value;
    size_t since_tag; /* bytes that the parser has been given */
    const xmlChar **attributes;
    size_t attribute_count;
};

static void load(void)
{
#define FIND(name) libxml.name = LIBRARY_FIND(&libxml.library, xml##name);
    FUNCTIONS(FIND)
    if (libxml.FreeParserCtxt)
        libxml.InitParser();
}

int xml_line(const xml_t *xml)
{
    return MAX(1, libxml.SAX2GetLineNumber(xml->parser));
}

void xml_stop(xml_t *xml)
{
    xml->failed = true;
}

void xml_fail(xml_t *xml, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *cause = text_vformat(format, arguments);
    va_end(arguments);
    if (!xml->failed)
        err_at(xml->source->err, (place_t){xml->source->path, xml_line(xml)}, "%s", cause);
    free(cause);
    xml_stop(xml);
}

static void on_open(void *context, const xmlChar *name, const xmlChar *, const xmlChar *,
                    int namespace_count, const xmlChar **, int attribute_count, int,
                    const xmlChar **attributes)
{
    xml_t *xml = context;
    xml->since_tag = xml->text.n = 0;
    xml->attributes = attributes;
    xml->attribute_count = (size_t)attribute_count;
    if (xml->path.n == MOST_DEPTH)
        xml_fail(xml, "the XML is nested more than %d deep", MOST_DEPTH);
    if (attribute_count + namespace_count > MOST_ATTRIBUTES)
        xml_fail(xml, "the XML has a tag with more than %d attributes", MOST_ATTRIBUTES);
    if (!xml->failed && xml->calls->open)
        xml->calls->open(xml, (const char *)name, xml->context);
    vec_push(&xml->path, (const char *)name);
}

static void on_close(void *context, const xmlChar *name, const xmlChar *, const xmlChar *)
{
    xml_t *xml = context;
    xml->path.n--;
    vec_push(&xml->text, '\0');
    if (!xml->failed && xml->calls->close)
        xml->calls->close(xml, (const char *)name, (char *)xml->text.at, xml->context);
    xml->since_tag = xml->text.n = 0;
}

static void on_text(void *context, const xmlChar *text, int length)
{
    xml_t *xml = context;
    bytes_append(&xml->text, text, (size_t)length);
}

static void on_doctype(void *context, const xmlChar *, const xmlChar *, const xmlChar *)
{
    xml_t *xml = context;
    xml_fail(xml, "the XML has a DOCTYPE, and its entities are not followed; take it out");
    libxml.StopParser(xml->parser);
}

const char *xml_attribute(xml_t *xml, const char *name)
{
    xml->value.n = 0;
    for (size_t i = 0; xml->value.n == 0 && i < xml->attribute_count; i++) {
        const char *const *fields = (const char *const *)&xml->attributes[ATTRIBUTE_FIELDS * i];
        if (!text_equal(fields[0], name))
            continue;
        /* A parser that replaces no entities hands an ampersand on as "&#38;". */
        for (const char *at = fields[3]; at < fields[4]; at += *at == '&' ? strlen("&#38;") : 1)
            vec_push(&xml->value, (uint8_t)*at);
    }
    vec_push(&xml->value, '\0');
    return (const char *)xml->value.at;
}

bool xml_is_within(const xml_t *xml, const char *name)
{
    vec_each (outer, &xml->path)
        if (text_equal(*outer, name))
            return true;
    return false;
}

char *xml_trim(char *text)
{
    size_t length = strlen(text);
    while (length && strchr(" \t\r\n", text[length - 1]))
        text[--length] = '\0';
    return text + strspn(text, " \t\r\n");
}

static void parse(xml_t *xml, const char *bytes, size_t size, bool last)
{
    xml->since_tag += size;
    if (libxml.ParseChunk(xml->parser, bytes, (int)size, last) != 0) {
        const xmlError *error = libxml.CtxtGetLastError(xml->parser);
        const char *cause = error && error->message && !last ? error->message : "it breaks off";
        xml_fail(xml, "the XML is damaged: %.*s", (int)strcspn(cause, "\n"), cause);
    }
    if (xml->since_tag > MOST_BYTES)
        xml_fail(xml, "the XML has a tag or a text of more than %d KiB", MOST_BYTES >> 10);
}

bool xml_read(source_t *source, const xml_calls_t *calls, void *context)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    if (!library_check(&libxml.library, source->err))
        return false;
    xmlSAXHandler handler = {.initialized = XML_SAX2_MAGIC,
                             .internalSubset = on_doctype,
                             .startElementNs = on_open,
                             .endElementNs = on_close,
                             .characters = on_text,
                             .ignorableWhitespace = on_text,
                             .cdataBlock = on_text};
    xml_t xml = {source, calls, context};
    xml.parser = mem_check(libxml.CreatePushParserCtxt(&handler, &xml, nullptr, 0, nullptr));
    /* The source has made UTF-8 of it, whatever it declares. */
    libxml.CtxtUseOptions(xml.parser, XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_NOERROR |
                                          XML_PARSE_NOWARNING);
    bytes_t text = {};
    source_rewind(source);
    for (bool is_first = true; !xml.failed && source_read(source, &text); is_first = false) {
        size_t blank = is_first ? strspn((const char *)text.at, " \t\r\n") : 0;
        parse(&xml, (const char *)text.at + blank, text.n - blank, false);
        text.n = 0;
    }
    if (!xml.failed && !source->failed)
        parse(&xml, "", 0, true);
    libxml.FreeParserCtxt(xml.parser);
    vec_free(&text);
    vec_free(&xml.path);
    vec_free(&xml.text);
    vec_free(&xml.value);
    return !xml.failed && !source->failed;
}

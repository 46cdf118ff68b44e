/* One pass over an XML document, with libxml2, which is loaded at first use. A document with a
 * DOCTYPE is refused, so no entity is ever expanded or fetched. Names have no prefixes. */
#pragma once

#include "common/input/table/source.h"

typedef struct xml xml_t;

typedef struct {
    void (*open)(xml_t *xml, const char *name, void *context); /* or nullptr */
    /* `text` is that since the last tag, and the call may change it. */
    void (*close)(xml_t *xml, const char *name, char *text, void *context); /* or nullptr */
} xml_calls_t;

/* Reads `source` from its beginning. */
bool xml_read(source_t *source, const xml_calls_t *calls, void *context);

/* Within `open`: the value, which lasts until the next one is asked for; "" if there is none. */
const char *xml_attribute(xml_t *xml, const char *name);

/* Whether the element in hand lies within one of that name. */
bool xml_is_within(const xml_t *xml, const char *name);

int xml_line(const xml_t *xml);

/* Ends the pass with an error at the current line. */
void xml_fail(xml_t *xml, const char *format, ...) PRINTF(2, 3);

/* Ends it as a failure whose cause has been told. */
void xml_stop(xml_t *xml);

/* `text` without the white space around it. */
char *xml_trim(char *text);

#include "agent/mqtt/topic.h"

#include <ctype.h>

#include "common/base/text.h"

enum { LONGEST_TOPIC = 1000 };

bool topic_check(const char *topic, place_t place, err_t *err)
{
    if (strpbrk(topic, "+#"))
        return err_at(err, place, "the topic '%s' has a wildcard; name one topic in full", topic);
    return (*topic && strlen(topic) <= LONGEST_TOPIC) ||
           err_at(err, place, "a topic must have 1 to %d bytes", LONGEST_TOPIC);
}

static char *escape(const char *name, bool (*may_stay)(unsigned char byte), char mark)
{
    bytes_t text = {};
    for (const unsigned char *byte = (const unsigned char *)name; *byte; byte++) {
        if (may_stay(*byte))
            vec_push(&text, *byte);
        else
            text_append(&text, "%c%02X", mark, *byte);
    }
    return text_finish(&text);
}

static bool fits_level(unsigned char byte)
{
    return !strchr("/+#%", byte);
}

static bool fits_id(unsigned char byte)
{
    return (byte < 0x80 && isalnum(byte)) || byte == '-' || byte == '_' || byte == '/';
}

char *topic_level(const char *name)
{
    return escape(name, fits_level, '%');
}

char *topic_id(const char *topic)
{
    char *id = escape(topic, fits_id, '_');
    for (char *slash = id; (slash = strchr(slash, '/'));)
        *slash = '_';
    return id;
}

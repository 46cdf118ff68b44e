/* The values in a message's payload. */
#pragma once

#include "agent/mqtt/sources.h"

typedef struct {
    char *text;   /* without the spaces around it */
    json_t *json; /* the text as a string, if it is no JSON */
    bool is_json;
} payload_t;

payload_t payload_new(const void *bytes, size_t size);
void payload_free(payload_t *payload);

typedef enum {
    PAYLOAD_HAS_VALUE,
    PAYLOAD_LACKS_IT,    /* the message is about something else */
    PAYLOAD_UNAVAILABLE, /* the source says that it has no value now */
    PAYLOAD_WRONG,
} payload_finding_t;

/* The term's value times its factor. For PAYLOAD_WRONG, `*expected` says what it should be. */
payload_finding_t payload_value(const payload_t *payload, const mqtt_term_t *term, double *value,
                                const char **expected);

/* The string or whole number at `path` as text, which the caller frees, or NULL. */
char *payload_text(const payload_t *payload, const char *path);

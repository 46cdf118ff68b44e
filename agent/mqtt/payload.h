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
    PAYLOAD_AMBIGUOUS, /* a `*` has stood for two keys, in this payload or since the first */
} payload_finding_t;

/* What a term's path has matched in its payloads so far. It begins zeroed. */
typedef struct {
    char *starred;    /* the keys that `*` stood for in the first match */
    char *path;       /* of the first match, spelt out */
    char *other_path; /* of the first in which `*` stood for other keys, or nullptr */
} payload_matches_t;

void payload_matches_free(payload_matches_t *matches);

/* The term's value times its factor. For PAYLOAD_WRONG, `*expected` says what it should be. */
payload_finding_t payload_value(const payload_t *payload, const mqtt_term_t *term,
                                payload_matches_t *matches, double *value, const char **expected);

/* For a message on a topic of availability. */
bool payload_says_offline(const payload_t *payload);

/* The string or whole number at `path` as text, which the caller frees, or nullptr if there is not
 * exactly one. */
char *payload_text(const payload_t *payload, const char *path);

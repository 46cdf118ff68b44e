/* One request to a web server, and its answer. */
#pragma once

#include <event2/buffer.h>

#include "common/base/err.h"

typedef enum {
    STATUS_OK = 200,
    STATUS_BAD_REQUEST = 400,
    STATUS_UNAUTHORIZED = 401,
    STATUS_FORBIDDEN = 403,
    STATUS_NOT_FOUND = 404,
    STATUS_BAD_METHOD = 405,
    STATUS_TOO_MANY = 429,
    STATUS_UNAVAILABLE = 503,
} http_status_t;

typedef struct {
    struct evhttp_request *raw;
    struct evbuffer *body;
    const char *content_type; /* the route's, unless its answer sets another */
    http_status_t status;     /* of a failure: STATUS_UNAVAILABLE, unless the answer sets another */
    err_t why;
} web_request_t;

/* For a body. */
void http_write(struct evbuffer *body, const char *format, ...) PRINTF(2, 3);

/* A header of the request, or nullptr. */
const char *request_header(const web_request_t *request, const char *key);

/* A value of its query, which the caller frees; or nullptr. */
char *request_parameter(const web_request_t *request, const char *key);

/* Adds a header to the answer. */
void request_add_header(web_request_t *request, const char *key, const char *value);

/* Like err_add, for an answer that fails with that status. */
#define request_refuse(request, code, ...)                                                         \
    ((request)->status = (code), err_add(&(request)->why, __VA_ARGS__))

/* Sends the body, or else the reason of the failure. */
void request_reply(web_request_t *request, bool ok);

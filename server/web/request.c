#include "server/web/request.h"

#include <event2/http.h>
#include <event2/keyvalq_struct.h>
#include <stdarg.h>

void http_write(struct evbuffer *body, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (evbuffer_add_vprintf(body, format, arguments) < 0)
        mem_exhausted();
    va_end(arguments);
}

const char *request_header(const web_request_t *request, const char *key)
{
    return evhttp_find_header(evhttp_request_get_input_headers(request->raw), key);
}

char *request_parameter(const web_request_t *request, const char *key)
{
    const char *query = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request->raw));
    struct evkeyvalq all;
    if (!query || evhttp_parse_query_str(query, &all) != 0)
        return nullptr;
    const char *value = evhttp_find_header(&all, key);
    char *copy = value ? mem_text(value) : nullptr;
    evhttp_clear_headers(&all);
    return copy;
}

void request_add_header(web_request_t *request, const char *key, const char *value)
{
    if (evhttp_add_header(evhttp_request_get_output_headers(request->raw), key, value) != 0)
        mem_exhausted();
}

void request_reply(web_request_t *request, bool ok)
{
    struct evbuffer *body = request->body;
    if (!ok) {
        evbuffer_drain(body, evbuffer_get_length(body));
        http_write(body, "%s\n", err_text(&request->why));
    }
    if (evhttp_request_get_command(request->raw) == EVHTTP_REQ_HEAD) /* libevent would send it */
        evbuffer_drain(body, evbuffer_get_length(body));
    request_add_header(request, "Content-Type",
                       ok ? request->content_type : "text/plain; charset=utf-8");
    request_add_header(request, "Cache-Control", "no-store");
    request_add_header(request, "Referrer-Policy", "no-referrer");
    request_add_header(request, "X-Content-Type-Options", "nosniff");
    request_add_header(request, "Content-Security-Policy", "frame-ancestors 'none'");
    request_add_header(request, "Cross-Origin-Resource-Policy", "same-origin");
    evhttp_send_reply(request->raw, (int)(ok ? STATUS_OK : request->status), nullptr, nullptr);
    err_clear(&request->why);
}

#include "server/listener/limits.h"

#include "common/base/calendar.h"
#include "common/base/portable.h"
#include "common/model/bounds.h"

static bool read_seconds(call_t *call, const char *name, double seconds, int64_t *ms)
{
    bool ok = call_number(call, name, 0.01, DAY, &seconds);
    *ms = ok ? portable_round(seconds * 1000) : 0;
    return ok;
}

bool limits_read(limits_t *limits, call_t *call)
{
    *limits = (limits_t){
        .connections = INT32_MAX,
        .handshakes = 1000,
        .rate = 1000,
        .message_bytes = LIMIT_MESSAGE_BYTES,
        .unsent_bytes = 4 << 20,
    };
    return read_seconds(call, "heartbeat", 15, &limits->heartbeat_ms) &&
           read_seconds(call, "handshake-time", 20, &limits->handshake_ms) &&
           read_seconds(call, "clock-doubt", 60, &limits->doubt_ms) &&
           call_integer(call, "max-connections", 1, INT32_MAX, &limits->connections) &&
           call_integer(call, "max-handshakes", 1, INT32_MAX, &limits->handshakes) &&
           call_integer(call, "max-rate", 1, INT32_MAX, &limits->rate) &&
           call_integer(call, "max-message", 1024, LIMIT_DAEMON_MESSAGE_BYTES,
                        &limits->message_bytes) &&
           call_integer(call, "max-unsent", 1024, INT32_MAX, &limits->unsent_bytes);
}

#include "lab/library/guard.h"

#include "common/base/text.h"
#include "lab/library/lem.h"

bool guard_init(guard_t *guard, log_sink_t sink)
{
    guard->sink = sink;
    guard->locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return guard->locale != (locale_t)0;
}

void guard_free(guard_t *guard)
{
    freelocale(guard->locale);
    err_clear(&guard->err);
    free(guard->failure);
}

bool guard_enter(guard_t *guard)
{
    if (guard->broken)
        return false;
    guard->host.sink = log_redirect(guard->sink);
    guard->host.locale = uselocale(guard->locale);
    guard->host.fatal = fatal_catch(&guard->fatal);
    return true;
}

static void restore_host(const guard_t *guard)
{
    fatal_catch(guard->host.fatal);
    uselocale(guard->host.locale);
    log_redirect(guard->host.sink);
}

static char *join_lines(const err_t *err)
{
    bytes_t text = {};
    vec_each (line, &err->lines)
        text_append(&text, "%s%s", text.n ? "\n" : "", *line);
    if (err_left_out(err))
        text_append(&text, "\nand %zu more", err_left_out(err));
    return text_finish(&text);
}

int guard_leave(guard_t *guard, bool ok)
{
    if (!ok) {
        char *failure = join_lines(&guard->err);
        free(guard->failure);
        guard->failure = failure;
    }
    err_clear(&guard->err);
    restore_host(guard);
    return ok ? LEM_OK : LEM_ERROR;
}

int guard_leave_broken(guard_t *guard)
{
    guard->broken = true;
    restore_host(guard);
    return LEM_FATAL;
}

const char *guard_failure(const guard_t *guard)
{
    return guard->broken ? guard->fatal.message : guard->failure ? guard->failure : "";
}

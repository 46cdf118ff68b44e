/* The boundary between a host and the library. Inside it, numbers are read and written with a point
 * whatever the host's locale, the log goes to the simulation, and nothing ends the process. */
#pragma once

#include <locale.h>

#include "common/base/fatal.h"
#include "common/base/log.h"

/* A zeroed one needs guard_init. */
typedef struct {
    log_sink_t sink;
    locale_t locale;
    err_t err;     /* of the call in hand */
    char *failure; /* the lines of the last call that failed, or nullptr */
    bool broken;   /* a call was cut off, for the reason in `fatal` */
    fatal_t fatal;

    /* What the host's thread had before the call in hand. */
    struct {
        log_sink_t sink;
        locale_t locale;
        fatal_t *fatal;
    } host;
} guard_t;

/* False if there is no memory. */
bool guard_init(guard_t *guard, log_sink_t sink);
void guard_free(guard_t *guard);

/* The body of a function that returns a status of lem.h. It evaluates `work` inside the boundary,
 * which is true on success, and otherwise has added the reason to the guard's `err`. */
#define GUARDED(guard, work)                                                                       \
    do {                                                                                           \
        if (!guard_enter(guard))                                                                   \
            return LEM_FATAL;                                                                      \
        if (setjmp((guard)->fatal.jump) != 0)                                                      \
            return guard_leave_broken(guard);                                                      \
        return guard_leave(guard, work);                                                           \
    } while (false)

/* For GUARDED. A guard that is broken cannot be entered. */
bool guard_enter(guard_t *guard);
int guard_leave(guard_t *guard, bool ok);
int guard_leave_broken(guard_t *guard);

/* What lem_error gives. */
const char *guard_failure(const guard_t *guard);

/* One call of `lem ctl`, and its connection to the daemon. */
#pragma once

#include "common/base/options.h"
#include "common/remote/remote.h"

typedef struct {
    call_t *call;
    const char *scenario_path; /* or nullptr */
    const struct action *action;
    const char *const *words; /* after the action's name */
    size_t word_count;
    remote_t remote;
    bool dialled; /* the remote must be closed */
    arena_t arena;
} ctl_t;

/* With the certificate that the options name, or the obvious one. */
bool ctl_connect(ctl_t *ctl);

/* The reply, which lives until the next question, or nullptr. */
const Lem__Reply *ctl_ask(ctl_t *ctl, Lem__Control *control, Lem__Reply__BodyCase expected);

/* Leaves `*slot` alone unless --at is given. The daemon must be connected. */
bool ctl_read_at(ctl_t *ctl, bool *is_given, int32_t *slot);

/* The users' own programs in a testbed: their certificates, and the lines that connect them. And
 * the links by which users see it as a member does. */
#pragma once

#include "server/authority/authority.h"

/* Issues a certificate for the matcher of each `external` level. */
bool invite_enrol(authority_t *authority, const scenario_t *scenario, err_t *err);

/* Says on standard error how to connect each external participant and matcher. */
void invite_print(const scenario_t *scenario, const texts_t *sets, const char *address,
                  const char *credentials);

/* Makes links in `credentials` to the server at `url`, and shows them on standard error. They are
 * for `names`, or without any for the participant that has most to show. */
bool invite_members(const scenario_t *scenario, const texts_t *names, const char *url,
                    const char *credentials, err_t *err);

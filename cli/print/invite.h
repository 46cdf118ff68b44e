/* The users' own programs in a testbed: their certificates, and the lines that connect them. */
#pragma once

#include "server/authority/authority.h"

/* Issues a certificate for the matcher of each `external` level. */
bool invite_enrol(authority_t *authority, const scenario_t *scenario, err_t *err);

/* Says on standard error how to connect each external participant and matcher. */
void invite_print(const scenario_t *scenario, const texts_t *sets, const char *address,
                  const char *credentials);

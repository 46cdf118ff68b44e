/* Which seats a peer may have: a participant its own, and a gateway those that it is
 * enrolled for. */
#pragma once

#include "common/model/scenario.h"
#include "common/tls/credentials.h"
#include "common/wire/wire.h"

/* Adds the participants that a Hello asks for to `chosen`, or says why its sender is refused. */
bool admission_choose(const scenario_t *scenario, const identity_t *identity,
                      const Lem__Hello *hello, indices_t *chosen, err_t *why);

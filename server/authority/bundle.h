/* A folder with all that one machine needs to take part, and nothing of anyone else's. */
#pragma once

#include "common/model/scenario.h"
#include "common/tls/credentials.h"

/* Fails if the folder holds something, unless `force`. */
bool bundle_may_write(const char *bundle, bool force, err_t *err);

/* Copies the names' certificates and keys from the folder `credentials`. Participants and gateways
 * also get a scenario of their own, for which `scenario`, whose series are not loaded yet, is used
 * up. */
bool bundle_write(const char *bundle, const char *credentials, scenario_t *scenario, role_t role,
                  const texts_t *names, err_t *err);

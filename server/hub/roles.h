/* Who may send what. */
#pragma once

#include "common/tls/credentials.h"
#include "common/wire/wire.h"

/* Whether the role may send a message of this kind; if not, says so. */
bool roles_allow(role_t role, const Lem__ClientMessage *message, err_t *why);

/* Whether the role acts for participants. */
bool roles_have_seats(role_t role);

/* Whether its commands change the market for everyone. */
bool roles_steer(role_t role);

/* Brings a participant up to date from its seat in a Welcome. */
#pragma once

#include "agent/participant/participant.h"
#include "common/wire/wire.h"

/* For one that was only cut off, and for one that has just started. `welcome` has one seat. */
void catch_up(participant_t *participant, const Lem__Welcome *welcome, arena_t *arena);

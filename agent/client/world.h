/* The scenario as one participant sees it: its own file, with what the daemon has said since of the
 * run's end, the prices ahead and the participant's rows. */
#pragma once

#include "agent/client/supply.h"
#include "agent/participant/participant.h"
#include "common/wire/wire.h"

typedef struct {
    scenario_t view;          /* owns nothing */
    const scenario_t *source; /* that it is a copy of */
    supply_t *supply;         /* of that one's series; may be nullptr */
    numbers_t import_prices, export_prices;
    VEC(market_terms_t) terms; /* one for each change of its charge for peaks */
    participant_spec_t *rows;  /* that the daemon has sent; nullptr if it has sent none */
    uint64_t rows_hash;
    arena_t arena;
} world_t;

void world_init(world_t *world, const scenario_t *scenario);
void world_free(world_t *world);

/* Each fails if the participant cannot go on. Take a Welcome before anything else of it is used,
 * and each event before the participant observes it. */
bool world_take_welcome(world_t *world, participant_t *participant, const Lem__Welcome *welcome,
                        err_t *err);
bool world_take_event(world_t *world, participant_t *participant, const Lem__Event *event,
                      err_t *err);

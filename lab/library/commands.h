/* A host's commands, from the structs of lem.h to a simulation. Everything that a host gives is
 * checked: here as far as the core's types cannot express it, and otherwise by the exchange. */
#pragma once

#include "lab/library/events.h"
#include "lab/replay/simulation.h"

/* The participant is one that the host controls. */
bool host_order(simulation_t *simulation, uint32_t participant, const lem_order_t *orders,
                size_t count, err_t *why);
bool host_prefer(simulation_t *simulation, uint32_t participant, const char *prefers, err_t *why);
bool host_reading(simulation_t *simulation, uint32_t participant, int32_t slot, energy_t net,
                  err_t *why);
bool host_registers(simulation_t *simulation, uint32_t participant, int32_t slot, energy_t imported,
                    energy_t exported, err_t *why);

/* These answer one of the events in the queue. */
bool host_answer(simulation_t *simulation, const event_queue_t *events, uint64_t id,
                 const energy_t *energies, size_t count, err_t *why);
bool host_propose(simulation_t *simulation, const event_queue_t *events, uint64_t id,
                  const lem_match_t *matches, size_t count, err_t *why);

/* Energy by area in the latest slots of a run, read from its database. */
#pragma once

#include "server/book/areas.h"
#include "server/store/db.h"

/* Each counts the areas inside it too. */
typedef struct {
    energy_t within, in, out; /* traded between its participants, and across its boundary */
    energy_t metered;         /* net, as first settled */
} flow_t;

/* A zeroed one is empty. */
typedef struct {
    db_t db;
    int32_t traded_slot, metered_slot; /* the last closed and the last settled; -1 for none */
    VEC(flow_t) areas;
} flows_t;

/* Cheap unless a slot has closed since the last call. */
bool flows_update(flows_t *flows, const char *path, const areas_t *areas, err_t *err);
void flows_free(flows_t *flows);

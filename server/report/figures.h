/* A stored run's indicators and bills, for all of it, for a period, or for one participant. */
#pragma once

#include "server/exchange/indicators.h"
#include "server/report/selection.h"
#include "server/store/db.h"

typedef struct {
    selection_t selection;
    indicators_t indicators; /* of the selected rows; `slots_closed` counts from the run's start */
    bool complete;           /* all slots of the period are settled */
    int64_t estimated_slots; /* of the period, that still wait for their prices */
    /* One participant's own side of its trades and shares. */
    total_t bought, sold, paid, got;
} figures_t;

/* Failures stick to the db_t. Call figures_free in any case. */
bool figures_read(db_t *db, const scenario_t *scenario, const selection_t *selection,
                  figures_t *figures);
void figures_free(figures_t *figures);

/* As indicators_json. One participant's has its bill's keys too, and none about the community. */
json_t *figures_json(const figures_t *figures);

/* As indicators_bills, for the selected participants. */
json_t *figures_bills(const figures_t *figures);

/* As indicators_took_part, within the selection. */
bool figures_took_part(const figures_t *figures, uint32_t participant);

/* How many of the period's slots still wait for their prices. */
int64_t figures_estimated_slots(db_t *db, const period_t *period);

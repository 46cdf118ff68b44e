/* The data of a run's report page. Its size is bounded, however long and large the run is. */
#pragma once

#include "server/exchange/indicators.h"
#include "server/store/db.h"

enum { REPORT_BUSIEST_SLOT = -1 };

/* `indicators` has taken the run's events. `slot`, which is shown in detail, has closed. Failures
 * stick to the db_t. */
json_t *report_read(db_t *db, const indicators_t *indicators, int32_t slot);

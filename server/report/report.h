/* The data of a run's report page. Its size is bounded, however long and large the run is. */
#pragma once

#include "server/report/figures.h"

enum { REPORT_BUSIEST_SLOT = -1 };

/* `slot`, which is shown in detail, has closed. One participant's page has nothing of the others,
 * and so no slot in detail. Failures stick to the db_t. */
json_t *report_read(db_t *db, const figures_t *figures, int32_t slot);

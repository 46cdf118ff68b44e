/* The market in the text format of Prometheus. docs/dashboard.md lists the metrics. */
#pragma once

#include <event2/buffer.h>

#include "server/dashboard/status.h"
#include "server/dashboard/totals.h"

void metrics_write(struct evbuffer *out, const status_t *status, const totals_t *totals);

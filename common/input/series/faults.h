/* Why a curve has no value at some time, and what cures that. */
#pragma once

#include "common/input/series/rates.h"

/* For a gap or a fault that a run has reached `at` that instant. Returns false. */
bool faults_explain(const rates_t *rates, const piece_t *piece, int64_t at, err_t *err);

/* One of the curve's instants, with as much of a date as its file has. */
stamp_t faults_show(const rates_t *rates, int64_t instant);

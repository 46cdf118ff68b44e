/* What a file of official readings has done to the bills. */
#pragma once

#include "common/base/vec.h"
#include "common/model/units.h"

typedef struct {
    const char *participant;
    int64_t readings, news;
    total_t meter, cost; /* by which they change */
} bill_effect_t;

typedef struct {
    VEC(bill_effect_t) bills;
    texts_t unknown; /* meters */
    int64_t early;   /* readings of slots that are not delivered, or after the run */
    int64_t unowned; /* readings from before the run, or while nobody in the market had the meter */
    bool without_peaks; /* the costs leave peak charges out */
} effects_t;

bool effects_have_news(const effects_t *effects);

void effects_print(const effects_t *effects, const char *currency, bool dry_run, bool json);

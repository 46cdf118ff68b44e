/* The versions of the exchange's rules. A rule is whatever decides which commands are accepted and
 * which rows follow from them; how agents bid is none. A run keeps the version that it began with,
 * so that it resumes, replays and audits alike under every later release.
 *
 * To change a rule, add a version below, and keep the old code for the runs before it:
 *
 *     money_t vat = rules_version(scenario) < RULES_VAT_ROUNDED ? rounded_down : rounded;
 *
 * A new key, command or mechanism that leaves old runs as they are needs no version.
 * tests/system/test_rules.py audits runs of each version, and says how to record a new one. */
#pragma once

#include "common/model/scenario.h"

/* The numbers are stored, so they never change. */
enum {
    RULES_FIRST = 1, /* of lem 0.1.0 */
    RULES_NEWEST = RULES_FIRST,
};

static inline int rules_version(const scenario_t *scenario)
{
    return scenario->rules_version ? scenario->rules_version : RULES_NEWEST;
}

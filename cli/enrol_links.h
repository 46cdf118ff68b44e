/* lem enrol --link: makes the secret links to members' own pages. */
#pragma once

#include "common/base/options.h"
#include "common/model/scenario.h"

#define LINK_DEFAULT_URL "http://127.0.0.1:8080"

/* Whether the options go together, with --link or without. */
bool enrol_links_check(call_t *call);

/* Fails, with a hint, if the scenario has none of that name. */
bool enrol_check_participant(const scenario_t *scenario, const char *name, err_t *err);

/* For the call's names, or without any for all who have no link. Prints them. */
bool enrol_links(call_t *call, const scenario_t *scenario);

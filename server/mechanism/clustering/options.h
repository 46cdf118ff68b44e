/* The scenario's section `clustering`. */
#pragma once

#include "server/book/mechanism.h"

typedef enum { GROUP_BY_PRICE, GROUP_BY_QUANTITY, GROUP_BY_WELFARE, GROUP_BY_LOCATION } group_by_t;
typedef enum { TERM_PRICE, TERM_QUANTITY, TERM_LOCATION, TERM_WELFARE, TERM_COUNT } term_t;

/* By term_t, and then nullptr. */
extern const char *const clustering_term_names[];

typedef struct {
    int clusters;
    int group_by;               /* a group_by_t */
    double linkage[TERM_COUNT]; /* the weight of each term */
    bool complete;
} clustering_options_t;

extern const section_t clustering_section;

static inline const clustering_options_t *clustering_options(const scenario_t *scenario)
{
    return scenario_section(scenario, &clustering_section);
}

/* Whether the participants have what the options need. */
bool clustering_check(const scenario_t *scenario, err_t *err);

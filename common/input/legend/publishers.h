/* What is known of some publishers' files, which those files do not say themselves. */
#pragma once

#include "common/base/vec.h"

typedef struct {
    const char *name;
    const char *note, *heading; /* either shows it: how a note begins, or a whole heading */
    const char *zone;           /* of its stamps, or nullptr */
    const char *no_flow;        /* a cell by which a row says that its empty value is zero */
    bool ends;                  /* its stamps mark the ends of their intervals */
    bool day_first;             /* in a date such as 01/02/2024 */
    bool whole_hours;           /* a stamp stands for the hour that it lies in */
} file_publisher_t;

/* One of which nothing is known has no name. */
const file_publisher_t *publishers_find(const texts_t *notes, const texts_t *headings);

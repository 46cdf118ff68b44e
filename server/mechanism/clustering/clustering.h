/* The clustering matcher, and its steps for those who ask why it matched as it did. */
#pragma once

#include "server/mechanism/clustering/groups.h"

match_fn clustering_match;

/* A group of bids and a group of offers, as step 2 weighed them. */
typedef struct {
    uint32_t groups[2];
    double terms[TERM_COUNT]; /* those in the linkage; the welfare is scaled */
    double weight;
    size_t end; /* of a meeting: the number of matches when it was over */
} weighing_t;

typedef VEC(weighing_t) weighings_t;

typedef struct {
    groups_t groups[2];
    weighings_t at_first; /* every pair of groups, before any has met */
    weighings_t meetings; /* in the order held */
    matches_t matches;    /* before completion */
} clustering_trace_t;

/* Runs steps 1 to 3 on a book that has lots on both sides. */
clustering_trace_t clustering_trace(const book_t *book);
void clustering_trace_free(clustering_trace_t *trace);

/* Writes a made-up community: its participants and their synthetic series. */
#pragma once

#include <stdio.h>

#include "common/base/calendar.h"

/* The grid's, in ct/kWh. */
#define COMMUNITY_IMPORT_PRICE "31.5"
#define COMMUNITY_EXPORT_PRICE "11"

typedef struct {
    int participants;
    int evs;             /* how many of them have one */
    int heat_pumps;      /* likewise */
    double price_spread; /* the most by which an end of a range lies inside the grid's span, as a
                            share of it */
    uint64_t seed;
    zone_t zone;
    int64_t start, end; /* of the series */
    double latitude, longitude;
} community_t;

/* Each writes one CSV file. A failed write stays on the stream. */
void community_write_participants(FILE *to, const community_t *community);
void community_write_loads(FILE *to, const community_t *community);
void community_write_pv(FILE *to, const community_t *community);
void community_write_temperature(FILE *to, const community_t *community);

/* Of a whole year of that temperature. */
double community_degree_days(const community_t *community);

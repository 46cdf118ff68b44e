/* What a file says in words about its columns: in their headings, and in the notes above and below
 * the table. Nothing here guesses; what is not stated is not found. */
#pragma once

#include "common/base/err.h"

typedef enum { MEASURE_UNKNOWN, MEASURE_POWER, MEASURE_ENERGY, MEASURE_PRICE } measure_t;

typedef struct {
    measure_t measure;
    double factor;        /* to mW, mWh or 0.0001 ct/kWh */
    const char *currency; /* its code, where the unit tells */
    char name[24];
    double offset; /* that a temperature gets after the factor, to count from 0 °C */
} unit_t;

static inline bool legend_same_unit(unit_t a, unit_t b)
{
    return a.measure == b.measure && a.factor == b.factor;
}

/* A text that is a unit and no more, with or without brackets. Unknown otherwise. */
unit_t legend_unit(const char *text);

enum { LEGEND_NUMBER_SIZE = 40 };

/* The unit of a cell such as "0.250 kWh", with what stands before it in `number`. Unknown for any
 * other cell. */
unit_t legend_amount(const char *cell, char number[LEGEND_NUMBER_SIZE]);

/* "%" or "share", which only a scenario can give a series. Its values are read like prices, with
 * PRICE_MAX for the whole. Unknown otherwise; `text` may be nullptr. */
unit_t legend_share_unit(const char *text);

/* °C, °F or K, as the whole of `text` or at its end, as in "outside [°C]". Its values are read like
 * prices, in 0.0001 °C. Unknown otherwise; `text` may be nullptr. */
unit_t legend_temperature_unit(const char *text);

/* The one unit that a heading such as "Consumption (kWh)" names. */
unit_t legend_unit_in(const char *heading);

/* The unit that `notes` give for `column`, or for all of `columns` alike. */
unit_t legend_noted_unit(const texts_t *notes, const char *column, const texts_t *columns);

typedef struct {
    char name[64]; /* for tzdata_load; empty if none is stated */
} zone_name_t;

/* The time zone that the heading of a column of times states, or else the notes. */
zone_name_t legend_zone(const char *heading, const texts_t *notes);

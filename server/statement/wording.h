/* The words and figures of a statement, which all its formats share. */
#pragma once

#include "server/statement/statement.h"

typedef struct {
    char text[64];
} figure_t;

/* Exact, with that many decimals: wording_decimal(cents, 2). */
figure_t wording_decimal(total_t value, int decimals);

/* The name of a line for programs. */
const char *wording_key(line_kind_t kind);

/* Whether the line has an energy, and then whether it has a mean price, in ct/kWh. */
bool wording_has_energy(const statement_line_t *line);
bool wording_mean_price(const statement_line_t *line, double *price);

/* A line as people read it. Any text but `label` and `amount` may be empty. */
typedef struct {
    const char *key;
    const char *heading; /* of its group, if it is the first in it */
    const char *label;
    const char *remark;
    const char *quantity, *price; /* with their units */
    const char *amount;
} worded_line_t;

typedef VEC(worded_line_t) worded_lines_t;

typedef struct {
    const char *community, *participant, *period, *currency;
    const char *details;             /* its meter and its tariff; or empty */
    const char *verdict, *due;       /* "You pay", and the total without its sign */
    const char *comparison, *saving; /* "You saved", and likewise */
    const char *baseline;            /* a sentence */
    const char *total_label, *total;
    texts_t warnings;       /* why the figures may still change */
    worded_lines_t lines;   /* without those that are all zero */
    worded_lines_t earlier; /* beside the total */
    const char *earlier_heading, *earlier_note;
    texts_t notes;
    arena_t arena;
} wording_t;

wording_t wording_of(const statement_t *statement);
void wording_free(wording_t *wording);

/* What a line is called. The caller frees it. */
char *wording_label(const statement_t *statement, const statement_line_t *line);

/* The participant's row in the statement's last slot. */
const participant_spec_t *wording_row(const statement_t *statement);

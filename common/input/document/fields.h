/* From a map of nodes into a struct, by a table with a row for each key. */
#pragma once

#include "common/input/document/node.h"
#include "common/model/profile.h"

typedef struct field field_t;

typedef struct {
    arena_t *arena;
    err_t *err;
    const timing_t *time; /* needed for prices and powers */
} fields_context_t;

/* Checks a node that is not empty, and stores its value. */
typedef bool field_fn(const field_t *field, const node_t *node, void *target,
                      const fields_context_t *context);

struct field {
    const char *key;
    field_fn *read; /* nullptr for a key that is known but read elsewhere */
    size_t offset;  /* of the target in the struct */
    double min, max;
    int64_t unit;               /* field_amount: what 1 is stored as */
    const char *const *choices; /* field_choice: ends with nullptr */
};

field_fn field_text;     /* const char * */
field_fn field_name;     /* const char *: printable, and short enough for a certificate */
field_fn field_word;     /* word_t */
field_fn field_words;    /* const char *: a list or a text, as words between single spaces */
field_fn field_path;     /* const char *: an area's path, without stray slashes and spaces */
field_fn field_flag;     /* bool */
field_fn field_integer;  /* int */
field_fn field_number;   /* double */
field_fn field_amount;   /* int64_t; a ratio may be written as a percentage */
field_fn field_duration; /* int64_t, in ms; the bounds are in ms too */
field_fn field_clock;  /* int64_t: seconds after midnight; `none` too if `min` is FIELD_NO_CLOCK */
field_fn field_choice; /* int: the position among the choices */
field_fn field_prices; /* profile_t, of ct/kWh; it may have a formula */
field_fn field_powers; /* profile_t, of energy; a constant is in kW */

enum { FIELD_NO_CLOCK = -1 };

/* The rest of a row, after the key, for `member` of `type`. */
#define FIELD(kind, type, member) .read = field_##kind, .offset = offsetof(type, member)
#define FIELD_IN(kind, type, member, low, high)                                                    \
    FIELD(kind, type, member), .min = (low), .max = (high)
#define FIELD_CHOICE(type, member, words) FIELD(choice, type, member), .choices = (words)
#define FIELD_RATIO(type, member, low, high)                                                       \
    FIELD_IN(amount, type, member, low, high), .unit = RATIO_ONE
#define FIELD_ENERGY(type, member) FIELD_IN(amount, type, member, 0, LIMIT_ENERGY_KWH), .unit = KWH
#define FIELD_PRICE(type, member)                                                                  \
    FIELD_IN(amount, type, member, -LIMIT_PRICE_CT, LIMIT_PRICE_CT), .unit = CT_PER_KWH

/* Reads every key of `map` into `target`, and reports every problem. What is absent or empty keeps
 * the value that it had; so does everything if `map` is nullptr. `fields` ends with a zeroed row.
 */
bool fields_read(const field_t *fields, const node_t *map, void *target,
                 const fields_context_t *context);

/* For a field_fn: a number of `unit`s, or SERIES:COLUMN. */
bool fields_read_profile(const field_t *field, const node_t *node, double unit, profile_t *profile,
                         const fields_context_t *context);

/* The source of an energy's profile as one text, also where it is written as a list of series.
 * nullptr if `node` is nullptr, or neither. */
const char *fields_source_text(const node_t *node, arena_t *arena);

/* Keys that belong to a part of the program which the scenario's reader does not know: the options
 * of a mechanism, or the keys of a device. */
typedef struct section {
    const char *name;
    const field_t *fields;
    const void *defaults; /* the struct that the fields fill */
    size_t size;          /* of that struct */
} section_t;

/* Fails unless `map` gives `key` a value. `what` is as in "a level needs 'name'". */
bool fields_require(const node_t *map, const char *key, const char *what, err_t *err);

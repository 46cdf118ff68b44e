/* The differences between two scenarios, key by key, as their documents have them. */
#pragma once

#include "common/input/document/node.h"
#include "common/model/scenario.h"

/* Whether the edit is in that section. */
bool edit_is_in(const edit_t *edit, const char *section);

/* Whether it lists a participant, or strikes one out. */
bool edit_is_listing(const edit_t *edit);

/* Whether it changes the series that a SERIES:COLUMN names. `source` may be nullptr. */
bool edit_replaces_series(const edit_t *edit, const char *source);

/* Whether it gives a series another file, and leaves its other keys. */
bool edit_only_moves_file(const edit_t *edit);

bool edits_have_same_key(const edit_t *a, const edit_t *b);

/* Whether two values mean the same. Either may be nullptr. */
bool edits_have_same_value(const node_t *a, const node_t *b);

/* Its key with dots, as --set takes it. */
const char *edit_path(const edit_t *edit, arena_t *arena);

/* A value for people: its text, "absent", or JSON. */
const char *edit_show(const node_t *value, arena_t *arena);

/* Makes an edit in a map of keys: a participant's row, or else the whole document. */
void edit_make(const edit_t *edit, node_t *map, arena_t *arena);

/* Gives an edit of `document` the value that `sets` give its key, if they do and it is of no row.
 * Each of them is a KEY=VALUE, and they may be nullptr. */
bool edit_override(edit_t *edit, const node_t *document, const texts_t *sets, arena_t *arena,
                   err_t *err);

/* Makes edits in a whole document, in their order. The row of a participant that is struck out
 * stays there, and is marked. */
void edits_make(const edit_t *edits, size_t count, node_t *document, arena_t *arena);

/* Adds the edits that turn `run` into `file`. They point into both. */
void edits_find(const node_t *run, const node_t *file, edits_t *edits);

/* The same for one participant. Its row in the run may be nullptr. A key that `defaults` gives the
 * same value is no difference. */
void edits_find_in_row(const node_t *run, const node_t *file, const node_t *defaults,
                       edits_t *edits);

/* Reads a value that node_to_text has written. `*value` is nullptr if `text` is. */
bool edit_parse_value(const char *text, place_t place, const node_t **value, arena_t *arena,
                      err_t *err);

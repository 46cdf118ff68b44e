/* Tables with a named column for each key and a row for each thing: participants and books. */
#pragma once

#include "common/input/document/node.h"

/* The table as a list with a map for each row. The header is the row that has the column `key`; its
 * names come in lower case, with _ for spaces. Titles above it, comments and notes below the table
 * are passed over. Empty cells are left out, and numbers come with a decimal point and ungrouped.
 * nullptr on failure, or beyond `most` rows. */
node_t *records_read(arena_t *arena, const char *path, const char *key, size_t most, err_t *err);

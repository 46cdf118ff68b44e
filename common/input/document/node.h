/* A document as a tree: what YAML files, --set and tables of records are all read into. Every
 * scalar stays text until a field (fields.h) gives it a type, so NO and 007 mean what they say. */
#pragma once

#include <jansson.h>

#include "common/base/arena.h"
#include "common/base/err.h"

typedef enum { NODE_EMPTY, NODE_TEXT, NODE_LIST, NODE_MAP } node_kind_t;

typedef struct node {
    node_kind_t kind;
    bool tabular;     /* a cell of a table, whose key is its column */
    bool is_number;   /* a field has read it as one */
    const char *key;  /* in its parent, if that is a map */
    const char *text; /* NODE_TEXT */
    place_t place;
    struct node *first, *last, *next;
} node_t;

/* Visits the children of `parent`, which may be nullptr. */
#define node_each(child, parent)                                                                   \
    for (node_t *child = node_first(parent); child; child = child->next)

static inline node_t *node_first(const node_t *parent)
{
    return parent ? parent->first : nullptr;
}

node_t *node_new(arena_t *arena, node_kind_t kind, place_t place);
void node_append(node_t *parent, node_t *child);

/* Adds `key: text` to a map. Neither is copied. */
void node_append_text(arena_t *arena, node_t *map, const char *key, const char *text);

/* The same, but replaces the value if the map has that key. */
void node_set_text(arena_t *arena, node_t *map, const char *key, const char *text);

/* The child with that key, or nullptr; also if `map` is nullptr or no map. */
node_t *node_find(const node_t *map, const char *key);

/* That child's text, or nullptr. */
const char *node_text_at(const node_t *map, const char *key);

/* Gives `target` the contents of `value`, keeping its own key and position. */
void node_assign(node_t *target, const node_t *value);

/* Gives a map's key a copy of `value`, or takes the key away if that is nullptr. */
void node_put(arena_t *arena, node_t *map, const char *key, const node_t *value);

/* Puts `value` at a dotted path, making maps on the way. A list's item is named by its `name`, by
 * its number from 0, by -1 if it is the last, by * for all of them, or by * with /N for
 * every Nth. */
bool node_set(arena_t *arena, node_t *root, const char *path, const node_t *value, err_t *err);

/* A copy that shares only text. Counts its nodes into `*count`. */
node_t *node_copy(arena_t *arena, const node_t *node, size_t *count);

json_t *node_to_json(const node_t *node);

/* The same as compact text in `arena`, or nullptr if `node` is. */
char *node_to_text(arena_t *arena, const node_t *node);

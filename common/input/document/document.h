/* YAML into nodes, with libyaml. Nesting and aliases are bounded, and a key may not repeat. */
#pragma once

#include "common/input/document/node.h"

/* Each returns nullptr on failure. `origin` names the text in messages, and must outlive the nodes;
 * lines count from its line, or are left out if that is 0. */
node_t *document_parse(arena_t *arena, const char *text, size_t size, place_t origin, err_t *err);
node_t *document_read(arena_t *arena, const char *path, err_t *err);

/* JSON is YAML too, but for some characters that YAML refuses or takes for line ends. This writes
 * those as escapes, and the caller frees the result. document_parse does so itself where its whole
 * text is JSON. */
char *document_escape_json(const char *json);

/* Applies one KEY=VALUE, with a dotted key (see node_set) and a YAML value. */
bool document_set(arena_t *arena, node_t *root, const char *assignment, err_t *err);

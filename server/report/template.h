/* Filling in the HTML files of the assets/ folders. */
#pragma once

#include "common/base/vec.h"

typedef struct {
    const char *mark; /* such as @TITLE@ */
    const char *text;
    bool is_markup; /* else it is escaped, so that it stays text in an element or an attribute */
} blank_t;

/* Appends the template with its blanks filled in. Only the template is searched for marks, never
 * what is put into it. */
void template_fill(bytes_t *out, const char *template, const blank_t *blanks, size_t count);

/* The same for the part of a template below the line "<!-- part: NAME -->", up to the next one. */
void template_fill_part(bytes_t *out, const char *template, const char *name, const blank_t *blanks,
                        size_t count);

typedef struct {
    char text[64];
} policy_hash_t;

/* By which a page's security policy allows this script or style: it follows "sha256-" there. */
policy_hash_t template_hash(const char *text);

/* Files that the build compiles into the programs: those listed in RESOURCES in the makefiles. */
#pragma once

#include <stddef.h>

typedef struct {
    const char *name; /* the file's name, without its folder */
    const char *text; /* with a NUL after it */
    size_t size;
} resource_t;

/* In the order of RESOURCES; ends with a zeroed one. */
extern const resource_t resources[];

/* The text of one that must exist. */
const char *resource_text(const char *name);

/* Shared libraries that few runs need. They are loaded at first use, so that the other runs spend
 * no memory on them. */
#pragma once

#include "common/base/err.h"

typedef struct {
    const char *file;    /* such as libClp.so.1 */
    const char *title;   /* what a message calls it */
    const char *package; /* the Debian package that has it */
    void *handle;
    char failure[256];
} library_t;

/* Loads the library if need be. nullptr if it or the function is missing, or an earlier one was. */
void *library_find(library_t *library, const char *function);
/* Whether every function that was asked for was found. */
bool library_check(const library_t *library, err_t *err);

#define LIBRARY_FIND(library, function) ((typeof(function) *)library_find(library, #function))

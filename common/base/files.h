/* Paths, folders, and output files that are either whole or absent. */
#pragma once

#include <stdio.h>
#include <sys/types.h>

#include "common/base/err.h"

bool files_exist(const char *path);

/* Whether both exist and are one file. */
bool files_are_same(const char *a, const char *b);

/* A number that changes whenever the file is written or replaced; 0 if there is none. */
uint64_t files_stamp(const char *path);

/* `name` as seen from the folder that holds `file`. The caller frees it. */
char *files_beside(const char *file, const char *name);

/* Makes the folder and those above it, unless they exist. */
bool files_make_folder(const char *path, mode_t mode, err_t *err);

/* A new private folder under TMPDIR, or nullptr. The caller frees the name. A signal that ends
 * the program removes the folder, as it does an output's draft (leftovers.h). */
char *files_temporary_folder(err_t *err);

/* Removes a folder with all that is in it, as far as it can. */
void files_remove_folder(const char *path);

/* Fails, naming --force, if `path` exists and `force` is false. */
bool files_may_write(const char *path, bool force, err_t *err);

/* A file that takes its name only once it is complete and on disk. */
typedef struct {
    FILE *stream;
    char *path, *draft;
} output_t;

bool output_open(output_t *output, const char *path, mode_t mode, err_t *err);

/* Lets the disk begin on what is in the draft, so that output_commit has less to wait for. */
void output_write_ahead(const output_t *output);

/* Frees the memory in which the kernel keeps what has reached the disk. A large file then passes
 * through the same few pages, which is faster than taking new ones. */
void output_drop_cached(const output_t *output);

/* Ends it. If any write failed, it says so and leaves what was at the path before. */
bool output_commit(output_t *output, err_t *err);

/* Ends it, and leaves what was at the path before. */
void output_discard(output_t *output);

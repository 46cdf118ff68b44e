/* A study: variants of one scenario, each run with each seed. */
#pragma once

#include <jansson.h>

#include "common/base/arena.h"
#include "common/base/err.h"

enum { LIMIT_STUDY_RUNS = 1000000 };

/* One value of an axis, and the overrides (each KEY=VALUE) that it stands for. */
typedef struct {
    const char *label;
    texts_t sets;
} choice_t;

typedef struct {
    const char *name;
    VEC(choice_t) choices;
} axis_t;

typedef enum { STUDY_REPLAY, STUDY_PLAN } study_kind_t;

/* The variants are all combinations of the axes' choices; the last axis changes fastest. */
typedef struct {
    const char *name;
    int kind;             /* a study_kind_t */
    const char *scenario; /* its path; nullptr until a generated one is written */
    texts_t generate;     /* options for `lem init`, if the study names no scenario */
    texts_t sets;         /* for all variants, before their own */
    VEC(axis_t) axes;
    VEC(int) seeds;  /* none for the scenario's own */
    texts_t metrics; /* to show to people; none for the usual ones */
    bool optimum;    /* is to be found even if no metric needs it */
    arena_t arena;
} study_t;

/* Fills a zeroed study from a file. Call study_free in any case. */
bool study_read(study_t *study, const char *path, err_t *err);

/* Adds an axis from KEY=A,B,... where the values are YAML. */
bool study_vary(study_t *study, const char *assignment, err_t *err);

/* Seeds 1 to `count`, in place of those that it had. */
void study_count_seeds(study_t *study, int count);

void study_free(study_t *study);

/* The number of runs is above LIMIT_STUDY_RUNS if these multiply to more; they do not overflow. */
size_t study_variants(const study_t *study);
size_t study_repeats(const study_t *study);

const choice_t *study_choice(const study_t *study, size_t variant, size_t axis);

/* Every override of a run, in order. Run r is of variant r / repeats. Free it with vec_free. */
texts_t study_sets(study_t *study, size_t run);

/* Seeded random numbers and hashes (SplitMix64, FNV-1a). They decide ties, so stored runs depend
 * on their exact values: they must never change. None of them is for secrets. */
#pragma once

#include "common/base/base.h"

typedef struct {
    uint64_t state; /* any value is a good seed */
} random_t;

uint64_t hash_text(const char *text);

/* One well-mixed value from two; the order of the two matters. */
uint64_t hash_pair(uint64_t a, uint64_t b);

uint64_t random_next(random_t *random);

/* Uniform in [0, bound), for a positive bound. */
uint64_t random_below(random_t *random, uint64_t bound);

/* Uniform in [low, high). */
double random_between(random_t *random, double low, double high);

/* Close to normal, with mean 0 and deviation 1; never beyond 6. */
double random_normal(random_t *random);

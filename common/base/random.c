#include "common/base/random.h"

#define GOLDEN_GAMMA 0x9e3779b97f4a7c15ULL

static uint64_t mix(uint64_t z)
{
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
    return z ^ (z >> 31);
}

uint64_t hash_text(const char *text)
{
    uint64_t hash = 0xcbf29ce484222325ULL;
    for (; *text; text++)
        hash = (hash ^ (unsigned char)*text) * 0x100000001b3ULL;
    return mix(hash);
}

uint64_t hash_pair(uint64_t a, uint64_t b)
{
    return mix(mix(a + GOLDEN_GAMMA) + b);
}

uint64_t random_next(random_t *random)
{
    random->state += GOLDEN_GAMMA;
    return mix(random->state);
}

uint64_t random_below(random_t *random, uint64_t bound)
{
    ASSERT(bound > 0);
    uint64_t uneven = -bound % bound; /* draws below this would favour small results */
    for (;;) {
        uint64_t draw = random_next(random);
        if (draw >= uneven)
            return draw % bound;
    }
}

double random_between(random_t *random, double low, double high)
{
    return low + (high - low) * ((double)(random_next(random) >> 11) * 0x1p-53);
}

double random_normal(random_t *random)
{
    double sum = -6;
    for (int i = 0; i < 12; i++)
        sum += random_between(random, 0, 1);
    return sum;
}

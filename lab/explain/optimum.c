#include "lab/explain/optimum.h"

#include <stdio.h>

#include "common/base/json.h"
#include "server/mechanism/optimal/optimal.h"
#include "server/mechanism/pairs/augment.h"

/* In millionths of a unit of money, so that nothing is rounded. */
static __int128 saving_of(const book_t *book, const matches_t *matches)
{
    __int128 saving = 0;
    vec_each (match, matches)
        saving += (__int128)match->energy *
                  book_saving(book, match->bid, match->offer, book_charged(book, match));
    return saving;
}

static double in_cents(__int128 saving)
{
    return (double)saving / (double)(KWH * CENT);
}

double optimum_saving_of(const book_t *book, const matches_t *matches)
{
    return in_cents(saving_of(book, matches));
}

static energy_t energy_of(const matches_t *matches)
{
    energy_t energy = 0;
    vec_each (match, matches)
        energy += match->energy;
    return energy;
}

static energy_t most_energy(const book_t *book, const matches_t *matches)
{
    matches_t most = {};
    vec_each (match, matches)
        vec_push(&most, *match);
    ladder_t ladder = ladder_build(book, nullptr);
    augment_matches(book, &ladder, PATHS_ANY, &most);
    energy_t energy = energy_of(&most);
    ladder_free(&ladder);
    vec_free(&most);
    return energy;
}

json_t *optimum_compare(const book_t *book, const mechanism_t *mechanism, const matches_t *matches)
{
    energy_t energy = most_energy(book, matches);
    matches_t best = {};
    if (!mechanism->saves_most)
        optimal_any_welfare(book, &best);
    __int128 saving = saving_of(book, mechanism->saves_most ? matches : &best);
    vec_free(&best);

    json_t *json = mem_check(json_object());
    json_put(json, "local_kwh", json_amount(energy, KWH));
    json_put(json, "gap_kwh", json_amount(energy - energy_of(matches), KWH));
    json_put(json, "saving_ct", json_real(in_cents(saving)));
    json_put(json, "gap_ct", json_real(in_cents(saving - saving_of(book, matches))));
    return json;
}

#include "lab/explain/optimum.h"

#include <stdio.h>

#include "common/base/json.h"
#include "server/mechanism/pairs/augment.h"

matches_t cleared_matches(const book_t *book, const trades_t *trades)
{
    uint32_t *lots = mem_new(uint32_t, book->lots[SIDE_BID].n + book->lots[SIDE_OFFER].n);
    for (int side = 0; side < 2; side++)
        for (uint32_t i = 0; i < book->lots[side].n; i++)
            lots[book->lots[side].at[i].ref] = i;
    matches_t matches = {0};
    vec_each (trade, trades) {
        match_t match = {lots[trade->bid_ref], lots[trade->offer_ref],
                         trade->energy,        true,
                         trade->seller_price,  false};
        price_t lowest_fee = book_charged(book, &match)->charges.fee;
        match.charged_at_top = trade->fee != units_money(trade->energy, lowest_fee);
        vec_push(&matches, match);
    }
    free(lots);
    return matches;
}

/* In millionths of a unit of money, so that nothing is rounded. */
static __int128 saving_of(const book_t *book, const matches_t *matches)
{
    __int128 saving = 0;
    vec_each (match, matches)
        saving += (__int128)match->energy * book_saving(book, book_charged(book, match));
    return saving;
}

static double in_cents(__int128 saving)
{
    return (double)saving / (double)(KWH * CENT);
}

double cleared_saving(const book_t *book, const matches_t *matches)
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
    matches_t most = {0};
    vec_each (match, matches)
        vec_push(&most, *match);
    ladder_t ladder = ladder_build(book, NULL);
    augment_matches(book, &ladder, PATHS_ANY, &most);
    energy_t energy = energy_of(&most);
    ladder_free(&ladder);
    vec_free(&most);
    return energy;
}

json_t *cleared_optimum(const book_t *book, const mechanism_t *mechanism, const matches_t *matches)
{
    energy_t energy = most_energy(book, matches);
    matches_t best = {0};
    if (mechanism->match != optimal_welfare)
        optimal_any_welfare(book, &best);
    __int128 saving = saving_of(book, mechanism->match == optimal_welfare ? matches : &best);
    vec_free(&best);

    json_t *json = mem_check(json_object());
    json_put(json, "local_kwh", json_amount(energy, KWH));
    json_put(json, "gap_kwh", json_amount(energy - energy_of(matches), KWH));
    json_put(json, "saving_ct", json_real(in_cents(saving)));
    json_put(json, "gap_ct", json_real(in_cents(saving - saving_of(book, matches))));
    return json;
}

static void print_gap(double gap, double best, int decimals, const char *unit, const char *of)
{
    if (gap == 0)
        printf("the optimum\n");
    else if (gap < 0)
        printf("above the %.*f %s of %s, through limits worse than the grid's prices\n", decimals,
               best, unit, of);
    else if (best > 0)
        printf("%.*f %s (%.1f %%) below the %.*f %s of %s\n", decimals, gap, unit, 100 * gap / best,
               decimals, best, unit, of);
    else
        printf("%s would not trade at a loss\n", of);
}

void cleared_print_optimum(const json_t *review, bool grid_given)
{
    const json_t *optimum = json_object_get(review, "optimum");
    double most = json_number_at(optimum, "local_kwh");
    double gap = json_number_at(optimum, "gap_kwh");
    printf("energy %.3f kWh: ", most - gap);
    print_gap(gap, most, 3, "kWh", "max-volume");
    printf("saving %.2f ct: ", json_number_at(review, "saving_ct"));
    print_gap(json_number_at(optimum, "gap_ct"), json_number_at(optimum, "saving_ct"), 2, "ct",
              "welfare");
    if (!grid_given && most > 0)
        printf("without grid prices in the rules, the saving is against %.12g and %.12g ct/kWh\n",
               json_number_at(review, "import_price"), json_number_at(review, "export_price"));
}

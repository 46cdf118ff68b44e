/* The ladder of the pairs whose participants both prefer the other.
 *
 * Tags, areas and ratings describe many participants at once, so they become *traits*, which an
 * participant has and wants. There is a list for each scope, trait that its sellers have and trait
 * that they want. Only a pair in which one names the other gets a rung of its own, on the seller's
 * list.
 */

#include "server/book/preferences.h"
#include "server/mechanism/pairs/ladder.h"

typedef enum { TRAIT_TAG, TRAIT_AREA, TRAIT_RATING, TRAIT_KINDS } trait_kind_t;

/* A participant that has lots in the book. */
typedef struct {
    const participant_info_t *info;
    uint32_t home; /* among the scopes */
    bool sells;
    preferences_t preferences;
    indices_t has, wants; /* sets of traits */
    indices_t sellers;    /* the participants that it is paired with by name */
} participant_traits_t;

/* An offer in a list. A seller's own list has the key {NONE, participant}. */
typedef struct {
    uint32_t key[3];
    uint32_t offer;
} listing_t;

typedef struct {
    const book_t *book;
    indices_t numbers;                  /* the set of the participants' numbers */
    participant_traits_t *participants; /* in that order */
    map_t tags;                         /* that are wanted, numbered */
    indices_t ratings;                  /* the set of the least ratings that are wanted */
    indices_t wanted;                   /* the set of all traits that are */
    VEC(listing_t) listings;
    indices_t lists; /* by listing */
    arena_t arena;
} mutual_t;

static uint32_t trait(trait_kind_t kind, size_t number)
{
    return (uint32_t)(number * TRAIT_KINDS + kind);
}

static uint32_t position_of(const mutual_t *mutual, const lot_t *lot)
{
    return indices_find(&mutual->numbers, lot->participant);
}

static void find_participants(mutual_t *mutual)
{
    const book_t *book = mutual->book;
    for (int side = 0; side < 2; side++)
        vec_each (lot, &book->lots[side])
            vec_push(&mutual->numbers, lot->participant);
    indices_make_set(&mutual->numbers);
    mutual->participants = arena_new(&mutual->arena, participant_traits_t, mutual->numbers.n);
    for (int side = 0; side < 2; side++) {
        vec_each (lot, &book->lots[side]) {
            participant_traits_t *participant = &mutual->participants[position_of(mutual, lot)];
            participant->info = &book->participants[lot->participant];
            participant->home = lot->home;
            participant->sells |= side == SIDE_OFFER;
        }
    }
    err_t err = {0}; /* they were checked where they came in */
    for (size_t i = 0; i < mutual->numbers.n; i++) {
        preferences_t *preferences = &mutual->participants[i].preferences;
        preferences_parse(preferences, participant_prefers(mutual->participants[i].info),
                          book->rules, book->areas, &mutual->arena, (place_t){0}, &err);
        if (preferences->by_rating)
            vec_push(&mutual->ratings, (uint32_t)preferences->least_rating);
    }
    err_clear(&err);
    indices_make_set(&mutual->ratings);
}

/* Ratings are traits as in a Fenwick tree: who wants the k-th least rating wants the nodes from k
 * upward, who reaches j of them has the nodes from j downward, and these meet exactly if k <= j. */
static void list_wants(mutual_t *mutual, participant_traits_t *participant)
{
    const preferences_t *preferences = &participant->preferences;
    vec_each (tag, &preferences->tags) {
        if (map_get(&mutual->tags, *tag) == NONE)
            map_put(&mutual->tags, *tag, (uint32_t)mutual->tags.n);
        vec_push(&participant->wants, trait(TRAIT_TAG, map_get(&mutual->tags, *tag)));
    }
    vec_each (area, &preferences->areas)
        vec_push(&participant->wants, trait(TRAIT_AREA, *area));
    if (preferences->by_rating)
        for (size_t k = indices_find(&mutual->ratings, (uint32_t)preferences->least_rating) + 1;
             k <= mutual->ratings.n; k += k & -k)
            vec_push(&participant->wants, trait(TRAIT_RATING, k));
    indices_make_set(&participant->wants);
    vec_each (want, &participant->wants)
        vec_push(&mutual->wanted, *want);
}

static size_t ratings_reached(const mutual_t *mutual, const participant_info_t *info)
{
    size_t low = 0;
    for (size_t high = mutual->ratings.n; low < high;) {
        size_t middle = (low + high) / 2;
        if (participant_is_rated(info, mutual->ratings.at[middle]))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void have(const mutual_t *mutual, participant_traits_t *participant, uint32_t what)
{
    if (indices_find(&mutual->wanted, what) != NONE)
        vec_push(&participant->has, what);
}

static void list_traits(mutual_t *mutual, participant_traits_t *participant)
{
    const char *tags = participant->info->spec->tags;
    for (const char *tag; (tag = preferences_next_word(&tags, &mutual->arena));)
        if (map_get(&mutual->tags, tag) != NONE)
            have(mutual, participant, trait(TRAIT_TAG, map_get(&mutual->tags, tag)));
    for (uint32_t area = participant->info->home; area != NONE;
         area = mutual->book->areas->at[area].parent)
        have(mutual, participant, trait(TRAIT_AREA, area));
    for (size_t j = ratings_reached(mutual, participant->info); j > 0; j &= j - 1)
        have(mutual, participant, trait(TRAIT_RATING, j));
    indices_make_set(&participant->has);
}

static bool prefers(const mutual_t *mutual, uint32_t participant, uint32_t other)
{
    vec_each (what, &mutual->participants[other].has)
        if (indices_find(&mutual->participants[participant].wants, *what) != NONE)
            return true;
    return indices_find(&mutual->participants[participant].preferences.names,
                        mutual->numbers.at[other]) != NONE;
}

static void pair_by_name(mutual_t *mutual)
{
    participant_traits_t *participants = mutual->participants;
    for (uint32_t i = 0; i < mutual->numbers.n; i++) {
        vec_each (name, &participants[i].preferences.names) {
            uint32_t other = indices_find(&mutual->numbers, *name);
            if (other == NONE || !prefers(mutual, other, i))
                continue;
            if (participants[other].sells)
                vec_push(&participants[i].sellers, other);
            if (participants[i].sells)
                vec_push(&participants[other].sellers, i);
        }
    }
    for (size_t i = 0; i < mutual->numbers.n; i++)
        indices_make_set(&participants[i].sellers);
}

static int compare_keys(const listing_t *a, const listing_t *b)
{
    size_t i = 0;
    while (i + 1 < COUNT(a->key) && a->key[i] == b->key[i])
        i++;
    return COMPARE(a->key[i], b->key[i]);
}

static int compare_listings(const void *left, const void *right)
{
    const listing_t *a = left;
    const listing_t *b = right;
    int order = compare_keys(a, b);
    return order ? order : COMPARE(a->offer, b->offer);
}

static void list_offers(mutual_t *mutual, ladder_t *ladder)
{
    const book_t *book = mutual->book;
    for (uint32_t offer = 0; offer < book->lots[SIDE_OFFER].n; offer++) {
        uint32_t seller = position_of(mutual, &book->lots[SIDE_OFFER].at[offer]);
        const participant_traits_t *participant = &mutual->participants[seller];
        vec_push(&mutual->listings, (listing_t){{NONE, seller}, offer});
        for (uint32_t scope = participant->home; scope != NONE;
             scope = book->scopes.at[scope].parent)
            vec_each (has, &participant->has)
                vec_each (wants, &participant->wants)
                    vec_push(&mutual->listings, (listing_t){{scope, *has, *wants}, offer});
    }
    vec_sort(&mutual->listings, compare_listings);

    const listing_t *listings = mutual->listings.at;
    ladder->offers = mem_new(uint32_t, mutual->listings.n);
    ladder->first_offer = mem_new(uint32_t, mutual->listings.n + 1);
    for (uint32_t i = 0; i < mutual->listings.n; i++) {
        ladder->lists += i == 0 || compare_keys(&listings[i - 1], &listings[i]) != 0;
        ladder->first_offer[ladder->lists] = i + 1;
        ladder->offers[i] = listings[i].offer;
        vec_push(&mutual->lists, ladder->lists - 1);
    }
}

/* Adds the rung of the list with the key of `list`, if the bid can afford any of it. */
static void add_rung(const mutual_t *mutual, ladder_t *ladder, const lot_t *bid, uint32_t scope,
                     listing_t list)
{
    const book_t *book = mutual->book;
    const listing_t *listings = mutual->listings.at;
    price_t most = pricing_seller(&book->scopes.at[scope].charges, bid->limit);
    uint32_t end = 0;
    for (uint32_t high = (uint32_t)mutual->listings.n; end < high;) {
        uint32_t middle = end + (high - end) / 2;
        int order = compare_keys(&listings[middle], &list);
        if (order ? order < 0 : book->lots[SIDE_OFFER].at[listings[middle].offer].limit <= most)
            end = middle + 1;
        else
            high = middle;
    }
    if (end > 0 && compare_keys(&listings[end - 1], &list) == 0)
        vec_push(&ladder->rungs, (rung_t){scope, mutual->lists.at[end - 1], end});
}

static void add_rungs(const mutual_t *mutual, ladder_t *ladder, const lot_t *bid)
{
    const book_t *book = mutual->book;
    const participant_traits_t *participant = &mutual->participants[position_of(mutual, bid)];
    for (uint32_t scope = bid->home; scope != NONE; scope = book->scopes.at[scope].parent)
        vec_each (wants, &participant->wants)
            vec_each (has, &participant->has)
                add_rung(mutual, ladder, bid, scope, (listing_t){.key = {scope, *wants, *has}});
    vec_each (seller, &participant->sellers)
        add_rung(mutual, ladder, bid,
                 book_lowest_scope(book, bid->home, mutual->participants[*seller].home),
                 (listing_t){.key = {NONE, *seller}});
}

static void mutual_free(mutual_t *mutual)
{
    for (size_t i = 0; i < mutual->numbers.n; i++) {
        preferences_free(&mutual->participants[i].preferences);
        vec_free(&mutual->participants[i].has);
        vec_free(&mutual->participants[i].wants);
        vec_free(&mutual->participants[i].sellers);
    }
    vec_free(&mutual->numbers);
    map_free(&mutual->tags);
    vec_free(&mutual->ratings);
    vec_free(&mutual->wanted);
    vec_free(&mutual->listings);
    vec_free(&mutual->lists);
    arena_free(&mutual->arena);
}

ladder_t ladder_build_mutual(const book_t *book)
{
    mutual_t mutual = {.book = book};
    find_participants(&mutual);
    for (size_t i = 0; i < mutual.numbers.n; i++)
        list_wants(&mutual, &mutual.participants[i]);
    indices_make_set(&mutual.wanted);
    for (size_t i = 0; i < mutual.numbers.n; i++)
        list_traits(&mutual, &mutual.participants[i]);
    pair_by_name(&mutual);

    size_t bids = book->lots[SIDE_BID].n;
    ladder_t ladder = {.first_rung = mem_new(uint32_t, bids + 1)};
    list_offers(&mutual, &ladder);
    for (size_t bid = 0; bid < bids; bid++) {
        add_rungs(&mutual, &ladder, &book->lots[SIDE_BID].at[bid]);
        ladder.first_rung[bid + 1] = (uint32_t)ladder.rungs.n;
    }
    mutual_free(&mutual);
    return ladder;
}

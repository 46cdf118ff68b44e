/* The ladder of the pairs whose owners both prefer the other.
 *
 * Tags, areas and ratings describe many participants at once, so they become *traits*, which an
 * owner has and wants. There is a list for each scope, trait that its sellers have and trait that
 * they want. Only a pair in which one names the other gets a rung of its own, on the seller's list.
 */

#include "server/book/preferences.h"
#include "server/mechanism/pairs/ladder.h"

typedef enum { TRAIT_TAG, TRAIT_AREA, TRAIT_RATING, TRAIT_KINDS } trait_kind_t;

/* The owner of some lots. */
typedef struct {
    const party_t *party;
    uint32_t home; /* among the scopes */
    bool sells;
    preferences_t preferences;
    indices_t has, wants; /* sets of traits */
    indices_t sellers;    /* the owners that it is paired with by name */
} owner_t;

/* An offer in a list. A seller's own list has the key {NONE, owner}. */
typedef struct {
    uint32_t key[3];
    uint32_t offer;
} listing_t;

typedef struct {
    const book_t *book;
    indices_t parties; /* the set of the owners' numbers */
    owner_t *owners;   /* in that order */
    map_t tags;        /* that are wanted, numbered */
    indices_t ratings; /* the set of the least ratings that are wanted */
    indices_t wanted;  /* the set of all traits that are */
    VEC(listing_t) listings;
    indices_t lists; /* by listing */
    arena_t arena;
} mutual_t;

static uint32_t trait(trait_kind_t kind, size_t number)
{
    return (uint32_t)(number * TRAIT_KINDS + kind);
}

static uint32_t owner_of(const mutual_t *mutual, const lot_t *lot)
{
    return indices_find(&mutual->parties, lot->owner);
}

static void find_owners(mutual_t *mutual)
{
    const book_t *book = mutual->book;
    for (int side = 0; side < 2; side++)
        vec_each (lot, &book->lots[side])
            vec_push(&mutual->parties, lot->owner);
    indices_make_set(&mutual->parties);
    mutual->owners = arena_new(&mutual->arena, owner_t, mutual->parties.n);
    for (int side = 0; side < 2; side++) {
        vec_each (lot, &book->lots[side]) {
            owner_t *owner = &mutual->owners[owner_of(mutual, lot)];
            owner->party = &book->parties[lot->owner];
            owner->home = lot->home;
            owner->sells |= side == SIDE_OFFER;
        }
    }
    err_t err = {0}; /* they were checked where they came in */
    for (size_t i = 0; i < mutual->parties.n; i++) {
        preferences_t *preferences = &mutual->owners[i].preferences;
        preferences_parse(preferences, party_prefers(mutual->owners[i].party), book->rules,
                          book->areas, &mutual->arena, (place_t){0}, &err);
        if (preferences->by_rating)
            vec_push(&mutual->ratings, (uint32_t)preferences->least_rating);
    }
    err_clear(&err);
    indices_make_set(&mutual->ratings);
}

/* Ratings are traits as in a Fenwick tree: who wants the k-th least rating wants the nodes from k
 * upward, who reaches j of them has the nodes from j downward, and these meet exactly if k <= j. */
static void list_wants(mutual_t *mutual, owner_t *owner)
{
    const preferences_t *preferences = &owner->preferences;
    vec_each (tag, &preferences->tags) {
        if (map_get(&mutual->tags, *tag) == NONE)
            map_put(&mutual->tags, *tag, (uint32_t)mutual->tags.n);
        vec_push(&owner->wants, trait(TRAIT_TAG, map_get(&mutual->tags, *tag)));
    }
    vec_each (area, &preferences->areas)
        vec_push(&owner->wants, trait(TRAIT_AREA, *area));
    if (preferences->by_rating)
        for (size_t k = indices_find(&mutual->ratings, (uint32_t)preferences->least_rating) + 1;
             k <= mutual->ratings.n; k += k & -k)
            vec_push(&owner->wants, trait(TRAIT_RATING, k));
    indices_make_set(&owner->wants);
    vec_each (want, &owner->wants)
        vec_push(&mutual->wanted, *want);
}

static size_t ratings_reached(const mutual_t *mutual, const party_t *party)
{
    size_t low = 0;
    for (size_t high = mutual->ratings.n; low < high;) {
        size_t middle = (low + high) / 2;
        if (party_is_rated(party, mutual->ratings.at[middle]))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void have(const mutual_t *mutual, owner_t *owner, uint32_t what)
{
    if (indices_find(&mutual->wanted, what) != NONE)
        vec_push(&owner->has, what);
}

static void list_traits(mutual_t *mutual, owner_t *owner)
{
    const char *tags = owner->party->member->tags;
    for (const char *tag; (tag = preferences_next_word(&tags, &mutual->arena));)
        if (map_get(&mutual->tags, tag) != NONE)
            have(mutual, owner, trait(TRAIT_TAG, map_get(&mutual->tags, tag)));
    for (uint32_t area = owner->party->home; area != NONE;
         area = mutual->book->areas->at[area].parent)
        have(mutual, owner, trait(TRAIT_AREA, area));
    for (size_t j = ratings_reached(mutual, owner->party); j > 0; j &= j - 1)
        have(mutual, owner, trait(TRAIT_RATING, j));
    indices_make_set(&owner->has);
}

static bool prefers(const mutual_t *mutual, uint32_t owner, uint32_t other)
{
    vec_each (what, &mutual->owners[other].has)
        if (indices_find(&mutual->owners[owner].wants, *what) != NONE)
            return true;
    return indices_find(&mutual->owners[owner].preferences.names, mutual->parties.at[other]) !=
           NONE;
}

static void pair_by_name(mutual_t *mutual)
{
    owner_t *owners = mutual->owners;
    for (uint32_t i = 0; i < mutual->parties.n; i++) {
        vec_each (name, &owners[i].preferences.names) {
            uint32_t other = indices_find(&mutual->parties, *name);
            if (other == NONE || !prefers(mutual, other, i))
                continue;
            if (owners[other].sells)
                vec_push(&owners[i].sellers, other);
            if (owners[i].sells)
                vec_push(&owners[other].sellers, i);
        }
    }
    for (size_t i = 0; i < mutual->parties.n; i++)
        indices_make_set(&owners[i].sellers);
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
        uint32_t seller = owner_of(mutual, &book->lots[SIDE_OFFER].at[offer]);
        const owner_t *owner = &mutual->owners[seller];
        vec_push(&mutual->listings, (listing_t){{NONE, seller}, offer});
        for (uint32_t scope = owner->home; scope != NONE; scope = book->scopes.at[scope].parent)
            vec_each (has, &owner->has)
                vec_each (wants, &owner->wants)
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
    const owner_t *owner = &mutual->owners[owner_of(mutual, bid)];
    for (uint32_t scope = bid->home; scope != NONE; scope = book->scopes.at[scope].parent)
        vec_each (wants, &owner->wants)
            vec_each (has, &owner->has)
                add_rung(mutual, ladder, bid, scope, (listing_t){.key = {scope, *wants, *has}});
    vec_each (seller, &owner->sellers)
        add_rung(mutual, ladder, bid,
                 book_lowest_scope(book, bid->home, mutual->owners[*seller].home),
                 (listing_t){.key = {NONE, *seller}});
}

static void mutual_free(mutual_t *mutual)
{
    for (size_t i = 0; i < mutual->parties.n; i++) {
        preferences_free(&mutual->owners[i].preferences);
        vec_free(&mutual->owners[i].has);
        vec_free(&mutual->owners[i].wants);
        vec_free(&mutual->owners[i].sellers);
    }
    vec_free(&mutual->parties);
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
    find_owners(&mutual);
    for (size_t i = 0; i < mutual.parties.n; i++)
        list_wants(&mutual, &mutual.owners[i]);
    indices_make_set(&mutual.wanted);
    for (size_t i = 0; i < mutual.parties.n; i++)
        list_traits(&mutual, &mutual.owners[i]);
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

/* The ladder of the pairs whose participants both prefer the other.
 *
 * Tags, areas and ratings describe many participants at once, so they become *traits*, which a
 * participant has and wants. There is a list for each scope, trait that its sellers have and trait
 * that they want. Only a pair in which one names the other gets a rung of its own, on the seller's
 * list.
 *
 * A participant may want thousands of traits and hold many orders. So traits that add no pair are
 * dropped, lists are found for participants and not for lots, and a list that no buyer looks at
 * stays empty. */

#include "common/base/text.h"
#include "server/book/preferences.h"
#include "server/mechanism/pairs/ladder.h"

typedef enum { TRAIT_TAG, TRAIT_AREA, TRAIT_RATING, TRAIT_KINDS } trait_kind_t;

/* A participant that has lots in the book. */
typedef struct {
    const participant_info_t *info;
    uint32_t home; /* among the scopes */
    bool buys, sells;
    preferences_t preferences;
    indices_t tags;       /* that it has, among the book's */
    indices_t has, wants; /* sets of traits */
    indices_t sellers;    /* the participants that it is paired with by name */
    indices_t lists;      /* that hold its offers */
    VEC(rung_t) rungs;    /* of each of its bids, but for their ends */
} participant_traits_t;

/* A seller in a list. A seller's own list has the key {NONE, seller}. */
typedef struct {
    uint32_t key[3];
    uint32_t seller, list;
} listing_t;

/* A tag in someone's preferences, and how many came before it in all of them. */
typedef struct {
    const char *tag;
    uint32_t place;
} mention_t;

typedef struct {
    const book_t *book;
    indices_t numbers;                  /* the set of the participants' numbers */
    participant_traits_t *participants; /* in that order */
    map_t tags;                         /* that they have */
    uint32_t *tag_traits;               /* by tag; NONE if nobody wants it */
    indices_t ratings;                  /* the set of the least ratings that are wanted */
    indices_t wanted, had;              /* sets of traits */
    VEC(listing_t) listings;            /* by key */
    bool *looked_at;                    /* by list */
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
            *(side == SIDE_BID ? &participant->buys : &participant->sells) = true;
        }
    }
    err_t err = {}; /* they were checked where they came in */
    for (size_t i = 0; i < mutual->numbers.n; i++) {
        preferences_t *preferences = &mutual->participants[i].preferences;
        preferences_parse(preferences, participant_prefers(mutual->participants[i].info),
                          book->rules, book->areas, &mutual->arena, (place_t){}, &err);
        if (preferences->by_rating)
            vec_push(&mutual->ratings, (uint32_t)preferences->least_rating);
    }
    err_clear(&err);
    indices_make_set(&mutual->ratings);
}

static void find_tags(mutual_t *mutual, participant_traits_t *participant)
{
    const char *tags = participant->info->spec->tags;
    for (const char *tag; (tag = preferences_next_word(&tags, &mutual->arena));) {
        if (map_get(&mutual->tags, tag) == NONE)
            map_put(&mutual->tags, tag, (uint32_t)mutual->tags.n);
        vec_push(&participant->tags, map_get(&mutual->tags, tag));
    }
}

static int compare_mentions(const void *left, const void *right)
{
    const mention_t *a = left;
    const mention_t *b = right;
    int order = strcmp(a->tag, b->tag);
    return order ? order : COMPARE(a->place, b->place);
}

/* Tags are numbered in the order in which they are first wanted. The numbers decide between equal
 * optima, so tags that nobody has must count too. Those are sorted and not hashed, because a
 * participant could choose them to collide. */
static void number_tags(mutual_t *mutual)
{
    uint32_t *traits = mutual->tag_traits = arena_new(&mutual->arena, uint32_t, mutual->tags.n);
    for (size_t tag = 0; tag < mutual->tags.n; tag++)
        traits[tag] = NONE;
    VEC(mention_t) strays = {};
    indices_t firsts = {};
    uint32_t place = 0;
    for (size_t i = 0; i < mutual->numbers.n; i++) {
        vec_each (name, &mutual->participants[i].preferences.tags) {
            uint32_t tag = map_get(&mutual->tags, *name);
            if (tag == NONE)
                vec_push(&strays, (mention_t){*name, place});
            else if (traits[tag] == NONE)
                vec_push(&firsts, traits[tag] = place);
            place++;
        }
    }
    vec_sort(&strays, compare_mentions);
    vec_each (stray, &strays)
        if (stray == strays.at || !text_equal(stray[-1].tag, stray->tag))
            vec_push(&firsts, stray->place);
    indices_make_set(&firsts);
    for (size_t tag = 0; tag < mutual->tags.n; tag++)
        if (traits[tag] != NONE)
            traits[tag] = trait(TRAIT_TAG, indices_find(&firsts, traits[tag]));
    vec_free(&strays);
    vec_free(&firsts);
}

/* Ratings are traits as in a Fenwick tree: who wants the k-th least rating wants the nodes from k
 * upward, who reaches j of them has the nodes from j downward, and these meet exactly if k <= j. */
static void list_wants(mutual_t *mutual, participant_traits_t *participant)
{
    const preferences_t *preferences = &participant->preferences;
    vec_each (name, &preferences->tags) {
        uint32_t tag = map_get(&mutual->tags, *name);
        if (tag != NONE)
            vec_push(&participant->wants, mutual->tag_traits[tag]);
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

static void have(mutual_t *mutual, participant_traits_t *participant, uint32_t what)
{
    if (indices_find(&mutual->wanted, what) == NONE)
        return;
    vec_push(&participant->has, what);
    vec_push(&mutual->had, what);
}

static void list_traits(mutual_t *mutual, participant_traits_t *participant)
{
    vec_each (tag, &participant->tags)
        have(mutual, participant, mutual->tag_traits[*tag]);
    for (uint32_t area = participant->info->home; area != NONE;
         area = mutual->book->areas->at[area].parent)
        have(mutual, participant, trait(TRAIT_AREA, area));
    for (size_t j = ratings_reached(mutual, participant->info); j > 0; j &= j - 1)
        have(mutual, participant, trait(TRAIT_RATING, j));
    indices_make_set(&participant->has);
}

/* A group of traits that the same participants have and want, as far as `split` has seen. */
typedef struct {
    const indices_t *split_by; /* the set that did so last */
    uint32_t part;             /* the group to which its traits in that set have gone */
    bool taken;                /* one of its traits is kept */
} trait_group_t;

typedef VEC(trait_group_t) trait_groups_t;

static void split(const mutual_t *mutual, trait_groups_t *groups, uint32_t *group_of,
                  const indices_t *set)
{
    vec_each (what, set) {
        uint32_t *group = &group_of[indices_find(&mutual->wanted, *what)];
        if (groups->at[*group].split_by != set) {
            groups->at[*group] = (trait_group_t){set, (uint32_t)groups->n};
            vec_push(groups, (trait_group_t){});
        }
        *group = groups->at[*group].part;
    }
}

static void keep_only(indices_t *set, const indices_t *allowed)
{
    size_t kept = 0;
    vec_each (what, set)
        if (indices_find(allowed, *what) != NONE)
            set->at[kept++] = *what;
    set->n = kept;
}

/* Those that nobody has, and all but the first of those that the same participants have and want.
 */
static void drop_needless_traits(mutual_t *mutual)
{
    trait_groups_t groups = {};
    vec_push(&groups, (trait_group_t){});
    uint32_t *group_of = arena_new(&mutual->arena, uint32_t, mutual->wanted.n);
    for (size_t i = 0; i < mutual->numbers.n; i++) {
        split(mutual, &groups, group_of, &mutual->participants[i].has);
        split(mutual, &groups, group_of, &mutual->participants[i].wants);
    }
    indices_t needed = {};
    vec_each (what, &mutual->had) {
        trait_group_t *group = &groups.at[group_of[indices_find(&mutual->wanted, *what)]];
        if (!group->taken)
            vec_push(&needed, *what);
        group->taken = true;
    }
    for (size_t i = 0; i < mutual->numbers.n; i++) {
        keep_only(&mutual->participants[i].has, &needed);
        keep_only(&mutual->participants[i].wants, &needed);
    }
    vec_free(&needed);
    vec_free(&groups);
}

static void find_traits(mutual_t *mutual)
{
    for (size_t i = 0; i < mutual->numbers.n; i++)
        find_tags(mutual, &mutual->participants[i]);
    number_tags(mutual);
    for (size_t i = 0; i < mutual->numbers.n; i++)
        list_wants(mutual, &mutual->participants[i]);
    indices_make_set(&mutual->wanted);
    for (size_t i = 0; i < mutual->numbers.n; i++)
        list_traits(mutual, &mutual->participants[i]);
    indices_make_set(&mutual->had);
    drop_needless_traits(mutual);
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

static int compare_keys(const void *left, const void *right)
{
    const listing_t *a = left;
    const listing_t *b = right;
    size_t i = 0;
    while (i + 1 < COUNT(a->key) && a->key[i] == b->key[i])
        i++;
    return COMPARE(a->key[i], b->key[i]);
}

/* Returns the number of lists. */
static uint32_t list_sellers(mutual_t *mutual)
{
    for (uint32_t i = 0; i < mutual->numbers.n; i++) {
        const participant_traits_t *seller = &mutual->participants[i];
        if (!seller->sells)
            continue;
        vec_push(&mutual->listings, (listing_t){{NONE, i}, i});
        for (uint32_t scope = seller->home; scope != NONE;
             scope = mutual->book->scopes.at[scope].parent)
            vec_each (has, &seller->has)
                vec_each (wants, &seller->wants)
                    vec_push(&mutual->listings, (listing_t){{scope, *has, *wants}, i});
    }
    vec_sort(&mutual->listings, compare_keys);
    uint32_t lists = 0;
    vec_each (listing, &mutual->listings) {
        lists += listing == mutual->listings.at || compare_keys(listing - 1, listing) != 0;
        listing->list = lists - 1;
    }
    return lists;
}

/* At the list with the key of `wanted`, if there is one. */
static void look_at(mutual_t *mutual, participant_traits_t *buyer, uint32_t scope, listing_t wanted)
{
    const listing_t *found =
        mutual->listings.n
            ? bsearch(&wanted, mutual->listings.at, mutual->listings.n, sizeof wanted, compare_keys)
            : nullptr;
    if (!found)
        return;
    mutual->looked_at[found->list] = true;
    vec_push(&buyer->rungs, (rung_t){scope, found->list});
}

static void choose_lists(mutual_t *mutual, participant_traits_t *buyer)
{
    const book_t *book = mutual->book;
    for (uint32_t scope = buyer->home; scope != NONE; scope = book->scopes.at[scope].parent)
        vec_each (wants, &buyer->wants)
            vec_each (has, &buyer->has)
                look_at(mutual, buyer, scope, (listing_t){.key = {scope, *wants, *has}});
    vec_each (seller, &buyer->sellers)
        look_at(mutual, buyer,
                book_lowest_scope(book, buyer->home, mutual->participants[*seller].home),
                (listing_t){.key = {NONE, *seller}});
}

static void list_offers(mutual_t *mutual, ladder_t *ladder)
{
    const book_t *book = mutual->book;
    vec_each (listing, &mutual->listings)
        if (mutual->looked_at[listing->list])
            vec_push(&mutual->participants[listing->seller].lists, listing->list);

    /* Each list's entry is first its end, and falls to its beginning as the list is filled. */
    uint32_t *first = ladder->first_offer = mem_new(uint32_t, ladder->lists + 1);
    vec_each (offer, &book->lots[SIDE_OFFER])
        vec_each (list, &mutual->participants[position_of(mutual, offer)].lists)
            first[*list]++;
    for (uint32_t list = 0; list < ladder->lists; list++)
        first[list + 1] += first[list];
    ladder->offers = mem_new(uint32_t, first[ladder->lists]);
    for (uint32_t offer = (uint32_t)book->lots[SIDE_OFFER].n; offer-- > 0;) {
        uint32_t seller = position_of(mutual, &book->lots[SIDE_OFFER].at[offer]);
        vec_each (list, &mutual->participants[seller].lists)
            ladder->offers[--first[*list]] = offer;
    }
}

/* Unless the bid can afford none of its list. */
static void add_rung(const book_t *book, ladder_t *ladder, const lot_t *bid, rung_t rung)
{
    price_t most = pricing_seller(&book->scopes.at[rung.scope].charges, bid->limit);
    rung.end = ladder->first_offer[rung.list];
    for (uint32_t high = ladder->first_offer[rung.list + 1]; rung.end < high;) {
        uint32_t middle = rung.end + (high - rung.end) / 2;
        if (book->lots[SIDE_OFFER].at[ladder->offers[middle]].limit <= most)
            rung.end = middle + 1;
        else
            high = middle;
    }
    if (rung.end > ladder->first_offer[rung.list])
        vec_push(&ladder->rungs, rung);
}

static void mutual_free(mutual_t *mutual)
{
    for (size_t i = 0; i < mutual->numbers.n; i++) {
        participant_traits_t *participant = &mutual->participants[i];
        preferences_free(&participant->preferences);
        vec_free(&participant->tags);
        vec_free(&participant->has);
        vec_free(&participant->wants);
        vec_free(&participant->sellers);
        vec_free(&participant->lists);
        vec_free(&participant->rungs);
    }
    vec_free(&mutual->numbers);
    map_free(&mutual->tags);
    vec_free(&mutual->ratings);
    vec_free(&mutual->wanted);
    vec_free(&mutual->had);
    vec_free(&mutual->listings);
    arena_free(&mutual->arena);
}

ladder_t ladder_build_mutual(const book_t *book)
{
    mutual_t mutual = {.book = book};
    find_participants(&mutual);
    find_traits(&mutual);
    pair_by_name(&mutual);

    size_t bids = book->lots[SIDE_BID].n;
    ladder_t ladder = {.lists = list_sellers(&mutual), .first_rung = mem_new(uint32_t, bids + 1)};
    mutual.looked_at = arena_new(&mutual.arena, bool, ladder.lists);
    for (size_t i = 0; i < mutual.numbers.n; i++)
        if (mutual.participants[i].buys)
            choose_lists(&mutual, &mutual.participants[i]);
    list_offers(&mutual, &ladder);
    for (size_t i = 0; i < bids; i++) {
        const lot_t *bid = &book->lots[SIDE_BID].at[i];
        vec_each (rung, &mutual.participants[position_of(&mutual, bid)].rungs)
            add_rung(book, &ladder, bid, *rung);
        ladder.first_rung[i + 1] = (uint32_t)ladder.rungs.n;
    }
    mutual_free(&mutual);
    return ladder;
}

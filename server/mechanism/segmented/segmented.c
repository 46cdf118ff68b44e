/* `segmented`: the rounds. All segments negotiate side by side; when the last has finished, players
 * are moved and their segments negotiate again. An answer is only kept when it comes, and judged
 * when the round ends, so the order of arrival changes nothing. */

#include "server/mechanism/segmented/negotiation.h"

static const char *const structure_names[] = {"community", "bilateral", nullptr};
static const char *const update_names[] = {"fast", "gradient", nullptr};
static const char *const resegment_names[] = {"price", "qoe", "none", nullptr};

static const field_t fields[] = {
    {"segments", FIELD_IN(integer, segmented_options_t, segments, 1, LIMIT_SEGMENTS)},
    {"structure", FIELD_CHOICE(segmented_options_t, structure, structure_names)},
    {"update", FIELD_CHOICE(segmented_options_t, update, update_names)},
    {"resegment", FIELD_CHOICE(segmented_options_t, resegment, resegment_names)},
    {},
};

static const segmented_options_t defaults = {.segments = 5};
static const section_t section = {"segmented", fields, &defaults, sizeof defaults};

typedef struct listing {
    uint64_t key; /* the participant, and then the ref */
    uint32_t player;
} listing_t;

static uint64_t key_of(uint32_t participant, uint32_t ref)
{
    return (uint64_t)participant << 32 | ref;
}

static int compare_listings(const void *a, const void *b)
{
    return COMPARE(((const listing_t *)a)->key, ((const listing_t *)b)->key);
}

/* The position of the first listing at or after `key`. */
static size_t find_listing(const negotiation_t *negotiation, uint64_t key)
{
    return vec_lower_bound(&negotiation->listings, key, key);
}

static void add_players(negotiation_t *negotiation)
{
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++) {
        vec_each (lot, &negotiation->book->lots[side]) {
            vec_push(&negotiation->listings, (listing_t){key_of(lot->participant, lot->ref),
                                                         (uint32_t)negotiation->players.n});
            vec_push(&negotiation->players,
                     (player_t){
                         .lot = lot,
                         .side = side,
                         .position = (uint32_t)(lot - negotiation->book->lots[side].at),
                         .full_price = side == SIDE_BID
                                           ? pricing_seller(negotiation->charges, lot->limit)
                                           : lot->limit,
                         .least_said = lot->curve ? lot->energy : 0,
                     });
        }
    }
    vec_sort(&negotiation->listings, compare_listings);
    const listing_t *listings = negotiation->listings.at;
    for (size_t i = 0, first = 0; i < negotiation->listings.n; i++) {
        bool last =
            i + 1 == negotiation->listings.n || listings[i + 1].key >> 32 != listings[i].key >> 32;
        negotiation->players.at[listings[i].player].sibling = listings[last ? first : i + 1].player;
        first = last ? i + 1 : first;
    }
}

static void *begin(const book_t *book)
{
    negotiation_t *negotiation = mem_new(negotiation_t, 1);
    *negotiation = (negotiation_t){.book = book,
                                   .options = scenario_section(book->rules, &section),
                                   .charges = &book->scopes.at[0].charges,
                                   .target = UNKNOWN};
    add_players(negotiation);
    for (size_t count = kmeans_segment(negotiation); negotiation->segments.n < count;)
        vec_push(&negotiation->segments, (segment_state_t){.stale = true});
    for (uint32_t i = 0; i < negotiation->players.n; i++)
        vec_push(&negotiation->segments.at[negotiation->players.at[i].segment].members, i);
    return negotiation;
}

static void end(void *state)
{
    negotiation_t *negotiation = state;
    vec_each (player, &negotiation->players) {
        vec_free(&player->points);
        vec_free(&player->prices);
        vec_free(&player->anchors);
        vec_free(&player->energies);
        vec_free(&player->ties);
    }
    vec_each (segment, &negotiation->segments) {
        vec_free(&segment->members);
        vec_free(&segment->pairs);
        vec_free(&segment->matches);
    }
    vec_free(&negotiation->players);
    vec_free(&negotiation->listings);
    vec_free(&negotiation->segments);
    free(negotiation);
}

static const structure_t *structure_of(const negotiation_t *negotiation)
{
    return negotiation->options->structure == STRUCTURE_BILATERAL ? &bilateral_structure
                                                                  : &community_structure;
}

static bool answer(void *state, const command_t *command, err_t *why)
{
    negotiation_t *negotiation = state;
    const answer_t *given = command->answer;
    uint64_t key = key_of(command->participant, given->ref);
    size_t position = find_listing(negotiation, key);
    if (position == negotiation->listings.n || negotiation->listings.at[position].key != key)
        return err_add(why, "order %u is not in this negotiation", given->ref);
    player_t *player = &negotiation->players.at[negotiation->listings.at[position].player];
    if (player->drop)
        return err_add(why, "order %u has been dropped from this negotiation", given->ref);
    if (player->question != QUESTION_OPEN || given->round != negotiation->round)
        return err_add(why, "order %u has no open signal of round %u", given->ref, given->round);
    if (given->n != player->prices.n)
        return err_add(why, "the signal has %zu prices, but the answer %zu energies",
                       player->prices.n, given->n);
    player->energies.n = 0;
    for (size_t i = 0; i < given->n; i++)
        vec_push(&player->energies, given->energies[i]);
    player->question = QUESTION_ANSWERED;
    negotiation->awaited--;
    return true;
}

static drop_t judge(negotiation_t *negotiation, segment_state_t *segment, player_t *player)
{
    if (player->question == QUESTION_OPEN)
        return DROP_SILENT;
    segment->signals += (int64_t)player->energies.n;
    energy_t left = player->lot->energy;
    vec_each (energy, &player->energies) {
        if (*energy < 0 || *energy > left)
            return DROP_OUT_OF_BOUNDS;
        left -= *energy;
    }
    return structure_of(negotiation)->take(negotiation, segment, player) ? DROP_NONE
                                                                         : DROP_INCONSISTENT;
}

static void take_answers(negotiation_t *negotiation)
{
    vec_each (player, &negotiation->players) {
        if (player->question == QUESTION_NONE)
            continue;
        segment_state_t *segment = &negotiation->segments.at[player->segment];
        player->drop = judge(negotiation, segment, player);
        segment->stale |= player->drop != DROP_NONE;
        player->question = QUESTION_NONE;
    }
    negotiation->awaited = 0;
}

/* Starts a segment whose players have changed. A drop does not give it its rounds back. */
static void start(negotiation_t *negotiation, segment_state_t *segment)
{
    vec_sort(&segment->members, indices_compare);
    segment->spent = segment->running ? segment->spent : 0;
    segment->stale = segment->cut_short = false;
    segment->matches.n = 0;
    segment->unmet = 0;
    segment->price = UNKNOWN;
    survey_t survey = player_survey(negotiation, segment);
    segment->running = survey.count[SIDE_BID] && survey.count[SIDE_OFFER];
    if (segment->running)
        structure_of(negotiation)->begin(negotiation, segment, &survey);
    else
        outcome_assess(negotiation, segment);
}

static void proceed(negotiation_t *negotiation, segment_state_t *segment)
{
    if (segment->stale)
        start(negotiation, segment);
    if (!segment->running)
        return;
    segment->running = structure_of(negotiation)->proceed(negotiation, segment);
    if (!segment->running) {
        outcome_assess(negotiation, segment);
        return;
    }
    segment->spent++;
    segment->rounds++;
    segment_each (player, negotiation, segment) {
        if (player->question == QUESTION_OPEN) {
            segment->signals += (int64_t)player->prices.n;
            negotiation->awaited++;
        }
    }
}

/* Pairs grow with the square of a segment, and one answer must fit a message. */
static bool has_room_for_pairs(const negotiation_t *negotiation, err_t *why)
{
    size_t pairs = 0, partners = 0;
    vec_each (segment, &negotiation->segments) {
        survey_t survey = player_survey(negotiation, segment);
        pairs += survey.count[SIDE_BID] * survey.count[SIDE_OFFER];
        partners = MAX(partners, MAX(survey.count[SIDE_BID], survey.count[SIDE_OFFER]));
    }
    return (pairs <= LIMIT_PAIRS && partners <= LIMIT_PARTNERS) ||
           err_add(
               why,
               "bilateral would need %zu pairs and %zu partners for one player, but may have %d "
               "and %d; raise segmented.segments",
               pairs, partners, LIMIT_PAIRS, LIMIT_PARTNERS);
}

static void signals(void *state, uint32_t participant, event_fn *emit, void *context)
{
    const negotiation_t *negotiation = state;
    const book_t *book = negotiation->book;
    size_t i = participant == NONE ? 0 : find_listing(negotiation, key_of(participant, 0));
    for (; i < negotiation->listings.n; i++) {
        const player_t *player = &negotiation->players.at[negotiation->listings.at[i].player];
        if (participant != NONE && player->lot->participant != participant)
            break;
        if (player->question != QUESTION_OPEN)
            continue;
        signal_t signal = player_signal(negotiation, player);
        emit(context, &(event_t){EVENT_SIGNAL, player->lot->participant, book->slot,
                                 book->rules->time.ticks, .signal = &signal});
    }
}

static round_result_t hold_round(void *state, event_fn *emit, void *context, matches_t *matches,
                                 err_t *why)
{
    negotiation_t *negotiation = state;
    if (negotiation->round == 0 && negotiation->options->structure == STRUCTURE_BILATERAL &&
        !has_room_for_pairs(negotiation, why))
        return ROUND_FAILED;
    take_answers(negotiation);
    do {
        vec_each (segment, &negotiation->segments)
            proceed(negotiation, segment);
    } while (negotiation->awaited == 0 && resegment(negotiation));

    if (negotiation->awaited) {
        negotiation->round++;
        signals(negotiation, NONE, emit, context);
        return ROUND_ASKED;
    }
    vec_each (segment, &negotiation->segments)
        vec_each (match, &segment->matches)
            vec_push(matches, *match);
    outcome_report(negotiation, emit, context);
    return ROUND_MATCHED;
}

static size_t awaited(const void *state)
{
    return ((const negotiation_t *)state)->awaited;
}

static const rounds_t rounds = {.begin = begin,
                                .round = hold_round,
                                .answer = answer,
                                .awaited = awaited,
                                .end = end,
                                .signals = signals};

const mechanism_t segmented_mechanism = {
    .name = "segmented", .rounds = &rounds, .options = &section};

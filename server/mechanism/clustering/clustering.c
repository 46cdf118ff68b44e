/* `clustering`: the matcher of Okwuibe et al. 2023 (doi:10.1109/ACCESS.2023.3264233). Groups of
 * bids meet groups of offers, the heaviest pair first, and inside a meeting the nearest pair of
 * orders trades first. Completion, which is not in the paper, then finds the energy
 * left stranded. */

#include "server/mechanism/clustering/clustering.h"
#include "common/base/heap.h"
#include "server/mechanism/clustering/nearest.h"
#include "server/mechanism/clustering/terms.h"
#include "server/mechanism/pairs/augment.h"

/* A lot of `side` and its nearest partner, as they were when it looked. */
typedef struct {
    int64_t distance;
    uint32_t lots[2];
    energy_t open[2];
    side_t side;
} candidate_t;

static bool candidate_before(const candidate_t *a, const candidate_t *b)
{
    if (a->distance != b->distance)
        return a->distance < b->distance;
    int side = a->lots[SIDE_BID] == b->lots[SIDE_BID];
    return a->lots[side] < b->lots[side];
}

DEFINE_HEAP(candidates, candidate_t, candidate_before)

/* A group of bids and a group of offers. */
typedef struct {
    uint32_t groups[2];
    bool waiting;
    bool stale; /* its terms must be measured again */
    double terms[TERM_COUNT];
} meeting_t;

typedef struct {
    const book_t *book;
    groups_t groups[2]; /* of the lots that are still open */
    VEC(meeting_t) meetings;
    terms_t terms;
    nearest_t *nearest;
    unmatched_t open;
    candidates_t candidates;
    matches_t *matches;
    clustering_trace_t *trace; /* or nullptr */
} matcher_t;

static indices_t *group_in(const matcher_t *matcher, const meeting_t *meeting, side_t side)
{
    return &matcher->groups[side].at[meeting->groups[side]];
}

static double weight_of(const matcher_t *matcher, const meeting_t *meeting, double most_welfare)
{
    const double *linkage = clustering_options(matcher->book->rules)->linkage;
    double weight = most_welfare > 0
                        ? linkage[TERM_WELFARE] * 2 * (meeting->terms[TERM_WELFARE] / most_welfare)
                        : 0;
    for (int term = 0; term < TERM_COUNT; term++)
        if (term != TERM_WELFARE)
            weight += linkage[term] * meeting->terms[term];
    return weight;
}

static weighing_t weigh(const matcher_t *matcher, const meeting_t *meeting, double most_welfare)
{
    weighing_t weighing = {.groups = {meeting->groups[SIDE_BID], meeting->groups[SIDE_OFFER]},
                           .weight = weight_of(matcher, meeting, most_welfare)};
    memcpy(weighing.terms, meeting->terms, sizeof weighing.terms);
    weighing.terms[TERM_WELFARE] *= most_welfare > 0 ? 2 / most_welfare : 0;
    return weighing;
}

static void trace_choice(const matcher_t *matcher, const meeting_t *chosen, double most_welfare)
{
    clustering_trace_t *trace = matcher->trace;
    if (trace->meetings.n == 0)
        vec_each (meeting, &matcher->meetings)
            if (meeting->waiting)
                vec_push(&trace->at_first, weigh(matcher, meeting, most_welfare));
    vec_push(&trace->meetings, weigh(matcher, chosen, most_welfare));
}

/* Step 2. nullptr once all have met. */
static meeting_t *heaviest_meeting(matcher_t *matcher)
{
    double most_welfare = 0;
    vec_each (meeting, &matcher->meetings) {
        const indices_t *bids = group_in(matcher, meeting, SIDE_BID);
        const indices_t *offers = group_in(matcher, meeting, SIDE_OFFER);
        meeting->waiting &= bids->n && offers->n;
        if (!meeting->waiting)
            continue;
        if (meeting->stale)
            terms_measure(&matcher->terms, bids, offers, meeting->terms);
        meeting->stale = false;
        most_welfare = MAX(most_welfare, meeting->terms[TERM_WELFARE]);
    }
    meeting_t *heaviest = nullptr;
    double most = 0;
    vec_each (meeting, &matcher->meetings) {
        double weight = weight_of(matcher, meeting, most_welfare);
        if (meeting->waiting && (!heaviest || weight > most)) {
            heaviest = meeting;
            most = weight;
        }
    }
    if (heaviest && matcher->trace)
        trace_choice(matcher, heaviest, most_welfare);
    return heaviest;
}

static void look(matcher_t *matcher, const meeting_t *meeting, side_t side, uint32_t lot)
{
    if (matcher->open.of[side][lot] == 0)
        return;
    neighbour_t partner = nearest_find(matcher->nearest, side, lot, meeting->groups[!side]);
    if (partner.lot == NONE)
        return;
    candidate_t candidate = {.distance = partner.distance, .side = side};
    candidate.lots[side] = lot;
    candidate.lots[!side] = partner.lot;
    for (int i = 0; i < 2; i++)
        candidate.open[i] = matcher->open.of[i][candidate.lots[i]];
    candidates_push(&matcher->candidates, candidate);
}

static bool is_unchanged(const matcher_t *matcher, const candidate_t *candidate, int side)
{
    return matcher->open.of[side][candidate->lots[side]] == candidate->open[side];
}

static void trade(matcher_t *matcher, const meeting_t *meeting, const uint32_t lots[2])
{
    unmatched_pair(&matcher->open, lots[SIDE_BID], lots[SIDE_OFFER], matcher->matches);
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++)
        nearest_update(matcher->nearest, side, lots[side], meeting->groups[side],
                       matcher->open.of[side][lots[side]]);
    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++)
        look(matcher, meeting, side, lots[side]);
}

/* Step 3. Every lot of `side` looks for its nearest partner, and a lot looks again whenever its
 * energy has changed or its partner's turns out to have. So for each feasible pair some candidate
 * is at least as near, and the first candidate that still holds is the nearest pair of all.
 *
 * Lots that are all alike keep choosing one partner, and all look again when it is gone. This then
 * gives up, returning false, to be called for the other side, which has no such trouble. */
static bool meet_from(matcher_t *matcher, const meeting_t *meeting, side_t side, size_t patience)
{
    matcher->candidates.n = 0;
    vec_each (lot, group_in(matcher, meeting, side))
        look(matcher, meeting, side, *lot);
    while (matcher->candidates.n) {
        candidate_t candidate = candidates_pop(&matcher->candidates);
        if (!is_unchanged(matcher, &candidate, (int)candidate.side))
            continue;
        if (is_unchanged(matcher, &candidate, !candidate.side)) {
            trade(matcher, meeting, candidate.lots);
            patience += 8;
        } else if (patience-- == 0) {
            return false;
        } else {
            look(matcher, meeting, candidate.side, candidate.lots[candidate.side]);
        }
    }
    return true;
}

static void meet(matcher_t *matcher, meeting_t *meeting)
{
    size_t bids = group_in(matcher, meeting, SIDE_BID)->n;
    size_t offers = group_in(matcher, meeting, SIDE_OFFER)->n;
    side_t first = bids <= offers ? SIDE_BID : SIDE_OFFER;
    while (!meet_from(matcher, meeting, first, 2 * (bids + offers)))
        first = !first;
    meeting->waiting = false;
    if (matcher->trace)
        vec_last(&matcher->trace->meetings)->end = matcher->matches->n;

    for (side_t side = SIDE_BID; side <= SIDE_OFFER; side++) {
        indices_t *group = group_in(matcher, meeting, side);
        size_t kept = 0;
        vec_each (lot, group)
            if (matcher->open.of[side][*lot] > 0)
                group->at[kept++] = *lot;
        vec_each (other, &matcher->meetings)
            other->stale |= kept < group->n && other->groups[side] == meeting->groups[side];
        group->n = kept;
    }
}

/* Steps 1 to 3. */
static void hold_meetings(const book_t *book, matches_t *matches, clustering_trace_t *trace)
{
    matcher_t matcher = {
        .book = book,
        .groups = {groups_form(book, SIDE_BID), groups_form(book, SIDE_OFFER)},
        .terms = terms_new(book),
        .open = book_unmatched(book, matches),
        .matches = matches,
        .trace = trace,
    };
    matcher.nearest = nearest_new(book, matcher.groups);
    for (uint32_t bids = 0; bids < matcher.groups[SIDE_BID].n; bids++)
        for (uint32_t offers = 0; offers < matcher.groups[SIDE_OFFER].n; offers++)
            vec_push(&matcher.meetings,
                     (meeting_t){.groups = {bids, offers}, .waiting = true, .stale = true});
    for (meeting_t *meeting; (meeting = heaviest_meeting(&matcher));)
        meet(&matcher, meeting);

    nearest_free(matcher.nearest);
    terms_free(&matcher.terms);
    unmatched_free(&matcher.open);
    groups_free(&matcher.groups[SIDE_BID]);
    groups_free(&matcher.groups[SIDE_OFFER]);
    vec_free(&matcher.meetings);
    vec_free(&matcher.candidates);
}

void clustering_match(const book_t *book, matches_t *matches)
{
    hold_meetings(book, matches, nullptr);
    if (clustering_options(book->rules)->complete) {
        ladder_t ladder = ladder_build(book, nullptr);
        augment_matches(book, &ladder, PATHS_SHORTEST, matches);
        ladder_free(&ladder);
    }
}

clustering_trace_t clustering_trace(const book_t *book)
{
    clustering_trace_t trace = {
        .groups = {groups_form(book, SIDE_BID), groups_form(book, SIDE_OFFER)}};
    hold_meetings(book, &trace.matches, &trace);
    return trace;
}

void clustering_trace_free(clustering_trace_t *trace)
{
    groups_free(&trace->groups[SIDE_BID]);
    groups_free(&trace->groups[SIDE_OFFER]);
    vec_free(&trace->at_first);
    vec_free(&trace->meetings);
    vec_free(&trace->matches);
}

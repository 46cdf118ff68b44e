/* From shares to matches, and what is reported of a segment. */

#include <math.h>

#include "common/base/text.h"
#include "server/mechanism/segmented/negotiation.h"

/* A satisfaction index above this counts as this: near a price of zero it has no bound. */
enum { HIGHEST_SATISFACTION = 1000 };

energy_t outcome_share(negotiation_t *negotiation, const segment_state_t *segment, side_t side,
                       energy_t amount, weight_fn *weight, const void *context)
{
    energy_t all = 0;
    segment_each (player, negotiation, segment)
        all += player->side == side ? weight(player, context) : 0;
    if (all == 0)
        return amount;
    energy_t shared = CLAMP(amount, -all, all);
    energy_t running = 0, given = 0;
    segment_each (player, negotiation, segment) {
        if (player->side != side)
            continue;
        running += weight(player, context);
        energy_t due = (energy_t)((__int128)shared * running / all);
        player->share += due - given;
        given = due;
    }
    return amount - shared;
}

match_t outcome_match(const player_t *buyer, const player_t *seller, energy_t energy, price_t price)
{
    return (match_t){.bid = buyer->position,
                     .offer = seller->position,
                     .energy = energy,
                     .priced = true,
                     .seller_price = price,
                     .charged_at_top = true,
                     .agreed = true};
}

/* Equation 29. A ratio of prices means nothing unless both are positive. */
static ratio_t satisfaction_of(const negotiation_t *negotiation, const player_t *player,
                               price_t price)
{
    price_t quote = player_quote(negotiation, player, price);
    price_t opening = player->lot->limit;
    if (quote <= 0 || opening <= 0)
        return UNKNOWN;
    double index =
        participant_rating(&negotiation->book->participants[player->lot->participant]) *
        (player->side == SIDE_OFFER ? units_in(quote, opening) : units_in(opening, quote));
    return portable_round(MIN(index, HIGHEST_SATISFACTION) * (double)RATIO_ONE);
}

/* Equation 30. Indices from 0 to the highest deviate by half of that at most. */
static ratio_t qoe_of(const negotiation_t *negotiation, const segment_state_t *segment)
{
    double count = 0, sum = 0, squares = 0, highest = 0;
    segment_each (player, negotiation, segment) {
        if (player->satisfaction == UNKNOWN)
            continue;
        double index = units_in(player->satisfaction, RATIO_ONE);
        count++;
        sum += index;
        squares += index * index;
        highest = MAX(highest, index);
    }
    if (highest == 0)
        return UNKNOWN;
    double deviation = sqrt(MAX(0, squares / count - sum * sum / (count * count)));
    return portable_round((1 - deviation / (highest / 2)) * (double)RATIO_ONE);
}

void outcome_assess(negotiation_t *negotiation, segment_state_t *segment)
{
    player_t *players = negotiation->players.at;
    vec_each (index, &segment->members) {
        player_t *player = &players[*index];
        player->share = 0;
        player->satisfaction = player->drop || segment->matches.n == 0
                                   ? UNKNOWN
                                   : satisfaction_of(negotiation, player, segment->price);
    }
    vec_each (match, &segment->matches) {
        players[match->bid].share += match->energy;
        players[negotiation->book->lots[SIDE_BID].n + match->offer].share += match->energy;
    }
    segment->qoe = qoe_of(negotiation, segment);
}

static void give_notice(const negotiation_t *negotiation, int number, char *what, event_fn *emit,
                        void *context)
{
    const book_t *book = negotiation->book;
    const char *path = book->areas->at[book->scopes.at[0].area].path;
    char *notice = text_format("slot %d, %s%s%s, segment %d: %s", book->slot,
                               book->rules->levels.at[book->scopes.at[0].level].name.text,
                               *path ? " " : "", path, number, what);
    emit(context, &(event_t){EVENT_NOTICE, NONE, .notice = notice});
    free(notice);
    free(what);
}

static void report_troubles(const negotiation_t *negotiation, const segment_t *segment,
                            event_fn *emit, void *context)
{
    static const char *const reasons[] = {
        [DROP_SILENT] = "it did not answer in time",
        [DROP_OUT_OF_BOUNDS] = "it answered outside its opening bid",
        [DROP_INCONSISTENT] = "it contradicted its earlier answers",
    };
    for (const segment_member_t *m = segment->members; m < segment->members + segment->n; m++)
        if (m->drop)
            give_notice(negotiation, segment->number,
                        text_format("%s is dropped: %s",
                                    negotiation->book->participants[m->participant].spec->name,
                                    reasons[m->drop]),
                        emit, context);
    if (segment->unmet)
        give_notice(negotiation, segment->number,
                    text_format("%s kWh of minimum energies cannot be met",
                                units_format(segment->unmet, KWH).text),
                    emit, context);
    if (negotiation->segments.at[segment->number].cut_short)
        give_notice(negotiation, segment->number,
                    mem_text("the rounds ran out; it trades what the answers so far allow"), emit,
                    context);
}

void outcome_report(const negotiation_t *negotiation, event_fn *emit, void *context)
{
    segment_member_t *members = mem_new(segment_member_t, negotiation->players.n);
    vec_each (segment, &negotiation->segments) {
        segment_t report = {
            .area = negotiation->book->scopes.at[0].area,
            .number = (int)(segment - negotiation->segments.at),
            .price = segment->matches.n ? segment->price : UNKNOWN,
            .unmet = segment->unmet,
            .qoe = segment->qoe,
            .signals = segment->signals,
            .rounds = segment->rounds,
            .area_rounds = (int)negotiation->round,
            .members = members,
        };
        vec_each (index, &segment->members) {
            const player_t *p = &negotiation->players.at[*index];
            members[report.n++] = (segment_member_t){p->lot->participant, p->lot->ref, p->side,
                                                     p->lot->curve,       p->drop,     p->share,
                                                     p->satisfaction};
            report.energy += p->side == SIDE_BID ? p->share : 0;
        }
        report_troubles(negotiation, &report, emit, context);
        emit(context, &(event_t){EVENT_SEGMENT, NONE, .segment = &report});
    }
    free(members);
}

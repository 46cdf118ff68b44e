#include "lab/explain/players.h"

#include "common/base/json.h"

void players_init(players_t *players, const scenario_t *rules, const book_rows_t *rows)
{
    *players = (players_t){.rules = rules,
                           .rows = rows,
                           .filled = mem_new(energy_t, rows->n),
                           .segments = mem_check(json_array())};
}

void players_free(players_t *players)
{
    replies_free(&players->replies);
    free(players->filled);
    json_decref(players->segments);
}

static void put_known(json_t *json, const char *key, int64_t amount, int64_t unit)
{
    if (amount != UNKNOWN)
        json_put(json, key, json_amount(amount, unit));
}

static json_t *describe_segment(const scenario_t *rules, const segment_t *segment)
{
    json_t *json = mem_check(json_object());
    json_put(json, "segment", json_integer(segment->number));
    put_known(json, "price", segment->price, CT_PER_KWH);
    json_put(json, "local_kwh", json_amount(segment->energy, KWH));
    json_put(json, "unmet_kwh", json_amount(segment->unmet, KWH));
    put_known(json, "qoe", segment->qoe, RATIO_ONE);
    json_put(json, "signals", json_integer(segment->signals));
    json_put(json, "rounds", json_integer(segment->rounds));
    json_t *members = mem_check(json_array());
    json_int_t count[2] = {};
    for (size_t i = 0; i < segment->n; i++) {
        json_push(members, json_text(rules->participants.at[segment->members[i].participant].name));
        count[segment->members[i].side]++;
    }
    json_put(json, "buyers", json_integer(count[SIDE_BID]));
    json_put(json, "sellers", json_integer(count[SIDE_OFFER]));
    json_put(json, "members", members);
    return json;
}

void players_observe(players_t *players, const event_t *event)
{
    if (event->type == EVENT_SIGNAL) {
        replies_add(&players->replies, &players->rows->at[event->signal->ref].curve, event,
                    event->participant, players->rows->n + ++players->answers);
    } else if (event->type == EVENT_FILL) {
        const fill_t *fill = event->fill;
        players->filled[fill->ref] = fill->filled;
        players->earned += fill->side == SIDE_OFFER ? fill->money : -fill->money;
    } else if (event->type == EVENT_SEGMENT) {
        segment_sums_take(&players->sums, event->segment);
        json_push(players->segments, describe_segment(players->rules, event->segment));
    }
}

static void submit(void *exchange, const command_t *command)
{
    verdict_t verdict = exchange_submit(exchange, command, &(err_t){});
    ASSERT(verdict == VERDICT_ACCEPTED);
}

void players_answer(players_t *players, exchange_t *exchange)
{
    replies_send(&players->replies, submit, exchange);
}

/* What all gain by their own curves, after fees and VAT. */
static double welfare_ct(const players_t *players)
{
    double welfare = units_in(players->earned, CENT);
    for (size_t i = 0; i < players->rows->n; i++)
        welfare -= curve_cost_ct(&players->rows->at[i].curve, players->filled[i]);
    return welfare;
}

static json_t *list_unmet(const players_t *players)
{
    json_t *list = mem_check(json_array());
    for (size_t i = 0; i < players->rows->n; i++) {
        const book_row_t *row = &players->rows->at[i];
        if (players->filled[i] >= row->curve.least)
            continue;
        json_t *json = mem_check(json_object());
        json_put(json, "participant",
                 json_text(players->rules->participants.at[row->participant].name));
        json_put(json, "side", json_text(side_names[row->curve.side]));
        json_put(json, "min_kwh", json_amount(row->curve.least, KWH));
        json_put(json, "traded_kwh", json_amount(players->filled[i], KWH));
        json_push(list, json);
    }
    return list;
}

void players_put(json_t *json, const players_t *players)
{
    /* The exchange knows only the minimum energies that its signals have shown it. The players know
     * all of them, so their count replaces the exchange's. */
    segment_sums_t sums = players->sums;
    sums.unmet = 0;
    for (size_t i = 0; i < players->rows->n; i++)
        sums.unmet += MAX(0, players->rows->at[i].curve.least - players->filled[i]);
    json_put(json, "welfare_ct", json_real(welfare_ct(players)));
    segment_sums_put(json, &sums);
    json_put(json, "unmet", list_unmet(players));
    json_put(json, "segments", json_incref(players->segments));
}

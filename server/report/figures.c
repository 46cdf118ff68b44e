#include "server/report/figures.h"

#include "common/base/json.h"
#include "common/base/text.h"
#include "server/report/queries.h"
#include "server/store/recorded.h"
#include "server/store/segments.h"

/* The tables behind the indicators, and which of their rows are those of the participant ?3. */
static const struct {
    const char *table, *own;
} sources[] = {
    {"trades", "?3 IN (buyer, seller)"},
    {"orders", "participant = ?3"},
    {"ledger", "account = ?3"},
    {"shared_by_level", "FALSE"},
    {"slots", "TRUE"},
    {"meters", "participant = ?3"},
    {"heating", "participant = ?3"},
};

/* Of a sale, only the seller's side is kept: the fees and the tax are the buyer's. */
static void take_own_trade(figures_t *figures, const event_t *event)
{
    trade_t trade = *event->trade;
    if (trade.seller == figures->selection.participant) {
        figures->sold += trade.energy;
        figures->got += trade.seller_money;
    }
    if (trade.buyer == figures->selection.participant) {
        figures->bought += trade.energy;
        figures->paid += trade_buyer_money(&trade);
    } else {
        trade.fee = trade.metering = trade.vat = 0;
    }
    indicators_take(&figures->indicators, &(event_t){EVENT_TRADE, NONE, .trade = &trade});
}

static void take_own(void *context, const event_t *event)
{
    figures_t *figures = context;
    if (event->type == EVENT_TRADE) {
        take_own_trade(figures, event);
        return;
    }
    if (event->type == EVENT_ENTRY) {
        const shared_t *shared = &event->entry->shared;
        figures->bought += shared->bought;
        figures->sold += shared->sold;
        figures->paid += shared_cost(shared) + shared->got;
        figures->got += shared->got;
    }
    indicators_take(&figures->indicators, event);
}

static void read_selected(db_t *db, const scenario_t *scenario, figures_t *figures)
{
    const period_t *period = &figures->selection.period;
    bool all = figures->selection.participant == NONE;
    const int64_t values[] = {period->first, period->end, figures->selection.participant};
    event_fn *take = all ? indicators_take : take_own;
    void *context = all ? (void *)&figures->indicators : figures;
    figures->indicators.slots_closed = period->first;
    if (all)
        segments_read(db, period->first, period->end, take, context);
    for (size_t i = 0; i < COUNT(sources); i++) {
        char *condition =
            text_format("slot >= ?1 AND slot < ?2 AND %s", all ? "TRUE" : sources[i].own);
        recorded_events_where(db, scenario, sources[i].table, condition, values, take, context);
        free(condition);
    }
    recorded_events_where(db, scenario, "run", "TRUE", nullptr, take, context);
}

int64_t figures_estimated_slots(db_t *db, const period_t *period)
{
    return queries_number(
        db, db_query(db, queries_sql("estimated_slots"), "ii", period->first, period->end));
}

bool figures_read(db_t *db, const scenario_t *scenario, const selection_t *selection,
                  figures_t *figures)
{
    *figures = (figures_t){*selection};
    indicators_init(&figures->indicators, scenario);
    if (selection->has_period || selection->participant != NONE)
        read_selected(db, scenario, figures);
    else
        recorded_events(db, scenario, indicators_take, &figures->indicators);
    figures->complete = db_number(db, queries_sql("settled_slots")) >= selection->period.end;
    figures->estimated_slots = figures_estimated_slots(db, &selection->period);
    return db_ok(db, nullptr);
}

void figures_free(figures_t *figures)
{
    indicators_free(&figures->indicators);
}

bool figures_took_part(const figures_t *figures, uint32_t participant)
{
    const indicators_t *indicators = &figures->indicators;
    if (!selection_has(&figures->selection, participant))
        return false;
    if (!figures->selection.has_period)
        return indicators_took_part(indicators, participant);
    return participant < indicators->bills.n && indicators->bills.at[participant].settled;
}

static void narrow_to_period(json_t *json, const figures_t *figures)
{
    const scenario_t *scenario = figures->indicators.scenario;
    const timing_t *time = &scenario->time;
    const period_t *period = &figures->selection.period;
    json_int_t active = 0;
    for (uint32_t i = 0; i < scenario->participants.n; i++)
        active += figures_took_part(figures, i);
    json_put(json, "start",
             json_text(calendar_format(&time->zone, timing_slot_start(time, period->first)).text));
    json_put(json, "slot_count", json_integer(figures->indicators.slots_closed - period->first));
    json_put(json, "active_count", json_integer(active));
    json_put(json, "period", json_text(period_name(time, period).text));
    json_put(json, "complete", json_boolean(figures->complete));
}

static void narrow_to_participant(json_t *json, const figures_t *figures)
{
    static const char *const of_all[] = {"participant_count",  "active_count", "social_welfare",
                                         "savings_share",      "closeness",    "local_kwh",
                                         "local_kwh_by_level", "shared_kwh",   "mean_buyer_price",
                                         "mean_seller_price",  "loser_count",  "worst_loss",
                                         "savings_gini"};
    for (size_t i = 0; i < COUNT(of_all); i++)
        json_object_del(json, of_all[i]);
    if (json_object_update_new(
            json, indicators_bill(&figures->indicators, figures->selection.participant)) != 0)
        mem_exhausted();
    json_put_ratio(json, "mean_buyer_price", (double)figures->paid / CENT,
                   (double)figures->bought / KWH);
    json_put_ratio(json, "mean_seller_price", (double)figures->got / CENT,
                   (double)figures->sold / KWH);
}

json_t *figures_json(const figures_t *figures)
{
    json_t *json = indicators_json(&figures->indicators);
    if (figures->selection.has_period)
        narrow_to_period(json, figures);
    if (figures->selection.participant != NONE)
        narrow_to_participant(json, figures);
    return json;
}

json_t *figures_bills(const figures_t *figures)
{
    if (figures->selection.participant == NONE)
        return indicators_bills(&figures->indicators);
    json_t *bills = mem_check(json_array());
    json_push(bills, indicators_bill(&figures->indicators, figures->selection.participant));
    return bills;
}

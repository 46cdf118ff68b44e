#include "server/report/report.h"

#include "common/base/json.h"
#include "server/report/detail.h"
#include "server/report/matrix.h"
#include "server/report/queries.h"
#include "server/report/timeline.h"

enum { MOST_BARS = 150, MOST_BILLS = 500 };

typedef struct {
    uint32_t participant;
    total_t saved;
} saver_t;

static int most_saved_first(const void *left, const void *right)
{
    const saver_t *a = left;
    const saver_t *b = right;
    return a->saved != b->saved ? COMPARE(b->saved, a->saved)
                                : COMPARE(a->participant, b->participant);
}

/* A bar for each participant, or with many, for each group of neighbours in rank. */
static json_t *savings_json(const scenario_t *scenario, const saver_t *ranked, size_t count)
{
    size_t bars = MIN(count, MOST_BARS);
    json_t *all = mem_check(json_array());
    for (size_t bar = 0; bar < bars; bar++) {
        size_t first = bar * count / bars;
        size_t end = (bar + 1) * count / bars;
        double saved = 0;
        for (size_t i = first; i < end; i++)
            saved += (double)ranked[i].saved / CURRENCY_UNIT;
        json_t *json = mem_check(json_object());
        json_put(json, "first",
                 json_text(scenario->participants.at[ranked[first].participant].name));
        json_put(json, "count", json_integer((json_int_t)(end - first)));
        json_put_ratio(json, "saved", saved, (double)(end - first));
        json_push(all, json);
    }
    return all;
}

static void put_participants(json_t *json, const figures_t *figures)
{
    const indicators_t *indicators = &figures->indicators;
    size_t count = 0;
    saver_t *ranked = mem_new(saver_t, indicators->scenario->participants.n);
    json_int_t gained = 0;
    json_int_t lost = 0;
    for (uint32_t i = 0; i < indicators->scenario->participants.n; i++) {
        if (!figures_took_part(figures, i))
            continue;
        const bill_t *bill = i < indicators->bills.n ? &indicators->bills.at[i] : &(bill_t){};
        total_t saved = bill->baseline_cost - bill->cost;
        ranked[count++] = (saver_t){i, saved};
        gained += saved >= CENT / 2;
        lost += saved <= -CENT / 2;
    }
    qsort(ranked, count, sizeof *ranked, most_saved_first);

    json_t *bills = mem_check(json_array());
    for (size_t i = 0; i < count; i++)
        if (i < MOST_BILLS / 2 || count - i <= MOST_BILLS / 2)
            json_push(bills, indicators_bill(indicators, ranked[i].participant));
    json_put(json, "bills", bills);
    json_put(json, "savings", savings_json(indicators->scenario, ranked, count));
    json_put(json, "gained", json_integer(gained));
    json_put(json, "lost", json_integer(lost));
    free(ranked);
}

static json_t *levels_json(const scenario_t *scenario)
{
    json_t *all = mem_check(json_array());
    vec_each (level, &scenario->levels) {
        json_t *json = mem_check(json_object());
        json_put(json, "name", json_text(level->name.text));
        json_put(json, "mechanism", json_text(level->mechanism.text));
        json_push(all, json);
    }
    return all;
}

/* Where nothing was traded but something is shared, no slot's orders are worth showing unasked. */
static void put_detail(json_t *json, db_t *db, const figures_t *figures, int32_t slot, bool shares)
{
    const period_t *period = &figures->selection.period;
    json_put(json, "busiest", json_boolean(slot == REPORT_BUSIEST_SLOT));
    if (slot == REPORT_BUSIEST_SLOT && (figures->indicators.trades || !shares))
        slot = (int32_t)queries_number(
            db, db_query(db, queries_sql("busiest_slot"), "ii", period->first, period->end));
    json_put(json, "detail",
             slot >= 0 ? detail_read(db, figures->indicators.scenario, slot) : json_null());
}

/* Whether any slot of the period is shared by keys. */
static bool has_sharing(const scenario_t *scenario, const period_t *period)
{
    bool any = grid_shares(scenario_grid(scenario, period->first));
    vec_each (terms, &scenario->later_terms)
        any |= period_has(period, terms->from) && grid_shares(&terms->grid);
    return any;
}

json_t *report_read(db_t *db, const figures_t *figures, int32_t slot)
{
    const indicators_t *indicators = &figures->indicators;
    const selection_t *selection = &figures->selection;
    const scenario_t *scenario = indicators->scenario;
    const scenario_t last = scenario_at(scenario, indicators->slots_closed - 1);
    bool shares = has_sharing(scenario, &selection->period);
    json_t *json = mem_check(json_object());
    json_put(json, "indicators", figures_json(figures));
    json_put(json, "estimated_slots", json_integer(figures->estimated_slots));
    json_put(json, "zone", json_text(scenario->time.zone_name));
    json_put(json, "levels", levels_json(&last));
    json_put(json, "sharing", json_boolean(shares));
    json_put(json, "timeline", timeline_read_selection(db, scenario, selection));
    if (selection->participant != NONE)
        return json;
    json_put(json, "flows", matrix_read_all(db, indicators, &selection->period));
    put_participants(json, figures);
    put_detail(json, db, figures, slot, shares);
    return json;
}

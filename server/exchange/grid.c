/* Fees and islands: what the grid operator decides, and the markets that a slot gets from it. */

#include "common/base/text.h"
#include "server/exchange/state.h"

void grid_add_markets(exchange_t *exchange)
{
    for (size_t area = exchange->markets.n; area < exchange->areas.n; area++) {
        market_t market = {.scope = NONE, .own_fee = UNSET};
        queue_init(&market.queues[SIDE_BID], SIDE_BID, exchange->areas.at[area].level);
        queue_init(&market.queues[SIDE_OFFER], SIDE_OFFER, exchange->areas.at[area].level);
        vec_push(&exchange->markets, market);
    }
}

static price_t fee_in(const exchange_t *exchange, size_t area, int32_t slot)
{
    price_t own = exchange->markets.at[area].own_fee;
    return own != UNSET
               ? own
               : profile_at(&exchange->rules->levels.at[exchange->areas.at[area].level].fee, slot);
}

static grid_change_t terms_in(const exchange_t *exchange, uint32_t area, int32_t slot)
{
    return (grid_change_t){slot, area,
                           fee_in(exchange, area, MIN(slot, exchange->rules->time.slots - 1)),
                           exchange->markets.at[area].island};
}

grid_change_t exchange_area_terms(const exchange_t *exchange, uint32_t area)
{
    return terms_in(exchange, area, exchange->now.slot + 1);
}

static bool may_set_fee(const exchange_t *exchange, uint32_t area, const grid_event_t *event,
                        err_t *why)
{
    price_t fee = event->fee;
    for (uint32_t other = 0; other < exchange->areas.n; other++) {
        bool inside = exchange->areas.at[other].parent == area;
        bool around = exchange->areas.at[area].parent == other;
        price_t its = terms_in(exchange, other, event->slot).fee;
        if ((inside && its > fee) || (around && its < fee))
            return err_at(why, event->place, "the fee would be %s that of the area '%s' %s it (%s)",
                          inside ? "below" : "above",
                          other == ROOT_AREA ? "/" : exchange->areas.at[other].path,
                          inside ? "inside" : "around", units_format(its, CT_PER_KWH).text);
    }
    return true;
}

static uint32_t area_of(const exchange_t *exchange, const grid_event_t *event, err_t *why)
{
    const areas_t *areas = &exchange->areas;
    uint32_t area = areas_find(areas, event->area);
    if (area == NONE)
        err_at(why, event->place, "there is no area '%s'; %s", event->area,
               areas->n > 1 ? text_hint_from(event->area, areas->at + 1, areas->n - 1, path)
                            : "there is only the root, '/'");
    return area;
}

/* The one way in which an area changes, for commands and for the scenario's events. */
static bool apply(exchange_t *exchange, const grid_event_t *event, bool scheduled, err_t *why)
{
    uint32_t area = area_of(exchange, event, why);
    if (area == NONE || (event->fee != UNSET && !may_set_fee(exchange, area, event, why)))
        return false;
    market_t *market = &exchange->markets.at[area];
    if (event->fee != UNSET)
        market->own_fee = event->fee;
    if (event->island >= 0)
        market->island = event->island;
    grid_change_t change = terms_in(exchange, area, event->slot);
    change.scheduled = scheduled;
    exchange_emit(exchange, (event_t){EVENT_GRID, NONE, .grid = &change});
    return true;
}

bool grid_submit(exchange_t *exchange, const command_t *command, err_t *why)
{
    bool of_fee = command->type == COMMAND_FEE;
    if (of_fee && (command->grid.fee < 0 || command->grid.fee > PRICE_MAX))
        return err_add(why, "a fee must be from 0 to %d ct/kWh", LIMIT_PRICE_CT);
    grid_event_t event = {exchange->now.slot + 1, command->grid.area,
                          of_fee ? command->grid.fee : UNSET, of_fee ? -1 : command->grid.island};
    return apply(exchange, &event, false, why);
}

static void ignore(void *context, const event_t *event)
{
    (void)context, (void)event;
}

/* A rehearsal. Fees that follow a series may not be loaded yet, so beside those an event's fee is
 * judged only when its slot opens. */
bool grid_check_events(const scenario_t *scenario, err_t *err)
{
    if (scenario->events.n == 0 || err->count) /* a faulty scenario may have no tree of areas */
        return true;
    bool constant = true;
    vec_each (level, &scenario->levels)
        constant &= !level->fee.source.text;
    exchange_t *exchange = exchange_new(scenario, (exchange_hooks_t){.emit = ignore});
    bool ok = true;
    vec_each (event, &scenario->events)
        ok &= constant ? apply(exchange, event, true, err) : area_of(exchange, event, err) != NONE;
    exchange_free(exchange);
    return ok;
}

static size_t first_event_of(const scenario_t *rules, int32_t slot)
{
    return vec_lower_bound(&rules->events, slot, slot);
}

static void apply_events(exchange_t *exchange)
{
    const scenario_t *rules = exchange->rules;
    int32_t slot = exchange->now.slot;
    for (size_t i = first_event_of(rules, slot);
         i < rules->events.n && rules->events.at[i].slot == slot; i++) {
        err_t why = {0};
        if (apply(exchange, &rules->events.at[i], true, &why))
            continue;
        char *notice = text_format("an event is left out: %s", err_text(&why));
        exchange_emit(exchange, (event_t){EVENT_NOTICE, NONE, .notice = notice});
        free(notice);
        err_clear(&why);
    }
}

void grid_pass_to(exchange_t *exchange, int32_t slot)
{
    const scenario_t *rules = exchange->rules;
    for (size_t i; (i = first_event_of(rules, exchange->now.slot + 1)) < rules->events.n &&
                   rules->events.at[i].slot <= MIN(slot, rules->time.slots - 1);) {
        exchange->now.slot = rules->events.at[i].slot;
        apply_events(exchange);
    }
    exchange->now.slot = slot;
}

void grid_open_slot(exchange_t *exchange)
{
    apply_events(exchange);
    const scenario_t *rules = exchange->rules;
    int32_t slot = exchange->now.slot;
    const mechanism_t *mechanisms[LIMIT_LEVELS] = {0};
    for (size_t level = 0; level < rules->levels.n; level++)
        mechanisms[level] = mechanism_find(rules->levels.at[level].mechanism.text);
    const mechanism_t *roots = mechanisms[rules->levels.n - 1];

    for (size_t i = 0; i < exchange->markets.n; i++) {
        const area_t *area = &exchange->areas.at[i];
        market_t *market = &exchange->markets.at[i];
        market->outward = market->island ? NONE : area->parent;
        market->islanded =
            market->island || (area->parent != NONE && exchange->markets.at[area->parent].islanded);
        market->mechanism = mechanisms[area->level];
        ASSERT(market->mechanism && roots);
        if (market->island && !mechanism_clears(market->mechanism))
            market->mechanism = roots;
        market->every_tick = market->mechanism->price != NULL;
        market->charges = (charges_t){profile_at(&rules->grid.metering_fee, slot),
                                      fee_in(exchange, i, slot), rules->grid.vat};
        queue_empty(&market->queues[SIDE_BID]);
        queue_empty(&market->queues[SIDE_OFFER]);
    }

    /* A level's fee may follow a series, and so pass a fee that was set for an area around it.
     * That one then rises with it, because the matchers rely on fees never falling outward. */
    for (size_t i = exchange->markets.n - 1; i > ROOT_AREA; i--) {
        charges_t *outer = &exchange->markets.at[exchange->areas.at[i].parent].charges;
        outer->fee = MAX(outer->fee, exchange->markets.at[i].charges.fee);
    }
}

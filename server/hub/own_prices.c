#include "server/hub/own_prices.h"

#include "common/base/text.h"

void own_prices_open(peer_t *peer, const seats_t *seats, const exchange_t *exchange)
{
    const indices_t *participants = seats_of(seats, peer);
    opening_t opening = participants->n ? exchange_opening_for(exchange, participants->at[0])
                                        : *exchange_opening(exchange);
    bool are_alike = true;
    for (size_t seat = 1; are_alike && seat < participants->n; seat++) {
        opening_t its = exchange_opening_for(exchange, participants->at[seat]);
        are_alike = its.import_price == opening.import_price &&
                    its.export_price == opening.export_price && its.outlook == opening.outlook;
    }
    const event_t event = {EVENT_OPENING, NONE, exchange_now(exchange).slot, .opening = &opening};
    if (are_alike)
        peer_send_event(peer, &event, NONE);
    for (uint32_t seat = 0; !are_alike && seat < participants->n; seat++) {
        opening = exchange_opening_for(exchange, participants->at[seat]);
        peer_send_event(peer, &event, seat);
    }
}

void own_prices_open_all(const peers_t *peers, const seats_t *seats, const exchange_t *exchange)
{
    for (size_t i = 0; i < peers_count(peers); i++)
        if (peer_is_welcomed(peers_at(peers, i)))
            own_prices_open(peers_at(peers, i), seats, exchange);
}

bool own_prices_are_alike(const scenario_t *scenario, const indices_t *participants)
{
    if (participants->n < 2)
        return true;
    const char *first = scenario->participants.at[participants->at[0]].tariff.text;
    vec_each (participant, participants) {
        participant_each_row (row, &scenario->participants.at[*participant]) {
            const char *name = row->tariff.text;
            if (name && first ? !text_equal(name, first) : name != first)
                return false;
        }
    }
    return true;
}

Lem__Outlook *own_prices_outlook(const scenario_t *scenario, uint32_t participant, int32_t first,
                                 int32_t end, arena_t *arena)
{
    Lem__Outlook *outlook = wire_new(arena, Lem__Outlook, lem__outlook);
    outlook->slots = arena_new(arena, int32_t, (size_t)(end - first));
    outlook->import_prices = arena_new(arena, price_t, (size_t)(end - first));
    outlook->export_prices = arena_new(arena, price_t, (size_t)(end - first));
    outlook->per_peak_kw = arena_new(arena, money_t, (size_t)(end - first));
    bool has_peak_charge = false;
    size_t n = 0;
    for (int32_t slot = first; slot < end; slot++) {
        const tariff_t *tariff =
            participant == NONE
                ? &scenario_grid(scenario, slot)->usual
                : scenario_tariff(scenario, &scenario->participants.at[participant], slot);
        tariff_prices_t prices = tariff_prices(tariff, slot);
        outlook->slots[n] = slot;
        outlook->import_prices[n] = prices.import_price;
        outlook->export_prices[n] = prices.export_price;
        outlook->per_peak_kw[n] = tariff->per_peak_kw;
        has_peak_charge |= tariff->per_peak_kw != 0;
        n += n == 0 || tariff->per_peak_kw != outlook->per_peak_kw[n - 1] ||
             prices.import_price != outlook->import_prices[n - 1] ||
             prices.export_price != outlook->export_prices[n - 1];
    }
    outlook->n_slots = outlook->n_import_prices = outlook->n_export_prices = n;
    outlook->n_per_peak_kw = has_peak_charge ? n : 0;
    wire_set(outlook, until_slot, end);
    return outlook;
}

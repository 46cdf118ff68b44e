/* Books and proposals to and from the protocol. */

#include "common/wire/wire.h"

static Lem__BookArea *from_area(arena_t *arena, const shown_area_t *area)
{
    Lem__BookArea *message = wire_new(arena, Lem__BookArea, lem__book_area);
    message->path = arena_text(arena, area->path);
    if (area->parent != NONE)
        wire_set(message, parent, area->parent);
    wire_set(message, level, (uint32_t)area->level);
    wire_set(message, fee, area->fee);
    return message;
}

static char *text_if_any(arena_t *arena, const char *text)
{
    return text && *text ? arena_text(arena, text) : nullptr;
}

static Lem__BookOrder *from_lot(arena_t *arena, const shown_lot_t *lot)
{
    Lem__BookOrder *message = wire_new(arena, Lem__BookOrder, lem__book_order);
    message->participant = arena_text(arena, lot->participant);
    message->tags = text_if_any(arena, lot->tags);
    message->prefers = text_if_any(arena, lot->prefers);
    wire_set(message, ref, lot->ref);
    wire_set(message, home, lot->home);
    wire_set(message, energy, lot->energy);
    wire_set(message, limit, lot->limit);
    wire_set(message, rating, (uint32_t)lot->rating);
    wire_set(message, import_price, lot->import_price);
    wire_set(message, export_price, lot->export_price);
    if (lot->located) {
        wire_set(message, latitude, lot->latitude);
        wire_set(message, longitude, lot->longitude);
    }
    message->least_bids = arena_new(arena, price_t, lot->least_bid_count);
    for (size_t i = 0; i < lot->least_bid_count; i++)
        message->least_bids[message->n_least_bids++] = lot->least_bids[i];
    return message;
}

static Lem__BookOrder **from_lots(arena_t *arena, const shown_book_t *book, side_t side)
{
    Lem__BookOrder **messages = arena_new(arena, Lem__BookOrder *, book->lot_count[side]);
    for (size_t i = 0; i < book->lot_count[side]; i++)
        messages[i] = from_lot(arena, &book->lots[side][i]);
    return messages;
}

Lem__Book *wire_from_book(arena_t *arena, const shown_book_t *book)
{
    Lem__Book *message = wire_new(arena, Lem__Book, lem__book);
    wire_set(message, id, book->id);
    wire_set(message, import_price, book->import_price);
    wire_set(message, export_price, book->export_price);
    wire_set(message, metering_fee, book->metering_fee);
    message->areas = arena_new(arena, Lem__BookArea *, book->area_count);
    for (size_t i = 0; i < book->area_count; i++)
        message->areas[message->n_areas++] = from_area(arena, &book->areas[i]);
    message->bids = from_lots(arena, book, SIDE_BID);
    message->n_bids = book->lot_count[SIDE_BID];
    message->offers = from_lots(arena, book, SIDE_OFFER);
    message->n_offers = book->lot_count[SIDE_OFFER];
    return message;
}

Lem__Proposal *wire_from_proposal(arena_t *arena, const proposal_t *proposal)
{
    Lem__Proposal *message = wire_new(arena, Lem__Proposal, lem__proposal);
    message->area = arena_text(arena, proposal->area);
    message->declined = proposal->declined ? arena_text(arena, proposal->declined) : nullptr;
    wire_set(message, book, proposal->book);
    message->trades = arena_new(arena, Lem__ProposedTrade *, proposal->trade_count);
    for (size_t i = 0; i < proposal->trade_count; i++) {
        const proposed_trade_t *trade = &proposal->trades[i];
        Lem__ProposedTrade *item = message->trades[message->n_trades++] =
            wire_new(arena, Lem__ProposedTrade, lem__proposed_trade);
        wire_set(item, bid, trade->bid);
        wire_set(item, offer, trade->offer);
        wire_set(item, energy, trade->energy);
        if (trade->priced)
            wire_set(item, seller_price, trade->seller_price);
    }
    return message;
}

proposal_t *wire_to_proposal(arena_t *arena, const Lem__Proposal *message)
{
    proposed_trade_t *trades = arena_new(arena, proposed_trade_t, message->n_trades);
    for (size_t i = 0; i < message->n_trades; i++) {
        const Lem__ProposedTrade *item = message->trades[i];
        trades[i] = (proposed_trade_t){item->bid, item->offer, item->energy, item->has_seller_price,
                                       item->seller_price};
    }
    proposal_t *proposal = arena_new(arena, proposal_t, 1);
    *proposal = (proposal_t){message->area ? message->area : "", message->book, trades,
                             message->n_trades, message->declined};
    return proposal;
}

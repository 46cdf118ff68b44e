"""A matcher's side of the protocol: a Proposal for each Book."""

import functools

from ._link import Link, log
from ._wire import CT, KWH, LONGEST_FRAME, Command, Message, to_units
from .matcher import Area, Book, Lot, Matcher, Trade

MILLIONTHS = 1_000_000
ENVELOPE_BYTES = 16  # of the ClientMessage around a Command


def _book_of(slot: int, book: Message, market: Message) -> Book:
    chains: list[tuple[Area, ...]] = []
    for area in book.areas:
        above = chains[area.parent] if area.HasField("parent") else ()
        chains.append((Area(area.path, market.levels[area.level].name, area.fee / CT), *above))

    @functools.cache  # each order of a participant repeats them, and they may be long
    def words(text: str) -> tuple[str, ...]:
        return tuple(text.split())

    def own(order: Message, price: str) -> float:
        return float(getattr(order if order.HasField(price) else book, price) / CT)

    def lots(orders: Message) -> list[Lot]:
        return [Lot(position, order.participant, order.energy / KWH, order.limit / CT,
                    chains[order.home], tuple(price / CT for price in order.least_bids),
                    order.rating / MILLIONTHS, words(order.tags), words(order.prefers),
                    (order.latitude, order.longitude) if order.HasField("latitude") else None,
                    own(order, "import_price"), own(order, "export_price"))
                for position, order in enumerate(orders)]

    return Book(slot, chains[0][0], lots(book.bids), lots(book.offers), book.import_price / CT,
                book.export_price / CT, book.metering_fee / CT, market.vat / MILLIONTHS)


def _add_trade(proposal: Message, trade: Trade) -> None:
    if not trade.offer.least_bids or trade.bid.least_bids:
        raise ValueError("a Trade takes a bid and then an offer")
    energy = to_units(trade.kwh, KWH, "an energy")
    price = None if trade.seller_price is None else to_units(trade.seller_price, CT, "a price")
    if energy:
        proposal.trades.add(bid=trade.bid.position, offer=trade.offer.position, energy=energy,
                            seller_price=price)


class Desk:
    def __init__(self, matcher: Matcher, link: Link) -> None:
        self._matcher = matcher
        self._link = link
        self._market: Message = None

    def hello(self) -> dict[str, object]:
        """It misses nothing that it could use: a book that still waits is sent again."""
        return {}

    def take_welcome(self, welcome: Message) -> None:
        self._market = welcome.market

    def take_event(self, event: Message) -> None:
        if not event.HasField("book"):
            return
        book = _book_of(event.slot, event.book, self._market)
        command = Command(slot=event.slot, proposal={"area": book.area.path, "book": event.book.id})
        for trade in self._matcher(book):
            _add_trade(command.proposal, trade)
        if command.ByteSize() + ENVELOPE_BYTES > LONGEST_FRAME:
            command.proposal.declined = (
                f"{len(command.proposal.trades)} trades are too many for one message")
            command.proposal.ClearField("trades")
            log.warning("%s", command.proposal.declined)
        self._link.send(command=command)

    def take_ack(self, ack: Message) -> None:
        if ack.HasField("rejection"):
            log.warning("a proposal was rejected: %s", ack.rejection)

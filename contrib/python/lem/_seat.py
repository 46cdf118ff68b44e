"""A participant's side of the protocol: from events to a strategy's callbacks, and from what these
order to commands, which are kept until the daemon has answered them."""

import datetime
import re
import zoneinfo

from . import _negotiation
from ._devices import Devices
from ._link import Link
from ._wire import CT, KWH, Command, Error, Message
from .strategy import Bill, Fill, Kind, Need, Order, Results, Side, Slot, Strategy

STATUS_NAMES = ("final", "provisional", "correction")
CANCELLED = 2


def _time_zone(name: str) -> datetime.tzinfo:
    if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)?", name):
        shift = datetime.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return datetime.timezone(-shift if offset[1] == "-" else shift)
    return datetime.timezone.utc if name.upper() in ("Z", "UTC") else zoneinfo.ZoneInfo(name)


def _order_of(order: Message, cancelled: bool = False) -> Order:
    return Order(order.ref, Side(order.side), Kind(order.kind),
                 0 if cancelled else order.energy / KWH, order.limit / CT, order.curve)


def _change_of(order: Order) -> dict[str, object]:
    return {"ref": order.ref, "side": order.side.value, "kind": order.kind.value,
            "energy": round(order.kwh * KWH), "limit": round(order.price * CT),
            "curve": order.curve or None}


def _fill_of(fill: Message) -> Fill:
    return Fill(fill.ref, Side(fill.side), Kind(fill.kind), fill.energy / KWH, fill.price / CT,
                fill.money / CT)


def _results_of(results: Message) -> Results:
    def mean_price(money: int) -> float | None:
        return money / CT / (results.energy / KWH) if results.energy else None

    return Results(results.trades, results.energy / KWH, mean_price(results.buyers_paid),
                   mean_price(results.sellers_got))


def _prices_after(outlook: Message, number: int) -> list[tuple[float, float]]:
    ends = [*outlook.slots[1:], outlook.until_slot]
    prices: list[tuple[float, float]] = []
    for first, end, bought, sold in zip(outlook.slots, ends, outlook.import_prices,
                                        outlook.export_prices):
        count = min(end, outlook.known_until_slot) - max(first, number + 1)
        prices += [(bought / CT, sold / CT)] * count
    return prices


class Seat:
    def __init__(self, strategy: Strategy, link: Link, devices: Devices, metered: bool,
                 publishes: bool = False) -> None:
        self._strategy = strategy
        self._link = link
        self._devices = devices
        self._metered = metered
        self._publishes = publishes  # the devices do, over MQTT, and need the bill for that
        self._market: Message = None
        self._outlook: Message = None
        self._last_id = 0
        self._unanswered: dict[int, Message] = {}  # commands, by rising id
        self._billed: set[tuple[int, int]] = set()

        self._number = -1  # of the slot that was opened last
        self._slot: Slot | None = None  # that one, if it is traded
        self._tick = -1  # the last that has been dealt with
        self._devices_wake = 0
        self._accepted: dict[int, Order] = {}  # the slot's orders as the daemon has them
        self._filled: dict[int, int] = {}  # by ref

    def hello(self) -> dict[str, object]:
        wishes: dict[str, object] = {"updates": True, "bills": self._publishes or None}
        if self._number >= 0:
            return wishes | {"slot": self._number}
        return wishes | {"readings": self._metered or None}

    def take_welcome(self, welcome: Message) -> None:
        if len(welcome.seats) != 1:
            raise Error("the daemon has given the client no seat")
        seat = welcome.seats[0]
        slots = list(seat.slots)
        seat.ClearField("slots")  # the devices hear of them below, as of any other
        self._devices.tell(welcome=welcome)
        self._devices.answer()
        self._market, self._outlook = welcome.market, welcome.outlook
        self._last_id = max(self._last_id, seat.last_command)
        self._send_again(welcome)
        for slot in slots:
            self._catch_up(slot, is_open=slot.slot == welcome.slot)
        for entry in seat.entries:
            self._take_entry(entry)

    def _send_again(self, welcome: Message) -> None:
        """Orders and announcements are of no use once their slot has closed, and open Signals
        come again."""
        trading = welcome.tick < self._market.slot_ms // self._market.tick_ms
        self._unanswered = {
            number: command for number, command in self._unanswered.items()
            if number > welcome.seats[0].last_command and not command.HasField("answer")
            and (command.WhichOneof("body") not in ("orders", "announcement")
                 or (trading and command.slot == welcome.slot))}
        for command in self._unanswered.values():
            self._link.send(command=command)

    def _catch_up(self, missed: Message, is_open: bool) -> None:
        if missed.slot < self._number:
            return
        is_new = missed.slot > self._number
        if is_new:
            self._open(missed.slot, missed.opening)
        self._accepted = {order.ref: _order_of(order, order.outcome == CANCELLED)
                          for order in missed.orders}
        if is_new and is_open:
            self._begin(missed.opening, list(missed.fills))
        for fill in missed.fills:
            self._take_fill(fill)

    def take_event(self, event: Message) -> None:
        match event.WhichOneof("body"):
            case "opening" if event.slot > self._number:
                self._open(event.slot, event.opening)
                self._begin(event.opening, [])
            case "tick_begins":
                self._take_tick(event.tick)
            case "fill" if event.slot == self._number:
                self._take_fill(event.fill)
            case "signal":
                self._take_signal(event)
            case "results" if self._slot and event.slot == self._number:
                self._strategy.on_close(self._slot, _results_of(event.results))
            case "entry":
                if self._publishes:
                    self._devices.tell(event=event)
                self._take_entry(event.entry)
            case "market":
                self._market = event.market
                self._devices.tell(event=event)
            case "outlook":
                self._outlook = event.outlook
                self._devices.tell(event=event)
            case "rows":
                self._devices.tell(event=event)

    def take_ack(self, ack: Message) -> None:
        command = self._unanswered.pop(ack.id, None)
        is_current = command is not None and command.slot == self._number
        if not ack.HasField("rejection"):
            if is_current:
                self._accepted.update(self._orders_in(command))
            return
        if command is not None and command.HasField("announcement"):
            self._devices.tell(ack=ack)  # it is theirs, and no fault of the strategy's
            return
        if is_current and self._slot:
            placed = self._placed()
            for ref, order in self._orders_in(command).items():
                if self._slot.orders.get(ref) == order:
                    del self._slot.orders[ref]
            self._slot.orders = placed | self._slot.orders
        self._strategy.on_rejection(ack.rejection)

    def _command(self, command: Message) -> None:
        self._last_id += 1
        command.id = self._last_id
        self._unanswered[command.id] = command
        self._link.send(command=command)

    def _open(self, number: int, opening: Message) -> None:
        self._devices.tell(event={"slot": number, "opening": opening})
        self._number, self._slot, self._tick = number, None, -1
        self._accepted, self._filled = {}, {}

    def _consult_devices(self, tick: int) -> Message:
        self._devices.tell(event={"slot": self._number, "tick": tick, "tick_begins": {}})
        forecast = self._devices.answer()
        for reading in forecast.readings:
            self._command(reading)
        if forecast.HasField("announcement"):
            self._command(forecast.announcement)
        self._devices_wake = forecast.wake
        return forecast

    def _begin(self, opening: Message, earlier_fills: list[Message]) -> None:
        forecast = self._consult_devices(0)
        if not opening.trading:
            return
        for fill in earlier_fills:
            self._take_fill(fill)
        self._slot = Slot(
            number=self._number,
            start=datetime.datetime.fromtimestamp(opening.start, _time_zone(self._market.zone)),
            ticks=self._market.slot_ms // self._market.tick_ms,
            import_price=opening.import_price / CT,
            export_price=opening.export_price / CT,
            load_kwh=forecast.load / KWH,
            generation_kwh=forecast.generation / KWH,
            charge_kwh=forecast.charge / KWH,
            needs=[Need(ref, Side(need.side), Kind(need.kind), need.energy / KWH,
                        need.first_limit / CT, need.last_limit / CT)
                   for ref, need in enumerate(forecast.needs)],
            orders=dict(self._accepted),
            fills=[_fill_of(fill) for fill in earlier_fills],
            prices_ahead=_prices_after(self._outlook, self._number))
        self._strategy.on_open(self._slot)

    def _take_tick(self, tick: int) -> None:
        slot = self._slot
        if tick > self._tick:  # else it comes again on a new connection
            self._tick = tick
            if tick >= self._devices_wake:
                self._consult_devices(tick)
            if slot:
                slot.tick = tick
                if tick >= slot.wake:
                    self._strategy.on_tick(slot)
                self._send_changes(slot)
        wake = min(self._devices_wake, max(slot.wake, tick + 1)) if slot else self._devices_wake
        self._link.send(done={"slot": self._number, "tick": tick, "wake": wake})

    @staticmethod
    def _orders_in(command: Message) -> dict[int, Order]:
        return {change.ref: _order_of(change) for change in command.orders.changes}

    def _placed(self) -> dict[int, Order]:
        """The slot's orders as they will be if all that is on its way is accepted."""
        placed = dict(self._accepted)
        for command in self._unanswered.values():
            if command.slot == self._number:
                placed.update(self._orders_in(command))
        return placed

    def _send_changes(self, slot: Slot) -> None:
        if slot.prefers is not None:
            self._command(Command(slot=slot.number, preferences={"prefers": slot.prefers}))
            slot.prefers = None
        placed = self._placed()
        changes = [_change_of(order) for ref, order in slot.orders.items()
                   if order != placed.get(ref)
                   and (self._is_open(order) or (ref in placed and self._is_open(placed[ref])))]
        if changes:
            self._command(Command(slot=slot.number, orders={"changes": changes}))

    def _is_open(self, order: Order) -> bool:
        return order.kwh < 0 or round(order.kwh * KWH) > self._filled.get(order.ref, 0)

    def _take_fill(self, message: Message) -> None:
        if message.filled <= self._filled.get(message.ref, 0):
            return
        self._filled[message.ref] = message.filled
        self._devices.tell(event={"slot": self._number, "fill": message})
        if self._slot:
            self._slot.fills.append(_fill_of(message))
            self._strategy.on_fill(self._slot, self._slot.fills[-1])

    def _take_signal(self, event: Message) -> None:
        signal, slot = event.signal, self._slot
        order = self._accepted.get(signal.ref)
        if not slot or not order or event.slot != self._number:
            return
        filled = round(order.kwh * KWH) - signal.open

        def wanted(price: float) -> float:
            assert slot and order
            kwh = self._strategy.on_price(slot, order, price / CT)
            return float(min(max(0, kwh * KWH - filled), signal.open))

        energies = _negotiation.answer(signal, 1 if order.side is Side.OFFER else -1, wanted)
        self._command(Command(slot=event.slot, answer={
            "market": signal.market, "round": signal.round, "ref": signal.ref,
            "energies": energies}))

    def _take_entry(self, entry: Message) -> None:
        if (entry.slot, entry.posting) in self._billed:
            return
        self._billed.add((entry.slot, entry.posting))
        self._strategy.on_bill(Bill(
            entry.slot, STATUS_NAMES[entry.status], entry.cost / CT, entry.baseline_cost / CT,
            entry.meter / KWH, entry.bought / KWH, entry.sold / KWH))

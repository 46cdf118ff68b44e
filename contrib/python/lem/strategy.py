"""What the author of a strategy works with. Energy is in kWh, prices in ct/kWh, money in ct."""

import datetime
import enum
import logging
from dataclasses import dataclass, field

from ._wire import CT, KWH, to_units


class Side(enum.Enum):
    BID = 0
    OFFER = 1


class Kind(enum.Enum):
    LOAD = 0
    GENERATION = 1
    STORAGE = 2  # its fills charge or discharge the participant's storage


@dataclass(frozen=True)
class Need:
    """What the devices leave to trade in a slot, once they have served their owner."""

    ref: int  # of the order that `Slot.place` makes of it
    side: Side
    kind: Kind
    kwh: float
    best_price: float  # for its owner: where the scenario's price range for it begins
    worst_price: float  # where that range ends


@dataclass(frozen=True)
class Order:
    ref: int
    side: Side
    kind: Kind
    kwh: float  # in all, fills included
    price: float  # the most that a bid pays, everything included; the least that an offer receives
    curve: bool = False


@dataclass(frozen=True)
class Fill:
    ref: int
    side: Side
    kind: Kind
    kwh: float
    price: float  # paid or received
    money: float


@dataclass(frozen=True)
class Results:
    """The whole market's trades in a slot. Without any, there are no prices."""

    trades: int
    kwh: float
    mean_buyer_price: float | None
    mean_seller_price: float | None


@dataclass(frozen=True)
class Bill:
    """A line of the participant's ledger. A correction holds differences."""

    slot: int
    status: str  # final, provisional or correction
    cost: float  # negative if it earns
    baseline_cost: float  # had there been no market
    meter_kwh: float
    bought_kwh: float
    sold_kwh: float


@dataclass
class Slot:
    """A slot that is traded. What a callback orders goes out as one command when the tick's
    `on_tick` returns, and only if it changes something."""

    number: int
    start: datetime.datetime  # of delivery, in the market's time zone
    ticks: int
    import_price: float
    export_price: float
    load_kwh: float  # forecast
    generation_kwh: float  # forecast
    charge_kwh: float  # of the battery, as the slot's delivery begins
    needs: list[Need]
    tick: int = 0
    orders: dict[int, Order] = field(default_factory=dict)  # by ref, as they were last given
    fills: list[Fill] = field(default_factory=list)
    wake: int = 0  # set it to skip `on_tick` until that tick; `ticks` skips the rest of the slot
    prefers: str | None = None  # set it to replace the participant's preferences, from now on
    # The grid's import and export price in each of the next slots, as far as they are known.
    prices_ahead: list[tuple[float, float]] = field(default_factory=list)

    @property
    def progress(self) -> float:
        """0 in the first tick and 1 in the last."""
        return min(1, self.tick / (self.ticks - 1)) if self.ticks > 1 else 1

    def filled_kwh(self, ref: int) -> float:
        return round(sum(fill.kwh for fill in self.fills if fill.ref == ref), 6)

    def place(self, need: Need, price: float, *, curve: bool = False) -> None:
        """Places an order for a need, or moves its price. A curve negotiates: see `on_price`."""
        self.order(need.ref, need.side, need.kwh, price, kind=need.kind, curve=curve)

    def order(self, ref: int, side: Side, kwh: float, price: float, *, kind: Kind | None = None,
              curve: bool = False) -> None:
        """Places or amends any order. The needs have the refs from 0 to 3 at most."""
        if not 0 <= ref < 2**32:
            raise ValueError(f"a ref cannot be {ref}")
        kind = kind or (Kind.LOAD if side is Side.BID else Kind.GENERATION)
        self.orders[ref] = Order(ref, side, kind, to_units(kwh, KWH, "an energy") / KWH,
                                 to_units(price, CT, "a price") / CT, curve)

    def cancel(self, ref: int) -> None:
        """Withdraws what is left of an order."""
        order = self.orders[ref]
        self.order(ref, order.side, 0, order.price, kind=order.kind, curve=order.curve)


class Strategy:
    """Override the callbacks that you need. They are called one at a time."""

    def on_open(self, slot: Slot) -> None:
        """A slot opens, or is open when the client starts. `on_tick` follows."""

    def on_tick(self, slot: Slot) -> None:
        """A tick begins."""

    def on_fill(self, slot: Slot, fill: Fill) -> None:
        """One of its orders has traded."""

    def on_price(self, slot: Slot, order: Order, price: float) -> float:
        """In a `segmented` negotiation: how many kWh of a curve order, fills included, would it
        trade at this price? The answer binds. It must not fall as the price gets better, and it
        may be asked for many prices in a round. By default the order is a step at its limit."""
        acceptable = price <= order.price if order.side is Side.BID else price >= order.price
        return order.kwh if acceptable else 0

    def on_close(self, slot: Slot, results: Results) -> None:
        """The slot's gate has closed and all its trades are made. It is not called for a slot
        that closes while the connection is lost."""

    def on_bill(self, bill: Bill) -> None:
        """A slot is settled, two slots later, or corrected."""

    def on_rejection(self, reason: str) -> None:
        """A command has changed nothing. `slot.orders` is as it was before."""
        logging.getLogger("lem").warning("a command was rejected: %s", reason)

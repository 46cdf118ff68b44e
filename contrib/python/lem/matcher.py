"""What the author of a matcher works with. Energy is in kWh, and prices are in ct/kWh."""

import math
from dataclasses import dataclass
from typing import Callable, Iterable


@dataclass(frozen=True, eq=False)
class Area:
    path: str
    level: str
    fee: float  # for a pair that shares no lower area


@dataclass(frozen=True, eq=False)
class Lot:
    """What is open of an order. It can be a key in a dict."""

    position: int  # among the book's bids, or its offers
    participant: str
    kwh: float
    price: float  # its limit
    areas: tuple[Area, ...]  # its home, the parent of that, and so on up to the area that clears
    least_bids: tuple[float, ...]  # of an offer: what a buyer must bid, for each of `areas`
    rating: float
    tags: tuple[str, ...]
    prefers: tuple[str, ...]
    location: tuple[float, float] | None  # latitude and longitude
    import_price: float = math.nan  # of its owner's own tariff
    export_price: float = math.nan


@dataclass(frozen=True)
class Book:
    """An area's open orders at gate closure. Neither side is empty."""

    slot: int
    area: Area
    bids: list[Lot]  # the highest first
    offers: list[Lot]  # the cheapest first
    import_price: float  # of those who name no tariff
    export_price: float
    metering_fee: float
    vat: float  # as a fraction

    def shared_area(self, bid: Lot, offer: Lot) -> Area:
        """The lowest that holds both. The pair pays its fee."""
        return next(area for area in offer.areas if area in bid.areas)

    def feasible(self, bid: Lot, offer: Lot) -> bool:
        """Whether some price satisfies both limits, with fees and VAT."""
        return bid.price >= offer.least_bids[offer.areas.index(self.shared_area(bid, offer))]

    def saving(self, bid: Lot, offer: Lot) -> float:
        """What a kWh between the two saves them against their own tariffs, VAT aside."""
        return (bid.import_price - offer.export_price - self.metering_fee
                - self.shared_area(bid, offer).fee)


@dataclass(frozen=True)
class Trade:
    """Its energy is rounded to the nearest mWh, and with none it is left out."""

    bid: Lot
    offer: Lot
    kwh: float
    seller_price: float | None = None  # by default the midpoint, where both gain the same


Matcher = Callable[[Book], Iterable[Trade]]

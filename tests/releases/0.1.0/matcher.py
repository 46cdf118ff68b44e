"""A matcher that serves the smallest buyers first, each from the nearest sellers it can afford."""

from typing import Iterator

import lem


def small_buyers_first(book: lem.Book) -> Iterator[lem.Trade]:
    left = {lot: lot.kwh for lot in book.bids + book.offers}
    for bid in sorted(book.bids, key=lambda bid: bid.kwh):
        offers = [offer for offer in book.offers if left[offer] and book.feasible(bid, offer)]
        offers.sort(key=lambda offer: bid.areas.index(book.shared_area(bid, offer)))
        for offer in offers:
            kwh = min(left[bid], left[offer])
            left[bid] -= kwh
            left[offer] -= kwh
            yield lem.Trade(bid, offer, kwh)


if __name__ == "__main__":
    lem.main(small_buyers_first)

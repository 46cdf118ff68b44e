"""A bidder that holds out for a good price at first, and gives way faster as closure nears."""

import lem


class Patient(lem.Strategy):
    def on_tick(self, slot: lem.Slot) -> None:
        conceded = slot.progress ** 2
        for need in slot.needs:
            slot.place(need, need.best_price + conceded * (need.worst_price - need.best_price))

    def on_fill(self, slot: lem.Slot, fill: lem.Fill) -> None:
        verb = "bought" if fill.side is lem.Side.BID else "sold"
        print(f"{slot.start:%a %H:%M} {verb} {fill.kwh:.3f} kWh at {fill.price:.2f} ct/kWh")


if __name__ == "__main__":
    lem.main(Patient())

"""What the tests of tariffs and of sharing share: a community that is settled by readings alone."""

import datetime
from collections import defaultdict

from programs import lem, query, write_scenario

START = datetime.datetime(2024, 6, 1, 12, tzinfo=datetime.timezone.utc)
NO_MARKET = [{"name": "town", "mechanism": "none"}]
APART = {"import_price": 30, "export_price": 10, "netting": False}


def settled(folder, participants, slots=1, start=START, name="run.db", **sections):
    """A finished run of hourly slots that waits for its readings."""
    time = {"start": start.isoformat(), "slot": "1h", "tick": "1h", "duration": f"{slots}h"}
    scenario = write_scenario(folder, participants,
                              **{"time": time, "levels": NO_MARKET, "grid": APART, **sections})
    lem("replay", scenario, "-o", folder / name, "--force")
    return folder / name


def readings_file(folder, readings, start=START):
    """`readings` has the import and the export, in kWh, for pairs of a slot and a name."""
    path = folder / "readings.csv"
    path.write_text("slot,meter,import_kwh,export_kwh\n" + "".join(
        f"{(start + datetime.timedelta(hours=slot)).isoformat()},{name},{drawn},{fed}\n"
        for (slot, name), (drawn, fed) in sorted(readings.items())))
    return path


def give(db, readings, *options, start=START):
    return lem("readings", db, readings_file(db.parent, readings, start), *options)


def column(db, view, name):
    """Its sum for each participant."""
    return defaultdict(int, query(db, f"SELECT participant, sum({name}) FROM {view} GROUP BY 1"))


def final_entries(db):
    """Each slot's sums, but for the peak charge, which is booked in the slot that changed it."""
    sums = ", ".join(f"sum({name})" for name in (
        "cost - peak_charge", "baseline_cost - baseline_peak_charge", "market_cost", "meter",
        "bought", "sold", "import", "export", "share_paid", "share_got", "share_fee", "share_vat",
        "export_beside", "day_charge"))
    return query(db, f"SELECT slot, account, {sums} FROM ledger WHERE account != -1 GROUP BY 1, 2")


def assert_sound(db):
    assert query(db, "SELECT slot, posting FROM ledger GROUP BY 1, 2 HAVING sum(cost)") == []
    lem("audit", db)

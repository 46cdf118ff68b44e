"""What the tests of a changing market share."""

import datetime
import json

from programs import lem, query

START = datetime.datetime(2024, 6, 1, tzinfo=datetime.timezone.utc)
KWH = 1_000_000  # in the database's units, as are the next two
CT = 10_000


def stamp(hours):
    return (START + datetime.timedelta(hours=hours)).isoformat()


def replace(path, text):
    """In one step, so that a daemon never sees a part of it."""
    draft = path.with_name("draft")
    draft.write_text(text)
    draft.replace(path)


def hourly(columns, first, end, header=True):
    """A series file with a row for each hour. `columns` has a function of the hour for each."""
    rows = [",".join([stamp(hour), *(str(value(hour)) for value in columns.values())])
            for hour in range(first, end)]
    return "".join(f"{row}\n" for row in [",".join(["time", *columns])] * header + rows)


def edit(scenario, change):
    """Rewrites a scenario's file with what `change` does to its document."""
    document = json.loads(scenario.read_text())
    change(document)
    scenario.write_text(json.dumps(document, indent=1))


def row_of(document, name):
    return next(row for row in document["participants"] if row["name"] == name)


def refused(lemd, scenario, *arguments, status=1):
    return lem("ctl", scenario, *arguments, "--connect", lemd.address, status=status).stderr


def ledger_costs(db):
    return dict(query(db, "SELECT name, sum(cost) FROM ledger JOIN participants ON id = account "
                          "GROUP BY name"))


def bills_from_trades(db, meters, import_price, export_price):
    """What each participant owes by the rules, from the trades alone. `meters` has its net energy
    for each slot that it was in, and the prices are functions of the slot. All is in the units of
    the database."""
    bills = {}
    for name, nets in meters.items():
        rest, bills[name] = dict(nets), 0
        for slot, buys, energy, paid, got in query(
                db, "SELECT slot, buyer = id, energy, seller_money + fee + metering + vat, "
                    "seller_money FROM trades JOIN participants ON id IN (buyer, seller) "
                    "WHERE name = ?", name):
            rest[slot] -= energy if buys else -energy
            bills[name] += paid if buys else -got
        for slot, energy in rest.items():
            bills[name] += (energy * import_price(slot) // KWH if energy >= 0
                            else -(-energy * export_price(slot) // KWH))
    return bills

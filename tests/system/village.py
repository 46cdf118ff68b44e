"""What the tests of statements and of periods share: communities whose runs span three months."""

import datetime
import json
import random
import zoneinfo

from operating import ctl, finish, steered
from programs import lem, lem_json, query, write_scenario

ZONE = zoneinfo.ZoneInfo("Europe/Berlin")
START = datetime.datetime(2026, 2, 25, tzinfo=ZONE)
SLOT_HOURS = 4  # so that slots straddle midnight once the clocks have changed, on 29 March
SLOTS = 39 * 6
MONTHS = ["2026-02", "2026-03", "2026-04"]
METERED = ["bakery", "barn", "mill", "school"]
EURO = 1_000_000  # in the database's units


def start_of(slot):
    return datetime.datetime.fromtimestamp(START.timestamp() + slot * SLOT_HOURS * 3600, ZONE)


def slots_of(month):
    return [slot for slot in range(SLOTS) if start_of(slot).strftime("%Y-%m") == month]


def statement(db, name, *arguments):
    return lem_json("statement", db, "--participant", name, *arguments)


def exact(amount):
    return amount["exact_millionths"]


def cents(amount):
    return round(amount["amount"] * 100)


def lines_of(bill):
    """By key, and those of a month by key and month."""
    return {(line["line"], line["month"]) if "month" in line else line["line"]: line
            for line in bill["lines"]}


def ledger_sum(db, name, expression, condition="TRUE"):
    return query(db, f"SELECT coalesce(sum({expression}), 0) FROM ledger JOIN participants "
                     f"ON id = account WHERE name = ? AND {condition}", name)[0][0]


def write_village(folder, seed):
    """Trades, sharing, tariffs that change, an island, a newcomer and a leaver."""
    dice = random.Random(seed)
    (folder / "use.csv").write_text("time,a,b,c,d,sun\n" + "".join(
        ",".join([start_of(slot).isoformat(), *(f"{dice.uniform(0, 6):.3f}" for _ in range(4)),
                  f"{dice.uniform(0, 14) * (slot % 6 in (2, 3)):.3f}"]) + "\n"
        for slot in range(SLOTS)))

    def tariff():
        return {"import_price": round(dice.uniform(25, 40), 2),
                "export_price": round(dice.uniform(2, 9), 2),
                "per_day": round(dice.uniform(0.1, 0.9), 2),
                "per_peak_kw": round(dice.uniform(1, 5), 2)}

    path = write_scenario(
        folder,
        [{"name": "bakery", "area": "North", "load": "use:a", "tariff": "business"},
         {"name": "barn", "area": "North", "load": "use:b", "load_scale": 0.3, "pv": "use:sun"},
         {"name": "mill", "area": "South", "load": "use:c", "pv": "use:sun", "tariff": "green"},
         {"name": "school", "area": "South", "load": "use:d", "active": False},
         {"name": "idle", "area": "North"}],
        name="Village", series={"use": {"file": "use.csv", "unit": "kWh"}},
        time={"start": "2026-02-25T00:00", "zone": "Europe/Berlin", "slot": f"{SLOT_HOURS}h",
              "duration": f"{SLOTS * SLOT_HOURS}h", "tick": "80m"},
        grid={"import_price": 31.5, "export_price": 8, "metering_fee": 0.32, "vat": 0.19,
              "netting": seed % 2 == 0},
        tariffs={"business": tariff(), "green": tariff()},
        sharing={"key": "pro-rata", "price": "mid-market"},
        levels=[{"name": "street", "fee": 1.1, "mechanism": "pay-as-bid"},
                {"name": "village", "fee": 2.7, "mechanism": "none"}],
        defaults={"update": "80m"},
        events=[{"at": "2026-03-04", "join": ["school"]},
                {"at": "2026-03-10", "area": "South", "island": True},
                {"at": "2026-03-12", "area": "South", "island": False},
                {"at": "2026-03-18", "set": {"participants.barn.tariff": "green"}},
                {"at": "2026-03-25", "leave": ["mill"]}])
    lem("enrol", path)
    return path


def write_readings(path, dice, slots):
    """Two registers of some meters, for some of the slots."""
    path.write_text("slot,meter,import_kwh,export_kwh\n" + "".join(
        f"{start_of(slot).isoformat()},{name},{dice.uniform(0, 7):.3f},{dice.uniform(0, 5):.3f}\n"
        for name in METERED for slot in slots if dice.random() < 0.4))
    return path


def run_village(folder, seed, at_each_stop=lambda db, slot: None):
    """Runs it live. Official readings of all earlier slots come at a few stops, and after the end.
    Returns the run, and for each stop its slot and the highest posting after it."""
    dice = random.Random(seed)
    scenario, db, file = write_village(folder, seed), folder / "run.db", folder / "dso.csv"
    march, april = slots_of("2026-03"), slots_of("2026-04")
    stops = sorted({march[0] - 1, march[0], dice.choice(march), april[0] - 1, april[0],
                    april[0] + 3, dice.choice(april[4:])})
    postings = []
    agents = [word for name in METERED for word in ("--name", name)]
    with open(folder / "log", "w") as log, steered(scenario, db, agents=agents, stderr=log) as lemd:
        for slot in stops:
            lemd.idle.run_to(slot, 1)
            ctl(lemd, scenario, "readings", write_readings(file, dice, range(slot - 2)),
                "--energies")
            postings.append((slot, query(db, "SELECT max(posting) FROM ledger")[0][0]))
            at_each_stop(db, slot)
        finish(lemd)
    lem("readings", db, write_readings(file, dice, range(SLOTS)), "--energies")
    postings.append((SLOTS - 1, query(db, "SELECT max(posting) FROM ledger")[0][0]))
    return db, postings


def statements_in(folder):
    bills = [json.loads(path.read_text()) for path in folder.iterdir()]
    return {bill["participant"]: bill for bill in bills}

"""What the tests of `lookahead`, heat pumps and the optimum share."""

import datetime
import math
import random

from programs import lem, query, sets, write_scenario

START = datetime.datetime(2025, 1, 30)
LOOKAHEAD = sets("defaults.control=lookahead")
BATTERY = {"battery_kwh": 4, "battery_kw": 2, "battery_efficiency": 1, "battery_min_soc": 0}


def write_hours(path, **columns):
    """A series with a row for each hour from START."""
    path.write_text(",".join(["time", *columns]) + "\n" + "".join(
        ",".join([(START + datetime.timedelta(hours=hour)).isoformat(), *map(str, row)]) + "\n"
        for hour, row in enumerate(zip(*columns.values()))))


def hourly(folder, participants, prices, export_price=0, energies=None, **sections):
    """A scenario with a slot for each of the import prices. `energies` are the series `e`."""
    write_hours(folder / "prices.csv", price=prices)
    series = {"p": {"file": "prices.csv", "unit": "ct/kWh"}, **sections.pop("series", {})}
    if energies:
        write_hours(folder / "energies.csv", **energies)
        series["e"] = {"file": "energies.csv", "unit": "kWh"}
    return write_scenario(
        folder, participants, series=series,
        time={"start": START.isoformat(), "duration": f"{len(prices)}h", "slot": "1h",
              "tick": "5m"},
        grid={"import_price": "p:price", "export_price": export_price, **sections.pop("grid", {})},
        defaults={"update": "5m", **sections.pop("defaults", {})}, **sections)


def replayed(scenario, *arguments):
    db = scenario.parent / "run.db"
    lem("replay", scenario, "-o", db, "--force", *arguments)
    return db


def column(db, name, participant, view="v_meters"):
    return [value for value, in query(
        db, f"SELECT {name} FROM {view} WHERE participant = ?", participant)]


def draw_devices(dice):
    """The keys of one battery, one car and one heat pump."""
    return [
        {"battery_kwh": dice.randint(1, 12), "battery_kw": dice.randint(1, 5),
         "battery_efficiency": dice.choice([0.8, 0.95, 1]), "battery_min_soc": 0.1},
        {"ev_kwh": 40, "ev_kw": dice.choice([4, 11]), "ev_habit": dice.choice(["home", "work"]),
         "ev_arrival_soc": dice.choice([0.4, 0.6]), "ev_departure_soc": 0.9,
         "ev_v2g": dice.random() < 0.5},
        {"heat_kwh_per_year": dice.randint(8, 30) * 1000, "heat_pump_kw": dice.choice([1, 2, 4]),
         "heat_store_kwh": dice.choice([0, 5, 20]), "heat_store_loss": dice.choice([0, 0.03]),
         "heat_source": dice.choice(["air", "ground"]),
         "heat_sink": dice.choice(["radiator", "floor"])},
    ]


def drawn_street(folder, seed, houses=6, hours=72, **sections):
    """Houses with all mixes of devices, on changing prices and across the end of a month. Returns
    the scenario and its rows."""
    dice = random.Random(seed)
    sun = [max(0, math.sin((hour % 24 - 6) * math.pi / 12)) for hour in range(hours)]
    energies, rows = {}, []
    for house in range(houses):
        roof = dice.choice([0, 4, 9])
        energies[f"load{house}"] = [round(dice.uniform(0, 1.5), 3) for _ in sun]
        energies[f"pv{house}"] = [round(roof * light * dice.uniform(0.5, 1), 3) for light in sun]
        rows.append({"name": f"h{house}", "load": f"e:load{house}", "pv": f"e:pv{house}"})
        for keys in draw_devices(dice):
            rows[-1] |= keys if dice.random() < 0.5 else {}
    write_hours(folder / "air.csv",
                air=[round(8 * light - dice.uniform(0, 9), 1) for light in sun])
    prices = [round(dice.uniform(15, 45), 2) for _ in sun]
    return hourly(folder, rows, prices, 8, energies, seed=seed, temperature="w:air",
                  series={"w": {"file": "air.csv", "unit": "°C"}}, **sections), rows

"""Sharing by keys in a large community, on synthetic series."""

import datetime
import json
import random

from bench_scale import generate
from harness import measure, report

NO_MARKET = ["--set", "levels.*.mechanism=none"]


def bench_year(scratch):
    scenario, db = generate(scratch, 1000, 365), scratch / "run.db"
    for key in "pro-rata", "optimal":
        result = measure("lem", "replay", scenario, *NO_MARKET, "--set", f"sharing.key={key}",
                         "-o", db, runs=3, before_each=lambda: db.unlink(missing_ok=True))
        report(f"a year of 1,000 members, {key}, with the database", result,
               f"file {db.stat().st_size / 2**20:.0f} MiB")


def bench_members(scratch):
    for count in 1_000, 10_000, 100_000:
        result = measure("lem", "replay", generate(scratch / str(count), count, 1), *NO_MARKET,
                         "--set", "sharing.key=optimal", runs=3)
        report(f"a day of {count:,} members, optimal", result)


def bench_readings(scratch):
    """The legal scheme alone: a run without readings, and then the grid operator's file."""
    start, draw = datetime.datetime(2026, 4, 1), random.Random(1)
    scenario, db, path = scratch / "scenario.yaml", scratch / "run.db", scratch / "april.csv"
    for count in 100, 1000:
        scenario.write_text(json.dumps({
            "time": {"start": start.isoformat(), "duration": "30d"},
            "grid": {"import_price": 30, "export_price": 10, "netting": False},
            "levels": [{"name": "town", "mechanism": "none"}], "sharing": {"key": "pro-rata"},
            "participants": [{"name": f"m{i}"} for i in range(count)]}))
        with path.open("w") as file:
            file.write("slot,meter,import_kwh,export_kwh\n")
            for slot in range(30 * 96):
                stamp = (start + datetime.timedelta(minutes=15 * slot)).isoformat()
                sunny = 28 <= slot % 96 < 76
                file.writelines(f"{stamp},m{i},{draw.random() / 4:.3f},"
                                f"{draw.random() * (sunny and i % 4 == 0):.3f}\n"
                                for i in range(count))
        measure("lem", "replay", scenario, "-o", db, "--force", runs=1)
        report(f"a month of official readings of {count:,} members",
               measure("lem", "readings", db, path, runs=1))
        db.unlink()

"""What the control `lookahead` costs, what it attains, and what finding the optimum takes."""

import json

from harness import measure, recorded, report

LOOKAHEAD = ["--set", "defaults.control=lookahead"]


def bench_lookahead_day(scratch):
    day = ["replay", recorded("community-120/scenario.yaml"), "--set", "time.duration=1d"]
    for what, more in ("a day of community-120 with lookahead", []), (
            "  with the database", ["-o", scratch / "run.db", "--force"]):
        simple, ahead = (measure("lem", *day, *more, *control, runs=21)
                         for control in ([], LOOKAHEAD))
        report(what, ahead, f"{ahead.median / simple.median:.1f} times as long as without")


def bench_lookahead_crowd(scratch):
    measure("lem", "init", scratch, "--participants", 10_000, "--evs", 2000, "--heat-pumps", 3000,
            "--days", 1, "--no-credentials", runs=1)
    report("a day of 10,000 with lookahead, 2,000 EVs, 3,000 heat pumps",
           measure("lem", "replay", scratch / "scenario.yaml", runs=3))


def bench_lookahead_attained(_):
    for name in "tariff", "tariff-ev", "spot", "spot-ev":
        replay = ["replay", recorded(f"london-200/storage-{name}.yaml"), "--optimum", "--json"]
        simple = json.loads(measure("lem", *replay, runs=1).output)
        possible = simple["baseline_cost"] - simple["optimal_cost"]
        ahead = json.loads(measure("lem", *replay, *LOOKAHEAD, runs=1).output)
        report(f"storage-{name}", note=", ".join(
            f"{control} {result['cost']:.2f}"
            f" ({(simple['baseline_cost'] - result['cost']) / possible:.1%})"
            for control, result in [("simple", simple), ("lookahead", ahead)]))


def bench_lookahead_optimum(scratch):
    report("a week of community-120, with its optimum",
           measure("lem", "replay", recorded("community-120/scenario.yaml"), "--optimum"))
    for what, count, days in ("a week", 200, 7), ("a year", 30, 365):
        town = scratch / str(count)
        measure("lem", "init", town, "--participants", count, "--evs", count // 5, "--heat-pumps",
                3 * count // 10, "--days", days, "--start", "2025-03-01T00:00", "--no-credentials",
                runs=1)
        report(f"{what} of {count} with lookahead, and its optimum",
               measure("lem", "replay", town / "scenario.yaml", "--optimum", runs=1))

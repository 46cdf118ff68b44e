"""Day-ahead plans: how much of the pool's saving the clusters keep, and how soon."""

import json
import random

from harness import measure, recorded, report


def plan(what, scenario, *assignments):
    arguments = [word for assignment in assignments for word in ("--set", assignment)]
    result = measure("lem", "plan", scenario, *arguments, "--json", runs=1)
    planned = json.loads(result.output)
    days = len(planned["days"])
    report(what, result, f"{result.median / days:.2f} s a day, "
                         f"keeps {100 * planned['total']['kept_share']:.2f}%")
    return result


def bench_recorded_days(scratch):
    plan("14 days of summer-25", recorded("london-200/summer-25.yaml"))
    plan("14 days of london-200", recorded("london-200/scenario.yaml"))


def bench_searches_at_equal_time(scratch):
    """TLBO gets the effort that takes the CPU time of the default, and then ten times that."""
    for name in "summer-25", "scenario":
        scenario, days = recorded(f"london-200/{name}.yaml"), "time.duration=2d"
        best = plan(f"2 days of london-200/{name}, best", scenario, days)
        tlbo = [days, "plan.search=tlbo"]
        probe = plan("  tlbo, effort 0.25", scenario, *tlbo, "plan.effort=0.25")
        equal = max(0.01, 0.25 * best.cpu_seconds / probe.cpu_seconds)
        for effort in equal, 10 * equal:
            plan(f"  tlbo, effort {effort:.2f}", scenario, *tlbo, f"plan.effort={effort}")


def bench_mixed_tariffs(scratch):
    measure("lem", "init", scratch / "town", "--participants", 30, "--evs", 5, "--days", 1,
            "--no-credentials", runs=1)
    names = [line.split(",")[0]
             for line in (scratch / "town/participants.csv").read_text().splitlines()[1:]]
    for count in 1, 3, len(names):
        draw = random.Random(1)
        tariffs = {f"t{i}": {"import_price": round(draw.uniform(22, 40), 2),
                             "export_price": round(draw.uniform(5, 13), 2)} for i in range(count)}
        plan(f"a day of 30 participants with 5 EVs, tariffs: {count}",
             scratch / "town/scenario.yaml", "plan.loss=0.05", f"tariffs={json.dumps(tariffs)}",
             *(f"participants.{name}.tariff=t{i % count}" for i, name in enumerate(names)))


def bench_large_community(scratch):
    measure("lem", "init", scratch / "town", "--participants", 1000, "--evs", 100, "--days", 1,
            "--no-credentials", runs=1)
    plan("a day of 1,000 participants with 100 EVs, 100 clusters", scratch / "town/scenario.yaml",
         "plan.clusters=100", "plan.loss=0.05")

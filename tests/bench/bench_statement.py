"""Statements of one month, for one member and for all, in a short run and in a longer one."""

from harness import measure, report

SHARING = ["sharing={key: pro-rata, price: mid-market}", "grid.per_day=0.4", "grid.per_peak_kw=3.5",
           *(f"levels.{level}.mechanism=none" for level in ("block", "zone", "community"))]


def bench_month(scratch):
    """The runs start on 16 June."""
    for days in 46, 107:
        town = scratch / f"town-{days}"
        measure("lem", "init", town, "--participants", 1000, "--days", days,
                "--control", "simple", "--no-credentials", runs=1)
        measure("lem", "replay", town / "scenario.yaml", "-o", town / "run.db",
                *(word for setting in SHARING for word in ("--set", setting)), runs=1)
        july = ["lem", "statement", town / "run.db", "--month", "2025-07"]
        report(f"a month's statement for one of 1000 members, of {days} d",
               measure(*july, "--participant", "house-0002"))
        report(f"a month's pages for all of 1000 members, of {days} d",
               measure(*july, "--html", town / "july", "--force", runs=3))
        (town / "run.db").unlink()

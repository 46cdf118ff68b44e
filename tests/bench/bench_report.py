"""The report page: how long it takes to write, and how large it is."""

from harness import measure, report


def bench_page(scratch):
    for participants, days in (20, 365), (10000, 1):
        town = scratch / f"town-{participants}"
        measure("lem", "init", town, "--participants", participants, "--days", days,
                "--control", "simple", "--no-credentials", runs=1)
        measure("lem", "replay", town / "scenario.yaml", "-o", town / "run.db", runs=1)
        result = measure("lem", "report", town / "run.db", "--html", town / "report.html",
                         "--force", runs=3)
        report(f"the report of {participants} participants over {days} d", result,
               f"{(town / 'report.html').stat().st_size / 1024:.0f} KiB")

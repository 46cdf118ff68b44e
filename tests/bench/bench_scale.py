"""Long runs and large communities, on synthetic series."""

from harness import measure, report


def generate(folder, participants, days):
    measure("lem", "init", folder, "--participants", participants, "--days", days,
            "--control", "simple", "--no-credentials", runs=1)
    return folder / "scenario.yaml"


def bench_year(scratch):
    scenario, db = generate(scratch, 120, 365), scratch / "run.db"
    for what, duration in ("a week", "7d"), ("half a year", "182d"), ("a year", "365d"):
        result = measure("lem", "replay", scenario, "-o", db, "--force",
                         "--set", f"time.duration={duration}", runs=1 if "year" in what else 3)
        report(f"{what} of 120 participants, with the database", result,
               f"file {db.stat().st_size / 2**20:.0f} MiB")


def bench_participants(scratch):
    before = None
    for count, runs in (1_000, 5), (10_000, 3), (100_000, 1):
        result = measure("lem", "replay", generate(scratch / str(count), count, 1), runs=runs)
        report(f"a day of {count:,} participants", result,
               f"{result.median / before:.1f} times the one before" if before else "")
        before = result.median

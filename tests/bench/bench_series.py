"""Loading large series, and refusing input that is past the limits."""

import datetime as dt
import gzip
import json
import os
import random
import resource
import subprocess
import time

import openpyxl

from harness import BUILD, measure, recorded, report

METERS = 1000
START = dt.datetime(2023, 1, 1)
MEMORY_CAP = 256 << 20


def stamps(days):
    return [f"{START + dt.timedelta(minutes=15 * i):%Y-%m-%dT%H:%MZ}" for i in range(96 * days)]


def write_meters(path, days, shape):
    draw = random.Random(1)
    cells = [f"{draw.expovariate(6):.3f}" for _ in range(2 * METERS)]
    names = [f"m{i}" for i in range(METERS)]
    with path.open("w") as file:
        file.write(",".join(["time", *names]) + "\n" if shape == "wide" else "id,time,value\n")
        times = stamps(days)
        if shape == "long by meter":
            for i, name in enumerate(names):
                file.write("".join(f"{name},{stamp},{cells[i + row % METERS]}\n"
                                   for row, stamp in enumerate(times)))
            return
        for row, stamp in enumerate(times):
            values = cells[row % METERS:][:METERS]
            file.write(",".join([stamp, *values]) + "\n" if shape == "wide" else
                       "".join(f"{name},{stamp},{value}\n" for name, value in zip(names, values)))


def write_scenario(scratch, participants, days=1):
    (scratch / "scenario.yaml").write_text(json.dumps({
        "time": {"start": f"{START:%F}", "duration": f"{days}d"},
        "series": {"s": {"file": "meters.csv", "unit": "kWh"}},
        "grid": {"import_price": 30, "export_price": 10},
        "participants": participants,
    }))
    return scratch / "scenario.yaml"


def bench_load(scratch):
    participants = [{"name": f"m{i}", "load": f"s:m{i}"} for i in range(METERS)]
    for shape, days in ("wide", 36), ("wide", 365), ("long by time", 70), ("long by meter", 70):
        write_meters(scratch / "meters.csv", days, shape)
        megabytes = (scratch / "meters.csv").stat().st_size / 1e6
        result = measure("lem", "check", write_scenario(scratch, participants, days), runs=3)
        report(f"{days} days of {METERS} meters, {shape}, {megabytes:.0f} MB", result,
               f"{megabytes / result.cpu_seconds:.0f} MB/s of CPU;"
               f" the values take {8 * METERS * 96 * days >> 20} MiB")
        report("  one day of them",
               measure("lem", "check", write_scenario(scratch, participants), runs=3))


def bench_containers(scratch):
    """A year of one meter's quarter hours, in each thing that it may come in."""
    draw = random.Random(1)
    rows = [(stamp, round(draw.expovariate(6), 3)) for stamp in stamps(365)]
    text = "time,kWh\n" + "".join(f"{stamp},{value}\n" for stamp, value in rows)
    (scratch / "year.csv").write_text(text)
    (scratch / "year.gz").write_bytes(gzip.compress(text.encode()))
    (scratch / "year.json").write_text(json.dumps([{"time": a, "kWh": b} for a, b in rows]))
    book = openpyxl.Workbook()
    for row in [("time", "kWh"), *((dt.datetime.fromisoformat(a[:-1]), b) for a, b in rows)]:
        book.active.append(row)
    book.save(scratch / "year.xlsx")
    for ending in "csv", "gz", "json", "xlsx":
        report(f"a year of one meter as {ending}",
               measure("lem", "profile", scratch / f"year.{ending}"))


def bench_load_day(scratch):
    report("reading community-120 with one day of its series", measure(
        "lem", "check", recorded("community-120/scenario.yaml"), "--set", "time.duration=1d",
        runs=101))


def bench_refusal(scratch):
    def cap_memory():
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))

    uses_series = [{"name": "a", "load": "s:a"}]
    for what, name, participants, text in [
        ("1,000,001 participants", "p.csv", "p.csv", lambda: "name,area,load,pv\n" + "".join(
            f"p{i},North,1.5,2\n" for i in range(1_000_001))),
        ("a row of 100 MB", "meters.csv", uses_series, lambda: "time,a\n" + "1" * 10**8),
        ("a row of 8,000,000 cells", "meters.csv", uses_series, lambda: "time" + ",a" * 8_000_000),
        ("a quote that never closes", "meters.csv", uses_series, lambda: '"' + "a,b\n" * 10**7),
        ("10 GiB in a gzip file", "meters.csv", uses_series,
         lambda: gzip.compress(b"1" * 2**20) * 10240),
        ("a scenario of 100 MB", "scenario.yaml", [], lambda: "- a\n" * 25_000_000),
    ]:
        scenario = write_scenario(scratch, participants)
        content = text()
        (scratch / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        before, start = os.times(), time.perf_counter()
        done = subprocess.run([BUILD / "lem", "check", scenario], capture_output=True, text=True,
                              preexec_fn=cap_memory)
        cpu = sum(os.times()[2:4]) - sum(before[2:4])
        report(f"refusing {what} in {MEMORY_CAP >> 20} MiB", note=(
            f"{time.perf_counter() - start:9.4f} s, CPU {cpu:.2f}"
            f" s, status {done.returncode}: {done.stderr.splitlines()[0].rsplit(': ', 1)[-1]}"))

"""Measures whole processes for the benchmarks. A file bench_*.py here has functions bench_*, each
of which takes a scratch folder and prints its figures with `report`."""

import os
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("LEM_BUILD", ROOT / "build"))
DATA = Path(os.environ.get("LEM_DATA", ROOT.parent / "shared" / "data"))


class Skipped(Exception):
    pass


@dataclass
class Measurement:
    seconds: list
    cpu_seconds: float
    peak_mib: float
    output: str

    @property
    def median(self):
        return statistics.median(self.seconds)


def recorded(name):
    if not (DATA / name).exists():
        raise Skipped("no recorded data: set LEM_DATA")
    return DATA / name


def measure(program, *arguments, runs=5, before_each=lambda: None):
    """Peak memory comes from GNU time, since a child of Python would start with Python's own."""
    seconds, cpu, peak = [], [], 0
    with tempfile.NamedTemporaryFile("r") as memory:
        for _ in range(runs):
            before_each()
            before, start = os.times(), time.perf_counter()
            output = subprocess.run(
                ["/usr/bin/time", "-f", "%M", "-o", memory.name, BUILD / program,
                 *map(str, arguments)], stdout=subprocess.PIPE, text=True, check=True).stdout
            seconds.append(time.perf_counter() - start)
            cpu.append(sum(os.times()[2:4]) - sum(before[2:4]))
            peak = max(peak, int(Path(memory.name).read_text()))
    return Measurement(seconds, statistics.mean(cpu), peak / 1024, output)


def report(what, result=None, note=""):
    figures = (f"{result.median:9.4f} s ({min(result.seconds):.4f} to {max(result.seconds):.4f}),"
               f" CPU {result.cpu_seconds:.3f} s, {result.peak_mib:.0f} MiB  " if result else "")
    print(f"{what:58} {figures}{note}", flush=True)

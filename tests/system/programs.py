"""Runs the built programs, as a user would."""

import contextlib
import csv
import io
import json
import os
import sqlite3
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("LEM_BUILD", ROOT / "build"))
CASES = ROOT / "tests" / "cases"
# Real recordings, which keep their owners' terms and so are not part of the project.
DATA = Path(os.environ.get("LEM_DATA", ROOT.parent / "shared" / "data"))
TIMEOUT = 300

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="no recorded data: set LEM_DATA")


def run(program, *arguments, status=0, **options):
    done = subprocess.run([BUILD / program, *map(str, arguments)], capture_output=True, text=True,
                          timeout=TIMEOUT, **options)
    assert done.returncode == status, done.stderr
    assert "Sanitizer" not in done.stderr and "runtime error" not in done.stderr, done.stderr
    return done


def lem(*arguments, **options):
    return run("lem", *arguments, **options)


def lem_json(*arguments, **options):
    return json.loads(lem(*arguments, "--json", **options).stdout)


def sets(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


def export(db, table):
    return list(csv.DictReader(io.StringIO(lem("export", db, table).stdout)))


def query(db, sql, *parameters):
    with contextlib.closing(sqlite3.connect(db)) as connection, connection:
        return connection.execute(sql, parameters).fetchall()


def differences(actual, expected, path="$"):
    """Where a JSON value departs from a released one. An object may have gained keys."""
    if isinstance(expected, dict) and isinstance(actual, dict):
        return [line for key, value in expected.items()
                for line in (differences(actual[key], value, f"{path}.{key}") if key in actual
                             else [f"{path}.{key} is missing"])]
    if isinstance(expected, list) and isinstance(actual, list) and len(actual) == len(expected):
        return [line for i, pair in enumerate(zip(actual, expected))
                for line in differences(*pair, f"{path}[{i}]")]
    return [] if actual == expected else [f"{path} is {actual!r}, not {expected!r}"]


def mechanism_names():
    return run("unit-tests", "--mechanisms").stdout.split()


def strategy_names():
    return run("unit-tests", "--strategies").stdout.split()


def write_scenario(folder, participants, **sections):
    """A scenario of one hour with plain prices. JSON is YAML too."""
    path = folder / "scenario.yaml"
    path.write_text(json.dumps({
        "time": {"start": "2024-06-01T12:00", "duration": "1h"},
        "grid": {"import_price": 30, "export_price": 10},
        "participants": participants,
        **sections,
    }, ensure_ascii=False))
    return path


@contextlib.contextmanager
def started(program, *arguments, **options):
    """A process in the background, which is killed if it outlasts the block."""
    process = subprocess.Popen([BUILD / program, *map(str, arguments)], text=True, **options)
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


@contextlib.contextmanager
def daemon(scenario, db, *arguments, clock="lockstep", port=0, **options):
    """A lemd on loopback that is listening. Its `address` is HOST:PORT."""
    reader, writer = os.pipe()
    with open(reader) as status, started(
            "lemd", scenario, "--db", db, "--clock", clock, "--listen", f"127.0.0.1:{port}",
            "--status-fd", writer, *arguments, pass_fds=[writer], **options) as process:
        os.close(writer)
        word, process.address = status.readline().split()
        assert word == "listening"
        status.close()
        yield process

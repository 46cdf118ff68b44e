"""What the tests of roles, control and protection share."""

import contextlib
import datetime
import os
import sqlite3
import subprocess
import time

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from peer import Peer
from programs import ROOT, TIMEOUT, daemon, lem, lem_json, run, started, write_scenario

LEVELS = [{"name": "block", "fee": 1}, {"name": "town", "fee": 3}]
# `idle` is the tests' own seat: lockstep goes no further than it lets it.
STREET = [{"name": "house", "area": "North", "load": 2}, {"name": "roof", "area": "South", "pv": 4},
          {"name": "idle", "area": "North"}]
AGENTS = ["--name", "house", "--name", "roof"]


@pytest.fixture(name="street")
def street_fixture(tmp_path):
    path = write_scenario(tmp_path, STREET, levels=LEVELS, defaults={"update": "5m"},
                          time={"start": "2024-06-01T12:00", "duration": "2h", "tick": "1m"})
    lem("enrol", path)
    return path


def connect(lemd, scenario, name, role="participant"):
    return Peer(lemd.address, scenario.parent / "credentials", name, role)


def ctl(lemd, scenario, *arguments):
    return lem_json("ctl", scenario, *arguments, "--connect", lemd.address)


@contextlib.contextmanager
def steered(scenario, db, *arguments, agents=AGENTS, **options):
    """A lockstep market with real agents. `idle` is the peer that holds its clock."""
    with daemon(scenario, db, *arguments, **options) as lemd, \
            started("lem-agent", scenario, *agents, "--connect", lemd.address), \
            connect(lemd, scenario, "idle") as lemd.idle:
        lemd.idle.hello()
        yield lemd


def finish(lemd):
    lemd.idle.run_out()
    lemd.idle.__exit__()
    assert lemd.wait(TIMEOUT) == 0


def stop(lemd):
    lemd.terminate()
    assert lemd.wait(TIMEOUT) == 0


def start_briefly(scenario, db, *arguments, status=1, **options):
    """A lemd that ends by itself, as one that refuses the run does. Returns its log."""
    return run("lemd", scenario, "--db", db, "--listen", "127.0.0.1:0", "--clock", "lockstep",
               *arguments, status=status, **options).stderr


def opened(db):
    """Another program's connection, for a with block."""
    return contextlib.closing(sqlite3.connect(db, isolation_level=None))


def files_of(db):
    """The run and what lies beside it, but for the log's index, which any reader may write."""
    return {path.name: path.read_bytes() for path in db.parent.glob(f"{db.name}*")
            if not path.name.endswith("-shm")}


def wait_until(condition):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + TIMEOUT
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def wait_for_log(process, words):
    """Reads the process's standard error up to a line with the words, and returns what it read."""
    lines = []
    for line in process.stderr:
        lines.append(line)
        if words in line:
            return "".join(lines)
    raise AssertionError(f"'{words}' is not in: {''.join(lines)}")


def preloading(name, folder, **variables):
    """Builds a library of this folder, and returns an environment whose programs load it."""
    library = folder / f"{name}.so"
    subprocess.run(["cc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-o", library,
                    ROOT / f"tests/system/{name}.c"], check=True)
    return {**os.environ, "LD_PRELOAD": str(library),
            "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
            **{key: str(value) for key, value in variables.items()}}


def read_certificate(path):
    return x509.load_pem_x509_certificate(path.read_bytes())


def expire_in(credentials, file, seconds):
    """Has the authority sign a certificate again, with another end."""
    old = read_certificate(credentials / file)
    end = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(seconds=seconds)
    builder = x509.CertificateBuilder(old.issuer, old.subject, old.public_key(), old.serial_number,
                                      old.not_valid_before, end.replace(tzinfo=None),
                                      list(old.extensions))
    key = serialization.load_pem_private_key((credentials / "authority.key").read_bytes(), None)
    (credentials / file).write_bytes(
        builder.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM))

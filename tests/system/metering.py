"""What the tests of real meters share."""

import contextlib
import datetime
import os
import subprocess

from peer import Peer
from programs import TIMEOUT, daemon, lem, query, run, started, write_scenario

START = datetime.datetime(2024, 6, 1, 12)


def stamp(slot):
    return (START + slot * datetime.timedelta(minutes=15)).isoformat()


def community(folder, participants, slots=8, **sections):
    time = {"start": stamp(0), "duration": f"{15 * slots}m", "tick": "5m"}
    path = write_scenario(folder, participants, time=time, defaults={"update": "5m"}, **sections)
    lem("enrol", path)
    return path


@contextlib.contextmanager
def market(scenario, name):
    """A daemon in lockstep, whose pace the participant `name` sets."""
    with daemon(scenario, scenario.parent / "run.db") as lemd, Peer(
            lemd.address, scenario.parent / "credentials", name) as peer:
        peer.hello()
        yield lemd, peer
        peer.run_out()
        peer.socket.close()
        peer.stream.close()
        assert lemd.wait(TIMEOUT) == 0


def run_with_meter(scenario, lines, *arguments, encoding="utf-8", end="\n"):
    """Returns what the agent has logged."""
    path = scenario.parent / "meter.csv"
    path.write_bytes("".join(line + end for line in lines).encode(encoding))
    with daemon(scenario, scenario.parent / "run.db", "--force") as lemd:
        agent = run("lem-agent", scenario, "--all", "--connect", lemd.address, "--meter", path,
                    *arguments)
        assert lemd.wait(TIMEOUT) == 0
    return agent.stderr


def meters(folder):
    return query(folder / "run.db", "SELECT slot_number, net_kwh FROM v_meters")


def orders(folder, kind):
    return query(folder / "run.db",
                 "SELECT slot_number, side, energy_kwh FROM v_orders WHERE kind = ?", kind)


@contextlib.contextmanager
def metered_agent(scenario, lemd, path):
    """Yields a function that adds text to the meter's file, and returns once that has been read."""
    with started("lem-agent", scenario, "--name", "house", "--connect", lemd.address,
                 "--meter", path, stderr=subprocess.PIPE) as agent:
        def write(text, mode="a"):
            mark = os.urandom(8).hex()
            with open(path, mode) as file:
                file.write(f"{text}\n{stamp(0)},mark-{mark}\n")
            assert any(mark in line for line in agent.stderr)
        yield write

"""The systemd units, their sample configuration, and what the programs tell systemd."""

import os
import re
import shlex
import shutil
import socket
import subprocess

import pytest

from operating import (AGENTS, connect, finish, opened, preloading, start_briefly, steered, stop,
                       wait_until)
from operating import street_fixture  # noqa: F401
from programs import BUILD, ROOT, TIMEOUT, daemon, lem, run, started


def options_in(name):
    text = (ROOT / "conf" / name).read_text().replace("\\\n", "")
    return shlex.split(re.search(r'^LEM_OPTIONS="(.*)"$', text, re.MULTILINE)[1])


def test_sample_configuration_runs_bundles(street, tmp_path):
    lem("enrol", street, "--role", "daemon", "--bundle", tmp_path / "market")
    lem("enrol", street, "house", "roof", "idle", "--bundle", tmp_path / "home")
    assert [key.name for key in (tmp_path / "market").rglob("*.key")] == ["daemon.key"]
    here = ["--listen", "127.0.0.1:0", "--clock", "lockstep"]  # the last value counts
    with daemon(shutil.copy(street, tmp_path / "market"), tmp_path / "run.db",
                *options_in("lemd.conf"), *here) as lemd:
        run("lem-agent", tmp_path / "home/scenario.yaml", "--all", *options_in("lem-agent.conf"),
            "--connect", lemd.address)
        assert lemd.wait(TIMEOUT) == 0


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
@pytest.mark.parametrize("name", ["lemd.service", "lem-agent@.service"])
def test_unit_is_valid_and_confined(tmp_path, name):
    unit = tmp_path / name.replace("@", "@home")
    unit.write_text((ROOT / "conf" / name).read_text().replace("/usr/bin/lem", f"{BUILD}/lem")
                    .replace("/bin/kill", "/bin/true"))
    for check in [["verify", "--man=no"], ["security", "--offline=yes", "--threshold=20"]]:
        done = subprocess.run(["systemd-analyze", *check, unit], capture_output=True, text=True)
        assert done.returncode == 0 and unit.name not in done.stderr, done.stdout + done.stderr


class Manager(socket.socket):
    """Takes what is sent to systemd. A program needs its `environment`."""

    def __init__(self):
        super().__init__(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.bind("")  # to a free abstract name
        self.settimeout(TIMEOUT)
        self.environment = {**os.environ, "NOTIFY_SOCKET": f"@{self.getsockname()[1:].decode()}"}

    def hears_within(self, seconds):
        self.settimeout(seconds)
        try:
            return self.recv(99)
        except (BlockingIOError, TimeoutError):
            return None
        finally:
            self.settimeout(TIMEOUT)

    def forget(self):
        while self.hears_within(0):
            pass


@pytest.fixture
def manager():
    with Manager() as made:
        yield made


def test_daemon_and_agent_tell_the_service_manager(street, tmp_path, manager):
    with daemon(street, tmp_path / "run.db", env=manager.environment) as lemd:
        assert [manager.recv(99), manager.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
        with started("lem-agent", street, *AGENTS, "--connect", lemd.address,
                     env=manager.environment):
            wait_until(lambda: manager.recv(99) == b"READY=1")
        lemd.terminate()
        wait_until(lambda: manager.recv(99) == b"STOPPING=1")
        assert lemd.wait(TIMEOUT) == 0


def test_finished_run_is_no_failed_start(street, tmp_path, manager):
    with steered(street, tmp_path / "run.db") as lemd:
        finish(lemd)
    start_briefly(street, tmp_path / "run.db", status=0, env=manager.environment)
    assert [manager.recv(99), manager.recv(99)] == [b"READY=1", b"STOPPING=1"]


def test_watchdog_starves_while_the_disk_hangs(street, tmp_path, manager):
    hang = tmp_path / "hang"
    environment = {**manager.environment, **preloading("hung_disk", tmp_path, DISK_HANGS=hang)}
    with daemon(street, tmp_path / "run.db", env=environment) as lemd, \
            connect(lemd, street, "idle") as idle:
        idle.hello()
        hang.touch()
        idle.send(command={"id": 1, "preferences": {"prefers": "roof"}})
        assert any(manager.hears_within(2.5) is None for _ in range(30))
        hang.unlink()
        assert idle.expect("ack").id == 1 and manager.recv(99) == b"WATCHDOG=1"


def test_watchdog_is_fed_while_another_program_holds_the_lock(street, tmp_path, manager):
    with daemon(street, tmp_path / "run.db", env=manager.environment) as lemd, \
            connect(lemd, street, "idle") as idle, opened(tmp_path / "run.db") as other:
        idle.hello()
        other.execute("BEGIN IMMEDIATE")
        idle.send(command={"id": 1, "preferences": {"prefers": "roof"}})
        manager.forget()
        assert [manager.recv(99) for _ in range(5)] == [b"WATCHDOG=1"] * 5
        other.execute("COMMIT")
        assert idle.expect("ack").id == 1
        stop(lemd)

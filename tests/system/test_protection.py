"""A peer that misbehaves, a link that dies and a clock that jumps cost nobody else anything."""

import contextlib
import datetime
import resource
import signal
import socket
import ssl
import struct
import subprocess
import time

import pytest

from operating import AGENTS, connect, ctl, preloading, wait_for_log, wait_until
from operating import street_fixture  # noqa: F401
from peer import Peer, pb
from programs import TIMEOUT, daemon, lem_json, query, run, sets, started


def frame(**body):
    data = pb.ClientMessage(**body).SerializeToString()
    return struct.pack(">I", len(data)) + data


def assert_market_is_unharmed(lemd, scenario, **options):
    run("lem-agent", scenario, "--all", "--connect", lemd.address, **options)
    assert lem_json("report", scenario.parent / "run.db")["digest"] == (
        lem_json("replay", scenario)["digest"])


def silent_sockets(stack, lemd, count):
    host, port = lemd.address.split(":")
    return [stack.enter_context(socket.create_connection((host, int(port)), TIMEOUT))
            for _ in range(count)]


def test_peer_that_only_answers_heartbeats_stays_and_a_dead_one_goes(street, tmp_path):
    with daemon(street, tmp_path / "run.db", "--heartbeat", 0.5, stderr=subprocess.PIPE) as lemd, \
            started("lem-agent", street, "--name=house", "--connect", lemd.address,
                    stderr=subprocess.PIPE) as agent:
        wait_until(lambda: "house" not in ctl(lemd, street, "status")["absent"])
        with connect(lemd, street, "idle") as quiet, connect(lemd, street, "roof") as dead:
            assert quiet.hello().heartbeat_ms == 500
            dead.hello()
            for _ in range(8):  # twice what a dead one is given
                quiet.expect("heartbeat")
                quiet.send(heartbeat={})
            log = wait_for_log(lemd, "roof is gone: it does not answer heartbeats")
            assert log.count("is gone") == 1
            assert "no slot" in quiet.command(id=1, orders={}).rejection
        agent.terminate()
        assert agent.stderr.read() == ""


def test_agent_leaves_a_daemon_that_has_frozen_and_comes_back(street, tmp_path):
    with daemon(street, tmp_path / "run.db", "--heartbeat", 0.2) as lemd, \
            started("lem-agent", street, *AGENTS, "--connect", lemd.address,
                    stderr=subprocess.PIPE) as agent:
        wait_until(lambda: ctl(lemd, street, "status")["absent"] == ["idle"])
        lemd.send_signal(signal.SIGSTOP)
        wait_for_log(agent, "the daemon has fallen silent")
        lemd.send_signal(signal.SIGCONT)
        run("lem-agent", street, "--name=idle", "--connect", lemd.address)
        assert agent.wait(TIMEOUT) == 0 and lemd.wait(TIMEOUT) == 0
    assert lem_json("report", tmp_path / "run.db")["digest"] == lem_json("replay", street)["digest"]


def test_slow_reader_is_dropped(street, tmp_path):
    with daemon(street, tmp_path / "run.db", "--max-unsent", 4096, "--max-rate", 10**6,
                stderr=subprocess.PIPE) as lemd:
        with connect(lemd, street, "idle") as peer:
            peer.hello()
            answered_at_length = frame(command={"id": 1, "fee": {"fee": 1}}) * 1000
            with pytest.raises((ssl.SSLError, ConnectionError)):
                for _ in range(5000):
                    peer.socket.sendall(answered_at_length)
        wait_for_log(lemd, "idle is gone: it does not read")
        assert_market_is_unharmed(lemd, street)


def test_flood_is_read_at_its_rate_and_loses_nothing(street, tmp_path):
    with daemon(street, tmp_path / "run.db", "--max-rate", 200) as lemd, \
            connect(lemd, street, "idle") as flooder, connect(lemd, street, "roof") as other:
        start = time.monotonic()
        flooder.hello()
        other.hello()
        flood = b"".join(frame(command={"id": i, "slot": 0, "orders": {}}) for i in range(1, 501))
        flooder.socket.sendall(flood)
        assert other.command(id=1, slot=0, orders={}).id == 1
        assert [flooder.expect("ack").id for _ in range(500)] == list(range(1, 501))
        assert time.monotonic() - start > 1.3  # 200 at once, and then 200 in a second


def test_each_tick_allows_messages_beside_the_rate(street, tmp_path):
    # At this rate alone, the agents' messages for these 96 slots would take longer than TIMEOUT.
    day = sets("time.duration=1d")
    with daemon(street, tmp_path / "run.db", "--max-rate", 1, *day) as lemd:
        run("lem-agent", street, "--all", "--connect", lemd.address, *day)


def test_message_above_the_configured_limit_is_refused(street, tmp_path):
    with daemon(street, tmp_path / "run.db", "--max-message", 2000) as lemd, \
            connect(lemd, street, "idle") as peer:
        peer.hello()
        peer.socket.sendall(struct.pack(">I", 2001))
        assert "above the limit of 2000" in peer.expect("refusal").reason


def test_half_open_handshakes_end_in_time(street, tmp_path):
    with daemon(street, tmp_path / "run.db", "--handshake-time", 2) as lemd, \
            contextlib.ExitStack() as stack:
        silent, stuck = silent_sockets(stack, lemd, 2)
        stuck.sendall(b"\x16\x03\x01\x02\x00\x01")  # the start of a ClientHello
        no_hello = stack.enter_context(connect(lemd, street, "idle"))
        no_hello.socket.sendall(b"\0\0")
        assert [silent.recv(1), stuck.recv(1), no_hello.stream.read(1)] == [b"", b"", b""]


@pytest.mark.parametrize("limit", ["descriptors", "handshakes"])
def test_strangers_that_take_all_room_give_way(street, tmp_path, limit):
    def few_descriptors():
        resource.setrlimit(resource.RLIMIT_NOFILE, (80, 80))

    arguments, options = (([], {"preexec_fn": few_descriptors}) if limit == "descriptors"
                          else (["--max-handshakes", 32], {}))
    with daemon(street, tmp_path / "run.db", "--handshake-time", 8, *arguments,
                **options) as lemd, contextlib.ExitStack() as stack:
        operator = stack.enter_context(connect(lemd, street, "operator", "operator"))
        operator.hello()
        strangers = silent_sockets(stack, lemd, 90)
        operator.send(control={"backup": {"begin": True}})  # which needs descriptors of its own
        assert operator.expect("reply").HasField("backup")
        assert_market_is_unharmed(lemd, street)
        assert strangers[0].recv(1) == b""


def test_slow_crowd_that_is_getting_through_keeps_its_places(street, tmp_path):
    """The last of the four begins after a quarter of the time, when a stranger would give way."""
    with daemon(street, tmp_path / "run.db", "--handshake-time", 14, "--max-handshakes",
                4) as lemd, contextlib.ExitStack() as stack:
        for tcp in silent_sockets(stack, lemd, 8)[:4]:
            time.sleep(1)
            peer = Peer(lemd.address, tmp_path / "credentials", "operator", "operator", tcp)
            assert stack.enter_context(peer).hello().market.name


def test_one_certificate_cannot_take_all_connections(street, tmp_path):
    with daemon(street, tmp_path / "run.db") as lemd, contextlib.ExitStack() as stack:
        peers = [stack.enter_context(connect(lemd, street, "operator", "operator"))
                 for _ in range(17)]
        for peer in peers[:16]:
            peer.hello()
        peers[16].send(hello={"version": 1})
        assert "16 connections already" in peers[16].expect("refusal").reason


@pytest.fixture(name="clock")
def clock_fixture(tmp_path):
    """An environment whose wall clock is off by what `clock.shift` was last given."""
    file = tmp_path / "shift"

    class Clock:
        env = preloading("shifted_clock", tmp_path, CLOCK_SHIFT=file)

        @staticmethod
        def shift(seconds):
            file.with_suffix(".new").write_text(str(seconds))
            file.with_suffix(".new").replace(file)

    return Clock


@pytest.mark.parametrize("years", [-50, 30])
def test_agent_with_a_wrong_clock_makes_the_same_trades(street, tmp_path, clock, years):
    clock.shift(years * 365 * 86400)
    year = subprocess.run(["date", "+%Y"], env=clock.env, capture_output=True, check=True).stdout
    assert abs(int(year) - datetime.date.today().year - years) <= 1
    with daemon(street, tmp_path / "run.db") as lemd:
        assert_market_is_unharmed(lemd, street, env=clock.env)


def test_jumps_of_the_wall_clock_neither_repeat_nor_lose_a_slot(street, tmp_path, clock):
    # Slot 0 has just opened, and slots last an hour: only jumps move this market.
    start = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(minutes=59)
    hours = sets(f"time={{start: '{start:%Y-%m-%dT%H:%M:%S}', duration: 6h, slot: 1h, tick: 15m}}")
    db = tmp_path / "run.db"
    with daemon(street, db, *hours, "--clock-doubt", 1000, clock="real", env=clock.env,
                stderr=subprocess.PIPE) as lemd:
        assert ctl(lemd, street, "status")["slot_number"] == 0
        clock.shift(86400)
        wait_for_log(lemd, "has jumped by +86400 s")
        clock.shift(0)
        wait_for_log(lemd, "back where it was")
        assert ctl(lemd, street, "status")["slot_number"] == 0
    with daemon(street, db, *hours, "--clock-doubt", 0.01, clock="real", env=clock.env,
                stderr=subprocess.PIPE) as lemd:
        ctl(lemd, street, "status")
        for shift_h, jump_h, slot in [(3, 3, 3), (1, -2, 3), (4, 3, 4)]:
            clock.shift(shift_h * 3600)
            wait_for_log(lemd, f"following the wall clock by {jump_h * 3600:+} s")
            assert ctl(lemd, street, "status")["slot_number"] == slot
        clock.shift(86400)
        assert lemd.wait(TIMEOUT) == 0
    assert query(db, "SELECT slot, count(*) FROM ledger WHERE account = 0 GROUP BY 1") == [
        (slot, 1) for slot in range(6)]
    assert lem_json("audit", db)["ok"]


def test_name_that_keeps_asking_for_its_history_has_to_wait(street, tmp_path):
    def is_welcomed(name):
        with connect(lemd, street, name) as peer:
            peer.send(hello={"version": 1, "slot": 0, "readings": True})
            return len(peer.stream.read(4)) == 4

    month = sets("time={start: 2024-06-01, duration: 30d, tick: 15m}", "defaults.update=15m")
    with daemon(street, tmp_path / "run.db", *month) as lemd:
        with started("lem-agent", street, *AGENTS, "--connect", lemd.address, *month), \
                connect(lemd, street, "idle") as idle:
            idle.hello()
            idle.run_to(1000)
        assert not all(is_welcomed("house") for _ in range(200))
        assert is_welcomed("roof")
        wait_until(lambda: is_welcomed("house"))

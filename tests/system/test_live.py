"""The daemon and its agents, on loopback."""

import datetime
import os
import socket
import ssl
import struct
import subprocess

import pytest

from peer import Peer, pb
from programs import (DATA, TIMEOUT, daemon, lem, lem_json, needs_data, query, run, sets, started,
                      write_scenario)

TRIO = [{"name": "house", "load": 2}, {"name": "roof", "pv": 4}, {"name": "idle"}]


@pytest.fixture
def scenario(tmp_path):
    path = write_scenario(tmp_path, TRIO)
    lem("enrol", path)
    return path


def connect(lemd, scenario, name):
    return Peer(lemd.address, scenario.parent / "credentials", name)


@pytest.mark.parametrize("processes", [1, 24])
def test_lockstep_testbed_equals_replay(tmp_path, processes):
    lem("init", tmp_path, "--days", 1, "--no-credentials")
    arguments = [tmp_path / "scenario.yaml", *sets("time.start=2025-06-16T08:00",
                                                   "time.duration=4h")]
    assert lem_json("testbed", *arguments, "--processes", processes, env={}, cwd="/proc") == (
        lem_json("replay", *arguments))


@needs_data
def test_lockstep_day_of_122_processes_equals_replay():
    arguments = [DATA / "community-120/scenario.yaml", *sets("time.duration=1d")]
    assert lem_json("testbed", *arguments, "--lockstep") == lem_json("replay", *arguments)


def test_fast_clock_trades(scenario):
    result = lem_json("testbed", scenario, "--speed", 1800)
    assert result["finished"] and result["trade_count"] > 0


def test_real_clock_runs_by_the_wall(scenario, tmp_path):
    start = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(seconds=3)
    time = sets(f"time={{start: '{start:%Y-%m-%dT%H:%M:%S}', duration: 4s, slot: 1s, tick: 100ms}}",
                "defaults.update=100ms")
    with daemon(scenario, tmp_path / "run.db", *time, clock="real") as lemd:
        run("lem-agent", scenario, "--all", "--connect", lemd.address, *time)
        assert lemd.wait(TIMEOUT) == 0
    assert datetime.datetime.now(datetime.timezone.utc) > start + datetime.timedelta(seconds=3)
    assert lem_json("report", tmp_path / "run.db")["trade_count"] > 0


def test_real_clock_refuses_a_scenario_in_the_past(scenario, tmp_path):
    assert "--clock" in run("lemd", scenario, "--db", tmp_path / "run.db", status=1).stderr
    assert not (tmp_path / "run.db").exists()


def test_agent_in_another_zone_that_starts_first_joins(scenario, tmp_path):
    with socket.socket() as reserved:  # bound but not listening, so connections are refused
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        with started("lem-agent", scenario, "--all", "--connect", f"127.0.0.1:{port}",
                     env={**os.environ, "TZ": "Pacific/Chatham"}, stderr=subprocess.PIPE) as agent:
            assert "trying again" in agent.stderr.readline()
            with daemon(scenario, tmp_path / "run.db", port=port) as lemd:
                assert agent.wait(TIMEOUT) == 0 and lemd.wait(TIMEOUT) == 0
    assert lem_json("report", tmp_path / "run.db")["digest"] == (
        lem_json("replay", scenario)["digest"])


def test_absent_participant_is_waited_for_once_and_settled_provisionally(scenario, tmp_path):
    with daemon(scenario, tmp_path / "run.db", "--patience", 3, stderr=subprocess.PIPE) as lemd:
        run("lem-agent", scenario, "--name", "house", "--name", "roof", "--connect", lemd.address)
        assert lemd.communicate(timeout=TIMEOUT)[1].count("idle does not answer") == 1
    assert query(tmp_path / "run.db", "SELECT DISTINCT participant, status FROM v_ledger"
                 " WHERE participant NOT NULL ORDER BY 1") == [
        ("house", "final"), ("idle", "provisional"), ("roof", "final")]


def test_wrong_commands_are_rejected_with_reasons(scenario, tmp_path):
    order = {"ref": 1, "side": pb.BID, "energy": 1000, "limit": 5}
    with daemon(scenario, tmp_path / "run.db") as lemd, connect(lemd, scenario, "idle") as peer:
        assert [seat.name for seat in peer.hello().seats] == ["idle"]
        for command, reason in [
            ({"slot": 0, "orders": {"changes": [{"side": pb.BID, "energy": 1}]}}, "limit price"),
            ({"slot": 1, "orders": {"changes": [order]}}, "not open yet"),
            ({"orders": {"changes": [order]}}, "no slot"),
            ({"slot": 0, "seat": 1, "orders": {"changes": [order]}}, "no seat 1"),
            ({"slot": 0, "reading": {"net": 1}}, "has not ended"),
            ({"fee": {"fee": 1}}, "participant"),
            ({"slot": 0}, "empty"),
        ]:
            assert reason in peer.command(id=1, **command).rejection
        ack = peer.command(id=1, slot=0, orders={"changes": [order]})
        assert not ack.HasField("rejection") and not ack.repeated
        assert peer.command(id=1, slot=0, orders={"changes": [order]}).repeated


def test_unknown_kinds_of_message_end_no_conversation(scenario, tmp_path):
    unknown = b"\xba\x3e\x02\x08\x01"  # field 999, which holds a message
    with daemon(scenario, tmp_path / "run.db") as lemd, connect(lemd, scenario, "idle") as peer:
        peer.hello()
        peer.send_frame(unknown)
        peer.send(command=pb.Command.FromString(unknown))
        assert "unknown kind" in peer.expect("ack").rejection
        peer.send(control=pb.Control.FromString(unknown))
        assert "unknown kind" in peer.expect("reply").rejection


def test_each_of_many_corrections_posts_its_own_difference(scenario, tmp_path):
    nets = [(slot, 100_000 * ((7 * i + slot) % 11 - 5)) for i in range(20) for slot in (0, 1)]
    for part in nets[:25], nets[25:]:  # the second daemon resumes
        with daemon(scenario, tmp_path / "run.db") as lemd, started(
                "lem-agent", scenario, "--name=house", "--name=roof", "--connect", lemd.address), \
                connect(lemd, scenario, "idle") as peer:
            last = peer.hello().seats[0].last_command
            peer.run_to(4)
            for number, (slot, net) in enumerate(part, last + 1):
                assert not peer.command(id=number, slot=slot, reading={"net": net}).rejection
    assert query(tmp_path / "run.db", "SELECT slot, sum(meter), sum(cost), sum(unread) FROM ledger"
                 " WHERE account = 2 AND slot < 2 GROUP BY slot") == [
        (slot, net, net * (30 if net > 0 else 10) // 100, 0) for slot, net in nets[-2:]]
    assert lem_json("audit", tmp_path / "run.db")["ok"]


def test_broken_frames_cost_only_their_sender(scenario, tmp_path):
    with daemon(scenario, tmp_path / "run.db") as lemd:
        for data, reason in [(struct.pack(">I", 2**31), "above the limit"),
                             (b"\0\0\0\2\xff\xff", "not a ClientMessage"),
                             (b"\0\0\0\0", "Hello must be the first")]:
            with connect(lemd, scenario, "idle") as peer:
                peer.socket.sendall(data)
                assert reason in peer.expect("refusal").reason
        with pytest.raises((ssl.SSLError, ConnectionError)), connect(lemd, scenario, None) as peer:
            peer.hello()
        run("lem-agent", scenario, "--all", "--connect", lemd.address)
        assert lemd.wait(TIMEOUT) == 0
    assert lem_json("report", tmp_path / "run.db")["digest"] == (
        lem_json("replay", scenario)["digest"])


def test_agent_refuses_another_authority_and_another_market(scenario, tmp_path):
    lem("enrol", scenario, "--credentials", tmp_path / "other")
    with daemon(scenario, tmp_path / "run.db") as lemd:
        agent = ["lem-agent", scenario, "--name", "house", "--connect", lemd.address]
        assert "no TLS" in run(*agent, "--credentials", tmp_path / "other", status=1).stderr
        assert "says otherwise" in run(*agent, *sets("time.tick=30s"), status=1).stderr


def test_keys_are_private(scenario):
    keys = list((scenario.parent / "credentials").rglob("*.key"))
    assert len(keys) == 3 + len(TRIO)
    assert {key.stat().st_mode & 0o777 for key in keys} == {0o600}

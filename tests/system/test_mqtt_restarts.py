"""Readings from MQTT through restarts, outages and a full disk."""

import contextlib
import datetime
import json

import pytest

from broker import PATIENCE, eventually, free_port
from metering import community, market, meters, stamp
from mqtt_house import (DEVICES, HOUSE, PACE, STAMPED, agent_of, billed, house, line_at, play,
                        readings, rising, spool, steady, write_file)
from programs import daemon, lem, run, write_scenario


def test_nothing_is_lost_when_agent_and_broker_are_killed(tmp_path, broker):
    scenario = community(tmp_path, [HOUSE, PACE], 12)
    write_file(tmp_path, broker.address, STAMPED)
    lines = [line_at(second) for second in range(0, 12 * 900 + 1)]
    lines[2699]["in"] = lines[2700]["in"] = 0
    with contextlib.ExitStack() as stack, market(scenario, "pace") as (lemd, peer):
        with agent_of(scenario, lemd.address, broker) as agent:
            agent.await_broker()
            peer.run_to(1)
            broker.publish("meter", *lines[:3000])
        broker.publish("meter", *lines[3000:6000])
        broker.stop()
        with agent_of(scenario, lemd.address, broker) as agent:
            peer.run_to(4)
            broker.start()
            agent.await_log(json.dumps(lines[5999]))
            broker.kill()
            agent.await_log("no connection to the broker", 2)
            (broker.folder / "mosquitto.db").unlink()
            broker.start()
            broker.await_subscription("meter")
            agent.send("meter", *lines[6000:])
        stack.enter_context(agent_of(scenario, lemd.address, broker))
    expected = [0.9 * (slot + 1) for slot in range(12)]
    # The three seconds around the zeros have 10 Wh, two thirds of which go to slot 2 instead of 6.
    expected[2:4] = 2.700667, 3.599333
    assert readings(tmp_path) == pytest.approx(expected, abs=1e-9)
    assert len(spool(tmp_path).read_text().splitlines()) < 5200


def test_old_lines_leave_the_spool_without_changing_a_reading(tmp_path, broker):
    """The exchange compares 10,000 slots after a restart, and these lines go back further."""
    scenario = community(tmp_path, [HOUSE, PACE])
    write_file(tmp_path, broker.address, STAMPED)
    spool(tmp_path).parent.mkdir()
    spool(tmp_path).write_text("time,import_kwh,export_kwh\n" + "".join(
        f"{stamp(slot)},{20000 + slot},7\n" for slot in range(-12000, 3)).rstrip())
    with contextlib.ExitStack() as stack, market(scenario, "pace") as (lemd, peer):
        with agent_of(scenario, lemd.address, broker) as agent:
            agent.await_broker()
            peer.run_to(5)
            agent.send("meter", {"t": stamp(3), "in": 20004, "out": 7})
            eventually(lambda: stamp(-11000) not in spool(tmp_path).read_text())
        stack.enter_context(agent_of(scenario, lemd.address, broker))
    assert stamp(-10000) in spool(tmp_path).read_text()
    assert readings(tmp_path) == [1, 1, 2]


def test_a_backlog_without_times_is_not_taken_for_now(tmp_path, broker):
    scenario = community(tmp_path, [HOUSE, PACE])
    write_file(tmp_path, broker.address, {"import": "in"})
    with contextlib.ExitStack() as stack, market(scenario, "pace") as (lemd, peer):
        with agent_of(scenario, lemd.address, broker) as agent:
            agent.await_broker()
        broker.publish("in", *range(100, 150))
        with agent_of(scenario, lemd.address, broker) as agent:
            agent.await_broker()
            peer.run_to(2)
            agent.process.terminate()
            assert agent.process.wait(PATIENCE) == 0
        assert spool(tmp_path).read_text() == ""
        stack.enter_context(agent_of(scenario, lemd.address, broker))


def test_a_restarted_agent_does_not_wait_for_a_source_of_changes(tmp_path, broker):
    spool(tmp_path).parent.mkdir()
    spool(tmp_path).write_text(f"time,import_kwh,export_kwh\n{stamp(0)},5000,800\n")
    with house(tmp_path, broker, DEVICES["home-assistant"][0], slots=2) as agent:
        agent.at(1)
        agent.send("ha/sensor/in/state", 5002)
    assert readings(tmp_path) == [2, 0]


@pytest.mark.parametrize("on_change", [False, True])
def test_what_a_counter_gained_while_the_agent_was_down_is_spread(tmp_path, broker, on_change):
    spool(tmp_path).parent.mkdir()
    spool(tmp_path).write_text(f"time,import_kwh,export_kwh\n{stamp(-5)},4995,800\n"
                               f"{stamp(-4)},4996,800\n")
    with house(tmp_path, broker, {"import": "a", "export": "b", "on_change": on_change}) as agent:
        play(agent, range(5), a=rising(5000, range(5)), b={3: 814, 4: 816})
    assert billed(tmp_path) == steady(-1, *range(4))


def test_gaps_and_pauses_outlast_thinning_and_a_restart(tmp_path, broker):
    scenario = community(tmp_path, [HOUSE, PACE], 8)
    write_file(tmp_path, broker.address, {**STAMPED, "export": {"path": "out", "unit": "kW"}})
    spool(tmp_path).parent.mkdir()
    spool(tmp_path).write_text("".join(
        f"time,import_kwh{',export_kwh' * (i % 2)}\n"
        f"{line_at(i - 4990)['t']},5000{',100000000' * (i % 2)}\n" for i in range(3000, 4990)))
    lines = [{**line_at(second), "out": 3.6} for second in range(0, 8 * 900 + 1, 5)]
    for line in lines[270:990]:
        del line["out"]
    with contextlib.ExitStack() as stack, market(scenario, "pace") as (lemd, peer):
        with agent_of(scenario, lemd.address, broker) as agent:
            agent.await_broker()
            peer.run_to(1)
            agent.send("meter", *lines)
        stack.enter_context(agent_of(scenario, lemd.address, broker))
    assert meters(tmp_path) == [(0, 0), (6, 5.4), (7, 6.3)]
    assert spool(tmp_path).read_text().count("time") < 100


def test_a_full_disk_costs_no_reading(tmp_path, broker):
    spool(tmp_path).parent.mkdir()
    with house(tmp_path, broker, STAMPED) as agent:
        spool(tmp_path).unlink()
        spool(tmp_path).symlink_to("/dev/full")
        agent.send("meter", line_at(0), line_at(900))
    assert readings(tmp_path) == [0.9]
    assert agent.log.read_text().count("No space left on device") == 1


def test_two_agents_cannot_share_a_spool(tmp_path, broker):
    with house(tmp_path, broker, STAMPED):
        assert "house.csv: another agent is writing it" in run(
            "lem-agent", tmp_path / "scenario.yaml", "--name", "house", "--mqtt",
            tmp_path / "mqtt.yaml", status=1).stderr


def test_on_the_real_clock_arrivals_count_while_the_daemon_is_away(tmp_path, broker):
    now = datetime.datetime.now(datetime.timezone.utc).replace(microsecond=0)
    scenario = write_scenario(tmp_path, [HOUSE], time={
        "start": f"{now + datetime.timedelta(minutes=1):%Y-%m-%dT%H:%M:%S}", "duration": "1h",
        "slot": "1m", "tick": "1s"})
    lem("enrol", scenario)
    write_file(tmp_path, broker.address, {"import": "in"})
    port = free_port()
    with agent_of(scenario, f"127.0.0.1:{port}", broker) as agent:
        agent.await_broker()
        agent.send("in", 5000)
        sent = datetime.datetime.now(datetime.timezone.utc)
        with daemon(scenario, tmp_path / "run.db", clock="real", port=port):
            line = eventually(lambda: spool(tmp_path).read_text().splitlines()[1:])[0]
    time, count = line.split(",")
    assert count == "5000" and now <= datetime.datetime.fromisoformat(time) <= sent


def test_on_a_fast_clock_an_arrival_has_the_market_s_time(tmp_path, broker):
    scenario = community(tmp_path, [HOUSE], 2000)
    write_file(tmp_path, broker.address, {"import": "in"},
               {"topic": "roof", "time": "t", "generation": "kwh"})
    broker.subscribe("lem/house/prices")

    def openings():
        return [prices["now"] for prices in broker.received("lem/house/prices") if prices["now"]]

    with daemon(scenario, tmp_path / "run.db", clock=9000) as lemd, \
            agent_of(scenario, lemd.address, broker) as agent:
        agent.await_broker()
        before = eventually(lambda: openings()[1:])[-1]
        agent.send("in", 5000)
        line = eventually(lambda: spool(tmp_path).read_text().splitlines()[1:])[0]
        agent.send("in", "unknown")  # so that the broker has passed on all earlier openings
        seen = len(openings())
        after = eventually(lambda: openings()[seen:])[-1]
        agent.send("roof", {"t": "2030-01-01T00:00", "kwh": 1})
        agent.await_log("roof is stamped well after the market's time")
    assert before["start"] <= line.split(",")[0] < after["end"]

"""`lem-agent --mqtt`, against a real broker."""

import contextlib
import datetime
import json
import re
import socket
import struct
import subprocess
import sys

import pytest

from broker import PATIENCE, Broker, eventually, free_port
from metering import START, community, market, meters, stamp
from peer import pb
from programs import ROOT, daemon, lem, query, run, started, write_scenario
from test_python import ENVIRONMENT

HOUSE = {"name": "house"}
STORING = {"name": "house", "battery_kwh": 10, "battery_kw": 4, "ev_kwh": 50, "ev_kw": 11,
           "ev_habit": "home"}
PACE = {"name": "pace"}
STAMPED = {"topic": "meter", "time": "t", "import": "in", "export": "out"}


@pytest.fixture(name="broker")
def broker_fixture(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


def write_file(folder, address, *sources, **keys):
    path = folder / "mqtt.yaml"
    path.write_text(json.dumps({"broker": address, "sources": sources, **keys}, indent=1))
    return path


class Agent:
    """Its debugging log shows which messages it has taken."""

    def __init__(self, broker, log, process):
        self.broker, self.log, self.process = broker, log, process

    def await_log(self, words, count=1):
        eventually(lambda: self.log.read_text().count(words) >= count)

    def send(self, topic, *payloads):
        before = self.log.read_text().count(f" {topic}: ")
        self.broker.publish(topic, *payloads)
        self.await_log(f" {topic}: ", before + len(payloads))

    def await_broker(self):
        """The agent subscribes to this topic last."""
        eventually(lambda: self.broker.publish("homeassistant/status", "probe")
                   or "homeassistant/status: probe" in self.log.read_text())


@contextlib.contextmanager
def agent_of(scenario, address, broker, *arguments, names=("--name", "house"), **options):
    log = scenario.parent / "agent.log"
    with open(log, "w") as file, started(
            "lem-agent", scenario, *names, "--connect", address, "--mqtt",
            scenario.parent / "mqtt.yaml", "--log-level", "debug", *arguments,
            stderr=file, **options) as process:
        yield Agent(broker, log, process)
    assert "Sanitizer" not in log.read_text() and "runtime error" not in log.read_text()


@contextlib.contextmanager
def house(folder, broker, *sources, row=HOUSE, slots=4, retained=(), **keys):
    """Yields the agent, whose `at(slot)` moves the market to the start of that slot's delivery."""
    scenario = community(folder, [row, PACE], slots)
    write_file(folder, broker.address, *sources, **keys)
    for topic, payload in retained:
        broker.publish(topic, payload, retain=True)
    broker.subscribe("lem/#")
    with contextlib.ExitStack() as stack:
        with market(scenario, "pace") as (lemd, peer):
            agent = stack.enter_context(agent_of(scenario, lemd.address, broker))
            agent.await_broker()

            def at(slot):
                if not peer.held or peer.held.slot <= slot:
                    peer.run_to(slot + 1)
                eventually(lambda: any((prices["now"] or {}).get("start", "")[:19] == stamp(slot)
                                       for prices in broker.received("lem/house/prices"))
                           or slot == slots)
            agent.at = at
            yield agent
        assert agent.process.wait(PATIENCE) == 0


def spool(folder, name="house"):
    return folder / "mqtt-spool" / f"{name}.csv"


def readings(folder, name="house"):
    return [value for value, in query(
        folder / "run.db", "SELECT net_kwh FROM v_meters WHERE participant = ?"
        " ORDER BY slot_number", name)]


# ---- Presets and payloads ----

# What the counters show at the starts of slots 0 to 3, and so what slots 0 to 2 have drawn.
COUNTS = [(5000, 800), (5001.5, 800), (5001.75, 802), (5002.75, 802)]
DRAWN = [1.5, -1.75, 1]

DEVICES = {
    "tasmota": ({"preset": "tasmota", "topic": "tele/m"}, lambda time, drawn, fed: [
        ("tele/m/SENSOR", {"Time": time, "": {"Power": 3}}),
        ("tele/m/SENSOR", {"Time": time, "": {"Total_in": drawn, "Total_out": fed}})]),
    "tasmota whose clock is not set": (
        {"preset": "tasmota", "topic": "tele/m/SENSOR", "import": ".SML.1.8.0",
         "export": "$.SML['2.8.0']"}, lambda time, drawn, fed: [
            ("tele/m/SENSOR", {"Time": "1970-01-01T00:00:09", "SML": {"1.8.0": drawn,
                                                                      "2.8.0": fed}})]),
    "shelly": ({"preset": "shelly", "topic": "pro"}, lambda time, drawn, fed: [
        ("pro/status/emdata:0", {"total_act": drawn * 1000, "total_act_ret": fed * 1000})]),
    "shelly-em": ({"preset": "shelly-em", "topic": "em"}, lambda time, drawn, fed: [
        ("em/status/em1data:0", {"total_act_energy": drawn * 1000,
                                 "total_act_ret_energy": fed * 1000})]),
    "shelly-3em": ({"preset": "shelly-3em", "topic": "old"}, lambda time, drawn, fed: [
        (f"old/emeter/{phase}/{name}", kwh * share) for phase, share in enumerate([500, 250, 250])
        for name, kwh in [("total", drawn), ("total_returned", fed)]]),
    "dsmr-reader": ({"preset": "dsmr-reader"}, lambda time, drawn, fed: [
        ("dsmr/json", {"timestamp": f"{time}Z", "electricity_delivered_1": "3100.120",
                       "electricity_delivered_2": f"{drawn:.3f}",
                       "electricity_returned_1": f"{fed:.3f}", "electricity_returned_2": "5"})]),
    "evcc": ({"preset": "evcc"}, lambda time, drawn, fed: [
        ("evcc/site/grid/energy", ""), ("evcc/site/grid/energy", drawn),
        ("evcc/site/grid/returnEnergy", fed)]),
    "home-assistant": (
        {"preset": "home-assistant", "topic": "ha", "import": "sensor.in", "export": "sensor.out"},
        lambda time, drawn, fed: [("ha/sensor/in/state", "unavailable"),
                                  ("ha/sensor/in/state", drawn), ("ha/sensor/out/state", fed)]),
    "a difference in words": (
        {"topic": "x",
         "net": ["phases[0].in", {"path": "phases.1.out", "scale": -1, "unit": "Wh"}]},
        lambda time, drawn, fed: [("x", b"\xff{"), ("x", {"phases": [
            {"in": f"{drawn:.2f} kWh".replace(".", ",")}, {"out": [fed * 400, fed * 600]}]})]),
}


@pytest.mark.parametrize("device", DEVICES)
def test_a_device_s_messages_become_readings(tmp_path, broker, device):
    source, messages = DEVICES[device]
    with house(tmp_path, broker, source) as agent:
        for slot, counts in enumerate(COUNTS):
            agent.at(slot)
            for topic, payload in messages(stamp(slot), *counts):
                agent.send(topic, payload)
    assert readings(tmp_path) == DRAWN + [0] * (device == "home-assistant")


def test_counters_with_their_own_times_may_come_in_any_order_of_topics(tmp_path, broker):
    source = {"time": "t", "import": {"topic": "a", "path": "v"},
              "export": {"topic": "b", "path": "v"}}
    with house(tmp_path, broker, source) as agent:
        for side, topic in enumerate("ab"):
            agent.send(topic, *({"t": stamp(slot), "v": counts[side]}
                                for slot, counts in enumerate(COUNTS)))
    assert readings(tmp_path) == DRAWN
    assert "not a number" not in agent.log.read_text()


def test_zero_after_a_boot_is_judged_as_in_a_meter_file(tmp_path, broker):
    lines = [{"t": stamp(slot), "in": drawn, "out": fed}
             for slot, (drawn, fed) in enumerate(COUNTS)]
    lines.insert(2, {"t": stamp(1.5), "in": 0, "out": 0})
    with house(tmp_path, broker, STAMPED) as agent:
        agent.send("meter", *lines)
    assert readings(tmp_path) == DRAWN
    assert "house.csv:4: import_kwh at 0 kWh is left out" in agent.log.read_text()


def test_power_is_added_up_and_a_long_gap_gets_no_reading(tmp_path, broker):
    watts = {0: 2000, 0.5: 4000, 1: -1000, 2: 8000, 6: 400, 7: 800, 8: 0}
    source = {"topic": "meter", "time": "t", "unit": "W", "net": "p"}
    with house(tmp_path, broker, source, slots=8) as agent:
        agent.send("meter", *({"t": stamp(slot), "p": power} for slot, power in watts.items()))
    assert query(tmp_path / "run.db", "SELECT slot_number, net_kwh FROM v_meters") == [
        (0, 0.75), (1, -0.25), (6, 0.1), (7, 0.2)]


TWO_METERS = ("tele/m/SENSOR gives no import, as '*' matches both SM1.Total_in and {}; "
              "name the right one, as in 'import: SM1.Total_in'")


@pytest.mark.parametrize("key, together", [("Total_in", True), ("E_in", True), ("Total_in", False)])
def test_of_two_meters_on_one_reading_head_none_is_taken(tmp_path, broker, key, together):
    with house(tmp_path, broker, DEVICES["tasmota"][0]) as agent:
        for slot, (drawn, fed) in enumerate(COUNTS):
            both = [{"SM1": {"Total_in": drawn, "Total_out": fed}}, {"SM2": {key: 70 + slot}}]
            agent.send("tele/m/SENSOR", *({"Time": stamp(slot), **part} for part in (
                [both[0] | both[1]] if together else both)))
    assert readings(tmp_path) == []
    assert re.search(r"warning: .*mqtt.yaml:\d+: " + re.escape(TWO_METERS.format(f"SM2.{key}")),
                     agent.log.read_text())


@pytest.mark.parametrize("keys, expected", [({}, []), ({"export": "SM1.Total_out"}, DRAWN)])
def test_of_two_meters_both_counters_must_be_named(tmp_path, broker, keys, expected):
    source = {**DEVICES["tasmota"][0], "import": "SM1.Total_in", **keys}
    with house(tmp_path, broker, source) as agent:
        agent.send("tele/m/SENSOR", *(
            {"Time": stamp(slot), "SM2": {"Total_in": slot, "Total_out": 3},
             "SM1": {"Total_in": drawn, "Total_out": fed}}
            for slot, (drawn, fed) in enumerate(COUNTS)))
    assert readings(tmp_path) == expected


def test_one_meter_may_match_a_path_in_several_ways(tmp_path, broker):
    with house(tmp_path, broker, DEVICES["tasmota"][0]) as agent:
        agent.send("tele/m/SENSOR", *(
            {"Time": stamp(slot), "ENERGY": {"Total": 3},
             "SML": {"E_in": 9, "Total_in": drawn, "Total_out": fed}}
            for slot, (drawn, fed) in enumerate(COUNTS)))
    assert readings(tmp_path) == DRAWN


def test_charge_is_a_share_of_the_row_s_capacity(tmp_path, broker):
    with house(tmp_path, broker, {"preset": "evcc"}, STAMPED, row=STORING) as agent:
        agent.at(0)
        broker.publish("evcc/site/grid/energy", 77)
        agent.send("evcc/site/battery/soc", 61.5)
        agent.send("evcc/loadpoints/1/vehicleSoc", 250, 40)
        agent.send("evcc/loadpoints/1/connected", True)
    columns = zip(*(line.split(",") for line in spool(tmp_path).read_text().splitlines()))
    assert {name: set(cells) - {"-"} for name, *cells in columns} == {
        "time": {stamp(0) + "+00:00"}, "import_kwh": set(),
        "charge_kwh": {"6.15"}, "ev_charge_kwh": {"20"}, "ev_present": {"1"}}
    assert "gives no ev_charge, as this is not a percentage from 0 to 100: 250" in \
        agent.log.read_text()


# ---- Retained messages, and silence ----

@pytest.mark.parametrize("on_change", [False, True])
def test_a_retained_count_is_not_taken_for_a_new_one(tmp_path, broker, on_change):
    source = {"import": "in", "export": "out", "on_change": on_change}
    with house(tmp_path, broker, source, retained=[("in", 4999), ("out", 799)]) as agent:
        agent.at(0)
        for slot, (drawn, fed) in enumerate(COUNTS[1:], 1):
            agent.at(slot)
            agent.send("in", drawn)
            agent.send("out", fed)
    assert meters(tmp_path) == [(1, DRAWN[1]), (2, DRAWN[2])] + [(3, 0)] * on_change


def test_a_retained_message_with_a_time_counts_at_that_time(tmp_path, broker):
    old = ("meter", {"t": stamp(-1), "in": 4998, "out": 0})
    with house(tmp_path, broker, STAMPED, retained=[old]) as agent:
        agent.at(1)
        agent.send("meter", {"t": stamp(1), "in": 5000, "out": 0})
    assert readings(tmp_path) == [1]


def test_a_source_that_sends_only_changes_stands_still_until_it_goes_offline(tmp_path, broker):
    source = DEVICES["home-assistant"][0]
    with house(tmp_path, broker, source, slots=6,
               retained=[("ha/sensor/out/state", 800)]) as agent:
        for slot, drawn in (0, 5000), (3, 5001):
            agent.at(slot)
            agent.send("ha/sensor/in/state", drawn)
        agent.at(4)
        agent.send("homeassistant/status", "offline")
    assert readings(tmp_path) == [0, 0, 1]


def test_an_export_that_is_first_heard_of_later_costs_no_reading(tmp_path, broker):
    with house(tmp_path, broker, STAMPED) as agent:
        agent.send("meter", *({"t": stamp(slot), "in": 50 + slot, "out": fed}
                              for slot, fed in enumerate([None, None, 7, 10])))
    assert readings(tmp_path) == [1, 1, -2]


def play(agent, slots, **topics):
    """At the start of each slot, each topic sends the payload that it has for that slot."""
    for slot in slots:
        agent.at(slot)
        for topic, payloads in topics.items():
            if slot in payloads:
                agent.send(topic, payloads[slot])


def billed(folder):
    """Each slot's reading after all corrections."""
    return dict(meters(folder))


def steady(value, *slots):
    return dict.fromkeys(slots, value)


def rising(first, slots):
    """A counter that gains 1 kWh in each slot."""
    return {slot: first + slot for slot in slots}


POWERS = {"unit": "kW", "import": "a", "export": "b"}


@pytest.mark.parametrize("sources", [
    [POWERS], [{**POWERS, "on_change": True}], [{"unit": "kW", "net": ["a", "b"]}],
    [{"unit": "kW", "import": "b", "export": "a"}],
    [{"unit": "kW", "import": "a"}, {"unit": "kW", "export": "b", "on_change": True}]])
def test_a_retained_power_is_not_billed(tmp_path, broker, sources):
    with house(tmp_path, broker, *sources, retained=[("b", 8)]) as agent:
        play(agent, range(5), a=steady(4, *range(5)))
    assert billed(tmp_path) == {}
    assert re.search("warning: .* b has been silent for too long", agent.log.read_text())


@pytest.mark.parametrize("source, first, kwh", [
    (POWERS, steady(4, *range(9)), -1),
    ({**POWERS, "on_change": True}, steady(4, *range(9)), -1),
    ({"unit": "kW", "net": ["a", "b"]}, steady(4, *range(9)), 3),
    ({"import": "a", "export": {"topic": "b", "unit": "kW"}}, rising(5000, range(9)), -1)])
def test_a_power_that_stops_while_others_speak_leaves_a_gap(tmp_path, broker, source, first, kwh):
    with house(tmp_path, broker, source, slots=8) as agent:
        play(agent, range(9), a=first, b=steady(8, 0, 1, 2, 6, 7, 8))
    assert billed(tmp_path) == steady(kwh, 0, 1, 6, 7)


def test_a_stamped_power_that_stops_costs_each_slot_that_the_gap_touches(tmp_path, broker):
    source = {"topic": "meter", "time": "t", "unit": "kW", "net": ["a", "b"]}
    with house(tmp_path, broker, source, slots=8) as agent:
        agent.send("meter", *({"t": stamp(half / 2), "a": 4, **({} if 3 < half < 11 else {"b": 8})}
                              for half in range(17)))
    assert billed(tmp_path) == steady(3, 0, 6, 7)


def test_the_parts_of_a_power_may_take_turns(tmp_path, broker):
    with house(tmp_path, broker, {"unit": "kW", "net": ["a", "b"]}) as agent:
        play(agent, range(5), a={0: 4, 1: 8, 2: 0, 3: 8, 4: 0}, b=steady(2, 0, 2, 4))
    assert sum(readings(tmp_path)) == 5 + 2 and len(readings(tmp_path)) == 4


@pytest.mark.parametrize("topic, word", [("status", "offline"), ("b", "unavailable")])
@pytest.mark.parametrize("back", [5, 7])
def test_a_power_of_changes_holds_only_while_it_is_available(tmp_path, broker, topic, word, back):
    sources = [{"import": "a"},
               {"unit": "kW", "export": "b", "on_change": True, "availability": "status"}]
    with house(tmp_path, broker, *sources, slots=8) as agent:
        counts = rising(5000, range(9))
        play(agent, range(5), a=counts, b={0: 8})
        agent.at(5)
        agent.send(topic, word)
        play(agent, range(5, 9), a=counts, status={back: "online"}, b={back: 12})
    assert billed(tmp_path) == steady(-1, *range(4)) | steady(-2, *range(back, 8))


@pytest.mark.parametrize("status, power, expected", [
    ("online", 8, [-1] * 4), ("offline", 8, []), (None, 8, []), (None, 0, [1] * 4)])
def test_a_retained_power_of_changes_needs_its_source_s_word(tmp_path, broker, status, power,
                                                             expected):
    source = {**POWERS, "on_change": True, "availability": "status"}
    retained = [("b", power)] + [("status", status)] * bool(status)
    with house(tmp_path, broker, source, retained=retained) as agent:
        play(agent, range(5), a=steady(4, *range(5)))
    assert readings(tmp_path) == expected


@pytest.mark.parametrize("source, sign", [
    ({"import": "a", "export": "b"}, 1), ({"import": "b", "export": "a"}, -1)])
def test_what_a_retained_counter_has_missed_is_not_billed(tmp_path, broker, source, sign):
    with house(tmp_path, broker, source, slots=6, retained=[("b", 780)]) as agent:
        play(agent, range(7), a=rising(5000, range(7)), b={4: 800, 5: 803, 6: 806})
    assert meters(tmp_path) == list(enumerate([sign] * 4 + [-2 * sign] * 2))


@pytest.mark.parametrize("source, kwh", [
    ({"import": ["a", "b"]}, 4), ({"import": "c", "export": ["a", "b"]}, -3)])
def test_a_sum_waits_for_a_part_that_is_only_retained(tmp_path, broker, source, kwh):
    counts = rising(5000, range(7))
    with house(tmp_path, broker, source, slots=6, retained=[("b", 780)]) as agent:
        play(agent, range(7), a=counts, b={4: 800, 5: 803, 6: 806},
             **({"c": counts} if "export" in source else {}))
    assert billed(tmp_path) == steady(kwh, 4, 5)


@pytest.mark.parametrize("source, sign", [
    ({"import": "a", "export": "b"}, 1), ({"import": "b", "export": "a"}, -1)])
def test_a_paused_counter_holds_up_no_reading_and_is_spread_afterwards(tmp_path, broker, source,
                                                                       sign):
    with house(tmp_path, broker, source, slots=8) as agent:
        counts = rising(5000, range(9))
        play(agent, range(7), a=counts, b={0: 800, 1: 800.5})
        eventually(lambda: (4, sign) in meters(tmp_path))
        play(agent, [7, 8], a=counts, b={7: 818.5, 8: 818.5})
    assert billed(tmp_path) == {0: 0.5 * sign, **steady(-2 * sign, *range(1, 7)), 7: sign}


def test_a_paused_part_of_a_sum_is_spread_too(tmp_path, broker):
    with house(tmp_path, broker, {"import": ["a", "b"]}, slots=6) as agent:
        play(agent, range(7), a=rising(5000, range(7)), b={0: 800, 1: 800, 6: 810})
    assert readings(tmp_path) == [1, 3, 3, 3, 3, 3]


def test_a_sum_whose_gain_cannot_be_told_is_not_taken_to_stand_still(tmp_path, broker):
    with house(tmp_path, broker, {"import": "c", "export": ["a", "b"]}, slots=6) as agent:
        play(agent, range(7), c=rising(5000, range(7)), a={0: 10, 1: 10, 3: 19}, b={0: 5, 1: 5})
    assert billed(tmp_path) == {0: 1, 1: 1}
    assert "b has been silent for too long to give export" in agent.log.read_text()


def test_a_counter_that_wakes_with_a_small_step_corrects_no_slot(tmp_path, broker):
    with house(tmp_path, broker, {"import": "a", "export": "b"}, slots=6) as agent:
        play(agent, range(7), a=rising(5000, range(7)), b={0: 800, 1: 800.5, 6: 800.51})
    assert readings(tmp_path) == [0.5, 1, 1, 1, 1, 0.99]


def test_a_counter_of_changes_is_spread_only_over_the_time_it_was_offline(tmp_path, broker):
    sources = [{"import": "a"}, {"export": "b", "on_change": True, "availability": "status"}]
    with house(tmp_path, broker, *sources, slots=6) as agent:
        counts = rising(5000, range(7))
        play(agent, range(4), a=counts, b={0: 800, 2: 802})
        agent.at(4)
        agent.send("status", "offline")
        play(agent, range(4, 7), a=counts, b={6: 809.5})
    assert readings(tmp_path) == [1, -1, 1, -1.5, -1.5, -1.5]


def test_a_counter_that_begins_and_pauses_within_slots_loses_nothing(tmp_path, broker):
    exports = {1: 800, 2: 801, 3: 803}
    with house(tmp_path, broker, STAMPED) as agent:
        for half in range(9):
            agent.at(half // 2)
            agent.send("meter", {"t": stamp(half / 2), "in": 5000 + half / 2,
                                 **({"out": exports[half]} if half in exports else {})})
    assert billed(tmp_path) == {0: 0, 1: -1, 2: 1, 3: 1}


# ---- Restarts ----

def line_at(second):
    """Slot n draws (n + 1) * 0.9 kWh at an even pace."""
    slot, rest = divmod(second, 900)
    return {"t": int(START.replace(tzinfo=datetime.timezone.utc).timestamp()) + second,
            "in": round(5000 + 0.45 * slot * (slot + 1) + (slot + 1) * rest / 1000, 3), "out": 7}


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


# ---- Publishing ----

def test_what_is_published_agrees_with_the_database(tmp_path, broker):
    name = "Haus/Süd #1+"
    scenario = community(tmp_path, [{**STORING, "name": name, "load": 2},
                                    {"name": "roof", "pv": 9}, PACE], 4)
    write_file(tmp_path, broker.address, {**STAMPED, "participant": name}, client_id="street")
    broker.subscribe("#")
    with contextlib.ExitStack() as stack:
        with market(scenario, "pace") as (lemd, _):
            agent = stack.enter_context(agent_of(
                scenario, lemd.address, broker, "--schedule", tmp_path / "schedule",
                names=["--name", name, "--name", "roof"]))
            agent.await_broker()
            agent.send("meter", *(line_at(900 * slot) for slot in range(5)))
        assert agent.process.wait(PATIENCE) == 0
    eventually(lambda: broker.received("lem/street/status") == ["online", "offline"])

    def of(topic):
        return broker.received(f"lem/Haus%2FSüd %231%2B/{topic}")

    db = tmp_path / "run.db"
    cost, = query(db, "SELECT cost FROM v_bills WHERE participant = ?", name)[0]
    assert of("bill")[-1]["cost"] == pytest.approx(cost) and of("bill")[-1]["meter_kwh"] == 9
    trades = [kwh for kwh, in query(db, "SELECT energy_kwh FROM v_trades WHERE buyer = ?", name)]
    assert trades and sorted(trade["energy_kwh"] for trade in of("trade")) == sorted(trades)
    assert sum(slot["bought_kwh"] for slot in of("traded")) == pytest.approx(sum(trades))
    assert broker.received("lem/roof/bill")[-1]["sold_kwh"] == pytest.approx(sum(trades))
    assert of("prices")[1]["now"] == {"start": stamp(0) + "+00:00", "end": stamp(1) + "+00:00",
                                      "import_ct_per_kwh": 30, "export_ct_per_kwh": 10}
    planned = [line.split()[:2] for line in (tmp_path / "schedule").read_text().splitlines()]
    assert any(float(kwh) for _, kwh in planned)
    assert [(plan["start"], plan["battery_kw"]) for plan in of("schedule")] == [
        (start, pytest.approx(4 * float(kwh))) for start, kwh in planned]

    sensors = {topic: json.loads(text) for topic, text, _ in broker.messages
               if topic.endswith("/config")}
    assert len({sensor["unique_id"] for sensor in sensors.values()}) == 15 + 13
    for topic, sensor in sensors.items():
        assert re.fullmatch(r"homeassistant/sensor/[\w-]+/config", topic, re.ASCII)
        value = broker.received(sensor["state_topic"])[1]
        for key in re.search(r"value_json\.([\w.]+)", sensor["value_template"])[1].split("."):
            value = value[key]
        assert isinstance(value, float) and sensor["availability_topic"] == "lem/street/status"


def test_the_bill_outlasts_a_restart_of_the_agent_and_of_the_broker(tmp_path, broker):
    scenario = community(tmp_path, [{**HOUSE, "load": 4}, PACE])
    write_file(tmp_path, broker.address)
    broker.subscribe("lem/house/#")

    def await_cost(cost):
        eventually(lambda: cost in [bill["cost"] for bill in broker.received("lem/house/bill")])

    with contextlib.ExitStack() as stack, market(scenario, "pace") as (lemd, peer):
        with agent_of(scenario, lemd.address, broker):
            peer.run_to(4)
            await_cost(0.6)
        eventually(lambda: broker.received("lem/house/status")[-1] == "offline")
        stack.enter_context(agent_of(scenario, lemd.address, broker))
        peer.run_to(5)
        await_cost(0.9)
        broker.kill()
        broker.messages.clear()
        broker.start()
        await_cost(0.9)
        broker.subscribe("homeassistant/sensor/lem_house_cost/config")
        broker.publish("homeassistant/status", "online")
        eventually(lambda: ("homeassistant/sensor/lem_house_cost/config", False) in [
            (topic, retained) for topic, _, retained in broker.messages])


def test_a_meter_file_goes_with_publishing_but_not_with_sources(tmp_path, broker):
    scenario = community(tmp_path, [STORING], 2)
    (tmp_path / "meter.csv").write_text(f"time,import_kwh,export_kwh\n{stamp(0)},5,1\n"
                                        f"{stamp(1)},6,-\n{stamp(2)},9,2\n")
    arguments = ["lem-agent", scenario, "--all", "--meter", tmp_path / "meter.csv", "--mqtt"]
    assert "either from --meter or from sources" in run(
        *arguments, write_file(tmp_path, broker.address, STAMPED), status=1).stderr
    broker.subscribe("home/house/schedule")
    with daemon(scenario, tmp_path / "run.db") as lemd:
        log = run(*arguments, write_file(tmp_path, broker.address, publish="home", discovery=False),
                  "--connect", lemd.address).stderr
        assert lemd.wait(PATIENCE) == 0
    assert readings(tmp_path) == [0.5, 2.5] and "warning" not in log
    eventually(lambda: stamp(1) in [plan["start"][:19]
                                    for plan in broker.received("home/house/schedule")])


def test_the_python_client_reads_from_the_broker_and_publishes_to_it(tmp_path, broker):
    scenario = community(tmp_path, [{**HOUSE, "strategy": "external"}, PACE], 3)
    path = write_file(tmp_path, broker.address, STAMPED)
    broker.subscribe("lem/house/#")
    with contextlib.ExitStack() as stack:
        with market(scenario, "pace") as (lemd, _):
            client = stack.enter_context(started(
                sys.executable, ROOT / "contrib/python/examples/bidder.py", scenario, "--name",
                "house", "--connect", lemd.address, "--mqtt", path, env=ENVIRONMENT))
            broker.await_subscription("meter")
            broker.publish("meter", *(line_at(900 * slot) for slot in range(4)))
            eventually(lambda: stamp(3) in spool(tmp_path).read_text())
        assert client.wait(PATIENCE) == 0
    assert readings(tmp_path) == [0.9, 1.8, 2.7]
    eventually(lambda: broker.received("lem/house/status") == ["online", "offline"])
    assert stamp(1) in [plan["start"][:19] for plan in broker.received("lem/house/schedule")]
    assert broker.received("lem/house/bill")[-1]["meter_kwh"] == 5.4


def test_a_gateway_reads_a_meter_for_each_participant(tmp_path, broker):
    scenario = community(tmp_path, [HOUSE, {"name": "shop"}, PACE], 2)
    lem("enrol", scenario, "street", "--role", "gateway", "--for", "house", "--for", "shop")
    write_file(tmp_path, broker.address, {**STAMPED, "participant": "house"},
               {**STAMPED, "participant": "shop", "unit": "Wh"})
    with contextlib.ExitStack() as stack, market(scenario, "pace") as (lemd, _):
        agent = stack.enter_context(agent_of(scenario, lemd.address, broker,
                                             names=["--all", "--gateway", "street"]))
        agent.await_broker()
        agent.send("meter", *(line_at(900 * slot) for slot in range(3)))
    assert (readings(tmp_path), readings(tmp_path, "shop")) == ([0.9, 1.8], [0.0009, 0.0018])


def test_devices_report_the_broker_s_readings_and_publish_an_outlook(tmp_path, broker):
    scenario = community(tmp_path, [{**HOUSE, "strategy": "external"}])
    write_file(tmp_path, broker.address, STAMPED)
    broker.subscribe("lem/house/outlook")
    with agent_of(scenario, "127.0.0.1:1", broker, "--devices", stdin=subprocess.PIPE,
                  stdout=subprocess.PIPE) as agent:
        def tell(**body):
            frame = pb.DaemonMessage(**body).SerializeToString()
            agent.process.stdin.buffer.write(struct.pack(">I", len(frame)) + frame)
            agent.process.stdin.buffer.flush()

        def answer():
            read = agent.process.stdout.buffer.read
            return pb.Forecast.FromString(read(struct.unpack(">I", read(4))[0]))

        agent.await_broker()
        agent.send("meter", line_at(0), line_at(900))
        tell(welcome={"slot": 2, "seats": [{}], "market": {
            "start": line_at(0)["t"], "slot_ms": 900_000, "tick_ms": 300_000}})
        tell(event={"slot": 2, "outlook": {
            "slots": [-9, 0, 4], "import_prices": [1, 300_000, 250_000], "export_prices": [1, 0, 0],
            "until_slot": 8, "known_until_slot": 4}})
        tell(event={"slot": 2, "opening": {"trading": True}})
        tell(event={"slot": 2, "tick_begins": {}})
        due = [answer() for _ in range(3)][-1].readings
        outlook = eventually(lambda: broker.received("lem/house/outlook"))[0]
    assert [(command.slot, command.reading.net) for command in due] == [(0, 900_000)]
    assert outlook["known_until"][:19] == stamp(4)
    assert [(step["start"][:19], step["end"][:19], step["import_ct_per_kwh"])
            for step in outlook["prices"]] == [(stamp(0), stamp(4), 30), (stamp(4), stamp(8), 25)]


# ---- The connection ----

@pytest.fixture(name="guarded")
def guarded_fixture(tmp_path):
    """A broker whose second port wants TLS and a password. Its certificate names 127.0.0.1."""
    for name in "broker", "other":
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-nodes", "-subj", f"/CN={name}", "-addext",
                        "subjectAltName=IP:127.0.0.1", "-keyout", f"{name}.key", "-out",
                        f"{name}.crt"], cwd=tmp_path, check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "users", "lem", "se cret#"],
                   check=True)
    (tmp_path / "password").write_bytes(b"se cret#\r\n")
    (tmp_path / "wrong").write_text("secret\n")
    port = free_port()
    with Broker(tmp_path, f"listener {port} 127.0.0.1\npassword_file {tmp_path}/users\n"
                f"certfile {tmp_path}/broker.crt\nkeyfile {tmp_path}/broker.key") as broker:
        broker.guarded_port = port
        yield broker


LOGIN = {"username": "lem", "password_file": "password", "ca_file": "broker.crt"}


def test_tls_and_a_password_from_a_file(tmp_path, guarded):
    guarded.address = f"mqtts://127.0.0.1:{guarded.guarded_port}"
    with house(tmp_path, guarded, STAMPED, **LOGIN) as agent:
        agent.send("meter", line_at(0), line_at(900))
    assert readings(tmp_path) == [0.9] and "se cret" not in agent.log.read_text()


def test_a_certificate_of_the_agent_s_own(tmp_path, guarded):
    port = free_port()
    guarded.stop()
    with open(guarded.folder / "mosquitto.conf", "a") as settings:
        settings.write(f"listener {port} 127.0.0.1\ncertfile {tmp_path}/broker.crt\n"
                       f"keyfile {tmp_path}/broker.key\ncafile {tmp_path}/other.crt\n"
                       "require_certificate true\nuse_identity_as_username true\n")
    guarded.start()
    guarded.address = f"127.0.0.1:{port}"
    with house(tmp_path, guarded, ca_file="broker.crt", certificate_file="other.crt",
               key_file="other.key"):
        assert "u'other'" in guarded.log.read_text()


@pytest.mark.parametrize("host, keys, cause", [
    ("127.0.0.1", {"password_file": "wrong"}, "not authorised"),
    ("127.0.0.1", {"ca_file": "other.crt"}, "certificate verify failed"),
    ("127.0.0.1", {"ca_file": None, "tls": True}, "certificate verify failed"),
    ("localhost", {}, "host name verification failed"),
    ("127.0.0.1", {"ca_file": None}, "does it need TLS?"),
])
def test_a_broker_that_is_refused_or_refuses_is_told_of(tmp_path, guarded, host, keys, cause):
    scenario = community(tmp_path, [HOUSE])
    write_file(tmp_path, f"{host}:{guarded.guarded_port}", **{**LOGIN, **keys})
    with agent_of(scenario, f"127.0.0.1:{free_port()}", guarded) as agent:
        agent.await_log("no connection to the broker")
    assert cause in agent.log.read_text() and "connected to" not in agent.log.read_text()


def test_a_broker_that_never_answers_does_not_hold_up_bidding(tmp_path):
    scenario = community(tmp_path, [{**HOUSE, "load": 4}])
    with socket.create_server(("127.0.0.1", 0), backlog=0) as deaf, \
            socket.create_connection(deaf.getsockname()), \
            daemon(scenario, tmp_path / "run.db") as lemd:
        write_file(tmp_path, f"127.0.0.1:{deaf.getsockname()[1]}")
        with agent_of(scenario, lemd.address, None) as agent:
            assert lemd.wait(PATIENCE) == 0 and agent.process.wait(PATIENCE) == 0
    assert readings(tmp_path) == [1] * 8


def test_only_an_agent_with_mqtt_loads_the_library(tmp_path):
    scenario = community(tmp_path, [HOUSE, PACE])
    mqtt = ["--mqtt", write_file(tmp_path, f"127.0.0.1:{free_port()}")]
    for arguments in [], mqtt:
        with started("lem-agent", scenario, "--name", "house", "--connect",
                     f"127.0.0.1:{free_port()}", *arguments, stderr=subprocess.PIPE) as agent:
            assert "no connection" in agent.stderr.readline()
            with open(f"/proc/{agent.pid}/maps") as maps:
                assert ("libmosquitto" in maps.read()) == bool(arguments)


# ---- The file ----

EXAMPLES = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/mqtt.md").read_text(), re.DOTALL) + [
    (ROOT / "conf/examples/mqtt.yaml").read_text()]


@pytest.mark.parametrize("number", range(len(EXAMPLES)))
def test_the_examples_are_accepted(tmp_path, broker, number):
    scenario = community(tmp_path, [STORING])
    (tmp_path / "mqtt.password").write_text("secret")
    (tmp_path / "mqtt.yaml").write_text(
        re.sub(r"(?m)^broker: .*", f"broker: {broker.address}", EXAMPLES[number]))
    with agent_of(scenario, f"127.0.0.1:{free_port()}", broker) as agent:
        agent.await_log("connected to the broker")
    assert "warning" not in agent.log.read_text()


SOURCE = "broker: 127.0.0.1:1\nsources:\n  - "


@pytest.mark.parametrize("text, error", [
    ("", "the file needs the broker's address"),
    ("brokr: x", ":1: unknown key 'brokr'; did you mean 'broker'?"),
    ("broker: ws://x", ":1: broker must be HOST or HOST:PORT"),
    ("broker: x:99999", ":1: broker must be HOST or HOST:PORT"),
    ("broker: mqtt://x\ntls: true", ":1: the file both asks for TLS and rules it out"),
    ("broker: x\npassword: y", ":2: put the password in a file of its own"),
    ("broker: x\nusername: u\npassword_file: absent", ":3: cannot read password_file"),
    ("broker: x\nca_file: scenario.yaml", "scenario.yaml holds no certificate"),
    ("broker: x\nkey_file: scenario.yaml", ":2: give both certificate_file and key_file"),
    ("broker: x\npublish: false", ":2: with no sources and 'publish: false' there is nothing"),
    (SOURCE + "preset: tasmot", ":3: unknown preset 'tasmot'; did you mean 'tasmota'?"),
    (SOURCE + "preset: shelly", ":3: the preset shelly needs 'topic'"),
    (SOURCE + "topic: a", ":3: the source gives no value"),
    (SOURCE + "import: a/+/b", ":3: the topic 'a/+/b' has a wildcard"),
    (SOURCE + "import: {path: a}", ":3: import needs a topic"),
    (SOURCE + "import: a\n    unit: mwh", ":4: unknown unit 'mwh'"),
    (SOURCE + "import: a\n    unit:", ":4: unit is empty"),
    (SOURCE + "import: a\n    net: b", ":3: give either net, or import and export"),
    (SOURCE + "import: a\n    charge: b", ":4: charge needs its own unit"),
    (SOURCE + "import: [a, {topic: b, unit: W}]", ":3: the sum for import cannot add W to kWh"),
    (SOURCE + "import: a\n  - import: b", ":4: import comes from line 3 already"),
    (SOURCE + "generation: a", ":3: house needs its meter too"),
    (SOURCE + "import: a\n    participant: hose", "no participant 'hose'; did you mean 'house'?"),
    (SOURCE + "{preset: home-assistant, topic: ha, import: grid}", ":3: 'grid' is no entity"),
    (SOURCE + "import: a\nspool: scenario.yaml/x", "scenario.yaml"),
])
def test_a_wrong_file_is_refused_with_place_and_cause(tmp_path, text, error):
    scenario = write_scenario(tmp_path, [HOUSE])
    (tmp_path / "mqtt.yaml").write_text(text)
    assert error in run("lem-agent", scenario, "--name", "house", "--mqtt", tmp_path / "mqtt.yaml",
                        status=1).stderr

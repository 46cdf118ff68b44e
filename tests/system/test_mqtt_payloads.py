"""How `lem-agent --mqtt` turns devices' messages into readings."""

import re

import pytest

from metering import stamp
from mqtt_house import COUNTS, DEVICES, DRAWN, STAMPED, STORING, house, readings, spool
from programs import query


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

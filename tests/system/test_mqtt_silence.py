"""What `lem-agent --mqtt` makes of retained messages, and of sources that fall silent."""

import re

import pytest

from broker import eventually
from metering import meters, stamp
from mqtt_house import (COUNTS, DEVICES, DRAWN, STAMPED, billed, house, play, readings, rising,
                        steady)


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

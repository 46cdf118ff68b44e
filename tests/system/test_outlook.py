"""Announcements, and the sums that the exchange publishes of them."""

import contextlib

import pytest

from peer import Peer
from programs import daemon, lem, lem_json, started
from steering import hourly

KWH = 1_000_000
LEVELS = [{"name": "street", "fee": 1}, {"name": "town", "fee": 2}]


def houses(area, count, **keys):
    return [{"name": f"{area}{i}", "area": area, "load": 1, "control": "lookahead",
             "horizon": "4h", **keys} for i in range(count)]


@contextlib.contextmanager
def listener(folder, others, hours=8, **sections):
    """A participant in the north, which sets the pace. It has come to slot 0."""
    me = {"name": "me", "area": "north", "strategy": "external"}
    scenario = hourly(folder, [me, *others], [30] * hours, **{"levels": LEVELS, **sections})
    lem("enrol", scenario)
    with daemon(scenario, folder / "run.db") as lemd, started(
            "lem-agent", scenario, "--all", "--connect", lemd.address), Peer(
            lemd.address, folder / "credentials", "me") as peer:
        peer.hello()
        peer.run_to(0)
        peer.ids = iter(range(1, 1000))
        yield peer


def announce(peer, nets, first=None, **more):
    slot = peer.held.slot
    return peer.command(id=next(peer.ids), slot=more.pop("slot", slot), announcement={
        "first_slot": slot + 1 if first is None else first,
        "nets": [round(kwh * KWH) for kwh in nets], **more}).rejection


def next_opening(peer):
    peer.send(done={"slot": peer.held.slot, "tick": peer.held.tick, "wake": 1000})
    opening = peer.expect("opening").opening
    peer.held = peer.expect("tick_begins")
    return opening


def next_sums(peer):
    return [net / KWH for net in next_opening(peer).local_outlook.nets]


def test_only_who_announces_is_told_the_sums(tmp_path):
    battery = {"name": "store", "battery_kwh": 1, "battery_kw": 2, "control": "lookahead"}
    with listener(tmp_path, [*houses("north", 2), *houses("south", 2), battery],
                  grid={"vat": 0.2, "metering_fee": 0.5}) as me:
        assert not next_opening(me).HasField("local_outlook")
        assert not announce(me, [0.5, -2, 0], flexible=KWH)
        outlook = next_opening(me).local_outlook
    assert [net / KWH for net in outlook.nets] == [4.5, 2, 4]
    assert (outlook.flexible, outlook.fee, outlook.vat, outlook.announced) == (
        3 * KWH, 25_000, 200_000, True)


def test_later_announcement_replaces_the_end_of_an_earlier_one(tmp_path):
    with listener(tmp_path, houses("north", 5)) as me:
        assert not announce(me, [1, 2, 3])
        assert not announce(me, [7], first=2)
        assert next_sums(me) == [6, 12, 5]


@pytest.mark.parametrize("others, sections, sums", [
    (houses("north", 3), {}, []),
    (houses("north", 3), {"outlook": {"min_participants": 4}}, [3, 3, 3]),
    (houses("north", 3) + houses("south", 6), {}, [9, 9, 9]),
    (houses("north", 3) + houses("south", 6),
     {"events": [{"at": "0h", "area": "north", "island": True}]}, []),
    (houses("north", 4) + houses("south", 6),
     {"levels": [{"name": "street"}, {"name": "town", "mechanism": "none"}]}, [4, 4, 4]),
])
def test_sums_are_of_those_who_can_trade_and_hide_a_household(tmp_path, others, sections, sums):
    with listener(tmp_path, others, **sections) as me:
        assert not announce(me, [0] * 7)
        assert next_sums(me) == sums


def test_who_announces_nothing_is_taken_to_do_as_on_the_days_before(tmp_path):
    loads = [*range(24), *range(100, 124), *[0] * 8]
    with listener(tmp_path, houses("north", 4, control="simple", load="e:load"), hours=56,
                  energies={"load": loads}) as me:
        told = {}
        while me.held.slot < 50:
            assert not announce(me, [0, 0])
            outlook = next_opening(me).local_outlook
            told[me.held.slot] = [net / KWH for net in outlook.nets]
            assert not outlook.announced
    assert told[10] == [] and told[30] == [4 * 6, 4 * 7] and told[50] == [4 * 52, 4 * 53]


@pytest.mark.parametrize("nets, keys, message", [
    ([1], {"first": 0}, "slots after the open one"),
    ([1] * 2017, {}, "2016 slots after the open one"),
    ([1], {"first": 2**31 - 1}, "slots after the open one"),
    ([1], {"first": 3}, "nothing is announced for slot 1"),
    ([2e6], {}, "at most 1000000 kWh"),
    ([1], {"flexible": -1}, "only its nets may be negative"),
    ([1], {"slot": 1, "first": 2}, "slot 1 is not open"),
])
def test_bad_announcement_is_rejected_and_changes_nothing(tmp_path, nets, keys, message):
    with listener(tmp_path, houses("north", 5)) as me:
        assert message in announce(me, nets, **keys)
        assert not next_opening(me).HasField("local_outlook")
    assert lem_json("audit", tmp_path / "run.db")["ok"]

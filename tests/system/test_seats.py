"""A seat that both a gateway and another connection want."""

import contextlib
import subprocess

import pytest

from operating import LEVELS, connect, ctl, wait_for_log, wait_until
from peer import pb
from programs import TIMEOUT, daemon, lem, lem_json, started, write_scenario

BID = {"ref": 1, "side": pb.BID, "energy": 1000, "limit": 5}
HOUSE, ROOF = 0, 1  # the gateways' seats


@pytest.fixture(name="estate")
def estate_fixture(tmp_path):
    """Lockstep goes no further than `idle` lets it."""
    path = write_scenario(
        tmp_path, [{"name": "house", "area": "North", "load": 1, "battery_kwh": 10,
                    "battery_kw": 3},
                   {"name": "roof", "area": "South", "pv": 6}, {"name": "idle", "area": "North"}],
        levels=LEVELS, defaults={"update": "1m"},
        time={"start": "2024-06-01T12:00", "duration": "3h", "tick": "1m"})
    lem("enrol", path)
    for name in "gate", "other":
        lem("enrol", path, name, "--role", "gateway", "--for", "house", "--for", "roof")
    return path


def bid(peer, number, seat=0):
    return peer.command(id=number, seat=seat, slot=0, orders={"changes": [BID]})


def test_household_takes_only_its_seat_and_the_gateway_gets_it_back(estate, tmp_path):
    with daemon(estate, tmp_path / "run.db") as lemd, \
            connect(lemd, estate, "gate", "gateway") as gateway:
        gateway.hello()
        assert not bid(gateway, 1, HOUSE).rejection
        with connect(lemd, estate, "house") as house:
            assert house.hello().seats[0].last_command == 1
            assert gateway.expect("handover") == pb.Handover(seat=HOUSE)
            assert "has taken this seat" in bid(gateway, 2, HOUSE).rejection
            assert not bid(gateway, 1, ROOF).rejection and not bid(house, 50).rejection
            assert {c["name"]: c["seats"] for c in ctl(lemd, estate, "status")["connections"]} == {
                "gate": 1, "house": 1, "operator": 0}
        [seat] = gateway.expect("handover").welcome.seats
        assert (seat.name, seat.last_command, seat.slots[0].orders[0].ref) == ("house", 50, 1)
        assert gateway.expect("tick_begins").seat == HOUSE

        # As a gateway of release 0.1.0 does, it goes on counting where it was.
        assert bid(gateway, 3, HOUSE) == pb.Ack(seat=HOUSE, id=3)
        assert bid(gateway, 3, HOUSE).repeated


def test_gateway_that_connects_leaves_the_household_its_seat(estate, tmp_path):
    with daemon(estate, tmp_path / "run.db") as lemd, connect(lemd, estate, "house") as house, \
            connect(lemd, estate, "gate", "gateway") as older, \
            connect(lemd, estate, "gate", "gateway") as newer:
        house.hello()
        for gateway in older, newer:
            assert [seat.name for seat in gateway.hello().seats] == ["house", "roof"]
            assert gateway.expect("handover") == pb.Handover(seat=HOUSE)
        assert "newer connection" in older.expect("refusal").reason
        assert bid(newer, 1, HOUSE).rejection and not bid(newer, 1, ROOF).rejection
        assert not bid(house, 1).rejection


def test_another_gateway_takes_only_the_seats_that_it_names(estate, tmp_path):
    with daemon(estate, tmp_path / "run.db") as lemd, \
            connect(lemd, estate, "gate", "gateway") as gateway:
        gateway.hello()
        with connect(lemd, estate, "other", "gateway") as other:
            other.send(hello={"version": 1, "participants": ["roof"]})
            assert gateway.expect("handover") == pb.Handover(seat=ROOF)
            assert not bid(other, 1).rejection and not bid(gateway, 1, HOUSE).rejection
        assert gateway.expect("handover").welcome.seats[0].name == "roof"


def test_gateway_that_stands_by_hears_each_slot_begin_but_cannot_end_a_tick(estate, tmp_path):
    with daemon(estate, tmp_path / "run.db") as lemd, connect(lemd, estate, "house") as house, \
            connect(lemd, estate, "gate", "gateway") as gateway, \
            started("lem-agent", estate, "--name=roof", "--name=idle", "--connect", lemd.address):
        house.hello()
        gateway.send(hello={"version": 1, "participants": ["house"]})
        gateway.expect("handover")
        house.run_to(0, 1)
        gateway.send(done={"slot": 0, "tick": 1, "wake": 99})
        assert bid(gateway, 1).rejection
        house.run_to(0, 2)
        assert (house.held.slot, house.held.tick) == (0, 2)
        house.run_to(1)
        tick = gateway.expect("tick_begins")
        assert (tick.slot, tick.tick) == (1, 0)


@pytest.mark.parametrize("gateway_reconnects", [False, True])
def test_seat_that_changes_hands_trades_as_the_replay_does(estate, tmp_path, gateway_reconnects):
    db = tmp_path / "run.db"
    with contextlib.ExitStack() as stack:
        def start_daemon(port):
            lemd = stack.enter_context(daemon(estate, db, port=port))
            idle = stack.enter_context(connect(lemd, estate, "idle"))
            idle.hello()
            return lemd, idle

        def agent(*who):
            return started("lem-agent", estate, *who, "--connect", lemd.address,
                           stderr=subprocess.PIPE)

        lemd, idle = start_daemon(0)
        gateway = stack.enter_context(agent("--all", "--gateway", "gate"))
        for first, last in ((1, 3), (4, 7)), ((7, 0), (7, 9)), ((9, 14), (12, 0)):
            idle.run_to(*first)
            wait_until(lambda: not ctl(lemd, estate, "status")["absent"])
            with agent("--name=house"):
                wait_for_log(gateway, "house: another connection has taken its seat")
                idle.run_to(*last)
                if gateway_reconnects:
                    lemd.kill()
                    lemd.wait()
            if gateway_reconnects:
                lemd, idle = start_daemon(lemd.address.split(":")[1])
            wait_for_log(gateway, "is back")
        idle.run_out()
        assert gateway.wait(TIMEOUT) == 0
    live, replay = lem_json("report", db), lem_json("replay", estate, "-o", tmp_path / "replay.db")
    assert replay["trade_count"] > 0 and live["digest"] == replay["digest"]
    assert live["bills"][:2] == lem_json("report", tmp_path / "replay.db")["bills"][:2]
    assert lem_json("audit", db)["ok"]


def test_gateway_ends_with_the_run_though_a_seat_is_still_taken(estate, tmp_path):
    with daemon(estate, tmp_path / "run.db") as lemd, connect(lemd, estate, "house") as house:
        house.hello()
        with started("lem-agent", estate, "--all", "--gateway", "gate", "--connect",
                     lemd.address) as gateway, \
                started("lem-agent", estate, "--name=idle", "--connect", lemd.address):
            house.run_out()
            assert gateway.wait(TIMEOUT) == 0

"""lem ctl, the scenario's events, and participants that join and leave."""

import json
import socket
import subprocess

import pytest

from operating import AGENTS, STREET, connect, ctl, finish, start_briefly, steered, wait_until
from operating import street_fixture  # noqa: F401
from programs import TIMEOUT, daemon, export, lem, lem_json, query, sets, started

# The house draws 0.5 kWh in a slot and the roof gives 1 kWh, across the town's fee.
EVENTS = [{"at": "2024-06-01T12:30", "area": "/", "fee": 5},
          {"at": "1h", "area": "North", "island": True},
          {"at": "2024-06-01T13:20", "area": "North", "island": False}]
FEES_CT = [(0, 1.5), (1, 1.5), (2, 2.5), (3, 2.5), (6, 2.5), (7, 2.5)]
FEES = "SELECT slot_number, sum(fee_ct) FROM v_trades GROUP BY 1"


def with_events(events):
    return sets(f"events={json.dumps(events)}")


def test_events_change_fees_and_islands_from_their_slots(street, tmp_path):
    result = lem_json("replay", street, *with_events(EVENTS), "-o", tmp_path / "run.db")
    assert query(tmp_path / "run.db", FEES) == FEES_CT
    assert result["unserved_kwh"] == 1 and result["curtailed_kwh"] == 0
    assert query(tmp_path / "run.db", "SELECT slot_number, area, fee, island, source "
                 "FROM v_grid_changes") == [(2, "", 5, 0, "scenario"),
                                            (4, "North", 1, 1, "scenario"),
                                            (6, "North", 1, 0, "scenario")]
    assert lem_json("testbed", street, *with_events(EVENTS))["digest"] == result["digest"]
    lem("audit", tmp_path / "run.db")


@pytest.mark.parametrize("event, reason", [
    ({"at": "1h", "area": "Nort", "island": True}, "did you mean 'North'"),
    ({"at": "1h", "area": "/", "fee": 0.5}, "below that of the area 'North'"),
    ({"at": "1h", "area": "North", "fee": 4}, "above that of the area"),
    ({"at": "1h", "area": "North", "fee": -1}, "fee"),
    ({"at": "1h", "area": "North"}, "'fee' or 'island'"),
    ({"at": "1h", "island": True}, "needs 'area'"),
    ({"area": "North", "fee": 2}, "needs 'at'"),
    ({"at": "soon", "area": "North", "fee": 2}, "soon"),
])
def test_wrong_event_is_refused_before_the_run(street, event, reason):
    assert reason in lem("check", street, *with_events([event]), status=1).stderr


def test_commands_do_what_events_do_and_survive_a_crash(street, tmp_path):
    db = tmp_path / "run.db"
    with steered(street, db) as lemd:
        lemd.idle.run_to(1, 7)
        assert ctl(lemd, street, "fee", "/", 5)["slot"] == "2024-06-01T12:30:00+00:00"
        assert "below" in lem("ctl", street, "fee", "/", 0.5, "--connect", lemd.address,
                              status=1).stderr
        lemd.idle.run_to(3)
        ctl(lemd, street, "island", "North")
        flows = ctl(lemd, street, "flows")
        lemd.idle.run_to(4, 2)
    with steered(street, db) as lemd:
        lemd.idle.run_to(5)
        ctl(lemd, street, "reconnect", "North")
        finish(lemd)
    assert query(db, FEES) == FEES_CT
    digest = lem_json("replay", street, *with_events(EVENTS))["digest"]
    assert lem_json("audit", db)["digest"] == digest == lem_json("replay", db)["digest"]

    assert (flows["traded_slot"], flows["metered_slot"]) == ("2024-06-01T12:30:00+00:00",
                                                             "2024-06-01T12:00:00+00:00")
    assert [list(area.values()) for area in flows["areas"]] == [
        # area, level, fee, island, traded within, in and out, metered
        ["", "town", 5, False, 0.5, 0, 0, -0.5],
        ["North", "block", 1, True, 0, 0.5, 0, 0.5],
        ["South", "block", 1, False, 0, 0, 0.5, -1]]


def test_status_shows_the_clock_and_who_is_there(street, tmp_path):
    with daemon(street, tmp_path / "run.db") as lemd, connect(lemd, street, "idle") as peer:
        peer.hello()
        status = ctl(lemd, street, "status")
        text = lem("ctl", "status", "--connect", lemd.address, cwd=tmp_path).stdout
    assert (status["clock"], status["phase"], status["slot_number"], status["absent"]) == (
        "lockstep", "trading", 0, ["house", "roof"])
    assert sorted(c["name"] for c in status["connections"]) == ["idle", "operator"]
    assert "1 of 3 connected" in text and "house, roof" in text


def test_pause_holds_a_fast_clock_without_losing_its_time(street, tmp_path):
    def ticks(status):
        return status["slot_number"] * 15 + status["tick"]

    with daemon(street, tmp_path / "run.db", "--patience", 0, "--heartbeat", 0.5,
                *sets("time.duration=30d"), clock=6000) as lemd:  # 100 ticks in a second
        wait_until(lambda: ctl(lemd, street, "status").get("timed_ticks"))
        with connect(lemd, street, "operator", "operator") as peer:
            peer.hello()
            peer.send(control={"pause": {}})
            before = peer.expect("reply").status
            for _ in range(3):  # at least a second
                peer.expect("heartbeat")
                peer.send(heartbeat={})
        held = ctl(lemd, street, "status")
        assert held["paused"] and ticks(held) == before.slot * 15 + before.tick
        ctl(lemd, street, "resume")
        after = wait_until(lambda: (s := ctl(lemd, street, "status"))["timed_ticks"] > before.ticks
                           and s)
    assert not after["paused"] and after["max_late_ms"] >= after["mean_late_ms"] >= 0
    assert abs(ticks(after) - ticks(held) - (after["timed_ticks"] - before.ticks)) <= 1


def test_backup_of_a_busy_market_is_sound_and_can_be_resumed(street, tmp_path):
    copy = tmp_path / "copy.db"
    days = sets("time.duration=3d")
    with daemon(street, tmp_path / "run.db", *days) as lemd, \
            started("lem-agent", street, *AGENTS, "--connect", lemd.address, *days), \
            connect(lemd, street, "idle") as idle, \
            connect(lemd, street, "operator", "operator") as operator:
        idle.hello()
        idle.run_to(5)
        query(tmp_path / "run.db", "CREATE TABLE ballast AS SELECT zeroblob(5000000)")
        operator.hello()
        parts = []
        while not parts or not parts[-1].last:  # the market commits between any two parts
            operator.send(control={"backup": {"begin": not parts}})
            parts.append(operator.expect("reply").backup)
            idle.run_to(5 + len(parts))
        copy.write_bytes(b"".join(part.data for part in parts))
        assert len(parts) > 5 and lem_json("audit", copy)["slot_count"] == 5

        assert "--force" in lem("ctl", street, "backup", street, status=1).stderr
        assert "in use" in lem("ctl", street, "backup", tmp_path / "run.db", "--force",
                               status=1).stderr
        assert ctl(lemd, street, "backup", tmp_path / "second.db")["bytes"] > 5000000
    assert not list(tmp_path.glob("run.db-backup*"))
    assert query(tmp_path / "second.db", "PRAGMA integrity_check") == [("ok",)]
    with daemon(street, tmp_path / "second.db", *days) as lemd:
        assert ctl(lemd, street, "status")["slot_number"] == 5 + len(parts)


def test_ctl_says_what_is_wrong_with_a_call(street):
    assert "did you mean 'status'" in lem("ctl", street, "staus", status=2).stderr
    assert "AREA CT_PER_KWH" in lem("ctl", street, "fee", "North", status=2).stderr
    assert "the fee" in lem("ctl", street, "fee", "North", "dear", status=2).stderr
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert "no daemon" in lem("ctl", street, "status", "--connect",
                                  f"127.0.0.1:{deaf.getsockname()[1]}", status=1).stderr


def rewrite(scenario, participants):
    scenario.write_text(json.dumps({**json.loads(scenario.read_text()),
                                    "participants": participants}))


SLOTS = "SELECT participant, min(slot_number), max(slot_number), count(*), sum(meter_kwh) " \
        "FROM v_ledger WHERE participant != 'idle' AND status = 'final' GROUP BY 1"


def test_participants_join_and_leave_across_a_crash(street, tmp_path):
    db = tmp_path / "run.db"
    shop = {"name": "shop", "area": "South", "load": 1}
    with steered(street, db) as lemd:
        lemd.idle.run_to(1, 3)
        rewrite(street, [{**shop, "area": "Moon/Crater"}, *STREET])
        assert "'Moon/Crater' needs 3 levels" in lem(
            "ctl", street, "join", "shop", "--connect", lemd.address, status=1).stderr
        rewrite(street, [shop, *STREET])  # first in the file, but last in the run
        lem("enrol", street, "shop")
        assert ctl(lemd, street, "join", "shop")["slot_number"] == 2
        assert "already" in lem("ctl", street, "join", "shop", "--connect", lemd.address,
                                status=1).stderr
        with connect(lemd, street, "shop") as peer:
            assert peer.hello().seats[0].membership.from_slot == 2
            assert "not in the market" in peer.command(id=1, slot=1, orders={}).rejection
    with steered(street, db, agents=["--name=roof", "--name=shop"]) as lemd, \
            started("lem-agent", street, "--name=house", "--connect", lemd.address,
                    stderr=subprocess.PIPE) as house:
        lemd.idle.run_to(3, 1)
        assert ctl(lemd, street, "leave", "house")["slot_number"] == 4
        lemd.idle.run_to(6)
        assert house.wait(TIMEOUT) == 0 and house.stderr.read() == ""
    rewrite(street, STREET)  # the run remembers the shop
    with daemon(street, db) as lemd:
        status = ctl(lemd, street, "status")
    assert status["absent"] == ["roof", "idle", "shop"]
    rewrite(street, [*STREET, shop])
    with steered(street, db, agents=["--name=roof", "--name=shop"]) as lemd:
        finish(lemd)

    assert query(db, SLOTS) == [("house", 0, 3, 4, 2), ("roof", 0, 7, 8, -8),
                                ("shop", 2, 7, 6, 1.5)]
    report = lem_json("report", db)
    assert {bill["participant"]: bill["bought_kwh"] for bill in report["bills"]} == {
        "house": 2, "roof": 0, "idle": 0, "shop": 1.5}
    assert lem_json("audit", db)["digest"] == lem_json("replay", db)["digest"] == report["digest"]


def test_join_brings_a_changed_row_from_its_slot_on(street, tmp_path):
    db, (house, *others) = tmp_path / "run.db", STREET
    spare = {"name": "spare", "area": "South", "tags": "1.10", "active": False}
    rewrite(street, [*STREET, spare])
    with steered(street, db) as lemd:
        lemd.idle.run_to(1)
        ctl(lemd, street, "leave", "house")
        lemd.idle.run_to(2)
        rewrite(street, [{**house, "load": 3, "area": "East"}, *others, {**spare, "active": True}])
        assert "once its last slot is settled" in lem(
            "ctl", street, "join", "house", "--connect", lemd.address, status=1).stderr
        assert export(db, "changes") == []
        lemd.idle.run_to(4)
        for name in "house", "spare":
            assert ctl(lemd, street, "join", name)["slot_number"] == 5
        lemd.idle.run_to(5)
    assert query(db, "SELECT key, old, value, slot_number FROM v_changes") == [
        ("participants.house.area", "North", "East", 5), ("participants.house.load", "2", "3", 5)]
    assert query(db, "SELECT area FROM v_participants WHERE participant = 'house'") == [("East",)]
    rewrite(street, [*STREET, {**spare, "tags": "new"}])
    with daemon(street, db, stderr=subprocess.PIPE) as lemd:
        assert "spare.tags is new here, but 1.10 in the run" in lemd.stderr.readline()
    assert lem_json("audit", db)["ok"]


def test_join_counts_the_defaults_as_part_of_a_row(street, tmp_path):
    db, changed = tmp_path / "run.db", sets("defaults.tags=new")
    with steered(street, db) as lemd:
        lemd.idle.run_to(1)
        ctl(lemd, street, "leave", "house")
        lemd.idle.run_to(4)
        ctl(lemd, street, "join", "house", *changed)
        rewrite(street, [*STREET, {"name": "shop", "area": "North", "active": False}])
        ctl(lemd, street, "join", "shop", *changed)
        lemd.idle.run_to(5)
    assert query(db, "SELECT participant FROM v_participants WHERE tags = 'new'") == [
        ("house",), ("shop",)]


def test_join_refuses_a_row_that_no_agent_could_run(street, tmp_path):
    (tmp_path / "homes.csv").write_text("time,flat\n2024-06-01T12:00,1\n2024-06-01T13:00,1\n")
    series = sets("series.homes={file: homes.csv, unit: kW}")
    with daemon(street, tmp_path / "run.db") as lemd:
        for keys, reason in [({"strategy": "intervall"}, "unknown strategy 'intervall'"),
                             ({"load": "home:flat"}, "unknown series 'home'"),
                             ({"pv_forecast": "homes:roof"}, "'roof'")]:
            rewrite(street, [*STREET, {"name": "shop", "active": False, **keys}])
            assert reason in lem("ctl", street, "join", "shop", *series, "--connect", lemd.address,
                                 status=1).stderr
        assert query(tmp_path / "run.db", "SELECT count(*) FROM participants") == [(3,)]
        rewrite(street, [*STREET, {"name": "shop", "active": False, "load": "homes:flat"}])
        ctl(lemd, street, "join", "shop", *series)


def test_resuming_compares_only_numbers_as_numbers(street, tmp_path):
    db = tmp_path / "run.db"
    texts = ["name", "currency", "levels.0.name", "levels.0.matcher", "participants.idle.area",
             "participants.idle.type", "participants.idle.tags", "defaults.type"]
    numbers = ["grid.export_price", "levels.0.fee", "participants.idle.load", "defaults.pv_scale",
               "participants.idle.battery_kwh", "participants.idle.battery_kw", "plan.effort"]
    began = sets(*(f"{key}=1.10" for key in texts + numbers))
    with daemon(street, db, *began):
        pass
    for key in texts:
        assert f"{key.rpartition('.')[2]} is 1.1 here, but 1.10" in start_briefly(
            street, db, *began, *sets(f"{key}=1.1"))
    with daemon(street, db, *began, *sets(*(f"{key}=1.1" for key in numbers))):
        assert lem_json("audit", db)["ok"]


def test_participant_that_is_not_active_is_not_waited_for(street):
    arguments = [street, *sets("participants.roof.active=false")]
    result = lem_json("replay", *arguments)
    assert (result["trade_count"], result["generation_kwh"], result["demand_kwh"]) == (0, 0, 4)
    assert lem_json("testbed", *arguments) == result

"""Changes of the scenario: given to a running market, and scheduled for a replay."""

import contextlib
import json
import shutil
import subprocess

import pytest

from field import edit, hourly, refused, row_of, stamp
from operating import connect, ctl, finish, start_briefly, steered, stop, wait_for_log
from programs import (TIMEOUT, daemon, export, lem, lem_json, query, sets, started,
                      write_scenario)

AGENTS = ["--name=house", "--name=roof", "--name=car"]
SERIES = {"homes": {"file": "homes.csv", "unit": "kW"}, "sun": {"file": "sun.csv", "unit": "kW"},
          "spot": {"file": "spot.csv", "unit": "ct/kWh"}}
SHOP = {"name": "shop", "area": "East", "load": "homes:b", "battery_kwh": 4, "battery_kw": 2}


@pytest.fixture(name="town")
def town_fixture(tmp_path):
    (tmp_path / "homes.csv").write_text(hourly(
        {"a": lambda hour: 1 + hour % 3, "b": lambda hour: 2 + hour % 2}, 0, 48))
    (tmp_path / "sun.csv").write_text(hourly({"roof": lambda hour: 2 + hour % 5}, 0, 48))
    (tmp_path / "spot.csv").write_text(hourly({"day": lambda hour: 20 + hour * 7 % 23}, 0, 48))
    path = write_scenario(
        tmp_path,
        [{"name": "house", "area": "North", "load": "homes:a", "strategy": "blocks"},
         {"name": "roof", "area": "South", "pv": 6, "battery_kwh": 9, "battery_kw": 3},
         {"name": "car", "area": "South", "load": 0.5, "ev_kwh": 30, "ev_kw": 7, "ev_v2g": True,
          "ev_arrive": "02:00", "ev_depart": "15:00"},
         {"name": "idle", "area": "North"}],
        time={"start": stamp(0), "duration": "20h", "slot": "1h", "tick": "10m"}, series=SERIES,
        grid={"import_price": 30, "export_price": 8, "vat": 0.1}, defaults={"update": "10m"},
        levels=[{"name": "block", "fee": 1}, {"name": "town", "fee": 2}])
    lem("enrol", path)
    return path


def change_everything(document):
    document["grid"].update(vat=0.2, import_price="spot:day")
    document["levels"][1].update(fee=3, mechanism="clustering")
    document["clustering"] = {"clusters": 2}
    document["forward_after"] = 1
    row_of(document, "house").update(pv="sun:roof", pv_scale=0.5, battery_kwh=3, battery_kw=1)
    row_of(document, "roof").update(area="West", battery_kwh=5, sell_to=12)
    document["participants"].append(SHOP)


EVERYTHING = {"join": SHOP, "set": {
    "grid": {"vat": 0.2, "import_price": "spot:day"}, "levels.town.fee": 3, "forward_after": 1,
    "levels.town.mechanism": "clustering", "clustering.clusters": 2,
    "participants.house": {"pv": "sun:roof", "pv_scale": 0.5, "battery_kwh": 3, "battery_kw": 1},
    "participants.roof": {"area": "West", "battery_kwh": 5, "sell_to": 12}}}


def scheduled(scenario, *events):
    return [scenario, *sets(f"events={json.dumps(events)}")]


def end_first_day_early(scenario):
    """The strategy `blocks` plans each day as it begins, and cannot know of a change before that is
    applied. So the first day is to be over by then."""
    edit(scenario, lambda document: document["time"].update(zone="-03:00"))


def bills_of(db):
    return [bill for bill in export(db, "bills") if bill["participant"] != "idle"]


@pytest.mark.parametrize("restart", [None, "edited", "unedited"])
def test_applied_change_gives_what_the_same_event_gives_in_a_replay(town, tmp_path, restart):
    """The agents have bundles, which know nothing of the sun or the new prices."""
    end_first_day_early(town)
    db, original = tmp_path / "run.db", shutil.copy(town, tmp_path / "original.yaml")
    replayed = lem_json("replay", *scheduled(town, {"at": "6h", **EVERYTHING},
                                             {"at": "14h", "leave": "car"}),
                        "-o", tmp_path / "replay.db")

    def agent(name):
        lem("enrol", town, name, "--bundle", tmp_path / name, "--force")
        return stack.enter_context(started("lem-agent", tmp_path / name / "scenario.yaml", "--name",
                                           name, "--connect", lemd.address))

    def begin(scenario, **options):
        process = stack.enter_context(daemon(scenario, db, **options))
        process.idle = stack.enter_context(connect(process, town, "idle"))
        process.idle.hello()
        return process

    with contextlib.ExitStack() as stack:
        lemd = begin(town)
        agents = {name: agent(name) for name in ("house", "roof", "car")}
        lemd.idle.run_to(0)
        edit(town, change_everything)
        assert ctl(lemd, town, "apply", "--at", stamp(6))["slot_number"] == 6
        agent("shop")
        while "shop" not in [one["name"] for one in ctl(lemd, town, "status")["connections"]]:
            pass
        lemd.idle.run_to(9, 2)
        if restart:
            lemd.kill()
            lemd.wait()
            agents["roof"].kill()
            lemd = begin(town if restart == "edited" else original, port=lemd.address.split(":")[1])
            stack.enter_context(started("lem-agent", tmp_path / "roof/scenario.yaml", "--name=roof",
                                        "--connect", lemd.address))
        lemd.idle.run_to(13, 1)
        edit(town, lambda document: document["participants"].remove(row_of(document, "car")))
        assert ctl(lemd, town, "apply")["changes"] == [
            {"key": "participants.car", "old": "car", "value": None}]
        assert ctl(lemd, town, "apply")["changes"] == []
        finish(lemd)
        assert agents["car"].wait(TIMEOUT) == 0

    audit = lem_json("audit", db)
    assert audit["ok"] and audit["digest"] == replayed["digest"] == lem_json("replay", db)["digest"]
    assert bills_of(db) == bills_of(tmp_path / "replay.db")
    assert lem_json("audit", tmp_path / "replay.db")["ok"]
    assert {row["area"] for row in export(db, "areas")} == {"", "North", "South", "East", "West"}
    assert {bill["participant"]: bill["area"] for bill in lem_json("report", db)["bills"]} == {
        "house": "North", "roof": "West", "car": "South", "idle": "North", "shop": "East"}
    lem("report", db, "--html", tmp_path / "report.html")


def test_event_changes_each_key_from_its_slot_on(town, tmp_path):
    db = tmp_path / "run.db"
    lem("replay", *scheduled(town, {"at": "6h", **EVERYTHING}, {"at": "14h", "leave": "car"}),
        "-o", db)
    assert query(db, "SELECT DISTINCT slot_number >= 6, "
                     "round(vat_ct / (buyer_pays_ct - vat_ct), 2) "
                     "FROM v_trades WHERE energy_kwh > 0.01") == [(0, 0.1), (1, 0.2)]
    assert query(db, "SELECT DISTINCT slot_number >= 6, mechanism, round(fee_ct / energy_kwh, 1) "
                     "FROM v_trades WHERE level = 'town' AND energy_kwh > 0.01") == [
        (0, "pay-as-bid", 2), (1, "clustering", 3)]
    assert [row[0] for row in query(db, "SELECT import_price FROM v_slots")] == [
        30 if hour < 6 else 20 + hour * 7 % 23 for hour in range(20)]
    assert [row[0] for row in query(
        db, "SELECT generation_kwh FROM v_meters WHERE participant = 'house'")] == [
        0 if hour < 6 else (2 + hour % 5) / 2 for hour in range(20)]
    assert query(db, "SELECT participant, min(slot_number), max(slot_number) FROM v_ledger "
                     "WHERE participant IN ('car', 'shop') GROUP BY 1") == [
        ("car", 0, 13), ("shop", 6, 19)]
    assert query(db, "SELECT slot_number >= 6, max(charge_kwh) <= 5 FROM v_meters "
                     "WHERE participant = 'roof' GROUP BY 1") == [(0, 0), (1, 1)]
    assert ("grid.vat", "0.2", "scenario", 6) in query(
        db, "SELECT key, value, source, slot_number FROM v_changes")


def test_series_of_a_later_row_need_only_cover_its_slots(town, tmp_path):
    event = {"at": "6h", "set": {"participants.house.pv": "sun:roof"}}
    whole = lem_json("replay", *scheduled(town, event), *sets(
        "defaults.strategy=interval", "participants.house.strategy=interval"))
    (tmp_path / "sun.csv").write_text(hourly({"roof": lambda hour: 2 + hour % 5}, 6, 48))
    assert lem_json("replay", *scheduled(town, event),
                    *sets("participants.house.strategy=interval")) == whole
    assert "sun.csv covers 2024-06-01T06:00" in lem(
        "replay", *scheduled(town, {**event, "at": "5h"}), status=1).stderr


@pytest.mark.parametrize("event, reason", [
    ({"set": {"time.slot": "5m"}}, "an event cannot set time.slot"),
    ({"set": {"seed": 2}}, "seed cannot change during a run"),
    ({"set": {"grid.vta": 0.2}}, "did you mean 'vat'"),
    ({"set": {"grid.import_price": None}}, "needs 'import_price'"),
    ({"set": {"levels.twon.fee": 2}}, "did you mean 'town'"),
    ({"set": {"levels.block.fee": 5}}, "below that of the level inside it"),
    ({"set": {"levels.town.mechanism": "magic"}}, "unknown mechanism 'magic'"),
    ({"set": {"participants.huose.pv": 2}}, "did you mean 'house'"),
    ({"set": {"participants.house.strategy": "luck"}}, "unknown strategy 'luck'"),
    ({"set": {"participants.house.battery_kwh": 2}}, "needs battery_kw"),
    ({"join": {"name": "house", "pv": 1}}, "house is listed already"),
    ({"leave": ["nobody"]}, "no participant 'nobody'"),
    ({"set": 4}, "set must hold keys"),
    ({}, "an event needs"),
])
def test_wrong_event_is_refused_with_its_cause(town, event, reason):
    assert reason in lem("check", *scheduled(town, {"at": "2h", **event}), status=1).stderr


def test_dry_run_and_wrong_scenarios_change_nothing(town, tmp_path):
    db, text = tmp_path / "run.db", town.read_text()
    with steered(town, db, agents=AGENTS) as lemd:
        lemd.idle.run_to(2)
        edit(town, change_everything)
        shown = lem("ctl", town, "apply", "--dry-run", "--connect", lemd.address).stdout
        assert "grid.vat" in shown and "0.1 -> 0.2" in shown and "2024-06-01T03:00" in shown
        for assignment, reason in [
                ("time.slot=30m", "time.slot cannot change during a run"),
                ("time.start=2024-06-02", "time.start cannot change"),
                ("currency=CHF", "currency cannot change"),
                ("levels.block.name=street", "levels.block.name cannot change"),
                ("events=[{at: 9h, area: /, fee: 9}]", "events cannot change"),
                ("levels.block.fee=9", "below that of the level inside it"),
                ("grid.export_price=spot:night", "'night'"),
                ("series.spot.file=gone.csv", "gone.csv"),
                ("series.homes.unit=W", "while the agent of house follows it"),
                ("participants.shop.load=homes:c", "'c'"),
                ("participants.shop.strategy=luck", "unknown strategy"),
                ("time.duration=1h", "3 have been opened")]:
            assert reason in refused(lemd, town, "apply", *sets(assignment)), assignment
        assert "has been opened" in refused(lemd, town, "apply", "--at", "2h")
        assert "the run ends at" in refused(lemd, town, "apply", "--at", "20h")
        assert "takes no --dry-run" in refused(lemd, town, "end", "--dry-run", status=2)
        town.write_text(town.read_text().replace('"vat"', '"tax"'))
        assert f"{town}:" in refused(lemd, town, "apply")
        town.write_text(text)
        finish(lemd)
    assert export(db, "changes") == [] and len(export(db, "participants")) == 4
    assert lem_json("audit", db)["digest"] == lem_json("replay", town)["digest"]


def test_change_that_is_given_later_overrules_one_that_is_pending(town, tmp_path):
    db = tmp_path / "run.db"
    with steered(town, db, agents=AGENTS) as lemd:
        lemd.idle.run_to(1)
        ctl(lemd, town, "apply", "--at", "10h",
            *sets("grid.import_price=40", "grid.export_price=4"))
        ctl(lemd, town, "apply", "--at", "5h", *sets("grid.import_price=35", "grid.export_price=4"))
        assert ctl(lemd, town, "status")["pending"] == [
            {"slot": stamp(10), "key": "grid.export_price", "value": "4"},
            {"slot": stamp(5), "key": "grid.import_price", "value": "35"}]
        lemd.idle.run_to(5)
        shown = lem("ctl", town, "status", "--connect", lemd.address).stdout
        assert "grid.export_price: 4" in shown and "import_price" not in shown
        finish(lemd)
    assert query(db, "SELECT min(slot_number), import_price, export_price FROM v_slots "
                     "GROUP BY 2, 3 ORDER BY 1") == [(0, 30, 8), (5, 35, 8), (10, 35, 4)]
    assert lem_json("audit", db)["ok"]
    lem("replay", db, *sets("grid.import_price=50"), "-o", tmp_path / "if.db")
    assert query(tmp_path / "if.db", "SELECT DISTINCT import_price, export_price FROM v_slots") == [
        (50, 8), (50, 4)]


@pytest.mark.parametrize("assignment", ["grid.vat=0", "levels.*.fee=0.5", "levels.1.mechanism=none",
                                        "grid={import_price: 33, export_price: 3}"])
def test_what_if_on_a_key_that_was_applied_is_a_sound_run(town, tmp_path, assignment):
    db, other = tmp_path / "run.db", tmp_path / "if.db"
    with steered(town, db, agents=AGENTS) as lemd:
        lemd.idle.run_to(3)
        ctl(lemd, town, "apply", *sets("grid.vat=0.3", "levels.town.fee=4",
                                       "levels.town.mechanism=pay-as-clear"))
        finish(lemd)
    digest = lem_json("replay", db, *sets(assignment), "-o", other)["digest"]
    audit = lem_json("audit", other)
    assert audit["ok"] and audit["digest"] == digest != lem_json("report", db)["digest"]


def test_operator_is_told_of_agents_that_will_not_hear_of_a_change(town, tmp_path):
    """`idle` has not asked for updates."""
    def warning(*assignments):
        return lem("ctl", town, "apply", "--dry-run", *sets(*assignments), "--connect",
                   lemd.address).stderr

    with steered(town, tmp_path / "run.db", agents=AGENTS) as lemd:
        lemd.idle.run_to(1)
        assert warning("grid.vat=0.3", "participants.house.pv=3") == ""
        assert warning("participants.idle.pv=3").endswith("began with: idle\n")
        assert warning("time.duration=open").endswith("began with: idle\n")


def test_changed_default_reaches_every_row_without_its_own(town, tmp_path):
    db = tmp_path / "run.db"
    replayed = lem_json("replay",
                        *scheduled(town, {"at": "3h", "set": {"defaults.pv_scale": 0.25}}))
    with steered(town, db, agents=AGENTS) as lemd:
        lemd.idle.run_to(2)
        ctl(lemd, town, "apply", *sets("defaults.pv_scale=0.25"))
        finish(lemd)
    assert lem_json("audit", db)["digest"] == replayed["digest"]
    assert replayed["generation_kwh"] == 3 * 6 + 17 * 1.5


def test_duration_can_grow_and_be_opened(town, tmp_path):
    end_first_day_early(town)
    db = tmp_path / "run.db"
    replayed = lem_json("replay", town, *sets("time.duration=30h"))
    with steered(town, db, agents=AGENTS) as lemd:
        lemd.idle.run_to(0)
        assert ctl(lemd, town, "apply", *sets("time.duration=25h"))["changes"][0]["value"] == "25h"
        assert ctl(lemd, town, "status")["watch"]["ends"] == "2024-06-01T22:00:00-03:00"
        ctl(lemd, town, "apply", *sets("time.duration=open"))
        assert "ends" not in ctl(lemd, town, "status")["watch"]
        assert ctl(lemd, town, "end", "--at", "30h")["slot_number"] == 30
        assert "has ended the run" in refused(lemd, town, "apply", *sets("time.duration=40h"))
        finish(lemd)
    audit = lem_json("audit", db)
    assert audit["ok"] and audit["digest"] == replayed["digest"]
    assert lem_json("replay", db, *sets("time.duration=10h"))["slot_count"] == 10


def test_edited_scenario_resumes_only_as_stored(town, tmp_path):
    db = tmp_path / "run.db"
    with steered(town, db, agents=AGENTS) as lemd:
        lemd.idle.run_to(2)
        stop(lemd)
    edit(town, lambda document: document["grid"].update(import_price=44))
    assert "grid.import_price is 44 here, but 30" in start_briefly(town, db)
    with steered(town, db, "--as-stored", agents=AGENTS, stderr=subprocess.PIPE) as lemd:
        assert "warning" in lemd.stderr.readline()
        lemd.idle.run_to(4)
        ctl(lemd, town, "apply")
        finish(lemd)
    assert query(db, "SELECT min(slot_number) FROM v_slots WHERE import_price = 44") == [(5,)]


@pytest.mark.parametrize("text", ["", "time: {start", "gird: {}"])
def test_scenario_in_the_middle_of_an_edit_resumes_as_stored(town, tmp_path, text):
    db, whole = tmp_path / "run.db", shutil.copy(town, tmp_path / "whole.yaml")
    with steered(town, db, agents=AGENTS) as lemd:
        lemd.idle.run_to(2)
    town.write_text(text)
    assert str(town) in start_briefly(town, db)
    assert str(town) in start_briefly(town, tmp_path / "new.db", "--as-stored")
    with daemon(town, db, "--as-stored", stderr=subprocess.PIPE) as lemd, \
            started("lem-agent", whole, *AGENTS, "--connect", lemd.address), \
            connect(lemd, town, "idle") as lemd.idle:
        assert str(town) in wait_for_log(lemd, "goes on as it is stored")
        lemd.idle.hello()
        finish(lemd)
    assert lem_json("audit", db)["digest"] == lem_json("replay", whole)["digest"]


def test_changes_worked_out_before_another_are_rejected(town, tmp_path):
    def vat(value):
        return {"after": 0, "edits": [{"section": "grid", "key": "vat", "value": value}]}

    with daemon(town, tmp_path / "run.db") as lemd, \
            connect(lemd, town, "operator", "operator") as operator:
        operator.hello()
        assert "must be a number" in operator.command(change=vat('"much"')).rejection
        assert not operator.command(change=vat("0.3")).rejection
        assert "come in between" in operator.command(change=vat("0.4")).rejection


@pytest.mark.parametrize("load", ['["homes:a", "sun:roof"]', '"homes:a + sun:roof"'])
def test_client_is_sent_the_sum_that_its_new_row_names(town, tmp_path, load):
    with daemon(town, tmp_path / "run.db") as lemd, connect(lemd, town, "idle") as idle, \
            started("lem-agent", town, *AGENTS, "--connect", lemd.address):
        idle.send(hello={"version": 1, "updates": True})
        idle.expect("welcome")
        idle.run_to(1)
        ctl(lemd, town, "apply", *sets(f"participants.idle.load={load}"))
        assert list(idle.expect("rows").rows.values[0].energies) == [
            (3 + hour % 3 + hour % 5) * 10**6 for hour in range(20)]


def test_client_that_asks_is_told_the_market_and_its_row(town, tmp_path):
    with daemon(town, tmp_path / "run.db") as lemd, connect(lemd, town, "idle") as idle, \
            started("lem-agent", town, *AGENTS, "--connect", lemd.address):
        idle.send(hello={"version": 1, "updates": True})
        assert not idle.expect("welcome").seats[0].HasField("rows")
        idle.run_to(1)
        ctl(lemd, town, "apply", *sets("grid.vat=0.25", "participants.idle.pv=sun:roof"))
        rows = idle.expect("rows").rows
        assert [(row.from_slot, json.loads(row.keys)) for row in rows.rows] == [
            (0, {"pv": None}), (2, {"pv": "sun:roof"})]
        assert list(rows.values[0].energies) == [(2 + hour % 5) * 10**6 for hour in range(20)]
        idle.send(done={"slot": 1, "tick": 0, "wake": 99})
        event = idle.expect("market")
        assert (event.slot, event.market.vat) == (2, 250_000)

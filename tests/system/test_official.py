"""The grid operator's official readings, for running, stopped and finished runs."""

import contextlib

import pytest

from field import (CT, KWH, bills_from_trades, edit, hourly, ledger_costs, refused, row_of, stamp)
from operating import LEVELS, STREET, connect, ctl, files_of, finish, steered, stop
from programs import export, lem, lem_json, query, sets, started, write_scenario

SLOTS = 12
REPORTED = {"house": 2, "roof": -4, "idle": 0}


def drawn(hour):
    return 1.5 + hour % 3 / 2  # the agent's 2 in every third slot


def fed(hour):
    return -3 - hour % 2 / 4


@pytest.fixture(name="lane")
def lane_fixture(tmp_path):
    path = write_scenario(
        tmp_path, [STREET[0], {**STREET[1], "meter_id": "0042"}, STREET[2]], levels=LEVELS,
        defaults={"update": "20m"},
        time={"start": stamp(0), "duration": f"{SLOTS}h", "slot": "1h", "tick": "20m"})
    lem("enrol", path)
    (tmp_path / "dso.csv").write_text(hourly(
        {"house [kWh]": drawn, "0042 [kWh]": fed, "stranger [kWh]": drawn}, 0, SLOTS))
    return path


def check_bills(db, official):
    meters = {name: dict.fromkeys(range(SLOTS), kwh * KWH) for name, kwh in REPORTED.items()}
    for slot in official:
        meters["house"][slot], meters["roof"][slot] = int(drawn(slot) * KWH), int(fed(slot) * KWH)
    assert ledger_costs(db) == bills_from_trades(db, meters, lambda _: 30 * CT, lambda _: 10 * CT)
    assert lem_json("audit", db)["ok"]
    assert lem_json("replay", db, *sets("name=same"))["cost"] == lem_json("report", db)["cost"]


def cost_changes(result):
    return {bill["participant"]: round(bill["cost_change"] * 100 * CT) for bill in result["bills"]}


@pytest.mark.parametrize("made_by", ["replay", "testbed"])
def test_finished_run_takes_them_once_and_says_what_each_bill_changes_by(lane, tmp_path, made_by):
    db, file = tmp_path / "run.db", tmp_path / "dso.csv"
    lem(made_by, lane, "-o", db)
    before, stored = ledger_costs(db), files_of(db)
    foreseen = lem_json("readings", db, file, "--dry-run")
    assert files_of(db) == stored
    done = lem_json("readings", db, file)
    assert done == {**foreseen, "dry_run": False}
    assert (done["unknown_meters"], done["new_count"]) == (["stranger"], 2 * SLOTS)
    assert cost_changes(done) == {name: ledger_costs(db)[name] - before[name]
                                  for name in ("house", "roof")}
    check_bills(db, range(SLOTS))
    assert lem_json("report", db)["finished"] and list(files_of(db)) == ["run.db"]

    rows = query(db, "SELECT (SELECT count(*) FROM ledger), (SELECT count(*) FROM journal)")
    again = lem("readings", db, file)
    assert "Nothing has changed" in again.stdout and "stranger" in again.stderr
    assert query(db, "SELECT (SELECT count(*) FROM ledger), (SELECT count(*) FROM journal)") == rows


def test_second_file_corrects_the_first(lane, tmp_path):
    db, first = tmp_path / "run.db", tmp_path / "house.csv"
    lem("replay", lane, "-o", db)
    first.write_text(hourly({"kWh": lambda _: 9}, 0, SLOTS))
    assert lem_json("readings", db, first)["meter_change_kwh"] == 7 * SLOTS
    lem("readings", db, tmp_path / "dso.csv")
    check_bills(db, range(SLOTS))
    assert [float(row["net_kwh"]) for row in export(db, "official_readings")
            if row["participant"] == "house"] == [drawn(hour) for hour in range(SLOTS)]


@pytest.mark.parametrize("how", ["operator", "dso", "stopped", "killed"])
def test_unfinished_run_takes_those_of_its_delivered_slots(lane, tmp_path, how):
    db, file = tmp_path / "run.db", tmp_path / "dso.csv"
    lem("enrol", lane, "grid", "--role", "dso")
    with steered(lane, db) as lemd:
        lemd.idle.run_to(7, 1)
        assert "lem ctl" in lem("readings", db, file, status=1).stderr
        if how in ("operator", "dso"):
            assert ctl(lemd, lane, "readings", file, "--role", how, "--dry-run")["new_count"] == 12
            done = ctl(lemd, lane, "readings", file, "--role", how)
            assert ctl(lemd, lane, "readings", file)["new_count"] == 0
            assert ctl(lemd, lane, "status")["absent"] == []
        elif how == "stopped":
            stop(lemd)
    if how in ("stopped", "killed"):
        done = lem_json("readings", db, file)
    assert (done["new_count"], done["early_count"]) == (12, 12)
    with steered(lane, db) as lemd:
        finish(lemd)
    check_bills(db, range(6))


def test_they_outrank_what_an_agent_reports_before_and_after(lane, tmp_path):
    db, file = tmp_path / "run.db", tmp_path / "idle.csv"
    file.write_text("slot,net_kwh\n" + "".join(f"{stamp(hour)},1\n" for hour in range(4)))
    with steered(lane, db) as lemd:
        lemd.idle.run_to(5)
        assert not lemd.idle.command(id=1, slot=0, reading={"net": 5 * KWH}).rejection
        assert not lemd.idle.command(id=2, slot=1, reading={"net": 1 * KWH}).rejection
        ctl(lemd, lane, "readings", file)
        for slot in range(4):  # the last of them is not settled yet
            assert not lemd.idle.command(id=3 + slot, slot=slot, reading={"net": 7 * KWH}).rejection
    with steered(lane, db) as lemd:
        lemd.idle.run_to(7)
        assert not lemd.idle.command(id=9, slot=3, reading={"net": 8 * KWH}).rejection
        assert not lemd.idle.command(id=10, slot=4, reading={"net": 8 * KWH}).rejection
    assert query(db, "SELECT sum(meter_kwh) FROM v_ledger WHERE participant = 'idle' "
                     "GROUP BY slot_number") == [(1,), (1,), (1,), (1,), (8,)]
    assert lem_json("audit", db)["ok"]


def test_agents_demand_and_baseline_move_with_the_official_net(lane, tmp_path):
    db, file = tmp_path / "run.db", tmp_path / "house.csv"
    lem("replay", lane, *sets("participants.house.pv=0.5"), "-o", db)
    file.write_text(f"slot,net_kwh\n{stamp(0)},1.75\n{stamp(1)},-1\n")
    lem("readings", db, file)
    assert query(db, "SELECT net_kwh, demand_kwh, generation_kwh, baseline_kwh FROM v_meters "
                     "WHERE posting > 0") == [(1.75, 2.25, 0.5, 1.75), (-1, 0, 1, -1)]


@pytest.mark.parametrize("running", [True, False])
def test_official_reading_that_is_corrected_leaves_no_trace(lane, tmp_path, running):
    db, file = tmp_path / "run.db", tmp_path / "house.csv"

    def give_both(*command):
        for net in (-6, 1.75):
            file.write_text(f"slot,net_kwh\n{stamp(0)},{net}\n")
            lem(*command, file)

    edit(lane, lambda document: row_of(document, "house").update(pv=0.5))
    with steered(lane, db) as lemd:
        lemd.idle.run_to(6)
        if running:
            give_both("ctl", lane, "--connect", lemd.address, "readings")
        finish(lemd)
    if not running:
        give_both("readings", db)
    assert query(db, "SELECT net_kwh, demand_kwh, generation_kwh FROM v_meters "
                     "WHERE posting > 0") == [(-6, 0, 6), (1.75, 2.25, 0.5)]
    assert lem_json("audit", db)["ok"]


@pytest.mark.parametrize("order", [("old", "new"), ("new", "old")])
def test_replaced_meter_and_its_successor_each_keep_their_slots(lane, tmp_path, order):
    """Both files run through, with zeros while their meter was not there."""
    db = tmp_path / "run.db"
    lem("replay", lane, "-o", db, *sets("events=[{at: 5h, set: {participants.roof.meter_id: B}}]"))
    (tmp_path / "old.csv").write_text(
        hourly({"0042 [kWh]": lambda hour: -3 * (hour < 5)}, 0, SLOTS))
    (tmp_path / "new.csv").write_text(hourly({"B [kWh]": lambda hour: -2 * (hour >= 5)}, 0, SLOTS))
    for name in order * 2:
        lem("readings", db, tmp_path / f"{name}.csv")
    assert query(db, "SELECT net_kwh FROM v_official_readings") == [*[(-3,)] * 5, *[(-2,)] * 7]


def test_two_participants_cannot_have_one_meter(lane):
    assert "roof has the meter_id '0042', which is that of house" in lem(
        "check", lane, *sets("participants.house.meter_id='0042'"), status=1).stderr


def test_meter_follows_its_participants(lane, tmp_path):
    """The roof's meter goes to a successor, and the house learns its id late."""
    db, file = tmp_path / "run.db", tmp_path / "ids.csv"
    file.write_text(hourly({"0042 [kWh]": fed, "77 [kWh]": drawn}, 0, SLOTS))
    with steered(lane, db) as lemd, contextlib.ExitStack() as stack:
        lemd.idle.run_to(4)
        edit(lane, lambda document: (row_of(document, "roof").update(name="heir"),
                                     row_of(document, "house").update(meter_id=77)))
        ctl(lemd, lane, "apply")
        lem("enrol", lane, "heir")
        stack.enter_context(started("lem-agent", lane, "--name=heir", "--connect", lemd.address))
        ctl(lemd, lane, "end")
        finish(lemd)
    assert {bill["participant"]: bill["new_count"]
            for bill in lem_json("readings", db, file)["bills"]} == {"roof": 5, "house": 5}

    db = tmp_path / "replay.db"
    lem("replay", lane, "-o", db, *sets(
        "events=[{at: 5h, leave: heir, join: {name: next, meter_id: '0042'}}]"))
    assert {bill["participant"]: bill["new_count"] for bill in lem_json(
        "readings", db, file)["bills"]} == {"heir": 5, "next": 7, "house": SLOTS}


@pytest.mark.parametrize("text, reason", [
    (hourly({"house [kWh]": drawn, "0042 [kWh]": lambda hour: "x" if hour == 4 else 1}, 0, 6),
     "wrong.csv:6"),
    (hourly({"roof [kWh]": fed, "0042 [kWh]": drawn}, 0, 6), "both belong to roof"),
    (hourly({"who [kWh]": fed}, 0, 6), "no participant has the name or the meter_id 'who'"),
    (hourly({"house": fed}, 0, 6), "--unit"),
    ("", "wrong.csv"),
])
def test_file_that_is_wrong_changes_nothing_and_says_where(lane, tmp_path, text, reason):
    db, file = tmp_path / "run.db", tmp_path / "wrong.csv"
    file.write_text(text)
    with steered(lane, db) as lemd:
        lemd.idle.run_to(9)
        assert reason in refused(lemd, lane, "readings", file)
        finish(lemd)
    assert reason in lem("readings", db, file, status=1).stderr
    assert export(db, "official_readings") == []
    check_bills(db, [])


def test_dso_learns_nothing_of_the_scenario(lane, tmp_path):
    lem("enrol", lane, "grid", "--role", "dso")
    with steered(lane, tmp_path / "run.db") as lemd, connect(lemd, lane, "grid", "dso") as dso:
        assert "may not send 'scenario'" in refused(lemd, lane, "apply", "--role", "dso")
        dso.hello()
        assert "at most" in dso.command(slot=0, official={
            "meter": "house", "readings": [{"net": 2**62}]}).rejection

"""Databases that released versions wrote must keep working.

Each folder tests/fixtures/version-N has a live run that was stopped midway, and what that version
said of it. Never write a released one again. For a new version of the schema, copy the scenario to
a new folder and run this file once with LEM_WRITE_FIXTURE=<the folder's name>."""

import json
import os
import resource
import shutil
import tarfile

import pytest

from operating import ctl, files_of, opened, start_briefly, stop
from peer import Peer, pb
from programs import ROOT, TIMEOUT, daemon, differences, export, lem, lem_json, query, run, started

FIXTURES = sorted((ROOT / "tests" / "fixtures").glob("version-*"))
STOPS_IN = 6
AGENTS = ["--name=bakery", "--name=barn", "--name=house"]


def act_as_clerk(clerk, operator):
    """Leaves a command of each lasting kind, a correction, and an open order."""
    for slot in range(STOPS_IN + 1):
        assert clerk.expect("tick_begins").slot == slot
        if slot == 3:
            for peer, command in [(operator, {"fee": {"area": "north", "fee": 5000}}),
                                  (operator, {"island": {"area": "south", "island": False}}),
                                  (clerk, {"id": 1, "preferences": {"prefers": "tag:pv"}}),
                                  (clerk, {"id": 2, "slot": 0, "reading": {"net": 250_000}})]:
                assert not peer.command(**command).rejection
        if slot < STOPS_IN:
            clerk.send(done={"slot": slot, "tick": 0, "wake": 1000})
    order = {"ref": 0, "side": pb.BID, "energy": 100_000, "limit": 290_000}
    assert not clerk.command(id=3, slot=STOPS_IN, orders={"changes": [order]}).rejection


def write_fixture(folder, scratch):
    scenario, db, credentials = folder / "scenario.yaml", scratch / "run.db", scratch / "keys"
    keys = ["--credentials", credentials]
    lem("enrol", scenario, *keys)
    with daemon(scenario, db, *keys) as lemd, started(
            "lem-agent", scenario, *keys, *AGENTS, "--connect", lemd.address), Peer(
            lemd.address, credentials, "clerk") as clerk, Peer(
            lemd.address, credentials, "operator", "operator") as operator:
        clerk.hello()
        operator.hello()
        act_as_clerk(clerk, operator)
        lemd.terminate()
        assert lemd.wait(TIMEOUT) == 0
    shutil.copy(db, folder)
    said = {"report": lem_json("report", db),
            **{table: export(db, table) for table in ("trades", "bills")}}
    (folder / "expected.json").write_text(json.dumps(said, indent=1) + "\n")


@pytest.fixture(params=FIXTURES, ids=lambda folder: folder.name, scope="module")
def original(request, tmp_path_factory):
    if os.environ.get("LEM_WRITE_FIXTURE") == request.param.name:
        write_fixture(request.param, tmp_path_factory.mktemp("fixture"))
    return request.param


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy", copy_function=shutil.copyfile)


def holds(actual, expected):
    """Later versions may say more."""
    return not differences(actual, expected)


def test_stored_run_is_read_replayed_and_audited(folder):
    db, expected = folder / "run.db", json.loads((folder / "expected.json").read_text())
    before = db.read_bytes()
    assert expected["trades"] and holds(lem_json("report", db), expected["report"])
    for table in "trades", "bills":
        assert holds(export(db, table), expected[table])
    for command in "replay", "audit":
        assert lem_json(command, db)["digest"] == expected["report"]["digest"]
    assert db.read_bytes() == before


def test_stored_run_is_resumed(folder):
    folder.chmod(0o700)
    scenario, db = folder / "scenario.yaml", folder / "run.db"
    lem("enrol", scenario)
    with daemon(scenario, db) as lemd:
        with Peer(lemd.address, folder / "credentials", "clerk") as clerk:
            seat = clerk.hello().seats[0]
        assert (seat.last_command, seat.slots[-1].orders[0].outcome) == (3, pb.OPEN)
        run("lem-agent", scenario, "--all", "--connect", lemd.address)
        assert lemd.wait(TIMEOUT) == 0
    assert lem_json("audit", db)["finished"]
    assert query(db, "SELECT count(*) FROM trades WHERE slot = ?", STOPS_IN + 1)[0][0] > 0


@pytest.fixture
def first(tmp_path):
    """The scenario and the run of version 1, ready to be resumed."""
    folder = shutil.copytree(FIXTURES[0], tmp_path / "first", copy_function=shutil.copyfile)
    folder.chmod(0o700)
    lem("enrol", folder / "scenario.yaml")
    return folder / "scenario.yaml", folder / "run.db"


def contents(db):
    with opened(db) as connection:
        return [connection.execute("PRAGMA user_version").fetchall(), *connection.iterdump()]


def test_newest_version_has_a_fixture(first, tmp_path):
    lem("replay", first[1], "-o", tmp_path / "new.db")
    assert f"version-{query(tmp_path / 'new.db', 'PRAGMA user_version')[0][0]}" in [
        folder.name for folder in FIXTURES]


def test_run_is_migrated_only_after_all_checks_and_a_copy_is_kept(first):
    def allow_no_copy():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    scenario, db = first
    before, rows = files_of(db), contents(db)
    assert "contradicts" in start_briefly(scenario, db, "--set", "grid.vat=0.2")
    assert "not on the real clock" in start_briefly(scenario, db, "--clock", "real")
    assert "no copy of it could be kept" in start_briefly(scenario, db, preexec_fn=allow_no_copy)
    assert files_of(db) == before
    for _ in range(2):
        with daemon(scenario, db) as lemd:
            stop(lemd)
    assert set(files_of(db)) == {"run.db", "run.db.before-upgrade-1"}
    assert query(db, "SELECT version FROM rules_version") == [(1,)] and lem_json("audit", db)["ok"]
    lem("restore", f"{db}.before-upgrade-1", db)
    assert contents(db) == rows


def test_run_of_the_first_release_takes_a_change_and_readings_under_an_old_client(first):
    """The clerk's Hello is that of lem 0.1.0, so it must hear of nothing that is newer."""
    scenario, db = first
    official = scenario.with_name("official.csv")
    official.write_text("slot,meter,net_kwh\n2024-06-01T12:15,bakery,2\n")
    with daemon(scenario, db) as lemd, started(
            "lem-agent", scenario, *AGENTS, "--connect", lemd.address), Peer(
            lemd.address, scenario.parent / "credentials", "clerk") as clerk:
        clerk.hello()
        clerk.run_to(STOPS_IN)
        edited = scenario.with_name("edited.yaml")
        edited.write_text(scenario.read_text().replace("vat: 0.19", "vat: 0.25").replace(
            "clerk, area: south", "clerk, area: east"))
        ctl(lemd, edited, "apply")
        assert ctl(lemd, edited, "readings", official)["meter_change_kwh"] == 0.5
        heard, event = set(), clerk.held
        while not event.HasField("end"):
            if event.HasField("tick_begins"):
                if (event.slot, event.tick) == (STOPS_IN + 1, 0):
                    order = {"ref": 0, "side": pb.BID, "energy": 100_000, "limit": 500_000}
                    clerk.send(command={"id": 4, "slot": event.slot,
                                        "orders": {"changes": [order]}})
                clerk.send(done={"slot": event.slot, "tick": event.tick})
            event = clerk.receive().event
            heard.add(event.WhichOneof("body"))
        clerk.__exit__()
        assert lemd.wait(TIMEOUT) == 0
    assert "fill" in heard and not heard & {"market", "outlook", "rows"}
    rates = query(db, "SELECT DISTINCT slot > ?, round(1.0 * vat / (seller_money + fee), 2) "
                      "FROM trades WHERE energy > 10000 ORDER BY 1", STOPS_IN)
    assert rates == [(0, 0.19), (1, 0.25)]
    assert lem_json("audit", db)["finished"]


def test_migration_hides_no_forged_view(first):
    query(first[1], "DROP VIEW v_bills")
    query(first[1], "CREATE VIEW v_bills AS SELECT 0 AS cost")
    assert lem_json("audit", first[1], status=1)["differences"] == [
        "the view v_bills was removed or redefined"]


def test_killed_run_of_the_first_release_resumes_with_its_own_log_only(first):
    """lem 0.1.0 wrote no seals. It took the run of version 1 on to slot 7, was stopped and started,
    acknowledged the clerk's fourth command, and was killed."""
    scenario, db = first
    older = db.read_bytes()
    with tarfile.open(ROOT / "tests/fixtures/killed-0.1.0.tar.xz") as archive:
        archive.extractall(db.parent)
    own = db.read_bytes()
    db.write_bytes(older)
    assert "does not belong" in start_briefly(scenario, db) and db.read_bytes() == older
    db.write_bytes(own)
    before = files_of(db)
    assert "contradicts" in start_briefly(scenario, db, "--set", "seed=2")
    assert lem_json("audit", db)["slot_count"] == 7 and files_of(db) == before
    with daemon(scenario, db) as lemd:
        with Peer(lemd.address, db.parent / "credentials", "clerk") as clerk:
            assert clerk.hello().seats[0].last_command == 4
        run("lem-agent", scenario, "--all", "--connect", lemd.address)
        assert lemd.wait(TIMEOUT) == 0
    assert lem_json("audit", db)["finished"]
    assert lem_json("audit", f"{db}.before-upgrade-1")["slot_count"] == 7

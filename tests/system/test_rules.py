"""A rule of the exchange changes only with its version (server/book/rules_version.h).

tests/fixtures/rules-N.tar.xz has runs that were recorded under version N. If one fails its audit, a
rule has changed: put the change under a new version. Then record that version's runs, by running
this file once with LEM_WRITE_RULES=1, which also adds the run of a new mechanism. It never replaces
a run that is there."""

import os
import tarfile

import pytest

from operating import connect, ctl, start_briefly, steered, stop, wait_until
from operating import street_fixture  # noqa: F401
from programs import ROOT, daemon, lem, lem_json, mechanism_names, query, sets

FIXTURES = ROOT / "tests/fixtures"
TOWN = ROOT / "tests/releases/0.1.0/scenario.yaml"
CURVES = "participants.*/2.strategy=curve"
VARIANTS = {
    "bilateral": [CURVES, "levels.*.mechanism=segmented", "segmented.structure=bilateral"],
    "negotiated": [CURVES, "levels.*.mechanism=segmented"],
    "negative-prices": ["grid.import_price=-1.2345", "grid.export_price=-7.7777",
                        "participants=[{name: a, load: 1.2345}, {name: b, pv: 3.21}]", "events=[]",
                        "clustering.linkage={welfare: 1}", "defaults.prefers=''"],
    **{f"shared-{key}": [
        f"sharing={{key: {key}, price: supply-demand}}", "levels.*.mechanism=none",
        "levels.-1.mechanism=welfare", "participants.*/2.load_forecast=0",
        "participants.*/2.pv_forecast=0", "participants.*/2.tariff=own",
        "tariffs.own={import_price: [{to: '17:10', price: 41.3}, {price: 27}], per_day: 0.37,"
        " per_peak_kw: 3.5}"] for key in ("pro-rata", "static", "fixed", "relative", "optimal")},
    "by-location": ["clustering.group_by=location", "levels.*.mechanism=clustering"],
}


def record_commands(scenario, db):
    """What only a daemon's journal has: leaving and joining, late readings and missed slots."""
    with steered(scenario, db) as lemd:
        ctl(lemd, scenario, "leave", "roof")
        lemd.idle.run_to(3)
        ctl(lemd, scenario, "join", "roof")
        ctl(lemd, scenario, "fee", "/", 4.321)
        for number, net in (1, 333_333), (2, -777_777):
            assert not lemd.idle.command(id=number, slot=0, reading={"net": net}).rejection
        lemd.idle.run_to(5, 3)
        stop(lemd)
    with daemon(scenario, db, "--patience", 0, clock=1) as lemd, \
            connect(lemd, scenario, "idle") as idle:
        idle.hello()
        wait_until(lambda: query(db, "SELECT 1 FROM clock WHERE speed"))
    query(db, "UPDATE clock SET origin_ms = origin_ms - 3 * 900000")
    with daemon(scenario, db, clock=1) as lemd:
        wait_until(lambda: query(db, "SELECT 1 FROM slots WHERE slot = 7 AND digest NOT NULL"))
        stop(lemd)


def record_missing(folder, street):
    folder.mkdir(exist_ok=True)
    alone = {name: [f"levels.*.mechanism={name}"] for name in mechanism_names()}
    for name, changes in {**alone, **VARIANTS}.items():
        if not (folder / f"{name}.db").exists():
            lem("replay", TOWN, *sets("time.duration=4h", *changes), "-o", folder / f"{name}.db")
    if not (folder / "commands.db").exists():
        record_commands(street, folder / "commands.db")
    with tarfile.open(FIXTURES / f"{folder.name}.tar.xz", "w:xz") as archive:
        for db in sorted(folder.glob("*.db")):
            entry = tarfile.TarInfo(db.name)
            entry.size = db.stat().st_size
            with db.open("rb") as content:
                archive.addfile(entry, content)


@pytest.fixture
def newest(street, tmp_path):
    """A new run, and the version of its rules."""
    db = tmp_path / "run.db"
    lem("replay", street, "-o", db)
    return db, query(db, "SELECT version FROM rules_version")[0][0]


def test_runs_of_every_version_of_the_rules_are_sound(newest, street, tmp_path):
    for version in range(1, newest[1] + 1):
        folder = tmp_path / f"rules-{version}"
        if (FIXTURES / f"{folder.name}.tar.xz").exists():
            with tarfile.open(FIXTURES / f"{folder.name}.tar.xz") as archive:
                archive.extractall(folder)
        if version == newest[1] and os.environ.get("LEM_WRITE_RULES"):
            record_missing(folder, street)
        assert folder.is_dir(), f"version {version} has no recorded runs"
        for db in sorted(folder.glob("*.db")):
            assert lem_json("audit", db)["slot_count"] >= 8
    assert {db.stem for db in folder.iterdir()} >= {*mechanism_names(), *VARIANTS, "commands"}


def test_run_of_later_rules_is_read_but_neither_judged_nor_resumed(newest, street):
    db, version = newest
    report = lem_json("report", db)
    query(db, "UPDATE rules_version SET version = version + 1")
    assert lem_json("report", db) == report
    query(db, "UPDATE trades SET fee = fee + 1")  # as those rules may have it
    before = db.read_bytes()
    for log in [start_briefly(street, db), *(lem(command, db, status=1).stderr
                                             for command in ("audit", "replay"))]:
        assert f"version {version + 1} of the exchange's rules, which needs a newer lem" in log
        assert "follow" not in log and "contradicts" not in log
    assert db.read_bytes() == before


@pytest.mark.parametrize("change", [
    "UPDATE trades SET vat = vat + 1 WHERE slot = 4", "DELETE FROM trades WHERE slot = 4",
    "UPDATE trades SET buyer_price = buyer_price - 1 WHERE slot = 4",
    "UPDATE ledger SET cost = cost + 1 WHERE posting > 0 AND account >= 0"])
def test_open_slot_is_not_resumed_with_other_amounts(street, tmp_path, change):
    db = tmp_path / "run.db"
    with steered(street, db) as lemd:
        lemd.idle.run_to(4, 14)
        assert not lemd.idle.command(id=1, slot=0, reading={"net": 1000}).rejection
        stop(lemd)
    with daemon(street, db) as lemd:
        stop(lemd)
    assert query(db, f"{change} RETURNING 1")
    before = db.read_bytes()
    assert "from slot 4 on, the journal gives other amounts" in start_briefly(street, db)
    assert db.read_bytes() == before

"""Recorded runs: replayed, replayed under other rules, and audited."""

import contextlib
import json
import shutil
import sqlite3

import pytest

from peer import Peer
from programs import ROOT, TIMEOUT, daemon, export, lem, lem_json, query, run, sets, write_scenario

PAIR = [{"name": "house", "load": 4, "buy_from": 25, "buy_to": 25},
        {"name": "roof", "pv": 2, "sell_from": 15, "sell_to": 15}]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A run, whose scenario and series are gone."""
    folder = tmp_path_factory.mktemp("town")
    lem("init", folder / "files", "--days", 1, "--participants", 12, "--no-credentials")
    (folder / "files/spot.csv").write_text("time,price,fee\n" + "".join(
        f"2025-06-16T{hour:02}:00,{25 + hour % 7},{hour % 3 / 10}\n" for hour in range(24)))
    result = lem_json("replay", folder / "files/scenario.yaml", "-o", folder / "run.db", *sets(
        "time.start=2025-06-16T00:00", "series.spot={file: spot.csv, unit: ct/kWh}",
        "grid.import_price=spot:price", "grid.metering_fee=spot:fee"))
    shutil.rmtree(folder / "files")
    return folder / "run.db", result


@pytest.fixture
def copy(town, tmp_path):
    return shutil.copy(town[0], tmp_path / "copy.db")


@pytest.fixture
def pair(tmp_path):
    levels = [{"name": "all", "mechanism": "pay-as-bid"}]
    lem("replay", write_scenario(tmp_path, PAIR, levels=levels), "-o", tmp_path / "run.db")
    return tmp_path / "run.db"


def test_recorded_run_replays_without_its_files(town, tmp_path):
    db, result = town
    assert result["trade_count"] > 0 and lem_json("replay", db) == result
    assert lem_json("replay", db, *sets("seed=1"), "-o", tmp_path / "again.db") == result
    assert export(tmp_path / "again.db", "ledger") == export(db, "ledger")
    assert lem_json("audit", tmp_path / "again.db")["digest"] == result["digest"]


@pytest.mark.parametrize("rules, price, cost", [
    # Four times 0.5 kWh are traded, and as much comes from the grid. Trades cancel in the cost.
    (["levels.all.mechanism=pay-as-offer"], 15, 0.6),
    (["levels.all.mechanism=max-volume"], 20, 0.6),
    (["levels.all.mechanism=segmented", "segmented.segments=1"], 25, 0.6),
    (["levels.all.mechanism=external"], 20, 0.6),
    (["levels.all.fee=2", "grid.import_price=40"], 25, 0.84),
    (["levels.all.fee=11"], None, 1.0),
    (["time.duration=30m"], 25, 0.3),
])
def test_same_orders_under_other_rules(pair, tmp_path, rules, price, cost):
    result = lem_json("replay", pair, *sets(*rules), "-o", tmp_path / "other.db")
    assert result["finished"] and result["cost"] == pytest.approx(cost)
    assert {float(trade["buyer_price"]) for trade in export(tmp_path / "other.db", "trades")} == (
        {price} - {None})
    assert lem_json("audit", tmp_path / "other.db")["digest"] == result["digest"]


def test_other_rules_may_bring_a_tariff_of_their_own(pair):
    (pair.parent / "tariff.csv").write_text("time,p\n2024-06-01T12:00,20\n2024-06-01T12:30,60\n")
    assert lem_json("replay", pair, *sets("series.t={file: tariff.csv, unit: ct/kWh}",
                                          "grid.import_price=t:p"))["cost"] == pytest.approx(0.8)


def test_negotiation_replays_and_gives_way_under_other_rules(tmp_path):
    db = tmp_path / "run.db"
    result = lem_json("replay", write_scenario(
        tmp_path, [{"name": "house", "load": 4}, {"name": "roof", "pv": 2}],
        defaults={"strategy": "curve"}, levels=[{"name": "all", "mechanism": "segmented"}]),
        "-o", db)
    assert result["trade_count"] > 0 and lem_json("replay", db) == result
    assert lem_json("audit", db)["ok"]
    for mechanism in "segmented", "pay-as-bid":
        done = lem("replay", db, "--json", *sets(f"levels.all.mechanism={mechanism}"))
        assert json.loads(done.stdout)["finished"] and "taken as plain orders" in done.stderr


@pytest.mark.parametrize("change, reason", [
    ("time.tick=30s", "recorded on one clock"), ("time.duration=2h", "recorded on one clock"),
    ("participants.roof.name=attic", "who took part")])
def test_rules_that_the_journal_cannot_fit_are_refused(pair, change, reason):
    assert reason in lem("replay", pair, *sets(change), status=1).stderr


def test_run_is_not_replaced_by_its_own_replay(pair):
    lem("replay", pair, "-o", pair, "--force", status=2)


FIRST_TRADE = "(slot, number) = (SELECT min(slot), 0 FROM trades)"


@pytest.mark.parametrize("forgery, finding", [
    (f"UPDATE trades SET energy = energy + 1 WHERE {FIRST_TRADE}", "number 0: energy is"),
    (f"UPDATE trades SET fee = 'none' WHERE {FIRST_TRADE}", "fee is 'none' but should be"),
    (f"DELETE FROM trades WHERE {FIRST_TRADE}", "number 0: this row was removed"),
    ("INSERT INTO trades SELECT 999, " + ", ".join("1" * 18),
     "slot 999, number 1: this row was added"),
    ("UPDATE ledger SET cost = cost + 0.5 WHERE slot = 9 AND account = 3",
     "account 3, posting 0: cost"),
    ("DELETE FROM ledger WHERE slot = 95 AND account = 11",
     "account 11, posting 0: this row was removed"),
    ("UPDATE ledger SET posting = 1 WHERE slot = 0 AND account = -4",
     "posting 1: this row was added"),
    ("UPDATE meters SET demand = NULL WHERE slot = 5 AND participant = 0", "demand is NULL"),
    ("UPDATE slots SET digest = x'00' WHERE slot = 95", "digest is 0x00 but"),
    ("UPDATE participants SET name = 'thief' WHERE id = 2", "name is 'thief'"),
    ("UPDATE prices SET price = price + 10000 WHERE slot = 0", "slots, slot 0: import_price"),
    ("DELETE FROM journal WHERE id = (SELECT max(id) FROM journal)", "run, id 1: finished is 1"),
    ("DROP VIEW v_bills", "the view v_bills was removed"),
])
def test_audit_names_what_was_forged(copy, forgery, finding):
    query(copy, forgery)
    result = lem_json("audit", copy, status=1)
    assert not result["ok"] and finding in "\n".join(result["differences"])


@pytest.mark.parametrize("damage, reason", [
    ("DELETE FROM journal WHERE id = 40", "batch 40 of the journal is missing"),
    ("UPDATE journal SET records = x'09' WHERE id = 40", "damaged"),
    ("UPDATE journal SET records = x'04' WHERE id = 40", "cannot be taken"),
    ("UPDATE journal SET records = (SELECT records FROM journal WHERE id = 39) WHERE id = 40",
     "not accepted"),
])
def test_damaged_journal_is_an_error(copy, damage, reason):
    query(copy, damage)
    for command in "audit", "replay":
        assert reason in lem(command, copy, status=1).stderr


def rearrange_columns(db):
    """As a migration might: every table gains a first column, and has the others in reverse."""
    with contextlib.closing(sqlite3.connect(db)) as connection:
        connection.execute("PRAGMA legacy_alter_table = ON")
        tables = connection.execute("SELECT name, sql FROM sqlite_schema WHERE type = 'table'")
        for table, sql in tables.fetchall():
            columns = connection.execute(f"PRAGMA table_info({table})").fetchall()
            names = ", ".join(column[1] for column in columns)
            key = ", ".join(c[1] for c in sorted(columns, key=lambda c: c[5]) if c[5])
            definitions = ", ".join(f"{name} {kind} DEFAULT {default or 'NULL'}"
                                    for _, name, kind, _, default, _ in reversed(columns))
            connection.executescript(f"""
                CREATE TABLE rearranged (added DEFAULT 77, {definitions}, PRIMARY KEY ({key}))
                    {"WITHOUT ROWID" if "WITHOUT ROWID" in sql else ""};
                INSERT INTO rearranged ({names}) SELECT {names} FROM {table};
                DROP TABLE {table};
                ALTER TABLE rearranged RENAME TO {table};""")


def test_columns_may_be_added_and_moved_without_changing_what_is_read_or_written(tmp_path):
    seen = []
    for name in "as-written", "rearranged":
        folder = shutil.copytree(ROOT / "tests/fixtures/version-1", tmp_path / name,
                                 copy_function=shutil.copyfile)
        folder.chmod(0o700)
        scenario, db = folder / "scenario.yaml", folder / "run.db"
        if name == "rearranged":
            rearrange_columns(db)
        lem("enrol", scenario)
        with daemon(scenario, db) as lemd:
            with Peer(lemd.address, folder / "credentials", "clerk") as clerk:
                seat = clerk.hello().seats[0]
                assert not clerk.command(id=4, slot=1, reading={"net": 300_000}).rejection
            run("lem-agent", scenario, "--all", "--connect", lemd.address)
            assert lemd.wait(TIMEOUT) == 0
        lem("report", db, "--html", folder / "report.html")
        seen.append([seat, lem_json("report", db), lem_json("replay", db),
                     (folder / "report.html").read_text(),
                     *(export(db, view) for view in ("trades", "orders", "meters", "ledger",
                                                     "segments", "segment_members"))])
    assert all(seen[0]) and seen[0] == seen[1]


def test_every_view_is_exported(tmp_path):
    db = tmp_path / "run.db"
    lem("replay", write_scenario(
        tmp_path, [{"name": "=roof", "area": "North", "pv": 2, "type": "barn"}, PAIR[0]],
        levels=[{"name": "block"}, {"name": "town"}],
        events=[{"at": "30m", "area": "/", "fee": 2}]), "-o", db)
    for view, in query(db, "SELECT name FROM sqlite_schema WHERE type = 'view'"):
        assert len(export(db, view[2:])) == len(query(db, f"SELECT * FROM {view}"))
        assert view[2:] in lem("export", "--help").stdout
    assert [lem("export", db, table).stdout.splitlines()[1:]
            for table in ("grid_changes", "participants", "areas")] == [
        ["2024-06-01T12:30:00+00:00,,2,0,scenario,2"], ["'=roof,North,barn,pv", "house,,,"],
        [",town,", "North,block,"]]


def test_views_sum_beyond_64_bits_and_cancel_exactly(pair):
    amount, count = 10**14 - 1, 100_000  # in money, just below a million kWh at 10,000 ct
    rows = f"""WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n LIMIT {count})
        INSERT INTO ledger SELECT 0, 0, ?1 + i, 2, ?2, 0, -?2, ?2, ?2, 0, 0, 0, ?2, 0, 0, 0, 0, 0,
            0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0 FROM n"""
    before = export(pair, "bills"), export(pair, "slots")
    query(pair, rows, 0, amount)
    for row in export(pair, "bills")[0], export(pair, "slots")[0]:
        sums = [float(row[key]) for key in ("cost", "baseline_cost", "demand_kwh")]
        assert sums == pytest.approx([1e13, -1e13, 1e13], rel=1e-12)
    assert float(export(pair, "bills")[0]["savings_share"]) == pytest.approx(-2)
    query(pair, rows, count, -amount)
    assert (export(pair, "bills"), export(pair, "slots")) == before

"""Statements: their lines, their periods, their corrections and their files."""

import csv
import io
import json
import random
import re
import shutil
import stat
from decimal import Decimal

import pytest
from pytest import approx

from field import hourly, replace, stamp
from operating import LEVELS, STREET, ctl, finish, steered, wait_until
from programs import ROOT, export, lem, lem_json, query, write_scenario
from village import (EURO, METERED, MONTHS, SLOT_HOURS, SLOTS, cents, exact, ledger_sum, lines_of,
                     run_village, slots_of, start_of, statement, statements_in)


@pytest.fixture(name="village", scope="module", params=[1, 2])
def village_fixture(request, tmp_path_factory):
    """A run, when its corrections came, and the booked statements that were made on the way."""
    sent = {}

    def send(db, slot):
        for month in MONTHS:
            if slot >= slots_of(month)[-1] + 3 and month not in sent:
                sent[month] = {name: statement(db, name, "--month", month, "--as-booked")
                               for name in METERED}

    return *run_village(tmp_path_factory.mktemp("village"), request.param, send), sent


def replayed(folder, participants, **sections):
    lem("replay", write_scenario(folder, participants, **sections), "-o", folder / "run.db")
    return folder / "run.db"


@pytest.fixture(name="hour", scope="module")
def hour_fixture(tmp_path_factory):
    return replayed(tmp_path_factory.mktemp("hour"),
                    [{"name": "house", "load": 2}, {"name": "roof", "pv": 4}])


def check_adds_up(bill):
    assert sum(map(exact, bill["lines"])) == exact(bill["total"])
    assert sum(map(cents, bill["lines"])) == cents(bill["total"])
    assert abs(cents(bill["total"]) * 10_000 - exact(bill["total"])) <= 5_000
    assert all(abs(cents(line) * 10_000 - exact(line)) < 10_000 for line in bill["lines"])
    assert cents(bill["saving"]) == cents(bill["baseline"]) - cents(bill["total"])


def within(slots):
    return f"slot BETWEEN {slots[0]} AND {slots[-1]}"


def posted_in(postings, slots):
    """By the test's own notes of when it gave the readings."""
    before = max([0] + [posting for slot, posting in postings if slot < slots[0]])
    last = max([0] + [posting for slot, posting in postings if slot <= slots[-1]])
    return f"posting > {before} AND posting <= {last}"


@pytest.mark.parametrize("basis", [[], ["--as-booked"]], ids=["current", "booked"])
def test_months_add_up_to_the_bill_of_the_run(village, basis):
    db, seen = village[0], set()
    for bill in lem_json("report", db)["bills"]:
        name = bill["participant"]
        months = [statement(db, name, "--month", month, *basis) for month in MONTHS]
        for month in months:
            check_adds_up(month)
            seen |= {line["line"] for line in month["lines"] if exact(line)}
        for key, column in ("total", "cost"), ("baseline", "baseline_cost"):
            assert sum(exact(month[key]) for month in months) == ledger_sum(db, name, column)
            assert sum(month[key]["amount"] for month in months) == approx(bill[column], abs=0.015)
    assert seen == {"traded_bought", "traded_sold", "shared_bought", "shared_sold", "grid_import",
                    "grid_export", "unserved", "fees", "metering", "vat", "day_charge",
                    "peak_charge", *["correction"] * len(basis)}


@pytest.mark.parametrize("basis", [[], ["--as-booked"]], ids=["current", "booked"])
def test_any_periods_in_a_row_add_up_too(village, basis):
    db, dice = village[0], random.Random(len(basis))
    for name in METERED:
        cuts = [start_of(slot).isoformat() for slot in sorted(dice.sample(range(1, SLOTS), 6))]
        bounds = [["--to", cuts[0]], *(["--from", a, "--to", b] for a, b in zip(cuts, cuts[1:])),
                  ["--from", cuts[-1]]]
        parts = [statement(db, name, *period, *basis) for period in bounds]
        for part in parts:
            check_adds_up(part)
        assert sum(exact(part["total"]) for part in parts) == ledger_sum(db, name, "cost")
        assert sum(part["slot_count"] for part in parts) == ledger_sum(db, name, "posting = 0")


def test_lines_agree_with_the_trades_the_shares_and_the_tariff(village):
    db, march = village[0], slots_of("2026-03")
    tariff = json.loads((db.parent / "scenario.yaml").read_text())["tariffs"]["business"]
    lines = lines_of(statement(db, "bakery", "--month", "2026-03"))
    span = f"slot_number BETWEEN {march[0]} AND {march[-1]}"
    traded, shared = (query(db, f"SELECT sum({kwh}), sum(buyer_pays_ct - fee_ct - metering_ct - "
                                f"vat_ct), sum(fee_ct), sum(metering_ct), sum(vat_ct) FROM {view} "
                                f"WHERE {who} = 'bakery' AND {span}")[0]
                      for view, who, kwh in [("v_trades", "buyer", "energy_kwh"),
                                             ("v_shares", "participant", "bought_kwh")])
    for key, (kwh, money, *_) in ("traded_bought", traded), ("shared_bought", shared):
        assert (lines[key]["energy_kwh"], lines[key]["mean_price"]) == approx((kwh, money / kwh))
    for i, key in enumerate(["fees", "metering", "vat"], 2):
        assert exact(lines[key]) / 10_000 == approx(traded[i] + shared[i])
    for key in "import", "export":
        assert lines[f"grid_{key}"]["mean_price"] == approx(tariff[f"{key}_price"], abs=0.001)

    netting = json.loads((db.parent / "scenario.yaml").read_text())["grid"]["netting"]
    kw, slot = max((max(0, net if netting or imported is None else imported) / SLOT_HOURS, slot)
                   for slot, net, imported, _ in query(
                       db, f"SELECT slot, net_kwh, import_kwh, max(posting) FROM v_meters "
                           f"WHERE participant = 'bakery' AND {span} GROUP BY slot_number"))
    peak = lines["peak_charge", "2026-03"]
    assert (peak["peak_kw"], peak["peak_slot"]) == (approx(kw), slot)
    assert exact(peak) / EURO == approx(kw * tariff["per_peak_kw"], abs=1e-5)


def test_corrections_are_told_apart_by_when_they_came(village):
    db, postings, _ = village
    for name in METERED:
        for month in MONTHS:
            slots = slots_of(month)
            bill = statement(db, name, "--month", month)
            booked = statement(db, name, "--month", month, "--as-booked")
            posted = posted_in(postings, slots)
            earlier = {other: ledger_sum(db, name, "cost",
                                         f"{within(slots_of(other))} AND {posted}")
                       for other in MONTHS if other < month}
            earlier = {other: money for other, money in earlier.items() if money}
            assert {line["month"]: exact(line) for line in bill["earlier_corrections"]} == earlier
            assert {line["month"]: exact(line) for line in booked["lines"]
                    if line["line"] == "correction"} == earlier
            assert exact(bill["total"]) == ledger_sum(db, name, "cost", within(slots))
            assert exact(bill["corrected"]) == ledger_sum(db, name, "cost",
                                                          f"{within(slots)} AND posting > 0")
            in_time = max(posting for slot, posting in postings[:-1] if slot <= slots[-1])
            assert exact(bill["corrected_later"]) == ledger_sum(
                db, name, "cost", f"{within(slots)} AND posting > {in_time}")
    text = lem("statement", db, "--participant", "barn", "--month", "2026-04").stdout
    assert text.index("\n---") < text.index("Corrections of February 2026")
    text = lem("statement", db, "--participant", "barn", "--month", "2026-04", "--as-booked").stdout
    assert text.index("Corrections of March 2026") < text.index("\n---")


def test_booked_statement_that_was_sent_never_changes(village):
    db, _, sent = village
    assert list(sent) == MONTHS[:2]
    for month, bills in sent.items():
        for name, bill in bills.items():
            assert statement(db, name, "--month", month, "--as-booked") == bill
        assert statement(db, "barn", "--month", month)["total"] != bills["barn"]["total"]


@pytest.mark.parametrize("basis", [[], ["--as-booked"]], ids=["current", "booked"])
def test_folder_has_the_statement_of_each_who_has_one(village, tmp_path, basis):
    db = village[0]
    for month, absent in ("2026-02", {"school"}), ("2026-03", set()), ("2026-04", set()):
        done = lem_json("statement", db, "--month", month, "-o", tmp_path / month, *basis)
        bills = statements_in(tmp_path / month)
        assert set(bills) == {*METERED, "idle"} - absent
        assert bills == {name: statement(db, name, "--month", month, *basis) for name in bills}
        assert {row["participant"]: row["total"] for row in done["statements"]} == {
            name: bill["total"]["amount"] for name, bill in bills.items()}
    assert bills["mill"]["slot_count"] == 0  # it has left, but its March has been corrected


def test_statement_says_how_long_a_member_was_in_and_on_which_tariffs(village):
    db = village[0]
    school, mill, barn = (statement(db, name, "--month", "2026-03")
                          for name in ("school", "mill", "barn"))
    assert school["covered"]["start"] == "2026-03-04T00:00:00+01:00"
    assert mill["covered"]["end"] == "2026-03-25T00:00:00+01:00"
    assert lines_of(mill)["day_charge"]["days"] == 24
    assert [bill["tariffs"] for bill in (school, mill, barn)] == [
        [None], ["green"], [None, "green"]]
    assert "did not take part" in lem("statement", db, "--participant", "school", "--month",
                                      "2026-02").stdout


@pytest.mark.parametrize("form", ["text", "csv", "json", "html"])
def test_statement_names_nobody_else(village, form):
    text = lem("statement", village[0], "--participant", "bakery", "--format", form).stdout
    assert "bakery" in text
    assert not re.search(r"\b(barn|mill|school|idle|green)\b", text)


def test_text_and_csv_add_up_as_printed(village):
    for name in METERED:
        arguments = [village[0], "--participant", name, "--month", "2026-03", "--as-booked"]
        total = Decimal(cents(lem_json("statement", *arguments)["total"])) / 100
        printed = re.findall(r"^(.*)  (-?\d+\.\d\d)$", lem("statement", *arguments).stdout, re.M)
        assert "total" in printed[-1][0].lower()
        assert sum(Decimal(money) for _, money in printed[:-1]) == Decimal(printed[-1][1]) == total
        rows = list(csv.DictReader(io.StringIO(
            lem("statement", *arguments, "--format", "csv").stdout)))
        assert sum(Decimal(row["amount"] or 0) for row in rows) == total
        assert [Decimal(row["memo_amount"]) for row in rows if row["line"] == "total"] == [total]


def shared_street(folder, **time):
    """The roof's 1 kW is shared at 20 ct/kWh, and the house takes its other 2 kW from the grid."""
    return replayed(
        folder, [{"name": "house", "load": 3, "tariff": "town"}, {"name": "roof", "pv": 1}],
        time={"zone": "Europe/Berlin", "slot": "1h", "tick": "20m", **time},
        grid={"import_price": 30, "export_price": 10, "metering_fee": 1, "vat": 0.25},
        tariffs={"town": {"import_price": 40, "per_day": 0.5, "per_peak_kw": 2}},
        levels=[{"name": "street", "fee": 3, "mechanism": "none"}],
        sharing={"key": "pro-rata", "price": 20})


def test_month_in_which_the_clocks_change_is_billed_by_hand(tmp_path):
    db = shared_street(tmp_path, start="2026-02-28", duration="33d")
    bill = statement(db, "house", "--month", "2026-03")
    hours = 31 * 24 - 1
    assert (bill["start"], bill["end"], bill["slot_count"]) == (
        "2026-03-01T00:00:00+01:00", "2026-04-01T00:00:00+02:00", hours)
    assert {line["line"]: line["amount"] for line in bill["lines"] if line["amount"]} == {
        "shared_bought": 148.60, "grid_import": 594.40, "fees": 22.29, "metering": 7.43,
        "vat": 44.58, "day_charge": 15.50, "peak_charge": 6}
    assert lines_of(bill)["day_charge"]["days"] == 31
    assert [bill[key]["amount"] for key in ("total", "baseline", "saving")] == [
        838.80, 913.10, 74.30]
    assert "You receive 148.60 EUR" in lem("statement", db, "--participant", "roof", "--month",
                                           "2026-03").stdout


@pytest.mark.parametrize("bounds, name, hours", [
    (["--from", "2026-03-01", "--to", "2026-03-31"], "March 2026", 743),
    (["--from", "2026-03", "--to", "2026-03"], "March 2026", 743),
    (["--from", "2026-03-01", "--to", "2026-04-01T00:00"], "March 2026", 743),
    (["--from", "2026-03-29", "--to", "2026-03-29"], "29 March 2026", 23),
    (["--to", "2026-03-02"], "28 February 2026 to 2 March 2026", 72),
    (["--from", "2026-03-05T05:30", "--to", "2026-03-05T09:00"], "5 March 2026, 05:30 to 09:00", 3),
    (["--month", "2026-04"], "April 2026", 24),
    ([], "28 February 2026 to 1 April 2026", 33 * 24 - 1)])
def test_date_is_included_and_time_is_the_end(tmp_path, bounds, name, hours):
    bill = statement(shared_street(tmp_path, start="2026-02-28", duration="33d"), "roof", *bounds)
    assert (bill["period"], bill["slot_count"]) == (name, hours)


def test_day_whose_midnight_is_skipped_begins_as_the_clocks_jump(tmp_path):
    db = shared_street(tmp_path, start="2026-09-05", duration="3d", zone="America/Santiago")
    bill = statement(db, "house", "--from", "2026-09-06", "--to", "2026-09-06")
    assert (bill["period"], bill["slot_count"]) == ("6 September 2026", 23)
    assert lines_of(bill)["day_charge"]["amount"] == 0.5


@pytest.mark.parametrize("arguments, words", [
    (["--month", "2024-05"], "outside the run, which goes from 1 June 2024, 12:00 to 1 June 2024"),
    (["--from", "2024-06-02"], "outside the run"),
    (["--month", "2024-13"], "'2024-13' is not a month"),
    (["--month", "2024-06-01"], "not a month"),
    (["--from", "1.6.2024"], "'1.6.2024' is not a date"),
    (["--to", "2024-06-01T25:00"], "not a time"),
    (["--from", "2024-06-01T12:30", "--to", "2024-06-01T12:15"], "must end after its start"),
    (["--from", "2024-06-01T12:01", "--to", "2024-06-01T12:02"], "no slot starts"),
    (["--month", "2024-06", "--to", "2024-06-02"], "either --month"),
    (["--month", "2024-06", "--month", "2024-07"], "one month"),
    (["--participant", "roof"], "one name")])
@pytest.mark.parametrize("command", [["statement"], ["report"], ["export", "bills"]], ids=str)
def test_wrong_period_is_refused(hour, command, arguments, words):
    assert words in lem(command[0], hour, *command[1:], "--participant", "house",
                        *arguments, status=2).stderr


@pytest.mark.parametrize("arguments, words", [
    (["--participant", "hose"], "no participant 'hose'; did you mean 'house'?"),
    ([], "--participant NAME for one statement, or -o FOLDER"),
    (["--participant", "house", "--format", "pdf"], "unknown format 'pdf'"),
    (["--participant", "house", "--format", "csv", "--json"], "cannot both be printed"),
    (["--html", "a", "-o", "b"], "only one of these")])
def test_wrong_call_is_refused(hour, arguments, words):
    assert words in lem("statement", hour, *arguments, status=2).stderr


def test_files_have_safe_and_distinct_names_and_are_private(tmp_path):
    names = ["plain", "Plain", "../up", ".._up", "a/b", "a_b", "-rf", "Müller", "𝔘" * 64,
             "𝔘" * 63 + "x", "=1+1", "<b>&"]
    db = replayed(tmp_path, [{"name": name, "load": 1} for name in names])
    folder = tmp_path / "out" / "june"
    lem("statement", db, "--month", "2024-06", "-o", folder, "--format", "json")
    files = [path.name for path in folder.iterdir()]
    assert set(statements_in(folder)) == set(names)
    assert len({name.casefold() for name in files}) == len(names)
    assert {"plain.2024-06.json", "Plain~2.2024-06.json", "___up~3.2024-06.json"} < set(files)
    assert {stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()} == {0o600}
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert "\n'=1+1," in lem("statement", db, "--participant", "=1+1", "--format", "csv").stdout


def test_no_file_is_replaced_without_force_and_never_a_run(hour, tmp_path):
    taken = tmp_path / "roof.2024-06.html"
    taken.write_text("sent")
    arguments = ["statement", hour, "--month", "2024-06", "--html", tmp_path]
    assert "--force" in lem(*arguments, status=1).stderr
    assert list(tmp_path.iterdir()) == [taken] and taken.read_text() == "sent"
    assert "2 statements are in" in lem(*arguments, "--force").stdout
    assert taken.read_text().startswith("<!DOCTYPE html>")
    assert "is a database" in lem("statement", hour, "--participant", "roof", "-o", hour, "--force",
                                  status=2).stderr
    lem("statement", hour, "--participant", "roof", "-o", tmp_path / "roof.csv")
    assert (tmp_path / "roof.csv").read_text().startswith("participant,start,end,line,")
    assert f"is in {tmp_path}/roof.2024-06.txt" in lem(
        "statement", hour, "--month", "2024-06", "--participant", "roof", "-o", tmp_path).stdout


def test_missing_readings_make_everyones_shared_slots_provisional(tmp_path):
    """No agent reports for `idle`. Its readings come after the end, and share 1 kWh an hour."""
    scenario = write_scenario(
        tmp_path, [{"name": "house", "load": 2}, {"name": "idle"}], defaults={"update": "20m"},
        time={"start": stamp(0), "duration": "6h", "slot": "1h", "tick": "20m"},
        levels=[{"name": "street", "mechanism": "none"}], sharing={"key": "pro-rata", "price": 20})
    db, file = tmp_path / "run.db", tmp_path / "dso.csv"
    lem("enrol", scenario)
    with open(tmp_path / "log", "w") as log, \
            steered(scenario, db, agents=["--name", "house"], stderr=log) as lemd:
        lemd.idle.run_to(0)
        finish(lemd)

    def give(first, end):
        file.write_text(hourly({"idle [kWh]": lambda _: -1}, first, end))
        lem("readings", db, file, "--stamp", "start")

    give(2, 5)
    times = [{"start": stamp(0), "end": stamp(2)}, {"start": stamp(5), "end": stamp(6)}]
    for name, unread in ("house", 0), ("idle", 3):
        assert statement(db, name)["provisional"] == {
            "slot_count": 3, "unread_slots": unread, "estimated_slots": 0,
            "awaiting_others_slots": 3 - unread, "times": times}
    text = " ".join(lem("statement", db, "--participant", "house").stdout.split())
    assert "Provisional: 3 of 6 hours" in text and "1 June 2024, 05:00 to 06:00" in text
    give(0, 6)
    bill = statement(db, "house")
    assert [bill[key]["amount"] for key in ("total", "corrected", "corrected_later")] == [
        3, -0.6, -0.6]
    house, idle = (lem("statement", db, "--participant", name).stdout for name in ("house", "idle"))
    assert "rovisional" not in house and "have lowered the total" in house
    assert "readings came afterwards" in idle and "lowered" not in idle


def test_running_market_without_an_end_is_billed_as_far_as_it_has_come(tmp_path):
    def prices(end):
        return hourly({"import": lambda hour: 20 + hour}, 0, end)

    (tmp_path / "prices.csv").write_text(prices(24))
    scenario = write_scenario(
        tmp_path, [{**STREET[0], "load": 6}, *STREET[1:]], levels=LEVELS,
        defaults={"update": "20m"},
        time={"start": stamp(0), "duration": "open", "slot": "1h", "tick": "20m"},
        series={"spot": {"file": "prices.csv", "unit": "ct/kWh"}},
        grid={"import_price": "spot:import", "export_price": 10})
    lem("enrol", scenario)
    db, day = tmp_path / "run.db", ["--from", "2024-06-02", "--to", "2024-06-02", "--as-booked"]
    with open(tmp_path / "log", "w") as log, steered(scenario, db, stderr=log) as lemd:
        lemd.idle.run_to(52, 1)
        bill = statement(db, "house")
        assert (bill["period"], bill["end"], bill["complete"], bill["slot_count"]) == (
            "1 June 2024, 00:00 onward", None, False, 50)
        assert bill["provisional"]["estimated_slots"] == 26
        assert "up to 3 June 2024, 02:00" in lem("statement", db, "--participant", "house").stdout
        assert "nothing of July 2024 is settled yet" in lem(
            "statement", db, "--participant", "house", "--month", "2024-07", status=1).stderr
        assert "no slot of July 2024" in lem("report", db, "--month", "2024-07", status=1).stderr
        sent = statement(db, "house", *day)
        replace(tmp_path / "prices.csv", prices(72))
        wait_until(lambda: not statement(db, "house")["provisional"]["slot_count"])
        ctl(lemd, scenario, "end")
        finish(lemd)
    assert statement(db, "house", *day) == sent and sent["provisional"]["slot_count"] == 24
    assert exact(statement(db, "house", *day[:-1])["corrected_later"]) > 0


@pytest.mark.parametrize("version", [1, 2, 3])
def test_run_of_an_earlier_version_has_statements(tmp_path, version):
    db = shutil.copy(ROOT / f"tests/fixtures/version-{version}/run.db", tmp_path)
    middle = export(db, "slots")[2]["slot"]
    for bill in export(db, "bills"):
        halves = [[statement(db, bill["participant"], bound, middle, *basis)
                   for bound in ("--to", "--from")] for basis in ([], ["--as-booked"])]
        for first, second in halves:
            check_adds_up(first)
            check_adds_up(second)
            assert exact(first["total"]) + exact(second["total"]) == round(
                float(bill["cost"]) * EURO)


def test_ledger_that_contradicts_the_trades_gives_no_statement(hour, tmp_path):
    db = shutil.copy(hour, tmp_path)
    query(db, "UPDATE trades SET fee = fee + 1")
    assert "does not agree" in lem("statement", db, "--participant", "house", status=1).stderr

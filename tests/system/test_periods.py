"""lem report and lem export for a period and for one participant."""

import csv
import io
import re

import pytest
from pytest import approx

from programs import export, lem, lem_json, query
from village import EURO, METERED, MONTHS, exact, run_village, slots_of, start_of, statement

OF_PARTICIPANTS = ["orders", "shares", "meters", "ledger", "official_readings", "segment_members"]
OF_ALL = ["slots", "tariff_prices", "segments", "grid_changes", "changes", "estimated_prices"]


@pytest.fixture(name="db", scope="module")
def db_fixture(tmp_path_factory):
    return run_village(tmp_path_factory.mktemp("village"), 3)[0]


def rows(db, *arguments):
    return list(csv.DictReader(io.StringIO(lem("export", db, *arguments).stdout)))


def test_report_of_a_period_that_holds_the_whole_run_is_the_runs(db):
    whole = lem_json("report", db)
    assert lem_json("report", db, "--from", "2026-02", "--to", "2026-04") == {
        **whole, "period": "1 February 2026 to 30 April 2026", "complete": True}


def test_reports_of_the_months_add_up_to_the_runs(db):
    whole = lem_json("report", db)
    months = [lem_json("report", db, "--month", month) for month in MONTHS]
    for key in ["cost", "saving", "local_kwh", "shared_kwh", "fixed_charges", "vat", "trade_count",
                "order_count", "slot_count", "unserved_kwh", "provisional_entries"]:
        assert sum(month[key] for month in months) == approx(whole[key]) and whole[key], key
    assert [month["active_count"] for month in months] == [4, 5, 4]
    assert [month["start"] for month in months] == [start_of(slots_of(month)[0]).isoformat()
                                                    for month in MONTHS]
    assert [month["end"] for month in months[:2]] == [month["start"] for month in months[1:]]


@pytest.mark.parametrize("name", METERED)
def test_report_export_and_statement_agree_on_a_participants_month(db, name):
    chosen = ["--month", "2026-03", "--participant", name]
    report, bill = lem_json("report", db, *chosen), statement(db, name, *chosen[:2])
    [row], [charges] = rows(db, "bills", *chosen), rows(db, "charges", *chosen) or [None]
    lines = {line["line"]: line for line in bill["lines"]}

    def money(*keys):
        return sum(exact(lines[key]) for key in keys if key in lines) / EURO

    assert [report["cost"], report["bills"][0]["cost"], float(row["cost"])] == approx(
        [exact(bill["total"]) / EURO] * 3)
    assert report["bills"] == [each for each in lem_json("report", db, *chosen[:2])["bills"]
                               if each["participant"] == name]
    assert [report[key] for key in ("fees", "metering", "vat", "fixed_charges")] == approx(
        [money("fees"), money("metering"), money("vat"), money("day_charge", "peak_charge")])
    assert report["mean_buyer_price"] * report["bought_kwh"] / 100 == approx(
        money("traded_bought", "shared_bought", "fees", "metering", "vat"))
    assert report["mean_seller_price"] * report["sold_kwh"] / 100 == approx(
        -money("traded_sold", "shared_sold"))
    assert (float(charges["peak_charge"]) if charges else 0) == approx(money("peak_charge"))


def test_report_of_a_participant_names_nobody_else(db, tmp_path):
    page = tmp_path / "page.html"
    lem("report", db, "--participant", "bakery", "--html", page)
    data = re.search(r'id="data">(.*?)</script>', page.read_text())[1]
    for text in data, *(lem("report", db, "--participant", "bakery", *form).stdout
                        for form in ([], ["--json"])):
        assert "bakery" in text and not re.search(r"barn|mill|school|idle|green", text)


@pytest.mark.parametrize("view", ["trades", *OF_PARTICIPANTS, *OF_ALL])
def test_export_gives_the_rows_of_the_period_and_of_the_participant(db, view):
    march = [row for row in export(db, view) if int(row["slot_number"]) in slots_of("2026-03")]
    assert march or view in ("segments", "segment_members", "estimated_prices")
    assert rows(db, view, "--month", "2026-03") == march
    if view in OF_ALL:
        assert f"--participant does not apply to {view}" in lem(
            "export", db, view, "--participant", "barn", status=2).stderr
    else:
        assert rows(db, view, "--month", "2026-03", "--participant", "barn") == [
            row for row in march if "barn" in map(row.get, ("participant", "buyer", "seller"))]


@pytest.mark.parametrize("view", ["bills", "charges"])
def test_export_sums_only_the_period(db, view):
    assert rows(db, view, "--from", "2026-01-01") == export(db, view)
    column = {"bills": "cost", "charges": "day_charge"}[view]
    days = lem_json("export", db, view, "--from", "2026-03-02", "--to", "2026-03-03")[view]
    [(money,)] = query(db, f"SELECT sum({column}) FROM ledger WHERE account >= 0 "
                           "AND slot BETWEEN 30 AND 41")
    assert sum(row[column] for row in days) == approx(money / EURO)


def test_option_that_makes_no_sense_is_refused(db, tmp_path):
    assert [row["area"] for row in rows(db, "participants", "--participant", "mill")] == ["South"]
    page = ["report", db, "--html", tmp_path / "page.html", "--slot", 3]
    for arguments, words in [
            (["export", db, "participants", "--to", "2026-03-01"], "--to does not apply"),
            (["export", db, "areas", "--month", "2026-03"], "--month does not apply"),
            (["export", db, "areas", "--participant", "barn"], "--participant does not apply"),
            (["export", db, "bills", "--participant", "bern"], "did you mean 'barn'"),
            ([*page, "--month", "2026-03"], "--slot 3 is not in the period March 2026"),
            ([*page, "--participant", "barn"], "does not go with --participant")]:
        assert words in lem(*arguments, status=2).stderr


def test_help_of_export_lists_every_view(db):
    views = {name[2:] for name, in query(db, "SELECT name FROM sqlite_master WHERE type = 'view'")}
    assert views <= set(re.findall(r"\w+", lem("export", "--help").stdout))
    for view in views:
        lem("export", db, view)

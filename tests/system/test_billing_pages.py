"""Statements, and reports of runs with sharing and tariffs, in a real browser."""

import base64
import json
import re
from decimal import Decimal

import pytest
from pytest import approx

from browser import chromium, figure
from programs import lem, query, write_scenario
from village import SLOT_HOURS, run_village, slots_of, statement
from watched import AWKWARD


@pytest.fixture(name="browser", scope="module")
def browser_fixture():
    with chromium() as opened:
        yield opened


@pytest.fixture(name="db", scope="module")
def db_fixture(tmp_path_factory):
    return run_village(tmp_path_factory.mktemp("village"), 4)[0]


def page_of(command, db, *arguments):
    page = db.with_suffix(".html")
    lem(command, db, "--html", page, "--force", *arguments)
    return page.as_uri()


def in_march(db, formula, view="v_slots", condition="TRUE"):
    march = slots_of("2026-03")
    return [row[0] for row in query(db, f"SELECT {formula} FROM {view} WHERE {condition} AND "
                                        f"slot_number BETWEEN {march[0]} AND {march[-1]}")]


@pytest.mark.parametrize("width", [320, 1000])
@pytest.mark.parametrize("name", ["barn", "mill"])
def test_statement_adds_up_on_a_screen_and_fits_one_sheet(browser, db, name, width):
    browser.open(page_of("statement", db, "--participant", name, "--month", "2026-03"), width)
    bill = statement(db, name, "--month", "2026-03")
    assert sum(map(Decimal, browser.texts("#lines tbody .amount"))) == Decimal(
        browser.text("#total"))
    assert [figure(browser.text(part)) for part in ("#due", "#saving", "#earlier .amount")] == [
        abs(bill["total"]["amount"]), abs(bill["saving"]["amount"]),
        bill["earlier_corrections"][0]["amount"]]
    assert "Provisional" in browser.text(".warning")
    assert browser.evaluate("document.scripts.length") == 0
    browser.check()
    pdf = base64.b64decode(
        browser.driver.execute_cdp_cmd("Page.printToPDF", {"preferCSSPageSize": True})["data"])
    assert re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", pdf) == [(b"594", b"841")]


def test_names_stay_text_on_a_statement(browser, tmp_path):
    for name in AWKWARD:
        scenario = write_scenario(
            tmp_path, [{"name": name, "load": 1, "meter_id": "<i>@TOTAL@", "tariff": "<u>"}],
            name="<b>&amp;", currency="<s>", tariffs={"<u>": {"per_day": 24}})
        lem("replay", scenario, "-o", tmp_path / "run.db", "--force")
        browser.open(page_of("statement", tmp_path / "run.db", "--participant", name), 320)
        assert browser.texts("header > *") == [
            "<b>&amp;", f"Energy statement for {name}", "1 June 2024, 12:00 to 13:00",
            "Meter <i>@TOTAL@, tariff <u>"]
        assert browser.text("#due") == "1.30 <s>"
        browser.check()


def test_report_of_a_month_draws_shares_and_tariffs(browser, db):
    browser.open(page_of("report", db, "--month", "2026-03"))
    bands, prices = browser.series("demand"), browser.series("prices")
    for verb, kwh in [("traded", in_march(db, "sum(energy_kwh)", "v_trades")[0]),
                      ("shared", in_march(db, "sum(bought_kwh)", "v_shares")[0])]:
        assert SLOT_HOURS * sum(sum(band) for label, band in bands.items()
                                if label.startswith(verb)) == approx(kwh)
    assert prices["local buyers paid"] == approx(in_march(db, "mean_buyer_price"))
    assert prices["the standard tariff charges"] == approx(in_march(db, "import_price"))
    assert prices["tariff green pays"] == approx(
        in_march(db, "export_price", "v_tariff_prices", "tariff = 'green'"))
    assert sum(figure(cell) for row in browser.rows("#flows") for cell in row[1:]
               if cell != "·") == approx(in_march(db, "sum(energy_kwh)", "v_trades")[0], abs=1)
    assert "March 2026" in browser.text("#title") and "Mar 2026" in browser.text("#detail-title")
    browser.check()


def test_report_of_a_participant_draws_its_own_energy_and_prices(browser, db):
    browser.open(page_of("report", db, "--month", "2026-03", "--participant", "barn"), 360)
    for box, label, column in [("demand", "from neighbours", "bought_kwh"),
                               ("demand", "from the grid", "grid_import_kwh"),
                               ("generation", "to neighbours", "sold_kwh")]:
        assert [SLOT_HOURS * sum(browser.series(box)[label])] == approx(
            in_march(db, f"sum({column})", "v_ledger", "participant = 'barn'"))
    green = json.loads((db.parent / "scenario.yaml").read_text())["tariffs"]["green"]
    assert browser.series("prices")["the grid charges"] == approx(
        [31.5] * 17 * 6 + [green["import_price"]] * 14 * 6)
    assert browser.texts("#flows-section, #savings-section, #detail-section") == []
    browser.check()


def test_report_of_sharing_alone_speaks_of_no_market(browser, tmp_path):
    scenario = write_scenario(tmp_path, [{"name": "house", "load": 3}, {"name": "roof", "pv": 1}],
                              levels=[{"name": "street", "mechanism": "none"}],
                              sharing={"key": "pro-rata", "price": 20})
    lem("replay", scenario, "-o", tmp_path / "run.db")
    browser.open(page_of("report", tmp_path / "run.db"))
    assert "shared by keys for slots of 15 minutes, with no market" in browser.text("#subtitle")
    assert "all by keys" in browser.text("#headline")
    assert browser.texts("#notice, #flows-section, #detail-section") == []
    assert browser.series("demand") == {"demand": [3] * 4, "shared in the street": [1] * 4,
                                        "from the grid": [2] * 4}
    assert browser.series("prices")["local sellers got"] == [20] * 4
    browser.check()

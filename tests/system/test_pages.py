"""The report, the dashboard and the comparison, in a real browser."""

import json
import re

import pytest
from pytest import approx

from browser import chromium, figure
from programs import CASES, lem, lem_json, query, sets, write_scenario
from steering import hourly
from watched import AWKWARD, COMMENT, MARK, QUOTES, SCRIPT, watched, write_market


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


def report_of(db, *arguments):
    page = db.with_suffix(".html")
    lem("report", db, "--html", page, "--force", *arguments)
    return page


def replayed(scenario, folder, *assignments):
    lem("replay", scenario, "-o", folder / "run.db", *sets(*assignments))
    return folder / "run.db"


def data_of(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page.read_text())[1])


def column(db, sql):
    return [row[0] for row in query(db, sql)]


def test_report_shows_what_the_database_holds(browser, tmp_path):
    lem("init", tmp_path, "--days", 2, "--no-credentials")
    db = replayed(tmp_path / "scenario.yaml", tmp_path)
    browser.open(report_of(db).as_uri())

    [(local, trades)] = query(db, "SELECT sum(energy_kwh), count(*) FROM v_trades")
    [(cost, baseline)] = query(db, "SELECT sum(cost), sum(baseline_cost) FROM v_bills")
    assert figure(browser.text("#headline [data-key=local_kwh]")) == approx(local, abs=0.51)
    [(stored,)] = query(db, "SELECT total(charge_kwh) FROM v_meters WHERE slot_number = 191")
    assert list(map(figure, browser.texts("#headline strong")[:2])) == [
        approx(baseline - cost, abs=0.0051), approx(stored, abs=0.051)]
    assert figure(browser.text("#indicators [data-key=savings_share]")) == approx(
        100 * (baseline - cost) / abs(baseline), abs=0.051)
    assert figure(browser.text("#indicators [data-key=trade_count]")) == trades

    drawn = {**browser.series("generation"), **browser.series("demand"), **browser.series("prices")}
    for label, formula in [("demand", "4 * demand_kwh"), ("generation", "4 * generation_kwh"),
                           ("from the grid", "4 * grid_import_kwh"),
                           ("to the grid", "4 * grid_export_kwh"),
                           ("the grid charges", "import_price"),
                           ("local sellers got", "mean_seller_price")]:
        assert drawn[label] == approx(column(db, f"SELECT {formula} FROM v_slots"))
    for level, kwh in query(db, "SELECT level, sum(energy_kwh) FROM v_trades GROUP BY level"):
        assert sum(drawn[f"traded in the {level}"]) / 4 == approx(kwh)
    assert browser.series("charge")["batteries"] == approx(
        column(db, "SELECT total(charge_kwh) FROM v_meters GROUP BY slot_number"))
    assert browser.series("savings")[""] == approx(
        column(db, "SELECT baseline_cost - cost FROM v_bills ORDER BY 1 DESC"))

    browser.choose("grain", "by block")
    rows = browser.rows("#flows")
    shown = {(row[0], to[0]): figure(cell)
             for row in rows for to, cell in zip(rows, row[1:]) if cell != "·"}
    assert shown == approx({(seller, buyer): kwh for seller, buyer, kwh in query(
        db, "SELECT s.area, b.area, sum(energy_kwh) FROM v_trades JOIN v_bills s ON s.participant ="
        " seller JOIN v_bills b ON b.participant = buyer GROUP BY 1, 2")}, abs=0.51)

    browser.choose("period", "17 Jun 2025")
    assert browser.series("demand")["demand"] == drawn["demand"][96:]
    browser.check()


def test_report_shows_no_share_that_means_nothing_and_nobody_who_never_joined(browser, tmp_path):
    """Without a market the house pays 0.60 and the roof earns 0.59."""
    battery = {"name": "battery", "battery_kwh": 10, "battery_kw": 2, "battery_soc": 1,
               "storage_sell_from": 20, "storage_sell_to": 20}
    scenario = write_scenario(tmp_path, [
        battery, {"name": "house", "load": 2}, {"name": "roof", "pv": 5.9, "sell_to": 99},
        {"name": "late", "active": False}])
    browser.open(report_of(replayed(scenario, tmp_path)).as_uri())
    assert browser.texts("#headline strong")[0] == "0.60 EUR"
    assert "2.11 kWh less than with no market" in browser.text("#headline")
    assert browser.texts("[data-key=savings_share]") == []
    assert sorted(row[0] for row in browser.rows("#bills")) == ["battery", "house", "roof"]
    assert "3 participants" in browser.text("#subtitle")
    browser.check()


def test_report_shows_segments_and_the_charge_of_cars(browser, tmp_path):
    lem("init", tmp_path, "--days", 1, "--participants", 12, "--evs", 4, "--no-credentials")
    db = replayed(tmp_path / "scenario.yaml", tmp_path, "levels.block.mechanism=none",
                  "levels.zone.mechanism=none", "levels.community.mechanism=segmented")
    browser.open(report_of(db, "--slot", 48).as_uri())
    traded = column(db, "SELECT local_kwh FROM v_segments WHERE slot_number = 48")
    assert sum(traded) > 0
    assert [figure(row[3]) for row in browser.rows("#segments")] == approx(traded, abs=0.001)
    assert browser.series("charge")["cars at home"] == approx(
        column(db, "SELECT total(ev_charge_kwh) FROM v_meters GROUP BY slot_number"))
    browser.check()


def test_report_fits_a_phone_and_follows_the_dark(browser, tmp_path):
    browser.open(report_of(replayed(CASES / "three-levels/scenario.yaml", tmp_path)).as_uri(), 360)
    browser.check()
    ink = "Chart.getChart(byId('demand').firstChild).data.datasets[0].borderColor"
    assert browser.evaluate(ink) < "#4"
    browser.prefer("dark")
    browser.wait(lambda: browser.evaluate(ink) > "#c")
    titles = browser.evaluate(
        "Object.values(Chart.instances).map(c => c.scales.y.options.title.text)")
    assert len(titles) == 5 and all(re.search(r"\((kW|ct/kWh|EUR)\)", title) for title in titles)


@pytest.mark.parametrize("slot, stamp", [(0, "12:00"), (2, "12:30"), ("2024-06-01T12:50", "12:45")])
def test_slot_in_detail_has_each_limit_at_its_tick(tmp_path, slot, stamp):
    """Limits move a step in every fourth tick, and the bid meets the offer at its ninth."""
    scenario = write_scenario(tmp_path, [
        {"name": "buyer", "load": 2, "buy_from": 14, "buy_to": 28},
        {"name": "seller", "pv": 4, "sell_from": 22, "sell_to": 22},
    ], levels=[{"name": "all", "mechanism": "pay-as-bid"}])
    detail = data_of(report_of(replayed(scenario, tmp_path), "--slot", slot))["detail"]
    assert stamp in detail["slot"]
    assert [(order["limits"], order["last_tick"]) for order in detail["orders"]] == [
        ([[4 * step, 14 + step] for step in range(9)], 32), ([[0, 22]], 60)]


def test_report_of_a_long_and_large_run_stays_small(tmp_path):
    town = [{"name": f"p{i}", "area": f"a{i % 40}", "load" if i % 3 else "pv": 1 + i % 7}
            for i in range(600)]
    levels = [{"name": name, "mechanism": "pay-as-bid"} for name in ("block", "town")]
    db = replayed(write_scenario(tmp_path, town, levels=levels), tmp_path)
    data = data_of(report_of(db))
    total = data["indicators"]
    assert (len(data["bills"]), len(data["savings"]), len(data["detail"]["orders"])) == (
        500, 150, 200)
    assert sum(bar["count"] * bar["saved"] for bar in data["savings"]) == approx(
        total["baseline_cost"] - total["cost"])
    assert [(len(matrix["kwh"]), sum(map(sum, matrix["kwh"]))) for matrix in data["flows"]] == [
        (13, approx(total["local_kwh"]))] * 2

    db.unlink()
    year = {"start": "2024-01-01T00:00", "zone": "Europe/Berlin", "duration": "366d", "slot": "1h",
            "tick": "30m"}
    timeline = data_of(report_of(replayed(write_scenario(tmp_path, town[:2], time=year,
                                                         levels=levels),
                                          tmp_path)))["timeline"]
    days = {point["start"][:10]: point["demand_kwh"] for point in timeline["points"]}
    assert len(days) == len(timeline["points"]) == 366
    assert (days["2024-03-30"], days["2024-03-31"], days["2024-10-27"]) == (48, 46, 50)


def test_report_refuses_wrong_calls_and_keeps_what_exists(tmp_path):
    db = replayed(CASES / "three-levels/scenario.yaml", tmp_path)
    page = report_of(db)
    assert "--force" in lem("report", db, "--html", page, status=1).stderr
    assert "is a database" in lem("report", db, "--html", db, "--force", status=2).stderr
    for slot in "1", "9" * 30, "2024-06-01T11:59", "noon":
        assert "--slot" in lem("report", db, "--html", page, "--force", "--slot", slot,
                               status=2).stderr
    assert lem_json("report", db, "--html", page, "--force") == lem_json("report", db)
    query(db, "UPDATE journal SET records = x'ff'")
    assert "damaged" in lem("report", db, "--html", page, "--force", status=1).stderr
    assert data_of(page)["indicators"]["trade_count"] == 4


def test_report_of_an_empty_run_and_of_one_in_progress_with_awkward_names(browser, tmp_path):
    with watched(write_market(tmp_path)) as market:
        browser.open(report_of(market.db).as_uri())
        assert "No slot has closed yet" in browser.text("#notice")
        assert browser.texts("canvas") == [] and "NaN" not in browser.text("main")
        browser.check()

        market.join()
        market.advance(3, 1)
        browser.open(report_of(market.db).as_uri())
    assert "not finished" in browser.text("#notice") and "NaN" not in browser.text("main")
    assert browser.series("demand")["demand"] == [6, None, None]
    assert browser.text("h1") == "</title><i>town"
    assert {row[0] for row in browser.rows("#bills")} == {*AWKWARD, "pacer"}
    assert [row[:3] for row in browser.rows("#trades")] == [
        ["0", SCRIPT, QUOTES], ["2", SCRIPT, COMMENT], ["4", SCRIPT, MARK]]
    browser.choose("focus", QUOTES)
    assert len(browser.rows("#trades")) == 1
    browser.check()


def test_report_draws_the_heat(browser, tmp_path):
    house = {"name": "house", "heat": "e:heat", "heat_pump_kw": 1, "heat_store_kwh": 2}
    scenario = hourly(tmp_path, [house], [10, 30, 30], energies={"heat": [0, 1, 9]}, temperature=0)
    db = replayed(scenario, tmp_path, "defaults.control=lookahead")
    browser.open(report_of(db).as_uri())
    drawn = {**browser.series("heat"), **browser.series("charge")}
    for label, name in [("heat delivered", "heat_kwh"), ("drawn by heat pumps", "heat_pump_kwh"),
                        ("drawn by direct heaters", "heater_kwh"),
                        ("heat stores", "heat_charge_kwh")]:
        assert any(drawn[label]) and drawn[label] == approx(
            column(db, f"SELECT {name} FROM v_heating"))
    browser.check()


def test_dashboard_shows_the_outlook(browser, tmp_path):
    scenario = write_market(tmp_path)
    keys = json.loads(scenario.read_text())
    keys |= {"defaults": {"control": "lookahead"}, "outlook": {"min_participants": 4}}
    scenario.write_text(json.dumps(keys))
    with watched(scenario) as market:
        browser.open(market.url)
        market.join()
        market.advance(3, 1)
        outlook = market.state(lambda state: state["clock"]["slot_number"] == 3)["outlook"]
        net = sum(row.get("load", 0) - row.get("pv", 0) for row in keys["participants"])
        assert outlook["slots"][0] == "2024-06-01T12:45:00+00:00"
        assert outlook["areas"] == [{"area": "", "net_kwh": [net / 4] * 5}]
        browser.wait(lambda: browser.texts("#outlook canvas")
                     and browser.series("outlook") == {"the community": [net] * 5})


def test_dashboard_advances_with_the_market(browser, tmp_path):
    with watched(write_market(tmp_path)) as market:
        browser.open(market.url)
        browser.wait(lambda: browser.text("#connected").startswith("0 of 5"))
        market.join()
        for slot, tick in (0, 1), (0, 3), (4, 3):
            market.advance(slot, tick)
            browser.wait(
                lambda: browser.text("#tick") == f"slot {slot + 1} of 8 · tick {tick} of 6")
            [(kwh,)] = query(market.db, "SELECT sum(energy_kwh) FROM v_trades")
            assert figure(browser.text("[data-key=local_kwh]")) == kwh
            assert [(row[2], row[3], figure(row[6])) for row in browser.rows("#trades")] == query(
                market.db, "SELECT seller, buyer, buyer_price FROM v_trades"
                " ORDER BY slot DESC, tick DESC")
        assert browser.text("#moment") == "Trading for delivery on 1 Jun 2024, 13:00"
        assert browser.texts("#participants li") == [*AWKWARD, "pacer"]
        assert [(row[0], figure(row[1]), figure(row[3])) for row in browser.rows("#areas")] == [
            ("community", 0, 0), ("North", 0, 2), ("<b>", 0, 2), ("B2", 0, 0), ("South", 0.5, 0),
            ('"B3', 0.5, 0)]
        browser.wait(lambda: browser.texts("#demand canvas")
                     and browser.series("demand")["demand"] == [6, 6, None, None])
        browser.resize(360, 800)
        browser.wait(lambda: browser.evaluate("byId('demand').firstChild.clientWidth < 360"))
        browser.check()
    browser.wait(lambda: browser.text("#badge") == "offline")


def test_comparison_has_a_table_and_a_chart_for_each_metric(browser, tmp_path):
    rows = lem_json("compare", CASES / "three-levels/scenario.yaml", "--vary",
                    "levels.community.mechanism=none,pay-as-bid", "--metric", "local_kwh",
                    "--metric", "savings_share", "--html", tmp_path / "page.html")["rows"]
    browser.open((tmp_path / "page.html").as_uri(), 360)
    assert [(row[0], figure(row[2])) for row in browser.rows("#variants")] == [
        ("none", 1), ("pay-as-bid", 2)]
    assert browser.series("metric-1")[""] == approx([100 * row["savings_share"] for row in rows])
    browser.check()


def test_comparison_draws_lines_over_a_key_of_numbers(browser, tmp_path):
    rows = lem_json("compare", CASES / "three-levels/scenario.yaml", "--vary", "grid.vat=0,0.1",
                    "--vary", "grid.export_price=3,1,2", "--seeds", 2, "--metric", "cost",
                    "--html", tmp_path / "page.html")["rows"]
    browser.open((tmp_path / "page.html").as_uri(), 360)
    assert browser.series("metric-0")["0.1"] == [
        {"x": x, "y": approx(rows[i]["cost"])} for x, i in [(1, 4), (2, 5), (3, 3)]]
    browser.check()

"""Tariffs in a replay: their prices, their fixed charges, and a meter's two registers."""

import json

import pytest

from billing import APART, START, assert_sound, column, give, settled
from field import hourly
from programs import export, lem, lem_json, query, sets, write_scenario

PEAK_HOURS = [{"days": "mon-fri", "from": "07:00", "to": "19:30", "price": 40},
              {"days": ["sat", "Sunday"], "from": "22:00", "to": "06:00", "price": 12},
              {"price": 20}]
DYNAMIC = {"import_price": {"series": "spot:", "plus": 15, "times": 1.19}, "export_price": 8,
           "per_day": 0.4, "per_peak_kw": 3.5}


def with_spot(folder, participants, time=None, **sections):
    """From 1 June, with a spot price that is the hour of the day less 5."""
    (folder / "spot.csv").write_text(hourly({"price": lambda hour: hour % 24 - 5}, 0, 72))
    return write_scenario(folder, participants,
                          series={"spot": {"file": "spot.csv", "unit": "ct/kWh"}},
                          time=time or {"start": "2024-06-01", "duration": "1d"}, **sections)


def bills(result):
    return {bill["participant"]: bill for bill in result["bills"]}


def test_each_pays_its_own_tariff_in_the_cost_and_the_baseline(tmp_path):
    scenario = with_spot(tmp_path, [{"name": "bakery", "load": 2, "tariff": "dynamic"},
                                    {"name": "house", "load": 1},
                                    {"name": "roof", "pv": 1, "tariff": "green"}],
                         tariffs={"dynamic": DYNAMIC, "green": {"export_price": 12}},
                         levels=[{"name": "town", "mechanism": "none"}])
    replayed = lem_json("replay", scenario, "-o", tmp_path / "run.db")
    result = lem_json("report", tmp_path / "run.db")
    bakery = sum(2 * (hour + 10) * 1.19 for hour in range(24)) / 100 + 0.4 + 2 * 3.5
    for key in "cost", "baseline_cost":
        assert {name: bill[key] for name, bill in bills(result).items()} == pytest.approx(
            {"bakery": bakery, "house": 7.2, "roof": -2.88})
    assert result["fixed_charges"] == bills(result)["bakery"]["fixed_charges"] == 7.4
    assert query(tmp_path / "run.db", "SELECT tariff, import_price, export_price FROM "
                 "v_tariff_prices WHERE slot_number = 4") == [
        ("dynamic", 13.09, 8), ("green", 30, 12)]
    (tmp_path / "spot.csv").unlink()
    assert lem_json("replay", tmp_path / "run.db") == replayed
    assert_sound(tmp_path / "run.db")


def test_default_limits_follow_the_own_tariff(tmp_path):
    scenario = write_scenario(
        tmp_path, [{"name": "a", "load": 1, "tariff": "own"}, {"name": "b", "load": 1}],
        tariffs={"own": {"import_price": 44, "export_price": 4}})
    lem("replay", scenario, "-o", tmp_path / "run.db")
    assert query(tmp_path / "run.db", "SELECT DISTINCT participant, first_limit, last_limit "
                                      "FROM v_orders") == [("a", 4, 44), ("b", 10, 30)]


@pytest.mark.parametrize("row", [
    {"load": 2, "strategy": "blocks"},
    {"load": 1, "ev_kwh": 40, "ev_kw": 7, "ev_v2g": True, "ev_arrive": "01:00",
     "ev_depart": "23:00"}])
def test_a_tariff_acts_as_the_same_prices_in_grid_would(tmp_path, row):
    """For the agents that look ahead."""
    prices = {"import_price": DYNAMIC["import_price"], "export_price": 3}
    orders = []
    for sections, own in ({"grid": prices}, {}), ({"tariffs": {"t": prices}}, {"tariff": "t"}):
        lem("replay", with_spot(tmp_path, [{"name": "a", **row, **own}], **sections),
            "-o", tmp_path / "run.db", "--force")
        orders.append((export(tmp_path / "run.db", "orders"), export(tmp_path / "run.db", "bills")))
    assert orders[0][0] and orders[0] == orders[1]


def test_a_table_follows_the_wall_clock_and_a_slot_has_its_mean(tmp_path):
    scenario = write_scenario(
        tmp_path, [{"name": "a"}], grid={"import_price": PEAK_HOURS, "export_price": 1},
        time={"start": "2024-10-25", "zone": "Europe/Berlin", "slot": "1h", "duration": "4d"})
    lem("replay", scenario, "-o", tmp_path / "run.db")
    friday = [20] * 7 + [40] * 12 + [30] + [20] * 4
    saturday, sunday = [20] * 22 + [12] * 2, [12] * 7 + [20] * 16 + [12] * 2  # which has 25 hours
    assert [float(row["import_price"]) for row in export(tmp_path / "run.db", "slots")] == (
        friday + saturday + sunday + [12] * 6 + friday[6:])


def test_a_fee_may_be_a_table_and_a_formula_may_add_one(tmp_path):
    night = [{"from": "00:00", "to": "06:00", "price": 1}, {"price": 3}]
    scenario = with_spot(
        tmp_path, [{"name": "a", "load": 1}, {"name": "b", "pv": 1}],
        grid={"import_price": {"series": "spot:", "plus": [{"price": 30}], "times": 1},
              "export_price": 1},
        levels=[{"name": "street", "fee": night}, {"name": "town", "fee": 3}])
    assert lem_json("replay", scenario, *sets("participants.*.area=x"))["fees"] == pytest.approx(
        0.6)
    assert "is below that of the level inside it (3) at 2024-06-01T06:00" in lem(
        "check", scenario, *sets("levels.town.fee=2"), status=1).stderr


@pytest.mark.parametrize("start, duration, days", [
    ("2024-03-30", "3d", 3), ("2024-10-27", "1d", 1), ("2024-06-01T12:00", "1d", 1),
    ("2024-06-01", "6h", 0.25)])
def test_the_day_charge_counts_calendar_days(tmp_path, start, duration, days):
    scenario = write_scenario(tmp_path, [{"name": "a"}], grid={**APART, "per_day": 0.37},
                              time={"start": start, "zone": "Europe/Berlin", "duration": duration})
    result = lem_json("replay", scenario)
    assert result["cost"] == result["baseline_cost"] == pytest.approx(0.37 * days, abs=1e-12)


def test_each_month_is_charged_its_own_peak_as_corrections_raise_and_lower_it(tmp_path):
    start = START.replace(day=30, hour=21)
    db = settled(tmp_path, [{"name": "a"}], 6, start, grid={**APART, "per_peak_kw": 2})

    def charges(meters):
        printed = give(db, {(slot, "a"): (kwh, 0) for slot, kwh in meters.items()}, "--json",
                       start=start)
        return (query(db, "SELECT month, peak_charge, baseline_peak_charge FROM v_charges"),
                json.loads(printed.stdout)["cost_change"])

    assert charges({0: 3, 1: 5, 2: 4, 3: 1, 4: 2}) == (
        [("2024-06", 10, 10), ("2024-07", 4, 4)], 18.5)
    assert charges({1: 1, 4: 0}) == ([("2024-06", 8, 8), ("2024-07", 2, 2)], -5.8)
    assert charges({0: 6}) == ([("2024-06", 12, 12), ("2024-07", 2, 2)], 4.9)
    assert "peak charges" in give(db, {(0, "a"): (9, 0)}, "--dry-run", start=start).stderr
    assert_sound(db)


def test_the_peak_is_the_meter_s_and_the_baseline_has_its_own(tmp_path):
    scenario = write_scenario(
        tmp_path, [{"name": "house", "load": 1, "battery_kwh": 20, "battery_kw": 2,
                    "storage_buy_to": 25}, {"name": "roof", "pv": 9}],
        grid={**APART, "per_peak_kw": 10})
    lem("replay", scenario, "-o", tmp_path / "run.db")
    assert query(tmp_path / "run.db", "SELECT * FROM v_charges") == [
        ("2024-06", "house", 0, 30, 10)]


@pytest.mark.parametrize("netting, bill", [(True, (3, 0, 0.9)), (False, (5, 2, 1.3))])
def test_two_registers_are_kept_and_billed_apart_only_without_netting(tmp_path, netting, bill):
    grid = APART if not netting else {"import_price": 30, "export_price": 10}
    db = settled(tmp_path, [{"name": "a"}], grid=grid)
    give(db, {(0, "a"): (4, 1)})
    give(db, {(0, "a"): (5, 2)})
    assert query(db, "SELECT grid_import_kwh, grid_export_kwh, cost, baseline_cost "
                     "FROM v_bills") == [(*bill, bill[2])]
    assert query(db, "SELECT import_kwh, export_kwh FROM v_official_readings") == [(5, 2)]
    assert_sound(db)


def test_trades_cover_the_register_of_their_side_first(tmp_path):
    db = settled(tmp_path, [{"name": "house", "load": 3}, {"name": "roof", "pv": 3}],
                 levels=[{"name": "town", "mechanism": "max-volume"}],
                 defaults={"buy_from": 20, "buy_to": 20, "sell_from": 20, "sell_to": 20})
    give(db, {(0, "house"): (5, 1), (0, "roof"): (1, 2)})
    assert query(db, "SELECT grid_import_kwh, grid_export_kwh FROM v_bills") == [(2, 1), (2, 0)]
    assert query(db, "SELECT demand_kwh, generation_kwh FROM v_bills") == [(5, 1), (2, 3)]


def test_events_change_tariffs_and_who_has_them(tmp_path):
    db = settled(
        tmp_path, [{"name": "a", "load": 1}], 5, tariffs={"own": {"import_price": 40}}, events=[
            {"at": "1h", "set": {"participants.a.tariff": "own"}},
            {"at": "2h", "set": {"tariffs.own.import_price": {"series": 20, "times": 2.5}}},
            {"at": "3h", "set": {"tariffs": {"new": {"per_day": 24}},
                                 "participants.a.tariff": "new"}},
            {"at": "4h", "set": {"participants.a.tariff": None, "tariffs.own": None}}])
    assert query(db, "SELECT cost_ct FROM v_ledger WHERE participant = 'a'") == [
        (30,), (40,), (50,), (130,), (30,)]
    give(db, {(slot, "a"): (2, 0) for slot in range(5)})
    assert column(db, "v_bills", "cost") == {"a": 4.6}
    assert_sound(db)


@pytest.mark.parametrize("sections, cause", [
    ({"participants": "people.csv", "tariffs": {"dynamic": {}}},
     "people.csv:3: b has the unknown tariff 'dinamic'; did you mean 'dynamic'?"),
    ({"defaults": {"tariff": "x"}}, "a has the unknown tariff 'x'; the scenario has no 'tariffs'"),
    ({"defaults": {"tariff": "x"}, "tariffs": {"x": {"per_day": 1}},
      "events": [{"at": "30m", "set": {"tariffs.x": None}}]}, "tariff 'x' at 2024-06-01T12:30"),
    ({"tariffs": ["x"]}, "tariffs must hold names"),
    ({"tariffs": {"x": {"per_kw": 1}}}, "unknown key 'per_kw'"),
    ({"tariffs": {"x": {"per_peak_kw": -1}}}, "per_peak_kw must be from 0"),
    ({"tariffs": {"x": {"import_price": {"times": 2}}}}, "import_price needs 'series'"),
    ({"tariffs": {"x": {"import_price": {"series": "spot:"}}}}, "unknown series 'spot'"),
    ({"tariffs": {"x": {"import_price": PEAK_HOURS[:2]}}}, "has no price for Monday 06:00"),
    ({"tariffs": {"x": {"import_price": []}}}, "has no price for Monday 00:00"),
    ({"tariffs": {"x": {"import_price": PEAK_HOURS[::-1]}}}, "put the exceptions first"),
    ({"tariffs": {"x": {"import_price": [{"days": "mo", "price": 1}]}}}, "and not as 'mo'"),
    ({"tariffs": {"x": {"import_price": [{"to": "25:00", "price": 1}]}}}, "must be a time of day"),
    ({"sharing": {"key": "prorata"}}, "did you mean 'pro-rata'?"),
    ({"sharing": {"price": "middle"}}, "price must be mid-market, supply-demand")])
def test_faults_are_errors_with_their_place(tmp_path, sections, cause):
    (tmp_path / "people.csv").write_text("name,tariff\na,dynamic\nb,dinamic\n")
    scenario = write_scenario(tmp_path, **{"participants": [{"name": "a"}], **sections})
    for command in "check", "replay":
        assert cause in lem(command, scenario, status=1).stderr

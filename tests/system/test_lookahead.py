"""The control `lookahead`, and forecasts that are wrong."""

import contextlib
import csv
import itertools
import json
import random
import statistics

import pytest
from pytest import approx

from metering import community, market, run_with_meter, stamp
from programs import (CASES, DATA, TIMEOUT, daemon, lem, lem_json, mechanism_names, needs_data,
                      query, run, sets, started, strategy_names)
from steering import BATTERY, LOOKAHEAD, column, draw_devices, drawn_street, hourly, replayed

HOME = {"name": "home", "load": 1, **BATTERY}


def savings(db):
    return {bill["participant"]: bill["saving"] for bill in lem_json("report", db)["bills"]}


# ---- One house ----

@pytest.mark.parametrize("keys, nets", [
    ({}, [3, 0, 0, 1]),
    ({"battery_efficiency": 0.8}, [3, 0, 0.72, 1]),  # 10 / 0.64 is below 30
    ({"battery_efficiency": 0.55}, [3, 1 - 2 * 0.55**2, 1, 1]),
    ({"battery_wear": 25}, [2, 0, 1, 1]),
    ({"battery_wear": 31}, [1, 1, 1, 1]),
    ({"horizon": "2h"}, [2, 0, 1, 1]),
    ({"control": "simple"}, [1, 1, 1, 1]),
])
def test_battery_charges_from_the_grid_where_that_pays(tmp_path, keys, nets):
    db = replayed(hourly(tmp_path, [{**HOME, **keys}], [10, 40, 30, 20]), *LOOKAHEAD)
    assert column(db, "net_kwh", "home") == approx(nets, abs=1e-5)
    assert column(db, "baseline_kwh", "home") == column(db, "net_kwh", "home")


@pytest.mark.parametrize("seed", range(12))
def test_one_device_with_the_whole_run_in_view_costs_what_a_linear_program_finds(tmp_path, seed):
    scenario, _ = drawn_street(tmp_path, seed, houses=1, hours=48)
    keys = {"name": "h", "load": "e:load0", "pv": "e:pv0", "horizon": "2d",
            **draw_devices(random.Random(seed))[seed % 3]}
    row = ", ".join(f"{key}: '{str(value).lower()}'" for key, value in keys.items())
    result = lem_json("replay", scenario, "--optimum", *LOOKAHEAD,
                      *sets(f"participants=[{{{row}}}]"))
    assert result["cost"] == approx(result["optimal_cost"], abs=0.001)


def test_peak_is_kept_as_low_as_the_battery_allows(tmp_path):
    scenario = hourly(tmp_path, [{**HOME, "load": "e:load"}], [30] * 6,
                      energies={"load": [1, 1, 1, 1, 4, 1]}, grid={"per_peak_kw": 5})
    assert max(column(replayed(scenario), "net_kwh", "home")) == 4
    assert max(column(replayed(scenario, *LOOKAHEAD), "net_kwh", "home")) == approx(2, abs=0.02)


def test_peak_that_is_paid_for_is_used_until_the_month_ends(tmp_path):
    """The 31st has had 9 kW, so the car charges in the one cheap hour. In February it does not."""
    car = {"name": "car", "load": "e:load", "ev_kwh": 20, "ev_kw": 8, "ev_efficiency": 1,
           "ev_arrival_soc": 0.6, "ev_arrive": "10:00", "ev_depart": "14:00"}
    prices = [20 if hour % 24 == 11 else 21 for hour in range(72)]
    scenario = hourly(tmp_path, [car], prices, energies={"load": [9] + [0] * 71},
                      grid={"per_peak_kw": 5})
    nets = column(replayed(scenario, *LOOKAHEAD), "net_kwh", "car")
    assert nets[34:38] == [0, 8, 0, 0]
    assert sum(nets[58:62]) == approx(8) and max(nets[58:62]) == approx(2, rel=0.02)


# ---- In a market ----

def test_battery_does_not_sell_what_its_house_needs(tmp_path):
    scenario, db = CASES / "faults/battery-sells-own-need/scenario.yaml", tmp_path / "run.db"
    lem("replay", scenario, "-o", db)
    assert savings(db)["home"] == approx(-0.45, abs=0.005)
    lem("replay", scenario, "-o", db, "--force", *LOOKAHEAD)
    assert savings(db)["home"] >= 0


def test_car_waits_for_the_cheap_night(tmp_path):
    scenario, db = CASES / "faults/ev-buys-before-cheap-night/scenario.yaml", tmp_path / "run.db"
    lem("replay", scenario, "-o", db, *LOOKAHEAD)
    car = lem_json("report", db)["bills"][0]
    assert car["cost"] <= car["baseline_cost"] == 2


def cars(count):
    return [{"name": f"car{i}", "ev_kwh": 20, "ev_kw": 4, "ev_efficiency": 1, "ev_arrive": "12:00",
             "ev_depart": "23:00", "ev_arrival_soc": 0.8} for i in range(count)]


def test_cars_share_out_a_surplus_that_just_serves_them_all(tmp_path):
    """Each could take its 4 kWh in any one hour, and the wind has 10 kWh in each of eight."""
    mill = {"name": "mill", "wind": "e:wind"}
    scenario = hourly(tmp_path, [*cars(20), mill], [30] * 14 + [31] * 10,
                      energies={"wind": [0] * 14 + [10] * 8 + [0] * 2})
    assert lem_json("replay", scenario, *LOOKAHEAD)["grid_import_kwh"] < 0.5
    alone = lem_json("replay", scenario, *LOOKAHEAD, *sets("outlook.min_participants=22"))
    assert alone["grid_import_kwh"] == 80


def test_cars_do_not_all_take_the_same_hour_of_an_even_price(tmp_path):
    scenario = hourly(tmp_path, cars(40), [30] * 24)
    assert lem_json("replay", scenario)["peak_import_kw"] == 160
    assert lem_json("replay", scenario, *LOOKAHEAD)["peak_import_kw"] <= 40


@pytest.mark.parametrize("seed", range(3))
def test_baseline_is_the_same_control_without_a_market(tmp_path, seed):
    scenario, _ = drawn_street(tmp_path, seed, grid={"per_peak_kw": seed})
    market = lem_json("report", replayed(scenario, *LOOKAHEAD))
    alone = lem_json("report", replayed(scenario, *LOOKAHEAD, *sets("levels=[{name: a, "
                                                                    "mechanism: none}]")))
    assert market["saving"] > 1 and alone["saving"] == 0
    assert [bill["baseline_cost"] for bill in market["bills"]] == [
        bill["cost"] for bill in alone["bills"]]


def test_under_keys_alone_it_serves_its_own_house(tmp_path):
    scenario, rows = drawn_street(tmp_path, 1, sharing={"key": "pro-rata"},
                                  levels=[{"name": "street", "mechanism": "none"}])
    db = replayed(scenario, *LOOKAHEAD)
    for row in rows:
        assert column(db, "net_kwh", row["name"]) == column(db, "baseline_kwh", row["name"])
    assert 0 < lem_json("report", db)["saving"]
    assert lem_json("report", db)["cost"] < lem_json("replay", scenario)["cost"]


@pytest.mark.parametrize("start", ["2025-06-16T00:00", "2025-01-13T00:00"])
def test_nobody_loses_in_a_generated_community(tmp_path, start):
    lem("init", tmp_path, "--participants", 30, "--evs", 6, "--heat-pumps", 10, "--start", start,
        "--no-credentials")
    assert "control: lookahead" in (tmp_path / "scenario.yaml").read_text()
    db = replayed(tmp_path / "scenario.yaml")
    assert len(savings(db)) == 30 and min(savings(db).values()) >= 0
    assert query(db, "SELECT count(DISTINCT participant) FROM v_heating") == [(10,)]


@needs_data
@pytest.mark.parametrize("name, without_market, optimum", [
    ("tariff", 223.79, 145.12), ("tariff-ev", 374.52, 278.44), ("spot", 368.43, 280.14),
    ("spot-ev", 673.96, 577.41)])
def test_recorded_homes_come_close_to_their_optimum(name, without_market, optimum):
    result = lem_json("replay", DATA / f"london-200/storage-{name}.yaml", "--optimum", *LOOKAHEAD)
    assert result["optimal_cost"] == approx(optimum, rel=1e-4)
    assert (without_market - result["cost"]) / (without_market - optimum) >= 0.99
    assert result["worst_loss"] == 0


def assert_stores_keep_their_bounds(db, row):
    name = row["name"]
    if "battery_kwh" in row:
        for charge in column(db, "charge_kwh", name):
            assert 0.1 * row["battery_kwh"] - 1e-6 <= charge <= row["battery_kwh"]
    if "ev_kwh" in row:
        charges = column(db, "ev_charge_kwh", name)
        leaving = [now for now, then in zip(charges, charges[1:]) if now and then is None]
        assert len(leaving) >= 2 and leaving == approx([36] * len(leaving), abs=1e-5)
        assert all(4 <= charge <= 36 + 1e-5 for charge in charges if charge is not None)
    if "heat_pump_kw" in row:
        charge = 0
        for heat, drawn, pumped, heater, after in query(
                db, "SELECT heat_kwh, heat_pump_kwh, pumped_heat_kwh, heater_kwh, heat_charge_kwh "
                    "FROM v_heating WHERE participant = ?", name):
            assert after == approx(charge * (1 - row["heat_store_loss"]) + pumped + heater - heat,
                                   abs=2e-6)
            assert 0 <= after <= row["heat_store_kwh"] and drawn <= row["heat_pump_kw"] and heat > 0
            assert not heater or (drawn, after) == (row["heat_pump_kw"], 0)
            charge = after


@pytest.mark.parametrize("seed", range(16))
def test_stores_keep_their_bounds_cars_leave_charged_and_heat_balances(tmp_path, seed):
    dice = random.Random(seed)
    mechanisms = [name for name in mechanism_names() if name != "external"]
    strategies = [name for name in strategy_names() if name != "external"]
    scenario, rows = drawn_street(
        tmp_path, seed, grid={"per_peak_kw": dice.choice([0, 3])},
        levels=[{"name": "street", "mechanism": dice.choice(mechanisms)}],
        defaults={"control": "lookahead" if seed % 4 else "simple",
                  "strategy": dice.choice(strategies), "horizon": dice.choice(["1h", "5h", "3d"]),
                  "forecast": dice.choice(["exact", "yesterday", "noise"])})
    done = lem("replay", scenario, "-o", tmp_path / "run.db")
    assert "rejected" not in done.stderr
    for row in rows:
        assert_stores_keep_their_bounds(tmp_path / "run.db", row)
    assert lem_json("audit", tmp_path / "run.db")["ok"]


@pytest.mark.parametrize("assignments", [
    ['grid.import_price={series: "p:price", plus: -30}', "grid.export_price=-12"],
    ["grid.export_price=30"],
    ['grid.import_price={series: "p:price", times: 200}', "grid.per_peak_kw=10000"],
    ["participants.*.load_scale=40000", "participants.*.pv_scale=20000"],
    ["time.slot=20s", "time.tick=20s", "time.duration=20m"],
    ["time.slot=1d", "time.tick=1d", "participants.*.ev_kwh=0"],
], ids=["negative", "export above import", "dear", "large", "short slots", "long slots"])
def test_odd_worlds_are_planned_for_and_bounded_by_the_optimum(tmp_path, assignments):
    scenario, _ = drawn_street(tmp_path, 4)
    done = lem("replay", scenario, "--optimum", "--json", *LOOKAHEAD, *sets(*assignments))
    result = json.loads(done.stdout)
    assert "rejected" not in done.stderr and result["optimal_cost"] <= result["cost"] + 0.001


# ---- It knows only what a real agent knows ----

def orders_by_slot(scenario, *arguments):
    rows = query(replayed(scenario, *LOOKAHEAD, *arguments),
                 "SELECT slot, participant, ref, side, energy, filled, first_limit, last_limit "
                 "FROM orders ORDER BY 1, 2, 3")
    return {slot: list(own) for slot, own in itertools.groupby(rows, lambda row: row[0])}


def first_slot_changed(scenario, file, first, change, *arguments):
    """In which an order differs once the file's values from the slot `first` on are changed."""
    before = orders_by_slot(scenario, *arguments)
    rows = list(csv.reader((scenario.parent / file).read_text().splitlines()))
    for row in rows[1 + first:]:
        row[1:] = [f"{change(float(value)):.3f}" for value in row[1:]]
    (scenario.parent / file).write_text("".join(",".join(row) + "\n" for row in rows))
    after = orders_by_slot(scenario, *arguments)
    return min(slot for slot in before | after if before.get(slot) != after.get(slot))


def test_real_series_behind_a_forecast_changes_no_earlier_order(tmp_path):
    scenario, rows = drawn_street(tmp_path, 1, grid={"per_peak_kw": 3})
    (tmp_path / "forecast.csv").write_text((tmp_path / "energies.csv").read_text())
    forecasts = sets("series.f={file: forecast.csv, unit: kWh}", *(
        f"participants.h{i}.{key}_forecast=f:{key}{i}" for i in range(len(rows))
        for key in ("load", "pv")))
    assert first_slot_changed(scenario, "energies.csv", 30, lambda kwh: kwh * 5, *forecasts) > 30


@pytest.mark.parametrize("file", ["energies.csv", "air.csv"])
@pytest.mark.parametrize("first", [10, 40])
def test_forecast_from_yesterday_knows_no_later_value(tmp_path, file, first):
    scenario, _ = drawn_street(tmp_path, 1, defaults={"forecast": "yesterday"})
    assert first_slot_changed(scenario, file, first, lambda value: value * 2 + 1) > first


def test_exact_forecast_is_used_within_the_horizon_only(tmp_path):
    scenario, _ = drawn_street(tmp_path, 1)
    assert 36 < first_slot_changed(scenario, "energies.csv", 60, lambda kwh: kwh * 5) < 60


@pytest.mark.parametrize("assignments, known_from", [
    ([], 48 - 23), (["defaults.horizon=6h"], 48 - 5), (["outlook.prices_published=13:00"], 38)])
def test_later_price_changes_no_order_before_it_is_known(tmp_path, assignments, known_from):
    """Slot 38 is the first that opens at 13:00 on the day before slot 48."""
    scenario, _ = drawn_street(tmp_path, 1)
    changed = first_slot_changed(scenario, "prices.csv", 48, lambda price: price * 9,
                                 *sets(*assignments))
    assert known_from <= changed < 48


def forecasts_of(tmp_path, loads, **keys):
    house = {"name": "house", "load": "e:load", **keys}
    db = replayed(hourly(tmp_path, [house], [30] * len(loads), energies={"load": loads}))
    assert column(db, "net_kwh", "house") == loads
    bids = dict(query(db, "SELECT slot_number, energy_kwh FROM v_orders"))
    return [bids.get(slot, 0) for slot in range(len(loads))]


def test_yesterday_is_the_last_delivered_slot_on_the_first_day(tmp_path):
    assert forecasts_of(tmp_path, list(range(1, 49)), forecast="yesterday") == [
        0, 0, *range(1, 23), *range(1, 25)]


def test_noise_has_its_deviation_lasts_for_hours_and_follows_the_name(tmp_path):
    keys = {"forecast": "noise", "forecast_error": "10%"}
    bids = forecasts_of(tmp_path, [1] * 3000, **keys)
    assert (statistics.mean(bids), statistics.stdev(bids)) == approx((1, 0.1), abs=0.01)
    assert statistics.correlation(bids, [*bids[1:], 1]) > 0.7
    assert forecasts_of(tmp_path, [1] * 9, **keys) == bids[:9]


def test_series_of_forecasts_counts_before_the_key(tmp_path):
    assert forecasts_of(tmp_path, [1] * 3, load_forecast=2, forecast="noise") == [2] * 3


# ---- Live ----

def test_live_run_with_changes_and_tariffs_equals_its_replay(tmp_path):
    scenario, _ = drawn_street(
        tmp_path, 2, hours=60, defaults={"control": "lookahead", "forecast": "yesterday"},
        outlook={"min_participants": 3, "prices_published": "13:00"},
        tariffs={"peaks": {"per_peak_kw": 2, "export_price": 5}},
        events=[{"at": "10h", "set": {"participants.h0.tariff": "peaks",
                                      "participants.h0.battery_kwh": 3,
                                      "participants.h0.battery_kw": 3}},
                {"at": "20h", "set": {"participants.h1.control": "simple"}, "leave": ["h3"]},
                {"at": "30h", "set": {"participants.h1.control": None}, "join": ["h2"]},
                {"at": "40h", "join": {"name": "new", "heat": 3, "heat_pump_kw": 2,
                                       "heat_store_kwh": 6}}])
    absent = sets("participants.h2.active=false")
    live = lem("testbed", scenario, *absent, "-o", tmp_path / "live.db", "--json")
    assert "rejected" not in live.stderr
    assert lem_json("audit", tmp_path / "live.db")["ok"]
    assert lem_json("report", tmp_path / "live.db") == lem_json(
        "report", replayed(scenario, *absent))


def test_gateway_and_bundle_trade_as_in_a_replay(tmp_path):
    scenario, rows = drawn_street(tmp_path, 3, hours=30, defaults={"control": "lookahead"},
                                  grid={"per_peak_kw": 2})
    names = [word for row in rows for word in ("--for", row["name"])]
    lem("enrol", scenario)
    lem("enrol", scenario, "hub", "--role", "gateway", *names, "--bundle", tmp_path / "bundle")
    with daemon(scenario, tmp_path / "live.db") as lemd:
        run("lem-agent", tmp_path / "bundle/scenario.yaml", "--all", "--gateway", "hub",
            "--connect", lemd.address)
        assert lemd.wait(TIMEOUT) == 0
    assert lem_json("report", tmp_path / "live.db") == lem_json("report", replayed(scenario))


def test_real_meter_is_planned_for_from_its_past(tmp_path):
    """Yesterday the house drew 0.25 kWh in every slot, so it fills up for the two dear ones."""
    prices = [{"from": "12:30", "to": "13:00", "price": 50}, {"price": 20}]
    house = {"name": "house", **BATTERY, "control": "lookahead"}
    scenario = community(tmp_path, [house], slots=4,
                         grid={"import_price": prices, "export_price": 0})
    past = [f"{stamp(slot)},0.25" for slot in range(-96, 0)]
    run_with_meter(scenario, ["slot,net_kwh", *past], "--schedule", tmp_path / "schedule")
    flows = [float(line.split()[1]) for line in (tmp_path / "schedule").read_text().splitlines()]
    assert sum(flows[:2]) == 0.5 and flows[2:4] == [-0.25, -0.25]


def test_metered_agent_that_is_restarted_places_the_same_orders(tmp_path):
    prices = [{"from": "13:00", "to": "14:00", "price": 50}, {"price": 20}]
    rows = [{"name": "house", **BATTERY, "load_forecast": 1}, {"name": "roof", "pv": 2},
            {"name": "pacer", "strategy": "external"}]
    orders = []
    for stops in [], [3, 5]:
        folder = tmp_path / str(len(stops))
        folder.mkdir()
        scenario = community(folder, [{**row, "control": "lookahead"} for row in rows],
                             grid={"import_price": prices, "export_price": 0, "per_peak_kw": 0.1},
                             outlook={"min_participants": 2})
        (folder / "meter.csv").write_text(
            "slot,net_kwh\n" + "".join(f"{stamp(slot)},0.5\n" for slot in range(8)))
        with contextlib.ExitStack() as agents, market(scenario, "pacer") as (lemd, pacer):
            def start(*arguments):
                return agents.enter_context(
                    started("lem-agent", scenario, "--connect", lemd.address, *arguments))

            start("--name", "roof")
            for stop in [*stops, None]:
                house = start("--name", "house", "--meter", folder / "meter.csv")
                if stop:
                    pacer.run_to(stop, 1)
                    house.kill()
                    house.wait()
        orders.append(query(folder / "run.db", "SELECT slot_number, participant, side, kind, "
                                               "energy_kwh, filled_kwh FROM v_orders"))
    assert orders[0] == orders[1] and any(row[3] == "storage" for row in orders[0])


@pytest.mark.parametrize("keys, message", [
    ({"control": "look-ahead"}, "did you mean 'lookahead'"),
    ({"horizon": "8d"}, "horizon"),
    ({"forecast": "tomorrow"}, "yesterday"),
    ({"battery_wear": -1}, "battery_wear"),
])
def test_bad_key_is_named(tmp_path, keys, message):
    assert message in lem("check", hourly(tmp_path, [{**HOME, **keys}], [30, 30]), status=1).stderr

"""Heat pumps, and the temperature that they follow."""

import csv
import datetime
import json
import math

import pytest
from pytest import approx

from metering import community, run_with_meter, stamp
from programs import export, lem, lem_json, query, sets, write_scenario
from steering import LOOKAHEAD, column, drawn_street, hourly, replayed, write_hours

HOUSE = {"name": "house", "heat": 6, "heat_pump_kw": 5}
AIR_AT_0 = 0.85 * (6.08 - 0.0941 * 40 + 0.000464 * 40**2)


def heating(db, name):
    return column(db, name, "house", "v_heating")


@pytest.mark.parametrize("outdoors, keys, cop", [
    (0, {}, 2.59964),
    (-10, {}, 1.78874),  # a lift of 60 K
    (0, {"heat_sink": "floor"}, 3.12341),  # 30 K
    (20, {}, 4.056965),  # 15 K at least
    (0, {"heat_source": "ground"}, 3.9231325),  # 35 K
    (-10, {"heat_source": "ground", "heat_sink": "floor", "heat_ground_temperature": 10},
     5.0203125),  # 25 K
])
def test_pump_draws_its_heat_over_the_coefficient_of_performance(tmp_path, outdoors, keys, cop):
    db = replayed(hourly(tmp_path, [{**HOUSE, **keys}], [30, 30], temperature=outdoors))
    assert heating(db, "cop") == approx([cop] * 2, abs=1e-5)
    assert column(db, "net_kwh", "house") == column(db, "demand_kwh", "house") == approx(
        [6 / cop] * 2, abs=1e-5)


def test_heater_delivers_what_the_pump_cannot(tmp_path):
    scenario = hourly(tmp_path, [{**HOUSE, "heat_pump_kw": 1}], [30, 30], temperature=0)
    result = lem_json("replay", scenario, "-o", tmp_path / "run.db")
    report = lem_json("report", tmp_path / "run.db")
    for figures in result, report, report["bills"][0]:
        assert (figures["heat_kwh"], figures["heat_pump_kwh"], figures["heater_kwh"]) == approx(
            (12, 2, 12 - 2 * AIR_AT_0))
    assert result["grid_import_kwh"] == approx(14 - 2 * AIR_AT_0)
    assert "drawn by direct heaters            6.80 kWh" in lem("replay", scenario).stdout
    assert lem_json("report", tmp_path / "run.db", "--from", "2025-01-30T01:00")["heat_kwh"] == 6
    assert [row["heat_kwh"] for row in export(tmp_path / "run.db", "heating")] == ["6", "6"]


def test_lookahead_fills_the_store_before_the_heater_would_be_needed(tmp_path):
    house = {**HOUSE, "heat": "e:heat", "heat_pump_kw": 1, "heat_store_kwh": 9,
             "heat_store_loss": 0.1}
    scenario = hourly(tmp_path, [house], [30] * 3, energies={"heat": [0, 0, 4]}, temperature=0)
    assert heating(replayed(scenario), "heater_kwh") == approx([0, 0, 4 - AIR_AT_0])
    db = replayed(scenario, *LOOKAHEAD)
    assert heating(db, "heat_charge_kwh") == approx([0, (4 - AIR_AT_0) / 0.9, 0], abs=1e-5)
    assert sum(heating(db, "heater_kwh")) < 1e-5


def test_simple_control_stores_its_own_surplus(tmp_path):
    house = {**HOUSE, "heat": 1, "pv": "e:pv", "heat_store_kwh": 2, "heat_store_loss": 0}
    db = replayed(hourly(tmp_path, [house], [30] * 4, energies={"pv": [5, 0, 0, 0]}, temperature=0))
    assert heating(db, "heat_charge_kwh") == [2, 1, 0, 0]
    assert column(db, "net_kwh", "house") == approx([3 / AIR_AT_0 - 5, 0, 0, 1 / AIR_AT_0],
                                                    abs=1e-5)


def test_heat_is_delivered_whatever_was_forecast(tmp_path):
    house = {**HOUSE, "heat": "e:real", "heat_forecast": "e:wrong"}
    db = replayed(hourly(tmp_path, [house], [30, 30], temperature=0,
                         energies={"real": [6, 1], "wrong": [1, 6]}))
    assert column(db, "energy_kwh", "house", "v_orders") == approx([1 / AIR_AT_0, 6 / AIR_AT_0],
                                                                   abs=1e-5)
    assert column(db, "net_kwh", "house") == approx([6 / AIR_AT_0, 1 / AIR_AT_0], abs=1e-5)


def yearly(tmp_path, hours, heading="outdoors [°C]", convert=lambda celsius: celsius, **sections):
    degrees = [9 - 12 * math.cos(hour * 2 * math.pi / 8760) for hour in range(hours)]
    write_hours(tmp_path / "air.csv", **{heading: [round(convert(d), 5) for d in degrees]})
    return write_scenario(
        tmp_path, [{"name": "house", "heat_kwh_per_year": 10_000, "heat_pump_kw": 5}],
        time={"start": "2025-01-30T00:00", "slot": "1h", "tick": "1h"}, temperature="air:",
        **{"series": {"air": {"file": "air.csv"}}, **sections})


def test_year_of_heat_is_spread_by_the_temperature(tmp_path):
    scenario = yearly(tmp_path, 8760)
    heats = heating(replayed(scenario), "heat_kwh")
    assert sum(heats) == approx(10_000, abs=0.01)
    assert heats[4380] == approx(1500 / 8760, abs=1e-6) and heats[0] > 10 * heats[4380]
    day = replayed(scenario, *sets("time.start=2025-01-31T00:00", "time.duration=1d"))
    assert heating(day, "heat_kwh") == heats[24:48]


@pytest.mark.parametrize("sections, degree_days", [({}, 2500), ({"degree_days": 4000}, 4000)])
def test_less_than_a_year_of_temperatures_goes_by_degree_days(tmp_path, sections, degree_days):
    heats = heating(replayed(yearly(tmp_path, 48, **sections)), "heat_kwh")
    assert heats[0] == approx(10_000 * (0.15 / 365 + 0.85 * 18 / degree_days) / 24, abs=1e-6)


@pytest.mark.parametrize("heading, convert, series", [
    ("Temp (°F)", lambda celsius: celsius * 1.8 + 32, {}),
    ("t2m [K]", lambda celsius: celsius + 273.15, {}),
    ("temp_c", lambda celsius: celsius, {}),
    ("outdoors", lambda celsius: celsius, {"unit": "degC"}),
])
def test_temperature_is_read_in_its_unit(tmp_path, heading, convert, series):
    expected = lem_json("replay", yearly(tmp_path, 48))["heat_pump_kwh"]
    scenario = yearly(tmp_path, 48, heading, convert, series={"air": {"file": "air.csv", **series}})
    assert lem_json("replay", scenario)["heat_pump_kwh"] == approx(expected, rel=1e-4)


@pytest.mark.parametrize("heading, convert, message", [
    ("outdoors", lambda celsius: celsius, "does not state that column 'outdoors' is a temperature"),
    ("power [kW]", lambda celsius: celsius, "does not state that column"),
    ("air [°C]", lambda celsius: celsius + 273.15, "270.15 °C at 2025-01-30T00:00"),
])
def test_doubtful_temperature_is_refused(tmp_path, heading, convert, message):
    assert message in lem("check", yearly(tmp_path, 48, heading, convert), status=1).stderr


def test_profile_shows_a_temperature(tmp_path):
    write_hours(tmp_path / "air.csv", **{"outdoors [°F]": [32, 50, 41]})
    shown = lem_json("profile", tmp_path / "air.csv")
    assert (shown["unit"], shown["mean_temperature"], shown["values"]) == ("°F", 5, [0, 10, 5])
    assert "5.00 °C" in lem("profile", tmp_path / "air.csv").stdout


def test_temperature_is_no_load_and_no_price(tmp_path):
    scenario = yearly(tmp_path, 48)
    for assignment in "participants.house.load=air:outdoors", "grid.import_price=air:outdoors":
        assert "air" in lem("check", scenario, *sets(assignment), status=1).stderr


@pytest.mark.parametrize("keys, sections, message", [
    ({}, {"temperature": None}, "needs the outdoor 'temperature'"),
    ({"heat_pump_kw": None}, {}, "has heat, and so needs heat_pump_kw"),
    ({"heat_kwh_per_year": 9000}, {}, "both heat and heat_kwh_per_year"),
    ({"heat_source": "water"}, {}, "air, ground"),
    ({"heat_store_loss": 2}, {}, "heat_store_loss"),
    ({}, {"temperature": 300}, "temperature"),
])
def test_bad_heat_pump_is_named(tmp_path, keys, sections, message):
    scenario = hourly(tmp_path, [{**HOUSE, **keys}], [30, 30], **{"temperature": 0, **sections})
    assert message in lem("check", scenario, status=1).stderr


def test_plan_heats_in_the_cheap_hour_and_counts_the_heater(tmp_path):
    house = {**HOUSE, "heat": "e:heat", "heat_pump_kw": 1, "heat_store_kwh": 2,
             "heat_store_loss": 0.1}
    scenario = hourly(tmp_path, [house], [10, 40, 40], energies={"heat": [0, 1, 6]}, temperature=0)
    alone = lem_json("plan", scenario, "-o", tmp_path / "plans")["total"]["alone"]
    heater = 6 - AIR_AT_0 - 1.8
    drawn = [2 / AIR_AT_0, (2 + 1 - 1.8) / AIR_AT_0, 1]
    assert (alone["heat_kwh"], alone["heat_pump_kwh"], alone["heater_kwh"]) == approx(
        (7, sum(drawn), heater), abs=1e-4)
    assert alone["cost"] == approx(0.1 * drawn[0] + 0.4 * (drawn[1] + 1 + heater), abs=1e-4)
    with open(tmp_path / "plans/2025-01-30-schedule.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["case"] == "alone"]
    assert [float(row["heat_pump_in_kwh"]) for row in rows] == approx(drawn, abs=1e-4)
    assert lem_json("replay", tmp_path / "plans/2025-01-30.yaml")["heat_kwh"] == 7


@pytest.mark.parametrize("seed", range(3))
def test_plan_of_a_pool_with_heat_pumps_is_the_optimum(tmp_path, seed):
    """A plan fixes a car's charge where it ends, and never chooses a heater, so both are out."""
    scenario, _ = drawn_street(tmp_path, seed, houses=10, hours=23)
    no_cars = sets("participants.*.ev_kwh=0", "participants.*.heat_pump_kw=12",
                   "plan.clusters=3")
    total = lem_json("plan", scenario, *no_cars)["total"]
    assert total["pool"]["heat_kwh"] > 0
    assert total["pool"]["cost"] <= total["clusters"]["cost"] <= total["alone"]["cost"]
    assert total["pool"]["cost"] == approx(
        lem_json("replay", scenario, "--optimum", *no_cars)["optimal_cost"], abs=1e-3)


def test_schedule_has_a_field_for_the_heat_pump(tmp_path):
    scenario = community(tmp_path, [HOUSE], slots=2, temperature=0)
    run_with_meter(scenario, ["slot,net_kwh", f"{stamp(0)},0.7"], "--schedule", tmp_path / "plan")
    when, battery, car, pump, name = (tmp_path / "plan").read_text().splitlines()[0].split()
    assert datetime.datetime.fromisoformat(when).hour == 12
    assert (battery, car, name) == ("0", "0", "house")
    assert float(pump) == approx(1.5 / AIR_AT_0, abs=1e-5)
    assert query(tmp_path / "run.db", "SELECT heat_kwh FROM v_heating") == [(1.5,)]


def test_official_readings_leave_the_heat_as_it_was(tmp_path):
    scenario = hourly(tmp_path, [HOUSE], [30, 30], temperature=0)
    db = replayed(scenario)
    (tmp_path / "official.csv").write_text("slot,meter,net_kwh\n2025-01-30T00:00,house,9\n")
    lem("readings", db, tmp_path / "official.csv")
    report = json.loads(lem("report", db, "--json").stdout)
    assert report["heat_kwh"] == 12 and report["grid_import_kwh"] > 11
    assert lem_json("audit", db)["ok"] and lem_json("replay", db)["heat_kwh"] == 12

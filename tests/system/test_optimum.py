"""How good a market is: its optimum, and its fairness."""

import pytest
from pytest import approx

from programs import lem, lem_json, sets
from steering import BATTERY, LOOKAHEAD, drawn_street, hourly, replayed


def optimum(scenario, *arguments):
    return lem_json("replay", scenario, "--optimum", *arguments)


def test_optimum_pools_all_and_pays_no_fees(tmp_path):
    """Of 3 kWh, one is used at once and two wait for the dearest hour, where one more is bought."""
    rows = [{"name": "roof", "pv": "e:pv"}, {"name": "shop", "load": "e:load"},
            {"name": "store", **BATTERY}]
    scenario = hourly(tmp_path, rows, [20, 30, 40], 5, {"pv": [3, 0, 0], "load": [1, 0, 3]},
                      levels=[{"name": "street", "fee": 2}])
    result = optimum(scenario)
    assert result["optimal_cost"] == approx(0.4) and "optimum_window_days" not in result
    assert result["efficiency"] == approx(result["saving"] / (1.25 - 0.4))
    assert "least possible cost                0.40 EUR" in lem("replay", scenario,
                                                                "--optimum").stdout
    assert "optimal_cost" not in lem_json("replay", scenario)


def test_optimum_goes_by_the_real_series(tmp_path):
    house = {"name": "house", "load": 1, "load_forecast": 5, "pv": 0.5, "forecast": "yesterday"}
    result = optimum(hourly(tmp_path, [house], [20, 40]))
    assert result["optimal_cost"] == approx(0.3) and "efficiency" not in result


def test_nobody_imports_for_a_dearer_tariff(tmp_path):
    rows = [{"name": "cheap", "load": 1}, {"name": "dear", "load": 2, "tariff": "dear"},
            {"name": "roof", "pv": 1}]
    scenario = hourly(tmp_path, rows, [20, 20], tariffs={"dear": {"import_price": 50}})
    assert optimum(scenario)["optimal_cost"] == approx(2 * 0.7)


def test_export_above_import_is_not_passed_through(tmp_path):
    scenario = hourly(tmp_path, [{"name": "a", "load": 1}, {"name": "b", "pv": 3}], [10, 10], 15)
    assert optimum(scenario)["optimal_cost"] == approx(2 * (0.1 - 0.45))


def test_fixed_charges_count_and_peaks_are_shaved(tmp_path):
    house = {"name": "house", "load": "e:load", **BATTERY}
    scenario = hourly(tmp_path, [house], [30] * 3, energies={"load": [1, 1, 4]},
                      grid={"per_peak_kw": 5, "per_day": 0.8})
    assert optimum(scenario)["optimal_cost"] == approx(6 * 0.3 + 2 * 5 + 0.1)


def test_optimum_follows_the_changes_of_a_scenario(tmp_path):
    """The battery has filled up for 10, and keeps 2 kWh when it shrinks. The shop comes then."""
    scenario = hourly(tmp_path, [{"name": "store", **BATTERY}], [10, 10, 40, 40], events=[
        {"at": "2h", "set": {"participants.store.battery_kwh": 2},
         "join": {"name": "shop", "load": 3}}])
    assert optimum(scenario)["optimal_cost"] == approx(2 * 0.1 + 4 * 0.4)


@pytest.mark.parametrize("seed", range(6))
def test_no_market_beats_its_optimum(tmp_path, seed):
    scenario, _ = drawn_street(tmp_path, seed, houses=8, grid={"per_peak_kw": seed % 2},
                               tariffs={"own": {"import_price": 28, "export_price": 12}})
    mixed = sets("participants.*/2.tariff=own") if seed % 3 == 0 else []
    simple, ahead = optimum(scenario, *mixed), optimum(scenario, *mixed, *LOOKAHEAD)
    assert simple["optimal_cost"] == ahead["optimal_cost"] <= ahead["cost"] < simple["cost"]


def test_long_run_is_solved_in_windows_and_says_so(tmp_path):
    """Each night the battery fills for 10 what the next day needs, also across a window's end. The
    cars, which take 1 kWh at 10 a day, only make the program large."""
    days = 50
    car = {"ev_kwh": 10, "ev_kw": 1, "ev_efficiency": 1, "ev_arrival_soc": 0.9,
           "ev_arrive": "13:00", "ev_depart": "14:00"}
    rows = [{"name": "house", "load": 0.25, **BATTERY},
            *({"name": f"car{i}", **car} for i in range(99))]
    scenario = hourly(tmp_path, rows, ([40] * 12 + [10] * 12) * days)
    one_tick = sets("time.tick=1h")
    result = optimum(scenario, *one_tick)
    assert result["optimum_window_days"] == 3
    assert result["optimal_cost"] == approx(3 * 0.4 + (6 * days - 3 + 99 * days) * 0.1)
    assert "in rolling windows of" in lem("replay", scenario, "--optimum", *one_tick).stdout


def test_recorded_run_has_no_optimum(tmp_path):
    db = replayed(hourly(tmp_path, [{"name": "a", "load": 1}], [10, 10]))
    assert "needs a scenario" in lem("replay", db, "--optimum", status=2).stderr


def test_optimum_is_a_metric_of_comparisons_and_studies(tmp_path):
    scenario, _ = drawn_street(tmp_path, 1, hours=24)
    expected = [optimum(scenario)["efficiency"], optimum(scenario, *LOOKAHEAD)["efficiency"]]
    vary = ["--vary", "defaults.control=simple,lookahead"]
    for asking in ["--metric", "efficiency"], ["--optimum"]:
        table = lem_json("compare", scenario, *vary, *asking)
        assert [row["efficiency"] for row in table["rows"]] == approx(expected)
        assert "efficiency" in [metric["key"] for metric in table["metrics"]]
    study = tmp_path / "study.yaml"
    for metric in "cost", "efficiency":  # the runs without it do not serve the second time
        study.write_text("scenario: scenario.yaml\nvary: {defaults.control: [simple, lookahead]}\n"
                         f"metrics: [{metric}]\n")
        rows = lem_json("sweep", study, "-o", tmp_path / "results")["rows"]
    assert [row["efficiency"] for row in rows] == approx(expected)


def test_study_generates_simple_control_unless_it_asks_for_more(tmp_path):
    study, costs = tmp_path / "study.yaml", {}
    for control in "", ", control: simple", ", control: lookahead":
        study.write_text(f"generate: {{participants: 8, days: 1{control}}}\nvary: {{seed: [1]}}\n")
        costs[control] = lem_json("sweep", study, "-o", tmp_path / "results")["rows"][0]["cost"]
    assert costs[""] == costs[", control: simple"] != costs[", control: lookahead"]


@pytest.mark.parametrize("seed", range(3))
def test_fairness_follows_from_the_bills(tmp_path, seed):
    scenario, _ = drawn_street(tmp_path, seed, houses=9, defaults={"forecast": "yesterday"})
    report = lem_json("report", replayed(scenario))
    savings = [bill["saving"] for bill in report["bills"]]
    assert report["loser_count"] == sum(saving < -0.01 for saving in savings)
    assert report["worst_loss"] == max(0, -min(savings))
    assert report["savings_gini"] == approx(
        sum(abs(a - b) for a in savings for b in savings) / (2 * 9 * sum(map(abs, savings))))


def test_loser_is_counted(tmp_path):
    """It buys for 3 kWh that it does not need, and feeds them in for nothing."""
    rows = [{"name": "house", "load": 0, "load_forecast": 3}, {"name": "roof", "pv": 3}]
    result = lem_json("replay", hourly(tmp_path, rows, [30, 30]))
    assert result["loser_count"] == 1 and result["savings_gini"] == approx(0.5)
    assert result["worst_loss"] == approx(6 * result["mean_buyer_price"] / 100)

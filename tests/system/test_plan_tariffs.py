"""lem plan, where participants have tariffs of their own."""

import pytest
from pytest import approx

from programs import lem, lem_json, query, sets, write_scenario
from test_plan import CASES, ONE_CLUSTER, costs, hourly, read_schedules, write_series

TARIFFS = {"cheap": {"import_price": 5, "export_price": 2},
           "dear": {"import_price": {"series": 20, "plus": 12, "times": 1.25}},
           "feed-in": {"export_price": 35}}
BATTERY = {"battery_kwh": 4, "battery_kw": 4, "battery_efficiency": 1, "battery_min_soc": 0,
           "battery_soc": 0}


def planned(folder, participants, *arguments, **sections):
    sections = {"tariffs": TARIFFS, "plan": ONE_CLUSTER, **sections}
    return lem_json("plan", write_scenario(folder, participants, **sections), *arguments)


def bills(figures, case):
    return [bill[case] for bill in figures["bills"]]


def test_surplus_goes_to_the_dearest_import_at_a_price_that_all_gain_by(tmp_path):
    total = planned(tmp_path, [{"name": "house", "load": 2}, {"name": "roof", "pv": 3},
                               {"name": "bakery", "load": 2, "tariff": "dear"}])["total"]
    assert bills(total, "alone") == approx([0.6, -0.3, 0.8])
    # The bakery gets 2 kWh and the house 1, halfway between the house's 30 and the roof's 10.
    assert bills(total, "pool") == approx([0.2 + 0.3, -0.6, 0.4])


@pytest.mark.parametrize("device", [{}, BATTERY])
def test_nobody_imports_for_a_peer_to_export(tmp_path, device):
    total = planned(tmp_path, [{"name": "a", "load": 1, "tariff": "cheap", **device},
                               {"name": "b", "pv": 1, "tariff": "feed-in"}],
                    time=hourly("2024-06-01T12:00", "3h"))["total"]
    assert costs(total) == approx([3 * (0.05 - 0.35)] * 3) and total["pool"]["peer_kwh"] == 0


def test_a_battery_serves_its_own_house_before_a_dearer_peer(tmp_path):
    """It fills in the first hour, at 5 ct. In the second its house takes 1 kWh, and the peer 3."""
    total = planned(tmp_path, [{"name": "a", "load": 1, "tariff": "cheap", **BATTERY},
                               {"name": "b", "load": 5, "tariff": "dear"}],
                    time=hourly("2024-06-01T22:00", "2h"))["total"]
    assert total["pool"]["cost"] == approx(5 * 0.05 + 7 * 0.4) and total["pool"]["peer_kwh"] == 3


def test_clusters_join_those_whose_tariffs_gain_most(tmp_path):
    rows = [{"name": "thrifty", "load": 1, "tariff": "cheap"}, {"name": "roof", "pv": 1},
            {"name": "farm", "pv": 1, "tariff": "feed-in"}, {"name": "house", "load": 1}]
    day, = planned(tmp_path, rows, plan={"clusters": 2, "max_size": 2})["days"]
    assert day["clusters"]["members"] == [["thrifty", "farm"], ["roof", "house"]]


def test_alone_costs_what_a_replay_gives_as_its_baseline(tmp_path):
    """Over the end of a month, from noon to noon, and with a day of 23 hours."""
    loads = [1 + (hour * 7 % 5) + 4 * (hour == 20) for hour in range(72)]
    table = [{"days": "mon-fri", "from": "07:00", "to": "21:30", "price": 35}, {"price": 20}]
    result = planned(
        tmp_path, [{"name": "house", "load": "kwh:load"}, {"name": "roof", "pv": 2},
                   {"name": "bakery", "load": "kwh:load", "tariff": "timed"}],
        "-o", tmp_path / "plans", time=hourly("2024-03-30T12:00", "71h", zone="Europe/Berlin"),
        series=write_series(tmp_path, "2024-03-30T11:00", load=loads),
        grid={"import_price": 30, "export_price": 10, "per_day": 0.25},
        tariffs={"timed": {"import_price": table, "per_day": 0.4, "per_peak_kw": 3.5}},
        sharing={"key": "pro-rata"})
    total, days = result["total"], result["days"]
    lem("replay", tmp_path / "scenario.yaml", "-o", tmp_path / "run.db")
    assert {bill["participant"]: bill["alone"] for bill in total["bills"]} == approx(
        dict(query(tmp_path / "run.db", "SELECT participant, baseline_cost FROM v_bills")),
        abs=1e-4)
    for case in CASES:
        assert [day[case]["peak_charge"] for day in days] == approx(
            [3.5 * 5, 3.5 * (max(loads[:35]) - 5), 3.5 * 5, 0])
        assert [day[case]["day_charge"] for day in days] == approx([0.45, 0.9, 0.9, 0.45])
        assert sum(bills(total, case)) == approx(total[case]["cost"])
        assert sum(row["cost"] for row in read_schedules(tmp_path / "plans")
                   if row["case"] == case) == approx(
            total[case]["cost"] - total[case]["peak_charge"], abs=1e-3)
    assert "peaks, not optimised" in lem("plan", tmp_path / "scenario.yaml").stdout
    assert lem_json("replay", tmp_path / "plans/2024-04-01.yaml")["baseline_cost"] == approx(
        days[2]["alone"]["cost"], abs=1e-4)


def test_threads_change_nothing_with_mixed_tariffs(tmp_path):
    lem("init", tmp_path, "--participants", 12, "--days", 1, "--no-credentials", "--force")
    call = ["plan", tmp_path / "scenario.yaml", *sets(
        "plan.clusters=3", "plan.loss=0.05", "plan.effort=0.1", "tariffs.low.import_price=22",
        "participants.house-01.tariff=low", "participants.house-02.tariff=low")]
    result = lem_json(*call, "--threads", 1)
    assert result == lem_json(*call, "--threads", 3)
    alone, pool, clusters = costs(result["total"])
    assert pool <= clusters < alone

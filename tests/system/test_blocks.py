"""The blocks strategy, and the two-level paper's models and indicators."""

import collections
import contextlib
from pathlib import Path

import pytest

from operating import preloading
from peer import Peer
from programs import (DATA, TIMEOUT, daemon, lem, lem_json, needs_data, query, sets, started,
                      write_scenario)

MODELS = ["max-volume", "none", "preferred", "welfare", "two-level"]
STREET = [{"name": "house", "load": 2}, {"name": "shop", "load": 3, "pv": 2.9},
          {"name": "roof", "load": 1, "pv": 5}]


def loads(db):
    """For each participant and local date, its demand in mWh slot by slot."""
    days = collections.defaultdict(list)
    for name, stamp, kwh in query(db, "SELECT participant, slot, demand_kwh FROM v_meters"):
        days[name, stamp[:10]].append(round(kwh * 1e6))
    return days


def assert_load_only_moves(db, recorded_db, flexibility):
    moved, recorded = loads(db), loads(recorded_db)
    assert recorded and moved.keys() == recorded.keys()
    for day, slots in recorded.items():
        assert sum(moved[day]) == sum(slots)
        assert all(abs(a - b) <= flexibility * b for a, b in zip(moved[day], slots, strict=True))
    return moved != recorded


def assert_curves_are_monotone(db, scenarios):
    """A curve's blocks are placed from the first kWh on: bids that fall, then offers that rise."""
    curves = collections.defaultdict(lambda: {"bid": [], "offer": []})
    for slot, name, side, limit in query(db, "SELECT slot, participant, side, first_limit"
                                         " FROM v_orders WHERE kind != 'storage'"):
        curves[slot, name][side].append(limit)
    for curve in curves.values():
        limits = curve["bid"][::-1] + curve["offer"]
        assert limits == sorted(limits) and len(limits) <= scenarios
    assert any(len(curve[side]) > 1 for curve in curves.values() for side in curve)


@needs_data
def test_a_day_runs_under_all_five_models(tmp_path):
    day = [DATA / "london-200/summer-25.yaml", *sets("time.duration=1d", "levels.*.mechanism=none")]
    recorded = lem_json("replay", *day, "-o", tmp_path / "recorded.db")
    results = {}
    for model in MODELS:
        db = tmp_path / f"{model}.db"
        results[model] = lem_json("replay", *day, "-o", db, *sets(
            "defaults.strategy=blocks", "defaults.prefers=tag:pv area:Zone-1",
            f"levels.community.mechanism={model}"))
        assert_curves_are_monotone(db, 5)
        assert assert_load_only_moves(db, tmp_path / "recorded.db", 0.1) == (model != "none")
        assert results[model]["baseline_cost"] == recorded["baseline_cost"]
    for key in "social_welfare", "local_kwh", "accepted_blocks":
        assert results["none"][key] < results["preferred"][key] < results["two-level"][key]


@pytest.mark.parametrize("flexibility, scenarios", [(0, 3), (0.3, 5), (1, 12)])
def test_each_local_day_adds_up_when_the_clocks_change(tmp_path, flexibility, scenarios):
    scenario = write_scenario(
        tmp_path, STREET, levels=[{"name": "street", "mechanism": "welfare"}],
        time={"start": "2024-10-26T18:00", "zone": "Europe/Berlin", "duration": "36h",
              "slot": "1h"})
    lem("replay", scenario, "-o", tmp_path / "recorded.db")
    db = tmp_path / "run.db"
    lem("replay", scenario, "-o", db, *sets(
        f"defaults={{strategy: blocks, flexibility: {flexibility}, scenarios: {scenarios}}}"))
    assert assert_load_only_moves(db, tmp_path / "recorded.db", flexibility) == (flexibility > 0)
    assert_curves_are_monotone(db, scenarios)


def test_blocks_keep_within_the_given_limits(tmp_path):
    defaults = {"strategy": "blocks", "buy_to": 22, "sell_to": 18}
    lem("replay", write_scenario(tmp_path, STREET, defaults=defaults), "-o", tmp_path / "run.db")
    assert query(tmp_path / "run.db", "SELECT max(first_limit) FILTER (WHERE side = 'bid'),"
                 " min(first_limit) FILTER (WHERE side = 'offer') FROM v_orders") == [(22, 18)]


def test_a_plan_that_is_too_large_is_refused(tmp_path):
    scenario = write_scenario(tmp_path, STREET, defaults={"strategy": "blocks"}, time={
        "start": "2024-06-01", "duration": "1d", "slot": "10s", "tick": "5s"})
    assert "scenarios times the slots of a day" in lem("check", scenario, status=1).stderr


def test_indicators_of_the_paper(tmp_path):
    """In each of four slots the house buys 0.5 kWh at 20, and the roof exports 0.5 more at 10."""
    scenario = write_scenario(tmp_path, [{"name": "house", "load": 2}, {"name": "roof", "pv": 4}],
                              levels=[{"name": "street", "mechanism": "welfare"}])
    lem("replay", scenario, "-o", tmp_path / "run.db")
    report = lem_json("report", tmp_path / "run.db")
    assert [report[key] for key in ("social_welfare", "local_kwh", "accepted_blocks",
                                    "orders_filled")] == [0.2, 2, 8, 4]
    assert [bill["cost"] for bill in report["bills"]] == [0.4, -0.6]


def test_restarted_agent_goes_on_as_if_it_had_not_stopped(tmp_path):
    (tmp_path / "price.csv").write_text("time,price\n" + "".join(
        f"2024-06-01T{12 + hour}:00,{price}\n" for hour, price in enumerate([20, 40, 30])))
    scenario = write_scenario(
        tmp_path, [*STREET, {"name": "pace", "strategy": "interval"}],
        time={"start": "2024-06-01T12:00", "duration": "3h", "tick": "5m"},
        series={"tariff": {"file": "price.csv", "unit": "ct/kWh"}},
        grid={"import_price": "tariff:price", "export_price": 10},
        levels=[{"name": "street", "mechanism": "welfare"}],
        defaults={"strategy": "blocks", "flexibility": 0.4})
    lem("enrol", scenario)
    names = [word for member in STREET for word in ("--name", member["name"])]
    with daemon(scenario, tmp_path / "run.db") as lemd, contextlib.ExitStack() as last:
        agent = ["lem-agent", scenario, *names, "--connect", lemd.address]
        with Peer(lemd.address, tmp_path / "credentials", "pace") as pace:
            pace.hello()
            for slot in 4, 7:
                with started(*agent):
                    pace.run_to(slot)
            last.enter_context(started(*agent))
            pace.run_out()
        assert lemd.wait(TIMEOUT) == 0
    replay = lem_json("replay", scenario, "-o", tmp_path / "replay.db")
    assert lem_json("report", tmp_path / "run.db")["digest"] == replay["digest"]
    live, replayed = loads(tmp_path / "run.db"), loads(tmp_path / "replay.db")
    assert all(live[day] == replayed[day] and len(set(live[day])) > 1 for day in live)
    assert len(live) == len(STREET)


@pytest.mark.parametrize("strategy", ["interval", "blocks"])
def test_only_an_agent_with_blocks_loads_the_solver(tmp_path, strategy):
    scenario = write_scenario(tmp_path, [{"name": "house", "load": 2, "strategy": strategy},
                                         {"name": "pace"}])
    lem("enrol", scenario)
    with daemon(scenario, tmp_path / "run.db") as lemd, started(
            "lem-agent", scenario, "--name", "house", "--connect", lemd.address) as agent, Peer(
            lemd.address, tmp_path / "credentials", "pace") as pace:
        pace.hello()
        pace.run_to(2)
        loaded = Path(f"/proc/{agent.pid}/maps").read_text()
        assert ("libClp" in loaded) == (strategy == "blocks")
        assert [name for name in ["libuchardet", "libmosquitto", "libarchive", "libxml2"]
                if name in loaded] == []
        assert "libz." not in loaded or strategy == "blocks"  # the solver needs it


def test_failure_of_the_solver_is_logged_and_the_forecast_is_bid(tmp_path):
    environment = preloading("hopeless_solver", tmp_path, LD_LIBRARY_PATH=tmp_path)
    (tmp_path / "libClp.so.1").symlink_to(environment.pop("LD_PRELOAD"))
    scenario = write_scenario(tmp_path, STREET[:1], defaults={"strategy": "blocks"})
    for command in "replay", "testbed":
        db = tmp_path / f"{command}.db"
        log = lem(command, scenario, "-o", db, env=environment).stderr
        assert log.count("house bids its forecast") == 1 and "the solver gave up" in log
        assert query(db, "SELECT DISTINCT energy_kwh FROM v_orders") == [(0.5,)]

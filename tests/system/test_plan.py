"""lem plan. Schedules are checked here against the constraints, without a solver."""

import csv
import datetime
import itertools
import json
import os
import pty
import random
import subprocess
from collections import defaultdict

import pytest
from pytest import approx

from programs import (BUILD, DATA, ROOT, TIMEOUT, lem, lem_json, needs_data, query, sets,
                      write_scenario)

CASES = ["alone", "pool", "clusters"]
PAIR = [{"name": "house", "load": 2}, {"name": "roof", "pv": 4}]
ONE_CLUSTER = {"clusters": 1}
LOSS = 0.07
CLOSE = 2e-5  # kWh: the files have six decimals


def write_series(folder, start, **columns):
    """Hourly, from an instant in UTC."""
    start = datetime.datetime.fromisoformat(start)
    rows = [[f"{start + datetime.timedelta(hours=hour):%Y-%m-%dT%H:%M}Z", *values]
            for hour, values in enumerate(zip(*columns.values()))]
    with open(folder / "series.csv", "w") as file:
        csv.writer(file).writerows([["time", *columns], *rows])
    return {"kwh": {"file": "series.csv", "unit": "kWh"},
            "ct": {"file": "series.csv", "unit": "ct/kWh"}}


def hourly(start, duration, **more):
    return {"start": start, "duration": duration, "slot": "1h", "tick": "5m", **more}


def costs(figures):
    return [figures[case]["cost"] for case in CASES]


def read_schedules(folder):
    return [{key: value if key in ("case", "participant", "slot") else float(value or "nan")
             for key, value in row.items()}
            for path in sorted(folder.glob("*-schedule.csv"))
            for row in csv.DictReader(path.read_text().splitlines())]


def test_peers_lose_a_share_and_pay_the_peer_price(tmp_path):
    day, = lem_json("plan", write_scenario(
        tmp_path, PAIR, plan={"clusters": 1, "loss": 0.2, "peer_price": 25}))["days"]
    # The roof sends 2.5 kWh for the house's 2, and exports the other 1.5.
    assert costs(day) == approx([0.60 - 0.40, -0.15, -0.15])
    assert (day["alone"]["peak_kw"], day["pool"]["peak_kw"]) == (2, 0)
    assert (day["pool"]["peer_kwh"], day["pool"]["lost_kwh"], day["kept_share"]) == (2, 0.5, 1)
    assert [[bill[case] for case in CASES] for bill in day["bills"]] == [
        [0.6, 0.5, 0.5], [-0.4, -0.65, -0.65]]
    assert day["clusters"]["members"] == [["house", "roof"]]


@pytest.mark.parametrize("export, cost, curtailed", [(10, -0.2, 0), (0, 0, 2), (-5, 0, 2)])
def test_surplus_is_curtailed_unless_export_pays(tmp_path, export, cost, curtailed):
    pool = lem_json("plan", write_scenario(tmp_path, PAIR, plan=ONE_CLUSTER),
                    *sets(f"grid.export_price={export}"))["total"]["pool"]
    assert (pool["cost"], pool["curtailed_kwh"]) == (cost, curtailed)


@pytest.mark.parametrize("prices, cost", [
    ([10, 40], 10 * (1 + 1 / 0.8 / 0.8)),  # it buys the second hour's load in the first
    ([30, 40], 70),  # that would lose more than it saves
])
def test_battery_shifts_load_if_that_pays(tmp_path, prices, cost):
    house = {"name": "house", "load": 1, "battery_kwh": 10, "battery_kw": 5,
             "battery_efficiency": 0.8}
    scenario = write_scenario(tmp_path, [house], time=hourly("2024-06-01T00:00", "2h"),
                              series=write_series(tmp_path, "2024-06-01T00:00", price=prices),
                              grid={"import_price": "ct:price", "export_price": 0})
    assert costs(lem_json("plan", scenario)["total"]) == approx([cost / 100] * 3)


@pytest.mark.parametrize("more, cents", [
    ({}, [0, 5 * 10 + 3 * 20]),
    ({"ev_midnight_soc": 0.6}, [4 * 50, 4 * 10]),
    ({"ev_v2g": True, "ev_min_soc": 0}, [2 * 50 - 2 * 55, 5 * 10 + 3 * 20]),
])
def test_ev_stays_overnight(tmp_path, more, cents):
    car = {"name": "car", "ev_kwh": 10, "ev_kw": 5, "ev_efficiency": 1, "ev_arrive": "22:00",
           "ev_depart": "2:00", "ev_arrival_soc": 0.2, **more}
    series = write_series(tmp_path, "2024-06-03T22:00", buy=[60, 50, 10, 20], sell=[55, 0, 0, 0])
    scenario = write_scenario(tmp_path, [car], time=hourly("2024-06-03T22:00", "4h"), series=series,
                              grid={"import_price": "ct:buy", "export_price": "ct:sell"})
    days = lem_json("plan", scenario)["days"]
    assert [100 * day["alone"]["cost"] for day in days] == approx(cents)


@pytest.mark.parametrize("case, assignments, cost", [
    ("plan-export-above-import", ["time.duration=1h"], 0),
    # It charges 5 kWh in two of the hours, and gives 81% of that back in the other two.
    ("plan-export-above-import", [], 10 * 0.10 - 8.1 * 0.15),
    ("plan-battery-refilled", [], 7 * 6 * 0.30),
    # Before midnight the run ends, and the battery may give all 7 kWh above its minimum.
    ("plan-battery-refilled", ["time.duration=25h"], 6 * 0.30 - 5 * 0.10 + 0.25 * 0.10),
    # A full battery can take nothing, and no charge can be thrown away at midnight.
    ("plan-battery-refilled", ["time.duration=1h", "participants.home.battery_soc=1",
                               "grid={import_price: -10, export_price: -20}"], -0.025),
    ("plan-battery-refilled", ["time.start=2025-06-02T23:00", "time.duration=1h",
                               "grid={import_price: -10, export_price: -20}"], -0.025),
])
def test_no_money_comes_from_what_a_house_cannot_do(case, assignments, cost):
    total = lem_json("plan", ROOT / "tests/cases/faults" / case / "scenario.yaml",
                     *sets(*assignments))["total"]
    assert costs(total) == approx([cost] * 3) and total["alone"]["cost_gap"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_cost_is_the_least_of_all_schedules_that_a_house_can_follow(tmp_path, seed):
    """Without losses and with whole kWh, some best schedule moves whole kWh."""
    draw = random.Random(seed).randint
    net, buy, sell = ([draw(low, high) for _ in range(8)] for low, high in
                      [(-3, 3), (-20, 30), (-20, 30)])
    least = {2: 0}  # by charge
    for load, buying, selling in zip(net, buy, sell):
        least = {after: min(cost + meter * (buying if meter > 0 else selling)
                            for before, cost in least.items() if abs(after - before) <= 3
                            for curtailed in range(max(0, -load) + 1)
                            for meter in [load + curtailed + after - before])
                 for after in range(6)}
    house = {"name": "house", "load": "kwh:net", "battery_kwh": 5, "battery_kw": 3,
             "battery_efficiency": 1, "battery_min_soc": 0, "battery_soc": 0.4}
    scenario = write_scenario(
        tmp_path, [house], time=hourly("2024-06-01T16:00", "8h"),
        series=write_series(tmp_path, "2024-06-01T16:00", net=net, buy=buy, sell=sell),
        grid={"import_price": "ct:buy", "export_price": "ct:sell"})
    assert costs(lem_json("plan", scenario)["total"]) == approx([least[2] / 100] * 3, abs=1e-6)


def test_cost_that_is_not_proved_the_least_says_by_how_much():
    arguments = ["plan", ROOT / "tests/cases/faults/plan-export-above-import/scenario.yaml",
                 *sets("time.duration=1d", "participants.home.battery_efficiency=0.95")]
    alone = lem_json(*arguments)["total"]["alone"]
    # Charging in one hour and giving it back in the next is a real schedule.
    assert alone["cost"] <= 12 * 5 * (0.10 - 0.95**2 * 0.15) and alone["cost_gap"] > 0
    assert "at most above the optimum" in lem(*arguments).stdout


class Community:
    """Thirteen of all kinds, at prices of both signs, on a weekend when the clocks go back."""

    def __init__(self, folder, seed, buy=(-10, 40), sell=(-10, 15)):
        draw = random.Random(seed).uniform
        hours = range(49)
        self.buy = [round(draw(*buy), 2) for _ in hours]
        self.sell = [round(draw(*sell), 2) for _ in hours]
        self.members, columns = {}, {}
        for index in range(12):
            member = self.members[f"m{index}"] = {"name": f"m{index}"}
            for device, most in ("load", 2), ("pv", 5 * (index % 2)):
                columns[f"{device}{index}"] = [round(draw(0, most), 3) for _ in hours]
                member[device] = f"kwh:{device}{index}"
            if index % 3 == 0:
                member.update(battery_kwh=6, battery_kw=2, battery_soc=0.5)
        evening = {"ev_kwh": 30, "ev_kw": 4, "ev_arrive": "18:00", "ev_depart": "07:00"}
        self.members["m3"].update(evening, ev_v2g=True)
        self.members["m4"].update(evening, ev_arrive="09:00", ev_depart="17:00")
        self.members["car"] = {"name": "car", **evening, "ev_depart": "03:00"}
        self.columns = columns
        series = write_series(folder, "2024-10-25T22:00", buy=self.buy, sell=self.sell, **columns)
        self.path = write_scenario(
            folder, list(self.members.values()), seed=seed, series=series,
            time=hourly("2024-10-26T00:00", "2d", zone="Europe/Berlin"),
            grid={"import_price": "ct:buy", "export_price": "ct:sell"},
            plan={"loss": LOSS, "clusters": 4, "min_size": 2, "effort": 0.1})

    def check_balance(self, name, hour, row):
        load, pv = (self.columns.get(key + name[1:], [0] * 49)[hour] for key in ("load", "pv"))
        assert (row["load_kwh"], row["generation_kwh"]) == (load, pv)
        charging, giving = (sum(kwh for key, kwh in row.items() if key.endswith(end) and kwh > 0)
                            for end in ("_in_kwh", "_out_kwh"))
        taken = row["grid_import_kwh"] + row["received_kwh"]
        given = row["grid_export_kwh"] + row["sent_kwh"]
        assert not any(value < 0 for key, value in row.items() if key.endswith("_kwh"))
        assert pv - row["curtailed_kwh"] + taken + giving == approx(load + charging + given,
                                                                    abs=CLOSE)
        assert min(taken, given) == 0
        assert row["curtailed_kwh"] <= max(0, pv - load) + CLOSE
        assert taken <= max(0, load - pv) + charging + CLOSE
        assert given <= max(0, pv - load) + giving + CLOSE

    @staticmethod
    def check_bank(rows, kind, charge, power, capacity):
        """Returns the last charge."""
        for row in rows:
            flows = row[f"{kind}_in_kwh"], row[f"{kind}_out_kwh"]
            assert row[f"{kind}_charge_kwh"] == approx(charge + flows[0] * 0.95 - flows[1] / 0.95,
                                                       abs=CLOSE)
            charge = row[f"{kind}_charge_kwh"]
            assert min(flows) == 0 and max(flows) <= power + CLOSE
            assert capacity / 10 - CLOSE <= charge <= capacity + CLOSE
        return charge

    def check_ev(self, member, rows):
        arrive, depart = member["ev_arrive"], member["ev_depart"]

        def is_there(row):
            clock = row["slot"][11:16]
            return arrive <= clock < depart if arrive < depart else not depart <= clock < arrive

        for there, stay in itertools.groupby(rows, is_there):
            stay = list(stay)
            assert all((row["ev_in_kwh"] >= 0) == there for row in stay)
            if not there:
                continue
            # One that is there at the start has what it could not put off.
            first = max(9, 30 - len(stay) * 4 * 0.95) if stay[0] is rows[0] else 9
            last = self.check_bank(stay, "ev", first, 4, 30)
            assert stay[-1] is rows[-1] or last == approx(30, abs=CLOSE)
            assert member.get("ev_v2g") or not any(row["ev_out_kwh"] for row in stay)

    def check(self, rows, figures):
        """Of one case."""
        traded, cost = defaultdict(float), 0
        for name, member in self.members.items():
            own = [row for row in rows if row["participant"] == name]
            assert len(own) == 49
            for hour, row in enumerate(own):
                self.check_balance(name, hour, row)
                traded[hour, row["cluster"]] += row["received_kwh"] - (1 - LOSS) * row["sent_kwh"]
                cost += (row["grid_import_kwh"] * self.buy[hour]
                         - row["grid_export_kwh"] * self.sell[hour]) / 100
            if "battery_kwh" in member:
                assert self.check_bank(own, "battery", 3, 2, 6) == approx(3, abs=CLOSE)
            if "ev_kwh" in member:
                self.check_ev(member, own)
        assert max(map(abs, traded.values())) < CLOSE
        assert figures["cost"] == approx(cost, abs=1e-4)
        assert figures["cost"] == approx(sum(row["cost"] for row in rows), abs=1e-4)
        for key in "grid_import_kwh", "curtailed_kwh":
            assert figures[key] == approx(sum(row[key] for row in rows), abs=1e-3)


PRICES = [((-10, 40), (-10, 15)), ((-30, 5), (-40, -5)), ((5, 20), (10, 30)), ((-40, 40),) * 2]


@pytest.mark.parametrize("seed", range(int(os.environ.get("LEM_PLAN_SEEDS", 5))))
def test_schedules_keep_every_constraint(tmp_path, seed):
    community = Community(tmp_path, seed, *PRICES[seed % len(PRICES)])
    search = "tlbo" if seed % 5 == 4 else "best"
    result = lem_json("plan", community.path, "-o", tmp_path / "out",
                      *sets(f"plan.search={search}", "plan.effort=0.04"))
    assert [(day["date"], day["slot_count"]) for day in result["days"]] == [
        ("2024-10-26", 24), ("2024-10-27", 25)]
    assert result == json.loads((tmp_path / "out/plan.json").read_text())
    rows = read_schedules(tmp_path / "out")
    for case in CASES:
        community.check([row for row in rows if row["case"] == case], result["total"][case])
        assert sum(bill[case] for bill in result["total"]["bills"]) == approx(
            result["total"][case]["cost"], abs=1e-4)
    assert result["total"]["alone"]["peer_kwh"] == 0
    for day in result["days"]:
        alone, pool, clusters = costs(day)
        assert pool <= clusters < alone
        members = day["clusters"]["members"]
        assert sorted(sum(members, [])) == sorted(community.members)
        assert len(members) <= 4 and all(2 <= len(names) <= 5 for names in members)


@pytest.mark.parametrize("seed", range(4))
def test_car_has_after_midnight_what_it_had_before(tmp_path, seed):
    draw = random.Random(seed)
    cars = [{"name": f"car{index}", "ev_kwh": 20, "ev_kw": 7, "ev_v2g": index % 2 == 0,
             "ev_arrive": f"{draw.randint(19, 23)}:00", "ev_depart": f"{draw.randint(5, 9)}:00",
             "ev_spread": "90m", **{f"ev_{key}_soc": draw.randint(1, 10) / 10
                                    for key in ("arrival", "departure", "midnight")}}
            for index in range(8)]
    lem("plan", write_scenario(tmp_path, cars, seed=seed, time=hourly("2024-06-03T18:00", "36h")),
        "-o", tmp_path / "out", *sets("plan.effort=0.01"))
    nights = 0
    for car in cars:
        rows = [row for row in read_schedules(tmp_path / "out")
                if (row["case"], row["participant"]) == ("pool", car["name"])]
        for before, after in itertools.pairwise(rows):
            if before["ev_charge_kwh"] >= 0 and after["ev_charge_kwh"] >= 0:
                nights += "T00:00" in after["slot"]
                Community.check_bank([after], "ev", before["ev_charge_kwh"], 7, 20)
    assert nights > 8


def test_adding_up_members_without_storage_leaves_the_optimum(tmp_path):
    path = Community(tmp_path, 4).path
    # A battery without power does nothing, but gives its owner variables of its own.
    idle = sets("defaults.battery_kwh=1", "defaults.battery_kw=0")
    plain, full = (lem_json("plan", path, *more)["total"] for more in ([], idle))
    assert costs(plain)[:2] == approx(costs(full)[:2], abs=1e-5)


@pytest.mark.parametrize("search", ["best", "tlbo"])
def test_threads_and_other_days_change_nothing(tmp_path, search):
    arguments = ["plan", Community(tmp_path, 5).path,
                 *sets(f"plan.search={search}", "plan.effort=0.04")]
    days = lem_json(*arguments, "--threads", 1)["days"]
    assert lem_json(*arguments, "--threads", 7)["days"] == days
    second = sets("time.start=2024-10-27", "time.duration=1d")
    assert lem_json(*arguments, *second)["days"] == days[1:]


def test_tlbo_keeps_the_sizes_even_without_a_penalty(tmp_path):
    members = [{"name": f"m{index}", "load" if index % 2 else "pv": index} for index in range(60)]
    scenario = write_scenario(tmp_path, members, plan={
        "search": "tlbo", "penalty": 0, "clusters": 20, "min_size": 5, "max_size": 5})
    assert list(map(len, lem_json("plan", scenario)["days"][0]["clusters"]["members"])) == [5] * 12


@pytest.mark.parametrize("ratio", [[], sets("production_ratio=2")])
def test_each_day_has_a_scenario_with_its_clusters_as_areas(tmp_path, ratio):
    lem("init", tmp_path / "a town", "--participants", 8, "--evs", 3, "--days", 2)
    days = lem_json("plan", "a town/scenario.yaml", "-o", "out", *ratio,
                    *sets("plan.clusters=3", "plan.effort=0.1"), cwd=tmp_path)["days"]
    for day in days:
        scenario, db = tmp_path / f"out/{day['date']}.yaml", tmp_path / f"{day['date']}.db"
        replayed = lem_json("replay", scenario, "-o", db)
        assert replayed["generation_kwh"] == approx(day["pool"]["generation_kwh"])
        assert {bill["participant"]: bill["area"] for bill in lem_json("report", db)["bills"]} == {
            name: f"Cluster-{number}" for number, names in enumerate(day["clusters"]["members"], 1)
            for name in names}
        assert query(db, "SELECT count(*) FROM v_trades WHERE level = 'block'") != [(0,)]
    morning = [scenario, *sets("time.start=2025-06-17T08:00", "time.duration=2h")]
    assert lem_json("testbed", *morning, "--processes", 1) == lem_json("replay", *morning)
    assert (tmp_path / "out/credentials").samefile(tmp_path / "a town/credentials")


def test_rows_that_are_not_active_play_no_part(tmp_path):
    def plan(participants, folder):
        return lem_json("plan", write_scenario(
            tmp_path, participants, production_ratio=1.5, plan=ONE_CLUSTER,
            levels=[{"name": name} for name in "abc"]), "-o", tmp_path / folder)

    late = {"name": "late", "active": False, "area": "North/B1", "load": 9, "pv": 1}
    assert plan([late, *PAIR], "with") == plan(PAIR, "without")
    for name in "bills.csv", "2024-06-01-schedule.csv":
        assert (tmp_path / "with" / name).read_text() == (tmp_path / "without" / name).read_text()
    day = lem_json("replay", tmp_path / "with/2024-06-01.yaml")
    assert (day["participant_count"], day["active_count"], day["generation_kwh"]) == (3, 2, 3)


def test_no_share_is_given_of_a_cost_near_zero(tmp_path):
    scenario = write_scenario(tmp_path, [PAIR[0], {"name": "roof", "pv": 5.9}], plan=ONE_CLUSTER)
    total = lem_json("plan", scenario)["total"]
    assert costs(total) == approx([0.01, -0.39, -0.39]) and "savings_share" not in total["pool"]
    assert not any(line.split()[:1] == ["cost"] and "%" in line
                   for line in lem("plan", scenario).stdout.splitlines())


def test_output_is_replaced_only_with_force_and_names_stay_text(tmp_path):
    name = '=a, "b": #é'
    arguments = ["plan", write_scenario(tmp_path, [{"name": name, "load": 1}, *PAIR]),
                 "-o", tmp_path / "out"]
    assert "The pool saves" not in lem(*arguments).stdout
    assert "--force" in lem(*arguments, status=1).stderr
    lem(*arguments, "--force")
    assert read_schedules(tmp_path / "out")[0]["participant"] == "'" + name
    assert lem_json("replay", tmp_path / "out/2024-06-01.yaml")["demand_kwh"] == 3


def test_progress_bar_is_drawn_on_a_terminal_only(tmp_path):
    scenario = write_scenario(tmp_path, PAIR)
    assert lem("plan", scenario).stderr == ""
    screen, terminal = pty.openpty()
    subprocess.run([BUILD / "lem", "plan", scenario], stderr=terminal, stdout=subprocess.DEVNULL,
                   timeout=TIMEOUT, check=True)
    os.close(terminal)
    with open(screen, "rb", buffering=0) as shown:
        assert b"planning [" in shown.read(4096)


@pytest.mark.parametrize("assignments, message", [
    (["plan.min_size=3"], "no partition of 2 participants"),
    (["plan.clusters=1", "plan.max_size=1"], "raise plan.clusters or plan.max_size"),
    (["plan.min_size=2"], "by default, 1.5 times the mean size"),
    (["defaults.active=false"], "a plan needs an active participant"),
    (["participants.roof.active=false", "plan.min_size=2"], "no partition of 1 participants"),
    (["plan.search=tblo"], "tlbo"),
    (["time.duration="], "a plan needs an end"),
    (["participants.house={name: house, ev_kwh: 50, ev_kw: 2, ev_habit: home}"],
     "house: the EV cannot reach its departure charge"),
])
def test_bad_input_is_named_before_anything_is_written(tmp_path, assignments, message):
    scenario = write_scenario(tmp_path, PAIR, time=hourly("2024-06-03", "1d"))
    done = lem("plan", scenario, *sets(*assignments), "-o", tmp_path / "out", status=1)
    assert message in done.stderr and not (tmp_path / "out").exists()


@pytest.mark.parametrize("command", ["plan", "check"])
def test_sizes_and_evs_are_reported_at_once(tmp_path, command):
    car = {"name": "car", "ev_kwh": 50, "ev_kw": 2, "ev_habit": "home"}
    scenario = write_scenario(tmp_path, [car], time=hourly("2024-06-03", "1d"),
                              plan={"min_size": 2})
    errors = lem(command, scenario, status=1).stderr
    assert "no partition" in errors and "cannot reach" in errors


@needs_data
@pytest.mark.parametrize("name, effort, expected", [
    ("london-25/scenario.yaml", 0.1, [(75.3894, 75.2667, 75.3894)]),
    ("london-200/summer-25.yaml", 1, [(34.8628, 17.5216, 18.0161), (33.2188, 21.9616, 22.1143)]),
    # The clusters keep 99% of the saving.
    ("london-200/scenario.yaml", 0.3, [(261.1012, 173.6811, 174.55), (236.9571, 176.7238, 177.32)]),
])
def test_recorded_days(name, effort, expected):
    """The third cost of summer-25 is the best that a simple local search found."""
    days = lem_json("plan", DATA / name,
                    *sets(f"time.duration={len(expected)}d", f"plan.effort={effort}"))["days"]
    for day, (alone, pool, to_beat) in zip(days, expected, strict=True):
        assert costs(day)[:2] == approx([alone, pool], rel=1e-5)
        assert day["pool"]["cost"] <= day["clusters"]["cost"] < to_beat

"""Electric vehicles in the market."""

import itertools
from datetime import datetime

import pytest
from pytest import approx

from programs import CASES, lem, lem_json, query, sets, write_scenario

CAR = {"name": "car", "ev_kwh": 20, "ev_kw": 4, "ev_efficiency": 0.8, "ev_arrival_soc": 0.5,
       "ev_departure_soc": 0.9, "ev_arrive": "12:00", "ev_depart": "16:00"}
AFTERNOON = {"start": "2024-06-03T11:00", "duration": "6h", "slot": "1h"}
# The clocks go forward on its Sunday.
WEEK = {"start": "2024-03-25T12:00", "zone": "Europe/Berlin", "duration": "8d", "tick": "1m"}


def replay(tmp_path, participants, *more, **sections):
    db = tmp_path / "run.db"
    lem("replay", write_scenario(tmp_path, participants, **sections), "-o", db, "--force", *more)
    return db


def meters(db, column, name="car"):
    return [value for value, in query(
        db, f"SELECT {column} FROM v_meters WHERE participant = ?", name)]


def stays(db, name="car"):
    """Those that end within the run: their start, their end and the charge after each slot."""
    rows = zip(meters(db, "slot", name), meters(db, "ev_charge_kwh", name))
    runs = [list(run) for _, run in itertools.groupby(rows, lambda row: row[1] is None)]
    return [(datetime.fromisoformat(run[0][0]), datetime.fromisoformat(then[0][0]),
             [charge for _, charge in run])
            for run, then in zip(runs, runs[1:]) if run[0][1] is not None]


def clocks(db):
    return [f"{start:%a %H:%M} {end:%a %H:%M}" for start, end, _ in stays(db)]


def test_what_cannot_be_put_off_is_load(tmp_path):
    db = replay(tmp_path, [CAR], time=AFTERNOON)
    assert meters(db, "net_kwh") == meters(db, "demand_kwh") == [0, 0, 2, 4, 4, 0]
    assert meters(db, "ev_charge_kwh") == [None, 10, 11.6, 14.8, 18, None]


def test_cheap_local_energy_is_bought_early_and_no_more_than_is_needed(tmp_path):
    db = replay(tmp_path, [CAR, {"name": "roof", "pv": 10}], time=AFTERNOON)
    assert meters(db, "net_kwh") == [0, 4, 4, 2, 0, 0]
    assert meters(db, "baseline_kwh") == [0, 0, 2, 4, 4, 0]


def test_own_surplus_goes_to_the_ev_before_the_battery(tmp_path):
    house = {**CAR, "pv": 5, "battery_kwh": 100, "battery_kw": 5, "battery_efficiency": 1}
    db = replay(tmp_path, [house], time=AFTERNOON)
    assert meters(db, "net_kwh") == [0] * 6
    assert meters(db, "charge_kwh") == [15, 16, 17, 20, 25, 30]


@pytest.mark.parametrize("v2g, net", [(False, [0, 0, 2, 4, 4, 0]), (True, [0, -1.28, 4, 4, 4, 0])])
def test_energy_is_given_back_only_with_v2g_and_only_what_can_be_regained(tmp_path, v2g, net):
    car = {**CAR, "ev_v2g": v2g, "storage_sell_to": 19}
    db = replay(tmp_path, [car, {"name": "house", "load": 3}], time=AFTERNOON)
    assert meters(db, "net_kwh") == approx(net)
    assert lem_json("report", db)["self_sufficiency"] == approx(0, abs=1e-9)


def test_car_does_not_sell_what_costs_more_to_buy_back(tmp_path):
    db = tmp_path / "run.db"
    result = lem_json("replay", CASES / "faults/v2g-sells-at-a-loss/scenario.yaml", "-o", db)
    assert (result["cost"], result["self_sufficiency"], result["trade_count"]) == (72, 0, 0)
    assert query(db, "SELECT min(last_limit) FROM v_orders WHERE side = 'offer'") == [
        (approx(30 / 0.95**2, abs=1e-3),)]


@pytest.mark.parametrize("evening, night, gains",
                         [(30, 30, False), (15, 40, False), (40, 15, True)])
def test_car_serves_its_house_only_where_that_pays(tmp_path, evening, night, gains):
    (tmp_path / "prices.csv").write_text("time,price [ct/kWh]\n" + "".join(
        f"2025-06-02T{hour}:00,{evening if hour <= 18 else night}\n" for hour in range(17, 23)))
    house = {"name": "house", "load": 2, "ev_kwh": 50, "ev_kw": 10, "ev_arrive": "18:00",
             "ev_depart": "22:00", "ev_arrival_soc": 0.8, "ev_departure_soc": 0.8}
    with_v2g, without = (lem_json("report", replay(
        tmp_path, [{**house, "ev_v2g": v2g}], series={"spot": {"file": "prices.csv"}},
        grid={"import_price": "spot:", "export_price": 5},
        time={"start": "2025-06-02T17:00", "duration": "6h", "slot": "1h"}))["cost"]
        for v2g in (True, False))
    assert without - with_v2g == approx(gains * 2 * (evening - night / 0.95**2) / 100, abs=1e-4)


def test_car_sells_in_a_dear_hour_what_it_regains_in_cheap_ones(tmp_path):
    (tmp_path / "prices.csv").write_text("time,price [ct/kWh]\n" + "".join(
        f"2025-06-02T{hour}:00,{60 if hour == 18 else 10}\n" for hour in range(17, 23)))
    car = {"name": "car", "ev_kwh": 50, "ev_kw": 10, "ev_arrive": "18:00", "ev_depart": "22:00",
           "ev_arrival_soc": 0.8, "ev_departure_soc": 0.8, "ev_v2g": True}
    db = replay(tmp_path, [car, {"name": "shop", "load": 5}],
                series={"spot": {"file": "prices.csv"}},
                grid={"import_price": "spot:", "export_price": 5},
                time={"start": "2025-06-02T17:00", "duration": "6h", "slot": "1h", "tick": "1m"})
    bill = lem_json("report", db)["bills"][0]
    assert bill["sold_kwh"] == 5 and bill["saving"] > 1


def test_nobody_loses_by_v2g_in_a_generated_community(tmp_path):
    lem("init", tmp_path / "town", "--participants", 30, "--evs", 6)
    scenario, db = tmp_path / "town/scenario.yaml", tmp_path / "run.db"
    lem("replay", scenario, *sets("defaults.ev_v2g=true"), "-o", db)
    owners = {name for name, in query(db, "SELECT participant FROM v_meters WHERE ev_charge_kwh")}
    savings = [bill["saving"] for bill in lem_json("report", db)["bills"]
               if bill["participant"] in owners]
    assert len(savings) == 6 and min(savings) >= 0


def test_run_that_begins_in_a_stay_starts_with_what_could_not_wait(tmp_path):
    db = replay(tmp_path, [CAR], *sets("time.start=2024-06-03T15:00"), time=AFTERNOON)
    assert meters(db, "net_kwh")[:2] == [4, 0] and meters(db, "ev_charge_kwh")[0] == 18


@pytest.mark.parametrize("keys, expected", [
    ({"ev_habit": "work"}, ["Thu 08:30 Thu 17:00", "Fri 08:30 Fri 17:00", "Mon 08:30 Mon 17:00"]),
    ({"ev_habit": "home"}, ["Thu 18:00 Fri 07:30", "Fri 18:00 Sat 10:00", "Sat 17:00 Sun 10:00",
                            "Sun 17:00 Mon 07:30", "Mon 18:00 Tue 07:30"]),
    ({"ev_arrive": "19:10", "ev_depart": "6:10", "ev_weekend_arrive": "none"},
     ["Thu 19:15 Fri 06:00", "Fri 19:15 Sat 06:00", "Mon 19:15 Tue 06:00"]),
])
def test_hours_follow_the_wall_clock_and_the_weekend(tmp_path, keys, expected):
    car = {"name": "car", "ev_kwh": 20, "ev_kw": 4, "ev_spread": "0s", **keys}
    time = {**WEEK, "start": "2024-03-28T08:00", "duration": "5d"}
    assert clocks(replay(tmp_path, [car], time=time)) == expected


def test_spread_follows_the_seed_and_stays_within_its_bounds(tmp_path):
    car = {**CAR, "ev_arrive": "14:00", "ev_depart": "22:00", "ev_spread": "1h"}
    first, again, other = (clocks(replay(tmp_path, [car], time=WEEK, seed=seed))
                           for seed in (1, 1, 2))
    assert first == again != other and len({stay[4:9] for stay in first}) > 2
    assert all("13:00" <= stay[4:9] <= "15:00" and "21:00" <= stay[14:] <= "23:00"
               for stay in first)


def test_in_a_week_every_ev_leaves_with_its_charge(tmp_path):
    lem("init", tmp_path, "--participants", 12, "--evs", 12, "--no-credentials")
    db = tmp_path / "run.db"
    lem("replay", tmp_path / "scenario.yaml", *sets("defaults.storage_sell_to=15"), "-o", db)
    gave_back = set()
    for line in (tmp_path / "participants.csv").read_text().splitlines()[1:]:
        name, *_, capacity, _, habit, _, departure_soc, v2g = line.split(",")
        assert len(stays(db, name)) == {"home": 7, "work": 5}[habit]
        for _, _, charges in stays(db, name):
            assert charges[-1] == approx(float(capacity) * float(departure_soc), abs=1e-9)
            assert min(charges) >= float(capacity) / 10
            if charges != sorted(charges):
                gave_back.add(v2g)
    assert gave_back == {"true"}


def test_live_evs_trade_as_in_a_replay(tmp_path):
    others = [{"name": "roof", "pv": 3, "prefers": "tag:ev"}, {"name": "house", "load": 2}]
    scenario = write_scenario(tmp_path, [{**CAR, "ev_v2g": True}, *others], time=AFTERNOON)
    replayed = lem_json("replay", scenario)
    assert lem_json("testbed", scenario, "-o", tmp_path / "run.db") == replayed
    assert meters(tmp_path / "run.db", "ev_charge_kwh")[-2:] == [18, None]


@pytest.mark.parametrize("keys, message", [
    ({"ev_kw": 2}, "it needs 8 kWh, but its stay of 4 h from 2024-06-03T12:00"),
    ({"ev_kw": None}, "needs ev_kw"),
    ({"ev_depart": None}, "needs ev_arrive and ev_depart, or ev_habit"),
    ({"ev_arrive": "18"}, "a time of day"),
    ({"ev_arrive": "24:30"}, "a time of day"),
    ({"ev_arrive": "none"}, "a time of day"),
    ({"ev_min_soc": 0.6}, "ev_min_soc is above ev_arrival_soc"),
    ({"ev_habit": "hom"}, "did you mean 'home'"),
])
def test_bad_ev_is_named(tmp_path, keys, message):
    scenario = write_scenario(tmp_path, [{**CAR, **keys}], time=AFTERNOON)
    assert message in lem("check", scenario, status=1).stderr

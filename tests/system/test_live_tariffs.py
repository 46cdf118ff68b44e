"""Tariffs in a running market: who is told which prices, prices that come late, and changes."""

import contextlib

import pytest

from billing import assert_sound
from field import CT, edit, hourly, refused, replace, row_of
from operating import connect, ctl, finish, steered, stop, wait_until
from programs import daemon, lem, lem_json, query, started, write_scenario

TARIFFS = {"dynamic": {"import_price": {"series": "spot:", "plus": 15, "times": 1.2},
                       "export_price": 8, "per_day": 0.48, "per_peak_kw": 3.5},
           "night": {"import_price": [{"from": "00:00", "to": "03:00", "price": 21},
                                      {"price": 37}]}}
ROWS = [{"name": "house", "load": 2, "tariff": "dynamic", "strategy": "blocks", "share": 0.5},
        {"name": "roof", "pv": 3, "pv_forecast": 1, "tariff": "night"},
        {"name": "car", "load": 0.3, "ev_kwh": 30, "ev_kw": 5, "ev_v2g": True, "ev_arrive": "00:00",
         "ev_depart": "20:00", "tariff": "night"},
        {"name": "idle"}]
AGENTS = ["--name=house", "--name=roof", "--name=car"]


def spot(hours):
    return hourly({"price": lambda hour: 5 + hour * 7 % 11}, 0, hours)


@pytest.fixture(name="town")
def town_fixture(tmp_path):
    (tmp_path / "spot.csv").write_text(spot(24))
    scenario = write_scenario(
        tmp_path, ROWS, tariffs=TARIFFS, sharing={"key": "pro-rata"}, defaults={"update": "20m"},
        series={"spot": {"file": "spot.csv", "unit": "ct/kWh"}},
        time={"start": "2024-06-01", "slot": "1h", "tick": "20m", "duration": "8h"})
    lem("enrol", scenario)
    return scenario


def steps(outlook):
    return list(outlook.import_prices)


def test_a_seat_is_told_only_its_own_prices(town):
    with daemon(town, town.parent / "run.db") as lemd:
        for name, opening, outlook in [("roof", 21, [21, 37]), ("idle", 30, [30])]:
            with connect(lemd, town, name) as peer:
                peer.send(hello={"version": 1, "updates": True})
                assert steps(peer.expect("welcome").outlook) == [price * CT for price in outlook]
                event = peer.expect("opening")
                assert event.opening.import_price == opening * CT and not event.HasField("seat")


def test_a_gateway_is_told_each_seat_s_prices(town):
    lem("enrol", town, "street", "--role", "gateway", "--for", "area:/")
    with daemon(town, town.parent / "run.db") as lemd, \
            connect(lemd, town, "street", "gateway") as gateway:
        gateway.send(hello={"version": 1, "updates": True, "participants": ["roof", "idle"]})
        own = [[21 * CT, 37 * CT], [30 * CT]]
        assert [steps(seat.outlook) for seat in gateway.expect("welcome").seats] == own
        told = [gateway.expect("outlook") for _ in own]
        assert [(event.seat, steps(event.outlook)) for event in told] == list(enumerate(own))
        told = [gateway.expect("opening") for _ in own]
        assert [(event.seat, event.opening.import_price) for event in told] == [
            (0, 21 * CT), (1, 30 * CT)]


@pytest.mark.parametrize("by", ["agents", "gateway", "bundles"])
def test_a_live_run_through_a_crash_equals_the_replay(town, by):
    db, folder = town.parent / "run.db", town.parent
    agents = [[town, *AGENTS]]
    if by == "gateway":
        lem("enrol", town, "street", "--role", "gateway", "--for", "area:/")
        agents[0] += ["--gateway", "street"]
    if by == "bundles":
        agents = []
        for name in "house", "roof", "car":
            lem("enrol", town, name, "--bundle", folder / name)
            agents.append([folder / name / "scenario.yaml", "--all"])
            text = agents[-1][0].read_text()
            assert not any(word in text for word in ("tariff", "shar", "per_day", "dynamic"))
    for last in False, True:
        with contextlib.ExitStack() as stack:
            lemd = stack.enter_context(daemon(town, db))
            for words in agents:
                stack.enter_context(started("lem-agent", *words, "--connect", lemd.address))
            lemd.idle = stack.enter_context(connect(lemd, town, "idle"))
            lemd.idle.hello()
            finish(lemd) if last else lemd.idle.run_to(4, 1)
    lem("replay", town, "-o", folder / "replayed.db")
    live, replayed = lem_json("report", db), lem_json("report", folder / "replayed.db")
    assert live["trade_count"] and live["shared_kwh"] and live["digest"] == replayed["digest"]
    assert live["bills"][:3] == replayed["bills"][:3]
    assert_sound(db)


def test_a_tariff_s_price_that_comes_late_corrects_its_bills(town):
    db, folder = town.parent / "run.db", town.parent
    edit(town, lambda document: document.update(
        sharing={"price": {"series": "spot:", "plus": 9}},
        levels=[{"name": "t", "mechanism": "none"}],
        grid={"import_price": {"series": "spot:", "times": 3}, "export_price": 1}))
    edit(town, lambda document: row_of(document, "house").update(strategy="interval", load=5))
    replace(folder / "spot.csv", spot(2))
    with steered(town, db, agents=AGENTS) as lemd:
        lemd.idle.run_to(6)
        assert query(db, "SELECT count(*) FROM v_estimated_prices WHERE outstanding") == [(5,)]
        replace(folder / "spot.csv", spot(24))
        wait_until(lambda: not query(db, "SELECT 1 FROM v_estimated_prices WHERE outstanding"))
        stop(lemd)
    with steered(town, db, agents=AGENTS) as lemd:
        finish(lemd)
    lem("replay", town, "-o", folder / "known.db")
    for sql in ("SELECT * FROM v_tariff_prices", "SELECT import_price FROM v_slots",
                "SELECT * FROM v_shares", "SELECT * FROM v_bills WHERE participant != 'idle'"):
        assert query(db, sql) == query(folder / "known.db", sql) != []
    assert query(db, "SELECT 1 FROM ledger WHERE posting AND share_paid")
    assert_sound(db)
    assert lem_json("replay", db, "--set", "name=again")["cost"] == lem_json("report", db)["cost"]


def test_apply_brings_a_tariff_and_refuses_an_unknown_one(town):
    db = town.parent / "run.db"
    with steered(town, db, agents=AGENTS) as lemd:
        lemd.idle.run_to(1)
        edit(town, lambda document: row_of(document, "roof").update(tariff="green"))
        assert "unknown tariff 'green'" in refused(lemd, town, "apply")
        edit(town, lambda document: document["tariffs"].update(green={"export_price": 13}))
        edit(town, lambda document: document["tariffs"]["dynamic"].update(per_day=0.96))
        ctl(lemd, town, "apply")
        finish(lemd)
    assert query(db, "SELECT key, value FROM v_changes ORDER BY key") == [
        ("participants.roof.tariff", "green"), ("tariffs.dynamic.per_day", "0.96"),
        ("tariffs.green", '{"export_price":"13"}')]
    assert query(db, "SELECT day_charge FROM v_charges") == [(0.28,)]
    assert query(db, "SELECT slot_number, first_limit FROM v_orders WHERE participant = 'roof' "
                     "AND slot_number IN (1, 2)") == [(1, 21), (2, 30)]
    assert_sound(db)

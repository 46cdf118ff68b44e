"""Sharing by keys, as a community is settled from its grid operator's readings."""

import json
import random
from fractions import Fraction

import pytest

from billing import (APART, START, assert_sound, column, final_entries, give, readings_file,
                     settled)
from field import edit, hourly, replace, row_of
from operating import connect, ctl, finish, steered, stop, wait_until
from programs import daemon, export, lem, lem_json, query, sets, write_scenario

KEYS = ["pro-rata", "static", "fixed", "relative", "optimal"]
LEVELS = [{"name": name, "fee": fee, "mechanism": "none"}
          for name, fee in (("block", 1), ("zone", 2), ("town", 4))]

# The example of the OpenEnergyID project (EnergieID, MIT licence), which rounds between its steps.
# Each member's import, export and share, and after each key what is left of the first two.
FLEMISH = [(0, 70, 0), (30, 10, 0.1), (22, 20, 0.225), (30, 0, 0.225), (18, 0, 0.225),
           (20, 0, 0.225)]
LEFT = {"fixed": [0, 4.9, 21, 1.7, 4, 5.9, 7.5, 0, 0, 0, 0, 0],
        "relative": [0, 7.08, 20.42, 1.01, 3.75, 2.02, 5.94, 0, 0, 0, 0, 0],
        "optimal": [0, 0, 18.52, 0, 0.345, 0, 1.14, 0, 0, 0, 0, 0]}


def one_slot(folder, members, key, **sections):
    """`members` has a row, an import and an export for each name."""
    sections["sharing"] = {"key": key, **sections.get("sharing", {})}
    db = settled(folder, [{"name": name, **row} for name, (row, *_) in members.items()], **sections)
    give(db, {(0, name): meter for name, (_, *meter) in members.items()})
    assert_sound(db)
    return db


@pytest.mark.parametrize("key", LEFT)
def test_flemish_example(tmp_path, key):
    db = one_slot(tmp_path, {f"m{i}": ({"share": share}, drawn, fed)
                             for i, (drawn, fed, share) in enumerate(FLEMISH)}, key)
    left = [float(bill[name]) for bill in export(db, "bills")
            for name in ("grid_import_kwh", "grid_export_kwh")]
    assert left == pytest.approx(LEFT[key], abs=0.02)


def exact_round(key, drawn, fed, shares):
    """What each buys and sells by the key's definition, pair by pair."""
    members, supply = range(len(drawn)), sum(fed)
    if key == "pro-rata":
        shared = min(supply, sum(drawn))
        return ([shared and shared * drawn[i] / sum(drawn) for i in members],
                [shared and shared * fed[j] / supply for j in members])

    def offer(j, i):
        if key == "static":
            return fed[j] * shares[i]
        divisor = 1 if key == "fixed" else sum(shares) - shares[j]
        return fed[j] * shares[i] / divisor if i != j and divisor else 0

    bought = [min(drawn[i], sum(offer(j, i) for j in members)) for i in members]
    offered = [sum(offer(j, i) for i in members) for j in members]
    back = supply and (sum(offered) - sum(bought)) / supply
    sold = [max(0, offered[j] - back * fed[j]) for j in members]
    return bought, [part and part * sum(bought) / sum(sold) for part in sold]


def exact_shares(key, drawn, fed, shares):
    left, rest = list(drawn), list(fed)
    while True:
        bought, sold = exact_round(key, left, rest, shares)
        is_first = left == drawn
        left = [a - b for a, b in zip(left, bought)]
        rest = [a - b for a, b in zip(rest, sold)]
        later = [share if need else 0 for share, need in zip(shares, left)]
        if key != "optimal" or (not any(bought) and (not is_first or later == shares)):
            return [a - b for a, b in zip(drawn, left)], [a - b for a, b in zip(fed, rest)]
        shares = later


@pytest.mark.parametrize("key", KEYS)
def test_a_month_is_within_two_mwh_of_the_exact_allocation(tmp_path, key):
    draw, names = random.Random(key), [f"m{i:02}" for i in range(9)]
    slots = 720 if key == "pro-rata" else 60
    shares = [Fraction(draw.randint(0, 11), 100) for _ in names]
    db = settled(tmp_path, [{"name": name, "share": float(share)}
                            for name, share in zip(names, shares)], slots, sharing={"key": key})
    wh = {(slot, name): (draw.choice([0, draw.randint(1, 3000)]),
                         draw.choice([0, 0, draw.randint(1, 6000)]))
          for slot in range(slots) for name in names}
    give(db, {at: (drawn / 1000, fed / 1000) for at, (drawn, fed) in wh.items()})
    got = {(int(row["slot_number"]), row["participant"]):
           (float(row["bought_kwh"]), float(row["sold_kwh"])) for row in export(db, "shares")}
    assert len(got) > slots
    for slot in range(slots):
        drawn, fed = ([Fraction(wh[slot, name][side], 1000) for name in names] for side in (0, 1))
        for name, *exact in zip(names, *exact_shares(key, drawn, fed, shares)):
            # Each round of `optimal` is rounded.
            assert got.get((slot, name), (0, 0)) == pytest.approx(
                [float(part) for part in exact], abs=6e-6 if key == "optimal" else 2e-6)


@pytest.mark.parametrize("price, sellers_get", [
    ("mid-market", 25), ("supply-demand", 15.594), (12.5, 12.5),
    ({"series": 10, "plus": 2, "times": 1.5}, 18)])
def test_prices_of_shared_energy(tmp_path, price, sellers_get):
    db = one_slot(tmp_path, {"house": ({}, 15, 0), "roof": ({}, 0, 14)}, "pro-rata",
                  sharing={"price": price}, grid={"import_price": 35, "export_price": 15})
    assert column(db, "v_shares", "seller_gets_ct")["roof"] == pytest.approx(14 * sellers_get,
                                                                             abs=0.01)


STREETS = {"roof": ({"area": "A/1"}, 0, 10), "next": ({"area": "A/1", "share": 0.2}, 3, 0),
           "near": ({"area": "A/2", "share": 0.3}, 4, 0),
           "far": ({"area": "B", "share": 0.5}, 6, 0)}


def test_it_goes_outward_with_the_fee_of_each_level(tmp_path):
    db = one_slot(tmp_path, STREETS, "pro-rata", levels=LEVELS,
                  grid={**APART, "vat": 0.2, "metering_fee": 0.5})
    assert column(db, "v_shares", "bought_kwh") == {"roof": 0, "next": 3, "near": 4, "far": 3}
    assert column(db, "v_shares", "buyer_pays_ct") == pytest.approx(
        {"roof": 0, "next": 3 * 21.5 * 1.2, "near": 4 * 22.5 * 1.2, "far": 3 * 24.5 * 1.2})
    report = lem_json("report", db)
    assert report["local_kwh_by_level"] == {"block": 3, "zone": 4, "town": 3}
    assert (report["local_kwh"], report["shared_kwh"], report["trade_count"]) == (10, 10, 0)
    assert (report["fees"], report["metering"]) == (0.23, 0.05)
    assert (report["mean_seller_price"], report["grid_import_kwh"]) == (20, 3)
    assert [(bill["bought_kwh"], bill["sold_kwh"]) for bill in report["bills"]] == [
        (0, 10), (3, 0), (4, 0), (3, 0)]
    assert query(db, "SELECT local_kwh, mean_seller_price FROM v_slots") == [(10, 20)]


@pytest.mark.parametrize("key", ["static", "fixed"])
def test_an_absolute_share_is_offered_once_whatever_the_levels(tmp_path, key):
    db = one_slot(tmp_path, STREETS, key, levels=LEVELS)
    assert column(db, "v_shares", "bought_kwh") == {"roof": 0, "next": 2, "near": 3, "far": 5}
    assert column(db, "v_shares", "fee_ct") == {"roof": 0, "next": 2, "near": 6, "far": 20}


def test_a_late_reading_meets_the_islands_fees_and_rows_of_its_own_slot(tmp_path):
    db = settled(tmp_path, [{"name": name, **row} for name, (row, *_) in STREETS.items()], 4,
                 levels=LEVELS, sharing={"key": "pro-rata"}, events=[
                     {"at": "1h", "area": "A", "island": True},
                     {"at": "2h", "area": "A", "island": False},
                     {"at": "2h", "area": "/", "fee": 9},
                     {"at": "3h", "set": {"participants.far.area": "A/1", "sharing.price": 11}}])
    give(db, {(slot, name): meter for slot in range(4) for name, (_, *meter) in STREETS.items()})
    assert query(db, "SELECT slot_number, bought_kwh, fee_ct, buyer_pays_ct FROM v_shares "
                     "WHERE participant = 'far'") == [(0, 3, 12, 72), (2, 3, 27, 87), (3, 6, 6, 72)]
    assert lem_json("report", db)["curtailed_kwh"] == 3
    assert_sound(db)


def test_shares_are_equal_if_nobody_has_one_and_participation_scales_first(tmp_path):
    db = one_slot(tmp_path, {"roof": ({"participation": "50%"}, 0, 12), "a": ({}, 9, 0),
                             "b": ({"participation": 0.1}, 9, 0)}, "static")
    assert column(db, "v_shares", "bought_kwh") == {"roof": 0, "a": 2, "b": 0.9}


@pytest.mark.parametrize("netting, bill", [(True, (2, 0)), (False, (3, 1))])
def test_both_registers_are_shared_and_netting_decides_about_the_rest(tmp_path, netting, bill):
    db = one_slot(tmp_path, {"both": ({"share": 0.5}, 4, 2)}, "static",
                  grid={**APART, "netting": netting})
    assert query(db, "SELECT bought_kwh, sold_kwh, grid_import_kwh, grid_export_kwh "
                     "FROM v_bills") == [(1, 1, *bill)]


def test_it_shares_what_the_market_has_left(tmp_path):
    scenario = write_scenario(tmp_path, [{"name": "house", "load": 4, "load_forecast": 1},
                                         {"name": "roof", "pv": 3}], sharing={"key": "pro-rata"})
    alone = lem_json("replay", scenario, *sets("sharing.key=none"))
    both = lem_json("replay", scenario, "-o", tmp_path / "run.db")
    assert (alone["local_kwh"], both["local_kwh"], both["shared_kwh"]) == (1, 3, 2)
    assert both["digest"] == alone["digest"] and "shared_kwh" not in alone
    report = lem_json("report", tmp_path / "run.db")
    assert [bill["rating"] for bill in report.pop("bills")] == [1, 1] and report == both
    unshared = lem_json("replay", tmp_path / "run.db", *sets("sharing.key=none"))
    assert unshared["cost"] == alone["cost"]


def random_community(draw):
    """Its rows and its sections, with a market that leaves something to share."""
    rows = [{"name": f"m{i}", "area": "/".join(draw.choices("ab", k=draw.randint(0, 2))),
             "share": draw.randint(0, 12) / 100, draw.choice(["load", "pv"]): draw.randint(0, 3),
             **draw.choice([{}, {"tariff": "own"}])} for i in range(8)]
    return rows, {
        "levels": [{**level, "mechanism": draw.choice(["none", "max-volume"])} for level in LEVELS],
        "grid": {**APART, "netting": draw.random() < 0.5, "vat": 0.19, "metering_fee": 0.33},
        "tariffs": {"own": {"import_price": 37.1234, "export_price": -1.5, "per_day": 0.4,
                            "per_peak_kw": 3.5}},
        "sharing": {"key": draw.choice(KEYS), "price": draw.choice(["supply-demand", -2.3456])},
        "events": [{"at": "2h", "area": rows[0]["area"] or "/", "island": True},
                   {"at": "3h", "leave": ["m1"]}]}


@pytest.mark.parametrize("seed", range(10))
def test_the_order_of_readings_changes_no_bill_and_nobody_gets_more_than_it_drew(tmp_path, seed):
    draw = random.Random(seed)
    rows, sections = random_community(draw)
    start = START.replace(day=30, hour=21)  # a month ends in it

    def readings():
        return {(slot, row["name"]): tuple(draw.choice([0, draw.randint(1, 4_000_000) / 1e6])
                                           for _ in range(2)) for slot in range(6) for row in rows}

    true = readings()
    at_once, in_parts = (settled(tmp_path, rows, 6, start, name, **sections) for name in "ab")
    give(at_once, true, start=start)
    give(in_parts, readings(), start=start)
    parts = draw.sample(sorted(true), len(true))
    for first in range(5):
        give(in_parts, {at: true[at] for at in parts[first::5]}, start=start)
    assert final_entries(in_parts) == final_entries(at_once)
    for view in "v_bills", "v_shares", "v_charges":
        assert query(in_parts, f"SELECT * FROM {view}") == query(at_once, f"SELECT * FROM {view}")
    assert lem_json("report", in_parts) == lem_json("report", at_once)
    shares = query(at_once, "SELECT slot_number, participant, bought_kwh, sold_kwh FROM v_shares")
    assert shares and all(0 <= bought <= true[slot, name][0] and 0 <= sold <= true[slot, name][1]
                          for slot, name, bought, sold in shares)
    assert query(in_parts, "SELECT slot FROM ledger GROUP BY slot, posting HAVING "
                           "sum(shared_bought - shared_sold) OR sum(share_paid - share_got)") == []
    assert_sound(in_parts)


def test_a_file_corrects_each_slot_once_and_tells_of_everyone_whom_it_touches(tmp_path):
    names = [f"m{i}" for i in range(20)]
    db = settled(tmp_path, [{"name": name} for name in names], 3, sharing={"key": "pro-rata"})
    give(db, {(slot, name): (1, 0) for slot in range(3) for name in names[1:]})
    assert column(db, "v_bills", "unread_slots") == {"m0": 3, **dict.fromkeys(names[1:], 0)}
    assert query(db, "SELECT count(DISTINCT posting) FROM ledger WHERE posting") == [(3,)]
    before, roof = column(db, "v_bills", "cost"), {(1, "m0"): (0, 19), (1, "nobody"): (1, 1)}
    tried = json.loads(give(db, roof, "--dry-run", "--json").stdout)
    assert column(db, "v_bills", "cost") == before and tried["unknown_meters"] == ["nobody"]
    assert {bill["participant"]: bill["cost_change"] for bill in tried["bills"]} == {
        "m0": -3.8, **dict.fromkeys(names[1:], -0.1)}
    assert json.loads(give(db, roof, "--json").stdout)["bills"] == tried["bills"]
    assert column(db, "v_bills", "cost")["m7"] == 0.8
    assert "Nothing has changed" in give(db, roof).stdout


def test_two_meters_of_one_member_are_refused(tmp_path):
    db = settled(tmp_path, [{"name": "a", "meter_id": "7"}], sharing={"key": "pro-rata"})
    path = readings_file(tmp_path, {(0, "a"): (1, 0), (0, "7"): (2, 0)})
    assert "both have a reading for" in lem("readings", db, path, status=1).stderr


def live_scenario(folder, names):
    scenario = write_scenario(
        folder, [{"name": name} for name in names], grid=APART, sharing={"key": "pro-rata"},
        levels=LEVELS[:1],
        time={"start": START.isoformat(), "slot": "1h", "tick": "30m", "duration": "9h"})
    lem("enrol", scenario)
    return scenario


def test_a_daemon_shares_from_readings_alone_and_through_a_crash(tmp_path):
    scenario, db = live_scenario(tmp_path, ["house", "roof", "shop"]), tmp_path / "run.db"
    with daemon(scenario, db, "--patience", 0.2) as lemd, connect(lemd, scenario, "house") as house:
        house.hello()
        assert house.expect("opening").opening.only_shares
        house.run_to(4)
        assert not house.command(id=1, slot=0,
                                 reading={"net": 10**6, "imported": 3 * 10**6}).rejection
        assert "not below its net" in house.command(
            id=2, slot=0, reading={"net": 2, "imported": 1}).rejection
        told = ctl(lemd, scenario, "readings", readings_file(
            tmp_path, {(slot, name): meter for slot in (0, 2)
                       for name, meter in (("roof", (0, 2)), ("shop", (5, 0)))}))
        assert [(bill["participant"], bill["cost_change"]) for bill in told["bills"]] == [
            ("roof", -0.8), ("shop", 2.595), ("house", 0.045)]
    with daemon(scenario, db, "--patience", 0.2) as lemd, connect(lemd, scenario, "house") as house:
        house.hello()
        house.run_to(5)
        stop(lemd)
    assert query(db, "SELECT slot_number, participant, bought_kwh, sold_kwh FROM v_shares") == [
        (0, "house", 1.5, 2), (0, "roof", 0, 2), (0, "shop", 2.5, 0),
        (2, "roof", 0, 2), (2, "shop", 2, 0)]
    assert query(db, "SELECT DISTINCT status FROM v_ledger WHERE slot_number = 2 AND "
                     "participant NOT NULL") == [("provisional",)]
    assert_sound(db)


def test_a_burst_of_late_readings_is_shared_at_the_end_of_the_tick(tmp_path):
    names = [f"m{i:03}" for i in range(500)]
    scenario, db = live_scenario(tmp_path, names), tmp_path / "run.db"
    lem("enrol", scenario, "street", "--role", "gateway", "--for", "area:/")
    with daemon(scenario, db) as lemd, connect(lemd, scenario, "street", "gateway") as gateway:
        gateway.hello()
        for slot in range(4):
            for _ in names:
                tick = gateway.expect("tick_begins")
                if slot < 3:
                    gateway.send(done={"seat": tick.seat, "slot": slot, "tick": 0, "wake": 9})
        for seat in range(len(names)):
            net = 10**6 if seat else -499 * 10**6 // 2
            assert not gateway.command(seat=seat, id=1, slot=0, reading={"net": net}).rejection
        for seat in range(len(names)):
            gateway.send(done={"seat": seat, "slot": 3, "tick": 0})
        gateway.expect("tick_begins")
        stop(lemd)
    assert query(db, "SELECT max(posting) FROM ledger") == [(21,)]
    assert query(db, "SELECT bought_kwh, count(*) FROM v_shares GROUP BY 1") == [(0, 1), (0.5, 499)]
    assert_sound(db)


@pytest.mark.parametrize("rows, cause", [
    ("a,0.5\nb,-0.1", "people.csv:3: share must be from 0 to 1, not -0.1"),
    ("a,120%", "people.csv:2: share must be from 0 to 1, not 120%"),
    ("a,40", "a percentage needs its % sign"),
    ("a,60%\nb,0.3\nc,0.2\nd,0.01",
     "people.csv:4: with the share of c, the shares pass 100%; together they are 111%")])
def test_wrong_shares_are_errors_with_their_row(tmp_path, rows, cause):
    (tmp_path / "people.csv").write_text(f"name,share\n{rows}\n")
    assert cause in lem("check", write_scenario(tmp_path, "people.csv"), status=1).stderr


def test_shares_may_be_rounded_but_an_event_cannot_take_them_past_the_whole(tmp_path):
    rows = [{"name": name, "share": 0.33333334} for name in "abc"]
    lem("check", write_scenario(tmp_path, rows))
    events = [{"at": "30m", "join": {"name": "d", "share": 0.1}}]
    assert "with the share of d, the shares pass 100% at 2024-06-01T12:30" in lem(
        "check", write_scenario(tmp_path, rows, events=events), status=1).stderr
    lem("check", write_scenario(tmp_path, rows, events=[{**events[0], "leave": ["a"]}]))


def keyed_by_series(folder, unit="share", hours=8, **keys):
    """The shop has a tenth more in each hour, and the house has the rest."""
    whole = 100 if unit == "%" else 1
    keys = {"shop": lambda hour: hour * whole / 10, "house": lambda hour: (10 - hour) * whole / 10,
            **keys}
    replace(folder / "keys.csv", hourly(keys, 0, hours))
    return write_scenario(
        folder, [{"name": "roof", "pv": 10}, {"name": "shop", "load": 20, "share": "keys:shop"},
                 {"name": "house", "load": 20, "share": "keys:house"}, {"name": "idle", "load": 0}],
        series={"keys": {"file": "keys.csv", "unit": unit}}, sharing={"key": "static"},
        levels=LEVELS[:1],
        time={"start": "2024-06-01", "slot": "1h", "tick": "1h", "duration": "8h"})


def shop_got(db):
    return [kwh for kwh, in query(db, "SELECT bought_kwh FROM v_shares WHERE participant = 'shop'")]


@pytest.mark.parametrize("unit", ["share", "%"])
def test_a_share_may_follow_a_series_which_the_run_keeps(tmp_path, unit):
    lem("replay", keyed_by_series(tmp_path, unit), "-o", tmp_path / "run.db")
    (tmp_path / "keys.csv").unlink()
    give(tmp_path / "run.db", {(3, "roof"): (0, 5)}, start=START.replace(hour=0))
    assert shop_got(tmp_path / "run.db") == [1, 2, 1.5, 4, 5, 6, 7]
    assert_sound(tmp_path / "run.db")


def test_a_daemon_follows_shares_that_come_late_or_are_applied(tmp_path):
    scenario, db = keyed_by_series(tmp_path, hours=2), tmp_path / "run.db"
    lem("enrol", scenario)
    with steered(scenario, db, agents=["--name=roof", "--name=shop", "--name=house"]) as lemd:
        lemd.idle.run_to(6)
        assert shop_got(db) == [1, 1, 1]
        keyed_by_series(tmp_path, little=lambda hour: 0.05)
        wait_until(lambda: shop_got(db) == [1, 2, 3])
        edit(scenario, lambda document: row_of(document, "shop").update(share="keys:little"))
        ctl(lemd, scenario, "apply")
        finish(lemd)
    assert shop_got(db) == [1, 2, 3, 4, 5, 6, 0.5]
    assert_sound(db)


@pytest.mark.parametrize("keys, cause", [
    ({"house": lambda hour: 0.5}, "share of house, the shares pass 100% at 2024-06-01T06:00"),
    ({"house": lambda hour: -(hour == 2) / 9},
     "the share of house is negative at 2024-06-01T02:00"),
    ({"house": lambda hour: 50}, "column 'house' is beyond 100%"),
    ({"unit": "ct/kWh"}, "the series 'keys' is to give shares, so it needs 'unit: share'")])
def test_wrong_series_of_shares_are_errors(tmp_path, keys, cause):
    assert cause in lem("check", keyed_by_series(tmp_path, **keys), status=1).stderr

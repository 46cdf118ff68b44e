"""What a run's results say: money, stored energy, shares, and whom they count."""

import re

import pytest
from pytest import approx

from programs import lem, lem_json, query, sets, write_scenario

HOUSE = {"name": "house", "load": 2, "buy_from": 20, "buy_to": 20}
ROOF = {"name": "roof", "pv": 4, "sell_from": 20, "sell_to": 20}
LATE = {"name": "late", "active": False, "type": "mill", "load": 50, "pv": 7}


def printed(*arguments):
    """The summary's figures by label, in their order."""
    return {label: float(value) for label, value in re.findall(
        r"^  (\S.*?) +(-?[\d.]+)(?: \S+)?$", lem(*arguments).stdout.split("\nBills")[0], re.M)}


def test_money_leads_with_the_stored_energy_beside_it(tmp_path):
    """The battery buys 2 kWh at 20 ct that the roof would have fed in at 10."""
    battery = {"name": "battery", "battery_kwh": 10, "battery_kw": 2, "battery_efficiency": 1,
               "storage_buy_from": 20, "storage_buy_to": 20, "storage_sell_from": 99,
               "storage_sell_to": 99}
    scenario, db = write_scenario(tmp_path, [ROOF, battery]), tmp_path / "run.db"
    replayed = lem_json("replay", scenario, "-o", db)
    reported = lem_json("report", db)
    bills = reported.pop("bills")
    assert reported == replayed
    assert [[each[key] for key in ("saving", "stored_kwh", "baseline_stored_kwh",
                                   "extra_stored_kwh")] for each in (replayed, *bills)] == [
        [-0.2, 3, 1, 2], [0.2, 0, 0, 0], [-0.4, 3, 1, 2]]
    assert list(printed("report", db).items())[:2] == [("saved", -0.2), ("and extra in storage", 2)]


@pytest.mark.parametrize("hours, stored", [(2, 4), (4, 0)])
def test_car_counts_as_storage_only_while_it_is_there(tmp_path, hours, stored):
    car = {"name": "car", "ev_kwh": 10, "ev_kw": 2, "ev_efficiency": 1, "ev_arrive": "12:00",
           "ev_depart": "15:00", "ev_arrival_soc": 0, "ev_departure_soc": 0.6}
    lem("replay", write_scenario(tmp_path, [car]), *sets(f"time.duration={hours}h"),
        "-o", tmp_path / "run.db")
    assert lem_json("report", tmp_path / "run.db")["stored_kwh"] == stored


@pytest.mark.parametrize("pv, share, shown", [
    (2, 1, True),  # bills of 0 against 0.60 - 0.20
    (3, 4 / 3, False),
    (5.9, None, False),  # against 0.60 - 0.59
    (6.1, None, False),
    (20, 0.4 / 1.4, True),  # earnings of 1.80 against 1.40
])
def test_share_is_given_only_where_it_means_something(tmp_path, pv, share, shown):
    scenario = write_scenario(tmp_path, [HOUSE, {**ROOF, "pv": pv}])
    result = lem_json("replay", scenario)
    assert result["saving"] == approx(0.4) and result.get("savings_share") == approx(share)
    assert ("savings share" in printed("replay", scenario)) == shown


def test_bill_near_zero_has_no_share(tmp_path):
    """The house pays 30 ct in the first hour, and without a market earns 29.9 in the second."""
    (tmp_path / "net.csv").write_text("time,a,b\n2024-06-01T12:00,1,0\n2024-06-01T13:00,-2.99,3\n")
    lem("replay", write_scenario(
        tmp_path,
        [{**HOUSE, "load": "net:a", "sell_to": 20}, {**HOUSE, "name": "b", "load": "net:b"}],
        series={"net": {"file": "net.csv", "unit": "kWh"}}), *sets("time.duration=2h"),
        "-o", tmp_path / "run.db")
    house, other = lem_json("report", tmp_path / "run.db")["bills"]
    assert (house["baseline_cost"], house["saving"]) == approx((0.001, 0.299))
    assert "savings_share" not in house and other["savings_share"] == approx(0.299 / 0.9)


def test_sample_keeps_the_rows_that_release_0_1_0_kept(tmp_path):
    """Otherwise its runs could not be resumed."""
    db = tmp_path / "run.db"
    lem("replay", write_scenario(tmp_path, [LATE, ROOF, HOUSE, {"name": "d"}], sample=2), "-o", db)
    assert query(db, "SELECT participant FROM v_participants") == [("late",), ("house",)]


def test_row_that_is_not_active_changes_no_result(tmp_path):
    def results(participants):
        row, = lem_json("compare", write_scenario(tmp_path, participants), "--vary", "seed=1",
                        *sets("production_ratio=1.5"))["rows"]
        return row

    third = {"name": "third", "load": 1, "pv": 3}
    assert results([LATE, HOUSE, third, ROOF]) == {
        **(without := results([HOUSE, third, ROOF])),
        "participant_count": without["participant_count"] + 1}


def test_market_does_not_wait_for_a_program_that_has_not_joined(tmp_path):
    scenario = write_scenario(tmp_path, [HOUSE, ROOF, {**LATE, "strategy": "external"}])
    assert lem_json("testbed", scenario) == lem_json("replay", scenario)


def test_totals_pass_64_bits(tmp_path):
    """Each of 400 pays 25 million in each of 1,000 slots: 10^19 of the ledger's units."""
    scenario = write_scenario(
        tmp_path, [{"name": f"works{index}"} for index in range(400)],
        defaults={"load": 250_000, "strategy": "external", "type": "works"},
        time={"start": "2024-06-01", "duration": "1000h", "slot": "1h", "tick": "1h"},
        grid={"import_price": 10_000, "export_price": 0})
    row, = lem_json("compare", scenario, "--vary", "seed=1")["rows"]
    assert row["cost"] == row["baseline_cost"] == row["cost_by_type.works"] == 1e13


def test_report_adds_up_a_stored_run_past_64_bits(tmp_path):
    """The rows are made larger than a short run could, in place of very many."""
    db = tmp_path / "run.db"
    lem("replay", write_scenario(tmp_path, [HOUSE, {**HOUSE, "name": "b"}, ROOF]), "-o", db)
    huge = 6 * 10**18
    query(db, "UPDATE ledger SET cost = ?1, baseline_cost = -?1, import = ?1, demand = ?1, "
              "confirmed = ?1, unconfirmed = ?1 / 3 WHERE account >= 0", huge)
    query(db, "UPDATE trades SET energy = ?1, seller_money = ?1", huge)
    result = lem_json("report", db, "--html", tmp_path / "page.html")
    assert [result[key] for key in ("cost", "saving", "grid_import_kwh", "local_kwh")] == [
        12 * 6e12, -24 * 6e12, 12 * 6e12, 8 * 6e12]
    assert (result["peak_import_kw"], result["mean_seller_price"]) == (4 * 3 * 6e12, 100)
    assert [(bill["cost"], bill["rating"]) for bill in result["bills"]] == [(24e12, 0.75)] * 3
    page = (tmp_path / "page.html").read_text()
    assert page.count('"local_kwh":[12000000000000.0]') == 4
    assert "24000000000000.0,24000000000000.0,0.0]" in page  # from the roof to each house

"""Preferences, and what `lem clear` says about a result."""

import collections
import contextlib
import hashlib
import random

import pytest

from peer import Peer
from programs import (CASES, TIMEOUT, daemon, export, lem, lem_json, mechanism_names, sets, started,
                      write_scenario)

BOOK = [CASES / "book-120/book.csv", "--rules", CASES / "book-120/rules.yaml"]
# A segmented market keeps the orders of different segments apart.
LEAVE_FEASIBLE_PAIRS = ["none", "segmented"]
GRID = "grid={import_price: 30, export_price: 10}"
TWO_LEVELS = "levels=[{name: block}, {name: town, fee: 3}]"


def write_book(folder, *rows):
    path = folder / "book.csv"
    path.write_text("participant,side,price,energy_kwh,area,prefers\n" +
                    "".join(row + "," * (5 - row.count(",")) + "\n" for row in rows))
    return path


@pytest.mark.parametrize("mechanism", mechanism_names())
def test_every_order_is_accounted_for_against_the_same_optimum(mechanism):
    result = lem_json("clear", *BOOK, "--mechanism", mechanism, "--explain")
    optimum = result["optimum"]
    assert result["local_kwh"] + optimum["gap_kwh"] == pytest.approx(52.136)
    assert result["saving_ct"] + optimum["gap_ct"] == pytest.approx(1013.26, abs=0.005)

    orders = result["explanation"]["orders"]
    assert [order["participant"] for order in orders] == [f"P{i}" for i in range(1, 121)]
    trades = sorted((t["buyer"], t["seller"], t["energy_kwh"]) for t in result["trades"])
    for side, order_of in ("bid", 1), ("offer", -1):
        assert trades == sorted((*(order["participant"], trade["with"])[::order_of],
                                 trade["energy_kwh"]) for order in orders
                                if order["side"] == side for trade in order["trades"])
    for order in orders:
        traded = sum(trade["energy_kwh"] for trade in order["trades"])
        assert traded + order["left_kwh"] == pytest.approx(order["energy_kwh"])
        assert ("why" in order) == (order["left_kwh"] > 0)
        assert order.get("reason") != "mechanism" or mechanism in LEAVE_FEASIBLE_PAIRS
    text = lem("clear", *BOOK, "--mechanism", mechanism, "--explain").stdout
    assert all(order.get("why", "") in text for order in orders)


@pytest.mark.parametrize("mechanism, rows, reason, words", [
    ("max-volume", ["a,bid,20,1"], "one-sided", "nobody else"),
    ("max-volume", ["a,bid,20,1,N", "b,offer,19,1,S", "c,offer,21,1,N"], "price",
     "c's, needs a limit of 21"),
    ("pay-as-bid", ["a,bid,20,1,N", "b,offer,19,1,N"], "fee", "needs a limit of 22"),
    ("welfare", ["a,bid,40,1,N", "b,offer,31,1,N"], "grid", "worse off"),
    ("preferred", ["a,bid,20,1,N,b", "b,offer,11,1,N"], "preference", "no mutual preference"),
    ("pay-as-bid", ["a,bid,20,1", "b,bid,25,1", "c,offer,11,1"], "outmatched", "better limits"),
])
def test_an_order_that_is_left_is_told_why(tmp_path, mechanism, rows, reason, words):
    result = lem_json("clear", write_book(tmp_path, *rows), "--mechanism", mechanism, "--explain",
                      *sets(GRID, TWO_LEVELS))
    first = result["explanation"]["orders"][0]
    assert first["reason"] == reason and words in first["why"]


def crowded_book(folder, seed):
    """Many equal optima, several orders for each participant, and wishes that nobody meets."""
    draw = random.Random(seed)

    def below(bound):
        return int(draw.random() * bound)  # of all draws, only this is the same in every Python

    count = 10 + below(50)
    areas = [f"Z{below(2)}/E{below(2)}/B{below(3)}" for _ in range(count)]
    rows = ["participant,side,price,energy_kwh,area,tags,prefers"]
    for i, area in enumerate(areas):
        wishes = " ".join([f"tag:t{below(9)}", f"tag:x{below(30)}", f"p{below(count)}",
                           f"area:{areas[below(count)][:2 + 3 * below(3)]}",
                           f"rating:{below(2)}"][below(4 + i % 2)] for _ in range(below(9)))
        tags = f"t{below(6)} t{below(6)}"
        if seed % 2:  # tags that always go together
            wishes, tags = wishes.replace("tag:t1", "tag:u tag:t1"), tags.replace("t1", "t1 u")
        rows += [f"p{i},{side},{lowest + below(8)},{1 + below(4)},{area},{tags},{wishes}"
                 for side, lowest in [[("bid", 22)], [("offer", 12)],
                                      [("bid", 12), ("offer", 20)]][below(3)]
                 for _ in range(1 + below(5))]
    (folder / "book.csv").write_text("\n".join(rows))
    return folder / "book.csv"


@pytest.mark.parametrize("mechanism, released", [
    ("preferred", "a86edd6e1ca35ee5"), ("two-level", "8f41a99821c8ecd1"),
    ("random", "ddb870e455a09743")])
def test_ties_and_draws_fall_as_in_release_0_1_0(tmp_path, mechanism, released):
    """Otherwise its stored runs would fail their audit."""
    trades = [(trade["buyer"], trade["seller"], trade["energy_kwh"], trade["seller_price"])
              for seed in range(25) for trade in lem_json(
                  "clear", crowded_book(tmp_path, seed), *BOOK[1:], "--mechanism", mechanism,
                  "--no-optimum")["trades"]]
    assert len(trades) > 500 and hashlib.sha256(repr(trades).encode()).hexdigest()[:16] == released


def test_meetings_and_completion_add_up_to_the_trades():
    def pairs(result):
        return {(t["buyer"], t["seller"]): t["energy_kwh"] for t in result["trades"]}

    before = lem_json("clear", *BOOK, "--mechanism", "clustering",
                      *sets("clustering.complete=false"))
    after = lem_json("clear", *BOOK, "--mechanism", "clustering", "--explain")
    steps = after["explanation"]["clustering"]
    assert sorted(n for group in steps["groups"] for n in group["orders"]) == [*range(1, 121)]
    assert len(steps["weights"]) == 16 and max(w["welfare"] for w in steps["weights"]) == (
        pytest.approx(2))
    assert steps["meetings"][0]["weight"] == max(w["weight"] for w in steps["weights"])
    for meeting in steps["meetings"]:
        assert meeting["weight"] == pytest.approx(meeting["welfare"] + meeting["location"])
    assert sum(meeting["energy_kwh"] for meeting in steps["meetings"]) == pytest.approx(49.978)

    energies = collections.defaultdict(int, pairs(before))
    for change in steps["completion"]:
        assert energies[change["buyer"], change["seller"]] == change["before_kwh"]
        energies[change["buyer"], change["seller"]] = change["after_kwh"]
    assert {pair: kwh for pair, kwh in energies.items() if kwh} == pairs(after) != pairs(before)


@pytest.mark.parametrize("mechanism", mechanism_names())
@pytest.mark.parametrize("rows", [[], ["a,offer,20,1"], ["a,bid,10,1", "b,offer,20,1"]])
def test_a_book_without_trades_is_at_its_optimum(tmp_path, mechanism, rows):
    result = lem_json("clear", write_book(tmp_path, *rows), "--mechanism", mechanism, "--explain")
    assert set(result["optimum"].values()) == {0} and result["saving_ct"] == 0
    assert len(result["explanation"]["orders"]) == len(rows)


def test_without_grid_prices_the_outermost_limits_stand_in(tmp_path):
    book = write_book(tmp_path, "a,bid,25,2", "b,offer,15,1", "c,offer,20,3")
    assert lem_json("clear", book, "--mechanism", "welfare")["saving_ct"] == 20
    assert "against 25 and 15" in lem("clear", book, "--mechanism", "welfare").stdout
    assert "optimum" not in lem_json("clear", book, "--mechanism", "welfare", "--no-optimum")


def test_an_unknown_name_is_an_error_with_its_place(tmp_path):
    book = write_book(tmp_path, "a,bid,25,2", "b,offer,15,1,,a nobody")
    error = lem("clear", book, "--mechanism", "preferred", status=1).stderr
    assert "book.csv:3" in error and "'nobody'" in error
    scenario = write_scenario(tmp_path, [{"name": "a", "prefers": "tag:pv nobody"}])
    assert "'nobody'" in lem("check", scenario, status=1).stderr


def test_changed_preferences_are_journalled_and_outlast_the_daemon(tmp_path):
    scenario = write_scenario(
        tmp_path, [{"name": "house", "prefers": "north"}, {"name": "north", "pv": 4},
                   {"name": "south", "pv": 4, "tags": "sunny"}],
        defaults={"prefers": "house"},
        levels=[{"name": "block", "mechanism": "preferred"},
                {"name": "town", "mechanism": "none"}])
    in_block = sets("defaults.area=B")
    lem("enrol", scenario)
    db, bid = tmp_path / "run.db", {"changes": [{"side": 0, "energy": 10**6, "limit": 200000}]}

    @contextlib.contextmanager
    def market():
        with daemon(scenario, db, *in_block) as lemd, started(
                "lem-agent", scenario, "--name", "north", "--name", "south", "--connect",
                lemd.address, *in_block), Peer(lemd.address, tmp_path / "credentials",
                                               "house") as house:
            house.hello()
            yield lemd, house

    with market() as (_, house):
        house.run_to(0)
        assert not house.command(id=1, slot=0, orders=bid).rejection
        house.run_to(1)
        assert "'west'" in house.command(id=2, preferences={"prefers": "west"}).rejection
        assert not house.command(id=2, preferences={"prefers": "tag:sunny"}).rejection
        house.run_to(2)
    with market() as (lemd, house):
        house.run_to(3)
        assert not house.command(id=3, slot=3, orders=bid).rejection
        house.run_out()
        house.socket.close()
        house.stream.close()
        assert lemd.wait(TIMEOUT) == 0
    assert [trade["seller"] for trade in export(db, "trades")] == ["north", "south"]
    assert lem_json("replay", db)["digest"] == lem_json("report", db)["digest"]

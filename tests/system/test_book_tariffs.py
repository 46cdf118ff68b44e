"""Books whose participants have tariffs of their own, in `lem clear` and for a matcher."""

import json
import random

import pytest

from programs import lem, lem_json, write_scenario
from test_python import in_testbed, program

RULES = {"grid": {"import_price": 30, "export_price": 10},
         "tariffs": {"dear": {"import_price": {"series": 20, "plus": 10, "times": 1.2}},
                     "small": {"export_price": 8}}}
HEADER = "participant,side,price,energy_kwh,tariff"
BOOK = ["house,bid,30,1,", "bakery,bid,25,1,dear", "roof,offer,0,1,small"]


def call(folder, rows, rules, header=HEADER):
    (folder / "book.csv").write_text("\n".join([header, *rows]) + "\n")
    (folder / "rules.yaml").write_text(json.dumps(rules))
    return ["clear", folder / "book.csv", "--rules", folder / "rules.yaml", "--mechanism"]


def test_welfare_serves_the_dearest_tariff_and_says_so(tmp_path):
    clear = [*call(tmp_path, BOOK, RULES), "welfare", "--explain"]
    result = lem_json(*clear)
    assert [(trade["buyer"], trade["seller_price"]) for trade in result["trades"]] == [
        ("bakery", (25 + 8) / 2)]
    assert result["saving_ct"] == 36 - 8
    assert [(order.get("tariff"), order["grid_price"])
            for order in result["explanation"]["orders"]] == [
        (None, 30), ("dear", 36), ("small", 8)]
    text = lem(*clear).stdout
    assert "at 25 (36 at the grid, by the tariff dear)" in text and "saves 28 ct/kWh" in text


def test_an_auction_is_compared_with_the_optimum_at_own_prices(tmp_path):
    result = lem_json(*call(tmp_path, BOOK, RULES), "pay-as-bid")
    assert (result["saving_ct"], result["optimum"]["gap_ct"]) == (30 - 8, 6)


def test_a_tariff_comes_from_the_book_then_the_scenario_then_its_defaults(tmp_path):
    (tmp_path / "people.csv").write_text("name,tariff\na,small\nb,small\nc,\n")
    rules = {**RULES, "defaults": {"tariff": "dear"}, "participants": "people.csv"}
    rows = ["a,bid,20,1,dear", "a,bid,21,1,", "b,bid,20,1,", "c,bid,20,1,", "d,bid,20,1,"]
    orders = lem_json(*call(tmp_path, rows, rules), "welfare", "--explain")["explanation"]["orders"]
    assert [order["tariff"] for order in orders] == ["dear", "dear", "small", "dear", "dear"]


def test_limits_stand_in_only_for_prices_that_no_tariff_gives(tmp_path):
    rules = {"tariffs": {"dear": {"import_price": 36}}}
    result = lem_json(*call(tmp_path, ["a,bid,25,1,dear", "b,offer,9,1,dear"], rules), "welfare")
    assert result["saving_ct"] == 36 - 9


@pytest.mark.parametrize("rows, rules, cause", [
    (["a,bid,20,1,", "b,bid,20,1,daer"], RULES, "book.csv:3: b has the unknown tariff 'daer'"),
    (["a,bid,20,1,dear"], {}, "book.csv:2: a has the unknown tariff 'dear'"),
    (["a,bid,20,1,dear", "a,bid,20,1,small"], RULES, "book.csv:3: a has another 'tariff'")])
def test_a_wrong_tariff_is_an_error_with_its_row(tmp_path, rows, rules, cause):
    assert cause in lem(*call(tmp_path, rows, rules), "welfare", status=1).stderr


def most_worth(energies, worths):
    """The program with a variable for each pair, solved along the most gainful paths."""
    left, flows = list(energies), dict.fromkeys(worths, 0)
    sellers = {offer for _, offer in worths}
    while True:
        best = {bid: (0, [bid]) for bid, _ in worths if left[bid]}
        before = None
        while before != best:
            before = dict(best)
            for (bid, offer), worth in worths.items():
                for a, b, gain in [(bid, offer, worth)] + [(offer, bid, -worth)] * bool(
                        flows[bid, offer]):
                    if a in best and (b not in best or best[a][0] + gain > best[b][0]):
                        best[b] = (best[a][0] + gain, best[a][1] + [b])
        gain, path = max((best[offer] for offer in sellers if left[offer] and offer in best),
                         default=(0, []))
        if gain <= 0:
            return sum(worths[pair] * flow for pair, flow in flows.items())
        backward = list(zip(path[2::2], path[1::2]))
        energy = min(left[path[0]], left[path[-1]], *(flows[pair] for pair in backward))
        left[path[0]] -= energy
        left[path[-1]] -= energy
        for pair in zip(path[::2], path[1::2]):
            flows[pair] += energy
        for pair in backward:
            flows[pair] -= energy


@pytest.mark.parametrize("seed", range(12))
def test_welfare_and_the_optimum_equal_the_plain_program(tmp_path, seed):
    """In hundredths of a cent for a kWh, and in Wh. The even participants bid."""
    draw, people = random.Random(seed), range(40)
    tariffs = [(draw.randint(-300, 4500), draw.randint(-800, 1500))
               for _ in range([3, len(people)][seed % 2])]
    fees, metering, vat = sorted(draw.randint(0, 400) for _ in range(3)), 32, draw.choice([0, 19])
    areas = [draw.choices("ab", k=2) for _ in people]
    limits = [draw.randint(-1000, 2500) + 1500 * (1 - i % 2) for i in people]
    energies = [draw.randint(1, 3000) for _ in people]
    worths = {}
    for bid in people[::2]:
        for offer in people[1::2]:
            level = 0 if areas[bid] == areas[offer] else 1 + (areas[bid][0] != areas[offer][0])
            pays, gets = tariffs[bid % len(tariffs)][0], tariffs[offer % len(tariffs)][1]
            base = max(limits[offer], gets) + metering + fees[level]
            if 100 * base + vat * max(0, base) <= 100 * min(limits[bid], pays):
                worths[bid, offer] = pays - gets - metering - fees[level]
    rules = {"grid": {**RULES["grid"], "metering_fee": metering / 100, "vat": vat / 100},
             "levels": [{"name": f"l{i}", "fee": fee / 100} for i, fee in enumerate(fees)],
             "tariffs": {f"t{i}": {"import_price": pays / 100, "export_price": gets / 100}
                         for i, (pays, gets) in enumerate(tariffs)}}
    clear = call(tmp_path, [f"p{i},{('bid', 'offer')[i % 2]},{limits[i] / 100},"
                            f"{energies[i] / 1000},t{i % len(tariffs)},{'/'.join(areas[i])}"
                            for i in people], rules, HEADER + ",area")
    best = pytest.approx(most_worth(energies, worths) / 100_000, abs=1e-6)
    result = lem_json(*clear, "welfare")
    assert worths and result["saving_ct"] == best
    assert sum(worths[int(trade["buyer"][1:]), int(trade["seller"][1:])] * trade["energy_kwh"] / 100
               for trade in result["trades"]) == best
    assert lem_json(*clear, "random")["optimum"]["saving_ct"] == best


def test_a_matcher_sees_each_owner_s_prices(tmp_path):
    scenario = write_scenario(
        tmp_path, [{"name": "bakery", "load": 2, "tariff": "dear"},
                   {"name": "roof", "pv": 4, "tariff": "small"}], **RULES,
        levels=[{"name": "town", "mechanism": "external", "matcher": "mine", "fee": 1}])
    matcher = program(tmp_path, """
import lem

def match(book):
    bid, offer = book.bids[0], book.offers[0]
    print(book.import_price, bid.import_price, offer.export_price, book.saving(bid, offer))
    return []

lem.main(match)
""")
    _, [(printed, _)] = in_testbed([scenario, "-o", "run.db"], [matcher], tmp_path)
    assert printed.splitlines() == ["30.0 36.0 8.0 27.0"] * 4

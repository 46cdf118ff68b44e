"""What the routes of the members' page tell, and to whom."""

import json

import pytest

from field import edit, hourly, replace, row_of
from members import NOON, ROOF, anna_price, fetch, served, street_at, write_street
from operating import ctl
from programs import TIMEOUT, lem

ROUTES = ["now", "day", "months", "statement?month=2024-05", "statement?month=2024-06&format=json",
          "statement?month=2024-05&format=csv", "statement?month=2024-05&format=text"]


@pytest.fixture(name="scenario")
def scenario_fixture(tmp_path):
    return write_street(tmp_path)


@pytest.fixture(name="street", scope="module")
def street_fixture(tmp_path_factory):
    with street_at(write_street(tmp_path_factory.mktemp("street")), NOON) as street:
        yield street


def test_now_has_the_orders_of_both_slots_at_the_members_own_prices(street):
    now = street.get("now", street.secret("anna"))
    bid = {"side": "bid", "kind": "load", "energy_kwh": 2, "filled_kwh": 1.5, "limit": 20,
           "mean_price": 20}
    assert now["delivery"] == {
        "start": "2024-06-01T11:00:00+00:00", "end": "2024-06-01T12:00:00+00:00",
        "import_price": 51, "export_price": 8, "orders": [{**bid, "open_kwh": 0}]}
    assert now["trading"]["orders"] == [{**bid, "open_kwh": 0.5}]
    assert now["tariff"] == {"name": "hourly", "per_day": 0.48, "per_peak_kw": 0}
    assert "battery" not in now and "car" not in now
    roof = street.get("now", street.secret(ROOF))["trading"]
    assert (roof["import_price"], roof["orders"][0]["side"]) == (30, "offer")


def test_day_has_the_settled_energy_and_the_prices_to_come(street):
    secret = street.secret("anna")
    day = street.get("day", secret)
    assert [point["import_price"] for point in day["points"]] == list(range(40, 64))
    assert [point.get("bought_kwh") for point in day["points"]] == [1.5] * 10 + [None] * 14
    assert (day["demand_kwh"], day["bought_kwh"], day["grid_import_kwh"]) == (20, 15, 5)
    assert "next" not in day
    before = street.get(f"day?date={day['previous'][:10]}", secret)
    assert (before["demand_kwh"], before["next"]) == (48, day["start"]) and "previous" not in before
    assert len(street.get("day?date=2024-06", secret)["points"]) == 24


def test_months_are_those_of_the_statements(street):
    secret = street.secret("anna")
    months = street.get("months", secret)
    for key, slots in ("this_month", range(24, NOON - 2)), ("last_month", range(24)):
        cost = sum(1.5 * 20 + 0.5 * anna_price(slot) + 2 for slot in slots) / 100
        baseline = sum(2 * anna_price(slot) + 2 for slot in slots) / 100
        assert months[key]["cost"] == pytest.approx(cost, abs=0.0051)
        assert months[key]["saving"] == pytest.approx(baseline - cost, abs=0.0051)
    assert [(each["month"], each["complete"]) for each in months["statements"]] == [
        ("2024-06", False), ("2024-05", True)]
    printed = lem("statement", street.db, "--participant", "anna", "--month", "2024-05").stdout
    assert fetch(f"{street.url}member/{ROUTES[-1]}", secret).text == printed
    assert f"{months['last_month']['saving']:.2f}" in printed


@pytest.mark.parametrize("route", ROUTES)
def test_answer_holds_nothing_of_others_whatever_the_request_names(street, route):
    secret = street.secret("anna")
    own = fetch(f"{street.url}member/{route}", secret)
    assert own.status == 200
    assert not [word for word in ("roof", "barn", "farmers", "77.7", "3.33") if word in own.text]
    naming = f"{route}{'&' if '?' in route else '?'}participant=barn&name=barn"
    assert fetch(f"{street.url}member/{naming}", secret).text == own.text
    assert fetch(f"{street.dashboard}member/{route}", secret).text == own.text


@pytest.mark.parametrize("route", ROUTES)
def test_wrong_revoked_and_missing_links_get_the_same_answer(street, route):
    revoked, good = street.secret("barn"), street.secret("anna")
    lem("revoke", street.scenario, "barn", "--link")
    stored = (street.scenario.parent / "credentials/links.txt").read_text().split()[0]
    answers = [fetch(f"{street.url}member/{route}", secret)
               for secret in (revoked, "0" * 40, good[:-1], stored, "revoked", "", None)]
    assert len({(each.status, each.text, str([header for header in each.getheaders()
                                              if header[0] != "Date"])) for each in answers}) == 1
    assert answers[0].status == 401 and "ask your community's operator" in answers[0].text


@pytest.mark.parametrize("route, words", [
    ("day?date=soon", "not a date"), ("day?date=2023-01-01", "outside the run"),
    ("statement", "not a month"), ("statement?month=2024-13", "not a month"),
    ("statement?month=2024-05&format=pdf", "the format is")])
def test_bad_parameter_is_named(street, route, words):
    answer = fetch(f"{street.url}member/{route}", street.secret("anna"))
    assert answer.status == 400 and words in answer.text


def test_link_works_before_the_market_begins_and_before_its_owner_is_in_it(scenario):
    with served(scenario, "--patience", TIMEOUT, clock=60) as street:
        secret = street.secret("anna")
        assert street.get("now", secret)["standing"] == "waiting"
        assert street.get("months", secret)["statements"] == []
        assert street.get("day", secret)["points"][0]["import_price"] == 40
        edit(scenario, lambda document: document["participants"].append({"name": "new"}))
        answer = fetch(f"{street.url}member/now", street.secret("new"))
        assert answer.status == 404 and "not in this market yet" in answer.text


def test_page_follows_a_new_tariff_and_a_newcomer(scenario):
    def change(document):
        row_of(document, "anna")["tariff"] = "farmers"
        document["participants"].append({"name": "new", "active": False})

    with street_at(scenario, NOON) as street:
        secret = street.secret("anna")
        street.get("now", secret)
        edit(scenario, change)
        ctl(street.lemd, scenario, "apply")
        assert street.get("now", street.secret("new"))["standing"] == "not-joined"
        assert street.get("months", street.secret("new"))["statements"] == []
        street.barn.run_to(NOON + 3)
        assert street.get("now", secret)["tariff"]["name"] == "farmers"
        assert [point["import_price"] for point in street.get("day", secret)["points"]] == [
            *range(40, 53), *[77.77] * 11]


def test_prices_that_have_not_come_are_left_out_or_called_estimates(scenario):
    with street_at(scenario, 1) as street:
        whole = street.get("day?date=2024-06-01", street.secret("anna"))
        assert len([point for point in whole["points"] if "import_price" in point]) == 24
    street.db.unlink()
    replace(scenario.parent / "spot.csv", hourly({"price": anna_price}, -24, 6))
    with street_at(scenario, NOON) as street:
        points = street.get("day", street.secret("anna"))["points"]
        assert [("import_price" in point, "estimated" in point) for point in points] == [
            *[(True, False)] * 6, *[(True, True)] * 7, *[(False, False)] * 11]


def test_day_of_short_slots_on_which_the_clocks_change_has_few_points(scenario):
    edit(scenario, lambda document: document.update(
        tariffs=dict.fromkeys(["hourly", "farmers"], {"import_price": 40, "export_price": 8}),
        time={"start": "2024-10-27T00:00", "zone": "Europe/Berlin", "duration": "2d", "slot": "1m",
              "tick": "20s"}))
    with street_at(scenario, 14) as street:
        day = street.get("day", street.secret("anna"))
    assert len(day["points"]) == 25 * 12 and day["read_slots"] == 12
    assert [point.get("bought_kwh") for point in day["points"][:4]] == [0.125, 0.125, 0.05, None]


def test_resumed_daemon_gives_the_same_answers_to_the_same_link(scenario):
    with street_at(scenario, NOON) as street:
        secret = street.secret("anna")
        before = [street.get(route, secret) for route in ("now", "day", "months")]
    with served(scenario, "--patience", TIMEOUT) as street:
        assert [street.get(route, secret) for route in ("now", "day", "months")] == before


def test_former_member_keeps_the_statements_of_each_stay(scenario):
    with street_at(scenario, 10) as street:
        secret = street.secret("anna")
        ctl(street.lemd, scenario, "leave", "anna")
        street.barn.run_to(NOON)
        now, months = street.get("now", secret), street.get("months", secret)
        assert now["standing"] == "left" and "delivery" not in now and "trading" not in now
        assert months["statements"] == [{"month": "2024-05", "name": "May 2024", "complete": True}]
        assert street.get("day", secret)["demand_kwh"] == 22
        assert "anna" in json.dumps(street.get("statement?month=2024-05&format=json", secret))
        ctl(street.lemd, scenario, "join", "anna")
        assert [each["month"] for each in street.get("months", secret)["statements"]] == ["2024-05"]

"""The `external` mechanism, with matchers that behave and matchers that do not."""

import contextlib
import subprocess

import pytest

from operating import connect, wait_for_log
from peer import Peer, pb
from programs import TIMEOUT, daemon, export, lem, lem_json, sets, started, write_scenario

KWH, CT = 10**6, 10**4
GOOD = {"bid": 0, "offer": 0, "energy": KWH // 4}


@pytest.fixture
def scenario(tmp_path):
    """In each of four slots house bids 30 for 0.5 kWh; roof asks 10 for 1 kWh, and dear 29."""
    path = write_scenario(
        tmp_path,
        [{"name": "house", "load": 2, "area": "A"}, {"name": "roof", "pv": 4, "area": "A"},
         {"name": "dear", "pv": 4, "area": "B", "sell_to": 29}],
        grid={"import_price": 30, "export_price": 10, "vat": 0.1},
        levels=[{"name": "block", "mechanism": "none", "fee": 1},
                {"name": "town", "mechanism": "external", "fee": 2, "matcher": "mine"}])
    lem("enrol", path)
    lem("enrol", path, "mine", "other", "--role", "matcher")
    return path


@contextlib.contextmanager
def matcher_of(scenario, *arguments):
    """A matcher in a running market. Its `log` is the daemon's, once the block has ended."""
    with daemon(scenario, scenario.parent / "run.db", *arguments, stderr=subprocess.PIPE) as lemd:
        with started("lem-agent", scenario, "--all", "--connect", lemd.address):
            with Peer(lemd.address, scenario.parent / "credentials", "mine", "matcher") as matcher:
                matcher.hello()
                matcher.address = lemd.address
                yield matcher
            matcher.log = lemd.communicate(timeout=TIMEOUT)[1]
            assert lemd.returncode == 0


def propose(matcher, event, **proposal):
    proposal = {"area": event.book.areas[0].path, "book": event.book.id, **proposal}
    return matcher.command(slot=event.slot, proposal=proposal).rejection


def mechanisms(scenario):
    return [trade["mechanism"] for trade in export(scenario.parent / "run.db", "trades")]


def test_matcher_sees_the_book_and_its_trades_are_made(scenario, tmp_path):
    with matcher_of(scenario) as matcher:
        event = matcher.expect("book")
        book = event.book
        assert [(area.path, area.fee) for area in book.areas] == [
            ("", 2 * CT), ("A", CT), ("B", CT)]
        assert [(bid.participant, bid.energy, bid.limit) for bid in book.bids] == [
            ("house", KWH // 2, 30 * CT)]
        assert [(offer.participant, list(offer.least_bids)) for offer in book.offers] == [
            ("roof", [121000, 132000]), ("dear", [330000, 341000])]
        assert not propose(matcher, event, trades=[{**GOOD, "seller_price": 12 * CT}, GOOD])
        assert "too late" in propose(matcher, event, trades=[])
    trades = export(tmp_path / "run.db", "trades")
    assert [(trade["mechanism"], trade["energy_kwh"]) for trade in trades[:2]] == [
        ("external", "0.25")] * 2
    assert (trades[0]["seller_price"], trades[0]["buyer_price"]) == ("12", "14.3")
    # The midpoint: 30 - 1.1 * (p + 1) = p - 10.
    assert float(trades[1]["seller_price"]) == pytest.approx(38.9 / 2.1, abs=1e-4)


@pytest.mark.parametrize("proposal, cause", [
    ({"trades": [GOOD, {**GOOD, "offer": 1}]}, "trade 2 costs the buyer more than its limit"),
    ({"trades": [GOOD, GOOD, {**GOOD, "energy": 1}]}, "trade 3 overfills an order"),
    ({"trades": [{**GOOD, "energy": -1}]}, "trade 1 has no energy"),
    ({"trades": [{**GOOD, "bid": 2**32 - 1}]}, "not in the book"),
    ({"trades": [{**GOOD, "seller_price": -2**63}]}, "pays the seller less"),
    ({"trades": [{**GOOD, "seller_price": 2**63 - 1}]}, "costs the buyer more"),
    ({"trades": [GOOD], "book": 1}, "another book"),
])
def test_wrong_proposal_changes_nothing_but_that_the_fallback_clears(scenario, proposal, cause):
    with matcher_of(scenario) as matcher:
        assert cause in propose(matcher, matcher.expect("book"), **proposal)
    assert "slot 0, town: external gives way to max-volume" in matcher.log and cause in matcher.log
    assert lem_json("report", scenario.parent / "run.db")["digest"] == lem_json(
        "replay", scenario, *sets("levels.town.mechanism=max-volume"))["digest"]


def test_matcher_that_dies_is_not_waited_for(scenario):
    with matcher_of(scenario, "--patience", 10 * TIMEOUT) as matcher:
        assert not propose(matcher, matcher.expect("book"), trades=[GOOD])
        matcher.expect("book")
    assert mechanisms(scenario) == ["external"] + 3 * ["max-volume"]
    assert "the matcher left" in matcher.log and "no matcher is connected" in matcher.log


def test_matcher_that_hangs_is_waited_for_once(scenario):
    with matcher_of(scenario, "--patience", 5, "--await-external") as matcher:
        matcher.expect("end")
    assert mechanisms(scenario) == 4 * ["max-volume"]
    assert matcher.log.count("did not answer in time") == 1
    assert matcher.log.count("still owes an earlier answer") == 3


def test_only_the_named_matcher_sees_and_answers_the_book(scenario):
    credentials = scenario.parent / "credentials"
    with matcher_of(scenario) as matcher, Peer(
            matcher.address, credentials, "other", "matcher") as other:
        other.hello()
        for _ in range(4):
            event = matcher.expect("book")
            assert "no book" in propose(other, event, trades=[])
            assert not propose(matcher, event, trades=[GOOD])
    assert mechanisms(scenario) == 4 * ["external"]


def test_book_that_waits_survives_a_crash_of_the_daemon(scenario, tmp_path):
    db = tmp_path / "run.db"
    with contextlib.ExitStack() as stack:
        def start(port):
            lemd = stack.enter_context(daemon(scenario, db, port=port, stderr=subprocess.PIPE))
            matcher = stack.enter_context(
                Peer(lemd.address, tmp_path / "credentials", "mine", "matcher"))
            matcher.hello()
            return lemd, matcher

        lemd, matcher = start(0)
        stack.enter_context(started("lem-agent", scenario, "--all", "--connect", lemd.address))
        assert not propose(matcher, matcher.expect("book"), trades=[GOOD])
        waiting = matcher.expect("book")
        lemd.kill()
        lemd.wait()
        lemd, matcher = start(lemd.address.split(":")[1])
        assert matcher.expect("book") == waiting
        assert not propose(matcher, waiting, trades=[GOOD])
        assert not propose(matcher, matcher.expect("book"), trades=[GOOD])
        assert not propose(matcher, matcher.expect("book"), declined="I would rather not")
        matcher.expect("end")
        matcher.__exit__()
        assert "I would rather not" in lemd.communicate(timeout=TIMEOUT)[1]
    assert mechanisms(scenario) == 3 * ["external"] + ["max-volume"]
    lem("audit", db)
    # With this fee the proposed trades are infeasible, and so is any other.
    assert lem_json("replay", db, *sets("levels.*.fee=25"))["trade_count"] == 0


def test_book_shows_the_rating_that_a_late_reading_gives(scenario, tmp_path):
    longer = sets("time.duration=2h", "time.tick=15m", "time.closure=1m")
    offer = {"changes": [{"side": pb.OFFER, "energy": KWH, "limit": 0}]}
    credentials = tmp_path / "credentials"
    with daemon(scenario, tmp_path / "run.db", *longer) as lemd, started(
            "lem-agent", scenario, "--name", "house", "--name", "dear", "--connect", lemd.address,
            *longer), Peer(lemd.address, credentials, "mine", "matcher") as matcher, Peer(
            lemd.address, credentials, "roof") as roof:
        matcher.hello()
        roof.hello()
        ratings = []
        late_readings = {3: -KWH // 8, 4: -KWH // 16}
        for slot in range(5):
            roof.expect("tick_begins")
            assert not roof.command(id=2 * slot + 1, slot=slot, orders=offer).rejection
            if slot in late_readings:
                assert not roof.command(id=2 * slot + 2, slot=0,
                                        reading={"net": late_readings[slot]}).rejection
            roof.send(done={"slot": slot, "tick": 0})
            event = matcher.expect("book")
            ratings.append(event.book.offers[0].rating / 1e6)
            assert not propose(matcher, event, trades=[GOOD])
    assert ratings == [1, 1, 1, 0.5, 0.25]


def test_replay_of_a_scenario_falls_back_and_says_so(scenario):
    assert "no matcher has answered" in lem("replay", scenario).stderr


def test_book_whose_preferences_fit_no_message_goes_to_the_fallback(tmp_path):
    scenario = write_scenario(tmp_path, [{"name": f"p{i}"} for i in range(70)],
                              levels=[{"name": "town", "mechanism": "external", "matcher": "mine"}],
                              time={"start": "2024-06-01", "duration": "15m", "tick": "15m"})
    lem("enrol", scenario, "--role", "daemon")
    lem("enrol", scenario, "mine", "--role", "matcher")
    lem("enrol", scenario, "all", "--role", "gateway", "--for", "area:/")
    with daemon(scenario, tmp_path / "run.db", stderr=subprocess.PIPE) as lemd, \
            connect(lemd, scenario, "mine", "matcher") as matcher, \
            connect(lemd, scenario, "all", "gateway") as gateway:
        matcher.hello()
        gateway.hello()
        gateway.expect("tick_begins")
        for seat in range(70):  # 70 * 64 * 64,000 bytes are above 256 MiB
            changes = [{"ref": ref, "side": seat % 2, "energy": KWH,
                        "limit": (25, 15)[seat % 2] * CT} for ref in range(64)]
            gateway.send(command={"seat": seat, "id": 1, "preferences": {"prefers": "p1 " * 21333}})
            gateway.send(command={"seat": seat, "id": 2, "slot": 0, "orders": {"changes": changes}})
            gateway.send(done={"seat": seat, "slot": 0, "tick": 0})
        wait_for_log(lemd, "its preferences are too long for a message")
        assert gateway.expect("results").results.energy == 35 * 64 * KWH

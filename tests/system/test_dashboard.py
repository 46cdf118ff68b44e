"""The daemon's web server: its JSON, its metrics, and whom it admits."""

import contextlib
import http.client
import json
import re
import shutil
import socket
import ssl
import subprocess
from urllib.parse import urlsplit

import pytest

from programs import BUILD, TIMEOUT, lem, lem_json, query, run
from watched import AWKWARD, COMMENT, MARK, QUOTES, SCRIPT, eventually, watched, write_market


@pytest.fixture
def scenario(tmp_path):
    return write_market(tmp_path)


def reported(db):
    indicators = lem_json("report", db)
    del indicators["bills"]
    return indicators


def at(slot, tick):
    return lambda state: (state["clock"]["slot_number"], state["clock"]["tick"]) == (slot, tick)


def test_state_has_each_areas_book_the_trades_and_who_is_there(scenario):
    with watched(scenario) as market:
        assert market.state()["connected_count"] == 0
        market.join()
        market.advance(1, 3)
        state = market.state(at(1, 3))
        areas = {area["area"]: area for area in state["areas"]}
        assert {path: (area["bids"]["energy_kwh"], area["offers"]["energy_kwh"])
                for path, area in areas.items()} == {
            "": (0, 0), "North": (0, 2), "North/<b>": (0, 2), "North/B2": (0, 0),
            "South": (0.5, 0), 'South/"B3': (0.5, 0)}
        assert areas["South"]["bids"]["best_limit"] == 28
        assert areas["North"]["this_slot"] == {"local_kwh": 0.5, "mean_buyer_price": 24}
        assert "this_slot" not in areas[""] and areas[""]["last_slot"]["mean_buyer_price"] == 28
        assert [(trade["tick"], trade["seller"], trade["buyer"]) for trade in state["trades"]] == [
            (tick, SCRIPT, buyer)
            for tick, buyer in [(2, COMMENT), (0, QUOTES), (4, MARK), (2, COMMENT), (0, QUOTES)]]
        assert state["participants"] == [{"participant": name, "connected": True}
                                         for name in [*AWKWARD, "pacer"]]
        market.pacer.__exit__()
        away = market.state(lambda state: state["connected_count"] == 4)["participants"][0]
        assert away == {"participant": "pacer", "connected": False}


def test_metrics_keep_awkward_names_and_agree_with_the_database(scenario):
    with watched(scenario) as market:
        market.join()
        market.advance(4, 1)
        market.state(at(4, 1))
        samples = market.metrics()
        assert samples["lem_slot", None] == 4 and samples["lem_slots_closed_total", None] == 4
        assert [(samples["lem_trades_total", None],)] == query(market.db,
                                                               "SELECT count(*) FROM trades")
        assert samples["lem_local_kwh_total", "block"] == 2.5
        assert samples["lem_area_best_bid_ct_per_kwh", 'South/"B3'] == 28
        assert [samples["lem_participant_connected", name] for name in AWKWARD] == [1] * 4
        assert samples["lem_participant_sold_kwh_total", SCRIPT] == 3  # in two settled slots
        assert samples["lem_participant_bought_kwh_total", QUOTES] == 1


def test_totals_follow_ticks_late_readings_and_a_resume(scenario):
    with watched(scenario) as market:
        market.join()
        for moment in (0, 1), (0, 3), (3, 3), (4, 0):
            market.advance(*moment)
            assert market.state(at(*moment))["indicators"] == reported(market.db)
        assert not market.pacer.command(id=1, slot=0, reading={
            "net": 7 * 10**6, "charge": 3 * 10**6, "baseline_charge": 10**6}).rejection
        corrected = market.state(lambda state: state["indicators"]["grid_import_kwh"] == 7)
        assert corrected["indicators"] == reported(market.db)
        assert corrected["indicators"]["extra_stored_kwh"] == 2
        assert market.metrics()["lem_stored_kwh", None] == 3
        market.lemd.kill()
    with watched(scenario) as market:
        assert market.state(at(4, 0))["indicators"] == corrected["indicators"]
        market.join()
        market.advance(5, 1)
        assert market.state(at(5, 1))["indicators"] == reported(market.db)
        points = json.loads(market.request("/api/history").text)["points"]
        assert [point["local_kwh"] for point in points] == [[0.5] * 3] * 5
        assert [point.get("grid_import_kwh") for point in points] == [7, 0, 0, None, None]


def test_row_that_is_not_active_is_neither_counted_nor_away(scenario):
    with watched(scenario, "--set", "participants.pacer.active=false") as market:
        state, samples = market.state(), market.metrics()
        assert [one["participant"] for one in state["participants"]] == AWKWARD
        assert state["areas"][0]["participant_count"] == state["indicators"]["active_count"] == 4
        assert samples["lem_participants", None] == 4
        assert ("lem_participant_connected", "pacer") not in samples


def test_totals_count_segments(scenario):
    with watched(scenario, "--set", "levels.community.mechanism=segmented") as market:
        market.join()
        for slot in 1, 3:
            market.advance(slot, 0)
            indicators = market.state(at(slot, 0))["indicators"]
            assert indicators["segment_count"] >= slot and indicators == reported(market.db)


def test_loopback_answers_only_reads_that_name_loopback(scenario):
    with watched(scenario) as market:
        assert market.url.startswith("http://127.0.0.1:")
        for host in "localhost", "LOCALHOST:8080", "127.0.0.1:1", "[::1]:80":
            assert market.request("/healthz", Host=host).text == "ok\n"
        for host in "lem.invalid", "localhost.invalid", "127.0.0.1.invalid", "[::2]", "":
            for path in "/", "/api/state", "/api/history", "/metrics", "/healthz":
                assert market.request(path, Host=host).status == 403
        for method in "POST", "PUT", "DELETE":
            assert market.request("/api/state", method).status == 405
        assert market.request("/../run.db").status == 404
        assert market.request("/?x=1", "HEAD").getheader("Content-Type").startswith("text/html")


def test_idle_browsers_cannot_take_the_markets_descriptors(scenario):
    with watched(scenario) as market:
        url = urlsplit(market.url)
        with contextlib.ExitStack() as idle:
            for _ in range(300):
                idle.enter_context(socket.create_connection((url.hostname, url.port)))
            market.join()
            market.advance(2, 0)
            listing = subprocess.run(["ls", f"/proc/{market.lemd.pid}/fd"], capture_output=True)
            assert 0 < len(listing.stdout.split()) < 150
        assert market.state(at(2, 0))


def secure(market, role=None, name=None):
    credentials = market.scenario.parent / "credentials"
    context = ssl.create_default_context(cafile=credentials / "authority.crt")
    if name:
        context.load_cert_chain(credentials / role / f"{name}.crt",
                                credentials / role / f"{name}.key")
    return contextlib.closing(http.client.HTTPSConnection(urlsplit(market.url).netloc,
                                                          context=context, timeout=TIMEOUT))


def status_of(connection):
    """None if the daemon will not talk at all."""
    try:
        connection.request("GET", "/api/state", headers={"Host": "market.invalid"})
        response = connection.getresponse()
        response.read()
        return response.status
    except (OSError, http.client.HTTPException):
        return None


def test_tls_admits_observers_alone_until_they_are_revoked(scenario):
    lem("enrol", scenario, "viewer", "--role", "observer")
    with watched(scenario, "--http-tls") as market:
        with secure(market) as nobody, secure(market, "participant", "pacer") as participant:
            assert (status_of(nobody), status_of(participant)) == (None, 403)
        with contextlib.closing(http.client.HTTPConnection(urlsplit(market.url).netloc)) as plain:
            assert status_of(plain) is None
        with secure(market, "observer", "viewer") as observer:
            assert eventually(lambda: status_of(observer) == 200)
            lem("revoke", scenario, "viewer", "--role", "observer")
            assert status_of(observer) in (403, None)
        with secure(market, "observer", "viewer") as observer:
            assert status_of(observer) is None


def test_any_other_address_has_tls(scenario):
    isolated = ["unshare", "--map-root-user", "--net"]
    if not shutil.which("unshare") or subprocess.run([*isolated, "true"]).returncode:
        pytest.skip("needs a network namespace of its own")
    with subprocess.Popen([*isolated, BUILD / "lemd", scenario, "--db", scenario.parent / "run.db",
                           "--clock", "lockstep", "--listen", "0.0.0.0:0", "--http", "0.0.0.0:0"],
                          stderr=subprocess.PIPE, text=True) as lemd:
        line = next((line for line in lemd.stderr if "dashboard" in line), "")
        lemd.kill()
    assert "https://0.0.0.0:" in line


def test_wrong_or_taken_address_is_refused_before_the_run_begins(scenario):
    start = ["lemd", scenario, "--db", scenario.parent / "run.db", "--clock", "lockstep"]
    assert "HOST:PORT" in run(*start, "--http", "nowhere", status=2).stderr
    assert "needs --http" in run(*start, "--http-tls", status=2).stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in run(*start, "--http", taken.getsockname()[1], status=1).stderr
    assert not (scenario.parent / "run.db").exists()


def test_testbed_says_where_its_dashboard_is(scenario):
    assert re.search(r"watch the market at http://127\.0\.0\.1:\d+/",
                     lem("testbed", scenario).stderr)
    assert "http://" not in lem("testbed", scenario, "--log-level", "warning").stderr


def test_agent_carries_no_pages():
    assert b"Chart.js" in (BUILD / "lemd").read_bytes()
    assert b"Chart.js" not in (BUILD / "lem-agent").read_bytes()

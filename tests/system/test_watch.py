"""The warnings of a running market, in each place that shows them, and the rules that alert."""

import contextlib
import json
import re
import shutil
import subprocess

import pytest

from browser import chromium
from field import hourly, replace, stamp
from operating import AGENTS, LEVELS, STREET, connect, ctl, expire_in, preloading
from programs import ROOT, lem, started, write_scenario
from watched import eventually, watched

RULES = ROOT / "conf/examples/prometheus-alerts.yaml"
DAY = 86400
QUIET = "<b>idle"


def prices(end):
    return hourly({"import": lambda hour: 20 + hour}, 0, end)


@pytest.fixture(name="scenario")
def scenario_fixture(tmp_path):
    (tmp_path / "prices.csv").write_text(prices(12))
    path = write_scenario(
        tmp_path, [*STREET[:2], {"name": QUIET}], levels=LEVELS, defaults={"update": "20m"},
        time={"start": stamp(0), "duration": "open", "slot": "1h", "tick": "20m"},
        series={"spot": {"file": "prices.csv", "unit": "ct/kWh"}},
        grid={"import_price": "spot:import", "export_price": 5})
    lem("enrol", path)
    return path


@contextlib.contextmanager
def trading(scenario, free_bytes=10**12):
    """A market whose clock `quiet` holds, a seat that reports no readings by itself."""
    with watched(scenario, env=preloading("small_disk", scenario.parent,
                                          DISK_FREE=free_bytes)) as market, \
            started("lem-agent", scenario, *AGENTS, "--connect", market.lemd.address), \
            connect(market.lemd, scenario, QUIET) as market.quiet:
        market.quiet.hello()
        yield market


def warnings_of(market, *kinds):
    """Their texts, once the status and the metrics both have just these kinds."""
    def probe():
        watch = ctl(market.lemd, market.scenario, "status")["watch"]
        texts = {warning["kind"]: warning["text"] for warning in watch["warnings"]}
        raised = {kind for (name, kind), value in market.metrics().items()
                  if name == "lem_warning" and value}
        return set(texts) == raised == set(kinds) and [texts]

    [texts] = eventually(probe)
    printed = lem("ctl", market.scenario, "status", "--connect", market.lemd.address).stdout
    assert all(text in " ".join(printed.split()) for text in texts.values())
    return texts


def report_until(market, slot):
    for number in range(slot):
        assert not market.quiet.command(id=100 * slot + number, slot=number,
                                        reading={"net": 0}).rejection


def test_meter_falls_silent_and_comes_back(scenario):
    replace(scenario.with_name("prices.csv"), prices(30))
    with trading(scenario) as market:
        market.quiet.run_to(2)
        warnings_of(market)
        market.quiet.run_to(5)
        assert warnings_of(market, "meters") == {
            "meters": f"silent meters: {QUIET} since {stamp(0)}"}
        assert [name for (metric, name), value in market.metrics().items()
                if metric == "lem_meter_silent" and value] == [QUIET]
        report_until(market, 4)
        market.quiet.run_to(6)
        warnings_of(market)
    assert "silent meters" in market.log and "all meters report again" in market.log


def test_prices_run_short_run_out_and_come(scenario):
    with trading(scenario) as market:
        market.quiet.run_to(7)
        assert stamp(12) in warnings_of(market, "meters", "prices_ending")["prices_ending"]
        eventually(lambda: market.metrics()["lem_prices_left_seconds", None] == 4 * 3600)
        market.quiet.run_to(15)
        assert stamp(12) in warnings_of(market, "meters", "prices_estimated")["prices_estimated"]
        replace(scenario.with_name("prices.csv"), prices(30).replace(",33\n", ",3x\n"))
        assert "prices.csv:15" in warnings_of(
            market, "meters", "prices_estimated", "price_file")["price_file"]
        replace(scenario.with_name("prices.csv"), prices(30))
        warnings_of(market, "meters")


@pytest.mark.parametrize("free_bytes, words", [(10**8, "has only 100 MB free"), (3 * 10**8, None)])
def test_disk_is_nearly_full(scenario, free_bytes, words):
    with trading(scenario, free_bytes) as market:
        market.quiet.run_to(1)
        texts = warnings_of(market, *["disk"] * bool(words))
        assert market.metrics()["lem_disk_free_bytes", None] == free_bytes
    assert not words or (words in texts["disk"] and words in market.log)


def test_disk_lasts_as_long_as_the_run_s_growth_allows(scenario):
    """As much is free as a run of half a day takes."""
    lem("replay", scenario, "-o", scenario.with_name("sample.db"))
    with trading(scenario, scenario.with_name("sample.db").stat().st_size) as market:
        market.quiet.run_to(25)
        assert "which lasts about" in warnings_of(
            market, "meters", "prices_estimated", "disk")["disk"]
        assert 0 < market.metrics()["lem_disk_left_seconds", None] < 14 * DAY


@pytest.mark.parametrize("file, whose", [("daemon.crt", "the daemon"),
                                         ("participant/house.crt", "participant house")])
def test_certificate_nears_its_end(scenario, file, whose):
    expire_in(scenario.with_name("credentials"), file, 10 * DAY)
    with trading(scenario) as market:
        market.quiet.run_to(1)
        assert f"certificate of {whose} expires" in warnings_of(
            market, "certificate")["certificate"]
        assert 9 * DAY < market.metrics()["lem_certificate_left_seconds", None] <= 10 * DAY


def test_dashboard_shows_warnings_as_text_while_they_hold(scenario):
    with chromium() as browser, trading(scenario) as market:
        market.quiet.run_to(7)
        browser.open(market.url)
        browser.wait(lambda: len(browser.texts("#warnings li")) == 2)
        assert f"{QUIET} since" in browser.text("#warnings")
        assert "run out at" in browser.text("#warnings")
        report_until(market, 6)
        replace(scenario.with_name("prices.csv"), prices(30))
        market.quiet.run_to(7, 1)
        browser.wait(lambda: not browser.texts("#warnings"))
        browser.check()


def promtool(*arguments, **options):
    if not shutil.which("promtool"):
        pytest.skip("needs promtool on PATH")
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def test_rules_are_sound_and_use_only_what_the_daemon_serves(scenario):
    promtool("check", "rules", RULES)
    with trading(scenario) as market:
        market.quiet.run_to(5)
        warnings_of(market, "meters")
        served = market.metrics()
    expressions = " ".join(re.findall(r"expr: (.*)", RULES.read_text()))
    assert set(re.findall(r"lem_\w+", expressions)) <= {name for name, _ in served}
    assert {"meters", *re.findall(r'kind="(\w+)"', expressions)} == {
        kind for name, kind in served if name == "lem_warning"}


ALERTS = {
    "LemDaemonDown": {'up{job="lem"}': "1x200 0x200"},
    "LemMarketStandsStill": {"lem_slot": "0+1x200 200x200", "lem_paused": "0x400"},
    "LemMeterSilent": {'lem_meter_silent{participant="house"}': "0x200 1x200"},
    **{alert: {f'lem_warning{{kind="{kind}"}}': "0x200 1x200"} for alert, kind in [
        ("LemPricesRunningOut", "prices_ending"), ("LemPricesEstimated", "prices_estimated"),
        ("LemPriceFileWrong", "price_file"), ("LemRunEnding", "end"), ("LemDiskFilling", "disk"),
        ("LemCertificateExpiring", "certificate")]},
}


def test_each_alert_fires_for_its_trouble_alone(tmp_path):
    """All is well for 200 minutes, and then one thing is wrong for as long."""
    def firing(minute, alerts):
        return {"expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
                "eval_time": f"{minute}m",
                "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1}
                                for name in alerts]}

    assert set(ALERTS) == set(re.findall(r"alert: (\w+)", RULES.read_text()))
    (tmp_path / "test.json").write_text(json.dumps({"rule_files": [str(RULES)], "tests": [
        {"interval": "1m",
         "input_series": [{"series": name, "values": values} for name, values in series.items()],
         "promql_expr_test": [firing(199, []), firing(400, [alert])]}
        for alert, series in ALERTS.items()]}))
    promtool("test", "rules", tmp_path / "test.json")

"""The Python client, its examples and its page of the manual, against a real daemon."""

import contextlib
import json
import os
import re
import shlex
import signal
import subprocess
import sys

import pytest

from programs import (BUILD, ROOT, TIMEOUT, daemon, export, lem, lem_json, query, run, sets,
                      started, write_scenario)
from steering import BATTERY, hourly

CLIENT = ROOT / "contrib/python"
EXAMPLES = CLIENT / "examples"
MANUAL = (ROOT / "docs/python.md").read_text()
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(CLIENT), "PYTHONDONTWRITEBYTECODE": "1",
               "PATH": f"{BUILD}:{os.environ['PATH']}"}
EXTERNAL = sets("participants.mine.strategy=external")
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}

# The built-in `interval`, for a step in each tick. With STOP=SLOT,TICK it stops itself there.
INTERVAL = """
import json, os, signal, lem

class Interval(lem.Strategy):
    def on_tick(self, slot):
        if f"{slot.number},{slot.tick}" in os.environ.get("STOP", "").split():
            os.kill(os.getpid(), signal.SIGSTOP)
        for need in slot.needs:
            slot.place(need, need.best_price + (need.worst_price - need.best_price) * slot.progress)

    def on_fill(self, slot, fill):
        print(json.dumps({"kwh": fill.kwh}), flush=True)

    def on_bill(self, bill):
        print(json.dumps({"cost": bill.cost}), flush=True)

lem.main(Interval())
"""


def manual_blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


def python(*arguments, env={}, **options):
    return started(sys.executable, *arguments, env={**ENVIRONMENT, **env}, **PIPES, **options)


def finish(process, status=0):
    output, log = process.communicate(timeout=TIMEOUT)
    assert process.returncode == status and "Sanitizer" not in log, log
    return output, log


def in_testbed(arguments, programs, folder):
    """Runs a testbed, and the lines that it prints with `programs` for those that it names.
    Returns its result, and each program's output and log."""
    with contextlib.ExitStack() as stack:
        testbed = stack.enter_context(started("lem", "testbed", *arguments, "--json", cwd=folder,
                                              **PIPES))
        lines = (shlex.split(line) for line in testbed.stderr if line.startswith("    python3 "))
        clients = [stack.enter_context(python(program, *line[2:], cwd=folder))
                   for program, line in zip(programs, lines)]
        outputs = [finish(client) for client in clients]
        return json.loads(finish(testbed)[0]), outputs


def program(folder, text):
    (folder / "program.py").write_text(text)
    return folder / "program.py"


@pytest.fixture
def scenario(tmp_path):
    """Two hours in which the battery of `mine` buys, sells and serves its owner."""
    rows = zip(range(8), [0, 0, 1, 1, 0, 0, 3, 0], [9, 9, 0, 0, 9, 0, 0, 9])
    (tmp_path / "kw.csv").write_text("time,load,sun\n" + "".join(
        f"2024-06-01T{12 + slot // 4}:{slot % 4 * 15:02},{load},{sun}\n"
        for slot, load, sun in rows))
    path = write_scenario(
        tmp_path,
        [{"name": "mine", "load": "kw:load", "battery_kwh": 3, "battery_kw": 4},
         {"name": "house", "load": 2}, {"name": "roof", "pv": "kw:sun"}],
        series={"kw": {"file": "kw.csv", "unit": "kW"}}, defaults={"update": "5m"},
        time={"start": "2024-06-01T12:00", "duration": "2h", "tick": "5m"})
    lem("enrol", path)
    return path


def test_bidder_and_matcher_trade_and_the_run_replays_without_them(tmp_path):
    lem("init", tmp_path / "it's a town", "--participants", 12, "--days", 1, "--no-credentials")
    changes = sets("time.start=2025-06-16T18:30", "time.duration=2h", "time.tick=1m",
                   "levels.*.mechanism=external", "levels.zone.mechanism=none",
                   "levels.*.matcher=my own",
                   "participants.house-01.strategy=external",
                   "participants.house-02.strategy=external")
    result, outputs = in_testbed(
        ["it's a town/scenario.yaml", "-o", "run.db", *changes],
        [EXAMPLES / name for name in ("bidder.py", "learner.py", "matcher.py")], tmp_path)
    trades = export(tmp_path / "run.db", "trades")
    assert {trade["mechanism"] for trade in trades} == {"external"}
    assert {trade["level"] for trade in trades} == {"block", "community"}
    assert len(outputs[0][0].splitlines()) == len(
        [trade for trade in trades if "house-01" in (trade["buyer"], trade["seller"])]) > 0
    assert "house-02" in {trade["buyer"] for trade in trades}
    assert result["provisional_entries"] == 0 and "rejected" not in str(outputs)
    assert lem_json("replay", tmp_path / "run.db")["digest"] == result["digest"]


def test_same_bidding_in_python_gives_the_same_run(scenario, tmp_path):
    result, _ = in_testbed([scenario, "-o", "run.db", *EXTERNAL], [program(tmp_path, INTERVAL)],
                           tmp_path)
    assert result == lem_json("replay", scenario)
    assert query(tmp_path / "run.db", "SELECT DISTINCT side FROM v_orders WHERE kind = 'storage'"
                 " AND filled_kwh > 0 ORDER BY 1") == [("bid",), ("offer",)]


def test_devices_of_a_python_client_look_ahead_and_announce(tmp_path):
    rows = [{"name": "mine", **BATTERY}, {"name": "roof", "pv": "e:pv"},
            {"name": "shop", "load": 1}]
    scenario = hourly(tmp_path, rows, [30] * 5, energies={"pv": [0, 0, 4, 0, 0]},
                      defaults={"control": "lookahead"}, outlook={"min_participants": 3})
    result, _ = in_testbed([scenario, "-o", "run.db", *EXTERNAL], [program(tmp_path, INTERVAL)],
                           tmp_path)
    assert result["grid_import_kwh"] == 2 == lem_json("replay", scenario)["grid_import_kwh"]


def test_strategy_sees_the_prices_ahead(scenario, tmp_path):
    (tmp_path / "spot.csv").write_text("time,ct\n2024-06-01T12:00,20\n2024-06-01T13:00,40\n")
    _, [(output, _)] = in_testbed([scenario, "-o", "run.db", *EXTERNAL, *sets(
        "series.spot={file: spot.csv, unit: ct/kWh}", "grid.import_price=spot:ct")], [
        program(tmp_path, """
import json, lem

class Looking(lem.Strategy):
    def on_tick(self, slot):
        if slot.tick == 0:
            print(json.dumps(slot.prices_ahead))

lem.main(Looking())
""")], tmp_path)
    prices = [[20, 10]] * 4 + [[40, 10]] * 4
    assert list(map(json.loads, output.splitlines())) == [prices[slot + 1:] for slot in range(8)]


def wait_until_stopped(process):
    assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])


def test_restarted_client_has_its_orders_and_its_battery_back(scenario, tmp_path):
    with daemon(scenario, tmp_path / "run.db", *EXTERNAL) as lemd, started(
            "lem-agent", scenario, "--all", "--connect", lemd.address, *EXTERNAL):
        client = [program(tmp_path, INTERVAL), scenario, "--name", "mine", "--connect",
                  lemd.address, *EXTERNAL]
        for stop in ("1,2", "3,0", "4,1"):
            with python(*client, env={"STOP": stop}) as doomed:
                wait_until_stopped(doomed)
        with python(*client) as last:
            finish(last)
        assert lemd.wait(TIMEOUT) == 0
    report = lem_json("report", tmp_path / "run.db")
    del report["bills"]
    assert report == lem_json("replay", scenario)


def test_client_resends_to_a_restarted_daemon_and_hears_all_once(scenario, tmp_path):
    db = tmp_path / "run.db"
    with contextlib.ExitStack() as stack:
        lemd = stack.enter_context(daemon(scenario, db, *EXTERNAL))
        common = [scenario, "--connect", lemd.address, *EXTERNAL]
        stack.enter_context(started("lem-agent", *common, "--all"))
        client = stack.enter_context(python(program(tmp_path, INTERVAL), *common, "--name", "mine",
                                            env={"STOP": "1,2 3,0"}))
        for _ in range(2):
            wait_until_stopped(client)
            lemd.kill()
            lemd.wait()
            client.send_signal(signal.SIGCONT)
            lemd = stack.enter_context(
                daemon(scenario, db, *EXTERNAL, port=lemd.address.split(":")[1]))
        heard = [json.loads(line) for line in finish(client)[0].splitlines()]
        assert lemd.wait(TIMEOUT) == 0
    report = lem_json("report", db)
    bill = report.pop("bills")[0]
    assert report == lem_json("replay", scenario)
    assert sum(item.get("kwh", 0) for item in heard) == pytest.approx(
        bill["bought_kwh"] + bill["sold_kwh"])
    costs = [item["cost"] for item in heard if "cost" in item]
    assert len(costs) == 8 and sum(costs) == pytest.approx(100 * bill["cost"])


def test_orders_of_its_own_rejections_preferences_and_sleep(scenario, tmp_path):
    _, [(output, _)] = in_testbed([scenario, "-o", "run.db", *EXTERNAL], [program(tmp_path, """
import lem

class Own(lem.Strategy):
    def on_tick(self, slot):
        self.slot = slot
        print("tick", slot.number, slot.tick, slot.start.isoformat(), slot.load_kwh,
              list(slot.orders))
        if (slot.number, slot.tick) == (0, 0):
            slot.order(70, lem.Side.BID, 1, 5)
        elif (slot.number, slot.tick) == (0, 1):
            slot.order(71, lem.Side.OFFER, 1, 4)
        elif slot.number == 0:
            slot.cancel(70)
            slot.prefers = "nobody"
        else:
            slot.wake = slot.ticks

    def on_rejection(self, reason):
        print(reason)

lem.main(Own())
""")], tmp_path)
    lines = output.splitlines()
    assert "at or above its own offer" in lines[2] and "nobody" in lines[4]
    assert lines[3] == "tick 0 2 2024-06-01T12:00:00+00:00 0.0 [70]"
    assert lines[6:8] == ["tick 2 0 2024-06-01T12:30:00+00:00 0.25 []",
                          "tick 3 0 2024-06-01T12:45:00+00:00 0.25 []"]
    assert query(tmp_path / "run.db", "SELECT ref, outcome FROM v_orders"
                 " WHERE participant = 'mine'") == [(70, "cancelled")]


@pytest.mark.parametrize("structure", ["community", "bilateral"])
def test_client_negotiates_like_the_built_in_curve(tmp_path, structure):
    scenario = write_scenario(
        tmp_path, [{"name": "mine", "pv": 8}, {"name": "too", "load": 6},
                   {"name": "house", "load": 4}, {"name": "roof", "pv": 4}],
        defaults={"strategy": "curve"}, levels=[{"name": "all", "mechanism": "segmented"}],
        segmented={"segments": 1, "structure": structure},
        time={"start": "2024-06-01T12:00", "duration": "15m", "tick": "5m"})
    elastic = program(tmp_path, manual_blocks("python")[1])
    in_testbed([scenario, "-o", "run.db", *EXTERNAL, *sets("participants.too.strategy=external")],
               [elastic, elastic], tmp_path)
    # At p, the sellers give 3 * (p - 10) / 20 kWh and the buyers take 2.5 * (30 - p) / 20.
    share = 2.5 / 5.5
    assert [bill["sold_kwh"] - bill["bought_kwh"]
            for bill in lem_json("report", tmp_path / "run.db")["bills"]] == pytest.approx(
        [2 * share, -1.5 * (1 - share), -(1 - share), share], abs=2e-3)
    assert {trade["mechanism"] for trade in export(tmp_path / "run.db", "trades")} == {"segmented"}


def test_client_forecasts_from_a_real_meter(scenario, tmp_path):
    (tmp_path / "meter.csv").write_text("2024-06-01T11:30,0.7\n2024-06-01T12:00,-2\n")
    with daemon(scenario, tmp_path / "run.db", *EXTERNAL) as lemd, started(
            "lem-agent", scenario, "--all", "--connect", lemd.address, *EXTERNAL), python(
            program(tmp_path, """
import lem

class Watcher(lem.Strategy):
    def on_open(self, slot):
        print(slot.generation_kwh - slot.load_kwh)

lem.main(Watcher())
"""), scenario, "--name", "mine", "--connect", lemd.address, "--meter", tmp_path / "meter.csv",
            *EXTERNAL) as client:
        assert finish(client)[0].split()[:3] == ["-0.7", "-0.7", "2.0"]
        assert lemd.wait(TIMEOUT) == 0
    assert query(tmp_path / "run.db",
                 "SELECT net_kwh FROM v_meters WHERE participant = 'mine'") == [(-2,)]


def test_manual_leads_to_a_strategy_and_a_matcher(tmp_path):
    bidder, _, matcher = manual_blocks("python")
    hour = sets("time.start=2025-06-16T08:00", "time.duration=1h")
    programs = iter([bidder, matcher])
    for line in "".join(manual_blocks("sh")).replace("\\\n", "").splitlines():
        words = shlex.split(line)
        if words[1] == "testbed":
            result, [(_, log)] = in_testbed(
                words[2:] + hour, [program(tmp_path, next(programs))], tmp_path)
            assert result["trade_count"] > 0 and "rejected" not in log
        else:
            lem(*words[1:], cwd=tmp_path)
    assert next(programs, None) is None
    assert "house-01" in {trade["seller"] for trade in export(tmp_path / "mine.db", "trades")}


def test_wrong_calls_say_what_to_do(scenario, tmp_path):
    lem("enrol", scenario, "--credentials", tmp_path / "other")
    with daemon(scenario, tmp_path / "run.db") as lemd:
        for arguments, cure in [
            (["--name", "house"], "give it the strategy external"),
            (["--name", "mien"], "did you mean 'mine'"),
            (["--connect", "nowhere"], "HOST:PORT"),
            (["--credentials", tmp_path], "lem enrol"),
            (["--credentials", tmp_path / "other"], "no TLS"),
            (sets("time.tick=1m"), "says otherwise"),
        ]:
            with python(EXAMPLES / "bidder.py", scenario, "--name", "mine", "--connect",
                        lemd.address, *EXTERNAL, *arguments) as client:
                log = finish(client, status=1)[1]
            assert cure in log and "Traceback" not in log
    assert "a program of yours" in run("lem-agent", scenario, "--name", "mine", *EXTERNAL,
                                       status=1).stderr
    assert "places no orders" in lem("replay", scenario, *EXTERNAL).stderr


def test_examples_are_short_and_every_module_is_installed():
    assert all(len(path.read_text().splitlines()) < 40 for path in EXAMPLES.glob("*.py"))
    installed = re.findall(r"contrib/python/lem/(\S+)", (ROOT / "contrib/Makefile.inc").read_text())
    assert set(installed) == {path.name for path in (CLIENT / "lem").iterdir() if path.is_file()}

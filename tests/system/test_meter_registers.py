"""A meter's import and export reach the run apart, from each kind of source."""

import contextlib
import sys

import pytest

from metering import community, market, run_with_meter, stamp
from mqtt_house import COUNTS, STAMPED, house
from programs import ROOT, lem, query, started
from test_python import ENVIRONMENT

HOUSE = [{"name": "house"}]


def registers(folder, view="v_meters"):
    """Each slot's import and export after all corrections."""
    rows = query(folder / "run.db", f"SELECT slot_number, import_kwh, export_kwh FROM {view}"
                 " WHERE participant = 'house' ORDER BY posting")
    return {slot: (drawn, fed) for slot, drawn, fed in rows}


def test_counters_that_move_in_turn_fill_both_registers(tmp_path):
    run_with_meter(community(tmp_path, HOUSE, slots=2), [
        "time,import_kwh,export_kwh", f"{stamp(0)},500,800", f"{stamp(0.4)},500.4,800",
        f"{stamp(1)},500.4,800.1", f"{stamp(2)},500.4,801.1"])
    assert registers(tmp_path) == {0: (0.4, 0.1), 1: (0, 1)}


def test_exported_meters_are_read_back_with_their_registers(tmp_path):
    scenario = community(tmp_path, HOUSE, slots=3)
    run_with_meter(scenario, ["slot,import_kwh,export_kwh", f"{stamp(0)},1.000001,0.25",
                              f"{stamp(1)},0,2", "slot,net_kwh", f"{stamp(2)},-1"])
    expected = {0: (1.000001, 0.25), 1: (0, 2), 2: (None, None)}
    assert registers(tmp_path) == expected
    exported = lem("export", tmp_path / "run.db", "meters").stdout
    assert "meter.csv" not in run_with_meter(scenario, exported.splitlines())
    assert registers(tmp_path) == expected


@pytest.mark.parametrize("client", ["lem-agent", "python"])
def test_restarted_agent_reports_only_the_corrected_registers(tmp_path, client):
    row = {"name": "house", "strategy": "external" if client == "python" else "interval"}
    scenario = community(tmp_path, [row, {"name": "pace"}], slots=10)
    path = tmp_path / "meter.csv"
    program = ["lem-agent"] if client == "lem-agent" else [
        sys.executable, ROOT / "contrib/python/examples/bidder.py"]
    with contextlib.ExitStack() as agents, market(scenario, "pace") as (lemd, pace):
        for first, until in ("2,1", 5), ("3,2", 8):
            agents.close()
            path.write_text(f"slot,import_kwh,export_kwh\n{stamp(0)},{first}\n{stamp(1)},1,4\n")
            agents.enter_context(started(*program, scenario, "--name", "house", "--connect",
                                         lemd.address, "--meter", path, env=ENVIRONMENT))
            pace.run_to(until)
    assert query(tmp_path / "run.db", "SELECT slot_number, import_kwh, export_kwh FROM v_meters"
                 ) == [(0, 2, 1), (0, 3, 2), (1, 1, 4)]


def test_files_of_each_direction_are_joined_to_two_registers(tmp_path):
    db = tmp_path / "run.db"
    lem("replay", community(tmp_path, HOUSE, slots=2), "-o", db)
    files = {"in": "import_kwh\n{},1\n{},2", "out": "export_kwh\n{},0.5\n{},3",
             "net": "net_kwh\n{},0.5\n{},-1", "both": "import_kwh,export_kwh\n{},2,1.5\n{},0,1",
             "other": "import_kwh,export_kwh\n{},3,2.5\n{},0,1"}
    for name, text in files.items():
        (tmp_path / name).write_text("slot," + text.format(stamp(0), stamp(1)) + "\n")

    def give(*names, status=0):
        return lem("readings", db, *names, "--meter", "house", cwd=tmp_path, status=status).stderr

    give("in", "out")
    assert registers(tmp_path, "v_official_readings") == {0: (1, 0.5), 1: (2, 3)}
    assert "has another reading for" in give("both", "other", status=1)
    give("net", "both")
    assert registers(tmp_path, "v_official_readings") == {0: (2, 1.5), 1: (0, 1)}


def test_mqtt_counters_fill_both_registers(tmp_path, broker):
    with house(tmp_path, broker, STAMPED) as agent:
        agent.send("meter", *({"t": stamp(slot), "in": drawn, "out": fed}
                              for slot, (drawn, fed) in enumerate(COUNTS)))
    assert registers(tmp_path) == {0: (1.5, 0), 1: (0.25, 2), 2: (1, 0)}


def test_mqtt_power_given_as_both_directions_fills_both_registers(tmp_path, broker):
    source = {"topic": "meter", "time": "t", "unit": "W", "import": "p",
              "export": {"path": "p", "scale": -1}}
    watts = {0: 2000, 0.5: -4000, 1: -1000, 2: 0}
    with house(tmp_path, broker, source) as agent:
        agent.send("meter", *({"t": stamp(slot), "p": power} for slot, power in watts.items()))
    assert registers(tmp_path) == {0: (0.25, 0.5), 1: (0, 0.25)}

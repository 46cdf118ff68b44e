"""Settlement with readings that differ, come late or change, and agents that follow real meters."""

import contextlib
import datetime
import os
import subprocess

import pytest

from metering import community, market, metered_agent, meters, orders, run_with_meter, stamp
from peer import Peer, pb
from programs import ROOT, TIMEOUT, daemon, export, lem, lem_json, query, run, sets, started

KWH, CT = 10**6, 10**4


def test_late_and_corrected_readings_move_the_bill_and_the_rating(tmp_path):
    scenario = community(tmp_path, [{"name": "house", "load": 8}, {"name": "roof"}])
    db = tmp_path / "run.db"
    offer = {"changes": [{"side": pb.OFFER, "energy": 2 * KWH, "limit": 10 * CT}]}

    def bill():
        return query(db, "SELECT cost, rating, unread_slots FROM v_bills"
                     " WHERE participant = 'roof'")[0]

    with contextlib.ExitStack() as agents, market(scenario, "roof") as (lemd, roof):
        agents.enter_context(
            started("lem-agent", scenario, "--name", "house", "--connect", lemd.address))
        roof.run_to(0)
        assert not roof.command(id=1, slot=0, orders=offer).rejection
        roof.run_to(3)
        # It has sold 2 kWh at 10 ct. What it has not delivered comes from the grid at 30.
        assert bill() == (-0.2, 1, 1)
        assert not roof.command(id=2, slot=0, reading={"net": -KWH // 2}).rejection
        assert bill() == (0.25, 0.25, 0)
        assert not roof.command(id=3, slot=0, reading={"net": -3 * KWH}).rejection
        assert bill() == (-0.3, 1, 0)
        assert not roof.command(id=4, slot=0, reading={"net": -KWH}).rejection
        assert roof.command(id=4, slot=0, reading={"net": 0}).repeated

    assert query(db, "SELECT status, cost_ct FROM v_ledger WHERE participant = 'roof'"
                 " AND slot_number = 0") == [
        ("provisional", -20), ("correction", 45), ("correction", -55), ("correction", 40)]
    assert query(db, "SELECT DISTINCT sum(cost) FROM ledger GROUP BY slot, posting") == [(0,)]
    report = lem_json("report", db)
    assert [(bill["cost"], bill["rating"], bill["unread_slots"]) for bill in report["bills"]] == [
        (4.4, 1, 0), (0.1, 0.5, 7)]
    assert report["provisional_entries"] == 7
    assert [float(bill["rating"]) for bill in export(db, "bills")] == [1, 0.5]
    lem("audit", db)
    assert lem_json("replay", db)["cost"] == report["cost"] == 4.5


def test_forecast_is_the_newest_reading_whose_delivery_has_ended(tmp_path):
    scenario = community(tmp_path, [{"name": "house"}], slots=5)
    run_with_meter(scenario, [f"{stamp(slot)},{net}" for slot, net in enumerate([1, -2, 3, 4, 5])])
    assert meters(tmp_path) == [(0, 1), (1, -2), (2, 3), (3, 4), (4, 5)]
    assert orders(tmp_path, "load") == [(2, "bid", 1), (4, "bid", 3)]
    assert orders(tmp_path, "generation") == [(3, "offer", 2)]


def test_forecast_follows_the_days_before_and_half_of_the_newest_surprise(tmp_path):
    scenario = community(tmp_path, [{"name": "house"}], slots=1)
    history = {-192: 1, -96: 3, -98: 5, -2: 6}
    run_with_meter(scenario, [f"{stamp(slot)},{net}" for slot, net in history.items()])
    assert orders(tmp_path, "load") == [(0, "bid", (1 + 3) / 2 + (6 - 5) / 2)]
    assert meters(tmp_path) == []


def test_counters_are_interpolated_to_slots(tmp_path):
    scenario = community(tmp_path, [{"name": "house"}], slots=6)
    log = run_with_meter(scenario, [
        "time,import_kwh,export_kwh", "2024-06-01T11:55,100,50", "2024-06-01T12:05,102,50",
        "1717245300,105,56",  # 12:35
        "2024-06-01T12:45,106,56", "2024-06-01T12:50,0,0", "2024-06-01T13:00,1,0",
        "2024-06-01T13:15,3,0.5"])
    assert meters(tmp_path) == [(0, 2 - 2), (1, 1.5 - 3), (2, 1.5 - 1), (3, 1), (4, 1.5)]
    assert "meter.csv:6: import_kwh at 0 kWh begins anew" in log


def test_measured_charge_replaces_the_computed_one(tmp_path):
    battery = {"battery_kwh": 10, "battery_kw": 40, "battery_efficiency": 1, "battery_min_soc": 0}
    scenario = community(tmp_path, [{"name": "house", **battery}], slots=5)
    run_with_meter(scenario, [f"{stamp(0)},1,6", f"{stamp(1)},1", f"{stamp(2)},0,2.5"],
                   "--schedule", tmp_path / "schedule")
    # From slot 2 on it covers 1 kWh of load and offers the rest. The 2.5 kWh measured after slot 2
    # are 1.5 after slot 3.
    assert [(slot, energy) for slot, side, energy in orders(tmp_path, "storage")
            if side == "offer"] == [(2, 5), (3, 4), (4, 0.5)]
    assert (tmp_path / "schedule").read_text().splitlines()[1:3] == [
        f"{stamp(1)}+00:00 0 0 house", f"{stamp(2)}+00:00 -1 0 house"]


def test_bad_lines_are_named_and_the_good_ones_count(tmp_path):
    scenario = community(tmp_path, [{"name": "a"}, {"name": "b, c"}], slots=1)
    faults = [
        (f"{stamp(0)},1", "each line must name its own"),
        ("slot,participant,net_kw", "did you mean 'net_kwh'"),
        (f"{stamp(0)},a,1", "the header before it is wrong"),
        ("slot,time,net_kwh", "give the column slot"),
        ("slot,participant,net_kwh,charge_kwh", None),
        ("noon,a,1", "noon"),
        ("2024-06-01T12:01,a,1", "no slot starts at"),
        (f"{stamp(0)},z,1", "no participant 'z'"),
        (f"{stamp(0)},a,", "not a number"),
        (f"{stamp(0)},a,nan", "not a number"),
        (f"{stamp(0)},a,2e6", "above 1000000 kWh"),
        (f"{stamp(0)},a,1,-1", "cannot be negative"),
        (f"{stamp(0)},a,1,1,1", "5 cells"),
        (f'{stamp(0)},"a,1', "not CSV"),
        ("x" * 10000, "longer than"),
        (f'{stamp(0)},"b, c",7\r', None),
    ]
    log = run_with_meter(scenario, [line for line, _ in faults]).splitlines()
    for number, (_, cause) in enumerate(faults, 1):
        said = [line for line in log if f"meter.csv:{number}: " in line]
        assert len(said) == bool(cause) and all(cause in line for line in said)
    assert query(tmp_path / "run.db", "SELECT participant, net_kwh FROM v_meters") == [("b, c", 7)]


def test_missing_meter_file_is_an_error(tmp_path):
    scenario = community(tmp_path, [{"name": "house"}])
    assert "cannot read nowhere" in run("lem-agent", scenario, "--all", "--meter", "nowhere",
                                        status=1).stderr


@pytest.mark.parametrize("kind", ["file", "pipe"])
def test_agent_follows_readings_as_they_come(tmp_path, kind):
    scenario = community(tmp_path, [{"name": "house"}, {"name": "pace"}])
    path = tmp_path / "meter.csv"
    os.mkfifo(path) if kind == "pipe" else path.touch()
    with contextlib.ExitStack() as agents, market(scenario, "pace") as (lemd, pace):
        write = agents.enter_context(metered_agent(scenario, lemd, path))
        pace.run_to(2)
        write(f"{stamp(0)},1")
        pace.run_to(4)
        write(f"{stamp(1)},2\n{stamp(0)},1.5")
        if kind == "file":
            path.rename(tmp_path / "rotated.csv")
        write(f"{stamp(2)},3")
    assert query(tmp_path / "run.db", "SELECT slot_number, status, meter_kwh FROM v_ledger"
                 " WHERE participant = 'house' AND slot_number < 3") == [
        (0, "final", 1), (0, "correction", 0.5), (1, "provisional", 0), (1, "correction", 2),
        (2, "final", 3)]


def test_restarted_agent_reports_only_what_the_exchange_lacks(tmp_path):
    scenario = community(tmp_path, [{"name": "house"}, {"name": "pace"}])
    path = tmp_path / "meter.csv"
    path.write_text(f"{stamp(0)},1\n{stamp(2)},3\n")
    with contextlib.ExitStack() as agents, market(scenario, "pace") as (lemd, pace):
        with metered_agent(scenario, lemd, path):
            pace.run_to(5)
        with open(path, "a") as file:
            file.write(f"{stamp(1)},2\n{stamp(3)},4\n")
        agents.enter_context(metered_agent(scenario, lemd, path))
    assert meters(tmp_path) == [(0, 1), (1, 2), (2, 3), (3, 4)]


def test_shell_script_drives_an_agent_on_the_real_clock(tmp_path):
    scenario = community(tmp_path, [{"name": "house"}])
    start = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(seconds=2)
    time = sets(f"time={{start: '{start:%Y-%m-%dT%H:%M:%S}', duration: 1h, slot: 1s, tick: 100ms}}",
                "defaults.update=100ms")
    one_kwh_a_second = ["sh", "-c", "echo $(($(date +%s) % 100000000)) 0"]
    with daemon(scenario, tmp_path / "run.db", *time, clock="real") as lemd, started(
            ROOT / "contrib/meter.sh", 0.2, *one_kwh_a_second, stdout=subprocess.PIPE) as script, (
            started("lem-agent", scenario, "--all", "--connect", lemd.address, *time,
                    "--meter", "-", stdin=script.stdout)), (
            Peer(lemd.address, tmp_path / "credentials", "operator", "operator")) as watcher:
        watcher.hello()
        while not (meters(tmp_path) and orders(tmp_path, "load")):
            assert watcher.expect("results").slot < TIMEOUT
    assert all(0 <= net <= 2 for _, net in meters(tmp_path))

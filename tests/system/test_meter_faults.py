"""Meters that lie, files as people save them, and devices that do not follow their plans."""

import contextlib
import random
import shutil
import sys

import pytest
from pytest import approx

from metering import community, market, metered_agent, meters, orders, run_with_meter, stamp
from programs import CASES, ROOT, TIMEOUT, daemon, export, lem, query, run, started
from test_python import ENVIRONMENT

COUNTERS = "time,import_kwh,export_kwh"
START = 1717243200  # of the runs, in Unix time


def run_case(name, folder):
    """`home` follows the case's readings. Returns its bill, and what its agent has logged."""
    shutil.copytree(CASES / "faults" / name, folder, dirs_exist_ok=True,
                    copy_function=shutil.copyfile)
    folder.chmod(0o700)
    scenario = folder / "scenario.yaml"
    lem("enrol", scenario)
    with daemon(scenario, folder / "run.db") as lemd, contextlib.ExitStack() as others:
        agent = ["lem-agent", scenario, "--connect", lemd.address]
        if "name: other" in scenario.read_text():
            others.enter_context(started(*agent, "--name", "other"))
        log = run(*agent, "--name", "home", "--meter", folder / "readings.csv").stderr
        assert lemd.wait(TIMEOUT) == 0
    lem("audit", folder / "run.db")
    return export(folder / "run.db", "bills")[0], log


@pytest.mark.parametrize("case, kwh, said", [
    ("meter-zero", 2.4, "readings.csv:14: import_kwh at 0 kWh is left out"),
    ("meter-spike", 2.4, "readings.csv:14: import_kwh at 50012 kWh is left out"),
    ("meter-future-stamp", 2.4, "readings.csv:12: import_kwh at 5001 kWh is left out"),
    ("meter-daily-generation", 4.4, "readings.csv:14: generation_kwh at 0 kWh begins anew"),
    ("meter-capitals", 2.4, None), ("meter-autumn-hour", 7, None), ("meter-ev-absent", 12.8, None)])
def test_case_is_billed_for_what_was_drawn(tmp_path, case, kwh, said):
    bill, log = run_case(case, tmp_path)
    assert [float(bill[key]) for key in ("grid_import_kwh", "cost", "sold_kwh", "unread_slots")
            ] == approx([kwh, 0.3 * kwh, 0, 0])
    assert said in log if said else "warning" not in log


def test_forecast_keeps_its_hour_when_the_clocks_go_back(tmp_path):
    run_case("meter-forecast-dst", tmp_path)
    bids = {slot[11:16]: (side, kwh) for slot, side, kwh in query(
        tmp_path / "run.db", "SELECT slot, side, energy_kwh FROM v_orders")}
    assert (bids["17:00"], bids["18:00"]) == (("bid", 0.1), ("bid", 2))
    assert {side for side, _ in bids.values()} == {"bid"}


def glitched_lines(name, draw):
    """Each line as it should be, and as it is if that differs. Twelve hours, every 5 minutes."""
    drawn, fed = draw.uniform(1000, 90000), draw.uniform(100, 9000)
    faulty_until = calm_until = 8
    for i in range(-1, 12 * 12 + 2):
        time = START + 300 * i
        if i >= calm_until and i < 135 and draw.random() < 0.06:
            faulty_until = i + draw.choice([1, 1, 2, 5])
            calm_until = faulty_until + 2
            fault = draw.choice([
                lambda t, a, b: (t, 0, 0), lambda t, a, b: (t, 10 * a, 10 * b),
                lambda t, a, b: (t, a / 1000, b / 1000), lambda t, a, b: (t, 99999.999, 99999.999),
                lambda t, a, b: (t + 604800, a, b), lambda t, a, b: (t - 86400 * 365, a, b)])
        is_faulty = 8 <= i < faulty_until
        yield is_faulty, "{},{},{:.3f},{:.3f}".format(
            name, *(fault(time, drawn, fed) if is_faulty else (time, drawn, fed)))
        power = draw.uniform(0.01, 0.4)
        drawn, fed = (drawn, fed + power) if int(name[1:]) % 2 and i % 48 < 30 else (
            drawn + power, fed)


@pytest.mark.parametrize("seed", range(3))
def test_glitches_change_no_order_and_no_bill(tmp_path, seed):
    names = [f"p{i}" for i in range(16)]
    scenario = community(tmp_path, [{"name": name} for name in names], slots=48)
    draw = random.Random(seed)
    lines = [line for name in names for line in glitched_lines(name, draw)]
    results = []
    for with_faults in False, True:
        log = run_with_meter(scenario, [f"participant,{COUNTERS}", *(
            text for is_faulty, text in lines if with_faults or not is_faulty)])
        assert ("left out" in log) == with_faults
        results.append([export(tmp_path / "run.db", table) for table in ("bills", "orders")])
    assert results[0] == results[1]
    assert sum(float(bill["sold_kwh"]) for bill in results[0][0]) > 10


def test_doubtful_jump_waits_and_what_was_reported_wrongly_is_corrected(tmp_path):
    scenario = community(tmp_path, [{"name": "house"}, {"name": "pace"}])
    path = tmp_path / "meter.csv"
    path.write_text(f"{COUNTERS}\n{stamp(0)},5000,0\n{stamp(1)},5001,0\n{stamp(2)},50020,0\n")
    with contextlib.ExitStack() as agents, market(scenario, "pace") as (lemd, pace):
        write = agents.enter_context(metered_agent(scenario, lemd, path))
        pace.run_to(4)
        assert meters(tmp_path) == [(0, 1)]
        write(f"{stamp(3)},5012,0")  # 9 kWh too much, which a house could have drawn
        pace.run_to(6)
        assert meters(tmp_path) == [(0, 1), (1, 5.5), (2, 5.5)]
        write(f"{stamp(4)},5004,0\n{stamp(5)},5005,0")
    assert query(tmp_path / "run.db", "SELECT sum(meter_kwh) FROM v_ledger WHERE participant ="
                 " 'house' AND slot_number < 5 GROUP BY slot_number") == [(1,)] * 5


SOUND = [COUNTERS, *(f"{stamp(slot)},{5000.5 + 1.25 * slot:.3f},80.0" for slot in range(4))]


@pytest.mark.parametrize("change, options", [
    (str.upper, {}),
    (str, {"encoding": "utf-8-sig"}),
    (str, {"encoding": "utf-16"}),
    (str, {"end": "\r"}),
    (lambda line: line.replace(",", ";").replace(".", ","), {"end": "\r\n"}),
    (lambda line: line.replace(",", "\t"), {}),
    (lambda line: line.replace(",", ";").replace(".", ",").replace(";500", ";5 00"), {}),
    (lambda line: ",".join(f' "{cell}"' for cell in line.split(",")), {}),
    (lambda line: line.replace("import_kwh", "Import (kWh)"), {}),
    (lambda line: line.replace("time", "# time"), {}),
    (lambda line: line.replace("time", "date,time").replace("2024-06-01T", "01.06.2024,"), {}),
    (lambda line: f"Meter 17\n\n{line}" if line == COUNTERS else line, {}),
    (lambda line: line + "\nError: timeout, retrying, attempt 2" * ("5001.75" in line), {}),
    (lambda line: line + ("\n" + 200 * "\0") * (line == COUNTERS), {}),
    (lambda line: ("voltage," if line == COUNTERS else "230.1,") + line, {}),
])
def test_file_is_read_however_it_was_saved(tmp_path, change, options):
    scenario = community(tmp_path, [{"name": "house"}], slots=3)
    run_with_meter(scenario, map(change, SOUND), **options)
    assert meters(tmp_path) == [(0, 1.25), (1, 1.25), (2, 1.25)]


@pytest.mark.parametrize("header, cause", [
    ("Zeit,Bezug,Einspeisung", "a header is such as time,import_kwh,export_kwh"),
    ("time,import_kwh,exprot_kwh", "did you mean 'export_kwh'"),
    ("timestamp,import_kwh,export_kwh", "timestamp"),
    ("time,import_wh,export_wh", "import_wh"),
    ("# Zeit,Bezug,Einspeisung", "the header before it is wrong, in line 1"),
    ("", "begin the file with a header")])
def test_header_that_is_not_understood_bills_nothing(tmp_path, header, cause):
    scenario = community(tmp_path, [{"name": "house"}], slots=3)
    log = run_with_meter(scenario, [header, *SOUND[1:]])
    assert cause in log and "the meter has given no readings" in log
    assert meters(tmp_path) == []


def test_lines_wait_for_a_number_that_shows_the_decimal_mark(tmp_path):
    scenario = community(tmp_path, [{"name": "house"}], slots=3)
    log = run_with_meter(scenario, ["slot;net_kwh", f"{stamp(0)};1.125", f"{stamp(1)};1.375",
                                    f"{stamp(0)};2", f"{stamp(2)};1.25"])
    assert "meter.csv:2: net_kwh is '1.125', which does not show the file's decimal mark" in log
    assert meters(tmp_path) == [(0, 2), (1, 1.375), (2, 1.25)]


def test_load_that_stays_away_is_not_sold(tmp_path):
    scenario = community(tmp_path, [{"name": "house"}], slots=6)
    run_with_meter(scenario, [f"{stamp(slot)},{3 if -96 <= slot < -93 else 0.1}"
                              for slot in range(-100, 6)])
    assert orders(tmp_path, "load") and orders(tmp_path, "generation") == []


def test_planned_charge_of_a_car_that_did_not_come_is_not_reported(tmp_path):
    run_case("meter-ev-absent", tmp_path)
    assert query(tmp_path / "run.db", "SELECT max(ev_charge_kwh) FROM v_meters") == [(15,)]


def test_exported_meters_are_a_meter_file(tmp_path):
    scenario = community(tmp_path, [{"name": "=house", "load": 2}, {"name": "roof", "pv": 5}])
    lem("replay", scenario, "-o", tmp_path / "replay.db")
    exported = lem("export", tmp_path / "replay.db", "meters").stdout
    assert "warning" not in run_with_meter(scenario, exported.splitlines())
    assert export(tmp_path / "run.db", "bills") == export(tmp_path / "replay.db", "bills")


CAR = {"ev_kwh": 20, "ev_kw": 4, "ev_efficiency": 1, "ev_arrive": "12:00", "ev_depart": "16:00",
       "ev_arrival_soc": 0.2}


def test_car_that_the_meter_does_not_see_is_not_bid_for(tmp_path):
    scenario = community(tmp_path, [{"name": "house", **CAR}])
    run_with_meter(scenario, ["slot,net_kwh,ev_present,ev_charge_kwh", *(
        f"{stamp(slot)},0.25,no," for slot in range(-2, 3)), *(
        f"{stamp(slot)},0.25,yes,20" for slot in range(3, 8))])
    # By its hours it would have to take 1 kWh in every slot. When it comes, it is full.
    assert orders(tmp_path, "load") == [(slot, "bid", 0.25) for slot in range(8)]
    assert orders(tmp_path, "generation") == orders(tmp_path, "storage") == []
    assert query(tmp_path / "run.db", "SELECT ev_charge_kwh FROM v_meters") == [(None,)] * 3 + [
        (20,)] * 5


def test_battery_that_does_not_follow_sells_no_more_and_is_no_generator(tmp_path):
    battery = {"battery_kwh": 100, "battery_kw": 8, "battery_soc": 0.5}
    scenario = community(tmp_path, [{"name": "house", **battery}, {"name": "shop"}], slots=12)
    run_with_meter(scenario, ["slot,participant,net_kwh", *(
        f"{stamp(slot)},{name},{kwh}" for slot in range(-2, 12)
        for name, kwh in (("house", 0), ("shop", 2)))])
    assert orders(tmp_path, "generation") == []
    assert query(tmp_path / "run.db", "SELECT DISTINCT slot_number FROM v_trades") == [(0,), (1,)]


@pytest.mark.parametrize("before, after", [
    (["slot,net_kwh", "{0},1", "{1},2", "{2},3"], ["slot,net_kwh", "{0},1.5", "{1},2", "{2},3.5"]),
    ([COUNTERS, "{0},10,0", "{1},11,0", "{2},13,0", "{3},16,0"],
     [COUNTERS, "{0},10,0", "{1},11.5,0", "{2},13.5,0", "{3},17,0"])])
@pytest.mark.parametrize("client", ["lem-agent", "python"])
def test_restarted_agent_corrects_what_differs_and_nothing_else(tmp_path, before, after, client):
    house = {"name": "house", "strategy": "external" if client == "python" else "interval"}
    scenario = community(tmp_path, [house, {"name": "pace"}], slots=10)
    path = tmp_path / "meter.csv"
    program = ["lem-agent"] if client == "lem-agent" else [
        sys.executable, ROOT / "contrib/python/examples/bidder.py"]
    with contextlib.ExitStack() as agents, market(scenario, "pace") as (lemd, pace):
        for lines, slot in (before, 5), (after, 8):
            agents.close()
            path.write_text("\n".join(lines).format(*map(stamp, range(4))) + "\n")
            agents.enter_context(started(*program, scenario, "--name", "house", "--connect",
                                         lemd.address, "--meter", path, env=ENVIRONMENT))
            pace.run_to(slot)
    assert meters(tmp_path) == [(0, 1), (0, 1.5), (1, 2), (2, 3), (2, 3.5)]


@pytest.mark.parametrize("lines", [
    [(1.5, 5001.5, 7)],
    [(1, 5001, "-"), (1.5, 5001.5, 7)],
    [(-35040, 5001.25, 7), (1.5, 5001.5, 7)],
    [(0.5, 0, 0), (1.5, 5001.5, 7)]])
@pytest.mark.parametrize("restarts", [True, False])
def test_slot_in_which_a_new_file_begins_keeps_its_reading(tmp_path, lines, restarts):
    scenario = community(tmp_path, [{"name": "house"}, {"name": "pace"}], slots=10)
    path = tmp_path / "meter.csv"

    def text(lines, slots):
        return "\n".join([COUNTERS, *(f"{stamp(slot)},{drawn},{fed}" for slot, drawn, fed in [
            *lines, *((slot, 5000 + slot, 7) for slot in slots)])]) + "\n"

    path.write_text(text([], range(4)))
    with contextlib.ExitStack() as agents, market(scenario, "pace") as (lemd, pace):
        write = agents.enter_context(metered_agent(scenario, lemd, path))
        pace.run_to(6)
        assert meters(tmp_path) == [(0, 1), (1, 1), (2, 1)]
        if restarts:
            agents.close()
            path.write_text(text(lines, range(2, 6)))
            agents.enter_context(metered_agent(scenario, lemd, path))
        else:
            write(text(lines, range(2, 6)), "w")
    assert meters(tmp_path) == [(slot, 1) for slot in range(5)]

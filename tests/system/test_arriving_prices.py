"""Runs without an end, and prices that come while they go on."""

import subprocess

import pytest

from field import (CT, KWH, bills_from_trades, edit, hourly, ledger_costs, refused, replace, stamp)
from operating import (LEVELS, STREET, connect, ctl, finish, start_briefly, steered, stop,
                       wait_for_log, wait_until)
from programs import TIMEOUT, daemon, export, lem, lem_json, query, sets, write_scenario


def bought(hour):
    return 20 + hour * 7 % 23


def sold(hour):
    return 1 + hour % 7


def prices(first, end, **options):
    return hourly({"import": bought, "export": sold}, first, end, **options)


@pytest.fixture(name="field")
def field_fixture(tmp_path):
    (tmp_path / "prices.csv").write_text(prices(0, 24))
    path = write_scenario(
        tmp_path, STREET, levels=LEVELS, defaults={"update": "20m"},
        time={"start": stamp(0), "duration": "open", "slot": "1h", "tick": "20m"},
        series={"spot": {"file": "prices.csv", "unit": "ct/kWh"}},
        grid={"import_price": "spot:import", "export_price": "spot:export"})
    lem("enrol", path)
    return path


def watch(lemd, scenario):
    return ctl(lemd, scenario, "status")["watch"]


def kinds(lemd, scenario):
    return {warning["kind"] for warning in watch(lemd, scenario)["warnings"]} - {"meters", "disk"}


def slot_prices(db):
    return query(db, "SELECT import_price, export_price FROM v_slots")


def check_bills(db, slots):
    assert slot_prices(db) == [(bought(hour), sold(hour)) for hour in range(slots)]
    meters = {name: dict.fromkeys(range(slots), kwh * KWH)
              for name, kwh in [("house", 2), ("roof", -4), ("idle", 0)]}
    assert ledger_costs(db) == bills_from_trades(db, meters, lambda slot: bought(slot) * CT,
                                                 lambda slot: sold(slot) * CT)
    assert lem_json("audit", db)["ok"]


def test_replay_of_an_open_run_ends_with_its_series(field):
    assert lem_json("replay", field)["slot_count"] == 24
    sets = ["--set", "seed=2"] * 4
    assert lem_json("testbed", field, *sets) == lem_json("replay", field, *sets)


@pytest.mark.parametrize("grows", [True, False], ids=["grown", "replaced"])
def test_prices_that_come_in_time_give_the_replay_of_all(field, tmp_path, grows):
    db, file = tmp_path / "run.db", tmp_path / "prices.csv"
    with steered(field, db) as lemd:
        lemd.idle.run_to(13)
        assert watch(lemd, field)["prices_known_until"] == stamp(24) and not kinds(lemd, field)
        replace(file, prices(0 if grows else 24, 48))
        wait_until(lambda: watch(lemd, field)["prices_known_until"] == stamp(48))
    with steered(field, db) as lemd:  # killed, with today's prices no longer in the file
        lemd.idle.run_to(47)
        replace(file, prices(0 if grows else 48, 72))
        lemd.idle.run_to(59, 1)
        assert ctl(lemd, field, "end")["slot"] == stamp(60)
        finish(lemd)
    check_bills(db, 60)
    assert export(db, "estimated_prices") == []
    file.write_text(prices(0, 60))
    assert lem_json("replay", field)["digest"] == lem_json("report", db)["digest"]


@pytest.mark.parametrize("when", ["running", "killed", "finished"])
def test_late_prices_correct_the_ledger(field, tmp_path, when):
    db, file = tmp_path / "run.db", tmp_path / "prices.csv"
    with steered(field, db, stderr=subprocess.PIPE) as lemd:
        lemd.idle.run_to(20)
        assert kinds(lemd, field) == {"prices_ending"}
        wait_for_log(lemd, "run out at 2024-06-02T00:00")
        lemd.idle.run_to(52)
        wait_for_log(lemd, "settles provisionally")
        assert kinds(lemd, field) == {"prices_estimated"}
        assert watch(lemd, field)["estimated_slots"] == 29
        assert slot_prices(db) == [(bought(hour % 24), sold(hour % 24)) for hour in range(53)]
        assert query(db, "SELECT min(slot_number), max(slot_number) FROM v_ledger "
                         "WHERE participant = 'house' AND status = 'provisional'") == [(24, 49)]
        ctl(lemd, field, "end", "--at", "56h")
        if when == "running":
            replace(file, prices(0, 72))
            wait_until(lambda: not watch(lemd, field)["estimated_slots"])
        if when != "killed":
            finish(lemd)
    file.write_text(prices(24, 72))
    if when == "killed":
        with steered(field, db) as lemd:
            finish(lemd)
    elif when == "finished":
        start_briefly(field, db, status=0)
    check_bills(db, 56)
    assert query(db, "SELECT DISTINCT outstanding FROM v_estimated_prices") == [(0,)]
    assert "over already" in start_briefly(field, db, status=0)
    assert lem_json("replay", db, *sets("name=same"))["cost"] == lem_json("report", db)["cost"]
    lem("replay", db, *sets("grid.import_price=50"), "-o", tmp_path / "if.db")
    assert slot_prices(tmp_path / "if.db") == [(50, sold(hour)) for hour in range(56)]


def test_day_that_never_comes_stays_estimated_and_blocks_no_later_one(field, tmp_path):
    db = tmp_path / "run.db"
    with steered(field, db) as lemd:
        lemd.idle.run_to(30)
        replace(tmp_path / "prices.csv", prices(0, 24) + prices(48, 72, header=False))
        lemd.idle.run_to(50)
        assert watch(lemd, field)["estimated_slots"] == 24
    assert slot_prices(db) == [(bought(hour), sold(hour))
                               for hour in [*range(24), *range(24), 48, 49, 50]]


def test_without_a_whole_day_the_last_price_stands_in(field, tmp_path):
    (tmp_path / "prices.csv").write_text(prices(0, 3))
    with steered(field, tmp_path / "run.db") as lemd:
        lemd.idle.run_to(25)
    assert [row[0] for row in slot_prices(tmp_path / "run.db")] == [
        bought(hour) for hour in [0, 1, *[2] * 22, 0, 1]]


def test_estimate_keeps_the_time_on_the_clock_when_that_changes(field, tmp_path):
    (tmp_path / "prices.csv").write_text("time,import,export\n" + "".join(
        f"2024-03-30T{hour:02}:00,{20 + hour},1\n" for hour in range(24)))
    edit(field, lambda document: document["time"].update(start="2024-03-30", zone="Europe/Berlin"))
    with steered(field, tmp_path / "run.db") as lemd:
        lemd.idle.run_to(60)
    assert all(float(row["import_price"]) == 20 + int(row["slot"][11:13])
               for row in export(tmp_path / "run.db", "slots"))


def test_file_that_is_half_written_or_wrong_changes_nothing(field, tmp_path):
    db, file = tmp_path / "run.db", tmp_path / "prices.csv"
    with steered(field, db, stderr=subprocess.PIPE) as lemd:
        lemd.idle.run_to(5)
        replace(file, prices(0, 30) + f"{stamp(30)},2")
        wait_for_log(lemd, "stops in the middle of a line")
        replace(file, prices(0, 30).replace(f"{stamp(26)},{bought(26)}", f"{stamp(26)},dear"))
        wait_for_log(lemd, "prices.csv:28")
        assert kinds(lemd, field) == {"price_file"}
        file.unlink()
        wait_for_log(lemd, "No such file")
        lemd.idle.run_to(7)
        assert watch(lemd, field)["prices_known_until"] == stamp(24)
        replace(file, prices(0, 48).replace(f"{stamp(3)},{bought(3)}", f"{stamp(3)},99"))
        wait_for_log(lemd, f"but the run has used {bought(3)}")
        lemd.idle.run_to(30)
        assert not kinds(lemd, field)
        ctl(lemd, field, "end")
        finish(lemd)
    check_bills(db, 31)


@pytest.mark.parametrize("ends_lines", [True, False])
def test_resumed_daemon_knows_whether_the_writer_ends_its_lines(field, tmp_path, ends_lines):
    db, file = tmp_path / "run.db", tmp_path / "prices.csv"
    file.write_text(prices(0, 24) if ends_lines else prices(0, 24).strip())
    with steered(field, db) as lemd:
        lemd.idle.run_to(27)
    file.write_text(prices(0, 26) + f"{stamp(26)},{bought(26)},{sold(26)}")
    with steered(field, db) as lemd:
        lemd.idle.run_to(28)
        assert ("price_file" in kinds(lemd, field)) == ends_lines
        assert watch(lemd, field)["prices_known_until"] == stamp(24 if ends_lines else 27)


def test_status_keeps_saying_where_the_prices_have_ended(field, tmp_path):
    with steered(field, tmp_path / "run.db") as lemd:
        lemd.idle.run_to(40)
        assert watch(lemd, field)["prices_known_until"] == stamp(24)
        ctl(lemd, field, "apply", *sets("grid.import_price=30", "grid.export_price=8"))
        lemd.idle.run_to(44)
        replace(tmp_path / "prices.csv", prices(0, 30) + f"{stamp(30)},dear,1\n")
        wait_until(lambda: kinds(lemd, field) == {"prices_estimated", "price_file"})


def test_bills_on_estimates_are_called_provisional(field, tmp_path):
    db, page = tmp_path / "run.db", tmp_path / "page.html"
    with steered(field, db) as lemd:
        ctl(lemd, field, "end", "--at", "30h")
        finish(lemd)
    commands = [("report", db), ("report", db, "--html", page, "--force"), ("export", db, "bills")]
    for command in commands:
        assert "settled on estimates: 6" in lem(*command).stderr
    assert '"estimated_slots":6' in page.read_text()
    (tmp_path / "prices.csv").write_text(prices(0, 30))
    start_briefly(field, db, status=0)
    assert [lem(*command).stderr for command in commands] == [""] * 3


@pytest.mark.parametrize("restarts", [False, True])
def test_other_file_takes_over_from_its_first_price_on(field, tmp_path, restarts):
    db = tmp_path / "run.db"
    (tmp_path / "other.csv").write_text(hourly({"import": lambda _: 70, "export": sold}, 8, 12))
    with steered(field, db) as lemd:
        lemd.idle.run_to(4)
        edit(field, lambda document: document["series"]["spot"].update(file="other.csv"))
        ctl(lemd, field, "apply")
        lemd.idle.run_to(5 if restarts else 13)
    with steered(field, db) as lemd:
        lemd.idle.run_to(14)
        assert watch(lemd, field)["estimated_slots"] == 3
    assert [row[0] for row in slot_prices(db)] == [*map(bought, range(8)), *[70] * 7]
    assert lem_json("audit", db)["ok"]


def test_run_with_an_end_resumes_after_its_prices_have_got_another_file(field, tmp_path):
    db = tmp_path / "run.db"
    edit(field, lambda document: document["time"].update(duration="12h"))
    (tmp_path / "other.csv").write_text(hourly({"import": lambda _: 70, "export": sold}, 0, 12))
    with steered(field, db) as lemd:
        lemd.idle.run_to(4)
        edit(field, lambda document: document["series"]["spot"].update(file="other.csv"))
        ctl(lemd, field, "apply")
        lemd.idle.run_to(7)
    with steered(field, db) as lemd:
        finish(lemd)
    assert [row[0] for row in slot_prices(db)] == [*map(bought, range(5)), *[70] * 7]


@pytest.mark.parametrize("change", [{"unit": "EUR/MWh"}, {"file": "other.csv"}])
def test_series_that_is_edited_but_not_applied_is_not_used_after_a_restart(field, tmp_path, change):
    db = tmp_path / "run.db"
    (tmp_path / "other.csv").write_text(hourly({"import": lambda _: 70, "export": sold}, 0, 24))
    with steered(field, db) as lemd:
        lemd.idle.run_to(4)
    edit(field, lambda document: document["series"]["spot"].update(change))
    assert "series.spot is" in start_briefly(field, db)
    with steered(field, db, "--as-stored") as lemd:
        ctl(lemd, field, "end", "--at", "9h")
        finish(lemd)
    check_bills(db, 9)


def test_price_file_may_move(field, tmp_path):
    db = tmp_path / "run.db"
    with steered(field, db) as lemd:
        lemd.idle.run_to(4)
    (tmp_path / "prices.csv").unlink()
    (tmp_path / "moved.csv").write_text(prices(0, 48))
    edit(field, lambda document: document["series"]["spot"].update(file="moved.csv"))
    with steered(field, db) as lemd:
        ctl(lemd, field, "end", "--at", "30h")
        finish(lemd)
    check_bills(db, 30)


def test_price_of_a_slot_that_is_not_open_may_be_revised(field, tmp_path):
    db = tmp_path / "run.db"
    with steered(field, db) as lemd:
        lemd.idle.run_to(5, 1)
        replace(tmp_path / "prices.csv", hourly({"import": lambda _: 77, "export": sold}, 6, 24))
        lemd.idle.run_to(7)
    assert [row[0] for row in slot_prices(db)[4:]] == [bought(4), bought(5), 77, 77]
    assert lem_json("audit", db)["ok"]


def test_fees_arrive_too_and_may_not_fall_outward(field, tmp_path):
    db, file = tmp_path / "run.db", tmp_path / "fees.csv"
    file.write_text(hourly({"town": lambda _: 2}, 0, 4))
    arguments = sets("series.fees={file: fees.csv, unit: ct/kWh}", "levels.town.fee=fees:town")
    with steered(field, db, *arguments, stderr=subprocess.PIPE) as lemd:
        lemd.idle.run_to(3)
        replace(file, hourly({"town": lambda _: 0.5}, 4, 24))
        wait_for_log(lemd, "below that of the level inside it")
        lemd.idle.run_to(5)
        ctl(lemd, field, "island", "North")  # which looks at the next slot's fees
        ctl(lemd, field, "reconnect", "North")
        replace(file, hourly({"town": lambda _: 4}, 4, 24))
        lemd.idle.run_to(9)
    assert query(db, "SELECT min(slot_number), round(fee_ct / energy_kwh, 2) FROM v_trades "
                     "GROUP BY 2") == [(0, 2), (7, 4)]
    assert lem_json("audit", db)["ok"]


def without_duration(scenario):
    edit(scenario, lambda document: document["time"].pop("duration"))


def test_run_without_a_duration_says_its_end_and_follows_its_series(field, tmp_path):
    db = tmp_path / "run.db"
    without_duration(field)
    with steered(field, db, stderr=subprocess.PIPE) as lemd:
        wait_for_log(lemd, "ends with its prices at 2024-06-02T00:00")
        lemd.idle.run_to(20)
        assert kinds(lemd, field) == {"end"} and watch(lemd, field)["ends"] == stamp(24)
        replace(tmp_path / "prices.csv", prices(0, 48))
        finish(lemd)
    check_bills(db, 48)
    assert lem_json("replay", field)["digest"] == lem_json("report", db)["digest"]


@pytest.mark.parametrize("slot", [24, 25, None], ids=["first-after", "second-after", "finished"])
def test_run_that_has_reached_its_end_goes_on_when_its_series_have_grown(field, tmp_path, slot):
    db = tmp_path / "run.db"
    without_duration(field)
    with steered(field, db) as lemd:
        if slot:
            lemd.idle.run_to(slot)
            replace(tmp_path / "prices.csv", prices(0, 48))
            lemd.idle.run_to(30)
        else:
            finish(lemd)
    (tmp_path / "prices.csv").write_text(prices(0, 48))
    with steered(field, db) as lemd:
        finish(lemd)
    check_bills(db, 48)
    assert lem_json("report", db)["finished"]
    assert lem_json("replay", db, *sets("name=same"))["cost"] == lem_json("report", db)["cost"]


def test_mistyped_date_does_not_move_the_end(field, tmp_path):
    db = tmp_path / "run.db"
    without_duration(field)
    with steered(field, db) as lemd:
        lemd.idle.run_to(4)
        replace(tmp_path / "prices.csv", prices(0, 47) + prices(8807, 8808, header=False))
        wait_until(lambda: watch(lemd, field)["ends"] == stamp(47))
        replace(tmp_path / "prices.csv", prices(0, 48))
        finish(lemd)
    check_bills(db, 48)


def test_run_that_the_operator_has_ended_stays_ended(field, tmp_path):
    db = tmp_path / "run.db"
    without_duration(field)
    with steered(field, db) as lemd:
        lemd.idle.run_to(4)
        assert "ends before that" in refused(lemd, field, "end", "--at", "30h")
        ctl(lemd, field, "end")
        replace(tmp_path / "prices.csv", prices(0, 48))
        finish(lemd)
    assert "over already" in start_briefly(field, db, status=0)
    check_bills(db, 5)


def test_new_run_needs_some_prices(field, tmp_path):
    (tmp_path / "prices.csv").write_text(prices(-48, -24))
    assert "has no price for 2024-06-01" in start_briefly(field, tmp_path / "run.db")
    assert not (tmp_path / "run.db").exists()


def test_client_that_asks_is_sent_the_prices_ahead(field, tmp_path):
    with daemon(field, tmp_path / "run.db", "--patience", TIMEOUT) as lemd, \
            connect(lemd, field, "idle") as idle:
        idle.send(hello={"version": 1, "updates": True})
        outlook = idle.expect("welcome").outlook
        assert outlook.known_until_slot == 24 and outlook.until_slot > 7 * 24
        assert list(outlook.import_prices[:48]) == [bought(hour % 24) * CT for hour in range(48)]
        replace(tmp_path / "prices.csv", prices(0, 48))
        while outlook.known_until_slot != 48:
            outlook = idle.expect("outlook").outlook
        assert list(outlook.export_prices[:48]) == [sold(hour) * CT for hour in range(48)]
        stop(lemd)


def test_agent_rests_while_its_series_have_ended_and_goes_on_when_they_grow(field, tmp_path):
    db, file = tmp_path / "run.db", tmp_path / "homes.csv"
    file.write_text(hourly({"a": lambda _: 2}, 0, 6))
    edit(field, lambda document: (
        document["series"].update(homes={"file": "homes.csv", "unit": "kW"}),
        document["participants"][0].update(load="homes:a")))
    with steered(field, db) as lemd:
        lemd.idle.run_to(9, 1)
        replace(file, hourly({"a": lambda _: 2}, 0, 24))
        lemd.idle.run_to(15)
    assert [row[0] for row in query(db, "SELECT slot_number FROM v_meters "
                                        "WHERE participant = 'house'")] == [*range(6), 10, 11, 12]


def test_daemon_sends_the_values_of_a_new_series_as_its_file_grows(field, tmp_path):
    db, file = tmp_path / "run.db", tmp_path / "homes.csv"
    file.write_text(hourly({"a": lambda _: 5}, 0, 8))
    with steered(field, db) as lemd:
        lemd.idle.run_to(2)
        ctl(lemd, field, "apply", *sets("series.homes={file: homes.csv, unit: kW}",
                                        "participants.house.load=homes:a"))
        lemd.idle.run_to(6)
        replace(file, hourly({"a": lambda _: 5}, 0, 24))
        lemd.idle.run_to(15)
    assert query(db, "SELECT net_kwh FROM v_meters WHERE participant = 'house'") == [
        *[(2,)] * 3, *[(5,)] * 10]


def test_series_that_repeat_carry_an_open_run_beyond_a_year(field, tmp_path):
    db = tmp_path / "run.db"
    (tmp_path / "homes.csv").write_text(hourly({"a": lambda _: 2}, 0, 24))
    edit(field, lambda document: (
        document["time"].update(slot="24h", tick="12h"),
        document["series"]["spot"].update(repeat=True),
        document["series"].update(homes={"file": "homes.csv", "unit": "kW", "repeat": True}),
        document["participants"][0].update(load="homes:a")))
    with steered(field, db) as lemd:
        lemd.idle.run_to(800)
    assert query(db, "SELECT count(*), min(net_kwh) FROM v_meters WHERE participant = 'house'") == [
        (798, 48)]
    assert export(db, "estimated_prices") == []

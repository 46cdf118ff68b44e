"""Communities from `lem init --start today`, on the real clock of any date."""

import datetime
import pathlib
import re
import shlex
import shutil
import time

import pytest

from operating import preloading, wait_until
from programs import ROOT, daemon, lem, query, started


def clock_at(folder, moment):
    """An environment whose wall clock shows that moment now."""
    shift = datetime.datetime.fromisoformat(moment).timestamp() - time.time()
    (folder / "shift").write_text(str(round(shift)))
    return preloading("shifted_clock", folder, CLOCK_SHIFT=folder / "shift")


def start_of(scenario):
    return re.search(r'^  start: "(.*?)"', scenario.read_text(), re.MULTILINE)[1]


def assert_bids_in(slot, market, agents, db, env):
    """On the real clock, the agents report what has been delivered, and bid in that slot or the
    next. Orders are stored as their slot closes, so the clock is moved on."""
    with daemon(market, db, "--clock-doubt", 0.1, clock="real", env=env) as lemd, started(
            "lem-agent", agents, "--all", "--connect", lemd.address, env=env):
        wait_until(lambda: query(db, "SELECT max(slot) FROM meters") == [(slot - 3,)])
        shift = pathlib.Path(env["CLOCK_SHIFT"])
        shift.with_suffix(".new").write_text(str(int(shift.read_text()) + 900))
        shift.with_suffix(".new").replace(shift)
        wait_until(lambda: query(db, "SELECT 1 FROM orders WHERE slot IN (?, ?)", slot, slot + 1))


@pytest.mark.parametrize("moment, word, zone, start", [
    ("2031-06-30T22:30Z", "today", "Europe/Berlin", "2031-07-01T00:00:00+02:00"),
    ("2031-06-30T22:30Z", "today", "America/New_York", "2031-06-30T00:00:00-04:00"),
    ("2032-02-28T12:00Z", "tomorrow", "UTC", "2032-02-29T00:00:00+00:00"),
    ("2031-03-30T12:00Z", "today", "Europe/Berlin", "2031-03-30T00:00:00+01:00"),
    ("2031-10-26T01:20Z", "now", "Europe/Berlin", "2031-10-26T02:15:00+01:00"),
    ("2031-03-23T01:20Z", "now", "Europe/Berlin", "2031-03-23T02:15:00+01:00"),
    ("2031-03-09T18:00Z", "today", "America/Havana", "2031-03-09T01:00:00-04:00")])
def test_start_is_on_the_communitys_clocks_and_the_series_last(tmp_path, moment, word, zone, start):
    lem("init", tmp_path, "--start", word, "--zone", zone, "--participants", 2, "--evs", 1,
        "--no-credentials", env=clock_at(tmp_path, moment))
    assert start_of(tmp_path / "scenario.yaml") == start
    lem("check", tmp_path / "scenario.yaml")
    lem("check", tmp_path / "scenario.yaml", "--set", "time.duration=800d")


# The slot that is traded is the one after that in which the moment lies.
@pytest.mark.parametrize("moment, slot", [
    ("2031-12-31T23:50+01:00", 96), ("2032-02-29T00:31+01:00", 3),
    ("2031-03-30T03:05+02:00", 9), ("2031-10-26T23:50+01:00", 100)])
def test_community_of_today_runs_on_the_real_clock(tmp_path, moment, slot):
    env = clock_at(tmp_path, moment)
    lem("init", tmp_path, "--start", "today", "--participants", 4, env=env)
    scenario = tmp_path / "scenario.yaml"
    assert_bids_in(slot, scenario, scenario, tmp_path / "run.db", env)


def write_load(path, hours):
    path.write_text("time,barn (kW)\n" + "".join(
        f"2020-01-{6 + hour // 24:02}T{hour % 24:02}:00,{1 + hour % 3}\n" for hour in range(hours)))


def test_measured_series_repeat_or_are_refused(tmp_path):
    env = clock_at(tmp_path, "2031-05-05T10:05Z")
    arguments = ["--start", "today", "--load", tmp_path / "load.csv", "--zone", "UTC"]
    write_load(tmp_path / "load.csv", 30)
    refusal = lem("init", tmp_path / "town", *arguments, env=env, status=1)
    assert "must cover whole days" in refusal.stderr and not (tmp_path / "town").exists()
    write_load(tmp_path / "load.csv", 48)
    lem("init", tmp_path / "town", *arguments, env=env)
    scenario = tmp_path / "town/scenario.yaml"
    assert_bids_in(41, scenario, scenario, tmp_path / "run.db", env)


def test_only_days_give_it_an_end(tmp_path):
    for name, days in ("open", []), ("ends", ["--days", 3]):
        lem("init", tmp_path / name, "--start", "today", "--no-credentials", *days)
    assert "\n  duration: 3d\n" in (tmp_path / "ends/scenario.yaml").read_text()
    assert not re.search(r"^  duration: \d", (tmp_path / "open/scenario.yaml").read_text(), re.M)


def test_guide_for_three_machines_works_on_a_leap_day(tmp_path):
    env = clock_at(tmp_path, "2036-02-29T23:50+01:00")
    desk = (ROOT / "docs/testbed.md").read_text().split("\n## ")[1]
    commands = re.findall(r"^    lem (.*)", desk.replace("market.example.org", "127.0.0.1"), re.M)
    assert len(commands) == 5
    for command in commands:
        lem(*shlex.split(command), cwd=tmp_path, env=env)
    for file in [tmp_path / "town/scenario.yaml", *tmp_path.glob("town/*.csv")]:
        shutil.copy(file, tmp_path / "for-market")
    assert_bids_in(96, tmp_path / "for-market/scenario.yaml",
                   tmp_path / "for-house/scenario.yaml", tmp_path / "run.db", env)

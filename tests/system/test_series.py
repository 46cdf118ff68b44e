"""Series files in the forms that people have, through lem profile and lem init."""

import csv
import datetime as dt
import random
from zoneinfo import ZoneInfo

import pytest

from programs import CASES, DATA, lem, lem_json, needs_data, sets, write_scenario
from profiling import hourly, refusal, values

BERLIN = ZoneInfo("Europe/Berlin")
HOUR = dt.timedelta(hours=1)
QUARTER = HOUR / 4
AUTUMN = dt.datetime(2024, 10, 26, 22, tzinfo=dt.timezone.utc)  # midnight in Berlin
SPRING = dt.datetime(2024, 3, 30, 23, tzinfo=dt.timezone.utc)


def recorded_rows():
    path = DATA / "formats" / "expected.csv"
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


@needs_data
def test_downloaded_files_give_their_known_totals():
    assert recorded_rows()
    for row in recorded_rows():
        result = lem_json("profile", DATA / "formats" / row["file"], *row["flags"].split(), *(
            f"--{key}={row[key]}" for key in ["column", "start", "duration", "slot"]))
        assert result[row["key"]] == pytest.approx(float(row["value"]), rel=1e-6), row["file"]


@pytest.mark.parametrize("header, form", [
    *(("time", form) for form in [
        "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S.000", "%Y/%m/%d %H:%M", "%Y%m%d:%H%M",
        "%Y%m%d%H%M", "%Y%m%dT%H%M%SZ", "%d.%m.%y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p",
        "%d-%b-%y %H:%M", "%B %d, %Y %I %p", "%a, %d %b %Y %H:%M:%S GMT", "%d. März %Y %H:%M Uhr",
        "{unix}", "{unix}000", "{serial}", "{t:%Y-%m-%d %H:%M}-{end:%H:%M}",
        "%d.%m.%Y %H:%M - {end:%d.%m.%Y %H:%M}", "{east:%Y-%m-%dT%H:%M}+05:30",
        "{west:%Y-%m-%d %H:%M}-0500", "%Y-%m-%d %H:%M:{late:02}"]),
    ("date;time", "%Y-%m-%d;%H:%M"), ("time;date", "%I:%M %p;%b %d, %Y"),
    ("date;time", "%Y%m%d;%H:%M-{end:%H:%M}"), ("Datum;von;bis", "%d.%m.%Y;%H:%M;{end:%H:%M}"),
    ("end;start", "{end:%Y-%m-%d %H:%M};%Y-%m-%d %H:%M"), ("IntervalEnd", "{end:%Y-%m-%d %H:%M}"),
    ("time", "%Y-%m-%d {next:02}:00"), ("date;hour", "%Y-%m-%d;{next}"),
    ("date;hour", "%Y-%m-%d;{t.hour}"),
])
def test_form_of_time(file, header, form):
    times = [dt.datetime(2024, 3, 12, tzinfo=dt.timezone.utc) + i * HOUR for i in range(48)]
    rows = [t.strftime(form.format(
        t=t, end=t + HOUR, east=t + 5.5 * HOUR, west=t - 5 * HOUR, unix=int(t.timestamp()),
        serial=round(t.timestamp() / 86400 + 25569, 6), next=t.hour + 1, late=t.hour % 7))
        + f";{i % 5}" for i, t in enumerate(times)]
    result = lem_json("profile", file(f"{header};x [kWh]", *rows))
    assert result["start"] == "2024-03-12T00:00:00+00:00"
    assert result["values"] == [i % 5 for i in range(48)]


def test_order_of_day_and_month_is_asked_for_where_both_fit(file):
    path = file("time,x [kWh]", "03/04/2024 00:00,1", "03/04/2024 01:00,2")
    assert "s.csv:2: '03/04/2024 00:00' may have the day first" in refusal(path)
    assert lem_json("profile", path, "--dates", "month-first")["from"].startswith("2024-03-04")
    assert lem_json("profile", path, "--dates", "day-first")["from"].startswith("2024-04-03")


def test_order_of_day_and_month_follows_from_neighbouring_days(file):
    path = file("time,x [kWh]", "03/04/2024 23:00,1", "03/05/2024 00:00,2")
    assert lem_json("profile", path)["from"].startswith("2024-03-04")


@pytest.mark.parametrize("start, slots", [(AUTUMN, 100), (SPRING, 92)])
@pytest.mark.parametrize("form", ["start", "backwards", "end", "end on the old clock", "range"])
def test_day_on_which_the_clocks_change(file, start, slots, form):
    def stamp(instant):
        begins, ends = instant.astimezone(BERLIN), (instant + QUARTER).astimezone(BERLIN)
        return {"end": f"{ends:%F %R}", "end on the old clock": f"{begins + QUARTER:%F %R}",
                "range": f"{begins:%F %R} - {ends:%F %R}"}.get(form, f"{begins:%F %R}")
    rows = [f"{stamp(start + i * QUARTER)},{i + 1}" for i in range(slots)]
    path = file("time,x [kWh]", *(rows[::-1] if form == "backwards" else rows))
    flags = f"--zone Europe/Berlin --start {start + 2 * HOUR:%F} --duration 1d"
    assert values(path, flags + " --stamp end" * form.startswith("end")) == [*range(1, slots + 1)]


@pytest.mark.parametrize("day, cause", [("2024-03-31", "does not exist"), ("2024-10-27", "gap")])
def test_clock_that_never_changes_is_not_taken_for_local_time(file, day, cause):
    path = file("time,x [kWh]", *(f"{day} {hour:02}:00,1" for hour in range(24)))
    problem = refusal(path, "--zone Europe/Berlin")
    assert cause in problem and "give its offset" in problem
    assert values(path, "--zone +01:00") == [1] * 24


def test_zone_comes_from_stamp_then_series_then_file(file):
    def start(note, offset, *flags):
        path = file(note, "time,x [kWh]", *(f"2024-06-01T1{i}:00{offset},1" for i in (0, 1)))
        return dt.datetime.fromisoformat(lem_json("profile", path, *flags)["from"]).astimezone(
            dt.timezone.utc).hour
    assert start("# Time zone: Europe/Berlin", "-03:00", "--zone", "Asia/Tokyo") == 13
    assert start("# Time zone: Europe/Berlin", "", "--zone", "Asia/Tokyo") == 1
    assert start("# Time zone: Europe/Berlin", "") == 8
    assert start("# Made at 09:00 CET", "") == 10


@pytest.mark.parametrize("form",
                         ["%Y%m%d:%H%M", "%Y-%m-%d %I:%M %p", "%Y-%m-%dT%H:%M:%S.000+02:00"])
def test_time_is_not_taken_for_one_that_looks_like_it(file, form):
    times = [dt.datetime(2024, 6, 10, 0, 10) + i * HOUR for i in range(48)]
    rows = (f"{time.strftime(form)},{i % 5}" for i, time in enumerate(times))
    assert values(file("time,x [kWh]", *rows)) == [i % 5 for i in range(48)]


def test_rows_in_any_order(file):
    header, *rows = hourly(*range(40, 0, -1))
    random.Random(1).shuffle(rows)
    assert values(file(header, *rows)) == [*range(40, 0, -1)]


@pytest.mark.parametrize("header, labels", [
    ("id", ["a", "b"]), ("meter", ["17", "170"]), ("what", ["a", "b"]), ("nummer", ["4", "9"]),
    ("house,tariff,channel", ["1,flat,in", "1,flat,out"])])
@pytest.mark.parametrize("by_time", [False, True])
def test_long_table(file, header, labels, by_time):
    rows = [(hour * by_time, f"{label},2024-06-01T0{hour}:00,{hour + 10 * i}")
            for i, label in enumerate(labels) for hour in range(3)]
    path = file(f"{header},time,kWh", *(row for _, row in sorted(rows, key=lambda row: row[0])))
    names = [label.replace(",flat,", "/") for label in labels]
    assert [series["column"] for series in lem_json("profile", path)["series"]] == names
    assert [values(path, f"--column {name}") for name in names] == [[0, 1, 2], [10, 11, 12]]


def test_kind_of_reading_does_not_split_a_series(file):
    path = file(*hourly("1,true", "2,guessed", "3,true", "4,true", header="time,x [kWh],kind"))
    assert values(path) == [1, 2, 3, 4]


@pytest.mark.parametrize("headings", [
    [f"{h}:00" for h in range(24)], [f"{h % 24}:00" for h in range(1, 25)],
    [f"{h:02}:00-{h + 1:02}:00" for h in range(24)], [f"H{h}" for h in range(1, 25)]])
def test_row_for_each_day(file, headings):
    path = file("Readings in kWh", ",".join(["customer", "date", *headings, "total"]), *(
        ",".join(map(str, [who, f"2024-06-0{day}", *[who * day] * 23, 0, 99]))
        for who in (1, 2) for day in (1, 2)))
    assert values(path, "--column 2 --start 2024-06-01") == [2] * 23 + [0] + [4] * 23 + [0]


def test_readings_become_energies(file):
    assert values(file(*hourly(100, 101.5, 101.5, 104)), "--cumulative") == [1.5, 0, 2.5]
    assert "only ever rises" in lem("profile", file(*hourly(*range(100, 130)))).stderr


def test_spike_in_readings_is_left_out():
    flags = "--unit kWh --cumulative --zone UTC --gaps interpolate"
    path = CASES / "faults/series-spike/meter.csv"
    assert sum(values(path, flags)) == pytest.approx(6)
    assert "is left out" in lem("profile", path, *flags.split()).stderr


@pytest.mark.parametrize("faults", [{0: 0}, {0: 0, 1: 0}, {4: 50040}, {4: 500.4, 5: 500.5},
                                    {3: 99999.999}, {3: 0, 4: 0, 5: 0}, {9: 0}, {9: 500900}])
def test_faulty_readings_add_no_energy(file, faults):
    path = file(*hourly(*(faults.get(hour, 5000 + hour) for hour in range(10))))
    sound = [hour for hour in range(10) if hour not in faults]
    assert values(path, "--cumulative --gaps interpolate") == [1] * (sound[-1] - sound[0])


@pytest.mark.parametrize("readings", [
    [0, 0, 60, 60, 120, 120, 120], [0, 0, 0, 150, 150, 150, 300, 450, 450], [900, 901, 1100, 1100],
    [0, 0, 0, 0, 90, 90],
    [0, 0, 96, 175, 227, 361, 361, 0, 0, 112, 197, 254, 254, 0, 0, 110, 244, 244]])
def test_steep_readings_of_a_sound_meter_all_count(file, readings):
    path = file(*hourly(*readings))
    assert values(path, "--cumulative --gaps zero") == [
        max(0, after - before) for before, after in zip(readings, readings[1:])]


def test_counter_that_begins_anew_each_day_is_not_taken_for_a_reboot(file):
    totals = [0.665, 0.304, 0.644, 0.725]
    path = file("time,x [kWh]", *(f"2024-06-0{day + 1}T{hour:02}:00,{total * (hour > 11)}"
                                  for day, total in enumerate(totals) for hour in range(24)))
    assert sum(values(path, "--cumulative --gaps zero")) == pytest.approx(sum(totals))


def test_sound_readings_on_both_sides_outweigh_a_longer_fault(file):
    path = file(*hourly(*((5000 + hour) * (10 if 3 <= hour < 10 else 1) for hour in range(13))))
    assert values(path, "--cumulative --gaps interpolate") == [1] * 12


@pytest.mark.parametrize("wrong", ["2023-06-01", "2024-06-02", "2025-06-01"])
@pytest.mark.parametrize("order", [list, reversed])
def test_readings_with_wrong_stamps_are_left_out(file, wrong, order):
    rows = [f"{wrong if 9 <= hour < 12 else '2024-06-01'}T{hour:02}:00,{5000 + hour}"
            for hour in range(24)]
    path = file("time,x [kWh]", *order(rows))
    assert values(path, "--cumulative --gaps interpolate") == [1] * 23


def test_reset_of_a_meter_is_noticed(file):
    path = file(*hourly(100, 102, 1, 5))
    assert "s.csv:4: column 'x [kWh]': the reading falls" in refusal(path, "--cumulative")
    assert values(path, "--cumulative --gaps interpolate") == [2, 3, 4]


@pytest.mark.parametrize("missing", ["", 0])
def test_energy_between_readings_is_kept(file, missing):
    path = file(*hourly(100, 101, missing, 107, 108))
    assert "gap" in refusal(path, "--cumulative")
    assert values(path, "--cumulative --gaps zero") == [1, 3, 3, 1]


@pytest.mark.parametrize("above, heading, below, expected", [
    ("", "P (W)", "", 0.001), ("", "load_kw", "", 1), ("", "Last [MW]", "", 1000),
    ("", "Wh", "", 0.002), ("", "KWH/hh (per half hour)", "", 2), ("", "x in MWh", "", 2000),
    ("", "x [ct/kWh]", "", 2), ("", "Unit rate (p/kWh)", "", 2), ("", "£ per kWh", "", 200),
    ("", "x[€/MWh]", "", 0.2), ("", "price_eur_per_mwh", "", 0.2), ("Unit: kW", "x", "", 1),
    ("# Units: time in UTC, x in kW, y in W", "x", "", 1), ("", "x", "x: power (W)", 0.001),
    ("", "x\n-,kW", "", 1),
])
def test_unit_is_taken_from_where_it_stands(file, above, heading, below, expected):
    path = file(above, f"time,{heading}", "2024-06-01T00:00,2", "2024-06-01T00:30,2", "", below)
    assert values(path) == [expected] * 2


@pytest.mark.parametrize("above, heading", [
    ("", "x"), ("", "G (W/m2)"), ("", "CO2 g/kWh"), ("", "Block W"), ("", "kWh per year"),
    ("Capacity: 5 kW", "x"), ("Peak power (kW): 5", "x"), ("Yield in 2023 was 900 kWh", "x")])
def test_unit_is_never_guessed(file, above, heading):
    assert "--unit" in refusal(file(above, *hourly(1, 2, header=f"time,{heading}")))


def test_resampling_conserves_energy_and_weights_prices(file):
    thirds = values(file(*hourly(1, 2)), "--slot 20m")
    assert sum(round(value * 1e6) for value in thirds) == 3_000_000
    assert thirds == pytest.approx([1 / 3] * 3 + [2 / 3] * 3, abs=1e-6)
    tariff = file("from,to,ct/kWh", "00:00,06:00,10", "06:00,22:00,40", "22:00,00:00,-20")
    assert values(tariff, "--slot 12h") == [25, 30]


def test_days_and_months_have_their_own_lengths(file):
    days = file("day,kWh", "2024-03-30,24", "2024-03-31,23", "2024-04-01,24")
    assert values(days, "--zone Europe/Berlin") == [1] * 71
    months = file("month,kWh", "2024-01-01,31", "2024-02-01,29", "2024-03-01,31", "2024-04-01,30")
    assert values(months, "--slot 1d") == [1] * 121


def test_step_may_change(file):
    path = file(*hourly(*[4] * 24),
                *(f"2024-06-02T{i // 4:02}:{i % 4 * 15:02},1" for i in range(96)))
    assert values(path, "--slot 1h") == [4] * 48


def test_typical_day_follows_the_wall_clock(file):
    path = file("time,kWh", *(f"{hour:02}:00,{hour}" for hour in range(24)))
    flags = "--zone Europe/Berlin --duration 1d --start "
    assert values(path, flags + "2024-10-27") == [0, 1, 2, *range(2, 24)]
    assert values(path, flags + "2024-03-31") == [0, 1, *range(3, 24)]


def test_repeated_week_keeps_weekdays_and_year_keeps_dates(file):
    week = file("day,kWh", *(f"2024-01-0{day},{day}" for day in range(1, 8)))  # from a Monday
    assert values(week, "--repeat --start 2023-06-03 --duration 3d --slot 1d") == [6, 7, 1]
    assert "covers 2024-01-01" in refusal(week, "--start 2023-06-03 --duration 3d")
    days = [dt.date(2019, 1, 1) + dt.timedelta(i) for i in range(365)]
    year = file("day,kWh", *(f"{day},{day:%m%d}" for day in days))
    assert values(year, "--repeat --start 2024-02-28 --duration 3d --slot 1d") == [228, 228, 301]
    assert "whole days" in refusal(file(*hourly(1, 2, 3)), "--repeat")


@pytest.mark.parametrize("missing", ["", "Null", "N/A", "-", None])
def test_gap_is_an_error_unless_it_is_filled(file, missing):
    path = file(*hourly(1, 1, missing, missing, 4, 4))
    assert "column 'x [kWh]' has a gap: no value from 2024-06-01T02:00" in refusal(path)
    for how, filling in {"interpolate": [2, 3], "previous": [1, 1], "zero": [0, 0]}.items():
        assert values(path, f"--gaps {how}") == [1, 1, *filling, 4, 4]
    assert "filled 2 missing values" in lem("profile", path, "--gaps", "zero").stderr


@pytest.mark.parametrize("row, cause", [
    ("2024-06-01T03:00,9", "conflicts"), ("2024-06-01T03:20,9", "lies within"),
    ("2024-06-01T03:00,#DIV/0!", "'#DIV/0!' is not a number"),
    ("2024-06-01T03:00,1,5", "a decimal comma needs quotes")])
def test_fault_matters_only_where_the_run_reaches_it(file, row, cause):
    path = file(*hourly(*[1] * 8), "2024-06-01T00:00,1.0", row)
    assert "s.csv:11:" in refusal(path) and cause in refusal(path)
    assert values(path, "--duration 3h") == [1, 1, 1]


@pytest.mark.parametrize("cells, expected", [
    (["1.234,5", "1.000"], [1234.5, 1000]), (["1,234.5", "1,000"], [1234.5, 1000]),
    (["1\u00a0234,5", "1,000"], [1234.5, 1]), (["1'234.5", "\u22122e-1"], [1234.5, -0.2]),
    (["0"] * 400 + ["1.000", "0,5"], [0] * 400 + [1000, 0.5])])
def test_decimal_mark_comes_from_the_whole_table(file, cells, expected):
    assert values(file(*(row.replace(",", ";", 1) for row in hourly(*cells)))) == expected


def test_thousand_that_may_be_a_fraction_is_asked_about(file):
    path = file("time;kWh", "2024-06-01T00:00;1.234", "2024-06-01T01:00;987")
    assert "--decimal" in refusal(path)
    assert values(path, "--decimal comma") == [1234, 987]


def test_column_is_named_by_a_unique_beginning(file):
    path = file(*hourly("1,2,3", "1,2,3", header="time,Load [kW],Load 2 [kW],Solar [kW]"))
    assert [values(path, f"--column {name}")[0] for name in ["load", "so"]] == [1, 3]
    assert "2 series that 'Lo' may mean" in refusal(path, "--column Lo")


def test_counter_of_rows_is_not_a_series(file):
    path = file("step;time;x", *(f"{i * 60};2024-06-01 0{i}:00;{i % 2}" for i in range(4)))
    assert values(path, "--unit kWh") == [0, 1, 0, 1]


def test_printed_entry_reads_the_same_series(file, tmp_path):
    path = file(*hourly(*[1, ""] * 12, 3, header="time,x: y"), name="my meter, 2.csv")
    shown = lem("profile", path, "--unit", "kW", "--gaps", "previous").stdout
    assert "25.000 kWh" not in shown and "27.000 kWh" in shown and "█" in shown
    (tmp_path / "s.yaml").write_text(
        shown[shown.index("series:\n  "):] + "time: {start: 2024-06-01}\n"
        "grid: {import_price: 30, export_price: 10}\n"
        "participants: [{name: a, load: 'my meter, 2:x: y'}]")
    assert lem_json("replay", tmp_path / "s.yaml")["demand_kwh"] == 27


def test_run_within_a_long_step_finds_its_value(file, tmp_path):
    file("day,kWh", "2024-05-31,1", "2024-06-01,48", "2024-06-02,1")
    scenario = write_scenario(tmp_path, [{"name": "a", "load": "s:"}],
                              series={"s": {"file": "s.csv"}})
    assert lem_json("replay", scenario)["demand_kwh"] == 2


def test_open_ended_run_repeats_for_a_year(file, tmp_path):
    file("time,kW", "00:00,1", "12:00,2")
    scenario = write_scenario(tmp_path, [{"name": "a", "load": "s:"}],
                              series={"s": {"file": "s.csv"}}, time={"start": "2024-01-01"})
    assert f"({366 * 96} slots)" in lem("check", scenario).stdout


def test_init_builds_a_community_around_files(file, tmp_path):
    load = file(*hourly(*["1,2"] * 30, header="time,Müller,=b (north)"), name="load.csv")
    pv = file(*hourly(None, None, *["500,100"] * 40, header="time,Müller [W],barn [W]"),
              name="pv.csv")
    price = file("time,GBP/MWh", "00:00,200", "12:00,200", name="price.csv")
    arguments = ["init", tmp_path / "town", "--load", load, "--pv", pv, "--price", price,
                 "--zone", "Europe/Berlin", "--no-credentials"]
    assert "--load-unit" in lem(*arguments, status=1).stderr
    assert not (tmp_path / "town").exists()
    lem(*arguments, "--unit", "kWh")
    assert (tmp_path / "town/participants.csv").read_text().splitlines()[1:] == [
        "Müller,Zone-1/Block-1,load:Müller,pv:Müller [W]", "b,Zone-1/Block-1,load:=b (north),",
        "barn,Zone-1/Block-1,,pv:barn [W]"]
    assert "currency: GBP" in (tmp_path / "town/scenario.yaml").read_text()
    result = lem_json("replay", tmp_path / "town/scenario.yaml")
    assert (result["demand_kwh"], result["generation_kwh"]) == (28 * 3, pytest.approx(28 * 0.6))


def test_init_says_when_files_share_no_period(file, tmp_path):
    load = file(*hourly(1, 1), name="load.csv")
    pv = file("day,kWh", "2019-01-01,24", "2019-01-02,24", name="pv.csv")
    arguments = ["init", tmp_path / "town", "--load", load, "--pv", pv, "--no-credentials"]
    assert "share no period" in lem(*arguments, status=1).stderr
    lem(*arguments, *sets("series.pv.repeat=true"))
    assert lem_json("replay", tmp_path / "town/scenario.yaml")["generation_kwh"] == 2


@pytest.mark.parametrize("cells", ["1,5,7", "x,5,7", ",5,7"])
def test_row_with_too_many_cells_is_an_error_only_where_it_is_used(tmp_path, cells):
    path = tmp_path / "wide.csv"
    path.write_text("time,a,b\n" + "".join(
        f"2024-06-01T{hour:02}:00Z,{cells if hour == 20 else '1,5'}\n" for hour in range(24)))
    arguments = ["profile", path, "--unit", "kWh", "--column", "a", "--slot", "1h"]
    assert lem_json(*arguments, "--duration", "20h")["values"] == [1] * 20
    assert "wide.csv:22" in (error := lem(*arguments, status=1).stderr) and "more cells" in error


def test_series_is_found_whose_heading_begins_like_a_label(tmp_path):
    (tmp_path / "s.csv").write_text("id,kind,time,load/day,load/night\n" + "".join(
        f"{name},load,2024-06-01T{hour:02}:00Z,{day},7.5\n"
        for name, day in [("x", 1.5), ("y", 2.5)] for hour in range(24)))
    scenario = write_scenario(tmp_path, [{"name": "a", "load": "s:y/load/day"}],
                              series={"s": {"file": "s.csv", "unit": "kWh"}})
    assert lem_json("replay", scenario)["demand_kwh"] == 2.5

"""The layouts in which grid operators and portals hand their series out."""

import csv
import itertools

import pytest

from profiling import (MIDNIGHT, hourly, moments, profile, refusal, swinging, totals, values,
                       warnings)
from programs import CASES, lem_json

FILES = CASES / "files"
DAY = swinging(24)
QUARTERS = swinging(96)
BERLIN = "--zone Europe/Berlin"


@pytest.mark.parametrize("row", csv.DictReader((FILES / "expected.csv").read_text().splitlines()),
                         ids=lambda row: row["file"])
def test_layout_gives_its_known_value(row):
    result = lem_json("profile", FILES / row["file"], *row["flags"].split(),
                      *(f"--{key}={row[key]}" for key in ["column", "start", "duration"]))
    assert result[row["key"]] == pytest.approx(float(row["value"]), rel=1e-6)


def quarters(header, first, cells=QUARTERS, form="%F %R"):
    return [header, *(f"{time.strftime(form)},{cell}"
                      for time, cell in zip(moments(len(cells), first, 15), cells))]


def start_of(path, flags=""):
    return profile(path, flags)["from"][:16]


# ---- Starts and ends ----

@pytest.mark.parametrize("order", [list, reversed])
def test_day_from_a_step_after_midnight_to_midnight_has_ends(file, order):
    header, *rows = quarters("time,kWh", 1)
    path = file(header, *order(rows))
    result = profile(path)
    assert (result["from"][:16], result["values"]) == ("2024-06-13T00:00", QUARTERS)
    assert result["stamp_reason"] == "the stamps run from 00:15 to 00:00"
    assert "stamp: end" in result["entry"] and "--stamp" in warnings(path)
    assert warnings(path, "--stamp end") == ""
    assert start_of(path, "--stamp start") == "2024-06-13T00:15"


def test_ends_in_utc_show_on_the_local_clock(file):
    path = file(*quarters("time,kWh", -7, form="%FT%RZ"))
    assert start_of(path, BERLIN) == "2024-06-13T00:00"


@pytest.mark.parametrize("form", ["2024-06-13 %R", "%R"])
def test_end_of_a_day_may_be_stamped_with_that_day_s_midnight(file, form):
    assert values(file(*quarters("time,kWh", 1, form=form))) == QUARTERS


@pytest.mark.parametrize("first, count", [(1, 40), (50, 47)])
def test_stamps_with_one_edge_of_ends_are_starts_with_a_warning(file, first, count):
    path = file(*quarters("time,kWh", first, QUARTERS[:count]))
    assert profile(path)["stamp"] == "start" and "--stamp" in warnings(path)


def test_end_may_be_stamped_with_its_last_minute(file):
    path = file("time,kWh",
                *(f"2024-06-13 {i // 4:02}:{i % 4 * 15 + 14},{QUARTERS[i]}" for i in range(96)))
    assert (start_of(path), values(path)) == ("2024-06-13T00:00", QUARTERS)


def test_running_total_of_the_values_shows_nothing(file):
    cells = [f"{value},{total}" for value, total in zip(QUARTERS, itertools.accumulate(QUARTERS))]
    assert start_of(file(*quarters("time,use kWh,so far", 0, cells)),
                    "--column use") == "2024-06-13T00:00"


def with_counter(heading, first, count, includes_own_row, scale=1):
    sums = [5000, *(5000 + total for total in itertools.accumulate(QUARTERS))]
    return quarters(f"time,{heading},use kWh", first, [
        f"{scale * sums[i + includes_own_row]},{QUARTERS[i]}" for i in range(count)])


@pytest.mark.parametrize("scale", [1, 1000])
@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.parametrize("includes_own_row, stamp", [(True, "end"), (False, "start")])
def test_counter_shows_what_the_stamps_mark(file, includes_own_row, stamp, order, scale):
    header, *rows = with_counter("counter", 20, 30, includes_own_row, scale)
    result = profile(file(header, *order(rows)), "--column use")
    assert result["stamp"] == stamp and "'counter' has risen" in result["stamp_reason"]


@pytest.mark.parametrize("lines", [
    with_counter("counter", 0, 96, True), with_counter("counter", 1, 96, False),
    ["time,use kWh", *(f"{time:%FT%R}+01:00,{cell}" for time, cell in zip(moments(24, 1), DAY))]])
def test_mixed_evidence_is_asked_about(file, lines):
    path = file(*lines)
    said = refusal(path, "--column use")
    assert "may mark starts, as" in said and "or ends, as" in said and "--stamp" in said
    assert profile(path, "--column use --stamp end")["stamp"] == "end"


def test_meter_and_heading_outweigh_the_edges(file):
    assert profile(file(*with_counter("Zählerstand", 0, 96, True)),
                   "--column use")["stamp"] == "end"
    path = file(*quarters("start,kWh", 1))
    assert profile(path)["stamp"] == "start" and "though the stamps run" in warnings(path)


def test_publisher_counts_only_where_the_stamps_do_not_speak(file):
    assert profile(file(*quarters("Messzeitpunkt,kWh", 40, QUARTERS[:8])))["stamp"] == "end"
    path = file(*quarters("Messzeitpunkt,kWh", 0))
    assert profile(path)["stamp"] == "start" and "Netz NÖ" in warnings(path)


def test_period_end_above_the_header_says_nothing_of_the_stamps(file):
    path = file("Period end,2024-06-14,2024-06-14", *hourly("1,2", "3,4", header="code,kWh,kWh"))
    assert start_of(path, "--column kWh#2") == "2024-06-01T00:00"


# ---- Columns ----

@pytest.mark.parametrize("header, row", [
    ("number,time,kWh", "123456,{time},{value}"), ("time,kWh,anything", "{time},{value},12345678"),
    ("time,x,kWh", "{time},640000000000000001,{value}"), ("x,time,kWh", "6.4E+17,{time},{value}"),
    ("time,Meter No,kWh", "{time},17,{value}"), ("time,kWh,interval", "{time},{value},60"),
    ("x,time,kWh", '="00123",{time},{value}')])
def test_id_is_no_series(file, header, row):
    path = file(header,
                *(row.format(time=time, value=value) for time, value in zip(moments(24), DAY)))
    assert values(path) == DAY


def test_constant_column_is_a_series_if_it_has_a_unit_or_is_asked_for(file):
    path = file(*hourly(*["250000,250000,1"] * 4, header="time,plant,pump [W],x"))
    assert values(path, "--column pump") == values(path, "--column plant --unit W") == [250] * 4


def test_cell_with_a_unit_is_worth_what_it_says(file):
    assert values(file(*hourly("0.25 kWh", "500Wh", "1\u00a0kW h", header="time,x"))) == [0.25, 0.5,
                                                                                          1]
    assert values(file("time;x", "2024-06-01 00:00;0,250 kWh",
                       "2024-06-01 01:00;1,5 kWh")) == [0.25, 1.5]
    assert "s.csv:3: column 'x [kWh]' at" in (said := refusal(file(*hourly(1, "2 kW"))))
    assert "'2 kW' is in kW, and the column in kWh" in said


@pytest.mark.parametrize("heading, scale", [
    ("x (K Wh)", 1), ("k Wh", 1), ("x in M Wh", 1000), ("x [kW·h]", 1), ("x (kilowatt-hours)", 1)])
def test_unit_in_several_words(file, heading, scale):
    assert values(file(*hourly(1, 2, header=f"time,{heading}")), "--slot 30m")[0] == scale / 2


def test_each_column_of_units_is_for_its_neighbour(file):
    path = file(*hourly(*["500,Wh,2,kW"] * 3, header="time,a,unit,b,unit"))
    assert totals(path) == {"a": 1.5, "b": 6}


def test_cost_does_not_take_the_unit_of_the_table(file):
    path = file(*hourly(*["1,kWh,0.3,0.3,20"] * 3, header="time,usage,units,cost,unitPrice,temp"))
    assert totals(path) == {"usage": 3, "cost": None, "unitPrice": None, "temp": None}
    assert "does not seem to hold electric energy" in refusal(path, "--column temp")


def test_unit_is_not_taken_from_a_rating(file):
    path = file("Zählpunkt,Anschlussleistung [kW],Kunde", "AT1,11,X",
                *hourly(1, 2, header="time,x"))
    assert "--unit" in refusal(path)


def test_rows_that_change_their_unit_are_one_series(file):
    assert values(file(*hourly("500,Wh", "1.5,kWh", "250,Wh", header="time,x,unit"))) == [0.5, 1.5,
                                                                                          0.25]


def test_equal_headings_are_chosen_by_position(file):
    path = file(*hourly(*["1,2,3"] * 2, header="time,a [kWh],b [kWh],a [kWh]"))
    assert totals(path) == {"a [kWh]#1": 2, "b [kWh]": 4, "a [kWh]#2": 6}
    assert values(path, "--column 'a [kWh]#2'") == values(path, "--column '#4'") == [3, 3]
    assert values(path, "--column a") == [1, 1] and "2 columns" in warnings(path, "--column a")


def test_header_of_several_rows_names_columns_by_their_ids(file):
    path = file("Meter ID,AT01,AT01,AT02", "Name,Barn,Barn,Shop", "Unit,kWh,Wh,kWh",
                "code,use,feed,use", "Total,3.5,7000.5,11.5", *hourly("1,2000,3", "1,2000,3")[1:])
    assert totals(path) == {"AT01/use": 2, "AT01/feed": 4, "AT02/use": 6}
    assert values(path, "--column Shop") == [3, 3] and warnings(path) == ""


@pytest.mark.parametrize("header, row, is_sound", [
    ("time;kWh", "{};1;estimated", True), ("time,kWh,,", "{},1,estimated,", True),
    ("time;kWh;;", "{};1;5;", False), ("time,kWh,status", "{},1,5,estimated", False)])
def test_only_words_beyond_the_header_are_remarks(file, header, row, is_sound):
    first, second, third = moments(3)
    path = file(header, *(f"{time}{header[4]}1" for time in (first, second)), row.format(third))
    assert values(path) == [1] * 3 if is_sound else "more cells" in refusal(path)


@pytest.mark.parametrize("days", [2, 5])
@pytest.mark.parametrize("header, form", [
    ("time,a kWh,time,b kWh", "{0},{1},{2},{3}"), ("time,b kWh,,day,a kWh", "{2},{3},,{0},{1}"),
    ("a kWh,hour,b kWh,day", "{1},{0},{3},{2}")])
def test_tables_side_by_side_keep_their_own_times(file, header, form, days):
    right = list(zip(moments(days, 3, 1440), DAY))
    rows = itertools.zip_longest(zip(moments(24), DAY), right, fillvalue=("", ""))
    path = file(header, *(form.format(*left, *other) for left, other in rows))
    assert values(path, "--column a") == DAY and start_of(path, "--column b") == "2024-06-16T00:00"
    assert values(path, "--column b --slot 1d") == DAY[:days]


@pytest.mark.parametrize("heading, shift",
                         [("local time", 2), ("end", 1), ("updated", 30), ("read_at", 3)])
def test_later_times_of_the_same_rows_begin_no_table(file, heading, shift):
    path = file(f"time,a kWh,{heading},b kWh", *(
        f"{time},1,{other},2" for time, other in zip(moments(24), moments(24, shift))))
    assert start_of(path, "--column b") == "2024-06-13T00:00"


@pytest.mark.parametrize("flags", ["", "--gaps previous", "--gaps interpolate"])
def test_hourly_energy_among_quarter_hours_is_not_multiplied(file, flags):
    cells = [f"{'-' if i % 4 else DAY[i // 4]},1" for i in range(96)]
    assert values(file(*quarters("time,a kWh,b kWh", 0, cells)), "--column a " + flags) == DAY


def test_row_with_a_day_s_sum_is_passed_over(file):
    times = moments(25)
    rows = [f"{begin},{end},{value}" for begin, end, value in zip(times, times[1:], DAY)]
    assert values(file("from,to,kWh", f"{MIDNIGHT},{times[24]},{sum(DAY)}", *rows)) == DAY
    assert "lies within" in refusal(file("from,to,kWh", f"{MIDNIGHT},{times[24]},9", *rows[:20]))


# ---- Tariff registers ----

def is_night(hour):
    return hour < 7 or hour >= 22


@pytest.mark.parametrize("idle", [None, "0"])
def test_registers_in_rows_are_one_series(file, idle):
    rows = [f"{time},{direction} {tariff},{value * scale if is_night(time.hour) == night else idle}"
            for time, value in zip(moments(24), DAY)
            for direction, scale in [("Import", 1), ("Export", 2)]
            for tariff, night in [("day", False), ("night", True)]]
    path = file("time,register,kWh", *(row for row in rows if "None" not in row))
    assert totals(path) == {"Import": sum(DAY), "Export": 2 * sum(DAY)}
    assert values(path, "--column Import") == DAY
    assert values(path, "--column 'Import night' --gaps zero") == [
        value * is_night(hour) for hour, value in enumerate(DAY)]
    if idle is None:
        assert "'Import' has them all" in refusal(path, "--column 'Import night'")


@pytest.mark.parametrize("idle", ["", "0"])
@pytest.mark.parametrize("header, name", [("HT,NT", "sum"), ("1.8.1,1.8.2", "1.8.0"),
                                          ("Import T1,Import T2", "Import")])
def test_registers_in_columns_are_one_series(file, header, name, idle):
    cells = [f"{idle},{value}" if is_night(hour) else f"{value},{idle}"
             for hour, value in enumerate(DAY)]
    path = file(*hourly(*cells, header=f"time,{header}"))
    assert values(path, "--unit kWh") == values(path, f"--unit kWh --column {name}") == DAY


def test_missing_register_is_a_gap_where_zeros_are_written(file):
    assert "has a gap" in refusal(file(*hourly("1,0", ",0", "0,1", header="time,HT kWh,NT kWh")))


def test_registers_beside_their_total_are_not_counted_again(file):
    path = file(*hourly("3,1,2", "3,2,1", header="time,Import total,Import day,Import night"))
    assert totals(path, "--unit kWh") == {"Import total": 6}


def test_flats_with_names_like_tariffs_stay_apart(file):
    assert totals(file(*hourly("1,2", "1,2", header="time,T1,T2")), "--unit kWh") == {"T1": 2,
                                                                                      "T2": 4}
    rows = [*hourly("T1,1", "T1,1", header="time,flat,consumption kWh"),
            *hourly("T2,2", "T2,2")[1:]]
    assert totals(file(*rows)) == {"T1": 2, "T2": 4}


def test_directions_that_take_turns_stay_apart(file):
    path = file(*hourly("import,1", "import,2", "export,3", "export,4", header="time,what,kWh"))
    assert totals(path) == {"import": 3, "export": 7}


# ---- Times ----

SHORT, LONG = "2024-03-31", "2024-10-27"


@pytest.mark.parametrize("day, numbers", [
    (SHORT, range(1, 24)), (SHORT, [1, 2, *range(4, 25)]), (SHORT, [1, *range(3, 25)]),
    (LONG, range(1, 26)), (LONG, [1, 2, 3, *range(3, 25)]), (LONG, [1, 2, 3, 25, *range(4, 25)]),
    (SHORT, range(1, 93)), (LONG, range(1, 101)), (LONG, range(1, 51)),
    ("2024-06-13", range(1, 49))])
def test_intervals_are_counted_through_or_by_the_clock(file, day, numbers):
    cells = swinging(len(numbers))
    path = file(f"date,{'hour' if len(numbers) < 26 else 'settlement period'},kWh",
                *(f"{day},{number},{cell}" for number, cell in zip(numbers, cells)))
    result = profile(path, BERLIN)
    assert (result["from"][:16], result["values"]) == (f"{day}T00:00", cells)


@pytest.mark.parametrize("first, hours", [("2024-03-30", [24, 23]), ("2024-10-26", [24, 25])])
def test_counted_hours_as_headings(file, first, hours):
    days = [first, first[:8] + str(int(first[8:]) + 1)]
    path = file("Values in kWh", ",".join(["date", *(f"H{hour}" for hour in range(1, 26))]), *(
        ",".join([day, *map(str, swinging(count))]) for day, count in zip(days, hours)))
    assert values(path, BERLIN) == swinging(hours[0]) + swinging(hours[1])


def test_numbered_meters_are_no_hours(file):
    path = file(",".join(["date", *map(str, range(1, 26))]),
                *(",".join([f"2024-06-0{day}", *["2"] * 25]) for day in range(1, 5)))
    assert len(totals(path, "--unit kWh")) == 25


@pytest.mark.parametrize("header, form", [
    ("Year,Month,Day,Hour", "%Y,%-m,%-d,%-H"), ("Tag,Monat,Jahr,Zeit", "%d,%m,%Y,%R"),
    ("year,month,day,hour,minute", "%Y,%b,%d,%H,%M"), (",Hours", "%d-%m-%Y,%H - {end}")])
def test_time_in_several_columns(file, header, form):
    times = [time.strftime(form).format(end=(time.hour + 1) % 24) for time in moments(48)]
    path = file(f"{header},x [kWh]", *(f"{time},{value}" for time, value in zip(times, DAY * 2)))
    assert (start_of(path), values(path)) == ("2024-06-13T00:00", DAY * 2)


def test_date_may_stand_only_in_a_day_s_first_row(file):
    path = file("date,time,kWh", *(time.strftime(",%R," if time.hour else "%F,%R,") + str(value)
                                   for time, value in zip(moments(48), DAY * 2)))
    assert (start_of(path), values(path)) == ("2024-06-13T00:00", DAY * 2)


def test_local_times_are_read_in_the_zone_and_not_those_in_utc_beside_them(file):
    path = file("HourUTC,HourDK,kWh",
                *(f"{utc},{local},1" for utc, local in zip(moments(4, -2), moments(4))))
    assert (start_of(path, BERLIN), start_of(path)) == ("2024-06-13T00:00", "2024-06-12T22:00")


def test_readings_whose_ends_are_in_another_order_than_their_starts(file):
    begin, *ends = moments(5)
    path = file("from,to,kWh", f"{begin},{ends[3]},13",
                *(f"{a},{b},{11 + i}" for i, (a, b) in enumerate(zip(ends, ends[1:3]))))
    assert values(path, "--cumulative") == [1, 1]


def test_year_without_a_number_keeps_its_dates():
    path, flags = FILES / "month-day-hour.csv", "--column AC --duration 1d --start "
    assert values(path, flags + "2019-01-02") == values(path, flags + "2031-01-02")
    assert "has only 01-01T00:00 to 01-04T00:00" in refusal(path, flags + "2024-06-01 --gaps zero")


@pytest.mark.parametrize("name", ["spring-gap.csv", "hour-23.csv", "hour-25.csv", "eredes.xlsx"])
def test_change_of_the_clocks_leads_to_the_zone_and_not_to_gaps(name):
    said = refusal(FILES / name)
    assert "--zone" in said and "--gaps" not in said


def test_skipped_hour_is_not_filled_without_a_word():
    assert "--zone" in warnings(FILES / "spring-gap.csv", "--gaps interpolate")


def test_fluvius_leaves_empty_what_it_has_not_counted(file):
    rows = ["01-02-2024;00:00:00;Afname Nacht;;kWh;Geen verbruik",
            "01-02-2024;01:00:00;Afname Nacht;1,5;kWh;Gevalideerd"]
    result = profile(file("Van datum;Van tijdstip;Register;Volume;Eenheid;Validatiestatus", *rows))
    assert (result["from"], result["values"]) == ("2024-02-01T00:00:00+01:00", [0, 1.5])


def test_tables_below_each_other_that_disagree_are_named_as_such(file):
    said = refusal(file(*hourly(1, 2, 3), "", "Exported", *hourly(4, 5, 6)), "--zone UTC")
    assert "a second table begins in line 7" in said and "--id" not in said


def test_time_at_which_a_row_was_made_is_not_that_of_its_value(file):
    rows = [f"2024-06-03T{hour:02}:00,{row}" for hour, row in enumerate(hourly(1, 2, 3)[1:])]
    assert profile(file("updated,time,kWh", *rows))["from"].startswith("2024-06-01T00:00")


@pytest.mark.parametrize("other", ["8716871200614", "estimated"])
def test_heading_that_an_id_or_a_word_has_too_means_the_series_that_is_listed(file, other):
    path = file(*hourly(*(f"{other},{value}" for value in (1, 2, 4)), header="time,Usage,Usage"))
    assert profile(path, "--unit kWh")["column"] == "Usage"
    assert profile(path, "--unit kWh --column Usage")["total_kwh"] == 7

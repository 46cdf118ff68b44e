"""What lem init makes of a user's files, and loads that are sums of series."""

import csv

import pytest

from profiling import hourly, swinging
from programs import CASES, lem, lem_json, write_scenario

FILES = CASES / "files"
DAY = swinging(24)
SUN = [2 * value * (8 <= hour < 18) for hour, value in enumerate(DAY)]


class Town:
    """What lem init has said, its participants' rows, and their energy in a replay."""

    def __init__(self, folder, *options):
        self.said = lem("init", folder, "--no-credentials", "--load", *options).stderr
        self.rows = {row["name"]: (row["load"], row["pv"])
                     for row in csv.DictReader(
                         (folder / "participants.csv").read_text().splitlines())}
        done = lem("check", folder / "scenario.yaml")
        self.doubts = done.stderr
        result = lem_json("replay", folder / "scenario.yaml")
        self.energy = result["demand_kwh"], result["generation_kwh"]


@pytest.fixture(name="town")
def town_fixture(tmp_path):
    return lambda *options: Town(tmp_path / "town", *options)


def day_of(header, *columns):
    return hourly(*(",".join(map(str, cells)) for cells in zip(*columns)), header=f"time,{header}")


@pytest.mark.parametrize("header, name", [
    ("Bezug,Einspeisung", "meter"), ("barn import,barn export", "barn"), ("1.8.0,2.8.0", "meter"),
    ("house_1_load,house_1_pv", "house_1"), ("Levering,Teruglevering", "meter")])
def test_offtake_and_feed_in_are_one_participant(file, town, header, name):
    made = town(file(*day_of(header, DAY, SUN)), "--unit", "kWh")
    assert made.rows == {name: tuple(f"load:{column}" for column in header.split(","))}
    assert made.energy == (sum(DAY), sum(SUN))


def test_each_meter_of_a_long_table_is_one_participant(file, town):
    rows = [row.replace(",", f",{meter},{direction},") for meter in "ab"
            for direction, cells in [("import", DAY), ("export", SUN)]
            for row in hourly(*cells)[1:]]
    made = town(file("time,meter,direction,kWh", *rows))
    assert made.rows == {meter: (f"load:{meter}/import", f"load:{meter}/export") for meter in "ab"}


@pytest.mark.parametrize("name, options, rows, left_out", [
    ("tariff-registers.csv", [], 1, ["Afname Nacht", "EAN", "Validatiestatus"]),
    ("nem12.csv", [], 1, []), ("eda-report.csv", [], 3, []), ("units-in-cells.csv", [], 2, []),
    ("id-short.csv", [], 1, ["Anlagennummer", "Zaehlpunkt", "Tarif"]),
    ("side-by-side.csv", [], 1, ["VALUE#2"]), ("month-day-hour.csv", [], 1, ["DC Array"]),
    ("equal-headings.csv", ["--dates", "month-first"], 1, ["Usage#1"]),
    ("counter-and-delta.csv", ["--unit", "kWh"], 1, ["Zaehlerstand"]),
    ("counter-and-delta.csv", ["--unit", "kWh", "--cumulative"], 1, ["'Verbrauch"])])
def test_no_energy_counts_twice_and_what_is_left_out_is_named(town, name, options, rows, left_out):
    made = town(FILES / name, *options)
    assert len(made.rows) == rows and made.doubts == ""
    assert all(any(word in line.partition("left out")[2] for line in made.said.splitlines())
               for word in left_out)


def test_gross_values_are_used_in_place_of_the_meter_s(file, town):
    header = "Consumption kWh,Production kWh,Import kWh,Export kWh,Temperature,Cost"
    made = town(file(*day_of(header, DAY, SUN, DAY[::-1], SUN[::-1], DAY, DAY)))
    assert made.rows == {"meter": ("load:Consumption kWh", "load:Production kWh")}
    assert all(f"'{name}" in made.said for name in ["Import", "Export", "Temperature", "Cost"])


@pytest.mark.parametrize("header, columns", [
    ("Energy kWh,Power W", [DAY, [1000 * value for value in DAY]]),
    ("L1 kWh,L2 kWh,Total kWh", [[value - 1 for value in DAY], [1] * 24, DAY]),
    ("avg kW,min kW,max kW", [DAY, SUN, DAY[::-1]]),
    ("Verbrauch kWh,Eigenverbrauch kWh", [DAY, SUN]),
    ("Bezug (1-1:1.9.0 G.01) kWh,Netz (1-1:1.9.0 P.01) kWh", [DAY, DAY[::-1]])])
def test_series_that_follows_from_the_others_is_left_out(file, town, header, columns):
    made = town(file(*day_of(header, *columns)))
    assert made.energy == (sum(DAY), 0) and "left out" in made.said


@pytest.mark.parametrize("rows", [
    ["Meter ID,A,B", "Energy direction,CONSUMPTION,GENERATION",
     "code,Verbrauch (bei Erzeugung) kWh,x kWh"],
    [",Import,Export", "time,a kWh,b kWh"]])
def test_row_above_the_headings_gives_the_direction(file, town, rows):
    assert town(file(*rows, *day_of("", SUN, DAY)[1:])).energy == (sum(SUN), sum(DAY))


def test_load_that_looks_like_pv_is_warned_of(file, town):
    assert "'x kWh' is taken as a load, though" in town(file(*day_of("w kWh,x kWh", DAY, SUN))).said


def test_negative_feed_in_is_added_to_the_load(file, town):
    made = town(file(*day_of("import kWh,export kWh", [3] * 24, [-1, 0] * 12)))
    assert made.rows == {"meter": ("load:import kWh + load:export kWh", "")} and made.energy == (60,
                                                                                                 0)


def test_hall_that_never_rests_is_a_load_whatever_it_produces(file, town):
    made = town(
        file(*day_of("Production hall kWh,Export mill kWh,roof pv kWh", DAY, DAY[::-1], SUN)))
    assert made.energy == (sum(DAY), sum(DAY) + sum(SUN))
    assert "'Production hall kWh' is taken as a load in spite of its name" in made.said
    assert "'Export mill kWh' is taken as generation, though" in made.said


@pytest.mark.parametrize("options", [[], ["--pv-column", "pv"]])
def test_one_file_may_be_given_for_both(file, town, options):
    path = file(*day_of("load kWh,pv kWh", DAY, SUN))
    made = town(path, "--pv", path, *options)
    assert len(made.rows) == 1 and made.energy == (sum(DAY), sum(SUN))


def test_pv_is_not_added_to_a_meter_that_shows_its_feed_in(file, town):
    made = town(file(*day_of("barn import kWh,barn export kWh", DAY, SUN)),
                "--pv", file(*day_of("barn kWh", DAY), name="pv.csv"))
    assert made.energy == (sum(DAY), sum(SUN)) and "'barn kWh'" in made.said


@pytest.mark.parametrize("cells, doubt", [
    ([4000 + value for value in DAY], "has a mean of"), ([17] * 24, "is always 17"),
    ([value * 1e-5 for value in DAY], "has a mean of"),
    ([-value for value in DAY], "never positive"), (DAY, None)])
def test_series_that_no_building_has_is_warned_of(file, town, cells, doubt):
    said = town(file(*hourly(*cells)), "--zone", "UTC").said
    assert doubt in said if doubt else said == ""


def test_scenario_that_would_not_run_is_not_written(file, tmp_path):
    said = lem("init", tmp_path / "town", "--load", file(*hourly(1, 2_000_000)), status=1).stderr
    assert "nothing is written" in said and "above 250000 kWh" in said
    assert not (tmp_path / "town").exists()


@pytest.mark.parametrize("load", ["a:x + a:p + q + b:", ["a:x", "a:p + q", "b:"]])
def test_load_may_be_a_sum_of_series(file, tmp_path, load):
    file(*day_of("x,p + q", [1] * 24, [10] * 24), name="a.csv")
    file("time,W", "00:00,100000", "12:00,100000", name="b.csv")
    scenario = write_scenario(
        tmp_path, [{"name": "one", "load": load}, {"name": "two", "load": load, "pv": "a:x + a:x"}],
        series={"a": {"file": "a.csv", "unit": "kWh"}, "b": {"file": "b.csv"}},
        time={"start": "2024-06-01"})
    result = lem_json("replay", scenario)
    assert (result["demand_kwh"], result["generation_kwh"]) == (2 * 24 * 111, 48)


@pytest.mark.parametrize("load, cause", [([1, "a:x"], "a sum of series"), ([], "a sum of series"),
                                         ("a:x + a:y", "has no column 'y'"),
                                         (["a:x", "c:x"], "no series of the scenario")])
def test_wrong_sum_is_explained(file, tmp_path, load, cause):
    file(*hourly(*DAY), name="a.csv")
    scenario = write_scenario(tmp_path, [{"name": "one", "load": load}],
                              series={"a": {"file": "a.csv"}})
    assert cause in lem("check", scenario, status=1).stderr


@pytest.mark.parametrize("header, name", [
    ("Active energy Wh (A),Returned energy Wh (A)", "A"), ("Elektriciteit,Teruglevering", "meter"),
    ("barn,barn export", "barn"), ("Meter 7 (north),Meter 7 returned (north)", "Meter-7-north")])
def test_export_joins_the_load_that_is_called_the_same_otherwise(file, town, header, name):
    made = town(file(*day_of(header, DAY, SUN)), "--unit", "kWh")
    assert made.rows == {name: tuple(f"load:{column}" for column in header.split(","))}


def test_export_of_another_name_stays_a_participant_of_its_own(file, town):
    made = town(file(*day_of("bakery,barn export", DAY, SUN)), "--unit", "kWh")
    assert list(made.rows.values()) == [("load:bakery", ""), ("", "load:barn export")]


@pytest.mark.parametrize("header", ["net,export", "barn,barn export", "net,generation"])
def test_net_that_goes_below_zero_has_its_feed_in_once(file, town, header):
    net = [drawn - fed for drawn, fed in zip(DAY, SUN)]
    made = town(file(*day_of(header, net, [max(0, -value) for value in net])), "--unit", "kWh")
    assert made.energy[0] - made.energy[1] == sum(net)
    assert f"other series): '{header.split(',')[1]}'" in made.said


@pytest.mark.parametrize("heading", ["Gas", "GasUsageKwh", "Gas consumption", "Wasser", "x [m3]"])
def test_gas_and_water_are_no_load(file, town, heading):
    made = town(file(*day_of(f"house,{heading}", DAY, SUN)), "--unit", "kWh")
    assert made.energy == (sum(DAY), 0) and f"): '{heading}'" in made.said


@pytest.mark.parametrize("heading", ["Gas station", "Water heater"])
def test_what_is_only_named_after_gas_or_water_is_a_load(file, town, heading):
    made = town(file(*day_of(f"house,{heading}", DAY, DAY[::-1])), "--unit", "kWh")
    assert made.energy == (2 * sum(DAY), 0)


@pytest.mark.parametrize("header, kept, other", [
    ("EAN,Type", "8716871,Elektriciteit", "8716872,Gas"), ("meter,Unit", "a,kWh", "b,m3"),
    ("meter,Type", "a,Electricity", "Total,Electricity")])
def test_gas_and_totals_in_a_long_table_are_no_load(file, town, header, kept, other):
    rows = [row.replace(",", f",{labels},") for labels in (kept, other) for row in hourly(*DAY)[1:]]
    made = town(file(f"time,{header},value", *rows), "--unit", "kWh")
    assert made.energy == (sum(DAY), 0) and other.split(",")[0] in made.said


def test_meter_called_total_in_the_header_is_no_participant(file, town):
    both = [a + b for a, b in zip(DAY, DAY[::-1])]
    made = town(file("MeteringpointID,AT001,AT002,AT003,TOTAL,TOTAL",
                     *day_of("Verbrauch [kWh],Verbrauch [kWh],Erzeugung [kWh],Verbrauch [kWh],"
                             "Erzeugung [kWh]", DAY, DAY[::-1], SUN, both, SUN)))
    assert list(made.rows) == ["AT001", "AT002", "AT003"]
    assert made.energy == (sum(both), sum(SUN)) and "total of the other meters" in made.said


@pytest.mark.parametrize("header", ["Power,Power L1,Power L2,Power L3",
                                    "barn,barn phase A,barn phase B,barn phase C"])
def test_phases_beside_their_meter_count_once(file, town, header):
    made = town(file(*day_of(header, [3 * value for value in DAY], DAY, DAY, DAY)), "--unit", "kW")
    assert made.energy == (3 * sum(DAY), 0) and "a phase of" in made.said


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("fault", [False, True])
def test_counter_is_suspected_in_either_order_and_despite_a_fault(file, town, backwards, fault):
    header, *rows = hourly(*(0 if fault and hour == 70 else 800 + hour / 2 for hour in range(144)))
    assert "--cumulative" in town(file(header, *rows[::-1 if backwards else 1])).said


def test_file_of_gas_alone_is_refused_with_the_reason_and_the_flag_that_takes_it(file, tmp_path):
    options = file(*day_of("Gas [kWh]", DAY)), "--zone", "UTC"
    said = lem("init", tmp_path / "no", "--load", *options, status=1).stderr
    assert "(gas or water): 'Gas [kWh]'" in said and "--load-column" in said
    assert Town(tmp_path / "yes", *options, "--load-column", "Gas").energy == (sum(DAY), 0)


@pytest.mark.parametrize("header", [
    "Home (kW),Solar (kW),Powerwall (kW),Grid (kW)",
    "Home (kWh),Solar Energy (kWh),From Powerwall (kWh),From Grid (kWh)",
    "Verbrauch [kWh],PV Produktion [kWh],Energie in Batterie gespeichert [kWh],Netzbezug [kWh]"])
def test_balance_of_a_site_is_one_participant(file, town, header):
    made = town(file(*day_of(header, DAY, SUN, DAY[::-1], DAY[5:] + DAY[:5])))
    assert made.rows == {"meter": tuple(f"load:{column}" for column in header.split(",")[:2])}
    assert all(f"'{column}'" in made.said for column in header.split(",")[2:])


def test_house_among_neighbours_and_a_battery_factory_are_participants(file, town):
    made = town(file(*day_of("house,Battery factory,pv", DAY, DAY[::-1], SUN)), "--unit", "kWh")
    assert list(made.rows) == ["house", "Battery-factory", "pv"]

"""Files of official readings are read rightly, or refused with their line and cause."""

import datetime
import shutil
import zoneinfo

import openpyxl
import pytest

from field import KWH, hourly, stamp
from operating import LEVELS, STREET, ctl, finish, steered
from programs import lem, query, write_scenario

BERLIN = zoneinfo.ZoneInfo("Europe/Berlin")
OCTOBER_SLOTS = 31 * 96 + 4
SWINGING = [0.5, 0.25, 1, 0.75, 0.25, 0.5]


def table(header, *columns, first=0, minutes=15, meter=None):
    """A row for each value of the columns, from `first` steps after the start of 1 October."""
    start = datetime.datetime(2024, 10, 1)
    rows = [[(start + datetime.timedelta(minutes=minutes * i)).strftime("%Y-%m-%d %H:%M"),
             *[meter] * bool(meter), *map(str, values)]
            for i, values in enumerate(zip(*columns), first)]
    return "".join(",".join(row) + "\n" for row in [[header]] * bool(header) + rows)


def two_meters(header, of_a, of_b):
    return table(header, of_a, meter="a") + table(None, of_b, meter="b")


class Run:
    """A finished run over October in Berlin, with the participants a, b and c."""

    def __init__(self, db):
        self.db = db

    def give(self, texts, *options, status=0):
        """Returns what was logged. One text is the file a.csv, and a dict has several by name."""
        files = texts if isinstance(texts, dict) else {"a.csv": texts}
        for name, text in files.items():
            (self.db.parent / name).write_text(text)
        return lem("readings", self.db, *files, *options, status=status, cwd=self.db.parent).stderr

    def refuses(self, texts, *options):
        said = self.give(texts, *options, status=1)
        assert query(self.db, "SELECT count(*) FROM v_official_readings") == [(0,)]
        return said

    def nets(self, name="a"):
        """In kWh, from the first slot on, with None for a slot without an official reading."""
        nets = dict(query(self.db, "SELECT slot_number, net_kwh FROM v_official_readings "
                                   "WHERE participant = ?", name))
        return [nets.get(slot) for slot in range(max(nets, default=-1) + 1)]

    def total(self):
        return sum(round(net * KWH) for net in self.nets() if net) / KWH


@pytest.fixture(name="october", scope="module")
def october_fixture(tmp_path_factory):
    folder = tmp_path_factory.mktemp("october")
    path = write_scenario(
        folder, [{"name": "a", "load": 1, "meter_id": "0042"}, {"name": "b"}, {"name": "c"}],
        time={"start": "2024-10-01T00:00", "duration": "745h", "zone": "Europe/Berlin",
              "tick": "5m"})
    lem("replay", path, "-o", folder / "run.db")
    return folder / "run.db"


@pytest.fixture(name="run")
def run_fixture(october, tmp_path):
    shutil.copy(october, tmp_path)
    return Run(tmp_path / "run.db")


# ---- Several files ----

@pytest.mark.parametrize("headers, drawn, fed_in", [
    (("slot,meter,import_kwh", "slot,meter,export_kwh"), [[2, 0, 1]], [[0.5, 3, 0]]),
    (("start,meter,Bezug kWh", "slot,meter,export_kwh"), [[2, 0, 1]], [[0.5, 3, 0]]),
    (("time,meter,Verbrauch kW", "time,meter,A- kW"), [[8, 0, 4]], [[2, 12, 0]]),
    (("time,meter,import_kwh", "time,meter,export_kwh"), [[900, 902, 902, 903]],
     [[500, 500.5, 503.5, 503.5]]),
    (("slot,meter,import_kwh,export_kwh",) * 2, [[2, 0, 1], [""] * 3], [[""] * 3, [0.5, 3, 0]]),
])
def test_directions_in_two_files_make_one_reading(run, headers, drawn, fed_in):
    files = {"in.csv": table(headers[0], *drawn, meter="a"),
             "out.csv": table(headers[1], *fed_in, meter="a")}
    for name, lacking in ("in.csv", "export"), ("out.csv", "import"):
        said = run.give({name: files[name]}, "--dry-run")
        assert f"'a' ({name}), so the {lacking} counts as zero" in said
        assert "give both files at once" in said
    assert run.give(files) == ""
    assert run.nets() == [1.5, -3, 1]


def test_slot_needs_each_direction_that_has_a_file(run):
    said = run.give({"early.csv": table("slot,import_kwh", [2, 1]),
                     "late.csv": table("slot,import_kwh", [1, 3, 2], first=1),
                     "out.csv": table("slot,export_kwh", [1, 0, 4])}, "--meter", "a")
    assert run.nets() == [1, 1, -1]
    assert "1 slot gets no official reading" in said and "2024-10-01T00:45" in said


@pytest.mark.parametrize("first, second", [
    ("slot,net_kwh", "slot,net_kwh"), ("start,kWh", "slot,export_kwh"),
    ("slot,import_kwh", "start,Bezug kWh")])
def test_files_that_disagree_are_refused(run, first, second):
    said = run.refuses({"one.csv": table(first, [2, 1]), "two.csv": table(second, [3, 1])},
                       "--meter", "a")
    assert "two.csv:2: the meter 'a' has another reading for 2024-10-01T00:00" in said
    assert "in one.csv" in said


def test_direction_in_a_files_name_alone_is_warned_of(run):
    assert "head them import or export" in run.give({"feed-in.csv": table("start,a kWh", [2, 1])})
    assert run.nets() == [2, 1]


def test_wrong_file_keeps_the_others_out(run):
    assert "b.csv:3" in run.refuses({"a.csv": table("slot,net_kwh", [2, 1]),
                                     "b.csv": table("slot,net_kwh", [2, "x"])})


def test_daemon_takes_several_files(tmp_path):
    path = write_scenario(tmp_path, STREET, levels=LEVELS, defaults={"update": "20m"},
                          time={"start": stamp(0), "duration": "6h", "slot": "1h", "tick": "20m"})
    lem("enrol", path)
    db, files = tmp_path / "run.db", [tmp_path / "in.csv", tmp_path / "out.csv"]
    files[0].write_text(hourly({"house import kWh": lambda _: 200}, 0, 3))
    files[1].write_text(hourly({"house export kWh": lambda hour: hour}, 0, 3))
    with steered(path, db) as lemd:
        lemd.idle.run_to(5)
        assert ctl(lemd, path, "readings", *files, "--energies")["new_count"] == 3
        finish(lemd)
    assert Run(db).nets("house") == [200, 199, 198]


# ---- Counters and energies ----

COUNTERS = {
    "vacant": [12345.6] * 6,
    "vacant and young": [8.4] * 96,
    "vacant with a fault": [345.6, 345.6, 0, 345.6, 345.6, 345.6],
    "running": [5000, 5000.25, 5000.75, 5001, 5001.5, 5002],
    "young": [20, 20.25, 20.75, 21, 21.5, 22],
    "rolling over": [99999.2, 99999.7, 0.1, 0.4, 0.9, 1.2],
    "rolling over at once": [99999.7, 0.1],
    "of a net": [900, 902, 899, 901, 898, 900],
}


@pytest.mark.parametrize("header", ["slot,meter,net_kwh", "slot,meter,import_kwh",
                                    "start,meter,kWh"])
def test_counters_are_not_billed_as_energies(run, header):
    for values in COUNTERS.values():
        for options in (), ("--stamp", "start"):
            said = run.refuses(table(header, values, meter="b"), *options)
            assert "a.csv:2: the values of meter 'b'" in said
            assert "--cumulative" in said and "--energies" in said
        said = run.refuses(two_meters(header, SWINGING * 40, values))
        assert "a.csv:242: the values of meter 'b'" in said and "those of meter 'a'" in said


@pytest.mark.parametrize("header", ["time,meter,import_kwh", "time,meter,net_kwh",
                                    "Zeit,Zähler,kWh"])
def test_energies_among_counters_are_refused(run, header):
    text = two_meters(header, [5000 + i for i in range(200)], SWINGING)
    for options in (), ("--cumulative",):
        said = run.refuses(text, *options)
        assert "meter 'a'" in said and "meter 'b'" in said and "by themselves" in said


def test_energies_are_not_read_as_counters(run):
    assert "leave out --cumulative" in run.refuses(table("Zeit,kWh", SWINGING), "--cumulative")
    assert "either" in run.refuses(table("Zeit,kWh", SWINGING), "--cumulative", "--energies")


@pytest.mark.parametrize("header", ["slot,net_kwh", "time,import_kwh", "Zeit,kWh", None])
def test_large_and_steady_plant_is_taken_on_the_users_word(run, header):
    run.give(table(header, [2000, 2001, 2001]), "--energies")
    assert run.nets() == [2000, 2001, 2001]


def test_large_load_that_varies_needs_no_option(run):
    values = [120, 180, 150, 240, 130, 160] * 8
    assert run.give(table("slot,net_kwh", values)) == ""
    assert run.nets() == values


@pytest.mark.parametrize("header, options", [("time,meter,import_kwh", ()),
                                             ("Zeit,Zähler,kWh", ("--cumulative",))])
def test_vacant_house_draws_nothing_and_a_rollover_costs_one_slot(run, header, options):
    said = run.give(two_meters(header, COUNTERS["vacant"], [99997, 99998, 0.5, 1, 2, 2.25]),
                    *options)
    assert (run.nets("a"), run.nets("b")) == ([0] * 5, [1, None, 0.5, 1, 0.25])
    assert "begins anew" in said and "1 slot gets no official reading" in said


@pytest.mark.parametrize("values", [[12345, 12700], [150, 420], [99800, 150]])
def test_monthly_counter_is_not_billed_as_the_months_energy(run, values):
    assert "--cumulative" in run.refuses(
        f"Datum;kWh\n2024-10-01;{values[0]}\n2024-11-01;{values[1]}\n")


def test_counters_under_repeated_headers_are_both_counted(run):
    run.give(table("time,import_kwh", [900, 902, 903]) + table("time,export_kwh", [500, 500, 504]))
    assert run.nets() == [2, -3]


# ---- Counters that are seldom read ----

SELDOM = [("time,import_kwh,export_kwh", ()),
          ("Datum,1.8.0 (kWh),2.8.0 (kWh)", ("--cumulative",))]


@pytest.mark.parametrize("header, options", SELDOM)
@pytest.mark.parametrize("rows, total", [
    ("2024-10-01,12345,800\n2024-11-01,12700,920", 235),
    ("2024-10-01 00:00,12345,0\n2024-11-01 00:00,32345,0", 20000),
    ("2024-10-01,0,0\n2024-11-01,355,120", 235),
    ("2024-10-01,12345,800\n2024-10-02,12346,800\n2024-11-01,13345,800", 1000),
    ("2024-09-01,12000,700\n2024-10-01,12345,800\n2024-11-01,12700,1800", -645),
])
def test_monthly_counters_are_spread_over_all_of_october(run, header, options, rows, total):
    said = run.give(f"{header}\n{rows}\n", *options)
    assert "a.csv" not in said
    assert len(run.nets()) == OCTOBER_SLOTS and None not in run.nets()
    assert run.total() == total


def test_monthly_net_counter_may_fall(run):
    run.give("time,net_kwh\n2024-10-01,5000\n2024-11-01,4700\n", "--cumulative")
    assert run.total() == -300


@pytest.mark.parametrize("header, options", SELDOM)
def test_last_day_counts_when_a_car_has_charged(run, header, options):
    assert run.give(table(header, [900, 901, 902, 903, 999], [0] * 5, minutes=1440), *options) == ""
    assert run.total() == 99 and run.nets()[-96:] == [1] * 96


@pytest.mark.parametrize("header, options", SELDOM)
@pytest.mark.parametrize("wrong", [0, 9020, 99999])
def test_daily_counter_still_leaves_out_a_fault(run, header, options, wrong):
    values = [900, 901, 902, wrong, 904, 905, 906, 907]
    assert "a.csv:5" in run.give(table(header, values, [0] * 8, minutes=1440), *options)
    assert run.total() == 7


@pytest.mark.parametrize("header, options", SELDOM)
@pytest.mark.parametrize("rows, cause", [
    ("2024-10-01,0,0\n2024-11-01,12700,0", "left out"),
    ("2024-10-01,12345,0\n2024-11-01,127000,0", "left out"),
    ("2024-10-01,12345,0\n2025-01-01,13000,0", "more than 40 days")])
def test_counters_that_cannot_be_spread_are_refused(run, header, options, rows, cause):
    said = run.refuses(f"{header}\n{rows}\n", *options)
    assert cause in said and "a.csv:2: the file has no reading" in said


# ---- Units and stamps ----

@pytest.mark.parametrize("heading, scale", [
    ("kW h", 1), ("a (kW h)", 1), ("a [kW-h]", 1), ("net_kW_h", 1), ("Energy in kW hours", 1),
    ("a (W h)", 1000), ("a (K Wh)", 1),
    ("a MW.h", 0.001), ("a (kW)", 4)])
def test_unit_may_be_written_in_two_words(run, heading, scale):
    run.give(table(f"start,{heading}", [scale * value for value in SWINGING]))
    assert run.nets() == SWINGING


@pytest.mark.parametrize("text, options, cause", [
    (table("start,a kWh", ["250 W", "300 W"]), (), "'250 W' is in W, and the column in kWh"),
    (table("slot,net_kwh", ["250 Wh", "300 Wh"]), (), "'250 Wh'"),
    (table("start,kWh,unit", [3, 2], ["Wh"] * 2), (), "says Wh, but column 'kWh' is in kWh"),
    (table("slot,net_kwh,unit", [3, 2], ["Wh"] * 2), (), "says Wh, but column 'net_kwh'"),
])
def test_units_in_the_rows_are_not_passed_over(run, text, options, cause):
    assert any("a.csv:2: " in line and cause in line
               for line in run.refuses(text, *options).splitlines())


@pytest.mark.parametrize("text, options, name", [
    (table("start,a", ["250 Wh", "300 Wh"]), (), "a"),
    (table("start,a kWh,b", [2, 1], ["0.25kWh", "0.3kWh"]), (), "b"),
    (table("start,import,export", ["1000 W", "1.2 kW"], [0, 0]), ("--unit", "kW"), "a"),
])
def test_cell_with_a_unit_is_worth_what_it_says(run, text, options, name):
    run.give(text, *options)
    assert run.nets(name) == [0.25, 0.3]


def test_column_of_energies_is_not_passed_over_as_text(run):
    text = table("start,a kWh,b kWh", [2, 1, 3], [1, "faulty", "faulty"])
    assert "a.csv:3: column 'b kWh' at 2024-10-01T00:15:00+02:00: 'faulty'" in run.refuses(text)
    text = table("start,a kWh,b kWh", [2, 1, 3], ["faulty"] * 3)
    assert "a.csv:2: column 'b kWh' has 'faulty', which is not a number" in run.refuses(text)


def test_column_of_units_that_agrees_is_read(run):
    run.give({"a.csv": table("slot,net_kwh,unit", [3, 2], ["kWh"] * 2),
              "b.csv": table("start,value,unit", [300, 200], ["Wh"] * 2)})
    assert (run.nets("a"), run.nets("b")) == ([3, 2], [0.3, 0.2])


@pytest.mark.parametrize("text", [
    table("time,kWh", SWINGING * 16, first=1),
    table("time,import_kwh", SWINGING * 16, first=1),
    table("time,kW", SWINGING * 4, first=1, minutes=60),
    table("time,kWh", SWINGING, first=1),
    table("time,kWh", SWINGING, first=91),
    table("time,kWh", SWINGING * 16, first=1).replace(",0", "Z,0").replace(",1", "Z,1"),
    table("time,kWh", SWINGING * 16, first=89).replace(",0", "Z,0").replace(",1", "Z,1"),
    table(None, SWINGING * 16, first=1),
], ids=["day", "meter file", "hours", "morning", "evening", "day of UTC", "in UTC", "no header"])
def test_stamps_that_may_be_ends_must_be_named(run, text):
    assert "--stamp start or --stamp end" in run.refuses(text)


@pytest.mark.parametrize("header, options, skipped", [
    ("time,kWh", ("--stamp", "end"), 0), ("time,kWh", ("--stamp", "start"), 1),
    ("end,kWh", (), 0), ("start,kWh", (), 1), ("slot,net_kwh", (), 1)])
def test_named_stamps_are_believed(run, header, options, skipped):
    run.give(table(header, SWINGING * 16, first=1), *options)
    assert run.nets() == [None] * skipped + SWINGING * 16


def test_readings_may_come_in_a_workbook(run):
    book = openpyxl.Workbook()
    for row in [["slot", "meter", "net_kwh"], [datetime.datetime(2024, 10, 1), "b", 1.125],
                [datetime.datetime(2024, 10, 1, 0, 15), "b", -0.25]]:
        book.active.append(row)
    book.save(run.db.parent / "r.xlsx")
    lem("readings", run.db, run.db.parent / "r.xlsx")
    assert run.nets("b") == [1.125, -0.25]


def test_tariff_registers_are_added_up(run):
    run.give(table("start,1.8.1 kWh,1.8.2 kWh,2.8.0 kWh", [2, 0, 0], [0, 1, 3], [0.5, 0, 0]))
    assert run.nets() == [1.5, 1, 3]


def test_community_s_report_gives_each_meter_its_direction(run):
    drawn = "Gesamtverbrauch (bei Teilnahme gem. Erzeugung) [KWH]"
    header = ("MeteringpointID,a,a,b,c\n"
              "Energy direction,CONSUMPTION,CONSUMPTION,CONSUMPTION,GENERATION\n"
              f"Metercode,{drawn},Eigendeckung [KWH],{drawn},"
              "Gesamte gemeinschaftliche Erzeugung [KWH]")
    run.give(table(header, [2, 1], [1, 0], [1, 3], [4, 2]))
    assert [run.nets(name) for name in "abc"] == [[2, 1], [1, 3], [-4, -2]]


def test_nem12_gives_a_meter_both_directions(run):
    day = "200,a,E1B1,1,{0},,7,kWh,15,\n300,20241002," + "{1}," * 96 + "A\n"
    run.give(day.format("E1", 0.5) + day.format("B1", 0.125))
    assert run.nets() == [None] * 64 + [0.375] * 96


# ---- Gaps ----

@pytest.mark.parametrize("time", ["slot", "start"])
def test_gaps_are_counted_for_each_meter(run, time):
    header = f"{time},meter,net_kwh"
    said = run.give(two_meters(header, ["n/a", 1, "", 2, ""], [2, 1, 3])
                    + table(None, [1], first=4, meter="b") + table(None, ["-"] * 2, meter="c"))
    assert (run.nets("a"), run.nets("b")) == ([None, 1, None, 2], [2, 1, 3, None, 1])
    assert "6 slots get no official reading" in said
    for meter in "'a' (3, the first at 2024-10-01T00:00", "'b' (1, the first", "'c' (2, the first":
        assert meter in said


@pytest.mark.parametrize("header", ["slot,import_kwh,export_kwh", "time,import_kwh,export_kwh",
                                    "start,Bezug kWh,Einspeisung kWh"])
def test_unused_direction_may_be_left_empty(run, header):
    said = run.give(table(header, [0.5, "", 0.25, "", "n/a", 1, 0.25, ""],
                          ["", 1.5, "", "", 1.25, 0.25, "", 0.1]))
    assert run.nets() == [0.5, -1.5, 0.25, None, None, 0.75, 0.25, -0.1]
    assert "2 slots get no official reading" in said


@pytest.mark.parametrize("time", ["slot", "start"])
def test_empty_direction_is_a_gap_where_zeros_are_written(run, time):
    header = f"{time},import_kwh,export_kwh"
    assert "a.csv:2: the file has no reading for any whole slot; a slot needs a number" in (
        run.refuses(table(header, [0.5, "-"], ["-", 1.5])))
    assert "2 slots get" in run.give(table(header, [0.5, "", 0.25], ["", 1.5, 0]))
    assert run.nets() == [None, None, 0.25]


# ---- Whose readings they are ----

@pytest.mark.parametrize("text", [table("slot,meter,net_kwh", [2, 1], meter="c"),
                                  table("start,c (kWh)", [2, 1])])
def test_meter_option_does_not_take_another_participants_readings(run, text):
    assert "a.csv:2: these readings are of the meter 'c', which belongs to c, but --meter says" in (
        run.refuses(text, "--meter", "a"))


@pytest.mark.parametrize("named, given, is_told", [
    ("a", "a", False), ("0042", "a", False), ("a", "0042", False), ("AT7", "a", True)])
def test_meter_option_tells_when_it_stands_in_for_an_unknown_id(run, named, given, is_told):
    said = run.give(table("slot,meter,net_kwh", [2, 1], meter=named), "--meter", given)
    assert run.nets() == [2, 1]
    assert ("names the meter 'AT7', which nobody has" in said) if is_told else said == ""

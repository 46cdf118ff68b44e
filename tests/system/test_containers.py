"""A series is the same in whatever it comes: a workbook, an archive, JSON, XML or NEM12."""

import datetime as dt
import gzip
import io
import json
import os
import tarfile
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from profiling import moments, profile, refusal, swinging, totals, values, warnings
from programs import CASES, lem, lem_json, write_scenario

FILES = CASES / "files"
TIMES = moments(24)
DAY = [value * 0.137 + 1 for value in swinging(24)]
ISO = [f"{time:%FT%R}Z" for time in TIMES]
UNIX = [int(time.replace(tzinfo=dt.timezone.utc).timestamp()) for time in TIMES]
CSV = ("time,load_kwh\n" + "".join(f"{time},{value}\n" for time, value in zip(ISO, DAY))).encode()


@pytest.fixture(name="saved")
def saved_fixture(tmp_path):
    def save(content, name="s.data"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name
    return save


def assert_is_the_day(path, flags=""):
    result = profile(path, flags)
    assert result["from"] == "2024-06-13T00:00:00+00:00" and result["values"] == pytest.approx(DAY)


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def edited(book, old, new, part="xl/worksheets/sheet1.xml"):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    assert old in parts[part]
    return zipped({**parts, part: parts[part].replace(old, new)})


# ---- Workbooks ----

ROWS = [["time", "load\n[kWh]"], *zip(TIMES, DAY)]


@pytest.mark.parametrize("rows", [
    ROWS,
    [["A title"], [], [None, "time", "kWh"], *([None, *row] for row in ROWS[1:])],
    [["date", "time", "kWh"], *([time.date(), time.time(), value] for time, value in ROWS[1:])],
    [["date", "time", "kWh"],
     *([time.date(), dt.timedelta(hours=time.hour + 1), value] for time, value in ROWS[1:])],
    [["time", "kWh"],
     *([f"{time:%d.%m.%Y %R}", f"{value:.4f}".replace(".", ",")] for time, value in ROWS[1:])],
    [["time", "kWh"], *([45456 + hour / 24, value] for hour, value in enumerate(DAY))],
    [["time", "kWh"], *([time - dt.timedelta(milliseconds=4), value] for time, value in ROWS[1:])],
    [["kWh"], ["day", *(time.time() for time in TIMES)], [TIMES[0].date(), *DAY]],
], ids=["dates", "titled", "date and time", "24:00", "text", "serial", "drift", "row for a day"])
def test_sheet_gives_the_series_however_it_is_typed(saved, rows):
    assert_is_the_day(saved(workbook({"Data": rows})))


def test_dates_may_count_from_1904(saved):
    assert_is_the_day(
        saved(workbook({"Data": ROWS}, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904))))


@pytest.mark.parametrize("cells, expected", [
    (["0,5", 1.234, "1,250"], [0.5, 1.234, 1.25]), (["0.5", 1.234, "1,250"], [0.5, 1.234, 1250]),
    ([0.5, 1.234, "1,250"], None), (["440", "1.724", "12"], None)])
def test_only_texts_in_a_sheet_show_the_decimal_mark_of_its_texts(saved, cells, expected):
    path = saved(workbook({"Data": [["time", "kWh"], *zip(TIMES, cells)]}))
    assert values(path) == expected if expected else "--decimal" in refusal(path)


def test_only_sheet_with_a_table_is_read_and_others_are_asked_about(saved):
    cover, other = [["Export"], ["Customer", 17]], [["time", "kWh"], *([time, 1] for time in TIMES)]
    assert profile(saved(workbook({"Cover": cover, "R&D": ROWS})))["part"] == "R&D"
    assert_is_the_day(saved(workbook({"Old": other, "Data": ROWS},
                                     lambda book: setattr(book["Old"], "sheet_state", "hidden"))))
    path = saved(workbook({"May": other, "June": ROWS}))
    assert "--sheet" in refusal(path) and "May, June" in refusal(path)
    assert_is_the_day(path, "--sheet june")
    assert values(path, "--sheet 1") == [1] * 24
    assert "did you mean 'June'" in refusal(path, "--sheet Juni")
    assert "is no workbook" in refusal(saved(CSV), "--sheet 1")


def test_formula_has_its_saved_value_and_is_not_worked_out(saved):
    book = workbook(
        {"Data": [["time", "kWh"], [TIMES[0], 1], [], [TIMES[1], "=1+1"], [TIMES[2], 1]]})
    assert "s.data:4: column 'kWh' at 2024-06-13T01:00:00+00:00: 'a formula without" in refusal(
        saved(book))
    book = edited(book, "<f>1+1</f>", "<f>1+1</f><v>7</v><x>")
    book = edited(book, "<x><v", "<v")
    assert values(saved(book)) == [1, 7, 1]


def test_participants_and_their_series_may_be_workbooks(saved, tmp_path):
    saved(workbook({"Cover": [["Export"]], "Data": ROWS}), "s.xlsx")
    saved(workbook({"People": [["name", "load", "load_scale"], ["007", "s:", 1.125]]}), "p.xlsx")
    scenario = write_scenario(tmp_path, "p.xlsx", series={"s": {"file": "s.xlsx", "sheet": "Data"}},
                              time={"start": "2024-06-13", "duration": "1d"})
    assert lem_json("replay", scenario)["demand_kwh"] == pytest.approx(1.125 * sum(DAY))


# ---- Archives ----

@pytest.mark.parametrize("content", [
    gzip.compress(CSV), gzip.compress(CSV[:100]) + gzip.compress(CSV[100:]) + bytes(9),
    zipped({"export/Zähler.csv": CSV, "__MACOSX/._s.csv": "x", "Readme.txt": "x", "s.pdf": "x"}),
    zipped({"s.xlsx": workbook({"Data": ROWS})}), gzip.compress(CSV.decode().encode("utf-16")),
], ids=["gzip", "two gzips", "zip", "zipped workbook", "UTF-16"])
def test_archive_gives_the_series(saved, content):
    assert_is_the_day(saved(content))


def test_file_of_an_archive_is_chosen(saved):
    path = saved(zipped({"a.csv": "x", "data/Zähler.csv": CSV}))
    assert "'a.csv' and 'data/Zähler.csv'; choose one with 'unzip'" in refusal(path)
    assert_is_the_day(path, "--unzip Zähler.csv")
    assert "has no file 'b.csv'" in refusal(path, "--unzip b.csv")


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1:]


def stored_zip():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("s.csv", CSV)
    return data.getvalue()


def tarred():
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("s.csv"))
    return data.getvalue()


def wrapped(times):
    return gzip.compress(wrapped(times - 1)) if times else CSV


def zeros_zipped():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, \
            archive.open("s.csv", "w") as inner:
        for _ in range(257):
            inner.write(bytes(1 << 20))
    return data.getvalue()


@pytest.mark.parametrize("make, cause", [
    (lambda: flipped(gzip.compress(CSV, 0), 100), "damaged gzip file"),
    (lambda: gzip.compress(CSV)[:-20], "damaged gzip file: it breaks off"),
    (lambda: flipped(stored_zip(), 100), "damaged zip archive"),
    (lambda: stored_zip()[:-40], "damaged zip archive"),
    (lambda: gzip.compress(bytes(1 << 20)) * 257, "unpacks to more than 256 MiB"),
    (zeros_zipped, "unpacks to more than 256 MiB"),
    (lambda: wrapped(6), "packed too many times"),
    (tarred, "a tar archive"),
    (lambda: zipped({"META-INF/manifest.xml": "", "content.xml": ""}), "(.ods)"),
    (lambda: b"\xd0\xcf\x11\xe0", "(.xls)"),
    (lambda: b"\xfd7zXZ\0", "xz"),
    (lambda: b"PAR1\x15\x04", "Parquet"),
    (lambda: "UNA:+.? 'UNB+UNOC", "MSCONS"),
    (lambda: "100,NEM13,200401\n250,1", "NEM13"),
    (lambda: "<!DOCTYPE html><html><body>Log in</body></html>", "a web page"),
    (lambda: '<?xml version="1.0"?><data/>', "only that of ENTSO-E and of Green Button"),
    (lambda: "<a_MarketDocument " + " ".join(f'a{i}=""' for i in range(101)) + "/>",
     "100 attributes"),
    (lambda: "<a_MarketDocument>" + "<a>" * 100, "nested more than 64 deep"),
    (lambda: market_document((0, "PT1M", "A03", {1: 1})).replace("<start>2024", "<start>1924"),
     "more than 600000 steps"),
    (lambda: '{"data": [1, 2, 3]}', "JSON without a series"),
    (lambda: '[{"time": "2024-06-01",\n"a": NaN}]', "s.data:2: the JSON is damaged"),
    (lambda: json.dumps({"time": ISO, "a": DAY, "b": DAY[1:]}), "23 values in 'b' for 24 times"),
    (lambda: '// prices\n[{"time": "2024-06-01"}]', "JSON with a comment"),
    (lambda: json.dumps([{"start": ISO[0], "id": "571313", "points": [{"position": 1, "kWh": 2}]}]),
     "positions in place of times"),
    (lambda: json.dumps([{"time": ISO[0], f"m{i}": 1} for i in range(5000)]),
     "too many different keys"),
    (lambda: workbook({"Data": [["time", "kWh"], *([time, "=1+1"] for time in TIMES)]}),
     "'kWh' has 'a formula without a saved value'"),
    (lambda: "[[" + "1," * 2_000_001 + "1]]", "2,000,000 values"),
])
def test_file_that_is_not_read_is_named(saved, make, cause):
    assert cause in refusal(saved(make()))


@pytest.mark.parametrize("library, content, package", [
    ("libarchive.so.13", zipped({"s.csv": CSV}), "libarchive13"),
    ("libxml2.so.2", (FILES / "entsoe.xml").read_bytes(), "libxml2")], ids=["zip", "XML"])
def test_library_is_needed_only_by_its_format(saved, tmp_path, library, content, package):
    saved("damaged", library)
    environment = {**os.environ, "LD_LIBRARY_PATH": str(tmp_path)}
    lem("profile", saved(CSV), env=environment)
    assert f"apt-get install {package}" in lem("profile", saved(content), env=environment,
                                               status=1).stderr


# ---- JSON ----

@pytest.mark.parametrize("document", [
    [{"time": time, "load_kwh": value} for time, value in zip(ISO, DAY)],
    {"count": 24, "tags": [{"id": 1}], "results": [
        {"interval": {"start": time}, "use": {"kWh": str(value)}}
        for time, value in zip(ISO, DAY)][::-1]},
    {"unit": "kWh", "series": [[1000 * time, value] for time, value in zip(UNIX, DAY)]},
    {"unix_seconds": UNIX, "load": DAY, "unit": "kWh", "license": "CC BY"},
    {"latitude": 52.5, "hourly_units": {"load": "kW"}, "hourly": {"time": ISO, "load": DAY}},
    {"unix_seconds": UNIX, "types": [{"name": "load (kWh)", "data": DAY}]},
    {"load_kwh": dict(zip(ISO, DAY))},
    {str(1000 * time): {"load_kwh": value} for time, value in zip(UNIX, DAY)},
    {"columns": ["load_kwh"], "index": ISO, "data": [[value] for value in DAY]},
    {"today": [{"startsAt": time, "kWh": value} for time, value in zip(ISO[:9], DAY)],
     "tomorrow": [{"startsAt": time, "kWh": value} for time, value in zip(ISO[9:], DAY[9:])]},
    {"time": dict(enumerate(ISO)), "kWh": dict(enumerate(DAY))},
    {row: {"time": time, "kWh": value} for row, (time, value) in enumerate(zip(ISO, DAY))},
    [{"unit": "kWh", "datapoints": [[value, 1000 * time] for time, value in zip(UNIX, DAY)]}],
    {"schema": {"fields": [{"name": "time", "type": "datetime"}, {"name": "kWh", "type": "number"}],
                "primaryKey": ["time"]},
     "data": [{"time": time, "kWh": value} for time, value in zip(ISO, DAY)]},
    {"days": [{"date": "2024-06-13", "total": 50, "hours": [
        {"hour": hour, "kWh": value} for hour, value in enumerate(DAY)]}]},
], ids=["records", "nested", "pairs", "parallel", "units apart", "named lists", "by column",
        "by time",
        "split", "two lists", "numbered columns", "numbered rows", "time last",
        "with a schema", "hours of a day"])
def test_json_gives_the_series_in_any_shape(saved, document):
    assert_is_the_day(saved(json.dumps(document)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_may_have_a_record_on_each_line(saved, encoding):
    lines = (json.dumps({"time": time, "kWh": value}) for time, value in zip(ISO, DAY))
    assert_is_the_day(saved("\r\n".join(lines).encode(encoding)))


def test_json_lists_are_told_apart_by_the_labels_around_them(saved):
    meters = [{"type": kind, "values": [{"date": time, "value": value} for time in ISO]}
              for kind, value in [("Production", 500), ("Consumption", 250)]]
    assert totals(saved(json.dumps({"details": {"unit": "Wh", "meters": meters}}))) == {
        "Production": 12, "Consumption": 6}


def records(value, times=ISO):
    return [{"time": time, "kWh": value} for time in times]


@pytest.mark.parametrize("document", [
    [{"meterId": 1001, "values": records(1)}, {"meterId": 1002, "values": records(2)}],
    [{"meterId": 1001, "values": records(2, ISO[:12])},
     {"meterId": 1002, "values": records(4, ISO[12:])}],
    {"homes": [{"use": records(1)}, {"use": records(2)}]},
    [{"time": time, "meters": [{"id": "a", "kWh": 1}, {"id": "b", "kWh": 2}]} for time in ISO],
    {"time": ISO, "unit": "kWh", "datasets": [{"data": [1] * 24}, {"data": [2] * 24}]},
    {"time": ISO, "sets": [{"label": "a", "unit": "Wh", "data": [1000] * 24},
                           {"label": "b", "unit": "kWh", "data": [2] * 24}]},
], ids=["ids", "ids in turn", "no names", "within a time", "lists without names", "own units"])
def test_json_series_stay_apart(saved, document):
    assert list(totals(saved(json.dumps(document))).values()) == [24, 48]


@pytest.mark.parametrize("order", [1, -1])
def test_json_list_with_other_times_is_left_out_by_name(saved, order):
    lists = [("blocks", [{"name": "Peak", "blockStart": ISO[8], "mean": 7}]),
             ("values", [{"kWh": value, "from": time} for time, value in zip(ISO, DAY)])]
    path = saved(json.dumps([{**dict(lists[::order]), "updatedAt": "2024-06-14T07:10:29Z"}]))
    assert_is_the_day(path)
    assert "the list 'blocks' is left out" in warnings(path)


def test_json_record_with_a_broken_time_is_told_of(saved):
    assert "s.data:1: 'soon' is not a time" in warnings(
        saved(json.dumps(records(1, ["soon", *ISO]))))


def test_json_fault_is_placed_by_its_record(saved):
    document = [*records(1, ISO[:4]), *records("x", ISO[4:5]), *records(1, ISO[5:])]
    assert "s.data:5: column 'kWh'" in refusal(saved(json.dumps(document)))


def test_table_that_begins_with_a_bracket_is_no_json(saved):
    assert values(saved("[kWh],a\n00:00,1\n12:00,2\n"), "--slot 12h") == [1, 2]


# ---- XML ----

def time_series(hour, step, curve, prices):
    """Of four hours, with its prices by position."""
    points = "".join(f"<Point><position>{position}</position><price.amount>{price}</price.amount>"
                     "</Point>" for position, price in prices.items())
    return (f"<TimeSeries><currency_Unit.name>EUR</currency_Unit.name><curveType>{curve}"
            "</curveType><price_Measure_Unit.name>MWH</price_Measure_Unit.name><Period>"
            f"<timeInterval><start>{ISO[hour]}</start><end>{ISO[hour + 4]}</end></timeInterval>"
            f"<resolution>{step}</resolution>{points}</Period></TimeSeries>")


def market_document(*series):
    inner = "".join(time_series(*one) for one in series)
    return f"<Publication_MarketDocument>{inner}</Publication_MarketDocument>"


def test_entsoe_point_that_is_left_out_repeats_only_in_its_curve_type(saved):
    assert values(saved(market_document((0, "PT60M", "A03", {1: 10, 3: -20})))) == [1, 1, -2, -2]
    assert "has a gap" in refusal(
        saved(market_document((0, "PT60M", "A01", {1: 10, 2: 10, 4: 20}))))


def test_entsoe_steps_are_one_series_unless_they_overlap(saved):
    hours = (0, "PT60M", "A03", {1: 10})
    path = saved(market_document(hours, (4, "PT15M", "A03", {1: 20})))
    assert values(path, "--slot 4h") == [1, 2]
    path = saved(market_document(hours, (0, "PT15M", "A03", {1: 20})))
    assert [values(path, f"--slot 4h --column {step}") for step in ["PT60M", "PT15M"]] == [[1], [2]]


def test_entsoe_says_why_it_has_sent_nothing(saved):
    assert "No matching data" in refusal(saved(
        "<Acknowledgement_MarketDocument><Reason><text>No matching data</text></Reason>"
        "</Acknowledgement_MarketDocument>"))


def feed(*types):
    """A day of 5 in each hour for each (flow, unit, power of ten). The types come last."""
    def entry(own, content, related=""):
        return (f'<entry><link rel="self" href="{own}"/><link rel="related" href="{related}"/>'
                f"<content>{content}</content></entry>")
    readings = "".join(
        f"<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>{time}</e:start>"
        "</e:timePeriod><e:value>5</e:value></e:IntervalReading>" for time in UNIX)
    blocks = kinds = ""
    for i, (flow, uom, power) in enumerate(types):
        blocks += entry(f"/MeterReading/{i}/IntervalBlock/1",
                        f"<e:IntervalBlock>{readings}</e:IntervalBlock>")
        blocks += entry(f"/MeterReading/{i}", "<e:MeterReading/>", f"/ReadingType/{i}")
        kinds += entry(f"/ReadingType/{i}",
                       f"<e:ReadingType><e:flowDirection>{flow}</e:flowDirection><e:uom>{uom}"
                       f"</e:uom><e:powerOfTenMultiplier>{power}</e:powerOfTenMultiplier>"
                       "</e:ReadingType>")
    return ('<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">'
            f"{blocks}{kinds}</feed>")


def test_green_button_blocks_have_the_types_that_they_link_to(saved):
    assert totals(saved(feed((1, 72, 3), (1, 169, 0), (19, 72, -1)))) == {"import": 120,
                                                                          "export": 0.012}
    assert "without any Green Button readings of electricity" in refusal(saved(feed((1, 169, 0))))


@pytest.mark.parametrize("declared", ['"10"', 'SYSTEM "{secret}"'])
def test_no_entity_is_followed(saved, declared):
    doctype = f"<!DOCTYPE x [<!ENTITY e {declared.format(secret=saved('10', 'secret'))}>]>"
    assert "DOCTYPE" in refusal(saved(doctype + market_document((0, "PT60M", "A03", {1: "&e;"}))))
    assert "DOCTYPE" in refusal(
        saved(edited(workbook({"Data": ROWS}), "<worksheet", doctype + "<worksheet")))


def test_xml_that_breaks_off_gives_nothing(saved):
    assert "the XML is damaged" in refusal(saved((FILES / "green-button.xml").read_bytes()[:-900]))


# ---- NEM12 ----

def nem12(*records, minutes=720):
    return "\n".join(["100,NEM12,202406140000,A,B", f"200,NMI1,E1,1,E1,,77,kWh,{minutes},",
                      *records, "900"])


def test_nem12_is_in_market_time_whatever_the_zone(saved):
    result = profile(saved(nem12("300,20240113,1,2,A,,,")), "--zone Australia/Sydney --slot 12h")
    assert (result["from"], result["values"]) == ("2024-01-13T01:00:00+11:00", [1, 2])


@pytest.mark.parametrize("records",
                         [["300,20240114,0,0,N"], ["300,20240114,1,0,V", "400,1,1,A", "400,2,2,N"]])
def test_nem12_zeros_that_stand_for_no_data_are_gaps(saved, records):
    assert "has a gap" in refusal(
        saved(nem12("300,20240113,1,2,A", *records, "300,20240115,1,2,A")))


@pytest.mark.parametrize("record",
                         ["300,20240113,1,A,,,", "300,20240113,1,2,3,A", "300,20240113,1"])
def test_nem12_day_must_have_its_intervals(saved, record):
    assert "s.data:3: this NEM12 record does not have a value for each" in refusal(
        saved(nem12(record)))

"""However tables and scenarios are saved, they read the same; and users' text stays text."""

import csv
import io
import os
import zipfile

import pytest

from programs import export, lem, lem_json, write_scenario

PARTICIPANTS = [["name", "area", "load", "load_scale", "pv"],
                ["Müller, Jörg", "NO", "s:Küche", 1.5, ""],
                ["007", "NO", "s:b", "", 0.25],
                ['the "barn"', "Süd", "", "", "s:roof"]]
SERIES = [["time", "Küche", "b", "roof"],
          *([f"2024-06-01T12:{15 * i:02}", 1234.5 + i, 20.25, 2000] for i in range(4))]
BOOK = [["participant", "side", "price", "energy_kwh"],
        ["Müller, Jörg", "bid", 20.5, 1234.5], ["007", "offer", 10, 2000]]


def saved(rows, encoding="utf-8", mark="", separator=",", end="\n", quoting=csv.QUOTE_MINIMAL,
          number=str, heading=str, above=(), below=(), shape=list):
    rows = [[*map(heading, rows[0])],
            *([cell if isinstance(cell, str) else number(cell) for cell in row]
              for row in rows[1:])]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting).writerows(
        [*above, *shape(rows), *below])
    return (mark + text.getvalue()).encode(encoding)


def german(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "bom": dict(mark="\ufeff"),
    "utf-16": dict(encoding="utf-16", separator="\t", end="\r\n"),
    "utf-16 without a mark": dict(encoding="utf-16-be"),
    "code page": dict(encoding="cp1252"),
    "semicolons": dict(separator=";"),
    "stated separator": dict(mark="sep=|\n", separator="|"),
    "decimal commas": dict(separator=";", number=german),
    "quoted decimal commas": dict(number=german),
    "thousands": dict(number="{:,}".format),
    "cr": dict(end="\r"),
    "all quoted": dict(quoting=csv.QUOTE_ALL),
    "headers": dict(heading=lambda text: f" {text.title() if text.islower() else text} "),
    "titles": dict(above=[["Export, June"], ["Name", "Town"], ["From", "2024-06-01"], []],
                   below=[[], ["Source: the meters, unchecked"], ["All rights reserved"]]),
    "comments": dict(shape=lambda rows: [["# a, b"], *rows[:2], ["# later"], *rows[2:]]),
    "empty rows and columns": dict(shape=lambda rows: [
        line for row in rows for line in (["", row[0], "", *row[1:], ""], [], ["", "", " "])]),
}


def digest(folder, **form):
    (folder / "p.csv").write_bytes(saved(PARTICIPANTS, **form))
    (folder / "s.csv").write_bytes(saved(SERIES, **form))
    result = lem_json("replay", write_scenario(
        folder, "p.csv", levels=[{"name": "a"}, {"name": "b"}],
        series={"s": {"file": "s.csv", "unit": "Wh"}}))
    assert result["demand_kwh"] == pytest.approx(4.944 * 1.5 + 0.081) and result["trade_count"] > 0
    return result["digest"]


@pytest.mark.parametrize("form", FORMS)
def test_community_has_one_digest_however_it_is_saved(tmp_path, form):
    assert digest(tmp_path, **FORMS[form]) == digest(tmp_path)


@pytest.mark.parametrize("form", FORMS)
def test_book_clears_the_same_however_it_is_saved(tmp_path, form):
    (tmp_path / "b.csv").write_bytes(saved(BOOK, **FORMS[form]))
    [trade] = lem_json("clear", tmp_path / "b.csv", "--mechanism", "pay-as-bid")["trades"]
    assert [trade[key] for key in ["buyer", "seller", "energy_kwh", "buyer_price"]] == [
        "Müller, Jörg", "007", 1234.5, 20.5]


def test_column_of_remarks_is_passed_over_but_a_misspelt_key_is_not(tmp_path):
    for heading, status in ("Notes", 0), ("lattitude", 1):
        (tmp_path / "b.csv").write_bytes(saved(
            [[*row, cell] for row, cell in zip(BOOK, [heading, "1,234", "48"])]))
        lem("clear", tmp_path / "b.csv", "--mechanism", "pay-as-bid", status=status)


@pytest.mark.parametrize("encoding, name", [("cp1250", "Paweł Wałęsa"), ("cp1252", "Größe €"),
                                            ("cp1251", "Пекарня на Садовой улице")])
def test_code_page_is_recognised_and_named(tmp_path, encoding, name):
    (tmp_path / "b.csv").write_bytes(saved([BOOK[0], [name, "bid", 20, 1], BOOK[2]], encoding))
    done = lem("clear", tmp_path / "b.csv", "--mechanism", "pay-as-bid")
    assert name in done.stdout and f"read as WINDOWS-{encoding[2:]}" in done.stderr


def test_library_that_cannot_be_loaded_is_named_with_its_package(tmp_path):
    (tmp_path / "libuchardet.so.0").write_text("damaged")
    (tmp_path / "b.csv").write_bytes(saved([BOOK[0], ["Пекарня", "bid", 20, 1], BOOK[2]], "cp1251"))
    done = lem("clear", tmp_path / "b.csv", "--mechanism", "pay-as-bid",
               env={**os.environ, "LD_LIBRARY_PATH": str(tmp_path)})
    assert "only Latin code pages" in done.stderr and "apt-get install libuchardet0" in done.stderr


def test_book_may_come_through_a_pipe():
    assert lem_json("clear", "/dev/stdin", "--mechanism", "pay-as-bid",
                    input=saved(BOOK).decode())["local_kwh"] == 1234.5


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_rows_and_letters_may_straddle_the_reader_s_buffer(tmp_path, encoding):
    rows = [[f"2024-06-01T{i // 60:02}:{i % 60:02}", "😀\r\n\"€" * (i % 40), 1] for i in range(1440)]
    rows[-1][2] = "oops"
    (tmp_path / "s.csv").write_bytes(saved([["time", "note", "kWh"], *rows], encoding, end="\r\n"))
    assert lem_json("profile", tmp_path / "s.csv", "--duration", "1439m")["total_kwh"] == 1439
    line = 1 + sum(1 + i % 40 for i in range(1439)) + 1
    assert f"s.csv:{line}: " in lem("profile", tmp_path / "s.csv", status=1).stderr


def workbook():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    return data.getvalue()


@pytest.mark.parametrize("make, cause", [
    (workbook, "p.csv is a workbook without sheets"),
    (lambda: b"\xd0\xcf\x11\xe0", "Save As > CSV"),
    (lambda: b"", "the file is empty"),
    (lambda: bytes(5000), "not a text file"),
    (lambda: b"who,load\na,1", "p.csv:1: the table needs a header with the column 'name'"),
    (lambda: b'name,load\na,1\n"b,2\nc,3', "p.csv:3: a quote is never closed"),
    (lambda: b"name,load\na,1,5", "p.csv:2: the row has 3 cells"),
    (lambda: b"name,Load,load\na,1,1", "the column 'load' is given twice"),
    (lambda: b"name;load\na;1.500", "p.csv:2: load: '1.500' may have a decimal mark"),
    (lambda: b"name\na\x1b[2J", "holds a control character"),
    (lambda: b"name\n" + b"x" * (17 << 20), "longer than 16 MiB"),
    (lambda: b"name" + b",x" * 2_000_000, "more than 2,000,000 cells"),
    (lambda: b"name\n" + b"x\n" * 1_000_001, "more than 1000000 rows"),
])
def test_unreadable_table_is_explained(tmp_path, make, cause):
    (tmp_path / "p.csv").write_bytes(make())
    problem = lem("check", write_scenario(tmp_path, "p.csv"), status=1).stderr
    assert cause in problem and "\x1b" not in problem


SCENARIO = """time: {start: 2024-06-01 12:00, duration: 1 hour, slot: 15min, tick: 15 seconds}
grid: {import_price: 30, export_price: 10, vat: 19%}
levels: [{name: land}, {name: all}]
participants:
  - {name: 007, area: NO, load: 2}
  - {name: Jörg, area: NO, pv: 3}
"""


@pytest.mark.parametrize("data", [
    SCENARIO.encode(), SCENARIO.encode("utf-8-sig"), SCENARIO.encode("utf-16"),
    SCENARIO.encode("cp1252"), SCENARIO.replace("\n", "\r\n").encode(),
    SCENARIO.replace(": ", ":\u00a0").encode()], ids=range(6))
def test_scenario_reads_the_same_however_it_is_saved(tmp_path, data):
    (tmp_path / "s.yaml").write_bytes(data)
    lem("replay", tmp_path / "s.yaml", "-o", tmp_path / "run.db")
    trades = export(tmp_path / "run.db", "trades")
    assert [(trade["buyer"], trade["seller"], trade["area"], trade["energy_kwh"])
            for trade in trades] == [("007", "Jörg", "NO", "0.5")] * 4
    assert float(trades[0]["buyer_price"]) == pytest.approx(
        1.19 * float(trades[0]["seller_price"]), abs=1e-3)


def test_names_are_exported_as_text(tmp_path):
    formulas, others = ["=1+1", "+a", "-b", "@c"], ['x,"y";z', "面包店", "مخبز"]
    scenario = write_scenario(tmp_path, [{"name": name, "load": 1} for name in formulas + others])
    lem("replay", scenario, "-o", tmp_path / "run.db")
    assert {row["participant"] for row in export(tmp_path / "run.db", "bills")} == {
        *("'" + name for name in formulas), *others}


@pytest.mark.parametrize("flags", [[], ["--column", "a"], ["--json"]])
def test_control_characters_of_a_heading_do_not_reach_the_terminal(tmp_path, flags):
    (tmp_path / "s.csv").write_text("time\x1b[H,a\x1b[2J\x9b,b\n00:00,1,1\n12:00,1,1\n")
    shown = lem("profile", tmp_path / "s.csv", "--unit", "kW", *flags).stdout
    assert "[2J" in shown and "\x1b" not in shown and "\x9b" not in shown

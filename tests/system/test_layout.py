"""The rules of the source tree, as the table in docs/architecture.md states them."""

import functools
import graphlib
import re
import subprocess
from collections import defaultdict
from fnmatch import fnmatch

import pytest

from programs import BUILD, ROOT

SOURCES = sorted(str(path.relative_to(ROOT)) for top in ("common", "server", "agent", "lab", "cli")
                 for path in (ROOT / top).rglob("*.[ch]"))
# These come from the build, and belong to no folder.
GENERATED = {"config.h", "proto/lem.pb-c.h"}
IMPURE = re.compile(
    r"(__)?(f?open|f?read|f?write|v?f?printf|f?puts|time|clock_gettime|getenv|s?rand(om)?|socket"
    r"|log|exp|pow|sin|cos|(log|files|output|net|tls|db|store|sqlite3|event|pthread)_\w+"
    r"|\w+_print)(64|_chk)?")


def read_table():
    """Each row's folder, with what it holds and the folders that it names as used."""
    page = (ROOT / "docs/architecture.md").read_text()
    rows = re.findall(r"^\| `([^`]+)` \|(.*)\|(.*)\|$", page.split("| Folder | Holds | Uses |")[1]
                      .split("\n\n")[0], re.MULTILINE)
    return {folder: (holds, re.findall(r"`([^`]+)`", uses)) for folder, holds, uses in rows}


TABLE = read_table()


def row_of(source):
    """Its folder's, or else one like `server/mechanism/*`. None if there is none."""
    folder = source.rpartition("/")[0]
    return folder if folder in TABLE else next((row for row in TABLE if fnmatch(folder, row)), None)


@functools.cache
def may_use(row):
    return {row}.union(*map(may_use, TABLE[row][1]))


def object_of(source):
    """lem-mpi is built with flags of its own, and only where there is MPI."""
    return BUILD / source.replace("lem-mpi", "lem_mpi-lem-mpi").replace(".c", ".o")


@functools.cache
def symbols(option):
    """For each .c file, the names that it defines or those that it needs."""
    sources = {str(object_of(source)): source for source in SOURCES if source.endswith(".c")
               and ("lem-mpi" not in source or object_of(source).exists())}
    names = {source: [] for source in sources.values()}
    for line in subprocess.run(["nm", "--extern-only", "--print-file-name", option, *sources],
                               capture_output=True, text=True, check=True).stdout.splitlines():
        names[sources[line.rpartition(":")[0]]].append(line.split()[-1])
    return names


@functools.cache
def calls():
    """For each .c file, those whose functions or data it uses."""
    homes = {name: source for source, names in symbols("--defined-only").items() for name in names
             if not name.startswith("_")}
    return {source: {homes[name] for name in names if name in homes}
            for source, names in symbols("--undefined-only").items()}


def test_table_has_a_row_for_each_folder_and_none_that_is_empty():
    assert [source for source in SOURCES if not row_of(source)] == []
    assert set(TABLE) == set(map(row_of, SOURCES))


def test_rows_use_only_rows_above_them():
    rows = list(TABLE)
    assert [(row, used) for row in rows for used in TABLE[row][1]
            if used not in rows[:rows.index(row)]] == []


@pytest.mark.parametrize("row", TABLE)
def test_folder_includes_and_calls_only_what_its_row_allows(row):
    for source in (source for source in SOURCES if row_of(source) == row):
        included = set(re.findall(r'#include "(.*)"', (ROOT / source).read_text())) - GENERATED
        for used in included | calls().get(source, set()):
            assert row_of(used) in may_use(row), f"{source} uses {used}"


def test_no_files_call_each_other_in_a_circle():
    assert calls()["server/hub/hub.c"] >= {"server/hub/seats.c", "server/store/store.c"}
    graphlib.TopologicalSorter(calls()).prepare()


@pytest.mark.parametrize("row", [row for row in TABLE if "(pure)" in TABLE[row][0]])
def test_core_calls_no_io_clock_or_libm(row):
    names = [name for source, names in symbols("--undefined-only").items() if row_of(source) == row
             for name in names]
    assert names and [name for name in names if IMPURE.fullmatch(name)] == []


def test_type_in_a_header_has_a_name_of_its_own():
    homes = defaultdict(list)
    for source in SOURCES:
        for name in re.findall(r"^(?:\}|typedef .*) (\w+_t);", (ROOT / source).read_text(),
                               re.MULTILINE):
            homes[name].append(source)
    assert homes["curve_t"] and {
        name: sources for name, sources in homes.items()
        if len(sources) > 1 and any(source.endswith(".h") for source in sources)} == {}


def test_library_exports_its_header_and_nothing_else():
    exported = subprocess.run(["nm", "--dynamic", "--defined-only", BUILD / "liblem.so.0"],
                              capture_output=True, text=True, check=True).stdout
    declared = re.findall(r"^\w.*\b(lem_\w+)\(", (ROOT / "lab/library/lem.h").read_text(),
                          re.MULTILINE)
    assert sorted(re.findall(r" [^A] (\w+)", exported)) == sorted(declared) != []


@pytest.mark.parametrize("line, expected", [("lem rep", {"replay", "report"}),
                                            ("lem clear --mech", {"--mechanism"}),
                                            ("lemd x --lis", {"--listen"})])
def test_bash_completes_commands_and_options(line, expected):
    script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _lem "./$1";'
              ' echo "${COMPREPLY[@]}"')
    words = subprocess.run(["bash", "-c", script, ROOT / "contrib/completion.bash", *line.split()],
                           cwd=BUILD, capture_output=True, text=True, check=True).stdout
    assert set(words.split()) == expected

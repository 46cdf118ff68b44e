"""What all commands share: their options, their manual, their reading of YAML, their outputs."""

import json
import os
import re
import signal
import subprocess

import pytest

from programs import ROOT, TIMEOUT, lem, lem_json, query, sets, started, write_scenario
from watched import eventually

PAIR = [{"name": "house", "load": 2}, {"name": "roof", "pv": 4}]
# JSON may hold these as they are. YAML refuses them, or takes them for the end of a line.
NOT_FOR_YAML = "\x7f\x80\x85\x9f \u2028 \u2029 \ufffe\uffff"
ENDLESS = {"start": "2024-06-01", "duration": "9000d"}
SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]


def by_default():
    """A shell starts a job in the background with some signals ignored."""
    for number in SIGNALS:
        signal.signal(number, signal.SIG_DFL)


@pytest.mark.parametrize("command", [["report"], ["audit"], ["export", "bills"]])
def test_help_lists_no_set_where_it_is_refused(command):
    assert "--set" not in lem(command[0], "--help").stdout
    refusal = lem(command[0], "run.db", *command[1:], *sets("seed=2"), status=2).stderr
    assert "lem replay RUN.db --set" in refusal and "--set KEY" in lem("replay", "--help").stdout


def test_cross_build_runs_no_program_for_the_man_pages(tmp_path):
    def output_of(*command):
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True,
                              timeout=TIMEOUT).stdout

    if (ROOT / "config.status").exists():
        pytest.skip("the source folder is itself a build")
    host = output_of("cc", "-dumpmachine").strip()
    assert "cross compiling... yes" in output_of(ROOT / "configure", "--build=m68k-linux-gnu",
                                                 f"--host={host}")
    commands = output_of("make", "--dry-run", "all-am")
    assert "lemd.c" in commands and "manual.sh" not in commands


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("character", ["\x01", "\x1b", "\x7f", "\x9f", "\uffff"])
def test_character_that_yaml_refuses_is_reported_in_its_line(tmp_path, character, end):
    path = tmp_path / "scenario.yaml"
    path.write_bytes(f"# é{end}seed: 1{end}name: a{character}b{end}".encode())
    assert re.search(rf"scenario.yaml:3: .*U\+{ord(character):04X}",
                     lem("check", path, status=1).stderr)


def test_any_name_is_read_back_from_what_lem_writes(tmp_path):
    name, db = "a\ufffe\uffff", tmp_path / "run.db"
    scenario = write_scenario(tmp_path, [{"name": name, "load": 1}, *PAIR])
    scenario.write_text("# YAML\n" + json.dumps(json.loads(scenario.read_text())))
    lem("replay", scenario, "-o", db)
    assert name in query(db, "SELECT scenario FROM run")[0][0]  # as every release stores it
    assert lem_json("report", db)["bills"][0]["participant"] == name
    assert lem_json("audit", db)["digest"] == lem_json("replay", db)["digest"]
    lem("plan", scenario, "-o", tmp_path / "days")
    assert lem_json("plan", tmp_path / "days/2024-06-01.yaml")["total"]["bills"][0][
        "participant"] == name
    lem("enrol", scenario)
    lem("enrol", scenario, name, "--bundle", tmp_path / "bundle")
    assert lem_json("check", tmp_path / "bundle/scenario.yaml")["participant_count"] == 1


def test_stored_text_keeps_every_character(tmp_path):
    db = tmp_path / "run.db"
    lem("replay", write_scenario(tmp_path, PAIR, series={
        NOT_FOR_YAML: {"file": "unused.csv", "unit": "kWh"}}), "-o", db)
    lem("replay", db, "-o", tmp_path / "again.db")
    stored = json.loads(query(tmp_path / "again.db", "SELECT scenario FROM run")[0][0])
    assert list(stored["series"]) == [NOT_FOR_YAML]


@pytest.mark.parametrize("number", SIGNALS)
@pytest.mark.parametrize("arguments", [
    ["replay", "scenario.yaml", "--force", "-o", "out/old"],
    ["init", "out", "--days", 3660, "--participants", 1000]], ids=lambda words: words[0])
def test_signal_leaves_no_draft_and_what_was_there(tmp_path, arguments, number):
    write_scenario(tmp_path, PAIR, time=ENDLESS)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/old").write_text("kept")
    with started("lem", *arguments, cwd=tmp_path, preexec_fn=by_default) as process:
        eventually(lambda: list(tmp_path.glob("out/*.part")))
        process.send_signal(number)
        assert process.wait(TIMEOUT) == -number
    assert list(tmp_path.glob("out/*.part")) == [] and (tmp_path / "out/old").read_text() == "kept"


@pytest.mark.parametrize("arguments, number, file", [
    (["sweep", "study.yaml"], signal.SIGINT, "scenario.yaml"),
    (["testbed", "scenario.yaml"], signal.SIGHUP, "run.db")], ids=["sweep", "testbed"])
def test_signal_leaves_no_temporary_folder(tmp_path, arguments, number, file):
    write_scenario(tmp_path, PAIR, time=ENDLESS)
    (tmp_path / "study.yaml").write_text("{generate: {participants: 50}, seeds: 9999}")
    (tmp_path / "tmp").mkdir()
    with started("lem", *arguments, cwd=tmp_path, preexec_fn=by_default, stderr=subprocess.PIPE,
                 env={**os.environ, "TMPDIR": str(tmp_path / "tmp")}) as process:
        eventually(lambda: list(tmp_path.glob(f"tmp/*/{file}")))
        process.send_signal(number)
        assert process.wait(TIMEOUT) == -number
    assert list(tmp_path.glob("tmp/*")) == []

"""A program that was written against a release keeps working.

Each folder in tests/releases has what that release gave (see record_release.py). Today's programs
may say more, but nothing else. Edit a recorded line only where the old result was wrong, and say so
in NEWS. test_fixtures.py does the same for stored runs."""

import json
import shlex
import shutil

import pytest
from google.protobuf import json_format, text_format

import release
from programs import ROOT, differences, lem_json

RELEASES = sorted((ROOT / "tests" / "releases").iterdir())
every_release = pytest.mark.parametrize("original", RELEASES, ids=lambda folder: folder.name)


def recorded(folder, name):
    return [json.loads(line) for line in (folder / f"{name}.jsonl").read_text().splitlines()]


@pytest.fixture
def folder(original, tmp_path):
    copy = shutil.copytree(original, tmp_path / "release", copy_function=shutil.copyfile)
    copy.chmod(0o700)
    return copy


@pytest.mark.parametrize("original, case", [
    pytest.param(original, case, id=f"{original.name} {case['commands'][-1]}")
    for original in RELEASES for case in recorded(original, "results")])
def test_command_gives_the_released_result(folder, case):
    for line in case["commands"]:
        result = lem_json(*shlex.split(line), cwd=folder)
    assert differences(result, case["result"]) == []


@every_release
def test_released_flags_remain(original):
    released = dict(recorded(original, "flags"))
    assert differences({program: release.flags_of(program) for program in released},
                       released) == []


@every_release
def test_views_begin_with_the_released_columns_and_hold_the_same_rows(folder):
    views = release.views_of(folder)
    for name, released in recorded(folder, "views"):
        width = len(released["columns"])
        assert released["rows"] and views[name]["columns"][:width] == released["columns"]
        assert [row[:width] for row in views[name]["rows"]] == released["rows"]


@every_release
def test_routes_keep_their_keys_and_metrics(original, tmp_path):
    routes = release.routes_of(tmp_path)
    for route, released in recorded(original, "routes"):
        assert released and set(released) - set(routes[route]) == set(), route


@every_release
def test_python_client_keeps_its_names_and_runs_the_released_examples(folder):
    released, names = dict(recorded(folder, "client")), release.client_names()
    for name, parameters in released["names"].items():
        assert names[name][:len(parameters)] == parameters, name
    assert release.examples_digest(folder) == released["digest"]


def protocol_items(folder):
    protocol = release.describe_protocol(folder)
    enums = [*protocol.enum_type, *(enum for m in protocol.message_type for enum in m.enum_type)]
    return {(m.name, field.name, field.number, field.label, field.type, field.type_name)
            for m in protocol.message_type for field in m.field} | {
        (enum.name, value.name, value.number) for enum in enums for value in enum.value}


@every_release
def test_protocol_keeps_every_released_field(original):
    assert protocol_items(original) - protocol_items(ROOT / "proto") == set()


@pytest.mark.parametrize("program", ["lemd", "lem-agent"])
@pytest.mark.parametrize("original, name", [
    pytest.param(original, path.name, id=f"{original.name} {path.stem}")
    for original in RELEASES for path in sorted(original.glob("*.conversation"))])
def test_program_holds_its_side_of_the_released_conversation(folder, name, program):
    setting, *lines = (folder / name).read_text().splitlines()
    conversation = release.Conversation(folder, **json.loads(setting))
    ours, connect = (">", conversation.with_daemon) if program == "lemd" else (
        "<", conversation.with_agent)
    with connect() as end:
        for number, line in enumerate(lines, 2):
            if line[0] == ours:
                end.send(text_format.Parse(line[2:], end.outgoing()))
                continue
            said, released = end.receive(), text_format.Parse(line[2:], end.incoming())
            assert differences(*map(json_format.MessageToDict, (said, released))) == [], number

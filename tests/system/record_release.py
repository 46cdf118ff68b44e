"""Records what a release gives, for test_releases.py.

Copy the inputs of the last folder in tests/releases to a new one, add the release's new keys, and
replace lem.proto and the Python examples. Then, with LEM_BUILD naming a build of the release in
which `make check` has run:

    python3 tests/system/record_release.py tests/releases/VERSION
"""

import json
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from google.protobuf import text_format

import release
from programs import lem, lem_json, mechanism_names, strategy_names

TABLES = "trades orders bills slots meters ledger segments segment_members".split()
SHORT = "--set time.start=2024-06-07T16:15 --set time.duration=45m"
VARIANTS = [
    "clustering.group_by=location", "clustering.group_by=quantity", "clustering.group_by=welfare",
    "clustering.linkage=[price,quantity]", "clustering.complete=false", "sample=5",
    "participants.commuter.ev_v2g=true", "participants.kiosk.active=false"]
NEGOTIATIONS = ["segmented.structure=bilateral", "segmented.update=gradient",
                "segmented.resegment=qoe", "segmented.resegment=none"]
CONVERSATIONS = {
    "gateway": {"role": "gateway", "name": "all", "who": ["--gateway", "all", "--all"],
                "changes": ["time.start=2024-06-07T16:30", "time.duration=45m", "time.tick=5m",
                            "levels.town.mechanism=segmented", "participants.barn.strategy=curve",
                            "events=[]"]},
    "participant": {"role": "participant", "name": "commuter", "who": ["--name", "commuter"],
                    "changes": ["time.start=2024-06-07T16:30", "time.duration=45m", "events=[]",
                                "participants.*.active=false", "participants.commuter.active=true",
                                "production_ratio=null"]}}


def command_lines():
    """Lists of commands. The result of the last one is kept, and the others prepare it."""
    for mechanism in mechanism_names():
        for strategy in strategy_names():
            yield [f"replay scenario.yaml --set levels.town.mechanism={mechanism} "
                   f"--set defaults.strategy={strategy}"]
        yield [f"replay scenario.yaml --set levels.*.mechanism={mechanism}"]
        for change in "levels.town.fee=6", "grid.import_price=21 --set grid.vat=0.7":
            yield [f"clear book.csv --mechanism {mechanism} --rules scenario.yaml --explain "
                   f"--set {change}"]
    for variant in VARIANTS:
        yield [f"replay scenario.yaml --set {variant}"]
    for variant in ["segmented.segments=2", *NEGOTIATIONS]:
        yield [f"clear curves.csv --mechanism segmented --set {variant}"]
        yield ["replay scenario.yaml --set levels.town.mechanism=segmented "
               f"--set defaults.strategy=curve --set {variant}"]
    stored = f"replay scenario.yaml -o run.db {SHORT} --set levels.town.mechanism=segmented"
    for command in ["report run.db", "audit run.db", "replay run.db",
                    "replay run.db --set levels.town.mechanism=welfare",
                    *(f"export run.db {table}" for table in TABLES)]:
        yield [stored, command]
    yield from ([command] for command in [
        "check scenario.yaml", "profile power.csv --unit kW", "init town --participants 5 --days 1",
        "init mine --load power.csv --unit kW", "enrol scenario.yaml", "plan scenario.yaml",
        "plan scenario.yaml --set plan.search=tlbo", "sweep study.yaml",
        "compare scenario.yaml --vary levels.town.mechanism=none,random --seeds 2",
        f"testbed scenario.yaml {SHORT}"])
    yield ["enrol scenario.yaml", "revoke scenario.yaml flat"]


def record_result(folder, lines):
    for line in lines:
        result = lem_json(*shlex.split(line), cwd=folder)
    return {"commands": lines, "result": result}


def record_conversation(folder, setting):
    """Stands between an agent and the daemon, and hands over one message at a time."""
    conversation = release.Conversation(folder, **setting)
    lines = [json.dumps(setting)]
    with conversation.with_daemon() as daemon, conversation.with_agent() as agent:
        def pass_on(source, target, mark):
            message = source.receive()
            target.send(message)
            lines.append(f"{mark} {text_format.MessageToString(message, as_one_line=True)}")
            return message

        pass_on(agent, daemon, ">")
        event = None
        while not (event and event.HasField("end") and not event.HasField("seat")):
            event = pass_on(daemon, agent, "<").event
            if event.HasField("signal"):
                pass_on(agent, daemon, ">")
            done = not event.HasField("tick_begins")
            while not done:
                done = pass_on(agent, daemon, ">").HasField("done")
    return lines


def record(target, scratch):
    def fresh():
        return shutil.copytree(target, Path(tempfile.mkdtemp(dir=scratch)) / "release")

    def keep(name, lines):
        (target / name).write_text("".join(f"{line}\n" for line in lines))

    subcommands = re.findall(r"^  (\w+)  ", lem("--help").stdout, re.MULTILINE)
    programs = ["lemd", "lem-agent", *(f"lem {name}" for name in subcommands)]
    parts = {"flags": {program: release.flags_of(program) for program in programs},
             "views": release.views_of(fresh()),
             "routes": release.routes_of(Path(tempfile.mkdtemp(dir=scratch))),
             "client": {"names": release.client_names(),
                        "digest": release.examples_digest(fresh())}}
    for name, part in parts.items():
        keep(f"{name}.jsonl", map(json.dumps, part.items()))
    keep("results.jsonl", [json.dumps(record_result(fresh(), lines)) for lines in command_lines()])
    for name, setting in CONVERSATIONS.items():
        keep(f"{name}.conversation", record_conversation(fresh(), setting))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        record(Path(sys.argv[1]), temporary)

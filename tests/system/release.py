"""What a release shows to the programs around it. record_release.py keeps that in a folder of
tests/releases, and test_releases.py looks at today's programs in the same way."""

import contextlib
import json
import os
import re
import socket
import ssl
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

from google.protobuf import descriptor_pb2, message_factory

from operating import ctl
from programs import BUILD, ROOT, TIMEOUT, daemon, export, lem, lem_json, query, run, sets, started
from watched import watched, write_market

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
CLIENT_ENVIRONMENT = {"PYTHONPATH": str(ROOT / "contrib/python"), "PYTHONDONTWRITEBYTECODE": "1",
                      "PATH": f"{BUILD}:{os.environ['PATH']}"}


def flags_of(command):
    """Each flag of `lem replay` or the like, with whether it takes a value."""
    flags = {}
    for letter, name, value in re.findall(r"^ +(?:(-\w), )?(--[\w-]+)( [^ ]+)?",
                                          run(*command.split(), "--help").stdout, re.MULTILINE):
        flags.update({spelling: bool(value) for spelling in (letter, name) if spelling})
    return flags


def views_of(folder):
    """The columns and rows of every view, after a short run in which each gets rows."""
    db = folder / "views.db"
    lem("replay", "scenario.yaml", "-o", db, cwd=folder, *sets(
        "time.start=2024-06-07T15:45", "time.duration=1h", "levels.town.mechanism=segmented",
        "participants.barn.strategy=curve", "events=[{at: 15m, area: south, fee: 1}]"))
    names = query(db, "SELECT name FROM sqlite_schema WHERE type = 'view' ORDER BY name")
    return {name: {"columns": [row[1] for row in query(db, f"PRAGMA table_info({name})")],
                   "rows": [list(row) for row in query(db, f"SELECT * FROM {name}")]}
            for name, in names}


def shape_of(value, path="$"):
    """The paths in a JSON value, each with its type, for answers whose values vary."""
    if isinstance(value, dict):
        return {line for key in value for line in shape_of(value[key], f"{path}.{key}")}
    if isinstance(value, list):
        return {line for item in value for line in shape_of(item, f"{path}[]")}
    kinds = {bool: "flag", int: "number", float: "number", str: "text"}
    return set() if value is None else {f"{path}: {kinds[type(value)]}"}


def routes_of(folder):
    """The shapes of a running daemon's answers, over HTTP and to `lem ctl`."""
    scenario = write_market(folder)
    with watched(scenario) as market:
        market.join()
        market.advance(3, 3)
        state = market.state(lambda state: state["clock"]["tick"] == 3 and not state["counting"])
        metrics = market.request("/metrics").text
        shapes = {
            "/api/state": shape_of(state),
            "/api/history": shape_of(json.loads(market.request("/api/history").text)),
            "/metrics": {re.sub(r'="(\\.|[^"\\])*"', "", line).split()[0]
                         for line in metrics.splitlines() if not line.startswith("#")},
            "/healthz": {market.request("/healthz").text},
            "/": {market.request("/").getheader("Content-Type")}}
        for action in "status", "flows":
            shapes[f"ctl {action}"] = shape_of(ctl(market.lemd, scenario, action))
    return {route: sorted(shape) for route, shape in shapes.items()}


LIST_CLIENT = """
import inspect, json, lem

def parameters(function):
    return list(inspect.signature(function).parameters) if inspect.isfunction(function) else []

names = {}
for name in lem.__all__:
    thing = getattr(lem, name)
    names[name] = parameters(thing.__init__ if inspect.isclass(thing) else thing)
    if inspect.isclass(thing) and thing.__module__.startswith("lem"):
        for key in [*vars(thing), *vars(thing).get("__annotations__", {})]:
            if not key.startswith("_"):
                names[f"{name}.{key}"] = parameters(vars(thing).get(key))
print(json.dumps(names))
"""


def client_names():
    """The public names of the Python client, each with its parameters."""
    return json.loads(subprocess.run([sys.executable, "-c", LIST_CLIENT], env=CLIENT_ENVIRONMENT,
                                     text=True, check=True, **PIPES).stdout)


def examples_digest(folder):
    """Of a run in which the release's own bidder.py and matcher.py take part."""
    changes = sets("time.duration=2h", "levels.town.mechanism=external",
                   "participants.house.strategy=external")
    scenario, db = folder / "scenario.yaml", folder / "examples.db"
    lem("enrol", scenario)
    lem("enrol", scenario, "--role", "matcher", "mine")
    with contextlib.ExitStack() as stack:
        lemd = stack.enter_context(daemon(scenario, db, "--await-external", *changes))
        for program, name in ("bidder.py", "house"), ("matcher.py", "mine"):
            stack.enter_context(started(
                sys.executable, folder / program, scenario, "--name", name, "--connect",
                lemd.address, *changes, env=CLIENT_ENVIRONMENT, stdout=subprocess.DEVNULL))
        run("lem-agent", scenario, "--all", "--connect", lemd.address, *changes)
        assert lemd.wait(TIMEOUT) == 0
    trades = export(db, "trades")
    assert "external" in {trade["mechanism"] for trade in trades}
    assert "house" in {trade["seller"] for trade in trades}
    return lem_json("report", db)["digest"]


def describe_protocol(folder):
    """The lem.proto in that folder."""
    with tempfile.TemporaryDirectory() as scratch:
        described = Path(scratch) / "lem.desc"
        subprocess.run(["protoc", f"-I{folder}", f"-o{described}", "lem.proto"], check=True)
        return descriptor_pb2.FileDescriptorSet.FromString(described.read_bytes()).file[0]


class End:
    """One end of a TLS connection that speaks a release's protocol, and no later one."""

    def __init__(self, connection, folder, incoming, outgoing):
        protocol = describe_protocol(folder)
        classes = message_factory.GetMessages([protocol])
        self.incoming = classes[f"{protocol.package}.{incoming}"]
        self.outgoing = classes[f"{protocol.package}.{outgoing}"]
        self.connection, self.stream = connection, connection.makefile("rb")

    def close(self):
        self.stream.close()
        self.connection.close()

    def send(self, message):
        body = message.SerializeToString()
        self.connection.sendall(struct.pack(">I", len(body)) + body)

    def receive(self):
        """Passes over heartbeats and kinds of message that the release did not know."""
        while True:
            header = self.stream.read(4)
            assert header, "the other side has closed the connection"
            message = self.incoming.FromString(self.stream.read(struct.unpack(">I", header)[0]))
            kind = message.WhichOneof("body")
            if kind not in (None, "heartbeat") and (
                    kind != "event" or message.event.WhichOneof("body")):
                return message


def tls_context(protocol, folder, keys):
    context = ssl.SSLContext(protocol)
    context.load_verify_locations(folder / "credentials/authority.crt")
    context.load_cert_chain(*(folder / f"credentials/{keys}.{kind}" for kind in ("crt", "key")))
    return context


class Conversation:
    """A lockstep run with one connection, for which `who` is an agent's options."""

    def __init__(self, folder, role, name, who, changes):
        self.folder, self.keys, self.who, self.changes = folder, f"{role}/{name}", who, changes
        self.scenario = folder / "scenario.yaml"
        lem("enrol", self.scenario)
        if role == "gateway":
            lem("enrol", self.scenario, "--role", role, name, "--for", "area:")

    @contextlib.contextmanager
    def with_daemon(self):
        """The end that talks to a real lemd."""
        with daemon(self.scenario, self.folder / "talk.db", *sets(*self.changes)) as lemd:
            host, port = lemd.address.split(":")
            connection = tls_context(ssl.PROTOCOL_TLS_CLIENT, self.folder, self.keys).wrap_socket(
                socket.create_connection((host, int(port)), TIMEOUT), server_hostname=host)
            with contextlib.closing(End(connection, self.folder, "DaemonMessage",
                                        "ClientMessage")) as end:
                yield end
            assert lemd.wait(TIMEOUT) == 0

    @contextlib.contextmanager
    def with_agent(self):
        """The end that talks to a real lem-agent."""
        with socket.create_server(("127.0.0.1", 0)) as server, started(
                "lem-agent", self.scenario, *self.who, *sets(*self.changes),
                "--connect", f"127.0.0.1:{server.getsockname()[1]}") as agent:
            server.settimeout(TIMEOUT)
            connection = tls_context(ssl.PROTOCOL_TLS_SERVER, self.folder, "daemon").wrap_socket(
                server.accept()[0], server_side=True)
            connection.settimeout(TIMEOUT)
            with contextlib.closing(End(connection, self.folder, "ClientMessage",
                                        "DaemonMessage")) as end:
                yield end
                assert agent.wait(TIMEOUT) == 0

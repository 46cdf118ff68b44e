"""Host names: looking them up, listening on all of their addresses, and naming them in TLS."""

import contextlib
import socket
import ssl
import subprocess
import urllib.request

import pytest

from operating import ctl, preloading, wait_for_log, wait_until
from operating import street_fixture  # noqa: F401
from programs import TIMEOUT, daemon, lem, lem_json, run, started, write_scenario
from test_python import EXAMPLES, python

NAME = "market.test"


@pytest.fixture(name="resolver")
def resolver_fixture(tmp_path):
    """An environment in which every name has the addresses that `resolver.answer` was given."""
    class Resolver:
        env = preloading("mock_resolver", tmp_path, RESOLVER=tmp_path)
        hold, asked = tmp_path / "hold", tmp_path / "asked"

        @staticmethod
        def answer(*addresses):
            (tmp_path / "new").write_text(" ".join(addresses))
            (tmp_path / "new").replace(tmp_path / "addresses")

    Resolver.answer("127.0.0.1")
    return Resolver


def by_name(lemd, name="localhost"):
    return f"{name}:{lemd.address.rpartition(':')[2]}"


def client(kind, scenario, address, env):
    if kind == "python":
        return python(EXAMPLES / "matcher.py", scenario, "--name=lab", "--connect", address,
                      env=env)
    words = {"agent": ["lem-agent", scenario, "--name=idle"],
             "ctl": ["lem", "ctl", scenario, "status"]}[kind]
    return started(*words, "--connect", address, env=env, stderr=subprocess.PIPE)


def test_one_lookup_serves_all_connections(tmp_path, resolver):
    scenario = write_scenario(tmp_path, [{"name": f"p{i}", ("load", "pv")[i % 2]: 1}
                                         for i in range(30)])
    lem("enrol", scenario, "--host", NAME)
    with daemon(scenario, tmp_path / "run.db") as lemd:
        run("lem-agent", scenario, "--all", "--connect", by_name(lemd, NAME), env=resolver.env)
    assert resolver.asked.read_text().split() == [NAME]


def test_agent_stops_while_its_first_lookup_hangs(street, resolver):
    resolver.hold.touch()
    with client("agent", street, f"{NAME}:1", resolver.env) as agent:
        wait_until(resolver.asked.exists)
        agent.terminate()
        assert agent.wait(TIMEOUT) == 0


def test_agent_comes_back_while_a_lookup_hangs_and_says_so(street, tmp_path, resolver):
    with contextlib.ExitStack() as stack:
        with daemon(street, tmp_path / "run.db") as lemd:
            agent = stack.enter_context(client("agent", street, by_name(lemd), resolver.env))
            wait_until(lambda: "idle" not in ctl(lemd, street, "status")["absent"])
            resolver.hold.touch()
        wait_until(lambda: len(resolver.asked.read_text().split()) == 2)
        with daemon(street, tmp_path / "run.db", port=lemd.address.split(":")[1]):
            wait_for_log(agent, f"idle is back: connected to {by_name(lemd)}")


@pytest.mark.parametrize("before, why", [([], "cannot find localhost"), (["127.0.0.2"], "refused")])
def test_agent_follows_a_name_that_appears_or_moves(street, tmp_path, resolver, before, why):
    resolver.answer(*before)
    with daemon(street, tmp_path / "run.db") as lemd, \
            client("agent", street, by_name(lemd), resolver.env) as agent:
        wait_for_log(agent, why)
        resolver.answer("127.0.0.1")
        wait_for_log(agent, "idle: connected to")


@pytest.mark.parametrize("kind", ["agent", "ctl", "python"])
def test_client_tries_every_address_before_it_complains(street, tmp_path, resolver, kind):
    lem("enrol", street, "lab", "--role", "matcher")
    resolver.answer("::1", "127.0.0.2", "127.0.0.1")
    with daemon(street, tmp_path / "run.db", "--log-level", "debug",
                stderr=subprocess.PIPE) as lemd, \
            client(kind, street, by_name(lemd), resolver.env) as process:
        wait_for_log(lemd, "has connected")
        if kind != "ctl":
            process.kill()
        assert "refused" not in process.communicate(timeout=TIMEOUT)[1]


@pytest.mark.parametrize("kind", ["agent", "ctl", "python"])
@pytest.mark.parametrize("host, sent", [(NAME, NAME), ("127.0.0.1", None)])
def test_client_sends_a_name_as_sni_but_no_address(street, resolver, kind, host, sent):
    lem("enrol", street, "lab", "--role", "matcher")
    names = []
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.sni_callback = lambda _, name, __: names.append(name)
    with socket.create_server(("127.0.0.1", 0)) as server, \
            client(kind, street, f"{host}:{server.getsockname()[1]}", resolver.env):
        server.settimeout(TIMEOUT)
        with pytest.raises(ssl.SSLError):  # it has no certificate to show
            context.wrap_socket(server.accept()[0], server_side=True)
    assert names == [sent]


def loopbacks():
    with contextlib.suppress(OSError), socket.create_server(("::1", 0), family=socket.AF_INET6):
        return ["::1", "127.0.0.1"]
    return ["127.0.0.2", "127.0.0.1"]


def test_daemon_and_dashboard_listen_on_all_addresses_of_a_name(street, tmp_path, resolver):
    # The first is kept for documentation, so this machine does not have it.
    resolver.answer("2001:db8::1", *loopbacks(), "127.0.0.1")
    lem("enrol", street, "--force", "--host", "127.0.0.2")
    with started("lemd", street, "--db", tmp_path / "run.db", "--clock", "lockstep", "--listen",
                 "localhost:0", "--http", "localhost:0", "--status-fd", 1, env=resolver.env,
                 stdout=subprocess.PIPE) as lemd:
        market, dashboard = (lemd.stdout.readline().rpartition(":")[2].strip("/\n") for _ in "12")
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for host in (f"[{host}]" if ":" in host else host for host in loopbacks()):
            assert lem_json("ctl", street, "status", "--connect", f"{host}:{market}")["absent"]
            with opener.open(f"http://{host}:{dashboard}/", timeout=TIMEOUT) as page:
                assert b"<html" in page.read()


def test_daemon_does_not_share_a_name_with_another_program(street, tmp_path, resolver):
    resolver.answer("127.0.0.2", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        assert f"cannot listen on 127.0.0.1:{port}" in run(
            "lemd", street, "--db", tmp_path / "run.db", "--clock", "lockstep", "--listen",
            f"localhost:{port}", env=resolver.env, status=1).stderr

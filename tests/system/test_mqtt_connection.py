"""How `lem-agent --mqtt` loads its library and reaches its broker."""

import socket
import subprocess

import pytest

from broker import PATIENCE, Broker, free_port
from metering import community
from mqtt_house import HOUSE, PACE, STAMPED, agent_of, house, line_at, readings, write_file
from programs import daemon, started


@pytest.fixture(name="guarded")
def guarded_fixture(tmp_path):
    """A broker whose second port wants TLS and a password. Its certificate names 127.0.0.1."""
    for name in "broker", "other":
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-nodes", "-subj", f"/CN={name}", "-addext",
                        "subjectAltName=IP:127.0.0.1", "-keyout", f"{name}.key", "-out",
                        f"{name}.crt"], cwd=tmp_path, check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "users", "lem", "se cret#"],
                   check=True)
    (tmp_path / "password").write_bytes(b"se cret#\r\n")
    (tmp_path / "wrong").write_text("secret\n")
    port = free_port()
    with Broker(tmp_path, f"listener {port} 127.0.0.1\npassword_file {tmp_path}/users\n"
                f"certfile {tmp_path}/broker.crt\nkeyfile {tmp_path}/broker.key") as broker:
        broker.guarded_port = port
        yield broker


LOGIN = {"username": "lem", "password_file": "password", "ca_file": "broker.crt"}


def test_tls_and_a_password_from_a_file(tmp_path, guarded):
    guarded.address = f"mqtts://127.0.0.1:{guarded.guarded_port}"
    with house(tmp_path, guarded, STAMPED, **LOGIN) as agent:
        agent.send("meter", line_at(0), line_at(900))
    assert readings(tmp_path) == [0.9] and "se cret" not in agent.log.read_text()


def test_a_certificate_of_the_agent_s_own(tmp_path, guarded):
    port = free_port()
    guarded.stop()
    with open(guarded.folder / "mosquitto.conf", "a") as settings:
        settings.write(f"listener {port} 127.0.0.1\ncertfile {tmp_path}/broker.crt\n"
                       f"keyfile {tmp_path}/broker.key\ncafile {tmp_path}/other.crt\n"
                       "require_certificate true\nuse_identity_as_username true\n")
    guarded.start()
    guarded.address = f"127.0.0.1:{port}"
    with house(tmp_path, guarded, ca_file="broker.crt", certificate_file="other.crt",
               key_file="other.key"):
        assert "u'other'" in guarded.log.read_text()


@pytest.mark.parametrize("host, keys, cause", [
    ("127.0.0.1", {"password_file": "wrong"}, "not authorised"),
    ("127.0.0.1", {"ca_file": "other.crt"}, "certificate verify failed"),
    ("127.0.0.1", {"ca_file": None, "tls": True}, "certificate verify failed"),
    ("localhost", {}, "host name verification failed"),
    ("127.0.0.1", {"ca_file": None}, "does it need TLS?"),
])
def test_a_broker_that_is_refused_or_refuses_is_told_of(tmp_path, guarded, host, keys, cause):
    scenario = community(tmp_path, [HOUSE])
    write_file(tmp_path, f"{host}:{guarded.guarded_port}", **{**LOGIN, **keys})
    with agent_of(scenario, f"127.0.0.1:{free_port()}", guarded) as agent:
        agent.await_log("no connection to the broker")
    assert cause in agent.log.read_text() and "connected to" not in agent.log.read_text()


def test_a_broker_that_never_answers_does_not_hold_up_bidding(tmp_path):
    scenario = community(tmp_path, [{**HOUSE, "load": 4}])
    with socket.create_server(("127.0.0.1", 0), backlog=0) as deaf, \
            socket.create_connection(deaf.getsockname()), \
            daemon(scenario, tmp_path / "run.db") as lemd:
        write_file(tmp_path, f"127.0.0.1:{deaf.getsockname()[1]}")
        with agent_of(scenario, lemd.address, None) as agent:
            assert lemd.wait(PATIENCE) == 0 and agent.process.wait(PATIENCE) == 0
    assert readings(tmp_path) == [1] * 8


def test_only_an_agent_with_mqtt_loads_the_library(tmp_path):
    scenario = community(tmp_path, [HOUSE, PACE])
    mqtt = ["--mqtt", write_file(tmp_path, f"127.0.0.1:{free_port()}")]
    for arguments in [], mqtt:
        with started("lem-agent", scenario, "--name", "house", "--connect",
                     f"127.0.0.1:{free_port()}", *arguments, stderr=subprocess.PIPE) as agent:
            assert "no connection" in agent.stderr.readline()
            with open(f"/proc/{agent.pid}/maps") as maps:
                assert ("libmosquitto" in maps.read()) == bool(arguments)

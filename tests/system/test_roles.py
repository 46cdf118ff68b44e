"""Who may connect, and who may send what."""

import shutil
import ssl
import subprocess
from types import SimpleNamespace

import pytest

from operating import (LEVELS, STREET, connect, ctl, expire_in, read_certificate,
                       wait_for_log, wait_until)
from operating import street_fixture  # noqa: F401
from peer import Peer, pb
from programs import TIMEOUT, daemon, lem, lem_json, run, sets, started, write_scenario

SEATED = {"participant", "gateway"}
ROLES = [*sorted(SEATED), "operator", "dso", "matcher", "observer"]
BID = {"ref": 1, "side": pb.BID, "energy": 1000, "limit": 5}

# Each kind of message, an example, and the roles that may send it.
RIGHTS = {
    "hello": ({"version": 1}, set(ROLES)),
    "heartbeat": ({}, set(ROLES)),
    "done": ({"slot": 99, "tick": 0}, SEATED),
    "command.orders": ({"changes": [BID]}, SEATED),
    "command.reading": ({"net": 1}, SEATED),
    "command.announcement": ({"first_slot": 1, "nets": [1]}, SEATED),
    "command.answer": ({"energies": [1]}, SEATED),
    "command.preferences": ({"prefers": "roof"}, SEATED),
    "command.proposal": ({"declined": "no"}, {"matcher"}),
    "command.fee": ({"area": "North", "fee": 20000}, {"operator", "dso"}),
    "command.island": ({"area": "North"}, {"operator", "dso"}),
    "command.join": ({"name": "house"}, {"operator"}),
    "command.leave": ({"name": "nobody"}, {"operator"}),
    "command.change": ({"dry_run": True}, {"operator"}),
    "command.ending": ({"slots": 99}, {"operator"}),
    "command.official": ({"meter": "nobody"}, {"operator", "dso"}),
    "command.prices": ({"estimated": True}, set()),
    "control.scenario": ({}, {"operator"}),
    "control.flows": ({}, {"operator", "dso"}),
    "control.status": ({}, {"operator"}),
    "control.pause": ({}, {"operator"}),
    "control.resume": ({}, {"operator"}),
    "control.backup": ({"begin": True}, {"operator"}),
}


def message_of(kind):
    outer, _, inner = kind.partition(".")
    body = RIGHTS[kind][0]
    if outer == "command":
        return {outer: {"id": 1, "slot": 0, inner: body}}
    return {outer: {inner: body} if inner else body}


def name_in(role):
    return "idle" if role == "participant" else role


def enrol_all_roles(scenario):
    lem("enrol", scenario)
    for role in ROLES[3:]:
        lem("enrol", scenario, role, "--role", role)
    lem("enrol", scenario, "gateway", "--role", "gateway", "--for", "house")


@pytest.fixture(scope="module", name="market")
def market_fixture(tmp_path_factory):
    """A daemon, and for each role a good certificate and three bad ones."""
    folder = tmp_path_factory.mktemp("roles")
    scenario = write_scenario(folder, STREET, levels=LEVELS)
    credentials = folder / "credentials"
    enrol_all_roles(scenario)
    shutil.copytree(credentials, folder / "revoked")
    for role in ROLES:
        lem("revoke", scenario, name_in(role))
        lem("enrol", scenario, name_in(role), "--role", role, "--force")
    shutil.copytree(credentials, folder / "expired")
    for role in ROLES:
        expire_in(folder / "expired", f"{role}/{name_in(role)}.crt", -60)
    (folder / "other").mkdir()
    enrol_all_roles(write_scenario(folder / "other", STREET, levels=LEVELS))
    foreign = (folder / "other/credentials").rename(folder / "foreign")
    shutil.copy(credentials / "authority.crt", foreign)
    with daemon(scenario, folder / "run.db", "--patience", 1000, stderr=subprocess.DEVNULL) as lemd:
        yield SimpleNamespace(lemd=lemd, scenario=scenario, folder=folder)
        assert lemd.poll() is None


def test_table_has_every_kind_of_message():
    kinds = set()
    for field in pb.ClientMessage.DESCRIPTOR.oneofs_by_name["body"].fields:
        inner = field.message_type.oneofs_by_name.get("body")
        kinds |= {f"{field.name}.{kind.name}" for kind in inner.fields} if inner else {field.name}
    assert kinds == set(RIGHTS)


def objection(peer, kind):
    """What the daemon has against a message; an empty request after it marks the end."""
    if kind != "hello":
        peer.hello()
    peer.send(**message_of(kind))
    peer.send(control={"id": 77})
    said = ""
    while (answer := peer.receive()).reply.id != 77:
        said += answer.ack.rejection + answer.reply.rejection + answer.refusal.reason
        if answer.HasField("refusal"):
            break
    return said


@pytest.mark.parametrize("role", ROLES)
def test_role_may_send_its_own_messages_and_no_others(market, role):
    for kind, (_, allowed) in RIGHTS.items():
        with connect(market.lemd, market.scenario, name_in(role), role) as peer:
            said = objection(peer, kind)
        if role in allowed:
            assert "may not" not in said and "unknown kind" not in said, kind
        else:
            assert said == f"the role {role} may not send '{kind.split('.')[-1]}'"


@pytest.mark.parametrize("fault, alert", [(None, "CERTIFICATE_REQUIRED"), ("expired", "EXPIRED"),
                                          ("revoked", "REVOKED"), ("foreign", "UNKNOWN_CA")])
def test_bad_certificate_may_send_nothing(market, fault, alert):
    credentials = market.folder / (fault or "credentials")
    for role in ROLES if fault else [None]:
        for kind in RIGHTS:
            name = name_in(role) if fault else None
            with Peer(market.lemd.address, credentials, name, role) as peer:
                with pytest.raises((ssl.SSLError, ConnectionError)):
                    peer.send(hello={"version": 1})
                    peer.send(**message_of(kind))
                    peer.socket.suppress_ragged_eofs = False
                    peer.receive()
    # A reset can overtake the alert, so once more without sending.
    with Peer(market.lemd.address, credentials, name, role) as peer:
        with pytest.raises(ssl.SSLError, match=alert):
            peer.receive()


def test_gateway_gets_only_the_seats_that_it_is_enrolled_for(market):
    with connect(market.lemd, market.scenario, "gateway", "gateway") as gateway:
        assert [seat.name for seat in gateway.hello().seats] == ["house"]
        for role, names, reason in [("gateway", ["house", "roof"], "not enrolled for 'roof'"),
                                    ("gateway", ["house", "house"], "twice"),
                                    ("participant", ["house"], "only a gateway")]:
            with connect(market.lemd, market.scenario, name_in(role), role) as peer:
                peer.send(hello={"version": 1, "participants": names})
                assert reason in peer.expect("refusal").reason
        assert "no seat 1" in gateway.command(id=9, seat=1, slot=0, orders={}).rejection


def test_gateways_trade_as_the_replay_does(tmp_path):
    lem("init", tmp_path, "--days", 1)
    scenario = tmp_path / "scenario.yaml"
    hours = sets("time.start=2025-06-16T09:00", "time.duration=2h")
    lem("enrol", scenario, "all", "--role", "gateway", "--for", "area:/")
    with daemon(scenario, tmp_path / "run.db", *hours) as lemd:
        run("lem-agent", scenario, "--all", "--gateway", "all", "--connect", lemd.address, *hours)
        assert lemd.wait(TIMEOUT) == 0
    replay = lem_json("replay", scenario, *hours)
    assert replay["trade_count"] > 0 and lem_json("report", tmp_path / "run.db")["digest"] == (
        replay["digest"])


def test_revoking_cuts_the_connection_of_a_certificate_that_was_replaced(street, tmp_path):
    with daemon(street, tmp_path / "run.db") as lemd, connect(lemd, street, "idle") as peer, \
            connect(lemd, street, "roof") as other:
        peer.hello()
        other.hello()
        lem("enrol", street, "idle", "--force")
        assert lem_json("revoke", street, "idle")["revoked"] == 2
        assert "revoked" in peer.expect("refusal").reason
        assert not other.command(id=1, slot=0, orders={"changes": [BID]}).rejection

        # Neither a lost list nor a renewal of everyone lets it back in.
        lem("enrol", street, "--force")
        assert "revoked" in lem("enrol", street, "idle", status=1).stderr
        (tmp_path / "credentials/revoked.crl").write_text("damaged")
        with connect(lemd, street, "idle") as again, pytest.raises(ssl.SSLError, match="REVOKED"):
            again.receive()
    assert "revoked.crl" in run("lemd", street, "--db", tmp_path / "run.db", "--clock", "lockstep",
                                status=1).stderr


def test_revoke_names_what_it_cannot_do(street):
    assert "no certificate" in lem("revoke", street, "nobody", status=1).stderr
    lem("enrol", street, "house", "--role", "observer")
    assert "--role" in lem("revoke", street, "house", status=2).stderr
    assert lem_json("revoke", street, "house", "--role", "observer")["revoked"] == 1
    assert lem_json("revoke", street, "house", "--role", "observer")["revoked"] == 0
    assert lem_json("enrol", street, "house")["kept"] == 1


def test_certificates_are_renewed_without_a_restart(street, tmp_path):
    lem("enrol", street, "--force", "--days", 3, "--host", "market.example.org")

    def expiry_of_house():
        return [c["expires"] for c in ctl(lemd, street, "status")["connections"]
                if c["name"] == "house"]

    with daemon(street, tmp_path / "run.db", "--heartbeat", 0.3, stderr=subprocess.PIPE) as lemd, \
            started("lem-agent", street, "--name", "house", "--connect", lemd.address,
                    stderr=subprocess.PIPE) as agent:
        wait_for_log(lemd, "daemon lemd expires")
        wait_for_log(agent, "participant house expires")
        before = wait_until(expiry_of_house)
        lem("enrol", street, "--force")
        wait_until(lambda: expiry_of_house() > before)
        with connect(lemd, street, "idle") as peer:
            shown = peer.socket.getpeercert()
    renewed = read_certificate(tmp_path / "credentials/daemon.crt")
    assert int(shown["serialNumber"], 16) == renewed.serial_number
    assert ("DNS", "market.example.org") in shown["subjectAltName"]


def test_connection_ends_when_its_certificate_expires(street, tmp_path):
    with daemon(street, tmp_path / "run.db", stderr=subprocess.PIPE) as lemd:
        expire_in(tmp_path / "credentials", "participant/idle.crt", 6)
        with connect(lemd, street, "idle") as peer:
            peer.hello()
            wait_for_log(lemd, "idle is gone: its certificate has expired")


def test_agent_checks_the_daemons_name(street, tmp_path):
    with started("lemd", street, "--db", tmp_path / "run.db", "--clock", "lockstep", "--listen",
                 "127.0.0.2:0", stderr=subprocess.PIPE) as lemd:
        address = wait_for_log(lemd, "listening").split("listening on ")[1].split()[0]
        assert "mismatch" in run("lem-agent", street, "--all", "--connect", address,
                                 status=1).stderr
        assert "--force" in lem("enrol", street, "--host", "127.0.0.2", status=1).stderr
        lem("enrol", street, "--role", "daemon", "--host", "127.0.0.2", "--force")
        wait_for_log(lemd, "renewed")
        run("lem-agent", street, "--all", "--connect", address)


def make_request(folder, *key):
    subprocess.run(["openssl", "req", "-new", "-nodes", "-newkey", *key, "-keyout", folder / "key",
                    "-subj", "/OU=operator/CN=operator", "-out", folder / "csr"],
                   check=True, capture_output=True)
    return folder / "csr"


def test_request_is_certified_for_the_given_name_and_its_key_stays_away(street, tmp_path):
    request = make_request(tmp_path, "ec", "-pkeyopt", "ec_paramgen_curve:P-256")
    assert "--force" in lem("enrol", street, "idle", "--csr", request, status=1).stderr
    lem("enrol", street, "idle", "--csr", request, "--force")
    lem("enrol", street, "idle", "--force", "--bundle", tmp_path / "far")  # renews the same key
    assert not list(tmp_path.rglob("idle.key"))
    shutil.copy(tmp_path / "key", tmp_path / "far/credentials/participant/idle.key")
    with daemon(street, tmp_path / "run.db") as lemd, \
            connect(lemd, tmp_path / "far/scenario.yaml", "idle") as peer:
        assert [seat.name for seat in peer.hello().seats] == ["idle"]

    lem("revoke", street, "idle")
    for bad, reason in [(lambda: request, "was revoked"),
                        (lambda: street, "no certificate request"),
                        (lambda: make_request(tmp_path, "rsa:1024"), "too weak")]:
        assert reason in lem("enrol", street, "idle", "--csr", bad(), "--force", status=1).stderr


def test_bundle_has_all_of_one_participant_and_nothing_of_others(tmp_path):
    town, bundle = tmp_path / "town", tmp_path / "far"
    lem("init", town, "--days", 1)
    scenario = town / "scenario.yaml"
    hours = sets("time.start=2025-06-16T09:00", "time.duration=2h", "production_ratio=1.3")
    replay = lem_json("replay", scenario, *hours, "-o", tmp_path / "replay.db")
    bills = lem_json("report", tmp_path / "replay.db")["bills"]
    own = max(bills, key=lambda bill: bill["sold_kwh"])["participant"]
    others = [bill["participant"] for bill in bills if bill["participant"] != own]

    lem("enrol", scenario, own, "--bundle", bundle, *hours)
    files = [path for path in bundle.rglob("*") if path.is_file()]
    assert [(key.name, key.stat().st_mode & 0o777) for key in bundle.rglob("*.key")] == [
        (f"{own}.key", 0o600)]
    assert not [name for name in others for path in files if name in path.read_text() + path.name]
    assert "--force" in lem("enrol", scenario, others[0], "--bundle", bundle, status=1).stderr

    with daemon(scenario, tmp_path / "run.db", *hours) as lemd, \
            started("lem-agent", bundle / "scenario.yaml", "--all", "--connect", lemd.address):
        run("lem-agent", scenario, *(f"--name={name}" for name in others), *hours,
            "--connect", lemd.address)
        assert lemd.wait(TIMEOUT) == 0
    live = lem_json("report", tmp_path / "run.db")
    assert (live["digest"], live["bills"]) == (replay["digest"], bills)


def test_dso_steers_from_its_bundle_but_sees_no_names(street, tmp_path):
    lem("enrol", street, "grid", "--role", "dso", "--bundle", tmp_path / "far")
    with daemon(street, tmp_path / "run.db") as lemd:
        there = {"cwd": tmp_path / "far"}
        lem("ctl", "fee", "North", 2, "--connect", lemd.address, **there)
        flows = lem("ctl", "flows", "--connect", lemd.address, **there).stdout
        assert "North" in flows and "2.00" in flows and "house" not in flows
        assert "dso may not" in lem("ctl", "status", "--connect", lemd.address, status=1,
                                    **there).stderr

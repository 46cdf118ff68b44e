"""Revocation lists and dates: the authority's own, and what both kinds of client make of them."""

import contextlib
import ipaddress
import shutil
import subprocess

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from operating import (connect, ctl, expire_in, preloading, read_certificate, wait_for_log,
                       wait_until)
from operating import street_fixture  # noqa: F401
from programs import TIMEOUT, daemon, lem, lem_json, run, started
from test_python import EXAMPLES, python

both_clients = pytest.mark.parametrize("kind", ["agent", "python"])


@pytest.fixture(name="home")
def home_fixture(street, tmp_path):
    """A client's own copy of the credentials, in which somebody else is revoked."""
    lem("enrol", street, "idle", "--role", "matcher")
    lem("revoke", street, "roof")
    return shutil.copytree(tmp_path / "credentials", tmp_path / "home")


def client(kind, street, lemd, home, **options):
    arguments = [street, "--name=idle", "--connect", lemd.address, "--credentials", home]
    if kind == "python":
        return python(EXAMPLES / "matcher.py", *arguments, **options)
    return started("lem-agent", *arguments, stderr=subprocess.PIPE, **options)


def await_client(lemd, street):
    wait_until(lambda: "idle" in [c["name"] for c in ctl(lemd, street, "status")["connections"]])


def foreign_list(street):
    other = ["--credentials", street.parent / "other"]
    lem("enrol", street, *other)
    lem("revoke", street, "roof", *other)
    return (street.parent / "other/revoked.crl").read_bytes()


@both_clients
def test_client_refuses_a_revoked_daemon_and_a_list_that_is_none(street, tmp_path, home, kind):
    sound = (home / "revoked.crl").read_bytes()
    lem("revoke", street, "lemd", "--credentials", home)
    with daemon(street, tmp_path / "run.db") as lemd:
        for listed, reason in [((home / "revoked.crl").read_bytes(), "certificate revoked"),
                               (sound[:100], "no revocation list of this authority"),
                               (sound + (home / "revoked.crl").read_bytes(), "no revocation list"),
                               (b"", "no revocation list of this authority"),
                               (foreign_list(street), "no revocation list of this authority")]:
            (home / "revoked.crl").write_bytes(listed)
            with client(kind, street, lemd, home) as process:
                log = process.communicate(timeout=TIMEOUT)[1]
            assert process.returncode == 1 and reason in log and "Traceback" not in log


@both_clients
@pytest.mark.parametrize("mishap", ["gone", "damaged", "foreign"])
def test_running_client_takes_a_new_list_and_keeps_it(street, tmp_path, home, kind, mishap):
    db, listed = tmp_path / "run.db", home / "revoked.crl"
    with contextlib.ExitStack() as stack:
        with daemon(street, db) as lemd:
            process = stack.enter_context(client(kind, street, lemd, home))
            await_client(lemd, street)
            lem("revoke", street, "lemd", "--credentials", home)
        with daemon(street, db, port=lemd.address.split(":")[1], stderr=subprocess.PIPE) as lemd:
            wait_for_log(lemd, "certificate revoked")
            if mishap == "gone":
                listed.unlink()
            else:
                listed.write_bytes(foreign_list(street) if mishap == "foreign" else b"damaged")
                wait_for_log(process, "going on with what was read before")
            for _ in range(2):
                wait_for_log(lemd, "certificate revoked")
            lem("enrol", street, "--role", "daemon", "--force")
            await_client(lemd, street)


@both_clients
@pytest.mark.parametrize("years", [-50, 30])
def test_client_with_a_list_and_a_wrong_clock_connects(street, tmp_path, home, kind, years):
    (tmp_path / "shift").write_text(str(years * 365 * 86400))
    env = preloading("shifted_clock", tmp_path, CLOCK_SHIFT=tmp_path / "shift")
    with daemon(street, tmp_path / "run.db") as lemd, \
            client(kind, street, lemd, home, env=env) as process:
        wait_until(lambda: process.poll() is not None
                   or len(ctl(lemd, street, "status")["connections"]) == 2)
        assert process.poll() is None, process.stderr.read()


def read_list(credentials):
    return x509.load_pem_x509_crl((credentials / "revoked.crl").read_bytes())


def extension(holder, kind):
    return holder.extensions.get_extension_for_class(kind).value


@both_clients
def test_list_of_release_0_1_0_holds_and_its_successors_are_numbered(street, tmp_path, home, kind):
    lem("revoke", street, "lemd", "--credentials", home)
    new = read_list(home)
    key = serialization.load_pem_private_key((home / "authority.key").read_bytes(), None)
    old = x509.CertificateRevocationListBuilder(new.issuer, new.last_update, new.next_update, [],
                                                list(new)).sign(key, hashes.SHA256())
    (home / "revoked.crl").write_bytes(old.public_bytes(serialization.Encoding.PEM))
    with daemon(street, tmp_path / "run.db") as lemd, client(kind, street, lemd, home) as process:
        assert "certificate revoked" in process.communicate(timeout=TIMEOUT)[1]

    authority = extension(read_certificate(home / "authority.crt"), x509.SubjectKeyIdentifier)
    for number, name in enumerate(["house", "operator"], 1):
        lem("revoke", street, name, "--credentials", home)
        listed = read_list(home)
        assert (len(listed), extension(listed, x509.CRLNumber).crl_number) == (2 + number, number)
        assert extension(listed, x509.AuthorityKeyIdentifier).key_identifier == authority.digest


def test_certificate_names_hosts_without_their_ports(street, tmp_path):
    hosts = ["market.example.org:7420", "192.0.2.1:7420", "[2001:db8::1]:7420", "[2001:db8::2]",
             "2001:db8::3:7420"]
    lem("enrol", street, "--role", "daemon", "--force", *(f"--host={host}" for host in hosts))
    names = extension(read_certificate(tmp_path / "credentials/daemon.crt"),
                      x509.SubjectAlternativeName)
    assert [name.value for name in names][3:] == ["market.example.org", *map(
        ipaddress.ip_address, ["192.0.2.1", "2001:db8::1", "2001:db8::2", "2001:db8::3:7420"])]
    assert lem_json("enrol", street, "--host", "market.example.org:1")["issued"] == 0
    for host in "market:", ":7420", "market:http", "market:1:2", "https://market", "":
        assert "expected a name" in lem("enrol", street, "--host", host, status=2).stderr


def test_expired_authority_issues_nothing_until_it_is_renewed(street, tmp_path, home):
    credentials, cure = tmp_path / "credentials", "--role authority --force"
    expire_in(credentials, "authority.crt", -60)
    for arguments in [], ["house", "--force"], ["--role", "authority"]:
        assert cure in lem("enrol", street, *arguments, status=1).stderr
    assert cure in run("lemd", street, "--db", tmp_path / "run.db", "--clock", "lockstep",
                       status=1).stderr
    shutil.copy(credentials / "authority.crt", home)

    assert lem_json("enrol", street, *cure.split())["issued"] == 1
    assert read_list(credentials).next_update == (
        read_certificate(credentials / "authority.crt").not_valid_after)
    assert "revoked" in lem("enrol", street, "roof", status=1).stderr
    with daemon(street, tmp_path / "run.db") as lemd, client("agent", street, lemd, home):
        await_client(lemd, street)  # with all of its old files


def test_running_daemon_outlives_its_authoritys_first_certificate(street, tmp_path):
    credentials = tmp_path / "credentials"
    (tmp_path / "shift").write_text("0")
    expire_in(credentials, "authority.crt", 3600)
    with daemon(street, tmp_path / "run.db", stderr=subprocess.PIPE,
                env=preloading("shifted_clock", tmp_path, CLOCK_SHIFT=tmp_path / "shift")) as lemd:
        (tmp_path / "shift").write_text("7200")
        assert "expired" in lem("ctl", street, "status", "--connect", lemd.address, status=1).stderr
        lem("enrol", street, "--role", "authority", "--force")
        wait_for_log(lemd, "the authority's certificate is renewed")
        with connect(lemd, street, "idle") as peer:
            assert peer.hello().seats

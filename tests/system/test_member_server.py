"""The members' own server: what it leaves out, its TLS, and its limits."""

import contextlib
import re
import shutil
import socket
import ssl
import subprocess
import time
from urllib.parse import urlsplit

import pytest

from members import fetch, secret_of, served, street_at, write_street
from operating import start_briefly, wait_for_log, wait_until
from programs import BUILD, TIMEOUT, started

REQUEST = b"GET /member HTTP/1.1\r\nHost: example.org\r\n\r\n"


@pytest.fixture(name="scenario")
def scenario_fixture(tmp_path):
    return write_street(tmp_path)


def test_link_opens_no_other_route_and_the_dashboard_keeps_its_rules(scenario):
    with served(scenario) as street:
        secret = street.secret("anna")
        for path in "api/state", "api/history", "metrics", "healthz", "member/../metrics":
            assert fetch(street.url + path, secret).status == 404
        assert fetch(street.url).text == fetch(f"{street.url}member").text
        assert fetch(f"{street.url}member/now", secret, "POST").status == 405
        assert fetch(f"{street.url}member/now", secret, Host="example.org").status == 200
        assert fetch(f"{street.dashboard}member/now", secret, Host="example.org").status == 403
    with served(scenario, "--http-tls") as street, pytest.raises(OSError):
        fetch(f"{street.dashboard}member/now", secret, context=ssl.create_default_context(
            cafile=scenario.parent / "credentials/authority.crt"))


def test_no_answer_is_stored_sniffed_framed_or_named_as_a_referrer(scenario):
    with served(scenario) as street:
        for path, secret in ("member", None), ("member/now", street.secret("anna")), ("x", None):
            assert {
                ("Cache-Control", "no-store"), ("Referrer-Policy", "no-referrer"),
                ("X-Content-Type-Options", "nosniff"),
                ("Content-Security-Policy", "frame-ancestors 'none'"),
            } <= set(fetch(street.url + path, secret).getheaders())
        page = fetch(street.url).text
        assert "default-src 'none'" in page and "unsafe-" not in page and "Lime" not in page


def issue(folder, name, issuer=None, days=30):
    """An RSA certificate as a public authority would make it. Only a leaf is for the loopback."""
    signed = ["-CA", f"{issuer}.crt", "-CAkey", f"{issuer}.key"] if issuer else []
    leaf = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"]
    subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", str(days),
                    "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.crt",
                    *signed, *leaf * (issuer == "middle")], cwd=folder, check=True,
                   capture_output=True)
    return (folder / f"{name}.crt").read_text()


def connect_to(url):
    return socket.create_connection((urlsplit(url).hostname, urlsplit(url).port), TIMEOUT)


def shown(url, context):
    """The name in the server's certificate."""
    with context.wrap_socket(connect_to(url), server_hostname="127.0.0.1") as tls:
        return tls.getpeercert()["subject"][0][0][1]


def test_public_certificate_is_served_with_its_chain_and_renewed_without_a_restart(scenario):
    folder = scenario.parent
    chain, key = folder / "chain.pem", folder / "key.pem"
    issue(folder, "root")
    middle = issue(folder, "middle", "root")
    chain.write_text(issue(folder, "old", "middle", days=1) + middle)
    shutil.copy(folder / "old.key", key)
    new, old = (ssl.create_default_context(cafile=folder / "root.crt") for _ in range(2))
    old.maximum_version = ssl.TLSVersion.TLSv1_2
    with served(scenario, "--members-cert", chain, "--members-key", key) as street:
        for context in new, old:
            assert "anna" in fetch(f"{street.url}member/now", street.secret("anna"),
                                   context=context).text
        chain.write_text(issue(folder, "new", "middle") + middle)
        assert shown(street.url, new) == "old"  # while the key is still the old one
        shutil.copy(folder / "new.key", key)
        assert shown(street.url, new) == "new"
    assert re.search("expires at.*going on with what was read before.*is renewed", street.log, re.S)
    start = [scenario, folder / "other.db", "--members", 0, "--members-cert", chain]
    assert "old.key as that certificate's key" in start_briefly(*start, "--members-key",
                                                                folder / "old.key")
    chain.write_text(chain.read_text() + key.read_text())
    with served(scenario, "--members-cert", chain) as street:
        assert shown(street.url, new) == "new"


@pytest.mark.parametrize("arguments, status, words", [
    (["--members", "nowhere"], 2, "HOST:PORT"),
    (["--members-plain"], 2, "need --members"),
    (["--members", 0, "--members-key", "k"], 2, "needs --members-cert"),
    (["--members", 0, "--members-cert", "c", "--members-plain"], 2, "either"),
    (["--members", 0, "--members-cert", "absent.pem"], 1, "absent.pem as a certificate")])
def test_wrong_option_is_refused_before_the_run_begins(scenario, arguments, status, words):
    db = scenario.parent / "run.db"
    assert words in start_briefly(scenario, db, *arguments, status=status) and not db.exists()


def test_plain_http_beyond_loopback_must_be_asked_for(scenario):
    isolated = ["unshare", "--map-root-user", "--net"]
    if not shutil.which("unshare") or subprocess.run([*isolated, "true"]).returncode:
        pytest.skip("needs a network namespace of its own")
    start = [*isolated, BUILD / "lemd", scenario, "--db", scenario.parent / "run.db", "--clock",
             "lockstep", "--listen", "0.0.0.0:0", "--members", "0.0.0.0:0"]
    refused = subprocess.run(start, capture_output=True, text=True, timeout=TIMEOUT)
    assert refused.returncode == 2 and "unencrypted" in refused.stderr
    with subprocess.Popen([*start, "--members-plain"], stderr=subprocess.PIPE, text=True) as lemd:
        line = next((line for line in lemd.stderr if "members'" in line), "")
        lemd.kill()
    assert "http://0.0.0.0:" in line


def is_cut(connection, data):
    try:
        connection.sendall(data)
        return False
    except ConnectionError:
        return True


def test_slow_phones_make_room_for_others_and_hold_up_neither_market_nor_metrics(scenario):
    with street_at(scenario, 1) as street, contextlib.ExitStack() as stack:
        slow = [stack.enter_context(connect_to(street.url)) for _ in range(200)]
        for connection in slow:
            connection.sendall(REQUEST[:-4])
        street.barn.run_to(3)
        assert "lem_slot 3" in fetch(f"{street.dashboard}metrics").text
        listing = subprocess.run(["ls", f"/proc/{street.lemd.pid}/fd"], capture_output=True)
        assert 0 < len(listing.stdout.split()) < 190
        assert street.get("now", street.secret("anna"))["participant"] == "anna"
        wait_until(lambda: time.sleep(0.5) or all([is_cut(each, b"g") for each in slow]))


def test_request_that_is_too_large_or_never_takes_its_answers_is_cut_off(scenario):
    with served(scenario) as street:
        assert fetch(street.url, Cookie="a" * 20000).status in (400, 413)
        with connect_to(street.url) as deaf:
            assert any(is_cut(deaf, REQUEST * 1000) for _ in range(1000))
        assert fetch(street.url).status == 200


def test_member_who_asks_without_pause_is_told_to_wait_and_others_are_not(scenario):
    with street_at(scenario, 70) as street:
        anna, barn = street.secret("anna"), street.secret("barn")
        deadline = time.monotonic() + TIMEOUT
        while (answer := fetch(f"{street.url}member/day", anna)).status == 200:
            assert time.monotonic() < deadline
        assert answer.status == 429 and int(answer.getheader("Retry-After")) >= 1
        assert street.get("now", barn)["participant"] == "barn"
        wait_until(lambda: fetch(f"{street.url}member/day", anna).status == 200)


@pytest.mark.parametrize("arguments, name", [([], "anna"), (["--member", "barn"], "barn")])
def test_testbed_gives_a_link_that_works(scenario, arguments, name):
    with started("lem", "testbed", scenario, *arguments, "--set", "participants.anna.pv=0",
                 stderr=subprocess.PIPE) as testbed:
        url = wait_for_log(testbed, f"The page of {name}").split()[-1]
        answer = fetch(f"{url.partition('#')[0]}/now", secret_of(url))
        testbed.terminate()
        testbed.wait(TIMEOUT)
    assert f'"participant":"{name}"' in answer.text
    assert not (scenario.parent / "credentials/links.txt").exists()

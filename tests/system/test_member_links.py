"""Making and revoking members' links, and what a running daemon makes of them."""

import hashlib
import re
import subprocess

import pytest

from field import edit
from members import ROOF, fetch, link, secret_of, served, write_street
from programs import TIMEOUT, lem, lem_json, started


@pytest.fixture(name="scenario")
def scenario_fixture(tmp_path):
    return write_street(tmp_path)


def files_in(scenario):
    return {path.name: path.read_bytes() for path in (scenario.parent / "credentials").rglob("*")
            if path.is_file()}


def owner(street, secret):
    return street.get("now", secret)["participant"]


def is_refused(street, secret):
    return fetch(f"{street.url}member/now", secret).status == 401


def test_link_is_stored_as_a_hash_and_leaves_certificates_alone(scenario):
    before = files_in(scenario)
    done = lem("enrol", scenario, "anna", "--link", "--force", "--url", "https://example.org/a/")
    secret, = re.fullmatch(r"https://example\.org/a/member#([0-9a-f]{40})\n", done.stdout).groups()
    assert secret not in done.stderr
    line = f"{hashlib.sha256(secret.encode()).hexdigest()} anna\n"
    assert files_in(scenario) == {**before, "links.txt": line.encode()}
    lem("enrol", scenario, "--role", "daemon", "--bundle", scenario.parent / "market")
    assert (scenario.parent / "market/credentials/links.txt").read_text() == line


def test_links_for_all_pass_over_those_that_exist_or_are_revoked(scenario):
    one = lem_json("enrol", scenario, "anna", "--link")
    assert one["links"] == [{"participant": "anna", "link": one["link"]}]
    lem("revoke", scenario, "barn")
    assert re.fullmatch(rf"{ROOF}\thttp://\S+\n", lem("enrol", scenario, "--link").stdout)
    again = lem_json("enrol", scenario, "--link", "--force")
    assert [each["participant"] for each in again["links"]] == ["anna", ROOF]
    assert (again["kept"], again["replaced"]) == (1, 2)
    assert len(lem_json("enrol", scenario, "barn", "anna", "barn", "--link")["links"]) == 2


def test_running_daemon_honours_new_replaced_and_revoked_links_at_once(scenario):
    with served(scenario) as street:
        first, second, roof = street.secret("anna"), street.secret("anna"), street.secret(ROOF)
        assert [owner(street, each) for each in (first, second, roof)] == ["anna", "anna", ROOF]
        third = secret_of(link(scenario, "anna", "--force"))
        assert is_refused(street, first) and is_refused(street, second)
        assert owner(street, third) == "anna"

        done = lem_json("revoke", scenario, "anna", "--link")
        assert (done["revoked"], done["revoked_links"]) == (0, 1) and is_refused(street, third)
        assert "revoked.crl" not in files_in(scenario)
        assert "revoked already" in lem("revoke", scenario, "anna", "--link").stdout
        assert owner(street, street.secret("anna")) == "anna"

        done = lem_json("revoke", scenario, ROOF)
        assert (done["revoked"], done["revoked_links"]) == (1, 1) and is_refused(street, roof)
    assert not [each for each in (first, second, third, roof) if each in street.log]


def test_revoking_a_name_in_another_role_keeps_its_link(scenario):
    lem("enrol", scenario, "anna", "--role", "observer")
    link(scenario, "anna")
    before = files_in(scenario)["links.txt"]
    assert lem_json("revoke", scenario, "anna", "--role", "observer")["revoked_links"] == 0
    assert files_in(scenario)["links.txt"] == before


def test_links_need_no_authority_and_outlast_their_row(scenario, tmp_path):
    elsewhere = ["--credentials", tmp_path / "new/folder"]
    link(scenario, "anna", *elsewhere)
    assert lem_json("revoke", scenario, "anna", *elsewhere)["revoked_links"] == 1
    edit(scenario, lambda document: document["participants"].pop(0))
    assert link(scenario, "anna", *elsewhere) and link(scenario, "anna")


def test_damaged_line_admits_nobody_and_keeps_no_certificate_from_being_revoked(scenario):
    file = scenario.parent / "credentials/links.txt"
    with served(scenario) as street:
        anna, barn = street.secret("anna"), street.secret("barn")
        damaged = f"{file.read_text().splitlines()[0]}\r\n\r\n{barn} barn\r\n".encode()
        file.write_bytes(damaged)
        assert owner(street, anna) == "anna" and is_refused(street, barn)
        assert "links.txt:3" in lem("enrol", scenario, ROOF, "--link", status=1).stderr
        assert "no link is revoked" in lem("revoke", scenario, "anna", status=1).stderr
        assert "revoked.crl" in files_in(scenario) and file.read_bytes() == damaged
        file.unlink()
        assert is_refused(street, anna)
    assert "links.txt:3" in street.log and barn not in street.log


def test_links_that_are_made_at_the_same_time_are_all_kept(scenario):
    with started("lem", "enrol", scenario, "anna", "--link", stdout=subprocess.PIPE) as a, \
            started("lem", "enrol", scenario, "barn", "--link", stdout=subprocess.PIPE) as b, \
            started("lem", "enrol", scenario, ROOF, "--link", stdout=subprocess.PIPE) as c:
        assert [each.wait(TIMEOUT) for each in (a, b, c)] == [0, 0, 0]
    assert files_in(scenario)["links.txt"].count(b"\n") == 3


@pytest.mark.parametrize("arguments, status, words", [
    (["enrol", "barn", "ana", "--link"], 1, "did you mean 'anna'"),
    (["enrol", "anna", "--url", "https://example.org"], 2, "--url is for --link"),
    (["enrol", "anna", "--link", "--url", "example.org"], 2, "such as https://"),
    (["enrol", "anna", "--link", "--url", "https://example.org/#a"], 2, "such as https://"),
    (["enrol", "anna", "--link", "--host", "example.org"], 2, "takes --url"),
    (["enrol", "anna", "--link", "--days", "3"], 2, "--days is for certificates"),
    (["enrol", "anna", "--link", "--role", "dso"], 2, "only a participant"),
    (["revoke", "anna", "--link", "--role", "dso"], 2, "only a participant"),
    (["revoke", "anna", "--link"], 1, "has no link of 'anna'"),
    (["testbed", "--member", "ana"], 1, "did you mean 'anna'"),
    (["testbed", "--member", "anna", "--credentials", "x"], 2, "lem enrol --link"),
])
def test_wrong_call_says_why_and_changes_nothing(scenario, arguments, status, words):
    before = files_in(scenario)
    done = lem(arguments[0], scenario, *arguments[1:], status=status)
    assert words in done.stderr and not done.stdout and files_in(scenario) == before

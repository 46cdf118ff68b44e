"""A member's own page, in Chromium at the width of a phone."""

import datetime

import pytest

from browser import chromium, figure
from field import START, hourly
from members import NOON, ROOF, proxy, secret_of, served, street_at, write_street, write_village
from operating import ctl, wait_until
from programs import lem

PHONE = 360


@pytest.fixture(name="browser", scope="module")
def browser_fixture():
    with chromium() as browser:
        yield browser


@pytest.fixture(name="street", scope="module")
def street_fixture(tmp_path_factory):
    with street_at(write_street(tmp_path_factory.mktemp("street")), NOON) as street:
        yield street


def visit(browser, link, scheme="light"):
    browser.open(link, PHONE, scheme)
    browser.url = link.partition("#")[0]
    browser.wait(lambda: browser.text("#day-name") or browser.text("#refused"))


def rows(browser, card):
    return [" | ".join(filter(None, text.split("\n"))) for text in browser.texts(f"#{card} .row")]


def tap(browser, selector):
    browser.driver.find_element("css selector", selector).click()


def everything(browser):
    """With what is hidden, but without the scripts."""
    return browser.evaluate("document.title + byId('page').outerHTML + byId('statement').outerHTML")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_member_sees_their_own_figures(browser, street, scheme):
    visit(browser, street.link("anna"), scheme)
    assert browser.text("#title") == "anna"
    # Ten slots of 1.5 kWh at 20 ct/kWh, in place of 40 to 49.
    assert figure(browser.text("#saving-so-far")) == pytest.approx(3.675, abs=0.0051)
    assert "In May 2024 you saved 11.34 EUR" in browser.text("#month")
    assert rows(browser, "now") == [
        "Buying from neighbours | at 20.0 ct/kWh | 1.50 kWh",
        "The grid charges you | 51.0 ct/kWh", "The grid pays you | 8.0 ct/kWh",
        "Bought from neighbours | at 20.0 ct/kWh | 1.50 kWh",
        "Would buy another | at 20.0 ct/kWh or less | 0.50 kWh"]
    assert rows(browser, "day") == ["You used | 20.00 kWh", "From neighbours | 15.00 kWh",
                                    "From the grid | 5.00 kWh"]
    assert browser.series("energy")["From neighbours"] == [1.5] * 10 + [None] * 14
    assert browser.series("prices")["You pay"] == list(range(40, 64))
    assert not browser.text("#storage")
    assert not [word for word in ("roof", "barn", "farmers") if word in everything(browser)]
    tap(browser, "#day-before")
    browser.wait(lambda: browser.text("#day-name") == "31 May 2024")
    assert rows(browser, "day")[0] == "You used | 48.00 kWh"
    browser.check()


def test_another_members_link_shows_that_member_alone(browser, street):
    visit(browser, street.link("anna"))
    browser.driver.get(street.link(ROOF))  # in the same tab, where only the fragment changes
    browser.wait(lambda: browser.text("#title") == ROOF and browser.text("#day-name"))
    assert "To neighbours | 15.00 kWh" in rows(browser, "day")
    assert "0.00 EUR" not in browser.text("#month") and "in your favour" in browser.text("#month")
    assert not [word for word in ("anna", "hourly", "11.34") if word in everything(browser)]
    browser.check()


def test_battery_and_car_show_the_latest_reading(browser, street):
    visit(browser, street.link("barn"))
    assert rows(browser, "storage")[0] == "Battery | its charge has not been reported | –"
    street.report_barn(NOON - 3, charge=2.5)
    browser.wait(lambda: rows(browser, "storage") == ["Battery | 2.5 of 10.0 kWh | 25 %",
                                                      "Car | not plugged in | –"])
    street.report_barn(NOON - 2, charge=3, ev_charge=45)
    browser.wait(lambda: rows(browser, "storage")[1] == "Car | 45.0 of 60.0 kWh | 75 %")
    assert "As reported at 11:00" in browser.text("#storage")
    browser.check()


def test_wrong_and_revoked_links_show_the_same_advice_and_nothing_else(browser, street):
    link = street.link("anna")
    visit(browser, link)
    tap(browser, "#statements button")
    browser.wait(lambda: browser.text("#due"))
    lem("revoke", street.scenario, "anna", "--link")
    advice = browser.wait(lambda: browser.text("#refused"))
    assert "Ask whoever runs your energy community" in advice
    pages = {everything(browser)}
    for wrong in link, link[:-1], link.partition("#")[0], f"{link}%20ä":
        visit(browser, wrong)
        pages.add(everything(browser))
    assert len(pages) == 1
    assert not [word for word in ("anna", "Lime", "kWh", "EUR") if word in str(pages)]


def test_statement_is_shown_printed_and_saved_without_the_secret(browser, street, tmp_path):
    link = street.link("anna")
    visit(browser, link)
    browser.driver.execute_cdp_cmd("Browser.setDownloadBehavior",
                                   {"behavior": "allow", "downloadPath": str(tmp_path)})
    browser.evaluate("addEventListener('beforeprint', () => window.printed = location.href)")
    browser.driver.execute_cdp_cmd("Page.printToPDF", {})
    assert (browser.evaluate("printed"), browser.driver.current_url) == (browser.url, link)

    tap(browser, "#statements li:last-child button")
    assert browser.wait(lambda: browser.text("#saving")) == "11.34 EUR"
    assert browser.evaluate("getComputedStyle(byId('due')).display") == "block"
    assert browser.driver.current_url == browser.url
    browser.driver.refresh()
    browser.wait(lambda: browser.text("#saving"))
    for kind in "html", "csv":
        tap(browser, f"#save-{kind}")
        saved = tmp_path / f"statement-2024-05.{kind}"
        assert "anna" in wait_until(lambda: saved.exists() and saved.read_text())
        assert secret_of(link) not in saved.read_text()
    browser.check()
    tap(browser, "#back")
    browser.wait(lambda: browser.text("#saving-so-far"))
    assert browser.driver.current_url == link


@pytest.mark.parametrize("strips", [True, False])
def test_page_works_behind_a_proxy_whose_log_never_sees_the_secret(browser, street, strips):
    with proxy(street.url, "/our/energy/", strips) as front:
        link = street.link("anna", front.url)
        visit(browser, link)
        tap(browser, "#statements button")
        browser.wait(lambda: browser.text("#due"))
        browser.check()
    assert [line for line in front.log if "/our/energy/member/statement" in line]
    assert not [line for line in front.log if secret_of(link) in line or "Referer" in line]
    tap(browser, "#back")
    browser.wait(lambda: "cannot be reached" in browser.text("#notice"))
    assert browser.text("#saving-so-far")


def test_page_works_on_the_dashboards_address(browser, street):
    visit(browser, street.link("anna", street.dashboard))
    assert browser.text("#saving-so-far")
    browser.check()


def test_community_that_only_shares_waits_for_its_readings(browser, tmp_path):
    scenario = write_village(tmp_path)
    day = (datetime.datetime.now(datetime.timezone.utc) - START).days - 3
    (tmp_path / "dso.csv").write_text(hourly(
        {"flat [kWh]": lambda hour: 1 + hour % 2, "school [kWh]": lambda hour: -1},
        24 * day, 24 * day + 24))
    with served(scenario, clock="real") as village:
        link = village.link("flat")
        wait_until(lambda: village.get("day", secret_of(link)).get("previous") and
                   village.get("months", secret_of(link))["statements"])
        visit(browser, link)
        assert "once your meter's first readings" in browser.text("#month")
        assert "not in yet" in browser.text("#day") and not rows(browser, "day")
        assert "You need do nothing" in browser.text("#now") and "Next" not in browser.text("#now")

        ctl(village.lemd, scenario, "readings", tmp_path / "dso.csv", "--energies")
        visit(browser, link)
        assert "2.40 EUR" in browser.text("#month")  # 24 kWh at 20 ct/kWh in place of 30
        tap(browser, "#day-note button")
        assert browser.wait(lambda: rows(browser, "day")) == ["From neighbours | 24.00 kWh",
                                                              "From the grid | 12.00 kWh"]
        browser.check()

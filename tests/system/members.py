"""Two small communities and a reverse proxy, for the tests of the members' page."""

import contextlib
import datetime
import http.client
import http.server
import json
import subprocess
import threading
from urllib.parse import urlsplit

from field import KWH, hourly, stamp
from operating import connect, wait_for_log
from programs import TIMEOUT, daemon, lem, started, write_scenario

ROOF = '<b>roof "&'
NOON = 36  # the slot of 1 June, 12:00


def anna_price(slot):
    return 40 + slot % 24


def write_street(folder):
    """Hourly slots from 31 May. In each, Anna buys the roof's 1.5 kWh at 20 ct/kWh and bids in vain
    for 0.5 kWh more. The barn is the tests' own seat, and has no orders."""
    (folder / "spot.csv").write_text(hourly({"price": anna_price}, -24, 48))
    scenario = write_scenario(
        folder,
        [{"name": "anna", "load": 2, "tariff": "hourly", "buy_from": 20, "buy_to": 20},
         {"name": ROOF, "pv": 1.5, "sell_from": 15, "sell_to": 15},
         {"name": "barn", "tariff": "farmers", "strategy": "external", "battery_kwh": 10,
          "battery_kw": 5, "ev_kwh": 60, "ev_kw": 11, "ev_habit": "home"}],
        name="Lime Street", levels=[{"name": "street", "mechanism": "pay-as-bid"}],
        series={"spot": {"file": "spot.csv", "unit": "ct/kWh"}},
        tariffs={"hourly": {"import_price": "spot:price", "export_price": 8, "per_day": 0.48},
                 "farmers": {"import_price": 77.77, "export_price": 3.33}},
        time={"start": stamp(-24), "duration": "3d", "slot": "1h", "tick": "20m"})
    lem("enrol", scenario)
    return scenario


def write_village(folder):
    """It began 40 days ago, only shares by keys at 20 ct/kWh, and has no agents."""
    start = datetime.datetime.now(datetime.timezone.utc).date() - datetime.timedelta(days=40)
    scenario = write_scenario(
        folder, [{"name": "flat"}, {"name": "school"}], name="Sun Village",
        levels=[{"name": "village", "mechanism": "none"}], sharing={"key": "pro-rata", "price": 20},
        time={"start": f"{start}T00:00Z", "duration": "90d", "slot": "1h", "tick": "20m"})
    lem("enrol", scenario)
    return scenario


def link(scenario, name, *arguments):
    return lem("enrol", scenario, name, "--link", *arguments).stdout.strip()


def secret_of(url):
    return urlsplit(url).fragment


def fetch(url, secret=None, method="GET", context=None, **headers):
    parts = urlsplit(url)
    connection = (http.client.HTTPSConnection(parts.netloc, timeout=TIMEOUT, context=context)
                  if parts.scheme == "https" else
                  http.client.HTTPConnection(parts.netloc, timeout=TIMEOUT))
    if secret is not None:
        headers["Authorization"] = f"Bearer {secret}"
    with contextlib.closing(connection):
        connection.request(method, url.partition(parts.netloc)[2], headers=headers)
        response = connection.getresponse()
        response.text = response.read().decode()
        return response


class Community:
    def __init__(self, lemd, scenario, log):
        self.lemd, self.scenario, self.log = lemd, scenario, log
        self.db = scenario.parent / "run.db"
        self.dashboard, self.url = (line.split()[-1] for line in log.splitlines()[-2:])
        self.barn = None

    def link(self, name, url=None):
        return link(self.scenario, name, "--url", url or self.url)

    def secret(self, name):
        return secret_of(self.link(name))

    def get(self, route, secret):
        response = fetch(f"{self.url}member/{route}", secret)
        assert response.status == 200, response.text
        return json.loads(response.text)

    def report_barn(self, slot, **kwh):
        reading = {key: int(value * KWH) for key, value in {"net": 0, **kwh}.items()}
        assert not self.barn.command(id=slot + 1, slot=slot, reading=reading).rejection


@contextlib.contextmanager
def served(scenario, *arguments, **options):
    """A daemon with the dashboard and the members' server. At the end, it has the whole log."""
    with daemon(scenario, scenario.parent / "run.db", "--http", 0, "--members", 0, "--heartbeat",
                3600, "--log-level", "debug", *arguments, stderr=subprocess.PIPE,
                **options) as lemd:
        community = Community(lemd, scenario, wait_for_log(lemd, "the members' pages are at"))
        rest = []
        reader = threading.Thread(target=lambda: rest.extend(lemd.stderr), daemon=True)
        reader.start()
        yield community
        lemd.terminate()
        assert lemd.wait(TIMEOUT) == 0
        reader.join()
        community.log += "".join(rest)
        assert "Sanitizer" not in community.log and "runtime error" not in community.log


@contextlib.contextmanager
def street_at(scenario, slot, *arguments):
    """The street, held in tick 1 of a slot."""
    with served(scenario, "--patience", TIMEOUT, *arguments) as street, \
            started("lem-agent", scenario, "--name", "anna", "--name", ROOF, "--connect",
                    street.lemd.address, stderr=subprocess.DEVNULL), \
            connect(street.lemd, scenario, "barn") as street.barn:
        street.barn.hello()
        street.barn.run_to(slot, 1)
        yield street


@contextlib.contextmanager
def proxy(upstream, prefix, strips):
    """A reverse proxy on loopback, under another host name. Its `log` has all of each request but
    the Authorization header, like the fullest of access logs."""
    log = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            headers = {**self.headers, "Host": "energy.example.org"}
            log.append(f"{self.requestline} {dict(headers, Authorization='')}")
            if not self.path.startswith(prefix):
                return self.send_error(404)
            response = fetch(upstream + self.path[len(prefix) if strips else 1:], **headers)
            self.send_response_only(response.status)
            for header in response.getheaders():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(response.text.encode())

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.log, server.url = log, f"http://127.0.0.1:{server.server_port}{prefix}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()

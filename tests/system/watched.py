"""A small lockstep market whose ticks a test hands out, for the dashboard and the pages."""

import contextlib
import http.client
import json
import re
import subprocess
import time
from urllib.parse import urlsplit

from operating import wait_for_log
from peer import Peer
from programs import TIMEOUT, daemon, lem, started, write_scenario

# Names that would break out of HTML, JSON, a label of a metric, or the page's template.
SCRIPT, QUOTES, COMMENT, MARK = AWKWARD = [
    "<script>alert(1)</script>", 'a"b\\c', "<!--<script>", "@SCRIPT@"]

# In each slot SCRIPT offers 3 kWh, and the three buyers bid for 0.5 kWh each. QUOTES gets it in the
# block in tick 0, COMMENT in the zone in tick 2, and MARK in the community in tick 4.
TRADERS = [
    {"name": SCRIPT, "area": "North/<b>", "pv": 12, "sell_from": 15, "sell_to": 15},
    {"name": QUOTES, "area": "North/<b>", "load": 2, "buy_from": 20, "buy_to": 20},
    {"name": COMMENT, "area": "North/B2", "load": 2, "buy_from": 24, "buy_to": 24},
    {"name": MARK, "area": 'South/"B3', "load": 2, "buy_from": 28, "buy_to": 28},
]
LEVELS = [{"name": name, "fee": fee, "mechanism": "pay-as-bid"}
          for name, fee in [("block", 0), ("zone", 1), ("community", 2)]]
SAMPLE = re.compile(r'(lem_\w+)(?:\{\w+="((?:[^"\\\n]|\\["\\n])*)"\})? (\S+)')


def write_market(folder):
    """Eight slots of six ticks."""
    scenario = write_scenario(
        folder, [*TRADERS, {"name": "pacer"}], name="</title><i>town", levels=LEVELS,
        forward_after=2, time={"start": "2024-06-01T12:00", "duration": "2h", "tick": "150s"})
    lem("enrol", scenario)
    return scenario


def eventually(probe):
    """The first true result."""
    deadline = time.monotonic() + TIMEOUT
    while not (result := probe()):
        assert time.monotonic() < deadline
        time.sleep(0.03)
    return result


class Watched:
    def __init__(self, lemd, scenario, db, url, stack):
        self.lemd, self.scenario, self.db, self.url, self.stack = lemd, scenario, db, url, stack
        self.pacer = self.now = None

    def request(self, path, method="GET", **headers):
        with contextlib.closing(http.client.HTTPConnection(urlsplit(self.url).netloc,
                                                           timeout=TIMEOUT)) as connection:
            connection.request(method, path, headers=headers)
            response = connection.getresponse()
            response.text = response.read().decode()
            return response

    def state(self, when=lambda state: True):
        def probe():
            response = self.request("/api/state")
            state = response.status == 200 and json.loads(response.text)
            return state and when(state) and state
        return eventually(probe)

    def metrics(self):
        """By name and label. Every line must be of Prometheus's text format."""
        typed, samples = set(), {}
        for line in self.request("/metrics").text.splitlines():
            if line.startswith("# TYPE "):
                typed.add(line.split()[2])
            elif not line.startswith("# HELP "):
                name, label, value = SAMPLE.fullmatch(line).groups()
                key = (name, label and json.loads(f'"{label}"'))
                assert name in typed and key not in samples
                samples[key] = float(value)
        return samples

    def join(self):
        names = [word for name in AWKWARD for word in ("--name", name)]
        self.stack.enter_context(
            started("lem-agent", self.scenario, "--connect", self.lemd.address, *names))
        self.pacer = self.stack.enter_context(
            Peer(self.lemd.address, self.scenario.parent / "credentials", "pacer"))
        self.pacer.hello()
        self.now = self.pacer.expect("tick_begins")

    def advance(self, slot, tick):
        """Returns once that tick has begun, and so all before it is on disk."""
        while (self.now.slot, self.now.tick) < (slot, tick):
            self.pacer.send(done={"slot": self.now.slot, "tick": self.now.tick})
            self.now = self.pacer.expect("tick_begins")


@contextlib.contextmanager
def watched(scenario, *arguments, **options):
    db = scenario.parent / "run.db"
    with contextlib.ExitStack() as stack:
        lemd = stack.enter_context(daemon(scenario, db, "--http", 0, "--patience", TIMEOUT,
                                          "--heartbeat", 3600, *arguments,
                                          stderr=subprocess.PIPE, **options))
        early = wait_for_log(lemd, "the dashboard is at")
        market = Watched(lemd, scenario, db, early.split()[-1], stack)
        yield market
        lemd.terminate()
        market.log = early + lemd.stderr.read()
        assert lemd.wait(TIMEOUT) in (0, -9) and "Sanitizer" not in market.log, market.log

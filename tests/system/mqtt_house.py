"""A house whose `lem-agent --mqtt` trades in a real market, and the devices that it may have."""

import contextlib
import datetime
import json

from broker import PATIENCE, eventually
from metering import START, community, market, meters, stamp
from programs import query, started

HOUSE = {"name": "house"}
STORING = {"name": "house", "battery_kwh": 10, "battery_kw": 4, "ev_kwh": 50, "ev_kw": 11,
           "ev_habit": "home"}
PACE = {"name": "pace"}
STAMPED = {"topic": "meter", "time": "t", "import": "in", "export": "out"}

# What the counters show at the starts of slots 0 to 3, and so what slots 0 to 2 have drawn.
COUNTS = [(5000, 800), (5001.5, 800), (5001.75, 802), (5002.75, 802)]
DRAWN = [1.5, -1.75, 1]

DEVICES = {
    "tasmota": ({"preset": "tasmota", "topic": "tele/m"}, lambda time, drawn, fed: [
        ("tele/m/SENSOR", {"Time": time, "": {"Power": 3}}),
        ("tele/m/SENSOR", {"Time": time, "": {"Total_in": drawn, "Total_out": fed}})]),
    "tasmota whose clock is not set": (
        {"preset": "tasmota", "topic": "tele/m/SENSOR", "import": ".SML.1.8.0",
         "export": "$.SML['2.8.0']"}, lambda time, drawn, fed: [
            ("tele/m/SENSOR", {"Time": "1970-01-01T00:00:09", "SML": {"1.8.0": drawn,
                                                                      "2.8.0": fed}})]),
    "shelly": ({"preset": "shelly", "topic": "pro"}, lambda time, drawn, fed: [
        ("pro/status/emdata:0", {"total_act": drawn * 1000, "total_act_ret": fed * 1000})]),
    "shelly-em": ({"preset": "shelly-em", "topic": "em"}, lambda time, drawn, fed: [
        ("em/status/em1data:0", {"total_act_energy": drawn * 1000,
                                 "total_act_ret_energy": fed * 1000})]),
    "shelly-3em": ({"preset": "shelly-3em", "topic": "old"}, lambda time, drawn, fed: [
        (f"old/emeter/{phase}/{name}", kwh * share) for phase, share in enumerate([500, 250, 250])
        for name, kwh in [("total", drawn), ("total_returned", fed)]]),
    "dsmr-reader": ({"preset": "dsmr-reader"}, lambda time, drawn, fed: [
        ("dsmr/json", {"timestamp": f"{time}Z", "electricity_delivered_1": "3100.120",
                       "electricity_delivered_2": f"{drawn:.3f}",
                       "electricity_returned_1": f"{fed:.3f}", "electricity_returned_2": "5"})]),
    "evcc": ({"preset": "evcc"}, lambda time, drawn, fed: [
        ("evcc/site/grid/energy", ""), ("evcc/site/grid/energy", drawn),
        ("evcc/site/grid/returnEnergy", fed)]),
    "home-assistant": (
        {"preset": "home-assistant", "topic": "ha", "import": "sensor.in", "export": "sensor.out"},
        lambda time, drawn, fed: [("ha/sensor/in/state", "unavailable"),
                                  ("ha/sensor/in/state", drawn), ("ha/sensor/out/state", fed)]),
    "a difference in words": (
        {"topic": "x",
         "net": ["phases[0].in", {"path": "phases.1.out", "scale": -1, "unit": "Wh"}]},
        lambda time, drawn, fed: [("x", b"\xff{"), ("x", {"phases": [
            {"in": f"{drawn:.2f} kWh".replace(".", ",")}, {"out": [fed * 400, fed * 600]}]})]),
}


def write_file(folder, address, *sources, **keys):
    path = folder / "mqtt.yaml"
    path.write_text(json.dumps({"broker": address, "sources": sources, **keys}, indent=1))
    return path


class Agent:
    """Its debugging log shows which messages it has taken."""

    def __init__(self, broker, log, process):
        self.broker, self.log, self.process = broker, log, process

    def await_log(self, words, count=1):
        eventually(lambda: self.log.read_text().count(words) >= count)

    def send(self, topic, *payloads):
        before = self.log.read_text().count(f" {topic}: ")
        self.broker.publish(topic, *payloads)
        self.await_log(f" {topic}: ", before + len(payloads))

    def await_broker(self):
        """The agent subscribes to this topic last."""
        eventually(lambda: self.broker.publish("homeassistant/status", "probe")
                   or "homeassistant/status: probe" in self.log.read_text())


@contextlib.contextmanager
def agent_of(scenario, address, broker, *arguments, names=("--name", "house"), **options):
    log = scenario.parent / "agent.log"
    with open(log, "w") as file, started(
            "lem-agent", scenario, *names, "--connect", address, "--mqtt",
            scenario.parent / "mqtt.yaml", "--log-level", "debug", *arguments,
            stderr=file, **options) as process:
        yield Agent(broker, log, process)
    assert "Sanitizer" not in log.read_text() and "runtime error" not in log.read_text()


@contextlib.contextmanager
def house(folder, broker, *sources, row=HOUSE, slots=4, retained=(), **keys):
    """Yields the agent, whose `at(slot)` moves the market to the start of that slot's delivery."""
    scenario = community(folder, [row, PACE], slots)
    write_file(folder, broker.address, *sources, **keys)
    for topic, payload in retained:
        broker.publish(topic, payload, retain=True)
    broker.subscribe("lem/#")
    with contextlib.ExitStack() as stack:
        with market(scenario, "pace") as (lemd, peer):
            agent = stack.enter_context(agent_of(scenario, lemd.address, broker))
            agent.await_broker()

            def at(slot):
                if not peer.held or peer.held.slot <= slot:
                    peer.run_to(slot + 1)
                eventually(lambda: any((prices["now"] or {}).get("start", "")[:19] == stamp(slot)
                                       for prices in broker.received("lem/house/prices"))
                           or slot == slots)
            agent.at = at
            yield agent
        assert agent.process.wait(PATIENCE) == 0


def spool(folder, name="house"):
    return folder / "mqtt-spool" / f"{name}.csv"


def readings(folder, name="house"):
    return [value for value, in query(
        folder / "run.db", "SELECT net_kwh FROM v_meters WHERE participant = ?"
        " ORDER BY slot_number", name)]


def play(agent, slots, **topics):
    """At the start of each slot, each topic sends the payload that it has for that slot."""
    for slot in slots:
        agent.at(slot)
        for topic, payloads in topics.items():
            if slot in payloads:
                agent.send(topic, payloads[slot])


def billed(folder):
    """Each slot's reading after all corrections."""
    return dict(meters(folder))


def steady(value, *slots):
    return dict.fromkeys(slots, value)


def rising(first, slots):
    """A counter that gains 1 kWh in each slot."""
    return {slot: first + slot for slot in slots}


def line_at(second):
    """Slot n draws (n + 1) * 0.9 kWh at an even pace."""
    slot, rest = divmod(second, 900)
    return {"t": int(START.replace(tzinfo=datetime.timezone.utc).timestamp()) + second,
            "in": round(5000 + 0.45 * slot * (slot + 1) + (slot + 1) * rest / 1000, 3), "out": 7}

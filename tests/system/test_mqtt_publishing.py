"""What `lem-agent --mqtt` publishes, and the other programs that share its broker."""

import contextlib
import json
import re
import struct
import subprocess
import sys

import pytest

from broker import PATIENCE, eventually
from metering import community, market, stamp
from mqtt_house import HOUSE, PACE, STAMPED, STORING, agent_of, line_at, readings, spool, write_file
from peer import pb
from programs import ROOT, daemon, lem, query, run, started
from test_python import ENVIRONMENT


def test_what_is_published_agrees_with_the_database(tmp_path, broker):
    name = "Haus/Süd #1+"
    scenario = community(tmp_path, [{**STORING, "name": name, "load": 2},
                                    {"name": "roof", "pv": 9}, PACE], 4)
    write_file(tmp_path, broker.address, {**STAMPED, "participant": name}, client_id="street")
    broker.subscribe("#")
    with contextlib.ExitStack() as stack:
        with market(scenario, "pace") as (lemd, _):
            agent = stack.enter_context(agent_of(
                scenario, lemd.address, broker, "--schedule", tmp_path / "schedule",
                names=["--name", name, "--name", "roof"]))
            agent.await_broker()
            agent.send("meter", *(line_at(900 * slot) for slot in range(5)))
        assert agent.process.wait(PATIENCE) == 0
    eventually(lambda: broker.received("lem/street/status") == ["online", "offline"])

    def of(topic):
        return broker.received(f"lem/Haus%2FSüd %231%2B/{topic}")

    db = tmp_path / "run.db"
    cost, = query(db, "SELECT cost FROM v_bills WHERE participant = ?", name)[0]
    assert of("bill")[-1]["cost"] == pytest.approx(cost) and of("bill")[-1]["meter_kwh"] == 9
    trades = [kwh for kwh, in query(db, "SELECT energy_kwh FROM v_trades WHERE buyer = ?", name)]
    assert trades and sorted(trade["energy_kwh"] for trade in of("trade")) == sorted(trades)
    assert sum(slot["bought_kwh"] for slot in of("traded")) == pytest.approx(sum(trades))
    assert broker.received("lem/roof/bill")[-1]["sold_kwh"] == pytest.approx(sum(trades))
    assert of("prices")[1]["now"] == {"start": stamp(0) + "+00:00", "end": stamp(1) + "+00:00",
                                      "import_ct_per_kwh": 30, "export_ct_per_kwh": 10}
    planned = [line.split()[:2] for line in (tmp_path / "schedule").read_text().splitlines()]
    assert any(float(kwh) for _, kwh in planned)
    assert [(plan["start"], plan["battery_kw"]) for plan in of("schedule")] == [
        (start, pytest.approx(4 * float(kwh))) for start, kwh in planned]

    sensors = {topic: json.loads(text) for topic, text, _ in broker.messages
               if topic.endswith("/config")}
    assert len({sensor["unique_id"] for sensor in sensors.values()}) == 15 + 13
    for topic, sensor in sensors.items():
        assert re.fullmatch(r"homeassistant/sensor/[\w-]+/config", topic, re.ASCII)
        value = broker.received(sensor["state_topic"])[1]
        for key in re.search(r"value_json\.([\w.]+)", sensor["value_template"])[1].split("."):
            value = value[key]
        assert isinstance(value, float) and sensor["availability_topic"] == "lem/street/status"


def test_the_bill_outlasts_a_restart_of_the_agent_and_of_the_broker(tmp_path, broker):
    scenario = community(tmp_path, [{**HOUSE, "load": 4}, PACE])
    write_file(tmp_path, broker.address)
    broker.subscribe("lem/house/#")

    def await_cost(cost):
        eventually(lambda: cost in [bill["cost"] for bill in broker.received("lem/house/bill")])

    with contextlib.ExitStack() as stack, market(scenario, "pace") as (lemd, peer):
        with agent_of(scenario, lemd.address, broker):
            peer.run_to(4)
            await_cost(0.6)
        eventually(lambda: broker.received("lem/house/status")[-1] == "offline")
        stack.enter_context(agent_of(scenario, lemd.address, broker))
        peer.run_to(5)
        await_cost(0.9)
        broker.kill()
        broker.messages.clear()
        broker.start()
        await_cost(0.9)
        broker.subscribe("homeassistant/sensor/lem_house_cost/config")
        broker.publish("homeassistant/status", "online")
        eventually(lambda: ("homeassistant/sensor/lem_house_cost/config", False) in [
            (topic, retained) for topic, _, retained in broker.messages])


def test_a_meter_file_goes_with_publishing_but_not_with_sources(tmp_path, broker):
    scenario = community(tmp_path, [STORING], 2)
    (tmp_path / "meter.csv").write_text(f"time,import_kwh,export_kwh\n{stamp(0)},5,1\n"
                                        f"{stamp(1)},6,-\n{stamp(2)},9,2\n")
    arguments = ["lem-agent", scenario, "--all", "--meter", tmp_path / "meter.csv", "--mqtt"]
    assert "either from --meter or from sources" in run(
        *arguments, write_file(tmp_path, broker.address, STAMPED), status=1).stderr
    broker.subscribe("home/house/schedule")
    with daemon(scenario, tmp_path / "run.db") as lemd:
        log = run(*arguments, write_file(tmp_path, broker.address, publish="home", discovery=False),
                  "--connect", lemd.address).stderr
        assert lemd.wait(PATIENCE) == 0
    assert readings(tmp_path) == [0.5, 2.5] and "warning" not in log
    eventually(lambda: stamp(1) in [plan["start"][:19]
                                    for plan in broker.received("home/house/schedule")])


def test_the_python_client_reads_from_the_broker_and_publishes_to_it(tmp_path, broker):
    scenario = community(tmp_path, [{**HOUSE, "strategy": "external"}, PACE], 3)
    path = write_file(tmp_path, broker.address, STAMPED)
    broker.subscribe("lem/house/#")
    with contextlib.ExitStack() as stack:
        with market(scenario, "pace") as (lemd, _):
            client = stack.enter_context(started(
                sys.executable, ROOT / "contrib/python/examples/bidder.py", scenario, "--name",
                "house", "--connect", lemd.address, "--mqtt", path, env=ENVIRONMENT))
            broker.await_subscription("meter")
            broker.publish("meter", *(line_at(900 * slot) for slot in range(4)))
            eventually(lambda: stamp(3) in spool(tmp_path).read_text())
        assert client.wait(PATIENCE) == 0
    assert readings(tmp_path) == [0.9, 1.8, 2.7]
    eventually(lambda: broker.received("lem/house/status") == ["online", "offline"])
    assert stamp(1) in [plan["start"][:19] for plan in broker.received("lem/house/schedule")]
    assert broker.received("lem/house/bill")[-1]["meter_kwh"] == 5.4


def test_a_gateway_reads_a_meter_for_each_participant(tmp_path, broker):
    scenario = community(tmp_path, [HOUSE, {"name": "shop"}, PACE], 2)
    lem("enrol", scenario, "street", "--role", "gateway", "--for", "house", "--for", "shop")
    write_file(tmp_path, broker.address, {**STAMPED, "participant": "house"},
               {**STAMPED, "participant": "shop", "unit": "Wh"})
    with contextlib.ExitStack() as stack, market(scenario, "pace") as (lemd, _):
        agent = stack.enter_context(agent_of(scenario, lemd.address, broker,
                                             names=["--all", "--gateway", "street"]))
        agent.await_broker()
        agent.send("meter", *(line_at(900 * slot) for slot in range(3)))
    assert (readings(tmp_path), readings(tmp_path, "shop")) == ([0.9, 1.8], [0.0009, 0.0018])


def test_devices_report_the_broker_s_readings_and_publish_an_outlook(tmp_path, broker):
    scenario = community(tmp_path, [{**HOUSE, "strategy": "external"}])
    write_file(tmp_path, broker.address, STAMPED)
    broker.subscribe("lem/house/outlook")
    with agent_of(scenario, "127.0.0.1:1", broker, "--devices", stdin=subprocess.PIPE,
                  stdout=subprocess.PIPE) as agent:
        def tell(**body):
            frame = pb.DaemonMessage(**body).SerializeToString()
            agent.process.stdin.buffer.write(struct.pack(">I", len(frame)) + frame)
            agent.process.stdin.buffer.flush()

        def answer():
            read = agent.process.stdout.buffer.read
            return pb.Forecast.FromString(read(struct.unpack(">I", read(4))[0]))

        agent.await_broker()
        agent.send("meter", line_at(0), line_at(900))
        tell(welcome={"slot": 2, "seats": [{}], "market": {
            "start": line_at(0)["t"], "slot_ms": 900_000, "tick_ms": 300_000}})
        tell(event={"slot": 2, "outlook": {
            "slots": [-9, 0, 4], "import_prices": [1, 300_000, 250_000], "export_prices": [1, 0, 0],
            "until_slot": 8, "known_until_slot": 4}})
        tell(event={"slot": 2, "opening": {"trading": True}})
        tell(event={"slot": 2, "tick_begins": {}})
        due = [answer() for _ in range(3)][-1].readings
        outlook = eventually(lambda: broker.received("lem/house/outlook"))[0]
    assert [(command.slot, command.reading.net) for command in due] == [(0, 900_000)]
    assert outlook["known_until"][:19] == stamp(4)
    assert [(step["start"][:19], step["end"][:19], step["import_ct_per_kwh"])
            for step in outlook["prices"]] == [(stamp(0), stamp(4), 30), (stamp(4), stamp(8), 25)]

"""The daemon and the agent on running clocks. All load goes to loopback, and ends by itself."""

import collections
import contextlib
import datetime
import json
import os
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

from harness import BUILD, ROOT, measure, recorded, report

CROWD = int(os.environ.get("LEM_CROWD", 10_000))
TICKS = int(os.environ.get("LEM_CROWD_TICKS", 100))


@contextlib.contextmanager
def running(program, *arguments, **options):
    process = subprocess.Popen([BUILD / program, *map(str, arguments), "--log-level", "error"],
                               text=True, **options)
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


@contextlib.contextmanager
def daemon(scenario, scratch, *arguments):
    with running("lemd", scenario, "--db", scratch / "run.db", "--listen", "127.0.0.1:0",
                 "--status-fd", 1, *arguments, stdout=subprocess.PIPE) as process:
        process.address = process.stdout.readline().split()[1]
        yield process


def peak_mib(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024


def cpu_seconds(process):
    return sum(int(path.read_text().split()[0])
               for path in Path(f"/proc/{process.pid}/task").glob("*/schedstat")) / 1e9


def bench_crowd(scratch):
    def write_scenario():
        start = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(seconds=30)
        scenario.write_text(json.dumps({
            "time": {"start": f"{start:%Y-%m-%dT%H:%M:%S}", "duration": "20m", "slot": "30s",
                     "tick": "1s"},
            "grid": {"import_price": 31.5, "export_price": 11, "metering_fee": 0.32, "vat": 0.19},
            "levels": [{"name": "block"}, {"name": "zone", "fee": 1.61},
                       {"name": "community", "fee": 3.33, "mechanism": "clustering"}],
            "participants": [{"name": f"p{i}", "area": f"z{i // 500}/b{i // 10}"}
                             for i in range(CROWD)]}))

    scenario = scratch / "scenario.yaml"
    write_scenario()
    measure("lem", "enrol", scenario, runs=1)
    write_scenario()
    with daemon(scenario, scratch) as lemd:
        lines = subprocess.run([BUILD / "crowd", scenario, lemd.address.split(":")[1], str(TICKS)],
                               stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
        status = json.loads(measure("lem", "ctl", scenario, "status", "--connect", lemd.address,
                                    "--json", runs=1).output)
        used = f"daemon: CPU {cpu_seconds(lemd):.1f} s, {peak_mib(lemd):.0f} MiB"
    ms = collections.defaultdict(list)
    for word, number in map(str.split, lines):
        ms[word].append(int(number))
    report(f"live: {CROWD:,} connections amend in each of {TICKS} ticks", note=used)
    for word, what in ("sent", "the last event is sent"), ("heard", "the last client has read it"):
        p99 = statistics.quantiles(ms[word], n=100, method="inclusive")[98]
        report(f"  {what}", note=f"after {statistics.median(ms[word]):.0f} ms, 99th percentile"
                                 f" {p99:.0f} ms, at most {max(ms[word])} ms")
    report("live: all reconnect at once", note=(
        f"all back in {ms['back'][0] / 1000:.1f} s; {ms['skipped'][0]} ticks skipped, the latest"
        f" ended {status['max_late_ms']} ms late"))


def bench_one_agent(scratch):
    scenario = recorded("community-120/scenario.yaml")
    keys = ["--credentials", scratch]
    measure("lem", "enrol", scenario, *keys, runs=1)
    with daemon(scenario, scratch, *keys, "--clock", 1, "--patience", 1) as lemd, running(
            "lem-agent", scenario, "--name", "P1", "--connect", lemd.address, *keys) as agent:
        time.sleep(3)  # into the first tick, which lasts 15 s
        before = cpu_seconds(agent)
        time.sleep(10)
        report("one lem-agent of community-120", note=(
            f"{peak_mib(agent):.1f} MiB at most;"
            f" {1000 * (cpu_seconds(agent) - before):.2f} ms of CPU in 10 s between ticks"))


def bench_lookahead_agent(scratch):
    """P18 has a roof and a battery. It is measured after two days, while its daemon still runs."""
    scenario = recorded("community-120/scenario.yaml")
    keys = ["--credentials", scratch, "--set", "defaults.control=lookahead"]
    measure("lem", "enrol", scenario, *keys, runs=1)
    with daemon(scenario, scratch, *keys, "--clock", 9000, "--patience", 1) as lemd, running(
            "lem-agent", scenario, "--name", "P18", "--connect", lemd.address, *keys,
            "--log-level", "error") as agent:
        time.sleep(21)
        report("one lem-agent with lookahead, after two days",
               note=f"{peak_mib(agent):.1f} MiB at most; {cpu_seconds(agent):.2f} s of CPU")


def bench_mqtt_agent(scratch):
    sys.path.append(str(ROOT / "tests/system"))
    from broker import Broker, eventually

    scenario = recorded("community-120/scenario.yaml")
    keys = ["--credentials", scratch]
    measure("lem", "enrol", scenario, *keys, runs=1)
    start = int(time.time())
    with Broker(scratch) as broker, daemon(scenario, scratch, *keys, "--clock", 1, "--patience",
                                           1) as lemd:
        (scratch / "mqtt.yaml").write_text(json.dumps({"broker": broker.address, "sources": [
            {"topic": "meter", "time": "t", "import": "in", "export": "out"}]}))
        with running("lem-agent", scenario, "--name", "P1", "--connect", lemd.address, *keys,
                     "--mqtt", scratch / "mqtt.yaml") as agent:
            broker.await_subscription("meter")
            time.sleep(3)
            idle = peak_mib(agent)
            broker.publish("meter", *({"t": start + second, "in": second / 1000, "out": 7}
                                      for second in range(86_401)))
            spool = scratch / "mqtt-spool/P1.csv"
            eventually(lambda: ",86.4," in spool.read_text())
            report("one lem-agent with --mqtt", note=(
                f"{idle:.1f} MiB; after a day of a message a second {peak_mib(agent):.1f} MiB,"
                f" {cpu_seconds(agent):.1f} s of CPU and a spool of"
                f" {spool.stat().st_size >> 10} KiB"))

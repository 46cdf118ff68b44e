"""A member's own page: how long each of its requests takes, in a long run and in a large one."""

import datetime
import json
import os
import statistics
import subprocess
import time
import urllib.request

from harness import BUILD, measure, report


def write_community(folder, members, days):
    """It only shares by keys. On the real clock, the daemon settles the days that have passed."""
    start = datetime.date.today() - datetime.timedelta(days=days)
    folder.mkdir()
    (folder / "scenario.yaml").write_text(json.dumps({
        "time": {"start": f"{start}T00:00Z", "duration": f"{days + 10}d", "tick": "5m"},
        "grid": {"import_price": 30, "export_price": 10}, "sharing": {"key": "pro-rata"},
        "levels": [{"name": "town", "mechanism": "none"}],
        "participants": [{"name": f"house-{number}"} for number in range(members)]}))
    return folder / "scenario.yaml"


def time_routes(url, secret, what):
    def ask(route):
        began = time.perf_counter()
        with urllib.request.urlopen(urllib.request.Request(
                f"{url}member/{route}", headers={"Authorization": f"Bearer {secret}"})) as answer:
            return json.load(answer), time.perf_counter() - began

    yesterday = str(datetime.date.today() - datetime.timedelta(days=1))
    while ask("now")[0]["slot"] < yesterday:
        time.sleep(2)
    time.sleep(2)
    month = ask("months")[0]["last_month"]["month"]
    for route in "now", "day", "months", f"statement?month={month}&format=json":
        seconds = statistics.median(ask(route)[1] for _ in range(3))
        report(f"{route.split('?')[0]} for {what}", note=f"{1000 * seconds:.1f} ms")


def bench_member_page(scratch):
    for members, days in (20, 62), (20, 730), (1000, 62):
        scenario = write_community(scratch / f"town-{members}-{days}", members, days)
        measure("lem", "enrol", scenario, runs=1)
        link = measure("lem", "enrol", scenario, "house-7", "--link", "--log-level", "error",
                       runs=1).output
        reader, writer = os.pipe()
        with open(reader) as status, subprocess.Popen(
                [BUILD / "lemd", scenario, "--db", scenario.with_name("run.db"), "--listen",
                 "127.0.0.1:0", "--members", "0", "--status-fd", str(writer), "--log-level",
                 "error"], pass_fds=[writer]) as lemd:
            os.close(writer)
            try:
                url = next(line for line in status if line.startswith("members")).split()[1]
                status.close()
                time_routes(url, link.strip().partition("#")[2], f"one of {members} after {days} d")
            finally:
                lemd.terminate()

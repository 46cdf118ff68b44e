"""A field trial in compressed time: a real daemon, and agents that a real broker feeds.

LEM_DAYS says how long it lasts; give 365 for a year. Everything happens in a short trial too."""

import contextlib
import json
import os
import random

from broker import Broker
from field import CT, KWH, bills_from_trades, edit, hourly, ledger_costs, row_of, stamp
from operating import connect, ctl, wait_until
from programs import TIMEOUT, daemon, lem, lem_json, query, started, write_scenario

DAYS = int(os.environ.get("LEM_DAYS", 15))
MONTH = 30 if DAYS >= 90 else 5
LATE, VAT, ROOF, MOVE, BROKER, DAEMON, AGENT = (
    DAYS * part // 15 for part in (2, 4, 5, 7, 8, 11, 12))
METERS = {"baker": "AT001", "farm": "AT002", "house": "AT003"}
STARTS = "--stamp", "start"  # in winter, a day in UTC has the hours that end a day in Vienna
SUN = [max(0, 6 - abs(hour - 12)) for hour in range(24)]  # in sixths of a roof's peak


def chance(*keys):
    return random.Random(repr(keys))


def bought(hour):
    return chance("import", hour).randrange(2200, 4500) / 100


def sold(hour):
    return chance("export", hour).randrange(-100, 900) / 100


def real_wh(name, hour):
    peak = {"baker": 0, "farm": 9000, "house": 6000 * (hour >= 24 * ROOF)}[name]
    return chance(name, hour).randrange(300, 2500) - peak * SUN[hour % 24] // 6


def official_wh(name, hour):
    """The grid operator's meter is another one, and mostly differs a little."""
    return real_wh(name, hour) + chance("official", name, hour).randrange(-2, 6)


class Trial:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.db = folder, stack, folder / "run.db"
        self.prices = folder / "prices.csv"
        self.prices.write_text(hourly({"import": bought, "export": sold}, 0, 24))
        (folder / "sun.csv").write_text(hourly({"peak": lambda hour: SUN[hour] / 6}, 0, 24))
        self.scenario = write_scenario(
            folder, [*({"name": name, "area": "North", "meter_id": meter}
                       for name, meter in METERS.items()), {"name": "clerk"}],
            time={"start": stamp(0), "zone": "Europe/Vienna", "duration": "open", "slot": "1h",
                  "tick": "20m"},
            series={"spot": {"file": "prices.csv", "unit": "ct/kWh"}}, defaults={"update": "20m"},
            grid={"import_price": "spot:import", "export_price": "spot:export", "vat": 0.1},
            levels=[{"name": "block", "fee": 1}, {"name": "town", "fee": 3}])
        lem("enrol", self.scenario)
        self.broker = stack.enter_context(Broker(folder))
        self.start_daemon(0)
        self.counters = {name: [1_000_000, 500_000] for name in METERS}
        self.agents = {}
        for name in METERS:
            lem("enrol", self.scenario, name, "--bundle", folder / name, "--force")
            (folder / name / "mqtt.yaml").write_text(json.dumps({
                "broker": self.broker.address,
                "sources": [{"topic": name, "time": "t", "import": "in", "export": "out"}]}))
            self.start_agent(name)
            self.broker.await_subscription(name)
            self.broker.publish(name, self.message(name, 0))

    def start_daemon(self, port):
        """The clerk holds the clock, and lets it go from one event to the next."""
        self.lemd = self.stack.enter_context(daemon(self.scenario, self.db, port=port))
        self.clerk = self.stack.enter_context(connect(self.lemd, self.scenario, "clerk"))
        self.clerk.hello()

    def start_agent(self, name):
        self.agents[name] = self.stack.enter_context(started(
            "lem-agent", self.folder / name / "scenario.yaml", "--name", name, "--connect",
            self.lemd.address, "--mqtt", self.folder / name / "mqtt.yaml"))

    def ctl(self, *arguments):
        return ctl(self.lemd, self.scenario, *arguments)

    def message(self, name, hours, factor=1):
        drawn, fed = self.counters[name]
        return json.dumps({"t": stamp(hours), "in": drawn * factor / 1000,
                           "out": fed * factor / 1000})

    def messages_of_day(self, name, day):
        """Now and then a meter boots and reads 0, or loses its decimal point."""
        messages = []
        for hour in range(24 * day, 24 * day + 24):
            if chance("glitch", name, hour).random() < 0.02:
                messages.append(self.message(name, hour + 0.5, chance(hour).choice([0, 1000])))
            energy = real_wh(name, hour)
            self.counters[name][energy < 0] += abs(energy)
            messages.append(self.message(name, hour + 1))
        return messages

    def publish_day(self, day):
        for name in METERS:
            self.broker.publish(name, *self.messages_of_day(name, day))
        for name in METERS:
            spool = self.folder / name / f"mqtt-spool/{name}.csv"
            last = [self.counters[name][0] / 1000, self.counters[name][1] / 1000]
            wait_until(lambda: ends_with(spool, last))

    def publish_prices(self, day):
        """In two writes, the first of which ends within a line."""
        text = hourly({"import": bought, "export": sold}, 24 * day, 24 * day + 24, header=False)
        with self.prices.open("a") as file:
            file.write(text[:-4])
            file.flush()
            self.clerk.run_to(self.clerk.held.slot + 1)
            file.write(text[-4:])

    def official_file(self, first, end):
        path = self.folder / "official.csv"
        path.write_text("meter;time;kWh\n" + "".join(
            f"{meter};{stamp(hour)};{official_wh(name, hour) / 1000}\n".replace(".", ",")
            for name, meter in METERS.items() for hour in range(first, end)))
        return path

    def take_official(self, first, end):
        """Until now the ledger has had the real meters' energies, through all their faults."""
        real = [(name, hour, real_wh(name, hour) * 1000)
                for name in METERS for hour in range(first, end)]
        assert query(self.db, "SELECT name, slot, sum(meter) FROM ledger JOIN participants ON id = "
                              "account WHERE name != 'clerk' AND slot >= ? AND slot < ? "
                              "GROUP BY 1, 2", first, end) == real
        return self.official_file(first, end), len(real)

    def apply(self, change, day):
        edit(self.scenario, change)
        assert self.ctl("apply", "--at", stamp(24 * day))["slot_number"] == 24 * day

    def live_afternoon(self, day):
        if day != LATE - 1:
            if day == LATE:
                assert self.ctl("status")["watch"]["estimated_slots"] == 14
                self.publish_prices(day)
                wait_until(lambda: not self.ctl("status")["watch"]["estimated_slots"])
            self.publish_prices(day + 1)
        if day + 1 == VAT:
            self.apply(lambda document: document["grid"].update(vat=0.2), VAT)
        if day + 1 == ROOF:
            self.apply(give_house_a_roof, ROOF)
        if day + 1 == MOVE:
            self.apply(lambda document: row_of(document, "baker").update(area="Mill"), MOVE)
        if day == BROKER:
            self.broker.kill()
            self.broker.start()
            for name in METERS:
                self.broker.await_subscription(name)
        if day == DAEMON:
            self.lemd.kill()
            self.lemd.wait()
            self.start_daemon(self.lemd.address.split(":")[1])
        if day == AGENT:
            self.agents["farm"].kill()
            self.agents["farm"].wait()
            self.start_agent("farm")


def ends_with(spool, counters):
    cells = spool.read_text().splitlines()[-1].split(",") if spool.exists() else []
    return all(any(cell.rstrip("0") == f"{kwh:.3f}".rstrip("0") or cell == f"{kwh:.0f}" and
                   kwh == int(kwh) for cell in cells) for kwh in counters)


def give_house_a_roof(document):
    document["series"]["sun"] = {"file": "sun.csv", "unit": "kW", "repeat": True}
    row_of(document, "house").update(pv_forecast="sun:peak", pv="sun:peak", pv_scale=6, load=1.4)


def check_charges(db):
    """Each trade has the VAT of its day, and the fee of where its two parties lived then."""
    sellers = set()
    for slot, buyer, seller, area, energy, price, fee, vat in query(
            db, "SELECT slot, b.name, s.name, path, energy, seller_price, fee, vat FROM trades t "
                "JOIN participants b ON b.id = buyer JOIN participants s ON s.id = seller "
                "JOIN areas a ON a.id = t.area"):
        assert area in ([""] if slot >= 24 * MOVE and "baker" in (buyer, seller) else ["North", ""])
        rate = (1 if area else 3) * CT
        assert fee == energy * rate // KWH
        assert vat == energy * max(0, price + rate) * (2 if slot >= 24 * VAT else 1) // (10 * KWH)
        sellers.add((seller, slot >= 24 * ROOF))
    assert {("farm", False), ("farm", True), ("house", True)} <= sellers


def test_every_bill_of_a_field_trial_follows_from_trades_and_official_readings(tmp_path):
    with contextlib.ExitStack() as stack:
        trial = Trial(tmp_path, stack)
        official_until = 0
        for day in range(DAYS):
            trial.publish_day(day)
            trial.clerk.run_to(24 * day + 13)
            if day and day % MONTH == 0:
                file, count = trial.take_official(official_until, 24 * day)
                assert trial.ctl("readings", file, *STARTS)["new_count"] == count
                official_until = 24 * day
            trial.live_afternoon(day)
        trial.ctl("end", "--at", stamp(24 * DAYS))
        trial.clerk.run_out()
        trial.clerk.__exit__()
        processes = trial.lemd, *trial.agents.values()
        assert [process.wait(TIMEOUT) for process in processes] == [0] * 4

    db = trial.db
    file, count = trial.take_official(official_until, 24 * DAYS)
    assert lem_json("readings", db, file, *STARTS)["new_count"] == count
    assert lem_json("readings", db, trial.official_file(0, 24 * DAYS), *STARTS)["new_count"] == 0

    meters = {name: {hour: official_wh(name, hour) * 1000 for hour in range(24 * DAYS)}
              for name in METERS}
    assert ledger_costs(db) == {"clerk": 0, **bills_from_trades(
        db, meters, lambda hour: round(bought(hour) * CT), lambda hour: round(sold(hour) * CT))}
    check_charges(db)
    assert query(db, "SELECT import_price, export_price FROM v_slots") == [
        (bought(hour), sold(hour)) for hour in range(24 * DAYS)]
    assert query(db, "SELECT min(slot), max(slot), sum(outstanding) FROM estimated_prices") == [
        (24 * LATE, 24 * LATE + 14, 0)]
    assert lem_json("audit", db)["ok"]

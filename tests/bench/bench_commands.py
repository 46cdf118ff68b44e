"""What the dearest legal commands cost a lockstep daemon on loopback, in CPU time."""

import contextlib
import itertools
import json
import random
import string
import sys
import threading

from bench_live import cpu_seconds, daemon, peak_mib
from harness import ROOT, measure, report

sys.path.append(str(ROOT / "tests/system"))
from peer import Peer, pb  # noqa: E402
from programs import query, write_scenario  # noqa: E402

KWH, CT = 1_000_000, 10_000
PREFERS_BYTES = 65536
MECHANISMS = ["pay-as-clear", "clustering", "random", "max-volume", "preferred", "welfare",
              "two-level", "segmented", "external"]


def area_of(i):
    return f"Z{i // 1000}/E{i // 100}/B{i // 10}"


@contextlib.contextmanager
def market(scratch, count, mechanism="pay-as-clear", area=area_of, tags=(), **sections):
    """A daemon in the only tick of its first slot, and a gateway that has all of its seats.
    The first participant also has `tags`."""
    participants = [{"name": f"p{i}", "area": area(i), "tags": f"t{i % 20} t{20 + i % 7}",
                     "prefers": f"tag:t{i % 19} area:{area(i)} rating:0.5"} for i in range(count)]
    participants[0]["tags"] = " ".join([participants[0]["tags"], *tags])
    levels = [{"name": name, "mechanism": "none"} for name in ("block", "estate", "zone")]
    scenario = write_scenario(
        scratch, participants, levels=[*levels, {"name": "town", "mechanism": mechanism}],
        time={"start": "2024-06-01", "duration": "1d", "tick": "15m"}, **sections)
    for name in "daemon", "gateway", "matcher", "operator":
        names = {"daemon": [], "gateway": [name, "--for", "area:/"]}.get(name, [name])
        measure("lem", "enrol", scenario, *names, "--role", name, "--force", runs=1)
    with daemon(scenario, scratch, "--clock", "lockstep", "--max-rate", 10**6) as lemd, \
            contextlib.ExitStack() as stack:
        lemd.connect = lambda role: stack.enter_context(
            Peer(lemd.address, scratch / "credentials", role, role))
        gateway = lemd.connect("gateway")
        gateway.socket.settimeout(600)
        gateway.hello()
        yield lemd, gateway
    for path in scratch.glob("run.db*"):
        path.unlink()


def cost(lemd, action, *arguments, digits=0):
    before = cpu_seconds(lemd)
    action(*arguments)
    return f"{1000 * (cpu_seconds(lemd) - before):7.{digits}f} ms"


def give(gateway, commands):
    """A thousand at a time, so that neither side's buffers fill."""
    for first in range(0, len(commands), 1000):
        for command in commands[first:first + 1000]:
            gateway.send(command=command)
        for _ in commands[first:first + 1000]:
            ack = gateway.expect("ack")
            assert not ack.rejection, ack.rejection


def close_slot(gateway, count, slot=0):
    for seat in range(count):
        gateway.send(done={"seat": seat, "slot": slot, "tick": 0})
    gateway.expect("results")


def orders(seat, side, count, kwh, draw):
    low, high = (20, 30) if side == pb.BID else (10, 22)
    return {"seat": seat, "id": 1, "slot": 0, "orders": {"changes": [
        {"ref": ref, "side": side, "energy": round(draw.uniform(0.1, 1) * kwh * KWH),
         "limit": draw.randrange(low * CT, high * CT)} for ref in range(count)]}}


def everyone(count, draw):
    return [orders(seat, seat % 2, 1, 2, draw) for seat in range(1, count)]


def longest_prefers(words):
    text = " ".join(itertools.islice(words, PREFERS_BYTES // 2))
    return text if len(text) <= PREFERS_BYTES else text[:PREFERS_BYTES].rpartition(" ")[0]


def made_up_tags():
    """After all that describes the first participant, since each of those multiplies them."""
    yield from ["rating:0", "tag:t0", "tag:t20", "area:Z0", "area:Z0/E0", "area:Z0/E0/B0"]
    for letters in itertools.product(string.ascii_letters, repeat=3):
        yield "tag:" + "".join(letters)


def all_that_exists(count):
    areas = {area_of(i).rsplit("/", up)[0] for i in range(count) for up in range(3)}
    return iter(["rating:0", *(f"tag:t{i}" for i in range(27)),
                 *(f"area:{area}" for area in sorted(areas)), *(f"p{i}" for i in range(count))])


def decline_book(matcher):
    book = matcher.expect("book")
    matcher.send(command={"slot": 0, "proposal": {"book": book.book.id, "declined": "no"}})


def bench_one_participant(scratch):
    """A closure of 2,000 orders, and with 64 more and the longest `prefers` from one seat."""
    count = 2000
    kinds = {"alone": None,
             "offers, made-up tags": (pb.OFFER, made_up_tags),
             "bids, made-up tags": (pb.BID, made_up_tags),
             "offers, all that exists": (pb.OFFER, lambda: all_that_exists(count)),
             "bids, all that exists": (pb.BID, lambda: all_that_exists(count))}
    for mechanism, (kind, heavy) in itertools.product(MECHANISMS, kinds.items()):
        draw = random.Random(1)
        with market(scratch, count, mechanism) as (lemd, gateway):
            give(gateway, everyone(count, draw))
            if heavy:
                give(gateway, [orders(0, heavy[0], 64, 50, draw),
                               {"id": 2, "preferences": {"prefers": longest_prefers(heavy[1]())}}])
            if mechanism == "external":
                matcher = lemd.connect("matcher")
                matcher.hello()
                threading.Thread(target=decline_book, args=[matcher]).start()
            report(f"closure, {mechanism}: {kind}",
                   note=f"{cost(lemd, close_slot, gateway, count)}, {peak_mib(lemd):.0f} MiB")


def bench_own_tags(scratch):
    """The same under two-level, from a seat with many tags that wants them all, and bids too."""
    for tag_count in 10, 20:
        draw, tags = random.Random(1), [f"u{i}" for i in range(tag_count)]
        with market(scratch, 2000, "two-level", tags=tags) as (lemd, gateway):
            own = orders(0, pb.OFFER, 64, 50, draw)
            own["orders"]["changes"][0].update(side=pb.BID, limit=CT)
            words = itertools.chain((f"tag:{tag}" for tag in tags), made_up_tags())
            give(gateway, [*everyone(2000, draw), own,
                           {"id": 2, "preferences": {"prefers": longest_prefers(words)}}])
            report(f"closure, two-level: {tag_count} tags of its own",
                   note=f"{cost(lemd, close_slot, gateway, 2000)}, {peak_mib(lemd):.0f} MiB")


def bench_one_bid_takes_all(scratch):
    """All live in one block, and all but one make 64 offers."""
    for mechanism, count in itertools.product(MECHANISMS[:-1], (150, 300)):
        draw = random.Random(1)
        with market(scratch, count, mechanism, area=lambda i: "Z/E/B") as (lemd, gateway):
            bid = {"ref": 0, "side": pb.BID, "energy": 10**6 * KWH, "limit": 30 * CT}
            give(gateway, [{"id": 1, "slot": 0, "orders": {"changes": [bid]}},
                           *(orders(seat, pb.OFFER, 64, 1, draw) for seat in range(1, count))])
            report(f"closure, {mechanism}: one bid, {64 * (count - 1):,} offers",
                   note=cost(lemd, close_slot, gateway, count))


def bench_bilateral(scratch):
    """Plain orders, for which the exchange itself answers in every round."""
    for more in 1, 64:
        draw = random.Random(1)
        with market(scratch, 200, "segmented", segmented={"structure": "bilateral"}) as (
                lemd, gateway):
            give(gateway, [*everyone(200, draw), orders(0, pb.OFFER, more, 2, draw)])
            report(f"closure, bilateral: 199 orders and {more} of one seat",
                   note=cost(lemd, close_slot, gateway, 200))


def bench_long_messages(scratch):
    """Each ten times, at a quarter of its greatest size and at that size."""
    def command(**body):
        return pb.ClientMessage(command={"slot": 0, **body}).SerializeToString()

    def send(frame):
        for _ in range(10):
            gateway.send_frame(frame)
        gateway.send(control={})
        gateway.expect("reply")

    kinds = {
        "empty changes": lambda size: command(id=1, orders={"changes": [{}] * (size // 2)}),
        "one command again and again": lambda size: command(orders={"changes": [{}]}) * (size // 8),
        "unknown fields": lambda size: command(orders={}) + b"\x78\x00" * (size // 2),
        "an answer": lambda size: command(id=1, answer={"energies": [1] * size}),
        "prefers of unknown names": lambda size: command(
            id=1, preferences={"prefers": "x " * (size // 32)}),
    }
    with market(scratch, 10) as (lemd, gateway):
        for kind, make in kinds.items():
            report(f"ten messages: {kind}", note=" and ".join(
                cost(lemd, send, make(size)) for size in (250_000, 1_000_000)))


def bench_corrections(scratch):
    with market(scratch, 1) as (lemd, gateway):
        for slot in range(3):
            close_slot(gateway, 1, slot)
        for first in range(1, 8000, 2000):
            readings = [{"id": i, "slot": 0, "reading": {"net": i}}
                        for i in range(first, first + 2000)]
            report(f"corrections {first:,} to {first + 1999:,} of one slot",
                   note=cost(lemd, give, gateway, readings))


def bench_gateway_comes_back(scratch):
    for count in 2000, 4000, 8000:
        with market(scratch, count) as (lemd, gateway):
            give(gateway, everyone(count, random.Random(1)))
            close_slot(gateway, count)
            report(f"Hello for {count:,} seats that have traded in one slot",
                   note=cost(lemd, lemd.connect("gateway").hello))


def bench_changes(scratch):
    """What the daemon spends on taking a change, and on the slot from which it holds."""
    def edit(name, key, value):
        return {"section": "participants", "name": name, "key": key, "value": json.dumps(value)}

    def apply(edits):
        ack = operator.command(change={"edits": edits})
        assert not ack.rejection, ack.rejection

    changes = {"a join in a new area": [edit("new", "name", "new"), edit("new", "area", "Y/E/B")],
               "a roof": [edit("p1", "pv", 5)], "a move": [edit("p2", "area", "X/E/B")],
               "the VAT": [{"section": "grid", "key": "vat", "value": "0.2"}]}
    for count in 1000, 10_000:
        with market(scratch, count) as (lemd, gateway):
            operator = lemd.connect("operator")
            operator.hello()
            report(f"a slot among {count:,}, with no change",
                   note=cost(lemd, close_slot, gateway, count))
            for kind, edits in changes.items():
                report(f"{kind} among {count:,}", note=cost(lemd, apply, edits, digits=1))
            report(f"a slot among {count:,}, as they begin to hold",
                   note=cost(lemd, close_slot, gateway, count, 1))


def bench_official_readings(scratch):
    """A month of them for a finished run, and the same file again."""
    measure("lem", "init", scratch, "--participants", 100, "--days", 31,
            "--control", "simple", "--no-credentials", runs=1)
    db, file = scratch / "run.db", scratch / "official.csv"
    measure("lem", "replay", scratch / "scenario.yaml", "-o", db, runs=1)
    file.write_text("slot,meter,net_kwh\n" + "".join(
        f"{slot},{name},{kwh + 0.01:.6f}\n"
        for slot, name, kwh in query(db, "SELECT slot, participant, net_kwh FROM v_meters")))
    for what in "297,600 official readings for a finished run", "the same again":
        report(what, measure("lem", "readings", db, file, runs=1))

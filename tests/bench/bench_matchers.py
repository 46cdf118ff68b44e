"""One random book of four levels through `lem clear`, reading and printing included."""

import json
import random

from harness import ROOT, measure, report

CASE = ROOT / "tests" / "cases" / "book-120"


def write_book(path, orders, prefers=lambda draw, i: []):
    """Blocks of 10, estates of 100 and zones of 1,000. Neighbours alternate as buyer and seller."""
    draw = random.Random(orders)
    with path.open("w") as book:
        print("participant,side,price,energy_kwh,area,tags,prefers", file=book)
        for i in range(orders):
            print(f"p{i}", ("bid", "offer")[i % 2], f"{draw.uniform(11, 31.5):.4f}",
                  f"{draw.uniform(0.05, 2.5):.3f}", f"Z{i // 1000}/E{i // 100}/B{i // 10}",
                  f"t{draw.randrange(20)}", " ".join(prefers(draw, i)), sep=",", file=book)
    return path


def write_tariffs(path, orders, count):
    """The usual rules, with so many tariffs among the book's participants."""
    draw = random.Random(count)
    tariffs = {f"t{i}": {"import_price": round(draw.uniform(22, 40), 4),
                         "export_price": round(draw.uniform(4, 14), 4)} for i in range(count)}
    rows = [{"name": f"p{i}", "tariff": f"t{i % count}"} for i in range(orders)]
    path.write_text((CASE / "rules.yaml").read_text() +
                    f"tariffs: {json.dumps(tariffs)}\nparticipants: {json.dumps(rows)}\n")
    return path


def clear(what, book, mechanism, *options, runs=5, rules=CASE / "rules.yaml"):
    result = measure("lem", "clear", book, "--rules", rules, "--mechanism", mechanism,
                     *options, "--json", runs=runs)
    report(what, result, f"{json.loads(result.output)['local_kwh']:.0f} kWh")


def bench_optimal(scratch):
    orders = 10_000
    steps = [2 * step + 1 for step in random.Random(1).sample(range(orders // 4), 5)]
    kinds = {
        "names, all returned": lambda draw, i: [
            f"p{(i + sign * step) % orders}" for step in steps for sign in (1, -1)],
        "tags and areas": lambda draw, i: [
            f"area:Z{i // 1000}/E{i // 100}", *(f"tag:t{t}" for t in draw.sample(range(20), 9))],
    }
    for mechanism in "max-volume", "welfare":
        clear(f"10,000 orders, {mechanism}", write_book(scratch / "book.csv", orders), mechanism,
              "--no-optimum")
    for count in 3, orders:
        clear(f"10,000 orders, welfare, {count:,} tariffs", scratch / "book.csv", "welfare",
              "--no-optimum", rules=write_tariffs(scratch / "rules.yaml", orders, count))
    for kind, prefers in kinds.items():
        clear(f"10,000 orders, two-level, ten {kind}",
              write_book(scratch / "book.csv", orders, prefers), "two-level", "--no-optimum")


def bench_clustering(scratch):
    for orders, runs in (10_000, 5), (100_000, 3):
        book = write_book(scratch / "book.csv", orders)
        clear(f"{orders:,} orders, clustering with completion", book, "clustering", "--no-optimum",
              runs=runs)
        clear("  and compared with the optimum", book, "clustering", runs=runs)


def bench_clustering_alone(scratch):
    """A process takes longer to start than to match 120 orders, so this replays many slots of them,
    with the matcher and without."""
    slots, draw = 2880, random.Random(1)
    scenario = scratch / "scenario.yaml"
    scenario.write_text((CASE / "rules.yaml").read_text() + f"""
time: {{start: 2024-06-01, duration: {slots // 96}d, tick: 15m}}
defaults: {{strategy: random}}
participants: {json.dumps([{
        "name": f"p{i}", "area": f"Z{i // 30}/E{i // 12}/B{i // 6}",
        ("load", "pv")[i % 2]: round(draw.uniform(0.2, 10), 3)} for i in range(120)])}
""")
    without, with_it = (
        measure("lem", "replay", scenario, "--set", "levels.*.mechanism=none", "--set",
                f"levels.community.mechanism={top}") for top in ("none", "clustering"))
    report("120 orders, clustering with completion and its trades",
           note=f"CPU {1000 * (with_it.cpu_seconds - without.cpu_seconds) / slots:.3f} ms a book")

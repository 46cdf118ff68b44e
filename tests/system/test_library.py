"""Programs on the shared library: the example, and the one in its page of the manual."""

import json
import os
import re
import shlex
import subprocess

import pytest

from programs import BUILD, ROOT, TIMEOUT, lem, lem_json


def build(source, folder):
    """With the compiler and flags of the build, which may have sanitizers."""
    makefile = (BUILD / "Makefile").read_text()
    compiler = [word for name in ("CC", "CFLAGS")
                for word in shlex.split(re.search(rf"^{name} = (.*)", makefile, re.MULTILINE)[1])]
    subprocess.run([*compiler, "-Wall", "-Werror", f"-I{ROOT}/lab/library", source,
                    BUILD / "liblem.so.0", "-o", folder / "host"], check=True)


def host(folder, *arguments, **options):
    return subprocess.run([folder / "host", *arguments], cwd=folder, capture_output=True, text=True,
                          env={**os.environ, "LD_LIBRARY_PATH": str(BUILD)}, timeout=TIMEOUT,
                          **options)


@pytest.fixture
def folder(tmp_path):
    lem("init", tmp_path / "town", "--participants", 8, "--days", 1, "--no-credentials")
    return tmp_path


def test_example_gives_the_digest_of_lem_replay_and_goes_on_after_bad_input(folder):
    build(ROOT / "contrib/c/replay.c", folder)
    replayed = lem_json("replay", folder / "town/scenario.yaml", "--set", "seed=5")
    *slots, digest = host(folder, "town/scenario.yaml", "seed=5").stdout.splitlines()
    assert digest == f"digest {replayed['digest']}" and len(slots) == 96
    assert sum(float(line.split()[2]) for line in slots) == pytest.approx(replayed["local_kwh"],
                                                                          abs=0.05)
    for path in "town/load.csv", "town", "absent.yaml", "host":
        refused = host(folder, path)
        assert refused.returncode == 1 and re.match(f"replay: .*{path}", refused.stderr)


def test_manuals_bidder_trades_and_its_run_passes_the_audit(folder):
    source = re.search(r"```c\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.DOTALL)[1]
    (folder / "bidder.c").write_text(source)
    build(folder / "bidder.c", folder)
    done = host(folder)
    assert (done.returncode, done.stderr) == (0, "")
    bills = json.loads(done.stdout)
    mine = next(bill for bill in bills if bill["participant"] == "house-01")
    assert mine["bought_kwh"] + mine["sold_kwh"] > 0
    assert lem_json("report", folder / "run.db")["bills"] == bills
    assert lem_json("audit", folder / "run.db")["ok"]
    assert (lem_json("report", folder / "run.db")["digest"]
            != lem_json("replay", folder / "town/scenario.yaml")["digest"])

"""Backups are restored, logs stay with their own files, and no command overwrites a run."""

import os
import shutil
import subprocess

import pytest

from operating import ctl, files_of, finish, opened, start_briefly, steered, stop
from operating import street_fixture  # noqa: F401
from programs import daemon, lem, lem_json, query, sets

FOREIGN = "run.db-wal does not belong to"


@pytest.fixture
def db(tmp_path):
    return tmp_path / "run.db"


@pytest.fixture
def killed(street, db):
    """The run is stopped after 2 and after 4 slots, and killed after 6. Each copy of it is named
    for the way in which it was made, and for its slots."""
    for slots in 2, 4:
        with steered(street, db) as lemd:
            lemd.idle.run_to(slots)
            stop(lemd)
        shutil.copy(db, db.with_name(f"cp-{slots}"))
    with steered(street, db) as lemd:
        lemd.idle.run_to(5)
        ctl(lemd, street, "backup", db.with_name("ctl-5"))
        query(db, "VACUUM INTO ?", str(db.with_name("vacuum-5")))
        with opened(db) as source, opened(db.with_name("rearranged-5")) as copy:
            source.backup(copy)
            copy.execute("VACUUM")
        lemd.idle.run_to(6)
    return db


def slots_in(db):
    return lem_json("audit", db)["slot_count"]


def test_log_is_not_applied_to_another_file(street, killed, tmp_path):
    lem("replay", street, "-o", tmp_path / "replay")
    with steered(street, tmp_path / "twin") as lemd:
        lemd.idle.run_to(4)
        stop(lemd)
    shutil.copy(killed, tmp_path / "own")
    (tmp_path / "link").symlink_to(killed)
    for name in "cp-2", "ctl-5", "vacuum-5", "rearranged-5", "replay", "twin":
        shutil.copy(tmp_path / name, killed)
        before = files_of(killed)
        assert FOREIGN in start_briefly(street, killed), name
        assert FOREIGN in start_briefly(street, tmp_path / "link")
        for reader in ["audit"], ["report"], ["replay"], ["export", "bills"]:
            assert FOREIGN in lem(reader[0], killed, *reader[1:], status=1).stderr
        assert files_of(killed) == before
    shutil.copy(tmp_path / "own", killed)
    assert slots_in(killed) == 6


def test_old_log_is_not_applied_to_a_later_file(street, killed, tmp_path):
    log = shutil.copy(f"{killed}-wal", tmp_path / "log")
    with steered(street, killed) as lemd:
        lemd.idle.run_to(7)
        stop(lemd)
    shutil.copy(log, f"{killed}-wal")
    assert FOREIGN in start_briefly(street, killed)


@pytest.mark.parametrize("script", [
    "CREATE TABLE mine (x)", "VACUUM", "VACUUM; PRAGMA wal_checkpoint",
    "PRAGMA wal_checkpoint(TRUNCATE); CREATE INDEX mine ON trades (buyer)"])
@pytest.mark.parametrize("last_slot", [3, 4])
def test_log_that_others_wrote_to_is_still_its_files(street, db, script, last_slot):
    with steered(street, db) as lemd:
        lemd.idle.run_to(3)
        with opened(db) as other:
            other.executescript(script)
        if last_slot > 3:
            lemd.idle.run_to(last_slot)
    assert os.path.getsize(f"{db}-wal") and slots_in(db) == last_slot


def test_restore_keeps_what_it_replaces(street, killed, tmp_path):
    killed.chmod(0o640)
    backup = (tmp_path / "cp-2").read_bytes()
    assert lem_json("restore", tmp_path / "cp-2", killed) == {
        "restored": str(killed), "kept": f"{killed}.old-1", "slot_count": 2, "finished": False}
    assert set(files_of(killed)) == {"run.db", "run.db.old-1", "run.db.old-1-wal"}
    assert killed.stat().st_mode & 0o777 == 0o640 and (tmp_path / "cp-2").read_bytes() == backup
    with steered(street, killed) as lemd:
        assert "in use" in lem("restore", tmp_path / "ctl-5", killed, status=1).stderr
        finish(lemd)
    assert lem_json("audit", killed)["digest"] == lem_json("replay", street)["digest"]

    # The way back is a restore too, of a run with its log, and here through a link.
    (tmp_path / "link").symlink_to(killed)
    lem("restore", f"{killed}.old-1", tmp_path / "link")
    assert (slots_in(killed), slots_in(f"{killed}.old-2")) == (6, 8)
    assert lem_json("restore", tmp_path / "ctl-5", tmp_path / "new.db")["kept"] is None


def test_restore_mends_a_backup_that_was_copied_over_the_run(street, killed, tmp_path):
    shutil.copy(tmp_path / "cp-2", killed)
    assert "lem restore" in start_briefly(street, killed)
    lem("restore", tmp_path / "cp-2", killed)
    assert slots_in(killed) == 2


def test_restore_checks_the_backup_first(street, killed, tmp_path):
    bad, sound, before = tmp_path / "bad", (tmp_path / "ctl-5").read_bytes(), files_of(killed)
    assert "cannot read" in lem("restore", bad, killed, status=1).stderr
    assert "same file" in lem("restore", killed, killed, status=2).stderr
    for content, reason in [(b"", "not a run"), (street.read_bytes(), "not a database"),
                            (sound[:-4096], "malformed"),
                            (sound[:-4096] + bytes(4096), "damaged")]:
        bad.write_bytes(content)
        assert reason in lem("restore", bad, killed, "--force", status=1).stderr
    for change, reason in [("PRAGMA user_version = 999", "newer lem"),
                           ("DELETE FROM journal WHERE id = 3", "batch 3"),
                           ("UPDATE trades SET energy = 1", "fails its audit")]:
        bad.write_bytes(sound)
        query(bad, change)
        assert reason in lem("restore", bad, killed, status=1).stderr
    assert files_of(killed) == before
    assert "fails its audit" in lem("restore", bad, killed, "--force").stderr


def test_force_keeps_each_old_run_with_its_log(street, killed):
    assert "--force" not in start_briefly(street, killed, *sets("seed=2"))
    with steered(street, killed, "--force") as lemd:
        lemd.idle.run_to(1)
    with steered(street, killed, "--force", stderr=subprocess.PIPE) as lemd:
        assert f"kept as {killed}.old-2, with its log" in lemd.stderr.readline()
        finish(lemd)
    assert [slots_in(f"{killed}{end}") for end in (".old-1", ".old-2", "")] == [6, 1, 8]
    assert "--force" not in start_briefly(street, killed, status=0)


def test_log_of_a_run_that_was_moved_away_is_kept(street, killed, tmp_path):
    killed.rename(tmp_path / "moved")
    with daemon(street, killed, stderr=subprocess.PIPE) as lemd:
        assert "run.db.old-1-wal" in lemd.stderr.readline()
    os.rename(f"{killed}.old-1-wal", tmp_path / "moved-wal")
    assert slots_in(tmp_path / "moved") == 6


def test_other_commands_overwrite_only_what_can_be_made_again(street, killed, tmp_path):
    def kept():
        return {path.name: slots_in(path) for path in tmp_path.glob("*.old-?")}

    for command in ["report", tmp_path / "cp-2"], ["compare", street, "--vary", "seed=1,2"]:
        assert "must not replace" in lem(*command, "--html", killed, "--force", status=2).stderr
    for target in killed, killed, tmp_path / "cp-2", tmp_path / "vacuum-5":
        lem("replay", street, "-o", target, "--force")
    expected = {"run.db.old-1": 6, "cp-2.old-1": 2, "vacuum-5.old-1": 5}
    assert kept() == expected
    with daemon(street, tmp_path / "live.db") as lemd:
        for target in "ctl-5", "cp-4", "cp-4":
            ctl(lemd, street, "backup", tmp_path / target, "--force")
    lem("testbed", street, "-o", tmp_path / "live.db", "--force")
    lem("replay", street, "-o", tmp_path / "live.db", "--force")
    assert kept() == {**expected, "cp-4.old-1": 4, "live.db.old-1": 0, "live.db.old-2": 8}

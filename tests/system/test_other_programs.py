"""Other programs read, lock and link to the run while the daemon has it."""

import os
import shutil
import subprocess

import pytest

from operating import connect, ctl, finish, opened, start_briefly, steered, stop, wait_for_log
from operating import street_fixture  # noqa: F401
from programs import BUILD, TIMEOUT, daemon, export, lem, lem_json, query, started

# Root would write even where the permissions forbid it.
WITHOUT_PRIVILEGE = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


@pytest.fixture
def db(tmp_path):
    (tmp_path / "runs").mkdir()
    yield tmp_path / "runs/run.db"
    (tmp_path / "runs").chmod(0o700)


def as_reader(*command):
    return subprocess.run([*WITHOUT_PRIVILEGE, *command], stdout=subprocess.PIPE, text=True,
                          check=True, timeout=TIMEOUT).stdout


def begin_reading(connection):
    connection.execute("BEGIN")
    connection.execute("SELECT count(*) FROM slots").fetchall()


def prefer(peer, number, text="roof"):
    peer.send(command={"id": number, "preferences": {"prefers": text}})


def slots_in_file_alone(db):
    return lem_json("audit", shutil.copy(db, db.with_name("alone.db")))["slot_count"]


def test_daemon_outwaits_a_write_lock(street, db):
    with steered(street, db, stderr=subprocess.PIPE) as lemd, opened(db) as other:
        lemd.idle.run_to(1)
        other.execute("BEGIN IMMEDIATE")
        prefer(lemd.idle, 1)
        wait_for_log(lemd, "another program has locked")
        with pytest.raises(subprocess.TimeoutExpired):
            lemd.wait(4)  # with the warning's two seconds, longer than a reader would wait
        other.execute("COMMIT")
        assert not lemd.idle.expect("ack").rejection
        finish(lemd)
    assert lem_json("audit", db)["finished"]


@pytest.mark.parametrize("copy, lock", [
    ("run.db", "BEGIN IMMEDIATE"), ("backup", "BEGIN IMMEDIATE"),
    ("backup", "BEGIN; SELECT * FROM run")])
def test_daemon_waits_for_a_lock_as_it_starts(street, db, copy, lock):
    with daemon(street, db) as lemd:
        ctl(lemd, street, "backup", db.with_name("backup"))
    with opened(db.with_name(copy)) as other:
        other.executescript(lock)
        with started("lemd", street, "--db", db.with_name(copy), "--clock", "lockstep", "--listen",
                     "127.0.0.1:0", stderr=subprocess.PIPE) as lemd:
            wait_for_log(lemd, "another program has locked")
            other.execute("COMMIT")
            wait_for_log(lemd, "listening")


def test_sigterm_ends_the_wait_for_a_reader_of_a_backup(street, db):
    backup = db.with_name("backup")
    with daemon(street, db) as lemd:
        ctl(lemd, street, "backup", backup)
    with opened(backup) as reader:
        reader.executescript("BEGIN; SELECT * FROM run")
        with started("lemd", street, "--db", backup, "--clock", "lockstep", "--listen",
                     "127.0.0.1:0", stderr=subprocess.PIPE) as lemd:
            wait_for_log(lemd, "another program has locked")
            lemd.terminate()
            assert lemd.wait(TIMEOUT) == 1


def test_killed_run_in_a_read_only_folder_says_what_it_lacks(street, db):
    with steered(street, db) as lemd:
        lemd.idle.run_to(1)
        lemd.kill()
    db.with_name(db.name + "-shm").unlink()
    db.parent.chmod(0o555)
    with pytest.raises(subprocess.CalledProcessError) as failure:
        as_reader("sh", "-c", 'exec "$@" 2>&1', "sh", BUILD / "lem", "audit", db)
    assert "copy the run and its -wal file" in failure.value.stdout


def test_sigterm_ends_the_wait_for_a_lock(street, db):
    with steered(street, db, stderr=subprocess.PIPE) as lemd, opened(db) as other:
        lemd.idle.run_to(1)
        other.execute("BEGIN IMMEDIATE")
        prefer(lemd.idle, 1)
        wait_for_log(lemd, "another program has locked")
        lemd.terminate()
        assert "the same command resumes it" in lemd.stderr.read() and lemd.wait(TIMEOUT) == 1
    assert lem_json("audit", db)["slot_count"] == 1


def test_link_to_a_live_run_never_shows_an_old_state(street, db, tmp_path):
    with steered(street, db) as lemd:
        lemd.idle.run_to(3)
        (tmp_path / "view").mkdir()
        (tmp_path / "view/link.db").symlink_to("../runs/run.db")
        (tmp_path / "view").chmod(0o555)
        shown = as_reader(BUILD / "lem", "export", tmp_path / "view/link.db", "trades")
        (tmp_path / "view").chmod(0o700)
        assert shown == lem("export", db, "trades").stdout and len(export(db, "trades")) == 3
        os.link(db, tmp_path / "hard.db")
        assert "hard link" in lem("report", tmp_path / "hard.db", status=1).stderr
        assert lem_json("audit", db)["slot_count"] == 3


def test_sigterm_moves_the_log_into_the_file_though_a_reader_has_it_open(street, db):
    with steered(street, db) as lemd, opened(db) as reader:
        reader.execute("SELECT count(*) FROM slots").fetchall()
        lemd.idle.run_to(2)
        stop(lemd)
        assert os.path.getsize(f"{db}-wal") == 0 and slots_in_file_alone(db) == 2


def test_sigterm_says_so_if_a_transaction_keeps_the_end_in_the_log(street, db):
    with steered(street, db, stderr=subprocess.PIPE) as lemd, opened(db) as reader:
        begin_reading(reader)
        lemd.idle.run_to(2)
        stop(lemd)
        assert "keep the -wal file" in lemd.stderr.read()
    assert lem_json("audit", db)["slot_count"] == 2 == slots_in_file_alone(db)


def test_finished_runs_and_backups_open_in_a_read_only_folder(street, db):
    with steered(street, db) as lemd:
        lemd.idle.run_to(2)
        ctl(lemd, street, "backup", db.with_name("backup"))
        finish(lemd)
    with steered(street, db.with_name("watched"), stderr=subprocess.PIPE) as lemd, \
            opened(db.with_name("watched")) as reader:
        reader.execute("SELECT count(*) FROM slots").fetchall()
        finish(lemd)
        assert "stays in WAL mode" in lemd.stderr.read()
    start_briefly(street, db.with_name("watched"), status=0)
    lem("replay", street, "-o", db.with_name("replay"))
    db.parent.chmod(0o555)
    count = "import sqlite3, sys; print(*sqlite3.connect(sys.argv[1]).execute(sys.argv[2]))"
    assert {path.name: as_reader("/usr/bin/python3", "-c", count, path,
                                 "SELECT count(*) FROM v_trades").strip()
            for path in db.parent.iterdir()} == {
        "run.db": "(8,)", "watched": "(8,)", "replay": "(8,)", "backup": "(2,)"}


def test_log_that_a_reader_made_grow_is_warned_of_and_shrinks(street, db):
    with daemon(street, db, stderr=subprocess.PIPE) as lemd, opened(db) as reader, \
            connect(lemd, street, "idle") as idle:
        idle.hello()
        begin_reading(reader)
        query(db, "CREATE TABLE ballast AS SELECT zeroblob(20000000)")
        prefer(idle, 1)
        wait_for_log(lemd, "has grown to 19 MiB")
        reader.execute("COMMIT")
        for number in 1, 2, 3:
            assert idle.expect("ack").id == number
            prefer(idle, number + 1)
        wait_for_log(lemd, "short again")
        assert os.path.getsize(f"{db}-wal") <= 8 << 20

"""Backup, restore, changing the master key, passphrases, and replacing the admin token."""
import contextlib
import hashlib
import itertools
import json
import os
import pty
import random
import shutil
import sqlite3
import stat
import subprocess
import termios
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import judge, keyfiles
from harness.commands import command_line, environment, fails, private_file, run, succeeds
from harness.daemon import MIB
from harness.waiting import PATIENCE

COMMANDS = ["backup", "restore", "change-master-key", "new-admin-token", "verify-audit"]
PASSPHRASE = "correct horse \N{SNOWMAN} staple ".encode()


def state_of(api):
    return api.get("/v1/keys").ok(), api.get("/v1/tokens").ok()


@pytest.fixture
def stocked(daemon, rsa_file, rsa_private):
    api = daemon.api
    daemon.signers = [api.import_key(rsa_file), api.rotate(api.create_key(name="two-versions"))]
    api.import_key(keyfiles.spki(rsa_private))
    api.new_client("sign", keys=["*"], ttl=999)
    daemon.state = state_of(api)
    return daemon


def check_same(api, original):
    assert state_of(api) == original.state
    for key in original.signers:
        for version in range(1, key["version"] + 1):
            judge.check(key, api.sign(key, text="x", version=version), b"x", version=version)


@pytest.mark.parametrize("name", COMMANDS)
def test_usage(name, tmp_path):
    assert name in succeeds("--help")
    assert "--passphrase-file" in succeeds(name, help=True)
    assert "--data" in fails(name, "x", status=2)
    assert "--listen" in fails(name, data=tmp_path, listen="x", status=2)


def test_a_mistyped_folder_is_not_given_a_store(tmp_path):
    for data, words in ((tmp_path, "no store"), (tmp_path / "typo", "No such file")):
        assert words in fails("backup", tmp_path / "copy", data=data)
        assert words in fails("new-admin-token", data=data)
    assert not list(tmp_path.iterdir())
    assert "unknown command" in fails("bakup", status=2)


def test_backup_and_restore(stocked, new_daemon):
    file, master = stocked.folder / "backup", stocked.data / "master.key"
    assert "5 records" in succeeds("backup", file, env={"SEALWAXD_DATA": stocked.data})
    backup = file.read_bytes()
    assert stat.S_IMODE(file.stat().st_mode) == 0o600 and b"two-versions" not in backup
    assert "exists" in fails("backup", file, data=stocked.data)

    copy = new_daemon(master_key_file=master)
    assert "missing" in fails("restore", file, data=copy.data)
    other = private_file(copy.folder / "other", os.urandom(32))
    assert "wrong master key" in fails("restore", file, data=copy.data, master_key_file=other)
    succeeds("restore", file, data=copy.data, master_key_file=master)
    copy.api = stocked.api
    check_same(copy.start().api, stocked)
    copy.api.create_key(name="later")
    copy.stop()
    assert "never overwritten" in fails("restore", file, data=copy.data, master_key_file=master)
    copy.start().api.show("later")


@pytest.mark.sqlite
def test_restoring_in_place_through_a_pipe(stocked):
    backup = run("backup", "-", data=stocked.data).stdout
    stocked.stop()
    (stocked.data / "store.db").unlink()
    journal = private_file(stocked.data / "store.db-journal", b"left over")
    assert "store.db-journal" in fails("restore", "-", input=backup, data=stocked.data)
    journal.unlink()
    succeeds("restore", "-", input=backup, data=stocked.data)
    check_same(stocked.start().api, stocked)
    assert succeeds("verify-audit", stocked.data / "audit.log", data=stocked.data)


@pytest.mark.sqlite
def test_a_restore_is_recorded_in_the_daemons_chain(new_daemon):
    daemon = new_daemon()
    log, file = daemon.folder / "elsewhere.log", daemon.folder / "backup"
    succeeds("backup", file, data=daemon.start(audit_log=log).data)
    daemon.stop()
    before = log.read_bytes()
    assert "never overwritten" in fails("restore", file, data=daemon.data)
    assert log.read_bytes() == before

    (daemon.data / "store.db").unlink()
    succeeds("restore", file, data=daemon.data)
    (record,) = daemon.start().audit(event="store.restore")
    assert (record["digest"], record["client"]) == (
        hashlib.sha256(file.read_bytes()).hexdigest(), f"command uid={os.getuid()}")
    assert succeeds("verify-audit", log, data=daemon.data).count("are intact") == 1


def test_a_restore_reads_its_passphrase_once(new_daemon):
    daemon, copy = new_daemon(), new_daemon()
    words, file = private_file(daemon.folder / "words", PASSPHRASE), daemon.folder / "backup"
    succeeds("backup", file, data=daemon.start(passphrase_file=words).data, passphrase_file=words)
    succeeds("restore", file, data=copy.data, passphrase_file="-", input=PASSPHRASE)
    assert len(copy.audit(event="store.restore")) == 1


def test_a_restore_stands_though_its_record_fails(stocked, new_daemon):
    master = stocked.data / "master.key"
    copy = new_daemon(master_key_file=master)
    message = fails("restore", "-", input=run("backup", "-", data=stocked.data).stdout,
                    data=copy.data, master_key_file=master, audit_log=copy.folder)
    assert "was restored" in message and "Is a directory" in message
    copy.api = stocked.api
    check_same(copy.start().api, stocked)


def test_a_damaged_backup_is_refused(stocked, tmp_path):
    backup, rng = run("backup", "-", data=stocked.data).stdout, random.Random(4)
    places = [0, 8, 15, 16, 23, 24, 31, 287, 295, 303, 304, len(backup) - 1]
    places += rng.sample(range(len(backup)), 20)
    flipped = [backup[:at] + bytes([backup[at] ^ 1]) + backup[at + 1:] for at in places]
    for damaged in flipped + [backup[:at] for at in places] + [backup + b"\n"]:
        message = fails("restore", "-", input=damaged, data=tmp_path / "new",
                        master_key_file=stocked.data / "master.key")
        assert "damaged" in message or "not a backup" in message
        assert not (tmp_path / "new").exists()


def test_a_backup_amid_writes_is_of_one_moment(daemon, new_daemon):
    names, master = [f"k{index:02}" for index in range(40)], daemon.data / "master.key"
    with ThreadPoolExecutor() as pool:
        writer = pool.submit(lambda: [daemon.api.create_key(name=name) for name in names])
        backups = [run("backup", "-", data=daemon.data).stdout for _ in range(5)]
        writer.result()
    for backup in backups:
        copy = new_daemon(master_key_file=master)
        succeeds("restore", "-", input=backup, data=copy.data, master_key_file=master)
        copy.api = daemon.api
        found = copy.start().api.key_names()
        assert found == names[:len(found)]


def sealed_parts(daemon):
    with contextlib.closing(sqlite3.connect(daemon.data / "store.db")) as database:
        rows = database.execute("SELECT tag, body FROM records WHERE kind = 'key'").fetchall()
    return {tag for tag, _ in rows} | {version["sealed"] for _, body in rows
                                       for version in json.loads(body)["versions"]}


@pytest.mark.sqlite
def test_changing_the_master_key(stocked):
    new, data = stocked.folder / "new.key", stocked.data
    assert "stop" in fails("change-master-key", data=data, new_master_key_file=new)
    stocked.stop()
    assert "one of" in fails("change-master-key", data=data)
    assert "already" in fails("change-master-key", data=data,
                              new_master_key_file=data / "master.key")
    before = sealed_parts(stocked)
    succeeds("change-master-key", data=data, new_master_key_file=new)
    assert before & sealed_parts(stocked) == {""}
    assert "wrong master key" in stocked.refuses_to_start()
    check_same(stocked.start(master_key_file=new).api, stocked)
    assert len(stocked.audit(event="master_key.change")) == 1
    assert "records 1 to" in succeeds("verify-audit", data / "audit.log", data=data,
                                      master_key_file=new)


def test_a_kill_leaves_the_old_master_key_or_the_new(stocked):
    stocked.stop()
    keys = [stocked.data / "master.key", private_file(stocked.folder / "new", os.urandom(32))]
    rng, longest, changes = random.Random(4), 0.01, 0
    for attempt in itertools.count():
        if attempt >= 30 and changes:
            break
        process = subprocess.Popen(command_line(
            "change-master-key", data=stocked.data, master_key_file=keys[0],
            new_master_key_file=keys[1]), env=environment(), stdout=subprocess.DEVNULL)
        time.sleep(rng.uniform(0.3, 1) * longest)
        process.kill()
        process.wait()
        opens = [run("backup", "-", data=stocked.data, master_key_file=key).returncode == 0
                 for key in keys]
        assert sum(opens) == 1
        if opens[1]:
            keys.reverse()
            changes += 1
        longest *= 0.8 if opens[1] else 1.25  # Keeps the kills near the moment of change.
    check_same(stocked.start(master_key_file=keys[0]).api, stocked)
    succeeds("verify-audit", stocked.data / "audit.log", data=stocked.data, master_key_file=keys[0])


@pytest.mark.sqlite
def test_to_a_passphrase_and_back(stocked):
    data, folder = stocked.data, stocked.folder
    stocked.stop()
    for bad, words in ((b"short\n", "8 to"), ("long enough".encode("utf-16"), "UTF-8"),
                       (b"x" * 5000, "1024")):
        assert words in fails("change-master-key", data=data, new_passphrase_file="-", input=bad)
    succeeds("change-master-key", data=data, new_passphrase_file="-", input=PASSPHRASE + b"\n")
    assert "--passphrase-file" in stocked.refuses_to_start()
    assert "wrong passphrase" in fails("backup", "-", data=data, passphrase_file="-",
                                       input=PASSPHRASE.strip())

    file = private_file(folder / "passphrase", b"\xef\xbb\xbf" + PASSPHRASE + b"\r\n")
    backup = run("backup", "-", data=data, passphrase_file=file).stdout
    (data / "store.db").unlink()
    succeeds("restore", "-", input=backup, data=data, passphrase_file=file)
    stocked.env = {"CREDENTIALS_DIRECTORY": folder}
    check_same(stocked.start().api, stocked)
    stocked.stop()

    succeeds("change-master-key", data=data, env=stocked.env, new_master_key_file=folder / "key")
    assert "not a passphrase" in fails("backup", "-", data=data, passphrase_file=file)
    check_same(stocked.start(master_key_file=folder / "key").api, stocked)


def test_a_first_start_under_a_passphrase(new_daemon):
    daemon = new_daemon()
    file = private_file(daemon.folder / "words", PASSPHRASE)
    key = daemon.start(passphrase_file=file).api.create_key()
    assert not (daemon.data / "master.key").exists()
    judge.check(key, daemon.restart().sign(key, text="x"), b"x")
    daemon.stop()
    file.chmod(0o644)
    assert "chmod 600" in daemon.refuses_to_start()


def at_a_terminal(answers, *words, **options):
    """Returns the exit status and all that the terminal showed."""
    ours, theirs = pty.openpty()
    process = subprocess.Popen(command_line(*words, **options), env=environment(), stdin=theirs,
                               stdout=theirs, stderr=theirs)
    shown = b""
    for answer in answers:
        prompt = b""
        while not prompt.endswith(b": "):
            prompt += os.read(ours, 1)
        shown += prompt
        os.write(ours, answer)
    process.wait(PATIENCE)
    assert termios.tcgetattr(theirs)[3] & termios.ECHO
    os.close(theirs)
    with contextlib.suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while more := terminal.read(4096):
            shown += more
    return process.returncode, shown


def test_the_prompt(daemon):
    daemon.stop()
    typed = PASSPHRASE + b"\n"
    for answers, expected in (([b"abc\x03"], 1), ([typed, b"something else\n"], 1),
                              ([typed, typed], 0)):
        status, shown = at_a_terminal(answers, "change-master-key", data=daemon.data,
                                      new_passphrase_file="-")
        assert status == expected and b"horse" not in shown, shown
    assert at_a_terminal([typed], "backup", daemon.folder / "backup", data=daemon.data)[0] == 0


@pytest.mark.sqlite
def test_a_lost_admin_token_is_replaced(new_daemon):
    daemon = new_daemon()
    log = daemon.folder / "elsewhere.log"
    old = daemon.start(audit_log=log).api.token
    other = daemon.api.new_client("read", keys=["*"]).token
    assert "stop" in fails("new-admin-token", data=daemon.data)
    daemon.stop()
    (daemon.data / "admin.token").unlink()
    report = succeeds("new-admin-token", data=daemon.data)
    succeeds("new-admin-token", data=shutil.copytree(daemon.data, daemon.folder / "copy"))

    daemon.api = None
    api = daemon.start().api
    api.create_key()
    assert api.token not in report + log.read_text()
    api.using(old).get("/v1/keys").refused(401)
    api.using(other).get("/v1/keys").ok()
    assert len(daemon.audit(event="token.replace", target="admin")) == 1
    succeeds("verify-audit", log, data=daemon.data)


@pytest.mark.root
@pytest.mark.sqlite
def test_root_leaves_the_folder_to_its_owner(new_daemon, tmp_path):
    daemon = new_daemon(lock_limit=8 * MIB)
    key = daemon.start().api.create_key()
    daemon.stop()
    data, roots_key = daemon.data, tmp_path / "master.key"
    (data / "audit.log").unlink()
    succeeds("change-master-key", data=data, new_master_key_file=roots_key)
    succeeds("backup", tmp_path / "backup", data=data, master_key_file=roots_key)
    (data / "store.db").unlink()
    succeeds("restore", tmp_path / "backup", data=data, master_key_file=roots_key)
    succeeds("new-admin-token", data=data, master_key_file=roots_key)
    succeeds("change-master-key", data=data, master_key_file=roots_key,
             new_master_key_file=data / "next.key")
    assert {(path.stat().st_uid, path.stat().st_gid) for path in data.iterdir()} == {
        (data.stat().st_uid, data.stat().st_gid)}
    assert roots_key.stat().st_uid == 0 != data.stat().st_uid
    daemon.api = None
    judge.check(key, daemon.start(master_key_file=data / "next.key").api.sign(key, text="x"), b"x")

"""What survives a restart or a crash, and what stops a start."""
import contextlib
import hashlib
import shutil
import signal
import sqlite3
import stat

import pytest

from harness import judge, keyfiles
from harness.client import path_of

MASTER_KEY = "master.key"


def contents(folder):
    """Leaves out empty files and SQLite's shared memory index, which hold no data."""
    return {path.name: path.read_bytes() for path in folder.iterdir()
            if path.stat().st_size and not path.name.endswith("-shm")}


def refusal_that_changes_nothing(daemon, **options):
    before = contents(daemon.data)
    message = daemon.refuses_to_start(**options)
    assert contents(daemon.data) == before
    return message


def database_of(daemon):
    (path,) = (path for path in daemon.data.iterdir()
               if path.read_bytes().startswith(b"SQLite format 3"))
    return path


@pytest.fixture
def stopped(daemon):
    """A daemon that has made a key and a token, and stopped."""
    daemon.api.create_key(name="kept")
    daemon.api.new_client("sign", name="signer", keys=["kept"])
    daemon.stop()
    return daemon


def test_the_first_start(daemon):
    assert stat.S_IMODE(daemon.data.stat().st_mode) == 0o700
    for path in daemon.data.iterdir():
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0, path
    assert (daemon.data / "admin.token").read_text() == daemon.api.token + "\n"
    assert MASTER_KEY in daemon.stderr
    assert daemon.api.token not in daemon.stderr + daemon.stdout


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_everything_survives(daemon, rsa_file, rsa_private, how):
    api = daemon.api
    signers = [api.import_key(rsa_file, paddings="pss", hashes="sha384"),
               api.rotate(api.rotate(api.create_key(rotate_every=9999)), activate_in=500)]
    api.import_key(keyfiles.spki(rsa_private))
    token = api.new_client("sign", keys=["key-*"], ttl=999, rate=99).token
    before = api.get("/v1/keys").ok(), api.get("/v1/tokens").ok()

    api = daemon.restart(how)
    assert (api.get("/v1/keys").ok(), api.get("/v1/tokens").ok()) == before
    for key in signers:
        judge.check(key, api.using(token).sign(key, text="x"), b"x", version=key["version"])


def test_each_acknowledged_change_survives_a_kill(daemon):
    for change in (lambda api: api.create_key(name="k"), lambda api: api.rotate("k"),
                   lambda api: api.update("k", deletable=True)):
        acknowledged = change(daemon.api)
        assert daemon.restart(signal.SIGKILL).show("k") == acknowledged
    daemon.api.delete(path_of("k")).ok(204)
    daemon.restart(signal.SIGKILL).get(path_of("k")).refused(404)
    token = daemon.api.new_client("read", name="t", keys=["*"]).token
    daemon.restart(signal.SIGKILL).using(token).get("/v1/keys").ok()
    daemon.api.delete("/v1/tokens/t").ok(204)
    daemon.restart(signal.SIGKILL).using(token).get("/v1/keys").refused(401)


def test_a_kill_amid_writes_leaves_a_sound_store(daemon):
    writes = [daemon.api.begin("POST", "/v1/keys", {"name": f"k{index}", "type": "ed25519"})
              for index in range(12)]
    acknowledged = [write.finish().ok(201) for write in writes[:3]]
    api = daemon.restart(signal.SIGKILL)
    keys = api.get("/v1/keys").ok()["keys"]
    assert all(key in keys for key in acknowledged)
    for key in keys:
        judge.check(key, api.sign(key, text="x"), b"x")


def test_tokens_are_not_stored_as_they_are(daemon):
    token = daemon.api.new_client("admin").token
    for name, content in contents(daemon.data).items():
        assert token.encode() not in content
        assert (daemon.api.token.encode() in content) == (name == "admin.token")


def test_a_wrong_master_key(stopped, new_daemon):
    other = new_daemon().start().data / MASTER_KEY
    assert "master key" in refusal_that_changes_nothing(stopped, master_key_file=other)
    stopped.start().api.sign("kept", text="x")


@pytest.mark.parametrize("length", [None, 0, 7])
def test_a_lost_or_cut_master_key_is_not_replaced(stopped, length):
    path = stopped.data / MASTER_KEY
    if length is None:
        path.unlink()
    else:
        path.write_bytes(path.read_bytes()[:length])
    assert "master" in refusal_that_changes_nothing(stopped)


def test_the_master_key_may_live_elsewhere(stopped):
    moved = shutil.move(stopped.data / MASTER_KEY, stopped.folder / "moved.key")
    stopped.start(master_key_file=moved).api.sign("kept", text="x")
    assert not (stopped.data / MASTER_KEY).exists()
    assert MASTER_KEY not in stopped.stderr


@pytest.mark.sqlite
@pytest.mark.parametrize("damage", [
    pytest.param(lambda data: b"not a database" * 300, id="replaced"),
    pytest.param(lambda data: data[:len(data) // 2], id="cut"),
    pytest.param(lambda data: data[:4096].ljust(len(data), b"\0"), id="zeroed"),
    pytest.param(lambda data: data.replace(b"kept", b"kelp"), id="key renamed"),
    pytest.param(lambda data: data.replace(b"signer", b"singer"), id="token renamed"),
    pytest.param(lambda data: data.replace(b":false", b":true "), id="policy changed"),
])
def test_a_damaged_store(stopped, damage):
    path = database_of(stopped)
    sound = path.read_bytes()
    assert damage(sound) != sound
    path.write_bytes(damage(sound))
    assert "damaged" in refusal_that_changes_nothing(stopped)
    path.write_bytes(sound)
    stopped.start().api.sign("kept", text="x")


@pytest.mark.sqlite
def test_a_store_of_a_later_format(stopped):
    with contextlib.closing(sqlite3.connect(database_of(stopped))) as database:
        # The header of every format starts with its number and ends with a checksum.
        header = (999).to_bytes(4, "big") + b"as yet unknown"
        header += hashlib.blake2b(header, digest_size=32).digest()
        database.execute("UPDATE meta SET value = ? WHERE name = 'header'", [header])
        database.commit()
    assert "999" in refusal_that_changes_nothing(stopped)


@pytest.mark.sqlite
def test_a_second_daemon_on_the_folder_is_refused(daemon, new_daemon):
    message = new_daemon().refuses_to_start(data=daemon.data)
    assert str(daemon.data) in message and "another" in message
    daemon.api.sign(daemon.api.create_key(), text="x")

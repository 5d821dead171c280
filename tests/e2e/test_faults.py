"""Kills, full disks, read-only folders and flipped bytes: a clear error, and nothing lost."""
import contextlib
import http.client
import itertools
import os
import random
import resource
import signal
import subprocess
import threading

import pytest

from harness import judge
from harness.client import path_of
from harness.commands import fails, succeeds
from harness.daemon import MIB

SCALE = 10 if os.environ.get("ALL_FAULTS") else 1  # make test-faults
KILLS = 20 * SCALE


def keys_of(api):
    return {key["name"]: key for key in api.get("/v1/keys", query={"limit": 1000}).ok()["keys"]}


def check_intact(api, keys):
    assert keys_of(api) == keys
    for key in keys.values():
        judge.check(key, api.sign(key, text="x"), b"x", version=key["version"])


def write_until_killed(api, names, acknowledged):
    """Makes and rotates keys, and notes each public key that the daemon acknowledges."""
    with contextlib.suppress(ConnectionError, http.client.HTTPException):
        for name in names:
            acknowledged[name] = api.create_key(name=name)
            acknowledged[name] = api.rotate(name)


def public_keys(key):
    return [version["public_key"] for version in key["versions"]]


@pytest.mark.sqlite
def test_kills_during_writes_lose_no_acknowledged_key(new_daemon):
    daemon, rng, acknowledged, mid_write = new_daemon(workers=1), random.Random(4), {}, 0
    names = (f"k{index}" for index in itertools.count())
    daemon.start()
    for kills in itertools.count():
        if kills >= KILLS and mid_write >= SCALE:
            break
        assert kills < KILLS + 500, "the kills miss the writes"
        daemon.api.create_key(name=(name := next(names)))  # The clock starts once writes flow.
        acknowledged[name] = daemon.api.rotate(name)
        killer = threading.Timer(rng.uniform(0, 0.006), os.kill,
                                 (daemon.process.pid, signal.SIGKILL))
        killer.start()
        write_until_killed(daemon.api, names, acknowledged)
        killer.join()
        assert daemon.wait() == -signal.SIGKILL
        mid_write += (daemon.data / "store.db-journal").exists()
        daemon.start()

    for name, key in acknowledged.items():
        assert public_keys(daemon.api.show(name))[:key["version"]] == public_keys(key)
        judge.check(key, daemon.api.sign(key, text="x", version=key["version"]), b"x",
                    version=key["version"])
    log = daemon.data / "audit.log"
    assert succeeds("verify-audit", log, data=daemon.data).count("are intact") == 1
    text = log.read_text()
    assert all(f'"key":"{name}"' in text for name in acknowledged)


def create_until_refused(api):
    for index in range(500):
        reply = api.post("/v1/keys", {"name": f"k{index}", "type": "ed25519"})
        if reply.status != 201:
            return reply
    pytest.fail("no write was refused")


@pytest.mark.sqlite
def test_a_store_that_cannot_grow(new_daemon):
    daemon = new_daemon(audit_log="off").start()
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (24 * 1024, limits[1]))
    create_until_refused(daemon.api).refused(503, "store_unavailable", naming="disk")
    keys = keys_of(daemon.api)
    assert keys
    check_intact(daemon.api, keys)
    check_intact(daemon.restart(signal.SIGKILL), keys)
    daemon.api.create_key()


@pytest.fixture
def on_small_disk(new_daemon):
    """A daemon, not yet started, whose folder is a file system of 256 KiB."""
    daemon = new_daemon()
    daemon.data.mkdir()
    mount = subprocess.run(["mount", "-t", "tmpfs", "-o", "size=256k,mode=700", "tmpfs",
                            daemon.data], capture_output=True, text=True)
    if mount.returncode != 0:
        pytest.skip(f"cannot mount a tmpfs: {mount.stderr}")
    yield daemon
    subprocess.run(["umount", "--lazy", daemon.data], check=True)


@pytest.mark.root
@pytest.mark.sqlite
def test_a_full_disk(on_small_disk):
    daemon, data = on_small_disk.start(), on_small_disk.data
    keys = {name: daemon.api.create_key(name=name) for name in "abc"}
    with pytest.raises(OSError, match="No space"):
        (data / "filler").write_bytes(bytes(MIB))

    daemon.api.post(path_of("a", "rotate"), {}).refused(503, "store_unavailable", naming="full")
    daemon.api.post(path_of("a", "sign"), {"text": "x", "batch": [{}] * 50}).refused(
        503, "audit_failed")
    assert daemon.api.get("/v1/health").status == 503 and "No space" in daemon.stderr
    assert "No space" in fails("backup", data / "backup", data=data)
    daemon.stop()
    assert "No space" in daemon.refuses_to_start()
    assert "full" in fails("change-master-key", data=data, audit_log="off",
                           new_master_key_file=daemon.folder / "new.key")

    (data / "filler").unlink()
    check_intact(daemon.start().api, keys)
    assert succeeds("verify-audit", data / "audit.log", data=data).count("are intact") == 1
    assert not list(data.glob("backup*")) + list(data.glob("*.new*"))


@pytest.mark.sqlite
def test_a_read_only_folder(new_daemon):
    daemon = new_daemon(lock_limit=8 * MIB).start()  # Unprivileged, so that modes count.
    keys = {"a": daemon.api.create_key(name="a")}
    daemon.data.chmod(0o500)
    daemon.api.post(path_of("a", "rotate"), {}).refused(503, "store_unavailable", naming="readonly")
    check_intact(daemon.api, keys)
    daemon.stop()

    for path in daemon.data.iterdir():
        path.chmod(0o400)
    assert "Permission denied" in daemon.refuses_to_start()
    succeeds("backup", daemon.folder / "backup", data=daemon.data)
    for path in (daemon.data, *daemon.data.iterdir()):
        path.chmod(0o700)
    check_intact(daemon.start().api, keys)
    daemon.api.rotate("a")


def starts(daemon):
    """False for an orderly refusal."""
    try:
        return bool(daemon.start())
    except AssertionError as failure:
        assert str(failure).startswith("exit status 1:")
        return False


@pytest.mark.sqlite
def test_a_flipped_byte_is_refused_or_harmless(new_daemon, rsa_file):
    daemon = new_daemon(workers=1).start()
    daemon.api.import_key(rsa_file)
    daemon.api.rotate(daemon.api.create_key())
    daemon.api.new_client("read", keys=["*"])
    keys, tokens = keys_of(daemon.api), daemon.api.get("/v1/tokens").ok()
    daemon.stop()
    path, rng, refusals = daemon.data / "store.db", random.Random(4), 0
    sound = path.read_bytes()
    used = [at for at, byte in enumerate(sound) if byte]
    for at in (rng.sample(range(100), 2 * SCALE) + rng.sample(used, 6 * SCALE)
               + rng.sample(range(len(sound)), 2 * SCALE)):
        damaged = bytearray(sound)
        damaged[at] ^= rng.randrange(1, 256)
        path.write_bytes(damaged)
        if starts(daemon):
            check_intact(daemon.api, keys)
            assert daemon.api.get("/v1/tokens").ok() == tokens
            daemon.stop()
        else:
            refusals += 1
            assert "damaged" in daemon.stderr and str(path) in daemon.stderr, at
            assert path.read_bytes() == damaged
    assert refusals >= 3 * SCALE
    path.write_bytes(sound)
    check_intact(daemon.start().api, keys)

"""The maintenance commands on a shared store, and the store's unit tests there."""
import os
import re
import subprocess

from harness import judge, keyfiles, postgres
from harness.commands import fails, succeeds
from harness.waiting import PATIENCE
from nodes import BUILD, state_of, wait_for_log, wait_for_status


def check_signs(api, keys):
    for key in keys:
        for version in range(1, key["version"] + 1):
            judge.check(key, api.sign(key, text="x", version=version), b"x", version=version)


def test_from_sqlite_to_postgresql_and_back(cluster):
    alone = cluster.start(store=None)
    keys = [alone.api.import_key(keyfiles.pkcs8(keyfiles.private_key("rsa-2048"))),
            alone.api.rotate(alone.api.create_key("ecdsa-p256"))]
    alone.api.new_client("sign", keys=["*"], ttl=999, rate=99)
    state = state_of(alone.api)
    alone.stop()
    there, back = cluster.folder / "there", cluster.folder / "back"
    assert "no store in the database" in fails("backup", there, **cluster.command(alone))
    succeeds("backup", there, **cluster.command(alone, store=None))
    assert "move it away" in fails("restore", there, **cluster.command(alone))
    (alone.data / "store.db").rename(cluster.folder / "store.db")
    assert "4 records to the database" in succeeds("restore", there, **cluster.command(alone))
    assert "never overwritten" in fails("restore", there, **cluster.command(alone))

    for node in alone.start(store=cluster.url), cluster.start():
        assert state_of(node.api) == state
        check_signs(node.api, keys)
    keys[1] = node.api.rotate(keys[1])
    succeeds("verify-audit", alone.data / "audit.log", **cluster.command(alone))

    succeeds("backup", back, **cluster.command(node))
    again = cluster.node(store=None)
    succeeds("restore", back, **cluster.command(again, store=None))
    assert state_of(again.start().api) == state_of(node.api)
    check_signs(again.api, keys)


def test_the_master_key_changes_while_other_nodes_sign(cluster):
    stopped, running = cluster.start(), cluster.start()
    key = running.api.rotate(running.api.create_key())
    stopped.stop()
    new = cluster.folder / "new.key"
    succeeds("change-master-key", **cluster.command(stopped, new_master_key_file=new))

    wait_for_log(running, "sealed under another master key")
    check_signs(running.api, [key])
    running.api.post("/v1/keys", {"name": "k", "type": "ed25519"}).refused(503)
    assert "wrong master key" in stopped.refuses_to_start()
    key = stopped.start(master_key_file=new).api.rotate(key)
    check_signs(running.restart(master_key_file=new), [key])


def test_a_new_admin_token_reaches_running_nodes(cluster):
    stopped, running = cluster.start(), cluster.start()
    key = running.api.create_key()
    stopped.stop()
    succeeds("new-admin-token", **cluster.command(stopped))
    wait_for_status(401, running.api, key)
    running.api.using((stopped.data / "admin.token").read_text().strip()).sign(key, text="x")


def test_the_unit_tests_that_do_not_open_sqlites_file(cluster):
    program = BUILD / "unit-keys"
    listing = subprocess.check_output([program, "--list"], text=True)
    ring = re.search(r"^ring: .*\n((?:\W.*\n)+)", listing, re.MULTILINE)[1]
    names = re.findall(r" (\w+)$", ring, re.MULTILINE)
    assert len(names) > 10
    names += ["writes_compare_and_swap_and_last", "a_sealed_secret_needs_its_binding"]
    cluster.sql("".join(f"CREATE SCHEMA {name} AUTHORIZATION {postgres.USER};" for name in names))
    done = subprocess.run(
        [program, "--jobs=1", "--filter", f"*/@({'|'.join(names)})"], capture_output=True,
        text=True, timeout=4 * PATIENCE,
        env=os.environ | {"SEALWAX_TEST_URL_PREFIX": postgres.url("", cluster.database)})
    assert done.returncode == 0, done.stderr
    made = cluster.sql("SELECT schemaname FROM pg_tables WHERE tablename = 'sealwax_meta'")
    assert set(names) <= set(made.split())

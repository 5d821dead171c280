"""A database that goes away, hangs, is changed by hand, or comes back as a standby."""
import contextlib
import os
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import commands, judge
from harness.client import path_of
from harness.daemon import MIB, sanitized
from harness.waiting import wait_for
from nodes import frozen, once_writable, state_of, try_to_sign, wait_for_log, wait_for_status

NEW_KEY = "POST", "/v1/keys", {"name": "new", "type": "ed25519"}


def test_signing_goes_on_until_the_staleness_limit(cluster):
    patient, strict = cluster.start(), cluster.start(max_staleness=2)
    key = patient.api.create_key()
    wait_for_status(200, strict.api, key)
    cluster.database.stop()

    wait_for_status(503, strict.api, key)
    strict.api.get("/v1/health").refused(503, "store_unavailable")
    try_to_sign(strict.api.using("swx_unknown"), key).refused(503)
    assert b"\nsealwax_store_staleness_seconds 0\n" not in strict.api.get("/metrics").ok()
    wait_for_log(strict, "signing has stopped")
    assert len(strict.stderr.splitlines()) < 10

    judge.check(key, patient.api.sign(key, text="x"), b"x")
    assert patient.api.show(key) == key
    patient.api.get("/v1/health").ok()
    try_to_sign(patient.api, "unknown").refused(404)
    for write in NEW_KEY, ("POST", path_of(key, "rotate")), ("DELETE", "/v1/tokens/admin"):
        patient.api.request(*write).refused(503, "store_unavailable")
    assert "unavailable" in cluster.node().refuses_to_start()

    with frozen(strict.process.pid):
        cluster.database.start()
        once_writable(patient.api, "PATCH", path_of(key), {"disabled": True}).ok()

    def refusal():
        status = try_to_sign(strict.api, key).status
        assert status != 200, "it signed before it had caught up"
        return status == 403

    wait_for(refusal, "the node to catch up")
    wait_for(lambda: strict.api.get("/v1/health").status == 200, "health")
    listeners = "SELECT count(*) FROM pg_stat_activity WHERE query = 'LISTEN sealwax'"
    wait_for(lambda: int(cluster.sql(listeners)) >= 2, "both nodes to listen again")


def test_a_key_made_right_after_an_outage_works_at_once(cluster):
    here, there = cluster.start(), cluster.start()
    cluster.database.stop(signal.SIGINT)
    for node in here, there:
        wait_for_log(node, "cannot follow")
    cluster.database.start()
    there.api.sign(here.api.create_key(), text="x")


def test_a_database_that_hangs_holds_up_nothing_for_good(cluster):
    node = cluster.start()
    key = node.api.create_key()
    backends = cluster.sql("SELECT pid FROM pg_stat_activity WHERE application_name = 'sealwaxd'")
    with frozen(cluster.database.process.pid, *map(int, backends.split())):
        write = node.api.begin(*NEW_KEY)
        miss = node.api.begin("POST", path_of("unknown", "sign"), {"text": "x"})
        judge.check(key, node.api.sign(key, text="x"), b"x")
        write.finish().refused(503, "store_unavailable")
        miss.finish().refused(404)
    once_writable(node.api, *NEW_KEY).ok(201)


@contextlib.contextmanager
def absent_standby(cluster):
    """Commits wait for it, unless they keep the server's default of not waiting for any."""
    def restart_after(script):
        cluster.sql(script)
        cluster.database.stop(signal.SIGINT)
        cluster.database.start()

    restart_after("ALTER SYSTEM SET synchronous_standby_names = 'absent';"
                  "ALTER SYSTEM SET synchronous_commit = 'local'")
    try:
        yield
    finally:
        restart_after("ALTER SYSTEM RESET ALL")


def end_waiting_commits(cluster, how, until):
    def attempt():
        cluster.sql(f"SELECT pg_{how}_backend(pid) FROM pg_stat_activity "
                    "WHERE wait_event = 'SyncRep'")
        return until()

    wait_for(attempt, "the outcome")


@pytest.mark.parametrize("how", ["terminate", "cancel"])
def test_a_commit_that_no_standby_confirms_may_yet_take_effect(cluster, how):
    node = cluster.start()
    node.stop()
    with absent_standby(cluster):
        write = node.start().api.begin(*NEW_KEY)
        end_waiting_commits(cluster, how, write.answered)
        write.finish().refused(503, naming="may yet take effect")
        wait_for_status(200, node.api, "new")
    assert once_writable(node.api, "POST", path_of("new", "rotate")).ok()["version"] == 2


def test_so_may_a_change_of_master_key(cluster):
    node = cluster.start()
    node.stop()
    new = commands.private_file(cluster.folder / "new.key", os.urandom(32))
    with absent_standby(cluster), ThreadPoolExecutor() as pool:
        change = pool.submit(commands.fails, "change-master-key",
                             **cluster.command(node, new_master_key_file=new))
        end_waiting_commits(cluster, "terminate", change.done)
    assert "may yet take effect" in change.result()
    node.start(master_key_file=new)


def test_after_one_write_has_waited_for_the_lock_in_vain_the_next_give_up_soon(cluster):
    """Which of two limits ends a wait shows how long it was."""
    node = cluster.start(store=cluster.url + "%20-cstatement_timeout%3D1500")
    holder = "FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
    with ThreadPoolExecutor() as pool:
        pool.submit(cluster.sql, "SELECT pg_advisory_lock(x'7365616c776178'::bigint), pg_sleep(60)")
        try:
            wait_for(lambda: cluster.sql(f"SELECT pid {holder}"), "the lock to be taken")
            node.api.request(*NEW_KEY).refused(503, naming="statement timeout")
            for _ in range(2):
                node.api.request(*NEW_KEY).refused(503, naming="synchronous standby")
        finally:
            cluster.sql(f"SELECT pg_terminate_backend(pid) {holder}")
    once_writable(node.api, *NEW_KEY).ok(201)


def test_a_key_that_does_not_fit_holds_up_no_revocation(cluster):
    if sanitized() or os.geteuid() != 0:
        pytest.skip("needs root to change another user's limit, and a real mlock")
    roomy, small = cluster.start(), cluster.node(lock_limit=8 * MIB)
    own_key = shutil.copy(cluster.master_key, small.folder)
    shutil.chown(own_key, "nobody")
    small.start(master_key_file=own_key)

    def limit(size):
        subprocess.run(["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups", "prlimit",
                        f"--pid={small.process.pid}", f"--memlock={size}:"], check=True)

    first = roomy.api.create_key()
    signer = small.api.using(roomy.api.new_client("sign", name="signer", keys=["*"]).token)
    signer.sign(first, text="x")
    limit(0)
    made = []
    wait_for(lambda: made.append(roomy.api.create_key("ml-dsa-87")) or
             "cannot load the key" in small.stderr, "locked memory to run out")
    roomy.api.delete("/v1/tokens/signer").ok(204)
    wait_for_status(401, signer, first)
    limit(8 * MIB)
    wait_for_log(small, "caught up")
    small.api.sign(made[-1], text="x")


def test_a_running_node_takes_in_no_forged_change(cluster):
    node, other = cluster.start(), cluster.start()
    key = other.api.create_key(name="k", disabled=True)
    wait_for_status(403, node.api, key)
    with frozen(node.process.pid):
        other.api.update(key, publish=True)
        cluster.sql("UPDATE sealwax_records SET body = replace(encode(body, 'escape'), "
                    "'\"disabled\":true', '\"disabled\":false')::bytea WHERE name = 'k'")
    wait_for_log(node, 'the record "key k" has been altered')
    try_to_sign(node.api, key).refused(403)


def test_writes_that_a_failover_lost_are_written_back(cluster):
    cluster.add_standby()
    first, second = cluster.start(), cluster.start()
    key, gone = first.api.create_key(), first.api.create_key(deletable=True)
    revoked = first.api.new_client("sign", name="revoked", keys=["*"])
    wait_for_standby(cluster)
    cluster.standby.stop()

    key = first.api.rotate(key)
    first.api.create_key()
    first.api.delete(path_of(gone)).ok(204)
    first.api.delete("/v1/tokens/revoked").ok(204)
    state = state_of(second.api)
    first.stop(signal.SIGKILL)
    cluster.fail_over()

    wait_for_log(second, "lost its last 4 changes; this node has written them back")
    assert state_of(first.start().api) == state
    try_to_sign(first.api.using(revoked.token), key).refused(401)
    rotated = once_writable(second.api, "POST", path_of(key, "rotate")).ok()
    assert rotated["versions"][:2] == key["versions"] and rotated["version"] == 3


def wait_for_standby(cluster):
    position = cluster.sql("SELECT pg_current_wal_lsn()")
    wait_for(lambda: cluster.standby.sql(f"SELECT pg_last_wal_replay_lsn() >= '{position}'") == "t",
             "the standby")


def test_a_node_leaves_a_primary_that_was_made_read_only(cluster):
    cluster.add_standby()
    node = cluster.start()
    key = node.api.create_key()
    wait_for_standby(cluster)
    cluster.sql("ALTER SYSTEM SET default_transaction_read_only = on; SELECT pg_reload_conf()")
    try:
        wait_for(lambda: cluster.sql("SHOW transaction_read_only") == "on", "the setting")
        assert cluster.standby.sql("SELECT pg_promote()") == "t"
        cluster.start().api.update(key, disabled=True)
        wait_for_status(403, node.api, key)
    finally:
        cluster.sql("ALTER SYSTEM RESET default_transaction_read_only")
        cluster.database.stop(signal.SIGINT)

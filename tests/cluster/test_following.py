"""A change on one node, as the others see it."""
import base64
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.hazmat.primitives import serialization

from harness import commands, judge, keyfiles, postgres
from harness.client import RAW, b64, path_of, unique
from harness.waiting import wait_for
from nodes import Cluster, state_of, try_to_sign, wait_for_status

# A poll that happens to fall between two steps would hide a fault, but not every time.
ROUNDS = 3


@pytest.fixture(scope="module")
def pair():
    """The second node learns only by its poll, or by looking up what it misses."""
    with Cluster() as cluster:
        cluster.maker, cluster.deaf = cluster.start(), cluster.start_deaf()
        yield cluster


@pytest.fixture
def here(pair):
    return pair.maker.api


@pytest.fixture
def there(pair):
    return pair.deaf.api


def test_a_new_key_works_at_once(pair, here, there):
    for _ in range(ROUNDS):
        for message in b"x", b"x" * 300_000:
            key = here.create_key()
            judge.check(key, there.sign(key, message=b64(message)), message)
        key = here.create_key("ecdsa-p256")
        judge.check(key, there.post(path_of(key, "sign"), body=b"x", headers=RAW).ok(), b"x")
        assert [line["outcome"] for line in pair.deaf.audit(key=key["name"])] == ["ok"]
        there.post(path_of(here.create_key(), "jwt"), {"claims": {"sub": "x"}}).ok()
        key = here.create_key()
        assert there.show(key) == key
        assert here.create_key(publish=True)["versions"][0]["kid"] in [
            entry["kid"] for entry in there.get("/.well-known/jwks.json").ok()["keys"]]
    assert state_of(there) == state_of(here)


def test_a_new_token_works_at_once(here, there):
    key = here.create_key()
    private = keyfiles.private_key("ed25519")
    locked = private.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
                                   serialization.BestAvailableEncryption(b"word"))
    for _ in range(ROUNDS):
        there.using(here.new_client("sign", keys=["*"]).token).sign(key, text="x")
        there.using(here.new_client("manage", keys=["*"]).token).post(
            path_of(unique("key"), "import"), body=locked,
            headers={"X-Key-Password": "word"}).ok(201)


@pytest.mark.parametrize("kind", ["ed25519", "ecdsa-p256", "ml-dsa-44"])
def test_a_new_version_verifies_at_once(here, there, kind):
    key = here.create_key(kind)

    def rotate_and_sign():
        there.show(key)
        return here.rotate(key)["version"], here.sign(key, text="x")["signature"]

    for _ in range(ROUNDS):
        version, signature = rotate_and_sign()
        assert there.verify(key, text="x", signature=signature) == {"valid": True,
                                                                    "version": version}
        version, signature = rotate_and_sign()
        results = there.verify(key, signature=signature, batch=[
            {"text": "x", "version": version}, {"text": "y"}, {"text": "x"}])["results"]
        assert [result.get("valid") for result in results] == [True, False, True]
        version, signature = rotate_and_sign()
        assert there.post(path_of(key, "verify"), body=b"x", headers=RAW,
                          query={"signature": signature}).ok()["valid"]
        version, _ = rotate_and_sign()
        assert there.sign(key, text="x", version=version)["version"] == version


def test_so_does_a_jwt(here, there):
    key = here.create_key("ecdsa-p256")
    for _ in range(ROUNDS):
        there.show(key)
        here.rotate(key)
        token = here.post(path_of(key, "jwt"), {"claims": {}, "ttl": 99}).ok()["token"]
        assert there.post(path_of(key, "jwt/verify"), {"token": token}).ok()["valid"]


def test_a_change_starts_from_what_another_node_has_just_done(here, there):
    for _ in range(ROUNDS):
        key = here.create_key()
        there.post("/v1/keys", {"name": key["name"], "type": "ed25519"}).refused(409)
        here.update(key, deletable=True)
        assert there.rotate(key)["deletable"]
        here.delete(path_of(key)).ok(204)
        again = there.create_key("ecdsa-p256", key["name"])
        assert here.show(key) == again


@pytest.mark.parametrize("hearing", ["notifications", "the poll"])
def test_changes_arrive_unasked(pair, here, there, hearing):
    if hearing == "notifications":
        here, there = there, here
    key, name = here.create_key(deletable=True), unique("token")
    signer = there.using(here.new_client("sign", name=name, keys=["*"]).token)
    signer.sign(key, text="x")
    key = here.rotate(key)
    wait_for(lambda: signer.sign(key, text="x")["version"] == 2, "the rotation")
    judge.check(key, signer.sign(key, text="x"), b"x")
    here.update(key, disabled=True)
    wait_for_status(403, signer, key)
    here.update(key, disabled=False)
    wait_for_status(200, signer, key)
    here.delete(f"/v1/tokens/{name}").ok(204)
    wait_for_status(401, signer, key)
    here.delete(path_of(key)).ok(204)
    wait_for_status(404, there, key)


def test_a_write_sends_a_notification_and_a_node_listens(pair, here):
    listeners = "SELECT count(*) FROM pg_stat_activity WHERE query = 'LISTEN sealwax'"
    wait_for(lambda: pair.sql(listeners) != "0", "a listener")
    with ThreadPoolExecutor() as pool:
        heard = pool.submit(pair.sql, "LISTEN sealwax; SELECT pg_sleep(0.3)")
        while not heard.done():
            here.create_key()
            time.sleep(0.05)
    assert 'notification "sealwax"' in heard.result()


def test_unknown_names_cannot_flood_the_database(pair, there):
    def looks():
        return pair.database.log.count("BEGIN ISOLATION LEVEL REPEATABLE READ")

    def ask(thread):
        known, unknown = there.using(there.token), there.using(f"swx_{thread}")
        for index in range(40):
            try_to_sign(known, f"unknown-{thread}-{index}").refused(404)
            try_to_sign(unknown, "k").refused(401)

    began, before = time.monotonic(), looks()
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(ask, range(8)))
    assert 0 < looks() - before <= 52 + 100 * (time.monotonic() - began)


def test_the_database_holds_no_secret(pair, here):
    private = keyfiles.private_key("ed25519")
    seed = private.private_bytes(serialization.Encoding.Raw, serialization.PrivateFormat.Raw,
                                 serialization.NoEncryption())
    der = private.private_bytes(serialization.Encoding.DER, serialization.PrivateFormat.PKCS8,
                                serialization.NoEncryption())
    key = here.import_key(der)
    stored = bytes.fromhex(pair.sql("SELECT encode(tag || body, 'hex') FROM sealwax_records UNION "
                                    "SELECT encode(value, 'hex') FROM sealwax_meta"))
    assert key["versions"][0]["public_key"].split("\n")[1].encode() in stored
    for secret in seed, der, here.token.encode(), pair.master_key.read_bytes():
        assert secret not in stored and base64.b64encode(secret)[:40] not in stored


def test_each_node_has_an_audit_chain_of_its_own(pair, here, there):
    there.sign(here.create_key(), text="x")
    nodes = pair.maker, pair.deaf
    assert len({line["chain"] for node in nodes for line in node.audit()}) == 2
    for node in nodes:
        assert "intact" in commands.succeeds("verify-audit", node.data / "audit.log",
                                             **pair.command(node))


def together(nodes, act, each=2):
    """Runs act(api, index) at one moment on every node."""
    clients = [node.api.using(node.api.token) for node in nodes * each]
    barrier = threading.Barrier(len(clients))

    def run(index):
        barrier.wait()
        return act(clients[index], index)

    with ThreadPoolExecutor(len(clients)) as pool:
        return list(pool.map(run, range(len(clients))))


def test_concurrent_changes_have_one_winner(cluster):
    nodes = [cluster.start() for _ in range(3)]
    for name in "a", "b", "c":
        for path, members in ("keys", {"type": "ed25519"}), ("tokens", {"allow": ["metrics"]}):
            replies = together(nodes, lambda api, _: api.post(f"/v1/{path}",
                                                              {"name": name} | members))
            assert sorted(reply.status for reply in replies) == [201] + [409] * 5
        rotated = together(nodes, lambda api, _: api.rotate(name))
        final = nodes[0].api.show(name)["versions"]
        assert sorted(key["version"] for key in rotated) == [2, 3, 4, 5, 6, 7]
        assert all(key["versions"] == final[:key["version"]] for key in rotated)
    assert state_of(nodes[0].api) == state_of(nodes[1].api) == state_of(nodes[2].api)


def test_two_nodes_cannot_revoke_the_last_two_admin_tokens(cluster):
    nodes = [cluster.start(), cluster.start()]
    admins = [("admin", nodes[0].api.token)]
    for _ in range(5):
        name = unique("admin")
        admins.append((name, nodes[0].api.using(admins[0][1]).new_client("admin", name=name).token))
        statuses = together(nodes, lambda api, index: api.using(admins[index][1]).delete(
            f"/v1/tokens/{admins[index][0]}").status, each=1)
        assert sorted(statuses) == [204, 403]
        del admins[statuses.index(204)]


def test_a_scheduled_rotation_has_one_winner_and_outlives_its_node(cluster):
    nodes = [cluster.start() for _ in range(3)]
    key = nodes[0].api.create_key(rotate_every=1)
    nodes[0].stop()
    wait_for(lambda: len(nodes[1].api.show(key)["versions"]) >= 4, "three rotations")
    versions = nodes[2].api.update(key, rotate_every=0)["versions"]
    for node in nodes[1:]:
        node.stop()
    made = [line["version"] for node in nodes for line in node.audit(event="key.rotate")]
    assert sorted(made) == [version["version"] for version in versions[1:]]
    created = [version["created"] for version in versions[1:]]
    assert len(set(created)) == len(created), "each period has one rotation"


def test_a_standby_is_not_taken_for_the_primary(cluster):
    cluster.start()
    cluster.add_standby()
    only_standby = postgres.url(cluster.schema, cluster.standby) + "&target_session_attrs=any"
    assert "read-only" in cluster.node(store=only_standby).refuses_to_start()

"""Authentic rows and ledgers, put before running nodes at the wrong time."""
import pytest

from nodes import frozen, state_of, try_to_sign, wait_for_log, wait_for_status

TRAIL = 256
FORKED = "has taken others since"


def save(cluster, name):
    cluster.sql(f"CREATE TABLE {name}_meta AS TABLE sealwax_meta;"
                f"CREATE TABLE {name}_records AS TABLE sealwax_records")


def put_back(cluster, name):
    cluster.sql(f"BEGIN; DELETE FROM sealwax_meta; INSERT INTO sealwax_meta TABLE {name}_meta;"
                "DELETE FROM sealwax_records;"
                f"INSERT INTO sealwax_records TABLE {name}_records; COMMIT")


def test_a_database_that_has_gone_far_back_is_not_followed(cluster):
    node = cluster.start()
    key = node.api.create_key()
    save(cluster, "old")
    for _ in range(TRAIL):
        node.api.update(key, disabled=True)
    put_back(cluster, "old")
    wait_for_log(node, "lost its last 256 changes")
    node.api.update(key, disabled=True)
    put_back(cluster, "old")
    wait_for_log(node, "gone back by 257 changes")
    try_to_sign(node.api, key).refused(403)
    node.api.post("/v1/keys", {"name": "new", "type": "ed25519"}).refused(503)
    node.restart().sign(key, text="x")


@pytest.mark.parametrize("writes", [1, TRAIL + 2])
def test_another_history_brings_back_no_revoked_token(cluster, writes):
    node = cluster.start()
    key = node.api.create_key()
    revoked = node.api.new_client("sign", name="revoked", keys=["*"])
    save(cluster, "old")
    node.api.delete("/v1/tokens/revoked").ok(204)
    save(cluster, "new")
    with frozen(node.process.pid):
        put_back(cluster, "old")
        misled = cluster.start()
        for _ in range(writes):
            misled.api.update(key, publish=True)
        misled.stop()
    try_to_sign(revoked, key).refused(401)
    wait_for_log(node, FORKED)
    put_back(cluster, "new")
    wait_for_log(node, "caught up")


def test_nor_does_it_give_a_version_another_key_however_long_it_grows(cluster):
    node = cluster.start()
    key = node.api.create_key()
    save(cluster, "old")
    rotated = node.api.rotate(key)
    with frozen(node.process.pid):
        put_back(cluster, "old")
        misled = cluster.start()
        misled.api.rotate(key)
    assert node.api.show(key) == rotated
    wait_for_log(node, FORKED)
    for _ in range(TRAIL + 1):
        misled.api.update(key, publish=True)
    assert node.api.show(key) == rotated
    assert state_of(node.restart()) == state_of(misled.api)


def test_an_old_row_does_not_come_in_beside_its_successor(cluster):
    node, other = cluster.start(), cluster.start()
    key = other.api.create_key(name="k")
    node.api.sign(key, text="x")
    save(cluster, "old")
    with frozen(node.process.pid):
        other.api.update(key, disabled=True)
        other.stop()
        # Tables whose every row passes for a new one.
        cluster.sql("""
            CREATE DOMAIN late AS bigint;
            CREATE FUNCTION yes(late, bigint) RETURNS boolean RETURN true;
            CREATE OPERATOR > (FUNCTION = yes, LEFTARG = late, RIGHTARG = bigint);
            ALTER TABLE sealwax_records DROP CONSTRAINT sealwax_records_pkey,
                ALTER revision TYPE late;
            INSERT INTO sealwax_records SELECT * FROM old_records WHERE name = 'k'""")
    wait_for_log(node, 'the record "key k" should not be there')
    cluster.sql("DELETE FROM sealwax_records WHERE name = 'k' "
                "AND tag IN (SELECT tag FROM old_records)")
    wait_for_status(403, node.api, key)


def test_a_write_takes_only_its_own_row_out_of_the_ledger(cluster):
    node = cluster.start()
    node.api.new_client("metrics", name="twice")
    cluster.sql("ALTER TABLE sealwax_records DROP CONSTRAINT sealwax_records_pkey;"
                "INSERT INTO sealwax_records SELECT * FROM sealwax_records WHERE name = 'twice'")
    node.api.delete("/v1/tokens/twice").refused(500)
    assert 'the record "token twice" is there more than once' in node.stderr

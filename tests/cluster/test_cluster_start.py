"""What a node needs in order to start, and what it says when that is missing."""
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import commands, postgres
from harness.client import Client, path_of
from harness.contract import contract_from
from harness.daemon import ROOT, SEALWAXD, Daemon
from nodes import BUILD


@pytest.mark.parametrize("secret", ["master key", "master key again", "passphrase"])
def test_nodes_that_start_together_make_one_store_and_one_admin_token(cluster, secret):
    words = commands.private_file(cluster.folder / "words", b"correct horse battery")
    options = {"master_key_file": None, "passphrase_file": words} if secret == "passphrase" else {}
    nodes = [cluster.node(**options) for _ in range(2 if options else 5)]
    with ThreadPoolExecutor(len(nodes)) as pool:
        addresses = list(pool.map(Daemon.launch, nodes))
    assert all(addresses), [node.stderr for node in nodes]
    [file] = [path for node in nodes for path in node.data.glob("admin.token")]
    contract = contract_from((ROOT / "daemon/api/openapi.json").read_bytes())
    for address in addresses:
        tokens = Client(address, contract, file.read_text().strip()).get("/v1/tokens").ok()
        assert [token["name"] for token in tokens["tokens"]] == ["admin"]


def test_a_wrong_or_missing_master_key(cluster):
    cluster.start()
    other = commands.private_file(cluster.folder / "other", os.urandom(32))
    assert "wrong master key" in cluster.node(master_key_file=other).refuses_to_start()
    keyless = cluster.node(master_key_file=None)
    assert "is missing" in keyless.refuses_to_start()
    assert not list(keyless.data.iterdir())


def test_a_folder_that_has_served_does_not_start_afresh_unasked(cluster):
    node = cluster.start()
    node.stop()
    empty = postgres.url(cluster.database.new_schema(), cluster.database)
    assert "database is empty" in node.refuses_to_start(store=empty)
    assert "--store" in node.refuses_to_start(store=None)


def test_a_folder_with_its_own_store_takes_no_shared_one(cluster):
    cluster.start()
    alone = cluster.node(store=None)
    alone.api = None
    alone.start().stop()
    for schema in cluster.schema, cluster.database.new_schema():
        url = postgres.url(schema, cluster.database)
        assert "store.db is a store too" in alone.refuses_to_start(store=url)


def test_a_role_that_lacks_a_right_is_told_which(cluster):
    for schema, words in ("public", "CREATE there"), ("absent", "search_path"):
        url = postgres.url(schema, cluster.database)
        assert words in cluster.node(store=url).refuses_to_start()
    cluster.start()
    role = cluster.schema
    cluster.sql(f"CREATE ROLE {role} LOGIN PASSWORD '{postgres.PASSWORD}';"
                f"GRANT USAGE ON SCHEMA {cluster.schema} TO {role}")
    node = cluster.node(store=f"{cluster.url}&user={role}")
    assert "SELECT, INSERT, UPDATE and DELETE" in node.refuses_to_start()
    cluster.sql(f"GRANT SELECT, INSERT, UPDATE, DELETE ON sealwax_meta, sealwax_records TO {role}")
    api = node.start().api
    api.delete(path_of(api.create_key(deletable=True))).ok(204)


def test_a_changed_database_stops_the_start(cluster):
    node = cluster.start()
    node.api.create_key(name="kept")
    node.stop()
    cluster.sql("CREATE TABLE copy AS TABLE sealwax_records")
    for damage, words in (
            ("UPDATE sealwax_records SET name = 'kelp' WHERE name = 'kept'", "has been altered"),
            ("UPDATE sealwax_records SET revision = -revision", "damaged"),
            ("UPDATE sealwax_records SET body = body || ' '", "has been altered"),
            ("DELETE FROM sealwax_records WHERE name = 'kept'", '"key kept" is missing')):
        cluster.sql(damage)
        assert words in node.refuses_to_start()
        cluster.sql("DELETE FROM sealwax_records; INSERT INTO sealwax_records TABLE copy")
    node.start().stop()
    cluster.sql("DROP TABLE sealwax_meta")
    assert "tables are missing" in node.refuses_to_start()


@pytest.mark.parametrize("url, words", [
    ("postgresql://sealwax:hunter2@/postgres?host={folder}", "authentication failed"),
    ("postgresql:///postgres?host={folder}&user=sealwax&password=hunter2", "authentication failed"),
    ("postgresql://sealwax:hunter2@/postgres?host={folder}/nothing", "unavailable"),
    ("postgresql://sealwax:hun@ter2@/postgres?host={folder}", "percent-encode"),
    ("postgresql://sealwax:hun/ter2@/postgres?host={folder}", "percent-encode"),
    ("postgresql://sealwax:hun%ter2@/postgres?host={folder}", "percent-encode"),
    ("postgresql://?host={folder}&password=hun@ter2?host={folder}", "percent-encode"),
    ("postgresql://?host={folder}&password=hun&ter2", "percent-encode"),
    ("postgresql://sealwax:hunter2/postgres?host={folder}", "port"),
    ("postgresql://sealwax:hunter2@/postgres?host={folder}&sslmod=require", "parameters"),
    ("host={folder} password=hunter2", "takes a URL"),
    ("mysql://sealwax:hunter2@/postgres", "takes a URL")])
def test_a_password_is_never_repeated(cluster, url, words):
    url = url.format(folder=cluster.database.folder)
    env = {"PGHOST": cluster.database.folder}
    node = cluster.node(store=url, env=env)
    for message in (node.refuses_to_start(),
                    commands.fails("backup", "-", data=node.folder, store=url, env=env)):
        assert words in message and "hun" not in message and "ter2" not in message


def test_nor_when_the_url_is_in_the_wrong_place(cluster):
    for words in ([cluster.url], ["--workers", cluster.url]):
        message = commands.fails(*words, status=2)
        assert "postgresql://..." in message and postgres.PASSWORD not in message


def test_a_build_without_libpq(cluster):
    program = BUILD / "without-libpq/sealwaxd"
    for binary, linked in (SEALWAXD, True), (program, False):
        assert (b"libpq" in subprocess.check_output(["readelf", "-d", binary])) == linked
    node = cluster.node(program=program)
    assert "POSTGRES=0" in node.refuses_to_start()
    api = node.start(store=None).api
    api.sign(api.create_key(), text="x")

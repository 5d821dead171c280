"""Whatever was stored in format 1 opens, and a later format is refused and left as it is."""
import contextlib
import os
import sqlite3

import pytest

from harness import judge, keyfiles, postgres, stored
from harness.client import b64
from harness.commands import fails, private_file, run, succeeds

TOKEN = "the-administrators-token"
TYPES = ["rsa-2048", "ed25519", *keyfiles.CURVES]
POLICY = {"paddings": ["pss"], "hashes": ["sha384"], "min_salt_length": 20, "allow_sha1": True,
          "allow_hash_none": True, "min_verify_version": 1, "min_sign_version": 1,
          "rotate_every": 0, "allow_rotation": False, "publish": True, "disabled": False,
          "deletable": True}
NEWER = "has format 2 and this program reads format 1"


@pytest.fixture
def store():
    store = stored.Store()
    store.add_token("admin", TOKEN)
    return store


@pytest.fixture
def daemon(new_daemon):
    """Not started, and with an empty folder."""
    daemon = new_daemon()
    daemon.data.mkdir(0o700)
    private_file(daemon.data / "admin.token", TOKEN.encode())
    return daemon


def sql(daemon, script):
    schema = postgres.store_of(daemon.data).rpartition("%3D")[2]
    return postgres.shared_server().sql(
        f"SET ROLE {postgres.USER}; SET search_path = {schema}; {script}")


def give_master_key(daemon, store):
    private_file(daemon.data / "master.key", store.master_key.hex().encode() + b"\n")


def install(daemon, store):
    give_master_key(daemon, store)
    (daemon.data / "store.created").touch()
    if postgres.SELECTED:
        sql(daemon, store.postgres_script())
    else:
        store.write_sqlite(daemon.data / "store.db")


def state_of(daemon):
    files = {path.name: path.read_bytes() for path in daemon.data.iterdir()}
    return files, postgres.SELECTED and sql(daemon, "TABLE sealwax_meta; TABLE sealwax_records")


def closed_chain(store, format=1):
    chain = stored.Chain(store)
    chain.add("log.open")
    chain.add("log.close", format)
    return chain


@pytest.mark.parametrize("form", ["database", "backup"])
def test_a_store_of_format_1_opens(daemon, store, api, form):
    privates = {type: store.add_pair(type, type) for type in TYPES}
    store.add_pair("strict", "rsa-2048", policy=POLICY)
    public = keyfiles.spki(privates["ed25519"])
    store.add_key("public", "ed25519", keyfiles.unarmoured(public))
    algorithm = keyfiles.der(0x30, keyfiles.der(6, bytes.fromhex("608648016503040311")))
    seed = keyfiles.der(0x30, keyfiles.der_integer(0) + algorithm
                        + keyfiles.der(4, keyfiles.der(0x80, os.urandom(32))))
    twin = api.import_key(keyfiles.pem("PRIVATE KEY", seed))
    store.add_key("pq", "ml-dsa-44",
                  keyfiles.unarmoured(twin["versions"][0]["public_key"].encode()), seed)
    store.add_token("reader", "a-reader", keys=["pq"], allow=["read"])
    store.add_token("expired", "too-late", expires=stored.TIME + 1)
    if form == "database":
        install(daemon, store)
    else:
        give_master_key(daemon, store)
        succeeds("restore", "-", input=store.backup(), data=daemon.data)

    own = daemon.start().api
    for type, private in privates.items():
        reply = own.sign(type, text="x")
        assert judge.accepts(private.public_key(), judge.signature_of(reply), b"x",
                             hash=reply.get("hash"))
    assert POLICY.items() <= own.show("strict").items()
    assert own.verify("public", text="x", signature=b64(privates["ed25519"].sign(b"x")))["valid"]
    assert api.verify(twin, text="x", signature=own.sign("pq", text="x")["signature"])["valid"]
    assert own.using("a-reader").key_names() == ["pq"]
    own.using("too-late").get("/v1/keys").refused(401)
    assert own.rotate("ed25519") == daemon.restart().show("ed25519")


def test_a_store_of_format_1_under_a_passphrase_opens(daemon):
    words = private_file(daemon.folder / "words", b"six words would be better")
    store = stored.Store(words.read_bytes())
    store.add_token("admin", TOKEN)
    store.add_pair("kept", "ed25519")
    install(daemon, store)
    (daemon.data / "master.key").unlink()
    daemon.start(passphrase_file=words).api.sign("kept", text="x")


def test_an_audit_chain_of_format_1_goes_on(daemon, store):
    install(daemon, store)
    chain = closed_chain(store)
    chain.write(daemon.data)
    daemon.start().stop()
    report = succeeds("verify-audit", daemon.data / "audit.log", data=daemon.data)
    assert f"chain {chain.id}: records 1 to 4 are intact" in report and "note" not in report


def refusals(daemon):
    """Of a start, and of each command that writes."""
    return [daemon.refuses_to_start(), fails("new-admin-token", data=daemon.data),
            fails("change-master-key", data=daemon.data, new_master_key_file=daemon.folder / "new")]


@pytest.mark.parametrize("member, words", [("format", NEWER), ("source", "unknown source")])
def test_a_later_header(daemon, store, member, words):
    setattr(store, member, 2)
    install(daemon, store)
    before = state_of(daemon)
    for message in refusals(daemon) + [
            fails("backup", "-", data=daemon.data),
            fails("restore", "-", input=store.backup(), data=daemon.folder / "other",
                  master_key_file=daemon.data / "master.key")]:
        assert words in message and "newer Sealwax" in message
    assert state_of(daemon) == before and not (daemon.folder / "other").exists()


def test_later_tables_are_known_by_their_header(daemon, store):
    store.format = 2
    install(daemon, store)
    if postgres.SELECTED:
        sql(daemon, "ALTER TABLE sealwax_records RENAME TO other")
    else:
        with contextlib.closing(sqlite3.connect(daemon.data / "store.db")) as database:
            database.execute("ALTER TABLE records RENAME TO other")
    assert NEWER in daemon.refuses_to_start()


def test_a_later_token(daemon):
    store = stored.Store()
    store.add_token("admin", TOKEN, format=2)
    install(daemon, store)
    before = state_of(daemon)
    assert f'"admin" {NEWER}' in daemon.refuses_to_start()
    assert f'"admin" {NEWER}' in fails("new-admin-token", data=daemon.data, audit_log="off")
    assert state_of(daemon) == before


@pytest.mark.parametrize("members, words", [
    ({"format": 2}, "not in a form that this program knows"),
    ({"policy": {"later": True}}, "later")])
def test_a_later_key(daemon, store, members, words):
    store.add_pair("new", "ed25519", **members)
    install(daemon, store)
    before = state_of(daemon)
    message = daemon.refuses_to_start()
    assert 'the key "new"' in message and words in message
    assert state_of(daemon) == before


@pytest.mark.parametrize("members", [{"format": 2}, {"in_version": {"sealed_share": "AAAA"}}])
def test_a_later_key_is_not_sealed_afresh(daemon, store, members):
    """A part that is sealed in a new way would be lost with the old working keys."""
    store.add_pair("new", "ed25519", **members)
    install(daemon, store)
    before = state_of(daemon)
    assert "newer Sealwax" in fails("change-master-key", data=daemon.data, audit_log="off",
                                    new_master_key_file=daemon.folder / "new")
    assert state_of(daemon) == before


def test_a_later_kind_of_record_is_kept(daemon, store, new_daemon):
    store.add("later", "thing", {})
    install(daemon, store)
    daemon.start().api.create_key()
    daemon.stop()
    assert '"later"; use a newer' in fails("change-master-key", data=daemon.data,
                                           new_master_key_file=daemon.folder / "new")
    assert "3 records" in succeeds(
        "restore", "-", input=run("backup", "-", data=daemon.data).stdout, data=new_daemon().data,
        master_key_file=daemon.data / "master.key")


def test_a_later_master_key_file(daemon, store):
    install(daemon, store)
    private_file(daemon.data / "master.key", b"format 2\n" + store.master_key.hex().encode())
    before = state_of(daemon)
    assert all("must hold 32 bytes" in message for message in refusals(daemon))
    assert state_of(daemon) == before


def test_a_later_backup(daemon, store):
    give_master_key(daemon, store)
    assert NEWER in fails("restore", "-", input=store.backup(format=2), data=daemon.data)
    assert {path.name for path in daemon.data.iterdir()} == {"admin.token", "master.key"}


@pytest.mark.parametrize("file, log_format, anchor_format", [("audit.log", 2, 1),
                                                             ("audit.anchor", 1, 2)])
def test_a_later_audit_log_or_anchor(daemon, store, file, log_format, anchor_format):
    install(daemon, store)
    closed_chain(store, log_format).write(daemon.data, anchor_format)
    before = state_of(daemon)
    for message in refusals(daemon) + [
            fails("verify-audit", daemon.data / "audit.log", data=daemon.data)]:
        assert f"{file} {NEWER}" in message
    assert state_of(daemon) == before


def test_a_forged_format_is_a_change_and_stops_no_start(daemon, store):
    install(daemon, store)
    chain, log = closed_chain(store), daemon.data / "audit.log"
    chain.write(daemon.data)
    log.write_bytes(log.read_bytes() + chain.lines[-1].replace(b":1,", b":2,", 1) + b"\n")
    daemon.start()
    assert "has been changed" in fails("verify-audit", log, data=daemon.data)

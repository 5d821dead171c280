"""
Format 1 of all that the daemon stores, from docs/storage.md and docs/audit.md alone.

Releases have stored these bytes, so this file never changes to suit the daemon. A later format gets
its own.
"""
import base64
import contextlib
import hashlib
import hmac
import json
import os
import sqlite3
import struct
from collections import namedtuple

import nacl.bindings
import nacl.pwhash

from harness import keyfiles

Keys = namedtuple("Keys", "seal tag sum ledger audit")
Record = namedtuple("Record", "kind name revision body")
TIME = 1790000000

SQLITE_TABLES = """
    PRAGMA page_size = 1024;
    CREATE TABLE meta (name TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;
    CREATE TABLE records (kind TEXT, name TEXT, revision INTEGER NOT NULL, tag BLOB NOT NULL,
        padding BLOB NOT NULL DEFAULT (zeroblob(230)), body BLOB NOT NULL,
        PRIMARY KEY (kind, name)) WITHOUT ROWID;"""
POSTGRES_TABLES = """
    CREATE TABLE sealwax_meta (name text PRIMARY KEY, value bytea NOT NULL);
    CREATE TABLE sealwax_records (kind text COLLATE "C", name text COLLATE "C",
        revision bigint NOT NULL, tag bytea NOT NULL, body bytea NOT NULL,
        PRIMARY KEY (kind, name));
    CREATE INDEX ON sealwax_records (revision);"""


def hashed(data, key=b""):
    return hashlib.blake2b(data, key=key, digest_size=32).digest()


def sealed(plain, binding, key):
    nonce = os.urandom(24)
    return nonce + nacl.bindings.crypto_aead_xchacha20poly1305_ietf_encrypt(
        plain, binding, nonce, key)


def number(value):
    return (value % 2**64).to_bytes(8, "big")


def field(data):
    return number(len(data)) + data


def compact(members):
    return json.dumps(members, separators=(",", ":")).encode()


class Store:
    """Gathers records, then gives them as a database or a backup."""

    def __init__(self, passphrase=None):
        self.keys = Keys(*(os.urandom(32) for _ in Keys._fields))
        self.master_key, self.records = os.urandom(32), []
        self.format, self.source, self.argon2 = 1, 0, (0, 0, bytes(16))
        if passphrase:
            passes, kibibytes, salt = self.argon2 = 3, 65536, os.urandom(16)
            self.source = 1
            self.master_key = nacl.pwhash.argon2id.kdf(32, passphrase, salt, passes,
                                                       kibibytes * 1024)

    def add(self, kind, name, body):
        self.records.append(Record(kind, name, len(self.records) + 1, compact(body)))

    def add_token(self, name, text, **members):
        self.add("token", name, {
            "format": 1, "sha256": hashlib.sha256(text.encode()).hexdigest(), "created": TIME,
            "expires": 0, "keys": ["*"], "allow": ["admin"], "rate": 0} | members)

    def add_key(self, name, type, public, private=b"", in_version=None, **members):
        """`public` and `private` are DER."""
        binding = f"key {name} version 1 type {type}".encode()
        version = {"version": 1, "created": TIME, "active_from": TIME, "imported": True,
                   "public_key": base64.b64encode(public).decode(),
                   "sealed": base64.b64encode(
                       private and sealed(private, binding, self.keys.seal)).decode()}
        self.add("key", name, {"type": type, "policy": {}, "cached_until": 0, "trimmed_below": 0,
                               "versions": [version | (in_version or {})]} | members)

    def add_pair(self, name, type, **members):
        """Returns the private key."""
        private = keyfiles.private_key(type)
        self.add_key(name, type, keyfiles.unarmoured(keyfiles.spki(private)),
                     keyfiles.unarmoured(keyfiles.pkcs8(private)), **members)
        return private

    def header(self):
        start = struct.pack(">4I16s", self.format, self.source, *self.argon2)
        start += sealed(b"".join(self.keys), start, self.master_key)
        return start + hashed(start)

    def tag(self, record):
        return hashed(f"{record.kind}\0{record.name}\0".encode() + number(record.revision)
                      + record.body, self.keys.tag)

    def ledger(self):
        sums = [0] * (1 + 4 + 2 + 192)
        for record in self.records:
            label = f"{record.kind} {record.name}".encode()
            weighed = [1, int.from_bytes(hashed(label)[:8], "big"), *label.ljust(192, b"\0")]
            terms = [1, *struct.unpack(">4Q", hashed(self.tag(record), self.keys.sum)),
                     *(record.revision * term for term in weighed)]
            sums = [total + term for total, term in zip(sums, terms, strict=True)]
        words = [len(self.records), *sums, *[0] * 256]
        return sealed(b"".join(map(number, words)), b"ledger", self.keys.ledger)

    def _inserts(self, prefix, blob):
        rows = [f"INSERT INTO {prefix}meta VALUES ('{name}', {blob(value)});"
                for name, value in (("header", self.header()), ("ledger", self.ledger()))]
        return "".join(rows + [
            f"INSERT INTO {prefix}records (kind, name, revision, tag, body) VALUES ('{each.kind}', "
            f"'{each.name}', {each.revision}, {blob(self.tag(each))}, {blob(each.body)});"
            for each in self.records])

    def write_sqlite(self, path):
        with contextlib.closing(sqlite3.connect(path)) as database:
            database.executescript("PRAGMA synchronous = OFF;" + SQLITE_TABLES
                                   + self._inserts("", lambda data: f"x'{data.hex()}'"))

    def postgres_script(self):
        return POSTGRES_TABLES + self._inserts("sealwax_", lambda data: f"'\\x{data.hex()}'")

    def backup(self, format=1):
        rows = b"".join(field(f"{each.kind}\0".encode()) + field(f"{each.name}\0".encode())
                        + number(each.revision) + field(each.body) for each in self.records)
        start = (b"SWXBAKUP" + number(format) + field(self.header()) + number(len(self.records))
                 + number(len(rows) + 24 + 16))
        return start + sealed(rows, start, hashed(b"sealwax backup", self.keys.seal))


class Chain:
    """An audit log, and its anchor."""

    def __init__(self, store):
        self.key, self.id, self.lines = store.keys.audit, os.urandom(8).hex(), []

    def _next_line(self, members):
        prev = json.loads(self.lines[-1])["mac"][:16] if self.lines else "0" * 16
        start = compact(members | {"chain": self.id, "seq": len(self.lines) + 1, "prev": prev,
                                   "mac": ""})[:-2]
        return start + hmac.new(self.key, start, "sha256").hexdigest()[:32].encode() + b'"}'

    def add(self, event, format=1):
        self.lines.append(self._next_line({"format": format, "time": "2026-09-21T14:13:20.000Z",
                                           "event": event, "outcome": "ok"}))

    def write(self, folder, anchor_format=1):
        log = folder / "audit.log"
        log.write_bytes(b"".join(line + b"\n" for line in self.lines))
        anchor = self._next_line({"anchor": anchor_format, "closed": True}).ljust(255)
        (folder / "audit.anchor").write_bytes(anchor + f"\n{folder}\n{log}\n".encode())

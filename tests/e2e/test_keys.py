"""Making, showing, changing, rotating and deleting keys."""
import base64
import hashlib
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest

from harness import judge, keyfiles
from harness.client import path_of, unique
from harness.keyfiles import Encoding, PublicFormat
from harness.waiting import wait_for

DEFAULT_POLICY = {"min_verify_version": 1, "rotate_every": 0, "publish": False,
                  "disabled": False, "deletable": False, "min_sign_version": 0,
                  "allow_rotation": True}


def seconds(rfc3339):
    return datetime.fromisoformat(rfc3339).timestamp()


def thumbprint(key):
    """RFC 7638, with RFC 8037 for Ed25519."""
    def encode(data):
        return base64.urlsafe_b64encode(data).decode().rstrip("=")

    public = judge.public_key(key)
    if key["type"] == "ed25519":
        point = public.public_bytes(Encoding.Raw, PublicFormat.Raw)
        jwk = {"crv": "Ed25519", "kty": "OKP", "x": encode(point)}
    else:
        numbers = public.public_numbers()
        jwk = {"e": encode(keyfiles.big_endian(numbers.e)), "kty": "RSA",
               "n": encode(keyfiles.big_endian(numbers.n))}
    return encode(hashlib.sha256(json.dumps(jwk, separators=(",", ":")).encode()).digest())


@pytest.mark.parametrize("type", ["ed25519", "rsa-2048", "rsa-3072"])
def test_a_generated_key(api, type):
    key = api.create_key(type)
    assert (DEFAULT_POLICY | {"type": type, "version": 1, "can_sign": True}).items() <= key.items()
    (version,) = key["versions"]
    assert abs(seconds(version["created"]) - time.time()) < 60
    assert version["kid"] == thumbprint(key)
    if type == "ed25519":
        assert not key.keys() & {"paddings", "min_salt_length"}
    else:
        public = judge.public_key(key)
        assert (f"rsa-{public.key_size}", public.public_numbers().e) == (type, 65537)
        assert (key["paddings"], key["allow_sha1"]) == (["pkcs1", "pss"], False)
    assert api.show(key) == key
    judge.check(key, api.sign(key, text="new"), b"new")


def test_names(api):
    for name in ("7", "A_b.c-d", "n" * 128):
        assert api.show(api.create_key(name=name))["name"] == name
    for name in ("", "n" * 129, ".a", "-a", "_a", "a b", "a/b", "a*", "é", "a\n", "a\0b", 7):
        api.post("/v1/keys", {"name": name, "type": "ed25519"}).refused(400, naming="name")


def test_a_name_is_taken_once_even_in_a_race(api):
    request = {"name": unique("raced"), "type": "ed25519"}
    racers = [api.begin("POST", "/v1/keys", request) for _ in range(6)]
    winner, *losers = sorted((racer.finish() for racer in racers), key=lambda reply: reply.status)
    for loser in losers:
        loser.refused(409, "name_taken", request["name"])
    assert api.show(request["name"]) == winner.ok(201)


def test_a_type_must_be_known(api):
    for members in ({}, {"type": "rsa-1024"}, {"type": "dsa"}, {"type": 1}):
        api.post("/v1/keys", {"name": "untyped"} | members).refused(400, naming="type")


@pytest.mark.parametrize("name, value", [
    ("paddings", []), ("paddings", ["oaep"]), ("paddings", "pss"), ("hashes", ["md5"]),
    ("allow_sha1", "yes"), ("rotate_every", -1), ("rotate_every", 2**40), ("disabled", 1),
    ("min_verify_version", 0), ("min_verify_version", 2), ("min_salt_length", -1),
    ("exportable", True)], ids=str)
def test_a_bad_policy_is_named_and_changes_nothing(api, rsa_key, name, value):
    policy = {"publish": True, name: value}
    api.patch(path_of(rsa_key), policy).refused(400, naming=name)
    assert api.show(rsa_key) == rsa_key
    api.post("/v1/keys", {"name": "never", "type": "rsa-2048"} | policy).refused(400, naming=name)
    api.get(path_of("never")).refused(404)


def test_a_policy_must_suit_the_type(api, ed_key):
    api.patch(path_of(ed_key), {"paddings": ["pss"]}).refused(400, naming="paddings")
    api.patch(path_of(ed_key), {"allow_sha1": True}).refused(400, naming="allow_sha1")


def test_the_defaults_may_be_spelled_out_for_any_type(api):
    key = api.create_key("ed25519", allow_sha1=False, rotate_every=3600.0)
    assert key["rotate_every"] == 3600


def test_a_mistyped_member_is_named_before_the_missing_one(api):
    api.post("/v1/keys", {"Name": "a", "type": "ed25519"}).refused(400, "unknown_member", "Name")
    api.post("/v1/keys", {"name": "a", "tpye": "ed25519"}).refused(400, "unknown_member", "tpye")


def test_listing_in_pages(daemon):
    api = daemon.api
    assert api.get("/v1/keys").ok() == {"keys": [], "next": None}
    keys = {name: api.create_key(name=name) for name in ("b", "a.1", "B", "a", "0")}
    assert api.get("/v1/keys").ok() == {"keys": [keys[n] for n in sorted(keys)], "next": None}
    assert len(api.get("/v1/keys?limit=2").ok()["keys"]) == 2
    assert api.get("/v1/keys?limit=5").ok()["next"] is None
    assert api.key_names(limit=2) == sorted(keys)
    assert api.key_names(after="a.0") == ["a.1", "b"]
    for limit in ("0", "-1", "1001", "2x", ""):
        api.get("/v1/keys", query={"limit": limit}).refused(400, naming="limit")


def test_public_key_files(api, rsa_key, rsa_private):
    public = path_of(rsa_key, "public")
    assert api.get(public).ok() == api.get(public + "?format=pem").ok()
    assert api.get(public).ok() == keyfiles.spki(rsa_private)
    assert api.get(public + "?format=der").ok() == keyfiles.spki(rsa_private, Encoding.DER)
    api.get(public + "?format=xml").refused(400, naming="format")
    api.get(public + "?version=2").refused(404, naming="version")


def test_only_a_deletable_key_is_deleted(api):
    key = api.create_key()
    api.delete(path_of(key)).refused(403, "key_policy", "deletable")
    assert api.update(key, deletable=True) == key | {"deletable": True}
    api.delete(path_of(key)).ok(204)
    for reply in (api.get(path_of(key)), api.delete(path_of(key)), api.patch(path_of(key), {}),
                  api.post(path_of(key, "rotate"), {}),
                  api.post(path_of(key, "sign"), {"text": "x"})):
        reply.refused(404, "not_found")
    assert api.create_key(name=key["name"])["versions"][0]["kid"] != key["versions"][0]["kid"]


def test_policy_limits_the_options(api, rsa_file):
    key = api.import_key(rsa_file, paddings="pss", hashes="sha512,sha384", min_salt_length=20)
    judge.check(key, api.sign(key, text="x"), b"x", padding="pss", hash="sha512")
    for options in ({"padding": "pkcs1"}, {"hash": "sha256"}, {"salt_length": 19}):
        request = {"text": "x"} | options
        api.post(path_of(key, "sign"), request).refused(403, "key_policy")
        api.post(path_of(key, "verify"), request | {"signature": ""}).refused(403, "key_policy")
    api.update(key, paddings=["pkcs1", "pss"], hashes=[])
    judge.check(key, api.sign(key, text="x"), b"x", padding="pkcs1", hash="sha256")


def test_the_least_salt_binds_a_verifier_that_names_none(api, rsa_file):
    key = api.import_key(rsa_file, paddings="pss")
    signature = api.sign(key, text="x", salt_length=19)["signature"]
    for least, valid in ((19, True), (20, False)):
        api.update(key, min_salt_length=least)
        assert api.verify(key, text="x", signature=signature)["valid"] == valid


def test_sha1_must_be_allowed(api, rsa_file):
    key = api.import_key(rsa_file)
    api.post(path_of(key, "sign"), {"text": "x", "hash": "sha1"}).refused(403, None, "allow_sha1")
    api.update(key, allow_sha1=True)
    judge.check(key, api.sign(key, text="x", hash="sha1"), b"x", hash="sha1")


def test_a_disabled_key_does_no_work(api):
    key = api.create_key(disabled=True)
    api.post(path_of(key, "sign"), {"text": "x"}).refused(403, "key_policy", "disabled")
    api.post(path_of(key, "verify"), {"text": "x", "signature": ""}).refused(403, "key_policy")
    api.update(key, disabled=False)
    judge.check(key, api.sign(key, text="x"), b"x")


@pytest.mark.parametrize("type", ["ed25519", "rsa-2048"])
def test_rotation(api, type):
    first = api.import_key(keyfiles.pkcs8(keyfiles.private_key(type)))
    old = api.sign(first, text="x")["signature"]
    key = api.post(path_of(first, "rotate")).ok()
    assert (key["version"], key["type"], key["versions"][0]) == (2, type, first["versions"][0])
    assert key["versions"][1]["kid"] == thumbprint(key) != thumbprint(first)
    judge.check(key, api.sign(key, text="x"), b"x", version=2)
    assert api.sign(key, text="x", version=1)["signature"] == old
    for query, index in (({}, 1), ({"version": 1}, 0)):
        pem = api.get(path_of(key, "public"), query=query).ok().decode()
        assert pem == key["versions"][index]["public_key"]

    assert api.verify(key, text="x", signature=old) == {"valid": True, "version": 1}
    assert api.verify(key, text="x", signature=old, version=2) == {"valid": False}
    api.update(key, min_verify_version=2)
    assert api.verify(key, text="x", signature=old) == {"valid": False}
    api.post(path_of(key, "sign"), {"text": "x", "version": 1}).refused(403, "key_policy")


def test_a_version_is_published_before_it_signs(api):
    key = api.rotate(api.create_key(), activate_in=3600)
    waiting = key["versions"][1]
    assert key["version"] == api.sign(key, text="x")["version"] == 1
    assert seconds(waiting["active_from"]) - seconds(waiting["created"]) in (3600, 3601)
    assert api.get(path_of(key, "public") + "?version=2").ok().decode() == waiting["public_key"]
    for value in (-1, "soon", 2**40):
        api.post(path_of(key, "rotate"), {"activate_in": value}).refused(400, None, "activate_in")


def test_time_activates_versions_and_rotates_keys(daemon):
    api = daemon.api
    delayed = api.rotate(api.create_key(), activate_in=1)
    scheduled = api.create_key(rotate_every=1)
    for key in (delayed, scheduled):
        wait_for(lambda: api.sign(key, text="x")["version"] > 1, "a new version to sign")
        reply = api.sign(key, text="x")
        judge.check(api.show(key), reply, b"x")
    assert daemon.audit(event="key.rotate", key=scheduled["name"], outcome="ok")


def test_concurrent_changes_are_all_kept(api):
    key = api.create_key()
    changes = [api.begin("POST", path_of(key, "rotate"), {}) for _ in range(5)]
    changes += [api.begin("PATCH", path_of(key), {name: True}) for name in ("publish", "deletable")]
    for change in changes:
        change.finish().ok()
    key = api.show(key)
    assert [version["version"] for version in key["versions"]] == [1, 2, 3, 4, 5, 6]
    assert key["publish"] and key["deletable"]


def test_keys_change_while_workers_sign(api, rsa_file):
    rotated, replaced = api.create_key(), api.import_key(rsa_file, deletable="true")
    done = threading.Event()

    def keep_signing(key):
        client, replies = api.using(api.token), []
        while not done.is_set():
            reply = client.post(path_of(key, "sign"), {"text": "x", "batch": [{}] * 5})
            if reply.status != 404 or key is rotated:
                replies += reply.ok()["results"]
        return replies

    with ThreadPoolExecutor(3) as pool:
        signers = [(key, pool.submit(keep_signing, key)) for key in (rotated, replaced, replaced)]
        try:
            for turn in range(8):
                api.rotate(rotated)
                api.update(replaced, paddings=["pss" if turn % 2 else "pkcs1"])
                api.delete(path_of(replaced)).ok(204)
                api.import_key(rsa_file, replaced["name"], deletable="true")
        finally:
            done.set()
    for key, signer in signers:
        latest = api.show(key)
        assert signer.result()
        for reply in signer.result():
            judge.check(latest, reply, b"x")

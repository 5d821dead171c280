"""ML-DSA through the daemon. Another implementation judges the signatures in tests/noble."""
import base64
import hashlib
import json
import random

import pytest

from harness import mldsa
from harness.client import RAW, b64, path_of, pieces, unique
from harness.commands import succeeds
from harness.judge import signature_of

MESSAGE = b"first line\nsecond line"
CONTEXT = b"invoices\0v1"
LARGE = bytes(range(256)) * (65 << 10)  # over the 16 MiB that a body may be when kept whole


def b64url(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


@pytest.fixture(scope="module")
def key(shared_daemon):
    return shared_daemon.api.create_key("ml-dsa-44")


def raw(api, key, action, body, **query):
    return api.post(path_of(key, action), body=body, query=query, headers=RAW)


def upload_around(api, key, action, interruption, **query):
    """Sends MESSAGE, and calls `interruption` once the daemon has acted on the headers."""
    headers = RAW | {"Expect": "100-continue", "Content-Length": str(len(MESSAGE))}
    pending = api.begin("POST", path_of(key, action), query=query, headers=headers)
    with pending.connection.sock.makefile("rb", buffering=0) as stream:
        assert b" 100 " in stream.readline() and stream.readline() == b"\r\n"
    pending.connection.send(MESSAGE[:5])
    interruption()
    pending.connection.send(MESSAGE[5:])
    return pending.finish()


@pytest.mark.parametrize("variant", mldsa.SETS)
def test_message_mu_and_raw_body_agree(backend_api, variant):
    api = backend_api
    key = api.create_key(f"ml-dsa-{variant}")
    mu = mldsa.mu(key, MESSAGE, CONTEXT)
    whole = {"message": b64(MESSAGE), "context": b64(CONTEXT)}
    replies = [api.sign(key, **whole), api.sign(key, **whole), api.sign(key, mu=b64(mu)),
               api.sign(key, mu=mu.hex()),
               raw(api, key, "sign", pieces(MESSAGE, 3), context=b64(CONTEXT)).ok()]
    assert [reply.get("context") for reply in replies] == [b64(CONTEXT)] * 2 + [None] * 2 + [
        b64(CONTEXT)]
    assert len({reply["signature"] for reply in replies}) == len(replies), "signing is hedged"
    for reply in replies:
        signature = reply["signature"]
        assert len(signature_of(reply)) == mldsa.SETS[variant][2]
        assert api.verify(key, signature=signature, **whole) == {"valid": True, "version": 1}
        assert api.verify(key, signature=signature, mu=mu.hex())["valid"]
        assert raw(api, key, "verify", MESSAGE, signature=signature,
                   context=b64(CONTEXT)).ok()["valid"]
        assert not api.verify(key, signature=signature, message=b64(MESSAGE))["valid"]


def test_each_item_of_a_batch_has_its_own_context(api, key):
    contexts = [b"", CONTEXT, bytes(255)]
    items = [{"context": b64(context)} for context in contexts] + [{}, {"context": b64(bytes(256))}]
    *results, refused = api.sign(key, text="x", context=b64(b"shared"), batch=items)["results"]
    assert "at most 255" in refused["error"]["detail"]
    checks = [{"signature": result["signature"], "mu": mldsa.mu(key, b"x", context).hex()}
              for result, context in zip(results, contexts + [b"shared"], strict=True)]
    assert all(result["valid"] for result in api.verify(key, batch=checks)["results"])


@pytest.mark.parametrize("members, naming", [
    ({"digest": "00" * 32}, '"mu"'), ({"mu": "00" * 63}, "64 bytes"), ({"mu": "?"}, "neither"),
    ({"mu": "00" * 64, "text": ""}, "only one"), ({"mu": "00" * 64, "context": "AA"}, "context"),
    ({"text": "", "context": "?"}, "context"), ({"text": "", "context": 1}, "context"),
    ({"text": "", "hash": "sha256"}, "hash"), ({"text": "", "deterministic": True}, "ML-DSA"),
    ({}, '"mu"')])
def test_refusals_name_the_member(api, key, members, naming):
    api.post(path_of(key, "sign"), members).refused(400, naming=naming)


@pytest.mark.parametrize("members", [{"mu": "00" * 64}, {"text": "", "context": ""}])
def test_other_keys_refuse_its_members(api, ed_key, members):
    api.post(path_of(ed_key, "sign"), members).refused(400, naming="does not apply")


def test_damaged_signatures_are_invalid(api, key):
    good = signature_of(api.sign(key, text="x"))
    rng = random.Random(1)
    bad = [b"", good[:-1], good + b"\0", bytes(len(good)), b"\xff" * len(good)]
    for at in [0, *rng.sample(range(len(good)), 20), *range(len(good) - 84, len(good))]:
        bad.append(good[:at] + bytes([good[at] ^ 1 << rng.randrange(8)]) + good[at + 1:])
    results = api.verify(key, text="x", batch=[{"signature": b64(each)} for each in bad])["results"]
    assert results == [{"valid": False}] * len(bad)


def test_a_large_body_streams_under_every_version(api):
    key = api.create_key("ml-dsa-44")
    signature = raw(api, key, "sign", LARGE).ok()["signature"]
    assert api.verify(key, signature=signature, mu=mldsa.mu(key, LARGE).hex())["valid"]
    api.rotate(key)
    assert raw(api, key, "verify", pieces(LARGE, 99991), signature=signature).ok() == {
        "valid": True, "version": 1}


def test_a_long_history_still_verifies(api):
    key = api.create_key("ml-dsa-44")
    signature = api.sign(key, message=b64(MESSAGE))["signature"]
    for _ in range(8):
        api.rotate(key)
        assert raw(api, key, "verify", MESSAGE, signature=signature).ok()["version"] == 1
    assert api.verify(key, message=b64(MESSAGE), signature=signature)["version"] == 1
    raw(api, key, "verify", LARGE, signature=signature).refused(413, naming='"version"')
    assert raw(api, key, "verify", MESSAGE, signature=signature, version=1).ok()["valid"]
    api.update(key, min_verify_version=2)
    assert not raw(api, key, "verify", MESSAGE, signature=signature).ok()["valid"]


def test_changes_to_the_key_during_an_upload(api):
    key = api.create_key("ml-dsa-44", deletable=True)
    signed = upload_around(api, key, "sign", lambda: api.rotate(key)).ok()
    verdict = {"valid": True, "version": 1}
    assert signed["version"] == 1
    assert api.verify(key, message=b64(MESSAGE), signature=signed["signature"]) == verdict
    assert upload_around(api, key, "verify", lambda: api.rotate(key),
                         signature=signed["signature"]).ok() == verdict

    def retire():
        api.update(key, min_verify_version=api.rotate(key)["version"])

    def replace():
        api.delete(path_of(key)).ok(204)
        api.create_key("ml-dsa-44", name=key["name"], deletable=True)

    assert not upload_around(api, key, "verify", retire,
                             signature=signed["signature"]).ok()["valid"]
    upload_around(api, key, "sign", retire).refused(403, naming="min_verify_version")
    for _ in ("with fewer versions", "with the same number"):
        upload_around(api, key, "sign", replace).refused(503, naming="replaced")


@pytest.mark.parametrize("before, after, status", [
    ("ml-dsa-44", "ml-dsa-65", 503), ("ml-dsa-44", "ecdsa-p256", 503),
    ("ml-dsa-44", "ed25519", 503), ("ecdsa-p256", "ml-dsa-44", 400)])
def test_a_key_of_another_type_does_not_sign_an_upload_under_way(api, before, after, status):
    key = api.create_key(before, deletable=True)

    def replace():
        api.delete(path_of(key)).ok(204)
        api.create_key(after, name=key["name"])

    upload_around(api, key, "sign", replace).refused(status)


def test_a_token_for_jwts_cannot_choose_the_mu_or_the_context(api, key):
    client = api.new_client("jwt", keys=["*"])
    client.post(path_of(key, "jwt"), {"claims": {}}).ok()
    client.post(path_of(key, "sign"), {"mu": "00" * 64}).refused(403, "forbidden")
    raw(client, key, "sign", MESSAGE).refused(403, "forbidden")
    for name in ("mu", "context"):
        client.post(path_of(key, "jwt"), {"claims": {}, name: "00" * 64}).refused(400, naming=name)


def test_diagnosis(api):
    key = api.create_key("ml-dsa-44")
    mu = mldsa.mu(key, MESSAGE)
    plain = api.sign(key, message=b64(MESSAGE))["signature"]
    of_mu = api.sign(key, message=b64(mu))["signature"]
    key = api.rotate(key)

    def explained(signature=plain, **members):
        verdict = api.verify(key, signature=signature, explain=True, **members)
        assert not verdict["valid"]
        return verdict["reason"], verdict.get("would_verify_with")

    message = {"message": b64(MESSAGE)}
    assert explained(**message, context="AA") == ("wrong_context", {"context": ""})
    assert explained(message=b64(MESSAGE + b"\n")) == ("line_endings", None)
    assert explained(message=b64(mu)) == ("hashed_twice", None)
    assert explained(of_mu, **message) == ("hashed_twice", None)
    assert explained(of_mu, mu=mu.hex()) == ("hashed_twice", None)
    assert explained(mu=mu.hex(), version=2) == ("wrong_key", {"version": 1})
    assert explained(b64(base64.b64decode(plain)[:-1] + b"\xff"), **message)[0] == (
        "malformed_signature")
    assert explained(plain[4:], **message)[0] == "malformed_signature"
    assert explained(text="other") == ("unknown", None)


def test_diagnosis_admits_that_it_had_no_message_to_try(api, key, ed_key):
    long = bytes((1 << 20) + 1)
    for each, body in ((key, long), (key, pieces(MESSAGE, 3)), (ed_key, long)):
        signature = api.sign(each, text="x")["signature"]
        verdict = raw(api, each, "verify", body, signature=signature, explain="true").ok()
        assert verdict["reason"] == "unknown" and "could be tried" in verdict["detail"]
        verdict = api.verify(each, text="y", signature=signature, explain=True)
        assert "no common mistake fits" in verdict["detail"]


def test_keys_last_and_signatures_are_recorded(daemon):
    key = daemon.api.create_key("ml-dsa-87")
    mu = mldsa.mu(key, MESSAGE)
    daemon.api.sign(key, message=b64(MESSAGE))
    raw(daemon.api, key, "sign", MESSAGE).ok()
    daemon.restart()
    signature = daemon.api.sign(key, mu=mu.hex())["signature"]
    assert daemon.api.show(key) == key
    assert daemon.api.verify(key, message=b64(MESSAGE), signature=signature)["valid"]
    records = map(json.loads, (daemon.data / "audit.log").read_text().splitlines())
    assert [(each["hash"], each["digest"]) for each in records if each["event"] == "sign"] == [
        ("sha256", hashlib.sha256(MESSAGE).hexdigest())] * 2 + [("ml-dsa-mu", mu.hex())]


def test_a_record_holds_the_hash_of_its_context(daemon):
    key, contexts = daemon.api.create_key("ml-dsa-44"), [b"orders", b"", b"\n" * 255, b"invoices"]
    daemon.api.sign(key, message=b64(MESSAGE), context=b64(contexts[0]),
                    batch=[{}, {"context": ""}, {"context": b64(contexts[2])}])
    raw(daemon.api, key, "sign", MESSAGE, context=b64(contexts[3])).ok()
    records = daemon.audit(event="sign", digest=hashlib.sha256(MESSAGE).hexdigest())
    assert [record.get("context_sha256") for record in records] == [
        hashlib.sha256(context).hexdigest() if context else None for context in contexts]
    for form in ("orders", b64(b"orders"), b"orders".hex()):
        assert form not in json.dumps(records)


def test_a_backup_holds_every_version(daemon, new_daemon):
    key = daemon.api.rotate(daemon.api.create_key("ml-dsa-65"))
    backup, master = daemon.folder / "backup", daemon.data / "master.key"
    copy = new_daemon(master_key_file=master)
    succeeds("backup", backup, data=daemon.data)
    succeeds("restore", backup, data=copy.data, master_key_file=master)
    copy.api = daemon.api
    copy.start()
    for version in (1, 2):
        signature = copy.api.sign(key, text="x", version=version)["signature"]
        assert daemon.api.verify(key, text="x", signature=signature)["version"] == version


def test_jwk_and_jwt(api, key):
    members = {"alg": "ML-DSA-44", "kty": "AKP", "pub": b64url(mldsa.public_of(key))}
    kid = b64url(hashlib.sha256(json.dumps(members, separators=(",", ":")).encode()).digest())
    assert api.get(path_of(key, "public") + "?format=jwk").ok() == members | {"kid": kid}
    key_set = api.get(path_of(key, "jwks"))
    assert key_set.ok() == {"keys": [members | {"kid": kid, "use": "sig"}]}
    assert key_set.body.count(b'"alg"') == 1
    token = api.post(path_of(key, "jwt"), {"claims": {"sub": "a"}}).ok()["token"]
    copy = api.import_key(key_set.body)
    assert not copy["can_sign"]
    assert api.post(path_of(copy, "jwt/verify"), {"token": token}).ok()["claims"] == {"sub": "a"}
    api.post(path_of(key, "jwt"), {"claims": {}, "alg": "ML-DSA-65"}).refused(400, naming="DSA-44")
    api.get(path_of(key, "public") + "?format=ssh").refused(400, "unsupported")


def test_key_files_that_cannot_be_used(api, key):
    seed, other = bytes(32), mldsa.public_of(key)
    jwk = {"kty": "AKP", "alg": "ML-DSA-44", "pub": b64url(other)}
    for file, code, naming in [
            (mldsa.pkcs8(44, mldsa.seed_form(seed[1:])), "bad_key", "32 bytes"),
            (mldsa.pkcs8(44, mldsa.both_form(seed, bytes(2560))), "bad_key", "expanded key"),
            (mldsa.pkcs8(44, mldsa.both_form(seed, b"")), "bad_key", "expanded key"),
            (mldsa.pkcs8(44, mldsa.der(4, bytes(2560))), "unsupported", "with the seed"),
            (mldsa.pkcs8(44, mldsa.seed_form(seed), other), "bad_key", "public key"),
            (mldsa.pkcs8(44, mldsa.seed_form(seed) + b"\0"), "malformed", "ML-DSA"),
            (mldsa.spki(65, other), "bad_key", "1952 bytes"),
            (json.dumps(jwk | {"priv": b64url(seed)}), "bad_key", "public key"),
            (json.dumps(jwk | {"alg": "ML-DSA-87"}), "bad_key", "2592 bytes"),
            (json.dumps(jwk | {"alg": None}), "unsupported", '"alg"')]:
        api.post(path_of(unique("bad"), "import"), body=file).refused(400, code, naming)


def test_every_form_of_a_published_key_imports(api, vectors):
    for group in json.loads((vectors / "ml-dsa/acvp-internal-keygen.json").read_text())[
            "testGroups"]:
        variant = int(group["parameterSet"][-2:])
        seed, public, expanded = (bytes.fromhex(group["tests"][0][name])
                                  for name in ("seed", "pk", "sk"))
        jwk = {"kty": "AKP", "alg": group["parameterSet"], "pub": b64url(public),
               "priv": b64url(seed)}
        for file in (mldsa.pkcs8(variant, mldsa.seed_form(seed)), mldsa.pkcs8(variant, seed),
                     mldsa.pkcs8(variant, mldsa.both_form(seed, expanded), public),
                     json.dumps(jwk)):
            key = api.import_key(file)
            assert key["can_sign"] and mldsa.public_of(key) == public
        damaged = expanded[:-1] + bytes([expanded[-1] ^ 1])
        api.post(path_of(unique("bad"), "import"),
                 body=mldsa.pkcs8(variant, mldsa.both_form(seed, damaged))).refused(400, "bad_key")

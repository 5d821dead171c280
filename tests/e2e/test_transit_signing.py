"""Transit's sign, verify and hash."""
import base64
import hashlib

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils

from harness import keyfiles, mldsa
from harness.client import b64, unique
from harness.transit import Transit, b64url, bare, check, hash_of, refused

MESSAGE = b"the quick brown fox \xfb\xff"
HASHES = ["sha1", *(f"sha{family}-{bits}" for family in (2, 3) for bits in (224, 256, 384, 512))]
RAW = {"hash_algorithm": "none", "prehashed": True, "signature_algorithm": "pkcs1v15"}


@pytest.fixture(scope="module")
def rsa(shared_daemon, rsa_file):
    return shared_daemon.api.import_key(rsa_file, allow_sha1=True, allow_hash_none=True)["name"]


@pytest.fixture(scope="module")
def p256(shared_daemon):
    return Transit(shared_daemon.api).create("ecdsa-p256")


def digest(name, message=MESSAGE):
    return hashlib.new(hash_of(name).name.replace("-", "_"), message).digest()


@pytest.mark.parametrize("type", ["rsa-2048", *keyfiles.CURVES, "ed25519"])
def test_every_type_signs_with_the_defaults_and_in_both_forms(transit, type):
    name = transit.create(type)
    for options in ({}, {"marshaling_algorithm": "jws"}, {"hash_algorithm": "sha1"}):
        signature = transit.sign(name, MESSAGE, **options)
        check(transit.public_key(name), signature, MESSAGE, **options)
        assert transit.verify(name, MESSAGE, signature, **options) is True
        assert transit.verify(name, b"other", signature, **options) is False


@pytest.mark.parametrize("type", mldsa.TYPES)
def test_ml_dsa_has_transit_s_names_and_the_native_signatures(api, transit, type):
    name = transit.create(type.replace("ml-dsa", "mldsa"))
    key, shown = api.show(name), transit.read(f"keys/{name}")
    assert (key["type"], shown["type"]) == (type, type.replace("ml-dsa", "mldsa"))
    assert shown["keys"]["1"]["public_key"] == b64(mldsa.public_of(key))
    assert transit.read(f"export/public-key/{name}", format="pem")["keys"] == {
        "1": key["versions"][0]["public_key"]}
    signature = transit.sign(name, MESSAGE, signature_algorithm="pkcs1v15")
    assert api.verify(key, message=b64(MESSAGE), signature=b64(bare(signature)))["valid"]
    native = api.sign(key, message=b64(MESSAGE))["signature"]
    assert transit.verify(name, MESSAGE, "vault:v1:" + native)
    assert not transit.verify(name, b"other", signature)
    transit.refuses(f"sign/{name}", "prehashed", input=b64(bytes(32)), prehashed=True)


def test_every_hash_and_padding_prehashed_or_not(transit, rsa, p256):
    for name, scheme in ((rsa, "pss"), (rsa, "pkcs1v15"), (p256, "ignored")):
        public = transit.public_key(name)
        for hash in HASHES:
            options = {"hash_algorithm": hash, "signature_algorithm": scheme}
            signature = transit.sign(name, digest(hash), prehashed=True, **options)
            check(public, signature, MESSAGE, **options)
            check(public, transit.sign(name, MESSAGE, **options), MESSAGE, **options)
            assert transit.verify(name, MESSAGE, signature, **options)
            assert transit.verify(name, digest(hash), signature, prehashed=True, **options)


@pytest.mark.parametrize("path, members, used", [
    ("/sha2-512", {"hash_algorithm": "sha2-384"}, "sha2-512"),
    ("", {"algorithm": "sha2-512"}, "sha2-256"),
    ("", {"algorithm": "sha2-512", "hash_algorithm": ""}, "sha2-512"),
    ("", {"algorithm": "sha2-512", "hash_algorithm": None}, "sha2-512"),
    ("", {"hash_algorithm": None}, "sha2-256")])
def test_which_hash_wins(transit, p256, path, members, used):
    check(transit.public_key(p256), transit.sign(p256 + path, MESSAGE, **members), MESSAGE, used)


def test_salt_lengths(transit, rsa):
    for asked, length in {"auto": 222, "AUTO": 222, 0: 222, "hash": 32, "Hash": 32, -1: 32,
                          "-1": 32, 1: 1, "20": 20, "010": 10, 222: 222}.items():
        signature = transit.sign(rsa, MESSAGE, salt_length=asked)
        check(transit.public_key(rsa), signature, MESSAGE, salt_length=length)
        assert transit.verify(rsa, MESSAGE, signature)
        assert transit.verify(rsa, MESSAGE, signature, salt_length=length)
        assert not transit.verify(rsa, MESSAGE, signature, salt_length=33)
    transit.refuses(f"sign/{rsa}", "0 to 222", salt_length=223)
    transit.refuses(f"verify/{rsa}", "0 to 222", signature=signature, salt_length=223)


@pytest.mark.parametrize("length", [1, 36, 51, 245])
def test_no_hash_pads_the_input_as_it_is(transit, rsa, rsa_private, length):
    data = bytes(range(length))
    signature = transit.sign(rsa, data, **RAW)
    assert rsa_private.public_key().recover_data_from_signature(
        bare(signature), padding.PKCS1v15(), None) == data
    assert transit.verify(rsa, data, signature, **RAW)
    assert not transit.verify(rsa, data[:-1] + b"\xff", signature, **RAW)


def test_the_audit_log_tells_input_of_no_hash_from_a_message(shared_daemon, transit, rsa, p256):
    data = digest("sha2-256")
    for name in (rsa, p256):
        for options, hash in (({}, "sha256"), (RAW, "none-sha256")):
            reply = transit.request("POST", f"sign/{name}", options | {"input": b64(data)}).ok()
            [record] = shared_daemon.audit(request_id=reply["request_id"])
            assert (record["hash"], record["digest"]) == (hash, digest("sha2-256", data).hex())


def test_ecdsa_takes_a_digest_of_any_length(transit, p256):
    public, longest = transit.public_key(p256), digest("sha2-512")
    check(public, transit.sign(p256, digest("sha2-384"), prehashed=True), MESSAGE, "sha2-384")
    for data, options in ((longest[:33], {"prehashed": True}), (longest * 2, RAW)):
        signature = transit.sign(p256, data, **options)
        public.verify(bare(signature), data[:32], ec.ECDSA(utils.Prehashed(hash_of("sha2-256"))))
        assert transit.verify(p256, data, signature, **options)


def test_ed25519_is_pure_whatever_is_said_of_hashes(transit, ed_key):
    name = ed_key["name"]
    for options in ({"prehashed": True, "hash_algorithm": "sha2-512"}, RAW):
        check(transit.public_key(name), transit.sign(name, MESSAGE, **options), MESSAGE)
    check(transit.public_key(name), transit.write(f"sign/{name}")["signature"], b"")


@pytest.mark.parametrize("type", ["ed25519", "mldsa-44"])
def test_a_signature_context_is_refused_rather_than_left_out(transit, type):
    name = transit.create(type)
    signature = transit.sign(name, b"", signature_context="")
    item = {"input": "", "signature": signature, "signature_context": b64(b"releases")}
    for path in (f"sign/{name}", f"verify/{name}"):
        transit.refuses(path, "signature_context", **item)
        transit.refuses(path, "signature_context", **item,
                        batch_input=[item | {"signature_context": ""}])
        [result] = transit.write(path, batch_input=[item])["batch_results"]
        assert "signature_context" in result["error"]


def test_native_keys_must_opt_in_to_sha1_and_to_no_hash(api, transit, rsa_file):
    for key in (api.import_key(rsa_file), api.create_key("ecdsa-p256")):
        path = f"sign/{key['name']}"
        cases = [("allow_sha1", {"hash_algorithm": "sha1"}),
                 ("allow_hash_none", RAW | {"input": b64(bytes(36))})]
        if key["type"] == "ecdsa-p256":  # a digest does not escape by going under another's name
            cases += [("allow_sha1", {"prehashed": True, "input": b64(bytes(20))}),
                      ("allow_hash_none", {"prehashed": True, "input": b64(bytes(16))})]
        for member, request in cases:
            transit.refuses(path, member, **request)
            api.update(key, **{member: True})
            transit.write(path, **request)
            api.update(key, **{member: False})
        api.update(key, allow_hash_none=True, hashes=["sha256"])
        transit.refuses(path, "not among the hashes", input=b64(bytes(36)), **RAW)
        api.update(key, disabled=True)
        transit.refuses(path, "disabled")


def test_mistakes_in_signing_are_400(transit, rsa):
    for naming, members in [
            *(("input", {"input": text}) for text in ("aGk", "-_8=", "aG k=", "aGk==", "a", ["a"])),
            *(("not one of", {"hash_algorithm": text}) for text in ("sha256", "SHA2-256", "md5")),
            *(("salt_length", {"salt_length": value}) for value in (-2, "max", None, 1.5, 2**40)),
            *(("version", {"key_version": value}) for value in (-1, 2, 2**32 + 1, "x", 1.0)),
            *(("prehashed", {"prehashed": value}) for value in ("yes", 2, [], True)),
            *(("batch_input", {"batch_input": value}) for value in (
                [], {}, "x", ["x"], [{"input": True}], [{"input": "", "reference": {}}],
                [{"input": ""}] * 1001)),
            ("marshaling_algorithm", {"marshaling_algorithm": None}),
            ("signature_algorithm", {"signature_algorithm": "oaep"}),
            ("context", {"context": "?"}),
            ("none needs", RAW | {"prehashed": False}),
            ("none needs", RAW | {"signature_algorithm": "pss"}),
            ("empty", RAW),
            ("do not fit", RAW | {"input": b64(bytes(246))})]:
        transit.refuses(f"sign/{rsa}", naming, **members)
    transit.refuses("sign/absent", "no key named")


def test_loose_typing_and_warnings(transit, p256):
    public = transit.public_key(p256)
    for prehashed in ("1", "t", "T", "true", "True", "TRUE", 1):
        check(public, transit.sign(p256, digest("sha2-256"), prehashed=prehashed), MESSAGE)
    for prehashed in ("0", "f", "False", "", 0, None):
        check(public, transit.sign(p256, MESSAGE, prehashed=prehashed), MESSAGE)
    for version in ("0", "", "0x1", "01", True, None):
        assert transit.write(f"sign/{p256}", key_version=version)["key_version"] == 1
    for text, message in (("aGVs\r\nbG8=\n", b"hello"), ("aGl=", b"hi"), (1234, b"\xd7m\xf8")):
        check(public, transit.write(f"sign/{p256}", input=text)["signature"], message)

    items = [{"input": "", "reference": number} for number in (1.5, 2.0, -0.1)]
    results = transit.write(f"sign/{p256}", batch_input=items)["batch_results"]
    assert [result["reference"] for result in results] == ["1.5", "2.0", "-0.1"]

    assert transit.request("POST", f"sign/{p256}", {"batch_input": None}).ok()["warnings"] is None
    reply = transit.request("POST", f"sign/{p256}?input=aGk=", {"name": "x", "ty\"po": 1}).ok()
    check(public, reply["data"]["signature"], b"")
    assert [warning.rpartition(" ")[2] for warning in reply["warnings"]] == ["[name]", '[ty"po]']


def test_what_is_invalid_and_what_is_an_error(transit, rsa, p256, ed_key):
    ecdsa, pss = transit.sign(p256, MESSAGE), transit.sign(rsa, MESSAGE)
    for name, signature, options in [
            (rsa, pss, {"signature_algorithm": "pkcs1v15"}), (rsa, pss, {"hash_algorithm": "sha1"}),
            (rsa, pss, {"prehashed": True}), (rsa, ecdsa, {}), (rsa, "vault:v1:", {}),
            (ed_key["name"], pss, {}), (p256, "vault:v1:AAAA", {"marshaling_algorithm": "jws"})]:
        assert transit.verify(name, MESSAGE, signature, **options) is False
    text = ecdsa.removeprefix("vault:v1:")
    for naming, signature in [
            ("must start", text), ("must start", ""), ("no version 2", f"vault:v2:{text}"),
            *(("colon", f"vault:v{number}:{text}") for number in ("", "x", 0, -1, 2**32 + 1)),
            ("base64", "vault:v1:-_8"), ("ASN.1", pss),
            ("ASN.1", f"vault:v1:{b64(bare(ecdsa) + b'x')}")]:
        transit.refuses(f"verify/{p256}", naming, input=b64(MESSAGE), signature=signature)
    transit.refuses(f"verify/{rsa}", "URL-safe", signature=pss, marshaling_algorithm="jws")
    transit.refuses(f"verify/{rsa}", "padding", signature="vault:v1:" + b64url(bare(pss)))
    transit.refuses(f"verify/{rsa}", "required", hmac=pss)


def test_a_batch_keeps_its_order_and_its_failures_apart(transit, p256):
    items = [{"input": b64(b"a"), "hash_algorithm": "sha1"}, {"input": "?", "reference": "é\0\""},
             {"reference": 7}, {"input": ""}]
    first, bad, missing, last = transit.write(
        f"sign/{p256}", batch_input=items, input="?", hash_algorithm="sha2-384")["batch_results"]
    for result, message in ((first, b"a"), (last, b"")):
        check(transit.public_key(p256), result["signature"], message, "sha2-384")
        assert result == {"signature": result["signature"], "key_version": 1, "reference": ""}
    assert "base64" in bad.pop("error") and bad == {"key_version": 0, "reference": "é\0\""}
    assert missing == {"error": "missing input", "key_version": 0, "reference": "7"}

    signed = {"input": b64(b"a"), "signature": first["signature"]}
    items = [signed | {"reference": "r"}, signed | {"input": ""}, signed | {"signature": "x"}]
    good, wrong, bad = transit.write(f"verify/{p256}/sha2-384", batch_input=items)["batch_results"]
    assert (good, wrong) == ({"valid": True, "reference": "r"}, {"valid": False, "reference": ""})
    assert "vault:v" in bad.pop("error") and bad == wrong
    transit.refuses(f"verify/{p256}", "batch_input[1]", batch_input=[signed, {"input": ""}])

    results = transit.write(f"sign/{p256}", key_version=9, batch_input=[{"input": ""}] * 1000)
    assert sum("no version 9" in result["error"] for result in results["batch_results"]) == 1000


def test_a_large_message(transit, ed_key):
    message = bytes(range(256)) * 2048
    check(transit.public_key(ed_key["name"]), transit.sign(ed_key["name"], message), message)


def test_tokens_limits_and_the_audit_log_are_the_native_ones(shared_daemon, api, p256, rsa):
    token = unique("token")
    signer = Transit(api.new_client("sign", name=token, keys=[p256], rate=1))
    reply = signer.request("POST", f"sign/{p256}", {"input": b64(MESSAGE)}).ok()
    [record] = shared_daemon.audit(request_id=reply["request_id"])
    assert {"event": "sign", "token": token, "key": p256, "version": 1,
            "digest": digest("sha2-256").hex()}.items() <= record.items()
    refused(signer.request("POST", f"sign/{p256}", {"batch_input": [{"input": ""}] * 1000}), 429)
    for method, path in [("POST", f"sign/{rsa}"), ("POST", f"verify/{p256}"), ("LIST", "keys"),
                         ("GET", f"keys/{p256}"), ("GET", f"export/public-key/{p256}"),
                         ("GET", "wrapping_key"), ("DELETE", f"keys/{p256}"),
                         *(("POST", f"keys/{p256}{action}") for action in (
                             "", "/config", "/rotate", "/trim", "/import", "/import_version"))]:
        refused(signer.request(method, path), 403, "permission denied")
    assert len(shared_daemon.audit(token=token, outcome="forbidden")) == 13


def test_hash(transit):
    text = b64(MESSAGE)
    for name in HASHES[1:]:
        assert transit.write("hash", input=text, algorithm=name)["sum"] == digest(name).hex()
    assert transit.write("hash", input="")["sum"] == digest("sha2-256", b"").hex()
    reply = transit.write("hash/sha3-512", input=text, algorithm="sha2-224", format="base64")
    assert base64.b64decode(reply["sum"]) == digest("sha3-512")
    transit.refuses("hash", "input")
    for naming, value in (("input", "?"), ("algorithm", "sha1"), ("algorithm", "none"),
                          ("format", "der")):
        transit.refuses("hash", naming, **{"input": "", naming: value})

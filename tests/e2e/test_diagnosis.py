"""Verify with "explain", on signatures that OpenSSL made."""
import hashlib

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa, utils

from harness import judge, keyfiles
from harness.client import RAW, b64, path_of

TEXT = b"first line\nsecond line"
P256_ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551


class Signer:
    """A key that OpenSSL holds, with its public half in the daemon."""

    def __init__(self, api, private, **policy):
        self.api, self.private = api, private
        self.key = api.import_key(keyfiles.pkcs8(private), **policy)

    def sign(self, message=TEXT, **options):
        if isinstance(self.private, ec.EllipticCurvePrivateKey):
            return self.private.sign(message, ec.ECDSA(judge.HASHES[options.get("hash", "sha256")]))
        return judge.sign(self.private, message, **options)

    def explain(self, signature, message=TEXT, **members):
        """The reason, and the options that would pass, having checked that they do."""
        request = {"message": None if "digest" in members else b64(message),
                   "signature": b64(signature)} | members
        verdict = self.api.verify(self.key, explain=True, **request)
        assert verdict["valid"] is False
        assert self.api.verify(self.key, **request) == {"valid": False}
        self.detail, change = verdict["detail"], verdict.get("would_verify_with")
        if change:
            assert self.api.verify(self.key, **request | change)["valid"]
        return (verdict["reason"], change) if change else verdict["reason"]


@pytest.fixture
def rsa_signer(api, rsa_private):
    return Signer(api, rsa_private)


@pytest.fixture
def ec_signer(api):
    return Signer(api, ec.generate_private_key(ec.SECP256R1()))


@pytest.fixture(params=["rsa", "pss", "ecdsa", "ed25519"])
def signer(request, api, rsa_private):
    if request.param == "pss":
        signer = Signer(api, rsa_private, paddings="pss")
        signer.sign = lambda message=TEXT: judge.sign(rsa_private, message, padding="pss")
        return signer
    return Signer(api, {"rsa": rsa_private, "ecdsa": ec.generate_private_key(ec.SECP256R1()),
                        "ed25519": ed25519.Ed25519PrivateKey.generate()}[request.param])


def test_a_valid_signature_gets_no_diagnosis(signer):
    assert signer.api.verify(signer.key, message=b64(TEXT), signature=b64(signer.sign()),
                             explain=True) == {"valid": True, "version": 1}


def test_rsa_options(rsa_signer):
    explain, sign = rsa_signer.explain, rsa_signer.sign
    assert explain(sign(padding="pss")) == ("wrong_padding", {"padding": "pss"})
    assert explain(sign(), padding="pss", salt_length=32) == (
        "wrong_padding", {"padding": "pkcs1", "salt_length": None})
    assert explain(sign(padding="pss", hash="sha512", salt_length=190)) == (
        "wrong_padding", {"padding": "pss", "hash": "sha512"})
    for hash in judge.HASHES.keys() - {"sha1", "sha256"}:
        assert explain(sign(hash=hash)) == ("wrong_hash", {"hash": hash})
        assert explain(sign(hash=hash, padding="pss"), padding="pss") == (
            "wrong_hash", {"hash": hash})
    for salt in (0, 20, 222):
        signature = sign(padding="pss", salt_length=salt)
        assert explain(signature, padding="pss", salt_length="hash") == (
            "wrong_salt_length", {"salt_length": salt})
    assert explain(sign(hash="sha384"), digest=hashlib.sha256(TEXT).hexdigest()) == "wrong_hash"
    assert "sha384" in rsa_signer.detail


def test_a_named_salt_length_does_not_follow_the_hash(rsa_signer):
    for name, hash, salt in [("hash", "sha512", 32), ("max", "sha224", 222)]:
        signature = rsa_signer.sign(padding="pss", hash=hash, salt_length=salt)
        assert rsa_signer.explain(signature, padding="pss", salt_length=name) == (
            "wrong_hash", {"hash": hash, "salt_length": salt})


def test_what_the_policy_forbids_is_not_offered(api, rsa_signer, rsa_private):
    assert rsa_signer.explain(rsa_signer.sign(hash="sha1")) == "wrong_hash"
    assert "allow_sha1" in rsa_signer.detail
    strict = Signer(api, rsa_private, paddings="pss", min_salt_length=32)
    assert strict.explain(strict.sign()) == "wrong_padding"
    assert strict.explain(strict.sign(padding="pss", salt_length=8)) == "wrong_salt_length"
    assert "min_salt_length" in strict.detail


def test_rsa_blocks_that_no_option_accepts(rsa_signer, rsa_private, rsa_file, tmp_path):
    (tmp_path / "key").write_bytes(rsa_file)

    def pkeyutl(data, *options):
        (tmp_path / "in").write_bytes(data)
        judge.openssl("pkeyutl", "-inkey", tmp_path / "key", "-in", tmp_path / "in",
                      "-out", tmp_path / "out", *options).check_returncode()
        return (tmp_path / "out").read_bytes()

    digest = hashlib.sha256(TEXT).digest()
    other_masks = [rsa_private.sign(TEXT, padding.PSS(padding.MGF1(hashes.SHA1()), salt), hash)
                   for salt, hash in [(32, hashes.SHA256()), (222, hashes.SHA256()),
                                      (190, hashes.SHA512())]]
    x931 = pkeyutl(digest, "-sign", "-pkeyopt", "digest:sha256",
                   "-pkeyopt", "rsa_padding_mode:x931")
    negated = rsa_private.public_key().public_numbers().n - int.from_bytes(x931)
    for signature, words in [
            (pkeyutl(digest, "-sign"), "names no"), (x931, "X9.31"),
            (negated.to_bytes(256), "X9.31"), *((each, "MGF1 over sha1") for each in other_masks),
            (pkeyutl(digest.rjust(256, b"\0"), "-decrypt", "-pkeyopt", "rsa_padding_mode:none"),
             "textbook")]:
        assert rsa_signer.explain(signature) == "wrong_padding"
        assert words in rsa_signer.detail
    assert rsa_signer.explain(rsa_signer.sign()[::-1]) == "wrong_encoding"


def test_rsa_tells_the_message_from_the_key(rsa_signer):
    assert rsa_signer.explain(rsa_signer.sign(b"other")) == "message_differs"
    for salt in (32, 222):
        signature = rsa_signer.sign(b"other", padding="pss", salt_length=salt)
        assert rsa_signer.explain(signature, padding="pss") == "message_differs"
    stranger = judge.sign(rsa.generate_private_key(65537, 2048), TEXT)
    for signature in (stranger, b"\xff" * 256, bytes(256)):
        assert rsa_signer.explain(signature) == "wrong_key"


def test_ecdsa_options(ec_signer):
    explain, der = ec_signer.explain, ec_signer.sign()
    r, s = utils.decode_dss_signature(der)
    raw = r.to_bytes(32, "big") + s.to_bytes(32, "big")
    assert explain(raw) == ("wrong_encoding", {"encoding": "raw"})
    assert explain(der, encoding="raw") == ("wrong_encoding", {"encoding": "der"})
    assert explain(raw, hash="sha512") == ("wrong_encoding", {"encoding": "raw", "hash": "sha256"})
    assert explain(ec_signer.sign(hash="sha384")) == ("wrong_hash", {"hash": "sha384"})
    high = utils.encode_dss_signature(r, max(s, P256_ORDER - s))
    assert explain(high, low_s=True) == ("wrong_encoding", {"low_s": False})


def test_no_guess_is_made_where_nothing_shows(api, ec_signer):
    for signer in (ec_signer, Signer(api, ed25519.Ed25519PrivateKey.generate())):
        assert signer.explain(signer.sign(b"other")) == "unknown"


def test_line_endings(signer):
    crlf = TEXT.replace(b"\n", b"\r\n")
    for signed, sent, words in [(TEXT, crlf, "had LF"), (crlf, TEXT, "had CRLF"),
                                (TEXT + b"\n", TEXT, "lacks"), (TEXT + b"\r\n", TEXT, "lacks"),
                                (TEXT, TEXT + b"\n", "remove"), (TEXT, TEXT + b"\r\n", "remove")]:
        assert signer.explain(signer.sign(signed), sent) == "line_endings"
        assert words in signer.detail


def test_hashed_twice(signer):
    digest = hashlib.sha256(TEXT).digest()
    assert signer.explain(signer.sign(digest)) == "hashed_twice"
    assert signer.explain(signer.sign(digest.hex().encode())) == "hashed_twice"
    if signer.key["type"] != "ed25519":
        assert signer.explain(signer.sign(digest), digest=digest.hex()) == "hashed_twice"
        for sent in (digest, digest.hex().encode() + b"\n"):
            assert signer.explain(signer.sign(), sent) == "hashed_twice"
            assert '"digest"' in signer.detail


def test_malformed_and_doubly_encoded_signatures(signer):
    signature = signer.sign()
    for broken in (b"", signature[:-3], signature + b"\0", bytes(40000)):
        assert signer.explain(broken) == "malformed_signature"
        assert f"has {len(broken)} bytes" in signer.detail
    for text in (b64(signature) + "\n", signature.hex()):
        assert signer.explain(text.encode()) == "wrong_encoding"
    if len(signature) % 2 == 0:
        assert signer.api.verify(signer.key, message=b64(TEXT), signature=signature.hex(),
                                 explain=True)["reason"] == "wrong_encoding"


def test_versions(signer):
    signature = signer.sign()
    signer.api.rotate(signer.key)
    assert signer.explain(signature, version=2) == ("wrong_key", {"version": 1})
    signer.api.update(signer.key, min_verify_version=2)
    assert signer.explain(signature) == signer.explain(signature, version=1) == "retired_version"


@pytest.mark.parametrize("text", ["short", "long " * 100], ids=["short", "long"])
@pytest.mark.parametrize("reason, options", [
    ("wrong_padding", {"trailer": "explicit"}), ("wrong_salt_length", {"salt_length": 0}),
    ("wrong_salt_length", {"salt_length": 10}),
    ("wrong_hash", {"hash": "sha384", "salt_length": 48}),
    ("wrong_hash", {"hash": "sha384", "salt_length": 32})])
def test_message_recovery(api, rsa_file, text, reason, options):
    key = api.import_key(rsa_file, paddings="iso9796-2")
    signed = api.sign(key, text=text, **options)
    request = {name: signed[name] for name in ("signature", "remainder")}
    verdict = api.verify(key, explain=True, **request)
    assert (verdict["reason"], verdict["would_verify_with"]) == (reason, options)
    assert api.verify(key, **request | options)["valid"]


def test_message_recovery_that_no_option_mends(api, rsa_file, rsa_signer):
    def reason(key, signature, remainder=b""):
        return api.verify(key, signature=signature, remainder=b64(remainder),
                          explain=True)["reason"]

    two, one = (api.import_key(rsa_file, paddings=name) for name in ("iso9796-2", "iso9796-2-ds1"))
    by_two, by_one = (api.sign(key, text="short")["signature"] for key in (two, one))
    assert reason(two, by_two, b"more") == "message_differs"
    assert reason(two, by_two, bytes(1 << 20)) == "unknown"  # too long to try with every salt
    assert reason(two, by_one) == reason(one, by_two) == "wrong_padding"
    assert reason(two, b64(rsa_signer.sign())) == "wrong_padding"
    assert reason(one, by_one, b"more") == "unknown"


def test_raw_bodies_and_the_bounds_on_work(api, rsa_signer):
    def explain_raw(signature, message):
        return api.post(path_of(rsa_signer.key, "verify"), body=message, headers=RAW,
                        query={"signature": b64(signature), "explain": "true"}).ok()["reason"]

    assert explain_raw(rsa_signer.sign(TEXT + b"\n"), TEXT) == "line_endings"
    long = bytes(2 << 20)
    assert explain_raw(rsa_signer.sign(long, padding="pss"), long) == "wrong_padding"
    results = api.verify(rsa_signer.key, signature=b64(rsa_signer.sign()), explain=True,
                         batch=[{"message": b64(TEXT)}] + [{"text": "x"}] * 33)["results"]
    assert [result.get("reason") for result in results] == (
        [None] + ["message_differs"] * 32 + ["unknown"])

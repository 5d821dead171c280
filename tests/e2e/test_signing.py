"""Signatures on both back ends, judged by OpenSSL."""
import base64
import hashlib
import itertools
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import judge, keyfiles
from harness.client import RAW, b64, path_of, pieces

MESSAGE = bytes(range(256))
SCHEMES = [{"hash": hash, "padding": padding}
           for hash in judge.HASHES for padding in ("pkcs1", "pss")]


@pytest.fixture
def api(backend_api):
    return backend_api


@pytest.fixture
def key(api, rsa_file):
    return api.import_key(rsa_file, allow_sha1="true")


def test_every_hash_and_padding_signs(api, key):
    for scheme in SCHEMES:
        judge.check(key, api.sign(key, message=b64(MESSAGE), **scheme), MESSAGE, **scheme)


def test_a_signature_by_openssl_verifies_under_its_own_scheme_alone(api, key, rsa_private):
    for scheme in SCHEMES:
        signature = b64(judge.sign(rsa_private, MESSAGE, **scheme))
        results = api.verify(key, message=b64(MESSAGE), signature=signature, batch=SCHEMES)
        assert results["results"] == [
            {"valid": True, "version": 1} if tried == scheme else {"valid": False}
            for tried in SCHEMES]


def test_a_digest_signs_like_its_message(api, key, rsa_private):
    for hash in judge.HASHES:
        digest = hashlib.new(hash.replace("-", "_"), MESSAGE).digest()
        expected = b64(judge.sign(rsa_private, MESSAGE, hash=hash))
        digits = digest.hex()
        for form in (digits, digits.upper(), f" {digits}\r\n", f"0x{digits}",
                     f"{digits[:31]}\n{digits[31:]}\n", b64(digest),
                     b64(digest).rstrip("=") + "\n"):
            assert api.sign(key, digest=form, hash=hash)["signature"] == expected
        assert api.verify(key, digest=digest.hex(), hash=hash, signature=expected)["valid"]


SHA256_HEX = hashlib.sha256(MESSAGE).hexdigest()


@pytest.mark.parametrize("text, hash, naming", [
    (SHA256_HEX, "sha384", "has 32 bytes"),
    (SHA256_HEX + "\n", "sha384", "has 32 bytes"),
    (" " + SHA256_HEX, "sha384", "has 32 bytes"),
    (SHA256_HEX[:60] + "\n" + SHA256_HEX[60:], "sha384", "has 32 bytes"),
    (SHA256_HEX[:32] + " " + SHA256_HEX[32:], "sha384", "no spaces"),
    (SHA256_HEX[:42] + "0", "sha256", "even number"),
    (SHA256_HEX[:40] + "  log\n", "sha256", "file name"),
    (SHA256_HEX + "  release/linux/sealwaxA\n", "sha512", "file name"),
])
def test_hex_is_never_signed_as_base64(api, key, text, hash, naming):
    """Each text is also the base64 of as many bytes as the hash has."""
    assert len(base64.b64decode(text + "==")) == hashlib.new(hash).digest_size
    api.post(path_of(key, "sign"), {"digest": text, "hash": hash}).refused(400, None, naming)


def test_padded_base64_of_hex_digits_is_base64(api, key):
    assert api.sign(key, digest=b64(bytes(32))) == api.sign(key, digest="00" * 32)


def test_salt_lengths(api, key):
    request = {"text": "salt", "padding": "pss"}
    assert api.sign(key, **request)["salt_length"] == 32
    for asked, applied in ((0, 0), (20, 20), ("hash", 32), ("max", 222), (222, 222)):
        reply = api.sign(key, salt_length=asked, **request)
        judge.check(key, reply, b"salt", salt_length=applied)
        again = api.sign(key, salt_length=asked, **request)
        assert (again == reply) == (applied == 0)
        verdicts = api.verify(key, signature=reply["signature"], **request,
                              batch=[{}, {"salt_length": asked}, {"salt_length": 7}])
        assert [verdict["valid"] for verdict in verdicts["results"]] == [True, True, False]
    api.post(path_of(key, "sign"), request | {"salt_length": 223}).refused(400, naming="salt")


def test_ed25519_agrees_with_openssl(api):
    private = keyfiles.private_key("ed25519")
    key = api.import_key(keyfiles.pkcs8(private))
    for message in (b"", b"\0", MESSAGE * 300):
        expected = b64(private.sign(message))
        assert api.sign(key, message=b64(message)) == {
            "key": key["name"], "version": 1, "signature": expected}
        assert api.verify(key, message=b64(message), signature=expected)["valid"]
        assert not api.verify(key, message=b64(message + b"!"), signature=expected)["valid"]


def test_a_signature_of_the_wrong_form_is_invalid_and_no_error(api, key):
    modulus = keyfiles.big_endian(judge.public_key(key).public_numbers().n)
    for signer, options in ((key, {}), (key, {"padding": "pss"}), (api.create_key(), {})):
        good = judge.signature_of(api.sign(signer, text="x", **options))
        for bad in (b"", good[:-1], b"\0" + good, good + b"\0", good * 9, modulus,
                    bytes(len(good)), b"\xff" * len(good), good[:-1] + bytes([good[-1] ^ 1])):
            assert api.verify(signer, text="x", signature=b64(bad), **options) == {"valid": False}


def test_batches_that_fill_the_lanes_in_part(api, key):
    for size in (1, 2, 3, 4, 5, 7, 8, 9, 17):
        texts = [f"{index} of {size}" for index in range(size)]
        results = api.sign(key, batch=[{"text": text} for text in texts])["results"]
        for text, reply in zip(texts, results, strict=True):
            judge.check(key, reply, text.encode())
        checks = [{"text": text if index % 3 else "other", "signature": reply["signature"]}
                  for index, (text, reply) in enumerate(zip(texts, results))]
        verdicts = api.verify(key, batch=checks)["results"]
        assert [verdict["valid"] for verdict in verdicts] == [i % 3 != 0 for i in range(size)]


@pytest.mark.parametrize("type, exponent", [("rsa-2048", 3), ("rsa-2090", 65537)])
def test_unusual_sizes_and_exponents(api, type, exponent):
    private = keyfiles.private_key(type, exponent)
    key = api.import_key(keyfiles.pkcs1(private))
    assert key["type"] == type
    assert api.sign(key, text="odd")["signature"] == b64(judge.sign(private, b"odd"))
    reply = api.sign(key, text="odd", padding="pss", salt_length="max")
    judge.check(key, reply, b"odd")
    assert api.verify(key, text="odd", padding="pss", signature=reply["signature"])["valid"]


@pytest.mark.parametrize("bits", [3072, 4096])
def test_larger_keys(api, vectors, bits):
    key = api.import_key((vectors / f"keys/generated/rsa{bits}.pkcs8.pem").read_bytes())
    schemes = SCHEMES[3:8]
    for scheme, reply in zip(schemes, api.sign(key, text="big", batch=schemes)["results"],
                             strict=True):
        judge.check(key, reply, b"big", **scheme)
        assert api.verify(key, text="big", signature=reply["signature"], **scheme)["valid"]


def test_concurrent_callers_each_get_their_own_signature(api, rsa_private):
    siblings = itertools.islice(keyfiles.rsa_siblings(rsa_private), 2)
    files = [*map(keyfiles.pkcs1_of_parts, siblings),
             keyfiles.pkcs8(keyfiles.private_key("rsa-2048", 3)),
             keyfiles.pkcs8(keyfiles.private_key("rsa-2090", 65537))]
    keys = [api.import_key(file) for file in files] + [api.create_key()]

    def caller(seed):
        client, rng = api.using(api.token), random.Random(seed)
        for _ in range(15):
            key, message = rng.choice(keys), rng.randbytes(20)
            judge.check(key, client.sign(key, message=b64(message)), message)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(caller, range(8)))


@pytest.mark.parametrize("padding", ["pkcs1", "pss"])
def test_the_openssl_command_accepts_a_signed_file(api, key, tmp_path, padding):
    file, signature, public = tmp_path / "file", tmp_path / "file.sig", tmp_path / "public.pem"
    file.write_bytes(MESSAGE * 1000)
    public.write_bytes(api.get(path_of(key, "public")).ok())
    signature.write_bytes(api.post(
        path_of(key, "sign"), body=pieces(file.read_bytes(), 7001), query={"padding": padding},
        headers=RAW | {"Accept": "application/octet-stream"}).ok())
    command = ("dgst", "-sha256", "-verify", public, "-sigopt", f"rsa_padding_mode:{padding}",
               "-signature", signature, file)
    assert judge.openssl(*command).stdout == "Verified OK\n"
    file.write_bytes(MESSAGE)
    assert judge.openssl(*command).stdout == "Verification failure\n"

"""Signatures with message recovery (ISO/IEC 9796-2), judged by Botan and Bouncy Castle."""
import base64
import hashlib
import itertools
import shutil
import subprocess
from pathlib import Path

import botan2
import pytest

from harness import judge, keyfiles
from harness.client import RAW, b64, path_of, pieces, unique

DS2, DS1 = "iso9796-2", "iso9796-2-ds1"
TRAILERS = ("implicit", "explicit")
BOTAN_HASHES = {"sha1": "SHA-1", "sha224": "SHA-224", "sha256": "SHA-256", "sha384": "SHA-384",
                "sha512": "SHA-512"}
BOUNCY_CASTLE = Path("/usr/share/java/bcprov.jar")
TEXT = b"".join(b"%d," % number for number in range(400))  # Botan's module signs only text.


@pytest.fixture(params=[DS2, DS1])
def padding(request):
    return request.param


@pytest.fixture
def key(api, rsa_file, padding):
    return api.import_key(rsa_file, paddings=padding)


def capacity(padding, hash="sha256", trailer="implicit", salt_length=None):
    """Of a key of 2048 bits."""
    size = judge.HASHES[hash].digest_size
    salt = 0 if padding == DS1 else size if salt_length is None else salt_length
    return 255 - size - salt - (1 if trailer == "implicit" else 2)


def cases(padding):
    """Options, a message, and the count of its bytes that the signature carries."""
    salts = [{}] if padding == DS1 else [{"salt_length": 0}, {"salt_length": 20}]
    for hash, trailer, salt in itertools.product(BOTAN_HASHES, TRAILERS, salts):
        options = {"hash": hash, "trailer": trailer} | salt
        room = capacity(padding, **options)
        for length in (0, 1, room - 1, room, room + 1, 1000):
            yield options, TEXT[:length], min(length, room)


def sign_cases(api, key, padding):
    batch = [options | {"message": b64(message)} for options, message, _ in cases(padding)]
    replies = api.sign(key, batch=batch)["results"]
    for (options, message, carried), reply in zip(cases(padding), replies, strict=True):
        expected = options | {"padding": padding, "remainder": b64(message[carried:])}
        assert expected.items() <= reply.items()
    return [judge.signature_of(reply) for reply in replies]


def verify_cases(api, key, padding, signatures):
    batch = [options | {"signature": b64(signature), "remainder": b64(message[carried:])}
             for (options, message, carried), signature in zip(cases(padding), signatures)]
    assert api.verify(key, batch=batch)["results"] == [
        valid(message) for _, message, _ in cases(padding)]


def valid(message):
    return {"valid": True, "version": 1, "message": b64(message)}


def botan_scheme(hash, trailer, salt_length):
    if salt_length == 0:
        return f"ISO_9796_DS3({BOTAN_HASHES[hash]},{trailer[:3]})"
    return f"ISO_9796_DS2({BOTAN_HASHES[hash]},{trailer[:3]},{salt_length})"


def test_schemes_2_and_3_pass_both_ways_with_botan(backend_api, rsa_private, rsa_file):
    key = backend_api.import_key(rsa_file, paddings=DS2, allow_sha1="true")
    private = botan2.PrivateKey.load(rsa_file)
    public = private.get_public_key()
    numbers = rsa_private.public_key().public_numbers()
    theirs = []
    for (options, message, _), ours in zip(cases(DS2), sign_cases(backend_api, key, DS2)):
        verifier = botan2.PKVerify(public, botan_scheme(**options))
        verifier.update(message)
        # Botan 2 rejects a block that starts with a zero byte, even one that it made itself.
        starts_with_zero = pow(int.from_bytes(ours, "big"), numbers.e, numbers.n) >> 2040 == 0
        assert verifier.check_signature(ours) or starts_with_zero, (options, len(message))
        signer = botan2.PKSign(private, botan_scheme(**options))
        signer.update(message.decode())
        theirs.append(signer.finish(botan2.RandomNumberGenerator()))
        assert (theirs[-1] == ours) == (options["salt_length"] == 0)
    verify_cases(backend_api, key, DS2, theirs)


@pytest.mark.skipif(not (BOUNCY_CASTLE.exists() and shutil.which("javac")),
                    reason="needs libbcprov-java and a JDK")
def test_every_scheme_passes_both_ways_with_bouncy_castle(api, rsa_file, padding):
    key = api.import_key(rsa_file, paddings=padding, allow_sha1="true")
    signatures = [b64(signature) for signature in sign_cases(api, key, padding)]
    lines = [f"{padding},{options['hash']},{options['trailer']},{options.get('salt_length')},"
             f"{b64(message)},{ours}\n"
             for (options, message, _), ours in zip(cases(padding), signatures)]
    answers = subprocess.run(
        ["java", "-XX:TieredStopAtLevel=1", "-cp", BOUNCY_CASTLE,
         Path(__file__).parent / "harness/RecoveryJudge.java",
         "".join(rsa_file.decode().splitlines()[1:-1])],
        input="".join(lines), stdout=subprocess.PIPE, text=True, check=True).stdout
    answers = [line.split(",") for line in answers.splitlines()]
    for (options, message, carried), ours, (verdict, recovered, theirs) in zip(
            cases(padding), signatures, answers, strict=True):
        assert (theirs == ours) == (options.get("salt_length", 0) == 0)
        if message or padding == DS2:  # It signs an empty message in scheme 1, but rejects it.
            assert (verdict, recovered) == ("true", b64(message[:carried])), options
    verify_cases(api, key, padding, [base64.b64decode(answer[2]) for answer in answers])


def raw_signature(private, block):
    parts = keyfiles.parts_of(private)
    return b64(pow(int.from_bytes(block, "big"), parts["d"], parts["n"]).to_bytes(256, "big"))


@pytest.mark.parametrize("head, carried, length, sound", [
    (b"\x4b" + b"\xbb" * 221 + b"\xba", 0, 0, True),
    (b"\x4b\xba", 221, 221, True),
    (b"\x4a", 222, 222, True),
    (b"\x6a", 222, 223, True),
    (b"\x4a", 222, 223, False),  # a remainder that the header denies
    (b"\x6a", 222, 222, False),  # none, though the header promises one
    (b"\x6b\xba", 221, 223, False),  # a remainder and room to spare
    (b"\x40\x01", 221, 221, False),  # no filler
], ids=lambda value: value[:2].hex() if isinstance(value, bytes) else None)
def test_blocks_of_scheme_1(backend_api, rsa_private, rsa_file, head, carried, length, sound):
    key = backend_api.import_key(rsa_file, paddings=DS1)
    message = TEXT[:length]
    block = head + message[:carried] + hashlib.sha256(message).digest() + b"\xbc"
    signed = {"signature": raw_signature(rsa_private, block), "remainder": b64(message[carried:])}
    assert len(block) == 256
    assert backend_api.verify(key, **signed) == (valid(message) if sound else {"valid": False})
    assert (signed.items() <= backend_api.sign(key, message=b64(message)).items()) == sound


def test_the_minimum_form_verifies_and_the_maximum_does_not(api, key, rsa_private):
    n = rsa_private.public_key().public_numbers().n
    seen = set()
    for message in (b"%d" % number for number in range(64)):
        s = int.from_bytes(judge.signature_of(api.sign(key, message=b64(message))), "big")
        verdict = api.verify(key, signature=b64((n - s).to_bytes(256, "big")), remainder="")
        assert verdict == (valid(message) if n - s < s else {"valid": False})
        seen.add(verdict["valid"])
    assert seen == {True, False}


def test_only_the_signers_split_and_options_verify(api, key, padding):
    room = capacity(padding)
    signed = api.sign(key, message=b64(TEXT))
    good = {"signature": signed["signature"], "remainder": b64(TEXT[room:])}
    wrong = [{"remainder": b64(remainder)}
             for remainder in (b"", TEXT, TEXT[room - 1:], TEXT[room + 1:], TEXT[room:] + b"\0")]
    wrong += [{"trailer": "explicit"}, {"hash": "sha3-256"}, {"signature": ""}]
    if padding == DS2:
        wrong += [{"salt_length": length} for length in (0, 31, 33, "max")]
    assert api.verify(key, **good, batch=[{}] + wrong)["results"] == [
        valid(TEXT)] + [{"valid": False}] * len(wrong)


def test_the_salt_length_is_never_guessed(api, rsa_file):
    key = api.import_key(rsa_file, paddings=DS2)
    assert api.sign(key, text="hello")["salt_length"] == 32
    for salt, remainder in ((0, b""), (20, b""), ("max", b"hello")):
        signed = api.sign(key, text="hello", salt_length=salt)
        sent = {"signature": signed["signature"], "remainder": b64(remainder)}
        assert api.verify(key, **sent) == {"valid": False}
        assert api.verify(key, **sent, salt_length=salt) == valid(b"hello")
    api.update(key, min_salt_length=40)
    assert api.verify(key, signature=api.sign(key, text="hello")["signature"]) == valid(b"hello")
    api.post(path_of(key, "sign"), {"text": "", "salt_length": 0}).refused(403, naming="min_salt")


def test_raw_bodies(api, key, padding):
    signature = api.post(path_of(key, "sign"), body=pieces(TEXT, 100),
                         query={"trailer": "explicit"},
                         headers=RAW | {"Accept": "application/octet-stream"}).ok()
    assert api.post(path_of(key, "verify"), body=TEXT[capacity(padding, trailer="explicit"):],
                    query={"signature": b64(signature), "trailer": "explicit"},
                    headers=RAW).ok() == valid(TEXT)


def test_an_old_version_and_a_public_key_recover(api, key, padding, rsa_private):
    signature = api.sign(key, text="hello", hash="sha3-512")["signature"]
    api.rotate(key)
    for verifier in (key, api.import_key(keyfiles.spki(rsa_private), paddings=padding)):
        assert api.verify(verifier, signature=signature, hash="sha3-512") == valid(b"hello")


def test_refusals_name_their_cause(api, key, padding, rsa_key):
    sign = path_of(key, "sign")
    for members, status, naming in [
            ({"hash": "sha3-256", "trailer": "explicit"}, 400, "no identifier for sha3-256"),
            ({"hash": "ripemd160"}, 400, "hash"),
            ({"hash": "sha1"}, 403, "allow_sha1"),
            ({"salt_length": 223}, 400, "0 to 222" if padding == DS2 else "does not apply"),
            ({"padding": "pss"}, 403, "pss")]:
        api.post(sign, {"text": "x"} | members).refused(status, naming=naming)
    api.post(sign, {"digest": "00" * 32}).refused(400, naming="message itself")
    api.post(path_of(key, "verify"), {"text": "", "signature": ""}).refused(400, naming="remainder")
    api.post(path_of(rsa_key, "sign"), {"text": "", "padding": padding}).refused(403)


def test_a_recovery_padding_is_a_keys_only_one_for_life(daemon, rsa_file, padding):
    api = daemon.api
    for others in ([padding, "pss"], ["pkcs1", padding], [DS1, DS2]):
        api.post("/v1/keys", {"name": unique("key"), "type": "rsa-2048", "paddings": others}
                 ).refused(400, naming="only one")
    plain, key = api.import_key(rsa_file), api.import_key(rsa_file, paddings=padding)
    api.patch(path_of(plain), {"paddings": [padding]}).refused(400, naming="for life")
    for other in {"pkcs1", "pss", DS1, DS2} - {padding}:
        api.patch(path_of(key), {"paddings": [other]}).refused(400, naming="for life")
    api.update(key, paddings=[padding], deletable=True)
    api = daemon.restart()
    assert api.show(plain)["paddings"] == ["pkcs1", "pss"]
    assert api.sign(key, text="x")["padding"] == padding

"""The walk through a signature, checked with Python's integers, hashlib and OpenSSL."""
import hashlib
import re

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa, utils

from harness import judge
from harness.client import b64

# The example of Vidakovic, Parezanovic, Nikolic and Kaljevic, "RSA Signature: Behind the Scenes".
PAPER_Q = 2 ** 511 + 2 ** 255 + 2 ** 127 + 2 ** 100 + 1923
PAPER_P = PAPER_Q - 1923 + 2 ** 50 + 1437
PAPER = {"p": f"{PAPER_P:x}", "q": f"{PAPER_Q:x}", "e": "7", "hash": "sha1", "padding": "textbook"}
PAPER_RESULTS = {
    "n": "40000000000000000000000000000000000000000000000000000000000000008000000000000000000000"
         "00000000008000001000000000000200000000069040000000000000000000000000000000800000100000"
         "00000002000000000690400000100000010000020000004006900000d200000000001e0c0000002a2a57",
    "phi": "40000000000000000000000000000000000000000000000000000000000000008000000000000000000000"
           "00000000008000001000000000000200000000068f40000000000000000000000000000000800000100000"
           "0000000200000000068f4000001000000100000200000040068f0000d1e0000000001e080000002a1d38",
    "d": "924924924924924924924924924924924924924924924924924924924924924a4924924924924924924924"
         "924924924a4924926db6db6db6db72492492493390924924924924924924924924924924936db6db924924"
         "92492496db6db6db7cb52492494924924b6db6e0000000925822492672000000000044a4924924f28bf",
    "s": "2ec601c465fd39a9942e5065aec70bfe091828ef849070d11c785aa693f1c6073d543f2dfd1ccb26338179"
         "85e0a5b8831431636e376d3e5096732948d10fd6735370cfee9745afb0b85145dc4d18c31422d5c44c5df7"
         "9042e0f6c03e1cf5dfbec0fc4d09feeabcb67fbdbed86ccf63bb785b080f550d59721554cd7daddf61a9",
}


class Walk(dict):
    def __init__(self, api, **members):
        reply = api.post("/v1/explain", members).ok()
        assert reply["valid"] is True
        super().__init__((step["name"], step) for step in reply["steps"])
        assert len(self) == len(reply["steps"])
        self.warnings = " ".join(reply["warnings"])
        for step in reply["steps"]:
            if "fields" in step:
                assert "".join(self.fields(step["name"]).values()) == step["hex"]

    def numbers(self, names):
        return [int(self[name]["hex"], 16) for name in names.split()]

    def bytes(self, name):
        return bytes.fromhex(self[name]["hex"])

    def fields(self, name):
        return {field["name"]: self[name]["hex"][2 * field["offset"]:][:2 * field["length"]]
                for field in self[name]["fields"]}


@pytest.fixture(scope="module")
def primes(rsa_private):
    numbers = rsa_private.private_numbers()
    return {"p": f"{numbers.p:x}", "q": f"0x{numbers.q:X}"}


def test_the_papers_signature(api):
    walk = Walk(api, text="Elektrotehnicki fakultet u Beogradu.", **PAPER)
    n, phi, d, s = walk.numbers("n phi d s")
    assert (n, phi) == (PAPER_P * PAPER_Q, (PAPER_P - 1) * (PAPER_Q - 1))
    assert d == pow(7, -1, phi) == int(walk["d"]["table"]["rows"][-1][2], 16)
    assert {walk[name]["hex"] for name in ("hash", "m", "recovered")} == {
        "3f1ca247bba33f43cfb186374908a13724e0b436"}
    assert s == pow(*walk.numbers("m"), d, n)
    assert {name: walk[name]["hex"] for name in PAPER_RESULTS} == PAPER_RESULTS
    assert walk["n"]["bits"] == 1023
    for words in ("Textbook", "SHA-1", "1023 bits", "Fermat's method factors n in 1 step"):
        assert words in walk.warnings


def test_the_papers_hashes(api):
    for text, expected in [
            ("Advanced Computing: An International Journal (ACIJ)",
             "bb80f2603d8253e4f0dc34fd7aa4da5145237985"),
            ("Advanced Computing An International Journal (ACIJ)",
             "2280eae779b785d82f404761d931dd1514b1c292")]:
        assert Walk(api, text=text, **PAPER)["hash"]["hex"] == expected


@pytest.mark.parametrize("length", [0, 3, 55, 56, 63, 64, 119, 120, 4096])
def test_sha1_block_by_block(api, length):
    message = (b"abc" * 1366)[:length]
    walk = Walk(api, message=b64(message), **PAPER)
    count = (length + 72) // 64
    padded = b"".join(walk.bytes(f"sha1_block_{n + 1}") for n in range(count))
    assert padded == (message + b"\x80").ljust(64 * count - 8, b"\0") + (8 * length).to_bytes(8)
    last = walk[f"sha1_state_{count}"]
    assert last["hex"] == hashlib.sha1(message).hexdigest() and len(last["table"]["rows"]) == 80
    if message == b"abc":  # NIST's worked example
        assert last["table"]["rows"][0][1:] == [
            "0116fc33", "67452301", "7bf36ae2", "98badcfe", "10325476"]
    hash, altered, flipped = walk.numbers("hash altered_hash flipped_bits")
    assert hash ^ altered == flipped != 0


@pytest.mark.parametrize("options", [
    {"padding": "pkcs1"}, {"padding": "pss", "hash": "sha3-384"},
    {"padding": "pss", "salt_length": 0}])
def test_openssl_accepts_the_shown_signature(api, rsa_private, primes, options):
    walk = Walk(api, text="hello", **primes, **options)
    assert judge.accepts(rsa_private.public_key(), walk.bytes("s"), b"hello", **options)
    assert walk["m"]["hex"] == walk["recovered"]["hex"] and walk.warnings == ""
    if options["padding"] == "pkcs1":
        assert walk.fields("m")["hash"] == hashlib.sha256(b"hello").hexdigest()
    else:
        data = walk.fields("data_block")
        assert int(data["padding"], 16) == 0 and data["separator"] == "01"
        hashed = bytes(8) + walk.bytes("hash") + bytes.fromhex(data.get("salt", ""))
        assert hashlib.new(options.get("hash", "sha256"), hashed).digest() == walk.bytes("h")


@pytest.mark.parametrize("padding", ["iso9796-2", "iso9796-2-ds1"])
@pytest.mark.parametrize("message", [b"", b"short", bytes(range(256)) * 2])
def test_recovery(api, primes, padding, message):
    walk = Walk(api, message=b64(message), padding=padding, trailer="explicit", **primes)
    assert walk.bytes("recovered_message") + walk.bytes("remainder") == message
    labelled = walk.fields("m" if padding.endswith("ds1") else "data_block")
    assert labelled.get("message", "") == walk["recovered_message"]["hex"]
    assert walk.fields("m")["trailer"] == "34cc"
    assert ("forged" in walk.warnings) == padding.endswith("ds1")


def test_euclids_table_reaches_d_for_the_longest_exponent(api, primes):
    e = 2 ** 255 - 19
    walk = Walk(api, text="hello", e=f"{e:x}", **primes)
    phi, d = walk.numbers("phi d")
    rows = [[int(cell, 16) for cell in row] for row in walk["d"]["table"]["rows"]]
    assert all(x * e % phi == r for _, r, x in rows) and rows[-1][1:] == [1, d]


def test_a_throwaway_rsa_key(api):
    walk = Walk(api.new_client("verify", keys=["none"]), text="hello")
    p, q, n, e, base, power, drawn = walk.numbers("p q n e p_base p_miller_rabin p_candidates")
    assert p * q == n and n.bit_length() == 2048 and drawn >= 1
    told, _bits, *fates = map(int, re.findall(r"\d+", walk["p_candidates"]["about"]))
    assert told == drawn == sum(fates)
    assert power == pow(base, (p - 1) // ((p - 1) & (1 - p)), p)
    assert judge.accepts(rsa.RSAPublicNumbers(e, n).public_key(), walk.bytes("s"), b"hello")


@pytest.mark.parametrize("type, curve, hash", [
    ("ecdsa-p256", ec.SECP256R1(), "sha512"), ("ecdsa-p384", ec.SECP384R1(), "sha1"),
    ("ecdsa-p521", ec.SECP521R1(), "sha512"), ("ecdsa-secp256k1", ec.SECP256K1(), "sha256")])
def test_ecdsa(api, type, curve, hash):
    walk = Walk(api, text="hello", type=type, hash=hash)
    d, k, r, s, recovered = walk.numbers("d k r s recovered")
    for scalar, name in ((d, "Q"), (k, "R"), (k, "sum")):
        point = ec.derive_private_key(scalar, curve).public_key().public_numbers()
        assert [int(walk.fields(name)[axis], 16) for axis in "xy"] == [point.x, point.y]
    assert recovered == r
    ec.derive_private_key(d, curve).public_key().verify(
        utils.encode_dss_signature(r, s), b"hello", ec.ECDSA(judge.HASHES[hash]))


@pytest.mark.parametrize("members, naming", [
    ({"p": f"{PAPER_P * 3:x}"}, "divisible by 3"),
    ({"q": f"{PAPER_P * PAPER_Q:x}"}, "q is not prime"),
    ({"p": f"{149491 * 747451 * 34233211:x}"}, "a random base"),  # fools every base up to 23
    ({"p": "1"}, "odd prime"), ({"p": PAPER["q"]}, "differ"), ({"p": "-7"}, "hex"),
    ({"p": ""}, "hex"), ({"p": "f" * 513}, "2048 bits"), ({"q": None}, '"q"'),
    ({"e": "2"}, "at least 3"), ({"e": "4"}, "shares a factor"),
    ({"p": "3d", "q": "35", "e": "11"}, "larger primes"),
    ({"p": "3d", "q": "35", "e": "11", "padding": "pkcs1"}, "larger primes"),
    ({"p": "3d", "q": "35", "e": "11", "padding": "pss"}, "12 bits"),
    ({"type": "rsa-2048"}, "not both"), ({"text": None}, "text"), ({"key": "stored"}, "key"),
    ({"salt_length": 1}, "textbook"),
    ({"p": None, "q": None, "e": None, "type": "ed25519"}, "only RSA and ECDSA"),
    ({"p": None, "q": None, "e": None, "type": "ecdsa-p256"}, "padding"),
    ({"text": None, "message": "sign this"}, "a space within a line"),
])
def test_refusals_give_the_reason(api, members, naming):
    api.post("/v1/explain", {"text": "a"} | PAPER | members).refused(400, naming=naming)


def test_limits_on_size_and_work(daemon):
    daemon.api.post("/v1/explain", {"text": "a" * 4097}).refused(413, naming="4096")
    costly = {"text": "a", "p": "f" * 512, "q": "3"}
    statuses = [daemon.api.post("/v1/explain", costly).status for _ in range(40)]
    assert statuses[0] == 400 and 503 in statuses


def test_primes_just_short_of_a_round_size_cost_as_much(daemon):
    costly = {"text": "a", "p": "3" * 256, "q": "3"}
    assert any(daemon.api.post("/v1/explain", costly).status == 503 for _ in range(300))

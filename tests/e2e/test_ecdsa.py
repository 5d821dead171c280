"""ECDSA keys and signatures, ordinary and contrived, judged by OpenSSL."""
import functools
import hashlib
import itertools
import re

import pytest
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils

from harness import judge, keyfiles
from harness.client import b64, unique
from harness.keyfiles import der

MESSAGE = b"pay the bearer"
CURVES = {"p256": (ec.SECP256R1(), "sha256"), "p384": (ec.SECP384R1(), "sha384"),
          "p521": (ec.SECP521R1(), "sha512"), "secp256k1": (ec.SECP256K1(), "sha256")}


class Curve:
    """A key by OpenSSL, and the curve's numbers as OpenSSL prints them."""

    def __init__(self, name):
        self.type = f"ecdsa-{name}"
        self.curve, self.hash = CURVES[name]
        self.bits = self.curve.key_size
        self.size = (self.bits + 7) // 8
        self.private = ec.generate_private_key(self.curve)
        text = judge.openssl("ecparam", "-name", self.curve.name, "-param_enc", "explicit",
                             "-text", "-noout").stdout
        printed = dict(re.findall(r"(Prime|Order):([\s0-9a-f:]+)\n", text))
        self.p, self.n = (int(re.sub(r"[\s:]", "", printed[n]), 16) for n in ("Prime", "Order"))

    def raw(self, *numbers):
        return b"".join(number.to_bytes(self.size, "big") for number in numbers)

    def encode(self, r, s, encoding):
        return self.raw(r, s) if encoding == "raw" else keyfiles.der_integers(r, s)

    def decode(self, signature, encoding):
        if encoding == "der":
            return utils.decode_dss_signature(signature)
        assert len(signature) == 2 * self.size
        return divmod(int.from_bytes(signature, "big"), 256 ** self.size)

    def sign(self, hash):
        return self.decode(self.private.sign(MESSAGE, ec.ECDSA(judge.HASHES[hash])), "der")

    def algorithm(self):
        spki = keyfiles.spki(self.private, serialization.Encoding.DER)
        start = spki.index(0x30, 1)
        return spki[start:start + 2 + spki[start + 1]]

    def spki(self, point):
        return der(0x30, self.algorithm() + der(3, b"\0" + point))

    def pkcs8(self, d, point=None, outer_point=None):
        inner = der(0xa1, der(3, b"\0" + point)) if point else b""
        outer = der(0x81, b"\0" + outer_point) if outer_point else b""
        sec1 = der(0x30, der(2, b"\1") + der(4, keyfiles.big_endian(d)) + inner)
        return der(0x30, der(2, bytes([bool(outer)])) + self.algorithm() + der(4, sec1) + outer)


def accepts(public, r, s, digest, hash):
    try:
        public.verify(keyfiles.der_integers(r, s), digest,
                      ec.ECDSA(utils.Prehashed(judge.HASHES[hash])))
    except InvalidSignature:
        return False
    return True


def digest_of(hash):
    return hashlib.new(hash.replace("-", "_"), MESSAGE).digest()


def try_import(api, file):
    return api.post(f"/v1/keys/{unique('key')}/import", body=file)


def refusal(api, file):
    reply = try_import(api, file)
    assert 400 <= reply.status < 500, reply
    return reply.json["detail"]


def same_key(key, private):
    return key["versions"][0]["public_key"].encode() == keyfiles.spki(private)


@pytest.fixture(scope="module", params=CURVES)
def curve(request):
    return Curve(request.param)


@pytest.fixture
def key(backend_api, curve):
    return backend_api.import_key(keyfiles.pkcs8(curve.private), allow_sha1="true")


def test_a_new_key_signs_with_its_defaults(api, curve):
    key = api.create_key(curve.type)
    reply = api.sign(key, message=b64(MESSAGE))
    assert (reply["hash"], reply["encoding"], reply["deterministic"], reply["low_s"]) == (
        curve.hash, "der", False, curve.type == "ecdsa-secp256k1")
    public = judge.public_key(key)
    assert public.curve.name == curve.curve.name
    public.verify(judge.signature_of(reply), MESSAGE, ec.ECDSA(judge.HASHES[curve.hash]))


def test_openssl_accepts_every_option(backend_api, curve, key):
    names = ("hash", "encoding", "low_s", "deterministic")
    batch = [dict(zip(names, values)) for values in itertools.product(
        judge.HASHES, ("der", "raw"), (False, True), (False, True))]
    first, second = (backend_api.sign(key, message=b64(MESSAGE), batch=batch)["results"]
                     for _ in range(2))
    for asked, reply, again in zip(batch, first, second, strict=True):
        r, s = curve.decode(judge.signature_of(reply), asked["encoding"])
        assert accepts(curve.private.public_key(), r, s, digest_of(asked["hash"]), asked["hash"])
        assert s <= curve.n // 2 or not asked["low_s"]
        assert (reply == again) == asked["deterministic"]


def test_we_accept_openssl_and_low_s_narrows_it(backend_api, curve, key):
    batch, expected = [], []
    for hash in judge.HASHES:
        r, made = curve.sign(hash)
        twins = (made, curve.n - made)
        for s, encoding, low_s in itertools.product(twins, ("der", "raw"), (False, True)):
            batch.append({"hash": hash, "encoding": encoding, "signature":
                          b64(curve.encode(r, s, encoding))} | ({"low_s": True} if low_s else {}))
            expected.append(not low_s or s <= curve.n // 2)
    results = backend_api.verify(key, message=b64(MESSAGE), batch=batch)["results"]
    assert [result["valid"] for result in results] == expected


@pytest.mark.parametrize("digest", [bytes(64), b"\xff" * 64], ids=["zero", "above the order"])
def test_extreme_digests(backend_api, curve, key, digest):
    request = {"digest": digest.hex(), "hash": "sha512"}
    r, s = curve.decode(judge.signature_of(backend_api.sign(key, **request)), "der")
    assert accepts(curve.private.public_key(), r, s, digest, "sha512")
    theirs = curve.private.sign(digest, ec.ECDSA(utils.Prehashed(judge.HASHES["sha512"])))
    assert backend_api.verify(key, signature=b64(theirs), **request)["valid"]


def test_signatures_out_of_range_or_form(backend_api, curve, key):
    valid = functools.partial(backend_api.verify, key, message=b64(MESSAGE))
    (r, s), n = curve.sign(curve.hash), curve.n
    good = curve.encode(r, s, "der")
    r_der, s_der = (der(2, x.to_bytes(x.bit_length() // 8 + 1, "big")) for x in (r, s))
    assert good == der(0x30, r_der + s_der) and valid(signature=b64(good))["valid"]
    bad = [curve.encode(*pair, "der") for pair in (
        (0, s), (r, 0), (0, 0), (n, s), (r, n), (r + n, s), (r, s + n), (r + 2 ** 576, s), (s, r))]
    bad += [good + b"\0", good[:-1], curve.raw(r, s), der(0x30, r_der), der(0x31, r_der + s_der),
            der(0x30, r_der + s_der + b"\5\0"), b"\x30\x80" + r_der + s_der + b"\0\0",
            b"\x30\x82\0" + bytes([len(r_der + s_der)]) + r_der + s_der,
            der(0x30, der(2, b"\0" + r_der[2:]) + s_der),
            der(0x30, b"\2\x81" + r_der[1:] + s_der),
            der(0x30, r_der + der(2, (-s).to_bytes(s.bit_length() // 8 + 1, "big", signed=True)))]
    batch = [{"signature": b64(signature)} for signature in bad]
    batch += [{"signature": b64(signature), "encoding": "raw"} for signature in (
        good, curve.raw(r, s) + b"\0", curve.raw(0, s), curve.raw(r, 0), curve.raw(r, n))]
    assert valid(batch=batch)["results"] == [{"valid": False}] * len(batch)


def test_x_of_r_above_the_order_and_a_short_r(backend_api, curve):
    """With a zero digest and s = r, the point that verification finds is the public key."""
    for r in itertools.count(1):
        try:
            public = ec.EllipticCurvePublicKey.from_encoded_point(
                curve.curve, b"\2" + curve.raw(curve.n + r))
            break
        except ValueError:
            continue
    assert accepts(public, r, r, bytes(32), "sha256")
    full, x = curve.raw(r, r), curve.n + r
    cases = [(curve.encode(r, r, "der"), "der", True), (full, "raw", True),
             (full[1:], "raw", False), (curve.raw(x, r), "raw", False),
             (curve.raw(r + 1, r + 1), "raw", False)]
    results = backend_api.verify(
        backend_api.import_key(keyfiles.spki(public)), digest="00" * 32, hash="sha256",
        batch=[{"signature": b64(signature), "encoding": form} for signature, form, _ in cases])
    assert [result["valid"] for result in results["results"]] == [case[2] for case in cases]


def test_points_and_scalars_are_checked(api, curve):
    numbers = curve.private.private_numbers()
    d, x, y = numbers.private_value, numbers.public_numbers.x, numbers.public_numbers.y
    whole, compressed = b"\4" + curve.raw(x, y), bytes([2 + y % 2]) + curve.raw(x)
    for file in (curve.spki(compressed), curve.pkcs8(d), curve.pkcs8(d, compressed),
                 curve.pkcs8(d, whole, compressed), curve.pkcs8(d, compressed, whole)):
        assert same_key(api.import_key(file), curve.private)
    for edge in (1, curve.n - 1):
        assert same_key(api.import_key(curve.pkcs8(edge)), ec.derive_private_key(edge, curve.curve))
    for point in (b"\0", whole[:-1], b"\4" + curve.raw(x, y ^ 1), b"\4" + curve.raw(0, 0),
                  b"\2" + curve.raw(curve.p), b"\5" + whole[1:], bytes([7 - y % 2]) + whole[1:]):
        assert "not a point on the curve" in refusal(api, curve.spki(point))
    for file in (curve.pkcs8(d + 1, whole), curve.pkcs8(curve.n - d, compressed),
                 curve.pkcs8(d, whole, bytes([3 - y % 2]) + curve.raw(x))):
        assert "does not belong" in refusal(api, file)
    for scalar in (0, curve.n, 2 ** 600 + 1):
        assert "zero, or too large" in refusal(api, curve.pkcs8(scalar))


def test_explicit_parameters_must_equal_a_named_curve(api, curve, tmp_path):
    (tmp_path / "named").write_bytes(keyfiles.pkcs8(curve.private))
    for form in ("compressed", "hybrid", "uncompressed"):
        judge.openssl("ec", "-in", tmp_path / "named", "-param_enc", "explicit", "-conv_form", form,
                      "-pubout", "-outform", "DER", "-out", tmp_path / form).check_returncode()
        file = (tmp_path / form).read_bytes()
        assert same_key(api.import_key(file), curve.private)
    generator = ec.derive_private_key(1, curve.curve).public_key().public_numbers()
    for number in (curve.n, curve.p, generator.x, generator.y):
        altered = file.replace(curve.raw(number), curve.raw(number ^ 2))
        assert "explicit parameters" in refusal(api, altered)


@pytest.mark.parametrize("other", [ec.SECP224R1(), ec.BrainpoolP256R1()], ids=lambda c: c.name)
def test_an_unsupported_curve_is_named(api, other):
    private = ec.generate_private_key(other)
    for file in (keyfiles.pkcs8(private), keyfiles.spki(private)):
        detail = refusal(api, file)
        assert other.name in detail and "P-256, P-384, P-521 and secp256k1" in detail

"""ML-DSA's key files and mu, from RFC 9881 and FIPS 204."""
import base64
import hashlib

SETS = {44: (0x11, 1312, 2420), 65: (0x12, 1952, 3309), 87: (0x13, 2592, 4627)}
TYPES = [f"ml-dsa-{variant}" for variant in SETS]


def der(tag, *parts):
    contents = b"".join(parts)
    size = len(contents).to_bytes((len(contents).bit_length() + 7) // 8 or 1, "big")
    long_form = [128 + len(size)] if len(contents) >= 128 else []
    return bytes([tag, *long_form]) + size + contents


def algorithm(variant):
    return der(0x30, der(6, bytes.fromhex("6086480165030403") + bytes([SETS[variant][0]])))


def spki(variant, public):
    return der(0x30, algorithm(variant), der(3, b"\0", public))


def pkcs8(variant, private, public=None):
    tail = [] if public is None else [der(0x81, b"\0", public)]
    return der(0x30, der(2, bytes([len(tail)])), algorithm(variant), der(4, private), *tail)


def seed_form(seed):
    return der(0x80, seed)


def both_form(seed, expanded):
    return der(0x30, der(4, seed), der(4, expanded))


def from_pem(text):
    return base64.b64decode("".join(text.strip().splitlines()[1:-1]))


def variant_of(key):
    return int(key["type"].removeprefix("ml-dsa-"))


def public_of(key, version=None):
    """The bare public key, from a key object of the API."""
    by_number = {entry["version"]: entry["public_key"] for entry in key["versions"]}
    encoded = from_pem(by_number[version or key["version"]])
    public = encoded[-SETS[variant_of(key)][1]:]
    assert encoded == spki(variant_of(key), public)
    return public


def mu(key, message, context=b"", version=None):
    tr = hashlib.shake_256(public_of(key, version)).digest(64)
    return hashlib.shake_256(tr + bytes([0, len(context)]) + context + message).digest(64)

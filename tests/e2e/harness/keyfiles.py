"""Private keys made by OpenSSL, and their files: sound ones, and ones with chosen numbers."""
import base64
import functools
import itertools
import math

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, PublicFormat

CURVES = {"ecdsa-p256": ec.SECP256R1, "ecdsa-p384": ec.SECP384R1, "ecdsa-p521": ec.SECP521R1,
          "ecdsa-secp256k1": ec.SECP256K1}


@functools.cache
def private_key(type, exponent=65537):
    """The same key for a whole run, since making one is slow."""
    if type == "ed25519":
        return ed25519.Ed25519PrivateKey.generate()
    if type in CURVES:
        return ec.generate_private_key(CURVES[type]())
    return rsa.generate_private_key(exponent, int(type.removeprefix("rsa-")))


def pkcs8(key):
    return key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, serialization.NoEncryption())


def pkcs1(key):
    return key.private_bytes(Encoding.PEM, PrivateFormat.TraditionalOpenSSL,
                             serialization.NoEncryption())


def spki(key, encoding=Encoding.PEM):
    public = key.public_key() if hasattr(key, "public_key") else key
    return public.public_bytes(encoding, PublicFormat.SubjectPublicKeyInfo)


def big_endian(number):
    return number.to_bytes((number.bit_length() + 7) // 8, "big")


def der(tag, content):
    size = big_endian(len(content))
    length = bytes([len(content)]) if len(content) < 128 else bytes([128 + len(size)]) + size
    return bytes([tag]) + length + content


def der_integer(number):
    return der(2, number.to_bytes(number.bit_length() // 8 + 1, "big"))


def der_integers(*numbers):
    return der(0x30, b"".join(map(der_integer, numbers)))


def unarmoured(file):
    return base64.b64decode(file.split(b"-----")[2])


def jwk(key):
    """The members of the private JWK."""
    if isinstance(key, rsa.RSAPrivateKey):
        names = {"kty": "RSA"}
        parts = {name[:2]: big_endian(number) for name, number in parts_of(key).items()}
    elif isinstance(key, ec.EllipticCurvePrivateKey):
        bits, point = key.curve.key_size, key.public_key().public_numbers()
        names = {"kty": "EC", "crv": "secp256k1" if key.curve.name == "secp256k1" else f"P-{bits}"}
        numbers = {"x": point.x, "y": point.y, "d": key.private_numbers().private_value}
        parts = {name: number.to_bytes((bits + 7) // 8, "big") for name, number in numbers.items()}
    else:
        names = {"kty": "OKP", "crv": "Ed25519"}
        parts = {"x": spki(key, Encoding.DER)[-32:], "d": unarmoured(pkcs8(key))[-32:]}
    return names | {name: base64.urlsafe_b64encode(part).decode().rstrip("=")
                    for name, part in parts.items()}


def pem(label, content):
    return f"-----BEGIN {label}-----\n{base64.encodebytes(content).decode()}" \
           f"-----END {label}-----\n".encode()


def rsa_parts(p, q, e):
    """In the order of RSAPrivateKey (RFC 8017, A.1.2)."""
    d = pow(e, -1, math.lcm(p - 1, q - 1))
    return {"n": p * q, "e": e, "d": d, "p": p, "q": q, "dp": d % (p - 1), "dq": d % (q - 1),
            "qinv": pow(q, -1, p)}


def parts_of(key):
    numbers = key.private_numbers()
    return rsa_parts(numbers.p, numbers.q, numbers.public_numbers.e) | {"d": numbers.d}


def pkcs1_of_parts(parts):
    return pem("RSA PRIVATE KEY", der_integers(0, *parts.values()))


def rsa_siblings(key):
    """Endless different keys, made quickly: this key's primes with other exponents."""
    numbers = key.private_numbers()
    for e in itertools.count(65539, 2):
        if math.gcd(e, (numbers.p - 1) * (numbers.q - 1)) == 1:
            yield rsa_parts(numbers.p, numbers.q, e)

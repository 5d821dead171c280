"""OpenSSL's opinion of signatures: through python3-cryptography, and on its command line."""
import base64
import functools
import subprocess

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding as paddings
from cryptography.hazmat.primitives.asymmetric import ec, rsa

HASHES = {algorithm.name: algorithm() for algorithm in (
    hashes.SHA1, hashes.SHA224, hashes.SHA256, hashes.SHA384, hashes.SHA512,
    hashes.SHA3_224, hashes.SHA3_256, hashes.SHA3_384, hashes.SHA3_512)}


@functools.cache
def load_public(pem):
    return serialization.load_pem_public_key(pem.encode())


def public_key(key, version=None):
    """From a key object of the API."""
    by_number = {entry["version"]: entry["public_key"] for entry in key["versions"]}
    return load_public(by_number[version or key["version"]])


def scheme(key, hash="sha256", padding="pkcs1", salt_length=None):
    if isinstance(key, (ec.EllipticCurvePublicKey, ec.EllipticCurvePrivateKey)):
        return (ec.ECDSA(HASHES[hash]),)
    if not isinstance(key, (rsa.RSAPublicKey, rsa.RSAPrivateKey)):
        return ()
    algorithm = HASHES[hash]
    if padding == "pkcs1":
        return paddings.PKCS1v15(), algorithm
    salt = algorithm.digest_size if salt_length is None else salt_length
    return paddings.PSS(paddings.MGF1(algorithm), salt), algorithm


def sign(private, message, **options):
    return private.sign(message, *scheme(private, **options))


def accepts(public, signature, message, **options):
    try:
        public.verify(signature, message, *scheme(public, **options))
    except InvalidSignature:
        return False
    return True


def signature_of(reply):
    return base64.b64decode(reply["signature"], validate=True)


def check(key, reply, message, **expected):
    """Demands that a sign reply has the expected members, and is valid under what it states."""
    assert expected.items() <= reply.items()
    assert reply["key"] == key["name"]
    options = {name: reply[name] for name in ("hash", "padding", "salt_length") if name in reply}
    assert accepts(public_key(key, reply["version"]), signature_of(reply), message, **options)


def openssl(*arguments):
    return subprocess.run(["openssl", *map(str, arguments)], capture_output=True, text=True)

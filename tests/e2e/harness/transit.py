"""A client for the Transit routes that checks every reply, and OpenSSL's opinion of them."""
import base64
import os
import re
import uuid

from cryptography.hazmat.primitives import hashes, keywrap, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa, utils

from harness import judge, keyfiles
from harness.client import Client, b64, unique


class Documented:
    """Holds a reply against the operation that the OpenAPI document lists for its request."""

    def __init__(self, contract, mount):
        self.contract, self.mount = contract, mount

    def check(self, method, path, reply):
        assert reply.headers["Cache-Control"] == "no-store"
        if reply.status == 204 or method == "HEAD":
            assert reply.body == b""
        else:
            assert reply.headers["Content-Type"] == "application/json", reply  # hvac: no charset
            if "request_id" in reply.json:
                assert uuid.UUID(reply.json["request_id"]).version == 4
        if method != "HEAD":
            path = re.sub(rf"^(/v1/|/v1/sys/mounts/){self.mount}\b", r"\1transit", path)
            refusal = self.contract.document["components"]["responses"]["TransitRefused"]
            self.contract.check({"PUT": "POST", "LIST": "GET"}.get(method, method),
                                path.partition("?")[0].removesuffix("/"), reply,
                                unlisted={"default": refusal})


class Transit:
    """Paths are below the mount, unless they start with a slash."""

    def __init__(self, api, mount="transit"):
        self.client = Client(api.address, Documented(api.contract, mount), None)
        self.token, self.prefix = api.token, f"/v1/{mount}/"

    def request(self, method, path, json=None, headers=None, **options):
        credentials = {"X-Vault-Token": self.token} if self.token else {}
        path = path if path.startswith("/") else self.prefix + path
        return self.client.request(method, path, json, headers=credentials | (headers or {}),
                                   **options)

    def read(self, path, **query):
        return self.request("GET", path, query=query).ok()["data"]

    def write(self, path, **members):
        return self.request("POST", path, members).ok()["data"]

    def refuses(self, path, naming, **members):
        return refused(self.request("POST", path, members), 400, naming)

    def create(self, type, **members):
        name = unique("transit")
        self.write(f"keys/{name}", type=type, **members)
        return name

    def public_key(self, name, version=None):
        key = self.read(f"keys/{name}")
        return load_public(key["keys"][str(version or key["latest_version"])])

    def sign(self, name, message, **options):
        return self.write(f"sign/{name}", input=b64(message), **options)["signature"]

    def verify(self, name, message, signature, **options):
        return self.write(f"verify/{name}", input=b64(message), signature=signature,
                          **options)["valid"]


def refused(reply, status, naming=""):
    assert reply.status == status, reply
    [text] = reply.json["errors"]
    assert naming in text, reply
    return text


def load_public(version):
    if version["name"] == "ed25519":
        return ed25519.Ed25519PublicKey.from_public_bytes(base64.b64decode(version["public_key"]))
    return judge.load_public(version["public_key"])


def bare(signature, jws=False):
    """The bytes of a signature, which must be in exactly the form asked for."""
    prefix, _, text = signature.split(":")
    data = base64.urlsafe_b64decode(text + "==") if jws else base64.b64decode(text)
    assert (prefix, text) == ("vault", b64url(data) if jws else b64(data))
    return data


def b64url(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def hash_of(name):
    return judge.HASHES[name.replace("sha2-", "sha")]


def check(public, signature, message, hash_algorithm="sha2-256", signature_algorithm="pss",
          salt_length=None, marshaling_algorithm="asn1"):
    """Raises unless OpenSSL accepts it. The defaults are Transit's: the salt is the longest."""
    data, algorithm = bare(signature, marshaling_algorithm == "jws"), hash_of(hash_algorithm)
    if isinstance(public, rsa.RSAPublicKey):
        salt = salt_length or public.key_size // 8 - algorithm.digest_size - 2
        scheme = (padding.PSS(padding.MGF1(algorithm), salt) if signature_algorithm == "pss"
                  else padding.PKCS1v15())
        public.verify(data, message, scheme, algorithm)
    elif isinstance(public, ec.EllipticCurvePublicKey):
        if marshaling_algorithm == "jws":
            size = (public.key_size + 7) // 8
            assert len(data) == 2 * size
            data = utils.encode_dss_signature(*(int.from_bytes(half, "big")
                                                for half in (data[:size], data[size:])))
        public.verify(data, message, ec.ECDSA(algorithm))
    else:
        public.verify(data, message)


def pkcs8_der(private):
    return keyfiles.unarmoured(keyfiles.pkcs8(private))


def wrap(wrapping_pem, file, algorithm=hashes.SHA256(), key_size=32, label=None):
    aes_key = os.urandom(key_size)
    oaep = padding.OAEP(padding.MGF1(algorithm), algorithm, label)
    return (serialization.load_pem_public_key(wrapping_pem.encode()).encrypt(aes_key, oaep)
            + keywrap.aes_key_wrap_with_padding(aes_key, file))

"""
Writes the fuzzers' first inputs into a folder, from OpenSSL's keys and a real daemon's output.

Each function yields pairs: the position of a parser in its program's table, and an input for it.
"""
import base64
import contextlib
import functools
import json
import sqlite3
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import jwt.algorithms
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, PublicFormat

from harness import keyfiles, mldsa
from harness.client import b64
from harness.daemon import Daemon
from harness.judge import signature_of

PASSWORD = "test-password"
RSA = keyfiles.private_key("rsa-2048")
ED25519 = keyfiles.private_key("ed25519")
CURVES = (ec.SECP256R1, ec.SECP384R1, ec.SECP521R1, ec.SECP256K1)
EC_KEYS = [ec.generate_private_key(curve()) for curve in CURVES]
KEYS = [RSA, ED25519, *EC_KEYS]
CLAIMS = '{"aud": ["api", "b"], "iss": "\\u00e9\\"", "nbf": 1.5e9, "n": [1e999, {"a": null}, -0]}'
DIAGNOSE = 0xf0
ZEROS = bytes(32)


def private_bytes(key, encoding=Encoding.DER, form=PrivateFormat.PKCS8):
    return key.private_bytes(encoding, form, serialization.NoEncryption())


def unarmoured(pem):
    return base64.b64decode(b"".join(pem.splitlines()[1:-1]))


def openssl(command, file):
    return subprocess.run(["openssl", *command.split()], input=file, capture_output=True,
                          check=True).stdout


def encodings():
    for key in KEYS:
        yield 0, private_bytes(key)
        yield 1, b"text\r\n" + keyfiles.spki(key)
    for element in ("020100", "020500ffffffff", "0209010000000000000000", "0500", "030200ff"):
        yield 0, bytes.fromhex(element)
    yield 1, json.dumps(keyfiles.pkcs8(ED25519).decode()).replace("-", "\\u002d", 1).encode()
    yield 1, keyfiles.pkcs8(ED25519).decode().encode("utf-16")
    for text in (b"", b"AA==", b"+/+/ AAE=\n", b"-_-_AA"):
        yield 2, text
    yield 3, b"00aAfF19"
    for name in ("CN=a,O=Sealwax\\, Ltd,C=GB", "OU=x+CN=\\c3\\a9 \\#, DC=example", "CN=é ",
                 "1.2.840.113549.1.9.1=#1603614062", "emailAddress=a@b.example,UID=1,L=x,ST=y"):
        yield 4, name.encode()
    yield 5, b"/v1/keys/a%2Fb/sign?hash=sha256&a=%c3%a9&&b&hash=%00"
    for element in ("3080020101308000000000", "248004010124800402020300000000", "0482000100"):
        yield 6, bytes.fromhex(element)
    yield 7, b"unix, 10.0.0.0/9 ::1,2001:db8::/33"
    yield 8, b"--data d --workers=2 --backend gmp --allow-plain-http --trusted-proxy unix"


def encrypted_files(key):
    """With the fewest rounds that each format allows."""
    file, password = keyfiles.pkcs8(key), f"-passout pass:{PASSWORD}"
    for scheme in ("-v2 aes-256-cbc", "-v2 aes-128-cbc -v2prf hmacWithSHA1", "-v2 des3",
                   "-v1 PBE-SHA1-3DES", "-scrypt -scrypt_N 2 -scrypt_r 1"):
        yield openssl(f"pkcs8 -topk8 -outform DER -iter 1 {scheme} {password}", file)
    for scheme in ("", "-keypbe PBE-SHA1-3DES -macalg sha1", "-keypbe NONE -nomac"):
        yield openssl(f"pkcs12 -export -nocerts -iter 1 {scheme} {password}", file)
    yield openssl(f"pkey -traditional -aes128 {password}", file)


def encrypted_openssh_files(key):
    for cipher in ("aes256-ctr", "aes128-cbc", "aes256-gcm@openssh.com"):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "key")
            file.touch(0o600)
            file.write_bytes(private_bytes(key, Encoding.PEM, PrivateFormat.OpenSSH))
            subprocess.run(["ssh-keygen", "-p", "-a1", "-Z", cipher, "-N", PASSWORD, "-f", file],
                           stdin=subprocess.DEVNULL, capture_output=True, check=True)
            yield unarmoured(file.read_bytes())


def certificate(key):
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(keyfiles.pkcs8(key))
        return openssl(f"req -x509 -subj /CN=seed -outform DER -key {file.name}", b"")


@functools.cache
def mldsa_samples():
    """For each set: its number, the public key of the seed ZEROS, and a signature of ZEROS."""
    with Daemon() as daemon:
        api = daemon.start().api
        keys = {variant: api.import_key(mldsa.pkcs8(variant, ZEROS)) for variant in mldsa.SETS}
        return [(variant, mldsa.public_of(key), signature_of(api.sign(key, message=b64(ZEROS))))
                for variant, key in keys.items()]


def key_files():
    variant, public, _ = mldsa_samples()[0]
    yield 0, mldsa.spki(variant, public)
    yield 0, mldsa.pkcs8(variant, mldsa.seed_form(ZEROS), public)
    yield 0, mldsa.pkcs8(variant, mldsa.both_form(ZEROS, bytes(2560)))
    yield 0, json.dumps({"kty": "AKP", "alg": f"ML-DSA-{variant}", "pub": b64(public),
                         "priv": b64(ZEROS)}).encode()
    for key in KEYS:
        yield 0, private_bytes(key)
        yield 0, keyfiles.spki(key, Encoding.DER)
    for key, algorithm in ((RSA, jwt.algorithms.RSAAlgorithm),
                           (ED25519, jwt.algorithms.OKPAlgorithm),
                           (EC_KEYS[0], jwt.algorithms.ECAlgorithm)):
        yield 0, keyfiles.pkcs8(key)
        yield 0, algorithm.to_jwk(key).encode()
        yield 0, algorithm.to_jwk(key.public_key()).encode()
        yield 0, key.public_key().public_bytes(Encoding.OpenSSH, PublicFormat.OpenSSH)
        openssh = private_bytes(key, Encoding.PEM, PrivateFormat.OpenSSH)
        yield 0, openssh
        yield 0, unarmoured(openssh)
    for key in (RSA, EC_KEYS[0]):
        yield 0, private_bytes(key, form=PrivateFormat.TraditionalOpenSSL)
    yield 0, RSA.public_key().public_bytes(Encoding.DER, PublicFormat.PKCS1)
    yield 0, openssl("ec -param_enc explicit -conv_form compressed -outform DER",
                     keyfiles.pkcs8(EC_KEYS[0]))
    yield 0, certificate(EC_KEYS[0])
    yield from ((1, file) for file in encrypted_files(EC_KEYS[0]))
    yield from ((1, file) for file in encrypted_openssh_files(ED25519))
    pss = openssl("genpkey -algorithm RSA-PSS -pkeyopt rsa_keygen_bits:1024 "
                  "-pkeyopt rsa_pss_keygen_md:sha256 -pkeyopt rsa_pss_keygen_mgf1_md:sha256", b"")
    yield 0, openssl("pkey -pubout -outform DER", pss)


def stored():
    for file in (ZEROS + b"\r\n", b"\xef\xbb\xbf" + b"0f" * 32 + b"\n", b64(b"\xfb" * 32).encode()):
        yield 0, file
    keys = {f"key-{number}": key for number, key in enumerate(KEYS[:3])}
    with Daemon() as daemon:
        api = daemon.start().api
        for name, key in keys.items():
            api.import_key(keyfiles.pkcs8(key), name)
        api.new_client("sign", "read", keys=["key-*", "other"], rate=5, ttl=60)
        daemon.stop()
        with contextlib.closing(sqlite3.connect(daemon.data / "store.db")) as database:
            records = database.execute("SELECT name, body FROM records").fetchall()
            meta = dict(database.execute("SELECT name, value FROM meta"))
        yield 3, meta["header"]
        yield 5, b"SWXBAKUP" + struct.pack(">QQ", 1, len(meta["header"])) + meta["header"] + (
            struct.pack(">QQ", 1, 64) + bytes(64))
        yield 4, (daemon.data / "audit.log").read_bytes()[-1000:]
    for name, body in records:
        if name in keys:
            record = json.loads(body)
            first = record["versions"][0] | {"sealed": b64(private_bytes(keys[name]))}
            record["versions"] = [first, first | {"version": 2, "sealed": ""}]
            yield 1, json.dumps(record).encode()
        else:
            yield 2, body


def json_texts():
    body = '{"claims": {"a": [1, "\\\\", [], {}], "\\u0062": "]}é😀"}, "ttl": 60, "batch": [{}, {}]}'
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be"):
        yield 0, body.encode(encoding)
    yield 1, "\"\\\n\0é😀".encode() + b"\xed\xa0\x80"
    for header in ({"kid": "1"}, {"crit": ["b64"]}):
        yield 2, jwt.encode({"aud": "api", "exp": 2e9}, ED25519, "EdDSA", header).encode() + b"\n"
    for ttl in (b"\0", b"\x3c"):
        yield 3, ttl + CLAIMS.encode()


def signing():
    requests = [
        {"text": "hello", "version": 1}, {"digest": ZEROS.hex(), "hash": "sha256"},
        {"message": "AAEC", "padding": "pss", "salt_length": "max", "hash": "sha3-512"},
        {"text": "a" * 300, "padding": "iso9796-2", "trailer": "explicit", "salt_length": 8},
        {"text": "", "padding": "iso9796-2-ds1", "hash": "sha1"},
        {"digest": b64(ZEROS), "encoding": "raw", "low_s": True, "deterministic": False}]
    for number in range(len(KEYS)):
        for request in requests:
            yield 0, bytes([number]) + json.dumps(request).encode()
        for request in (requests[0], {"remainder": "AA", "padding": "iso9796-2"}):
            signature = {"signature": b64(b"\x01" * (64 if number else 256))}
            yield 1, bytes([number]) + json.dumps(request | signature).encode()

    for number, (variant, public, signature) in enumerate(mldsa_samples(), len(KEYS)):
        for request in ({"text": "hello", "context": "AAEC"}, {"mu": b64(2 * ZEROS)}):
            yield 0, bytes([number]) + json.dumps(request).encode()
            yield 1, bytes([number]) + json.dumps(request | {"signature": b64(signature)}).encode()
        yield 2, b"\0" + mldsa.spki(variant, public) + signature
        yield 2, bytes([DIAGNOSE]) + mldsa.spki(variant, public) + signature[:-1] + b"\0"

    digest = utils.Prehashed(hashes.SHA256())
    signatures = [(0, RSA, RSA.sign(ZEROS, padding.PKCS1v15(), digest)),
                  (1, RSA, RSA.sign(ZEROS, padding.PSS(padding.MGF1(hashes.SHA256()), 20), digest)),
                  (0, ED25519, ED25519.sign(ZEROS))]
    for key in EC_KEYS:
        der = key.sign(ZEROS, ec.ECDSA(digest))
        raw = (part.to_bytes((key.key_size + 7) // 8, "big")
               for part in utils.decode_dss_signature(der))
        signatures += [(0, key, der), (1, key, b"".join(raw))]
    for variety, key, signature in signatures:
        yield 2, bytes([variety]) + keyfiles.spki(key, Encoding.DER) + signature
        yield 2, bytes([DIAGNOSE + variety + 1]) + keyfiles.spki(key, Encoding.DER) + signature


def transit():
    for body in ({"prehashed": "T", "salt_length": -1, "key_version": "0x10", "input": "aGk=\n"},
                 {"hash_algorithm": None, "algorithm": "sha1", "marshaling_algorithm": "jws"},
                 {"hash_algorithm": "none", "prehashed": 1, "signature_algorithm": "pkcs1v15"},
                 {"a": "1h30.5m", "b": "30d", "c": 1.5, "d": True, "e": [], "f": 86400}):
        yield 0, json.dumps(body).encode()
    for number in (b"-0x7fffffffffffffff", b"+010", b"0b11", b"9223372036854775807"):
        yield 1, number
    for signature in (b"\0vault:v1:AA+/\r\nAB==", b"\1vault:v04294967295:-_-_AAB"):
        yield 2, signature


def requests():
    """The keys are those of `first_requests` in targets/requests.c."""
    signed = {"text": "hello", "signature": b64(bytes(64))}
    token = jwt.encode({"aud": "api"}, ED25519, "EdDSA")
    raw = "\nContent-Type: application/octet-stream; a=b\nAccept: application/octet-stream, */*"
    forwarded = "\nX-Forwarded-For: [2001:db8::1]:443, 192.0.2.1:80\nX-Request-Id: a-1"
    policy = {"deletable": True, "rotate_every": 86400, "min_verify_version": 1, "publish": True}
    primes = RSA.private_numbers()
    bodies = {
        "GET /v1/health": b"",
        "GET /metrics": b"",
        "GET /.well-known/jwks.json": b"",
        "GET /v1/tokens\nAuthorization: bearer  mistyped" + forwarded: b"",
        "GET /v1/keys?limit=2&after=ec": b"",
        "GET /v1/keys/ed/public?format=ssh&version=1": b"",
        "GET /v1/keys/rsa/jwks": b"",
        "DELETE /v1/keys/ec": b"",
        "PATCH /v1/keys/rsa": policy | {"paddings": ["pss"], "allow_sha1": True},
        "POST /v1/keys": policy | {"name": "new", "type": "ed25519"},
        "POST /v1/keys/ed/rotate": {"activate_in": 60},
        "POST /v1/keys/new/import?publish=true\nX-Key-Password: x": keyfiles.pkcs8(ED25519),
        "POST /v1/keys/ec/csr": {"subject": "CN=a,O=b", "dns_names": ["*.a.example", "b"]},
        "POST /v1/keys/rsa/sign": {"padding": "pss", "batch": [{"text": "a"}, {"digest": "00"}]},
        "POST /v1/keys/ec/sign?hash=sha384&low_s=true" + raw + forwarded: b"hello",
        "POST /v1/keys/ed/verify?signature=AAAA" + raw: b"hello",
        "POST /v1/keys/pq/sign?context=AAEC" + raw: b"hello",
        "POST /v1/keys/pq/verify?signature=AAAA" + raw: b"hello",
        "POST /v1/keys/ec/verify": signed | {"encoding": "raw", "explain": True},
        "POST /v1/keys/ed/verify": {"batch": [signed, signed | {"version": 1}]},
        "POST /v1/keys/ec/jwt": b'{"ttl": 60, "typ": "JWT", "claims": %s}' % CLAIMS.encode(),
        "POST /v1/keys/rsa/jwt": {"alg": "PS256", "batch": [{"claims": {}}, {"claims": {"a": 1}}]},
        "POST /v1/keys/ed/jwt/verify": {"token": token, "audience": "api", "leeway": 5},
        "POST /v1/tokens": {"name": "t", "keys": ["e*"], "allow": ["sign"], "ttl": 9, "rate": 5},
        "DELETE /v1/tokens/admin": b"",
        "PUT /v1/transit/sign/rsa/sha2-384": {"input": "aGk=", "salt_length": "hash", "name": "a"},
        "POST /v1/transit/sign/ec": {"prehashed": "true", "batch_input": [
            {"input": b64(ZEROS), "reference": 1}, {}]},
        "POST /v1/transit/verify/ec": {"input": "", "signature": "vault:v1:MAYCAQECAQE="},
        "POST /v1/transit/hash": {"input": "aGk=", "format": "base64"},
        "POST /v1/transit/keys/new": {"type": "ecdsa-p256", "auto_rotate_period": "24h"},
        "POST /v1/transit/keys/ed/config": {"min_decryption_version": 2, "deletion_allowed": "t"},
        "POST /v1/transit/keys/ed/trim": {"min_available_version": 1},
        "POST /v1/transit/keys/new/import": {"type": "ed25519",
                                             "public_key": keyfiles.spki(ED25519).decode()},
        "GET /v1/transit/keys?list=1&after=ec&limit=1\nX-Vault-Namespace: ": b"",
        "GET /v1/transit/export/public-key/ed/v2?format=der": b"",
        "GET /v1/auth/token/lookup-self": b"",
        "GET /v1/sys/mounts": b"",
    }
    walks = [{"type": "ecdsa-p256"}, {"p": "3d", "q": "35", "e": "11", "padding": "textbook"},
             {"p": f"{primes.p:x}", "q": f"{primes.q:x}", "e": "10001", "hash": "sha1"}]
    explained = [("POST /v1/explain", walk | {"text": "a"}) for walk in walks]
    for serial, (head, body) in enumerate([*bodies.items(), *explained]):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        yield serial % 2, head.encode() + b"\n\n" + body


def main(folder):
    programs = {"encodings": encodings, "key_files": key_files, "stored": stored,
                "json": json_texts, "signing": signing, "requests": requests, "transit": transit}
    for program, seeds in programs.items():
        (folder / program).mkdir(parents=True)
        for serial, (parser, data) in enumerate(seeds()):
            (folder / program / str(serial)).write_bytes(bytes([parser]) + data)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

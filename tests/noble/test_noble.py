"""ML-DSA against @noble/post-quantum, both ways and on each back end. Run by make test-noble."""
import base64
import json
import os
import random
import subprocess

import pytest

from harness import mldsa
from harness.client import RAW, b64, path_of, pieces
from harness.daemon import Daemon, cpu_has_ifma
from harness.judge import signature_of

# Lengths of a message and its context. With 70 bytes and none, mu's input fills a block exactly.
LENGTHS = [(0, 0), (1, 255), (69, 0), (70, 0), (71, 1), (5000, 17)]


@pytest.fixture(scope="module", params=["gmp", "ifma"])
def api(request):
    if request.param == "ifma" and not cpu_has_ifma():
        pytest.skip("this processor lacks AVX-512 IFMA")
    with Daemon(backend=request.param) as daemon:
        yield daemon.start().api


@pytest.fixture(scope="module")
def node():
    with subprocess.Popen(["node", os.environ["NOBLE_JUDGE"]], text=True, stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as process:
        yield process


@pytest.fixture(params=mldsa.SETS)
def variant(request):
    return request.param


@pytest.fixture
def noble(node, variant):
    def ask(operation, *values):
        print(json.dumps([variant, operation, *(value.hex() for value in values)]),
              file=node.stdin, flush=True)
        return json.loads(node.stdout.readline())
    return ask


def inputs(seed):
    rng = random.Random(seed)
    return [(rng.randbytes(message), rng.randbytes(context)) for message, context in LENGTHS]


def from_base64url(text):
    return base64.urlsafe_b64decode(text + "==")


def test_noble_accepts_our_signatures(api, noble, variant):
    key = api.create_key(f"ml-dsa-{variant}")
    public = mldsa.public_of(key)
    for message, context in inputs(variant):
        streamed = api.post(path_of(key, "sign"), body=pieces(message, 61), headers=RAW,
                            query={"context": b64(context)})
        for reply in (api.sign(key, message=b64(message), context=b64(context)), streamed.ok(),
                      api.sign(key, mu=b64(mldsa.mu(key, message, context)))):
            assert noble("verify", public, message, context, signature_of(reply))
    assert not noble("verify", public, message, b"", signature_of(reply))


def test_we_accept_its_signatures_and_keys(api, noble, variant):
    seed = random.Random(variant).randbytes(32)
    public, expanded = map(bytes.fromhex, noble("keygen", seed))
    private = api.import_key(mldsa.pkcs8(variant, mldsa.both_form(seed, expanded)))
    assert mldsa.public_of(private) == public
    key = api.import_key(mldsa.spki(variant, public))
    for message, context in inputs(variant):
        check = {"signature": b64(bytes.fromhex(noble("sign", expanded, message, context))),
                 "context": b64(context)}
        assert api.verify(key, message=b64(message), **check)["valid"]
        assert not api.verify(key, message=b64(message + b"\0"), **check)["valid"]

    parts = (json.dumps(part).encode() for part in ({"alg": f"ML-DSA-{variant}"}, {"sub": "a"}))
    signed = b".".join(base64.urlsafe_b64encode(part).rstrip(b"=") for part in parts)
    signature = base64.urlsafe_b64encode(bytes.fromhex(noble("sign", expanded, signed, b"")))
    token = (signed + b"." + signature.rstrip(b"=")).decode()
    assert api.post(path_of(key, "jwt/verify"), {"token": token}).ok()["claims"] == {"sub": "a"}


def test_noble_accepts_our_tokens_and_certificate_requests(api, noble, variant):
    key = api.create_key(f"ml-dsa-{variant}")
    token = api.post(path_of(key, "jwt"), {"claims": {"sub": "a"}}).ok()["token"]
    signed, _, signature = token.rpartition(".")
    [jwk] = api.get(path_of(key, "jwks")).ok()["keys"]
    header = json.loads(from_base64url(signed.partition(".")[0]))
    assert (header["alg"], header["kid"]) == (f"ML-DSA-{variant}", jwk["kid"])
    public = from_base64url(jwk["pub"])
    assert noble("verify", public, signed.encode(), b"", from_base64url(signature))

    request = mldsa.from_pem(api.post(path_of(key, "csr"), {"subject": "CN=a"}).ok()["csr"])
    name = mldsa.der(0x30, mldsa.der(0x31, mldsa.der(
        0x30, mldsa.der(6, b"\x55\x04\x03"), mldsa.der(0x0c, b"a"))))
    info = mldsa.der(0x30, mldsa.der(2, b"\0"), name, mldsa.spki(variant, public), mldsa.der(0xa0))
    signature = request[-mldsa.SETS[variant][2]:]
    assert request == mldsa.der(0x30, info, mldsa.algorithm(variant),
                                mldsa.der(3, b"\0", signature))
    assert noble("verify", public, info, b"", signature)

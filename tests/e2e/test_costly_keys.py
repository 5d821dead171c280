"""RSA keys that are valid, but take many times as long as others of their size."""
import itertools
import math

import pytest

from harness import judge, keyfiles
from harness.client import b64


@pytest.fixture(scope="module")
def costly_parts(rsa_private):
    """With the longest exponent that is valid."""
    p, q = (keyfiles.parts_of(rsa_private)[name] for name in "pq")
    e = next(e for e in itertools.count(p * q - 2, -2) if math.gcd(e, (p - 1) * (q - 1)) == 1)
    return keyfiles.rsa_parts(p, q, e)


def public_file(parts):
    return keyfiles.pem("RSA PUBLIC KEY", keyfiles.der_integers(parts["n"], parts["e"]))


def ticks(daemon, thread_name):
    """The processor time of the threads of that name."""
    stats = (path.read_text() for path in daemon.proc("task").glob("*/stat"))
    return sum(int(field) for stat in stats if f"({thread_name})" in stat
               for field in stat.split()[13:15])


def calls_into_the_core(api):
    lines = api.get("/metrics").ok().decode().splitlines()
    (line,) = (line for line in lines if line.startswith("sealwax_lane_fill_count"))
    return int(line.split()[1])


def calls_for_a_batch(api, operation, key, **members):
    before = calls_into_the_core(api)
    results = operation(key, text="x", batch=[{}] * 16, **members)["results"]
    assert all(result.get("valid", True) and "version" in result for result in results)
    return calls_into_the_core(api) - before


@pytest.mark.parametrize("explain", [False, True])
def test_a_long_exponent_stays_off_the_http_thread(new_daemon, rsa_private, costly_parts, explain):
    """Quick verifications by a key of the same size must not vouch for it."""
    daemon = new_daemon(backend="gmp").start()  # Slow enough to dwarf the cost of HTTP.
    api, signature = daemon.api, b64(judge.sign(rsa_private, b"x"))
    usual = api.import_key(keyfiles.spki(rsa_private))
    costly = api.import_key(public_file(costly_parts))
    before = ticks(daemon, "http")
    while ticks(daemon, "http") + ticks(daemon, "worker") < before + 30:
        assert api.verify(usual, text="x", signature=signature)["valid"]
        assert not api.verify(costly, text="x", signature=signature, explain=explain)["valid"]
    assert ticks(daemon, "http") - before < ticks(daemon, "worker")


@pytest.mark.parametrize("bits, reason", [(256, "wrong_key"), (273, "unknown")])
def test_a_diagnosis_is_declined_if_its_trials_are_costly(api, rsa_private, bits, reason):
    key = api.import_key(public_file(keyfiles.parts_of(rsa_private) | {"e": 2**bits - 1}))
    verdict = api.verify(key, text="x", signature=b64(b"\xff" * 256), explain=True)
    assert (verdict["valid"], verdict["reason"]) == (False, reason)
    assert ("public exponent" in verdict["detail"]) == (reason == "unknown")


def test_a_turn_takes_fewer_costly_jobs(daemon, rsa_file, costly_parts):
    api = daemon.api
    usual, costly = api.import_key(rsa_file), api.import_key(keyfiles.pkcs1_of_parts(costly_parts))
    signatures = [api.sign(key, text="x")["signature"] for key in (usual, costly)]
    assert calls_for_a_batch(api, api.sign, usual) == 1
    assert calls_for_a_batch(api, api.verify, usual, signature=signatures[0]) == 1
    assert calls_for_a_batch(api, api.sign, costly) == 8
    assert calls_for_a_batch(api, api.verify, costly, signature=signatures[1]) == 16

    # The new version has the usual exponent, and is tried first.
    api.rotate(costly)
    assert calls_for_a_batch(api, api.sign, costly) == 1
    assert calls_for_a_batch(api, api.verify, costly, signature=signatures[1]) == 1 + 16


def test_primes_of_unequal_length_are_costly_to_sign_with(daemon):
    p, q = (keyfiles.parts_of(keyfiles.private_key(type))["p"] for type in ("rsa-3072", "rsa-1024"))
    key = daemon.api.import_key(keyfiles.pkcs1_of_parts(keyfiles.rsa_parts(p, q, 65537)))
    assert calls_for_a_batch(daemon.api, daemon.api.sign, key) == 4  # Five to a call.

"""Peak resident memory, under the traffic that costs the most."""
import base64
import collections
import hashlib
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

from harness import judge
from harness.daemon import MIB
from harness.waiting import wait_for
from traffic import (FULL, RAW, check_served, chunked, compact, gauge, get, head, peak_mib,
                     pipeline, post, wait_until_empty)

BUDGET_MIB = 256
LARGEST = 16 * MIB
CROWD = 5800  # Nearly all that the default allows.
EC, ED = "/v1/keys/ec", "/v1/keys/ed"


def prepared(daemon):
    for name, type in (("ed", "ed25519"), ("ec", "ecdsa-p256")):
        daemon.api.create_key(type, name)
    return daemon, daemon.api.create_key("ed25519"), daemon.api.token


def text_of(size):
    return b'{"text":"%s"}' % (b"x" * (size - 11))


def most_values(size):
    """The largest tree for its text, and one string for the rest of the size."""
    nest = b'{"":' * 50 + b"0" + b"}" * 50
    nests = b",".join([nest] * min(1950, size // 256))
    return b'{"a":[%s],"b":"%s"}' % (nests, b"x" * (size - len(nests) - 15))


def jwt_with(header, claims):
    return compact({"token": ".".join(base64.urlsafe_b64encode(part).decode().rstrip("=")
                                      for part in (header, claims, bytes(64)))})


def wide(before, after):
    """In UTF-16, with characters that grow by half in UTF-8."""
    return (before + "\u8a9e" * (LARGEST // 2 - 40) + after).encode("utf-16")


# Each request, and its status when it comes alone.
HEAVY = {
    "text": (200, lambda t: post(t, f"{ED}/sign", text_of(LARGEST))),
    "raw": (200, lambda t: post(t, f"{ED}/sign", bytes(LARGEST), RAW)),
    "chunked": (200, lambda t: chunked(t, f"{EC}/sign", text_of(LARGEST))),
    "UTF-16": (200, lambda t: post(t, f"{EC}/sign", wide('{"text":"', '"}'))),
    "values": (400, lambda t: post(t, f"{EC}/sign", most_values(LARGEST))),
    "values, for keys": (400, lambda t: post(t, "/v1/keys", most_values(LARGEST))),
    "values, for tokens": (400, lambda t: post(t, "/v1/tokens", most_values(LARGEST))),
    "values, in little": (400, lambda t: post(t, f"{EC}/sign", most_values(250_000))),
    "claims": (200, lambda t: post(t, f"{EC}/jwt", {"claims": {"a": "x" * 15 * MIB}})),
    "claims of values": (200, lambda t: post(t, f"{EC}/jwt",
                                             b'{"claims":%s}' % most_values(8 * MIB))),
    "claims in UTF-16": (413, lambda t: post(t, f"{EC}/jwt", wide('{"claims":{"a":"', '"}}'))),
    "token of values": (200, lambda t: post(t, f"{EC}/jwt/verify", jwt_with(
        b'{"alg":"ES256","x":%s}' % most_values(250_000), most_values(6 * MIB)))),
}


def all_at_once(daemon, requests):
    with ThreadPoolExecutor(len(requests)) as threads:
        return list(threads.map(lambda request: daemon.crowd.join(request).read(), requests))


def check_budget(daemon, figure):
    figure(f"peak {peak_mib(daemon):.0f} MiB")
    assert peak_mib(daemon) < BUDGET_MIB


def test_a_2_gib_body_signs_in_little_memory(start, figure):
    daemon, key, token = prepared(start())
    piece, digest = bytes(range(256)) * 4096, hashlib.sha256()
    wire = daemon.crowd.join(head(token, f"{EC}/sign", RAW, length=2048 * MIB))
    for count in range(2048):
        wire.send(piece)
        digest.update(piece)
        if count == 1000:
            check_served(daemon, key, token)
    judge.public_key(daemon.api.show("ec")).verify(
        judge.signature_of(json.loads(wire.read().body)), digest.digest(),
        ec.ECDSA(utils.Prehashed(hashes.SHA256())))
    figure(f"peak {peak_mib(daemon):.0f} MiB")
    assert peak_mib(daemon) < 64


def test_many_largest_bodies_at_once(start, figure):
    daemon, key, token = prepared(start())
    daemon.crowd.idle(5000)
    with ThreadPoolExecutor(1) as background:
        answers = background.submit(all_at_once, daemon,
                                    [post(token, f"{EC}/sign", text_of(LARGEST))] * 40)
        check_served(daemon, key, token, items=10)
    assert {answer.status for answer in answers.result()} == {200, 503}
    assert all(b"Retry-After" in answer.head for answer in answers.result() if answer.status == 503)
    check_budget(daemon, figure)


@pytest.mark.skipif(not FULL, reason="the heaviest requests need LOAD=full")
def test_the_heaviest_requests_among_idle_connections(start, figure):
    daemon, key, token = prepared(start(timeout=600))
    daemon.crowd.idle(CROWD)
    requests = {name: make(token) for name, (_, make) in HEAVY.items()}
    for name, request in requests.items():
        wait_for(lambda: gauge(daemon, "request_memory_bytes") == 0, "the last reply to go")
        assert daemon.crowd.join(request).read().status == HEAVY[name][0], name

    # Uploads that stall take what is left each time, from the arena of another thread.
    for stalled in (0, 20, 40):
        held = [daemon.crowd.join(post(token, f"{EC}/sign", text_of(MIB - 4096))[:-1])
                for _ in range(stalled)]
        for name, answer in zip(requests, all_at_once(daemon, list(requests.values()))):
            assert answer.status in (HEAVY[name][0], 503), name
        for name in ("values, for keys", "values, for tokens", "claims", "token of values"):
            assert daemon.crowd.join(requests[name]).read().status in (HEAVY[name][0], 503), name
        for wire in held:
            wire.reset()
    check_served(daemon, key, token)
    check_budget(daemon, figure)
    daemon.crowd.close()
    wait_until_empty(daemon)


UNREAD = {
    "batches": lambda t: post(t, f"{EC}/sign", {"text": "x", "padding": "pss",
                                                "batch": [{}] * 1000}),
    "tokens issued": lambda t: post(t, f"{EC}/jwt", {"claims": {"a": "x" * 20_000},
                                                     "batch": [{}] * 30}),
    "key list": lambda t: get(t, "/v1/keys?limit=1000"),
    "key with versions": lambda t: get(t, ED),
    "key set": lambda t: get(t, f"{ED}/jwks"),
    "published set": lambda t: get(None, "/.well-known/jwks.json"),
    "token list": lambda t: get(t, "/v1/tokens"),
    "reference": lambda t: get(None, "/openapi.json"),
}


@pytest.mark.parametrize("kind", UNREAD if FULL else ["key set", "published set"])
def test_replies_that_are_never_read(tmpfs, start, figure, kind):
    daemon, key, token = prepared(start(timeout=600))
    api = daemon.api
    if kind == "token list":
        for _ in range(10):
            api.new_client("sign", keys=[f"{n:0128}" for n in range(256)])
    elif "key" in kind or "set" in kind:
        api.update("ed", publish=True)
        assert pipeline(daemon.crowd.join(), [post(token, f"{ED}/rotate", b"")] * 400) == {200: 400}
    reader = api.new_client("admin").token
    before = peak_mib(daemon)
    statuses = collections.Counter()
    request = UNREAD[kind](reader)
    while statuses.total() < 2000 and statuses[503] < 20:
        statuses[daemon.crowd.join(request, narrow=True).status()] += 1
    check_served(daemon, key, token, items=100)
    growth = peak_mib(daemon) - before - statuses.total() * 20 / 1024
    figure(f"{statuses[200]} replies held in {max(growth, 0):.0f} MiB, beside their connections")
    assert set(statuses) == ({200} if kind == "reference" else {200, 503})
    assert growth < {"reference": 4, "published set": 24}.get(kind, 116)


STALLED = {
    "small bodies": lambda t: post(t, f"{EC}/sign", text_of(4096))[:-1],
    "refused queries": lambda t: head(None, "/v1/health?" + "&".join(
        f"{n}={'x' * 60}" for n in range(100)), length=1, method="GET"),
    "long queries": lambda t: head(t, "/v1/keys/new/import?hashes=" + "x" * 7000,
                                   "X-Key-Password: " + "x" * 7000, length=1),
}


@pytest.mark.parametrize("kind", STALLED if FULL else ["small bodies"])
def test_every_connection_stalled_with_the_budget_full(start, figure, kind):
    daemon, key, token = prepared(start(timeout=600))
    greedy = daemon.api.new_client("admin").token
    reply = post(greedy, f"{EC}/jwt", {"claims": {"a": "x" * 600_000}})
    while daemon.crowd.join(reply, narrow=True).status() == 200:
        assert len(daemon.crowd.wires) < 150
    request = STALLED[kind](greedy)
    for count in range(CROWD):
        daemon.crowd.join(get(None, "/v1/health") + request)
        if count % 500 == 0:
            check_served(daemon, key, token)
    assert all(wire.read().status == 200 for wire in daemon.crowd.wires[-CROWD:])
    check_served(daemon, key, token)
    check_budget(daemon, figure)


def test_key_files_on_their_way_in(start, figure):
    daemon, key, token = prepared(start(timeout=600))
    daemon.crowd.idle(5000)
    request = post(daemon.api.new_client("admin").token, "/v1/keys/new/import", b"\n" * 300_000)
    for _ in range(700):
        daemon.crowd.join(request[:-1])
    check_served(daemon, key, token, items=10)
    check_budget(daemon, figure)


def test_memory_is_flat_over_many_requests(start, figure):
    daemon, _, token = prepared(start())
    issued = daemon.api.post(f"{ED}/jwt", {"claims": {}}).ok()
    mix = [post(token, f"{ED}/sign", {"text": "x" * size}) for size in range(0, 6000, 150)] + [
        post(token, f"{EC}/sign", b"raw", RAW),
        post(token, f"{ED}/sign", {"batch": [{"text": "x"}, {"digest": "00"}] * 3}),
        post(token, f"{ED}/jwt", {"claims": {"sub": "x"}, "ttl": 60}),
        post(token, f"{ED}/jwt/verify", issued),
        post(token, f"{ED}/verify", {"text": "x", "signature": "AAAA"}),
        chunked(token, f"{ED}/sign", '{"text":"x"}'.encode("utf-16")),
        get(token, "/v1/keys?limit=1"),
        post(token, f"{ED}/sign", b'{"text":'),
        post(token, "/v1/keys/none/sign", {"text": "x"}),
        post("mistyped", f"{ED}/sign", {"text": "x"}),
    ]
    rounds, sizes = 1000 if FULL else 40, []
    for _ in range(rounds):
        wire = daemon.crowd.join()
        assert pipeline(wire, mix * 20) == {200: 940, 400: 20, 401: 20, 404: 20}
        wire.reset()
        sizes.append(daemon.kilobytes("RssAnon"))
    early, late = max(sizes[:rounds // 10]), min(sizes[-5:])
    figure(f"heap and stacks {early} KiB after {rounds * 100} requests, "
           f"{late} KiB after {rounds * 1000}")
    assert late - early < 128

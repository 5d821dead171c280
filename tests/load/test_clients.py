"""Slow, stalled and vanishing clients: others are served, and nothing of theirs is kept."""
import json
import time

import pytest

from harness import judge
from harness.daemon import MIB
from harness.waiting import wait_for
from traffic import (CHUNKED, RAW, check_served, gauge, get, head, peak_mib, pipeline, post,
                     wait_until_empty)

SIGN = "/v1/keys/ed/sign"
STALLS = {
    "silent": lambda token: b"",
    "in the headers": lambda token: head(token, SIGN, length=10)[:-10],
    "in the body": lambda token: head(token, SIGN, length=1000) + b'{"text":',
    "in a chunk": lambda token: head(token, SIGN, CHUNKED) + b"100\r\n{",
    "in a refused body": lambda token: head(None, SIGN, length=1000),
}


def with_key(daemon):
    return daemon, daemon.api.create_key("ed25519", "ed"), daemon.api.token


def test_5000_idle_connections_stay_open_and_others_are_served(start, figure):
    daemon, key, token = with_key(start())
    daemon.crowd.idle(5000)
    check_served(daemon, key, token)
    assert gauge(daemon, "connections") > 5000
    assert daemon.crowd.wires[0].ask(post(token, SIGN, {"text": "x"})).status == 200
    figure(f"peak {peak_mib(daemon):.0f} MiB")
    assert peak_mib(daemon) < 128


def test_stalled_clients_are_cut_off(start):
    daemon, key, token = with_key(start(timeout=1))
    for stall in STALLS.values():
        daemon.crowd.join(stall(token))
    daemon.crowd.join(head(token, SIGN, length=16 * MIB))
    check_served(daemon, key, token)
    wait_until_empty(daemon)


def test_a_trickle_earns_no_time(start):
    daemon, _, token = with_key(start(timeout=1))
    wires = [daemon.crowd.join(opening) for opening in (
        head(token, SIGN, RAW, length=MIB), b"GET /v1/health HTTP/1.1\r\nX-Slow: ")]
    wait_for(lambda: all([wire.send(b"x").answered() for wire in wires]), "both to be cut off")
    wait_until_empty(daemon)


def test_a_steady_upload_may_outlast_the_timeout(start):
    daemon, key, token = with_key(start(timeout=2))
    piece, count = bytes(8192), 30
    wire = daemon.crowd.join(head(token, SIGN, RAW, length=count * len(piece)))
    for _ in range(count):
        time.sleep(0.1)
        wire.send(piece)
    judge.check(key, json.loads(wire.read().body), piece * count)


def test_a_reply_that_is_not_read_is_dropped(start):
    daemon, _, token = with_key(start(timeout=1))
    request = post(token, "/v1/keys/ed/jwt", {"claims": {"a": "x" * 8 * MIB}})
    assert daemon.crowd.join(request, narrow=True).status() == 200
    wait_until_empty(daemon)


@pytest.mark.parametrize("stall", STALLS)
def test_newcomers_are_served_when_stalled_clients_hold_every_slot(start, stall):
    daemon, _, token = with_key(start(connections=100))
    daemon.api.connection.close()
    for _ in range(110):
        daemon.crowd.join(STALLS[stall](token))
    time.sleep(1.5)  # A client counts as stalled after a second.
    newcomers = [daemon.crowd.join() for _ in range(20)]
    assert all(wire.ask(post(token, SIGN, {"text": "x"})).status == 200 for wire in newcomers)


def test_one_token_cannot_hold_the_whole_budget(start):
    daemon, key, token = with_key(start())
    greedy = daemon.api.new_client("sign", keys=["*"]).token
    for length in (16 * MIB, MIB, 64 << 10, 5 << 10):
        while (status := daemon.crowd.join(
                head(greedy, SIGN, "Expect: 100-continue", length=length)).status()) == 100:
            assert len(daemon.crowd.wires) < 200
        assert status == 503
    check_served(daemon, key, token, items=500)
    check_served(daemon, key, greedy)


def test_clients_that_vanish_at_any_point_leave_nothing(start):
    daemon, key, token = with_key(start(timeout=2))  # One that left mid-header counts as idle.
    daemon.api.create_key("rsa-2048", "rsa")
    requests = [
        post(token, SIGN, {"text": "x"}),
        post(token, "/v1/keys/rsa/sign", {"batch": [{"text": "x"}] * 8}),
        post(token, "/v1/keys/rsa/sign", bytes(100_000), RAW),
        post(token, SIGN, {"text": "x" * 300_000}),
        post(token, "/v1/keys/new/import", b"\n" * 50_000),
        get(token, "/v1/keys"),
        get(None, "/openapi.json"),
    ]
    locked, files = gauge(daemon, "locked_bytes"), len(list(daemon.proc("fd").iterdir()))
    for turn in range(20):
        for request in requests:
            for end in (20, len(request) // 2, len(request) - 1, len(request)):
                wire = daemon.crowd.join(request[:end])
                wire.reset() if turn % 2 else wire.socket.close()
        check_served(daemon, key, token)
    wait_until_empty(daemon)
    wait_for(lambda: len(list(daemon.proc("fd").iterdir())) == files, "descriptors to be closed")
    assert gauge(daemon, "locked_bytes") <= locked + MIB // 4


def test_refusals_without_a_token_are_counted_and_cannot_flood_the_audit_log(start):
    daemon, _, token = with_key(start())
    wire, began, sent = daemon.crowd.join(), time.monotonic(), 5000
    anonymous = post("mistyped", SIGN, {"text": "x"})
    assert pipeline(wire, [anonymous] * sent) == {401: sent}
    assert pipeline(wire, [post(token, SIGN, {"typo": 1})] * 100) == {400: 100}
    time.sleep(0.2)  # The next refusal is recorded, and says how many were not.
    assert wire.ask(anonymous).status == 401
    records = daemon.audit(outcome="unauthenticated")
    assert 2000 <= len(records) <= 2001 + 20 * (time.monotonic() - began)
    assert len(records) + sum(record.get("omitted", 0) for record in records) == sent + 1
    assert len(daemon.audit(event="sign", token="admin")) == 100

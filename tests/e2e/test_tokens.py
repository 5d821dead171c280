"""Tokens: what they allow, and for how long."""
import time
from datetime import datetime

import pytest

from harness import keyfiles
from harness.client import path_of, unique
from harness.waiting import wait_for


def attempts(key):
    """For each permission, the requests that need it. Deleting comes last."""
    file = keyfiles.pkcs8(keyfiles.private_key("ed25519"))
    name = key["name"]
    return [
        ("read", "GET", path_of(key), {}),
        ("read", "GET", path_of(key, "public"), {}),
        ("sign", "POST", path_of(key, "sign"), {"json": {"text": "x"}}),
        ("verify", "POST", path_of(key, "verify"), {"json": {"text": "x", "signature": ""}}),
        ("manage", "POST", "/v1/keys", {"json": {"name": name + ".new", "type": "ed25519"}}),
        ("manage", "POST", path_of(name + ".imported", "import"), {"body": file}),
        ("manage", "POST", path_of(key, "rotate"), {"json": {}}),
        ("manage", "PATCH", path_of(key), {"json": {"deletable": True}}),
        ("manage", "DELETE", path_of(key), {}),
        ("admin", "GET", "/v1/tokens", {}),
        ("admin", "POST", "/v1/tokens", {"json": {"name": name, "allow": ["metrics"]}}),
        ("admin", "DELETE", f"/v1/tokens/{name}", {}),
    ]


@pytest.mark.parametrize("held", ["read", "verify", "sign", "jwt", "manage", "metrics", "admin"])
def test_a_permission_allows_its_routes_and_no_others(api, held):
    client = api.new_client(held, keys=["*"])
    for needed, method, path, options in attempts(api.create_key()):
        reply = client.request(method, path, **options)
        if held in (needed, "admin"):
            assert reply.status < 300, (method, path)
        else:
            reply.refused(403, "forbidden")


def test_other_keys_are_out_of_reach_whether_or_not_they_exist(api):
    client = api.new_client("read", "sign", "verify", "manage", keys=["elsewhere-*"])
    for key in (api.create_key(), {"name": "absent"}):
        for _, method, path, options in attempts(key):
            client.request(method, path, **options).refused(403, "forbidden")


def test_key_patterns(api):
    stem = unique("team")
    for tail in (".a", ".ab", ".b", ".b1", ".B2", ".c"):
        api.create_key(name=stem + tail)
    client = api.new_client("read", "sign", keys=[stem + ".a", stem + ".b*"])
    expected = [stem + tail for tail in (".a", ".b", ".b1")]
    assert client.key_names() == client.key_names(limit=1) == expected
    for name in expected:
        client.sign(name, text="x")
    for tail in (".ab", ".B2", ".c"):
        client.post(path_of(stem + tail, "sign"), {"text": "x"}).refused(403, "forbidden")
    api.new_client("sign", keys=["*"]).get("/v1/keys").refused(403, "forbidden")


def test_only_the_exact_token_counts(api):
    token, anonymous = api.token, api.using(None)
    changed = token[:-2] + ("A" if token[-2] != "A" else "B") + token[-1]
    for header in ("", "Bearer", "Bearer ", token, f"Basic {token}", f"Bearer {token[:-1]}",
                   f"Bearer {token}A", f"Bearer {changed}", "Bearer " + "A" * 5000, "Bearer é"):
        anonymous.get("/v1/tokens", headers={"Authorization": header}).refused(401)
    anonymous.get("/v1/tokens", headers={"Authorization": f"bearer {token}"}).ok()


def test_a_token_is_shown_once_and_can_be_revoked(api, ed_key):
    request = {"name": unique("ci"), "keys": ["key-*"], "allow": ["sign"], "rate": 50}
    issued = api.post("/v1/tokens", request).ok(201)
    client = api.using(issued.pop("token"))
    assert (request | {"expires": None}).items() <= issued.items()
    assert issued in api.get("/v1/tokens").ok()["tokens"]
    api.post("/v1/tokens", request).refused(409, "name_taken")
    client.sign(ed_key, text="x")

    api.delete(f"/v1/tokens/{request['name']}").ok(204)
    client.post(path_of(ed_key, "sign"), {"text": "x"}).refused(401, "unauthenticated")
    assert issued not in api.get("/v1/tokens").ok()["tokens"]
    api.delete(f"/v1/tokens/{request['name']}").refused(404, "not_found")


@pytest.mark.parametrize("name, value", [
    ("name", None), ("name", "a/b"), ("allow", None), ("allow", []), ("allow", ["root"]),
    ("allow", "sign"), ("keys", None), ("keys", "*"), ("keys", ["a*b"]), ("keys", [""]),
    ("keys", [1]), ("ttl", -1), ("ttl", "1h"), ("ttl", 2**63 - 1), ("rate", -1), ("rate", "x"),
    ("scope", "all")], ids=str)
def test_a_bad_token_request_is_named(api, name, value):
    request = {"name": unique("bad"), "keys": ["*"], "allow": ["sign"], name: value}
    if value is None:
        del request[name]
    api.post("/v1/tokens", request).refused(400, naming=name)


def test_a_token_expires(api):
    issued = api.post("/v1/tokens", {"name": unique("brief"), "allow": ["read"], "keys": ["none"],
                                     "ttl": 1}).ok(201)
    created, expires = (datetime.fromisoformat(issued[name]).timestamp()
                        for name in ("created", "expires"))
    assert expires - created in (1, 2)
    api.new_client("read", keys=["none"], ttl=3600).get("/v1/keys").ok()
    client = api.using(issued["token"])
    wait_for(lambda: client.get("/v1/keys").status == 401, "the token to expire")
    assert time.time() >= expires


def test_the_rate_counts_signatures_and_recovers(api, ed_key):
    rate, signed, start = 20, 0, time.monotonic()
    client, sign = api.new_client("sign", keys=["*"], rate=rate), path_of(ed_key, "sign")
    while (reply := client.post(sign, {"text": "x", "batch": [{}] * 4})).status == 200:
        signed += sum("signature" in result for result in reply.json["results"])
        assert signed <= rate * (time.monotonic() - start + 1) + 4
    reply.refused(429, "rate_limited")
    assert signed >= rate
    api.sign(ed_key, text="another token is not held back")
    wait_for(lambda: client.post(sign, {"text": "x"}).status == 200, "the rate to recover")


def test_the_last_administrator_stays(daemon):
    api = daemon.api
    (first,) = api.get("/v1/tokens").ok()["tokens"]
    assert (first["name"], first["allow"], first["expires"]) == ("admin", ["admin"], None)
    api.delete("/v1/tokens/admin").refused(403)
    successor = api.new_client("admin", name="successor")
    successor.delete("/v1/tokens/admin").ok(204)
    successor.delete("/v1/tokens/successor").refused(403)
    daemon.restart().get("/v1/tokens").refused(401)
    daemon.api.using(successor.token).get("/v1/tokens").ok()

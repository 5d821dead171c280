"""The OpenAPI document, and controls for the check that every other test relies on."""
import json

import jsonschema
import pytest

from harness.client import Reply, path_of
from harness.contract import ContractError
from harness.daemon import ROOT
from harness.transit import Transit, refused


def operations(api, transit=False):
    for template, item in api.contract.document["paths"].items():
        for method in item.keys() - {"parameters"}:
            path = template.replace("{name}", "absent").replace("{file}", "main.js")
            if ("transit" in item[method]["tags"]) == transit:
                yield method.upper(), path, item[method]


def test_the_document_is_served_without_a_token(api):
    document = api.using(None).get("/openapi.json").ok()
    assert document == json.loads((ROOT / "daemon/api/openapi.json").read_text())
    assert document["openapi"].startswith("3.1.")
    for schema in document["components"]["schemas"].values():
        jsonschema.Draft202012Validator.check_schema(schema)


def test_every_route_wants_a_token_unless_documented_as_public(api):
    for method, path, operation in operations(api):
        reply = api.using(None).request(method, path)
        if operation.get("security") == []:
            reply.ok()
        else:
            reply.refused(401, "unauthenticated")


def test_every_transit_route_wants_a_token_unless_documented_as_public(api):
    anonymous = Transit(api.using(None))
    for method, path, operation in operations(api, transit=True):
        query = {"list": "true"} if path.endswith("/keys") else None
        reply = anonymous.request(method, path.replace("{", "").replace("}", ""), query=query)
        if operation.get("security") == []:
            reply.ok()
        else:
            refused(reply, 403, "permission denied")


def test_every_route_refuses_an_unknown_query_parameter(api, ed_key, rsa_file):
    for method, path, operation in operations(api):
        content = operation.get("requestBody", {}).get("content", {})
        example = content.get("application/json", {}).get("example")
        if path.endswith("/import"):
            reply = api.post(path, body=rsa_file, query={"colour": "red"})
        else:
            path = path.replace("keys/absent", f"keys/{ed_key['name']}")
            reply = api.request(method, path, example, query={"colour": "red"})
        reply.refused(400, naming="colour")


def test_examples_fit_their_schemas(api):
    examples = [media for _, _, operation in operations(api)
                for media in operation.get("requestBody", {}).get("content", {}).values()
                if "example" in media]
    assert examples
    for media in examples:
        jsonschema.validate(media["example"], media["schema"], jsonschema.Draft202012Validator)


def test_control_a_reply_that_strays_is_caught(api, ed_key):
    def check(status=200, media_type="application/json", body=ed_key):
        reply = Reply(status, {"Content-Type": media_type}, json.dumps(body).encode())
        api.contract.check("GET", path_of(ed_key), reply)

    check()
    problem = {"status": 401, "code": "unauthenticated", "title": "t", "detail": "d"}
    for stray in (
        {"status": 202},
        {"media_type": "text/plain"},
        {"body": ed_key | {"private_key": "x"}},
        {"body": ed_key | {"version": "1"}},
        {"body": ed_key | {"versions": [ed_key["versions"][0] | {"created": "today"}]}},
        {"body": {name: value for name, value in ed_key.items() if name != "can_sign"}},
        {"status": 404, "media_type": "application/problem+json", "body": problem},
        {"status": 401, "media_type": "application/problem+json", "body": problem},
    ):
        with pytest.raises(ContractError):
            check(**stray)


def test_control_the_client_applies_the_check(api, monkeypatch):
    health = api.contract.operation("GET", "/v1/health")["responses"]["200"]
    monkeypatch.setitem(health["content"]["application/json"], "schema", {"type": "array"})
    with pytest.raises(ContractError):
        api.get("/v1/health")


def test_control_a_transit_reply_that_strays_is_caught(transit, ed_key):
    path = f"/v1/transit/keys/{ed_key['name']}"
    real = transit.request("GET", path)

    def check(status=200, path=path, body=real.json):
        reply = Reply(status, real.headers, json.dumps(body).encode())
        transit.client.contract.check("GET", path, reply)

    check()
    check(404, body={"errors": []})
    for stray in (
        {"status": 202, "body": {"errors": []}},
        {"status": 400},
        {"path": "/v1/transit/unlisted"},
        {"body": real.json | {"extra": 1}},
        {"body": real.json | {"renewable": True}},
        {"body": real.json | {"data": real.json["data"] | {"private_key": "x"}}},
        {"body": real.json | {"data": real.json["data"] | {"latest_version": "1"}}},
    ):
        with pytest.raises(ContractError):
            check(**stray)

"""JWTs and key sets, with PyJWT as the judge."""
import base64
import json
import time

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from harness import judge, keyfiles
from harness.client import path_of, unique
from harness.waiting import wait_for

CURVES = {"ecdsa-p256": ec.SECP256R1(), "ecdsa-p384": ec.SECP384R1(), "ecdsa-p521": ec.SECP521R1(),
          "ecdsa-secp256k1": ec.SECP256K1()}
ALGORITHMS = [("rsa-2048", kind + bits) for kind in ("RS", "PS") for bits in ("256", "384", "512")]
ALGORITHMS += [
    ("ecdsa-p256", "ES256"), ("ecdsa-p384", "ES384"), ("ecdsa-p521", "ES512"),
    ("ecdsa-secp256k1", "ES256K"), ("ed25519", "EdDSA")]


def url64(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def payload_of(token):
    return base64.urlsafe_b64decode(token.split(".")[1] + "==")


def issue(api, key, **members):
    return api.post(path_of(key, "jwt"), members).ok()["token"]


def check(api, key, token, **members):
    return api.post(path_of(key, "jwt/verify"), {"token": token} | members).ok()


def forge(private, header, payload=b"{}"):
    signed = f"{url64(header)}.{url64(payload)}"
    return f"{signed}.{url64(judge.sign(private, signed.encode()))}"


def kids(key_set):
    return [entry["kid"] for entry in key_set["keys"]]


@pytest.mark.parametrize("type, alg", ALGORITHMS)
def test_tokens_pass_both_ways(api, type, alg):
    curve = CURVES.get(type)
    private = ec.generate_private_key(curve) if curve else keyfiles.private_key(type)
    key = api.import_key(keyfiles.pkcs8(private))
    token = issue(api, key, claims={"sub": "a"}, alg=alg, ttl=60)
    assert jwt.get_unverified_header(token) == {
        "alg": alg, "typ": "JWT", "kid": key["versions"][0]["kid"]}
    claims = jwt.decode(token, private.public_key(), [alg])
    assert claims == {"sub": "a", "iat": claims["iat"], "exp": claims["iat"] + 60}
    assert abs(claims["iat"] - time.time()) < 30

    theirs = jwt.encode({"sub": "b"}, private, alg, headers={"kid": "theirs"})
    assert check(api, key, theirs + "\n") == {"valid": True, "version": 1, "claims": {"sub": "b"}}
    head, _, signature = theirs.split(".")
    assert check(api, key, f"{head}.{url64(b'{}')}.{signature}")["reason"] == "bad_signature"
    if not alg.startswith(("RS", "PS")):
        assert jwt.get_unverified_header(issue(api, key, claims={}))["alg"] == alg


def test_the_policy_chooses_and_limits_the_algorithm(api, rsa_key, rsa_private, rsa_file):
    assert jwt.get_unverified_header(issue(api, rsa_key, claims={}))["alg"] == "RS256"
    key = api.import_key(rsa_file, paddings="pss", hashes="sha384,sha256")
    assert jwt.get_unverified_header(issue(api, key, claims={}))["alg"] == "PS384"
    api.post(path_of(key, "jwt"), {"claims": {}, "alg": "RS256"}).refused(403, naming="PS256")
    for alg in ("ES256", "none", "HS256", "ps256"):
        api.post(path_of(key, "jwt"), {"claims": {}, "alg": alg}).refused(400, naming="PS256")
    assert check(api, key, jwt.encode({}, rsa_private, "RS256"))["reason"] == "wrong_algorithm"
    token = issue(api, key, claims={})
    api.update(key, disabled=True)
    api.post(path_of(key, "jwt"), {"claims": {}}).refused(403, naming="disabled")
    api.post(path_of(key, "jwt/verify"), {"token": token}).refused(403, naming="disabled")


@pytest.mark.parametrize("header, payload, reason", [
    (b'{"alg":"RS256"}', b"{}", None),
    (b'{"alg":"none"}', b"{}", "wrong_algorithm"),
    (b'{"alg":"HS256"}', b"{}", "wrong_algorithm"),
    (b'{"alg":"PS256"}', b"{}", "bad_signature"),
    (b'{"alg":"RS256\\u0000"}', b"{}", "malformed_token"),
    (b'{"alg":"none","alg":"RS256"}', b"{}", "malformed_token"),
    (b"{}", b"{}", "malformed_token"),
    (b"", b"{}", "malformed_token"),
    (b'{"alg":"RS256","crit":["exp"],"exp":1}', b"{}", "unknown_crit"),
    (b'{"alg":"RS256","crit":[]}', b"{}", "unknown_crit"),
    (b'{"alg":"RS256"}', b"", "malformed_claims"),
    (b'{"alg":"RS256"}', b"[]", "malformed_claims"),
    (b'{"alg":"RS256"}', b'{"a":1,"a":2}', "malformed_claims"),
    (b'{"alg":"RS256"}', b'{"a":00000000000000000000001}', "malformed_claims"),
    (b'{"alg":"RS256"}', b'{"exp":"9999999999"}', "malformed_claims"),
    (b'{"alg":"RS256"}', b'{"a":1\0}', "malformed_claims"),
    (b'{"alg":"RS256","a":true\0}', b"{}", "malformed_token"),
    (b'{"alg":"RS256"}', b'{"exp":null}', "malformed_claims"),
    (b'{"alg":"RS256"}', b'{"\\u0065xp":1}', "expired"),
    (b'{"alg":"RS256"}', b'{"exp":-100000000000000000000000}', "expired"),
    (b'{"alg":"RS256"}', b'{"exp":100000000000000000000000,"nbf":1.5}', None),
    (b'{"alg":"RS256"}', b'{"nbf":1e999}', "not_yet_valid"),
])
def test_verdicts_on_signed_tokens(api, rsa_key, rsa_private, header, payload, reason):
    verdict = check(api, rsa_key, forge(rsa_private, header, payload))
    assert (verdict["valid"], verdict.get("reason")) == (reason is None, reason)


def test_a_token_has_one_spelling(api, ed_key):
    token = issue(api, ed_key, claims={})
    unsigned = token.rpartition(".")[0]
    for text in ("", "a.b", token + "==", token + ".", token.replace(".", ". ", 1), token + "\0"):
        assert check(api, ed_key, text)["reason"] == "malformed_token"
    assert check(api, ed_key, unsigned + ".")["reason"] == "bad_signature"


def test_time_audience_and_issuer(api, ed_key):
    def reason(claims, **members):
        return check(api, ed_key, issue(api, ed_key, claims=claims), **members).get("reason")

    now = int(time.time())
    assert reason({"exp": now}) == "expired"
    assert reason({"exp": now - 100}, leeway=200) is None
    assert reason({"nbf": now + 100}) == "not_yet_valid"
    assert reason({"nbf": now + 100}, leeway=200) is None
    assert reason({"aud": "a"}, audience="a") is None
    assert reason({"aud": ["b", "a"]}, audience="a") is None
    for claims in ({"aud": "ab"}, {"aud": "a\0"}, {"aud": []}, {}):
        assert reason(claims, audience="a") == "wrong_audience"
    assert reason({"aud": "a"}) == "wrong_audience"
    assert reason({"iss": "i"}, issuer="i") is None
    assert reason({"iss": "j"}, issuer="i") == reason({}, issuer="i") == "wrong_issuer"


def test_claims_come_back_as_they_went_in(api, ed_key):
    claims = ('{"big":123456789012345678901234567890,"edge":-9223372036854775809,"huge":1e999,'
              '"fine":0.10000000000000000001,"naïve":"😀 \\" }, \\u00e9\\u0000",'
              '"in":[{"a":[]},1.0]}')
    spaced = claims.replace('{"', '{\r\n\t"').replace('":', '" : ')
    for body in (f'{{"typ":"at+jwt", "cl\\u0061ims": {spaced} }}'.encode(),
                 f'{{"claims":{spaced}}}'.encode("utf-16")):
        token = api.post(path_of(ed_key, "jwt"), body=body).ok()["token"]
        assert payload_of(token) == claims.encode()
        assert claims.encode() in api.post(path_of(ed_key, "jwt/verify"), {"token": token}).body


@pytest.mark.parametrize("value", [b"1", b"1.5", b"true", b"null", b"9" * 30])
def test_a_zero_byte_after_a_value_is_not_signed(api, ed_key, value):
    api.post(path_of(ed_key, "jwt"), body=b'{"claims":{"a":%b\0}}' % value).refused(
        400, naming="not JSON")


def test_a_short_rsa_key_verifies_no_token(api):
    private = keyfiles.private_key("rsa-1024")
    key = api.import_key(keyfiles.spki(private))
    verdict = check(api, key, forge(private, b'{"alg":"RS256"}'))
    assert verdict.get("reason") == "wrong_algorithm" and "2048" in verdict["detail"]


def test_batches(api, ed_key):
    batch = [{}, {"claims": {"n": 2 ** 70}, "typ": "x"}, {"claims": {"exp": 1}}, {"claims": {}}]
    results = api.post(path_of(ed_key, "jwt"),
                       {"batch": batch, "claims": {"n": 1}, "ttl": 60}).ok()["results"]
    assert "ttl" in results.pop(2)["error"]["detail"]
    decoded = [jwt.decode(result["token"], judge.public_key(ed_key), ["EdDSA"])
               for result in results]
    assert [claims.get("n") for claims in decoded] == [1, 2 ** 70, None]
    assert all(claims["exp"] == claims["iat"] + 60 for claims in decoded)
    assert jwt.get_unverified_header(results[1]["token"])["typ"] == "x"


@pytest.mark.parametrize("members, naming", [
    ({}, "claims"), ({"claims": "bytes"}, "claims"), ({"claims": {}, "ttl": 0}, "ttl"),
    ({"claims": {"exp": "soon"}}, "exp"), ({"claims": {}, "typ": ""}, "typ"),
    ({"claims": {}, "kid": "mine"}, "kid"), ({"batch": [{"claims": {}, "text": "a"}]}, "text"),
])
def test_bad_requests_are_named(api, ed_key, members, naming):
    api.post(path_of(ed_key, "jwt"), members).refused(400, naming=naming)


def test_a_jwt_token_signs_nothing_else(api, ed_key):
    issuer = api.new_client("jwt", keys=[ed_key["name"]])
    assert check(issuer, ed_key, issue(issuer, ed_key, claims={}))["valid"]
    issuer.post(path_of(ed_key, "sign"), {"text": "a"}).refused(403)
    issuer.post(path_of(ed_key, "csr"), {"subject": "CN=a"}).refused(403)
    verifier = api.new_client("verify", keys=["*"])
    verifier.post(path_of(ed_key, "jwt"), {"claims": {}}).refused(403, naming="jwt")


def test_key_sets_follow_the_policy(daemon, rsa_file):
    api, anyone = daemon.api, daemon.api.using(None)
    api.create_key()
    assert anyone.get("/.well-known/jwks.json").ok() == {"keys": []}
    key = api.create_key("ecdsa-p256", publish=True)
    old = issue(api, key, claims={})
    first, second = (entry["kid"] for entry in api.rotate(key, activate_in=600)["versions"])
    reply = anyone.get("/.well-known/jwks.json")
    assert kids(reply.ok()) == [second, first]
    assert reply.headers["Cache-Control"] == "public, max-age=300"
    assert reply.json["keys"][0].keys() == {"kty", "crv", "x", "y", "kid", "use", "alg"}
    assert api.get(path_of(key, "jwks")).ok() == reply.json

    api.rotate(key)
    assert check(api, key, old)["version"] == 1
    api.update(key, min_verify_version=2)
    assert first not in kids(anyone.get("/.well-known/jwks.json").ok())
    assert check(api, key, old)["reason"] == "bad_signature"
    api.update(key, disabled=True)
    assert anyone.get("/.well-known/jwks.json").ok() == {"keys": []}
    assert "alg" not in api.get(path_of(api.import_key(rsa_file), "jwks")).ok()["keys"][0]


def test_a_caching_client_never_misses_a_scheduled_version(daemon):
    api = daemon.api
    key = api.create_key("ecdsa-p256", publish=True, rotate_every=3)
    reply = api.get("/.well-known/jwks.json")
    lifetime = int(reply.headers["Cache-Control"].rpartition("=")[2])
    assert lifetime == 1
    client = jwt.PyJWKClient(daemon.api.address + "/.well-known/jwks.json", lifespan=lifetime)
    seen = set()

    def has_rotated():
        token = issue(api, key, claims={"sub": "a"})
        kid = jwt.get_unverified_header(token)["kid"]
        # Straight from the cached set: the client's own look-up would fetch again on a miss.
        by_kid = {entry.key_id: entry.key for entry in client.get_signing_keys()}
        assert jwt.decode(token, by_kid[kid], ["ES256"]) == {"sub": "a"}
        assert client.get_signing_key_from_jwt(token).key_id == kid
        seen.add(kid)
        return len(seen) == 2

    wait_for(has_rotated, "a second version to sign")


@pytest.mark.parametrize("name", [
    "jws/4_1.rsa_v15_signature", "jws/4_2.rsa-pss_signature", "jws/4_3.ecdsa_signature",
    "curve25519/jws"])
def test_the_jose_examples(api, vectors, name):
    example = json.loads((vectors / f"jose/{name}.json").read_text())
    key = api.import_key(json.dumps(example["input"]["key"]).encode(), name=unique("jose"))
    token = example["output"]["compact"]
    signed, _, signature = token.rpartition(".")

    # Their payloads are prose, which is found out only after the signature has passed.
    assert check(api, key, token)["reason"] == "malformed_claims"
    assert check(api, key, f"{signed}AAAA.{signature}")["reason"] == "bad_signature"
    if example.get("reproducible"):
        assert url64(judge.signature_of(api.sign(key, text=signed))) == signature


def test_the_jose_examples_with_hmac_are_refused(api, rsa_key, vectors):
    example = json.loads((vectors / "jose/jws/4_4.hmac-sha2_integrity_protection.json").read_text())
    assert check(api, rsa_key, example["output"]["compact"])["reason"] == "wrong_algorithm"

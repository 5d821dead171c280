"""hvac itself, and requests shaped as sigstore's provider and the Vault command line send them."""
import hashlib
import json

import hvac
import jwt
import pytest

from harness import keyfiles
from harness.client import b64, unique
from harness.transit import b64url, check, load_public, pkcs8_der, wrap

MESSAGE = b"release-1.0.tar.gz"


@pytest.fixture
def vault(api):
    client = hvac.Client(url=api.address, token=api.token)
    client.session.trust_env = False  # no proxy for loopback
    yield client
    client.adapter.close()


def test_hvac_s_checks_on_the_server(vault):
    assert vault.is_authenticated() and vault.sys.is_initialized() and not vault.sys.is_sealed()
    assert vault.sys.read_health_status().status_code == 200
    assert vault.sys.read_health_status(method="GET")["sealed"] is False
    assert vault.sys.read_leader_status()["ha_enabled"] is False
    assert vault.sys.enable_secrets_engine("transit").status_code == 204
    assert vault.sys.list_mounted_secrets_engines()["data"]["transit/"]["type"] == "transit"
    vault.token = "mistyped"
    assert not vault.is_authenticated()
    with pytest.raises(hvac.exceptions.Forbidden, match="permission denied"):
        vault.secrets.transit.list_keys()


@pytest.mark.parametrize("type", ["rsa-2048", "ecdsa-p256", "ed25519"])
def test_hvac_through_a_key_s_life(vault, type):
    engine, name = vault.secrets.transit, unique("hvac")

    def sign(**options):
        signature = engine.sign_data(name, b64(MESSAGE), **options)["data"]["signature"]
        key = engine.read_key(name)["data"]
        check(load_public(key["keys"][str(key["latest_version"])]), signature, MESSAGE, **options)
        return signature

    def verify(signature, message=MESSAGE, **options):
        return engine.verify_signed_data(name, b64(message), signature, **options)["data"]["valid"]

    engine.create_key(name, key_type=type)
    assert name in engine.list_keys()["data"]["keys"]
    options = {"hash_algorithm": "sha2-512", "signature_algorithm": "pkcs1v15",
               "marshaling_algorithm": "jws"}
    assert verify(sign(**options), **options)
    old = sign()
    engine.rotate_key(name)
    new = sign()
    assert new.startswith("vault:v2:") and verify(old) and verify(new) and not verify(old, b"other")

    engine.update_key_configuration(name, min_decryption_version=2)
    engine.update_key_configuration(name, min_encryption_version=2)
    with pytest.raises(hvac.exceptions.InvalidRequest, match="min_decryption_version"):
        verify(old)
    assert engine.trim_key(name, min_version=2)["data"]["min_available_version"] == 2
    assert verify(new)
    with pytest.raises(hvac.exceptions.InvalidRequest, match="deletion_allowed"):
        engine.delete_key(name)
    engine.update_key_configuration(name, deletion_allowed=True)
    engine.delete_key(name)
    with pytest.raises(hvac.exceptions.InvalidPath):
        engine.read_key(name)


def test_hvac_hashes_and_lists_over_strict_http(vault, ed_key):
    assert vault.secrets.transit.hash_data(b64(MESSAGE), "sha2-384")["data"]["sum"] == (
        hashlib.sha384(MESSAGE).hexdigest())
    vault.adapter.strict_http = True
    assert ed_key["name"] in vault.secrets.transit.list_keys()["data"]["keys"]


@pytest.mark.parametrize("algorithm, type", [("ES256", "ecdsa-p256"), ("PS256", "rsa-2048")])
def test_pyjwt_accepts_a_token_made_from_jws_output(transit, algorithm, type):
    name, claims = transit.create(type), {"sub": "build"}
    head = ".".join(b64url(json.dumps(part).encode()) for part in ({"alg": algorithm}, claims))
    signature = transit.sign(name, head.encode(), marshaling_algorithm="jws", salt_length="hash")
    token = f"{head}.{signature.removeprefix('vault:v1:')}"
    assert jwt.decode(token, transit.public_key(name), [algorithm]) == claims


def put(transit, path, **members):
    """As Vault's Go client writes."""
    return transit.request("PUT", path, members, headers={"X-Vault-Request": "true"})


@pytest.mark.parametrize("type, hash", [("ecdsa-p256", "sha2-256"), ("ecdsa-p384", "sha2-384"),
                                        ("rsa-2048", "sha2-256"), ("ed25519", None)])
def test_requests_shaped_as_sigstore_s(transit, type, hash):
    name = unique("cosign")
    put(transit, f"keys/{name}", type=type).ok()
    key = transit.read(f"keys/{name}")
    assert key["latest_version"] == 1
    data = hashlib.new(hash.replace("2-", ""), MESSAGE).digest() if hash else MESSAGE
    path = f"{name}/{hash}" if hash else name
    request = {"input": b64(data), "prehashed": bool(hash)}
    signature = put(transit, f"sign/{path}", key_version="0", signature_algorithm="pkcs1v15",
                    **request).ok()["data"]["signature"]
    check(load_public(key["keys"]["1"]), signature, MESSAGE, hash or "sha2-256", "pkcs1v15")

    # It names no padding when it verifies, so its RSA signatures meet the default, PSS.
    reply = put(transit, f"verify/{path}", signature=signature, **request).ok()
    assert reply["data"]["valid"] is (type != "rsa-2048")


def test_requests_shaped_as_the_command_line_s(transit):
    """transit import, write, list and delete: every argument is a string."""
    name, private = unique("cli"), keyfiles.private_key("rsa-2048")
    ciphertext = wrap(transit.read("wrapping_key")["public_key"], pkcs8_der(private))
    put(transit, f"keys/{name}/import", ciphertext=b64(ciphertext), type="rsa-2048",
        allow_rotation="true", auto_rotate_period="720h").ok(204)
    options = {"input": b64(hashlib.sha256(MESSAGE).digest()), "prehashed": "true",
               "salt_length": "32"}
    signature = put(transit, f"sign/{name}", key_version="1", **options).ok()["data"]["signature"]
    check(private.public_key(), signature, MESSAGE, salt_length=32)
    assert put(transit, f"verify/{name}", signature=signature, **options).ok()["data"]["valid"]
    # `vault write -f` has no arguments, and sends that as null.
    rotated = transit.request("PUT", f"keys/{name}/rotate", body=b"null").ok()
    assert rotated["data"]["latest_version"] == 2
    assert name in transit.read("keys", list="true")["keys"]
    put(transit, f"keys/{name}/config", deletion_allowed="true", min_decryption_version="1").ok()
    transit.request("DELETE", f"keys/{name}").ok(204)

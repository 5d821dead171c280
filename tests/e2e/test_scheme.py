"""GET /v1/keys/{name}/scheme: what a client needs to hash a message itself."""
import hashlib

import pytest

from harness import keyfiles
from harness.client import b64, path_of


@pytest.mark.parametrize("type, policy", [
    ("ed25519", {}), ("ecdsa-p384", {}), ("ecdsa-p256", {"hashes": ["sha3-256", "sha256"]})])
def test_it_states_the_defaults_that_signing_applies(api, type, policy):
    key = api.create_key(type, **policy)
    scheme = api.get(path_of(key, "scheme")).ok()
    assert scheme["type"] == type
    assert scheme.get("hash") == api.sign(key, text="").get("hash")
    assert "versions" not in scheme


def test_it_gives_the_hash_of_each_ml_dsa_public_key(api):
    key = api.update(api.rotate(api.create_key("ml-dsa-44")), min_verify_version=2)
    bare = [keyfiles.unarmoured(each["public_key"].encode())[-1312:] for each in key["versions"]]
    assert api.get(path_of(key, "scheme")).ok()["versions"] == [
        {"version": number, "tr": b64(hashlib.shake_256(public).digest(64)), "retired": number < 2}
        for number, public in enumerate(bare, 1)]


def test_it_is_for_those_who_may_use_the_key(api, rsa_key):
    path, name = path_of(rsa_key, "scheme"), rsa_key["name"]
    for permission in ("read", "sign", "verify"):
        assert api.new_client(permission, keys=[name]).get(path).ok() == {
            "key": name, "type": "rsa-2048", "hash": "sha256", "padding": "pkcs1"}
    api.new_client("jwt", keys=[name]).get(path).refused(403, "forbidden")
    api.new_client("sign", keys=["another"]).get(path).refused(403, "forbidden")

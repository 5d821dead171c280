"""The same requests go to a running Vault and to Sealwax, and the replies must agree."""
import hashlib

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from harness import keyfiles
from harness.client import b64, unique
from harness.transit import bare, pkcs8_der, wrap

TYPES = ["rsa-2048", "ecdsa-p256", "ecdsa-p384", "ecdsa-p521", "ed25519"]
MESSAGE = b"release-1.0.tar.gz"
INPUT, DIGEST = b64(MESSAGE), b64(hashlib.sha256(MESSAGE).digest())
# Members that only one of the two has: docs/transit.md, Differences.
UNSHARED = {"mount_type", "hybrid_public_key", "soft_deleted"}
# Members whose values are random, the time, or a text for people.
VARYING = {"request_id", "creation_time", "public_key", "error", "errors", "warnings"}


def essence(value, name=None):
    if name in VARYING:
        return type(value), bool(value)
    if name == "signature":
        return value.rpartition(":")[0]
    if isinstance(value, dict):
        return {key: essence(item, key) for key, item in value.items() if key not in UNSHARED}
    return [essence(item) for item in value] if isinstance(value, list) else value


class Both:
    def __init__(self, *servers):
        self.servers = servers

    def request(self, method, path, json=None, **options):
        """`json` may be a function of the server. Returns both `data`s, if there are any."""
        theirs, ours = (server.request(method, path, json(server) if callable(json) else json,
                                       **options) for server in self.servers)
        what = f"{method} {path} {json} {options}: {theirs} from Vault, {ours} from Sealwax"
        assert ours.status == (400 if theirs.status == 500 else theirs.status), what
        if ours.status == 204:
            return []
        assert essence(ours.json) == essence(theirs.json), what
        return [reply.json["data"] for reply in (theirs, ours) if reply.status == 200]

    def write(self, path, **members):
        return self.request("POST", path, members)

    def send_key(self, path, private, **members):
        self.request("POST", path, lambda server: members | {"ciphertext": b64(wrap(
            server.read("wrapping_key")["public_key"], pkcs8_der(private)))})

    def import_key(self, type):
        name = unique("both")
        self.send_key(f"keys/{name}/import", keyfiles.private_key(type), type=type)
        assert self.request("GET", f"keys/{name}")
        return name


@pytest.fixture
def both(vault, sealwax):
    return Both(vault, sealwax)


def each(**choices):
    return [{name: value} for name, values in choices.items() for value in values]


def test_control_a_difference_is_caught(both):
    name = both.import_key("ed25519")
    both.servers[0].write(f"keys/{name}/config", deletion_allowed=True)
    for method in ("GET", "DELETE"):
        with pytest.raises(AssertionError, match="from Vault"):
            both.request(method, f"keys/{name}")


@pytest.mark.parametrize("type", TYPES)
def test_each_verifies_what_the_other_signs(both, type):
    name, crossed = both.import_key(type), 0
    cases = [{}, *each(
        hash_algorithm=["sha1", "sha2-224", "sha2-384", "sha3-256", "sha3-512", "none", "", "x"],
        algorithm=["sha2-384"], signature_algorithm=["pkcs1v15", "", "PSS"],
        marshaling_algorithm=["jws", None], context=["aGk=", "!"], input=["", 1234, "aGk", "aGl="],
        salt_length=["HASH", 0, -1, -2, "32", 222, 223, None])]
    if type != "ed25519":  # where Sealwax follows OpenBao
        cases += [{"hash_algorithm": "sha2-512"}, {"prehashed": "true", "input": DIGEST},
                  {"prehashed": True}, {"signature_context": "aGk="},
                  {"prehashed": 1, "hash_algorithm": "none", "signature_algorithm": "pkcs1v15"}]
    for options in cases:
        request = {"input": INPUT} | options
        for signed in both.write(f"sign/{name}", **request):
            request["signature"] = signed["signature"]
            assert both.write(f"verify/{name}", **request) == [{"valid": True}] * 2, options
            crossed += 1
    assert crossed >= 30


@pytest.mark.parametrize("type", ["rsa-2048", "ecdsa-p256", "ed25519"])
def test_wrong_signatures(both, vault, type):
    name = both.import_key(type)
    good = vault.sign(name, MESSAGE)
    raw = bare(good)
    mangled = [good.replace("v1", version, 1) for version in ("v0", "v2", "v01", "vx")] + [
        "vault:v1:" + b64(data) for data in (b"", raw[:-1], raw + b"\0", b"\xff" * len(raw))]
    for options in each(signature=mangled + ["", b64(raw), good + "\n"], input=[DIGEST, "!"],
                        salt_length=["hash", 223], signature_algorithm=["pkcs1v15", "x"]):
        both.write(f"verify/{name}", **{"input": INPUT, "signature": good} | options)
    items = [{"input": INPUT, "signature": good, "reference": "a"},
             {"input": DIGEST, "signature": good}, {"input": INPUT, "signature": "x"}]
    assert both.write(f"verify/{name}", batch_input=items)
    assert not both.write(f"verify/{name}", batch_input=items + [{"input": INPUT}])


def test_loose_typing_batches_and_transport(both):
    name = both.import_key("ecdsa-p256")
    for options in each(
            key_version=["1", "0x1", "01", "", None, True, 1.5, 2, -1, "x", []],
            prehashed=["T", "1", 0, 2, "yes", "", None], name=["other"], colour=["red"],
            input=[None, "aGk=\n", "aG k=", "-_-_", []],
            batch_input=[None, [], "x", [1], [{"input": INPUT, "prehashed": True}],
                         [{"input": INPUT, "reference": 5}, {"input": "!"}, {"reference": "c"}]]):
        both.write(f"sign/{name}", **{"input": DIGEST} | options)
    for body in (b"", b"null", b"[]", b"{"):
        both.request("PUT", f"sign/{name}", body=body)
    for token in ("", "wrong"):
        both.request("PUT", f"sign/{name}", headers={"X-Vault-Token": token})
    for path in ("sign/absent", f"sign/{name}/sha2-384", f"sign/{name}/x", f"sign/{name}/",
                 "hash", "hash/sha3-512", "hash/sha1", "unknown"):
        both.write(path, input=INPUT)
    for path in ("keys/absent", "keys/a-", "keys", f"keys/{name}?colour=red", f"sign/{name}",
                 "export/public-key/absent", f"export/signing-key/{name}", "/v1/sys/mounts/absent"):
        both.request("GET", path)
    assert not both.write(f"sign/{both.import_key('ed25519')}", signature_context="aGk=")


@pytest.mark.parametrize("type", TYPES)
def test_new_keys_and_exports(both, type):
    assert both.write(f"keys/{unique('both')}", type=type, auto_rotate_period="24h")
    name = both.import_key(type)
    theirs, ours = both.request("GET", f"keys/{name}")
    assert theirs["keys"]["1"]["public_key"] == ours["keys"]["1"]["public_key"]
    for version in ("", "/1", "/v1", "/latest", "/2", "/x"):
        both.request("GET", f"export/public-key/{name}{version}")


def test_a_key_s_life(both):
    name = unique("both")
    key = f"keys/{name}"
    both.write(key, type="ed25519")
    steps = [("rotate", {})] * 3 + [("trim", {"min_available_version": 1})]
    steps += [("config", members) for members in each(
        auto_rotate_period=["1h30m", None, "30d", "59m", -1, 3600.5, ""],
        min_decryption_version=[0, -1, 9, "2"], min_encryption_version=[9, 1, 3])]
    steps += [("trim", members) for members in [{}, *each(min_available_version=[0, 3, "2", 1])]]
    steps += [("config", members) for members in each(
        min_decryption_version=[1, 4], min_encryption_version=[0], exportable=[False])]
    for action, members in steps:
        both.write(f"{key}/{action}", **members)
    assert [bool(both.write(f"sign/{name}", key_version=n)) for n in (2, 3)] == [False, True]
    both.request("DELETE", key)
    both.write(f"{key}/config", deletion_allowed="1")
    for _ in range(2):
        both.request("DELETE", key)
    assert not both.write(f"{key}/rotate")


def test_imported_versions_get_the_same_numbers(both):
    key, keys = f"keys/{unique('both')}", [ec.generate_private_key(ec.SECP256R1()) for _ in "abc"]
    both.write(f"{key}/import", type="ECDSA-P256", public_key=keyfiles.spki(keys[0]).decode())
    both.send_key(f"{key}/import_version", keys[0])
    both.write(f"{key}/import_version", public_key=keyfiles.spki(keys[1]).decode())
    for private, members in ((keys[2], {}), (keys[2], {"version": 2}), (keys[1], {"version": 2}),
                             (keys[1], {"version": 9}), (keys[1], {})):
        both.send_key(f"{key}/import_version", private, **members)
    both.send_key(f"{key}/import", keys[0], type="ecdsa-p256")
    assert not both.write(f"{key}/rotate")
    assert [shown["latest_version"] for shown in both.request("GET", key)] == [4, 4]


@pytest.mark.parametrize("type", ["rsa-2048", "ecdsa-p256", "ed25519"])
def test_moving_a_key_as_the_docs_say(programs, vault, sealwax, type):
    name = vault.create(type)
    first = vault.sign(name, MESSAGE)
    vault.write(f"keys/{name}/rotate")
    programs.run_example("Moving a key from Vault", KEY=name, OLD_ADDR=vault.client.address,
                         OLD_TOKEN=vault.token)
    for signature in (first, vault.sign(name, MESSAGE)):
        assert sealwax.verify(name, MESSAGE, signature)
    assert vault.verify(name, b"new", sealwax.sign(name, b"new"))

    public = vault.read(f"export/public-key/{name}/1")["keys"]["1"]
    if type == "ed25519":
        public = f"-----BEGIN PUBLIC KEY-----\nMCowBQYDK2VwAyEA{public}\n-----END PUBLIC KEY-----\n"
    sealwax.request("POST", f"keys/{name}.old/import", {"type": type, "public_key": public}).ok(204)
    assert sealwax.verify(f"{name}.old", MESSAGE, first)

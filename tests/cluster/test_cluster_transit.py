"""The Transit dialect across nodes, one of which hears no notification."""
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import keyfiles
from harness.client import b64, unique
from harness.transit import Transit, check, pkcs8_der, wrap
from harness.waiting import wait_for
from nodes import Cluster


@pytest.fixture(scope="module")
def pair():
    with Cluster() as cluster:
        cluster.nodes = cluster.start(), cluster.start_deaf()
        yield cluster


@pytest.fixture
def dialects(pair):
    return [Transit(node.api) for node in pair.nodes]


def test_keys_tokens_and_versions_work_at_once(pair, dialects):
    here, there = dialects
    for _ in range(3):
        name = here.create("ecdsa-p256")
        first = there.sign(name, b"m")
        check(here.public_key(name), first, b"m")
        there.token = pair.admin.new_client("admin").token
        assert there.verify(name, b"m", first)
        here.write(f"keys/{name}/rotate")
        assert there.verify(name, b"m", here.sign(name, b"m"))
        here.write(f"keys/{name}/rotate")
        items = [{"input": b64(b"m"), "signature": signature, "reference": signature[:8]}
                 for signature in (first, here.sign(name, b"m"))]
        assert there.write(f"verify/{name}", batch_input=items)["batch_results"] == [
            {"valid": True, "reference": "vault:v1"}, {"valid": True, "reference": "vault:v3"}]

    here.write(f"keys/{name}/config", min_decryption_version=3, min_encryption_version=3)
    here.write(f"keys/{name}/trim", min_available_version=3)
    assert list(there.read(f"keys/{name}")["keys"]) == ["3"]
    assert list(there.write(f"keys/{name}/rotate")["keys"]) == ["3", "4"]
    check(here.public_key(name, 4), there.sign(name, b"m"), b"m")


def test_all_nodes_have_one_wrapping_key(pair, dialects):
    here, there = dialects
    with ThreadPoolExecutor() as pool:
        [wrapping] = set(pool.map(lambda each: each.read("wrapping_key")["public_key"], dialects))
    assert sum(len(node.audit(event="wrapping_key.create")) for node in pair.nodes) == 1

    for importer, other, version in (here, there, 1), (there, here, 0):
        name, private = unique("transit"), keyfiles.private_key("ed25519")
        other.request("POST", f"keys/{name}/import",
                      {"type": "ed25519", "public_key": keyfiles.spki(private).decode()}).ok(204)
        importer.request("POST", f"keys/{name}/import_version",
                         {"ciphertext": b64(wrap(wrapping, pkcs8_der(private))),
                          "version": version}).ok(204)
        wait_for(lambda: other.request("POST", f"sign/{name}", {"input": ""}).status == 200,
                 "the private half")
        check(private.public_key(), other.sign(name, b"m"), b"m")

"""The ordinary x86-64 binary on an emulated processor that has SSE2 and nothing newer."""
import pytest

from harness import judge
from harness.daemon import Daemon


class EmulatedDaemon(Daemon):
    def _command(self):
        return ["qemu-x86_64", "-cpu", "qemu64,-sse3", *super()._command()]


@pytest.mark.parametrize("key_type", ["rsa-2048", "ed25519"])
def test_makes_a_key_signs_and_verifies(key_type):
    with EmulatedDaemon() as daemon:
        api = daemon.start().api
        assert api.get("/v1/health").ok()["backend"] == "gmp"
        key = api.create_key(key_type)
        reply = api.sign(key, text="hello")
        judge.check(key, reply, b"hello")
        assert api.verify(key, text="hello", signature=reply["signature"])["valid"]


def test_refuses_the_vector_back_end():
    with EmulatedDaemon() as daemon:
        assert "ifma" in daemon.refuses_to_start(backend="ifma")

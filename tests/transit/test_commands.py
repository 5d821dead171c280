"""The real `vault` and `cosign` commands against Sealwax."""
import base64
import functools
import json

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from harness import judge
from harness.client import b64, unique
from harness.transit import check, pkcs8_der

MESSAGE = b"release-1.0.tar.gz"


@pytest.fixture
def command(programs):
    return functools.partial(programs.run, "vault")


def test_vault_s_checks_on_the_server(command, sealwax):
    status = json.loads(command("status", "-format=json"))
    assert (status["initialized"], status["sealed"]) == (True, False)
    assert "permission denied" in command("login", "mistyped", VAULT_TOKEN="", status=2)
    command("login", sealwax.token, VAULT_TOKEN="")
    token = json.loads(command("token", "lookup", "-format=json", VAULT_TOKEN=""))
    assert token["data"]["id"] == sealwax.token
    command("secrets", "enable", "transit")
    assert json.loads(command("secrets", "list", "-format=json"))["transit/"]["type"] == "transit"


def test_vault_through_an_imported_key_s_life(command):
    name, keys = unique("cli"), [ec.generate_private_key(ec.SECP256R1()) for _ in range(2)]
    path, message = f"transit/keys/{name}", f"input={b64(MESSAGE)}"
    command("transit", "import", path, b64(pkcs8_der(keys[0])), "type=ecdsa-p256",
            "allow_rotation=true")
    command("transit", "import-version", path, b64(pkcs8_der(keys[1])))
    assert command("write", "-f", "-field=latest_version", f"{path}/rotate") == "3"
    for version, key in enumerate(keys, 1):
        signature = command("write", "-field=signature", f"transit/sign/{name}", message,
                            f"key_version={version}")
        check(key.public_key(), signature, MESSAGE)
    assert command("write", "-field=valid", f"transit/verify/{name}", message,
                   f"signature={signature}") == "true"
    assert name in command("list", "transit/keys").split()
    command("write", f"{path}/config", "deletion_allowed=true")
    assert command("read", "-field=deletion_allowed", path) == "true"
    command("delete", path)
    assert "No value found" in command("read", path, status=2)


def test_cosign(cosign, programs, sealwax):
    def verify(key, file="release", **options):
        return cosign("verify-blob", "--key", key, "--insecure-ignore-tlog", "--trusted-root",
                      "no-roots.json", "--bundle", "release.sigstore", file, **options)

    def sign(name):
        cosign("sign-blob", "--key", f"hashivault://{name}", "--signing-config", "no-services.json",
               "--trusted-root", "no-roots.json", "--bundle", "release.sigstore", "release")
        assert_signed_by(name)

    def assert_signed_by(name):
        bundle = json.loads((programs.home / "release.sigstore").read_text())
        signature = base64.b64decode(bundle["messageSignature"]["signature"])
        public = judge.load_public(cosign("public-key", "--key", f"hashivault://{name}"))
        assert public.public_numbers() == sealwax.public_key(name).public_numbers()
        assert judge.accepts(public, signature, MESSAGE)

    (programs.home / "release").write_bytes(MESSAGE)
    programs.run_example("cosign")
    assert_signed_by("cosign")
    verify("hashivault://cosign")
    assert "failed to verify" in verify("hashivault://cosign", "cosign.pub", status=1)
    sealwax.write("keys/cosign/rotate")
    sign("cosign")
    verify("hashivault://cosign", VAULT_KEY_PREFIX="vault:v2:")
    sign(sealwax.create("rsa-2048"))

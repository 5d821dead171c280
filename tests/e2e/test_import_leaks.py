"""Importing leaves no piece of a key, or of its password, in unlocked memory or in a file."""
import json
import secrets
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization

from harness import keyfiles, leaks
from harness.client import RAW, b64, path_of, unique
from harness.transit import Transit, pkcs8_der, wrap
from harness.waiting import wait_for

pytestmark = [pytest.mark.root, pytest.mark.locked_memory]
PASSWORD = secrets.token_urlsafe(24)


@pytest.fixture(scope="module")
def privates():
    return [keyfiles.private_key("rsa-2048"), keyfiles.private_key("ecdsa-p256")]


@pytest.fixture(scope="module")
def scanner(privates):
    scanner = leaks.Scanner(privates[0])
    scalar = keyfiles.big_endian(privates[1].private_numbers().private_value)
    pieces = leaks.pieces_by_form(scalar) | {
        "password": leaks.windows(PASSWORD.encode()),
        "wide password": leaks.windows(PASSWORD.encode("utf-16-be")),
        "JWK text": [piece for private in privates
                     for piece in leaks.windows(keyfiles.jwk(private)["d"].encode())]}
    scanner.wanted |= {memoryview(piece).cast("Q")[0]: ("import", form)
                       for form in pieces for piece in pieces[form]}
    return scanner


def files_of(private, folder):
    (folder / "key").write_bytes(keyfiles.pkcs8(private))
    for command in ("pkcs8 -topk8 -in key", "pkcs8 -topk8 -scrypt -scrypt_N 256 -in key",
                    "pkey -traditional -des3 -in key",
                    "pkcs12 -export -legacy -nocerts -inkey key"):
        yield subprocess.check_output(["openssl", *command.split(), "-passout", f"pass:{PASSWORD}"],
                                      cwd=folder)
    (folder / "key").chmod(0o600)
    subprocess.check_output(["ssh-keygen", "-p", "-a1", "-f", "key", "-N", PASSWORD], cwd=folder)
    yield (folder / "key").read_bytes()
    yield private.private_bytes(keyfiles.Encoding.DER, serialization.PrivateFormat.PKCS8,
                                serialization.NoEncryption())
    yield json.dumps(keyfiles.jwk(private)).encode()


def test_each_format_leaves_nothing(daemon, privates, scanner, tmp_path):
    for private in privates:
        for file in files_of(private, tmp_path):
            name = unique("key")
            for body, status in ((file[:-40], 400), (file, 201)):
                daemon.api.post(path_of(name, "import"), body=body,
                                headers={"X-Key-Password": PASSWORD}).ok(status)
            daemon.api.sign(name, text="x")
    transit = Transit(daemon.api)
    ciphertext = wrap(transit.read("wrapping_key")["public_key"], pkcs8_der(privates[0]))
    for type, status in (("rsa-3072", 400), ("rsa-2048", 204)):
        transit.request("POST", "keys/wrapped/import",
                        {"type": type, "ciphertext": b64(ciphertext)}).ok(status)
    wait_for(lambda: not scanner.in_memory(daemon, locked=False), "unlocked memory to be clean")
    assert scanner.in_files(daemon) == set()
    held = {form for _, form, _ in scanner.in_memory(daemon, locked=True)}
    assert held and not held & {"password", "wide password", "JWK text"}


def test_control_a_planted_password_and_jwk_are_found(daemon, privates, scanner):
    planted = PASSWORD.encode() + PASSWORD.encode("utf-16-be") \
        + json.dumps(keyfiles.jwk(privates[1])).encode()
    held = daemon.api.begin("POST", path_of(daemon.api.create_key(), "sign"), body=planted,
                            headers=RAW | {"Content-Length": str(len(planted) + 1)})
    wait_for(lambda: {form for _, form, _ in scanner.in_memory(daemon, locked=False)}
             >= {"password", "wide password", "JWK text"}, "every form")
    held.connection.close()

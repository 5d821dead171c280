"""No piece of a private key is left in unlocked memory or in a file."""
import hashlib
import os
import time

import pytest

from harness import judge, keyfiles, leaks, mldsa, tls
from harness.client import RAW, path_of, pieces, unique
from harness.daemon import MIB
from harness.waiting import wait_for

pytestmark = [pytest.mark.root, pytest.mark.locked_memory]


@pytest.fixture(scope="module")
def privates():
    return [keyfiles.private_key("rsa-2048"), keyfiles.private_key("ed25519")]


@pytest.fixture(scope="module")
def scanner(privates):
    return leaks.Scanner(*privates)


@pytest.fixture(params=["http", "https"])
def daemon(request, new_daemon, tmp_path):
    return new_daemon(**tls.server_files(tmp_path) if request.param == "https" else {}).start()


def assert_clean(scanner, daemon):
    # A connection's buffers are wiped just after its reply has left, so allow a moment.
    for pause in (0, 0.05, 0.5):
        time.sleep(pause)
        if not (found := scanner.in_memory(daemon, locked=False)):
            break
    assert found == set()
    assert scanner.in_files(daemon) == set()


def forms(found):
    return {(part, form) for part, form, _ in found}


def test_a_key_in_use_is_in_locked_memory_alone(new_daemon, backend, privates, scanner):
    daemon = new_daemon(backend=backend).start()

    def use_and_check(keys):
        for key in keys:
            daemon.api.sign(key, text="alone")
            daemon.api.sign(key, text="together", batch=[{}] * 20)
        assert_clean(scanner, daemon)
        assert forms(scanner.in_memory(daemon, locked=True)) >= {
            ("p", "64-bit limbs"), ("dq", "64-bit limbs"), ("seed", "big-endian")}

    def lanes_are_seen():
        """A prime has 52-bit limbs only while a worker is signing with it."""
        work = daemon.api.begin("POST", path_of(keys[0], "sign"), {"text": "", "batch": [{}] * 300})
        seen = False
        while not seen and not work.answered():
            seen = ("q", "52-bit limbs") in forms(scanner.in_memory(daemon, locked=True))
        work.finish().ok()
        return seen

    keys = [daemon.api.import_key(keyfiles.pkcs8(private)) for private in privates]
    if backend == "ifma":
        wait_for(lanes_are_seen, "the scan to find the vector code's limbs")
    use_and_check(keys)
    daemon.api.rotate(keys[1], activate_in=999)
    for key in keys:
        daemon.api.update(key, deletable=True)
    assert_clean(scanner, daemon)
    daemon.restart()
    use_and_check(keys)
    assert all("dd" in mapping.flags for mapping in leaks.mappings(daemon) if "lo" in mapping.flags)


def p256_nonce(d, message, reply):
    """From s k = e + r d."""
    order = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551
    signature = judge.signature_of(reply)
    r, s, e = (int.from_bytes(part, "big")
               for part in (signature[:32], signature[32:], hashlib.sha256(message).digest()))
    return (e + r * d) * pow(s, -1, order) % order


def test_ecdsa_and_ml_dsa_keep_keys_and_nonces_in_locked_memory(new_daemon, backend):
    daemon, scanner = new_daemon(backend=backend).start(), leaks.Scanner()
    private, seed = keyfiles.private_key("ecdsa-p256"), os.urandom(32)
    d = private.private_numbers().private_value
    expanded = hashlib.shake_256(seed + bytes([6, 5])).digest(128)  # FIPS 204, algorithm 6
    scanner.add({"d": keyfiles.big_endian(d), "seed": seed, "rho'": expanded[32:96],
                 "K": expanded[96:]})
    curve = daemon.api.import_key(keyfiles.pkcs8(private))
    lattice = daemon.api.import_key(mldsa.pkcs8(65, mldsa.seed_form(seed)))
    for count in (20, 1):
        daemon.api.sign(lattice, text="x", batch=[{}] * count)
        replies = daemon.api.sign(curve, text="x", encoding="raw", batch=[{}] * count)["results"]
        for reply in replies:
            scanner.add({"nonce": keyfiles.big_endian(p256_nonce(d, b"x", reply))})
    assert_clean(scanner, daemon)
    assert {part for part, _ in forms(scanner.in_memory(daemon, locked=True))} >= {"d", "K"}


def upload(api, body, name=None, **options):
    return api.begin("POST", path_of(name or unique("key"), "import"), body=body, **options)


def upload_unfinished(api, file):
    return upload(api, file, headers={"Content-Length": str(len(file) + 1)})


UPLOADS = {
    "whole": (201, lambda api, file: upload(api, file)),
    "chunked": (201, lambda api, file: upload(api, pieces(file, 50))),
    "closing": (201, lambda api, file: upload(api, file, headers={"Connection": "close"})),
    "after long notes": (201, lambda api, file: upload(api, b"note\n" * 20_000 + file)),
    "wrong token": (401, lambda api, file: upload(api.using("wrong"), file)),
    "wrong token, chunked": (401, lambda api, file: upload(api.using("wrong"), pieces(file, 50))),
    "forbidden": (403, lambda api, file: upload(api.new_client("metrics"), file)),
    "name taken": (409, lambda api, file: upload(api, file, api.create_key()["name"])),
    "bad name": (400, lambda api, file: upload(api, file, ".key")),
    "bad policy": (400, lambda api, file: upload(api, file, query={"colour": "red"})),
    "cut short": (400, lambda api, file: upload(api, file[:-30])),
    "bad DER": (400, lambda api, file: upload(api, file.replace(b"-\nM", b"-\nN"))),
    "too large": (413, lambda api, file: upload(api, file * (MIB // len(file) + 1))),
    "too large, chunked": (413, lambda api, file: upload(api, iter([file, bytes(MIB), file]))),
    "wrong method": (405, lambda api, file: api.begin("PUT", "/v1/keys/k/import", body=file)),
    "wrong path": (404, lambda api, file: api.begin("POST", "/v1/keys/k/improt", body=file)),
}


@pytest.mark.parametrize("case", UPLOADS)
def test_an_upload_leaves_nothing(daemon, privates, scanner, case):
    status, send = UPLOADS[case]
    uploads = [send(daemon.api, keyfiles.pkcs8(private)) for private in privates]
    assert [pending.read().status for pending in uploads] == [status] * len(uploads)
    assert_clean(scanner, daemon)
    for pending in uploads:
        pending.connection.close()
    daemon.api.get("/v1/health").ok()
    assert_clean(scanner, daemon)


def test_an_inconsistent_key_leaves_nothing(daemon, rsa_private, scanner):
    parts = keyfiles.parts_of(rsa_private)
    file = keyfiles.pkcs1_of_parts(parts | {"qinv": parts["qinv"] ^ 1})
    upload(daemon.api, file).finish().refused(400, "bad_key")
    assert_clean(scanner, daemon)


def test_an_abandoned_upload_waits_in_locked_memory_and_is_wiped(daemon, privates, scanner):
    def text_is_held():
        return forms(scanner.in_memory(daemon, locked=True)) >= {
            ("p", "PEM text"), ("seed", "PEM text")}

    uploads = [upload_unfinished(daemon.api, keyfiles.pkcs8(private)) for private in privates]
    wait_for(text_is_held, "the files to reach locked memory")
    for pending in uploads:
        pending.connection.close()
    wait_for(lambda: not scanner.in_memory(daemon, locked=True), "the files to be wiped")
    assert_clean(scanner, daemon)


def test_control_planted_pieces_are_found(daemon, privates, scanner):
    """A message is no secret, so one made of key material lands in ordinary memory."""
    secrets = {part: secret for key in privates for part, secret in leaks.secrets_of(key).items()}
    planted = b"odd"
    for secret in secrets.values():
        second_limb = int.from_bytes(secret, "big") // 2**52 % 2**52
        planted += secret[5:13] + secret[13:21][::-1] + second_limb.to_bytes(8, "little") + b"."
    planted += b"".join(map(keyfiles.pkcs8, privates))
    expected = {(part, form) for part in secrets
                for form in ("big-endian", "64-bit limbs", "52-bit limbs", "PEM text")}
    expected -= {("scalar", "PEM text"), ("prefix", "PEM text")}  # No file holds these.

    assert_clean(scanner, daemon)
    held = daemon.api.begin("POST", path_of(daemon.api.create_key(), "sign"), body=planted,
                            headers=RAW | {"Content-Length": str(len(planted) + 1)})
    wait_for(lambda: forms(scanner.in_memory(daemon, locked=False)) == expected, "every form")
    held.connection.close()
    (daemon.data / "planted").write_bytes(planted)
    assert forms(scanner.in_files(daemon)) == expected

"""The PKCS#11 module, through a driver in C. tests/pkcs11/ has the tests with real programs."""
import contextlib
import hashlib
import os
import struct
import subprocess

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from harness import judge, keyfiles, tls
from harness.cli import CLIENT_BUILD, client_environment
from harness.client import path_of, unique
from harness.daemon import Daemon
from harness.pkcs11 import driver_command, make_driver_keys, module_in, run_checks
from harness.relay import HANG_UP, problem
from harness.waiting import PATIENCE

RSA_PKCS, RSA_PSS, ECDSA, EDDSA = 0x1, 0xd, 0x1041, 0x1057
# For each hash: the mechanisms that hash for PKCS#1, PSS and ECDSA; its own; its mask; its OID.
HASHES = {
    "sha1": (0x6, 0xe, 0x1042, 0x220, 1, "2b0e03021a"),
    "sha224": (0x46, 0x47, 0x1043, 0x255, 5, "608648016503040204"),
    "sha256": (0x40, 0x43, 0x1044, 0x250, 2, "608648016503040201"),
    "sha384": (0x41, 0x44, 0x1045, 0x260, 3, "608648016503040202"),
    "sha512": (0x42, 0x45, 0x1046, 0x270, 4, "608648016503040203"),
}
ID, PUBLIC_KEY_INFO, MODULUS, EC_POINT = 0x102, 0x129, 0x120, 0x181
FUNCTION_FAILED, DATA_INVALID, DATA_LEN_RANGE, DEVICE_ERROR = 0x6, 0x20, 0x21, 0x30
MECHANISM_INVALID, PARAM_INVALID, SIGNATURE_INVALID, NOT_LOGGED_IN = 0x70, 0x71, 0xc0, 0x101
PIN_INCORRECT, ALREADY_LOGGED_IN, PUBLIC_STATE, USER_STATE = 0xa0, 0x100, b"\0", b"\1"
MESSAGE = bytes(range(200))


class Driver:
    """Each call returns its value, or else the return code."""

    def __init__(self, process):
        self.process = process

    def ask(self, *words):
        words = [(word.hex() or "-") if isinstance(word, bytes) else word for word in words]
        print(*words, file=self.process.stdin, flush=True)
        code, value = self.process.stdout.readline().split(" ")
        return int(code) or bytes.fromhex(value)

    def find(self, key, half="private"):
        by = ("id", key) if isinstance(key, bytes) else ("label", key["name"].encode())
        return int.from_bytes(self.ask("find", half, *by), "big")

    def sign(self, handle, mechanism, data, parameters=b"", part_size=0):
        return self.ask("sign", handle, mechanism, parameters, data, part_size)


@contextlib.contextmanager
def driving(address, token, stderr=None, **env):
    with subprocess.Popen(driver_command("obey"), env=client_environment(address, token, **env),
                          text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=stderr) as process:
        yield Driver(process)
        process.stdin.close()
        assert process.wait(PATIENCE) == 0


@pytest.fixture(scope="module")
def driver(shared_daemon):
    with driving(shared_daemon.address, shared_daemon.api.token) as running:
        yield running


@pytest.fixture(scope="module")
def over_tls(tmp_path_factory, rsa_private):
    """The environment for a daemon that has the driver's keys. TLS would show a shared socket."""
    folder = tmp_path_factory.mktemp("tls")
    (folder / "ca.pem").write_bytes(tls.certificate("root", "root"))
    with Daemon(**tls.server_files(folder)) as daemon:
        make_driver_keys(daemon.start().api, rsa_private)
        yield client_environment(daemon.address, daemon.api.token,
                                 SEALWAX_CA_FILE=folder / "ca.pem", SEALWAX_RETRIES=0)


def pss(hash, salt, mask=None):
    return struct.pack("3L", HASHES[hash][3], HASHES[mask or hash][4], salt)


def digest_info(hash, digest, null=b"\5\0"):
    algorithm = keyfiles.der(0x30, keyfiles.der(6, bytes.fromhex(HASHES[hash][5])) + null)
    return keyfiles.der(0x30, algorithm + keyfiles.der(4, digest))


def check_ecdsa(key, signature, digest, hash):
    half = len(signature) // 2
    der = utils.encode_dss_signature(*(int.from_bytes(number, "big")
                                       for number in (signature[:half], signature[half:])))
    judge.public_key(key).verify(der, digest, ec.ECDSA(utils.Prehashed(judge.HASHES[hash])))


@pytest.mark.parametrize("mode", ["rules", "threads", "forks"])
def test_the_drivers_own_checks(over_tls, mode):
    run_checks(mode, over_tls)


def test_the_token_as_the_pin(over_tls):
    env = dict(over_tls)
    run_checks("login", env, input=env.pop("SEALWAX_TOKEN") + "\n")


def test_only_the_entry_points_are_exported_and_nothing_prints_or_exits():
    def symbols(which):
        return {line.split()[-1].partition("@")[0] for line in subprocess.check_output(
            ["nm", "-D", which, module_in(CLIENT_BUILD)], text=True).splitlines()}

    exported = symbols("--defined-only")
    assert len(exported) == 68 and all(name.startswith("C_") for name in exported)
    assert not symbols("--undefined-only") & {
        "stdout", "printf", "__printf_chk", "puts", "putchar", "exit", "_exit", "abort", "signal",
        "sigaction"}


def test_rsa_with_and_without_hashing(api, driver, rsa_private, rsa_file):
    key = api.import_key(rsa_file, allow_sha1="true")
    private, public = driver.find(key), driver.find(key, "public")
    for hash, (with_pkcs1, with_pss, *_) in HASHES.items():
        digest = hashlib.new(hash, MESSAGE).digest()
        expected = judge.sign(rsa_private, MESSAGE, hash=hash)
        assert driver.sign(private, with_pkcs1, MESSAGE, part_size=7) == expected
        assert driver.sign(private, RSA_PKCS, digest_info(hash, digest)) == expected
        longest = 254 - len(digest)
        for mechanism, data, salt in (with_pss, MESSAGE, 0), (RSA_PSS, digest, longest):
            signature = driver.sign(private, mechanism, data, pss(hash, salt))
            assert judge.accepts(rsa_private.public_key(), signature, MESSAGE, hash=hash,
                                 padding="pss", salt_length=salt)
            assert driver.ask("verify", public, mechanism, pss(hash, salt), data, signature) == b""
            assert driver.ask("verify", public, mechanism, pss(hash, 1), data,
                              signature) == SIGNATURE_INVALID
        assert driver.sign(private, RSA_PSS, digest, pss(hash, longest + 1)) == PARAM_INVALID
    assert driver.ask("get", private, MODULUS) == keyfiles.big_endian(
        rsa_private.public_key().public_numbers().n)


def test_what_cannot_be_signed_as_asked_is_refused(api, driver, rsa_key, rsa_file, ed_key):
    rsa, digest = driver.find(rsa_key), bytes(32)
    for arguments, code in [
        ((RSA_PKCS, digest), DATA_INVALID),
        ((RSA_PKCS, digest_info("sha256", digest, null=b"")), DATA_INVALID),
        ((RSA_PKCS, digest_info("sha256", digest) + b"\0"), DATA_INVALID),
        ((RSA_PKCS, digest_info("sha384", digest)), DATA_INVALID),
        ((RSA_PKCS, bytes(246)), DATA_LEN_RANGE),
        ((RSA_PKCS, digest_info("sha1", bytes(20))), FUNCTION_FAILED),
        ((HASHES["sha1"][0], MESSAGE), MECHANISM_INVALID),
        ((RSA_PSS, digest), PARAM_INVALID),
        ((RSA_PSS, digest, pss("sha256", 32, mask="sha1")), PARAM_INVALID),
        ((RSA_PSS, digest, pss("sha256", 2 ** 64 - 1)), PARAM_INVALID),
        ((HASHES["sha384"][1], MESSAGE, pss("sha256", 32)), PARAM_INVALID),
        ((RSA_PSS, bytes(31), pss("sha256", 32)), DATA_LEN_RANGE),
    ]:
        assert driver.sign(rsa, *arguments) == code, arguments
    only_pss = driver.find(api.import_key(rsa_file, paddings="pss"))
    assert driver.sign(only_pss, HASHES["sha256"][0], MESSAGE) == MECHANISM_INVALID
    prehashed = struct.pack("BLP", 1, 0, 0)
    assert driver.sign(driver.find(ed_key), EDDSA, MESSAGE, prehashed) == PARAM_INVALID


@pytest.mark.parametrize("curve", ["p256", "p384", "p521", "secp256k1"])
def test_ecdsa_with_and_without_hashing(api, driver, curve):
    key = api.create_key(f"ecdsa-{curve}", allow_sha1=True)
    private = driver.find(key)
    for hash, (_, _, hashing, *_) in HASHES.items():
        digest = hashlib.new(hash, MESSAGE).digest()
        check_ecdsa(key, driver.sign(private, hashing, MESSAGE), digest, hash)
        check_ecdsa(key, driver.sign(private, ECDSA, digest), digest, hash)
    check_ecdsa(key, driver.sign(private, ECDSA, MESSAGE[1:31]), b"\0\0" + MESSAGE[1:31], "sha256")
    if curve == "p521":
        assert driver.sign(private, ECDSA, MESSAGE) == DATA_LEN_RANGE
    else:
        check_ecdsa(key, driver.sign(private, ECDSA, MESSAGE), MESSAGE[:64], "sha512")
    assert driver.ask("get", driver.find(key, "public"), EC_POINT) == keyfiles.der(
        4, judge.public_key(key).public_bytes(Encoding.X962, PublicFormat.UncompressedPoint))


def test_a_handle_stays_with_its_version(api, driver):
    key = api.create_key("ed25519", deletable=True)
    old = driver.find(key)
    old_id = driver.ask("get", old, ID)
    key = api.rotate(key)
    new = driver.find(key)
    assert new != old and driver.find(old_id) == old
    for version, handle in (1, old), (2, new):
        public = judge.public_key(key, version)
        assert judge.accepts(public, driver.sign(handle, EDDSA, MESSAGE, part_size=9), MESSAGE)
        assert judge.accepts(public, driver.sign(handle, EDDSA, b""), b"")
        assert driver.ask("get", handle, PUBLIC_KEY_INFO) == public.public_bytes(
            Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
    api.update(key, min_verify_version=2)
    assert (driver.sign(old, EDDSA, MESSAGE), driver.find(old_id)) == (FUNCTION_FAILED, 0)
    api.delete(path_of(key)).ok(204)
    api.rotate(api.create_key("ed25519", key["name"]))
    assert driver.sign(new, EDDSA, MESSAGE) == FUNCTION_FAILED
    assert driver.find(key) not in (0, old, new)


def test_a_revoked_token_makes_way_for_another_login(api, ed_key):
    name = unique("token")
    first = api.new_client("read", "sign", keys=[ed_key["name"]], name=name).token.encode()
    with driving(api.address, None) as driver:
        assert driver.ask("login", first) == b""
        handle = driver.find(ed_key)
        api.delete(f"/v1/tokens/{name}").ok(204)
        assert driver.sign(handle, EDDSA, MESSAGE) == NOT_LOGGED_IN
        assert driver.ask("state") == PUBLIC_STATE
        assert driver.ask("login", first) == driver.ask("login", b"") == PIN_INCORRECT
        assert driver.ask("login", api.token.encode()) == b""
        assert (driver.ask("state"), driver.ask("login", first)) == (USER_STATE, ALREADY_LOGGED_IN)
        assert judge.accepts(judge.public_key(ed_key), driver.sign(handle, EDDSA, MESSAGE), MESSAGE)


def test_only_usable_keys_are_objects(api, rsa_file):
    shown, filtered, foreign = (api.create_key() for _ in range(3))
    unusable = [api.create_key(disabled=True), api.create_key("ml-dsa-44"),
                api.import_key(rsa_file, paddings="iso9796-2")]
    names = [key["name"] for key in [shown, *unusable]]
    user = api.new_client("read", "sign", keys=names + [filtered["name"]])
    with driving(api.address, user.token,
                 SEALWAX_PKCS11_KEYS=",".join(names + [foreign["name"]])) as driver:
        assert [bool(driver.find(key)) for key in [shown, filtered, foreign, *unusable]] == [
            True] + 5 * [False]


def test_trouble_is_a_return_code_and_is_explained_on_request(api, relay, ed_key):
    with driving(relay.address, api.token, subprocess.PIPE, SEALWAX_DEBUG=1,
                 SEALWAX_RETRIES=0) as driver:
        handle = driver.find(ed_key)
        for script, code in [([HANG_UP, HANG_UP], DEVICE_ERROR),
                             ([(200, b'{"signature": "AAAA"}', {})], DEVICE_ERROR),
                             ([problem(401, "unauthenticated", "gone\x1b[2J")], NOT_LOGGED_IN)]:
            relay.script = script
            assert driver.sign(handle, EDDSA, MESSAGE) == code
        assert [driver.process.stderr.readline() for _ in range(3)][2].endswith(": gone?[2J\n")
        public = driver.find(ed_key, "public")
        relay.script = [(200, b"{}", {})]
        assert driver.ask("verify", public, EDDSA, b"", MESSAGE, bytes(64)) == DEVICE_ERROR
        driver.process.stderr.close()  # Its next line would raise SIGPIPE.
        relay.script = [problem(403, "forbidden")]
        assert driver.sign(handle, EDDSA, MESSAGE) == FUNCTION_FAILED
        assert len(driver.sign(handle, EDDSA, MESSAGE)) == 64
        descriptors = f"/proc/{driver.process.pid}/fdinfo"
        for number in set(os.listdir(descriptors)) - {"0", "1", "2"}:
            with open(f"{descriptors}/{number}") as info:
                if "scm_fds" not in (text := info.read()):  # libcurl's own pair for waking up
                    assert int(text.split()[3], 8) & os.O_CLOEXEC

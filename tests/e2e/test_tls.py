"""Direct TLS, and the refusal to serve other machines without it."""
import os
import socket
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization

from harness import judge, keyfiles, tls
from harness.client import RAW, path_of, pieces
from harness.daemon import MIB, Daemon
from harness.waiting import PATIENCE


@pytest.fixture(scope="module")
def secure():
    with Daemon() as daemon:
        yield daemon.start(**tls.server_files(daemon.folder, keyfiles.private_key("rsa-2048")))


def test_signing_over_tls(secure, rsa_file):
    assert secure.address.startswith("https://127.0.0.1:")
    key = secure.api.import_key(rsa_file)
    message = os.urandom(3 * MIB + 1)
    for body in (message, pieces(message, 70_001)):
        judge.check(key, secure.api.post(path_of(key, "sign"), body=body, headers=RAW).ok(),
                    message)
    assert len(secure.api.sign(secure.api.create_key(), text="", batch=[{}] * 1000)["results"]) \
        == 1000
    assert secure.audit(event="sign")[0]["client"] == "127.0.0.1"


@pytest.mark.parametrize("version, ciphers, accepted", [
    ("-tls1_3", "ALL", True), ("-tls1_2", "ALL", True), ("-tls1_1", "ALL", False),
    ("-tls1", "ALL", False), ("-tls1_2", "kRSA", False), ("-tls1_2", "ECDHE+SHA1", False)])
def test_versions_and_ciphers(secure, version, ciphers, accepted):
    result = subprocess.run(
        ["openssl", "s_client", "-connect", secure.address.removeprefix("https://"), version,
         "-cipher", f"{ciphers}:@SECLEVEL=0"], input="", capture_output=True, text=True,
        timeout=PATIENCE)
    assert "written 0 bytes" not in result.stdout and "written 7 bytes" not in result.stdout
    assert ("BEGIN CERTIFICATE" in result.stdout) == accepted


def test_plain_and_stalled_callers_get_nothing_and_hold_up_nobody(new_daemon, tmp_path):
    api = new_daemon(timeout=1, http_threads=1, **tls.server_files(tmp_path)).start().api
    address = api.connection.host, api.connection.port
    with socket.create_connection(address) as stalled, socket.create_connection(address) as plain:
        stalled.sendall(b"\x16\x03\x01\x02")
        plain.sendall(b"GET /v1/health HTTP/1.0\r\n\r\n")
        api.get("/v1/health").ok()
        try:
            assert b"HTTP" not in plain.recv(100)
        except ConnectionResetError:
            pass


def test_one_file_as_an_editor_saves_it_may_hold_both(new_daemon, tmp_path):
    both = b"".join(path.read_bytes() for path in tls.server_files(tmp_path).values())
    (tmp_path / "both").write_bytes(b"\xef\xbb\xbf" + both.replace(b"\n", b"\r\n"))
    (tmp_path / "both").chmod(0o644)
    daemon = new_daemon(tls_cert=tmp_path / "both", tls_key=tmp_path / "both").start()
    assert "every user may read the TLS key" in daemon.stderr


def test_unusable_files_are_named_before_anything_is_made(new_daemon, tmp_path):
    files = tls.server_files(tmp_path)
    daemon = new_daemon(**files)
    (tmp_path / "other").write_bytes(keyfiles.pkcs8(tls.key_of("other")))
    (tmp_path / "empty").touch()
    (tmp_path / "locked").write_bytes(tls.key_of("server").private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(b"password")))
    for option, name, words in [
            ("tls_cert", "missing", "No such file"), ("tls_key", "missing", "No such file"),
            ("tls_cert", "empty", "no certificate"), ("tls_key", "empty", "no private key"),
            ("tls_cert", "tls.key", "no certificate"), ("tls_key", "tls.crt", "no private key"),
            ("tls_key", "other", "does not belong"), ("tls_key", "locked", "is encrypted")]:
        message = daemon.refuses_to_start(**{option: tmp_path / name})
        assert words in message and str(tmp_path / name) in message
    for option in files:
        assert "--tls-cert and --tls-key" in daemon.refuses_to_start(**{option: None})
    assert not daemon.data.exists()


def test_an_expired_certificate_gets_a_warning(new_daemon, tmp_path):
    daemon = new_daemon(**tls.server_files(tmp_path, days=-1))
    assert daemon.launch() and "has expired" in daemon.stderr


@pytest.fixture
def isolated(new_daemon):
    """A daemon in a network of its own, where no address can be reached from anywhere."""
    wrapper = ["unshare", "--net"] + ([] if os.geteuid() == 0 else ["--map-root-user"])
    if subprocess.run([*wrapper, "true"], capture_output=True).returncode != 0:
        pytest.skip("cannot make a network namespace")
    return new_daemon(wrapper=wrapper)


@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "192.0.2.1", "[::ffff:192.0.2.1]"])
def test_plain_http_beyond_loopback_is_refused(isolated, host):
    assert "--allow-plain-http" in isolated.refuses_to_start(listen=f"{host}:0")
    assert not isolated.data.exists()


def test_the_flag_or_tls_lifts_the_refusal(isolated, tmp_path):
    assert isolated.launch(listen="0.0.0.0:0", allow_plain_http=True).startswith("http://0.0.0.0:")
    isolated.stop()
    assert isolated.launch(listen="0.0.0.0:0", **tls.server_files(tmp_path)).startswith("https://")


def test_a_passed_socket_beyond_loopback_is_refused_too(isolated):
    isolated.wrapper += ["/usr/bin/python3", "-c", """if True:
        import os, socket, sys
        server = socket.create_server(("0.0.0.0", 0))
        os.set_inheritable(3, True)
        os.environ.update(LISTEN_FDS="1", LISTEN_PID=str(os.getpid()))
        os.execv(sys.argv[1], sys.argv[1:])"""]
    assert "--allow-plain-http" in isolated.refuses_to_start()

"""What the daemon asks of the kernel, seen by strace, against what the service unit allows."""
import functools
import os
import re
import shutil
import signal
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization

from harness import commands, systemd, tls
from harness.client import RAW, path_of, pieces
from harness.daemon import MIB, sanitized
from harness.waiting import wait_for


@functools.cache
def system_call_groups():
    listing = subprocess.run(["systemd-analyze", "syscall-filter"], capture_output=True, text=True,
                             check=True).stdout
    return {name: re.findall(r"^ +([@\w-]+)$", body, re.MULTILINE)
            for name, body in re.findall(r"^(@\S+)\n((?: .*\n)+)", listing, re.MULTILINE)}


def expand(names):
    return {call for name in names
            for call in (expand(system_call_groups()[name]) if name[0] == "@" else [name])}


def allowed_calls():
    allowed = set()
    for value in systemd.settings("SystemCallFilter"):
        calls = expand(value.lstrip("~").split())
        allowed = allowed - calls if value.startswith("~") else allowed | calls
    return allowed


def do_every_kind_of_work(daemon, rsa_private):
    api = daemon.api
    encrypted = rsa_private.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(b"word"))
    imported = api.post("/v1/keys/k/import", body=encrypted, headers={"X-Key-Password": "word"})
    for key in imported.ok(201), *map(api.create_key, ("rsa-2048", "ecdsa-p256", "ed25519")):
        api.verify(key, text="x", signature=api.sign(key, text="x")["signature"])
        api.sign(key, text="x", batch=[{}] * 9)
        api.post(path_of(key, "jwt"), {"claims": {}, "ttl": 9}).ok()
        api.post(path_of(key, "csr"), {"subject": "CN=x"}).ok()
    api.sign(key, text="x" * 2 * MIB)
    api.post(path_of(key, "sign"), body=pieces(bytes(3 * MIB), MIB), headers=RAW).ok()
    api.rotate(key)
    api.update(key, deletable=True, publish=True)
    for path in ("/v1/keys", "/v1/tokens", "/v1/health", "/metrics", "/.well-known/jwks.json"):
        api.get(path).ok()
    api.delete(path_of(key)).ok(204)
    api.new_client("metrics", name="reader").post("/v1/tokens", {}).refused(403)
    api.delete("/v1/tokens/reader").ok(204)
    api.begin("POST", "/v1/keys/k/import", body=b"x",
              headers={"Content-Length": str(2 * MIB)}).finish().refused(413)
    (daemon.data / "audit.log").rename(daemon.data / "audit.log.1")
    daemon.process.send_signal(signal.SIGHUP)
    wait_for((daemon.data / "audit.log").exists, "the log to be opened again")
    scheduled = api.create_key(rotate_every=1)
    wait_for(lambda: len(api.show(scheduled)["versions"]) > 1, "a scheduled rotation")
    api.connection.close()


def finished_trace(daemon, path):
    """Stops the daemon, and returns its calls from its own execve on."""
    end = rf"^{daemon.process.pid} +\+\+\+ exited"
    daemon.stop()
    wait_for(lambda: re.search(end, path.read_text(), re.MULTILINE), "strace to finish")
    text = path.read_text()
    return text[text.rindex(" execve("):]


@pytest.mark.root
def test_the_unit_allows_all_that_the_daemon_does(new_daemon, rsa_private, tmp_path):
    if sanitized():
        pytest.skip("a sanitizer makes calls of its own")
    # Soft limits equal to hard ones, no privileges and no name look-ups, as under the unit.
    daemon = new_daemon(listen=None, lock_limit=8 * MIB, wrapper=[
        "prlimit", "--nofile=1024", "strace", "-D", "-f", "-s0", "-o", tmp_path / "trace"])
    credentials = daemon.folder / "credentials"
    credentials.mkdir()
    (credentials / "master.key").write_bytes(os.urandom(32))
    files = tls.server_files(credentials)
    manager = systemd.Notifications(f"@{tmp_path}")
    shutil.chown(files["tls_key"], "nobody")
    daemon.env = {"CREDENTIALS_DIRECTORY": credentials, "NOTIFY_SOCKET": f"@{tmp_path}",
                  "WATCHDOG_USEC": 4_000_000}
    with systemd.tcp_server() as tcp, systemd.unix_server(tmp_path / "socket") as unix:
        daemon.sockets = [tcp, unix]
        do_every_kind_of_work(daemon.start(**files), rsa_private)
        assert [manager.next(), manager.next()] == ["READY=1", "WATCHDOG=1"]
        trace = finished_trace(daemon, tmp_path / "trace")
        manager.socket.close()
        daemon.start(tls_cert=None, tls_key=None).api.sign("k", text="after a restart")
        trace += finished_trace(daemon, tmp_path / "trace")
        (credentials / "passphrase").write_text("a passphrase for a second store")
        assert daemon.launch(data=daemon.data / "second"), daemon.stderr
        trace += finished_trace(daemon, tmp_path / "trace")

    made = set(re.findall(r"^\d+ +(\w+)\(", trace, re.MULTILINE))
    assert made >= {"mlock", "accept4", "getrandom", "flock"}
    assert made - allowed_calls() == set()
    assert allowed_calls().isdisjoint({"ptrace", "mount", "setuid", "bpf", "io_uring_setup"})
    assert set(re.findall(r" socket\((\w+)", trace)) == set(
        systemd.settings("RestrictAddressFamilies"))
    assert not re.search(r"PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC|CLONE_NEW", trace)
    written = re.findall(r' openat\(AT_FDCWD, "(/[^"]*)", O_(?:RDWR|WRONLY)', trace)
    assert written and all(path.startswith(str(daemon.data)) for path in written)
    assert not (daemon.data / "master.key").exists()


@pytest.mark.sqlite
@pytest.mark.parametrize("option", ["master_key_file", "passphrase_file"])
@pytest.mark.root
def test_a_secret_is_on_disk_before_a_store_is_sealed_under_it(new_daemon, option, tmp_path):
    if sanitized():
        pytest.skip("LeakSanitizer does not work under strace")
    trace = tmp_path / "trace"
    tracer = ["strace", "-D", "-f", "-y", "-e", "execve,fsync,/^rename", "-o", trace]
    daemon = new_daemon(wrapper=tracer)
    first, second = (commands.private_file(daemon.folder / name, os.urandom(32).hex().encode())
                     for name in ("first", "second"))
    at_first_start = finished_trace(daemon.start(**{option: first}), trace)
    subprocess.run(tracer + commands.command_line(
        "change-master-key", data=daemon.data, **{option: first, f"new_{option}": second}),
        env=commands.environment(), capture_output=True, check=True)
    for secret, calls in (first, at_first_start), (second, trace.read_text()):
        assert re.search(rf"fsync\(\d+<{secret}>.*fsync\(\d+<{secret.parent}>.*store\.db\.new\"",
                         calls, re.DOTALL)

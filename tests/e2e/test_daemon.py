"""Options, listening, overload and stopping."""
import signal
import subprocess
import time

import pytest

from harness import judge
from harness.client import RAW, connect, path_of
from harness.daemon import SEALWAXD, cpu_has_ifma, sanitized
from harness.waiting import wait_for


def run(*arguments):
    return subprocess.run([SEALWAXD, *arguments], capture_output=True, text=True, check=True).stdout


def test_help_version_and_health(api):
    health = api.using(None).get("/v1/health").ok()
    assert health["backend"] == ("ifma" if cpu_has_ifma() else "gmp")
    assert run("--version").split()[:2] == ["sealwaxd", health["version"]]
    text = run("--help")
    for option in ("data", "listen", "workers", "backend", "master-key-file", "queue", "audit-log"):
        assert f"--{option}" in text


@pytest.mark.parametrize("name, value", [
    ("workers", "0"), ("workers", "2x"), ("workers", "-1"), ("queue", "many"), ("backend", "gpu"),
    ("listen", "127.0.0.1"), ("listen", "127.0.0.1:65536"), ("listen", "unix:"), ("colour", "red")])
def test_a_bad_option_is_named(new_daemon, name, value):
    assert name in new_daemon().refuses_to_start(**{name: value})


def test_a_path_that_cannot_be_used_is_named(new_daemon, tmp_path):
    (tmp_path / "file").write_text("mine")
    for option in ("data", "audit_log", "master_key_file"):
        path = tmp_path / "file/below"
        assert str(path) in new_daemon().refuses_to_start(**{option: path})
    assert str(tmp_path / "file") in new_daemon().refuses_to_start(listen=f"unix:{tmp_path}/file")
    assert (tmp_path / "file").read_text() == "mine"


@pytest.mark.skipif(cpu_has_ifma(), reason="this processor has AVX-512 IFMA")
def test_a_back_end_that_the_processor_lacks(new_daemon):
    assert "ifma" in new_daemon().refuses_to_start(backend="ifma")


def test_options_from_the_environment(new_daemon):
    daemon = new_daemon(data=None, listen=None)
    daemon.env = {"SEALWAXD_DATA": daemon.data, "SEALWAXD_LISTEN": "127.0.0.1:0",
                  "SEALWAXD_BACKEND": "gmp", "SEALWAXD_AUDIT_LOG": daemon.folder / "elsewhere"}
    assert daemon.start().api.get("/v1/health").ok()["backend"] == "gmp"
    assert (daemon.folder / "elsewhere").exists()
    daemon.stop()
    daemon.env["SEALWAXD_BACKEND"] = "gpu"
    assert "gpu" in daemon.refuses_to_start()
    assert daemon.start(backend="gmp").api.get("/v1/health").ok()["backend"] == "gmp"


def test_a_unix_socket(new_daemon):
    daemon = new_daemon()
    address = f"unix:{daemon.folder}/socket"
    assert daemon.start(listen=address).address == address
    key = daemon.api.create_key()
    daemon.api.using(None).get("/v1/keys").refused(401)
    assert "in use" in new_daemon().refuses_to_start(listen=address)
    judge.check(key, daemon.api.using(daemon.api.token).sign(key, text="x"), b"x")
    judge.check(key, daemon.restart(signal.SIGKILL).sign(key, text="x"), b"x")


def test_a_port_is_refused_while_in_use_and_free_after_a_stop(daemon, new_daemon):
    address = daemon.address.removeprefix("http://")
    assert address in new_daemon().refuses_to_start(listen=address)
    daemon.api.get("/v1/health").ok()
    daemon.restart(listen=address).get("/v1/health").ok()


def test_idle_it_is_small_and_still(daemon):
    def wakings():
        return [line for status in sorted(daemon.proc("task").glob("*/status"))
                for line in status.read_text().splitlines() if "ctxt_switches" in line]

    def is_still():
        before = wakings(), daemon.proc("stat").read_text().split()[13:15]
        time.sleep(0.3)
        return before == (wakings(), daemon.proc("stat").read_text().split()[13:15])

    if sanitized():
        pytest.skip("a sanitizer has memory and threads of its own")
    daemon.api.sign(daemon.api.create_key(), text="x")
    assert any(is_still() for _ in range(5))
    assert daemon.kilobytes("VmRSS") < 20 * 1024


def test_making_a_large_key_does_not_stall_signing(new_daemon, rsa_file):
    api = new_daemon(workers=1).start().api
    key = api.import_key(rsa_file)
    making = api.begin("POST", "/v1/keys", {"name": "large", "type": "rsa-4096"})
    for _ in range(5):
        api.sign(key, text="x")
    assert not making.answered()
    large = making.finish().ok(201)
    assert judge.public_key(large).key_size == 4096
    judge.check(large, api.sign(large, text="x"), b"x")


class Busy:
    """A daemon that is known to have accepted a long batch, since it has refused its twin."""
    SIZE = 300

    def __init__(self, daemon, rsa_file):
        self.daemon = daemon.start(workers=1, queue=8, backend="gmp")
        self.key = daemon.api.import_key(rsa_file)
        self.other = daemon.api.new_client("sign", keys=["*"])
        request = {"text": "x", "batch": [{}] * self.SIZE}
        twins = [daemon.api.begin("POST", path_of(self.key, "sign"), request) for _ in range(2)]
        first = wait_for(lambda: next(filter(lambda twin: twin.answered(), twins), None), "a reply")
        twins.remove(first)
        self.refusal, self.accepted = first.finish(), twins[0]
        self.refusal.refused(503, "overloaded")

    def check_accepted(self):
        results = self.accepted.finish().ok()["results"]
        assert results == [results[0]] * self.SIZE
        judge.check(self.key, results[0], b"x")


def test_a_full_queue_answers_503_but_lets_another_token_in(new_daemon, rsa_file):
    busy = Busy(new_daemon(), rsa_file)
    assert int(busy.refusal.headers["Retry-After"]) >= 1
    judge.check(busy.key, busy.other.sign(busy.key, text="y"), b"y")
    busy.check_accepted()
    busy.daemon.api.sign(busy.key, text="there is room again")
    assert busy.daemon.audit(event="sign", outcome="overloaded")


def test_sigterm_finishes_accepted_work(new_daemon, rsa_file):
    busy = Busy(new_daemon(), rsa_file)
    busy.daemon.process.terminate()
    busy.check_accepted()
    assert busy.daemon.wait() == 0
    assert len(busy.daemon.audit(event="sign", outcome="ok")) == Busy.SIZE


def test_sigterm_waits_for_a_stalled_caller_only_until_the_timeout(new_daemon):
    daemon = new_daemon(timeout=1).start()
    key = daemon.api.create_key()
    stalled = daemon.api.begin("POST", path_of(key, "sign"), body=b"half",
                               headers=RAW | {"Content-Length": "8"})
    daemon.api.get("/v1/health").ok()
    daemon.stop()
    stalled.connection.close()
    assert not daemon.audit(event="sign", outcome="ok")


def test_a_caller_that_drips_its_headers_is_cut_off(new_daemon):
    daemon = new_daemon(timeout=1).start()
    connection = connect(daemon.address)
    connection.send(b"GET /v1/health HTTP/1.1\r\nX-Slow: ")
    with pytest.raises(ConnectionError):
        for _ in range(200):
            connection.send(b"x")
            time.sleep(0.05)
    daemon.api.get("/v1/health").ok()


def test_idle_connections_make_way_for_new_ones(new_daemon):
    daemon = new_daemon(connections=16, http_threads=1).start()
    clients = [daemon.api.using(None) for _ in range(40)]
    for client in clients:
        client.get("/v1/health").ok()
    assert clients[0].connection.sock.recv(1) == b""


def test_a_caller_that_left_mid_body_is_let_go(new_daemon):
    daemon = new_daemon(timeout=3600).start()
    sign = path_of(daemon.api.create_key(), "sign")
    daemon.process.send_signal(signal.SIGSTOP)  # So the data and the end are there together.
    wait_for(lambda: all("(stopped)" in status.read_text()
                         for status in daemon.proc("task").glob("*/status")), "it to pause")
    daemon.api.begin("POST", sign, body=b"{", headers={"Content-Length": "9"}).connection.close()
    daemon.process.send_signal(signal.SIGCONT)
    daemon.api.using(None).get("/v1/health").ok()
    daemon.process.terminate()
    try:
        daemon.process.wait(5 if sanitized() else 2)
    finally:
        daemon.process.kill()
        daemon.wait()

"""Whose word is taken for a client's address, and the shipped configuration under real nginx."""
import contextlib
import os
import re
import shutil
import socket
import subprocess

import pytest

from harness import judge, keyfiles, systemd, tls
from harness.client import RAW, path_of, pieces, unique
from harness.daemon import MIB, ROOT, Daemon
from harness.waiting import PATIENCE, wait_for

NGINX = shutil.which("nginx") or "/usr/sbin/nginx"


def recorded(daemon, *headers, source="127.0.0.1"):
    """The client and request id that a refused request with these header lines is logged under."""
    name = unique("probe")
    connection = daemon.api.using(None).connection
    connection.source_address = (source, 0)
    connection.putrequest("POST", path_of(name, "sign"))
    for header in (f"Authorization: Bearer {daemon.api.token}", *headers):
        connection.putheader(*header.split(": ", 1))
    connection.endheaders()
    assert connection.getresponse().status in (400, 404)
    connection.close()
    [record] = daemon.audit(key=name)
    return record["client"], record.get("request_id")


@pytest.fixture(scope="module")
def trusting():
    with Daemon(trusted_proxy="127.0.0.1, 127.0.0.16/29,10.0.0.0/8 2001:db8:8000::/33") as daemon:
        yield daemon.start()


@pytest.mark.parametrize("lines, client", [
    ([], "127.0.0.1"),
    ([""], "127.0.0.1"),
    (["192.0.2.1"], "192.0.2.1"),
    (["198.51.100.9, 192.0.2.1"], "192.0.2.1"),
    (["198.51.100.9,192.0.2.1 , 10.1.2.3,,127.0.0.1"], "192.0.2.1"),
    (["198.51.100.9", "192.0.2.1", "10.1.2.3"], "192.0.2.1"),
    (["10.0.0.1, 10.0.0.2"], "10.0.0.1"),
    (["nonsense, 192.0.2.1"], "192.0.2.1"),
    (["192.0.2.1, unknown"], "127.0.0.1"),
    (["192.0.2.1, unknown, 10.0.0.2"], "10.0.0.2"),
    (['192.0.2.1"}', "1" * 300], "127.0.0.1"),
    (["192.0.2.1:4711"], "192.0.2.1"),
    (["[2001:DB8:0::1]:4711, 2001:db8:8000::1"], "2001:db8::1"),
    (["::ffff:192.0.2.1, ::ffff:10.0.0.1"], "192.0.2.1")])
def test_forwarded_addresses_are_read_from_the_right(trusting, lines, client):
    assert recorded(trusting, *(f"x-forwarded-for: {line}" for line in lines)) == (client, None)


@pytest.mark.parametrize("ids, kept", [
    (["Root=1-ab_c.d:e+f/g@h"], True), (["a" * 128], True), (["a" * 129], False), ([""], False),
    (['a"b'], False), (["a b"], False), (["a\\n"], False), (["caf\xe9"], False),
    (["one", "two"], False)])
def test_only_a_plain_request_id_is_kept(trusting, ids, kept):
    _, request_id = recorded(trusting, *(f"X-Request-Id: {id}" for id in ids))
    assert request_id == (ids[0] if kept else None)


CLAIMS = "X-Forwarded-For: 192.0.2.1", "X-Request-Id: mine"


@pytest.mark.parametrize("last, believed", [(2, False), (15, False), (16, True), (23, True),
                                            (24, False)])
def test_only_a_listed_peer_is_believed(trusting, last, believed):
    source = f"127.0.0.{last}"
    expected = ("192.0.2.1", "mine") if believed else (source, None)
    assert recorded(trusting, *CLAIMS, source=source) == expected


def test_nobody_is_believed_by_default_and_unix_is_no_address(new_daemon):
    daemon = new_daemon().start()
    assert recorded(daemon, *CLAIMS) == ("127.0.0.1", None)
    daemon.restart(trusted_proxy="unix")
    assert recorded(daemon, *CLAIMS) == ("127.0.0.1", None)
    daemon.restart(trusted_proxy="0.0.0.0/0,::/0", listen=f"unix:{daemon.folder}/socket")
    assert recorded(daemon, *CLAIMS) == ("unix", None)


@pytest.mark.parametrize("value", ["localhost", "10.0.0.0/33", "::/129", "10.0.0.0/", "/8",
                                   "10.0.0.0/-1", "10.0.0", "::1," * 65])
def test_a_bad_list_of_proxies_is_refused(new_daemon, value):
    assert "--trusted-proxy" in new_daemon().refuses_to_start(trusted_proxy=value)


def test_a_repeated_list_does_not_silently_replace_the_first(new_daemon):
    assert "commas" in new_daemon().refuses_to_start(trusted_proxy=["unix", "::1"])


class Proxy:
    """nginx with the shipped configuration, changed only in its paths and addresses."""

    def __init__(self, stack, edits=None):
        self.daemon = stack.enter_context(Daemon(trusted_proxy="unix", listen=None))
        self.folder = folder = self.daemon.folder
        self.spool = folder / "spool"
        self.daemon.sockets = [stack.enter_context(systemd.unix_server(folder / "socket"))]
        port = stack.enter_context(systemd.reserved_port())
        files = tls.server_files(folder)
        socket_path = systemd.settings("ListenStream", ROOT / "systemd/sealwax.socket")[0]
        self.configure({
            f"unix:{socket_path}": f"unix:{folder}/socket",
            "listen 443": f"listen 127.0.0.1:{port}",
            "listen [::]:443 ssl http2;": "",
            "/etc/ssl/certs/sealwax.pem": files["tls_cert"],
            "/etc/ssl/private/sealwax.key": files["tls_key"],
            "/var/log/nginx": folder} | (edits or {}))
        self.daemon.start().api.connection.close()
        process = subprocess.Popen([NGINX, "-p", folder, "-e", "error.log", "-c", "nginx.conf"])
        stack.callback(process.wait, PATIENCE)
        stack.callback(process.terminate)
        wait_for(lambda: process.poll() is not None or (folder / "pid").exists(), "nginx")
        assert process.poll() is None
        os.utime(self.spool, (0, 0))
        self.api = self.daemon.api.at(f"https://127.0.0.1:{port}")

    def configure(self, edits):
        site = (ROOT / "systemd/nginx.conf").read_text()
        for old, new in edits.items():
            assert site.count(old) == 1, old
            site = site.replace(old, str(new))
        assert re.findall(r"^\s*listen ([^: ]*)", site, re.MULTILINE) == ["127.0.0.1"]
        spools = "".join(f"{kind}_temp_path {self.spool};"
                         for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        (self.folder / "nginx.conf").write_text(
            f"daemon off; master_process off; pid pid; events {{}}\n"
            f"http {{ access_log off; {spools}\n{site}}}")

    def spooled(self):
        """nginx unlinks its temporary files at once, but the folder's time shows them."""
        return self.spool.stat().st_mtime != 0


@pytest.fixture(scope="module")
def proxy():
    with contextlib.ExitStack() as stack:
        yield Proxy(stack)


def test_nginx_passes_on_the_real_address_and_its_own_request_id(proxy):
    key = proxy.api.create_key()
    api = proxy.api.using(proxy.api.token)
    api.connection.source_address = ("127.0.0.7", 0)
    reply = api.post(path_of(key, "sign"), {"text": "x"},
                     headers=dict(claim.split(": ") for claim in CLAIMS))
    judge.check(key, reply.ok(), b"x")
    [record] = proxy.daemon.audit(event="sign", key=key["name"])
    assert record["client"] == "127.0.0.7"
    assert re.fullmatch("[0-9a-f]{32}", record["request_id"])
    assert record["request_id"] == reply.headers["X-Request-Id"]


def test_nginx_keeps_its_connection_to_the_daemon(proxy):
    def connections():
        with open("/proc/net/unix") as table:
            return {line.split()[6] for line in table
                    if line.endswith(f" {proxy.folder}/socket\n") and line.split()[5] == "03"}

    key = proxy.api.create_key()
    before = connections()
    for _ in range(5):
        proxy.api.begin("POST", path_of(key, "sign"), {"text": "x"}).finish().ok()
    assert connections() & before


def upload_long_key_files(proxy):
    file = b"note\n" * 100_000 + keyfiles.pkcs8(keyfiles.private_key("ed25519"))
    proxy.api.import_key(file)
    proxy.api.import_key(pieces(file, 4096))


def test_nginx_streams_and_writes_no_body_to_disk(proxy, rsa_file):
    upload_long_key_files(proxy)
    key = proxy.api.import_key(rsa_file)
    message = os.urandom(MIB) * 17
    for body in (message, pieces(message, MIB)):
        judge.check(key, proxy.api.post(path_of(key, "sign"), body=body, headers=RAW).ok(), message)
    assert not proxy.spooled()


def test_nginx_writes_no_body_to_disk_over_http2_either(proxy, rsa_file, tmp_path):
    (tmp_path / "root").write_bytes(tls.certificate("root", "root"))
    result = subprocess.run(
        ["curl", "-q", "-sS", "--noproxy", "*", "--http2", "--cacert", tmp_path / "root",
         "-H", f"Authorization: Bearer {proxy.api.token}", "--data-binary", "@-", "-o", os.devnull,
         "-w", "%{http_version} %{http_code}", proxy.api.address + path_of(unique("k"), "import")],
        input=b"note\n" * 100_000 + rsa_file, capture_output=True, timeout=PATIENCE)
    assert result.stdout == b"2 201", result.stderr
    assert not proxy.spooled()


def test_control_nginx_spools_key_files_when_it_buffers():
    with contextlib.ExitStack() as stack:
        buffering = Proxy(stack, {"proxy_request_buffering off;": ""})
        upload_long_key_files(buffering)
        assert buffering.spooled()


def test_a_refusal_comes_through_nginx_before_the_body_has_been_sent(proxy):
    early = proxy.api.begin("POST", "/v1/keys/k/import", body=b"x",
                            headers={"Content-Length": str(2 * MIB)})
    early.finish().refused(413)


def test_a_request_through_nginx_waits_out_a_restart(proxy):
    key = proxy.api.create_key()
    proxy.daemon.stop()
    waiting = proxy.api.begin("POST", path_of(key, "sign"), {"text": "x"})
    proxy.daemon.start()
    judge.check(key, waiting.finish().ok(), b"x")


def test_nginx_speaks_no_plain_http(proxy):
    with socket.create_connection((proxy.api.connection.host, proxy.api.connection.port)) as plain:
        plain.sendall(b"GET /v1/health HTTP/1.0\r\n\r\n")
        assert plain.recv(12) == b"HTTP/1.1 400"

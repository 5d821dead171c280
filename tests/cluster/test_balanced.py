"""Three nodes behind real nginx with the shipped configuration, under load while things break."""
import itertools
import os
import re
import shutil
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from harness import judge, keyfiles, systemd, tls
from harness.client import path_of
from harness.daemon import ROOT
from harness.waiting import PATIENCE, wait_for
from nodes import once_writable, state_of

NGINX = shutil.which("nginx") or "/usr/sbin/nginx"
CALLERS = 4
REQUESTS_MAX = 20_000  # for each caller; the steps end long before
REQUESTS_PER_STEP = 60


def start_nginx(cluster, ports, scheme):
    folder = cluster.folder
    tls.server_files(folder)
    port = cluster.enter_context(systemd.reserved_port())
    (folder / "root.pem").write_bytes(tls.certificate("root", "root"))
    edits = {f"192.0.2.{index}:8741": f"127.0.0.1:{node}" for index, node in enumerate(ports, 1)}
    edits |= {"listen 443": f"listen 127.0.0.1:{port}", "listen [::]:443 ssl http2;": "",
              "/etc/ssl/certs/sealwax.pem": folder / "tls.crt",
              "/etc/ssl/private/sealwax.key": folder / "tls.key",
              "node.sealwax.example.com": "server",
              "/etc/ssl/certs/sealwax-nodes.pem": folder / "root.pem"}
    site = (ROOT / "systemd/nginx-cluster.conf").read_text()
    for old, new in edits.items():
        assert site.count(old) == 1, old
        site = site.replace(old, str(new))
    site = site.replace("https://sealwax", f"{scheme}://sealwax")
    assert set(re.findall(r"^\s*(?:listen|server) ([^:{ ]+)", site, re.MULTILINE)) == {"127.0.0.1"}
    spools = "".join(f"{kind}_temp_path spool;"
                     for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid pid; events {}\n"
        "http { log_format tries '$uri $upstream_status'; access_log tries.log tries;"
        f"{spools}\n{site}}}")
    process = subprocess.Popen([NGINX, "-p", folder, "-e", "error.log", "-c", "nginx.conf"])
    cluster.callback(process.wait, PATIENCE)
    cluster.callback(process.terminate)
    wait_for(lambda: process.poll() is not None or (folder / "pid").exists(), "nginx")
    assert process.poll() is None
    return f"https://127.0.0.1:{port}"


class Load:
    """Callers that sign, and have each signature verified by whichever node comes next."""

    def __init__(self, api, names):
        self.signed, self.over = [], threading.Event()
        self.pool = ThreadPoolExecutor(CALLERS)
        self.callers = [self.pool.submit(self.call, api.using(api.token), names, index)
                        for index in range(CALLERS)]

    def call(self, api, names, caller):
        for serial, name in zip(range(REQUESTS_MAX), itertools.cycle(names)):
            if self.over.is_set():
                return
            text = f"{caller}/{serial}"
            reply = api.sign(name, text=text)
            assert api.verify(name, text=text, signature=reply["signature"])["valid"], reply
            self.signed.append((text, reply))
            time.sleep(0.01)

    def goes_on(self):
        goal = len(self.signed) + REQUESTS_PER_STEP
        wait_for(lambda: len(self.signed) >= goal or any(each.done() for each in self.callers),
                 "more signatures")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.over.set()
        self.pool.shutdown()
        for caller in self.callers:
            caller.result()


def test_nginx_reaches_the_nodes_over_tls_and_spools_no_key_file(cluster):
    ports = [cluster.enter_context(systemd.reserved_port()) for _ in range(3)]
    node = cluster.start(listen=f"127.0.0.1:{ports[2]}", **tls.server_files(cluster.folder))
    api = node.api.at(start_nginx(cluster, ports, "https"))
    os.utime(cluster.folder / "spool", (0, 0))
    key = api.import_key(b"note\n" * 100_000 + keyfiles.pkcs8(keyfiles.private_key("ed25519")))
    judge.check(key, api.sign(key, text="x" * 500_000), b"x" * 500_000)
    assert (cluster.folder / "spool").stat().st_mtime == 0


def test_no_request_fails(cluster):
    """Over TLS a reply takes two writes, and nginx cannot mend one that a kill cuts in between."""
    cluster.add_standby()
    ports = [cluster.enter_context(systemd.reserved_port()) for _ in range(3)]
    nodes = [cluster.start(listen=f"127.0.0.1:{port}") for port in ports]
    admin = nodes[0].api.at(start_nginx(cluster, ports, "http"))
    admin.import_key(keyfiles.pkcs8(keyfiles.private_key("rsa-2048")), "rsa")
    names = ["rsa", admin.create_key("ecdsa-p256")["name"], admin.create_key("ed25519")["name"]]

    def rotate():
        for name in names[1:]:
            once_writable(nodes[0].api, "POST", path_of(name, "rotate")).ok()

    steps = [rotate, lambda: nodes[1].stop(signal.SIGKILL), rotate, nodes[1].start,
             lambda: cluster.database.stop(signal.SIGINT), cluster.database.start, rotate,
             lambda: nodes[2].stop(signal.SIGKILL), cluster.fail_over, rotate, nodes[2].start,
             nodes[1].stop, nodes[1].start, rotate]
    with Load(admin.new_client("sign", "verify", keys=["*"]), names) as load:
        for step in steps:
            load.goes_on()
            step()
        load.goes_on()

    keys = {name: admin.show(name) for name in names}
    for text, reply in load.signed:
        judge.check(keys[reply["key"]], reply, text.encode())
    assert len(load.signed) > len(steps) * REQUESTS_PER_STEP
    assert {reply["version"] for _, reply in load.signed} == {1, 2, 3, 4, 5, 6}
    assert state_of(nodes[0].api) == state_of(nodes[1].api) == state_of(nodes[2].api)
    assert all(node.audit(event="sign") for node in nodes)
    assert re.search(r"/(sign|verify) 502, .*200\n", (cluster.folder / "tries.log").read_text())

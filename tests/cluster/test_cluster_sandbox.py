"""What a node asks of the kernel, against what the service unit and its drop-in allow."""
import os
import re
import shutil
import signal

import pytest

from harness import postgres, systemd, tls
from harness.daemon import MIB, ROOT, sanitized
from test_sandbox import allowed_calls, finished_trace


def turn_on_tls(server):
    files = tls.server_files(server.folder)
    shutil.chown(files["tls_key"], postgres.AS_SERVER["user"])
    (server.folder / "ca").write_bytes(tls.certificate("root", "root"))
    server.sql(f"ALTER SYSTEM SET ssl_cert_file = '{files['tls_cert']}';"
               f"ALTER SYSTEM SET ssl_key_file = '{files['tls_key']}'; ALTER SYSTEM SET ssl = on")
    server.stop(signal.SIGINT)
    server.start()


@pytest.mark.parametrize("transport", ["unix", "tcp"])
def test_the_unit_allows_all_that_a_node_does(cluster, tmp_path, transport):
    if sanitized() or os.geteuid() != 0:
        pytest.skip("only root may trace the daemon, and a sanitizer makes calls of its own")
    families = systemd.settings("RestrictAddressFamilies")
    url = cluster.url
    if transport == "tcp":
        port = cluster.enter_context(systemd.reserved_port())
        server = cluster.enter_context(postgres.Server(port=port))
        turn_on_tls(server)
        schema = server.new_schema()
        url = (f"postgresql://{postgres.USER}:{postgres.PASSWORD}@localhost:{port}/postgres"
               f"?options=-csearch_path%3D{schema}"
               f"&sslmode=verify-ca&sslrootcert={server.folder}/ca")
        families += systemd.settings("RestrictAddressFamilies", ROOT / "systemd/cluster.conf")
    node = cluster.node(
        store=None, env={"SEALWAXD_STORE": url}, master_key_file=None, listen=None,
        lock_limit=8 * MIB, wrapper=["prlimit", "--nofile=1024", "strace", "-D", "-f", "-s0", "-o",
                                     tmp_path / "trace"])
    node.env["HOME"] = node.data
    node.sockets = [cluster.enter_context(systemd.tcp_server())]
    api = node.start().api
    api.sign(api.rotate(api.create_key()), text="x")
    trace = finished_trace(node, tmp_path / "trace")

    assert not (node.data / "store.db").exists()
    assert set(re.findall(r"^\d+ +(\w+)\(", trace, re.MULTILINE)) - allowed_calls() == set()
    assert set() < set(re.findall(r" socket\((\w+)", trace)) <= set(" ".join(families).split())
    assert not re.search(r"PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC", trace)

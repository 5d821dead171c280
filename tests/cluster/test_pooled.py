"""Nodes behind a relay that changes what the server says in the ways that PgBouncer does."""
import contextlib
import re
import socket
import socketserver
import struct
import threading
from pathlib import Path

import pytest

from harness import postgres
from harness.daemon import MIB, sanitized
from nodes import wait_for_log, wait_for_status


def message(kind, body):
    return kind + struct.pack(">I", 4 + len(body)) + body


class Relay(socketserver.BaseRequestHandler):
    def handle(self):
        with socket.socket(socket.AF_UNIX) as upstream, contextlib.suppress(OSError):
            upstream.connect(self.server.upstream)
            threading.Thread(target=self.pass_requests, args=[upstream], daemon=True).start()
            with upstream.makefile("rb") as replies:
                while head := replies.read(5):
                    kind, length = struct.unpack(">cI", head)
                    self.request.sendall(self.server.rewrite(kind, replies.read(length - 4)))

    def pass_requests(self, upstream):
        with contextlib.suppress(OSError):
            while data := self.request.recv(65536):
                upstream.sendall(data)
            upstream.shutdown(socket.SHUT_WR)


def pooled_url(cluster, database, rewrite):
    name = f".s.PGSQL.{database.port}"
    pooler = socketserver.ThreadingUnixStreamServer(str(cluster.folder / name), Relay)
    pooler.upstream, pooler.rewrite = str(database.folder / name), rewrite
    pooler.folder, pooler.port = cluster.folder, database.port
    cluster.enter_context(pooler)
    threading.Thread(target=pooler.serve_forever, args=[0.02]).start()
    cluster.callback(pooler.shutdown)
    return postgres.url(cluster.schema, pooler)


def as_if_primary(kind, body):
    """A pooler greets each client with the settings that the server had at first."""
    if kind == b"S":
        body = re.sub(b"^(in_hot_standby|default_transaction_read_only)\0on", b"\\1\0off", body)
    return message(kind, body)


def test_a_server_that_takes_no_writes_keeps_no_node_current(cluster):
    cluster.start().stop()
    cluster.add_standby()
    assert cluster.standby.sql("SELECT pg_promote()") == "t"
    node = cluster.start(store=pooled_url(cluster, cluster.standby, as_if_primary), max_staleness=2)
    key = node.api.create_key()

    cluster.standby.sql("ALTER SYSTEM SET default_transaction_read_only = on;"
                        "SELECT pg_reload_conf()")
    wait_for_log(node, "standby or read-only")
    cluster.standby.sql("ALTER SYSTEM RESET ALL; SELECT pg_reload_conf()")
    wait_for_log(node, "caught up")

    cluster.standby.sql("ALTER SYSTEM SET primary_conninfo = ''")
    cluster.standby.stop()
    (cluster.standby.data / "standby.signal").touch()
    cluster.standby.start()
    wait_for_log(node, "standby or read-only", times=2)
    wait_for_status(503, node.api, key)


def test_notifications_on_the_wrong_connection_do_not_pile_up(cluster):
    if sanitized():
        pytest.skip("the sanitizer keeps freed memory")
    notifications = 16 * message(b"A", bytes(4) + b"sealwax\0" + 7999 * b"x" + b"\0")
    sent = []

    def with_notifications(kind, body):
        if (kind, body) != (b"Z", b"T"):
            return message(kind, body)
        sent.append(len(notifications))
        return notifications + message(kind, body)

    def memory():
        status = Path(f"/proc/{node.process.pid}/status").read_text()
        return 1024 * int(re.search(r"RssAnon:\s*(\d+)", status)[1])

    node = cluster.start(store=pooled_url(cluster, cluster.database, with_notifications))
    before = memory()
    sent.clear()
    while sum(sent) < 16 * MIB:
        node.api.create_key()
    assert memory() - before < 8 * MIB

"""Clients on bare sockets, cheap enough to outrun the daemon, and the gauges to read meanwhile."""
import collections
import contextlib
import json
import os
import re
import select
import socket
import struct

from harness import judge
from harness.waiting import PATIENCE, wait_for

FULL = {"quick": False, "full": True}[os.environ.get("LOAD", "quick")]
HEAD = re.compile(rb"HTTP/1.1 (\d+).*?\r\n\r\n", re.DOTALL)
LENGTH = re.compile(rb"\r\nContent-Length: (\d+)")
RAW = "Content-Type: application/octet-stream"
CHUNKED = "Transfer-Encoding: chunked"

Answer = collections.namedtuple("Answer", "status head body")


def compact(value):
    return json.dumps(value, separators=(",", ":")).encode()


def head(token, path, *lines, length=None, method="POST"):
    lines = [f"{method} {path} HTTP/1.1", "Host: localhost", *lines]
    lines += [f"Authorization: Bearer {token}"] if token else []
    lines += [f"Content-Length: {length}"] if length is not None else []
    return ("\r\n".join(lines) + "\r\n\r\n").encode()


def get(token, path):
    return head(token, path, method="GET")


def post(token, path, body, *lines):
    body = body if isinstance(body, bytes) else compact(body)
    return head(token, path, *lines, length=len(body)) + body


def chunked(token, path, body):
    return head(token, path, CHUNKED) + b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body)


class Wire:
    """One connection. A narrow one takes so little that unread replies stay in the daemon."""

    def __init__(self, address, narrow=False):
        host, port = address.removeprefix("http://").split(":")
        self.socket = socket.socket()
        if narrow:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 536)
        self.socket.settimeout(PATIENCE)
        self.socket.connect((host, int(port)))
        self.received = bytearray()

    def fileno(self):
        return self.socket.fileno()

    def send(self, data):
        """A refusal may end the connection before all is sent, and can still be read."""
        with contextlib.suppress(BrokenPipeError, ConnectionResetError):
            self.socket.sendall(data)
        return self

    def _take(self):
        start = HEAD.match(self.received)
        end = start and start.end() + int(LENGTH.search(start[0])[1])
        if not start or len(self.received) < end:
            return None
        answer = Answer(int(start[1]), bytes(start[0]), bytes(self.received[start.end():end]))
        del self.received[:end]
        return answer

    def read(self):
        while not (answer := self._take()):
            data = self.socket.recv(1 << 16)
            assert data, "the daemon closed the connection"
            self.received += data
        return answer

    def ask(self, request):
        return self.send(request).read()

    def answered(self):
        poller = select.poll()
        poller.register(self.socket, select.POLLIN)
        return bool(poller.poll(0))

    def status(self):
        """Of the next reply, which stays unread."""
        return int(self.socket.recv(12, socket.MSG_PEEK)[9:])

    def reset(self):
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.socket.close()


class Crowd:
    """Connections that stay open until it is closed."""

    def __init__(self, daemon):
        self.daemon, self.wires = daemon, []

    def join(self, data=b"", narrow=False):
        self.wires.append(Wire(self.daemon.address, narrow))
        return self.wires[-1].send(data)

    def idle(self, count):
        """Each has had a reply, after which a connection's whole buffer is resident."""
        for done in range(0, count, 500):
            group = [self.join(get(None, "/v1/health")) for _ in range(min(500, count - done))]
            assert all(wire.read().status == 200 for wire in group)

    def close(self):
        while self.wires:
            if (wire := self.wires.pop()).fileno() >= 0:
                wire.reset()


def pipeline(wire, requests):
    """Sends them a few ahead of their replies, and counts the statuses."""
    statuses = collections.Counter()
    for at in range(0, len(requests), 50):
        wire.send(b"".join(requests[at:at + 50]))
        statuses.update(wire.read().status for _ in requests[at:at + 50])
    return statuses


def cpu_seconds(daemon):
    """Of all its threads, from the scheduler, which counts in nanoseconds."""
    return sum(int(stat.read_text().split()[0])
               for stat in daemon.proc("task").glob("*/schedstat")) / 1e9


def peak_mib(daemon):
    return daemon.kilobytes("VmHWM") / 1024


def gauge(daemon, name):
    text = daemon.api.get("/metrics").ok().decode()
    return int(re.search(rf"^sealwax_{name} (\d+)$", text, re.MULTILINE)[1])


def wait_until_empty(daemon):
    """Nothing is left but the connection that asks."""
    wait_for(lambda: gauge(daemon, "connections") == 1 and
             gauge(daemon, "request_memory_bytes") == 0, "connections and their memory to go")


def check_served(daemon, key, token, items=1):
    """A newcomer gets sound signatures at the first try."""
    wire = Wire(daemon.address)
    answer = wire.ask(post(token, f"/v1/keys/{key['name']}/sign",
                           {"batch": [{"text": "newcomer"}] * items}))
    wire.reset()
    assert answer.status == 200, answer
    results = json.loads(answer.body)["results"]
    assert len(results) == items
    judge.check(key, results[-1], b"newcomer")

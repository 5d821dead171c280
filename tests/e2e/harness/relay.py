"""Stands between a client and the daemon: records requests, and can answer them itself."""
import collections
import contextlib
import http.server
import json
import socket
import threading

from harness.client import connect

Seen = collections.namedtuple("Seen", "method path body port")
HANG_UP = "hang up"
STAY_SILENT = "stay silent"


def problem(status, code, detail="as the test wished", **headers):
    return status, json.dumps({"code": code, "detail": detail}).encode(), headers


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def relay(self):
        relay = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        relay.seen.append(Seen(self.command, self.path, body, self.client_address[1]))
        answer = relay.script.pop(0) if relay.script else None
        if callable(answer):
            answer = answer()
        if answer == STAY_SILENT:
            relay.finished.wait()
        if answer in (HANG_UP, STAY_SILENT):
            self.close_connection = True
            self.connection.shutdown(socket.SHUT_RDWR)
            return
        if answer is None:
            with contextlib.closing(connect(relay.daemon_address)) as daemon:
                daemon.request(self.command, self.path, body, dict(self.headers))
                reply = daemon.getresponse()
                answer = reply.status, reply.read(), {}
        status, content, headers = answer
        self.send_response(status)
        for name, value in (headers | {"Content_Length": len(content)}).items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PATCH = do_DELETE = relay


class Relay(http.server.ThreadingHTTPServer):
    """
    Each request takes the next entry of `script`: (status, body, headers), HANG_UP, STAY_SILENT,
    None to pass it on, or a function that gives one of those. After the last, all are passed on.
    """

    def __init__(self, daemon_address):
        super().__init__(("127.0.0.1", 0), Handler)
        self.daemon_address, self.script, self.seen = daemon_address, [], []
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.finished = threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.02]).start()

    def __exit__(self, *_):
        self.finished.set()
        self.shutdown()
        self.server_close()

    def posted(self):
        return [json.loads(seen.body) for seen in self.seen if seen.method == "POST"]

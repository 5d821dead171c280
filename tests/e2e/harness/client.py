"""An HTTP client that holds every reply against the daemon's own OpenAPI document."""
import base64
import functools
import http.client
import itertools
import json as jsonlib
import select
import socket
import ssl
import urllib.parse

from harness import tls
from harness.waiting import PATIENCE

RAW = {"Content-Type": "application/octet-stream"}
_serial = itertools.count(1)


def b64(data):
    return base64.b64encode(data).decode()


def unique(prefix):
    """A name that no other test has used on a shared daemon."""
    return f"{prefix}-{next(_serial)}"


def pieces(data, size):
    """A body that is sent chunked."""
    return (data[at:at + size] for at in range(0, len(data), size))


class UnixConnection(http.client.HTTPConnection):
    def __init__(self, path):
        super().__init__("localhost")
        self.path = path

    def connect(self):
        self.sock = socket.socket(socket.AF_UNIX)
        self.sock.settimeout(PATIENCE)
        self.sock.connect(self.path)


def connect(address):
    if address.startswith("unix:"):
        return UnixConnection(address.removeprefix("unix:"))
    if address.startswith("https:"):
        return http.client.HTTPSConnection(address.removeprefix("https://"), timeout=PATIENCE,
                                           context=tls.client_context())
    return http.client.HTTPConnection(address.removeprefix("http://"), timeout=PATIENCE)


class Reply:
    def __init__(self, status, headers, body):
        self.status, self.headers, self.body = status, headers, body
        self.media_type = headers.get("Content-Type", "").partition(";")[0].strip()

    def __repr__(self):
        return f"<{self.status} {self.body[:400]!r}>"

    @functools.cached_property
    def json(self):
        return jsonlib.loads(self.body)

    def ok(self, status=200):
        """Demands this status. Returns the body, parsed if it is JSON."""
        assert self.status == status, self
        return self.json if self.media_type.endswith("json") else self.body

    def refused(self, status, code=None, naming=""):
        """Demands a problem with this status and code, whose detail contains `naming`."""
        assert self.status == status, self
        assert code in (None, self.json["code"]), self
        assert naming in self.json["detail"], self
        return self.json


class Pending:
    """A request whose reply has not been read."""

    def __init__(self, connection, contract, method, path):
        self.connection, self.contract, self.method, self.path = connection, contract, method, path

    def answered(self):
        poller = select.poll()
        poller.register(self.connection.sock, select.POLLIN)
        return bool(poller.poll(0))

    def read(self):
        response = self.connection.getresponse()
        reply = Reply(response.status, response.headers, response.read())
        self.contract.check(self.method, self.path, reply)
        return reply

    def finish(self):
        """Reads the reply and closes the connection."""
        try:
            return self.read()
        finally:
            self.connection.close()


class Client:
    """One token on one keep-alive connection. Each thread needs its own: see using()."""

    def __init__(self, address, contract, token):
        self.address, self.contract, self.token = address, contract, token
        self.connection = connect(address)

    def using(self, token):
        """A new client with this token, or with none."""
        return Client(self.address, self.contract, token)

    def at(self, address):
        """A new client with this token, for another way to the same daemon."""
        return Client(address, self.contract, self.token)

    def _send(self, connection, method, path, json=None, *, body=None, query=None, headers=None):
        if query:
            path += "?" + urllib.parse.urlencode(query)
        if json is not None:
            body = jsonlib.dumps(json).encode()
        credentials = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        try:
            connection.request(method, path, body, credentials | (headers or {}))
        except (BrokenPipeError, ConnectionResetError, ssl.SSLEOFError):
            pass  # A refusal may come before the whole body is sent, and can still be read.
        return Pending(connection, self.contract, method, path)

    def begin(self, *request, **options):
        """Sends a request on a connection of its own, and does not wait for the reply."""
        return self._send(connect(self.address), *request, **options)

    def request(self, *request, **options):
        """request(method, path, json, body=bytes or pieces(), query={}, headers={})"""
        if self.connection.sock and Pending(self.connection, None, None, None).answered():
            self.connection.close()  # The daemon has closed it for being idle.
        return self._send(self.connection, *request, **options).read()

    get = functools.partialmethod(request, "GET")
    post = functools.partialmethod(request, "POST")
    patch = functools.partialmethod(request, "PATCH")
    delete = functools.partialmethod(request, "DELETE")

    # Shorthands for steps that must succeed.

    def create_key(self, type="ed25519", name=None, **policy):
        return self.post("/v1/keys", {"name": name or unique("key"), "type": type} | policy).ok(201)

    def import_key(self, file, name=None, **policy):
        return self.post(f"/v1/keys/{name or unique('key')}/import", body=file,
                         query=policy).ok(201)

    def show(self, key):
        return self.get(path_of(key)).ok()

    def update(self, key, **policy):
        return self.patch(path_of(key), policy).ok()

    def rotate(self, key, **members):
        return self.post(path_of(key, "rotate"), members).ok()

    def sign(self, key, **members):
        return self.post(path_of(key, "sign"), members).ok()

    def verify(self, key, **members):
        return self.post(path_of(key, "verify"), members).ok()

    def key_names(self, **query):
        """Follows `next` to the end."""
        page = self.get("/v1/keys", query=query).ok()
        names = [key["name"] for key in page["keys"]]
        return names + (self.key_names(**query | {"after": page["next"]}) if page["next"] else [])

    def new_client(self, *allow, name=None, **members):
        """Makes a token and returns a client that uses it."""
        request = {"name": name or unique("token"), "allow": allow} | members
        return self.using(self.post("/v1/tokens", request).ok(201)["token"])


def path_of(key, action=None):
    """The path of a key, which is given as its object or its name."""
    name = key if isinstance(key, str) else key["name"]
    return f"/v1/keys/{name}/{action}" if action else f"/v1/keys/{name}"

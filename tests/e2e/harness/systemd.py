"""Stand-ins for what systemd gives a service, and readers of the shipped units."""
import contextlib
import socket

from harness.daemon import ROOT
from harness.waiting import PATIENCE


def settings(name, unit=ROOT / "systemd/sealwax.service"):
    """Every value that a unit gives to a setting, in order."""
    return [line.partition("=")[2] for line in unit.read_text().splitlines()
            if line.startswith(name + "=")]


@contextlib.contextmanager
def reserved_port():
    """A loopback port that only a server with SO_REUSEADDR, asking for it by number, can take."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def tcp_server():
    return socket.create_server(("127.0.0.1", 0))


def unix_server(path):
    server = socket.socket(socket.AF_UNIX)
    server.bind(str(path))
    server.listen(128)
    return server


class Notifications:
    """The other end of NOTIFY_SOCKET."""

    def __init__(self, name):
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind("\0" + name[1:] if name.startswith("@") else name)

    def next(self, patience=PATIENCE):
        """None if nothing comes in time."""
        self.socket.settimeout(patience)
        try:
            return self.socket.recv(4096).decode()
        except (TimeoutError, BlockingIOError):
            return None

    def drain(self):
        return list(iter(lambda: self.next(0), None))

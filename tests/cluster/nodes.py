"""Daemons that share one store."""
import contextlib
import os
import shutil
import signal
import tempfile
from pathlib import Path

from harness import commands, postgres
from harness.client import path_of
from harness.daemon import Daemon
from harness.waiting import wait_for

BUILD = Path(os.environ.get("BUILD", Path(__file__).resolve().parents[2] / "build"))


class Cluster(contextlib.ExitStack):
    """An empty schema and a master key. Each node must exit 0 on SIGTERM at the end."""

    def __init__(self):
        super().__init__()
        self.database = postgres.shared_server()
        self.callback(lambda: self.database.process or self.database.start())
        self.schema = self.database.new_schema()
        self.url = postgres.url(self.schema, self.database)
        self.folder = Path(tempfile.mkdtemp(prefix="sealwax-cluster-"))
        self.callback(shutil.rmtree, self.folder)
        self.master_key = commands.private_file(self.folder / "master.key", os.urandom(32))
        self.admin = None

    def node(self, **options):
        """One that is not started yet."""
        defaults = {"store": self.url, "master_key_file": self.master_key, "workers": 1}
        node = self.enter_context(Daemon(**defaults | options))
        node.api = self.admin
        return node

    def start(self, **options):
        node = self.node(**options).start()
        self.admin = self.admin or node.api
        return node

    def start_deaf(self, **options):
        """A node that cannot open a second connection, and so hears no notification."""
        role = self.schema
        self.database.sql(f"CREATE ROLE {role} LOGIN PASSWORD '{postgres.PASSWORD}' "
                          f"CONNECTION LIMIT 1 IN ROLE {postgres.USER};"
                          f"ALTER ROLE {role} SET log_statement = 'all'")
        return self.start(store=f"{self.url}&user={role}", **options)

    def add_standby(self):
        """Nodes that start from now on know both servers."""
        self.standby = self.enter_context(postgres.Server(self.database))
        self.url = postgres.url(self.schema, self.database, self.standby)

    def fail_over(self):
        self.database.stop()
        if not self.standby.process:
            self.standby.start()
        assert self.standby.sql("SELECT pg_promote()") == "t"

    def sql(self, script):
        return self.database.sql(f"SET search_path = {self.schema}; {script}")

    def command(self, node, **options):
        """Options for a maintenance command on this node."""
        return {"data": node.data, "store": self.url, "master_key_file": self.master_key} | options


@contextlib.contextmanager
def frozen(*pids):
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGCONT)


def try_to_sign(api, key):
    return api.post(path_of(key, "sign"), {"text": "x"})


def wait_for_status(status, api, key):
    """Signing with a known key and token asks the database nothing, so this shows following."""
    wait_for(lambda: try_to_sign(api, key).status == status, f"signing to get {status}")


def wait_for_log(node, words, times=1):
    wait_for(lambda: node.stderr.count(words) >= times, f"a node to log '{words}'")


def once_writable(api, *request):
    """Repeats a request for as long as it gets 503."""
    def attempt():
        reply = api.request(*request)
        return reply.status != 503 and reply

    return wait_for(attempt, "the database to take writes")


def state_of(api):
    return api.get("/v1/keys").ok(), api.get("/v1/tokens").ok()

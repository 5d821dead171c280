"""
A PostgreSQL of the tests' own, on a Unix socket in a temporary folder.

With SEALWAX_TEST_STORE=postgres, every data folder in the tests gets a schema there as its store.
"""
import atexit
import functools
import hashlib
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from harness.waiting import PATIENCE, wait_for

SELECTED = {"sqlite": False, "postgres": True}[os.environ.get("SEALWAX_TEST_STORE") or "sqlite"]
PASSWORD = secrets.token_hex(12)
USER = "sealwax"  # It has no rights beyond its schemas.
AS_SERVER = {} if os.geteuid() else {"user": "postgres", "group": "postgres", "extra_groups": []}


@functools.cache
def program(name):
    debians = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return debians[-1] if debians else name


def environment():
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
    return inherited | {"PGPASSWORD": PASSWORD, "LC_ALL": "C"}


def url(schema, *servers):
    hosts = ",".join(str(server.folder) for server in servers)
    return (f"postgresql://{USER}:{PASSWORD}@/postgres?host={hosts}"
            f"&port={','.join(str(server.port) for server in servers)}"
            f"&options=-csearch_path%3D{schema}")


class Server:
    """A new primary, or a standby of one. With a `port` it also listens there, on loopback."""

    def __init__(self, primary=None, port=None):
        self.folder = Path(tempfile.mkdtemp(prefix="sealwax-pg-"))
        self.data = self.folder / "data"
        self.port, self.addresses = (port, "127.0.0.1") if port else (5432, "")
        self.process = None
        self.folder.chmod(0o711)  # Some daemons run as nobody.
        if AS_SERVER:
            shutil.chown(self.folder, AS_SERVER["user"])
        if primary:
            self._run("pg_basebackup", "-D", self.data, "-h", primary.folder, "-p", primary.port,
                      "-U", "postgres", "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
            self.start()
            return
        (self.folder / "password").write_text(PASSWORD)
        (self.folder / "password").chmod(0o600)
        if AS_SERVER:
            shutil.chown(self.folder / "password", AS_SERVER["user"])
        self._run("initdb", "-D", self.data, "-U", "postgres", "--no-sync", "--encoding=UTF8",
                  "--auth=scram-sha-256", "--pwfile=password", "--wal-segsize=1")
        self.start().sql(f"CREATE ROLE {USER} LOGIN PASSWORD '{PASSWORD}'")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            if self.process:
                self.stop()
        finally:
            shutil.rmtree(self.folder)

    def _run(self, name, *arguments, input=None):
        done = subprocess.run(list(map(str, [program(name), *arguments])), cwd=self.folder,
                              env=environment(), input=input, capture_output=True, text=True,
                              timeout=PATIENCE, **AS_SERVER)
        assert done.returncode == 0, done.stderr
        return done.stdout

    @property
    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def _ready(self):
        assert self.process.poll() is None, self.log
        pid_file = self.data / "postmaster.pid"
        return pid_file.exists() and pid_file.read_text().split()[-1:] == ["ready"]

    def start(self):
        with open(self.folder / "log", "ab") as log:
            self.process = subprocess.Popen(
                list(map(str, [program("postgres"), "-D", self.data, "-k", self.folder, "-h",
                               self.addresses, "-p", self.port, "-F", "--shared-buffers=16MB",
                               "--autovacuum=off", "--jit=off", "--wal-keep-size=64MB"])),
                cwd=self.folder, env=environment(), stdin=subprocess.DEVNULL, stdout=log,
                stderr=log, **AS_SERVER)
        wait_for(self._ready, "PostgreSQL to start")
        return self

    def stop(self, how=signal.SIGQUIT):
        """SIGQUIT is as good as a crash; SIGINT is an orderly stop."""
        process, self.process = self.process, None
        process.send_signal(how)
        process.wait(PATIENCE)

    def sql(self, script):
        """As the superuser. Returns the rows, one a line."""
        return self._run("psql", "-XqAt", "-v", "ON_ERROR_STOP=1", "-h", self.folder, "-p",
                         self.port, "-U", "postgres", input=script).strip()

    def new_schema(self, name=None):
        name = name or "store_" + secrets.token_hex(6)
        self.sql(f"CREATE SCHEMA {name} AUTHORIZATION {USER}")
        return name


@functools.cache
def shared_server():
    server = Server()
    atexit.register(server.__exit__)
    return server


@functools.cache
def _store_in(path):
    name = "store_" + hashlib.sha256(bytes(path)).hexdigest()[:16]
    return url(shared_server().new_schema(name), shared_server())


def store_of(data):
    """The value of --store for this data folder: None unless PostgreSQL is selected."""
    return _store_in(Path(data)) if SELECTED and data else None

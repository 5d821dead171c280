"""Starts and stops the real daemon."""
import contextlib
import fcntl
import functools
import json
import os
import pwd
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from harness import postgres
from harness.client import Client, connect
from harness.contract import contract_from
from harness.waiting import PATIENCE, wait_for

ROOT = Path(__file__).resolve().parents[3]
SEALWAXD = Path(os.environ.get("SEALWAXD", ROOT / "build/sealwaxd")).resolve()
LISTENING = re.compile(r"^sealwaxd: listening on (\S+)\n", re.MULTILINE)
SANITIZER_REPORT = re.compile(r"Sanitizer|runtime error:")
MIB = 1 << 20


@functools.cache
def sanitized():
    return bool(re.search(rb"__[atm]san_init", SEALWAXD.read_bytes()))


@functools.cache
def cpu_has_ifma():
    return "avx512ifma" in Path("/proc/cpuinfo").read_text()


class Daemon:
    """
    A daemon and its folder. Keyword arguments are its options (audit_log="off"); None leaves one
    out, True is a flag and a list repeats one. With a lock_limit, in bytes, it runs unprivileged:
    as nobody, if the tests run as root. `wrapper` is a command that becomes the daemon by exec, and
    `sockets` are passed to it as systemd would.
    """

    def __init__(self, *, env=None, lock_limit=None, wrapper=(), sockets=(), program=SEALWAXD,
                 **options):
        # Not under pytest's own folder, which other users cannot enter.
        self.folder = Path(tempfile.mkdtemp(prefix="sealwax-"))
        self.data = self.folder / "data"
        self.options = {"data": self.data, "listen": "127.0.0.1:0"} | options
        self.env = env or {}
        self.lock_limit = lock_limit
        self.wrapper, self.sockets, self.program = list(wrapper), sockets, program
        self.after_launch = lambda: None
        self.process = self.address = self.api = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            if self.process:
                self.stop()
        finally:
            shutil.rmtree(self.folder)

    @property
    def stderr(self):
        return (self.folder / "stderr").read_text(errors="replace")

    @property
    def stdout(self):
        return (self.folder / "stdout").read_text(errors="replace")

    def audit(self, **wanted):
        """The audit records that have these members."""
        path = Path(self.options.get("audit_log") or self.data / "audit.log")
        records = map(json.loads, path.read_text().splitlines())
        return [record for record in records if wanted.items() <= record.items()]

    def proc(self, name):
        return Path(f"/proc/{self.process.pid}/{name}")

    def kilobytes(self, field):
        """A figure such as VmRSS from the process's status."""
        return int(re.search(rf"{field}:\s*(\d+) kB", self.proc("status").read_text())[1])

    def _command(self):
        if self.lock_limit is None:
            return [self.program]
        limit = ["prlimit", f"--memlock={self.lock_limit}"]
        if os.geteuid() != 0:
            return limit + [self.program]
        nobody = pwd.getpwnam("nobody")
        os.chown(self.folder, nobody.pw_uid, nobody.pw_gid)
        return limit + ["setpriv", f"--reuid={nobody.pw_uid}", f"--regid={nobody.pw_gid}",
                        "--clear-groups", shutil.copy(self.program, self.folder)]

    def _activation(self, stack):
        """A command that moves the sockets to descriptors 3 and up, and where it finds them."""
        copies = [fcntl.fcntl(passed, fcntl.F_DUPFD_CLOEXEC, 100) for passed in self.sockets]
        for copy in copies:
            stack.callback(os.close, copy)
        moves = " ".join(f"{to}<&{copy}-" for to, copy in enumerate(copies, 3))
        script = f'LISTEN_PID=$$ LISTEN_FDS={len(copies)} exec "$@" {moves}'
        return ["bash", "--norc", "-c", script, "-"] if copies else [], copies

    def launch(self, **options):
        """Returns the address, or None if the process ended without listening. Sends it nothing."""
        assert self.process is None, "it is running already"
        command = self.wrapper + self._command()
        options = self.options | options
        if "store" not in options:
            options["store"] = postgres.store_of(options["data"])
        for name, values in options.items():
            for value in values if isinstance(values, list) else [values]:
                if value is not None:
                    command += ["--" + name.replace("_", "-")] + ([] if value is True else [value])
        env = {name: value for name, value in os.environ.items()
               if not name.startswith(("SEALWAXD_", "CREDENTIALS_DIRECTORY", "NOTIFY_SOCKET"))}
        env |= {name: str(value) for name, value in self.env.items()}
        with contextlib.ExitStack() as stack:
            out, err = (stack.enter_context(open(self.folder / name, "wb"))
                        for name in ("stdout", "stderr"))
            activation, descriptors = self._activation(stack)
            self.process = subprocess.Popen(
                list(map(str, activation + command)), stdin=subprocess.DEVNULL, stdout=out,
                stderr=err, env=env, cwd=self.folder, pass_fds=descriptors)
        self.after_launch()
        wait_for(lambda: self.process.poll() is not None or LISTENING.search(self.stderr),
                 "the daemon to listen")
        listening = LISTENING.search(self.stderr)
        return listening[1] if listening else None

    def start(self, **options):
        """Options given here are kept for later starts. Sets `api`, the administrator's client."""
        self.options |= options
        self.address = self.launch()
        assert self.address, f"exit status {self.wait()}:\n{self.stderr}"
        with contextlib.closing(connect(self.address)) as connection:
            connection.request("GET", "/openapi.json")
            contract = contract_from(connection.getresponse().read())
        token = self.api.token if self.api else (self.data / "admin.token").read_text().strip()
        self.api = Client(self.address, contract, token)
        return self

    def refuses_to_start(self, **options):
        """Demands an orderly refusal under these options, and returns its message."""
        assert self.launch(**options) is None, "it started"
        assert self.wait() in (1, 2), self.stderr
        return self.stderr

    def wait(self):
        """Waits for the end, demands that no sanitizer spoke, and returns the exit status."""
        process, self.process = self.process, None
        try:
            process.wait(PATIENCE)
        finally:
            process.kill()
            process.wait()
        assert not SANITIZER_REPORT.search(self.stderr), self.stderr
        # systemd-socket-activate repeats the command line.
        assert postgres.PASSWORD not in re.sub(r"(?m)^Execing .*", "", self.stderr + self.stdout)
        return process.returncode

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        assert self.wait() == (-how if how == signal.SIGKILL else 0), self.stderr

    def restart(self, how=signal.SIGTERM, **options):
        """Returns the new client, for the port changes."""
        self.stop(how)
        return self.start(**options).api

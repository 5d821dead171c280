"""Runs the sealwax command: in a pipe, or on a terminal."""
import fcntl
import json
import os
import pty
import select
import struct
import subprocess
import termios
from pathlib import Path

from harness.daemon import SANITIZER_REPORT, SEALWAXD
from harness.waiting import PATIENCE

CLIENT_BUILD = Path(os.environ.get("CLIENT_BUILD", SEALWAXD.parent))
SEALWAX = CLIENT_BUILD / "sealwax"


def client_environment(address, token, **more):
    """A variable that is None is left out."""
    env = {"PATH": f"{CLIENT_BUILD}:{os.environ['PATH']}", "SEALWAX_ADDR": address,
           "SEALWAX_TOKEN": token} | more
    return {name: str(value) for name, value in env.items() if value is not None}


class Cli:
    def __init__(self, folder, address, token, **env):
        self.folder, self.address, self.token, self.env = folder, address, token, env

    def using(self, token, **env):
        return Cli(self.folder, self.address, token, **self.env | env)

    def at(self, address, **env):
        return Cli(self.folder, address, self.token, **self.env | env)

    def _process(self, words):
        return {"args": [SEALWAX, *(w if isinstance(w, bytes) else str(w) for w in words)],
                "cwd": self.folder, "start_new_session": True,
                "env": client_environment(self.address, self.token, **self.env)}

    def run(self, *words, input=b"", status=0, stdout=subprocess.PIPE):
        done = subprocess.run(**self._process(words), input=input, stdout=stdout,
                              stderr=subprocess.PIPE, timeout=PATIENCE)
        assert not SANITIZER_REPORT.search(done.stderr.decode()), done.stderr.decode()
        assert done.returncode == status, (done.stdout, done.stderr)
        return done

    def __call__(self, *words, **options):
        """Returns what it printed."""
        return self.run(*words, **options).stdout.decode()

    def json(self, *words, **options):
        return json.loads(self(*words, "--json", **options))

    def fails(self, *words, **options):
        """Demands exit status 2, and returns the message."""
        return self.run(*words, status=2, **options).stderr.decode()

    def file(self, name, content):
        (self.folder / name).write_bytes(content)
        return name

    def read(self, name):
        return (self.folder / name).read_bytes()

    def terminal(self, *words, columns=80, stderr=None):
        return Terminal(self._process(words), columns, stderr)


class Terminal:
    """A command whose controlling terminal and three streams are a pseudo-terminal."""

    def __init__(self, process, columns, stderr):
        self.master, self.slave = pty.openpty()
        fcntl.ioctl(self.slave, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
        self.screen, self.seen = b"", 0
        process["args"] = ["setsid", "--ctty", *process["args"]]
        self.process = subprocess.Popen(**process | {"start_new_session": False},
                                        stdin=self.slave, stdout=self.slave,
                                        stderr=stderr or self.slave)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self.master)
        os.close(self.slave)

    def _read(self, seconds):
        ready = select.select([self.master], [], [], seconds)[0]
        if ready:
            self.screen += os.read(self.master, 1 << 16)
        return ready

    def expect(self, text):
        while (at := self.screen.find(text.encode(), self.seen)) < 0:
            assert self._read(PATIENCE), self.screen
        self.seen = at + len(text)
        return self

    def type(self, text):
        os.write(self.master, text.encode())

    def echoes(self):
        return bool(termios.tcgetattr(self.slave)[3] & termios.ECHO)

    def finish(self, status=0):
        """Returns all that was shown. The output must fit the terminal's buffer."""
        self.process.wait(PATIENCE)
        os.write(self.slave, b"<end>")
        self.expect("<end>")
        assert self.process.returncode == status, self.screen
        return self.screen.decode().removesuffix("<end>")

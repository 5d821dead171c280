"""The real `vault` and `cosign`, from PATH, and a Vault server to compare Sealwax with."""
import contextlib
import functools
import os
import secrets
import select
import shutil
import socket
import subprocess

import pytest

from harness.client import Client
from harness.daemon import ROOT, Daemon
from harness.transit import Transit
from harness.waiting import PATIENCE, wait_for

SERVER_SETTINGS = """
disable_clustering = true
reporting { license { enabled = false } }
"""


def require(program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not on PATH; make test-vault installs it if micromamba is")


class Unchecked:
    """Vault is not bound by Sealwax's OpenAPI document."""

    @staticmethod
    def check(method, path, reply):
        pass


class Programs:
    """Runs commands in a folder that is also their HOME, with Sealwax as their Vault."""

    def __init__(self, home, env, sealwax):
        self.home = home
        self.env = env | {"HOME": str(home), "VAULT_ADDR": sealwax.client.address,
                          "VAULT_TOKEN": sealwax.token}

    def run_example(self, heading, **env):
        """Runs the `bash` block that follows this heading in docs/transit.md."""
        section = (ROOT / "docs/transit.md").read_text().split(f"# {heading}\n")[1]
        script = section.split("```bash\n")[1].split("```")[0]
        return self.run("bash", "-euo", "pipefail", "-c", script, **env)

    def run(self, *words, status=0, **env):
        """Demands the exit status. Returns the output, or the complaint if it is not 0."""
        require(words[0])
        done = subprocess.run(words, cwd=self.home, env=self.env | env, text=True,
                              stdin=subprocess.DEVNULL, capture_output=True, timeout=PATIENCE)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stderr if status else done.stdout


@pytest.fixture(scope="session")
def offline():
    """An environment whose proxy is a dead end. Go sends all but loopback requests there."""
    with socket.create_server(("127.0.0.1", 0)) as trap:
        proxy = f"http://127.0.0.1:{trap.getsockname()[1]}"
        yield {"PATH": os.environ["PATH"], "HTTP_PROXY": proxy, "HTTPS_PROXY": proxy,
               "NO_PROXY": "127.0.0.1", "CHECKPOINT_DISABLE": "1",
               # Without this, a library inside `vault` looks for a session bus, or starts one.
               "DBUS_SESSION_BUS_ADDRESS": "disabled:"}
        assert not select.select([trap], [], [], 0)[0], "a program tried to reach another host"


@pytest.fixture(scope="session")
def sealwax():
    with Daemon() as daemon:
        yield Transit(daemon.start().api)


@pytest.fixture
def programs(offline, sealwax, tmp_path):
    return Programs(tmp_path, offline, sealwax)


@pytest.fixture
def cosign(programs):
    require("cosign")
    return functools.partial(programs.run, "cosign")


@contextlib.contextmanager
def vault_server(home, env):
    require("vault")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    token, log = secrets.token_hex(), home / "log"
    (home / "settings.hcl").write_text(SERVER_SETTINGS)
    with log.open("w") as output:
        server = subprocess.Popen(
            ["vault", "server", "-dev", "-dev-no-store-token", "-config=settings.hcl",
             f"-dev-listen-address={address}"],
            cwd=home, stdin=subprocess.DEVNULL, stdout=output, stderr=output,
            env=env | {"HOME": str(home), "VAULT_ADDR": f"http://{address}",
                       "VAULT_DEV_ROOT_TOKEN_ID": token})
    try:
        wait_for(lambda: server.poll() is not None or "Root Token:" in log.read_text(),
                 "Vault to start")
        assert server.poll() is None, log.read_text()
        yield Client(f"http://{address}", Unchecked, token)
    finally:
        server.kill()
        server.wait()


@pytest.fixture(scope="session")
def vault(offline, tmp_path_factory):
    with vault_server(tmp_path_factory.mktemp("vault"), offline) as client:
        transit = Transit(client)
        transit.client.contract = Unchecked
        assert transit.request("POST", "/v1/sys/mounts/transit", {"type": "transit"}).status == 204
        yield transit

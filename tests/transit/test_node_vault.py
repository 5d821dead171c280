"""Runs life.js against the real daemon. make test-transit installs node-vault for it."""
import os
import subprocess
from pathlib import Path

from harness.daemon import Daemon
from harness.waiting import PATIENCE


def test_node_vault_through_a_key_s_life():
    with Daemon() as daemon:
        env = {name: os.environ[name] for name in ("PATH", "NODE_PATH")}
        env |= {"VAULT_ADDR": daemon.start().address, "VAULT_TOKEN": daemon.api.token}
        done = subprocess.run(["node", Path(__file__).with_name("life.js")], env=env, text=True,
                              capture_output=True, timeout=2 * PATIENCE)
        assert done.returncode == 0, done.stderr
        assert done.stdout.split() == ["rsa-2048", "ecdsa-p256", "ed25519"]

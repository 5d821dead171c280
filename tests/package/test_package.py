"""The Debian package in $DEB, and make install from its source in $DEB_SOURCE: make test-deb."""
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import judge, systemd
from harness.daemon import Daemon

DEB = Path(os.environ["DEB"])
HERE = Path(__file__).parent
MODULE = "libsealwax-pkcs11.so"


def output(*command, **env):
    result = subprocess.run(command, env={"PATH": os.environ["PATH"]} | env, text=True,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert result.returncode == 0, result.stdout
    return result.stdout


def assert_signs(program):
    with Daemon(program=program) as daemon:
        api = daemon.start().api
        for type in ("rsa-2048", "ed25519"):
            key = api.create_key(type)
            judge.check(key, api.sign(key, text="installed"), b"installed")


def assert_clients_work(client, module):
    with Daemon(program=client.with_name("sealwaxd")) as daemon:
        env = {"SEALWAX_ADDR": daemon.start().address, "SEALWAX_TOKEN": daemon.api.token}
        output(client, "key", "create", "installed", **env)
        assert output("ssh-keygen", "-D", module, **env) == output(
            client, "key", "public", "installed", "--format=ssh", **env)


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    root = tmp_path_factory.mktemp("deb") / "root"
    output("dpkg-deb", "--raw-extract", DEB, root)
    return root


def test_the_packaged_daemon_signs(unpacked):
    [program] = systemd.settings("ExecStart", unpacked / "lib/systemd/system/sealwax.service")
    assert_signs(unpacked / program.lstrip("/"))
    assert output(unpacked / program.lstrip("/"), "--version").split()[1] == output(
        "dpkg-deb", "--field", DEB, "Version").strip()


def test_the_packaged_clients_work(unpacked):
    [module] = unpacked.glob(f"usr/lib/*-linux-gnu/pkcs11/{MODULE}")
    assert_clients_work(unpacked / "usr/bin/sealwax", module)


def test_the_package_is_complete(unpacked):
    for path in ("lib/systemd/system/sealwax.socket", "usr/share/man/man8/sealwaxd.8.gz",
                 "usr/share/man/man1/sealwax.1.gz", "usr/share/bash-completion/completions/sealwax",
                 "usr/lib/sysusers.d/sealwax.conf", "usr/share/sealwax/nginx.conf",
                 "usr/share/doc/sealwax/operations.md", "usr/share/doc/sealwax/copyright"):
        assert (unpacked / path).stat().st_size > 0
    assert (unpacked / "DEBIAN/conffiles").read_text().split() == [
        "/etc/default/sealwax", "/etc/logrotate.d/sealwax"]
    assert "libmicrohttpd12" in output("dpkg-deb", "--field", DEB, "Depends")


def test_make_install_from_a_fresh_copy_signs_elsewhere(tmp_path):
    """The package's build has compiled that copy, so it is not compiled a second time."""
    output("make", "-C", os.environ["DEB_SOURCE"], "install", f"PREFIX={tmp_path}",
           *(f"--assume-old=build/{name}" for name in ("sealwaxd", "sealwax", MODULE)))
    assert_signs(tmp_path / "bin/sealwaxd")
    assert_clients_work(tmp_path / "bin/sealwax", tmp_path / "lib/pkcs11" / MODULE)


def test_install_upgrade_and_purge(tmp_path):
    if os.geteuid() != 0 or subprocess.run(["unshare", "--mount", "--net", "true"]).returncode:
        pytest.skip("a throwaway root needs root and namespaces")
    if shutil.which("sealwaxd", path="/usr/bin") or Path("/etc/sealwax").exists():
        pytest.skip("this machine has Sealwax installed")
    result = subprocess.run(
        ["unshare", "--mount", "--net", "--pid", "--fork", HERE / "in-throwaway-root", tmp_path,
         HERE / "life-cycle", DEB], env={"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"})
    if result.returncode == 77:
        pytest.skip("cannot mount an overlay")
    assert result.returncode == 0

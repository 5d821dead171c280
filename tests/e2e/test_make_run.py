"""`make run` as a new user meets it, and the other promises of the Makefile."""
import contextlib
import os
import re
import signal
import socket
import subprocess

import pytest

from harness.daemon import ROOT, SEALWAXD
from harness.waiting import PATIENCE, wait_for

# Nothing of the make that may be running these tests, and no installing.
ENVIRONMENT = {"PATH": os.environ["PATH"], "NO_INSTALL": "1"}


def make(*arguments):
    return subprocess.run(["make", *arguments], cwd=ROOT, env=ENVIRONMENT, text=True,
                          capture_output=True, timeout=PATIENCE)


def run_arguments(state, port):
    return ["run", f"SEALWAXD={SEALWAXD}", f"STATE={state}", f"PORT={port}"]


@contextlib.contextmanager
def running(state):
    """Yields what `make run` printed, then presses Ctrl-C and demands a clean stop."""
    log = state.with_name("log")
    with log.open("w") as output:
        process = subprocess.Popen(
            ["make", *run_arguments(state, 0)], cwd=ROOT, env=ENVIRONMENT, start_new_session=True,
            stdin=subprocess.DEVNULL, stdout=output, stderr=output,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    try:
        wait_for(lambda: process.poll() is not None or "Ctrl-C" in log.read_text(), "make run")
        assert process.poll() is None, log.read_text()
        yield log.read_text()
        os.killpg(process.pid, signal.SIGINT)
        process.wait(PATIENCE)
        assert not re.search(r"\*\*\*|Sanitizer", log.read_text()), log.read_text()
        with pytest.raises(ProcessLookupError):
            os.killpg(process.pid, 0)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def paste(printed, shell, folder):
    lines = re.findall(r"^  (?:curl|openssl) .*", printed, re.MULTILINE)
    pasted = subprocess.run([shell, "-e"], input="\n".join(lines), cwd=folder, env=ENVIRONMENT,
                            text=True, capture_output=True, timeout=PATIENCE)
    assert pasted.returncode == 0, pasted.stderr
    assert re.search(r'"valid": ?true', pasted.stdout)
    assert "Verified OK" in pasted.stdout


def test_printed_lines_work_as_pasted_and_the_key_is_kept(tmp_path):
    state = tmp_path / "my state"
    with running(state) as printed:
        assert "Made the RSA-2048 key" in printed
        assert (state / "admin.token").read_text().strip() not in printed
        paste(printed, "bash", tmp_path)
    first_key = (state / "demo.pub").read_text()
    with running(state) as printed:
        assert "Made" not in printed
        paste(printed, "sh", tmp_path)
    assert (state / "demo.pub").read_text() == first_key


def test_a_taken_port_is_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = make(*run_arguments(tmp_path / "state", port))
    assert result.returncode != 0
    assert f"port {port} is taken. Choose another: make run PORT=" in result.stderr


@pytest.mark.parametrize("port", ["http", "65536", ""])
def test_a_bad_port_is_explained(tmp_path, port):
    result = make(*run_arguments(tmp_path / "state", port))
    assert result.returncode != 0
    assert "PORT must be a number" in result.stderr


def test_install_and_uninstall_honour_prefix_and_destdir(tmp_path):
    where = [f"INSTALL_PROGRAMS={SEALWAXD}", "INSTALL_MODULES=",
             f"DESTDIR={tmp_path}/a root", "PREFIX=/opt/wax"]
    installed = tmp_path / "a root/opt/wax/bin" / SEALWAXD.name
    assert make("install", *where).returncode == 0
    assert installed.read_bytes() == SEALWAXD.read_bytes()
    assert installed.stat().st_mode & 0o7777 == 0o755
    assert make("uninstall", *where).returncode == 0
    assert not installed.exists()


def test_changed_flags_rebuild_and_keep_the_hardening(tmp_path):
    target = tmp_path / "obj/core/base/problem.o"

    def compiles(*flags):
        result = make(f"BUILD={tmp_path}", target, *flags)
        assert result.returncode == 0, result.stderr
        return "CC core/base/problem.c" in result.stdout

    assert compiles()
    assert not compiles()
    packager = "CFLAGS=-frecord-gcc-switches -DNAME='\"a b\"'"
    assert compiles(packager)
    assert not compiles(packager)
    for mark in (b"-fstack-protector-strong", b"-fstack-clash-protection", b"__vsnprintf_chk"):
        assert mark in target.read_bytes()

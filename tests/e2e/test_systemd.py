"""The units, and the daemon's side of activation, notification and the watchdog."""
import concurrent.futures
import contextlib
import ctypes
import os
import re
import signal
import socket
import subprocess
import threading

import pytest

from harness import judge, systemd
from harness.client import path_of
from harness.daemon import ROOT, SEALWAXD
from harness.waiting import wait_for

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT, WAIT_FOR_THREADS = 17, 0x4206, 0x4207, 0x40000000


def run(*command, **env):
    return subprocess.run(command, env={"PATH": os.environ["PATH"]} | env, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def test_the_installed_units_verify_cleanly(tmp_path):
    (tmp_path / "sealwaxd").symlink_to(SEALWAXD)
    made = run("make", "-C", ROOT, "install", f"INSTALL_PROGRAMS={tmp_path}/sealwaxd",
               "INSTALL_MODULES=", f"PREFIX={tmp_path}")
    assert made.returncode == 0, made.stdout
    units = sorted((tmp_path / "lib/systemd/system").iterdir())
    assert [unit.name for unit in units] == ["sealwax.service", "sealwax.socket"]
    assert systemd.settings("ExecStart", units[0]) == [f"{tmp_path}/bin/sealwaxd"]
    result = run("systemd-analyze", "verify", *units, MANPATH=f"{tmp_path}/share/man")
    assert (result.returncode, result.stdout) == (0, "")


def test_the_sandbox_is_rated_tight():
    result = run("systemd-analyze", "security", "--offline=true", ROOT / "systemd/sealwax.service")
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", result.stdout)[1]) <= 1.5


def test_the_manual_names_every_option_and_formats_cleanly():
    page = ROOT / "man/sealwaxd.8"
    options = set(re.findall(r"^  (--[a-z-]+)", run(SEALWAXD, "--help").stdout, re.MULTILINE))
    assert "--tls-key" in options
    for text in (page.read_text().replace("\\-", "-"), (ROOT / "docs/operations.md").read_text()):
        assert options - set(re.findall(r"--[a-z-]+", text)) == set()
    assert run("groff", "-man", "-ww", "-z", "-Tutf8", page).stdout == ""


def test_activation_by_systemd_on_two_sockets(new_daemon):
    daemon = new_daemon(listen=None)
    path = daemon.folder / "socket"

    def first_caller():
        wait_for(lambda: daemon.stderr.count("Listening on") == 2, "systemd to listen")
        socket.create_connection(("127.0.0.1", port)).close()

    with systemd.reserved_port() as port:
        daemon.wrapper = ["systemd-socket-activate", "-l", f"127.0.0.1:{port}", "-l", path]
        daemon.after_launch = first_caller
        assert daemon.start().address == f"http://127.0.0.1:{port}"
    key = daemon.api.create_key()
    judge.check(key, daemon.api.at(f"unix:{path}").sign(key, text="x"), b"x")
    assert daemon.stderr.count("sealwaxd: listening on") == 2
    daemon.stop()
    assert path.is_socket()


@pytest.mark.parametrize("family", ["tcp", "unix"])
def test_a_restart_refuses_no_connection(new_daemon, tmp_path, family):
    def keep_signing():
        while not done.is_set():
            reply = api.begin("POST", path_of(key, "sign"), {"text": "x"}).finish().ok()
            signed.append(reply)

    with systemd.tcp_server() if family == "tcp" else systemd.unix_server(tmp_path / "s") as server:
        daemon = new_daemon(sockets=[server]).start()
        api, key, signed, done = daemon.api, daemon.api.create_key(), [], threading.Event()
        api.connection.close()
        assert "--listen is ignored" in daemon.stderr
        with concurrent.futures.ThreadPoolExecutor() as pool:
            callers = [pool.submit(keep_signing) for _ in range(3)]
            try:
                for _ in range(3):
                    enough = len(signed) + 10
                    wait_for(lambda: len(signed) > enough, "signatures")
                    daemon.stop()
                    waiting = api.begin("GET", "/v1/health")
                    daemon.start()
                    waiting.finish().ok()
            finally:
                done.set()
        assert [caller.exception() for caller in callers] == [None] * 3
    assert len(daemon.audit(event="sign", outcome="ok")) == len(signed)
    judge.check(key, signed[-1], b"x")


@pytest.mark.parametrize("kind", [socket.SOCK_DGRAM, socket.SOCK_STREAM])
def test_a_passed_socket_that_does_not_listen_is_refused(new_daemon, kind):
    with socket.socket(socket.AF_UNIX, kind) as passed:
        assert "ListenStream=" in new_daemon(sockets=[passed]).refuses_to_start()


def test_what_is_meant_for_another_process_is_ignored(new_daemon, tmp_path):
    manager = systemd.Notifications(f"{tmp_path}/n")
    daemon = new_daemon(env={"LISTEN_PID": os.getpid(), "LISTEN_FDS": 1, "WATCHDOG_USEC": 4000,
                             "WATCHDOG_PID": os.getpid(), "NOTIFY_SOCKET": f"{tmp_path}/n"}).start()
    assert [manager.next(), manager.next(0.05)] == ["READY=1", None]
    daemon.api.get("/v1/health").ok()


@pytest.mark.parametrize("prefix", ["", "@"])
def test_ready_and_stopping_are_announced(new_daemon, tmp_path, prefix):
    manager = systemd.Notifications(f"{prefix}{tmp_path}/n")
    daemon = new_daemon(env={"NOTIFY_SOCKET": f"{prefix}{tmp_path}/n"})
    daemon.refuses_to_start(listen=f"unix:{tmp_path}/missing/socket")
    assert manager.drain() == []
    daemon.start().stop()
    assert manager.drain() == ["READY=1", "STOPPING=1"]


@contextlib.contextmanager
def frozen(daemon, thread_name):
    """Stops the last of the daemon's threads of that name, as a debugger would."""
    def ptrace(request):
        assert ctypes.CDLL(None).ptrace(request, thread, None, None) == 0

    thread = max(int(name.parent.name) for name in daemon.proc("task").glob("*/comm")
                 if name.read_text().strip() == thread_name)
    ptrace(PTRACE_SEIZE)
    ptrace(PTRACE_INTERRUPT)
    os.waitpid(thread, WAIT_FOR_THREADS)
    try:
        yield
    finally:
        ptrace(PTRACE_DETACH)


@pytest.mark.root
@pytest.mark.parametrize("thread", ["http", "worker"])
def test_the_watchdog_goes_hungry_while_a_thread_is_stuck(new_daemon, tmp_path, thread):
    manager = systemd.Notifications(f"{tmp_path}/n")
    daemon = new_daemon(workers=1, http_threads=2,
                        env={"NOTIFY_SOCKET": f"{tmp_path}/n", "WATCHDOG_USEC": 100_000}).start()
    assert [manager.next() for _ in range(3)] == ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]
    with frozen(daemon, thread):
        manager.drain()
        # Probes that were back before the freeze are good for one more.
        assert [manager.next(0.2), manager.next(0.2)] in (["WATCHDOG=1", None], [None, None])
    assert [manager.next(), manager.next()] == ["WATCHDOG=1"] * 2
    assert "making no progress" in daemon.stderr
    manager.socket.close()


def test_the_watchdog_is_fed_while_the_workers_are_saturated(new_daemon, tmp_path, rsa_file):
    manager = systemd.Notifications(f"{tmp_path}/n")
    daemon = new_daemon(workers=1, queue=8, backend="gmp",
                        env={"NOTIFY_SOCKET": f"{tmp_path}/n", "WATCHDOG_USEC": 80_000}).start()
    key = daemon.api.import_key(rsa_file)
    work = daemon.api.begin("POST", path_of(key, "sign"), {"text": "", "batch": [{}] * 600})
    manager.drain()
    assert [manager.next() for _ in range(4)] == ["WATCHDOG=1"] * 4
    assert not work.answered()
    manager.socket.close()
    work.finish().ok()


def test_log_rotation_loses_no_record(new_daemon, tmp_path):
    """With the shipped configuration, and a systemctl that does what the unit's ExecReload does."""
    log = tmp_path / "audit.log"
    daemon = new_daemon(audit_log=log).start()
    key = daemon.api.create_key()
    assert systemd.settings("ExecReload") == ["/bin/kill -HUP $MAINPID"]
    (tmp_path / "systemctl").write_text(
        f'#!/bin/sh\n[ "$1" != reload ] || kill -{signal.SIGHUP:d} {daemon.process.pid}\n')
    (tmp_path / "systemctl").chmod(0o755)
    shipped = (ROOT / "systemd/logrotate.conf").read_text()
    assert f"SEALWAXD_AUDIT_LOG={re.search(r'^/[^ ]+', shipped, re.M)[0]}" in systemd.settings(
        "Environment")
    (tmp_path / "conf").touch(0o644)
    (tmp_path / "conf").write_text(re.sub(r"su sealwax.*", "", shipped).replace(
        "/var/log/sealwax", str(tmp_path)))

    daemon.api.sign(key, text="before")
    result = run("/usr/sbin/logrotate", "--force", "--state", tmp_path / "state", tmp_path / "conf",
                 PATH=f"{tmp_path}:{os.environ['PATH']}")
    assert (result.returncode, result.stdout) == (0, "")
    wait_for(log.exists, "the log to be opened again")
    daemon.api.sign(key, text="after")
    assert [path.read_text().count('"event":"sign"')
            for path in sorted(tmp_path.glob("audit.log*"))] == [1, 1]

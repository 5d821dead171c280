"""Fixtures for the load tests, which print their figures at the end of the run."""
import contextlib
import resource
import tempfile
from pathlib import Path

import pytest

from harness.daemon import Daemon, sanitized
from traffic import Crowd

FILES_NEEDED = 8000


def pytest_terminal_summary(terminalreporter):
    for report in terminalreporter.getreports("passed") + terminalreporter.getreports("failed"):
        for _, text in report.user_properties:
            terminalreporter.write_line(f"{report.head_line}: {text}")


@pytest.fixture(scope="session", autouse=True)
def room():
    assert not sanitized(), "a sanitizer's memory would swamp the figures"
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    assert most >= FILES_NEEDED, f"raise the hard limit on open files to {FILES_NEEDED}"
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


@pytest.fixture
def figure(record_property):
    return lambda text: record_property("figure", text)


@pytest.fixture
def tmpfs(monkeypatch):
    """Daemons made after this keep their data in memory, where a write needs no flush."""
    if Path("/dev/shm").is_dir():
        monkeypatch.setattr(tempfile, "tempdir", "/dev/shm")


@pytest.fixture
def start():
    """Starts daemons, with two workers and one HTTP thread on any machine. Each has a `crowd`."""
    with contextlib.ExitStack() as stack:
        def start(**options):
            daemon = stack.enter_context(Daemon(**{"workers": 2} | options)).start()
            daemon.crowd = stack.enter_context(contextlib.closing(Crowd(daemon)))
            return daemon
        yield start

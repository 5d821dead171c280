"""
Fixtures for tests of the real daemon, which is $SEALWAXD or else build/sealwaxd.

Use `api` where a test can share a daemon, with names from unique(). Use `daemon` or
`new_daemon` where it needs its own. Every daemon must exit 0 on SIGTERM when its tests end.
"""
import contextlib
import os
from pathlib import Path

import pytest

from harness import keyfiles, postgres
from harness.cli import Cli
from harness.daemon import Daemon, cpu_has_ifma, sanitized
from harness.relay import Relay
from harness.transit import Transit


def pytest_runtest_setup(item):
    if item.get_closest_marker("sqlite") and postgres.SELECTED:
        pytest.skip("the store is in PostgreSQL")
    if item.get_closest_marker("locked_memory") and sanitized():
        pytest.skip("mlock does nothing under a sanitizer")
    if item.get_closest_marker("root") and os.geteuid() != 0:
        pytest.skip("only root may look inside the daemon")


@pytest.fixture(scope="session")
def shared_daemon():
    with Daemon() as shared:
        yield shared.start()


@pytest.fixture
def api(shared_daemon):
    """The administrator's client, on a new connection to the shared daemon."""
    return shared_daemon.api.using(shared_daemon.api.token)


@pytest.fixture(scope="session", params=["gmp", "ifma"])
def backend(request):
    if request.param == "ifma" and not cpu_has_ifma():
        pytest.skip("this processor lacks AVX-512 IFMA")
    return request.param


@pytest.fixture(scope="session")
def backend_api(backend):
    """Like `api`, but the test runs once on each back end."""
    with Daemon(backend=backend) as shared:
        assert shared.start().api.get("/v1/health").ok()["backend"] == backend
        yield shared.api


@pytest.fixture
def new_daemon():
    """Makes daemons that are not started yet: new_daemon(workers=1).start()."""
    with contextlib.ExitStack() as stack:
        yield lambda **options: stack.enter_context(Daemon(**options))


@pytest.fixture
def daemon(new_daemon):
    return new_daemon().start()


@pytest.fixture(scope="session")
def rsa_private():
    return keyfiles.private_key("rsa-2048")


@pytest.fixture(scope="session")
def rsa_file(rsa_private):
    return keyfiles.pkcs8(rsa_private)


@pytest.fixture(scope="session")
def rsa_key(shared_daemon, rsa_file):
    """rsa_private on the shared daemon. Do not change it."""
    return shared_daemon.api.import_key(rsa_file)


@pytest.fixture(scope="session")
def ed_key(shared_daemon):
    """An Ed25519 key on the shared daemon. Do not change it."""
    return shared_daemon.api.create_key("ed25519")


@pytest.fixture(scope="session")
def vectors():
    """The folder of public test files. A file that is missing from it fails its test."""
    if not os.environ.get("VECTORS"):
        pytest.skip("VECTORS is not set")
    return Path(os.environ["VECTORS"]).resolve()


@pytest.fixture
def transit(api):
    """The administrator's client for the Transit routes of the shared daemon."""
    return Transit(api)


@pytest.fixture
def cli(shared_daemon, tmp_path):
    """The sealwax command in an empty folder, as the shared daemon's administrator."""
    return Cli(tmp_path, shared_daemon.address, shared_daemon.api.token)


@pytest.fixture
def relay(shared_daemon):
    with Relay(shared_daemon.address) as running:
        yield running

"""One browser and one daemon for all the tests. `make test-console` puts the harness in reach."""
import pytest

from browser import Page, start_chromium
from harness import keyfiles
from harness.daemon import Daemon


@pytest.fixture(scope="session")
def daemon():
    with Daemon() as shared:
        yield shared.start()


@pytest.fixture
def api(daemon):
    return daemon.api


@pytest.fixture(scope="session")
def rsa_private():
    return keyfiles.private_key("rsa-2048")


@pytest.fixture(scope="session")
def rsa_key(daemon, rsa_private):
    return daemon.api.import_key(keyfiles.pkcs8(rsa_private), "releases")


@pytest.fixture(scope="session")
def driver(tmp_path_factory):
    with start_chromium(tmp_path_factory.mktemp("profile")) as chromium:
        yield chromium


@pytest.fixture
def page(driver, daemon):
    """A test fails if the page threw an exception or broke its content policy."""
    page = Page(driver, daemon.address)
    page.emulate()
    yield page
    assert page.complaints() == []

import pytest

from guest import Guest


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    """Booted, with the package in / and not yet installed. A file's tests share it."""
    machine = Guest(tmp_path_factory.mktemp("guest"))
    try:
        machine.boot()
        machine.write("/etc/apt/apt.conf.d/yes", "APT::Get::Assume-Yes true; quiet 2;\n")
        yield machine
    finally:
        machine.discard()

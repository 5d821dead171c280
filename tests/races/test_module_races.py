"""The PKCS#11 module's threads under ThreadSanitizer."""
from harness import keyfiles
from harness.cli import client_environment
from harness.daemon import SEALWAXD, Daemon
from harness.pkcs11 import make_driver_keys, run_checks


def test_sessions_side_by_side():
    with Daemon() as daemon:
        make_driver_keys(daemon.start().api, keyfiles.private_key("rsa-2048"))
        run_checks("threads", client_environment(daemon.address, daemon.api.token),
                   build=SEALWAXD.parent)

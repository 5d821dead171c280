"""Runs tests/pkcs11/driver.c, which loads the module."""
import subprocess

from harness import keyfiles
from harness.cli import CLIENT_BUILD
from harness.waiting import PATIENCE


def module_in(build):
    return build / "libsealwax-pkcs11.so"


def driver_command(mode, build=CLIENT_BUILD):
    return [build / "pkcs11-driver", module_in(build), mode]


def make_driver_keys(api, rsa_private):
    api.import_key(keyfiles.pkcs8(rsa_private), "rsa")
    api.import_key(keyfiles.spki(rsa_private), "public")
    api.create_key("ecdsa-p256", "ec")
    api.create_key("ed25519", "ed")


def run_checks(mode, env, input="", build=CLIENT_BUILD):
    done = subprocess.run(driver_command(mode, build), env=env, input=input, text=True,
                          capture_output=True, timeout=PATIENCE)
    assert (done.stderr, done.stdout, done.returncode) == ("", "", 0)

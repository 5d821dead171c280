"""Real programs load the module: make test-pkcs11-tools."""
import contextlib
import subprocess

import pytest
from cryptography import x509

from harness import judge
from harness.cli import CLIENT_BUILD, client_environment
from harness.daemon import ROOT, Daemon
from harness.pkcs11 import module_in
from harness.waiting import PATIENCE
from test_docs import run_page

MODULE = module_in(CLIENT_BUILD).resolve()
MESSAGE = b"long enough to go in parts " * 100


@pytest.fixture(scope="module")
def daemon():
    with Daemon() as running:
        api = running.start().api
        for type in "rsa-2048", "ecdsa-p384", "ed25519":
            api.create_key(type, type)
        yield running


@pytest.fixture
def run(daemon, tmp_path):
    """Runs a program that has no token in its environment, unless it is given one."""
    def run(*command, input=b"", **env):
        done = subprocess.run(list(map(str, command)), cwd=tmp_path, input=input, timeout=PATIENCE,
                              env=client_environment(daemon.address, None, **env),
                              capture_output=True, start_new_session=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    (tmp_path / "message").write_bytes(MESSAGE)
    return run


def test_the_recipes(daemon, tmp_path):
    run_page((ROOT / "docs/pkcs11.md").read_text(), tmp_path, MODULE=str(MODULE),
             **client_environment(daemon.address, daemon.api.token))


@pytest.mark.parametrize("name, mechanism, options", [
    ("rsa-2048", "SHA384-RSA-PKCS-PSS", {"hash": "sha384", "padding": "pss"}),
    ("ed25519", "EDDSA", {})])
def test_pkcs11_tool_signs_and_verifies_with_a_pin(daemon, run, name, mechanism, options):
    tool = ["pkcs11-tool", "--module", MODULE, "--login", "--pin", "env:PIN", "-m", mechanism,
            "-i", "message"]
    env = {"PIN": daemon.api.token, "SEALWAX_PKCS11_KEYS": name}
    signature = run(*tool, "--sign", **env)
    assert judge.accepts(judge.public_key(daemon.api.show(name)), signature, MESSAGE, **options)
    assert b"Signature is valid" in run(*tool, "--verify", "--signature-file", "/dev/stdin",
                                        input=signature, **env)


def test_pkcs11_tools_own_test(daemon, run):
    name = daemon.api.create_key("rsa-2048", allow_sha1=True)["name"]
    said = run("pkcs11-tool", "--module", MODULE, "--test", SEALWAX_TOKEN=daemon.api.token,
               SEALWAX_PKCS11_KEYS=name)
    assert b"SHA256-RSA-PKCS: OK" in said and b"No errors" in said


@pytest.mark.parametrize("name, options", [("rsa-2048", ["-sigopt", "rsa_padding_mode:pss"]),
                                           ("ecdsa-p384", ["-sha384"])])
def test_openssl_makes_a_certificate_with_a_pin(daemon, run, tmp_path, name, options):
    (tmp_path / "cnf").write_text("openssl_conf = init\n[init]\nengines = engines\n[engines]\n"
                                  "pkcs11 = libp11\n[libp11]\nPIN = $ENV::PIN\n")
    run("openssl", "req", "-engine", "pkcs11", "-keyform", "engine", "-key",
        f"pkcs11:object={name}", "-new", "-x509", "-subj", "/CN=x", "-out", "x.pem", *options,
        OPENSSL_CONF="cnf", PKCS11_MODULE_PATH=MODULE, PIN=daemon.api.token,
        SEALWAX_PKCS11_KEYS="rsa-*,ecdsa-*")
    run("openssl", "verify", "-check_ss_sig", "-CAfile", "x.pem", "x.pem")
    certificate = x509.load_pem_x509_certificate((tmp_path / "x.pem").read_bytes())
    assert certificate.public_key().public_numbers() == judge.public_key(
        daemon.api.show(name)).public_numbers()


def test_an_agent_with_a_pin_outlives_a_rotation(daemon, run, tmp_path):
    api, socket = daemon.api, daemon.folder / "agent"
    key = api.create_key("rsa-2048")
    token = api.new_client("read", "sign", keys=[key["name"]]).token
    line = run("ssh-keygen", "-D", MODULE, SEALWAX_TOKEN=token)
    assert line == api.get(f"/v1/keys/{key['name']}/public?format=ssh").ok()
    (tmp_path / "key.pub").write_bytes(line)
    (tmp_path / "signers").write_bytes(b"me " + line)
    with contextlib.ExitStack() as stack:
        agent = stack.enter_context(subprocess.Popen(
            ["ssh-agent", "-D", "-a", socket, "-P", MODULE], stdout=subprocess.PIPE,
            env=client_environment(daemon.address, None)))
        stack.callback(agent.terminate)
        assert b"SSH_AUTH_SOCK" in agent.stdout.readline()
        run("ssh-add", "-s", MODULE, input=token.encode() + b"\n", SSH_AUTH_SOCK=socket)
        api.rotate(key)
        run("ssh-keygen", "-Y", "sign", "-f", "key.pub", "-n", "git", "message",
            SSH_AUTH_SOCK=socket)
    run("ssh-keygen", "-Y", "verify", "-f", "signers", "-I", "me", "-n", "git", "-s", "message.sig",
        input=MESSAGE)

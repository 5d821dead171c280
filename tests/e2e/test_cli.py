"""The sealwax command, apart from signing and verifying files."""
import json
import re
import signal
import subprocess

import jwt
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization

from harness import judge, keyfiles
from harness.cli import SEALWAX, client_environment
from harness.client import path_of, unique
from harness.daemon import ROOT
from test_docs import run_page

HOSTILE = "a\x1b]0;b\x07\r\x9b\u202e\x7f\nz"
RAW_CONTROL = re.compile("[\0-\t\v-\x1f\x7f-\x9f\u202e]")


@pytest.fixture(scope="module")
def locked_key():
    return keyfiles.private_key("ecdsa-p256").private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption("pass wörd".encode()))


def test_the_page_does_what_it_says(daemon, tmp_path):
    run_page((ROOT / "docs/cli.md").read_text(), tmp_path,
             **client_environment(daemon.address, daemon.api.token))


def test_a_keys_life(api, cli):
    name = unique("key")
    key = cli.json("key", "create", name, "--hashes", "sha384,sha512", "--publish",
                   "--rotate-every", "1d12h")
    assert key == api.show(name)
    assert (key["type"], key["hashes"], key["rotate_every"]) == (
        "ecdsa-p256", ["sha384", "sha512"], 129600)
    assert "signs from 2" in cli("key", "rotate", name, "--activate-in", "1h")
    shown = cli("key", "set", name, "--no-publish", "--hashes", "", "--allow-sha1=true")
    for row in "publish +no", "hashes +any", "allow-sha1 +yes", "rotate-every +1d12h", "2 +pending":
        assert re.search(f"^{row}", shown, re.MULTILINE), shown
    assert cli.run("key", "public", name, "--format=der", "--key-version=2").stdout == api.get(
        path_of(name, "public"), query={"format": "der", "version": 2}).ok()
    assert cli.json("key", "public", name, "--format=jwk")["public_key"]["crv"] == "P-256"
    cli("key", "csr", name, "--subject", "CN=ü", "--dns", "a.test", "--dns", "b.test", "-o", "csr")
    request = x509.load_pem_x509_csr(cli.read("csr"))
    assert request.is_signature_valid and request.subject.rfc4514_string() == "CN=ü"
    assert [host.value for host in request.extensions[0].value] == ["a.test", "b.test"]
    assert "--deletable" in cli.fails("key", "delete", name)
    api.update(name, deletable=True)
    cli("key", "delete", name)
    assert cli.json("key", "show", name, status=2)["error"]["code"] == "not_found"


def test_every_policy_member_and_type_has_its_option(api, cli):
    schemas, text = api.contract.document["components"]["schemas"], cli("key", "create", "--help")
    for member in schemas["Policy"]["properties"]:
        assert f"--{member.replace('_', '-')} " in text
    assert cli("--complete", "key", "create", "--type", "").split() == schemas["NewKey"][
        "properties"]["type"]["enum"]


def test_a_listing_follows_every_page(cli, relay):
    def page(name, next):
        return 200, json.dumps({"keys": [{"name": name}], "next": next}).encode(), {}

    relay.script = [page("a", "a"), page("b", None), page("a", "a"), page("a", "a")]
    assert cli.at(relay.address).json("key", "list") == {"keys": [{"name": "a"}, {"name": "b"}]}
    assert relay.seen[1].path.endswith("after=a")
    cli.at(relay.address).fails("key", "list")


def test_a_password_from_the_environment_or_a_file(cli, locked_key):
    file = cli.file("key.pem", locked_key)
    assert "--password-file" in cli.fails("key", "import", unique("key"), file)
    assert cli.using(cli.token, SEALWAX_KEY_PASSWORD="pass wörd").json(
        "key", "import", unique("key"), "-", "--hashes", "sha256,sha384",
        input=locked_key)["hashes"] == ["sha256", "sha384"]
    cli("key", "import", unique("key"), file, "--password-file",
        cli.file("password", "pass wörd\r\n".encode("utf-16")))
    for password in "a\r\nAccept: b", " pass wörd", "pass wörd ", "pass wörd\t":
        assert "cannot carry" in cli.using(cli.token, SEALWAX_KEY_PASSWORD=password).fails(
            "key", "import", unique("key"), file)


def test_tokens(api, cli):
    name = unique("token")
    cli("token", "create", name, "--allow", "read,sign", "--keys", "k*", "--rate", 5, "-o", "t")
    assert (cli.folder / "t").stat().st_mode & 0o777 == 0o600
    assert re.search(rf"^{name} +read,sign +k\* +5/s +never$", cli("token", "list"), re.MULTILINE)
    assert "File exists" in cli.fails("token", "create", "x", "--allow", "admin", "-o", "t")
    cli.fails("token", "create", name, "--allow", "admin", "-o", "u")
    assert not (cli.folder / "u").exists()
    assert cli.json("status", "--token-file", "t")["token"] == "accepted"
    assert cli.using(None).json("status", "--token-file", "-",
                                input=cli.read("t"))["token"] == "accepted"
    cli("token", "revoke", name)
    assert cli.json("status", "--token-file", "t", status=2)["token"] == "refused"
    assert cli.using(None).json("status")["token"] == "none"


def test_jwts_keep_their_claims_as_written(cli, ed_key):
    name, big = ed_key["name"], 2 ** 80 + 1
    claims = json.dumps({"n": big, "empty": {}, "list": [[], 1], "odd": '\\"' + HOSTILE},
                        ensure_ascii=False)
    token = cli("jwt", "sign", name, cli.file("claims", claims.encode("utf-16")), "--aud", "here",
                "--ttl", "5m")
    decoded = jwt.decode(token.strip(), judge.public_key(ed_key), ["EdDSA"], audience="here")
    assert json.loads(claims).items() <= decoded.items() and decoded["exp"] - decoded["iat"] == 300
    shown = cli("jwt", "verify", name, "--aud", "here", input=token.encode())
    assert json.loads(shown) == decoded and not RAW_CONTROL.search(shown)
    assert cli.json("jwt", "verify", name, "--aud", "here", input=token.encode())[
        "claims"] == decoded
    assert b"wrong_audience" in cli.run("jwt", "verify", name, input=token.encode(),
                                        status=1).stderr
    cli("jwt", "verify", name, "--aud", "here", input=token.strip().encode() + b"\0more", status=1)
    assert "- for standard input" in cli.fails("jwt", "sign", name)
    assert "not JSON" in cli.fails("jwt", "sign", name, '{}, "ttl": 1, "x": {}')
    assert token[-20:-1] not in cli.fails("jwt", "verify", name, token.strip())


def test_the_papers_example(cli):
    base = 2 ** 511 + 2 ** 255 + 2 ** 127 + 2 ** 100
    p, q = base + 2 ** 50 + 1437, base + 1923
    s = pow(0x3f1ca247bba33f43cfb186374908a13724e0b436, pow(7, -1, (p - 1) * (q - 1)), p * q)
    text = cli("explain", "--paper")
    assert f"{s:x}" in "".join(text.split()) and "Fermat" in text
    assert max(map(len, text.splitlines())) <= 80
    sha1_step = re.compile(r"^  (  [0-9a-f]{8}){6}$", re.MULTILINE)
    assert len(sha1_step.findall(text)) == 6
    assert len(sha1_step.findall(cli("explain", "--paper", "--full"))) == 80
    assert cli.json("explain", "-", "--type", "ecdsa-p256", input=b"\xff")["valid"]


@pytest.mark.parametrize("words, message", [
    (["keys"], 'no command "keys"; choose from sign, verify, key, token, jwt, explain, status\n'),
    (["token", "delete", "t"], "choose from create, list, revoke\n"),
    (["token", "create"], "token create needs NAME"),
    (["token", "create", "t", "--allow", "metrics,sign"], "--keys '*'"),
    (["key", "csr", "k"], "--subject or --dns"),
    (["verify", "k", "f.sig"], "The signed file comes first"),
    (["key", "show"], "Try 'sealwax key show --help'"),
    (["key", "show", "../tokens"], "not a name"),
    (["key", "set", "k"], "something to change"),
    (["key", "rotate", "k", "--activate-in", "9999999999w"], "a time such as"),
    (["key", "public", "k", "--version", "2"], "--key-version"),
    (["--version", "verify", "k", "file"], "--key-version"),
    (["--version=1", "verify", "k", "file"], "--version"),
    (["sign", "k", "f", "--hash=sha256", "--hash=sha512"], "twice"),
    (["sign", "k", "f", "--hash"], "needs a value"),
    (["token", "create", "t", "--allow", "admin", "--ttl", "0s"], "leave it out"),
    (["status", "--ca-file", "/dev/null"], "https://"),
    (["sign", "k", "-", "--token-file", "/dev/stdin"], "only once"),
    (["verify", "k", "/dev/fd/0", "-"], "only once"),
    (["key", "import", "k", "-", "--password-file", "-"], "only once"),
    (["verify", "k", "-h"], "nothing was done"),
    (["status", "--token=swx_secret"], "SEALWAX_TOKEN"),
    (["status", "--token-file", "swx_secret"], "not the token"),
    (["key", "import", "k", "f", "--password", "swx_secret"], "--password-file"),
])
def test_misuse_says_what_to_do_and_sends_nothing(cli, relay, words, message):
    said = cli.at(relay.address).fails(*words)
    assert message in said and "swx_secret" not in said and not relay.seen


@pytest.mark.parametrize("allow", ["metrics", "sign,admin"])
def test_some_tokens_need_no_keys(cli, allow):
    name = unique("token")
    assert cli.json("token", "create", name, "--allow", allow)["keys"] == ["*"]
    cli("token", "revoke", name)


def test_a_token_that_could_not_be_shown_is_reported(cli):
    with open("/dev/full", "wb") as full:
        assert "revoke it" in cli.fails("token", "create", unique("token"), "--allow", "metrics",
                                        stdout=full)


def test_an_address_with_the_routes_prefix(cli):
    assert "adds /v1 itself" in cli.at(cli.address + "/v1/").fails("status")
    assert "/v1" not in cli.fails("key", "show", unique("key"))


def test_a_file_and_its_signature_the_wrong_way_round(cli, ed_key):
    cli("sign", ed_key["name"], cli.file("f", b"signed"))
    assert "comes first" in cli("verify", ed_key["name"], "f.sig", "f", status=1)
    assert "comes first" not in cli("verify", ed_key["name"], cli.file("g", b""), "f.sig", status=1)


def test_a_script_gets_json_even_for_misuse(cli):
    assert cli.json("status", "--colour", status=2)["error"]["code"] == "bad_request"


@pytest.mark.parametrize("answer", [(200, b"{}", {}), (200, b"<html>", {}), (204, b"", {})])
def test_a_reply_that_is_not_the_daemons_is_no_success(cli, relay, answer):
    kept = cli.file("kept", b"precious")
    commands = ["key create k", "key import k kept", "key rotate k", "key set k --publish",
                "token create t --allow admin", "key show k", "key public k -o kept", "token list",
                "jwt sign k {}", "jwt keys k", "explain"]
    if answer[0] != 204:
        commands = ["key delete k", "token revoke t"] + commands
    for command in commands:
        relay.script = [answer]
        said = cli.at(relay.address).fails(*command.split())
        assert ("may have been made" in said) == (commands.index(command) < len(commands) - 6)
    assert cli.read(kept) == b"precious"


def test_control_characters_never_pass(cli, relay, ed_key):
    member = {"name": HOSTILE, "type": HOSTILE, HOSTILE: [HOSTILE], "code": "x", "detail": HOSTILE,
              "about": HOSTILE, "hex": HOSTILE, "stage": HOSTILE, "kid": HOSTILE, "valid": True}
    body = json.dumps(member | {name: [member] for name in ("keys", "versions", "steps")},
                      ensure_ascii=False).encode()
    for words, status in [(["key", "list"], 200), (["key", "show", "k"], 200), (["explain"], 200),
                          (["key", "show", "k", "--json"], 200), (["token", "list"], 400)]:
        relay.script = [(status, body, {})]
        done = cli.at(relay.address).run(*words, status=0 if status == 200 else 2)
        shown = (done.stdout + done.stderr).decode()
        assert "]0;b" in shown and not RAW_CONTROL.search(shown) and "\nz" not in shown
    name = cli.file(HOSTILE + "é\udcff", b"").encode(errors="surrogateescape")
    assert cli("sign", ed_key["name"], name).startswith(
        r"Wrote a\x1b]0;b\x07\x0d\xc2\x9b\xe2\x80\xae\x7f\x0azé\xff.sig")
    relay.script = [(200, f"-----BEGIN PUBLIC KEY-----{HOSTILE}".encode(), {})]
    with cli.at(relay.address).terminal("key", "public", "k") as terminal:
        assert not RAW_CONTROL.search(terminal.finish().replace("\r\n", "\n"))


def test_secrets_are_asked_for_and_not_shown(cli, locked_key):
    file = cli.file("key.pem", locked_key)
    with cli.using(None).terminal("key", "import", unique("key"), file) as terminal:
        terminal.expect("Token for").type(cli.token + "\n")
        terminal.expect("Password for key.pem: ").type("mistake\n")
        terminal.expect("Password for key.pem: ").type("pass wörd\n")
        screen = terminal.finish()
        assert "Imported" in screen and terminal.echoes()
        assert not any(secret in screen for secret in (cli.token, "mistake", "wörd"))
    with cli.using(None).terminal("key", "list") as terminal:
        assert not terminal.expect("Token for").echoes()
        terminal.type("\x03")
        terminal.finish(-signal.SIGINT)
        assert terminal.echoes()
    assert "SEALWAX_TOKEN" in cli.using(None).fails("key", "list")


def test_deleting_asks_first(api, cli):
    name = api.create_key(deletable=True)["name"]
    for answer, errors, status, afterwards in ("\n", subprocess.DEVNULL, 2, 200), (
            "y\n", None, 0, 404):
        with cli.terminal("key", "delete", name, stderr=errors) as terminal:
            terminal.expect("[y/N] ").type(answer)
            terminal.finish(status)
        assert api.get(path_of(name)).status == afterwards


def test_long_work_shows_a_bar_that_fits(cli, rsa_key):
    name = "a long name \x1b" * 9
    with open(cli.folder / name, "wb") as image:
        image.truncate(1 << 36)
    with cli.terminal("sign", rsa_key["name"], name) as terminal:
        terminal.expect(" left ").expect("\x1b[K").type("\x03")
        line = terminal.finish(-signal.SIGINT).split("\x1b[K")[0].lstrip("\r")
    assert re.match(r"\[[#.]{20}\] +\d+% .*iB/s .* left .*\\x1b$", line) and len(line) < 80
    (cli.folder / name).unlink()
    assert not list(cli.folder.iterdir())


def test_completion(cli, ed_key):
    def offers(*words):
        script = ('. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _sealwax "$1"; '
                  'echo "${COMPREPLY[@]}"')
        return subprocess.check_output(
            ["bash", "-c", script, ROOT / "client/cli/sealwax.bash", SEALWAX, *words], text=True,
            env=client_environment(cli.address, cli.token)).split()

    assert offers("s") == ["sign", "status"]
    assert offers("token", "") == ["create", "list", "revoke"]
    assert offers("sign", "--pad") == ["--padding"]
    assert offers("sign", "--padding", "=", "p") == ["pkcs1", "pss"]
    assert ed_key["name"] in offers("verify", "--addr", "=", *re.split("(:)", cli.address),
                                    "--timeout", "60", "k")


def test_the_manual_names_every_option_and_formats_cleanly(cli):
    page = ROOT / "man/sealwax.1"
    manual, overview = page.read_text().replace("\\-", "-"), cli("--help")
    commands = re.findall(r"^  ([a-z]+(?: [a-z]+)?)  +[A-Z]", overview, re.MULTILINE)
    assert len(commands) == 19
    for command in commands:
        text = cli(*command.split(), "--help")
        assert re.search(rf"^\.SS {command}\s", manual, re.MULTILINE) and "Examples:" in text
        assert max(map(len, text.splitlines())) <= 80
        overview += text
    assert set(re.findall(r"--[a-z][a-z0-9-]*|SEALWAX_\w+", overview)) - set(
        re.findall(r"--[a-z][a-z0-9-]*|SEALWAX_\w+", manual)) == set()
    assert subprocess.run(["groff", "-man", "-ww", "-z", "-Tutf8", page],
                          capture_output=True).stderr == b""

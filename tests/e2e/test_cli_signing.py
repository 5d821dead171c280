"""sealwax sign and sealwax verify."""
import base64
import hashlib
import json
import os
import re
import subprocess
import textwrap

import pytest

from harness import judge, mldsa
from harness.cli import SEALWAX, client_environment
from harness.client import b64
from harness.daemon import MIB
from harness.relay import problem
from harness.waiting import PATIENCE, wait_for

TEXT = b"release notes\n"


def openssl_accepts(cli, key, name, *options):
    cli.file("public.pem", key["versions"][-1]["public_key"].encode())
    return judge.openssl("dgst", *options, "-verify", cli.folder / "public.pem", "-signature",
                         cli.folder / f"{name}.sig", cli.folder / name).returncode == 0


@pytest.mark.parametrize("type, ours, openssls", [
    ("rsa-2048", [], ["-sha256"]),
    ("rsa-2048", ["--padding=pss", "--hash", "SHA-512"],
     ["-sha512", "-sigopt", "rsa_padding_mode:pss"]),
    ("ecdsa-p384", [], ["-sha384"]),
])
def test_openssl_reads_the_signature(api, cli, rsa_key, type, ours, openssls):
    key = rsa_key if type == "rsa-2048" else api.create_key(type)
    name = cli.file("notes", TEXT)
    assert cli("sign", key["name"], name, *ours) == f"Wrote notes.sig ({key['name']}, version 1)\n"
    assert openssl_accepts(cli, key, name, *openssls)
    assert cli("verify", key["name"], name, *ours).startswith("notes: valid")
    cli.file(name, TEXT.upper())
    assert cli("verify", key["name"], name, *ours, status=1).startswith("notes: INVALID")
    assert sorted(os.listdir(cli.folder)) == ["notes", "notes.sig", "public.pem"]


def test_a_large_file_needs_little_memory_and_one_small_request(api, cli, relay, rsa_key):
    signer = api.new_client("sign", keys=[rsa_key["name"]])

    def peak_kilobytes(size):
        with open(cli.folder / "image", "wb") as image:
            image.truncate(size)
        # The peak is read while the client still runs, held up by its last request.
        peak = []
        relay.script = [None, lambda: peak.append(int(re.search(
            r"VmHWM:\s*(\d+)", open(f"/proc/{process.pid}/status").read())[1]))]
        with subprocess.Popen([SEALWAX, "sign", "-q", rsa_key["name"], "image"], cwd=cli.folder,
                              env=client_environment(relay.address, signer.token)) as process:
            assert process.wait() == 0
        return peak[0]

    assert peak_kilobytes(1) + 8192 > peak_kilobytes(64 * MIB)
    assert relay.posted()[-1] == {
        "hash": "sha256", "batch": [{"digest": hashlib.sha256(bytes(64 * MIB)).hexdigest()}]}


def test_many_files_go_as_batches_on_one_connection(cli, relay, ed_key):
    names = [cli.file(f"f{number}", b"%d" % number) for number in range(1002)]
    results = cli.at(relay.address).json("sign", ed_key["name"], *names)["results"]
    assert [len(body["batch"]) for body in relay.posted()] == [1000, 2]
    assert len({seen.port for seen in relay.seen}) == 1
    assert [result["file"] for result in results] == names
    for name in names[:3] + names[-3:]:
        assert judge.accepts(judge.public_key(ed_key), cli.read(f"{name}.sig"), cli.read(name))


def test_batches_shrink_to_the_tokens_rate(api, cli, ed_key):
    slow = api.new_client("sign", keys=[ed_key["name"]], rate=6)
    names = [cli.file(f"f{number}", b"%d" % number) for number in range(8)]
    cli.using(slow.token)("sign", ed_key["name"], *names)
    for name in names:
        assert judge.accepts(judge.public_key(ed_key), cli.read(f"{name}.sig"), cli.read(name))


def test_one_bad_file_does_not_stop_the_others(cli, ed_key):
    (cli.folder / "blocked.sig").mkdir()
    with open(cli.folder / "huge", "wb") as huge:
        huge.truncate(16 * MIB + 1)
    names = [cli.file("empty", b""), "absent", ".", "huge", cli.file("blocked", TEXT),
             cli.file("large", bytes(MIB + 1)), cli.file("last", TEXT)]
    done = cli.run("sign", ed_key["name"], *names, "--json", status=2)
    results = json.loads(done.stdout)["results"]
    assert [result["file"] for result in results if "error" not in result] == [
        "empty", "large", "last"]
    for cause in "absent: No such file", "Is a directory", "over 16 MiB", "write blocked.sig":
        assert cause in done.stderr.decode()
    for name in "empty", "large", "last":
        assert judge.accepts(judge.public_key(ed_key), cli.read(f"{name}.sig"), cli.read(name))
        cli("verify", ed_key["name"], name)
    assert not list(cli.folder.glob(".sealwax-*"))


def overwrite_the_start(file):
    os.pwrite(file.fileno(), b"new", 0)
    file.seek(0, os.SEEK_END)


@pytest.mark.parametrize("change", [lambda file: file.truncate(1), overwrite_the_start],
                         ids=["cut", "overwritten"])
@pytest.mark.parametrize("words", [("sign", "-"), ("verify", "-", "old.sig")], ids=" ".join)
def test_a_file_that_changes_while_it_is_read_is_refused(cli, rsa_key, words, change):
    """The client shares this offset in a sparse file, and ends only after the change."""
    cli.file("old.sig", bytes(256))
    with open(cli.folder / "image", "w+b", buffering=0) as file:
        file.truncate(1 << 38)
        os.utime(file.fileno(), (0, 0))
        with subprocess.Popen([SEALWAX, words[0], rsa_key["name"], *words[1:]], stdin=file,
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE, cwd=cli.folder,
                              env=client_environment(cli.address, cli.token)) as client:
            try:
                wait_for(lambda: file.tell() > 0, "the client to read")
                change(file)
                printed, errors = client.communicate(timeout=PATIENCE)
            finally:
                client.kill()
                file.truncate(0)
    assert (client.returncode, printed) == (2, b"")
    assert b"changed while it was read" in errors


def test_no_file_is_lost(cli, relay, rsa_key):
    key, name = rsa_key["name"], cli.file("notes", TEXT)
    cli.file("other", b"precious")
    (cli.folder / "notes.sig").symlink_to("other")
    assert "very file" in cli.fails("sign", key, name, "-o", "./notes")
    cli("sign", key, name, "notes.sig")
    signature = cli.read("notes.sig")
    relay.script = [None, (200, b'{"results": [{"signature": ""}]}', {})]
    cli.at(relay.address).fails("sign", key, name)
    assert "allow_sha1" in cli.fails("sign", key, name, "--hash", "sha1")
    assert {path.name: path.read_bytes() for path in cli.folder.iterdir()} == {
        "notes": TEXT, "other": b"precious", "notes.sig": signature}


def test_a_signature_about_to_be_replaced_is_not_signed_by_any_name(cli, ed_key):
    (cli.folder / "inner").mkdir()
    for name in "notes", "notes.sig", "inner/notes.sig":
        cli.file(name, TEXT)
    results = cli.json("sign", ed_key["name"], "./notes.sig", "notes", "inner/notes.sig",
                       cli.folder / "notes.sig")["results"]
    assert [result["file"] for result in results] == ["notes", "inner/notes.sig"]


def test_a_replaced_file_is_no_more_open_than_before(cli, ed_key):
    (cli.folder / cli.file("private", b"")).chmod(0o600)
    cli("key", "public", ed_key["name"], "-o", "private")
    assert (cli.folder / "private").stat().st_mode & 0o777 == 0o600


def test_standard_input_and_output(cli, rsa_key, rsa_private):
    key, signature = rsa_key["name"], judge.sign(rsa_private, TEXT)
    assert cli.run("sign", key, "-", input=TEXT).stdout == signature
    assert cli.run("sign", key, "-", "-o", "/dev/stdout", input=TEXT).stdout == signature
    assert cli.run("sign", key, "/dev/fd/0", input=TEXT).stdout == signature
    assert cli("sign", key, "-", "--format", "hex", input=TEXT) == signature.hex() + "\n"
    cli("sign", key, "-", "-o", "s", "--format", "base64", input=TEXT)
    assert cli.read("s") == base64.b64encode(signature) + b"\n"
    cli("verify", key, "-", "s", input=TEXT)
    assert cli("verify", "-q", key, cli.file("notes", TEXT), "-", input=signature) == ""
    assert "KEY - SIG" in cli.fails("verify", key, "-")
    with open("/dev/full", "wb") as full:
        assert "No space" in cli.fails("sign", key, "-", stdout=full)


def test_a_signature_file_in_any_form(cli, rsa_key, rsa_private):
    name, signature = cli.file("notes", TEXT), judge.sign(rsa_private, TEXT)
    wrapped = "\r\n".join(textwrap.wrap(b64(signature), 64)) + "\r\n"
    for form in [
        wrapped.encode("utf-8-sig"), wrapped.encode("utf-16"), wrapped.encode("utf-16-be"),
        base64.urlsafe_b64encode(signature).rstrip(b"="),
        f"-----BEGIN SIGNATURE-----\n{wrapped}-----END SIGNATURE-----\n".encode(),
        f'"{b64(signature)}"\n'.encode(), signature.hex(":").upper().encode(),
        f"RSA-SHA2-256(a)= b)= {signature.hex()}\n".encode(),
        f" 0x{signature.hex()}\xa0\n\x1a".encode(),
    ]:
        cli("verify", rsa_key["name"], name, cli.file("s", form))
    for wrong in b"", signature[1:]:
        assert "malformed_signature" in cli("verify", rsa_key["name"], name, cli.file("s", wrong),
                                            status=1)
    assert "KEY FILE SIG" in cli.fails("verify", rsa_key["name"], name, cli.file("s", bytes(MIB)))
    assert "notes.sig: No such file" in cli.fails("verify", rsa_key["name"], name)


def test_a_failure_is_diagnosed(cli, rsa_key, rsa_private):
    key, name = rsa_key["name"], cli.file("notes", TEXT)
    cli.file("notes.sig", judge.sign(rsa_private, TEXT, padding="pss", hash="sha384"))
    assert "It would verify with: --hash sha384 --padding pss\n" in cli("verify", key, name,
                                                                        status=1)
    cli.file("notes.sig", judge.sign(rsa_private, TEXT.replace(b"\n", b"\r\n")))
    assert cli.json("verify", key, name, status=1)["reason"] == "line_endings"
    cli.file(name, bytes(MIB + 1))
    assert cli.json("verify", key, name, status=1)["reason"] == "message_differs"


def test_only_a_plain_yes_is_valid(cli, relay, rsa_key):
    cli.file("notes", TEXT)
    cli.file("notes.sig", bytes(256))
    for script, status in [([(200, b"{}", {})], 2), ([(200, b'{"valid": "true"}', {})], 2),
                           ([None, (200, b'{"valid": true}', {})], 1),
                           ([None, problem(403, "forbidden")], 1)]:
        relay.script = [None, *script]
        cli.at(relay.address)("verify", rsa_key["name"], "notes", status=status)


@pytest.mark.parametrize("padding, options", [
    ("iso9796-2", []), ("iso9796-2", ["--salt-length", "0", "--trailer", "explicit"]),
    ("iso9796-2-ds1", [])])
def test_message_recovery_covers_the_whole_file(api, cli, rsa_file, padding, options):
    key = api.import_key(rsa_file, paddings=padding)["name"]
    cli("sign", key, cli.file("short", TEXT), cli.file("long", TEXT * 30), *options)
    cli("verify", key, "short", *options)
    cli("verify", key, "long", *options)
    cli.file("long", b"R" + (TEXT * 30)[1:])
    assert "message_differs" in cli("verify", key, "long", *options, status=1)


def test_ml_dsa_sends_mu_pinned_to_its_version(api, cli, relay):
    key = api.create_key("ml-dsa-44")
    name, content = key["name"], TEXT * 20000
    user = cli.using(api.new_client("sign", "verify", keys=[name]).token).at(relay.address)
    relay.script = [None, lambda: api.rotate(key) and None]  # between hashing and signing
    user("sign", name, cli.file("image", content), "--context", "boot")
    first = {"mu": mldsa.mu(key, content, b"boot").hex(), "version": 1}
    assert relay.posted() == [{"batch": [first]}]
    assert api.verify(key, message=b64(content), context=b64(b"boot"),
                      signature=b64(cli.read("image.sig"))) == {"valid": True, "version": 1}

    second = {"mu": mldsa.mu(api.show(key), content, b"boot").hex(), "version": 2}
    for source in "image", "-":
        relay.seen.clear()
        assert user.json("verify", name, source, "image.sig", "--context", "boot",
                         input=content)["version"] == 1
        assert [{"mu": body["mu"], "version": body["version"]} for body in relay.posted()] == [
            second, first]
    cli("verify", name, "image", status=1)
    cli("verify", name, "image", "--context", "boot", "--key-version", 2, status=1)
    assert "no version 3" in cli.fails("sign", name, "image", "--key-version", 3)
    api.update(key, min_verify_version=2)
    assert "retired_version" in cli("verify", name, "image", "--context", "boot", status=1)

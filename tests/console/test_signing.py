"""Signing and verifying, judged by OpenSSL, and the curl line, judged by a shell."""
import base64
import json
import os
import subprocess

from harness import judge, keyfiles
from harness.client import b64
from harness.waiting import PATIENCE, wait_for

AWKWARD = "it's <b>bold</b> & \"$HOME\" `id` $(id) \\n !! 'é' 🕯\nsecond line"


def run_curl(page, token, folder):
    command, = page.texts("#curl")
    assert token not in command
    return json.loads(subprocess.check_output(
        ["sh", "-c", command], cwd=folder, timeout=PATIENCE, stdin=subprocess.DEVNULL,
        env={"PATH": os.environ["PATH"], "SEALWAX_TOKEN": token}))


def test_text_is_signed_as_typed_here_and_by_the_curl_line(page, api, rsa_key, tmp_path):
    text = f"{AWKWARD} {api.token}"
    page.open(api.token, "sign")
    page.choose("#signing-key", "releases")
    page.fill("#text", text)
    page.choose("#option-hash", "sha384")
    page.click("#submit")
    signature = page.wait("#signed")
    assert judge.accepts(judge.public_key(rsa_key), base64.b64decode(signature), text.encode(),
                         hash="sha384")
    assert run_curl(page, api.token, tmp_path)["signature"] == signature

    page.run("navigator.clipboard.writeText = undefined")  # as over plain HTTP
    page.click("[data-copy=curl]")
    page.wait("[data-copy=curl]", "Copied")
    assert [page.clipboard()] == page.texts("#curl")

    page.click("#verify-it")
    page.wait("#outcome h2", "Valid")
    assert run_curl(page, api.token, tmp_path)["valid"] is True
    page.fill("#text", "changed")
    assert page.texts("#outcome h2") == []
    page.click("#submit")
    page.wait(".diagnosis", "message_differs")


def test_a_dropped_file(page, api, rsa_key, tmp_path):
    file = tmp_path / "-it's <i>a $file; \"1\".bin"
    file.write_bytes(bytes(range(256)) * 5000)
    page.open(api.token, "sign")
    page.choose("#signing-key", "releases")
    page.drop(file)
    page.click("#submit")
    signature = base64.b64decode(page.wait("#signed"))
    assert judge.accepts(judge.public_key(rsa_key), signature, file.read_bytes())
    assert run_curl(page, api.token, tmp_path)["signature"] == b64(signature)

    page.devtools("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(tmp_path))
    page.click("#download")
    saved, = wait_for(lambda: [f for f in tmp_path.glob("*.sig") if f.stat().st_size], "a download")
    assert saved.read_bytes() == signature
    as_text = tmp_path / "signature.txt"
    as_text.write_text(base64.encodebytes(signature).decode(), "utf-16", newline="\r\n")

    page.go("verify")
    for signature_file in (saved, as_text):
        page.fill("#signature", "AAAA")
        page.find("#signature-file").send_keys(str(signature_file))
        wait_for(lambda: "=AAAA&" not in page.texts("#curl")[0], "the signature to load")
        page.click("#submit")
        page.wait("#outcome h2", "Valid")
        assert run_curl(page, api.token, tmp_path)["valid"] is True


def test_the_diagnosis_offers_what_would_pass(page, api, rsa_key, rsa_private):
    page.open(api.token, "verify")
    page.choose("#signing-key", "releases")
    page.fill("#text", "hello")
    page.fill("#signature", b64(judge.sign(rsa_private, b"hello", padding="pss", hash="sha512")))
    page.click("#submit")
    assert "pss" in page.wait(".diagnosis", "wrong_padding")
    assert page.texts("#outcome h2") == ["Not valid"]
    page.click("#retry")
    page.wait("#outcome h2", "Valid")

    page.fill("#signature", "not base64!")
    page.click("#submit")
    page.wait("#signing .alert", "base64")


def test_a_recovered_message_is_shown_as_text(page, api):
    api.import_key(keyfiles.pkcs8(keyfiles.private_key("rsa-2048")), "tickets",
                   paddings="iso9796-2")
    page.open(api.token, "sign")
    page.choose("#signing-key", "tickets")
    page.fill("#text", AWKWARD * 5)
    page.click("#submit")
    page.wait("#signed-remainder")
    page.click("#verify-it")
    assert page.wait("#recovered") == AWKWARD * 5
    assert page.texts("#recovered *, #text") == []


def test_each_family_is_offered_its_own_options(page, api, rsa_key):
    fitting = {"ecdsa": ["hash", "encoding", "low_s", "deterministic"], "ed25519": [],
               "ml": ["context"]}
    types = api.contract.document["components"]["schemas"]["NewKey"]["properties"]["type"]["enum"]
    keys = {family: api.create_key(type)["name"]
            for family, type in {type.split("-")[0]: type for type in types}.items()
            if family != "rsa"}

    def offered():
        return page.run("return [...document.querySelectorAll('#options [id]')]"
                        ".filter(e => e.checkVisibility()).map(e => e.id.slice('option-'.length))")

    page.open(api.token, "sign")
    page.fill("#text", "hello")
    page.choose("#signing-key", "releases")
    assert offered() == ["hash", "padding"] and "sha1" not in page.choices("#option-hash")
    page.choose("#option-padding", "pss")
    assert offered() == ["hash", "padding", "salt_length"]
    for family, name in keys.items():
        page.choose("#signing-key", name)
        assert offered() == fitting[family]
        members = {}
        if family == "ml":
            page.fill("#option-context", "é context")
            members = {"context": b64("é context".encode())}
        page.click("#submit")
        assert api.verify(name, text="hello", signature=page.wait("#signed"), **members)["valid"]


def test_a_token_that_may_only_sign(page, api, rsa_key):
    page.open(api.new_client("sign", keys=["releases"]).token)
    page.wait("#key-count", "may not list")
    page.go("sign")
    page.fill("#signing-name", "releases")
    page.click("#submit")
    assert api.verify(rsa_key, text="", signature=page.wait("#signed"))["valid"]
    page.click("#verify-it")
    page.wait("#signing .alert", "verify")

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


def offered(page):
    return page.run("return [...document.querySelectorAll('#options [id]')]"
                    ".filter(e => e.checkVisibility()).map(e => e.id.slice('option-'.length))")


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
    fitting = {"ecdsa-p256": ["hash", "encoding", "low_s", "deterministic"], "ed25519": []}
    keys = {type: api.create_key(type)["name"] for type in fitting}

    page.open(api.token, "sign")
    page.fill("#text", "hello")
    page.choose("#signing-key", "releases")
    assert offered(page) == ["hash", "padding"] and "sha1" not in page.choices("#option-hash")
    page.choose("#option-padding", "pss")
    assert offered(page) == ["hash", "padding", "salt_length"]
    for type, name in keys.items():
        page.choose("#signing-key", name)
        assert offered(page) == fitting[type]
        page.click("#submit")
        assert api.verify(name, text="hello", signature=page.wait("#signed"))["valid"]


def test_ml_dsa_with_a_context_and_the_longest_signature_in_a_query(page, api, tmp_path):
    file = tmp_path / "message"
    file.write_text("hello")
    api.create_key("ml-dsa-87", "lattice")
    page.open(api.token)
    page.click("[data-key=lattice] [data-action=public]")
    assert page.choices("#public-format") == ["pem", "jwk"]
    page.click("#public-form button:not(.primary)")
    page.click("[data-key=lattice] [data-action=sign]")
    page.wait("#text")
    assert offered(page) == ["context"]
    page.drop(file)
    page.fill("#option-context", "é >>> ?")
    page.click("#submit")
    assert api.verify("lattice", text="hello", context=b64("é >>> ?".encode()),
                      signature=page.wait("#signed"))["valid"]
    page.click("#verify-it")
    page.wait("#outcome h2", "Valid")

    page.fill("#signature", api.sign("lattice", text="hello")["signature"])
    page.click("#submit")
    page.wait(".diagnosis", "wrong_context")
    page.click("#retry")
    page.wait("#outcome h2", "Valid")


def test_a_token_that_may_only_sign(page, api, rsa_key):
    page.open(api.new_client("sign", keys=["releases"]).token)
    page.wait("#key-count", "may not list")
    page.go("sign")
    page.fill("#signing-name", "releases")
    page.click("#submit")
    assert api.verify(rsa_key, text="", signature=page.wait("#signed"))["valid"]
    page.click("#verify-it")
    page.wait("#signing .alert", "verify")

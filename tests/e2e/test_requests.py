"""The forms that a sign or verify request may take, its limits, and its errors."""
import base64
import json
import socket
import subprocess

import pytest

from harness import judge
from harness.client import RAW, b64, path_of, pieces
from harness.daemon import MIB


def test_defaults_and_hash_spellings(api, rsa_key):
    reply = api.sign(rsa_key, text="x")
    judge.check(rsa_key, reply, b"x", hash="sha256", padding="pkcs1", version=1)
    assert "salt_length" not in reply
    for spelling, name in (("SHA-256", "sha256"), ("sha2-256", "sha256"), ("SHA-512", "sha512"),
                           ("sha2-384", "sha384"), ("SHA3-256", "sha3-256")):
        judge.check(rsa_key, api.sign(rsa_key, text="x", hash=spelling), b"x", hash=name)


@pytest.mark.parametrize("text", ["", "naïve ☃ 𝄞", "a\0b", "line\r\n"])
def test_text_is_signed_as_utf8(api, ed_key, text):
    for escaped in (True, False):
        body = json.dumps({"text": text}, ensure_ascii=escaped).encode()
        judge.check(ed_key, api.post(path_of(ed_key, "sign"), body=body).ok(), text.encode())


@pytest.mark.parametrize("body, naming", [
    ("hunter2", "application/octet-stream"),
    ("\x89PNG\0hunter2", "application/octet-stream"),
    ("{'text': 'hunter2'}", "not single ones"),
    ("'{text:hunter2}'", "not single ones"),
    ("{text:hunter2}", "a shell may have removed them"),
    ('{\\"text\\": \\"hunter2\\"}', "escaped once too often"),
    ('{"text": “hunter2”}', "not curly ones"),
    ('{"text":\u00a0"hunter2"}', "hard ones"),
    ('{"text": "hunter2", \n}', "remove the comma"),
    ('{"text": "hunter2" // why\n}', "no comments"),
    ('```json\n{"text": "hunter2"}\n```', "Markdown"),
    ('{"text": "hunter2", "low_s": True}', "lower case"),
    ('{"text": "hunter2\nmore"}', "line break"),
    ('{"text": "C:\\hunter2"}', "must be doubled"),
    ('{"text": "hunter2 \\\\ \'a\' // ,}" "hash": \'later\'}', "check its double quotes"),
    ('{"text": "hunter2", "version": "1"}', "without quotes"),
    ('{"text": "hunter2", "low_s": "true"}', "without quotes"),
    ('{"message": "hunter2!"}', 'and +/-_=; a plain string goes in "text"'),
    ('{"message": "hunter2"}', "cut short"),
])
def test_a_slip_in_a_body_is_named_but_not_quoted(api, ed_key, body, naming):
    problem = api.post(path_of(ed_key, "sign"), body=body.encode()).refused(400, naming=naming)
    assert "hunter2" not in problem["detail"]


def test_every_form_of_base64(api, ed_key):
    def forms(data):
        standard, url_safe = b64(data), base64.urlsafe_b64encode(data).decode()
        lines = base64.encodebytes(data).decode()
        return (standard, standard.rstrip("="), url_safe, url_safe.rstrip("="), lines,
                lines.replace("\n", "\r\n"), lines.replace("\n", " "),
                " " + lines.replace("\n", " \n\t"), f"{standard[:64]} {standard[64:]}")

    for message in (b"\xfb\xff\xfe" * 30 + b"\xff" * extra for extra in range(3)):
        for form in forms(message):
            reply = api.sign(ed_key, message=form)
            judge.check(ed_key, reply, message)
        for form in forms(judge.signature_of(reply)):
            assert api.verify(ed_key, message=b64(message), signature=form)["valid"]


@pytest.mark.parametrize("members, naming", [
    ({}, "message"),
    ({"text": "x", "message": "eA=="}, "message"),
    ({"text": "x", "digest": "00" * 32}, "digest"),
    ({"text": 5}, "text"),
    ({"message": "not base64!"}, "message"),
    ({"message": "AAAAA"}, "message"),
    ({"message": "AA==AA=="}, "message"),
    ({"message": "AAAA\0AAAA"}, "message"),
    ({"digest": "00" * 31}, "digest"),
    ({"digest": "00" * 32, "hash": "sha512"}, "digest"),
    ({"text": "x", "hash": "md5"}, "hash"),
    ({"text": "x", "hash": "sha256\0x"}, "hash"),
    ({"text": "x", "hash": 256}, "hash"),
    ({"text": "x", "padding": "oaep"}, "padding"),
    ({"text": "x", "padding": "pkcs1", "salt_length": 20}, "salt_length"),
    ({"text": "x", "padding": "pss", "salt_length": -1}, "salt_length"),
    ({"text": "x", "padding": "pss", "salt_length": 1.5}, "salt_length"),
    ({"text": "x", "padding": "pss", "salt_length": 2**32 + 20}, "salt_length"),
    ({"text": "x", "padding": "pss", "salt_length": "long"}, "salt_length"),
    ({"text": "x", "version": 0}, "version"),
    ({"text": "x", "version": "one"}, "version"),
    ({"text": "x", "signature": "AAAA"}, "signature"),
    ({"text": "x", "low_s": True}, "low_s"),
    ({"batch": {"text": "x"}}, "batch"),
], ids=str)
def test_a_bad_member_is_named(api, rsa_key, members, naming):
    api.post(path_of(rsa_key, "sign"), members).refused(400, naming=naming)


@pytest.mark.parametrize("words", ["sign this", "pay Bob\t10", "one\nmore\nto  pay",
                                   "sign\vthis", "sign\fthis", "A+B+C+D+EFGH".replace("+", " ")])
def test_words_are_not_signed_as_base64(api, ed_key, words):
    assert base64.b64decode(words)
    api.post(path_of(ed_key, "sign"), {"message": words}).refused(400, "malformed", '"text"')
    api.post(path_of(api.create_key("ml-dsa-44"), "sign"),
             {"text": "x", "context": words}).refused(400, "malformed", "context")


def test_ed25519_refuses_what_concerns_rsa(api, ed_key):
    sign = path_of(ed_key, "sign")
    api.post(sign, {"digest": "00" * 32}).refused(400, naming="digest")
    for name, value in (("hash", "sha256"), ("padding", "pss"), ("salt_length", 0)):
        api.post(sign, {"text": "x", name: value}).refused(400, naming=name)


def test_verify_needs_a_signature_in_base64(api, ed_key):
    for members in ({}, {"signature": "!"}, {"signature": 1}):
        api.post(path_of(ed_key, "verify"), {"text": "x"} | members).refused(400, None, "signature")


def test_a_typo_never_passes_in_silence(api, rsa_key):
    sign = path_of(rsa_key, "sign")
    api.post(sign, {"text": "x", "pading": "pss"}).refused(400, "unknown_member", "pading")
    api.post(sign, {"text": "x", "é" * 500: 1}).refused(400, "unknown_member")
    api.post(sign, body=b'{"text":"x","hash":"sha256","hash":"sha512"}').refused(400, None, "hash")
    api.post(sign + "?pading=pss", body=b"x", headers=RAW).refused(400, naming="pading")
    api.post(sign + "?hash=sha256&hash=sha512", body=b"x", headers=RAW).refused(400, None, "hash")
    api.post(sign + "?hash=sha256%00x", body=b"x", headers=RAW).refused(400)
    api.post(sign + "?%ff%fe=1", body=b"x", headers=RAW).refused(400)
    api.post(sign + "?text=y", body=b"x", headers=RAW).refused(400, naming="text")
    api.post(sign + "?padding=pss", {"text": "x"}).refused(400, naming="padding")


@pytest.mark.parametrize("body", [
    b"", b"{", b"[]", b'"x"', b"text=x", b'{"text":"x"} x', b'{"text":"\xff"}',
    b'{"text":"x","version":1\0}', b'{"text":"x\0"}',
    b'{"text":"\\ud800"}', b"[" * 100_000, b'{"batch":' + b"[" * 2000 + b"]" * 2000 + b"}",
], ids=lambda body: repr(body[:20]))
def test_a_body_that_is_no_request(api, ed_key, body):
    api.post(path_of(ed_key, "sign"), body=body).refused(400)


def test_json_as_editors_and_tools_send_it(api, ed_key):
    sign, body = path_of(ed_key, "sign"), b'{\r\n "text": "x"\r\n}\r\n'
    for media_type in ("application/x-www-form-urlencoded", "text/plain", "application/json"):
        judge.check(ed_key, api.post(sign, body=body, headers={"Content-Type": media_type}).ok(),
                    b"x")
    judge.check(ed_key, api.post(sign, body=pieces(body, 1)).ok(), b"x")
    judge.check(ed_key, api.post(sign, body=b"\xef\xbb\xbf" + body).ok(), b"x")


def test_batch_items_inherit_and_override(api, rsa_key):
    first, second, third = api.sign(rsa_key, text="shared", hash="sha384", batch=[
        {}, {"text": "own", "padding": "pss"}, {"hash": "sha512"}])["results"]
    judge.check(rsa_key, first, b"shared", hash="sha384", padding="pkcs1")
    judge.check(rsa_key, second, b"own", hash="sha384", padding="pss", salt_length=48)
    judge.check(rsa_key, third, b"shared", hash="sha512")


def test_a_bad_item_spoils_only_itself(api, rsa_key):
    first, *errors, last = api.sign(rsa_key, batch=[
        {"text": "first"}, {"text": "x", "hash": "sha1"}, {"text": "x", "version": 9},
        {"digest": "00"}, {}, {"text": "last"}])["results"]
    judge.check(rsa_key, first, b"first")
    judge.check(rsa_key, last, b"last")
    assert [item["error"]["code"] for item in errors] == [
        "key_policy", "not_found", "bad_request", "bad_request"]
    verdicts = api.verify(rsa_key, signature=first["signature"], batch=[
        {"text": "first"}, {"message": "!"}, {"text": "last"}])["results"]
    assert [item.get("valid") for item in verdicts] == [True, None, False]


@pytest.mark.parametrize("item, naming", [
    ({"text": "x", "hsh": "sha512"}, "hsh"), ({"text": "x", "batch": []}, "batch"), ("x", "")])
def test_a_misshapen_item_is_not_signed(api, rsa_key, item, naming):
    reply = api.post(path_of(rsa_key, "sign"), {"text": "default", "batch": [item]})
    problem = reply.json["results"][0]["error"] if reply.status == 200 else reply.refused(400)
    assert naming in problem["detail"]


def test_a_batch_holds_a_thousand_items(api, ed_key):
    batch = [{"text": str(index)} for index in range(1000)]
    results = api.sign(ed_key, batch=batch)["results"]
    assert len(results) == 1000
    for index in (*range(0, 1000, 37), 999):
        judge.check(ed_key, results[index], str(index).encode())
    api.post(path_of(ed_key, "sign"), {"batch": batch + batch[:1]}).refused(413, "too_large")


@pytest.mark.parametrize("size", [0, 1, 100_000])
def test_raw_bodies(api, rsa_key, ed_key, size):
    message = bytes(index % 251 for index in range(size))
    for key, options in ((ed_key, {}),
                         (rsa_key, {"hash": "sha3-384", "padding": "pss", "salt_length": 5})):
        for body in (message, pieces(message, 4099)):
            reply = api.post(path_of(key, "sign"), body=body, query=options, headers=RAW).ok()
            judge.check(key, reply, message, **options)
        query = options | {"signature": reply["signature"]}
        for body, valid in ((message, True), (message + b"!", False)):
            verdict = api.post(path_of(key, "verify"), body=body, query=query, headers=RAW).ok()
            assert verdict["valid"] == valid


def test_the_bare_signature(api, ed_key):
    sign, accept = path_of(ed_key, "sign"), {"Accept": "application/octet-stream"}
    signature = api.post(sign, {"text": "x"}, headers=accept).ok()
    assert judge.accepts(judge.public_key(ed_key), signature, b"x")
    api.post(sign, {"txet": "x"}, headers=accept).refused(400, naming="txet")


def test_rsa_hashes_a_long_body_without_keeping_it(daemon, rsa_file):
    key, message = daemon.api.import_key(rsa_file), bytes(40 * MIB)
    before = daemon.kilobytes("VmHWM")
    reply = daemon.api.post(path_of(key, "sign"), body=message, headers=RAW).ok()
    judge.check(key, reply, message)
    assert daemon.kilobytes("VmHWM") - before < 8 * 1024


def test_the_limits_on_bodies(api, ed_key):
    sign, message = path_of(ed_key, "sign"), bytes(16 * MIB)
    padded = b'{"text":"x"}'.ljust(16 * MIB)
    judge.check(ed_key, api.post(sign, body=message, headers=RAW).ok(), message)
    judge.check(ed_key, api.post(sign, body=padded).ok(), b"x")
    for body, headers in ((message + b" ", RAW), (padded + b" ", {})):
        api.begin("POST", sign, body=body, headers=headers).finish().refused(413, "too_large")
        api.begin("POST", sign, body=pieces(body, MIB), headers=headers).finish().refused(413)


def test_a_declared_excess_is_refused_before_it_is_sent(api, ed_key):
    headers = {"Content-Length": str(1 << 40)}
    api.begin("POST", path_of(ed_key, "sign"), headers=headers).finish().refused(413, "too_large")


def test_paths_and_methods(api, ed_key):
    name = ed_key["name"]
    for path in ("/v2/keys", "/v1", f"/v1/keys/{name}/private", f"/v1/keys/{name}/public/x"):
        api.get(path).refused(404, "not_found")
    api.post("/v1/keys/absent/sign", {"text": "x"}).refused(404, "not_found", "absent")
    for tail in ("%00x", "%2Fpublic", "%0a", "%ff", "%", "%zz"):
        assert api.get(f"/v1/keys/{name}{tail}").status in (400, 404)
    assert api.get("/v1/keys/" + name.replace("-", "%2D")).ok() == ed_key
    reply = api.request("PUT", path_of(ed_key), {})
    reply.refused(405, "method_not_allowed")
    assert {"GET", "PATCH", "DELETE"} <= set(reply.headers["Allow"].split(", "))


def test_one_connection_serves_many_requests(api, rsa_key):
    api.get("/v1/health").ok()
    first = api.connection.sock
    api.sign(rsa_key, text="x")
    api.show(rsa_key)
    api.post(path_of(rsa_key, "sign"), {"txet": "x"}).refused(400)
    assert first is not None and api.connection.sock is first


def test_callers_that_leave_early_do_no_harm(new_daemon, rsa_file):
    api = new_daemon(timeout=1).start().api
    rsa_key = api.import_key(rsa_file)
    sign = path_of(rsa_key, "sign")
    for headers in ({}, RAW):
        api.begin("POST", sign, body=b"{", headers=headers | {"Content-Length": "9"}) \
            .connection.close()
    api.begin("POST", sign, {"text": "x", "batch": [{}] * 20}).connection.close()
    half_closed = api.begin("POST", sign, {"text": "x"}).connection
    half_closed.sock.shutdown(socket.SHUT_WR)
    judge.check(rsa_key, api.sign(rsa_key, text="x"), b"x")


def test_curl_uploads_a_file(api, rsa_key, tmp_path):
    message = bytes(2 * MIB)  # Long enough for curl to send Expect: 100-continue.
    (tmp_path / "file").write_bytes(message)
    output = subprocess.check_output([
        "curl", "-qsSf", "--noproxy", "*", "-H", f"Authorization: Bearer {api.token}",
        "-H", "Content-Type: application/octet-stream", "--data-binary", f"@{tmp_path}/file",
        api.address + path_of(rsa_key, "sign")])
    judge.check(rsa_key, json.loads(output), message)

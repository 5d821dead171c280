"""Importing key files."""
import csv
import hashlib

import pytest

from harness import judge, keyfiles
from harness.client import b64, path_of, pieces, unique
from harness.daemon import MIB
from harness.keyfiles import Encoding

AS_SAVED = {
    "clean": lambda file: file,
    "CRLF": lambda file: file.replace(b"\n", b"\r\n"),
    "byte order mark": lambda file: b"\xef\xbb\xbf" + file,
    "no final newline": lambda file: file.rstrip(),
    "notes around it": lambda file: b"Bag Attributes\n    friendlyName: x\n" + file + b"\nend\n",
    "trailing spaces": lambda file: file.replace(b"\n", b" \n"),
    "chunked": lambda file: pieces(file, 13),
    "of the greatest size": lambda file: file.ljust(MIB, b"\n"),
}


def refuse_import(api, file, status=400, code=None, naming="", **options):
    name = unique("refused")
    reply = api.begin("POST", path_of(name, "import"), body=file, **options).finish()
    api.get(path_of(name)).refused(404)
    return reply.refused(status, code, naming)


@pytest.mark.parametrize("form", AS_SAVED)
def test_private_keys_as_people_save_them(api, form):
    for type, write in (("rsa-2048", keyfiles.pkcs8), ("rsa-2048", keyfiles.pkcs1),
                        ("ed25519", keyfiles.pkcs8)):
        private = keyfiles.private_key(type)
        key = api.import_key(AS_SAVED[form](write(private)))
        assert (key["type"], key["can_sign"]) == (type, True)
        assert key["versions"][0]["public_key"].encode() == keyfiles.spki(private)
        assert api.sign(key, text="x")["signature"] == b64(judge.sign(private, b"x"))


@pytest.mark.parametrize("type", ["rsa-1024", "rsa-2048", "ed25519"])
@pytest.mark.parametrize("encoding", [Encoding.PEM, Encoding.DER])
def test_a_public_key_only_verifies(api, type, encoding):
    private = keyfiles.private_key(type)
    key = api.import_key(keyfiles.spki(private, encoding))
    assert (key["type"], key["can_sign"]) == (type, False)
    assert api.verify(key, text="x", signature=b64(judge.sign(private, b"x")))["valid"]
    assert api.post(path_of(key, "sign"), {"text": "x"}).status in (400, 403)
    assert api.post(path_of(key, "rotate"), {}).status in (400, 403)


def test_sizes_outside_the_limits(api):
    def public_file(bits):
        return keyfiles.pem("RSA PUBLIC KEY", keyfiles.der_integers((1 << bits) - 1, 65537))

    refuse_import(api, keyfiles.pkcs8(keyfiles.private_key("rsa-1024")), 400, "key_size", "2048")
    refuse_import(api, public_file(1023), 400, "key_size", "1024")
    refuse_import(api, public_file(8193), 400, "key_size", "8192")
    assert api.import_key(public_file(8192))["type"] == "rsa-8192"


@pytest.mark.parametrize("part", ["n", "e", "d", "p", "q", "dp", "dq", "qinv"])
def test_numbers_that_do_not_fit_together(api, rsa_private, part):
    parts = keyfiles.parts_of(rsa_private)
    refuse_import(api, keyfiles.pkcs1_of_parts(parts | {part: parts[part] ^ 4}), code="bad_key")
    for value in (0, 1):
        refuse_import(api, keyfiles.pkcs1_of_parts(parts | {part: value}))


def test_a_prime_small_enough_to_find_is_refused(api):
    def file(p, q):
        return keyfiles.pkcs1_of_parts(keyfiles.rsa_parts(p, q, 65537))

    large = 2 ** 2203 - 1
    for primes in ((large, 3), (3, large), (large, 2 ** 255 - 19)):
        refuse_import(api, file(*primes), 400, "key_size", "256")
    assert api.import_key(file(large, 2 ** 256 - 189))["can_sign"]


def test_either_prime_may_be_the_larger(api, rsa_private):
    parts = keyfiles.parts_of(rsa_private)
    key = api.import_key(keyfiles.pkcs1_of_parts(keyfiles.rsa_parts(parts["q"], parts["p"], 65537)))
    assert api.sign(key, text="x")["signature"] == b64(judge.sign(rsa_private, b"x"))


def test_a_file_that_is_no_key_is_refused_and_not_quoted(api, rsa_file):
    lines = rsa_file.splitlines(keepends=True)
    for file in (b"", b"hello", bytes(range(256)), b"\x30\x84\xff\xff\xff\xff", rsa_file[:900],
                 b"".join(lines[:9] + lines[10:]), b"".join(lines[:9] + [b"*"] + lines[9:])):
        detail = refuse_import(api, file)["detail"]
        assert not any(line[:12].decode() in detail for line in lines[1:-1] if len(line) > 12)


def test_a_file_over_the_limit(api, rsa_file):
    file = rsa_file.ljust(MIB + 1, b"\n")
    refuse_import(api, file, 413, "too_large")
    refuse_import(api, pieces(file, 50_000), 413, "too_large")


def test_policy_in_the_query(api, rsa_file):
    key = api.import_key(rsa_file, paddings="pss,pkcs1", publish="true", rotate_every=86400)
    assert (key["paddings"], key["publish"], key["rotate_every"]) == (["pss", "pkcs1"], True, 86400)
    for name, value in (("paddings", "pss,oaep"), ("publish", "maybe"), ("rotate_every", "1d")):
        refuse_import(api, rsa_file, naming=name, query={name: value})


def test_an_import_never_replaces_a_key(api, ed_key, rsa_file):
    api.post(path_of(ed_key, "import"), body=rsa_file).refused(409, "name_taken")
    assert api.show(ed_key) == ed_key
    api.post(path_of(".hidden", "import"), body=rsa_file).refused(400, naming="name")


def test_every_published_key_file(api, vectors):
    rows = list(csv.DictReader((vectors / "keys/MANIFEST.tsv").read_text().splitlines(),
                               delimiter="\t"))
    assert len(rows) > 100
    for row in rows:
        headers = {} if row["password"] == "-" else {"X-Key-Password": row["password"]}
        reply = api.post(path_of(unique("file"), "import"), headers=headers,
                         body=(vectors / "keys" / row["file"]).read_bytes())
        if row["kind"] == "private" and row["type"] in ("RSA-512", "RSA-1024"):
            reply.refused(400, "key_size", "too small")
        else:
            assert reply.status == 201, (row, reply)
            spki = api.get(path_of(reply.json, "public") + "?format=der").ok()
            assert reply.json["can_sign"] == (row["kind"] == "private"), row
            assert hashlib.sha256(spki).hexdigest() == row["spki_sha256"], row

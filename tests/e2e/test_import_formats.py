"""Each kind of key file, as openssl and ssh-keygen write it, and the refusals."""
import base64
import hashlib
import hmac
import json
import random
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization

from harness import judge, keyfiles
from harness.client import b64, path_of, unique
from harness.keyfiles import der, jwk

PASSWORD = "p\u00e4ss \u20ac\U0001f511"
TYPES = ["rsa-2048", "ed25519", "ecdsa-p256", "ecdsa-p384", "ecdsa-p521", "ecdsa-secp256k1"]


def send(api, file, password=None):
    headers = {} if password is None else {"X-Key-Password": password.encode()}
    return api.post(path_of(unique("key"), "import"), body=file, headers=headers)


def expect(api, file, private, password=None, can_sign=True):
    key = send(api, file, password).ok(201)
    assert key["versions"][0]["public_key"].encode() == keyfiles.spki(private)
    assert key["can_sign"] == can_sign
    return key


def expect_encrypted(api, file, private, password=PASSWORD):
    expect(api, file, private, password)
    send(api, file).refused(400, "password_needed", "X-Key-Password")
    send(api, file, "other").refused(400, "wrong_password", "password is wrong")


@pytest.fixture
def p256():
    return keyfiles.private_key("ecdsa-p256")


@pytest.fixture
def run(tmp_path, p256):
    """Runs a command in a folder that has `key` (P-256) and `cert`, and gives its output."""
    def run(command, *more):
        return subprocess.run([*command.split(), *more], cwd=tmp_path, check=True,
                              stdin=subprocess.DEVNULL, capture_output=True).stdout

    (tmp_path / "key").write_bytes(keyfiles.pkcs8(p256))
    (tmp_path / "key").chmod(0o600)
    run("openssl req -x509 -key key -subj /CN=test -out cert")
    return run


@pytest.mark.parametrize("command", [
    "ec -aes128", "ec -aes192", "ec -aes256", "ec -des3",
    "ec -des -provider legacy -provider default",
    "pkcs8 -topk8", "pkcs8 -topk8 -outform DER", "pkcs8 -topk8 -v2 des3 -v2prf hmacWithSHA1",
    "pkcs8 -topk8 -v2 aes128 -v2prf hmacWithSHA224",
    "pkcs8 -topk8 -v2 aes192 -v2prf hmacWithSHA384",
    "pkcs8 -topk8 -v2prf hmacWithSHA512", "pkcs8 -topk8 -v1 PBE-SHA1-3DES",
    "pkcs8 -topk8 -v1 PBE-SHA1-2DES", "pkcs8 -topk8 -scrypt -scrypt_N 64 -scrypt_r 3 -scrypt_p 2",
])
def test_encrypted_pem_and_der(api, run, p256, command):
    expect_encrypted(api, run(f"openssl {command} -in key -passout", f"pass:{PASSWORD}"), p256)


@pytest.mark.parametrize("options", [
    "", "-legacy", "-nomac", "-legacy -nomac", "-nocerts -macalg sha512", "-nomaciter -macalg sha1",
    "-keypbe NONE -certpbe NONE", "-legacy -keypbe PBE-SHA1-RC2-128",
])
def test_pkcs12(api, run, p256, options):
    export = f"openssl pkcs12 -export -inkey key -in cert {options} -passout"
    expect_encrypted(api, run(export, f"pass:{PASSWORD}"), p256)
    expect(api, run(export, "pass:"), p256)


def test_a_pkcs12_mac_is_checked(api, run):
    file = run("openssl pkcs12 -export -inkey key -in cert -certpbe NONE -passout pass:a")
    send(api, file.replace(b"test", b"best"), "a").refused(400, "wrong_password")


def streamed(tag, *parts):
    return bytes([tag, 0x80]) + b"".join(parts) + b"\0\0"


def in_pieces(tag, data):
    return streamed(tag, der(4, data[:7]), streamed(0x24, der(4, data[7:])))


def typed(oid, value):
    return streamed(0x30, der(6, bytes.fromhex("2a864886f70d01" + oid)), streamed(0xa0, value))


def data_info(content):
    return typed("0701", in_pieces(0x24, content))


def key_safe(*privates):
    return streamed(0x30, *(typed("0c0a0101", keyfiles.unarmoured(keyfiles.pkcs8(private)))
                            for private in privates))


def pfx(content_info, wide_password=b""):
    """In BER, as browsers and macOS write it. RFC 7292, B.2, for one block and one round."""
    safes, salt = streamed(0x30, content_info), b"saltsalt"
    key = hashlib.sha1(b"\3" * 64 + salt * 8 + (wide_password * 64)[:64]).digest()
    sha1 = der(0x30, der(6, bytes.fromhex("2b0e03021a")))
    digest = sha1 + der(4, hmac.digest(key, safes, "sha1"))
    return streamed(0x30, der(2, b"\3"), data_info(safes),
                    der(0x30, der(0x30, digest) + der(4, salt)))


def test_streamed_pkcs12_and_each_form_of_its_password(api, p256):
    safe = data_info(key_safe(p256))
    expect(api, pfx(safe), p256)
    expect(api, base64.encodebytes(pfx(safe, b"\0\0")), p256)
    for text in ("\u00e4", "\u00e4".encode().decode("latin-1")):
        expect_encrypted(api, pfx(safe, (text + "\0").encode("utf-16-be")), p256, "\u00e4")
    send(api, pfx(data_info(key_safe(p256, p256)))).refused(400, naming="2 private keys")
    send(api, pfx(data_info(key_safe()))).refused(400, naming="no private key")


def pbes2(kdf_oid, parameters, iv=bytes(16)):
    def algorithm(oid, content):
        return der(0x30, der(6, bytes.fromhex(oid)) + content)

    salted = der(0x30, der(4, b"salt") + b"".join(map(keyfiles.der_integer, parameters)))
    return algorithm("2a864886f70d01050d", der(0x30, algorithm(kdf_oid, salted)
                                               + algorithm("608648016503040102", der(4, iv))))


PBKDF2, SCRYPT = "2a864886f70d01050c", "2b06010401da47040b"


def test_a_key_inside_an_encrypted_safe(api, run, tmp_path, p256):
    (tmp_path / "safe").write_bytes(key_safe(p256))
    key = hashlib.pbkdf2_hmac("sha1", b"a", b"salt", 5, 16).hex()
    hidden = run(f"openssl enc -aes-128-cbc -K {key} -iv {bytes(16).hex()} -in safe")
    info = streamed(0x30, der(6, bytes.fromhex("2a864886f70d010701")), pbes2(PBKDF2, [5]),
                    in_pieces(0xa0, hidden))
    file = pfx(typed("0706", streamed(0x30, der(2, b"\0"), info)), b"\0a\0\0")
    expect_encrypted(api, file, p256, "a")


@pytest.mark.parametrize("kdf, parameters, naming", [
    (PBKDF2, [2**31], "too much work"), (PBKDF2, [0], "iteration count"),
    (PBKDF2, [2**40], "PBKDF2"), (SCRYPT, [2**17, 8, 1], "too much memory"),
    (SCRYPT, [2, 2**31, 2**31], "too much memory"), (SCRYPT, [2**16, 8, 32], "too much work"),
    (SCRYPT, [3, 8, 1], "scrypt"), (SCRYPT, [2, 0, 1], "scrypt"),
])
def test_the_cost_of_a_file_is_capped(api, kdf, parameters, naming):
    send(api, der(0x30, pbes2(kdf, parameters) + der(4, bytes(32))), "a").refused(400, None, naming)


def test_sec1_and_certificates(api, run, p256):
    for options in ("", "-outform DER", "-no_public", "-conv_form compressed"):
        expect(api, run(f"openssl ec -in key {options}"), p256)
    other = run("openssl req -x509 -newkey ed25519 -nodes -keyout other -subj /CN=issuer")
    for file in (run("openssl x509 -in cert") + other, run("openssl x509 -in cert -outform DER"),
                 run("openssl x509 -in cert -trustout -addtrust serverAuth"),
                 run("openssl pkcs12 -export -nokeys -in cert -passout pass:")):
        expect(api, file, p256, can_sign=False)


def test_rsa_pss_restrictions_become_policy(api, run):
    generate = "openssl genpkey -algorithm RSA-PSS -out pss -pkeyopt rsa_keygen_bits:"
    run(generate + "2048 -pkeyopt rsa_pss_keygen_md:sha384 -pkeyopt rsa_pss_keygen_mgf1_md:sha384"
        " -pkeyopt rsa_pss_keygen_saltlen:40")
    key = send(api, run("openssl pkey -in pss")).ok(201)
    judge.check(key, api.sign(key, text="x"), b"x", padding="pss", hash="sha384")
    for members in ({"padding": "pkcs1"}, {"hash": "sha256"}, {"salt_length": 39}):
        api.post(path_of(key, "sign"), {"text": "x"} | members).refused(403)
    run(generate + "1024")
    assert send(api, run("openssl pkey -in pss -pubout")).ok(201)["paddings"] == ["pss"]
    run(generate + "1024 -pkeyopt rsa_pss_keygen_md:sha384 -pkeyopt rsa_pss_keygen_mgf1_md:sha1")
    send(api, run("openssl pkey -in pss -pubout")).refused(400, "unsupported", "MGF1")


@pytest.mark.parametrize("type", ["rsa -b 2048", "ed25519", "ecdsa -b 256", "ecdsa -b 521"])
def test_openssh(api, run, tmp_path, type):
    run(f"ssh-keygen -t {type} -f id -N", "")
    line = (tmp_path / "id.pub").read_bytes()
    public = serialization.load_ssh_public_key(line)
    key = expect(api, (tmp_path / "id").read_bytes(), public)
    exported = api.get(path_of(key, "public") + "?format=ssh").ok()
    assert exported.split() == line.split()[:2] + [key["name"].encode()]
    run("ssh-keygen -s id -I name id.pub")
    for file in (line, b'# note\ncommand="echo ssh-rsa",no-pty ' + line, run("ssh-keygen -e -f id"),
                 line.decode().replace(" ", "\u00a0").encode("utf-16"),
                 (tmp_path / "id-cert.pub").read_bytes()):
        expect(api, file, public, can_sign=False)
    send(api, line * 2).refused(400, naming="2 public keys")


@pytest.mark.parametrize("cipher", ["", "-Z aes128-cbc", "-Z aes192-ctr", "-Z 3des-cbc"])
def test_openssh_with_a_passphrase(api, run, tmp_path, p256, cipher):
    run(f"ssh-keygen -p -a 2 {cipher} -f key -N", PASSWORD)
    file = (tmp_path / "key").read_bytes()
    expect_encrypted(api, file, p256)
    content = keyfiles.unarmoured(file)
    rounds = content.index(b"bcrypt") + 6 + 4 + 4 + 16
    send(api, content[:rounds] + b"\1" + content[rounds + 1:], "a").refused(400, naming="much work")


@pytest.mark.parametrize("type", TYPES)
def test_jwk(api, type):
    private = keyfiles.private_key(type)
    members = {"kid": "\u0422\"}\\", "ext": True, "x5c": [{"d": "]"}]} | jwk(private)
    text = json.dumps(members, indent=2, ensure_ascii=False)
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be"):
        key = expect(api, text.encode(encoding), private)
    expect(api, json.dumps({"keys": [members]}).encode(), private)
    assert api.verify(key, text="x", signature=api.sign(key, text="x")["signature"])["valid"]
    exported = api.get(path_of(key, "public") + "?format=jwk")
    assert exported.ok() == {name: value for name, value in jwk(private).items()
                             if name in ("kty", "crv", "x", "y", "n", "e")
                             } | {"kid": key["versions"][0]["kid"]}
    expect(api, exported.body, private, can_sign=False)


def test_a_jwk_with_only_n_e_and_d(api, rsa_private):
    members = {name: jwk(rsa_private)[name] for name in ("kty", "n", "e", "d")}
    key = expect(api, json.dumps(members | {"p": None}).encode(), rsa_private)
    assert api.sign(key, text="x")["signature"] == b64(judge.sign(rsa_private, b"x"))


def test_jwk_refusals(api, rsa_private, p256):
    rsa, ec = jwk(rsa_private), jwk(p256)
    for members, naming in (
            (rsa | {"oth": [{}]}, "multi-prime"), (rsa | {"d": None}, '"d"'),
            (rsa | {"n": 5}, '"n"'), (ec | {"crv": "P-224"}, "curve"), (ec | {"d": ""}, '"d"'),
            (ec | {"d": ec["x"]}, ""), (ec | {"y": ec["x"]}, ""), ({"kty": "oct"}, "kty"),
            ({"keys": [ec, rsa]}, "one at a time"), ({"keys": []}, "no key")):
        send(api, json.dumps(members).encode()).refused(400, naming=naming)
    send(api, b'{"d":"AQ",' + json.dumps(ec).encode()[1:]).refused(400, naming="twice")
    send(api, json.dumps(ec).encode()[:-1]).refused(400, naming="JSON")


@pytest.mark.parametrize("command, naming", [
    ("ecparam -genkey -name secp224r1", "P-224"),
    ("genpkey -algorithm EC -pkeyopt group:brainpoolP256r1", "brainpoolP256r1"),
    ("ecparam -genkey -name secp224r1 -param_enc explicit", "curve"),
    ("dsaparam -genkey -noout 1024", "DSA"),
    ("genrsa -primes 3 1024", "multi-prime"),
    ("pkcs8 -topk8 -in key -v2 camellia128 -passout pass:a", "openssl pkey"),
])
def test_what_is_not_supported_is_named(api, run, command, naming):
    send(api, run(f"openssl {command}"), "a").refused(400, "unsupported", naming)


def test_a_whole_pem_file_in_base64(api, run, p256):
    expect(api, base64.b64encode(run("cat cert key")), p256)
    locked = run("openssl pkey -in key -aes128 -passout", f"pass:{PASSWORD}")
    expect_encrypted(api, base64.encodebytes(locked), p256)


@pytest.mark.parametrize("surround", [
    lambda pem, line: pem + line,
    lambda pem, line: json.dumps({"type": "service_account", "private_key": pem}),
    lambda pem, line: f"```\n{pem}```\n",
], ids=["beside_its_ssh_line", "in_json", "in_a_fence"])
def test_pem_among_other_text_reads_the_same_in_base64(api, run, p256, surround):
    file = surround(run("cat key").decode(), run("ssh-keygen -y -f key").decode()).encode()
    expect(api, file, p256)
    expect(api, base64.b64encode(file), p256)


@pytest.mark.parametrize("form", ["PEM", "DER"])
def test_pkcs7_is_refused_with_a_command_that_works(api, run, tmp_path, p256, form):
    bundle = run(f"openssl crl2pkcs7 -nocrl -certfile cert -outform {form}")
    send(api, bundle).refused(400, "unsupported", "openssl pkcs7 -print_certs")
    (tmp_path / "bundle").write_bytes(bundle)
    expect(api, run(f"openssl pkcs7 -print_certs -in bundle -inform {form}"), p256, can_sign=False)


def test_hex_and_bare_numbers_are_not_taken_for_damaged_der(api, run):
    number = bytes(range(1, 33))
    for text in (number.hex(), f"0x{number.hex().upper()}\n", number.hex(":"),
                 run("openssl pkey -in key -outform DER").hex()):
        send(api, text.encode()).refused(400, "unsupported", "in hex")
    send(api, base64.b64encode(b"\xd3" + number[1:])).refused(400, "malformed", "not a key")


def test_damage_never_gives_another_key(api, run, tmp_path, p256):
    files = [pfx(data_info(key_safe(p256))), json.dumps(jwk(p256)).encode(),
             run("openssl pkcs12 -export -inkey key -in cert -legacy -iter 1 -nomac",
                 "-passout", "pass:")]
    run("ssh-keygen -p -f key -N", "")
    files.append(keyfiles.unarmoured((tmp_path / "key").read_bytes()))
    chance, refused = random.Random(1), 0
    for file in files * 100:
        at = chance.randrange(len(file))
        byte = chance.choice([b"", b"\0", b"\x80", chance.randbytes(1)])
        reply = send(api, file[:at] + byte + file[at + 1:])
        if reply.status == 400:
            refused += 1
        elif reply.ok(201)["can_sign"]:
            assert reply.json["versions"][0]["public_key"].encode() == keyfiles.spki(p256)
    assert refused > 200


def test_other_programs_files_name_their_converter(api):
    send(api, b"PuTTY-User-Key-File-3: ssh-rsa\n").refused(400, "unsupported", "puttygen")
    send(api, b"\xfe\xed\xfe\xed\0\0\0\2").refused(400, "unsupported", "keytool")


@pytest.mark.parametrize("type, password", [("rsa-2048", PASSWORD[:-1]), ("ecdsa-p521", "")])
def test_pkcs12_from_nss(api, run, tmp_path, type, password):
    """NSS is the library behind the export of Firefox, and of Chromium on Linux."""
    private = keyfiles.private_key(type)
    (tmp_path / "key").write_bytes(keyfiles.pkcs8(private))
    run("openssl req -x509 -key key -subj /CN=test -out cert")
    run("openssl pkcs12 -export -inkey key -in cert -name test -passout pass:a -out in.p12")
    run("certutil -N -d . --empty-password")
    run("pk12util -i in.p12 -d . -W a")
    run("pk12util -o out.p12 -d . -n test -W", password)
    expect(api, (tmp_path / "out.p12").read_bytes(), private, password or None)


def nested(safe, depth):
    for _ in range(depth):
        bag = der(6, bytes.fromhex("2a864886f70d010c0a0106")) + der(0xa0, safe)
        safe = der(0x30, der(0x30, bag))
    return safe


def test_keys_in_nested_safes_count(api, p256):
    expect(api, pfx(data_info(nested(key_safe(p256), 8))), p256)
    both = data_info(key_safe(p256)) + data_info(nested(key_safe(p256), 1))
    send(api, pfx(both)).refused(400, naming="2 private keys")
    send(api, pfx(data_info(nested(key_safe(p256), 9)))).refused(400, naming="nested")


def test_a_pkcs12_file_has_few_safes(api, p256):
    empty = typed("0701", der(0x24, der(4, der(0x30, b""))))
    expect(api, pfx(empty * 1023 + data_info(key_safe(p256))), p256)
    send(api, pfx(empty * 1025)).refused(400, naming="1024 safes")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_typographic_dash_in_a_jwk_does_not_give_another_key(api, encoding):
    text = json.dumps({"kty": "RSA", "e": "AQAB", "n": "w-" + "_" * 342})
    send(api, text.replace("-", "\u2013").encode(encoding)).refused(400, naming='"n"')
    send(api, text.replace("-", "-\n\u00a0").encode(encoding)).ok(201)


def test_rsa_numbers_of_any_size_are_the_callers_fault(api, rsa_private):
    whole = jwk(rsa_private)
    for members in (whole, {name: whole[name] for name in ("kty", "n", "e", "d")}):
        for name in members.keys() - {"kty"}:
            for number in (b"\0", b"\xff" * 1025):
                send(api, json.dumps(members | {name: b64(number)}).encode()).refused(400)

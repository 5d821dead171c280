"""Transit's wrapped import, with OpenSSL doing the wrapping."""
import random
import subprocess

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, ed25519

from harness import commands, judge, keyfiles, mldsa
from harness.client import b64, unique
from harness.keyfiles import der
from harness.transit import Transit, check, pkcs8_der, wrap


@pytest.fixture(scope="module")
def wrapping(shared_daemon):
    return Transit(shared_daemon.api).read("wrapping_key")["public_key"]


def send(transit, path, ciphertext=None, **members):
    members |= {"ciphertext": b64(ciphertext)} if ciphertext else {}
    transit.request("POST", path, members).ok(204)


@pytest.mark.parametrize("type, hash", [
    ("rsa-2048", "SHA256"), ("ecdsa-p256", "SHA1"), ("ecdsa-p384", "sha224"),
    ("ecdsa-p521", "SHA384"), ("ed25519", "SHA512"), ("ecdsa-secp256k1", "Sha256")])
def test_an_imported_key_signs(transit, wrapping, type, hash):
    name, private = unique("transit"), keyfiles.private_key(type)
    ciphertext = wrap(wrapping, pkcs8_der(private), judge.HASHES[hash.lower()])
    send(transit, f"keys/{name}/import", ciphertext, type=type.upper(), hash_function=hash)
    check(private.public_key(), transit.sign(name, b"m", hash_algorithm="sha1"), b"m", "sha1")
    key = transit.read(f"keys/{name}")
    assert key["type"] == type and key["imported_key"] and not key["imported_key_allow_rotation"]


def test_ml_dsa(api, transit, wrapping):
    name, file = unique("transit"), mldsa.pkcs8(65, mldsa.seed_form(bytes(range(32))))
    send(transit, f"keys/{name}/import", wrap(wrapping, file), type="mldsa-65")
    twin = api.import_key(file)["name"]
    assert transit.verify(twin, b"m", transit.sign(name, b"m"))


@pytest.mark.parametrize("curve", ["2b06010401da470f01", "2b6570"])
def test_ed25519_as_nss_wraps_it(transit, wrapping, curve):
    name, private = unique("transit"), keyfiles.private_key("ed25519")
    seed, public = pkcs8_der(private)[-32:], keyfiles.spki(private, keyfiles.Encoding.DER)[-32:]

    def wrapped(seed):
        algorithm = der(6, bytes.fromhex("2a8648ce3d0201")) + der(6, bytes.fromhex(curve))
        key = der(0x30, der(2, b"\1") + der(4, seed) + der(0xa1, der(3, b"\0" + public)))
        return wrap(wrapping, der(0x30, der(2, b"\0") + der(0x30, algorithm) + der(4, key)))

    transit.refuses(f"keys/{name}/import", "", type="ed25519", ciphertext=b64(wrapped(seed[1:])))
    send(transit, f"keys/{name}/import", wrapped(seed), type="ed25519")
    check(private.public_key(), transit.sign(name, b"m"), b"m")


def test_an_rsa_pss_key_keeps_its_restrictions(api, transit, wrapping, rsa_file):
    options = ("bits:2048", "md:sha384", "mgf1_md:sha384", "saltlen:40")
    command = ["openssl", "genpkey", "-algorithm", "RSA-PSS"]
    for prefix, option in zip(("rsa", "rsa_pss", "rsa_pss", "rsa_pss"), options):
        command += ["-pkeyopt", f"{prefix}_keygen_{option}"]
    file = keyfiles.unarmoured(subprocess.run(command, capture_output=True, check=True).stdout)
    name, ciphertext = unique("transit"), wrap(wrapping, file)
    send(transit, f"keys/{name}/import", ciphertext, type="rsa-2048")
    narrow = {"paddings": ["pss"], "hashes": ["sha384"], "min_salt_length": 40}
    assert narrow.items() <= api.show(name).items()

    name = api.import_key(rsa_file)["name"]
    for wider in ({"paddings": ["pss", "pkcs1"]}, {"hashes": []}, {"hashes": ["sha256"]},
                  {"min_salt_length": 39}):
        api.update(name, **narrow | wider)
        transit.refuses(f"keys/{name}/import_version", "RSA-PSS", ciphertext=b64(ciphertext))
    api.update(name, **narrow)
    send(transit, f"keys/{name}/import_version", ciphertext)


def test_versions_and_rotation(api, transit, wrapping):
    name, keys = unique("transit"), [ed25519.Ed25519PrivateKey.generate() for _ in range(2)]
    first, second = (wrap(wrapping, pkcs8_der(key)) for key in keys)
    start, more = f"keys/{name}/import", f"keys/{name}/import_version"
    transit.refuses(more, "no key named", ciphertext=b64(first))
    transit.refuses(start, "allow_rotation", type="ed25519", ciphertext=b64(first),
                    auto_rotate_period="1h")
    send(transit, start, first, type="ed25519")
    transit.refuses(start, "exists", type="ed25519", ciphertext=b64(second))
    transit.refuses(f"keys/{name}/rotate", "allow_rotation")
    api.post(f"/v1/keys/{name}/rotate").refused(403, "key_policy")
    other = wrap(wrapping, pkcs8_der(keyfiles.private_key("ecdsa-p256")))
    transit.refuses(more, "ecdsa-p256", ciphertext=b64(other))

    send(transit, more, second)
    check(keys[1].public_key(), transit.sign(name, b"m"), b"m")
    check(keys[0].public_key(), transit.sign(name, b"m", key_version=1), b"m")
    api.update(name, allow_rotation=True)
    key = transit.write(f"keys/{name}/rotate")
    assert not key["imported_key"] and "imported_key_allow_rotation" not in key
    transit.refuses(more, "no imported version", ciphertext=b64(second))


def test_a_public_version_gains_its_private_half(transit, wrapping):
    name, keys = unique("transit"), [ec.generate_private_key(ec.SECP256R1()) for _ in range(2)]
    first, second = (b64(wrap(wrapping, pkcs8_der(key))) for key in keys)
    more = f"keys/{name}/import_version"
    send(transit, f"keys/{name}/import", type="ecdsa-p256",
         public_key=keyfiles.spki(keys[0]).decode())
    signature = keys[0].sign(b"m", ec.ECDSA(hashes.SHA256()))
    assert transit.verify(name, b"m", "vault:v1:" + b64(signature))
    transit.refuses(f"sign/{name}", "only verify")
    send(transit, more, public_key=keyfiles.spki(keys[1]).decode())
    transit.refuses(more, "not the private key of version 1", ciphertext=second, version=1)
    transit.refuses(more, "no version 3", ciphertext=second, version=3)
    transit.request("POST", more, {"ciphertext": first, "version": "1"}).ok(204)
    transit.refuses(more, "lacks its private key", ciphertext=first, version=1)
    check(keys[0].public_key(), transit.sign(name, b"m", key_version=1), b"m")
    transit.refuses(f"sign/{name}", "only verify")


def test_without_a_number_only_the_newest_version_gains_its_private_half(
        shared_daemon, transit, wrapping):
    name, keys = unique("transit"), [ed25519.Ed25519PrivateKey.generate() for _ in range(3)]

    def latest_after(private):
        send(transit, f"keys/{name}/import_version", wrap(wrapping, pkcs8_der(private)))
        check(private.public_key(), transit.sign(name, b"m"), b"m")
        return transit.read(f"keys/{name}")["latest_version"]

    send(transit, f"keys/{name}/import", type="ed25519", public_key=keyfiles.spki(keys[0]).decode())
    assert [latest_after(keys[0]), latest_after(keys[0])] == [1, 2]
    send(transit, f"keys/{name}/import_version", public_key=keyfiles.spki(keys[1]).decode())
    assert [latest_after(keys[2]), latest_after(keys[1])] == [4, 5]
    assert [(record["outcome"], record["version"]) for record in shared_daemon.audit(
        event="key.import", key=name)] == [("ok", number) for number in (1, 1, 2, 3, 4, 5)]


def test_every_failure_to_unwrap_is_the_same(transit, wrapping):
    name, file = unique("transit"), pkcs8_der(keyfiles.private_key("ed25519"))
    good = wrap(wrapping, file)
    broken = [good[:-1], good[:-8], good[:520], good[:512], good[:9], good + bytes(8),
              *(head + good[512:] for head in (bytes(512), bytes(511) + b"\1", b"\xff" * 512,
                                               wrap(wrapping, file)[:512])),
              wrap(wrapping, file, hashes.SHA1()), wrap(wrapping, file, key_size=16),
              wrap(wrapping, file, label=b"label")]
    for bit in random.Random(7).sample(range(8 * len(good)), 6) + [8 * len(good) - 1]:
        broken.append((int.from_bytes(good, "big") ^ 1 << bit).to_bytes(len(good), "big"))
    assert len({transit.refuses(f"keys/{name}/import", "does not unwrap", type="ed25519",
                                ciphertext=b64(ciphertext)) for ciphertext in broken}) == 1
    send(transit, f"keys/{name}/import", good, type="ed25519")


def test_other_mistakes_are_named(transit, wrapping):
    name, private = unique("transit"), keyfiles.private_key("ecdsa-p256")
    good = {"type": "ecdsa-p256", "ciphertext": b64(wrap(wrapping, pkcs8_der(private)))}
    for naming, members in [
            ("not ecdsa-p384", {"type": "ecdsa-p384"}), ("not offered", {"type": "aes256-gcm96"}),
            ("hash_function", {"hash_function": "MD5"}), ("exportable", {"exportable": True}),
            ("base64", {"ciphertext": "?"}), ("public_key", {"ciphertext": ""}),
            ("at most", {"ciphertext": b64(bytes(9000))}),
            ("private key", {"ciphertext": "", "public_key": keyfiles.pkcs8(private).decode()}),
            *(("PKCS#8 DER", {"ciphertext": b64(wrap(wrapping, file))})
              for file in (keyfiles.pkcs8(private), keyfiles.unarmoured(keyfiles.pkcs1(private))))]:
        transit.refuses(f"keys/{name}/import", naming, **good | members)
    transit.request("GET", f"keys/{name}").ok(404)


def test_the_wrapping_key_is_kept_and_is_no_signing_key(daemon):
    transit, private = Transit(daemon.api), keyfiles.private_key("ed25519")
    transit.refuses("keys/k/import", "no wrapping key", type="ed25519", ciphertext=b64(bytes(528)))
    wrapping = transit.read("wrapping_key")["public_key"]
    assert judge.load_public(wrapping).key_size == 4096
    ciphertext = wrap(wrapping, pkcs8_der(private))

    daemon.stop()
    new_key = daemon.folder / "new.key"
    commands.succeeds("change-master-key", data=daemon.data, new_master_key_file=new_key)
    transit = Transit(daemon.start(master_key_file=new_key).api)
    assert transit.read("wrapping_key")["public_key"] == wrapping
    assert len(daemon.audit(event="wrapping_key.create", outcome="ok")) == 1
    assert daemon.api.key_names() == []
    assert transit.request("POST", "sign/wrapping%20key").status == 404
    send(transit, "keys/k/import", ciphertext, type="ed25519", allow_rotation=True)

    transit = Transit(daemon.restart())
    check(private.public_key(), transit.sign("k", b"m"), b"m")
    assert transit.read("keys/k")["imported_key_allow_rotation"] is True

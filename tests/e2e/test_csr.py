"""Certificate requests, with OpenSSL as the judge."""
import pytest
from cryptography import x509

from harness import judge
from harness.client import path_of


@pytest.fixture
def request_for(api, tmp_path):
    """Makes a request, has openssl verify it, and returns it with openssl's view of the subject."""
    def make(key, **members):
        pem = api.post(path_of(key, "csr"), members).ok()["csr"]
        (tmp_path / "csr").write_text(pem)
        result = judge.openssl("req", "-in", tmp_path / "csr", "-verify", "-noout", "-subject",
                               "-pubkey", "-nameopt", "RFC2253,-esc_msb")
        assert "verify OK" in result.stderr, result.stderr
        current = key["versions"][members.get("version", key["version"]) - 1]
        assert current["public_key"] in result.stdout
        subject = result.stdout.split("subject=")[1].splitlines()[0]
        return x509.load_pem_x509_csr(pem.encode()), subject
    return make


def alt_names(csr):
    extension = csr.extensions.get_extension_for_class(x509.SubjectAlternativeName)
    return extension.value.get_values_for_type(x509.DNSName), extension.critical


@pytest.mark.parametrize(
    "type", ["ecdsa-p256", "ecdsa-p384", "ecdsa-p521", "ecdsa-secp256k1", "ed25519"])
def test_each_type(api, request_for, type):
    names = ["example.org", "*.example.org", "xn--bcher-kva.example"]
    csr, subject = request_for(api.create_key(type), subject="CN=example.org", dns_names=names)
    assert (subject, alt_names(csr)) == ("CN=example.org", (names, False))


def test_each_hash_and_padding(api, request_for, rsa_file):
    rsa = api.import_key(rsa_file, allow_sha1="true")
    for hash in judge.HASHES:
        for padding in ("pkcs1", "pss"):
            csr, _ = request_for(rsa, subject="CN=a", hash=hash, padding=padding)
            is_pss = csr.signature_algorithm_oid == x509.SignatureAlgorithmOID.RSASSA_PSS
            assert is_pss == (padding == "pss")
    ecdsa = api.create_key("ecdsa-p256", allow_sha1=True)
    for hash in ("sha1", "sha224", "sha384", "sha512"):
        csr, _ = request_for(ecdsa, subject="CN=a", hash=hash)
        assert csr.signature_hash_algorithm.name == hash


@pytest.mark.parametrize("text, expected", [
    ("CN=host,OU=Unit,O=Example\\, Inc.,L=Zürich,ST=ZH,C=CH", None),
    ("UID=a,DC=example,DC=org", None),
    ("CN=\\#\\\"\\+\\;\\<\\>\\\\ a=b\\ ", None),
    (" cn = host , o = Example ", "CN=host,O=Example"),
    ("CN=Lu\\C4\\8Di\\C4\\87", "CN=Lučić"),
    ("CN=a+OU=bb,C=US", "OU=bb+CN=a,C=US"),
    ("OU=bb+CN=a,C=US", None),
    ("2.5.4.3=a,1.3.6.1.4.1.1466.0=#0C024869", "CN=a,1.3.6.1.4.1.1466.0=#0C024869"),
    ("E=a@example.org", "emailAddress=a@example.org"),
])
def test_subjects(ed_key, request_for, text, expected):
    assert request_for(ed_key, subject=text)[1] == (expected or text)


def test_names_alone_are_critical_and_an_older_version_can_ask(api, request_for):
    key = api.rotate(api.create_key())
    csr, subject = request_for(key, dns_names=["a.example"], version=1)
    assert (subject, alt_names(csr)) == ("", (["a.example"], True))


@pytest.mark.parametrize("subject, naming", [
    ("", "subject"), ("/CN=a/O=b", "CN=host"), ("CN=a,", "TYPE=value"), ("O=A, Inc.", "Inc."),
    ("CN=", "no value"), ("XX=a", "XX"), ("1=a", "OID"), ("C=USA", "two letters"),
    ("CN=a;b", "backslash"), ("CN=a\\", "backslash"), ("CN=a\\00", "character"),
    ("CN=\\ff", "character"), ("DC=é", "character"), ("CN=#0c05", "DER"), ("CN=" + "a" * 65, "64"),
    ("E=#660132", "UTF8String"), ("CN=#0c01ff", "character"), ("C=#130141", "two letters"),
    ("C=12", "two letters"),
    ("CN=a," * 64 + "CN=a", "64"), ("UID=" + "a" * 3000, "2048"),
])
def test_bad_subjects_are_explained(api, ed_key, subject, naming):
    api.post(path_of(ed_key, "csr"), {"subject": subject}).refused(400, naming=naming)


def test_bad_host_names_are_named(api, ed_key):
    for name in ("", "a..b", "a.", "-a", "a b", "bücher.example", "a.*.b", "a" * 64, "192.0.2.1"):
        api.post(path_of(ed_key, "csr"), {"dns_names": [name]}).refused(400, naming="dns_names")

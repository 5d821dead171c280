"""Certificates for servers on loopback, and a client that checks them."""
import datetime
import functools
import ipaddress
import ssl

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding

from harness import keyfiles


@functools.cache
def key_of(name):
    return ec.generate_private_key(ec.SECP256R1())


def certificate(subject, issuer, key=None, days=1):
    def name(text):
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

    now = datetime.datetime.utcnow()
    loopback = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
    builder = x509.CertificateBuilder(
        name(issuer), name(subject), (key or key_of(subject)).public_key(),
        x509.random_serial_number(), now - datetime.timedelta(9), now + datetime.timedelta(days))
    builder = builder.add_extension(x509.BasicConstraints(subject != "server", None), True)
    builder = builder.add_extension(x509.SubjectAlternativeName([loopback]), False)
    return builder.sign(key_of(issuer), hashes.SHA256()).public_bytes(Encoding.PEM)


def server_files(folder, key=None, days=1):
    """Writes a chain and its key, and returns them as the daemon's options."""
    files = {"tls_cert": folder / "tls.crt", "tls_key": folder / "tls.key"}
    files["tls_cert"].write_bytes(certificate("server", "middle", key, days) +
                                  certificate("middle", "root"))
    files["tls_key"].touch(0o600)
    files["tls_key"].write_bytes(keyfiles.pkcs8(key or key_of("server")))
    return files


def client_context():
    return ssl.create_default_context(cadata=certificate("root", "root").decode())

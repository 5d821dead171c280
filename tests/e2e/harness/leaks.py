"""Looks for pieces of private keys in a process's memory and in files."""
import base64
import hashlib
import re
import sys
from collections import namedtuple

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from harness import keyfiles

PIECE = 8  # Bytes: at least 48 bits in every form, so that no match is an accident.
PAGE = 4096
Mapping = namedtuple("Mapping", "start end permissions name flags")


def secrets_of(key):
    """The secret parts of a private key, as its file and its algorithm order their bytes."""
    if isinstance(key, rsa.RSAPrivateKey):
        return {name: keyfiles.big_endian(value) for name, value in keyfiles.parts_of(key).items()
                if name not in ("n", "e")}
    seed = key.private_bytes(serialization.Encoding.Raw, serialization.PrivateFormat.Raw,
                             serialization.NoEncryption())
    expanded = hashlib.sha512(seed).digest()  # RFC 8032, 5.1.5
    return {"seed": seed, "scalar": expanded[:32], "prefix": expanded[32:]}


def windows(data):
    return [data[at:at + PIECE] for at in range(len(data) - PIECE + 1)]


def limbs52(number):
    """Each whole limb alone, since vector code interleaves the limbs of several numbers."""
    return [(number >> shift & (1 << 52) - 1).to_bytes(PIECE, "little")
            for shift in range(0, number.bit_length() - 51, 52)]


def pieces_by_form(secret):
    # In a PEM file a secret may start at any of the three places in a base64 group.
    texts = (base64.b64encode(secret[skip:])[:-4] for skip in range(3))
    return {
        "PEM text": [piece for text in texts for piece in windows(text)],
        "big-endian": windows(secret),
        "64-bit limbs": windows(secret[::-1]),
        "52-bit limbs": [limb for order in ("big", "little")
                         for limb in limbs52(int.from_bytes(secret, order))],
    }


def mappings(daemon):
    pattern = r"^([0-9a-f]+)-([0-9a-f]+) (\S+) \S+ \S+ \S+ *(.*)\n(?:.*\n)*?VmFlags:(.*)"
    for start, end, permissions, name, flags in re.findall(
            pattern, daemon.proc("smaps").read_text(), re.MULTILINE):
        yield Mapping(int(start, 16), int(end, 16), permissions, name, flags.split())


class Scanner:
    """Each search returns a set of (part, form, place)."""

    def __init__(self, *keys):
        self.wanted = {}
        for key in keys:
            self.add(secrets_of(key))

    def add(self, secrets):
        self.wanted |= {int.from_bytes(piece, sys.byteorder): (part, form)
                        for part, secret in secrets.items()
                        for form, pieces in pieces_by_form(secret).items() for piece in pieces}

    def search(self, data, place):
        blank = bytes(PAGE)
        pages = (data[at:at + PAGE] for at in range(0, len(data), PAGE))
        view = memoryview(b"".join(page for page in pages if page != blank))
        found = set()
        for offset in range(min(PIECE, len(view))):
            words = view[offset:len(view) - (len(view) - offset) % PIECE].cast("Q")
            found |= self.wanted.keys() & iter(words)
        return {(*self.wanted[word], place) for word in found}

    def in_memory(self, daemon, *, locked):
        """Covers every mapping that can be read, but for the kernel's and files' read-only ones."""
        found = set()
        with daemon.proc("mem").open("rb", buffering=0) as memory:
            for mapping in mappings(daemon):
                constant = mapping.name and "w" not in mapping.permissions
                if "rd" in mapping.flags and ("lo" in mapping.flags) == locked and not constant:
                    memory.seek(mapping.start)
                    data = memory.read(mapping.end - mapping.start)
                    assert len(data) == mapping.end - mapping.start
                    found |= self.search(data, mapping.name or hex(mapping.start))
        return found

    def in_files(self, daemon):
        """Covers the daemon's folder, its output, and any other file that it has open."""
        paths = [*daemon.folder.rglob("*"), *daemon.proc("fd").iterdir()]
        return {hit for path in paths if path.is_file()
                for hit in self.search(path.read_bytes(), str(path))}

"""What `make bench` measures and compares. Another measurement is another row."""
from dataclasses import dataclass, replace
from typing import Literal

RSA = ("rsa-2048", "rsa-3072", "rsa-4096")
NIST_CURVES = ("ecdsa-p256", "ecdsa-p384", "ecdsa-p521")
ML_DSA = ("ml-dsa-44", "ml-dsa-65", "ml-dsa-87")
OPERATIONS = ("sign", "verify")


@dataclass(frozen=True)
class OpensslRow:
    key_type: str
    operation: str

    @property
    def name(self) -> str:
        return f"openssl/{self.key_type}/{self.operation}"


def openssl_row(key_type: str | None, operation: str) -> OpensslRow | None:
    """What a row's ratio is taken against, if anything."""
    if key_type in ML_DSA:
        return OpensslRow("rsa-2048", "sign")
    if key_type in (*RSA, *NIST_CURVES, "ed25519"):
        return OpensslRow(key_type, operation)
    return None


@dataclass(frozen=True)
class CoreRow:
    key_type: str
    operation: str = "sign"
    batch: int = 64
    backend: str = "auto"  # "peer" times GMP's mpn_sec_powm or Nettle's ECDSA instead
    threads: int = 1

    @property
    def name(self) -> str:
        backend = "" if self.backend == "auto" else f"/{self.backend}"
        threads = f"/threads-{self.threads}" if self.threads > 1 else ""
        return f"core/{self.key_type}/{self.operation}/batch-{self.batch}{backend}{threads}"


@dataclass(frozen=True)
class HttpRow:
    key_type: str | None  # None asks for health: the cost of a request that does nothing
    batch: int = 1
    connections: int = 64
    keys: int = 1
    dialect: Literal["native", "transit"] = "native"
    operation: str = "sign"

    @property
    def name(self) -> str:
        shape = f"batch-{self.batch}" if self.batch > 1 else f"connections-{self.connections}"
        keys = f"/keys-{self.keys}" if self.keys > 1 else ""
        dialect = "/transit" if self.dialect == "transit" else ""
        return f"http/{self.key_type or 'health'}/{shape}{keys}{dialect}"


Row = OpensslRow | CoreRow | HttpRow


@dataclass(frozen=True)
class Comparison:
    """One row's figure over another's."""
    title: str
    above: Row
    below: Row
    figure: Literal["per_cpu_second", "per_second", "p50"] = "per_cpu_second"


def batches(key_type: str) -> HttpRow:
    return HttpRow(key_type, batch=64, connections=4)


def portable(key_type: str, operation: str = "sign") -> Comparison:
    peer = "`mpn_sec_powm`" if key_type in RSA else "Nettle"
    return Comparison(f"{key_type} {operation} without IFMA, rate over {peer}",
                      CoreRow(key_type, operation, 1, "gmp"),
                      CoreRow(key_type, operation, 1, "peer"))


COMPARISONS = [
    Comparison("A lone rsa-2048 request, median time over OpenSSL's in process",
               HttpRow("rsa-2048", connections=1), OpensslRow("rsa-2048", "sign"), "p50"),
    *(Comparison(f"A single {key_type} request, CPU time over a health request's",
                 HttpRow(None), HttpRow(key_type)) for key_type in ("ecdsa-p256", "ed25519")),
    Comparison("Sixteen rsa-2048 keys in turn, rate over one key's",
               HttpRow("rsa-2048", keys=16), HttpRow("rsa-2048")),
    Comparison("Two threads in the core, rsa-2048 rate over one thread's",
               CoreRow("rsa-2048", threads=2), CoreRow("rsa-2048"), "per_second"),
    *(Comparison(f"Transit, {row.key_type} {'in batches' if row.batch > 1 else 'singly'}, "
                 "rate over the native route's", replace(row, dialect="transit"), row)
      for key_type in ("rsa-2048", "ecdsa-p256") for row in (HttpRow(key_type), batches(key_type))),
    *(portable(key_type) for key_type in RSA),
    *(portable(key_type, operation) for key_type in NIST_CURVES for operation in OPERATIONS),
]

CORE_ROWS = [
    *(CoreRow(key_type, operation) for operation in OPERATIONS
      for key_type in (*RSA, *NIST_CURVES, "ecdsa-secp256k1", "ed25519", *ML_DSA)),
    CoreRow("rsa-2048", batch=1),
    CoreRow("ecdsa-p256", batch=1),
    CoreRow("ml-dsa-65", backend="gmp"),
]

HTTP_ROWS = [
    *map(batches, (*RSA, *NIST_CURVES, "ed25519")),
    *map(HttpRow, ("rsa-2048", "ecdsa-p256", "ed25519", None)),
    HttpRow("rsa-2048", connections=1),
]

# Each group of the chart's bars.
CHARTED = [(key_type, CoreRow(key_type), batches(key_type))
           for key_type in (*RSA, *NIST_CURVES, "ed25519")]

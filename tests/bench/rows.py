"""What `make bench` measures. Another measurement is another row."""
from dataclasses import dataclass

# The name that `openssl speed` has for each key type.
PEERS = {"rsa-2048": "rsa2048", "rsa-3072": "rsa3072", "rsa-4096": "rsa4096", "ed25519": "ed25519"}


@dataclass(frozen=True)
class CoreRow:
    key_type: str
    operation: str = "sign"
    batch: int = 64
    backend: str = "auto"

    @property
    def name(self) -> str:
        backend = "" if self.backend == "auto" else f"/{self.backend}"
        return f"core/{self.key_type}/{self.operation}/batch-{self.batch}{backend}"


@dataclass(frozen=True)
class HttpRow:
    key_type: str | None  # None asks for health: the cost of a request that does nothing
    batch: int = 1
    connections: int = 64
    keys: int = 1

    @property
    def name(self) -> str:
        shape = f"batch-{self.batch}" if self.batch > 1 else f"connections-{self.connections}"
        keys = f"/keys-{self.keys}" if self.keys > 1 else ""
        return f"http/{self.key_type or 'health'}/{shape}{keys}"


CORE_ROWS = [
    CoreRow("rsa-2048"),
    CoreRow("rsa-2048", batch=1),
    CoreRow("rsa-2048", backend="gmp"),
    CoreRow("rsa-2048", "verify"),
    CoreRow("rsa-3072"),
    CoreRow("rsa-4096"),
    CoreRow("ed25519"),
    CoreRow("ed25519", "verify"),
]

HTTP_ROWS = [
    HttpRow("rsa-2048", batch=64, connections=4),
    HttpRow("rsa-2048"),
    HttpRow("rsa-2048", keys=16),
    HttpRow("rsa-2048", connections=1),
    HttpRow("rsa-3072", batch=64, connections=4),
    HttpRow("rsa-4096", batch=64, connections=4),
    HttpRow("ed25519", batch=64, connections=4),
    HttpRow("ed25519"),
    HttpRow(None),
]

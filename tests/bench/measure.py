"""Takes one measurement of the peer, the core or the daemon. Any failure raises BenchError."""
import base64
import functools
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from cryptography.hazmat.primitives.serialization import load_der_public_key

from harness import judge, transit
from harness.daemon import Daemon
from rows import ML_DSA, CoreRow, HttpRow, OpensslRow, Row

LOAD_SCRIPT = Path(__file__).with_name("load.lua")
COMMAND_TIMEOUT = 180

# How many later requests may have been sent before a sampled one was answered.
OVERTAKING_MAX = 20_000

Signature = tuple[dict, bytes, str | None]  # the key, the bytes and the hash's name


class BenchError(Exception):
    pass


@dataclass(frozen=True)
class Result:
    per_second: float
    per_cpu_second: float
    p50: float  # seconds a call or request; in process, the mean
    p99: float | None = None
    backend: str = ""


@dataclass(frozen=True)
class IdleResult:
    resident_mib: float
    cpu_seconds: float
    context_switches: int


def output_of(*command: object, **env: str) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True,
                          env=os.environ | env, timeout=COMMAND_TIMEOUT)
    if done.returncode != 0:
        raise BenchError(f"{command[0]} ended with status {done.returncode}: {done.stderr.strip()}")
    return done.stdout


@functools.cache
def openssl_rates(key_type: str, seconds: int) -> dict[str, float]:
    """Operations a CPU-second. The line of results ends with sign, then verify."""
    output = output_of("openssl", "speed", "-mr", "-seconds", seconds, key_type.replace("-", ""))
    for line in output.splitlines():
        if line.startswith("+F"):
            return dict(zip(("sign", "verify"), map(float, line.split(":")[-2:])))
    raise BenchError(f"openssl speed gave no result for {key_type}")


def openssl_rate(row: OpensslRow, seconds: int) -> Result:
    rate = openssl_rates(row.key_type, seconds)[row.operation]
    return Result(rate, rate, 1 / rate)


def core_rate(program: Path, row: CoreRow, seconds: int) -> Result:
    result = json.loads(output_of(program, row.key_type, row.operation, row.backend, row.batch,
                                  seconds, row.threads))
    if row.backend != "peer" and row.key_type not in ML_DSA:  # OpenSSL 3.0 has no ML-DSA
        spki, signature, message = (
            bytes.fromhex(result[name]) for name in ("public_key", "signature", "message"))
        if not judge.accepts(load_der_public_key(spki), signature, message,
                             hash=result.get("hash")):
            raise BenchError("OpenSSL refuses a signature from the core")
    operations = result["operations"]
    return Result(operations / result["seconds"], operations / result["cpu_seconds"],
                  row.batch * result["cpu_seconds"] / operations, backend=result["backend"])


def cpu_seconds(daemon: Daemon) -> float:
    """User and system time of all threads: fields 14 and 15, where the name is field 2."""
    fields = daemon.proc("stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def context_switches(daemon: Daemon) -> int:
    return sum(int(line.split()[1]) for status in daemon.proc("task").glob("*/status")
               for line in status.read_text().splitlines() if "ctxt_switches" in line)


def signatures_in(reply: dict, row: HttpRow, keys: dict[str, dict]) -> list[Signature]:
    if row.dialect == "transit":
        [key] = keys.values()
        return [(key, transit.bare(item["signature"]), "sha256")
                for item in reply["data"].get("batch_results", [reply["data"]])]
    return [(keys[item["key"]], judge.signature_of(item), item.get("hash"))
            for item in reply.get("results", [reply])]


def check_sample(sample: dict, row: HttpRow, keys: dict[str, dict]) -> None:
    """wrk does not say which request a reply answers, so this looks among the latest."""
    signatures = signatures_in(sample["reply"], row, keys)
    decode = base64.b64decode if row.dialect == "transit" else str.encode
    for request in range(sample["sent"], max(0, sample["sent"] - OVERTAKING_MAX), -1):
        if all(judge.accepts(judge.public_key(key), signature, decode(f"{request:08}{item:04}"),
                             hash=hash_name)
               for item, (key, signature, hash_name) in enumerate(signatures, 1)):
            return
    raise BenchError("OpenSSL refuses a signature from the daemon")


def http_rate(row: HttpRow, seconds: int) -> Result:
    with Daemon() as daemon:
        api = daemon.start().api
        made = [api.create_key(row.key_type) for _ in range(row.keys if row.key_type else 0)]
        keys = {key["name"]: key for key in made}
        token = api.new_client("sign", keys=["*"]).token
        cpu_before = cpu_seconds(daemon)
        output = output_of(
            "wrk", "--threads", 1, "--connections", row.connections, "--duration", seconds,
            "--timeout", seconds, "--script", LOAD_SCRIPT, daemon.address,
            "--", row.dialect, row.batch if keys else 0, *keys, SEALWAX_TOKEN=token)
        cpu_used = cpu_seconds(daemon) - cpu_before
    result = json.loads(output.splitlines()[-1])
    if keys and not result["samples"]:
        raise BenchError("no reply was sampled")
    for sample in result["samples"]:
        check_sample(sample, row, keys)
    operations = result["requests"] * row.batch
    return Result(operations / result["seconds"], operations / cpu_used,
                  result["p50"], result["p99"])


def best_results(rows: list[Row], program: Path, seconds: int, rounds: int) -> dict[Row, Result]:
    """Other work on a processor only ever slows a row, so each keeps its fastest round."""
    results: dict[Row, list[Result]] = {row: [] for row in rows}
    for number in range(1, rounds + 1):
        print(f"Round {number} of {rounds}, {len(results)} rows", file=sys.stderr)
        openssl_rates.cache_clear()
        for row, taken in results.items():
            match row:
                case OpensslRow():
                    taken.append(openssl_rate(row, seconds))
                case CoreRow():
                    taken.append(core_rate(program, row, seconds))
                case HttpRow():
                    taken.append(http_rate(row, seconds))
    return {row: max(taken, key=lambda result: result.per_cpu_second)
            for row, taken in results.items()}


def idle_cost(seconds: int) -> IdleResult:
    """Of a daemon that holds one RSA-2048 key and has signed with it."""
    with Daemon() as daemon:
        api = daemon.start().api
        api.sign(api.create_key("rsa-2048"), text="once")
        api.connection.close()
        time.sleep(1)
        cpu_before, switches_before = cpu_seconds(daemon), context_switches(daemon)
        time.sleep(seconds)
        return IdleResult(daemon.kilobytes("VmRSS") / 1024, cpu_seconds(daemon) - cpu_before,
                          context_switches(daemon) - switches_before)

"""Prints Sealwax's rates beside OpenSSL's, as Markdown. docs/performance.md has the method."""
import argparse
import fnmatch
import os
import platform
import re
import sys
from pathlib import Path

import measure
from rows import CORE_ROWS, HTTP_ROWS, CoreRow, HttpRow

IDLE = "idle"
SECONDS_MAX = 60
NAMES = [row.name for row in CORE_ROWS + HTTP_ROWS] + [IDLE]


def print_line(name: str, *cells: str, fill: str = " ") -> None:
    padded = [name.ljust(max(map(len, NAMES)), fill), *(cell.rjust(12, fill) for cell in cells)]
    print("| " + " | ".join(padded) + " |", flush=True)


def print_heading(*titles: str) -> None:
    print()
    print_line(*titles)
    print_line("", *":" * (len(titles) - 1), fill="-")


def print_machine(seconds: int) -> None:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    openssl = " ".join(measure.output_of("openssl", "version").split()[:2])
    print(f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} CPUs, "
          f"load {os.getloadavg()[0]:.1f} at the start; {openssl}; {seconds} s a row.")


def beside_peer(rate: float, key_type: str | None, operation: str, seconds: int) -> list[str]:
    if key_type is None:
        return [f"{rate:,.0f}", "", ""]
    peer = measure.peer_rates(key_type, seconds)[operation]
    return [f"{rate:,.0f}", f"{peer:,.0f}", f"{rate / peer:.2f}"]


def print_core(rows: list[CoreRow], program: Path, seconds: int) -> None:
    print_heading("Core, one thread", "Back end", "A CPU-second", "OpenSSL", "Ratio")
    for row in rows:
        rate, backend = measure.core_rate(program, row, seconds)
        print_line(row.name, backend, *beside_peer(rate, row.key_type, row.operation, seconds))


def print_http(rows: list[HttpRow], seconds: int) -> None:
    print_heading("HTTP, whole daemon", "A second", "A CPU-second", "OpenSSL", "Ratio",
                  "p50 ms", "p99 ms")
    for row in rows:
        result = measure.http_rate(row, seconds)
        print_line(row.name, f"{result.per_second:,.0f}",
                   *beside_peer(result.per_cpu_second, row.key_type, "sign", seconds),
                   f"{1000 * result.p50:.2f}", f"{1000 * result.p99:.2f}")


def print_idle(seconds: int) -> None:
    idle = measure.idle_cost(seconds)
    print(f"\nIdle for {seconds} s: {idle.resident_mib:.1f} MiB resident, "
          f"{idle.cpu_seconds:.2f} s of CPU, {idle.context_switches} context switches.")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--core", type=Path, required=True, help="the bench-core program")
    parser.add_argument("--seconds", type=int, required=True, help="for each row")
    parser.add_argument("patterns", nargs="+", help="names of rows, with * for any run")
    arguments = parser.parse_args()
    if not 1 <= arguments.seconds <= SECONDS_MAX:
        parser.error(f"--seconds must be from 1 to {SECONDS_MAX}")
    for pattern in arguments.patterns:
        if not fnmatch.filter(NAMES, pattern):
            parser.error(f"no row matches {pattern}. The rows are:\n" + "\n".join(NAMES))
    return arguments


def main() -> None:
    arguments = parse_arguments()
    chosen = {name for pattern in arguments.patterns for name in fnmatch.filter(NAMES, pattern)}
    print_machine(arguments.seconds)
    if core_rows := [row for row in CORE_ROWS if row.name in chosen]:
        print_core(core_rows, arguments.core.resolve(), arguments.seconds)
    if http_rows := [row for row in HTTP_ROWS if row.name in chosen]:
        print_http(http_rows, arguments.seconds)
    if IDLE in chosen:
        print_idle(arguments.seconds)


if __name__ == "__main__":
    try:
        main()
    except measure.BenchError as error:
        sys.exit(f"bench: {error}")

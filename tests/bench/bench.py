"""Prints Sealwax's rates beside its peers', as Markdown. docs/performance.md has the method."""
import argparse
import fnmatch
import os
import platform
import re
import sys
from pathlib import Path

import chart
from measure import BenchError, Result, best_results, idle_cost, output_of
from rows import (CHARTED, COMPARISONS, CORE_ROWS, HTTP_ROWS, Comparison, CoreRow, HttpRow, Row,
                  openssl_row)

IDLE = "idle"
IDLE_SECONDS = 5
SECONDS_MAX = 60
ROUNDS_MAX = 20
COMPARED = [row for pair in COMPARISONS for row in (pair.above, pair.below)
            if isinstance(row, (CoreRow, HttpRow))]
NAMES = [*dict.fromkeys(row.name for row in CORE_ROWS + HTTP_ROWS + COMPARED), IDLE]

Results = dict[Row, Result]


def print_line(name: str, *cells: str, width: int = 40, fill: str = " ") -> None:
    padded = [name.ljust(width, fill), *(cell.rjust(12, fill) for cell in cells)]
    print("| " + " | ".join(padded) + " |", flush=True)


def print_heading(*titles: str, width: int = 40) -> None:
    print()
    print_line(*titles, width=width)
    print_line("", *":" * (len(titles) - 1), width=width, fill="-")


def print_machine(seconds: int, rounds: int) -> None:
    cpu = dict(re.findall(r"^(model name|cpu family|model)\s*: (.*)",
                          Path("/proc/cpuinfo").read_text(), re.MULTILINE))
    model = (f"{cpu['model name']} (family {cpu['cpu family']}, model {cpu['model']})"
             if len(cpu) == 3 else platform.machine())
    openssl = " ".join(output_of("openssl", "version").split()[:2])
    print(f"{model}, {len(os.sched_getaffinity(0))} CPUs, load {os.getloadavg()[0]:.1f} at the "
          f"start; {openssl}; the best of {rounds} rounds of {seconds} s.")


def beside_openssl(results: Results, row: CoreRow | HttpRow) -> list[str]:
    rate = results[row].per_cpu_second
    if (peer := openssl_row(row.key_type, row.operation)) is None:
        return [f"{rate:,.0f}", "", ""]
    peer_rate = results[peer].per_cpu_second
    return [f"{rate:,.0f}", f"{peer_rate:,.0f}", f"{rate / peer_rate:.2f}"]


def print_core(results: Results, rows: list[CoreRow]) -> None:
    print_heading("Core, one thread", "Back end", "A CPU-second", "OpenSSL", "Ratio")
    for row in rows:
        print_line(row.name, results[row].backend, *beside_openssl(results, row))


def print_http(results: Results, rows: list[HttpRow]) -> None:
    print_heading("HTTP, whole daemon", "A second", "A CPU-second", "OpenSSL", "Ratio",
                  "p50 ms", "p99 ms")
    for row in rows:
        result = results[row]
        print_line(row.name, f"{result.per_second:,.0f}", *beside_openssl(results, row),
                   f"{1000 * result.p50:.2f}", f"{1000 * result.p99:.2f}")


def print_comparisons(results: Results, pairs: list[Comparison]) -> None:
    width = max(len(pair.title) for pair in pairs)
    print_heading("Comparison", "Ratio", width=width)
    for pair in pairs:
        above, below = (getattr(results[row], pair.figure) for row in (pair.above, pair.below))
        print_line(pair.title, f"{above / below:.2f}", width=width)


def print_idle(seconds: int) -> None:
    idle = idle_cost(seconds)
    print(f"\nIdle for {seconds} s: {idle.resident_mib:.1f} MiB resident, "
          f"{idle.cpu_seconds:.2f} s of CPU, {idle.context_switches} context switches.")


def write_chart(results: Results, chosen: set[str], path: Path) -> None:
    def ratio(row: CoreRow | HttpRow) -> float:
        peer = results[openssl_row(row.key_type, row.operation)]
        return results[row].per_cpu_second / peer.per_cpu_second

    groups = [(label, ratio(core), ratio(http)) for label, core, http in CHARTED
              if {core.name, http.name} <= chosen]
    if groups:
        path.write_text(chart.draw("Signatures a CPU-second, over OpenSSL's in process", groups),
                        encoding="utf-8")
        print(f"\nThe chart is in {path}.")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--core", type=Path, required=True, help="the bench-core program")
    parser.add_argument("--chart", type=Path, required=True, help="the SVG file to write")
    parser.add_argument("--seconds", type=int, required=True, help="for each row")
    parser.add_argument("--rounds", type=int, required=True)
    parser.add_argument("patterns", nargs="+", help="names of rows, with * for any run")
    arguments = parser.parse_args()
    if not 1 <= arguments.seconds <= SECONDS_MAX:
        parser.error(f"--seconds must be from 1 to {SECONDS_MAX}")
    if not 1 <= arguments.rounds <= ROUNDS_MAX:
        parser.error(f"--rounds must be from 1 to {ROUNDS_MAX}")
    for pattern in arguments.patterns:
        if not fnmatch.filter(NAMES, pattern):
            parser.error(f"no row matches {pattern}. The rows are:\n" + "\n".join(NAMES))
    return arguments


def main() -> None:
    arguments = parse_arguments()
    chosen = {name for pattern in arguments.patterns for name in fnmatch.filter(NAMES, pattern)}
    core_rows = [row for row in CORE_ROWS if row.name in chosen]
    http_rows = [row for row in HTTP_ROWS if row.name in chosen]
    pairs = [pair for pair in COMPARISONS if pair.above.name in chosen]
    needed = [each for row in core_rows + http_rows
              for each in (row, openssl_row(row.key_type, row.operation)) if each is not None]
    needed += [row for pair in pairs for row in (pair.above, pair.below)]

    print_machine(arguments.seconds, arguments.rounds)
    results = best_results(needed, arguments.core.resolve(), arguments.seconds, arguments.rounds)
    if core_rows:
        print_core(results, core_rows)
    if http_rows:
        print_http(results, http_rows)
    if pairs:
        print_comparisons(results, pairs)
    if IDLE in chosen:
        print_idle(IDLE_SECONDS)
    write_chart(results, chosen, arguments.chart)


if __name__ == "__main__":
    try:
        main()
    except BenchError as error:
        sys.exit(f"bench: {error}")

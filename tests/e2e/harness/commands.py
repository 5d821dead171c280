"""Runs sealwaxd's maintenance commands."""
import os
import subprocess

from harness import postgres
from harness.daemon import SANITIZER_REPORT, SEALWAXD
from harness.waiting import PATIENCE


def environment(**more):
    if store := postgres.store_of(more.get("SEALWAXD_DATA")):
        more["SEALWAXD_STORE"] = store
    return {name: value for name, value in os.environ.items()
            if not name.startswith(("SEALWAXD_", "CREDENTIALS_DIRECTORY"))} | {
                name: str(value) for name, value in more.items()}


def command_line(name, *operands, **options):
    """An option that is True is a flag; None leaves it out."""
    words = [SEALWAXD, name, *operands]
    if "store" not in options:
        options["store"] = postgres.store_of(options.get("data"))
    for option, value in options.items():
        if value is not None:
            words += ["--" + option.replace("_", "-")] + ([] if value is True else [value])
    return list(map(str, words))


def run(name, *operands, input=b"", env=None, **options):
    done = subprocess.run(command_line(name, *operands, **options), input=input,
                          capture_output=True, timeout=PATIENCE, env=environment(**env or {}))
    assert not SANITIZER_REPORT.search(done.stderr.decode()), done.stderr
    return done


def succeeds(*words, **options):
    """Returns what it printed."""
    done = run(*words, **options)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout.decode()


def fails(*words, status=1, **options):
    """Returns its message."""
    done = run(*words, **options)
    assert (done.returncode, done.stdout) == (status, b""), done.stderr
    return done.stderr.decode()


def private_file(path, content):
    path.touch(0o600)
    path.write_bytes(content)
    return path

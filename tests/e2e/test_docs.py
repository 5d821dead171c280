"""
Runs the commands of the pages in PAGES against the real daemon.

A page's `sh` blocks run in order, in one Bash, in an empty folder, with SEALWAX_ADDR and
SEALWAX_TOKEN set. Each must succeed and print exactly the `text` block on the line after it, or
nothing if there is none. Blocks in any other language are not run.
"""
import os
import re
import subprocess

import pytest

from harness.daemon import ROOT
from harness.waiting import PATIENCE

PAGES = ["docs/verifying.md", "docs/recovery.md", "docs/ml-dsa.md", "docs/transit.md"]
EXAMPLE = re.compile(r"^```sh\n(.*?)^```\n(?:```text\n(.*?)^```$)?", re.MULTILINE | re.DOTALL)


def run_page(page, folder, **env):
    examples = EXAMPLE.findall(page)
    assert examples, "the page has no commands"
    script = "".join(f"{commands}printf '\\0'\n" for commands, _ in examples)
    result = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script], cwd=folder, text=True, timeout=4 * PATIENCE,
        env={"PATH": os.environ["PATH"], "HOME": str(folder)} | env,
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    outputs = result.stdout.split("\0")
    for (commands, expected), output in zip(examples, outputs):
        assert output == expected, commands
    finished = len(outputs) - 1
    assert finished == len(examples), examples[finished][0]


@pytest.mark.parametrize("page", PAGES)
def test_a_page_does_what_it_says(page, daemon, tmp_path):
    run_page((ROOT / page).read_text(), tmp_path,
             SEALWAX_ADDR=daemon.address, SEALWAX_TOKEN=daemon.api.token)


@pytest.mark.parametrize("page", [
    "No commands.\n",
    "```sh\nfalse\n```\n",
    "```sh\nfalse | cat\ntrue\n```\n",
    "```sh\necho unexpected >&2\n```\n",
    "```sh\necho one\n```\n```text\ntwo\n```\n",
    "```sh\nexit 0\n```\n```sh\ntrue\n```\n",
])
def test_a_wrong_page_fails(page, tmp_path):
    with pytest.raises(AssertionError):
        run_page(page, tmp_path)

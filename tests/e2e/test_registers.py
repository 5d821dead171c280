"""
Pieces of a key may stay in a thread's registers after it has signed. A signal handler or a lazily
bound call saves them on that thread's stack, so that must be locked.
"""
import re
import signal

import pytest

from harness import leaks
from harness.waiting import wait_for

pytestmark = [pytest.mark.root, pytest.mark.locked_memory]


def stack_pointer(task):
    """The kernel shows it only while the thread waits."""
    words = []

    def is_waiting():
        words[:] = (task / "syscall").read_text().split()
        return words != ["running"]

    wait_for(is_waiting, "the thread to wait")
    return int(words[-2], 16)


def test_registers_can_be_saved_only_to_locked_stacks(daemon, rsa_file):
    daemon.api.sign(daemon.api.import_key(rsa_file), text="x", batch=[{}] * 20)
    locked = [range(each.start, each.end) for each in leaks.mappings(daemon) if "lo" in each.flags]
    names, unlocked = set(), []
    for task in daemon.proc("task").iterdir():
        names.add((task / "comm").read_text().strip())
        pointer = stack_pointer(task)
        if not any(pointer in addresses for addresses in locked):
            unlocked.append(int(task.name))
    assert names >= {"http", "worker", "keys", "server"}
    assert unlocked == [daemon.process.pid]  # It only waits for `server`.

    # A handler could ask for another stack. The C library keeps two signals for itself.
    caught = int(re.search(r"SigCgt:\s*(\w+)", daemon.proc("status").read_text())[1], 16)
    assert [number for number in signal.valid_signals() if caught >> (number - 1) & 1] == []

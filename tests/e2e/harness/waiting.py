"""Waiting for a condition rather than for a length of time."""
import time

# Only a failing test waits this long, so it can allow for a loaded machine and a sanitizer.
PATIENCE = 60


def wait_for(condition, what):
    """Returns the first true result of condition()."""
    deadline = time.monotonic() + PATIENCE
    pause = 0.002
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(pause * 1.3, 0.05)
    return result

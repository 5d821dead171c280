"""A pytest plugin for the emulated daemon, which finds IFMA on every processor."""
import harness.daemon

harness.daemon.cpu_has_ifma = lambda: True

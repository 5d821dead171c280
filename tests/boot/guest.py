"""An emulated machine without a network, which runs scripts that it is sent over a serial line."""
import base64
import json
import os
import re
import select
import shlex
import subprocess
from pathlib import Path

BOOT = Path(os.environ["BOOT"])
DEB = Path(os.environ["DEB"])
DOCS = Path(__file__).parents[2] / "docs"
# Seconds of silence. Only a failing test waits this long.
PATIENCE = 600

PRELUDE = r"""
api() {
    curl -sS --fail-with-body -H "Authorization: Bearer $(</var/lib/sealwax/admin.token)" \
        "${address:-127.0.0.1:8741}/v1/$1" "${@:2}"
}
eventually() {
    for _ in {1..600}; do "$@" && return; sleep 0.5; done
    return 1
}
"""


def manual(page, phrase):
    """The one block of code on this page that holds the phrase."""
    blocks = re.findall(r"^```\w+\n(.*?)^```", (DOCS / page).read_text(), re.MULTILINE | re.DOTALL)
    [block] = [block for block in blocks if phrase in block]
    return block


class Guest:
    def __init__(self, folder):
        self.disk, self.console = folder / "disk.img", folder / "console.log"
        subprocess.run(["cp", "--sparse=always", BOOT / "disk.img", self.disk], check=True)
        subprocess.run(["debugfs", "-w", "-R", f'write "{DEB}" {DEB.name}', self.disk], check=True)
        self.qemu = None

    def boot(self):
        self.qemu = subprocess.Popen(
            ["qemu-system-x86_64", "-nodefaults", "-accel", "tcg", "-smp", "1", "-m", "1024",
             "-nic", "none", "-display", "none", "-no-reboot", "-device", "virtio-rng-pci",
             "-kernel", BOOT / "kernel", "-initrd", BOOT / "initrd",
             "-append", "root=/dev/vda console=ttyS0 panic=-1 quiet mitigations=off",
             "-drive", f"file={self.disk},format=raw,if=virtio",
             "-serial", f"file:{self.console}", "-serial", "stdio"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        while (line := self.read_line()) != "@@ ready":
            assert line is not None, self.console.read_text()

    def cut_power(self):
        """Returns the whole lines that had been sent and not yet read."""
        qemu, self.qemu = self.qemu, None
        qemu.kill()
        return qemu.communicate()[0].decode().split("\n")[:-1]

    def discard(self):
        if self.qemu:
            self.cut_power()
        self.disk.unlink()

    def read_line(self):
        line = b""
        while not line.endswith(b"\n"):
            assert select.select([self.qemu.stdout], [], [], PATIENCE)[0], "the guest is silent"
            if not (byte := self.qemu.stdout.read(1)):
                return None
            line += byte
        return line[:-1].decode(errors="replace")

    def begin(self, script):
        self.qemu.stdin.write(base64.b64encode((PRELUDE + script).encode()) + b"\n")

    def attempt(self, script):
        """Runs Bash as root, up to the first failure. Returns the exit status and the output."""
        self.begin(script)
        lines = []
        for line in iter(self.read_line, None):
            if line.startswith("@@ exit "):
                return int(line.split()[-1]), "\n".join(lines).strip()
            lines.append(line)
        raise AssertionError(f"the guest has stopped: {lines}\n{self.console.read_text()}")

    def run(self, script):
        status, output = self.attempt(script)
        assert status == 0, "\n".join(
            [script, output, self.attempt("journalctl -n 30 -u 'sealwax*' -u nginx")[1]])
        return output

    def api(self, path, body=None):
        data = "" if body is None else f"-d {shlex.quote(json.dumps(body))}"
        return json.loads(self.run(f"api '{path}' {data}"))

    def write(self, path, text):
        self.run(f"mkdir -p {Path(path).parent}; printf %s {shlex.quote(text)} >{path}")

    def service(self, property):
        return self.run(f"systemctl show --value -p {property} sealwax.service")

    def verify_audit(self):
        return self.run(manual("audit.md", "sealwaxd verify-audit"))

"""Cuts of power. Killing the emulator loses all that the guest had not handed to its disk."""
import json
import os
import random
import time

import pytest

from guest import DEB, manual
from harness import judge

CUTS = int(os.environ.get("POWER_CUTS", 5))

# Each reply goes to the serial line. Signatures in between leave unflushed records in the log.
CHANGES = """
for number in {1..2000}; do
    name=$round-$number
    api keys -d '{"name": "'$name'", "type": "ecdsa-p256"}' -w '\\n'
    api keys/$name/rotate -d '{}' -w '\\n'
    api keys/$name/sign -d '{"text": "x"}' -o /dev/null
done
"""


def boot_again(guest):
    """No request is made, so it is not the socket that starts the service."""
    guest.boot()
    guest.run("eventually systemctl --quiet is-active sealwax.service")
    assert guest.service("NRestarts") == "0"


@pytest.fixture(scope="module", autouse=True)
def cut_after_the_first_start(guest):
    """Returns the master key and the admin token as they were just before the cut."""
    secrets = guest.run(f"""apt-get install /{DEB.name} >install.log 2>&1
        systemctl start sealwax; cat /etc/sealwax/master.key /var/lib/sealwax/admin.token""")
    guest.cut_power()
    boot_again(guest)
    return secrets


def test_the_first_start_outlasts_a_cut(guest, cut_after_the_first_start):
    assert guest.run(
        "cat /etc/sealwax/master.key /var/lib/sealwax/admin.token") == cut_after_the_first_start
    assert [token["name"] for token in guest.api("tokens")["tokens"]] == ["admin"]
    assert "records 1 to" in guest.verify_audit()


def test_a_cut_loses_what_was_not_flushed(guest):
    """The control: without it, the others would pass on a machine that lost nothing."""
    guest.run("sync; echo words >unflushed")
    guest.cut_power()
    boot_again(guest)
    guest.run("test ! -s unflushed")


@pytest.mark.parametrize("round", range(CUTS))
def test_no_acknowledged_change_is_lost(guest, round):
    guest.begin(f"round=round{round}" + CHANGES)
    replies = [guest.read_line() for _ in range(random.randint(2, 40))]
    time.sleep(random.random())
    replies += guest.cut_power()
    boot_again(guest)

    acknowledged = {key["name"]: key for key in map(json.loads, filter(None, replies))}
    log = guest.run(f"grep -a '\"event\":\"key.*\"round{round}-' /var/log/sealwax/audit.log")
    for name, key in acknowledged.items():
        assert guest.api(f"keys/{name}")["versions"][:len(key["versions"])] == key["versions"]
        judge.check(key, guest.api(f"keys/{name}/sign", {"text": "x", "version": key["version"]}),
                    b"x")
        assert log.count(f'"key":"{name}"') >= len(key["versions"])
    print(f"{len(replies)} changes were acknowledged", guest.verify_audit(), sep="\n")


@pytest.mark.parametrize("option", ["--new-master-key-file", "--new-passphrase-file"])
def test_a_secret_written_just_before_its_use_outlasts_a_cut(guest, option):
    folder = option.lstrip("-")
    guest.run(f"""umask 077; mkdir {folder}; cd {folder}
        export SEALWAXD_MASTER_KEY_FILE=/etc/sealwax/master.key
        sealwaxd backup --data /var/lib/sealwax backup; sealwaxd restore --data data backup; sync
        openssl rand -hex 32 >secret; sealwaxd change-master-key --data data {option} secret""")
    guest.cut_power()
    boot_again(guest)
    guest.run(f"cd {folder}; sealwaxd backup --data data {option.replace('new-', '')} secret next")


def test_lost_records_of_signatures_are_reported_and_stop_nothing(guest):
    """The worst order: the anchor is on the disk, and the records that it counts are not."""
    key = guest.api("keys", {"name": "busy", "type": "ed25519"})
    guest.run("""sync; sleep 1; api keys/busy/sign -d '{"text": "x", "batch": [{}, {}, {}]}'
        sync --data /var/lib/sealwax/audit.anchor""")
    guest.cut_power()
    boot_again(guest)
    judge.check(key, guest.api("keys/busy/sign", {"text": "x"}), b"x")
    status, report = guest.attempt(manual("audit.md", "sealwaxd verify-audit"))
    assert status == 1 and "is missing after this line (3 in all)" in report
    opening = json.loads(guest.run("grep -a log.open /var/log/sealwax/audit.log | tail -n 1"))
    assert opening["after"] == "crash"
    one_chain = manual("maintenance.md", "zcat").removeprefix("# ")
    for chain in opening["follows"], opening["chain"]:
        assert f"chain {chain}: records 1 to" in guest.run(
            manual("maintenance.md", "export SEALWAXD_DATA") + one_chain.replace("CHAIN", chain))

"""Living within an unprivileged user's limit on locked memory."""
import itertools

import pytest

from harness import judge, keyfiles
from harness.client import path_of
from harness.daemon import MIB

pytestmark = pytest.mark.locked_memory


def test_a_thousand_rsa_keys_fit_in_the_usual_limit(new_daemon, rsa_private):
    daemon = new_daemon(lock_limit=8 * MIB).start()
    siblings = itertools.islice(keyfiles.rsa_siblings(rsa_private), 1000)
    keys = [daemon.api.import_key(keyfiles.pkcs1_of_parts(parts)) for parts in siblings]
    assert 1000 * 5 * 128 < daemon.kilobytes("VmLck") * 1024 <= 8 * MIB
    api = daemon.restart()
    assert api.key_names() == sorted(key["name"] for key in keys)
    for key in keys[::111]:
        judge.check(key, api.sign(key, text="x"), b"x")


def test_the_process_cannot_be_dumped(new_daemon):
    """The kernel gives root the /proc files of a process that is not dumpable (proc(5))."""
    daemon = new_daemon(lock_limit=8 * MIB).start()
    assert daemon.proc("mem").stat().st_uid == 0 != daemon.data.stat().st_uid


@pytest.mark.parametrize("limit", [0, 64 * 1024])
def test_without_room_it_says_how_to_get_some(new_daemon, limit):
    message = new_daemon(lock_limit=limit).refuses_to_start()
    assert "ulimit -l" in message or "LimitMEMLOCK" in message


def test_a_key_that_does_not_fit_is_refused_alone(new_daemon, rsa_file):
    daemon = new_daemon(lock_limit=8 * MIB, workers=1).start()
    first = daemon.api.import_key(rsa_file, deletable="true")
    daemon.lock_limit = (daemon.kilobytes("VmLck") + 64) * 1024
    api, names = daemon.restart(), [first["name"]]
    for name in (f"more-{index:03}" for index in range(999)):
        reply = api.post(path_of(name, "import"), body=rsa_file, query={"deletable": "true"})
        if reply.status != 201:
            break
        names.append(name)
    detail = reply.refused(503, "no_locked_memory")["detail"]
    assert "ulimit -l" in detail or "LimitMEMLOCK" in detail
    judge.check(first, api.sign(first, text="x"), b"x")

    api = daemon.restart()
    assert api.key_names() == names
    for name in names[-10:]:
        api.delete(path_of(name)).ok(204)
    api.import_key(rsa_file)

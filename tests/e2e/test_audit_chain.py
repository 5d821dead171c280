"""The audit log's chain, and sealwaxd verify-audit."""
import contextlib
import gzip
import hashlib
import hmac
import json
import random
import re
import resource
import shutil
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import nacl.bindings
import pytest

from harness.client import path_of
from harness.commands import fails, succeeds
from harness.daemon import Daemon
from harness.waiting import wait_for


def sign_some(daemon, count=5):
    daemon.api.sign(daemon.api.create_key(), text="x", batch=[{}] * count)


def verify(daemon, *files, **options):
    return succeeds("verify-audit", *files or daemon.data.glob("audit.log*"), data=daemon.data,
                    **options)


def fault(daemon, *files):
    return fails("verify-audit", *files or daemon.data.glob("audit.log*"), data=daemon.data)


def rotate(daemon, suffix):
    return (daemon.data / "audit.log").rename(daemon.data / f"audit.log.{suffix}")


@pytest.fixture(scope="module")
def finished():
    """A stopped daemon with a log of 20 records. Do not change it."""
    with Daemon() as daemon:
        sign_some(daemon.start(), 16)
        daemon.stop()
        yield daemon


@pytest.fixture
def lines(finished):
    return (finished.data / "audit.log").read_bytes().splitlines(keepends=True)


@pytest.mark.sqlite
def test_the_chain_is_as_documented(finished, lines):
    with contextlib.closing(sqlite3.connect(finished.data / "store.db")) as database:
        (header,) = database.execute("SELECT value FROM meta WHERE name = 'header'").fetchone()
    key = nacl.bindings.crypto_aead_xchacha20poly1305_ietf_decrypt(
        header[56:232], header[:32], header[32:56],
        bytes.fromhex((finished.data / "master.key").read_text()))[128:]
    link = "0" * 16
    for seq, line in enumerate(lines, 1):
        record = json.loads(line)
        mac = hmac.new(key, line[:-35], hashlib.sha256).hexdigest()[:32]
        assert (record["seq"], record["prev"], record["mac"]) == (seq, link, mac)
        link = mac[:16]
    report = verify(finished)
    assert "records 1 to 20 are intact" in report and "was closed" in report


@pytest.mark.parametrize("tamper, words", [
    (lambda x: x[:6] + [x[6].replace(b'"ok"', b'"no"')] + x[7:], ":7: record 7 .* changed"),
    (lambda x: x[:6] + [x[6][:50] + b"\n"] + x[7:], ":7: record 7 .* changed"),
    (lambda x: x[:6] + [b'{"event":"sign"}\n'] + x[6:], ":7: .* put before it"),
    (lambda x: x[:6] + [b'{"format":1}'] + x[6:], ":7: .* put before it"),
    (lambda x: x[:6] + x[9:], r":6: record 7 .* missing after this line \(3 in all"),
    (lambda x: x[:7] + x[6:], ":8: record 7 .* repeated"),
    (lambda x: x[:6] + [x[7], x[6]] + x[8:], ":8: record 7 .* out of order"),
    (lambda x: x[:6] + x[7:] + [x[6]], ":20: record 7 .* out of order"),
    (lambda x: x[:3] + x[4:9] + [b"?" + x[9]] + x[10:], "record 4 .* missing"),
    (lambda x: x[:-1], "record 20 .* missing"),
    (lambda x: x[2:], ":1: record 2 .* missing before"),
    (lambda x: [], "no records"),
    (lambda x: [b"x" * 300_000], "not an audit log"),
    (lambda x: [gzip.compress(b"".join(x[:6] + x[7:]))], ":6: record 7 .* missing"),
    (lambda x: [gzip.compress(b"".join(x))[:-20]], "gzip .* cut short"),
    (lambda x: [gzip.compress(b"".join(x))[:-8], bytes(8)], "gzip .* damaged"),
])
def test_the_first_fault_is_named(finished, lines, tmp_path, tamper, words):
    (tmp_path / "log").write_bytes(b"".join(tamper(lines)))
    assert re.search(words, fault(finished, tmp_path / "log"))


def test_any_flipped_bit_is_traced_to_its_record(finished, lines):
    rng = random.Random(4)
    for _ in range(60):
        index = rng.randrange(1, len(lines))
        line = bytearray(lines[index])
        line[rng.randrange(len(line) - 1)] ^= 1 << rng.randrange(8)
        log = b"".join(lines[:index] + [line] + lines[index + 1:])
        assert f"record {index + 1} " in fails("verify-audit", "-", input=log, data=finished.data)


def test_a_log_saved_by_an_editor_verifies(finished, lines):
    log = b"\xef\xbb\xbf" + b"".join(lines).replace(b"\n", b"\r\n").rstrip()
    assert verify(finished, "-", input=log) == verify(finished)


def test_a_compressed_log_verifies(finished, lines):
    log = gzip.compress(b"".join(lines[:9])) + gzip.compress(b"".join(lines[9:]))
    assert verify(finished, "-", input=log) == verify(finished)


def test_a_file_that_cannot_be_read_is_named(finished, tmp_path):
    assert f"{tmp_path}: Is a directory" in fault(finished, tmp_path)
    assert "typo: No such file" in fault(finished, tmp_path / "typo")


def test_an_excerpt_and_another_stores_log(finished, lines, daemon):
    report = verify(finished, "-", input=b"".join(lines[4:9]), partial=True)
    assert "records 5 to 9" in report and "end was not checked" in report
    assert "of this store" in fault(daemon, finished.data / "audit.log")


def test_one_chain_spans_restarts_kills_and_rotations(daemon):
    sign_some(daemon)
    daemon.restart(signal.SIGKILL)
    sign_some(daemon)
    daemon.stop()
    oldest = rotate(daemon, 2)
    sign_some(daemon.start())
    daemon.stop()
    middle = rotate(daemon, 1)
    sign_some(daemon.start())
    report = verify(daemon)
    assert report.count("are intact") == 1 and "records 1 to" in report and "crash" in report
    current = daemon.data / "audit.log"
    assert "missing" in fault(daemon, oldest, current)
    assert "missing" in fault(daemon, oldest, middle)
    assert "repeated" in fault(daemon, middle, middle, current)
    assert "earlier records were not given" in verify(daemon, current, middle)


def test_rotation_under_load_loses_nothing(daemon):
    key = daemon.api.create_key()

    def load():
        api = daemon.api.using(daemon.api.token)
        for _ in range(60):
            api.sign(key, text="x", batch=[{}] * 3)

    with ThreadPoolExecutor() as pool:
        loads = [pool.submit(load) for _ in range(3)]
        for suffix in range(5):
            rotate(daemon, suffix)
            daemon.process.send_signal(signal.SIGHUP)
            wait_for((daemon.data / "audit.log").exists, "a new log")
        for finished_load in loads:
            finished_load.result()
    daemon.stop()
    assert verify(daemon).count("are intact") == 1
    assert sum(log.read_text().count('"sign"') for log in daemon.data.glob("audit.log*")) == 540


def test_a_crash_and_then_a_rotation_begin_a_chain_that_follows_the_last(daemon):
    logs = []
    for suffix in range(2):
        sign_some(daemon)
        daemon.stop(signal.SIGKILL)
        logs.append(rotate(daemon, suffix))
        daemon.start()
    assert verify(daemon).count("are intact") == 3
    assert "which this record follows" in fault(daemon, logs[0], daemon.data / "audit.log")
    logs[1].write_text(logs[1].read_text().splitlines()[0])
    assert "record 2 " in fault(daemon)


def test_a_cut_stays_visible_after_the_next_start(daemon):
    daemon.stop()
    log = daemon.data / "audit.log"
    log.write_text(log.read_text().splitlines(keepends=True)[0])
    daemon.start()
    assert "record 2 " in fault(daemon)


def test_a_lost_anchor_is_reported(daemon):
    daemon.stop()
    anchor = daemon.data / "audit.anchor"
    anchor.write_bytes(anchor.read_bytes().replace(b'"seq":4', b'"seq":2'))
    assert "audit.anchor has been changed" in fault(daemon)
    anchor.unlink()
    assert "--partial" in fault(daemon)
    assert "without an anchor" in verify(daemon.start())


@pytest.mark.sqlite
def test_a_record_from_a_copy_of_the_folder_does_not_fit(daemon, new_daemon):
    daemon.stop()
    twin = new_daemon()
    shutil.copytree(daemon.data, twin.data)
    for each in (daemon, twin):
        each.start().stop()
    ours, theirs = ((each.data / "audit.log").read_bytes().splitlines(keepends=True)
                    for each in (daemon, twin))
    for log, words in ((ours[:-1] + theirs[-1:], "follows another"), (theirs, "anchor names")):
        assert words in fails("verify-audit", "-", input=b"".join(log), data=daemon.data)


def test_health_checks_alone_notice_that_the_log_has_room_again(daemon):
    """A load balancer sends nothing else to a node that it has taken out."""
    key, stolen = daemon.api.create_key(), daemon.api.new_client("read", name="stolen", keys=["*"])
    daemon.api.sign(key, text="x", batch=[{}] * 500)  # The limit below must spare the store.
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE,
                     ((daemon.data / "audit.log").stat().st_size, limits[1]))
    daemon.api.post(path_of(key, "sign"), {"text": "x"}).refused(503, "audit_failed")
    daemon.api.post("/v1/keys", {"name": "unrecorded", "type": "ed25519"}).refused(503)
    daemon.api.request("PATCH", path_of(key), {"deletable": True}).refused(503)
    daemon.api.delete("/v1/tokens/stolen").refused(503, "audit_failed", naming="was made")
    anyone = daemon.api.using(None)
    assert anyone.get("/v1/health").status == 503
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
    wait_for(lambda: anyone.get("/v1/health").status == 200, "health")
    assert daemon.api.get("/v1/keys").ok()["keys"] == [key]
    stolen.get("/v1/keys").refused(401)


def test_standard_output_is_chained(new_daemon):
    daemon, journal = new_daemon(audit_log="-"), ""
    for how in (signal.SIGTERM, signal.SIGKILL, signal.SIGTERM):
        sign_some(daemon.start())
        daemon.stop(how)
        journal += daemon.stdout + ('{"format":1,"ti' if how == signal.SIGKILL else "")
    report = verify(daemon, "-", input=journal.encode())
    assert report.count("are intact") == 2 and "was closed" in report and "cut short" in report


@pytest.mark.parametrize("then", ["goes on", "is killed", "is rotated"])
def test_a_write_may_be_cut_anywhere(daemon, then):
    key, log = daemon.api.create_key(), daemon.data / "audit.log"
    daemon.api.sign(key, text="x", batch=[{}] * 100)
    for lines, more in ((0, 0), (0, 1), (0, 90), (1, -2), (1, -1), (1, 0), (2, 40)):
        daemon.api.sign(key, text="x")
        length = len(log.read_bytes().splitlines(keepends=True)[-1])
        limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE,
                         (log.stat().st_size + lines * length + more, limits[1]))
        daemon.api.post(path_of(key, "sign"), {"text": "x", "batch": [{}] * 4}).refused(503)
        if then == "is killed":
            daemon.restart(signal.SIGKILL)
            continue
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
        if then == "is rotated":
            daemon.stop()
            rotate(daemon, f"{lines}{more}")
            daemon.start()
    daemon.api.sign(key, text="x")
    assert verify(daemon).count("are intact") == 1


@pytest.mark.parametrize("rest", [b'{"format":1,"event":"sign"}\n', b"\x1f", b"\0x"])
def test_nothing_hides_behind_a_gzip_stream(finished, lines, rest):
    """zgrep and zless show such text as part of the log."""
    log = gzip.compress(b"".join(lines)) + rest
    assert "gzip" in fails("verify-audit", "-", input=log, data=finished.data)


def test_a_compressed_log_of_many_chunks_verifies(daemon):
    sign_some(daemon, 1000)
    sign_some(daemon, 1000)
    daemon.stop()
    log = (daemon.data / "audit.log").read_bytes()
    rng = random.Random(4)
    cuts = sorted([0, 0, len(log)] + rng.sample(range(len(log)), 3))
    members = b"".join(gzip.compress(log[start:end], 1) for start, end in zip(cuts, cuts[1:]))
    assert verify(daemon, "-", input=members) == verify(daemon)


def test_the_closing_record_alone_is_not_a_log(finished, lines):
    assert re.search("record 19 .* missing before",
                     fails("verify-audit", "-", input=lines[-1], data=finished.data))


def test_a_cut_is_noted_when_the_anchor_and_the_log_were_both_taken_away(daemon):
    sign_some(daemon)
    daemon.stop()
    old = rotate(daemon, 1)
    old.write_text("".join(old.read_text().splitlines(keepends=True)[:3]))
    (daemon.data / "audit.anchor").unlink()
    first, second = verify(daemon.start()).split("\nchain ")
    assert "records 1 to 3" in first and "nothing vouches for its end" in first
    assert "nothing vouches" not in second


def test_a_chain_from_record_1_does_not_pass_for_the_whole_history(daemon):
    sign_some(daemon)
    old = daemon.audit()[0]["chain"]
    daemon.stop(signal.SIGKILL)
    rotate(daemon, 1)
    report = verify(daemon.start())
    assert "not given" not in report and "nothing vouches" not in report
    assert f"follows chain {old}, which was not given" in verify(daemon, daemon.data / "audit.log")


def test_cut_lines_do_not_crowd_out_other_notes(daemon):
    daemon.stop()
    (daemon.data / "audit.anchor").unlink()
    log = b"{\n" * 3000 + (daemon.start().data / "audit.log").read_bytes()
    report = verify(daemon, "-", input=log)
    assert "without an anchor" in report and "3000 lines in all" in report
    assert len(report) < 5000


def test_the_anchor_is_not_written_through_a_link(daemon, tmp_path):
    daemon.stop()
    other = tmp_path / "other"
    other.write_text("kept")
    (daemon.data / "audit.anchor").unlink()
    (daemon.data / "audit.anchor").symlink_to(other)
    assert "audit.anchor" in fails("new-admin-token", data=daemon.data)
    assert other.read_text() == "kept"


@pytest.mark.root
def test_a_file_of_the_kernel_is_not_a_log(daemon):
    daemon.stop()
    assert "under /proc" in fails("new-admin-token", data=daemon.data, audit_log="/proc/self/comm")


def test_records_do_not_go_on_into_a_deleted_file(daemon):
    key, log = daemon.api.create_key(), daemon.data / "audit.log"
    log.unlink()
    log.mkdir()  # So that no new file can be made.
    wait_for(lambda: daemon.api.post(path_of(key, "sign"), {"text": "x"}).status == 503, "refusal")
    log.rmdir()
    daemon.api.sign(key, text="x")
    assert [record["event"] for record in daemon.audit()] == ["log.reopen", "sign"]
    assert "was deleted" in daemon.stderr and "earlier records were not given" in verify(daemon)

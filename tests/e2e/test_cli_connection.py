"""How the client reaches the daemon, and when it tries again."""
import socket
import time

import pytest

from harness import tls
from harness.client import unique
from harness.relay import HANG_UP, STAY_SILENT, problem


def test_https_trusts_only_the_chosen_authority(cli, new_daemon):
    daemon = new_daemon(**tls.server_files(cli.folder)).start()
    secure = cli.using(daemon.api.token).at(daemon.address + "/")
    secure("status", "--ca-file", cli.file("ca.pem", tls.certificate("root", "root")))
    other = cli.file("other.pem", tls.certificate("other", "other"))
    assert "cannot trust" in secure.fails("status", "--ca-file", other)
    misnamed = new_daemon(listen="127.0.0.2:0", **tls.server_files(cli.folder))
    assert "cannot trust" in secure.at(misnamed.launch()).fails("status", "--ca-file", "ca.pem")
    assert "SEALWAX_CA_FILE" in secure.fails("status")
    assert "PEM" in secure.fails("status", "--ca-file", cli.file("empty", b"no certificate"))


def test_a_unix_socket(cli, new_daemon):
    daemon = new_daemon()
    daemon.start(listen=f"unix:{daemon.folder}/socket")
    assert cli.using(daemon.api.token).at(daemon.address).json("status")["token"] == "accepted"


def test_a_token_file_as_people_save_it(cli):
    reader, line = cli.using(None, SEALWAX_TOKEN_FILE="token"), cli.token + "\r\n"
    for content in (line.encode("utf-8-sig"), line.encode("utf-16"), line.encode("utf-16-le"),
                    f'\n "{cli.token}"\xa0\n'.encode()):
        cli.file("token", content)
        assert reader.json("status")["token"] == "accepted"
    for content, message in [(b"\n", "is empty"), (f"{line}Accept: x".encode(), "one token"),
                             (bytes(5000), "limit")]:
        cli.file("token", content)
        said = reader.fails("status")
        assert message in said and cli.token not in said


def test_a_wrong_address_is_explained(cli, relay):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert "sealwaxd is running" in cli.at(f"http://127.0.0.1:{deaf.getsockname()[1]}").fails(
            "status")
    assert "https://HOST" in cli.at(relay.address.removeprefix("http://")).fails("status")
    assert "hunter2" not in cli.at(relay.address.replace("//", "//me:hunter2@")).fails("status")
    assert not relay.seen
    relay.script = [(200, b"<html>", {}), (307, b"", {"Location": relay.address + "/elsewhere"})]
    assert "not as Sealwax" in cli.at(relay.address).fails("key", "list")
    assert "redirects" in cli.at(relay.address).fails("key", "list")
    assert len(relay.seen) == 2


def test_plain_http_never_goes_through_a_proxy(cli, relay):
    cli.at(cli.address, http_proxy=relay.address, ALL_PROXY=relay.address)("status")
    assert not relay.seen


@pytest.mark.parametrize("answer, tries_to_read, tries_to_change", [
    (problem(429, "rate_limited"), 2, 2),
    (problem(503, "overloaded"), 2, 2),
    (problem(503, "audit_failed"), 2, 1),
    ((504, b"<html>", {}), 2, 1),
    (HANG_UP, 2, 1),
    (problem(500, "fault"), 1, 1),
    (problem(429, "rate_limited", Retry_After=3600), 1, 1),
])
def test_only_what_is_safe_is_tried_again(cli, relay, answer, tries_to_read, tries_to_change):
    for words, tries in [(["token", "list"], tries_to_read),
                         (["key", "create", unique("key")], tries_to_change)]:
        relay.script, relay.seen = [answer], []
        cli.at(relay.address)(*words, status=0 if tries == 2 else 2)
        assert len(relay.seen) == tries


def test_retries_wait_as_asked_and_run_out(cli, relay):
    relay.script = 3 * [problem(503, "overloaded", Retry_After=1)]
    started = time.monotonic()
    assert "--retries" in cli.at(relay.address, SEALWAX_RETRIES=1).fails("token", "list")
    assert time.monotonic() - started >= 1 and len(relay.seen) == 2


def test_a_silent_daemon_times_out(cli, relay):
    relay.script = [HANG_UP, STAY_SILENT]
    assert "may have been made" in cli.at(relay.address).fails("key", "rotate", "k")
    assert "SEALWAX_TIMEOUT" in cli.at(relay.address).fails("key", "list", "--timeout", 1)

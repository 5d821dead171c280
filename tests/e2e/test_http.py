"""Requests as bytes on the wire: what a proxy and the daemon could read in two ways."""
import http.client
import json
import socket

import pytest

from harness.client import connect, path_of

RAW = "Content-Type: application/octet-stream\r\n"


def send(api, key, headers, body):
    connection = connect(api.address)
    connection.connect()
    connection.sock.settimeout(3)
    # Held back until the next step, so that a FIN can travel with the bytes.
    connection.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
    request = (f"POST {path_of(key, 'sign')} HTTP/1.1\r\nHost: localhost\r\n"
               f"Authorization: Bearer {api.token}\r\n{headers}\r\n\r\n{body}")
    connection.sock.sendall(request.encode())
    return connection.sock


def reply_from(sock):
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 0)
    response = http.client.HTTPResponse(sock)
    response.begin()
    return response.status, json.loads(response.read())


@pytest.mark.parametrize("headers, body", [
    ("Content-Length : 5", "hello"),
    ("Content-Length\t: 5", "hello"),
    ("Transfer-Encoding : chunked", "5\r\nhello\r\n0\r\n\r\n"),
    ("Transfer-Encoding: chunked ", "5\r\nhello\r\n0\r\n\r\n"),
    ("Content-Length:\r\n 5", "hello"),
    ("Content-: 5\r\n Length", "hello"),
    ("Content-Length: 5\r\nContent-Length: 0", "hello"),
    ("Content-Length: 5\r\nTransfer-Encoding: chunked", "0\r\n\r\n"),
])
def test_doubtful_framing_is_refused_and_ends_the_connection(api, ed_key, headers, body):
    with send(api, ed_key, RAW + headers, body) as sock:
        status, problem = reply_from(sock)
        assert (status, problem.get("code")) == (400, "bad_request")
        assert sock.recv(1) == b""


@pytest.mark.parametrize("headers, naming", [
    ("Content-Type: application/json", "Content-Type"),
    ("Content-Encoding: identity, gzip", "Content-Encoding"),
    ("Content-Encoding: identity\r\nContent-Encoding: gzip", "Content-Encoding"),
])
def test_a_body_with_two_meanings_is_not_signed(api, ed_key, headers, naming):
    with send(api, ed_key, f"{RAW}{headers}\r\nContent-Length: 12", '{"text":"a"}') as sock:
        status, problem = reply_from(sock)
    assert status == 400 and naming in problem["detail"]


def test_a_raw_body_of_no_stated_length_is_not_signed_as_empty(api, ed_key):
    with send(api, ed_key, RAW.rstrip(), "hello") as sock:
        status, problem = reply_from(sock)
    assert status == 400 and "Content-Length" in problem["detail"]
    with send(api, ed_key, RAW + "Content-Length: 0", "") as sock:
        assert reply_from(sock) == (200, api.sign(ed_key, text=""))


@pytest.mark.xfail(raises=http.client.RemoteDisconnected,
                   reason="libmicrohttpd 0.9.75 closes a resumed connection whose input has ended")
def test_a_whole_request_is_answered_after_a_half_close(api, ed_key):
    with send(api, ed_key, RAW + "Content-Length: 5", "hello") as sock:
        sock.shutdown(socket.SHUT_WR)
        assert reply_from(sock) == (200, api.sign(ed_key, text="hello"))


def test_part_of_a_body_and_a_close_end_the_connection_at_once(api, ed_key):
    with send(api, ed_key, RAW + "Content-Length: 9", "hello") as sock:
        sock.shutdown(socket.SHUT_WR)
        assert sock.recv(1) == b""


def test_a_line_cut_by_a_crash_does_not_swallow_the_next_record(daemon):
    key = daemon.api.create_key()
    log = daemon.data / "audit.log"
    daemon.stop()
    with log.open("a") as file:
        file.write('{"format":1,"ti')
    daemon.start().api.sign(key, text="hello")
    assert json.loads(log.read_text().splitlines()[-1])["event"] == "sign"

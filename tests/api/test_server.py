"""The server on a real socket, with the commands as its clients."""

import json
import logging
import os
import socket
import stat
import time
from contextlib import ExitStack, suppress

import pytest

from controller.api import client, server, tokens
from controller.api.address import Address, configured
from controller.api.errors import ApiError
from tests.live.harness import wait_until

pytestmark = pytest.mark.slow

IMPATIENT = (
    "from controller.api import server\n"
    "server.IDLE_TIMEOUT, server.CONNECTION_LIFETIME, server.MAX_CONNECTIONS = 0.5, 1.5, 8"
)


def token_file(web):
    return tokens.token_path(
        web.address.port, client.get("/api/status", address=web.address)["instance"]
    )


def test_show_prints_the_tree_as_a_table_and_as_json(start_web):
    web = start_web("triangle")
    wait_until(lambda: client.get("/api/status", address=web.address)["converged"])
    rows = [line.split() for line in web.spantree("show").stdout.splitlines()]
    assert rows[0][:4] == ["Common", "tree:", "root", "s1"] and rows[-1] == ["Converged."]
    assert ["2", "alternate", "discarding", "2000", "s2:2"] in [row[:5] for row in rows]
    assert list(json.loads(web.spantree("show", "s2", "--json").stdout)["bridges"]) == ["s2"]
    assert web.spantree("show", "--page").stdout.strip() == web.url

    unknown = web.spantree("show", "s9\x1b[2J")
    assert unknown.returncode == 2 and "there is no bridge 's9\\x1b[2J'" in unknown.stderr
    assert web.spantree("show", SPANTREE_API="nonsense").returncode == 2

    web.process.terminate()
    web.process.wait()
    gone = web.spantree("show")
    assert gone.returncode == 1 and gone.stderr.count("\n") == 1
    assert f"no controller answers at {web.address}" in gone.stderr


def test_each_server_has_a_private_token_that_goes_when_it_does(start_web, monkeypatch):
    first, second = start_web("triangle"), start_web("triangle", SUDO_UID="4321")
    path = token_file(first)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert token_file(second).stat().st_uid == (os.geteuid() or 4321)
    for web in (first, second):
        assert not client.post("/api/playback", {"action": "pause"}, address=web.address)["playing"]

    monkeypatch.setenv("SPANTREE_TOKEN", client.token(first.address))
    with pytest.raises(ApiError, match="needs the controller's token"):
        client.post("/api/playback", {"action": "play"}, address=second.address)

    first.process.kill()
    first.process.wait()
    start_web("triangle")
    assert not path.exists() and token_file(second).exists()


def test_stuck_and_slow_clients_are_dropped_while_the_network_runs_on(start_web):
    web = start_web("triangle", prelude=IMPATIENT)
    head = b"POST /api/bridges/s1/command HTTP/1.1\r\nHost: localhost\r\n"
    half_a_body = head + b"Content-Type: application/json\r\nContent-Length: 99\r\n\r\n{"
    before = client.get("/api/status", address=web.address)["time"]
    with ExitStack() as stack:
        stuck = []
        for start in [b"", b"GET /", head, half_a_body] * 4:
            stuck.append(stack.enter_context(socket.create_connection(web.address, timeout=20)))
            stuck[-1].sendall(start)
        wait_until(lambda: client.get("/api/status", address=web.address)["time"] > before)
        for connection in stuck:
            assert b"200 OK" not in connection.makefile("rb").read()

    with socket.create_connection(web.address) as slow, pytest.raises(ConnectionError):  # noqa: PT012
        slow.sendall(head + b"X-Slow: ")
        for _ in range(200):
            slow.sendall(b"x")
            time.sleep(0.1)


def test_oversized_and_malformed_requests_are_refused(start_web):
    web = start_web("triangle")
    post = b"POST /api/save HTTP/1.1\r\nHost: localhost\r\n"
    for request, status in [
        (post + b"Content-Length: 1000000000\r\n\r\n", b"413"),
        (post + b"Transfer-Encoding: chunked\r\n\r\n", b"411"),
        (post + b"X: " + b"x" * 9000 + b"\r\n\r\n", b"400"),
        (b"GET /" + b"x" * 9000 + b" HTTP/1.1\r\n\r\n", b"414"),
        (b"GET /api/state HTTP/1.0\r\n\r\n", b"403"),
        (b"GET / nonsense HTTP/1.1\r\n\r\n", b"400"),
    ]:
        with socket.create_connection(web.address, timeout=20) as connection:
            with suppress(ConnectionError):
                connection.sendall(request)
            assert connection.recv(64).split()[1] == status


def test_a_busy_port_costs_the_controller_one_log_line(start_web, api, monkeypatch, caplog):
    web = start_web("triangle")
    monkeypatch.setenv("SPANTREE_API", str(web.address))
    with caplog.at_level(logging.INFO):
        server.start_api(api.backend.runtime)
    (line,) = caplog.messages
    assert f"cannot listen on {web.address}" in line and "SPANTREE_API" in line


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("", Address("127.0.0.1", 8780)),
        ("9000", Address("127.0.0.1", 9000)),
        (":9000", Address("127.0.0.1", 9000)),
        ("[::1]:9000", Address("::1", 9000)),
        ("OFF", None),
    ],
)
def test_the_address_is_loopback_unless_told_otherwise(monkeypatch, text, address):
    monkeypatch.setenv("SPANTREE_API", text)
    assert configured() == address

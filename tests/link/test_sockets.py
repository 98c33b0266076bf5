# SPDX-License-Identifier: GPL-3.0-or-later
"""The addresses of the feedback sockets, and peers that fall silent."""

import socket

import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.emulator.processes import free_addresses
from gnuradio.zcnoma.testbed.radios import sample_sink, sample_source

#: ZMTP 3.1: the greeting with no security, then the READY command of a publisher.
GREETING = b"\xff" + bytes(8) + b"\x7f\x03\x01" + b"NULL".ljust(52, b"\0")
READY = b"\x04\x19\x05READY\x0bSocket-Type\0\0\0\x03PUB"


@pytest.mark.parametrize("bind", [lambda at: zcnoma.feedback_sink(at, True), sample_sink])
def test_a_name_can_be_bound(bind):
    port = int(free_addresses(1)[0].split(":")[-1])
    _bound = bind(f"tcp://localhost:{port}")
    with socket.create_connection(("127.0.0.1", port), 10) as peer:
        assert peer.recv(1) == GREETING[:1]


@pytest.mark.parametrize("connect", [zcnoma.feedback_source, zcnoma.feedback_sink, sample_source])
def test_a_star_cannot_be_connected_to(connect):
    with pytest.raises(ValueError, match="name the host that binds"):
        connect("tcp://*:5602")


def test_a_subscriber_calls_again_when_its_peer_falls_silent():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(20)  # less than ZeroMQ allows for a handshake that fails
        _source = zcnoma.feedback_source(server.getsockname()[1])
        with server.accept()[0] as silent:
            silent.sendall(GREETING + READY)
            server.accept()[0].close()
            heard = b"".join(iter(lambda: silent.recv(4096), b""))
    assert b"PING" in heard

# SPDX-License-Identifier: GPL-3.0-or-later
"""The feedback sockets without a key: addresses, restarts, and peers good and bad."""

import errno
import gc
import os
import socket
import threading
import time
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import numpy as np
import pytest
import zmq
from feedback_harness import crosses, free_port, listening, publishing, running, send
from gnuradio import blocks, gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.emulator.processes import free_addresses
from gnuradio.zcnoma.link import plain_line, sockets, zmtp
from gnuradio.zcnoma.testbed.zmq_samples import sample_sink, sample_source, stop_flowgraph
from harness import wait_until
from link_harness import collector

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


class AbandonedSink(gr.sync_block):
    """Is where the stock sink is when its peer has left between its poll and its send."""

    def __init__(self, push):
        super().__init__("abandoned_sink", [np.complex64], None)
        self.push, self.sending = push, threading.Event()
        self.last_endpoint = push.last_endpoint.decode

    def work(self, inputs, _):
        self.sending.set()
        with suppress(zmq.Again):
            self.push.send(inputs[0].tobytes())
        return len(inputs[0])


def test_a_flowgraph_stops_though_its_sample_sink_waits_for_a_peer():
    with zmq.Context() as context, context.socket(zmq.PUSH) as push:
        push.linger, push.sndtimeo = 0, 30_000
        push.bind(free_addresses(1)[0])
        top, sink = gr.top_block(), AbandonedSink(push)
        top.connect(blocks.null_source(gr.sizeof_gr_complex), sink)
        top.start()
        assert sink.sending.wait(10)
        stopping = threading.Thread(target=stop_flowgraph, args=[top, [sink]])
        stopping.start()
        stopping.join(15)
        hung = stopping.is_alive()
        stopping.join()
    assert not hung


def test_a_subscriber_calls_again_when_its_peer_falls_silent():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(20)  # less than ZeroMQ allows for a handshake that fails
        _source = zcnoma.feedback_source(server.getsockname()[1])
        with server.accept()[0] as silent:
            silent.sendall(GREETING + READY)
            server.accept()[0].close()
            heard = b"".join(iter(lambda: silent.recv(4096), b""))
    assert b"PING" in heard


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("tcp://[::1]:5601", "IPv6 is not supported"),
        ("ipc://feedback", "only TCP"),
        ("tcp://127.0.0.1", "the port is missing"),
        (123456, "from 1 to 65535"),
        (0, "from 1 to 65535"),
        ("127.0.0.256:5601", "neither a name nor an IPv4 address"),
        ("a..b:5601", "neither a name nor an IPv4 address"),
    ],
)
def test_a_misspelt_address_is_refused_with_its_fault(address, cause):
    with pytest.raises(ValueError, match=cause):
        sockets.checked_address("address", address)


def test_an_interface_can_be_bound():
    assert sockets.usable_address("tcp://lo:5601", True) == "tcp://127.0.0.1:5601"


def test_the_address_of_another_host_cannot_be_bound(monkeypatch):
    def refuse(*_):
        raise OSError(errno.EADDRNOTAVAIL, os.strerror(errno.EADDRNOTAVAIL))

    monkeypatch.setattr(plain_line.PlainLine, "_open", refuse)
    with pytest.raises(ValueError, match="not an address of this host"):
        zcnoma.feedback_source(5601, True)


def test_an_unknown_host_is_named_and_tried_again(monkeypatch):
    def unknown(_):
        raise socket.gaierror

    port = free_port()
    monkeypatch.setattr(socket, "gethostbyname", unknown)
    with listening(f"localhost:{port}") as (source, arrived):
        wait_until(lambda: "host is unknown" in source.status()["reason"])
        monkeypatch.undo()
        with publishing(port, True) as sink:
            crosses(sink, arrived, b"found")
        assert source.status()["reason"] == ""


@pytest.mark.parametrize(
    ("host", "keyed", "warned"),
    [("192.0.2.1", 0, 1), ("*", 0, 1), ("192.0.2.1", 1, 0), ("127.0.0.1", 0, 0)],
)
def test_an_open_port_without_a_key_gets_a_warning(monkeypatch, tmp_path, host, keyed, warned):
    warnings = []
    (key := tmp_path / "key").write_text("k" * 16)
    monkeypatch.setattr(gr, "logger", lambda _: SimpleNamespace(warn=warnings.append))
    monkeypatch.setattr(socket, "gethostbyname", str)
    monkeypatch.setattr(sockets._Endpoint, "_open", lambda *_, **__: None)
    zcnoma.feedback_source(f"{host}:5601", True, key if keyed else None)
    assert ["no key_file" in warning for warning in warnings] == [True] * warned


@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("bind", [False, True])
def test_blocks_survive_restarts(tmp_path, keyed, bind):
    (tmp_path / "key").write_text("k" * 16)
    key, port, top = tmp_path / "key" if keyed else None, free_port(), gr.top_block()
    sink, source = (
        zcnoma.feedback_sink(port, bind, key),
        zcnoma.feedback_source(port, not bind, key),
    )
    top.msg_connect(zcnoma.link_design(), "commands", sink, "in")
    arrived = collector(top, source, "out")
    with running(top):
        for _ in range(50):
            top.lock()
            top.unlock()
        crosses(sink, lambda: map(_native.pdu_bytes, arrived()), b"still here")
    socket.create_server(("127.0.0.1", port)).close()


def test_a_port_that_was_taken_meanwhile_is_waited_for():
    port = free_port()
    sink = zcnoma.feedback_sink(port, True)
    sink.stop()
    with socket.create_server(("127.0.0.1", port)):
        sink.start()
        wait_until(lambda: "in use" in sink.status()["reason"])
    wait_until(lambda: not sink.status()["reason"])
    socket.create_connection(("127.0.0.1", port), 10).close()


def test_a_block_that_is_dropped_frees_its_port():
    port = free_port()
    zcnoma.feedback_source(port, True)
    gc.collect()
    socket.create_server(("127.0.0.1", port)).close()


@pytest.mark.parametrize("bind", [False, True])
def test_plain_zeromq_sockets_are_peers(bind):
    here, there = free_addresses(2)
    with (
        zmq.Context() as context,
        context.socket(zmq.PUB) as pub,
        context.socket(zmq.SUB) as sub,
        listening(here, bind) as (source, arrived),
        publishing(there, bind) as sink,
    ):
        for peer, address in (pub, here), (sub, there):
            peer.linger = 0
            (peer.connect if bind else peer.bind)(address)
        sub.subscribe(b"ZN")
        wait_until(lambda: send(sink, b"ZN" * 700) or sub.poll(10))
        assert sub.recv() == b"ZN" * 700
        wait_until(lambda: pub.send(b"first") or time.sleep(0.01) or arrived())
        pub.send_multipart([b"a", bytes(5000), b"b" * 300])
        wait_until(lambda: arrived()[-2:] == [b"a", b"b" * 300])
        assert source.rejected == 1


@pytest.mark.parametrize("size", [0, 4096, 1 << 20])
def test_an_endless_message_ends_the_connection(size):
    port, part = free_port(), b"\x03" + size.to_bytes(8, "big") + bytes(size)
    deadline = time.monotonic() + 20
    with listening(port, True) as (source, arrived), publishing(port) as sink:
        with socket.create_connection(("127.0.0.1", port), 10) as peer, suppress(ConnectionError):
            peer.sendall(GREETING + READY)
            for _ in range(40):
                peer.sendall(part)
            while peer.recv(4096):
                peer.sendall(b"\x04\x05\x04PONG")  # so that silence is not the cause
                assert time.monotonic() < deadline
        assert source.rejected
        crosses(sink, arrived, b"fine")
        assert set(arrived()) == {b"fine"}


def subscriber():
    talk = zmtp.Conversation(True, print)
    for byte in GREETING + READY.replace(b"PUB", b"SUB") + b"\x00\x01\x01":
        assert not list(talk.read(bytes([byte])))
    return talk


def test_subscriptions_are_limited():
    with pytest.raises(zmtp.Breach, match="topics"):
        list(subscriber().read(b"".join(bytes([0, 2, 1, topic]) for topic in range(40))))


def test_little_is_kept_for_a_subscriber_that_does_not_read():
    talk = subscriber()
    for _ in range(2000):
        talk.publish(bytes(1000))
    assert 50_000 < len(talk.out) < 300_000


def test_connections_are_limited_and_idle_ones_make_room():
    port = free_port()
    with listening(port, True) as (source, arrived), ExitStack() as idle:
        for _ in range(70):
            idle.enter_context(socket.create_connection(("127.0.0.1", port), 10))
        wait_until(lambda: source.rejected)
        with publishing(port) as sink:
            crosses(sink, arrived, b"fine")


def test_a_flood_is_passed_on_at_a_limited_pace():
    port = free_port()
    with (
        listening(port, True) as (_, arrived),
        socket.create_connection(("127.0.0.1", port), 10) as peer,
    ):
        began = time.monotonic()
        peer.sendall(GREETING + READY + b"\x00\x01x" * 20_000)
        time.sleep(0.4)
        wait_until(arrived)
        count, seconds = len(arrived()), time.monotonic() - began
        assert count < 300 + 5000 * seconds


def test_swapped_ports_are_named():
    port = free_port()
    with listening(port, True), listening(port) as (source, _):
        wait_until(lambda: "swapped" in source.status()["reason"])

# SPDX-License-Identifier: GPL-3.0-or-later
"""Addresses, and what the sinks hand on."""

import os
from pathlib import Path

import pmt
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.link import endpoints
from gnuradio.zcnoma.link.endpoints import Standard, Udp
from gnuradio.zcnoma.link.sinks import UdpSink
from link_harness import post, random_packets
from udp_harness import HOST, listener, port_of


def deliver(sink, packets, numbers=None):
    sink.start()
    for number, data in zip(numbers or range(len(packets)), packets, strict=True):
        meta = pmt.to_pmt({"sequence": number})
        post(sink, "packets", pmt.cons(meta, pmt.cdr(_native.make_pdu(data))))
    sink.stop()


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("udp://5000", Udp(HOST, 5000)),
        ("UDP://:5000", Udp(HOST, 5000)),
        ("udp://localhost:1", Udp("localhost", 1)),
        ("-", Standard(1)),
        ("/dev/stdout", Standard(1)),
        ("5000", Path("5000")),
    ],
)
def test_addresses(text, meaning):
    assert endpoints.sink("to", text) == meaning


@pytest.mark.parametrize("text", ["", "udp:5000", "udp://0", "udp://65536", "tcp://5000", "udp://"])
def test_bad_addresses(text):
    with pytest.raises(ValueError, match="to must be a path, -, udp://PORT"):
        endpoints.sink("to", text)


def test_each_packet_is_one_datagram():
    packets = [b"a", b"", *random_packets(3, 2048)]
    with listener() as far_end:
        deliver(sink := UdpSink(Udp(HOST, port_of(far_end))), packets)
        assert [far_end.recv(9000) for _ in packets] == packets
    assert (sink.delivery.packets, sink.delivery.bytes) == (5, 1 + 3 * 2048)


@pytest.mark.parametrize(
    ("last", "numbers", "missing", "complete"),
    [
        (b"", [0, 1, 2], 0, True),
        (b"", [0, 3, 4], 2, False),
        (b"", [1, 2, 3], 1, False),
        (b"", [0, 0, 1], 0, False),
        (b"c", [0, 1, 2], 0, False),
    ],
)
def test_a_pipe_is_complete_only_with_every_packet(tmp_path, last, numbers, missing, complete):
    deliver(sink := zcnoma.pipe_sink(tmp_path / "got"), [b"a", b"b", last], numbers)
    sink.close()
    assert (tmp_path / "got").read_bytes() == b"ab" + last
    assert (sink.delivery.missing, sink.delivery.complete) == (missing, complete)


def test_a_pipe_sink_replaces_no_file(tmp_path):
    sink = zcnoma.pipe_sink(path := tmp_path / "got")
    path.write_text("mine")
    with pytest.raises(ValueError, match="exists already"):
        zcnoma.pipe_sink(path)
    deliver(sink, [b"a", b""])
    assert path.read_text() == "mine" and "exists" in sink.delivery.failure


def test_a_late_reader_gets_16_megabytes_and_the_rest_is_counted(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    deliver(sink := zcnoma.pipe_sink(path), [bytes(1 << 20)] * 20 + [b""])
    assert len(path.read_bytes()) == 17 << 20
    assert (sink.delivery.dropped, sink.delivery.complete) == (3, False)


def test_a_reader_that_leaves_ends_the_sink():
    reading, writing = os.pipe()
    os.close(reading)
    deliver(sink := zcnoma.pipe_sink(Standard(writing)), [b"a"])
    os.close(writing)
    assert sink.ended and sink.delivery.failure == "the reader has left"

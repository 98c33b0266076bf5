# SPDX-License-Identifier: GPL-3.0-or-later
"""Mappers and demappers follow the design block, all on the same symbol."""

import gc
import time

import numpy as np
import pmt
import pytest
import reference
from gnuradio import blocks, gr, zcnoma
from harness import source_of, wait_until


class Link:
    def __init__(self, planner, channel, count, wired=False, csi=True, rate=None):
        self.top, self.sent = gr.top_block(), np.random.default_rng(0).integers(16, size=(2, count))
        given = planner.design if wired else planner
        mappers = [zcnoma.mapper(given, 1), zcnoma.mapper(given, 2)]
        receivers = [zcnoma.joint_demapper(given), zcnoma.demapper(given)]
        self.sources = [source_of(symbols) for symbols in self.sent]
        for port in 0, 1:
            pace = [blocks.throttle(1, rate)] if rate else []
            for block in pace:
                block.set_max_noutput_items(200)
            self.top.connect(self.sources[port], *pace, mappers[port], (channel, port))
            self.top.connect((channel, port), receivers[port])
        self.sinks, self.x2 = [blocks.vector_sink_b() for _ in range(3)], blocks.vector_sink_c()
        ends = [(receivers[0], 0), (receivers[0], 1), receivers[1]]
        for end, sink in zip(ends, self.sinks, strict=True):
            self.top.connect(end, sink)
        self.top.connect(mappers[1], self.x2)
        if csi:
            self.top.msg_connect(channel, "csi", planner, "csi")
        for block in mappers + receivers if wired else []:
            self.top.msg_connect(planner, "design", block, "design")
        self.followers = mappers + receivers

    def assert_no_errors(self):
        for sink, user in zip(self.sinks, (0, 1, 1), strict=True):
            assert np.array_equal(sink.data(), self.sent[user])

    def changes(self):
        """How often S2's scale or pre-rotation changed."""
        scale = np.array(self.x2.data()) / reference.constellation((4, 4), (1, 1))[self.sent[1]]
        return np.count_nonzero(np.abs(np.diff(scale)) > 1e-6)

    def progress(self):
        return self.followers[0].nitems_read(0)


def fading(block_length):
    return zcnoma.farey_design(1, 1, 1), zcnoma.z_channel(1, 1, 1, block_length=block_length)


@pytest.mark.parametrize("wired", [False, True])
@pytest.mark.parametrize(
    ("block_length", "buffer"), [(1, 100_000), (23, 7), (97, 512), (500, 9999)]
)
def test_a_thousand_fades_give_no_error(wired, block_length, buffer):
    link = Link(*fading(block_length), 1001 * block_length, wired)
    gc.collect()  # the flowgraph alone now holds the design block
    link.top.run(buffer)
    link.assert_no_errors()
    assert link.changes() == 1000


@pytest.mark.parametrize("limit", ["set_max_output_buffer", "set_min_output_buffer"])
@pytest.mark.parametrize("size", [512, 5000, 300_000])
def test_the_user_may_size_the_buffers(limit, size):
    planner, channel = fading(50)
    link = Link(planner, channel, 50_050)
    for block in *link.followers, channel:
        getattr(block, limit)(size)
    link.top.run()
    link.assert_no_errors()
    assert link.changes() == 1000


def test_a_flowgraph_runs_twice():
    link = Link(*fading(100), 50_000)
    for _ in range(3):
        link.top.run()
        link.assert_no_errors()
        for source in link.sources:
            source.rewind()
        for sink in link.sinks:
            sink.reset()


def test_lock_and_unlock_keep_the_blocks_in_step():
    link = Link(*fading(100), 200_000, rate=200_000)
    # unlock() drops the samples in flight, so only a constant symbol can be checked.
    for source, symbol in zip(link.sources, (5, 9), strict=True):
        source.set_data([symbol] * 1000)
        source.set_repeat(True)
    link.top.start()
    for _ in range(4):
        time.sleep(0.05)
        link.top.lock()
        link.top.unlock()
    wait_until(lambda: len(link.sinks[0].data()) > 100_000)
    link.top.stop()
    link.top.wait()
    assert [set(sink.data()) for sink in link.sinks] == [{5}, {9}, {9}]


def drag(link, move):
    link.top.start()
    rng = np.random.default_rng(1)
    while link.progress() < link.sent.shape[1]:
        move(rng)
        time.sleep(0.001)
    link.top.wait()
    link.assert_no_errors()
    assert link.changes() > 10


def test_channel_setters_give_no_error():
    planner, channel = zcnoma.farey_design(1, 1, 1), zcnoma.z_channel(2, 1j, 1)

    def move(rng):
        channel.set_gains(*reference.complex_normal(rng, 3))
        planner.set_p1(rng.uniform(0.1, 2))

    drag(Link(planner, channel, 300_000, rate=300_000), move)


@pytest.mark.parametrize("wired", [False, True])
def test_design_setters_give_no_error_without_csi(wired):
    planner = zcnoma.farey_design(1, 0.5j, 1)
    link = Link(planner, zcnoma.z_channel(1, 0.5j, 1), 200_000, wired, csi=False, rate=200_000)
    drag(link, lambda rng: planner.set_p1(rng.uniform(0.01, 2)))


MALFORMED = [
    pmt.PMT_NIL,
    pmt.intern("hello"),
    pmt.cons(pmt.make_dict(), pmt.make_u8vector(4, 0)),
    pmt.cons(pmt.from_long(1), pmt.from_long(2)),
    *map(pmt.to_pmt, [{"h11": 0.0}, {"h21": np.nan}, {"h22": "x"}, {"other": 1}]),
    *map(pmt.to_pmt, [{"h11": 2, "start": -1}, {"h11": 2, "version": 9}, {"h11": 2, "until": 5}]),
    pmt.to_pmt({"h11": 0, "start": 0, "until": 5}),
]


def test_malformed_messages_are_logged_and_change_nothing(capfd):
    planner = zcnoma.farey_design(1, 0.5, 1)
    link = Link(planner, zcnoma.z_channel(1, 0.5, 1), 100_000, True, csi=False, rate=200_000)
    link.top.start()
    for message in MALFORMED:
        planner.to_basic_block()._post(pmt.intern("csi"), message)
        link.followers[1]._post(pmt.intern("design"), message)
    link.top.wait()
    link.assert_no_errors()
    assert link.changes() == 0
    log = "".join(capfd.readouterr())
    assert log.count("csi message ignored") == log.count("design message ignored") == len(MALFORMED)


@pytest.mark.parametrize(
    "message", [pmt.to_pmt({"h21": 3j}), pmt.cons(*map(pmt.to_pmt, ("h21", 3j)))]
)
def test_a_csi_message_gives_a_design_message_that_works_on_its_own(message):
    top, planner, seen = gr.top_block(), zcnoma.farey_design(1, 1, 1), blocks.message_debug()
    top.msg_connect(planner, "design", seen, "store")
    top.start()
    planner.to_basic_block()._post(pmt.intern("csi"), message)
    wait_until(lambda: seen.num_messages() == 2)
    top.stop()
    top.wait()
    wanted = zcnoma.design(1, 3j, 1)
    assert np.array_equal(planner.design.w1, wanted.w1)

    # As if from another process, where the sender's schedule is unknown.
    remote = pmt.dict_delete(seen.get_message(1), pmt.intern("schedule"))
    mapper, sink, top = (
        zcnoma.mapper(zcnoma.design(1, 1, 1), 2),
        blocks.vector_sink_c(),
        gr.top_block(),
    )
    mapper._post(pmt.intern("design"), pmt.deserialize_str(pmt.serialize_str(remote)))
    top.connect(source_of(np.arange(16)), mapper, sink)
    top.run()
    np.testing.assert_allclose(sink.data(), reference.sent(wanted)[1], atol=1e-6)

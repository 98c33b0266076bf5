# SPDX-License-Identifier: GPL-3.0-or-later
"""Each user's tags reach that user's outputs alone, and long packets pass with csi."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, fec, gr, pdu, zcnoma
from harness import SINKS, source_of, wait_until
from hypothesis import given, settings
from hypothesis import strategies as st

GAINS = {"z": (1, 0.5, 1), "uplink": (1, 0.5, None), "downlink": (1, None, 0.5)}


def tagged(data, name, offsets):
    """Both users have the same key; the value and the srcid say whose a tag is."""
    words = [
        (at, pmt.intern("key"), pmt.intern(name), pmt.intern(f"from {name}")) for at in offsets
    ]
    return blocks.vector_source_b(list(data), tags=[gr.python_to_tag(w) for w in words])


def sink_on(top, block, port):
    sink = SINKS[block.output_signature().sizeof_stream_item(port)]()
    top.connect((block, port), sink)
    return sink


def seen(sink):
    return sorted((tag.offset, str(tag.value), str(tag.srcid)) for tag in sink.tags())


def wanted(name, offsets, items=1):
    return sorted((at * items, name, f"from {name}") for at in offsets)


def into_channel(top, ends, channel, topology):
    joint = blocks.add_cc() if topology == "downlink" else channel
    for port, end in enumerate(ends):
        top.connect(end, (joint, port))
    if joint is not channel:
        top.connect(joint, channel)


OFFSETS = st.lists(st.integers(0, 299), max_size=5)


@pytest.mark.parametrize("soft", [False, True])
@pytest.mark.parametrize("topology", GAINS)
@settings(max_examples=8, deadline=None, derandomize=True)
@given(offsets=st.tuples(OFFSETS, OFFSETS), buffer=st.sampled_from([7, 1000]))
def test_tags_stay_with_their_user(topology, soft, offsets, buffer):
    top, gains = gr.top_block(), GAINS[topology]
    design = zcnoma.design(*gains, 4, 8, topology=topology)
    channel = zcnoma.z_channel(*gains, topology=topology)
    mappers = [zcnoma.mapper(design, user) for user in (1, 2)]
    for user, mapper in enumerate(mappers):
        top.connect(tagged([0] * 300, f"s{user}", offsets[user]), mapper)
    into_channel(top, mappers, channel, topology)
    d1 = zcnoma.soft_joint_demapper(design, 1) if soft else zcnoma.joint_demapper(design)
    top.connect(channel, d1)
    sinks = [(user, sink_on(top, d1, user)) for user in (0, 1)]
    if topology != "uplink":
        d2 = zcnoma.soft_demapper(design, 1) if soft else zcnoma.demapper(design)
        top.connect((channel, 1), d2)
        sinks.append((1, sink_on(top, d2, 0)))
    top.run(buffer)
    for user, sink in sinks:
        assert seen(sink) == wanted(f"s{user}", offsets[user], (2, 3)[user] if soft else 1)


def test_a_tag_belongs_to_the_input_that_it_came_on_and_on_the_sum_to_both():
    top, channel = gr.top_block(), zcnoma.z_channel(1, 0.5, 1)
    for port, length in enumerate((100, 150)):
        lengths = blocks.stream_to_tagged_stream(8, 1, length, f"s{port}")
        top.connect(source_of(np.ones(300, complex)), lengths, (channel, port))
    d1 = zcnoma.joint_demapper(zcnoma.design(1, 0.5, 1))
    top.connect(channel, blocks.stream_to_tagged_stream(8, 1, 300, "sum"), d1)
    sinks = [sink_on(top, *end) for end in ((d1, 0), (d1, 1), (channel, 1))]
    top.run()
    assert [sorted(str(tag.key) for tag in sink.tags()) for sink in sinks] == [
        ["s0", "s0", "s0", "sum"],
        ["s1", "s1", "sum"],
        ["s1", "s1"],
    ]


@pytest.mark.parametrize("buffer", [50, 100_000])
def test_the_joint_decoder_puts_tags_back_on_their_messages(buffer):
    # S2's codewords start inside a symbol.
    k, n, bits, symbols = (100, 150), (200, 200), (2, 3), 1200
    design = zcnoma.design(1, 0.5, 1, 4, 8)
    top, channel = gr.top_block(), zcnoma.z_channel(1, 0.5, 1)
    starts = [range(0, symbols * bits[u] // n[u] * k[u], k[u]) for u in (0, 1)]
    coders = [zcnoma.ldpc_encoder(k[u], n[u]) for u in (0, 1)]
    for u in 0, 1:
        source = tagged([0] * starts[u].stop, f"s{u}", starts[u])
        coding = fec.encoder(coders[u], 1, 1), blocks.pack_k_bits_bb(bits[u])
        top.connect(source, *coding, zcnoma.mapper(design, u + 1), (channel, u))
    decoder = zcnoma.joint_decoder(design, 1e-3, k, n)
    top.connect(channel, decoder)
    one, two, rest = (sink_on(top, decoder, port) for port in range(3))
    top.run(buffer)
    assert seen(one) == wanted("s0", starts[0])
    assert seen(two) == wanted("s1", starts[1])
    # All bits are 0, so each user sends one point, and the rest shows which user is left.
    points = [
        abs(h) * np.hypot(*(w * (np.array(pam) - 1)))
        for h, w, pam in ((1, design.w1, design.qam1), (0.5, design.w2, design.qam2))
    ]
    left = np.abs(np.abs(rest.data())[:, None] - points).argmin(axis=1)
    assert len(rest.tags()) >= len(starts[0])
    assert all(str(tag.value) == f"s{left[tag.offset]}" for tag in rest.tags())


def held_by_a_mux(top, mapper, size):
    mux = blocks.tagged_stream_mux(8, "packet_len")
    mux.set_min_output_buffer(4 * size)
    top.connect(mapper, mux)
    return mux


def held_as_a_message(top, mapper, size):
    cut = pdu.tagged_stream_to_pdu(gr.types.complex_t, "packet_len")
    join = pdu.pdu_to_tagged_stream(gr.types.complex_t, "packet_len")
    join.set_min_output_buffer(4 * size)
    top.connect(mapper, cut)
    top.msg_connect(cut, "pdus", join, "pdus")
    return join


@pytest.mark.parametrize(
    ("topology", "hold", "sizes"),
    [
        ("z", held_by_a_mux, (10_000, 10_000)),
        ("z", held_by_a_mux, (500, 100_000)),
        ("uplink", held_as_a_message, (25_000, 1000)),
        ("downlink", held_by_a_mux, (1000, 25_000)),
    ],
)
def test_long_packets_pass_a_fading_channel_without_error(topology, hold, sizes):
    top, gains = gr.top_block(), GAINS[topology]
    planner = zcnoma.farey_design(*gains, 4, 4, topology=topology)
    channel = zcnoma.z_channel(*gains, block_length=5000, topology=topology)
    top.msg_connect(channel, "csi", planner, "csi")
    sent, ends = np.random.default_rng(0).integers(4, size=(2, 200_000)), []
    for user, size in enumerate(sizes):
        mapper = zcnoma.mapper(planner, user + 1)
        mapper.set_min_output_buffer(4 * size)
        source = blocks.vector_source_b(sent[user].tolist(), repeat=True)
        top.connect(source, blocks.stream_to_tagged_stream(1, 1, size, "packet_len"), mapper)
        ends.append(hold(top, mapper, size))
    into_channel(top, ends, channel, topology)
    d1, head, sink = zcnoma.joint_demapper(planner), blocks.head(1, 200_000), SINKS[1]()
    top.connect(channel, d1, head, sink)
    top.start()
    try:
        wait_until(lambda: len(sink.data()) == 200_000)
    finally:
        top.stop()
        top.wait()
    assert np.array_equal(sink.data(), sent[0])


def test_a_silent_user_does_not_make_the_channel_report_further_ahead():
    """That would make the sliders lag."""
    top, planner, channel = gr.top_block(), zcnoma.farey_design(1, 1, 1), zcnoma.z_channel(1, 1, 1)
    top.msg_connect(channel, "csi", planner, "csi")
    busy = zcnoma.mapper(planner, 1)
    top.connect(blocks.null_source(1), busy, (channel, 0))
    silent = pdu.pdu_to_tagged_stream(gr.types.byte_t, "packet_len")
    top.connect(silent, zcnoma.mapper(planner, 2), (channel, 1))
    top.connect(channel, blocks.null_sink(8))
    top.start()
    wait_until(lambda: busy.nitems_written(0) >= 16384)
    time.sleep(0.6)
    written = busy.nitems_written(0)
    top.stop()
    top.wait()
    assert written == 16384

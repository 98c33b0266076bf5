# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC frames, and packets that span frames, with no feedback."""

import zlib

import numpy as np
import pmt
import pytest
import reference
from cheap_radio import noise
from gnuradio import fec, gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.link.design_block import open_loop_command
from gnuradio.zcnoma.link.nodes import Sending
from harness import STORED, run_block, source_of
from hypothesis import given, settings
from hypothesis import strategies as st
from link_harness import FRAME, collector, frame_grid, random_packets, received, transmitted

CODES = st.sampled_from(["none", "conv", 1 / 5, 0.3, 1 / 2, 0.68, 11 / 12]).map(
    lambda code: {"fec": code} if isinstance(code, str) else {"fec": "ldpc", "code_rate": code}
)


@settings(max_examples=15)
@given(
    st.tuples(*[st.sampled_from([2, 4, 8, 16, 32, 256])] * 2),
    st.tuples(CODES, CODES),
    st.sampled_from(["noma", "tdma"]),
    st.lists(st.integers(0, 2048), min_size=1, max_size=3),
)
def test_packets_of_any_size_cross_at_any_rate(simd, orders, codes, scheme, sizes):
    packets = [np.random.default_rng(size).bytes(size) for size in sizes]
    options = [code | {"scheme": scheme} for code in codes]
    room = min(
        zcnoma.transmitter(1, q, **o).frame_bytes() for q, o in zip(orders, options, strict=True)
    )
    frames = sum(sizes) // (room - 20) + 4
    x1, x2 = (transmitted(user, packets, frames, orders, **options[user - 1])[0] for user in (1, 2))
    assert received(1j * x1 + x2) == [packets, packets]


def test_a_lost_frame_costs_only_the_packets_that_it_touches():
    packets = random_packets(10, 1490)
    samples, status = transmitted(2, packets, 15, (4, 4), fec="ldpc")
    assert (status["frame_bytes"], status["sent"]) == (1096, 10)
    samples[4 * FRAME : 5 * FRAME] = 0  # bytes 4384 to 5480
    assert received(samples)[1] == packets[:2] + packets[4:]


def decoded(bits, k):
    decoder = fec.decoder(zcnoma.ldpc_decoder(k, bits.size), 4, 1)
    return np.packbits(run_block(decoder, [(bits * 20 - 10).astype(np.float32)])[0]).tobytes()


def labels(grid, sequence):
    """Of a 16-QAM payload, unscrambled and in the order in which the code counts them."""
    points = reference.constellation((4, 4), (0.1**0.5, 0.1**0.5))
    symbols = (np.abs(grid[12:, :88, None] - points).argmin(axis=2) ^ sequence[12:, :88]).ravel()
    return symbols[1009 * np.arange(8800) % 8800]


def sturdiest_first(block):
    return np.concatenate([block >> shift & 1 for shift in (3, 1, 2, 0)])


def test_the_ldpc_payload_and_the_header_are_as_documented():
    """Reads S2's frame from docs/formats.md alone, with the public decoder."""
    packet = random_packets(1, 2000)[0]
    grid, sequence, known = frame_grid(transmitted(2, [packet], 1, fec="ldpc")[0])
    header = (grid[8:10, :88] / known[8:10, :88]).ravel().view(float) > 0
    fields = int.from_bytes(decoded(header, 136)[:6], "big")
    assert f"{fields:048b}" == f"{3:04b}1{3:03b}{120:08b}{0:07b}{100:07b}110000{0:012b}"

    core, sent = 4 * 208, 4400 - 2 * 208  # the lifting is 208, and two columns are punctured
    words = [sturdiest_first(block) for block in labels(grid, sequence).reshape(4, 2200)]
    words = [np.concatenate([w[core : core + sent], w[:core], w[core + sent :]]) for w in words]
    messages = [decoded(word, 4400) for word in words]
    encoder = fec.encoder(zcnoma.ldpc_encoder(4400, 8800), 1, 1)
    bits = np.unpackbits(np.frombuffer(b"".join(messages), np.uint8))
    assert np.array_equal(run_block(encoder, [bits])[0], np.concatenate(words))
    assert [int.from_bytes(m[:2], "big") for m in messages] == [0, 548, 548, 2010 - 3 * 548]
    assert b"".join(m[2:] for m in messages)[6:2006] == packet


def test_a_harq_map_and_its_payload_are_as_documented():
    packet = random_packets(1, 2000)[0]
    sender = _native.TransmitChain(
        Sending(qam="auto", fec="ldpc", reliable=True, harq=True).checked(2), 0
    )
    command = _native.Command(_native.pdu_bytes(open_loop_command(2, (16, 16))))
    command.now.harq, command.now.mcs = True, _native.Mcs(4, 120)
    sender.take_command(bytes(command))
    sender.take_packet(packet)
    grid, sequence, known = frame_grid(sender.next_frame())
    signs = (grid[8:12, :88] / known[8:12, :88]).ravel().view(float) > 0
    header, harq_map = (
        f"{int.from_bytes(decoded(word, k), 'big'):0{k}b}"
        for word, k in ((signs[:352], 136), (signs[352:], 200))
    )
    assert header[112:114] == "11"
    # One block of 2,016 bytes, from the start of its buffers, in all 64 slots.
    assert harq_map[:176] == f"00{0:012b}{252:011b}0{0:07b}{63:06b}".ljust(176, "0")
    checked = int(harq_map[:181].ljust(184, "0"), 2).to_bytes(23, "big")
    assert int(harq_map[181:], 2) == zlib.crc32(checked) % 2**19

    scale = 10 ** (-int(header[72:80], 2) / 80)
    blocks = labels(grid / scale, sequence).reshape(4400, 2).T
    assert b"".join(decoded(sturdiest_first(block), 8064) for block in blocks)[6:2006] == packet


@pytest.mark.parametrize("echo", [0, 0.6j])
def test_frames_are_found_at_0_db(echo):
    x = transmitted(2, [b"x" * 2000] * 30, 100, (4, 4), fec="ldpc", code_rate=0.2)[0]
    x = (x + echo * np.roll(x, 5)) / abs(1 + 1j * abs(echo)) * np.exp(0.2j * np.arange(x.size))
    receiver = zcnoma.d1_receiver()
    packets = received(x + noise(x.size, 0), receiver)[1]
    assert receiver.status(2)["frames"] >= 97 and len(packets) >= 18


def overlapping(share, snr_db, frames=10, wander=0):
    """At h = (1, 1.5), S1's amplitude being that share of its limit."""
    packets = [random_packets(2 * frames, 1086, user) for user in (1, 2)]
    x1, x2 = (
        transmitted(user, packets[user - 1], frames, scale=scale, fec="ldpc")[0]
        for user, scale in ((1, share), (2, 1))
    )
    walk = np.cumsum(np.random.default_rng(1).normal(scale=wander, size=x1.size))
    return x1 + 1.5 * x2 * np.exp(1j * walk) + noise(x1.size, snr_db), packets


def test_overlapping_users_decode_by_cancellation(simd):
    z, packets = overlapping(0.65, 11)
    top, receiver = gr.top_block(), zcnoma.d1_receiver()
    top.connect(source_of(z), receiver)
    kept = collector(top, receiver, "cancelled")
    top.run()
    assert received(z) == packets
    # What is left is S1 at unit power, and the noise.
    power = np.mean([np.abs(pmt.c32vector_elements(pmt.cdr(m))) ** 2 for m in kept()])
    assert power == pytest.approx(1 + 10**-1.1 / 0.65**2, rel=0.04)
    assert receiver.status(1)["evm"] == pytest.approx(
        (10**-1.1 / (0.65**2 + 2.25)) ** 0.5, rel=0.05
    )


def test_the_weak_user_survives_the_strong_ones_phase_noise():
    """With S2's phase from its pilots alone, S1 loses many of these frames."""
    z, packets = overlapping(0.6, 11.5, 20, wander=0.004)
    assert received(z) == packets


def test_a_coded_tdma_recording_of_frame_version_1_still_decodes():
    samples = np.fromfile(STORED / "frame_v1_conv_tdma.ci16", "<i2").astype(float).view(complex)
    assert received(samples) == [[b"one" * 30], [b"two" * 30]]


def test_a_report_tells_how_many_blocks_failed():
    top, receiver = gr.top_block(), zcnoma.d1_receiver()
    top.connect(source_of(overlapping(0.3, 10, 1)[0]), receiver)
    reports = collector(top, receiver, "reports")
    top.run()
    users = _native.Report(_native.pdu_bytes(reports()[-1])).users
    assert [(m.code, m.blocks, m.failed_blocks) for m in users] == [(120, 4, 4), (120, 4, 0)]

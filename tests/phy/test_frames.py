# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmitters straight into a receiver, with no feedback."""

import zlib

import numpy as np
import pmt
import pytest
import reference
from gnuradio import blocks, gr, zcnoma
from gnuradio.zcnoma import _native
from harness import ROOT, command_json
from hypothesis import given, settings
from hypothesis import strategies as st
from link_harness import FRAME, collector, frame_grid, random_packets, received, transmitted

ORDERS = [2, 4, 8, 16, 32, 64, 128, 256]


def noise(count, power=1e-7, seed=0):
    return reference.complex_normal(np.random.default_rng(seed), count, power)


@settings(max_examples=25)
@given(
    st.sampled_from(ORDERS),
    st.sampled_from(ORDERS),
    st.sampled_from(["none", "conv"]),
    st.sampled_from(["noma", "tdma"]),
    st.lists(st.binary(max_size=110), min_size=1, max_size=4),
    st.floats(-0.04, 0.04),
)
def test_packets_cross_in_every_mode(simd, qam1, qam2, fec, scheme, packets, offset):
    x1, _ = transmitted(1, packets, 3, (qam1, qam2), fec=fec, scheme=scheme)
    x2, _ = transmitted(2, packets[::-1], 3, (qam1, qam2), fec=fec, scheme=scheme)
    z = (1j * np.roll(x1, 3) + x2) * np.exp(2j * np.pi * offset * np.arange(x1.size))
    assert received(z) == [packets, packets[::-1]]


def test_the_frame_is_as_documented():
    """Decodes S2's uncoded payload from docs/formats.md alone."""
    samples, _ = transmitted(2, [b"hello"], 1)
    grid, sequence, known = frame_grid(samples)
    assert not grid[:6].any() and np.allclose(grid[7], known[7], atol=1e-4)
    assert np.allclose(grid[12:, 92:], known[12:, 92:], atol=1e-4)

    points = reference.constellation((4, 4), (0.1**0.5, 0.1**0.5))
    decided = np.abs(grid[12:, :88, None] - points).argmin(axis=2) ^ sequence[12:, :88] & 15
    payload = bytes((decided.ravel()[::2] << 4 | decided.ravel()[1::2]).astype(np.uint8))
    assert payload[:11] == b"\0\x0f\0\0\0\0hello" and not any(payload[15:])
    assert payload[11:13] == zlib.crc32(payload[:11]).to_bytes(4, "big")[:2]
    assert 1 - decided.size / grid.size <= 0.2


def test_a_recording_of_frame_version_1_still_decodes(tmp_path):
    stored = ROOT / "tests" / "stored" / "frame_v1.sigmf-meta"
    result = command_json("rx", "--replay", stored, "--out", tmp_path)
    assert (tmp_path / "s1_d1.bin").read_bytes() == b"from S1\n" * 100
    assert (tmp_path / "s2_d1.bin").read_bytes() == b"from S2\n" * 100
    assert result["packets"] == {"s1_d1": 1, "s2_d1": 1}


def test_samples_stay_in_range_and_keep_the_back_off():
    packets = [bytes(4390)] * 20
    samples, status = transmitted(2, packets, 20)
    assert np.abs(samples.view(float)).max() < 1 and status["clipped"] == 0
    assert 10 * np.log10(np.mean(np.abs(samples) ** 2)) == pytest.approx(-15, abs=0.2)
    samples, status = transmitted(2, packets, 20, backoff_db=3)
    assert np.abs(samples.view(float)).max() == 1 and status["clipped"] > 0


@pytest.mark.parametrize("buffer", [97, 10_000_000])
@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_any_level_and_buffer_size(buffer, scale):
    packets = random_packets(6, 4000)
    samples = np.concatenate([np.zeros(1234), transmitted(2, packets, 6)[0]])
    assert received(scale * (samples + noise(samples.size)), buffer=buffer) == [[], packets]


@pytest.mark.parametrize("lost", [1, 37, 5000, FRAME + 80])
def test_back_within_three_frames_of_dropped_samples(lost):
    one, two = random_packets(10, 4000, 1), random_packets(10, 4000, 2)
    z = transmitted(1, one, 10)[0] + transmitted(2, two, 10)[0] + noise(10 * FRAME)
    receiver = zcnoma.d1_receiver()
    got = received(np.delete(z, np.s_[60_000 : 60_000 + lost]), receiver)
    for user, (sent, arrived) in enumerate(zip((one, two), got, strict=True), 1):
        assert arrived[:3] == sent[:3] and arrived[-5:] == sent[-5:] and set(arrived) <= set(sent)
        assert receiver.status(user)["lost"] == 10 - len(arrived) > 0


def test_noise_tones_and_wild_samples_yield_nothing_and_do_no_harm():
    wild = noise(100_000, 1, 1)
    wild[::1000] = np.resize([np.nan, np.inf, 3e38, 1e-40], 100)
    junk = [noise(3_000_000, 1), np.exp(0.3j * np.arange(200_000)), np.zeros(50_000), wild]
    receiver = zcnoma.d1_receiver()
    assert received(np.concatenate(junk), receiver) == [[], []]
    assert (receiver.status(1)["frames"], receiver.status(1)["reason"]) == (0, "no signal")
    packets = random_packets(3, 4000)
    samples = transmitted(2, packets, 3, fec="none")[0]
    samples[FRAME + 9000] = np.nan
    assert received(np.concatenate([wild, samples])) == [[], packets[::2]]


def test_no_damaged_packet_is_delivered():
    packets, receiver = random_packets(1000, 100), zcnoma.d1_receiver()
    samples = transmitted(2, packets, 25)[0]
    got = received(samples + noise(samples.size, 1e-3), receiver)[1]
    assert 50 < len(got) < 950 and set(got) <= set(packets)
    assert receiver.status(2)["damaged"] > 50


def test_bad_packets_and_a_full_queue_are_counted():
    bad = [bytes(4391), pmt.PMT_NIL, pmt.cons(pmt.PMT_NIL, pmt.make_f32vector(3, 0))]
    samples, status = transmitted(1, [*bad, *[b"x"] * 1100], 4)
    assert (status["dropped"], status["sent"]) == (3 + 76, 1024)
    assert received(samples)[0] == [b"x"] * 1024


def test_overflow_tags_are_counted():
    tags = [
        gr.python_to_tag((at, pmt.intern("rx_time"), pmt.PMT_T, pmt.PMT_F)) for at in (0, 9, 99)
    ]
    top, receiver = gr.top_block(), zcnoma.d2_receiver()
    top.connect(blocks.vector_source_c([0] * 3 * FRAME, tags=tags), receiver)
    reports = collector(top, receiver, "reports")
    top.run()
    assert receiver.status()["overflows"] == 2
    assert _native.Report(_native.pdu_bytes(reports()[0])).users == [None, None]


def test_each_transmitter_has_its_own_session_and_a_seed_repeats_them():
    def two_starts():
        _native.repeat_seeds(5)
        return [transmitted(1, [], 1)[0] for _ in range(2)]

    first, second = two_starts()
    assert not np.array_equal(first, second)
    assert np.array_equal(two_starts(), [first, second])


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("user", lambda: zcnoma.transmitter(3)),
        ("qam1", lambda: zcnoma.transmitter(1, (4, 1))),
        ("fec", lambda: zcnoma.transmitter(1, fec="turbo")),
        ("code_rate", lambda: zcnoma.transmitter(1, fec="ldpc", code_rate=0.95)),
        ("code_rate", lambda: zcnoma.transmitter(1, fec="conv", code_rate=0.75)),
        ("backoff_db", lambda: zcnoma.transmitter(1).set_backoff_db(-1)),
        ("user", lambda: zcnoma.d2_receiver().status(1)),
        ("criterion", lambda: zcnoma.link_design("free", "maxmin")),
        ("h21", lambda: zcnoma.emulated_air(h21=0)),
        ("ppm", lambda: zcnoma.emulated_air(ppm=(1, 2))),
        ("address", lambda: zcnoma.feedback_source("udp://x")),
        ("path", lambda: zcnoma.packet_source("absent.bin")),
    ],
)
def test_bad_arguments_are_named(name, make):
    with pytest.raises((ValueError, TypeError), match=name):
        make()

# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
import reference
from gnuradio import blocks, gr, zcnoma
from harness import ROOT, run_block, source_of
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp


def exhaustive(points, z, noise_power, method):
    """The LLRs of the user on the first axis of `points`."""
    metric = -(np.abs(z.astype(complex)[:, None, None] - points) ** 2) / noise_power
    total = logsumexp if method == "exact" else np.max
    symbols, llrs = np.arange(len(points)), []
    for bit in reversed(range(len(points).bit_length() - 1)):
        one = (symbols >> bit) & 1 == 1
        llrs.append(total(metric[:, one], axis=(1, 2)) - total(metric[:, ~one], axis=(1, 2)))
    return np.transpose(llrs).ravel()


def assert_close(got, wanted):
    assert got.shape == wanted.shape
    assert np.max(np.abs(got - wanted) / np.maximum(np.abs(wanted), 1)) < 1e-3


def check(d, gains, noise_power, method, count):
    rng, points = np.random.default_rng(0), reference.sums(d, *gains[:2])
    # Noisy points, and midpoints of pairs, where large distances nearly cancel.
    first, second = rng.choice(points.ravel(), (2, count))
    z = np.concatenate([first, (first + second) / 2])
    z = (z + reference.complex_normal(rng, z.size, noise_power)).astype(np.complex64)
    s1, s2 = run_block(zcnoma.soft_joint_demapper(d, noise_power, *gains[:2], method), [z])
    assert_close(s1, exhaustive(points, z, noise_power, method))
    assert_close(s2, exhaustive(points.T, z, noise_power, method))
    (alone,) = run_block(zcnoma.soft_demapper(d, noise_power, gains[2], method), [z])
    points = (gains[2] or d.h22) * reference.sent(d)[1][:, None]
    assert_close(alone, exhaustive(points, z, noise_power, method))


@pytest.mark.parametrize("method", ["maxlog", "exact"])
@pytest.mark.parametrize("snr", [-10, 10, 30, 50, 80])
@pytest.mark.parametrize("turn", [1, np.exp(0.5j), np.exp(1e-7j)])
def test_llrs_match_the_exhaustive_ones(simd, method, snr, turn):
    check(zcnoma.design(1j, 1, 0.2), (None, turn, None), 10 ** (-snr / 10), method, 301)


@pytest.mark.parametrize("method", ["maxlog", "exact"])
@pytest.mark.parametrize("qam", [(2, 2), (4, 16), (16, 16), (256, 4)])
def test_llrs_hold_up_to_the_snr_where_doubles_take_over(simd, method, qam):
    for snr in np.arange(26, 34.1, 2):
        d = zcnoma.design(1, 0.8, 1, *qam)
        check(d, (None, 0.8 * np.exp(0.3j), None), 10 ** (-snr / 10), method, 200)


def test_a_far_sample_is_precise_and_changes_no_llr_of_its_neighbours(simd):
    d, z = zcnoma.design(1, 0.5, 1), reference.complex_normal(np.random.default_rng(0), 100)
    z, far = z.astype(np.complex64), np.complex64(3e5 + 0.1j)
    plain, mixed = (
        run_block(zcnoma.soft_joint_demapper(d, 0.01), [each])[0] for each in (z, np.append(z, far))
    )
    assert np.array_equal(mixed[:-4], plain)
    assert_close(mixed[-4:], exhaustive(reference.sums(d), np.array([far]), 0.01, "maxlog"))


orders = st.sampled_from([2, 4, 8, 16, 32, 64, 128, 256, (1, 4), (64, 1)])


@given(orders, orders, st.integers(0, 999), st.floats(-10, 80), st.booleans(), st.booleans())
def test_llrs_at_any_order_and_gain(simd, qam1, qam2, seed, snr, mismatched, exact):
    h = reference.complex_normal(np.random.default_rng(seed), 6)
    d, gains = zcnoma.design(*h[:3], qam1, qam2), h[3:] if mismatched else [None] * 3
    check(d, gains, 10 ** (-snr / 10), "exact" if exact else "maxlog", 9)


@pytest.mark.parametrize("method", ["maxlog", "exact"])
@pytest.mark.parametrize("h21", [None, 0.3j + 0.3])
def test_wild_samples_give_finite_llrs(simd, method, h21):
    z = np.array([0.3, np.nan, 0.3, np.inf, 0.3, 3e38j, 0.3]) + 0.1j
    block = zcnoma.soft_joint_demapper(zcnoma.design(1, 0.5, 1), 1e-8, None, h21, method)
    for llrs in np.reshape(run_block(block, [z]), (2, -1, 4)):
        assert np.isfinite(llrs).all() and not llrs[[1, 3]].any()
        assert np.all(llrs[::2] == llrs[0]) and llrs[0].all()


def test_a_user_who_is_left_out_gets_zeros():
    d = zcnoma.design(None, 1, 1, 4, 16)
    z = reference.sent(d)[1].astype(np.complex64)
    s1, s2 = run_block(zcnoma.soft_joint_demapper(d, 0.1), [z])
    assert s1.tolist() == [0] * 32
    assert_close(s2, exhaustive(reference.sent(d)[1][:, None], z, 0.1, "maxlog"))


@pytest.mark.parametrize("buffer", [5, 100_000])
def test_soft_blocks_follow_the_design_and_carry_tags(buffer):
    top, planner = gr.top_block(), zcnoma.farey_design(1, 1, 1, 4, 32)
    channel = zcnoma.z_channel(1, 1, 1, block_length=11)
    top.msg_connect(channel, "csi", planner, "csi")
    sent = np.random.default_rng(0).integers([[4], [32]], size=(2, 11_000))
    tag = gr.python_to_tag((7, pmt.intern("key"), pmt.PMT_T, pmt.PMT_F))
    sources = [blocks.vector_source_b(sent[0].tolist(), tags=[tag]), source_of(sent[1])]
    receivers = [zcnoma.soft_joint_demapper(planner, 0.01), zcnoma.soft_demapper(planner, 0.01)]
    for port in 0, 1:
        top.connect(
            sources[port], zcnoma.mapper(planner, port + 1), (channel, port), receivers[port]
        )
    sinks = [blocks.vector_sink_f() for _ in range(3)]
    for end, sink in zip([receivers[0], (receivers[0], 1), receivers[1]], sinks, strict=True):
        top.connect(end, sink)
    top.run(buffer)
    for sink, user, bits in zip(sinks, (0, 1, 1), (2, 5, 5), strict=True):
        symbols = (np.reshape(sink.data(), (-1, bits)) > 0) @ (1 << np.arange(bits)[::-1])
        assert np.array_equal(symbols, sent[user])
        assert [tag.offset for tag in sink.tags()] == ([7 * bits] if user == 0 else [])


@pytest.mark.parametrize("make", [zcnoma.soft_demapper, zcnoma.soft_joint_demapper])
@pytest.mark.parametrize(
    ("name", "value"), [("noise_power", 0), ("noise_power", None), ("method", "fast")]
)
def test_bad_arguments_are_named(make, name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        make(zcnoma.design(1, 1, 1), **{"noise_power": 1, name: value})


def test_soft_decisions_gain_about_two_decibels(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from coding_gain import coded_ber

    for code, snr, count in ("convolutional", 17, 200_000), ("ldpc", 16, 20_000):
        assert coded_ber(code, True, snr, count) < coded_ber(code, False, snr + 1.5, count)

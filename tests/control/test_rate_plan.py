# SPDX-License-Identifier: GPL-3.0-or-later
"""The live loop's rate model and plan, against brute force."""

import numpy as np
import pytest
from gnuradio.zcnoma._native import Mcs
from gnuradio.zcnoma.control.link_adaptation import rate_model
from gnuradio.zcnoma.control.link_adaptation.rate_plan import Channel, plan
from hypothesis import given, settings
from hypothesis import strategies as st
from rate_reference import brute_rate, labelled_points

HALF = (Mcs(4, 120), Mcs(4, 120))


def flat(gains, snr):
    return Channel(*(None if h is None else np.full(88, h * 10 ** (snr / 20)) for h in gains))


def brute_beside(bits, level, other_bits, other_level, degrees):
    points, labels = labelled_points(rate_model.pam_of(bits))
    others = labelled_points(rate_model.pam_of(other_bits))[0] * np.exp(1j * np.radians(degrees))
    return brute_rate(points * 10 ** (level / 20), labels, others * 10 ** (other_level / 20), 8)


def modelled(bits, level, other_bits, other_level, any_phase):
    levels = np.array([[level], [other_level]], float)
    return rate_model.rate_beside(bits, levels[0], other_bits, levels[1], any_phase)[0]


CASES = [(4, 13.2, 4, 6.3), (2, 8.3, 4, 2.9), (3, 17.1, 3, 8.2), (5, 20.4, 1, 7), (1, 3, 2, 1.1)]


@pytest.mark.parametrize("case", CASES)
def test_the_tables_match_brute_force(case):
    assert modelled(*case, False) == pytest.approx(brute_beside(*case, 0), abs=0.015)
    worst = min(brute_beside(*case, degrees) for degrees in (0, 20, 45, 70, 90))
    # A turned BPSK user is easier to tell apart in the plane than on each branch by itself.
    assert (0.9 if case[2] == 1 else 0.96) * worst < modelled(*case, True) < worst + 0.015


@pytest.mark.parametrize(
    ("gains", "snr", "first"),
    [((1, 0.5, 1), 12.7, 1), ((1, 1.5, 1), 9.4, 2), ((1, 3, 1), 6, 2), ((1, 5, 0.5), 12, 2)],
)
def test_the_thresholds_of_the_papers_channels(gains, snr, first):
    below, above = (plan(flat(gains, snr + step), HALF, False) for step in (-0.3, 0.3))
    assert below.margin < 1 < above.margin and above.first == first


def margin_of(gains, modes, shares, first):
    one, two = first - 1, 2 - first
    level = 20 * np.log10(gains * shares[[0, 1, 1]])
    rates = [
        rate_model.rate_beside(modes[one].bits, level[one], modes[two].bits, level[two], False),
        rate_model.rate_alone(modes[two].bits, level[two]),
        rate_model.rate_alone(modes[1].bits, level[2]),
    ]
    needed = [rate_model.needed_rate(modes[k].bits, modes[k].code_rate) for k in (one, two, 1)]
    return min(np.mean(rates, axis=1) / needed)


def best_flat_margin(gains, modes):
    tried = [np.minimum([[r], [1 / r]], 1) for r in np.geomspace(0.03, 30, 400)]
    return max(margin_of(gains, modes, shares, first) for shares in tried for first in (1, 2))


@pytest.mark.parametrize("seed", range(6))
def test_no_flat_shares_do_better_in_multipath(seed):
    rng = np.random.default_rng(seed)
    taps = rng.normal(size=(3, 3, 2)).view(complex)[..., 0] * [0.6, 0.3, 0.2]
    gains = np.abs(np.fft.fft(taps, 128))[:, :88] * [[12], [12], [20]]
    modes = Mcs(2 + seed % 3, 120), Mcs(4, (80, 160)[seed % 2])
    found = plan(Channel(*gains), modes, False)
    assert found.margin == pytest.approx(margin_of(gains, modes, found.shares, found.first))
    assert found.margin > 0.99 * best_flat_margin(gains, modes) > 1


def test_at_a_high_code_rate_the_shares_follow_an_echo():
    gains = np.abs(np.fft.fft([[1, 0.5], [1.5, -0.75], [1, 0.5j]], 88)) * 10 ** (24 / 20)
    modes = (Mcs(4, 220),) * 2
    found = plan(Channel(*gains), modes, False)
    assert found.margin == pytest.approx(margin_of(gains, modes, found.shares, found.first))
    assert found.margin > 1 > best_flat_margin(gains, modes)
    assert np.abs(np.diff(20 * np.log10(found.shares))).max() < 0.6


@pytest.mark.parametrize("gains", [(1, 1, 0.2), (1, 1, 1), (1, 1.5, 1), (1, 0.8, 0.3)])
@pytest.mark.parametrize("snr", [12, 22, 30, 40])
def test_a_small_gain_error_costs_little(gains, snr):
    modes = (Mcs(4, 180),) * 2
    found = plan(flat(gains, snr), modes, False)
    for error in -0.3, 0.3:
        true = np.array(gains)[:, None] * 10 ** (np.array([[snr + error], [snr], [snr]]) / 20)
        assert margin_of(true, modes, found.shares, found.first) > 0.95 * found.margin


def test_full_rates_give_the_nested_sum():
    for snr in 40, 80, 400:
        aligned, free = (plan(flat((1, 1.5, 1), snr), HALF, phase) for phase in (False, True))
        assert aligned.shares[:, 0] == pytest.approx([1.5 / 4, 1], rel=0.01)
        assert free.shares[:, 0] == pytest.approx([1.5 / (3 * 2**0.5 + 1), 1], rel=0.01)


def test_the_order_stays_until_the_other_is_clearly_better():
    current, orders = None, []
    for h21 in 1.1, 0.99, 1.01, 0.98, 0.8, 1.01:
        current = plan(flat((1, h21, None), 14), HALF, False, current)
        orders.append(current.first)
    assert orders == [2, 2, 2, 2, 1, 1]


def test_the_shares_follow_the_gains_smoothly():
    shares = [plan(flat((1, h, 1), 11), HALF, False).shares for h in np.geomspace(1.2, 4, 100)]
    assert np.abs(np.diff(20 * np.log10(shares), axis=0)).max() < 0.25


def test_d2_keeps_its_stream_when_d1_is_beyond_help():
    found = plan(flat((1, 0.8, 1), 8), HALF, False)
    points, labels = labelled_points((4, 4))
    at_d2 = brute_rate(points * found.shares[1, 0] * 10 ** (8 / 20), labels)
    assert found.margin < 0.8 and at_d2 > 1.1 * rate_model.needed_rate(4, 0.5)


magnitudes = st.sampled_from([0, 1e-300, 0.1, 3, 40, 1e5, 1e300, np.inf, np.nan])
modes = st.builds(Mcs, st.integers(1, 8), st.sampled_from([48, 120, 220]))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(magnitudes, magnitudes, st.none() | magnitudes, modes, modes, st.booleans())
def test_any_channel_gets_a_plan(h11, h21, h22, mode1, mode2, any_phase):
    channel, found = flat((h11, h21, h22), 0), None
    for _ in range(2):
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            found = plan(channel, (mode1, mode2), any_phase, found)
        assert found.shares.shape == (2, 88) and found.shares.min() > 0
        assert found.shares.max() == 1 and 0 <= found.margin < 5

# SPDX-License-Identifier: GPL-3.0-or-later
"""The downlink's criteria and the split by hand, against brute force."""

import numpy as np
import pytest
import reference
from gnuradio import zcnoma
from hypothesis import given, settings
from hypothesis import strategies as st
from rate_reference import brute_rate, labelled_points

SPLITS = 1 / (1 + np.geomspace(1e-3, 1e4, 1500))
ORDERS = [(4, 4), (16, 4), (4, 16), (16, 16), (8, 4), (2, 16), ((2, 1), (1, 4))]
CHANNELS = [(1, 0.1, 1e-3), (1, 0.3j, 1e-2), (1, 1, 3e-3), (0.4, -1, 3e-3)]


def downlink(h11, h22, qam1=16, qam2=16, **options):
    return zcnoma.design(h11, None, h22, qam1, qam2, topology="downlink", **options)


def by_hand(h11, h22, *orders):
    return downlink(h11, h22, *orders, p1=SPLITS, p2=1 - SPLITS, criterion="manual")


def brute_distances(x1, x2, h11, h22):
    gaps = np.abs(np.subtract.outer(x1, x1)[..., None, None] + np.subtract.outer(x2, x2)) / 2
    other1, other2 = (~np.eye(len(x), dtype=bool) for x in (x1, x2))
    return abs(h11) * gaps[other1].min(), abs(h22) * gaps[:, :, other2].min()


def total_power(design):
    return np.mean(np.abs(np.add.outer(*reference.sent(design))) ** 2)


def mean_ber(design, noise_power):
    return np.mean(list(zcnoma.exact_ber(design, noise_power).values()), axis=0)


def code_rate(design, noise_power):
    r = zcnoma.achievable_rates(design, noise_power)
    bits1, bits2 = np.log2([np.prod(design.qam1), np.prod(design.qam2)])
    cancelling = np.minimum(r["s2_d1"] / bits2, r["s1_given_s2"] / bits1)
    return np.minimum(np.maximum(r["s1_d1"] / bits1, cancelling), r["s2_d2"] / bits2)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sampled_from(ORDERS), st.floats(0.05, 3), st.floats(0.01, 0.99))
def test_manual_sends_exactly_its_powers(orders, gain, split):
    manual = {"p1": split, "p2": 1 - split, "criterion": "manual"}
    z, down = zcnoma.design(1, gain, 1, *orders, **manual), downlink(1, gain, *orders, **manual)
    for d in z, down:
        powers = [np.mean(np.abs(x) ** 2) for x in reference.sent(d)]
        assert powers == pytest.approx([split, 1 - split])
    assert z.d1 == pytest.approx(reference.half_distance(reference.sums(z)), abs=1e-12)
    expected = brute_distances(*reference.sent(down), 1, gain)
    assert (down.d1, down.d2) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("orders", ORDERS)
def test_no_scaling_beats_maxmin(orders):
    rng = np.random.default_rng(1)
    for h11, h22, _ in CHANNELS:
        d = downlink(h11, h22, *orders)
        best = min(brute_distances(*reference.sent(d), h11, h22))
        assert (total_power(d), min(d.d1, d.d2)) == pytest.approx((1, best))
        splits = by_hand(h11, h22, *orders)
        assert np.minimum(splits.d1, splits.d2).max() <= best * (1 + 1e-9)
        for spread in np.geomspace(0.01, 2, 40):  # all four scales
            w1, w2 = np.array([d.w1, d.w2]) * np.exp(spread * rng.normal(size=(2, 2)))
            x1, x2 = reference.constellation(d.qam1, w1), reference.constellation(d.qam2, w2)
            rms = np.sqrt(np.mean(np.abs(np.add.outer(x1, x2)) ** 2))
            assert min(brute_distances(x1, x2, h11, h22)) / rms <= best * (1 + 1e-9)


@pytest.mark.parametrize("orders", ORDERS)
def test_no_split_beats_ber_or_rate(orders):
    for h11, h22, noise in CHANNELS:
        splits, maxmin = by_hand(h11, h22, *orders), downlink(h11, h22, *orders)
        ber, rate = (
            downlink(h11, h22, *orders, criterion=c, noise_power=noise) for c in ("ber", "rate")
        )
        assert (total_power(ber), total_power(rate)) == pytest.approx((1, 1))
        assert mean_ber(ber, noise) <= mean_ber(splits, noise).min() * 1.005
        assert mean_ber(ber, noise) <= mean_ber(maxmin, noise)
        assert code_rate(rate, noise) >= code_rate(splits, noise).max() * 0.998


def test_the_near_user_cancels_the_far_one_s_stream():
    d = downlink(1, 0.1, criterion="rate", noise_power=1e-3)
    assert d.first == 2 and 4 * code_rate(d, 1e-3) == pytest.approx(3.06, abs=0.01)


def test_arrays_of_channels_give_each_one_s_design():
    far = np.array([[0.1, 0.3], [1, 2]])
    many = downlink(1, far, 8, 4, criterion="ber", noise_power=0.01)
    one = downlink(1, 0.3, 8, 4, criterion="ber", noise_power=0.01)
    assert many.w1.shape == (2, 2, 2) and many.w2[0, 1] == pytest.approx(one.w2)


@pytest.mark.parametrize("split", [0.1, 0.3, 0.8])
def test_exact_ber_and_rates_from_the_sum(split):
    d = downlink(1j, 0.5, 4, 8, p1=split, p2=1 - split, criterion="manual")
    rng, noise, count = np.random.default_rng(2), 0.03, 40_000
    points = np.add.outer(*reference.sent(d)).ravel()
    sent, exact = rng.integers(32, size=count), zcnoma.exact_ber(d, noise)
    assert list(exact) == ["s1_d1", "s2_d2"]
    for name, h, mask in ("s1_d1", 1j, 0b11000), ("s2_d2", 0.5, 0b111):
        z = h * points[sent] + reference.complex_normal(rng, count, noise)
        wrong = (np.abs(z[:, None] - h * points).argmin(axis=1) ^ sent) & mask
        ber = np.unpackbits(wrong.astype(np.uint8)).sum() / count / mask.bit_count()
        assert exact[name] == pytest.approx(ber, abs=4 * np.sqrt(ber / count))
    (x1, bits1), (x2, bits2) = labelled_points(d.qam1, d.w1), labelled_points(d.qam2, d.w2)
    rates, unit = zcnoma.achievable_rates(d, noise), noise**-0.5
    far = brute_rate(0.5 * unit * x2, bits2, 0.5 * unit * x1)
    assert rates["s2_d2"] == pytest.approx(far, abs=0.01)
    assert rates["s1_given_s2"] == pytest.approx(brute_rate(unit * x1, bits1), abs=0.01)


@pytest.mark.parametrize(
    ("cause", "options"),
    [
        ("h21 has no meaning in the downlink", {"h21": 1}),
        ("h22 must be a number", {"h22": None}),
        ("more than 1", {"criterion": "manual"}),
        ("limit nothing", {"p1": 0.5}),
        ("two transmitters", {"criterion": "anyphase"}),
        ("average", {"power": "peak"}),
        ("noise_power", {"criterion": "rate"}),
        ("h22 has no meaning in the uplink", {"h21": 1, "topology": "uplink"}),
        ("topology must be", {"topology": "star"}),
    ],
)
def test_settings_that_make_no_sense(cause, options):
    with pytest.raises((ValueError, TypeError), match=cause):
        zcnoma.design(**{"h11": 1, "h22": 0.3, "topology": "downlink"} | options)

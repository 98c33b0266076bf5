# SPDX-License-Identifier: GPL-3.0-or-later
"""achievable_rates and the criterion "rate", against brute force."""

import dataclasses

import numpy as np
import pytest
from gnuradio import zcnoma
from hypothesis import given, settings
from hypothesis import strategies as st
from rate_reference import brute_rate, labelled_points
from reference import full_scale, half_distance, sums


def bits_of(d):
    return np.log2([np.prod(d.qam1), np.prod(d.qam2)])


def code_rates(d, noise):
    """With S1 first, and with S2 first."""
    r, (bits1, bits2) = zcnoma.achievable_rates(d, noise), bits_of(d)
    at_d1 = [
        np.minimum(r["s1_d1"] / bits1, r["s2_given_s1"] / bits2),
        np.minimum(r["s2_d1"] / bits2, r["s1_given_s2"] / bits1),
    ]
    return np.minimum(at_d1, r.get("s2_d2", np.inf) / bits2)


def searched(d, noise, ratios_i, ratios_q):
    """The best code rate among the given w1 / w2, in units of full power."""
    ratios = np.stack([ratios_i, ratios_q], axis=-1)
    w1 = full_scale(d.qam1) * np.minimum(ratios, 1)
    w2 = full_scale(d.qam2) * np.minimum(1 / ratios, 1)
    return code_rates(dataclasses.replace(d, w1=w1, w2=w2), noise).max()


def test_a_known_case():
    full = np.full(2, 0.1**0.5)
    d = dataclasses.replace(zcnoma.design(1, 1.5, 1), w1=0.675 * full, w2=full)
    known = {"s1_d1": 0.5813, "s2_d1": 2.2832, "s2_d2": 3.1636}
    known |= {"s1_given_s2": 2.3242, "s2_given_s1": 3.8028}
    assert zcnoma.achievable_rates(d, 0.1) == pytest.approx(known, abs=1e-3)


@pytest.mark.parametrize(
    ("qam1", "qam2", "snr"),
    [(4, 4, -10), (2, 8, 5), (8, 4, 14), ((1, 4), (2, 2), 9), ((16, 1), (8, 1), 33), (4, 16, 20)],
)
def test_rates_match_brute_force(qam1, qam2, snr):
    noise = 10 ** (-snr / 10) * np.array([1, 2])
    d = zcnoma.design(0.8j, 1 - 0.7j, -0.6, qam1, qam2, criterion="rate", noise_power=noise)
    (s1, labels1), (s2, labels2) = labelled_points(d.qam1, d.w1), labelled_points(d.qam2, d.w2)
    one, two = abs(d.h11) * s1 / noise[0] ** 0.5, abs(d.h21) * s2 / noise[0] ** 0.5
    expected = {
        "s1_d1": brute_rate(one, labels1, two, 24),
        "s2_d1": brute_rate(two, labels2, one, 24),
        "s1_given_s2": brute_rate(one, labels1, nodes=24),
        "s2_given_s1": brute_rate(two, labels2, nodes=24),
        "s2_d2": brute_rate(0.6 * s2 / noise[1] ** 0.5, labels2, nodes=24),
    }
    assert zcnoma.achievable_rates(d, noise) == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("noise", [0, 1e-30, 1e-3])
def test_sums_that_coincide_cost_rate_at_any_snr(noise):
    d = zcnoma.design(1, 1, 1, 2, 2)
    rates = zcnoma.achievable_rates(dataclasses.replace(d, w1=d.w2), noise)
    assert list(rates.values()) == pytest.approx([0.5, 0.5, 1, 1, 1], abs=1e-6)


def test_a_strong_user_does_not_hide_a_weak_one():
    d = zcnoma.design(1e25, 1, 1, criterion="rate", noise_power=0.1)
    rates = zcnoma.achievable_rates(d, 0.1)
    assert d.first == 1 and rates["s2_d1"] == pytest.approx(3.1636, abs=1e-3)


def test_arrays_give_what_each_channel_gives():
    h11, h21 = np.array([[1], [2j]]), np.array([0.5, 3, 40])
    given = {"qam1": 8, "criterion": "rate", "noise_power": (0.01, 0.001)}
    many = zcnoma.design(h11, h21, 1, **given)
    rates, first = zcnoma.achievable_rates(many, 0.01), many.first
    for i, j in np.ndindex(2, 3):
        one = zcnoma.design(h11[i, 0], h21[j], 1, **given)
        assert many.w1[i, j] == pytest.approx(one.w1) and first[i, j] == one.first
        each = {name: rate[i, j] for name, rate in rates.items()}
        assert each == pytest.approx(zcnoma.achievable_rates(one, 0.01))
    none = zcnoma.design(1, np.ones((0, 2)), 1, **given)
    assert zcnoma.achievable_rates(none, 1)["s1_d1"].shape == none.first.shape == (0, 2)


def test_what_is_left_out_has_no_rate():
    alone = zcnoma.design(None, 1, 1, criterion="rate", noise_power=0.1)
    expected = pytest.approx({"s2_d1": 3.1636, "s2_d2": 3.1636}, abs=1e-3)
    assert zcnoma.achievable_rates(alone, 0.1) == expected and alone.first == 2
    uplink = zcnoma.design(1, 1, None)
    assert "s2_d2" not in zcnoma.achievable_rates(uplink, 0.1) and uplink.first is None


@pytest.mark.parametrize(
    ("qam1", "qam2"), [(4, 4), (16, 16), (2, 16), (32, 8), ((1, 4), 16), (64, 16)]
)
def test_a_dense_search_does_no_better(qam1, qam2):
    rng = np.random.default_rng(0)
    line, plane = np.geomspace(0.01, 100, 600), np.geomspace(0.1, 10, 25)
    ratios = [np.append(line, grid) for grid in np.meshgrid(plane, plane)]
    for snr in 0, 10, 18, 26:
        noise = 10 ** (-snr / 10)
        d = zcnoma.design(*rng.rayleigh(size=3), qam1, qam2, criterion="rate", noise_power=noise)
        assert code_rates(d, noise)[d.first - 1] > 0.993 * searched(d, noise, *ratios)
        assert d.d1 == pytest.approx(half_distance(sums(d)), abs=1e-9)


def test_two_bits_each_at_8_db():
    d = zcnoma.design(1, 1.5, 1, criterion="rate", noise_power=10**-0.81)
    assert d.first == 2 and code_rates(d, 10**-0.81)[1] >= 0.5
    assert np.array([d.w1, d.w2]) * 10**0.5 == pytest.approx(np.outer([0.725, 1], [1, 1]), abs=0.01)


def test_the_design_settles_on_the_nested_sum_as_the_rates_fill():
    shares = [
        zcnoma.design(1, 1.5, 1, criterion="rate", noise_power=10 ** (-snr / 10)).w1[0] * 10**0.5
        for snr in [*range(20, 34), 100, 290]
    ]
    assert np.all(np.diff(shares) < 1e-3) and np.all(np.diff(shares) > -0.02)
    assert shares[-1] == pytest.approx(1.5 / 4)


def test_d1_gets_its_best_when_d2_sets_the_rate():
    d = zcnoma.design(1, 1, 0.01, criterion="rate", noise_power=1e-4)
    assert d.w2 == pytest.approx([0.1**0.5] * 2) and d.d1 == pytest.approx(0.1**0.5 / 4, rel=0.01)


decades = st.integers(-29, 29).map(lambda k: 10.0**k) | st.floats(0.1, 10)
orders = st.sampled_from([2, 4, 8, 16, (1, 4), (8, 1)])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(decades, decades, st.none() | decades, orders, orders, decades)
def test_never_below_maxmin_nor_above_the_power_limits(h11, h21, h22, qam1, qam2, noise):
    with np.errstate(over="raise", divide="raise", invalid="raise"):
        d = zcnoma.design(h11, h21, h22, qam1, qam2, criterion="rate", noise_power=noise)
        own = code_rates(d, noise)[d.first - 1]
    rival = code_rates(zcnoma.design(h11, h21, h22, qam1, qam2), noise).max()
    assert 0.993 * rival - 1e-7 <= own <= 1
    assert np.all(d.w1 <= full_scale(d.qam1) * (1 + 1e-12))
    assert np.all(d.w2 <= full_scale(d.qam2) * (1 + 1e-12))


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="noise_power"):
        zcnoma.design(1, 1, 1, criterion="rate")
    with pytest.raises(ValueError, match="1024 sums"):
        zcnoma.design(1, 1, 1, (64, 1), (64, 1), criterion="rate", noise_power=1)
    with pytest.raises(TypeError, match="design"):
        zcnoma.achievable_rates(None, 1)
    with pytest.raises(ValueError, match="noise_power"):
        zcnoma.achievable_rates(zcnoma.design(1, 1, 1), -1)


def test_the_design_block_follows_the_noise():
    block = zcnoma.farey_design(1, 1.5, 1, criterion="rate", noise_power=0.1)
    assert block.design.w1 * 10**0.5 == pytest.approx([0.667] * 2, abs=0.005)
    block.set_noise_power(1e-5)
    assert block.design.w1 * 10**0.5 == pytest.approx([0.375] * 2)
